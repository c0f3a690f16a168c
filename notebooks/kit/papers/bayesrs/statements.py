"""The paper's statements, in our words, with a verdict on each; and what we found."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ...claims import NOT_REPRODUCED, REPRODUCED, Chance, Estimate, Within, proportion
from ...lab import Lab
from .bed import (
    ALL_PAIRS,
    CASES,
    CORRELATIONS,
    DPW,
    EQUAL,
    GREEDY,
    KNPP,
    LIMIT,
    MARGINAL,
    RULES,
    STRICT,
    TASKS,
    Bed,
    L,
)
from .duels import FIGURES, FIRST_TRIAL, Duels
from .errors import Measured, mean, ratio, share, spread, weighted_share

EVERY, POSITIVE = slice(None), CORRELATIONS > 0
CONFIGURATIONS = {
    f"{task}, correlation {rho}": (task, place)
    for task, (place, rho) in product(TASKS, enumerate(CORRELATIONS))
}
RESTRICTED, UNRESTRICTED = "DPW leaves out settled pairs", "DPW over all pairs"
FURTHER = "The paper's design left this open, so we drew further problems from the same law."
OTHER_READINGS = "The other readings were added after a run."
OUR_PRIOR = "This may depend on the law of PLUCK's scale matrix, which we had to choose."


def cost(
    bed: Bed, top: str, bottom: str, case: str, task: str, where: Any = EVERY, free: int = 0
) -> Measured:
    """One mean cost over another, paired, not counting the first `free` observations."""
    a, b = (bed.results(label, case, task).observations - free for label in (top, bottom))
    weights = bed.weights(case, task)
    return ratio((weights * a)[where], (weights * b)[where])


def by_task(bed: Bed, top: str, bottom: str, case: str, **options: Any) -> dict[str, Measured]:
    return {task: cost(bed, top, bottom, case, task, **options) for task in TASKS}


def chance(bed: Bed, label: str, case: str, task: str, of: str, where: Any = EVERY) -> Measured:
    values = getattr(bed.results(label, case, task), of)[where]
    if case == "further":
        return weighted_share(values, bed.weights(case, task)[where], bed.runs(case))
    return share(values, bed.runs(case))


def savings(bed: Bed, case: str) -> dict[str, Measured]:
    rules = product(TASKS, (GREEDY, DPW))
    return {f"{task}, {label}": cost(bed, EQUAL, label, case, task) for task, label in rules}


def pcs_of_rules(bed: Bed, case: str) -> dict[str, Measured]:
    rules = product(TASKS, RULES)
    return {f"{task}, {label}": chance(bed, label, case, task, "pcs") for task, label in rules}


def unfavourable_means(bed: Bed) -> dict[str, str]:
    def each(dpw: str) -> dict[str, Measured]:
        return {n: cost(bed, GREEDY, dpw, "ufc", *where) for n, where in CONFIGURATIONS.items()}

    adaptive = bed.lab.claim(
        "With unfavourable means, the adaptive rules are much more efficient than equal allocation",
        "equal / adaptive at least 1.5, pooled over correlations, in each task",
        savings(bed, "ufc"),
        low=1.5,
        section="6.2",
    )
    dpw = bed.lab.claim(
        "With unfavourable means, DPW is slightly better than GreedyOCBA in every configuration",
        "GreedyOCBA / DPW from 1 to 1.25 in each of the 24",
        each(DPW),
        low=1,
        high=1.25,
        section="6.2",
        reading=RESTRICTED,
        others={
            UNRESTRICTED: each(ALL_PAIRS),
            "pooled over correlations": by_task(bed, GREEDY, DPW, "ufc"),
        },
        late="DPW over all pairs was added after a run.",
        remark="The figure of paired ratios shows where each rule is the cheaper.",
    )
    bed.lab.claim(
        "With unfavourable means, the empirical PCS is practically one",
        "at least 0.99, pooled over correlations, for each task and rule",
        pcs_of_rules(bed, "ufc"),
        low=0.99,
        section="6.2",
    )
    return {"adaptive": adaptive, "dpw": dpw}


def significance(bed: Bed) -> dict[str, str]:
    in_sds = {}
    for name, (task, place) in CONFIGURATIONS.items():
        greedy, dpw = (bed.results(label, "ufc", task) for label in (GREEDY, DPW))
        difference = mean(greedy.observations[place] - dpw.observations[place])
        if (sd := spread(dpw.observations[place], dpw.squares[place])).value > 0:
            found = difference / sd
            in_sds[name] = Measured(found.value, found.se, difference.df)
    bed.lab.claim(
        "The advantage of DPW over GreedyOCBA is not significant",
        "the difference is within one standard deviation of a DPW run, in each of the 24",
        in_sds,
        low=-1,
        high=1,
        section="6.2",
    )
    return {}


def full_posterior(bed: Bed) -> dict[str, str]:
    verdict = bed.lab.claim(
        "Under positive correlation, the full posterior needs far fewer observations",
        "marginal / full at least 1.5, pooled over positive correlations, in each task",
        by_task(bed, MARGINAL, DPW, "ufc", where=POSITIVE),
        low=1.5,
        section="6.2",
    )
    return {"posterior": verdict}


def increasing_means(bed: Bed) -> dict[str, str]:
    bed.lab.claim(
        "With increasing means, the adaptive rules again beat equal allocation",
        "equal / adaptive above 1, pooled over correlations, in each task",
        savings(bed, "inc"),
        low=1,
        section="6.3",
    )
    bed.lab.claim(
        "With increasing means, DPW is again slightly better than GreedyOCBA",
        "GreedyOCBA / DPW from 1 to 1.25, pooled over correlations, in each task",
        by_task(bed, GREEDY, DPW, "inc"),
        low=1,
        high=1.25,
        section="6.3",
        reading=RESTRICTED,
        others={UNRESTRICTED: by_task(bed, GREEDY, ALL_PAIRS, "inc")},
        late="DPW over all pairs was added after a run.",
    )
    return {}


def increasing_posterior(bed: Bed) -> dict[str, str]:
    bed.lab.claim(
        "With increasing means, the two posteriors compare much as with unfavourable means",
        "marginal / full at least 1.5, pooled over positive correlations, in each task",
        by_task(bed, MARGINAL, DPW, "inc", where=POSITIVE, free=20 * L),
        low=1.5,
        section="6.3",
        reading="observations after the first stage",
        others={"all observations": by_task(bed, MARGINAL, DPW, "inc", where=POSITIVE)},
        undecided=True,
        late="We first counted all observations. But in the easy tasks the first stage, which no "
        "posterior can shorten, is most of the cost of both.",
    )
    return {}


def increasing_pcs(bed: Bed) -> dict[str, str]:
    bed.lab.claim(
        "With increasing means, the empirical PCS is well above 0.95",
        "at least 0.975, pooled over correlations, for each task and rule",
        pcs_of_rules(bed, "inc"),
        low=0.975,
        section="6.3",
    )
    return {}


def random_means(bed: Bed) -> dict[str, str]:
    def lowest(of: str) -> dict[str, Measured]:
        found = {
            f"correlation {rho}": chance(bed, EQUAL, "further", "Rank10", of, place)
            for place, rho in enumerate(CORRELATIONS)
        }
        name = min(found, key=lambda name: found[name].value)
        return {name: replace(found[name], looks=len(found))}

    ratios, slowest = by_task(bed, GREEDY, DPW, "further"), bed.results(EQUAL, "unif", "Rank10")
    bed.lab.claim(
        "With random means, DPW is at least as good as GreedyOCBA",
        "GreedyOCBA / DPW at least 1, pooled over correlations, in each task",
        ratios,
        low=1,
        section="6.4",
        reading=RESTRICTED,
        others={
            UNRESTRICTED: by_task(bed, GREEDY, ALL_PAIRS, "further"),
            "a tie to within 1% counts": {task: Within(e, 0.99) for task, e in ratios.items()},
        },
        remark="Where two rules all but tie, an interval can hardly lie wholly above 1.",
        late=f"{FURTHER} {OTHER_READINGS}",
    )
    hits = round(slowest.at_limit.sum() * bed.repetitions)
    bed.lab.claim(
        "In Rank10, equal allocation cannot always finish within the limit",
        "the limit stops at least one run",
        {"runs stopped": Estimate(hits)},
        low=1,
        section="6.4",
        late="We first asked for an interval above 0, but one run proves that such runs exist.",
        unreached="" if hits or bed.mean_vectors >= 15 else "This takes more mean vectors.",
    )
    bed.lab.claim(
        "Equal allocation therefore misses a PCS of 0.95 in some configurations",
        "the lowest PCS of the 8 correlations is below 0.95",
        lowest("pcs"),
        high=0.95,
        section="6.4",
        reading="over all random means",
        others={
            "the same, if a run at the limit counts as wrong": lowest("finished_right"),
            "as observed on the paper's design": Estimate(slowest.pcs.mean(axis=(1, 2)).min()),
        },
        undecided=True,
        late=f"{FURTHER} {OTHER_READINGS}",
        remark="On 15 mean vectors, a few near ties decide whether the observed PCS falls short.",
    )
    return {}


def against_knpp(bed: Bed) -> dict[str, str]:
    def right(of: str) -> dict[str, Measured]:
        return {
            f"{case.replace('further', 'unif')}, {label}": chance(
                bed, label, case, "Best1", of if case == "further" else "pcs"
            )
            for case, label in product(("ufc", "inc", "further"), (KNPP, DPW))
        }

    stopped = {case: chance(bed, STRICT, case, "Best1", "at_limit") for case in CASES}
    worst = max(stopped, key=lambda case: stopped[case].value)
    remark = (
        "Our KN++ costs about what its boundary predicts, as the notebook shows. The paper gives "
        "no details of its own, which may differ."
    )
    bed.lab.claim(
        "With delta 0.05, KN++ often cannot finish within the limit",
        "at least a tenth of the runs, pooled over correlations, for some kind of means",
        {worst: replace(stopped[worst], looks=len(CASES))},
        low=0.1,
        section="6.5",
        remark=remark,
    )
    verdict = bed.lab.claim(
        "Even with a tenfold delta, KN++ needs many more observations than BayesRS",
        "KN++ / BayesRS at least 1.5, pooled over correlations, for each kind of means",
        {case: cost(bed, KNPP, DPW, case, "Best1") for case in CASES},
        low=1.5,
        section="6.5",
        remark=remark,
    )
    bed.lab.claim(
        "Both KN++ and BayesRS have a PCS of almost one",
        "at least 0.99, pooled over correlations, for each kind of means",
        right("pcs"),
        low=0.99,
        section="6.5",
        reading="exactly right",
        others={"right to within its own delta": right("within_delta")},
        late=f"{FURTHER} {OTHER_READINGS}",
        remark="With random means the best may lead by less than 0.5, and KN++ may then ignore it.",
    )
    return {"knpp": verdict}


def _short(duels: Duels) -> str:
    return "" if duels.limit == LIMIT else f"PLUCK was given less than the paper's {LIMIT:,}."


def first_trial(duels: Duels) -> None:
    n, mix = duels.further_problems, np.array([15, 15, 225]) / 255  # the paper's problems
    spent, lost, _ = np.stack([duels.pluck(prior, n, 1) for prior in FIRST_TRIAL], axis=1)
    ours = np.stack([duels.bayesrs(prior, n).observations for prior in FIRST_TRIAL])
    quick, new = (spent <= 2) * (1 - lost), "This experiment was added after the others had run."
    duels.lab.claim(
        "In the first trial, PLUCK is mostly right after one or two steps",
        "over half the runs",
        share(np.tensordot(mix, quick, 1), 1),
        low=0.5,
        section="6.6",
        reading="the three priors pooled, in the paper's proportions",
        others={"each prior": {p: share(q, 1) for p, q in zip(FIRST_TRIAL, quick, strict=True)}},
        undecided=True,
        late=new,
        remark=OUR_PRIOR,
    )
    duels.lab.claim(
        "In the first trial, lost runs of PLUCK make BayesRS much better on average",
        "PLUCK / BayesRS at least 1.5, for each prior",
        {prior: ratio(a, b) for prior, a, b in zip(FIRST_TRIAL, spent, ours, strict=True)},
        low=1.5,
        section="6.6",
        late=new,
        unreached=_short(duels),
    )


def against_pluck(duels: Duels, numbers: list[str]) -> dict[str, Any]:
    priors = {f"Figure {number}": FIGURES[number] for number in numbers}
    ours = {name: duels.bayesrs(prior, duels.count(prior)) for name, prior in priors.items()}
    theirs = {name: duels.pluck(prior, duels.count(prior), 1) for name, prior in priors.items()}
    lab, runs, outcomes, untried = duels.lab, duels.repetitions, {}, {}
    for name, (spent, lost, tried) in theirs.items():
        at_once = (spent == 1) & ~lost
        outcomes[f"{name}, runs of one step"] = Within(Estimate(at_once.sum()), 1)
        outcomes[f"{name}, lost"] = Within(_share_of(lost, ~at_once), 0.5)
        untried[name] = _share_of(~tried, lost)

    def flawless(of: str) -> dict[str, Estimate]:
        each = {name: getattr(found, of) for name, found in ours.items()}
        return {name: proportion(np.mean(pcs == 1), pcs.size) for name, pcs in each.items()}

    stuck = lab.claim(
        "On the harder priors, PLUCK is sometimes right in one step, and otherwise mostly lost",
        "some run takes one step, and over half of the others never arrive",
        outcomes,
        section="6.6",
        late=FURTHER,
        unreached=_short(duels),
        remark=OUR_PRIOR,
    )
    cheaper = lab.claim(
        "On the harder priors, BayesRS is superior to PLUCK",
        "BayesRS / PLUCK below 1 in mean observations",
        {name: ratio(ours[name].observations, theirs[name].observations) for name in priors},
        high=1,
        section="6.6, 7",
        unreached=_short(duels),
    )
    options: dict[str, Any] = {"section": "6.6", "reading": "exactly right", "remark": OUR_PRIOR}
    lab.claim(
        "On the harder priors, BayesRS keeps a PCS of 0.95",
        "at least 0.95, pooled over problems",
        {name: share(found.pcs, runs) for name, found in ours.items()},
        low=0.95,
        others={"to within delta": {n: share(f.within_delta, runs) for n, f in ours.items()}},
        late=f"{FURTHER} {OTHER_READINGS}",
        **options,
    )
    lab.claim(
        "On the harder priors, BayesRS has a PCS of 1 on almost all problems",
        "no wrong run in 20, on at least four fifths of the problems",
        flawless("pcs"),
        low=0.8,
        others={"to within delta": flawless("within_delta")},
        late=f"This criterion and the other reading were added after a run. {FURTHER}",
        unreached="" if runs == 20 else "This takes the paper's 20 runs on each problem.",
        **options,
    )
    lab.claim(
        "A lost run of PLUCK has mostly never sampled the best system",
        "over half the lost runs",
        untried,
        low=0.5,
        section="6.6",
        ours=True,
        late="We saw this in a run before we stated it.",
    )
    _, lost, tried = map(np.concatenate, zip(*theirs.values(), strict=True))
    found = {"lost": proportion(lost.mean(), lost.size), "untried": _share_of(~tried, lost)}
    return found | {"stuck": stuck, "cheaper": cheaper}


def _share_of(event: Any, among: Any) -> Estimate:
    return proportion(event[among].mean(), among.sum()) if among.any() else Estimate(np.nan)


def too_narrow(lab: Lab, coverage: pd.DataFrame) -> Estimate:
    found = Chance(*coverage.loc[(60, 21), ["coverage", "coverage_se"]])
    lab.claim(
        "On a short, steep staircase the Student approximation is too sure of itself",
        "its 95% interval covers less often than that, with samples of 60 and 21 on 20 systems",
        found,
        high=0.95,
        section="2.3",
        ours=True,
        late="We saw this in a run before we stated it.",
    )
    return found


def no_guarantee(lab: Lab, like_for_like: pd.DataFrame) -> tuple[str, Estimate]:
    found = Chance(*like_for_like.loc[(2, 0.5, DPW), ["pcs", "pcs_se"]])
    verdict = lab.claim(
        "BayesRS can be right less often than 1 - alpha, though the best leads by twice delta",
        "PCS below 0.95, with two noisy systems",
        found,
        high=0.95,
        section="6.5",
        ours=True,
        late="We saw this in a run before we stated it.",
    )
    return verdict, found


def judge(bed: Bed, duels: Duels, tables: dict[str, pd.DataFrame]) -> None:
    """Judge the statements of the parts that were run. A run of them all also states findings."""
    lab, found = bed.lab, dict[str, Any]()
    for part, statements in BY_PART.items():
        if lab.wants(part):
            found |= statements(bed) or {}
    if lab.wants("first-trial"):
        first_trial(duels)
    if numbers := [number for number in FIGURES if lab.wants(number)]:
        found |= against_pluck(duels, numbers)
    if "coverage" in tables:
        too_narrow(lab, tables["coverage"])
    if "like-for-like" in tables:
        found["short"], found["pcs"] = no_guarantee(lab, tables["like-for-like"])
    if all(map(lab.wants, [*BY_PART, *FIGURES, "like-for-like"])):
        lab.state_findings(*findings(bed, found))


def findings(bed: Bed, found: dict[str, Any]) -> list[str]:
    def word(name: str) -> str:
        return {REPRODUCED: "holds", NOT_REPRODUCED: "fails"}.get(found[name], "is not settled")

    def span(ratios: Any) -> str:
        values = [each.value for each in ratios]
        return f"{min(values):.2f} to {max(values):.2f} times"

    posterior = by_task(bed, MARGINAL, DPW, "ufc", where=POSITIVE).values()
    greedy = [cost(bed, GREEDY, DPW, "ufc", *where) for where in CONFIGURATIONS.values()]
    knpp = [cost(bed, KNPP, DPW, case, "Best1") for case in CASES]
    return [
        f"""The gain from adaptive sampling {word("adaptive")}: on the unfavourable problems, equal
        shares cost {span(savings(bed, "ufc").values())} as much. The gain from learning positive
        correlations {word("posterior")}: ignoring them costs {span(posterior)} as much.""",
        f"""The claim that the new allocation rule, DPW, is slightly cheaper than GreedyOCBA in
        every unfavourable configuration {word("dpw")}: the older rule costs {span(greedy)} as
        much.""",
        f"""The wide lead over KN++ {word("knpp")} where KN++ has the paper's tenfold indifference
        zone: it then costs {span(knpp)} as much. The notebook also compares equal zones.""",
        f"""The lead over PLUCK, in a third party's version, {word("cheaper")}: on harder problems,
        {found["lost"].value:.0%} of PLUCK's runs never find the best system, and
        {found["untried"].value:.0%} of those never sample it.""",
        f"""Beyond the paper: BayesRS's confidence is no guarantee. Asked for 95% on two noisy
        systems, it was right in {found["pcs"].value:.1%} of runs (standard error
        {found["pcs"].se:.1%}).""",
    ]


BY_PART = {
    "6.1": unfavourable_means,
    "6.2": significance,
    "6.3": full_posterior,
    "6.4": increasing_means,
    "marginal": increasing_posterior,
    "6.5": increasing_pcs,
    "6.6": random_means,
    "6.7": against_knpp,
}
