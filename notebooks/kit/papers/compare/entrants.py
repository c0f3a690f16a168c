"""Each procedure by its label, set up for a problem."""

from typing import Any

import pandas as pd

import rslib

from .problems import Problem, slippage

CONFIDENT = "KN-UNK", "KN++", "DK2", "DK3", "BIZ-UNK", "BayesRS"
INFORMED = "KN", "BIZ", "DK1"  # told the true variances
POLICIES = "gCEI", "TTTS", "AOMAP", "mCEI", "OCBA", "DSSm", "Equal"
SUBSET_POLICIES = "OCBAm", "OCBAss", "OCBASS"
IN_PYTHON = "TwoStage", "Halving"
YOURS = "Yours"

_BY_LEVEL: dict[str, Any] = {"KN-UNK": rslib.KN, "KN++": rslib.KNPlusPlus, "BIZ-UNK": rslib.BIZ}
_BY_LEVEL |= {"DK2": rslib.DK2, "DK3": rslib.DK3}
_BY_BUDGET = {"gCEI": "GCEI", "mCEI": "MCEI", "OCBAm+": "OCBAmPlus"}  # where the class differs


def entrant(label: str, p: Problem, alpha: float) -> rslib.Procedure | None:
    """None where the procedure does not apply to the problem."""
    k, known = len(p.means), [sd**2 for sd in p.sds]
    aim: dict[str, Any] = {"delta": p.delta, "alpha": alpha}
    match label:
        case _ if label in _BY_LEVEL:
            return _BY_LEVEL[label](**aim, n0=p.n0)
        case "BayesRS":
            return rslib.BayesRS(**aim, n0=max(p.n0, k), ranks=range(1, p.m + 1))
        case "TwoStage":
            return rslib.TwoStage(**aim, n0=p.n0, paired=bool(p.correlation))
        case "KN" | "BIZ" | "DK1" | "Static" if p.outputs != "normal":
            return None
        case "KN" | "BIZ":
            return getattr(rslib, label)(**aim, variances=known)
        case "DK1":
            return rslib.DK1(**aim, variance=known[0]) if len(set(known)) == 1 else None
        case "Static" if not p.lead():
            return None
        case "Static":
            shares = rslib.rate_optimal(p.merits(), p.sds).tolist()
            return rslib.Static(shares=shares, budget=p.budget, n0=p.n0)
        case "Halving":
            return rslib.Halving(budget=p.budget) if p.budget >= k * (k - 1).bit_length() else None
    subset = {"m": p.m} if p.m > 1 else {}
    return getattr(rslib, _BY_BUDGET.get(label, label))(budget=p.budget, n0=p.n0, **subset)


def promises() -> pd.Series:
    """What each procedure declares of itself."""
    kinds: dict[tuple[str, str], list[str]] = {}
    for label in (*CONFIDENT, *INFORMED, *IN_PYTHON, *POLICIES, *SUBSET_POLICIES, "PLUCK"):
        problem = slippage(correlation=0.5)
        assert (procedure := entrant(label, problem, 0.05))
        common = "yes" if procedure.allows_crn else "no"
        kinds.setdefault((procedure.promise[0], common), []).append(label)
    table = pd.Series({kind: ", ".join(labels) for kind, labels in kinds.items()})
    return table.rename("procedures").rename_axis(["promise", "common random numbers"]).sort_index()
