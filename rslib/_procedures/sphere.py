"""Dieker and Kim's procedures: eliminate when the survivors' means leave a sphere."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rslib._core import checks
from rslib._core.compiling import compiled
from rslib._core.contract import Frame, Plan, Promise, first_stage
from rslib._core.data import Data, Floats
from rslib._core.numerics import greater
from rslib._procedures import pacing
from rslib._procedures.elimination import IndifferenceZone, out_of_patience, worst_survivor
from rslib._procedures.pacing import (
    SHRINKAGE,
    Pool,
    absorb,
    drop_last,
    open_pool,
    pace,
    variance_of_a_mean,
)
from rslib._procedures.radii import LEVEL_SHAPE, checked_shape, radii_by_survivors


class Sphere(NamedTuple):
    delta: float
    radii: Floats  # by number of survivors
    pool: Pool
    offset: Floats  # each mean less the centre, as last counted in the sums
    sums: Any  # one record: the centre, the offsets' sum and sum of squares, and its peak


_SUMS = np.dtype([(name, float) for name in ("centre", "first", "second", "peak")])


@compiled
def sum_afresh(data: Data, sphere: Sphere, centre: float) -> None:
    first = second = 0.0
    for i in data.order[: data.alive[0]]:
        sphere.offset[i] = offset = data.mean[i] - centre
        first += offset
        second += offset**2
    sums = sphere.sums[0]
    sums.centre, sums.first, sums.second, sums.peak = centre, first, second, second


@compiled
def sum_changes(data: Data, sphere: Sphere) -> None:
    sums, first, second = sphere.sums[0], 0.0, 0.0
    for i in data.queue[: sphere.pool.now[0].queued]:
        old, new = sphere.offset[i], data.mean[i] - sums.centre
        first += new - old
        second += new**2 - old**2
        sphere.offset[i] = new
    sums.first += first
    sums.second += second
    sums.peak = greater(sums.peak, sums.second)


@compiled
def squared_distance(data: Data, sphere: Sphere) -> float:
    """The sum over survivors of (W_i - their average)^2, from running sums."""
    sums, s = sphere.sums[0], data.alive[0]
    if sums.second - sums.first**2 / s < SHRINKAGE * sums.peak:
        sum_afresh(data, sphere, data.mean[data.order[0]])
        sum_afresh(data, sphere, sums.centre + sums.first / s)
    return greater(sums.second - sums.first**2 / s, 0.0)


@compiled
def outside(data: Data, sphere: Sphere) -> bool:
    """The screening rule: squared distance >= (lambda eta_s / delta_s)^2."""
    s, lam = data.alive[0], variance_of_a_mean(sphere.pool)
    delta_s_squared = sphere.delta**2 * (s - 1) / s
    threshold = (lam * sphere.radii[s]) ** 2 / delta_s_squared
    return lam > 0 and squared_distance(data, sphere) >= threshold


@compiled
def sphere_step(data: Data, sphere: Sphere, coin: np.random.Generator) -> int:
    """One stage of DK1, DK2 or DK3, which differ only in their pool's lambda and pacing."""
    if data.spent[0] == 0:
        return open_pool(data, sphere.pool)
    if absorb(data, sphere.pool):
        sum_afresh(data, sphere, data.mean[data.order[0]])
    else:
        sum_changes(data, sphere)
    dropped = 0
    while data.alive[0] > 1 and outside(data, sphere):
        offset = sphere.offset[worst_survivor(data, dropped)]
        sphere.sums[0].first -= offset
        sphere.sums[0].second -= offset**2
        drop_last(data, sphere.pool)
        dropped += 1
    if data.alive[0] == 1 or out_of_patience(data):
        return 0
    return pace(data, sphere.pool)


@dataclass(frozen=True, kw_only=True, repr=False)
class SphereProcedure(IndifferenceZone):
    shape: tuple[float, float] = LEVEL_SHAPE

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check(shape=checked_shape)

    def _plan_with(self, pool: Pool) -> Plan:
        k = len(pool.variance)
        radii = radii_by_survivors(k, self.alpha, self.shape)
        state = Sphere(self.delta, radii, pool, np.zeros(k), np.zeros(1, _SUMS))
        return Plan(sphere_step, state, eliminates=True)

    def _promise(self) -> Promise:
        words = self._zone_words("near") + ". This rests on experiments, not on a proof."
        return Promise("heuristic", words)


@dataclass(frozen=True, kw_only=True, repr=False)
class DK1(SphereProcedure):
    """The sphere procedure for a known common variance.

    Each stage takes one observation of each of the s survivors. While the sum of
    ``(mean_i - average)**2`` is at least ``(variance / n * radius_s / delta)**2 * s / (s - 1)``,
    the lowest mean is eliminated. The confidence level is a heuristic's aim, not a guarantee.

    Parameters
    ----------
    delta : float
        The smallest difference in means that is worth detecting.
    alpha : float
        The error probability aimed at.
    variance : float
        The variance of one observation of any system.
    shape : pair of float
        As for `sphere_radii`.

    References
    ----------
    Dieker and Kim, "Efficient Fully Sequential Indifference-Zone Procedures Using Properties of
    Multidimensional Brownian Motion Exiting a Sphere".

    Examples
    --------
    >>> import rslib
    >>> procedure = DK1(delta=1, alpha=0.1, variance=100)
    >>> round(rslib.evaluate(procedure, rslib.Normal([1, 0, 0], 10), rng=1).pcs, 1)
    0.9
    """

    variance: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check(variance=checks.positive)

    def _plan(self, k: int, frame: Frame) -> Plan:
        return self._plan_with(pacing.new_pool(k, pacing.EVEN, 1, self.variance))


@dataclass(frozen=True, kw_only=True, repr=False)
class EstimatingSphere(SphereProcedure):
    n0: int = 30

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check(n0=first_stage)


@dataclass(frozen=True, kw_only=True, repr=False)
class DK2(EstimatingSphere):
    """The sphere procedure for an unknown common variance: `DK1` with the pooled estimate.

    Parameters
    ----------
    n0 : int
        First-stage observations of each system.
    delta, alpha, shape
        As for `DK1`.
    """

    def _plan(self, k: int, frame: Frame) -> Plan:
        return self._plan_with(pacing.new_pool(k, pacing.EVEN, self.n0, None))

    def _promise(self) -> Promise:
        kind, words = super()._promise()
        return Promise(kind, words + " It also assumes equal variances.")


@dataclass(frozen=True, kw_only=True, repr=False)
class DK3(EstimatingSphere):
    """The sphere procedure for unknown and unequal variances, sampling in proportion to them.

    Parameters
    ----------
    delta, alpha, n0, shape
        As for `DK2`.
    """

    def _plan(self, k: int, frame: Frame) -> Plan:
        return self._plan_with(pacing.new_pool(k, pacing.SMALLEST, self.n0, None))
