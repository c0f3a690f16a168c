"""Frazier's Bayes-inspired indifference-zone procedure."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rslib._core import checks
from rslib._core.compiling import compiled
from rslib._core.contract import Frame, Plan, Promise, first_stage
from rslib._core.data import Data, Floats, Systems
from rslib._core.numerics import greater, lesser, quick_exp
from rslib._core.ranking import rank
from rslib._procedures import pacing
from rslib._procedures.elimination import IndifferenceZone, out_of_patience, worst_survivor
from rslib._procedures.pacing import (
    SHRINKAGE,
    Pool,
    absorb,
    drop_last,
    open_pool,
    pace,
)

# q_i = exp(theta W_i) / Z, and theta = delta / lambda moves at every stage, even if few W_i do.
# So Z is kept as a Taylor series about an earlier theta, good to 1e-10 within this reach.
REACH = 0.06
Moments = tuple[float, float, float, float, float, float]


class Odds(NamedTuple):
    delta: float
    confidence: float  # P at the start
    c: float  # a system goes when its q is at most this
    pool: Pool
    offset: Floats  # W_i less the centre, as last counted
    weight: Floats  # exp(anchor * offset)
    moments: Floats  # [j]: the survivors' sum of weight * offset^j
    now: Any  # one record of the scalars below; low and high bound the offsets


_SCALARS = np.dtype([(name, float) for name in ("p", "anchor", "centre", "low", "high", "peak")])


@compiled
def plus(m: Moments, w: float, x: float) -> Moments:
    """The moments with a weight w at offset x added; a tuple, so that they stay in registers."""
    wx, x2, x4 = w * x, x * x, (x * x) * (x * x)
    return m[0] + w, m[1] + wx, m[2] + w * x2, m[3] + wx * x2, m[4] + w * x4, m[5] + wx * x4


@compiled
def load(m: Floats) -> Moments:
    return m[0], m[1], m[2], m[3], m[4], m[5]


@compiled
def store(m: Floats, moments: Moments) -> None:
    m[0], m[1], m[2], m[3], m[4], m[5] = moments


@compiled
def weigh(data: Data, odds: Odds, systems: Systems, counted: bool) -> None:
    """Count these systems' new means in the moments, in place of any `counted` before."""
    now, moments = odds.now[0], load(odds.moments)
    low, high, centre, anchor = now.low, now.high, now.centre, now.anchor
    for i in systems:
        if counted:
            moments = plus(moments, -odds.weight[i], odds.offset[i])
        x = data.mean[i] - centre
        weight = quick_exp(anchor * x)
        odds.offset[i], odds.weight[i], moments = x, weight, plus(moments, weight, x)
        low, high = lesser(low, x), greater(high, x)
    store(odds.moments, moments)
    now.low, now.high, now.peak = low, high, greater(now.peak, moments[0])


@compiled
def leading_mean(data: Data) -> float:
    leader = -np.inf
    for i in data.order[: data.alive[0]]:
        leader = greater(leader, data.mean[i])
    return leader


@compiled
def anchor_at(data: Data, odds: Odds, theta: float) -> None:
    """Weigh all survivors afresh, from the leader's mean so that nothing overflows."""
    now = odds.now[0]
    now.anchor, now.centre, now.low, now.high, now.peak = theta, leading_mean(data), 0.0, 0.0, 0.0
    odds.moments[:] = 0.0
    weigh(data, odds, data.order[: data.alive[0]], False)


@compiled
def exponent(odds: Odds) -> float:
    """theta = delta / lambda."""
    return odds.delta * odds.pool.now[0].observations / odds.pool.now[0].variances


@compiled
def extremes(data: Data, odds: Odds) -> tuple[float, float, float]:
    """Bounds on the least and the greatest weight, exact while now.low and now.high are; and Z."""
    now, theta = odds.now[0], exponent(odds)
    # A weight below exp(-50) of the leader's counts for nothing, however poor its series.
    extent = greater(lesser(-now.low, 50 / now.anchor), now.high)
    near = abs(theta - now.anchor) * extent <= REACH
    if not (near and SHRINKAGE * now.peak <= odds.moments[0] < 1e100):
        anchor_at(data, odds, theta)
    m, e = odds.moments, theta - now.anchor
    total = m[0]
    if e != 0:
        higher = m[3] * (1 / 6) + e * (m[4] * (1 / 24) + e * m[5] * (1 / 120))
        total += e * (m[1] + e * (m[2] / 2 + e * higher))
    return quick_exp(theta * now.low), quick_exp(theta * now.high), total


@compiled
def screen(data: Data, odds: Odds) -> None:
    """Stop if max q >= P. While min q <= c, drop that system and raise P by its share."""
    now = odds.now[0]
    dropped, exact_low, exact_high = 0, False, False
    while data.alive[0] > 1 and odds.pool.now[0].variances > 0:
        least, greatest, total = extremes(data, odds)
        if greatest >= now.p * total and not exact_high:
            now.high, exact_high = leading_mean(data) - now.centre, True
        elif greatest >= now.p * total:
            rank(data.order[: data.alive[0]], data.mean)
            data.alive[0] = 1
        elif least > odds.c * total:
            return
        elif not exact_low:
            now.low, exact_low = odds.offset[worst_survivor(data, dropped)], True
        else:
            now.p /= 1 - least / total
            worst = data.order[data.alive[0] - 1]
            store(odds.moments, plus(load(odds.moments), -odds.weight[worst], odds.offset[worst]))
            drop_last(data, odds.pool)
            dropped, exact_low = dropped + 1, False


@compiled
def biz_step(data: Data, odds: Odds, coin: np.random.Generator) -> int:
    if data.spent[0] == 0:
        odds.now[0].p = odds.confidence
        return open_pool(data, odds.pool)
    recounted = absorb(data, odds.pool)
    sampled = data.queue[: odds.pool.now[0].queued]
    if odds.pool.now[0].variances > 0:
        if recounted or sampled.size == data.alive[0]:
            anchor_at(data, odds, exponent(odds))
        else:
            weigh(data, odds, sampled, True)
        screen(data, odds)
    if data.alive[0] == 1 or out_of_patience(data):
        return 0
    return pace(data, odds.pool)


@dataclass(frozen=True, kw_only=True, repr=False)
class BIZ(IndifferenceZone):
    """The Bayes-inspired indifference-zone procedure.

    Survivors get weights q in proportion to ``exp(delta * mean / lambda)``, where lambda is the
    variance of a mean. Small weights are eliminated, and a large one stops the run. The
    confidence level is proved for a known common variance, and a heuristic's aim otherwise.

    Parameters
    ----------
    delta, alpha : float
        As for `DK1`.
    n0 : int
        First-stage observations of each system; with known variances there is just one.
    variances : float or sequence of float, optional
        Known variances of one observation; estimated if omitted.
    pacing : "smallest" or "largest"
        Each stage makes all means as precise as the least precise, or the most precise, would be
        after one more observation. "largest" takes bigger steps, and can cost far more.

    References
    ----------
    Frazier, "A Fully Sequential Elimination Procedure for Indifference-Zone Ranking and Selection
    with Tight Bounds on Probability of Correct Selection".
    """

    n0: int = 30
    variances: checks.Variances = None
    pacing: str = "smallest"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check(
            n0=first_stage,
            variances=checks.variances,
            pacing=partial(checks.choice, options=("smallest", "largest")),
        )

    def _common_variance(self) -> bool:
        return self.variances is not None and np.ptp(self.variances) == 0

    def _plan(self, k: int, frame: Frame) -> Plan:
        rule = pacing.SMALLEST if self.pacing == "smallest" else pacing.LARGEST
        pool = pacing.new_pool(
            k, pacing.EVEN if self._common_variance() else rule, self.n0, self.variances
        )
        state = Odds(
            delta=self.delta,
            confidence=1 - self.alpha,
            c=-math.expm1(math.log1p(-self.alpha) / (k - 1)),
            pool=pool,
            offset=np.zeros(k),
            weight=np.zeros(k),
            moments=np.zeros(6),
            now=np.zeros(1, _SCALARS),
        )
        return Plan(biz_step, state, eliminates=True)

    def _promise(self) -> Promise:
        if self._common_variance():
            return Promise("proved", self._zone_words("at least") + ", given the variance.")
        words = self._zone_words("near") + ". The proof covers only a known common variance."
        return Promise("heuristic", words)
