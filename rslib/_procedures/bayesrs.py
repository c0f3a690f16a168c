"""Görder and Kolonko's BayesRS: any set of ranks, under common random numbers."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby, pairwise, product
from typing import Any, NamedTuple

import numpy as np

from rslib._core import checks
from rslib._core.compiling import compiled
from rslib._core.contract import Frame, Plan, Promise, first_stage
from rslib._core.data import PATIENCE, Data, Floats, Systems, every_system, request_each
from rslib._core.numerics import student_tail
from rslib._core.ranking import rank
from rslib._procedures.elimination import IndifferenceZone, none_has_varied
from rslib._procedures.monotone import (
    Posterior,
    forget,
    joint_posterior,
    marginal_posterior,
    new_posterior,
)

MAX_SYSTEMS = 200  # the running sums take k^3 numbers
ALLOCATIONS = ("dpw", "greedy-ocba", "equal")
DPW, GREEDY_OCBA, EQUAL = range(3)


class State(NamedTuple):
    delta: float
    alpha: float
    n0: int
    batch: int
    allocation: int
    joint: bool
    early_stop: bool
    post: Posterior
    pairs: Systems  # [pair]: a better place and a worse one
    doubt: Floats  # [pair]: one less the dominance probability
    weights: Floats
    by_remainder: Systems


def required_pairs(k: int, ranks: Sequence[int], ordered: bool) -> list[tuple[int, int]]:
    """The relation rho_AB, as pairs of places from 0: each run of ranks against the next.

    A run is a stretch of selected or of unselected ranks; if ordered, each selected one is a run.
    """

    def kind(place: int) -> int:
        return 0 if place + 1 not in ranks else place + 1 if ordered else 1

    runs = [list(run) for _, run in groupby(range(k), kind)]
    return [pair for better, worse in pairwise(runs) for pair in product(better, worse)]


@compiled
def doubt(state: State, i: int, j: int, df: float, shrink: float) -> float:
    """1 - p_ij of (2.19): the chance that j beats i by more than delta, its scale^2 shrunk."""
    nu, scale = state.post.nu, state.post.scale
    spread = shrink * (scale[i, i] + scale[j, j] - 2 * scale[i, j])
    if spread <= 0:
        return 0.0
    return student_tail(df, (nu[i] - nu[j] + state.delta) / math.sqrt(spread))


@compiled
def lower_bound(data: Data, state: State) -> float:
    """The Bonferroni bound (3.7) on the posterior probability of a correct selection."""
    bound, df = 1.0, data.n[state.post.by_count[-1]] - 1.0
    for pair in range(len(state.pairs)):
        i, j = data.order[state.pairs[pair, 0]], data.order[state.pairs[pair, 1]]
        state.doubt[pair] = doubt(state, i, j, df, 1.0)
        bound -= state.doubt[pair]
    return bound


@compiled
def dpw_weights(data: Data, state: State) -> None:
    """(5.4): a system's greatest doubt times its part of that pair's variance."""
    scale = state.post.scale
    for pair in range(len(state.pairs)):
        if state.doubt[pair] > state.alpha / len(state.pairs):
            i, j = data.order[state.pairs[pair, 0]], data.order[state.pairs[pair, 1]]
            for l in (i, j):
                weight = state.doubt[pair] * scale[l, l] / (scale[i, i] + scale[j, j])
                state.weights[l] = max(state.weights[l], weight)


@compiled
def greedy_ocba_weights(data: Data, state: State) -> None:
    """(5.2): the doubt that would go if a system had the whole batch.

    Gamma_ij of (5.1) is the pair's present squared scale, times the factor `shrink`.
    """
    scale, b, by_count = state.post.scale, state.batch, state.post.by_count
    fewest = data.n[by_count[-1]]
    for pair in range(len(state.pairs)):
        if state.doubt[pair] > 1e-12 * state.alpha:
            i, j = data.order[state.pairs[pair, 0]], data.order[state.pairs[pair, 1]]
            for l in (i, j):
                shrink = 1 - scale[l, l] / (scale[i, i] + scale[j, j]) * b / (data.n[l] + b)
                alone_last = data.n[l] < data.n[by_count[-2]]
                df = fewest - 1.0 + b * alone_last
                state.weights[l] += max(state.doubt[pair] - doubt(state, i, j, df, shrink), 0.0)


@compiled
def apportion(data: Data, state: State) -> int:
    """(5.3): one observation each, and the rest by weight and then by largest remainder."""
    k, weights, total = data.n.size, state.weights, 0.0
    for weight in weights:
        total += weight
    left = spare = state.batch - k
    for i in range(k):
        quota = spare * weights[i] / total if total > 0 else spare / k
        data.queue[i], data.repeats[i] = i, 1 + int(quota)
        weights[i] = quota - int(quota) if total > 0 else -data.n[i]
        left -= int(quota)
    rank(state.by_remainder, weights)
    for i in state.by_remainder[:left]:
        data.repeats[i] += 1
    return k


@compiled
def bayesrs_step(data: Data, state: State, coin: np.random.Generator) -> int:
    if data.spent[0] == 0:
        forget(state.post)
        return request_each(data, 2 if state.early_stop else state.n0)
    if state.joint:
        joint_posterior(data, state.post)
    else:
        marginal_posterior(data, state.post)
    rank(data.order, state.post.nu)
    fewest = data.n[state.post.by_count[-1]]
    too_soon = fewest < PATIENCE and none_has_varied(data)
    if lower_bound(data, state) >= 1 - state.alpha and not too_soon:
        return 0
    if fewest < state.n0:
        return request_each(data, 1)
    state.weights[:] = 0.0
    if state.allocation == DPW:
        dpw_weights(data, state)
    elif state.allocation == GREEDY_OCBA:
        greedy_ocba_weights(data, state)
    return apportion(data, state)


def checked_ranks(name: str, ranks: Any) -> tuple[int, ...]:
    expected = "a collection of different ranks, such as (1,) or range(1, 4)"
    if isinstance(ranks, str) or not isinstance(ranks, Collection):
        raise TypeError(checks.complaint(name, ranks, expected))
    places = sorted(checks.count(f"each of {name}", rank, most=MAX_SYSTEMS) for rank in ranks)
    if not places or len(set(places)) < len(places):
        raise ValueError(checks.complaint(name, ranks, expected))
    return tuple(places)


@dataclass(frozen=True, kw_only=True, repr=False)
class BayesRS(IndifferenceZone):
    """Select any set of ranks, sampling in batches until the posterior is confident.

    The posterior of the means is an approximate Student law that learns the correlations, so
    common random numbers are allowed and help. The run stops when a Bonferroni bound on the
    posterior probability of a selection correct to within delta reaches 1 - alpha.

    Parameters
    ----------
    delta, alpha : float
        As for `DK1`.
    ranks : collection of int
        The ranks to select; 1 is the best. The best three are ``(1, 2, 3)``.
    ordered : bool
        Whether the selected systems must also be in the right order.
    allocation : "dpw", "greedy-ocba" or "equal"
        How a batch is shared out.
    posterior : "full" or "marginal"
        "marginal" ignores correlation.
    n0 : int, optional
        First-stage observations of each system: by default ``max(k, 20)``, and at least k for the
        full posterior.
    batch : int, optional
        Observations per iteration, one for each system included: by default 10 k.
    early_stop : bool
        Whether the run may also stop within the first stage, from two observations each.

    References
    ----------
    Görder and Kolonko, "Ranking and Selection: A New Sequential Bayesian Procedure for Use with
    Common Random Numbers".

    Examples
    --------
    >>> import rslib
    >>> problem = rslib.Normal([0, 1, 2], cov=[[4, 3, 3], [3, 4, 3], [3, 3, 4]])
    >>> procedure = BayesRS(delta=0.1, alpha=0.05, ranks=(1, 2), ordered=True)
    >>> rslib.evaluate(procedure, problem, macroreps=200, rng=1).pcs > 0.95
    True
    """

    ranks: Sequence[int] = (1,)
    ordered: bool = False
    allocation: str = "dpw"
    posterior: str = "full"
    n0: int | None = None
    batch: int | None = None
    early_stop: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check(
            ranks=checked_ranks,
            ordered=checks.flag,
            allocation=partial(checks.choice, options=ALLOCATIONS),
            posterior=partial(checks.choice, options=("full", "marginal")),
            n0=checks.optional(first_stage),
            batch=checks.optional(checks.count),
            early_stop=checks.flag,
        )

    def _plan(self, k: int, frame: Frame) -> Plan:
        self._limit_systems(k, MAX_SYSTEMS)
        joint, n0, batch = self.posterior == "full", self.n0 or max(k, 20), self.batch or 10 * k
        pairs = required_pairs(k, self.ranks, self.ordered)
        if self.ranks[-1] > k or not pairs:
            expected = f"within 1 to {k}, and leave out at least one unless ordered"
            raise ValueError(checks.complaint("ranks", self.ranks, expected))
        for name, value in (("batch", batch), ("n0", n0 if joint else k)):
            if value < k:
                raise ValueError(checks.complaint(name, value, f"at least the {k} systems"))
        state = State(
            delta=self.delta,
            alpha=self.alpha,
            n0=n0,
            batch=batch,
            allocation=ALLOCATIONS.index(self.allocation),
            joint=joint,
            early_stop=self.early_stop,
            post=new_posterior(k, joint),
            pairs=np.array(pairs, np.uint32),
            doubt=np.zeros(len(pairs)),
            weights=np.zeros(k),
            by_remainder=every_system(k),
        )
        history = None if joint else 0
        return Plan(bayesrs_step, state, tuple(self.ranks), self.ordered, history=history)

    def _promise(self) -> Promise:
        return Promise(
            "Bayesian",
            f"if outputs are normal, the approximate posterior probability that the selection is "
            f"right to within {self.delta:g} is at least {1 - self.alpha:.10g}. This is no "
            "guarantee of how often repeated runs are right.",
        )

    def _needs_independence(self) -> str | None:
        return None if self.posterior == "full" else super()._needs_independence()
