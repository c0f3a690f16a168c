"""The weights behind BIZ: q_i = exp(theta W_i) / Z, where theta = delta / lambda.

theta moves at every stage and with every drop, even if few W_i do. So weights are kept for an
earlier theta, the anchor, for as long as they settle the matter.
"""

from typing import Any, NamedTuple

import numpy as np

from rslib._fast.abreast import all_lanes
from rslib._fast.compiling import compiled
from rslib._fast.data import Data, Floats, Systems
from rslib._fast.lanes import least_of, most_of, sum_of
from rslib._fast.numerics import FAINT, decay, greater, lesser, quick_exp
from rslib._fast.pacing import SHRINKAGE, Pool
from rslib._fast.slots import rows_for

Moments = tuple[float, float, float, float, float, float]  # the sums of weight * (log weight)^j


class Odds(NamedTuple):
    delta: float
    confidence: float  # P at the start
    c: float  # a system goes when its q is at most this
    span: float  # log(1 / c)
    pool: Pool
    weight: Floats  # [slot]: exp(anchor * (W_i - centre))
    now: Any  # one record of SCALARS; least and most bound the survivors' weights


SCALARS = np.dtype(
    [(name, float) for name in ("p", "anchor", "centre", "total", "peak", "least", "most")]
)


@compiled
def exponent(odds: Odds) -> float:
    """theta, kept finite."""
    return lesser(odds.delta * odds.pool.now[0].observations / odds.pool.now[0].variances, 1e300)


@compiled
def weigh_all(data: Data, odds: Odds) -> None:
    """Anchor at the present theta, and centre on the leader's mean so that nothing overflows."""
    now, theta, rows = odds.now[0], exponent(odds), rows_for(data.alive[0])
    means, weights = all_lanes(odds.pool.slots.mean), all_lanes(odds.weight)
    high, low, total = -np.inf, np.inf, 0.0
    for row in range(rows):
        high, low = greater(means[row], high), lesser(means[row], low)
    leader = most_of(high)
    for row in range(rows):
        weights[row] = weight = decay(theta * (means[row] - leader))
        total += weight
    now.anchor, now.centre, now.most = theta, leader, 1.0
    now.least = quick_exp(theta * (least_of(low) - leader))
    now.total = now.peak = sum_of(total)


@compiled
def weigh(data: Data, odds: Odds, systems: Systems) -> None:
    """Bring just these systems' weights up to date, at the same anchor."""
    now = odds.now[0]
    anchor, centre, change, least, most = now.anchor, now.centre, 0.0, now.least, now.most
    for i in systems:
        slot, weight = odds.pool.slots.slot[i], quick_exp(anchor * (data.mean[i] - centre))
        change, odds.weight[slot] = change + (weight - odds.weight[slot]), weight
        least, most = lesser(least, weight), greater(most, weight)
    now.total, now.least, now.most = now.total + change, least, most
    now.peak = greater(now.peak, now.total)


@compiled
def surely_goes_on(odds: Odds) -> bool:
    """Whether min q > c and max q < P, whatever the move from the anchor to theta has done.

    If min q > c at the anchor, no ratio of weights exceeds 1 / c. The move raises ratios to the
    power theta / anchor, and so changes none by a factor of more than exp(shift).
    """
    now = odds.now[0]
    shift = abs(exponent(odds) / now.anchor - 1) * odds.span
    factor = 1 + shift + shift**2  # at least exp(shift), for a shift below 1
    return (
        shift < 1
        and now.total > SHRINKAGE * now.peak
        and now.least > factor * odds.c * now.total
        and now.p * (now.total - now.most) > factor * (1 - now.p) * now.most
    )


@compiled
def log_weight(odds: Odds, mean: float) -> float:
    return greater(odds.now[0].anchor * (mean - odds.now[0].centre), FAINT)


@compiled
def plus(m: Moments, w: float, x: float) -> Moments:
    """The moments with w x^j added; a tuple, so that they stay in registers."""
    wx, x2, x4 = w * x, x * x, (x * x) * (x * x)
    return m[0] + w, m[1] + wx, m[2] + w * x2, m[3] + wx * x2, m[4] + w * x4, m[5] + wx * x4


@compiled
def moments_of(data: Data, odds: Odds) -> Moments:
    means, weights = all_lanes(odds.pool.slots.mean), all_lanes(odds.weight)
    zero = 0 * weights[0]
    m = zero, zero, zero, zero, zero, zero
    for row in range(rows_for(data.alive[0])):
        m = plus(m, weights[row], log_weight(odds, means[row]))
    return sum_of(m[0]), sum_of(m[1]), sum_of(m[2]), sum_of(m[3]), sum_of(m[4]), sum_of(m[5])


@compiled
def within_reach(odds: Odds, lowest_mean: float) -> bool:
    """Whether `total_at_theta` is good to 1e-10."""
    extent = greater(-log_weight(odds, lowest_mean), 1.0)
    return abs(exponent(odds) / odds.now[0].anchor - 1) * extent <= 0.06


@compiled
def total_at_theta(odds: Odds, m: Moments) -> float:
    """Z, by its Taylor series about the anchor: a stage may drop thousands, each moving theta."""
    e = exponent(odds) / odds.now[0].anchor - 1
    higher = m[3] * (1 / 6) + e * (m[4] * (1 / 24) + e * m[5] * (1 / 120))
    return m[0] + e * (m[1] + e * (m[2] / 2 + e * higher))
