"""Which policies meet on which problem, and for how many runs. Each meeting is paired."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

import rslib
from rslib import Comparison, Normal
from rslib._core.checks import complaint

from ...lab import Contest, Lab
from .problems import CONFIGURATIONS, SIZES, configure, optimal_shares

POLICIES, CEI = ("gCEI", "mCEI", "AOMAP", "TTTS"), ("gCEI", "mCEI")


@cache
def _stretched(configuration: str, k: int, stretch: int) -> Normal:
    base = configure(configuration, k)
    return Normal(stretch * base.means, base.sds)


@cache
def _best_share(problem: Normal) -> float:
    return optimal_shares(problem)[-1]


class Setting(NamedTuple):
    configuration: str
    k: int
    budget: int
    policies: tuple[str, ...] = POLICIES
    stretch: int = 1  # multiplies the paper's gaps
    effort: float = 1.0  # multiplies macroreps
    summary: bool = False  # whether it is one of the 16, whose runs can be set apart
    second: bool = False  # whether it is a further batch, with random numbers of its own

    @property
    def problem(self) -> Normal:
        return _stretched(self.configuration, self.k, self.stretch)

    @property
    def optimal_share(self) -> float:
        return _best_share(self.problem)

    def __str__(self) -> str:
        return f"{self.configuration}, k = {self.k}, R = {self.budget:,}"


FIGURES = {
    1: Setting("slippage", 5, 500),
    2: Setting("slippage", 30, 3000),
    3: Setting("slippage", 5, 5000),
    4: Setting("slippage", 5, 1000, ("gCEI", "Static")),
    5: Setting("ascending variance", 10, 1000),
}
SIXTEEN = [Setting(name, k, 100 * k, summary=True) for name in CONFIGURATIONS for k in SIZES]
SLIPPAGE, ASCENDING = SIXTEEN[: len(SIZES)], SIXTEEN[len(SIZES) :]
# Where one batch left a verdict open, a second of the same size is pooled with it.
SECOND = [s._replace(second=True) for s in SIXTEEN if s.k == 5 or s[:3] == FIGURES[5][:3]]
SECOND += [s._replace(second=True, policies=("gCEI", "AOMAP")) for s in ASCENDING if s.k == 30]
# Figures 2, 3 and 5 continued. Shares vary little between long runs, so fewer will do.
LONG_2 = Setting("slippage", 30, 30_000, CEI, effort=0.1)
LONG_3 = Setting("slippage", 5, 50_000, effort=0.3)
LONG_5 = Setting("ascending variance", 10, 100_000, effort=0.05)
WIDE = [Setting("slippage", 5, 50_000, CEI, stretch, effort=0.05) for stretch in (3, 10, 30)]


def check_own(configuration: str, k: int, budget: int, n0: int) -> None:
    """The parameters of the reader's own experiment."""
    if configuration not in CONFIGURATIONS:
        raise ValueError(complaint("configuration", configuration, f"one of {CONFIGURATIONS}"))
    if n0 < 2:
        raise ValueError(complaint("n0", n0, "at least 2"))
    if budget < n0 * k:
        raise ValueError(complaint("budget", budget, f"at least n0 x k = {n0 * k}"))


def contest(
    labels: Sequence[str], problem: Normal, budget: int, runs: int, n0: int = 2, known: bool = True
) -> Contest:
    kinds: dict[str, Any] = {"gCEI": rslib.GCEI, "mCEI": rslib.MCEI}
    policies = {}
    for label in labels:
        settings: dict[str, Any] = {"variances": problem.sds**2 if known else None}
        if label == "Static":
            settings["shares"] = optimal_shares(problem)
        kind = kinds.get(label) or getattr(rslib, label)
        policies[label] = kind(budget=budget, n0=n0, **settings)
    return Contest(policies, problem, runs)


class Studies(dict[Setting, Comparison]):
    """The comparisons that have been run so far."""

    def __init__(self, lab: Lab, macroreps: int, slippage_runs: int, ascending_runs: int) -> None:
        for name, runs in (("slippage_runs", slippage_runs), ("ascending_runs", ascending_runs)):
            if runs == 1:
                raise ValueError(complaint(name, runs, "0, or at least 2"))
        self.lab, self._macroreps = lab, macroreps
        self._summary_runs = {True: slippage_runs, False: ascending_runs}
        self._done: dict[tuple[Any, ...], Comparison] = {}

    def runs(self, setting: Setting) -> int:
        if setting.effort < 1:
            return max(round(setting.effort * self._macroreps), 10)
        apart = setting.summary and self._summary_runs[setting.configuration == "slippage"]
        return apart or self._macroreps

    def run(self, *settings: Setting) -> None:
        """A figure and one of the 16 that ask for the same runs share them."""
        names = {s: (*s[:3], s.stretch, *["second"] * s.second) for s in settings}
        missing = {name: s for s, name in names.items() if (name, self.runs(s)) not in self._done}
        contests = {
            name: contest(s.policies, s.problem, s.budget, self.runs(s))
            for name, s in missing.items()
        }
        for name, found in self.lab.compare(contests).items():
            self._done[name, contests[name].macroreps] = found
        self.update({s: self._done[name, self.runs(s)] for s, name in names.items()})

    def batches(self, setting: Setting, *labels: str) -> list[Comparison]:
        """The most evidence on these policies: the summary's, if it holds a figure's and more."""
        alike = [s for s in (*SIXTEEN, *SECOND) if s[:3] == setting[:3] and s in self]
        if not alike or self.runs(alike[0]) < self.runs(setting):
            return [self[setting]]
        return [self[s] for s in alike if set(labels) <= set(s.policies)]

    def cover(self, settings: Iterable[Setting]) -> bool:
        return all(setting in self for setting in settings)
