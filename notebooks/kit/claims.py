"""Monte Carlo estimates, and the verdict that they give on a claim."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from scipy.special import ndtri

from rslib._evaluation.study import Study

REPRODUCED, NOT_REPRODUCED, INCONCLUSIVE = "reproduced", "not reproduced", "inconclusive"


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

    def interval(self, z: float) -> tuple[float, float]:
        return self.value - z * self.se, self.value + z * self.se


def proportion(p: float, n: int) -> Estimate:
    """With Agresti and Coull's standard error, which is not 0 when every run came out alike."""
    centre = (p * n + 2) / (n + 4)
    return Estimate(p, math.sqrt(centre * (1 - centre) / (n + 4)))


def pcs(study: Study) -> Estimate:
    return proportion(study.pcs, study.macroreps)


def observations(study: Study) -> Estimate:
    return Estimate(study.mean_observations, study.mean_observations_se)


class Claim(NamedTuple):
    claim: str
    criterion: str
    measured: str
    verdict: str
    remark: str


def judge(
    claim: str,
    criterion: str,
    measured: Estimate | Mapping[str, Estimate],
    *,
    low: float = -math.inf,
    high: float = math.inf,
    unreached: str = "",
    remark: str = "",
) -> Claim:
    """Judge the claim that every measured quantity lies between `low` and `high`.

    The intervals hold jointly at 95%, by Bonferroni. The claim is reproduced if all lie within the
    range, and not reproduced if one lies wholly outside it. `unreached` says why this run is too
    small to tell, whatever it measured. `remark` explains any verdict short of reproduced.
    """
    cases = {"": measured} if isinstance(measured, Estimate) else dict(measured)
    if not cases or any(math.isnan(e.value + e.se) for e in cases.values()):
        return Claim(claim, criterion, "not measured", INCONCLUSIVE, unreached or remark)
    z = float(ndtri(1 - 0.025 / len(cases)))
    spans = {name: estimate.interval(z) for name, estimate in cases.items()}
    outside = {name: max(low - b, a - high) for name, (a, b) in spans.items()}
    overhang = {name: max(low - a, b - high) for name, (a, b) in spans.items()}
    failed = sum(distance > 0 for distance in outside.values())
    verdict = NOT_REPRODUCED if failed else INCONCLUSIVE
    if max(overhang.values()) <= 0:
        verdict = REPRODUCED
    telling = outside if failed else overhang
    name = max(telling, key=lambda case: telling[case])
    shown = _format(cases[name], z)
    if len(cases) > 1:
        tally = f"{failed} of {len(cases)} fail, worst" if failed else f"worst of {len(cases)}"
        shown = f"{shown}; {tally}: {name}"
    elif name:
        shown = f"{shown}; {name}"
    if unreached:
        return Claim(claim, criterion, shown, INCONCLUSIVE, unreached)
    return Claim(claim, criterion, shown, verdict, "" if verdict == REPRODUCED else remark)


def _format(estimate: Estimate, z: float) -> str:
    if estimate.se == 0:
        return f"{estimate.value:.4g}"
    if math.isinf(estimate.se):
        return f"{estimate.value:.4g} [unbounded]"
    digits = min(max(1 - math.floor(math.log10(z * estimate.se)), 0), 6)
    low, high = estimate.interval(z)
    return f"{estimate.value:.{digits}f} [{low:.{digits}f}, {high:.{digits}f}]"
