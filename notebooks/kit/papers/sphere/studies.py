"""The experiments of Figures 7 to 11, and how many runs each of them gets."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, field
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import rslib

from ... import claims
from ...claims import Chance, Estimate
from ...lab import Case, Contest, Lab
from .leader import LeaderOnly
from .scores import AnyLeads, FirstLeads

SCENARIOS = ["SC-Equal", "MDM-Equal", "SC-INC", "SC-DEC", "MDM-INC", "MDM-DEC"]
LARGEST, LEADER = "BIZ-UNK (largest)", "KN-UNK (leader only)"
KNOWN, RIVALS = ["DK1", "KN", "BIZ"], ["KN-UNK", "BIZ-UNK", LARGEST]
PAIRED_UP_TO = 16

# Plain and tied runs under slippage at large k, for each 10,000 of `macroreps`. Pilot runs set
# them, for standard errors of about 0.003 in a sphere procedure's PCS and 0.006 in a rival's.
_RUNS = {
    "SC-Equal": {"KN-UNK": (50, 50), **dict.fromkeys(["KN", "BIZ", *RIVALS[1:]], (40, 120))},
    # KN-UNK loses a quiet best system to a noisy one's luck, which tied runs make no commoner.
    "SC-INC": {"DK3": (350, 950), "KN-UNK": (1700, 0), "BIZ-UNK": (380, 380), LARGEST: (950, 480)},
    "SC-DEC": {"DK3": (100, 500), "KN-UNK": (130, 70), "BIZ-UNK": (100, 200), LARGEST: (1100, 600)},
}
# These have rare large scores, which the pilot runs missed. They get more runs up to this k.
_SKEWED = {("SC-DEC", "DK3"): 1024, ("SC-DEC", "BIZ-UNK"): 2048, ("SC-DEC", "KN-UNK"): 2048}

Key = tuple[str, str, int]  # configuration, procedure, k


class Point(NamedTuple):
    cost: Estimate  # observations per system
    pcs: Estimate
    plain: int
    tied: int


def check(scenario: str, cap: int, max_k: int, level_macroreps: int, level_sigma: float) -> None:
    if scenario not in SCENARIOS:
        raise ValueError(f"scenario must be one of {', '.join(SCENARIOS)}, not {scenario!r}")
    if 0 < cap < 2 * max_k:
        raise ValueError(f"cap must be 0, or at least 2 * max_k = {2 * max_k}, not {cap}")
    if level_macroreps < 500:
        raise ValueError(f"level_macroreps must be at least 500, not {level_macroreps}")
    if level_sigma < 1:
        raise ValueError(f"level_sigma must be at least 1, not {level_sigma}")


def configuration(name: str, k: int, delta: float = 1.0) -> rslib.Normal:
    """A row of Table 1."""
    shape, spread = name.split("-")
    means = delta * np.eye(1, k)[0] if shape == "SC" else -delta * np.arange(1, k + 1)
    rising = np.linspace(5, 20, k)
    sds = {"Equal": np.full(k, 10.0), "INC": rising, "DEC": rising[::-1]}
    return rslib.Normal(means, sds[spread])


@cache
def papers_radii(k: int, alpha: float) -> str:
    """The method that gives the paper's radii or, where those have no root, the exact ones."""
    try:
        rslib.sphere_radii(k, alpha, "paper")
    except ValueError:
        return "exact"
    return "paper"


def plain_and_tied(
    key: tuple[Any, ...], procedure: Any, problem: rslib.Normal, plain: int, tied: int, **how: bool
) -> dict[Any, Case]:
    """The two studies whose scores add up to the chance of an error under slippage."""
    delta, sds = float(problem.means[0]), problem.sds
    kind = AnyLeads if np.ptp(sds) == 0 else FirstLeads
    score = kind(delta, float(sds[0]), tied / plain, **how)
    return {
        (*key, "plain"): Case(procedure, problem, plain, score=score),
        (*key, "tied"): Case(procedure, rslib.Normal(0 * problem.means, sds), tied, score=score),
    }


def weighed(plain: rslib.Study, tied: rslib.Study) -> Estimate:
    """The PCS from those two."""
    (a,), (b,), c = claims.scores(plain), claims.scores(tied), tied.macroreps / plain.macroreps
    return Chance(max(1 - a.value - c * b.value, 0), math.hypot(a.se, c * b.se))


@dataclass
class Experiments:
    """Runs each study when it is first needed, as the figures share them."""

    lab: Lab
    macroreps: int
    max_k: int
    cap: int
    delta: float
    alpha: float
    n0: int
    points: dict[Key, Point] = field(default_factory=dict, repr=False)
    _paired: dict[Key, rslib.Comparison] = field(default_factory=dict, repr=False)

    @property
    def sizes(self) -> list[int]:
        return [k for k in [*range(2, 9), *(2**j for j in range(4, 17))] if k <= self.max_k]

    @property
    def ends(self) -> list[int]:
        """Where the leader-only KN runs. The paper's factors are judged at the last."""
        far = min(self.sizes[-1], 8192)
        return sorted({min(16, far), far})

    def procedure(self, label: str, k: int) -> rslib.Procedure:
        """A sphere procedure has the paper's radii, unless it names others: "DK1 (exact)"."""
        zone: dict[str, Any] = {"delta": self.delta, "alpha": self.alpha}
        if label.startswith("DK"):
            zone["radii"] = label[5:-1] or papers_radii(k, self.alpha)
            first = {"variance": 100} if label.startswith("DK1") else {"n0": self.n0}
            sphere: rslib.Procedure = getattr(rslib, label[:3])(**zone, **first)
            return sphere
        return {
            "KN": rslib.KN(**zone, variances=100),
            "BIZ": rslib.BIZ(**zone, variances=100),
            "KN-UNK": rslib.KN(**zone, n0=self.n0),
            "BIZ-UNK": rslib.BIZ(**zone, n0=self.n0),
            LARGEST: rslib.BIZ(**zone, n0=self.n0, pacing="largest"),
            LEADER: LeaderOnly(**zone, n0=self.n0),
        }[label]

    def runs(self, name: str, label: str, k: int) -> tuple[int, int]:
        """Plain and tied runs."""
        plain: float
        tied: float
        if k <= PAIRED_UP_TO or name.startswith("MDM"):
            plain, tied = 10_000, 0
        elif label == LEADER:  # Only its cost is in question.
            plain, tied = max(160_000 / k, 300 if name == "SC-DEC" else 100), 0
        else:
            if name == "SC-Equal" and label.startswith("DK"):  # enough to tell the radii apart
                plain = min(max(320_000 / k, 60), 300) / (2 if label.startswith("DK3 (") else 1)
                plain = 120 if label.endswith("(exact)") and k >= 8192 else plain  # a close call
                tied = 4 * plain
            else:
                margin = 4 if k <= _SKEWED.get((name, label), 0) else 2 if k <= 512 else 1
                plain, tied = np.multiply(_RUNS[name][label], margin)
            plain = max(plain, 48_000 / k)  # With fewer systems the cost varies more.
            tied = tied and max(tied, plain / 2)
        most = self.cap // k if self.cap and name.startswith("SC") else self.macroreps

        def scaled(count: float, least: float) -> int:
            return min(round(max(count * self.macroreps / 10_000, least)), self.macroreps, most)

        least_tied = 120 if name == "SC-Equal" and label.startswith("DK") else 40
        return scaled(plain, 40), scaled(tied, least_tied) if tied else 0

    def measure(
        self, names: Sequence[str], labels: Sequence[str], ks: Iterable[int]
    ) -> pd.DataFrame:
        keys = list(product(names, labels, ks))
        for name, label, k in keys:
            family = KNOWN if label in KNOWN else ["DK2"] * ("Equal" in name) + ["DK3", *RIVALS]
            if k <= PAIRED_UP_TO and label in family and (name, label, k) not in self.points:
                self._run_paired(name, family, k)
        self._run_apart([key for key in keys if key not in self.points])
        rows = [
            [*astuple(p.cost), *astuple(p.pcs), *p[2:]] for p in map(self.points.__getitem__, keys)
        ]
        index = pd.MultiIndex.from_tuples(keys, names=["configuration", "procedure", "k"])
        columns = ["per_system", "per_system_se", "pcs", "pcs_se", "macroreps", "tied_macroreps"]
        return pd.DataFrame(rows, index, columns)

    def _run_paired(self, name: str, labels: Sequence[str], k: int) -> None:
        procedures = {label: self.procedure(label, k) for label in labels}
        problem, (plain, _) = configuration(name, k, self.delta), self.runs(name, labels[0], k)
        both = self.lab.compare({(name, k): Contest(procedures, problem, plain)})[name, k]
        for label, study in both.studies.items():
            self._keep((name, label, k), study, None)
            self._paired[name, label, k] = both

    def _run_apart(self, keys: Sequence[Key]) -> None:
        cases: dict[Any, Case] = {}
        for key in keys:
            name, label, k = key
            procedure, problem = self.procedure(label, k), configuration(name, k, self.delta)
            plain, tied = self.runs(*key)
            if tied:
                cases |= plain_and_tied(key, procedure, problem, plain, tied)
            else:
                cases[*key, "plain"] = Case(procedure, problem, plain)
        found = self.lab.evaluate(cases)
        for key in keys:
            self._keep(key, found[*key, "plain"], found.get((*key, "tied")))

    def _keep(self, key: Key, plain: rslib.Study, tied: rslib.Study | None) -> None:
        cost = claims.observations(plain) / Estimate(key[2])
        pcs = weighed(plain, tied) if tied else claims.pcs(plain)
        self.points[key] = Point(cost, pcs, plain.macroreps, tied.macroreps if tied else 0)

    def _together(self, name: str, one: str, other: str, k: int) -> rslib.Comparison | None:
        both = self._paired.get((name, one, k))
        return both if both is not None and other in both.studies else None

    def ratio(self, name: str, one: str, other: str, k: int) -> Estimate:
        """One procedure's observations over another's; paired, where the runs were."""
        if both := self._together(name, one, other, k):
            return claims.cost_ratio(both, one, other)
        return self.points[name, one, k].cost / self.points[name, other, k].cost

    def lead(self, name: str, one: str, other: str, k: int) -> Estimate:
        """One procedure's PCS less another's, likewise."""
        if both := self._together(name, one, other, k):
            return claims.lead(both, one, other)
        return self.points[name, one, k].pcs - self.points[name, other, k].pcs
