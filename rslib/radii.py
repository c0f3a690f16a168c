"""The radii of the sphere procedures: Dieker and Kim's Table A.1, for any k and alpha."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betainc, log_ndtr

from rslib._core import checks
from rslib._core.arrays import Floats
from rslib._core.quadrature import FEW, gauss_legendre, log_hyp0f1, log_mean_exp, log_mean_tilt

__all__ = [
    "bisect",
    "gumbel_error",
    "level_targets",
    "log_exact_error",
    "log_normaliser",
    "paper_error",
    "sphere_radii",
]

# The beta law of the level at which the best system falls. These two values were recovered from
# the nine entries of Table A.1 with two survivors.
LEVEL_SHAPE = (1.23160, 1.39648)
GUMBEL_FROM = 10
METHODS = ("gumbel", "paper", "exact")

LogError = Callable[[Floats], Floats]


def log_normaliser(s: Any, eta: Any) -> Floats:
    """log D_s(eta): D is the mean of exp(eta x_1) over the unit sphere in s - 1 dimensions."""
    return log_hyp0f1((s - 1) / 2, eta**2 / 4)


def log_exact_error(s: Any, eta: Any) -> Floats:
    """Equation (3): log of the chance that the best of s systems is the first to go."""
    if np.max(s) == 2:
        return -np.logaddexp(0, 2 * eta)
    return log_mean_tilt(s, eta) - np.log(s) - log_normaliser(s, eta)


def gumbel_error(s: Any) -> LogError:
    """Equations (4) and (5), as a function from radii to log errors, for an array of s.

    Integrating Lemma 6 by parts turns its numerator into the integral over [-r, r] of
    phi(x) exp(x eta / r) P(minimum > x), which cannot cancel or underflow.
    """
    s = np.reshape(s, (-1, 1))
    r, b, root = np.sqrt(s - 1), np.sqrt(2 * np.log(s)), np.sqrt(2 * np.log(s - 1))
    c = root - (np.log(np.log(s - 1)) + np.log(4 * np.pi)) / (2 * root)
    x, log_dx = gauss_legendre(np.maximum(-r, -c - 5), np.minimum(r, -c + 6.5 / b))
    log_weights = log_dx - x**2 / 2 - np.log(2 * np.pi) / 2 - np.exp(b * (x + c))

    def log_error(eta: Floats) -> Floats:
        return log_mean_exp(x / r * eta[:, None], log_weights) - log_normaliser(s[:, 0], eta)

    return log_error


def paper_error(s: Any) -> LogError:
    """Equation (5) as the paper integrates it: by a million trapezoids, end points included.

    At one end the minimum is r, which is vastly less likely than the 0.5e-6 that it gets there.
    """
    r, accurate = np.sqrt(s - 1), gumbel_error(s)

    def log_error(eta: Floats) -> Floats:
        upper, lower = log_ndtr(r - eta / r), log_ndtr(-r - eta / r)
        end = np.log(0.5e-6) + (eta / r) ** 2 / 2 + upper + np.log1p(-np.exp(lower - upper))
        return np.logaddexp(accurate(eta), end - log_normaliser(s, eta))

    return log_error


def level_targets(k: int, alpha: float, shape: Sequence[float] = LEVEL_SHAPE) -> Floats:
    """beta_l for levels 1 to k - 1: alpha / (k - 1), over the level's inflation m_l."""
    edges = np.arange(k) / (k - 1)
    below, above = betainc(*shape, edges), betainc(*shape[::-1], edges[::-1])
    mass = np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))
    return alpha / (k - 1) * mass[0] / mass


def bisect(log_error: LogError, targets: Floats) -> Floats:
    """The radii at which falling errors meet their targets; 0 where they start below them."""
    log_targets = np.log(targets)
    low, high = np.zeros_like(targets), np.ones_like(targets)
    while (short := log_error(high) > log_targets).any():
        low[short], high[short] = high[short], 2 * high[short]
    for _ in range(36):
        middle = (low + high) / 2
        short = log_error(middle) > log_targets
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return low


@lru_cache(maxsize=64)
def radii_by_survivors(k: int, alpha: float, shape: tuple[float, ...], method: str) -> Floats:
    """An array whose entry s is the radius for s survivors. It is shared: do not write to it."""
    targets = np.append([np.nan, np.nan], level_targets(k, alpha, shape)[::-1])
    if not (targets[2:] > (least := 1e-40 if method == "exact" else 1e-300)).all():
        raise ValueError(f"alpha={alpha} with shape={shape} leaves a level an error below {least}")
    radii, first = np.zeros(k + 1), FEW + 1 if method == "exact" else GUMBEL_FROM
    for s in range(2, min(k + 1, first)):
        radii[s] = bisect(partial(log_exact_error, s), targets[s : s + 1])[0]
    if k >= first:
        many = np.arange(first, k + 1)
        radii[many] = bisect(gumbel_error(many), targets[many])
        if method != "gumbel":
            error = paper_error(many) if method == "paper" else partial(log_exact_error, many)
            radii[many] = _nearby_roots(error, targets[many], radii[many])
    if np.isnan(radii).any():
        raise ValueError(
            f"the {method!r} radii do not exist for k={k} and alpha={alpha}: some level's error, "
            f"{targets[2:].min():.1e} at the least, is below what the paper's integration can "
            "reach. Use 'exact'."
        )
    return radii


def _nearby_roots(log_error: LogError, targets: Floats, start: Floats) -> Floats:
    """By the secant method, as bisection is slow here or has no bracket. NaN where it fails."""
    old, eta = start + 1e-3, start
    excess_at_old = log_error(old) - np.log(targets)
    for _ in range(50):
        excess = log_error(eta) - np.log(targets)
        found = (np.abs(excess) < 1e-9) | ((eta == 0) & (excess < 0))
        slope = np.where(found, -1, excess - excess_at_old) / np.where(found, 1, eta - old)
        if found.all() or not (slope < 0).all():  # An error that has begun to rise has no root.
            break
        old, excess_at_old = eta, excess
        eta = np.where(found, eta, np.maximum(eta - excess / slope, 0))
    return np.where(found, eta, np.nan)


def checked_shape(name: str, shape: Any) -> tuple[float, ...]:
    values = checks.numbers(name, shape)
    if len(values) != 2 or not ((values >= 0.1) & (values <= 10)).all():
        raise ValueError(checks.complaint(name, shape, "two numbers from 0.1 to 10"))
    return tuple(values.tolist())


def sphere_radii(
    k: int, alpha: float, method: str = "gumbel", *, shape: Sequence[float] = LEVEL_SHAPE
) -> pd.Series:
    """The radii (c-values) of the sphere procedures, by number of survivors from k down to 2.

    The radius for s survivors makes the chance that the best system is the next to go equal to
    that level's part of alpha. Below ten survivors that chance is always the exact one.

    Parameters
    ----------
    k : int
        The number of systems.
    alpha : float
        The error probability aimed at.
    method : "gumbel", "paper" or "exact"
        From ten survivors up: the paper's Gumbel approximation, integrated accurately; the same,
        integrated as the paper seems to have done it; or no approximation. "gumbel" gives the
        smallest spheres, and falls short of the level with thousands of systems. "paper" does not
        exist once a level's part of alpha is down near 1e-6. "exact" holds the level best.
    shape : pair of float
        The beta law by which the levels' targets are adjusted; (1, 1) gives equal targets.

    References
    ----------
    Dieker and Kim, "Efficient Fully Sequential Indifference-Zone Procedures Using Properties of
    Multidimensional Brownian Motion Exiting a Sphere", section 5 and Table A.1.

    Examples
    --------
    >>> sphere_radii(3, 0.1).round(2).to_dict()
    {3: 1.63, 2: 1.37}
    """
    k = checks.count("k", k, least=2, most=checks.MAX_SYSTEMS)
    alpha, method = checks.probability("alpha", alpha), checks.choice("method", method, METHODS)
    radii = radii_by_survivors(k, alpha, checked_shape("shape", shape), method)
    index = pd.Index(np.arange(k, 1, -1), name="survivors")
    return pd.Series(radii[:1:-1], index=index, name="radius", copy=True)
