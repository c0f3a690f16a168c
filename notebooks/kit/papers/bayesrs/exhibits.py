"""Each figure and table: its numbers, its picture and its caption."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from rslib import Comparison
from rslib._core.arrays import Floats, Ints

from ... import claims, show
from ...lab import Lab
from . import drawings
from .bed import (
    ALL_PAIRS,
    CASES,
    CORRELATIONS,
    DPW,
    GREEDY,
    LIMIT,
    STRICT,
    TASKS,
    Bed,
    L,
    Results,
    unfavourable,
)
from .duels import FIGURES, FIRST_TRIAL, Duels
from .errors import frame, mean, ratio, share, spread

CAPTIONS = {
    "extra-common-random-numbers": "Twenty outputs of two systems with variance 4. On common "
    "scenarios (correlation 0.9) each is as noisy as before, but the better one is easy to see.",
    "figure-2.1": "Figure 2.1. Four systems after a first stage of 3 scenarios and two batches of "
    "7. System 2 would next reuse scenario 6; only system 1 would need a new one. The split of the "
    "batches is our own, chosen to fit the paper's text. Nothing is simulated.",
    "figure-2.2": "Figure 2.2. Seven systems sorted by sample size. System 6 is regressed on the "
    "boxed observations: those of systems 1 to 5 on the six scenarios that it shares with them. "
    "Nothing is simulated.",
    "extra-allocation": "One batch of 70 observations, when the task is to rank the best three of "
    "seven systems. The adaptive rules spend it on the pairs that are most in doubt.",
    "table-1": 'Table 1. The means of systems 1 to 20 in the unfavourable case "ufc", by task.',
    "figure-6.1": 'Figure 6.1. Cost of the three allocation rules, unfavourable means "ufc".',
    "figure-6.2": 'Figure 6.2. The two adaptive rules with the means "ufc". Dotted lines lie one '
    "standard deviation of a single run either side of the mean.",
    "extra-ratios": "Cost of GreedyOCBA, and of DPW over all pairs, as a multiple of the cost of "
    'DPW on the same scenarios, with the means "ufc". Above the dashed line DPW is the cheaper.',
    "figure-6.3": 'Figure 6.3. Cost of DPW with the full and the marginal posterior, means "ufc".',
    "figure-6.4": 'Figure 6.4. Cost of the three allocation rules, increasing means "inc".',
    "figure-6.5": "Figure 6.5. Empirical PCS, the share of exactly right selections, with the "
    'means "inc". The dashed line is the target of 0.95.',
    "figure-6.6": 'Figure 6.6. Cost of the three allocation rules, random means "unif".',
    "extra-limit": 'Runs stopped by the limit, and empirical PCS, with the means "unif".',
    "extra-marginal-inc": 'Cost of DPW with the full and the marginal posterior, means "inc".',
    "extra-marginal-unif": 'Cost of DPW with the full and the marginal posterior, means "unif".',
    "figure-6.7": "Figure 6.7. Cost of selecting the best: BayesRS with DPW, and KN++ with an "
    "indifference zone of 0.5.",
    "figure-6.8": "the increasing prior mean (0, 0.2, ..., 3.8)",
    "figure-6.9": "the unfavourable prior mean (0, ..., 0, 0.2)",
}
KEYS = ["procedure", "case", "task", "correlation", "means"]


def common_scenarios(lab: Lab, outputs: Mapping[str, Floats]) -> None:
    """From two systems' outputs [system, scenario] under each way of sampling."""
    shown = {
        n: pd.DataFrame(x.T[:20], range(1, 21), ["mean 1", "mean 0"]) for n, x in outputs.items()
    }
    name, data = "extra-common-random-numbers", pd.concat(shown, names=["sampling", "scenario"])
    lab.figure(name, drawings.paired_outputs(data), CAPTIONS[name], data)


def staircase(lab: Lab, name: str, stages: Mapping[str, Any], box: Any = None) -> None:
    data = _numbered(stages, "system")
    lab.figure(name, drawings.staircase(data, box), CAPTIONS[name], data)


def one_batch(lab: Lab, shares: Mapping[str, Ints]) -> None:
    data = _numbered(shares, "present rank")
    lab.figure("extra-allocation", drawings.batches(data), CAPTIONS["extra-allocation"], data)
    show.table(data.T)


def table_1(lab: Lab) -> None:
    data = pd.DataFrame({task: unfavourable(L, *TASKS[task]) for task in TASKS}, range(1, L + 1))
    lab.table("table-1", data.T.rename_axis("task"), CAPTIONS["table-1"])


def _numbered(columns: Mapping[str, Any], name: str) -> pd.DataFrame:
    return pd.DataFrame(columns).rename(lambda row: row + 1).rename_axis(name)


def summary(
    bed: Bed, labels: Sequence[str], cases: Sequence[str], tasks: Iterable[str], with_sd: bool
) -> pd.DataFrame:
    """A row for each configuration. "unif" has heavy tails, so each mean vector gets one too."""
    rows, runs = {}, []
    for case, task, label, (place, rho) in product(cases, tasks, labels, enumerate(CORRELATIONS)):
        parts = {"fixed": [0]}
        if case == "unif":
            parts = {f"first {bed.mean_vectors}": list(range(bed.mean_vectors))}
            parts |= {f"vector {vector + 1}": [vector] for vector in range(bed.mean_vectors)}
        for means, vectors in parts.items():
            y = Results(*(each[place][:, vectors] for each in bed.results(label, case, task)))
            rows[label, case, task, rho, means] = {
                "observations": mean(y.observations),
                "pcs": share(y.pcs, bed.repetitions),
                "at_limit": share(y.at_limit, bed.repetitions),
            } | ({"sd": spread(y.observations, y.squares)} if with_sd else {})
            runs.append(y.pcs.size * bed.repetitions)
    return frame(rows, KEYS).assign(macroreps=runs)


def overall(data: pd.DataFrame) -> pd.DataFrame:
    """The rows that average over all of a configuration's problems, with their keys as columns."""
    rows = data.reset_index()
    return rows[~rows["means"].str.startswith("vector")]


def against_correlation(
    bed: Bed, name: str, labels: Sequence[str], case: str, *columns: str, with_sd: bool = False
) -> None:
    """A panel for each task. It draws the mean observations, unless other columns are named."""
    data = summary(bed, labels, [case], TASKS, with_sd)
    _publish(bed, name, data, columns or ["observations"], "task")


def against_knpp(bed: Bed, labels: Sequence[str]) -> None:
    _publish(
        bed, "figure-6.7", summary(bed, labels, CASES, ["Best1"], False), ["observations"], "case"
    )


def paired_ratios(bed: Bed) -> None:
    rows = {}
    for task, label, (place, rho) in product(TASKS, [GREEDY, ALL_PAIRS], enumerate(CORRELATIONS)):
        a, b = (bed.results(each, "ufc", task).observations[place] for each in (label, DPW))
        rows[label, "ufc", task, rho, "fixed"] = {"ratio": ratio(a, b)}
    data = frame(rows, KEYS).assign(macroreps=bed.covariances * bed.repetitions)
    _publish(bed, "extra-ratios", data, ["ratio"], "task")


def _publish(bed: Bed, name: str, data: pd.DataFrame, columns: Sequence[str], panel: str) -> None:
    rows = overall(data)
    drawn, random = rows[rows["procedure"] != STRICT], "unif" in set(rows["case"])
    log = random and "observations" in columns
    vectors = f' x {bed.mean_vectors} mean vectors (in "unif")' * random
    caption = (
        f"{CAPTIONS[name]} Each point: {bed.covariances} covariance matrices{vectors} x "
        f"{bed.repetitions} macro-replications; bars are 1.96 standard errors"
        f"{' of the logarithm' * log}."
    )
    if "at_limit" in rows:
        stopped = round(drawn["at_limit"] @ drawn["macroreps"])
        caption += f" Runs stopped by the limit of {LIMIT:,} observations: {stopped:,}."
    bed.lab.figure(name, drawings.panels(drawn, columns, panel, log), caption, data)
    column, some = "sd" if "sd" in rows else columns[-1], rows["correlation"].isin([-0.9, 0, 0.9])
    table = rows[some].pivot_table(column, "procedure", [panel, "correlation"], sort=False)
    table = table[list(product(rows[panel].unique(), [-0.9, 0, 0.9]))]  # as the panels are
    show.table(table.rename_axis(drawings.AXIS_LABELS[column]), 3)


def _limits(duels: Duels) -> list[int]:
    """PLUCK's runs also tell us what a lower limit would have given."""
    return sorted({min(limit, duels.limit) for limit in (100, 10_000, LIMIT)})


def against_pluck(duels: Duels, number: str) -> None:
    prior, runs, rows = FIGURES[number], duels.repetitions, {}
    ours, theirs = (
        duels.bayesrs(prior, duels.covariances),
        duels.pluck(prior, duels.covariances, runs),
    )

    def row(spent: float, squares: float, stopped: float) -> dict[str, claims.Estimate]:
        cost = claims.Estimate(spent, np.sqrt(max(squares - spent**2, 0) / (runs - 1)))
        return {"observations": cost, "at_limit": claims.proportion(stopped, runs)}

    for matrix, (spent, lost, _) in enumerate(zip(*theirs, strict=True)):
        y = Results(*(each[matrix, 0] for each in ours))
        rows[DPW, LIMIT, matrix + 1] = row(*map(float, (y.observations, y.squares, y.at_limit)))
        for limit in _limits(duels):
            cut, stopped = np.minimum(spent, limit), lost | (spent > limit)
            rows["PLUCK", limit, matrix + 1] = row(cut.mean(), np.mean(cut**2), stopped.mean())
    data, name = (
        frame(rows, ["procedure", "limit", "matrix"]).assign(macroreps=runs),
        f"figure-{number}",
    )
    caption = (
        f"Figure {number}. Cost of BayesRS, and of PLUCK stopped by an oracle or at "
        f"{duels.limit:,} observations, on problems drawn from {CAPTIONS[name]}. Each point: "
        f"{runs} macro-replications; bars are 1.96 standard errors of the logarithm."
    )
    duels.lab.figure(name, drawings.by_matrix(data, theirs.observations), caption, data)
    columns = {
        "BayesRS: observations": ours.observations[:, 0],
        "BayesRS: PCS": ours.pcs[:, 0],
        "PLUCK: runs lost": theirs.lost.sum(axis=1),
        "of which never sampled the best": (theirs.lost & ~theirs.tried_best).sum(axis=1),
    }
    show.table(_numbered(columns, "matrix").T, 3)


def first_trial(duels: Duels) -> None:
    rows, problems = {}, duels.further_problems
    for prior, limit in product(FIRST_TRIAL, _limits(duels)[-2:]):
        spent, lost, _ = duels.pluck(prior, problems, 1)
        rows[prior, limit] = {
            "in_two_steps": share((spent <= 2) & ~lost, 1),
            "lost": share(lost | (spent > limit), 1),
            "pluck": mean(np.minimum(spent, limit)),
            "bayesrs": mean(duels.bayesrs(prior, problems).observations),
        }
    caption = (
        "The first trial of the paper's section 6.6, which has no figure: the shares of PLUCK's "
        "runs that arrive in at most two steps and that are lost at its limit, and the mean "
        f"observations of both procedures. {problems:,} problems from each prior, with one run of "
        f"PLUCK and {duels.repetitions} of BayesRS on each."
    )
    data = frame(rows, ["prior", "limit"]).assign(macroreps=problems)
    duels.lab.table("extra-first-trial", data, caption, 2)


def own(lab: Lab, found: Comparison) -> None:
    rows = {}
    for label, study in found.studies.items():
        lab.report(label, study)
        rows[label] = {
            "observations": claims.observations(study),
            "over DPW": claims.cost_ratio(found, label, DPW),
            "pcs": claims.pcs(study),
        }
    stopped = [study.limit_hits for study in found.studies.values()]
    show.table(frame(rows, ["procedure"]).assign(at_limit=stopped), 3)
