"""Frazier's Bayes-inspired indifference-zone procedure."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from rslib._core import checks
from rslib._core.compiling import compiled
from rslib._core.contract import Frame, Plan, Promise, first_stage
from rslib._core.data import Data
from rslib._core.numerics import quick_exp
from rslib._core.ranking import rank
from rslib._procedures import pacing
from rslib._procedures.elimination import IndifferenceZone, out_of_patience, worst_survivor
from rslib._procedures.odds import (
    SCALARS,
    Odds,
    exponent,
    log_weight,
    moments_of,
    plus,
    surely_goes_on,
    total_at_theta,
    weigh,
    weigh_all,
    within_reach,
)
from rslib._procedures.pacing import absorb, drop_last, open_pool, pace


@compiled
def screen(data: Data, odds: Odds) -> None:
    """Stop if max q >= P. While min q <= c, drop that system and raise P by its share."""
    now, dropped = odds.now[0], 0
    weigh_all(data, odds)
    if now.p * now.total > 1 and now.least > odds.c * now.total:
        return
    moments = moments_of(data, odds)
    while data.alive[0] > 1 and odds.pool.now[0].variances > 0:
        lowest = data.mean[worst_survivor(data, dropped)]
        if not within_reach(odds, lowest):
            weigh_all(data, odds)
            moments = moments_of(data, odds)
        max_q = 1 / total_at_theta(odds, moments)
        min_q = max_q * quick_exp(exponent(odds) * (lowest - now.centre))
        if max_q >= now.p:
            rank(data.order[: data.alive[0]], data.mean)
            data.alive[0] = 1
        elif min_q <= odds.c:
            now.p, x = now.p / (1 - min_q), log_weight(odds, lowest)
            moments, dropped = plus(moments, -quick_exp(x), x), dropped + 1
            drop_last(data, odds.pool)
        else:
            weigh_all(data, odds)  # the drops have moved systems to other slots
            return


@compiled
def biz_step(data: Data, odds: Odds, coin: np.random.Generator) -> int:
    if data.spent[0] == 0:
        odds.now[0].p = odds.confidence
        return open_pool(data, odds.pool)
    recounted = absorb(data, odds.pool)
    sampled = data.queue[: odds.pool.now[0].queued]
    few = not recounted and 4 * sampled.size <= data.alive[0] + 4
    if few:
        weigh(data, odds, sampled)
    if odds.pool.now[0].variances > 0 and not (few and surely_goes_on(odds)):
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
        c = -math.expm1(math.log1p(-self.alpha) / (k - 1))
        state = Odds(
            delta=self.delta,
            confidence=1 - self.alpha,
            c=c,
            span=-math.log(max(c, math.ulp(0))),
            pool=pool,
            weight=np.zeros_like(pool.slots.mean),
            now=np.zeros(1, SCALARS),
        )
        return Plan(biz_step, state, eliminates=True)

    def _promise(self) -> Promise:
        if self._common_variance():
            return Promise("proved", self._zone_words("at least") + ", given the variance.")
        words = self._zone_words("near") + ". The proof covers only a known common variance."
        return Promise("heuristic", words)
