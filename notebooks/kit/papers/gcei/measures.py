"""From studies to the paper's four measures, their paired differences, and crossings."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from rslib import Comparison, Study
from rslib._core.arrays import Ints

from ...claims import Estimate, lead, proportion

MEASURES = {
    "pics": "PICS",
    "best_share": "best system's share",
    "gap": "mean optimality gap",
    "gap_sd": "standard deviation of the gap",
}


def grid(first: int, last: int) -> Ints:
    """Totals at which to keep a curve: evenly spread, with more where it starts and moves fast."""
    totals = np.append(np.linspace(first, last, 100), np.geomspace(first, last, 40))
    return np.unique(totals.round().astype(np.int64))


def curves(
    studies: Mapping[str, Study], totals: Sequence[int] | Ints | None = None
) -> pd.DataFrame:
    """The four measures with their standard errors, by policy and by replications spent."""
    frames = {}
    for policy, study in studies.items():
        assert (curve := study.curve) is not None
        if totals is None:
            # A very long curve is recorded with gaps, so the grid counts its rows.
            first = int(curve.index[0])
            curve = curve.iloc[grid(first, first + len(curve) - 1) - first]
        else:
            curve = curve.loc[totals]
        curve = curve.rename(columns={"pcs": "pics", "pcs_se": "pics_se"})
        frames[policy] = curve.assign(pics=1 - curve.pics, macroreps=study.macroreps)
    return pd.concat(frames, names=["policy", "t"])


def brief(data: pd.DataFrame, columns: Sequence[str] = tuple(MEASURES)) -> pd.DataFrame:
    """Each estimate as text, with its standard error in brackets."""
    pairs = {name: zip(data[name], data[f"{name}_se"], strict=True) for name in columns}
    text = {name: [f"{x:.3f} ({se:.3f})" for x, se in pair] for name, pair in pairs.items()}
    return pd.DataFrame(text, index=data.index)


def at(study: Study, measure: str, t: int | None = None) -> Estimate:
    """A measure after t replications, or at the end."""
    assert study.curve is not None
    row = study.curve.iloc[-1] if t is None else study.curve.loc[t]
    if measure == "pics":
        return proportion(1 - row.pcs, study.macroreps)
    return Estimate(row[measure], row[f"{measure}_se"])


def difference(both: Comparison, one: str, other: str, measure: str, unit: float) -> Estimate:
    """One policy's measure less another's, at the end. Gaps are in `unit`s, the smallest gap.

    A run in which both are wrong costs each at least one unit. That bounds the covariance of
    their gaps from below, and so the error from above. Under slippage the bound is exact.
    Shares are taken as independent.
    """
    if measure == "best_share":
        return at(both.studies[one], measure) - at(both.studies[other], measure)
    pics, pair = lead(both, other, one), [both.studies[one], both.studies[other]]
    if measure == "pics":
        return pics
    n, (p, q) = pair[0].macroreps, (1 - study.pcs for study in pair)
    a, b = (at(study, measure) / Estimate(unit) for study in pair)
    mean, sd = (np.array([at(s, name).value / unit for s in pair]) for name in ("gap", "gap_sd"))
    if not sd.all():  # With no wrong run, the spread is unknown.
        return Estimate(a.value - b.value, math.nan)
    both_wrong = max((p + q - n * pics.se**2 - pics.value**2) / 2, 0)
    # A run with gap g moves the mean by g, and the sd by (g^2 - 2 g mean) / (2 sd).
    least, average = np.ones(2), mean
    if measure == "gap_sd":
        least, average = (1 - 2 * mean) / (2 * sd), (sd**2 - mean**2) / (2 * sd)
    if (least <= 0).any():
        return Estimate(a.value - b.value, a.se + b.se)
    covariance = (both_wrong * least.prod() - average.prod()) / n
    return Estimate(a.value - b.value, math.sqrt(max(a.se**2 + b.se**2 - 2 * covariance, 0)))


def crossing(value: pd.Series, se: pd.Series) -> Estimate:
    """Where a curve that is clearly above 0 falls through it, or NaN unless it ends clearly below.

    The 95% interval covers every later total at which the curve's own interval holds 0.
    """
    above, below = value > 1.96 * se, value < -1.96 * se
    if not (above.any() and below.iloc[-1]):
        return Estimate(math.nan, math.nan)
    later = value.index[value.index >= (value - 1.96 * se).idxmax()]
    first, last = later[~above[later]][0], later[~below[later]][-1]
    t = (later[value[later] <= 0][0] + later[value[later] > 0][-1]) / 2
    return Estimate(t, max(abs(t - first), abs(last - t)) / 1.96)
