"""The paper's statements and our own, each judged if its studies have run; and the findings."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np
from scipy.special import ndtri

from ...claims import INCONCLUSIVE, NOT_REPRODUCED, REPRODUCED, Estimate, Within, lead
from .measures import MEASURES, at, crossing, difference
from .problems import exact_pics, ocba_shares, optimal_shares
from .studies import (
    ASCENDING,
    CEI,
    FIGURES,
    LONG_2,
    LONG_3,
    LONG_5,
    POLICIES,
    SECOND,
    SIXTEEN,
    SLIPPAGE,
    WIDE,
    Setting,
    Studies,
)

Pairs = Sequence[tuple[str, str]]

ONE, TWO, THREE, FOUR, FIVE = FIGURES.values()
SIMILAR = {"pics": 0.01, "gap": 0.01, "gap_sd": 0.05}
CONVERGED, MUCH, QUARTER = 0.01, 0.05, 1.25
AGAINST, ALL_PAIRS = [("gCEI", label) for label in POLICIES[1:]], list(combinations(POLICIES, 2))
TWO_DECIMALS = "to two decimals, the precision that the paper aims at"
IN_PROPORTION = "in proportion, with one PICS at most 1.25 times the other"
TIGHTENED = (
    "The margin for PICS and the mean gap was 0.02 at first. It was halved after a run, in which "
    "many a PICS was itself about 0.02. The readings beside it and the cases on the gap in "
    "Figure 5 also came after a run, as did a second batch of runs for the closest cases."
)
ADDED = "Added after a run."


class Evidence:
    """The quantities that the claims are about. Gaps are in units of the smallest gap."""

    def __init__(self, studies: Studies) -> None:
        self.studies, self.claim, self.has = studies, studies.lab.claim, studies.cover

    def at(self, s: Setting, label: str, measure: str, t: int | None, *met: str) -> Estimate:
        """Pooled over the batches in which this policy ran, with those that it `met`."""
        batches = self.studies.batches(s, label, *met)
        return average([at(both.studies[label], measure, t) for both in batches])

    def pics(self, s: Setting, label: str, t: int | None = None) -> Estimate:
        return self.at(s, label, "pics", t)

    def behind(self, s: Setting, a: str, b: str, t: int | None = None) -> Estimate:
        """The PICS of a less that of b."""
        return average([lead(both, b, a, t) for both in self.studies.batches(s, a, b)])

    def excess(self, s: Setting, label: str, t: int | None = None) -> Estimate:
        """The best system's share, less its rate-optimal value."""
        return self.at(s, label, "best_share", t) - Estimate(s.optimal_share)

    def peaks(self, *settings: Setting, labels: Sequence[str] = CEI) -> dict[str, Estimate]:
        """The largest excess at a tenth of the budget, its error widened for having chosen it."""
        found = {}
        for s in settings:
            for label in labels:
                peak = max((self.excess(s, label, t) for t in tenths(s)), key=lambda e: e.value)
                se = peak.se * ndtri(0.025 / 10) / ndtri(0.025)
                found[f"peak excess share of {label}, {s}"] = Estimate(peak.value, se)
        return found

    def apart(self, settings: Iterable[Setting], pairs: Pairs, measure: str) -> dict[str, Estimate]:
        return {
            f"{MEASURES[measure]}, {a} less {b}, {s}": average(
                [
                    difference(both, a, b, measure, np.diff(s.problem.means)[-1])
                    for both in self.studies.batches(s, a, b)
                ]
            )
            for s in settings
            for a, b in pairs
        }

    def close(self, settings: Sequence[Setting], pairs: Pairs, either: bool) -> dict[str, Within]:
        """In all three measures, the first is no worse; or with `either`, neither is."""
        return {
            name: Within(estimate, -margin if either else -math.inf, margin)
            for measure, margin in SIMILAR.items()
            for name, estimate in self.apart(settings, pairs, measure).items()
            if not (measure == "gap" and "slippage" in name)  # there it is PICS again
        }

    def ratios(self, settings: Iterable[Setting], pairs: Pairs, low: float) -> dict[str, Within]:
        """One PICS over another, paired, by the delta method."""
        found = {}
        for s in settings:
            for a, b in pairs:
                p, q = (self.at(s, label, "pics", None, a, b) for label in (a, b))
                d = self.behind(s, a, b)
                r = p.value / (q.value or math.nan)
                variance = (1 - r) * (p.se**2 - r * q.se**2) + r * d.se**2
                ratio = Estimate(r, math.sqrt(max(variance, 0)) / (q.value or math.nan))
                found[f"{a} over {b}, {s}"] = Within(ratio, low, QUARTER)
        return found

    def overtaking(self, label: str) -> Estimate:
        behind = self.studies[SLIPPAGE[-1]].difference(label, "gCEI")
        return crossing(behind.pcs, behind.pcs_se)


def tenths(s: Setting) -> range:
    return range(s.budget // 10, s.budget + 1, s.budget // 10)


def within(
    cases: dict[str, Estimate], low: float = -math.inf, high: float = math.inf
) -> dict[str, Within]:
    return {name: Within(estimate, low, high) for name, estimate in cases.items()}


def average(estimates: Sequence[Estimate]) -> Estimate:
    """Of independent estimates of one kind."""
    values, errors = zip(*((e.value, e.se) for e in estimates), strict=True)
    return type(estimates[0])(sum(values) / len(values), math.hypot(*errors) / len(values))


def _limits(e: Evidence) -> None:
    if not e.has([LONG_5]):
        return
    for label, name, shares, section in (
        ("gCEI", "rate-optimal", optimal_shares, "5"),
        ("mCEI", "rate-optimal", optimal_shares, "1, 4.2"),
        ("AOMAP", "OCBA", ocba_shares, "1, 4.1"),
    ):
        study, R = e.studies[LONG_5].studies[label], LONG_5.budget
        off, se = study.mean_counts / R - shares(LONG_5.problem), study.mean_counts_se / R
        e.claim(
            f"{label} converges to the {name} shares",
            "No run can prove a limit. Every share ends within 0.01 of it, on the problem of "
            "Figure 5 with R = 100,000",
            {f"system {i + 1}": Estimate(off[i], se[i]) for i in range(LONG_5.k)},
            low=-CONVERGED,
            high=CONVERGED,
            section=section,
        )
    e.claim(
        "AOMAP and TTTS do not converge to the rate-optimal shares",
        "In the same run, the best system's share ends over 0.01 below optimal under AOMAP, and "
        "over 0.01 above under TTTS",
        {
            "AOMAP": Within(e.excess(LONG_5, "AOMAP"), high=-CONVERGED),
            "TTTS": Within(e.excess(LONG_5, "TTTS"), low=CONVERGED),
        },
        section="1, 6",
        late=ADDED,
    )


def _slippage(e: Evidence) -> None:
    if e.has([THREE, LONG_3]):
        e.claim(
            "PICS converges to zero under every policy",
            "Under slippage with k = 5, PICS ends at most 0.01",
            {label: e.pics(LONG_3, label) for label in POLICIES},
            high=CONVERGED,
            section="6",
            reading="as a limit, so with Figure 3 continued to R = 50,000",
            others={"within Figure 3": {label: e.pics(THREE, label) for label in POLICIES}},
            late="The longer run was added after mCEI had missed the criterion within Figure 3.",
        )
    if e.has([ONE, TWO, THREE, LONG_2]):
        ends = {
            f"last excess share of {p}, {s}": e.excess(s, p) for s in (THREE, LONG_2) for p in CEI
        }
        plotted = {f"last excess share of {p}, {THREE}": e.excess(THREE, p) for p in CEI}
        e.claim(
            "Under slippage, gCEI and mCEI first overshoot the best system's optimal share, and "
            "then converge to it",
            "The share is above optimal at some tenth of the budget, and ends within 0.01 of it",
            within(e.peaks(THREE) | e.peaks(TWO, labels=["mCEI"]), low=0)
            | within(e.peaks(LONG_2, labels=["gCEI"]), low=0)
            | within(ends, -CONVERGED, CONVERGED),
            section="6",
            reading="over a long run, so with Figure 2 continued to R = 30,000 where needed",
            others={
                "within each of Figures 1 to 3": within(e.peaks(ONE, TWO, THREE), low=0)
                | within(plotted, -CONVERGED, CONVERGED)
            },
            late="The longer run was added after gCEI had not yet overshot at the end of Figure 2.",
        )
    if e.has([ONE, TWO, FIVE]):
        e.claim(
            "gCEI gives the best system less than mCEI does",
            "Its share ends lower in Figures 1, 2 and 5",
            e.apart([ONE, TWO, FIVE], [CEI], "best_share"),
            high=0,
            section="6",
        )
    if e.has([ONE, TWO, THREE]):
        e.claim(
            "Under slippage, TTTS gives the best system much more",
            "Its share ends at least 0.05 above those of gCEI and mCEI in Figures 1 to 3",
            e.apart([ONE, TWO, THREE], [("TTTS", label) for label in CEI], "best_share"),
            low=MUCH,
            section="6",
        )
        courses = [(s, label) for s in (ONE, TWO, THREE) for label in POLICIES]
        e.claim(
            "Under slippage, the gap's standard deviation rises and then falls",
            "It peaks at PICS = 1/2, so PICS starts above 1/2 and ends below it in Figures 1 to 3",
            within({f"start, {p}, {s}": e.pics(s, p, 2 * s.k) for s, p in courses}, low=0.5)
            | within({f"end, {p}, {s}": e.pics(s, p) for s, p in courses}, high=0.5),
            section="6",
        )
    if e.has([FOUR]):
        shares = optimal_shares(FOUR.problem)
        ahead = {
            f"PICS less static, t = {t}": e.pics(FOUR, "gCEI", t)
            - Estimate(exact_pics(FOUR.problem, t * shares))
            for t in (252, 498, 750, 996)
        }
        e.claim(
            "gCEI beats the static optimal shares, although for a while it gives the best too much",
            "In Figure 4 its PICS is below the exact static PICS at each quarter of the budget, "
            "and its share is above optimal at some tenth",
            within(ahead, high=0) | within(e.peaks(FOUR, labels=["gCEI"]), low=0),
            section="6",
            late="The case on the share was added after a trial run.",
        )
    if e.has(SLIPPAGE):
        e.claim(
            "With many close rivals, gCEI has some advantages",
            "Its PICS ends lower, under slippage with each k",
            e.apart(SLIPPAGE, AGAINST[:2], "pics"),
            high=0,
            section="6",
            reading="over mCEI and AOMAP",
            others={"over TTTS too": e.apart(SLIPPAGE, AGAINST, "pics")},
            late=ADDED,
        )


def _ascending(e: Evidence) -> None:
    if e.has([FIVE]):
        e.claim(
            "Under ascending variance, all policies perform similarly",
            "In Figure 5 any two end within 0.01 in PICS and in the mean gap, and within 0.05 in "
            "the gap's standard deviation",
            e.close([FIVE], ALL_PAIRS, either=True),
            section="6",
            reading=TWO_DECIMALS,
            others={IN_PROPORTION: e.ratios([FIVE], ALL_PAIRS, 1 / QUARTER)},
            late=TIGHTENED,
        )
        e.claim(
            "Under ascending variance, gCEI and mCEI do not overshoot",
            "The best system's share is at most optimal at every tenth of Figure 5",
            e.peaks(FIVE),
            high=0,
            section="6",
        )
    if not e.has(SIXTEEN):
        return
    rest = [s for s in ASCENDING if s[:3] != FIVE[:3]]
    shares = within(e.apart(rest, [CEI], "best_share") | e.peaks(*rest), high=0)
    pics = e.apart(rest, ALL_PAIRS, "pics")
    e.claim(
        "The configurations that are not plotted are much like Figure 5",
        "In the 11 other experiments without slippage, any two policies end within 0.01 in PICS, "
        "gCEI gives the best system less than mCEI does, and neither overshoots",
        within(pics, -SIMILAR["pics"], SIMILAR["pics"]) | shares,
        section="6",
        reading=TWO_DECIMALS,
        others={
            "within 0.02": within(pics, -0.02, 0.02) | shares,
            IN_PROPORTION: e.ratios(rest, ALL_PAIRS, 1 / QUARTER) | shares,
        },
        late=TIGHTENED,
        remark="With 20 or 30 systems, mCEI's PICS less AOMAP's is so near the margin that it "
        "would take far more runs to say on which side.",
    )
    slippage, runs = {s.k: s for s in SLIPPAGE}, [(s, p) for s in ASCENDING for p in POLICIES]
    e.claim(
        "Ascending means are easier than slippage for every policy",
        "PICS ends lower than under slippage with the same k, in all 12 experiments",
        {f"{p}, {s}": e.pics(s, p) - e.pics(slippage[s.k], p) for s, p in runs},
        high=0,
        section="6",
        late="A second batch of runs with k = 5 was added after the first had left this open.",
    )
    top_two = {}
    for s, label in runs:
        study = e.studies[s].studies[label]
        count = Estimate(study.mean_counts[-2:].sum(), study.mean_counts_se[-2:].sum())
        top_two[f"{label}, {s}"] = count / Estimate(s.budget)
    e.claim(
        "With ascending means, most replications go to the top two systems",
        "Their joint share ends above 1/2 for every policy, in all 12 experiments",
        top_two,
        low=0.5,
        section="6",
    )


def _word(verdict: str) -> str:
    return {REPRODUCED: "holds", NOT_REPRODUCED: "fails", INCONCLUSIVE: "is unsettled"}[verdict]


def _percent(e: Estimate) -> str:
    return f"{100 * e.value:.1f} ± {196 * e.se:.1f}%"


def _conclusion(e: Evidence) -> list[str]:
    """The paper's conclusion, and what we add to it. Returns the findings on them."""
    if not e.has(SIXTEEN):
        return []
    along = {
        f"gCEI less {label}, {s}, t = {t}": e.behind(s, "gCEI", label, t)
        for s in (SLIPPAGE[0], SLIPPAGE[-1])
        for label in POLICIES[1:]
        for t in tenths(s)
    }
    verdict = e.claim(
        "gCEI performs as well as the others, or better",
        "In all 16 experiments it ends at most 0.01 above each other policy in PICS and in the "
        "mean gap, and at most 0.05 in the gap's standard deviation",
        e.close(SIXTEEN, AGAINST, either=False),
        section="6, 7",
        reading=f"at the end of the budget, as the paper concludes, and {TWO_DECIMALS}",
        others={
            "at every tenth of the experiments of Figures 1 and 2": within(along, high=0.01),
            IN_PROPORTION: e.ratios(SIXTEEN, AGAINST, -math.inf),
        },
        late=TIGHTENED,
    )
    crowd, cases = SLIPPAGE[-1], {}
    for label in ("mCEI", "AOMAP"):
        early, last = (e.behind(crowd, "gCEI", label, t) for t in (300, None))
        cases[f"PICS less {label}'s, t = 300"] = Within(early, low=0)
        cases[f"PICS less {label}'s, at the end"] = Within(last, high=0)
        cases[f"total at which it overtakes {label}"] = Within(e.overtaking(label), 300, 3000)
    e.claim(
        "Under slippage with k = 30, gCEI starts behind mCEI and AOMAP, and overtakes them",
        "Its PICS is higher at a tenth of the budget and lower at the end, and crosses between",
        cases,
        ours=True,
        late=ADDED,
    )
    worse = average([e.behind(s, "gCEI", "AOMAP") for s in ASCENDING])
    beaten = e.claim(
        "With ascending means, AOMAP errs less often than gCEI",
        "Averaged over the 12 experiments, gCEI's PICS less AOMAP's ends above 0",
        worse,
        low=0,
        ours=True,
        late=ADDED,
    )
    g, m, a, ttts = (_percent(e.pics(crowd, p)) for p in ("gCEI", "mCEI", "AOMAP", "TTTS"))
    t = e.overtaking("AOMAP")
    spread = [_percent(average([e.pics(s, p) for s in ASCENDING])) for p in ("AOMAP", "gCEI")]
    return [
        "The paper's conclusion, that gCEI finishes as well as three rival policies or better, "
        f"{_word(verdict)} to within one wrong choice in 100.",
        f"Among 30 close systems gCEI errs in {g} of runs, TTTS in {ttts}, AOMAP in {a} and mCEI "
        f"in {m}."
        + f" Until about {round(t.value, -2):,.0f} of the 3,000 replications, AOMAP leads."
        * math.isfinite(t.value),
        f"With spread-out means AOMAP is {'' if beaten == REPRODUCED else 'not clearly '}better: "
        f"{spread[0]} against gCEI's {spread[1]}.",
    ]


def _long_run(e: Evidence) -> list[str]:
    """Our own statements on the long run. Returns the findings on them."""
    if not e.has([THREE, LONG_3, *WIDE]):
        return []
    equal = Estimate(exact_pics(THREE.problem, np.full(THREE.k, THREE.budget / THREE.k)))
    tail = e.claim(
        "Over a long run, mCEI and AOMAP err more often than equal shares do",
        "At the end of Figure 3, their PICS less the exact PICS of equal shares is above 0",
        {label: e.pics(THREE, label) - equal for label in ("mCEI", "AOMAP")},
        low=0,
        ours=True,
        late=ADDED,
    )
    assert (curve := e.studies[LONG_3].studies["gCEI"].curve) is not None
    through = crossing(curve.best_share - LONG_3.optimal_share, curve.best_share_se)
    e.claim(
        "At the paper's own gaps, gCEI's share for the best drifts down through the optimum",
        "With Figure 3 continued to R = 50,000, it crosses after t = 1,000 and ends below optimal",
        {
            "total at which it crosses": Within(through, 1000, LONG_3.budget),
            "last excess share": Within(e.excess(LONG_3, "gCEI"), high=0),
        },
        ours=True,
        late=ADDED,
    )
    short, near = ({f"{p}, gaps times {s.stretch}": e.excess(s, p) for s in WIDE[1:]} for p in CEI)
    wide = e.claim(
        "With wide gaps gCEI leaves the best system short for a long time, and mCEI does not",
        "With the gaps of Figure 3 times 10 and 30, at R = 50,000, the best system's share is over "
        "0.01 below optimal under gCEI, and within 0.01 under mCEI",
        within(short, high=-CONVERGED) | within(near, -CONVERGED, CONVERGED),
        ours=True,
        late=ADDED,
    )
    share = at(e.studies[WIDE[-1]].studies["gCEI"], "best_share")
    return [
        f"Reaching the optimal shares {'need' if tail == REPRODUCED else 'may'} not make errors "
        f"rare: after 5,000 replications mCEI still errs in {_percent(e.pics(THREE, 'mCEI'))} of "
        f"runs, and equal shares in {equal.value:.0e} of them.",
        f"With gaps {WIDE[-1].stretch} times the paper's, where the choice is easy, gCEI "
        f"{'undersamples' if wide == REPRODUCED else 'may undersample'} the best system: it gets "
        f"{_percent(share)} of 50,000 replications, and {LONG_3.optimal_share:.1%} is optimal.",
    ]


def judge(studies: Studies, second_batch: bool) -> None:
    if second_batch and studies.cover(SIXTEEN):
        studies.run(*SECOND)
    if LONG_3 in studies:
        studies.run(LONG_2)  # It has no picture, and serves only the claim on overshooting.
    evidence = Evidence(studies)
    findings = _conclusion(evidence)
    _limits(evidence)
    _slippage(evidence)
    _ascending(evidence)
    studies.lab.state_findings(*findings, *_long_run(evidence))
