"""The figures and tables of the DSSm notebook, with their captions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import rslib
from rslib._core.arrays import Floats

from ... import show
from ...lab import Lab
from . import drawings
from .curves import Race, crossing, digest, tidy
from .published import crossings, noise
from .studies import IN_TURN, OTHER_FORM, PIVOT, RIVALS, SEQUENTIAL, TWO_STAGE

# For each experiment: its title; and its close-up's base, last budget and omissions.
_PANELS = {
    "1.1": (r"(a) Experiment 1.1: $\sigma_i = i$", IN_TURN, 2500, ["DSSm", SEQUENTIAL, TWO_STAGE]),
    "1.2": (
        r"(b) Experiment 1.2: $\sigma_i = 11 - i$",
        IN_TURN,
        2000,
        ["DSSm", SEQUENTIAL, TWO_STAGE],
    ),
    "2": (r"(a) Experiment 2: $\sigma_i = 1$", PIVOT, 800, ["Equal"]),
    "3": (r"(b) Experiment 3: $\sigma_i = 11 - i$", "OCBAss", 280, ["DSSm"]),
    "4": (r"Experiment 4: $\sigma_i = i$", "Equal", 350, ["DSSm"]),
}
_WITH_PRIOR = "The OCBA rules use the prior only to select. First stage of 10 each"
# For each figure: its experiments, the step of its CSV, the budgets printed, and its caption.
_FIGURES = {
    2: (
        ["1.1", "1.2"],
        20,
        [200, 480, 1000, 4000],
        "PCS for the best 3 of 10 systems with means 1 to 10, when the better systems are (a) "
        "noisier and (b) quieter. First stage of 20 each",
    ),
    3: (
        ["2", "3"],
        5,
        [100, 120, 400, 800],
        "IPCS for the best 3 of 10 systems, with (a) equal and (b) decreasing variances. "
        + _WITH_PRIOR,
    ),
    4: (
        ["4"],
        10,
        [100, 240, 650, 1500],
        f"IPCS for the best 3 of 10 systems, with increasing variances. {_WITH_PRIOR}",
    ),
}


def one_run(lab: Lab, result: rslib.Result, means: Floats, sds: Floats) -> None:
    counts = result.observations.design.astype(int).value_counts().sort_index()
    counts = counts.rename("observations").rename_axis("system")
    picture = drawings.one_run(means, sds, counts, len(result.selected))
    caption = "One run of DSSm on Experiment 1.1: the problem, and where the budget went."
    lab.figure("extra-one-run", picture, caption, counts.to_frame())
    print("Selected:", sorted(result.selected), " Observations:", counts.tolist())


def figure_1(lab: Lab, gaps: Floats, factor: Floats, ball: float, pcs: float) -> None:
    d = gaps / np.linalg.norm(factor, axis=0)
    values = {"d₁₃": d[0], "d₂₃": d[1], "mass of the ball": ball, "PCS": pcs}
    data = pd.Series(values, name="value").rename_axis("quantity").to_frame()
    lab.figure(
        "figure-1",
        drawings.ball(gaps, factor, d.min(), lab.rng("ball").standard_normal((600, 2))),
        "Figure 1. Selecting 2 systems of 3, in coordinates that make the posterior standard "
        "normal. The PCS is the mass of the shaded region; DSSm enlarges the ball inside it. "
        "The belief is our own example, and no macro-replications are used.",
        data,
    )
    show.table(data.T)


def ball_table(lab: Lab, rows: Mapping[int, Any]) -> pd.DataFrame:
    columns = ["d²", "past the plane", "1 - PCS", "outside ball"]
    data = pd.DataFrame.from_dict(dict(rows), orient="index", columns=columns).rename_axis("n")
    data["exponent"] = -np.log(data["1 - PCS"]) / (data["d²"] / 2)
    data["ball's exponent"] = -np.log(data["outside ball"]) / (data["d²"] / 2)
    caption = "The ball against the exact PCS. An exponent is minus the log of a chance, over d²/2."
    lab.table("extra-ball", data, caption, digits=3)
    return data


def figure(lab: Lab, number: int, races: Mapping[str, Race]) -> None:
    """The paper's Figure 2, 3 or 4."""
    experiments, every, budgets, caption = _FIGURES[number]
    panels, data = {}, {}
    for e in experiments:
        title, base, budget, without = _PANELS[e]
        stated = [(b if a == base else a, T) for a, b, T in crossings(e) if base in (a, b)]
        panels[title] = tidy(races[e], base), drawings.Detail(base, budget, without, stated)
        data[e] = tidy(races[e], base, every)
    lab.figure(
        f"figure-{number}",
        drawings.pcs_curves(panels, "PCS" if number == 2 else "IPCS"),
        f"Figure {number}. {caption}; {races[e].macroreps:,} paired macro-replications, with 95% "
        "bands. We add close-ups of the differences from one curve. An upright dotted line marks "
        "where the paper has the curve of that colour cross it.",
        pd.concat(data, names=["experiment"]),
    )
    show.table(digest({e: races[e] for e in experiments}, budgets))


def crossings_table(lab: Lab, races: Mapping[str, Race]) -> None:
    rows = {}
    for e, race in races.items():
        for a, b, T in crossings(e):
            for pair in (a, b), (OTHER_FORM.get(a, a), OTHER_FORM.get(b, b)):
                lead = race.lead(*pair)
                value, se, runs = lead.loc[T, ["pcs", "pcs_se", "macroreps"]]
                blur = noise(race, *pair, T)
                rows[e, *pair] = T, crossing(lead).words(), value, se, int(runs), blur
    index = pd.MultiIndex.from_tuples(rows, names=["experiment", "challenger", "rival"])
    columns = ["paper", "ours [95%]", "lead", "lead_se", "macroreps", "paper's noise"]
    caption = (
        "Budgets at which the challenger overtakes the rival, and its paired lead in PCS at the "
        "paper's budget, which should be near 0. The last column is the 95% margin of such a lead "
        "when each policy is run apart, 100,000 times."
    )
    data = pd.DataFrame(list(rows.values()), index, columns)
    lab.table("extra-crossings", data, caption, digits=2, folded=True)


def readings(lab: Lab, grid: Mapping[str, Mapping[str, Race]]) -> None:
    races = {(e, reading): race for e in grid for reading, race in grid[e].items()}
    frames = {key: tidy(race, "DSSm", 20) for key, race in races.items()}
    data = pd.concat(frames, names=["experiment", "reading"])
    counts = [race.macroreps for race in grid["2"].values()]
    runs = "From left to right, {:,}, {:,} and {:,}" if len(set(counts)) > 1 else "From {:,}"
    lab.figure(
        "extra-prior",
        drawings.readings(data),
        "IPCS less DSSm's, under three readings of what the OCBA rules do with the prior. DSSm "
        "and Equal always have it. The left column has its own scale. "
        f"{runs.format(*counts)} paired macro-replications, with 95% bands.",
        data,
    )
    last = data.groupby(["experiment", "reading", "policy"], sort=False).last()
    words = last.apply(lambda row: f"{row.lead:+.3f} ({row.lead_se:.3f})", axis=1)
    print("IPCS less DSSm's at the full budget (standard error):")
    show.table(words.unstack("policy").loc[list(races), list(RIVALS)])


def conditions_table(lab: Lab, shares: Mapping[str, Floats], met: Mapping[str, Any]) -> None:
    rows = {n: {f"r{h}": x for h, x in enumerate(r, 1)} | met[n] for n, r in shares.items()}
    data = pd.DataFrame.from_dict(rows, orient="index").rename_axis("shares")
    caption = "Two allocations that meet (7) and (8): means 3, 2, 1, 0; sds 10, 1, 1, 10; m = 2."
    lab.table("extra-conditions", data, caption, digits=3)


def ratios(lab: Lab, data: pd.DataFrame) -> None:
    lab.figure(
        "extra-ratios",
        drawings.ratios(data),
        "DSSm's sampling ratios less the solution of (6), for systems in their true order, with "
        "95% intervals. Dotted lines mark the pairwise shares, which balance only the two systems "
        f"at the boundary. From {data.macroreps.max():,} macro-replications at the least budget "
        f"to {data.macroreps.min():,} at the greatest.",
        data,
    )
    budget = data.index.unique("budget").max()
    longest = data.xs(budget, level="budget")
    print(f"The best three systems' shares, at a budget of {budget:,}:")
    show.table(longest[longest.index.get_level_values("rank") <= 3], 3)


def own(lab: Lab, both: rslib.Comparison, title: str) -> None:
    race = Race([both])
    for label, study in both.studies.items():
        lab.report(label, study)
    lab.figure(
        "extra-own",
        drawings.pcs_curves({title: (tidy(race, "DSSm"), drawings.Detail("DSSm"))}, "IPCS"),
        f"{title}. The true means are standard normal. IPCS from {race.macroreps:,} paired "
        "macro-replications, with 95% bands.",
        pd.concat(
            {"own": tidy(race, "DSSm", max((len(race.budgets) - 1) // 100, 1))},
            names=["experiment"],
        ),
    )
    marks = race.budgets[[0, len(race.budgets) // 2, -1]].unique()
    show.table(digest({"own": race}, list(marks)))
