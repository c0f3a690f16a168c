"""Top-two Thompson sampling, with the challenger drawn exactly and without a long loop."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rslib._core import checks
from rslib._core.compiling import compiled
from rslib._core.data import Floats
from rslib._core.numerics import log_normal_tail
from rslib._procedures.budget import Belief
from rslib._procedures.policy import BudgetPolicy, Policy

PLAIN_REDRAWS = 3


class TopTwo(NamedTuple):
    beta: float
    cumulative: Floats  # scratch


@compiled
def thompson(belief: Belief, coin: np.random.Generator) -> int:
    """The best system in one draw of all true means from the posterior."""
    leader, largest = 0, -np.inf
    for i in range(belief.mean.size):
        theta = belief.mean[i] + math.sqrt(belief.v[i]) * coin.standard_normal()
        if theta > largest:
            leader, largest = i, theta
    return leader


@compiled
def normal_above(a: float, coin: np.random.Generator) -> float:
    """A standard normal variate, given that it exceeds a. In the tail, by Marsaglia's method."""
    if not a < 1e150:  # its square would overflow, and no draw be accepted
        return a
    while True:
        if a < 0.6:
            z = coin.standard_normal()
            if z > a:
                return z
        else:
            z = math.sqrt(a**2 + 2 * coin.standard_exponential())
            if coin.random() * z <= a:
                return z


@compiled
def lead(belief: Belief, leader: int, j: int) -> float:
    """How many standard deviations theta_j - theta_leader must rise to be positive."""
    return (belief.mean[leader] - belief.mean[j]) / math.sqrt(belief.v[leader] + belief.v[j])


@compiled
def weigh_rivals(belief: Belief, leader: int, cumulative: Floats) -> None:
    """Cumulative weights in proportion to P(theta_j > theta_leader)."""
    least = np.inf
    for j in range(cumulative.size):
        cumulative[j] = np.inf if j == leader else lead(belief, leader, j)
        least = min(least, cumulative[j])
    total, log_largest = 0.0, log_normal_tail(least)
    for j in range(cumulative.size):
        if least < 20:
            total += math.erfc(cumulative[j] / math.sqrt(2))
        elif j != leader:
            total += math.exp(log_normal_tail(cumulative[j]) - log_largest)
        cumulative[j] = total


@compiled
def challenger(belief: Belief, leader: int, cumulative: Floats, coin: np.random.Generator) -> int:
    """The best system in a posterior draw, given that it is not the leader.

    Pick a rival j, draw given that it beats the leader, and accept if it beats the rest too.
    That takes at most k - 1 tries on average.
    """
    mean, v = belief.mean, belief.v
    weigh_rivals(belief, leader, cumulative)
    while True:
        j, u = 0, coin.random() * cumulative[-1]
        while j + 1 < mean.size and cumulative[j] <= u:
            j += 1
        both = v[j] + v[leader]
        theta = mean[j] + v[j] / math.sqrt(both) * normal_above(lead(belief, leader, j), coin)
        theta += math.sqrt(v[j] * v[leader] / both) * coin.standard_normal()
        for i in belief.order:
            if (
                i != j
                and i != leader
                and mean[i] + math.sqrt(v[i]) * coin.standard_normal() > theta
            ):
                break
        else:
            return j


@compiled
def ttts(belief: Belief, top_two: TopTwo, coin: np.random.Generator) -> int:
    leader = thompson(belief, coin)
    if coin.random() < top_two.beta:
        return leader
    # While the race is open, plain redraws are cheaper; they leave the law as it is.
    if leader != belief.order[0] or lead(belief, leader, belief.order[1]) < 1:
        for _ in range(PLAIN_REDRAWS):
            other = thompson(belief, coin)
            if other != leader:
                return other
    return challenger(belief, leader, top_two.cumulative, coin)


@dataclass(frozen=True, kw_only=True, repr=False)
class TTTS(BudgetPolicy):
    """Top-two Thompson sampling: sample the winner of a posterior draw, or else its challenger.

    Parameters
    ----------
    beta : float
        The chance of sampling the winner, and so the best system's share in the long run.
    budget, n0, variances, batch
        As for `Equal`.

    References
    ----------
    Russo, "Simple Bayesian Algorithms for Best-Arm Identification".
    """

    beta: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check(beta=checks.probability)

    def _policy(self, k: int) -> Policy:
        return ttts, TopTwo(self.beta, np.zeros(k))
