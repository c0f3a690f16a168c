"""Optimal computing budget allocation (OCBA), and its variants for the best m systems."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from rslib._core import checks
from rslib._core.compiling import compiled
from rslib._core.data import Floats
from rslib._core.lanes import where
from rslib._core.numerics import greater, lesser
from rslib._procedures.budget import Belief, branch_free, most_starving
from rslib._procedures.dssm import critical_pair
from rslib._procedures.policy import BudgetPolicy, Policy, TopPolicy

FORMS = ("variance", "standard-error", "two-stage")


class Shares(NamedTuple):
    weights: Floats
    by_variance: bool


@compiled
def cut_weights(belief: Belief, weights: Floats, by_variance: bool) -> float:
    """w_i = variance_i / (mean_i - c)^2, for the cut c of (11) or (10). Returns their total."""
    a, b = belief.order[belief.m - 1], belief.order[belief.m]
    if by_variance:
        spread_a, spread_b = belief.variance[a], belief.variance[b]
    else:
        spread_a = math.sqrt(belief.variance[a] / belief.n[a])
        spread_b = math.sqrt(belief.variance[b] / belief.n[b])
    gap = belief.mean[a] - belief.mean[b]
    c = belief.mean[a] - gap * spread_a / (spread_a + spread_b)
    floor = (1e-16 * gap) ** 2  # c can round onto a mean
    total = 0.0
    for i in range(weights.size):
        weights[i] = weight = belief.variance[i] / greater((belief.mean[i] - c) ** 2, floor)
        total += weight
    return total


@branch_free
@compiled
def ocbam(belief: Belief, shares: Shares, coin: np.random.Generator) -> int:
    total = cut_weights(belief, shares.weights, shares.by_variance)
    return most_starving(belief, shares.weights, total)


@compiled
def ocbam_two_stage(belief: Belief, weights: Floats, coin: np.random.Generator) -> int:
    if belief.fresh[0]:
        cut_weights(belief, weights, False)
    return most_starving(belief, weights, weights.sum())


@compiled
def gap_after(belief: Belief, rank: int) -> float:
    """The mean at this rank (from 1) less the next one; infinite where either is absent."""
    if not 1 <= rank < belief.order.size:
        return np.inf
    return belief.mean[belief.order[rank - 1]] - belief.mean[belief.order[rank]]


@compiled
def about_pivot(belief: Belief, weights: Floats, p: int) -> int:
    """w_i = variance_i / (mean_i - mean_p)^2, and w_p = sd_p sqrt(sum of w_i^2 / variance_i)."""
    total, balance = 0.0, 0.0
    pivot, at_a_tie = belief.mean[p], gap_after(belief, belief.m)
    for i in range(weights.size):
        gap = belief.mean[i] - pivot
        closeness = (i != p) / where(gap != 0, gap, at_a_tie) ** 2
        weights[i] = weight = belief.variance[i] * closeness
        total, balance = total + weight, balance + weight * closeness
    weights[p] = weight = math.sqrt(belief.variance[p] * balance)
    return most_starving(belief, weights, total + weight)


@branch_free
@compiled
def ocba(belief: Belief, weights: Floats, coin: np.random.Generator) -> int:
    return about_pivot(belief, weights, belief.order[0])


@branch_free
@compiled
def ocbam_plus(belief: Belief, weights: Floats, coin: np.random.Generator) -> int:
    """Pivot on place m or m + 1, whichever is further from its nearest neighbour."""
    m = belief.m
    above, between, below = gap_after(belief, m - 1), gap_after(belief, m), gap_after(belief, m + 1)
    upper = lesser(above, between) >= lesser(between, below)
    return about_pivot(belief, weights, where(upper, belief.order[m - 1], belief.order[m]))


@branch_free
@compiled
def ocbass_balance(belief: Belief, scratch: tuple[()], coin: np.random.Generator) -> int:
    """Sample the member of the critical pair whose side falls short in condition (8)."""
    a, b = critical_pair(belief)
    excess = 0.0
    for place in range(belief.order.size):
        i = belief.order[place]
        effort = belief.n[i] ** 2 / belief.variance[i]
        excess += effort * (1 if place < belief.m else -1)
    return where(excess < 0, a, b)


@compiled
def ocbass_coin(belief: Belief, scratch: tuple[()], coin: np.random.Generator) -> int:
    a, b = critical_pair(belief)
    return a if coin.random() < 0.5 else b


@dataclass(frozen=True, kw_only=True, repr=False)
class OCBA(BudgetPolicy):
    """Select the best by following the OCBA shares, re-estimated after each observation.

    Parameters
    ----------
    budget, n0, variances, batch
        As for `Equal`.

    References
    ----------
    Chen, Lin, Yücesan and Chick, "Simulation Budget Allocation for Further Enhancing the
    Efficiency of Ordinal Optimization".
    """

    def _policy(self, k: int) -> Policy:
        return ocba, np.zeros(k)


@dataclass(frozen=True, kw_only=True, repr=False)
class SubsetOCBA(TopPolicy):
    """These rules were derived for sample means, so they may keep a prior out of their sampling."""

    allocate_on: str = "posterior"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check(allocate_on=partial(checks.choice, options=("posterior", "sample")))

    def _blind(self) -> bool:
        return self.allocate_on == "sample"


@dataclass(frozen=True, kw_only=True, repr=False)
class OCBAm(SubsetOCBA):
    """Select the best m, with shares in proportion to ``variance / (mean - c)**2``.

    Parameters
    ----------
    form : "variance", "standard-error" or "two-stage"
        The cut c divides the gap between places m and m + 1 in the ratio of their variances, or
        of their standard errors. "two-stage" is the latter, with shares fixed after the first
        stage. Run sequentially, "standard-error" can stall: it is here for comparison.
    allocate_on : "posterior" or "sample"
        With a prior, which means guide the sampling. The selection always uses posterior means.
    budget, m, n0, variances, prior, batch
        As for `Equal`.

    References
    ----------
    Chen, He, Fu and Lee, "Efficient Simulation Budget Allocation for Selecting an Optimal Subset".
    """

    form: str = "variance"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check(form=partial(checks.choice, options=FORMS))

    def _policy(self, k: int) -> Policy:
        if self.form == "two-stage":
            return ocbam_two_stage, np.zeros(k)
        return ocbam, Shares(np.zeros(k), self.form == "variance")


@dataclass(frozen=True, kw_only=True, repr=False)
class OCBAmPlus(SubsetOCBA):
    """OCBAm+: select the best m with OCBA shares about the system in place m or m + 1.

    Parameters
    ----------
    budget, m, n0, variances, prior, batch, allocate_on
        As for `OCBAm`.

    References
    ----------
    Zhang, Lee, Chew, Xu and Chen, "A Simulation Budget Allocation Procedure for Enhancing the
    Efficiency of Optimal Subset Selection".
    """

    def _policy(self, k: int) -> Policy:
        return ocbam_plus, np.zeros(k)


@dataclass(frozen=True, kw_only=True, repr=False)
class OCBAss(SubsetOCBA):
    """Select the best m: sample the hardest pair, on the side that has had less effort.

    Parameters
    ----------
    budget, m, n0, variances, prior, batch, allocate_on
        As for `OCBAm`.

    References
    ----------
    Gao and Chen, "A Note on the Subset Selection for Simulation Optimization".
    """

    def _policy(self, k: int) -> Policy:
        return ocbass_balance, ()


@dataclass(frozen=True, kw_only=True, repr=False)
class OCBASS(SubsetOCBA):
    """Select the best m: sample the hardest pair, on a side chosen by a coin.

    Parameters
    ----------
    budget, m, n0, variances, prior, batch, allocate_on
        As for `OCBAm`.

    References
    ----------
    Gao and Chen, "A New Budget Allocation Framework for Selecting Top Simulated Designs".
    """

    def _policy(self, k: int) -> Policy:
        return ocbass_coin, ()
