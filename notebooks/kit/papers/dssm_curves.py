"""Comparing estimated PCS curves. Each is indexed by budget, with `pcs`, `pcs_se`, `macroreps`."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from rslib._evaluation.study import Study

from ..claims import Estimate, proportion

Curves = Mapping[str, pd.DataFrame]


def curve_of(study: Study) -> pd.DataFrame:
    assert study.curve is not None
    return study.curve[["pcs", "pcs_se"]].assign(macroreps=study.macroreps).rename_axis("budget")


def at(curve: pd.DataFrame, budget: float) -> Estimate:
    """The PCS at the nearest budget on the curve."""
    row = curve.iloc[np.abs(curve.index.to_numpy() - budget).argmin()]
    return proportion(float(row.pcs), int(row.macroreps))


def average(curve: pd.DataFrame) -> Estimate:
    """The mean PCS over all budgets. The mean standard error bounds its own, at any correlation."""
    return Estimate(float(curve.pcs.mean()), float(curve.pcs_se.mean()))


class Crossing(NamedTuple):
    budget: float  # NaN unless the curves are seen in both orders
    low: float  # -inf if the challenger is never clearly behind
    high: float  # inf if it is never clearly ahead afterwards

    def words(self) -> str:
        low, high = (f"{end:.0f}" if math.isfinite(end) else "open" for end in self[1:])
        return f"{'unclear' if math.isnan(self.budget) else round(self.budget)} [{low}, {high}]"


def crossing(challenger: pd.DataFrame, rival: pd.DataFrame) -> Crossing:
    """Where the challenger overtakes, with a 95% interval, from two independent curves."""
    lead = (challenger.pcs - rival.pcs).dropna()
    z = (lead / np.hypot(challenger.pcs_se, rival.pcs_se)).loc[lead.index].fillna(0)
    split = lead.cumsum().idxmin()  # the budget that best parts "behind" from "ahead"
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


def tidy(panels: Mapping[str, Curves], every: int, name: str = "experiment") -> pd.DataFrame:
    """The curves in one frame, thinned to multiples of `every`."""
    frames = {
        (panel, policy): curve[curve.index % every == 0]
        for panel, curves in panels.items()
        for policy, curve in curves.items()
    }
    return pd.concat(frames, names=[name, "policy"])


def digest(panels: Mapping[str, Curves], budgets: Sequence[int]) -> pd.DataFrame:
    """A few points of each curve as text: the PCS, and its standard error in brackets."""
    rows = {
        (panel, policy): {
            budget: f"{curve.pcs[budget]:.3f} ({curve.pcs_se[budget]:.3f})" for budget in budgets
        }
        for panel, curves in panels.items()
        for policy, curve in curves.items()
    }
    frame = pd.DataFrame.from_dict(rows, orient="index")
    return frame.rename_axis(index=["experiment", "policy"], columns="budget")
