"""Monte Carlo estimates, and the verdict that they give on a claim."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from scipy.special import ndtri

from rslib import Comparison, Study
from rslib._evaluation.study import standard_error

REPRODUCED, NOT_REPRODUCED, INCONCLUSIVE = "reproduced", "not reproduced", "inconclusive"
DEPENDS = "depends on the reading"


@dataclass(frozen=True)
class Estimate:
    """A value with its standard error. Arithmetic takes two estimates to be independent."""

    value: float
    se: float = 0.0

    def __sub__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, math.hypot(self.se, other.se))

    def __truediv__(self, other: "Estimate") -> "Estimate":
        ratio = self.value / other.value
        return Estimate(ratio, math.hypot(self.se, ratio * other.se) / abs(other.value))

    def __str__(self) -> str:
        """With its 95% interval."""
        return _format(self, 1.96)

    def interval(self, z: float) -> tuple[float, float]:
        return self.value - z * self.se, self.value + z * self.se


class Chance(Estimate):
    """An estimate of a probability, whose intervals stay inside [0, 1]."""

    def interval(self, z: float) -> tuple[float, float]:
        low, high = super().interval(z)
        return max(low, 0.0), min(high, 1.0)


class Within(NamedTuple):
    """A case with a range of its own, in place of its claim's."""

    estimate: Estimate
    low: float = -math.inf
    high: float = math.inf


Measured = Estimate | Mapping[str, Estimate | Within]


def proportion(p: float, n: int) -> Estimate:
    """With Agresti and Coull's standard error, which is not 0 when every run came out alike."""
    centre = (p * n + 2) / (n + 4)
    return Chance(p, math.sqrt(centre * (1 - centre) / (n + 4)))


def pcs(study: Study) -> Estimate:
    return proportion(study.pcs, study.macroreps)


def observations(study: Study) -> Estimate:
    return Estimate(study.mean_observations, study.mean_observations_se)


def scores(study: Study) -> list[Estimate]:
    """The mean of each column of the `score` of the study's case."""
    n, columns = study.macroreps, study._sums.scores
    return [Estimate(total / n, standard_error(total, squares, n)) for total, squares in columns]


def lead(both: Comparison, one: Any, other: Any, at: int | None = None) -> Estimate:
    """One PCS less another, paired, at a budget or at the end.

    Its error counts one more run each way, so that it is not 0 where no run told them apart.
    """
    rows, n = both.difference(one, other), both.studies[one].macroreps
    row = rows.iloc[-1] if at is None else rows.loc[at]
    return Estimate(row.pcs, math.hypot(row.pcs_se, math.sqrt(2) / n))


def cost_ratio(both: Comparison, one: Any, other: Any) -> Estimate:
    """One mean number of observations over another, paired, by the delta method."""
    a, b = observations(both.studies[one]), observations(both.studies[other])
    apart = both.difference(one, other).mean_observations_se.item()
    ratio, covariance = a.value / b.value, (a.se**2 + b.se**2 - apart**2) / 2
    variance = a.se**2 - 2 * ratio * covariance + (ratio * b.se) ** 2
    return Estimate(ratio, math.sqrt(max(variance, 0)) / b.value)


class Claim(NamedTuple):
    """A row of claims.csv. `cases` and `others` have a line for each."""

    claim: str
    criterion: str
    measured: str
    verdict: str
    remark: str = ""
    section: str = ""
    whose: str = "paper"
    reading: str = ""
    others: str = ""
    late: str = ""
    cases: str = ""


def judge(
    claim: str,
    criterion: str,
    measured: Measured,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    section: str = "",
    ours: bool = False,
    reading: str = "",
    others: Mapping[str, Measured] | None = None,
    undecided: bool = False,
    late: str = "",
    unreached: str = "",
    remark: str = "",
) -> Claim:
    """Judge the claim that every measured quantity lies between `low` and `high`.

    `measured` is under the `reading` most likely to be the authors', and `others` are the same
    under other readings; with `undecided`, none is the likeliest. `late` says what was set or
    changed after a run. `unreached` says why this run is too small to tell, whatever it measured.
    `remark` explains any verdict short of reproduced.
    """
    verdict, shown, cases = _weigh(measured, low, high)
    beside = {name: _weigh(each, low, high) for name, each in (others or {}).items()}
    if undecided and {REPRODUCED, NOT_REPRODUCED} <= {verdict, *(b[0] for b in beside.values())}:
        reading, verdict = f"{reading}: {verdict}", DEPENDS
    if unreached:
        verdict, remark = INCONCLUSIVE, unreached
    return Claim(
        claim=claim,
        criterion=criterion,
        measured=shown,
        verdict=verdict,
        remark="" if verdict == REPRODUCED else remark,
        section=section,
        whose="ours" if ours else "paper",
        reading=reading,
        others="\n".join(f"{name}: {found}, {worst}" for name, (found, worst, _) in beside.items()),
        late=late,
        cases="\n".join(cases) if len(cases) > 1 else "",
    )


def _weigh(measured: Measured, low: float, high: float) -> tuple[str, str, list[str]]:
    """The verdict, the most telling case, and all cases. Intervals hold jointly, by Bonferroni."""
    given = {"": measured} if isinstance(measured, Estimate) else measured
    cases = {n: c if isinstance(c, Within) else Within(c, low, high) for n, c in given.items()}
    if not cases or any(math.isnan(c.estimate.value + c.estimate.se) for c in cases.values()):
        return INCONCLUSIVE, "not measured", []
    z, outside, overhang, lines = float(ndtri(1 - 0.025 / len(cases))), {}, {}, []
    for name, (estimate, least, most) in cases.items():
        a, b = (min(max(end, -1e300), 1e300) for end in estimate.interval(z))  # inf - inf is NaN
        outside[name], overhang[name] = max(least - b, a - most), max(least - a, b - most)
        state = " (fails)" if outside[name] > 0 else "" if overhang[name] <= 0 else " (open)"
        lines.append(f"{name}: {_format(estimate, z)}{state}")
    failed = sum(distance > 0 for distance in outside.values())
    verdict = NOT_REPRODUCED if failed else INCONCLUSIVE
    if max(overhang.values()) <= 0:
        verdict = REPRODUCED
    telling = outside if failed else overhang
    name = max(telling, key=lambda case: telling[case])
    shown = _format(cases[name].estimate, z)
    if len(cases) > 1:
        tally = f"{failed} of {len(cases)} fail, worst" if failed else f"worst of {len(cases)}"
        shown = f"{shown}; {tally}: {name}"
    elif name:
        shown = f"{shown}; {name}"
    return verdict, shown, lines


def _format(estimate: Estimate, z: float) -> str:
    if not estimate.se > 0:
        return f"{estimate.value:.4g}"
    if math.isinf(estimate.se):
        return f"{estimate.value:.4g} [unbounded]"
    digits = min(max(1 - math.floor(math.log10(z * estimate.se)), 0), 6)
    low, high = estimate.interval(z)
    return f"{estimate.value:.{digits}f} [{low:.{digits}f}, {high:.{digits}f}]"
