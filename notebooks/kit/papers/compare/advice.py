"""The checks behind the decision guide, and the findings that open the notebook."""

from functools import partial
from typing import NamedTuple

from ...claims import NOT_REPRODUCED, REPRODUCED, Estimate
from ...lab import Lab
from .bench import Bench, Heat, Results
from .entrants import CONFIDENT, POLICIES

KEPT = 0.94  # the least PCS that counts as keeping a level of 0.95
LEADERS = "gCEI", "TTTS", "AOMAP"
_SLIPPED = "slippage", "slippage, noisy best"
_LATE = "Set or changed after an earlier run had been seen."


class Evidence(NamedTuple):
    basic: Results
    correlated: Results
    sizes: Results
    subsets: Results
    trials: Results
    crowd_budget: Results
    crowd_level: Results


def check(bench: Bench, evidence: Evidence) -> list[str]:
    """Judge every check, show the table, and return the findings."""
    lab = bench.lab
    findings = [
        _levels(bench, evidence),
        _correlation(lab, evidence.correlated),
        _budgets(lab, evidence),
        _not_normal(lab, evidence.trials),
        _thousand(lab, evidence),
    ]
    lab.show_claims()
    lab.state_findings(*findings)
    return findings


def _about(estimate: Estimate, digits: int = 2) -> str:
    return f"{estimate.value:.{digits}f} ± {1.96 * estimate.se:.{digits}f}"


def _range(estimate: Estimate) -> str:
    return "{:.2f} to {:.2f}".format(*estimate.interval(1.96))


def _so(verdict: str, statement: str) -> str:
    """The statement, as far as its check bears it out."""
    if verdict == REPRODUCED:
        return statement[0].upper() + statement[1:]
    doubt = "It is not so" if verdict == NOT_REPRODUCED else "This run is too small to show"
    return f"{doubt} that {statement}"


def _levels(bench: Bench, evidence: Evidence) -> str:
    claim, basic, trials = partial(bench.lab.claim, ours=True), evidence.basic, evidence.trials
    covered = [p for p in trials.problems if p.startswith("normal") and "delta/2" not in p]
    claim(
        "1a. KN keeps its level on normal outputs",
        f"PCS of KN-UNK at least {KEPT} on the six normal problems of figure 6 that (1) covers",
        {p: trials.pcs(p, "KN-UNK") for p in covered},
        low=KEPT,
    )
    claim(
        "1b. BayesRS does not deliver its level as a PCS",
        f"PCS below {KEPT} under normal slippage, k = 10",
        {p: trials.pcs(p, "BayesRS") for p in covered if p == "normal" or p.endswith("best")},
        high=KEPT,
    )
    claim(
        "1c. TwoStage pays for its wider promise",
        "Cost above that of KN-UNK, on the problems of figure 1",
        {p: basic.cost_ratio(p, "TwoStage", "KN-UNK") for p in basic.problems},
        low=1,
    )
    ratios = {p: results.cost_ratio(p, "DK3", "KN-UNK") for p, results in _many(evidence).items()}
    claim(
        "2a. DK3 is cheaper than KN",
        "Cost at most 0.8 of KN-UNK's, on the normal problems with k = 10 and 50",
        ratios,
        high=0.8,
    )
    claim(
        "2b. DK3 at most doubles the error rate",
        "PCS at least 0.90 on the problems of check 1a",
        {p: trials.pcs(p, "DK3") for p in covered},
        low=0.9,
        remark="The margin is thin with many systems. Do not count on it beyond k = 50.",
    )
    claim(
        "2c. DK2 fails when the best system is the noisiest",
        f"PCS below {KEPT}",
        trials.pcs("normal, noisy best", "DK2"),
        high=KEPT,
    )
    spent = round(basic.cost("slippage", "DK3").value)
    level = {"slippage": basic.problems["slippage"]._replace(budget=spent)}
    duel = bench.measure(level, Heat(("DK3", *LEADERS), 0.6))
    claim(
        "2d. Stopping when confident beats a fixed budget",
        "Under slippage, PCS of DK3 above those of gCEI, TTTS and AOMAP given its mean cost",
        {label: duel.lead("slippage", "DK3", label) for label in LEADERS},
        low=0,
        late=_LATE,
    )
    return (
        "Asked for a PCS of 0.95 among ten close normal systems, KN gives "
        f"{_about(trials.pcs('normal', 'KN-UNK'), 3)}. DK3 gives "
        f"{_about(trials.pcs('normal', 'DK3'), 3)}, for {_about(ratios['slippage'])} of the cost."
    )


def _many(evidence: Evidence) -> dict[str, Results]:
    """The independent normal problems with 10 and 50 systems."""
    parts = evidence.basic, evidence.sizes
    return {name: each for each in parts for name, p in each.problems.items() if len(p.means) > 2}


def _correlation(lab: Lab, correlated: Results) -> str:
    claim = partial(lab.claim, ours=True)
    close = "slippage, correlation 0.5", "slippage, correlation 0.9"
    claim(
        "3a. With correlation and nine close rivals, KN and KN++ undercut DK3",
        "Under slippage, cost below that of DK3 on independent outputs",
        {
            f"{label}, {p}": correlated.cost_ratio(p, label, "DK3")
            for p in close
            for label in ("KN-UNK", "KN++")
        },
        high=1,
    )
    leads = {(p, x): correlated.lead(p, "Equal", x) for p in close for x in ("gCEI", "TTTS")}
    claim(
        "3b. With correlation and nine close rivals, equal allocation beats adapting",
        "Under slippage, final PCS above those of gCEI and TTTS on independent outputs",
        {f"{label}, {p}": lead for (p, label), lead in leads.items()},
        low=0,
        late=_LATE,
    )
    return (
        "Common random numbers compete with clever allocation. At a correlation of 0.5, equal "
        f"allocation with them reaches a PCS of {_about(correlated.pcs(close[0], 'Equal'), 3)} on "
        f"those ten systems, and gCEI without them {_about(correlated.pcs(close[0], 'gCEI'), 3)}."
    )


def _budgets(lab: Lab, evidence: Evidence) -> str:
    claim, basic, subsets = partial(lab.claim, ours=True), evidence.basic, evidence.subsets
    claim(
        "4a. gCEI and TTTS beat equal allocation",
        "Final PCS higher, on the normal problems with k = 10 and 50",
        {
            f"{label}, {p}": results.lead(p, label, "Equal")
            for p, results in _many(evidence).items()
            for label in ("gCEI", "TTTS")
        },
        low=0,
        late=_LATE,
    )
    verdict = claim(
        "4b. With many close rivals, gCEI and TTTS beat OCBA and DSSm",
        "Final PCS higher, on both slippage problems of figure 1",
        {
            f"{label} over {other}, {p}": basic.lead(p, label, other)
            for p in _SLIPPED
            for label in ("gCEI", "TTTS")
            for other in ("OCBA", "DSSm")
        },
        low=0,
        late=_LATE,
    )
    claim(
        "5. For a subset, DSSm and OCBAss beat equal allocation",
        "Final PCS higher, on the problems of figure 5",
        {
            f"{label}, {p}": subsets.lead(p, label, "Equal")
            for p in subsets.problems
            for label in ("DSSm", "OCBAss")
        },
        low=0,
        late=_LATE,
    )
    first, second, *_ = sorted(POLICIES, key=lambda label: -basic.pcs("slippage", label).value)
    statement = "on a fixed budget with many close rivals, gCEI and TTTS beat OCBA and DSSm"
    return (
        f"{_so(verdict, statement)}. The highest PCS there is that of {first}, "
        f"{_about(basic.lead('slippage', first, second), 3)} above {second} and "
        f"{_about(basic.lead('slippage', first, 'Equal'))} above equal allocation."
    )


def _not_normal(lab: Lab, trials: Results) -> str:
    claim, short = partial(lab.claim, ours=True), "skewed, noisy best"
    claim(
        "6a. No level survives skewness with a noisy best and a short first stage",
        f"PCS of every procedure below {KEPT}",
        {label: trials.pcs(short, label) for label in CONFIDENT},
        high=KEPT,
    )
    claim(
        "6b. A longer first stage helps KN and KN++ with skewness",
        "On that problem, PCS higher with n0 = 100 than with 20, in separate studies",
        {x: trials.pcs(f"{short}, n0 = 100", x) - trials.pcs(short, x) for x in ("KN-UNK", "KN++")},
        low=0,
        late=_LATE,
    )
    skewed = [p for p in trials.problems if p.startswith("skewed")]
    claim(
        "6c. On skewed outputs, with a short first stage, KN++ is right more often than KN",
        "PCS higher, on the three skewed problems of figure 6 with n0 = 20",
        {p: trials.lead(p, "KN++", "KN-UNK") for p in skewed if "n0" not in p},
        low=0,
        late="The problem with n0 = 100 was left out after runs that could not tell the two apart.",
    )
    claim(
        "6d. On skewed outputs KN++ is cheaper than KN",
        "Cost lower, on all four skewed problems of figure 6",
        {p: trials.cost_ratio(p, "KN++", "KN-UNK") for p in skewed},
        high=1,
        late=_LATE,
    )
    claim(
        "7a. 0/1 outputs with even chances do KN no harm",
        f"PCS of KN-UNK and KN++ at least {KEPT}",
        {label: trials.pcs("0/1, even chances", label) for label in ("KN-UNK", "KN++")},
        low=KEPT,
    )
    rare = "0/1, rare failures, n0 = 100"
    claim(
        "7b. Rare events break the level even after a long first stage",
        f"PCS of KN-UNK, KN++, DK3 and BIZ-UNK below {KEPT} with n0 = 100",
        {label: trials.pcs(rare, label) for label in ("KN-UNK", "KN++", "DK3", "BIZ-UNK")},
        high=KEPT,
    )
    return (
        f"With rare events KN's 0.95 can become {_about(trials.pcs(rare, 'KN-UNK'))}, and with "
        f"skewed outputs {_about(trials.pcs(short, 'KN-UNK'))}. On the latter KN++ gains "
        f"{_about(trials.lead(short, 'KN++', 'KN-UNK'))} on KN, for "
        f"{_about(trials.cost_ratio(short, 'KN++', 'KN-UNK'))} of the cost."
    )


def _thousand(lab: Lab, evidence: Evidence) -> str:
    claim, budget, level = partial(lab.claim, ours=True), *evidence[-2:]
    (p,) = budget.problems
    claim(
        "8a. Among a thousand designs, Halving and gCEI beat equal allocation",
        "PCS higher, on the problem of figure 7",
        {label: budget.lead(p, label, "Equal") for label in ("Halving", "gCEI")},
        low=0,
        late=_LATE,
    )
    claim(
        "8b. KN and DK3 make a good selection, though no design leads by delta",
        f"PGS at least {KEPT}, on the problem of figure 7",
        {label: level.pgs(p, label) for label in ("KN-UNK", "DK3")},
        low=KEPT,
    )
    return (
        f"Among a thousand designs, with {budget.cost(p, 'Equal').value / 1000:.0f} observations a "
        f"design, Halving finds the best with probability {_range(budget.pcs(p, 'Halving'))}, and "
        f"equal allocation with {_range(budget.pcs(p, 'Equal'))}. All intervals are at 95%."
    )
