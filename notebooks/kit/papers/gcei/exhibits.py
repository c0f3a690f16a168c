"""Each exhibit: its studies, its caption, its picture and a few of its numbers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rslib import Comparison, Normal

from ... import show
from ...claims import lead
from ...lab import Lab
from . import drawings
from .measures import brief, curves, grid
from .problems import exact_pics, facts, ocba_shares, optimal_shares
from .studies import FIGURES, LONG_3, LONG_5, POLICIES, SIXTEEN, SLIPPAGE, WIDE, Studies

_SHARES = ["best_share", "best_share_se", "macroreps"]


def _source(runs: int) -> str:
    return f"from {runs:,} paired macro-replications, with 95% intervals"


def _show_ends(data: pd.DataFrame, columns: Sequence[str]) -> None:
    show.table(brief(data.groupby("policy", sort=False).tail(1), columns))


def _panels(
    lab: Lab, name: str, title: str, data: pd.DataFrame, problem: Normal, runs: int
) -> None:
    caption = (
        f"{title}, {_source(runs)}: (a) the probability of incorrect selection, left blank where "
        "no run is wrong, (b) the best system's share, with its rate-optimal value dotted, and "
        "(c) the mean and (d) the standard deviation of the optimality gap."
    )
    lab.figure(name, drawings.four_panels(data, optimal_shares(problem)[-1]), caption, data)
    _show_ends(data, ["pics", "best_share", "gap", "gap_sd"])


def example(lab: Lab, problem: Normal) -> None:
    k, budgets = len(problem.means), pd.Index(range(50, 4001, 50), name="R")
    shares = {"Equal": np.full(k, 1 / k), "Static (rate-optimal)": optimal_shares(problem)}
    pics = {name: [exact_pics(problem, R * a) for R in budgets] for name, a in shares.items()}
    data = pd.DataFrame(pics, budgets)
    caption = "Five systems, two ways to divide a budget, and the exact PICS of each."
    lab.figure("extra-example", drawings.opening(problem, shares, data), caption, data)


def table_1(lab: Lab) -> None:
    caption = (
        "Table 1, extended. The 16 experiments after scaling: the smallest gap, the best system's "
        "rate-optimal and OCBA shares, and the PICS of the rate-optimal shares at R = 100 x k, "
        "with counts left fractional. All values are exact, with no macro-replications."
    )
    lab.table("table-1", facts(), caption)


def figure(studies: Studies, number: int, totals: Sequence[int] | None = None) -> pd.DataFrame:
    studies.run(s := FIGURES[number])
    data = curves(studies[s].studies, totals)
    title = (
        f"Figure {number}. The {s.configuration} configuration with k = {s.k} and R = {s.budget:,}"
    )
    _panels(studies.lab, f"figure-{number}", title, data, s.problem, studies.runs(s))
    return data


def summary(studies: Studies) -> None:
    studies.run(*SIXTEEN)
    frames = {}
    for s in SIXTEEN:
        both = studies[s]
        leads, each = [lead(both, "gCEI", label) for label in POLICIES], both.studies.values()
        frames[s.configuration, s.k] = (
            curves(both.studies, [s.budget])
            .droplevel("t")
            .assign(
                top_two=[study.mean_counts[-2:].sum() / s.budget for study in each],
                top_two_se=[
                    study.mean_counts_se[-2:].sum() / s.budget for study in each
                ],  # at most
                excess_pics=[e.value for e in leads],
                excess_pics_se=[0, *(e.se for e in leads[1:])],
            )
        )
    data = pd.concat(frames, names=["configuration", "k"])
    caption = (
        "The end of all 16 experiments: PICS, its paired excess over gCEI's, and the best system's "
        f"share, {_source(studies.runs(SIXTEEN[-1]))}. Slippage has its own scales, and "
        f"{studies.runs(SIXTEEN[0]):,} macro-replications."
    )
    studies.lab.figure(
        "extra-summary", drawings.summary(data, facts().optimal_share), caption, data
    )
    pics = brief(data).pics.unstack().loc[list(frames), list(POLICIES)]
    show.table(pics.add_prefix("PICS, ").rename_axis(columns=None))


def overtaking(studies: Studies) -> None:
    studies.run(s := SLIPPAGE[-1])
    totals = grid(2 * s.k, s.budget)
    frames = {label: studies[s].difference("gCEI", label).loc[totals] for label in POLICIES[1:]}
    data = pd.concat(frames, names=["policy", "t"]).set_axis(
        ["excess_pics", "excess_pics_se"], axis=1
    )
    data["macroreps"] = studies.runs(s)
    caption = (
        "The experiment of Figure 2 as differences: each rival's PICS less gCEI's, "
        f"{_source(studies.runs(s))}. Above zero, gCEI is the better."
    )
    studies.lab.figure("extra-overtaking", drawings.overtaking(data), caption, data)
    show.table(brief(data, ["excess_pics"]).excess_pics.unstack("t").iloc[:, [40, -1]])


def limits(studies: Studies) -> None:
    studies.run(s := LONG_5)
    totals = np.geomspace(1000, s.budget, 41).round().astype(int)
    data = curves(studies[s].studies, totals)[_SHARES]
    lines = {"rate-optimal": s.optimal_share, "OCBA": ocba_shares(s.problem)[-1], r"$\beta$": 0.5}
    caption = (
        "The best system's share over a long run of the ascending variance configuration with "
        f"k = 10, {_source(studies.runs(s))}."
    )
    studies.lab.figure("extra-limits", drawings.limits(data, lines), caption, data)
    _show_ends(data, ["best_share"])


def tails(studies: Studies) -> None:
    studies.run(s := LONG_3)
    totals, problem = np.geomspace(100, s.budget, 55).round().astype(int), s.problem
    data = curves(studies[s].studies, totals)[["pics", "pics_se", *_SHARES]]
    equal = pd.Series([exact_pics(problem, np.full(s.k, t / s.k)) for t in totals], totals)
    caption = (
        f"Figure 3 continued to R = {s.budget:,}, {_source(studies.runs(s))}. Left: PICS, blank "
        "where no run is wrong, beside the exact PICS of equal shares. Right: the best system's "
        "share under gCEI and mCEI, close up."
    )
    studies.lab.figure("extra-tails", drawings.tails(data, equal, s.optimal_share), caption, data)
    _show_ends(data, ["pics", "best_share"])


def wide_gaps(studies: Studies) -> None:
    studies.run(LONG_3, *WIDE)
    totals = [500, 1500, 5000, 15_000, 50_000]
    frames = {s.stretch: curves(studies[s].studies, totals) for s in (LONG_3, *WIDE)}
    data = pd.concat(frames, names=["stretch"]).drop(["AOMAP", "TTTS"], level="policy")[_SHARES]
    caption = (
        "The best system's share under slippage with k = 5, when the paper's gaps are stretched, "
        f"{_source(studies.runs(WIDE[0]))}. The unstretched gaps have {studies.runs(LONG_3):,}."
    )
    picture = drawings.wide_gaps(data, LONG_3.optimal_share)
    studies.lab.figure("extra-wide-gaps", picture, caption, data)
    show.table(brief(data, ["best_share"]).best_share.xs("gCEI", level="policy").unstack("t"))


def own(lab: Lab, both: Comparison, problem: Normal, title: str) -> None:
    for label, study in both.studies.items():
        lab.report(label, study)
    _panels(lab, "extra-own", title, curves(both.studies), problem, study.macroreps)
