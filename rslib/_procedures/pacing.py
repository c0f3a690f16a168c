"""Sampling in proportion to variance, so that all survivors' means are equally precise.

DK3 and BIZ need lambda, that common variance of a mean, at every stage. A stage often samples only
a few stragglers, so the sums behind lambda are updated and not recomputed.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import uint32

from rslib._core import checks
from rslib._core.compiling import compiled
from rslib._core.data import (
    Data,
    Floats,
    Ints,
    Systems,
    request_each,
    sample_variance,
    typical_variance,
)
from rslib._core.numerics import greater, lesser

EVEN, SMALLEST, LARGEST = range(3)

# A running sum is worked out afresh once it has shrunk by this factor, and lost as many digits.
SHRINKAGE = 1e-3
SHADE = 1 - 1e-14  # keeps rounding from lifting a whole number of observations to the next


class Pool(NamedTuple):
    pacing: int
    n0: int
    known: bool
    variance: Floats  # of one observation
    level: Floats  # n / variance: the precision of the mean
    # Nested lists of stragglers, each under half as long as the one before. List d is
    # near[ends[d - 1] : ends[d]], and holds every survivor whose level is below horizons[d].
    near: Systems
    ends: Ints
    horizons: Floats
    now: Any  # one record of the scalars below


_SCALARS = np.dtype(
    [(name, float) for name in ("variances", "peak")]
    + [(name, np.int64) for name in ("observations", "depth", "queued", "unvaried")]
)


def new_pool(k: int, pacing: int, n0: int, variances: checks.Variances) -> Pool:
    known, lists = variances is not None, k.bit_length() + 2
    return Pool(
        pacing=pacing,
        n0=1 if known else n0,
        known=known,
        variance=checks.per_system("variances", variances or 0.0, k),
        level=np.zeros(k),
        near=np.zeros(2 * k, np.uint32),
        ends=np.zeros(lists, np.int64),
        horizons=np.zeros(lists),
        now=np.zeros(1, _SCALARS),
    )


@compiled
def variance_of_a_mean(pool: Pool) -> float:
    """lambda: the survivors' summed variances over their summed observations."""
    return pool.now[0].variances / pool.now[0].observations


@compiled
def open_pool(data: Data, pool: Pool) -> int:
    pool.now[0].unvaried = data.n.size
    return request_each(data, pool.n0)


@compiled
def recount(data: Data, pool: Pool) -> None:
    now = pool.now[0]
    stand_in = typical_variance(data) if now.unvaried else 0.0
    variances, observations, unvaried = 0.0, 0, 0
    for i in data.order[: data.alive[0]]:
        if not pool.known:
            pool.variance[i] = sample_variance(data, i) if data.squares[i] > 0 else stand_in
            unvaried += data.squares[i] <= 0
        if pool.pacing != EVEN:
            pool.level[i] = data.n[i] / pool.variance[i]
        variances += pool.variance[i]
        observations += data.n[i]
    now.variances = now.peak = variances
    now.observations, now.unvaried, now.depth = observations, unvaried, 0


@compiled
def absorb(data: Data, pool: Pool) -> bool:
    """Take in the latest stage. Returns whether all was recounted, not just the queue."""
    now = pool.now[0]
    if pool.pacing == EVEN or now.unvaried or now.variances < SHRINKAGE * now.peak:
        recount(data, pool)
        return True
    change, observations = 0.0, 0
    for place in range(now.queued):
        i = data.queue[place]
        variance = pool.variance[i] if pool.known else sample_variance(data, i)
        change += variance - pool.variance[i]
        observations += data.repeats[place]
        pool.variance[i], pool.level[i] = variance, data.n[i] / variance
    now.variances += change
    now.observations += observations
    now.peak = greater(now.peak, now.variances)
    return False


@compiled
def drop_last(data: Data, pool: Pool) -> None:
    """Eliminate the system in the last surviving place."""
    now = pool.now[0]
    data.alive[0] -= 1
    i = data.order[data.alive[0]]
    now.variances -= pool.variance[i]
    now.observations -= data.n[i]
    pool.level[i] = np.inf
    if now.variances < SHRINKAGE * now.peak:
        recount(data, pool)


@compiled
def gather_below(systems: Systems, level: Floats, limit: float, into: Systems) -> int:
    count = uint32(0)
    for i in systems:
        into[count] = i
        count = uint32(count + (level[i] < limit))
    return count


@compiled
def least_precise(systems: Systems, level: Floats) -> int:
    z, least = systems[0], np.inf
    for i in systems:
        if level[i] <= least and (level[i] < least or i < z):
            z, least = i, level[i]
    return z


@compiled
def strike_caught_up(pool: Pool) -> bool:
    """Shorten the latest list to those still below its horizon. Returns whether any are."""
    depth = pool.now[0].depth
    listed = pool.near[pool.ends[depth - 1] : pool.ends[depth]]
    left = gather_below(listed, pool.level, pool.horizons[depth], listed)
    pool.ends[depth] = pool.ends[depth - 1] + left
    return left > 0


@compiled
def next_level(data: Data, pool: Pool) -> float:
    """(n_z + 1) / variance_z, for the pacing system z."""
    now, listed = pool.now[0], data.order[: data.alive[0]]
    if pool.pacing == SMALLEST:
        while now.depth and not strike_caught_up(pool):
            now.depth -= 1
        if now.depth:
            listed = pool.near[pool.ends[now.depth - 1] : pool.ends[now.depth]]
        z = least_precise(listed, pool.level)
        return (data.n[z] + 1) / pool.variance[z]
    now.depth, largest = 0, 0.0
    for i in listed:
        largest = greater(largest, (data.n[i] + 1) / pool.variance[i])
    return largest


@compiled
def pace(data: Data, pool: Pool) -> int:
    """Ask for what raises every n_i to variance_i times the next level, rounded up."""
    now = pool.now[0]
    if pool.pacing == EVEN or now.variances == 0:
        return request_each(data, 1)
    target = next_level(data, pool) * SHADE
    while now.depth and target > pool.horizons[now.depth]:
        now.depth -= 1
    listed = data.order[: data.alive[0]]
    if now.depth:
        listed = pool.near[pool.ends[now.depth - 1] : pool.ends[now.depth]]
    now.queued = queued = gather_below(listed, pool.level, target, data.queue)
    for place in range(queued):
        i = data.queue[place]
        wanted = math.ceil(lesser(pool.variance[i] * target, 2.0**46))
        data.repeats[place] = max(wanted - data.n[i], 1)
    if now.depth == 0 or listed.size > 2 * queued + 12:  # worth a list of their own
        start = pool.ends[now.depth]
        now.depth += 1
        pool.ends[now.depth], pool.horizons[now.depth] = start + queued, target
        for place in range(queued):
            pool.near[uint32(start + place)] = data.queue[place]
    return queued
