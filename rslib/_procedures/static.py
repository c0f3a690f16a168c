"""Allocations fixed before any output is seen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numba import uint32

from rslib._core import checks
from rslib._core.compiling import compiled
from rslib._core.data import Floats
from rslib._procedures.budget import Belief, most_starving
from rslib._procedures.policy import BudgetPolicy, Policy, TopPolicy


@compiled
def in_turn(belief: Belief, scratch: tuple[()], coin: np.random.Generator) -> int:
    return uint32(uint32(belief.spent[0]) % uint32(belief.n.size))


@compiled
def by_shares(belief: Belief, shares: Floats, coin: np.random.Generator) -> int:
    return most_starving(belief, shares, shares.sum())


@dataclass(frozen=True, kw_only=True, repr=False)
class Equal(TopPolicy):
    """Equal allocation: sample the systems in turn.

    Parameters
    ----------
    budget : int
        Observations to spend, first stage included.
    m : int
        How many systems to select.
    n0 : int
        First-stage observations of each system.
    variances : float or sequence of float, optional
        Known variances of one observation; estimated if omitted.
    prior : NormalPrior, optional
        With a prior, systems are ranked by posterior mean.
    batch : int
        Observations to ask for at a time, to keep parallel workers busy.

    Examples
    --------
    >>> import rslib
    >>> study = rslib.evaluate(Equal(budget=60), rslib.Normal([0, 1, 2], 1), macroreps=10, rng=1)
    >>> study.mean_counts
    array([20., 20., 20.])
    """

    _adaptive = False

    def _policy(self, k: int) -> Policy:
        return in_turn, ()

    def _needs_independence(self) -> str | None:
        return None


@dataclass(frozen=True, kw_only=True, repr=False)
class Static(BudgetPolicy):
    """Sample in fixed proportions, such as those of `rate_optimal`.

    Parameters
    ----------
    shares : sequence of float
        A positive weight for each system.
    budget, n0, variances, batch
        As for `Equal`.

    Examples
    --------
    >>> import rslib
    >>> policy = Static(budget=80, shares=[1, 3])
    >>> rslib.evaluate(policy, rslib.Normal([0, 1], 1), macroreps=10, rng=1).mean_counts
    array([20., 60.])
    """

    shares: Sequence[float]

    _adaptive = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check(shares=checks.positives)

    def _policy(self, k: int) -> Policy:
        return by_shares, checks.per_system("shares", self.shares, k)
