"""Section 6.6: BayesRS and PLUCK on problems drawn from PLUCK's own prior."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import stats

import rslib
from rslib._core.arrays import Flags, Floats

from ...lab import Case, Lab
from .bed import ALPHA, DELTA, DPW, LIMIT, L, Results, measure, uniform_means
from .scores import Right

FIGURES = {"6.8": "inc", "6.9": "ufc"}  # prior means in steps of 0.2
FIRST_TRIAL = ("ufc, step 1", "inc, step 1", "unif")


class Problem(NamedTuple):
    theta: Floats
    B: Floats
    mu: Floats
    Sigma: Floats


class Searches(NamedTuple):
    """PLUCK's runs, as arrays [problem, run]."""

    observations: Floats
    lost: Flags  # the oracle had not stopped it by the limit
    tried_best: Flags


@dataclass(frozen=True)
class Duels:
    """The first `covariances` problems are those of the figures. The verdicts use many more."""

    lab: Lab
    covariances: int
    repetitions: int
    further_problems: int
    limit: int

    @cache  # noqa: B019 (a notebook has one set of duels)
    def problem(self, prior: str, matrix: int) -> Problem:
        rng, step = self.lab.rng(f"prior/{prior}/{matrix}"), 1 if prior in FIRST_TRIAL else 0.2
        if prior == "unif":
            theta = uniform_means(rng)
        else:
            theta = step * (np.arange(L) if "inc" in prior else np.arange(L) == L - 1).astype(float)
        B = stats.wishart.rvs(L + 1, np.diag(rng.uniform(1, 10, L)) / (L + 1), random_state=rng)
        Sigma = stats.invwishart.rvs(L + 1, B, random_state=rng)
        return Problem(theta, B, rng.multivariate_normal(theta, Sigma, method="cholesky"), Sigma)

    def count(self, prior: str) -> int:
        """How many problems are behind a verdict."""
        return self.further_problems * (1 if prior in FIRST_TRIAL else 2)

    @cache  # noqa: B019
    def bayesrs(self, prior: str, problems: int) -> Results:
        """Arrays [problem, 1]."""
        rule = rslib.BayesRS(delta=DELTA, alpha=ALPHA, early_stop=prior not in FIRST_TRIAL)
        cases: dict[Hashable, Case] = {}
        for matrix in range(problems):
            _, _, mu, Sigma = self.problem(prior, matrix)
            normal = rslib.Normal(mu.tolist(), cov=Sigma.tolist())
            case = Case(rule, normal, self.repetitions, "max", LIMIT, score=Right(DELTA))
            cases[DPW, prior, matrix] = case
        return measure(self.lab, cases, (problems, 1))

    @cache  # noqa: B019
    def pluck(self, prior: str, problems: int, runs: int) -> Searches:
        """Each run is a study of its own, so that we see when it arrived and what it sampled."""
        rows = []
        for matrix in range(problems):
            theta, B, mu, Sigma = self.problem(prior, matrix)
            rule = rslib.PLUCK(budget=self.limit, means=theta.tolist(), scale=B.tolist())
            case = Case(rule, rslib.Normal(mu, np.sqrt(np.diag(Sigma))), 1, good_enough=DELTA)
            found = self.lab.evaluate({("PLUCK", prior, matrix, run): case for run in range(runs)})
            for study in found.values():
                on_best = study.mean_counts[mu.argmax()]
                rows.append((study.mean_observations, study.limit_hits, on_best))
        spent, lost, on_best = np.transpose(rows).reshape(3, problems, runs)
        return Searches(spent, lost > 0, on_best > 0)
