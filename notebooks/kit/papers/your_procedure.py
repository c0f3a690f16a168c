"""Tables and findings for the notebook on writing a procedure."""

from collections.abc import Mapping

import pandas as pd

from rslib import Comparison

from .. import claims
from ..lab import Lab


def _standing(lead: claims.Estimate) -> str:
    low, high = lead.interval(1.96)
    return "is ahead of" if low > 0 else "is behind" if high < 0 else "cannot be told from"


def _against(both: Comparison, one: str, other: str) -> str:
    lead = claims.lead(both, one, other)
    return f"{_standing(lead)} {other} ({lead.value:+.3f} ± {1.96 * lead.se:.3f})"


def findings(best: Comparison, subset: Comparison, stopping: Comparison, aim: float) -> list[str]:
    doubling = stopping.studies["Doubling"]
    low, high = doubling.pcs_interval()
    fares = "misses" if high < aim else "keeps" if low >= aim else "is near"
    ratio = claims.cost_ratio(stopping, "Doubling", "DK3")
    return [
        f"On a problem of the gCEI paper, the final PCS of our policy, Overlap, "
        f"{_against(best, 'Overlap', 'gCEI')} and {_against(best, 'Overlap', 'DSSm')}.",
        "On a problem of the DSSm paper, with a first stage of two, it "
        f"{_against(subset, 'Overlap', 'DSSm')} and "
        f"{_against(subset, 'Overlap', 'Equal')}.",
        f"Our elimination rule, Doubling, {fares} its aim of {aim:g}, with a PCS of {low:.3f} to "
        f"{high:.3f}. It takes {ratio.value:.2f} ± {1.96 * ratio.se:.2f} times the observations of "
        "DK3. All intervals are at 95%.",
    ]


def report(lab: Lab, comparisons: Mapping[str, Comparison]) -> None:
    """For a sweep: the lead of Overlap over each of the papers' policies."""
    for problem, both in comparisons.items():
        for rival in (name for name in ("gCEI", "DSSm") if name in both.studies):
            lead = claims.lead(both, "Overlap", rival)
            lab.report_estimates(f"{rival} ({problem})", lead_of_Overlap=lead)


def counted(both: Comparison) -> pd.DataFrame:
    """The table of a comparison, as a figure's data."""
    return both.table.assign(macroreps=[study.macroreps for study in both.studies.values()])
