"""PCS curves and their paired differences: frames by budget, with `pcs`, `pcs_se`, `macroreps`."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from rslib import Comparison

from ...claims import Estimate


class Race:
    """A comparison of all policies, and then any that look at a few of them with more runs."""

    def __init__(self, comparisons: Sequence[Comparison]) -> None:
        self.comparisons = list(comparisons)
        self.curves = {
            name: study.curve[["pcs", "pcs_se"]]
            .assign(macroreps=study.macroreps)
            .rename_axis("budget")
            for name, study in comparisons[0].studies.items()
            if study.curve is not None
        }
        self.budgets, self.macroreps = self.curves["DSSm"].index, _runs(comparisons[0])

    def lead(self, a: str, b: str) -> pd.DataFrame:
        """The PCS of a less that of b, from the most runs that there are at each budget."""
        frames = [
            paired(both, a, b)
            for both in sorted(self.comparisons, key=_runs, reverse=True)
            if {a, b} <= both.studies.keys()
        ]
        return reduce(pd.DataFrame.combine_first, frames).sort_index()


def _runs(both: Comparison) -> int:
    return next(iter(both.studies.values())).macroreps


def paired(both: Comparison, a: str, b: str) -> pd.DataFrame:
    """As `claims.lead`, at every budget."""
    rows, n = both.difference(a, b).rename_axis("budget"), _runs(both)
    return rows.assign(pcs_se=np.hypot(rows.pcs_se, math.sqrt(2) / n), macroreps=n)


def lead_at_the_ends(both: Comparison, a: str, b: str) -> Estimate:
    """As `claims.lead`, for policies that stop at different budgets."""
    one, other, n = both.studies[a], both.studies[b], _runs(both)
    both_wrong = one._sums.together[list(both.studies).index(b), -2]
    lead, apart = one.pcs - other.pcs, n * (2 - one.pcs - other.pcs) - 2 * both_wrong
    return Estimate(lead, math.sqrt(apart + 2 - n * lead**2) / n)


def at(curve: pd.DataFrame, budget: int | None) -> Estimate:
    """The value at a budget, or else the mean over all, whose error the mean error bounds."""
    row = curve.mean() if budget is None else curve.loc[budget]
    return Estimate(float(row.pcs), float(row.pcs_se))


class Crossing(NamedTuple):
    budget: float  # NaN unless the curves are seen in both orders
    low: float  # -inf if the challenger is never clearly behind
    high: float  # inf if it is never clearly ahead afterwards

    def words(self) -> str:
        if not math.isnan(self.budget):
            return f"{self.budget:.0f} [{self.low:.0f}, {self.high:.0f}]"
        if math.isfinite(self.high):
            return f"before {self.high:.0f}, if at all"
        return f"after {self.low:.0f}, if at all" if math.isfinite(self.low) else "unclear"


def crossing(lead: pd.DataFrame) -> Crossing:
    """Where a challenger's lead turns from below 0 to above, with a 95% interval."""
    z = lead.pcs / lead.pcs_se
    split = lead.pcs.cumsum().idxmin()  # the budget that best parts "behind" from "ahead"
    before, after = z.loc[:split], z.loc[split:]
    # The extreme of many looks needs a stricter test than one look does.
    behind, ahead = before.min() < -3, after.max() > 3
    first = before.idxmin() if behind else z.index[0]
    last = after.idxmax() if ahead else z.index[-1]
    between = z.loc[first:last]
    # Step in from each side for as long as the order of the curves is beyond doubt.
    low = between.index[(between < -1.96).cummin()].max() if behind else -math.inf
    high = between.index[(between > 1.96)[::-1].cummin()[::-1]].min() if ahead else math.inf
    return Crossing(float(split) if behind and ahead else math.nan, float(low), float(high))


def tidy(race: Race, base: str, every: int = 1) -> pd.DataFrame:
    """The curves, and their leads over `base`, in one frame thinned to multiples of `every`."""
    frames = {}
    for policy, curve in race.curves.items():
        lead = paired(race.comparisons[0], policy, base)
        whole = curve.assign(lead=lead.pcs, lead_se=lead.pcs_se, over=base)
        frames[policy] = whole[curve.index % every == 0]
    return pd.concat(frames, names=["policy"])


def digest(races: Mapping[str, Race], budgets: Sequence[int]) -> pd.DataFrame:
    """A few points of each curve as text: the PCS, and its standard error in brackets."""
    rows = {
        (panel, policy): {T: f"{curve.pcs[T]:.3f} ({curve.pcs_se[T]:.3f})" for T in budgets}
        for panel, race in races.items()
        for policy, curve in race.curves.items()
    }
    frame = pd.DataFrame.from_dict(rows, orient="index")
    return frame.rename_axis(index=["experiment", "policy"], columns="budget")
