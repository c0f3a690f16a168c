"""The test bed of sections 6.1 to 6.5: random problems, and what each procedure spends on them."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

import rslib
from rslib._core.arrays import Floats, Ints

from ... import claims
from ...lab import Case, Lab
from .scores import Right

L, LIMIT, DELTA, ALPHA = 20, 120_000, 0.05, 0.05
TASKS = {"Best1": (1, False), "Best10": (10, False), "Rank10": (10, True)}
CASES = ("ufc", "inc", "unif")
CORRELATIONS = np.array([-0.9, -0.5, -0.2, 0.0, 0.2, 0.5, 0.7, 0.9])
FURTHER_RUNS = 8  # on each further problem: problems differ more than runs on one problem do
NEAR_TIE = 0.25

DPW, GREEDY, EQUAL = "BayesRS (DPW)", "BayesRS (GreedyOCBA)", "BayesRS (equal)"
ALL_PAIRS, MARGINAL = "BayesRS (DPW, all pairs)", "BayesRS (marginal)"
KNPP, STRICT = "KN++ (delta 0.5)", "KN++ (delta 0.05)"
RULES = [EQUAL, GREEDY, DPW]
SETTINGS: dict[str, dict] = {
    EQUAL: {"allocation": "equal"},
    GREEDY: {"allocation": "greedy-ocba"},
    DPW: {},
    MARGINAL: {"posterior": "marginal"},
    ALL_PAIRS: {"allocation": "dpw-all-pairs"},
}


def covariance(variances: Floats, rho: float) -> Floats:
    """Correlation rho throughout. If rho < 0, it is rho at odd distances and |rho| at even ones."""
    sds = np.sqrt(variances)
    signed = sds * (-1.0 if rho < 0 else 1.0) ** np.arange(len(sds))
    return abs(rho) * np.outer(signed, signed) + (1 - abs(rho)) * np.diag(variances)


def unfavourable(k: int, m: int, ordered: bool) -> Ints:
    """Table 1: every gap that the task must resolve is 1, and all other systems tie."""
    return np.minimum(np.arange(k), m) if ordered else 1 * (np.arange(k) >= m)


def uniform_means(rng: np.random.Generator) -> Floats:
    while np.diff(np.sort(mu := rng.uniform(0, 100, L))).min() < DELTA:
        pass
    return mu


def hardest_gap(mu: Floats, task: str) -> float:
    m, ordered = TASKS[task]
    return np.diff(np.sort(mu))[0 if ordered else m - 1 : m].min()


def near_tie_means(rng: np.random.Generator, task: str) -> tuple[Floats, float]:
    """Uniform means, with the easy ones thinned out; and the weight that makes up for it."""
    while True:
        mu = uniform_means(rng)
        weight = max(hardest_gap(mu, task) / NEAR_TIE, 1)
        if rng.random() < 1 / weight:
            return mu, weight


@cache
def procedure(label: str, task: str, delta: float) -> rslib.Procedure:
    if label in (KNPP, STRICT):
        return rslib.KNPlusPlus(delta=0.5 if label == KNPP else DELTA, alpha=ALPHA, n0=20)
    m, ordered = TASKS[task]
    ranks = range(1, m + 1)
    return rslib.BayesRS(delta=delta, alpha=ALPHA, ranks=ranks, ordered=ordered, **SETTINGS[label])


class Results(NamedTuple):
    """Means over the runs on each problem, as arrays [correlation, matrix, mean vector]."""

    observations: Floats
    squares: Floats  # of the observations
    pcs: Floats
    at_limit: Floats
    finished_right: Floats  # this and the next are NaN where a case has no score
    within_delta: Floats


def measure(lab: Lab, cases: Mapping[Hashable, Case], shape: tuple[int, ...]) -> Results:
    rows = []
    for study in lab.evaluate(cases).values():
        spent, runs = study.mean_observations, study.macroreps
        squares = spent**2 + (runs - 1) * study.mean_observations_se**2
        scores = [score.value for score in claims.scores(study)] or [np.nan, np.nan]
        rows.append((spent, squares, study.pcs, study.limit_hits / runs, *scores))
    return Results(*np.transpose(rows).reshape(-1, *shape))


@dataclass(frozen=True)
class Bed:
    """A problem's seeds follow from its name, so a small design is part of a large one.

    All procedures meet the same problems and the same scenarios. Each study is run once.
    """

    lab: Lab
    covariances: int
    mean_vectors: int
    repetitions: int
    further_problems: int

    @cache  # noqa: B019 (a notebook has one bed)
    def problem(
        self, case: str, task: str, rho: float, matrix: int, vector: int
    ) -> tuple[rslib.Normal, float, float]:
        """A test problem, its delta and its weight. The case "further" is more of "unif"."""
        rng, weight = self.lab.rng(f"variances/{case}/{task}/{rho}/{matrix}"), 1.0
        Sigma = covariance(rng.uniform(1, 10, L), rho)
        if case == "unif":
            mu = uniform_means(self.lab.rng(f"means/{task}/{rho}/{vector}"))
        elif case == "further":
            mu, weight = near_tie_means(rng, task)
        else:
            mu = (unfavourable(L, *TASKS[task]) if case == "ufc" else np.arange(L)).astype(float)
        return rslib.Normal(mu.tolist(), cov=Sigma.tolist()), DELTA * hardest_gap(mu, task), weight

    def runs(self, case: str) -> int:
        return FURTHER_RUNS if case == "further" else self.repetitions

    def shape(self, case: str) -> tuple[int, int, int]:
        matrices = self.further_problems if case == "further" else self.covariances
        return len(CORRELATIONS), matrices, self.mean_vectors if case == "unif" else 1

    def _names(self, case: str, task: str) -> list[tuple]:
        places = np.ndindex(self.shape(case))
        return [(case, task, float(CORRELATIONS[place]), *rest) for place, *rest in places]

    def weights(self, case: str, task: str) -> Floats:
        weights = [self.problem(*name)[2] for name in self._names(case, task)]
        return np.reshape(weights, self.shape(case))

    @cache  # noqa: B019
    def results(self, label: str, case: str, task: str) -> Results:
        cases: dict[Hashable, Case] = {}
        for name in self._names(case, task):
            normal, delta, _ = self.problem(*name)
            rule = procedure(label, task, float(delta))
            score = Right(0.5 if label == KNPP else float(delta)) if case == "further" else None
            cases[name] = Case(rule, normal, self.runs(case), "min", LIMIT, 0, str(name), score)
        return measure(self.lab, cases, self.shape(case))
