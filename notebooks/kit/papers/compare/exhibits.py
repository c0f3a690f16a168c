"""Each figure with its caption, its data, and a table of the numbers behind it."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ... import claims, show
from ...claims import Estimate
from ...lab import Lab
from . import drawings
from .bench import Bench, Heat, Results
from .entrants import CONFIDENT, IN_PYTHON, INFORMED, POLICIES, SUBSET_POLICIES, YOURS
from .problems import Problem

# The procedures to draw in each row of panels, by the title of its legend.
TWO_ROWS = {
    "Stop when confident": ("KN-UNK", "KN++", "DK3", "BIZ-UNK", "BayesRS", "TwoStage"),
    "Spend a budget": ("gCEI", "TTTS", "OCBA", "DSSm", "Halving"),
}
_OWN_ROWS = {
    "Stop when confident": (*CONFIDENT, "TwoStage", YOURS),
    "Budget: for the best": ("OCBA", "gCEI", "mCEI", "AOMAP", "TTTS", "Halving", YOURS),
    "Budget: others": ("DSSm", *SUBSET_POLICIES, "PLUCK", YOURS),
    "Told the variances": (*INFORMED, "Static"),
}
_POINTS = 36  # on a curve


def _tidy(results: Results) -> pd.DataFrame:
    """A row for each point. `setting` is alpha, or for a budget procedure the budget so far."""
    rows = []
    for (problem, label, alpha), study in results.studies.items():
        setting = results.problems[problem].budget if label == "Halving" else alpha
        points = [(setting, study.pcs, study.mean_observations, study.mean_observations_se)]
        if study.curve is not None:
            marks = study.curve.index.to_numpy()
            wanted = np.geomspace(marks[0], marks[-1], _POINTS).round()
            kept = study.curve.pcs.iloc[np.unique(np.searchsorted(marks, wanted))]
            points = [(spent, pcs, spent, 0.0) for spent, pcs in kept.items()]
        for setting, pcs, *cost in points:
            se = claims.proportion(pcs, study.macroreps).se
            rows.append((problem, label, setting, pcs, se, *cost, study.macroreps))
    keys = ["problem", "procedure", "setting"]
    values = ["pcs", "pcs_se", "observations", "observations_se", "macroreps"]
    table = pd.DataFrame(rows, columns=keys + values)
    return table.sort_values("setting", kind="stable").set_index(keys).loc[list(results.problems)]


def _margin(estimate: Estimate, form: str = ".3f") -> str:
    return f"{estimate.value:{form}} ± {1.96 * estimate.se:{form.lstrip('+')}}"


def _chance(estimate: Estimate) -> str:
    low, high = estimate.interval(1.96)
    return f"{estimate.value:.3f} [{low:.3f}, {high:.3f}]"


def _digest(results: Results) -> pd.DataFrame:
    cells = {}
    for p in results.problems:
        pcs = {x: results.pcs(p, x) for x in results.labels(p)}
        cells[p, "PCS (se)"] = {x: f"{e.value:.3f} ({e.se:.3f})" for x, e in pcs.items()}
        cells[p, "cost"] = {x: f"{results.cost(p, x).value:,.0f}" for x in pcs}
    return pd.DataFrame(cells).fillna("")


def _runs(data: pd.DataFrame) -> str:
    least, most = data.macroreps.min(), data.macroreps.max()
    span = f"{most:,}" if least == most else f"{least:,} to {most:,}"
    return f"95% intervals, from {span} runs."


def portraits(lab: Lab, problems: Mapping[str, Problem]) -> None:
    truths = {
        (name, i + 1): pair
        for name, p in problems.items()
        for i, pair in enumerate(zip(p.means, p.sds, strict=True))
    }
    data = pd.DataFrame(truths, index=["mean", "sd"]).T.rename_axis(["problem", "system"])
    caption = (
        "The four basic problems: true means, with one standard deviation of an observation "
        "either side. System 1 is the best."
    )
    lab.figure("extra-problems", drawings.portraits(problems), caption, data)


def _frontiers(
    lab: Lab,
    name: str,
    words: str,
    results: Results,
    rows: Mapping[str, Sequence[str]],
    drawn: Sequence[str] = (),
) -> None:
    data, alphas = _tidy(results), sorted({key[2] for key in results.studies}, reverse=True)
    figure = drawings.frontiers(
        data.loc[list(drawn or results.problems)], alphas, results.without_crn, rows
    )
    if results.without_crn:
        words += " Hollow markers: run on the independent version of the problem."
    levels = ", ".join(f"{1 - alpha:g}" for alpha in alphas)
    caption = f"{words} Confidence procedures aim at {levels} (dotted). {_runs(data)}"
    lab.figure(name, figure, caption, data)


def frontiers(
    lab: Lab,
    number: int,
    words: str,
    results: Results,
    drawn: Sequence[str] = (),
    rows: Mapping[str, Sequence[str]] | None = None,
) -> None:
    """PCS against cost on the problems `drawn`, by default all; and a table of everything."""
    rows = rows or {"": [x for x in results.labels(next(iter(results.problems))) if x != "Equal"]}
    _frontiers(lab, f"figure-{number}", f"Figure {number}. {words}", results, rows, drawn)
    show.table(_digest(results))


def leads(results: Results, labels: Sequence[str], over: str) -> None:
    """Final PCS less that of one procedure, with 95% margins."""
    rivals = [label for label in labels if label != over]
    cells = {
        problem: {label: _margin(results.lead(problem, label, over), "+.3f") for label in rivals}
        for problem in results.problems
    }
    show.table(pd.DataFrame(cells).rename_axis(f"PCS minus that of {over}"))


def levels(lab: Lab, results: Results, kept: float) -> None:
    data = _tidy(results)
    caption = (
        f"Figure 6. PCS under slippage when 0.95 is asked for. A cell is filled if its whole "
        f"interval is below {kept}. With correlation, DK2, DK3 and BIZ-UNK run on the independent "
        f"version. BayesRS does not promise this level. {_runs(data)}"
    )
    lab.figure("figure-6", drawings.levels(data, 0.95, kept), caption, data)
    costs = data.observations.droplevel("setting").unstack(sort=False).map("{:,.0f}".format)
    show.table(costs.rename_axis(index="mean observations", columns=None))


def _scores(results: Results, problem: str) -> dict[str, dict[str, Estimate]]:
    measures = {"pcs": results.pcs, "pgs": results.pgs, "observations": results.cost}
    return {
        label: {name: measure(problem, label) for name, measure in measures.items()}
        for label in results.labels(problem)
    }


def _worded(scores: Mapping[str, Mapping[str, Estimate]]) -> pd.DataFrame:
    rows = {
        label: [_chance(row["pcs"]), _chance(row["pgs"]), _margin(row["observations"], ",.0f")]
        for label, row in scores.items()
    }
    return pd.DataFrame(rows, ["PCS", "PGS", "observations"]).T.rename_axis("procedure")


def thousand(lab: Lab, *parts: Results) -> None:
    """Figure 7, from results that each hold one problem."""
    scores: dict[str, dict[str, Estimate]] = {}
    rows = {}
    for results in parts:
        (problem,) = results.problems
        scores |= (found := _scores(results, problem))
        for label, estimates in found.items():
            row = {"macroreps": float(results.study(problem, label).macroreps)}
            for name, estimate in estimates.items():
                row |= {name: estimate.value, f"{name}_se": estimate.se}
            rows[label] = row
    data = pd.DataFrame(rows).T.astype({"macroreps": int}).rename_axis("procedure")
    caption = (
        "Figure 7. A thousand designs. Confidence procedures aim at 0.95. The three budgets are "
        f"the same, and drawn a little apart. {_runs(data)}"
    )
    lab.figure("figure-7", drawings.correct_and_good(data), caption, data)
    show.table(_worded(scores))


def own(bench: Bench, p: Problem, alpha: float) -> None:
    """Every procedure on the reader's problem. Their own meets all others in paired runs."""
    fast = *CONFIDENT, *INFORMED, *POLICIES, *SUBSET_POLICIES, "Static"
    heats = [Heat(fast), Heat((*IN_PYTHON, "PLUCK"), 0.2)]
    if bench.yours:
        heats = [heat._replace(labels=(YOURS, *heat.labels)) for heat in heats]
    lab, name = bench.lab, "your problem"
    results = bench.measure({name: p}, *heats, alpha=alpha)
    words = f"Your problem: {len(p.means)} systems, {p.outputs} outputs"
    words += f", correlation {p.correlation:g}." + f" Yours is {bench.yours}." * bool(bench.yours)
    _frontiers(lab, "extra-own", words, results, _OWN_ROWS)
    table = _worded(scores := _scores(results, name))
    if bench.yours:
        table["PCS of yours minus this"] = [
            "" if label == YOURS else _margin(results.lead(name, YOURS, label), "+.3f")
            for label in scores
        ]
    show.table(table)
    for label, estimates in scores.items():
        lab.report_estimates(label, **estimates)
        if cut := results.study(name, label).limit_hits:
            print(f"{label}: {cut:,} runs were cut off at about 100 times the budget.")
    if "Halving" not in scores:
        print("The budget is too small for Halving, which needs k observations in each round.")
    if p.lead() < p.delta * (1 - 1e-9):
        print("The best leads by less than delta, so no procedure promises a PCS of 1 - alpha.")
