"""The radii of the sphere procedures: Dieker and Kim's Table A.1, for any k and alpha."""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betainc, gammaln, hyp0f1, ive, logsumexp

from rslib._core import checks
from rslib._core.data import Floats

# The beta law of the level at which the best system falls. These two values were recovered from
# the nine entries of Table A.1 with two survivors.
LEVEL_SHAPE = (1.23160, 1.39648)
GUMBEL_FROM = 10

LogError = Callable[[Floats], Floats]


def log_normaliser(s: Any, eta: Any) -> Floats:
    """log D_s(eta): D is the mean of exp(eta x_1) over the unit sphere in s - 1 dimensions."""
    nu = (s - 3) / 2
    with np.errstate(all="ignore"):
        bessel = ive(nu, eta)
        by_bessel = gammaln(nu + 1) - nu * np.log(eta / 2) + np.log(bessel) + eta
        by_series = np.log(hyp0f1(nu + 1, eta**2 / 4))  # where the Bessel function underflows
    return np.where((bessel > 1e-280) & (eta > 0), by_bessel, by_series)


@cache
def exit_angles(s: int) -> tuple[Floats, Floats]:
    """A grid of angles phi, and the chance of each cell, for U = -cos(phi) in equation (3).

    A uniform point on the sphere makes an angle with one system's axis whose density goes as
    sin(phi)^(s-3). That system is the lowest if the other s - 1, on their own smaller sphere, all
    stay above it, which is the same question with one system fewer.
    """
    cells = 4000
    angles = chances = np.empty(0)
    for size in range(3, s + 1):
        edges = np.linspace(0, np.arccos(1 / (size - 1)), cells + 1)
        phi, lowest = (edges[1:] + edges[:-1]) / 2, np.ones(cells)
        if size > 3:
            needed = np.arccos(np.minimum(np.sqrt(size / (size - 2)) / np.tan(phi), 1))
            beyond = np.cumsum(chances[::-1])[::-1]
            lowest = np.interp(
                needed, np.append(angles - angles[0], angles[-1] + angles[0]), np.append(beyond, 0)
            )
        chances = np.sin(phi) ** (size - 3) * lowest
        angles, chances = phi, chances / chances.sum()
    return angles, chances


def log_exact_error(s: int, eta: Any) -> Floats:
    """Equation (3): log of the chance that the best of s systems is the first to go."""
    if s == 2:
        return -np.logaddexp(0, 2 * eta)
    phi, chances = exit_angles(s)
    log_mean = logsumexp(np.multiply.outer(eta, -np.cos(phi)), b=chances, axis=-1)
    return log_mean - np.log(s) - log_normaliser(s, eta)


def gumbel_error(s: Any) -> LogError:
    """Equations (4) and (5), as a function from radii to log errors, for an array of s.

    Integrating Lemma 6 by parts turns its numerator into the integral over [-r, r] of
    phi(x) exp(x eta / r) P(minimum > x), which cannot cancel or underflow.
    """
    s = np.atleast_1d(np.asarray(s, dtype=float))
    r, b, root = np.sqrt(s - 1), np.sqrt(2 * np.log(s)), np.sqrt(2 * np.log(s - 1))
    c = root - (np.log(np.log(s - 1)) + np.log(4 * np.pi)) / (2 * root)
    low, high = np.maximum(-r, -c - 5), np.minimum(r, -c + 6.5 / b)
    nodes, weights = np.polynomial.legendre.leggauss(96)
    x = low + (high - low) * (nodes[:, None] + 1) / 2
    log_weights = np.log(weights[:, None] * (high - low) / 2 / np.sqrt(2 * np.pi))
    log_terms = log_weights - x**2 / 2 - np.exp(b * (x + c))

    def log_error(eta: Floats) -> Floats:
        terms = log_terms + x * (eta / r)
        largest = terms.max(axis=0)
        return largest + np.log(np.exp(terms - largest).sum(axis=0)) - log_normaliser(s, eta)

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
def radii_by_survivors(k: int, alpha: float, shape: tuple[float, ...]) -> Floats:
    """An array whose entry s is the radius for s survivors. It is shared: do not write to it."""
    targets = np.append([np.nan, np.nan], level_targets(k, alpha, shape)[::-1])
    if not (targets[2:] > 1e-300).all():
        raise ValueError(f"alpha={alpha} with shape={shape} leaves a level an error below 1e-300")
    radii = np.zeros(k + 1)
    for s in range(2, min(k + 1, GUMBEL_FROM)):
        radii[s] = bisect(partial(log_exact_error, s), targets[s : s + 1])[0]
    if k >= GUMBEL_FROM:
        many = np.arange(GUMBEL_FROM, k + 1)
        radii[many] = bisect(gumbel_error(many), targets[many])
    return radii


def checked_shape(name: str, shape: Any) -> tuple[float, ...]:
    values = checks.numbers(name, shape)
    if len(values) != 2 or not ((values >= 0.1) & (values <= 10)).all():
        raise ValueError(checks.complaint(name, shape, "two numbers from 0.1 to 10"))
    return tuple(values.tolist())


def sphere_radii(k: int, alpha: float, *, shape: Sequence[float] = LEVEL_SHAPE) -> pd.Series:
    """The radii (c-values) of the sphere procedures, by number of survivors from k down to 2.

    The radius for s survivors makes the chance that the best system is the next to go equal to
    that level's part of alpha. It is found by bisection: on the exact chance for s < 10, and on
    the paper's Gumbel approximation from there on.

    Parameters
    ----------
    k : int
        The number of systems.
    alpha : float
        The error probability aimed at.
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
    radii = radii_by_survivors(k, checks.probability("alpha", alpha), checked_shape("shape", shape))
    index = pd.Index(np.arange(k, 1, -1), name="survivors")
    return pd.Series(radii[:1:-1], index=index, name="radius", copy=True)
