"""Running procedures side by side, and reading their differences."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from rslib import Comparison, Procedure, Study

from ... import claims
from ...claims import Estimate
from ...lab import Contest, Lab
from .entrants import YOURS, entrant
from .problems import Problem


class Heat(NamedTuple):
    """Procedures that meet the same observations, in `effort` times the usual number of runs."""

    labels: Sequence[str]
    effort: float = 1.0
    alpha: float | None = None  # if not the usual one


class Results:
    """Studies by problem, label and alpha. Of a procedure in several heats, the first is shown."""

    def __init__(self, problems: Mapping[str, Problem], alpha: float) -> None:
        self.problems, self.alpha = problems, alpha
        self.studies: dict[tuple[str, str, float], Study] = {}
        self.without_crn: set[tuple[str, str]] = set()  # these met the independent version
        self._contests: list[tuple[str, Comparison]] = []

    def add(self, problem: str, alpha: float, contest: Comparison) -> None:
        for label, study in contest.studies.items():
            self.studies.setdefault((problem, label, alpha), study)
        if alpha == self.alpha:
            self._contests.append((problem, contest))

    def study(self, problem: str, label: str) -> Study:
        return self.studies[problem, label, self.alpha]

    def labels(self, problem: str) -> list[str]:
        return [label for name, label, a in self.studies if (name, a) == (problem, self.alpha)]

    def pcs(self, problem: str, label: str) -> Estimate:
        return claims.pcs(self.study(problem, label))

    def pgs(self, problem: str, label: str) -> Estimate:
        study = self.study(problem, label)
        return claims.proportion(study.pgs(self.problems[problem].delta)[0], study.macroreps)

    def cost(self, problem: str, label: str) -> Estimate:
        return claims.observations(self.study(problem, label))

    def lead(self, problem: str, one: str, other: str) -> Estimate:
        """In PCS. It is paired, unless just one of the two used common random numbers."""
        if both := self._meeting(problem, one, other):
            return claims.lead(both, one, other)
        return self.pcs(problem, one) - self.pcs(problem, other)

    def cost_ratio(self, problem: str, one: str, other: str) -> Estimate:
        if both := self._meeting(problem, one, other):
            return claims.cost_ratio(both, one, other)
        return self.cost(problem, one) / self.cost(problem, other)

    def _meeting(self, problem: str, one: str, other: str) -> Comparison | None:
        for name, contest in self._contests:
            if name == problem and {one, other} <= set(contest.studies):
                return contest
        apart = ((problem, one) in self.without_crn) != ((problem, other) in self.without_crn)
        assert apart, f"{one} and {other} share no heat on {problem}"
        return None


class Bench:
    """Runs each heat once, however many parts ask for it."""

    def __init__(self, lab: Lab, macroreps: int, yours: Procedure | None = None) -> None:
        self.lab, self.yours, self._macroreps = lab, yours, macroreps
        self._finished: dict[Any, Comparison] = {}

    def measure(
        self, problems: Mapping[str, Problem], *heats: Heat, alpha: float = 0.05
    ) -> Results:
        """Every heat on every problem. Above ten systems, the runs fall as 1 / k."""
        results, contests, rows = Results(problems, alpha), {}, []
        for name, p in problems.items():
            k = len(p.means)
            for heat in heats:
                level = heat.alpha or alpha
                runs = max(round(self._macroreps * heat.effort / max(k / 10, 1)), 2)
                for met, procedures in self._entrants(p, heat.labels, level).items():
                    key = met, tuple(procedures), level, runs
                    limit = 100 * p.budget + k**2
                    contests[key] = Contest(procedures, met.truth(), runs, p.goal, limit)
                    rows.append((name, level, key))
                    if met != p:
                        results.without_crn |= {(name, label) for label in procedures}
        missing = {key: contest for key, contest in contests.items() if key not in self._finished}
        self._finished |= self.lab.compare(missing)
        for name, level, key in rows:
            results.add(name, level, self._finished[key])
        return results

    def _entrants(
        self, p: Problem, labels: Sequence[str], alpha: float
    ) -> dict[Problem, dict[str, Procedure]]:
        """By the problem that they meet: common random numbers are off where they are not valid."""
        found: dict[Problem, dict[str, Procedure]] = {}
        for label in labels:
            if procedure := self.yours if label == YOURS else entrant(label, p, alpha):
                met = p if procedure.allows_crn else p._replace(correlation=0.0)
                found.setdefault(met, {})[label] = procedure
        return found
