"""The integrals behind the sphere radii, worked out so that they neither cancel nor underflow."""

from functools import cache
from typing import Any

import numpy as np
from scipy.special import gammaln, hyp0f1, ive, log_ndtr, ndtri

from rslib._core.arrays import Floats

FEW = 50  # survivors, up to which the law of U is built one system at a time


def log_hyp0f1(b: Any, z: Any) -> Floats:
    """log 0F1(; b; z), by the Bessel function, or by the series where that underflows."""
    eta = 2 * np.sqrt(z)
    with np.errstate(all="ignore"):
        bessel = ive(b - 1, eta)
        by_bessel = gammaln(b) - (b - 1) * np.log(eta / 2) + np.log(bessel) + eta
        return np.where((bessel > 1e-280) & (eta > 0), by_bessel, np.log(hyp0f1(b, z)))


def log_mean_exp(values: Floats, log_weights: Floats) -> Floats:
    """The log of the weighted sum of exp(values), along the last axis."""
    terms = values + log_weights
    largest = terms.max(axis=-1)
    return largest + np.log(np.exp(terms - largest[..., None]).sum(axis=-1))


def gauss_legendre(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """A row of nodes, and of the logs of their weights, for each interval."""
    nodes, weights = np.polynomial.legendre.leggauss(96)
    half = (high - low) / 2
    return low + half * (nodes + 1), np.log(half * weights)


def log_mean_tilt(s: Any, eta: Floats) -> Floats:
    """log E exp(eta U), for the U of equation (3): for one s, or for an array of large ones."""
    if np.max(s) > FEW:
        return _by_contour(np.reshape(s, (-1, 1)), np.reshape(eta, (-1, 1))).reshape(np.shape(eta))
    angles, chances = _exit_angles(s)
    with np.errstate(divide="ignore"):
        return log_mean_exp(np.multiply.outer(eta, -np.cos(angles)), np.log(chances))


@cache
def _exit_angles(s: int) -> tuple[Floats, Floats]:
    """A grid of angles phi, and the chance of each cell, for U = -cos(phi).

    A uniform point on the sphere makes an angle with one system's axis whose density goes as
    sin(phi)^(s-3). That system is the lowest if the other s - 1, on their own smaller sphere, all
    stay above it, which is the same question with one system fewer.
    """
    edges = np.linspace(0, np.arccos(1 / (s - 1)), 4001)
    phi, lowest = (edges[1:] + edges[:-1]) / 2, 1.0
    if s > 3:
        angles, chances = _exit_angles(s - 1)
        needed = np.arccos(np.minimum(np.sqrt(s / (s - 2)) / np.tan(phi), 1))
        beyond = np.append(np.cumsum(chances[::-1])[::-1], 0)
        lowest = np.interp(needed, np.append(angles - angles[0], angles[-1] + angles[0]), beyond)
    chances = np.sin(phi) ** (s - 3) * lowest
    return phi, chances / chances.sum()


def _by_contour(s: Any, eta: Floats) -> Floats:
    """U = M / (c R), where M = min Z - mean Z, R is chi on s - 1 degrees, and c^2 = (s - 1) / s.

    U and R are independent, so E U^j = E M^j / (c^j E R^j), and 1 / E R^j is a ratio of gamma
    functions. Hankel's integral for those sums the series: E exp(eta U) is the average of
    E exp(t M), at t = eta / (c sqrt(2 z)), under the weight exp(z) z^-a on the line z = a + iy,
    with a = (s - 1) / 2.
    """
    a = (s - 1) / 2
    x, log_dx = gauss_legendre(ndtri(1e-14 / s), -ndtri(np.exp(-120 / (s - 1))))
    log_density = np.log(s / np.sqrt(2 * np.pi)) - x**2 / 2 + (s - 1) * log_ndtr(-x)  # of min Z
    total = weights = 0
    for step in range(16):  # the trapezoid rule, on the upper half of the line
        z = a + 0.6j * step * np.sqrt(a)
        t = eta / np.sqrt(2 * z * (s - 1) / s)
        weight = np.exp(z - a - a * np.log(z / a)) * (1 if step else 0.5)
        mgf = np.exp(log_dx + log_density + t * x - t**2 / (2 * s)).sum(axis=1, keepdims=True)
        total, weights = total + weight * mgf, weights + weight
    return np.log(np.real(total) / np.real(weights))
