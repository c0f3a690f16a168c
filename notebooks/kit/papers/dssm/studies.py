"""The paper's experiments, and ours on the sampling ratios."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import rslib
from rslib._core.arrays import Floats

from ...claims import Estimate
from ...lab import Case, Contest, Lab
from .curves import Race, lead_at_the_ends
from .rivals import AuthorsPivot, InTurn

SEQUENTIAL, TWO_STAGE = "OCBAm (sequential)", "OCBAm (two-stage)"
IN_TURN, PIVOT = "OCBAm (two-stage, in turn)", "OCBAm+ (author's pivot)"
OTHER_FORM = {IN_TURN: TWO_STAGE, PIVOT: "OCBAm+"}  # the library's, for the first author's
NO_PRIOR, TO_SELECT, LIKE_FOR_LIKE = READINGS = "no prior", "prior to select", "like for like"
RIVALS: dict[str, Any] = {
    "OCBAm": rslib.OCBAm,
    PIVOT: AuthorsPivot,
    "OCBAm+": rslib.OCBAmPlus,
    "OCBAss": rslib.OCBAss,
    "OCBASS": rslib.OCBASS,
}


class Setting(NamedTuple):
    means: Any  # fixed, or a prior to draw them from
    sds: Any
    n0: int
    budget: int


_I = np.arange(1.0, 11)
EXPERIMENTS = {
    "1.1": Setting(_I, _I, 20, 4000),
    "1.2": Setting(_I, 11 - _I, 20, 4000),
    "2": Setting(rslib.NormalPrior([0] * 10, 1), 1, 10, 800),
    "3": Setting(rslib.NormalPrior(_I.tolist(), ((11 - _I) / 20**0.5).tolist()), 11 - _I, 10, 800),
    "4": Setting(rslib.NormalPrior(_I.tolist(), (_I / 10).tolist()), _I, 10, 1500),
}
MOST_RUNS = {NO_PRIOR: 10_000, LIKE_FOR_LIKE: 40_000}  # these are not in the paper's figures
# Where 100,000 runs leave a statement open: up to which budget to look again, how often, at whom.
# Only a rule that ignores its budget can be cut short so, which IN_TURN does not.
CLOSE_CALLS = {
    "1.1": [(4000, 400_000, ["Equal", IN_TURN])],
    "2": [
        (120, 4_000_000, ["DSSm", "OCBASS"]),
        (150, 1_000_000, ["DSSm", "OCBAm", PIVOT, "OCBAss", "OCBASS"]),
        (350, 500_000, [PIVOT, "OCBAss", "OCBASS"]),
    ],
    "3": [(200, 600_000, ["Equal", *RIVALS]), (200, 3_000_000, [PIVOT, "OCBASS"])],
    "4": [
        (205, 4_000_000, ["Equal", "OCBAm", "OCBASS"]),
        (205, 1_000_000, ["Equal", PIVOT, "OCBAss"]),
        (280, 300_000, ["Equal", PIVOT]),
        (750, 1_000_000, ["OCBAss", "OCBASS"]),
    ],
}


def policies(e: str, budget: int, reading: str = TO_SELECT) -> dict[str, rslib.Procedure]:
    prior, _, n0, _ = EXPERIMENTS[e]
    common: dict[str, Any] = {"budget": budget, "m": 3, "n0": n0}
    if not isinstance(prior, rslib.NormalPrior):
        return {
            "DSSm": rslib.DSSm(**common),
            "Equal": rslib.Equal(**common),
            "OCBAm": rslib.OCBAm(form="variance", **common),
            SEQUENTIAL: rslib.OCBAm(form="standard-error", **common),
            IN_TURN: InTurn(**common),
            TWO_STAGE: rslib.OCBAm(form="two-stage", **common),
        }
    theirs: dict[str, Any] = {} if reading == NO_PRIOR else {"prior": prior}
    theirs |= {"allocate_on": "sample"} if reading == TO_SELECT else {}
    return {
        "DSSm": rslib.DSSm(prior=prior, **common),
        "Equal": rslib.Equal(prior=prior, **common),
        **{name: rival(**theirs, **common) for name, rival in RIVALS.items()},
    }


def _compare(lab: Lab, e: str, chosen: Mapping[str, Any], runs: int) -> rslib.Comparison:
    """All studies of an experiment share a stream, so a longer one extends a shorter."""
    problem = rslib.Normal(EXPERIMENTS[e].means, EXPERIMENTS[e].sds)
    return lab.compare({e: Contest(chosen, problem, runs)})[e]


def race(lab: Lab, e: str, macroreps: int, closer: int = 0, reading: str = TO_SELECT) -> Race:
    """An experiment's policies on the same observations; close calls up to `closer` times."""
    runs = min(macroreps, MOST_RUNS.get(reading, macroreps))
    found = [_compare(lab, e, policies(e, EXPERIMENTS[e].budget, reading), runs)]
    for budget, wanted, names in CLOSE_CALLS.get(e, []):
        if (more := min(wanted, closer)) > runs:
            everyone = policies(e, budget, reading)
            found.append(_compare(lab, e, {name: everyone[name] for name in names}, more))
    return Race(found)


def readings(lab: Lab, races: Mapping[str, Race]) -> dict[str, dict[str, Race]]:
    """Experiments 2 to 4 under each reading of who has the prior."""
    return {
        e: {
            r: races[e] if r == TO_SELECT else race(lab, e, races[e].macroreps, reading=r)
            for r in READINGS
        }
        for e in ("2", "3", "4")
    }


def early_losses(lab: Lab, macroreps: int, closer: int) -> dict[str, Estimate]:
    """What each rival's IPCS falls by in Experiment 4, from the first stage to 20 steps later."""
    later = policies("4", 120)
    chosen = {"first stage": policies("4", 100)["Equal"]} | {name: later[name] for name in RIVALS}
    both = _compare(lab, "4", chosen, max(macroreps, min(closer, 3_000_000)))
    return {name: lead_at_the_ends(both, "first stage", name) for name in RIVALS}


def long_runs(
    lab: Lab, problems: Mapping[str, Sequence[Any]], macroreps: int, **shares: Callable[..., Floats]
) -> pd.DataFrame:
    """DSSm's mean shares with known variances, beside other shares. Long runs vary less."""
    cases = {
        (name, T): Case(
            rslib.DSSm(budget=T, m=m, variances=sd**2),
            rslib.Normal(mu, sd),
            max(min(macroreps, 50_000) * 500 // T, 16),
        )
        for name, (mu, sd, m) in problems.items()
        for T in (10**3, 10**4, 10**5, 10**6)[: 3 + (macroreps >= 10_000)]
    }
    frames = {
        (name, T): pd.DataFrame(
            {"share": study.mean_counts / T, "share_se": study.mean_counts_se / T}
            | {column: formula(*problems[name]) for column, formula in shares.items()},
            index=pd.RangeIndex(1, len(study.mean_counts) + 1, name="rank"),
        ).assign(macroreps=study.macroreps)
        for (name, T), study in lab.evaluate(cases).items()
    }
    return pd.concat(frames, names=["problem", "budget"])
