"""DSSm: the one-step look-ahead for the best m systems (Zhang, Peng, Zhang and Zhou)."""

from dataclasses import dataclass

import numpy as np

from rslib._core.compiling import compiled
from rslib._core.lanes import where
from rslib._core.numerics import greater, lesser
from rslib._procedures.budget import Belief, branch_free, posterior_variance
from rslib._procedures.policy import Policy, TopPolicy


@compiled
def separation(belief: Belief, i: int, j: int) -> float:
    """The squared distance d^2 of a pair from a tie."""
    return (belief.mean[i] - belief.mean[j]) ** 2 / (belief.v[i] + belief.v[j])


@compiled
def critical_pair(belief: Belief) -> tuple[int, int]:
    """The least separated pair (a, b), with a among the best m and b outside them."""
    order, m = belief.order, belief.m
    a, b, least = order[0], order[m], np.inf
    for row in range(m):
        for column in range(m, order.size):
            i, j = order[row], order[column]
            d2 = separation(belief, i, j)
            a, b, least = where(d2 < least, i, a), where(d2 < least, j, b), lesser(d2, least)
    return a, b


@branch_free
@compiled
def dssm(belief: Belief, scratch: tuple[()], coin: np.random.Generator) -> int:
    """Rule (4). Only a member of the critical pair can raise the least separation.

    Pairs with neither member bound both values alike, so they are left out. Where they are what
    binds, (4) has a tie, and this breaks it in favour of the pairs that can be helped.
    """
    a, b = critical_pair(belief)
    v_a = posterior_variance(belief, a, belief.n[a] + 1)
    v_b = posterior_variance(belief, b, belief.n[b] + 1)
    order, mean, v = belief.order, belief.mean, belief.v
    noise_a = noise_b = 0.0  # the greatest 1 / d^2 after sampling a, and after sampling b
    for place in range(belief.m, order.size):
        j = order[place]
        closeness = 1 / (mean[a] - mean[j]) ** 2
        noise_a = greater(noise_a, closeness * (v_a + v[j]))
        noise_b = greater(noise_b, closeness * (v[a] + where(j == b, v_b, v[j])))
    for place in range(belief.m):
        i = order[place]
        closeness = 1 / (mean[i] - mean[b]) ** 2
        noise_a = greater(noise_a, closeness * (where(i == a, v_a, v[i]) + v[b]))
        noise_b = greater(noise_b, closeness * (v[i] + v_b))
    return where(noise_a <= noise_b, a, b)


@dataclass(frozen=True, kw_only=True, repr=False)
class DSSm(TopPolicy):
    """Select the best m by always sampling where the hardest comparison gains most.

    Each observation maximises, one step ahead, the least of ``(mean_i - mean_j)**2 / (v_i + v_j)``
    over i among the best m and j outside, where v is the posterior variance.

    Parameters
    ----------
    budget, m, n0, variances, prior, batch
        As for `Equal`.

    References
    ----------
    Zhang, Peng, Zhang and Zhou, "Dynamic Sampling Policy for Subset Selection".

    Examples
    --------
    >>> import rslib
    >>> problem = rslib.Normal([0, 1, 2, 3], 2)
    >>> rslib.evaluate(DSSm(budget=400, m=2), problem, macroreps=1000, rng=1).pcs > 0.99
    True
    """

    def _policy(self, k: int) -> Policy:
        return dssm, ()
