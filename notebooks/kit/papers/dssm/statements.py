"""The verdicts on the DSSm paper, and on what we say beyond it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...claims import INCONCLUSIVE, NOT_REPRODUCED, REPRODUCED, Estimate, Within
from ...lab import Lab
from .curves import Race, at, crossing
from .published import OCBA_RULES, STATEMENTS, Lead, Overtakes, crossings, noise
from .studies import IN_TURN, LIKE_FOR_LIKE, NO_PRIOR, OTHER_FORM, PIVOT, SEQUENTIAL, TO_SELECT

Grid = Mapping[str, Mapping[str, Race]]

_FORMS = {  # the first author's form of a rival, in words, and the library's
    IN_TURN: ("second stage in turn", "fixed shares at every step"),
    PIVOT: ("author's pivot", "library's pivot"),
}
_LATE_TURN = "We added the reading 'in turn' after fixed shares had missed the stated crossings."
_LATE_PRIOR = (
    "We chose the reading of the prior after running all three. We took the first author's pivot "
    "for OCBAm+ after runs with the library's, and before any with his."
)
_LATE_SLOPE = " We first tested a lead, which fails, though the paper speaks of a pace."
_AFTERWARDS = "We chose this criterion after seeing such runs."
_CLOSE = "This turns on a few parts in a thousand, and on details of the rivals that we inferred."


def _cases(race: Race, leads: Sequence[Lead], swap: Mapping[str, str]) -> dict[str, Within]:
    cases = {}
    for one, others, T, (_, low, high), since in leads:
        for other in others:
            a, b = swap.get(one, one), swap.get(other, other)
            name = f"{a} less {b}" + (f" at {T:,}" if T else "")
            lead = at(race.lead(a, b), T)
            if since:  # The two are positively correlated, so this error is on the safe side.
                name, lead = f"{name}, less at {since}", lead - at(race.lead(a, b), since)
            cases[name] = Within(lead, low, high)
    return cases


def _criterion(part: Lead | Overtakes) -> str:
    if isinstance(part, Overtakes):
        return "Behind at 0.85 times the stated budget, and ahead at 1.15 times"
    rival = part.others[0] if len(part.others) == 1 else f"each of {len(part.others)} rivals"
    where = f"at {part.budget:,}" if part.budget else "averaged over budgets"
    where += f", less the same at {part.since}" if part.since else ""
    return f"{part.a} less {rival}, {where}: {part.range[0]}"


def _statement(lab: Lab, e: str, words: str, race: Race, readings: Mapping[str, Race]) -> str:
    parts = STATEMENTS[e][words]
    leads = [x for part in parts for x in ([part] if isinstance(part, Lead) else part.leads())]
    forms = [_FORMS[p] for p in _FORMS if any(p in (lead.a, *lead.others) for lead in leads)]
    others = {ours: _cases(race, leads, OTHER_FORM) for _, ours in forms}
    others |= {r: _cases(readings[r], leads, {}) for r in readings if r != TO_SELECT}
    found = [
        f"{part.budget:,} → {crossing(race.lead(part.a, part.b)).words()}"
        for part in parts
        if isinstance(part, Overtakes)
    ]
    has_prior, slope = not e.startswith("1"), any(lead.since for lead in leads)
    if slope:
        others["ahead by then"] = _cases(race, [lead._replace(since=0) for lead in leads], {})
    late = _LATE_PRIOR if has_prior else _LATE_TURN * bool(forms)
    return lab.claim(
        f"Exp. {e}: {words}",
        "; ".join(dict.fromkeys(map(_criterion, parts))),
        _cases(race, leads, {}),
        section="4",
        reading=", ".join([TO_SELECT] * has_prior + [theirs for theirs, _ in forms]),
        others=others,
        late=late + _LATE_SLOPE * slope,
        remark=f"The paper's crossing → ours: {'; '.join(found)}. {_CLOSE}" if found else _CLOSE,
    )


def on_the_theory(lab: Lab, ball: pd.DataFrame, optima: Mapping[str, Mapping[str, float]]) -> None:
    error = np.log(ball["outside ball"] - ball["1 - PCS"])
    lab.claim(
        "The ball's error falls exponentially",
        "On our five systems, log error falls by 0.9 to 1.1 times the rise in d²/2, from n = 300 "
        "to 1,000",
        Estimate((error[300] - error[1000]) / (ball["d²"][1000] - ball["d²"][300]) * 2),
        low=0.9,
        high=1.1,
        section="3",
    )
    lab.claim(
        "The optimal ratios satisfy (7) and (8)",
        "On four problems, at the numerical solution of (6), the two sides agree to within 0.1%",
        {f"{name}, {c}": Estimate(met[c]) for name, met in optima.items() for c in ("(7)", "(8)")},
        low=0.999,
        high=1.001,
        section="3",
        late=_AFTERWARDS,
    )


def on_the_ratios(lab: Lab, data: pd.DataFrame) -> list[str]:
    """Returns a finding."""
    *_, before, last = data.index.unique("budget")
    now, then = (data.xs(T, level="budget") for T in (last, before))
    growth, optimal, pairwise = {}, {}, {}
    for key, row in now.iterrows():
        case, share = "{}, rank {}".format(*key), Estimate(row.share, row.share_se)
        growth[case] = share / Estimate(then.share[key] / 10, then.share_se[key] / 10)
        optimal[case] = share - Estimate(row.optimal)
        pairwise[case] = share - Estimate(row.pairwise)
    near = f"On four problems, every mean share at budget {last:,} is within 0.01 of"
    level: dict[str, Any] = {"low": -0.01, "high": 0.01, "late": _AFTERWARDS}
    lab.claim(
        "The key step of Theorem 1: no system is abandoned",
        f"On four problems, every system's mean count at least doubles from {before:,} to {last:,}",
        growth,
        low=2,
        section="3",
        late=_AFTERWARDS,
    )
    verdict = lab.claim(
        "Conjecture (9): the sampling ratios tend to the optimal ones",
        f"{near} the optimum",
        optimal,
        section="3",
        remark="The paper leaves this to future work. On a problem of ours, chosen to be hard for "
        "it, the ratios level off elsewhere. This is evidence, not proof.",
        **level,
    )
    lab.claim(
        "The ratios level off at the pairwise shares",
        f"{near} its pairwise share",
        pairwise,
        ours=True,
        remark="The heuristic was fitted to the first three problems. It is no general law.",
        **level,
    )
    worst = now.iloc[(now.share - now.optimal).abs().argmax()]
    word = {REPRODUCED: "passes", NOT_REPRODUCED: "fails", INCONCLUSIVE: "is left open by"}[verdict]
    return [
        f"The conjecture that DSSm's sampling shares become optimal {word} our test: on a problem "
        f"chosen to be hard, one system has {worst.share:.3f} ± {1.96 * worst.share_se:.3f} of "
        f"{last:,} observations, where {worst.optimal:.3f} is optimal."
    ]


def on_the_curves(
    lab: Lab, races: Mapping[str, Race], grid: Grid, losses: Mapping[str, Estimate]
) -> list[str]:
    """Returns findings."""
    verdicts = {}
    for e, race in races.items():
        for words in STATEMENTS[e]:
            verdicts[e, words] = _statement(lab, e, words, race, grid.get(e, {}))
        if SEQUENTIAL in race.curves:
            curve = race.curves[SEQUENTIAL]
            gain = at(curve, 4000) - at(curve, 2000)
            criterion = "Its PCS gains at most 0.01 from 2,000 to 4,000"
            claim = f"Exp. {e}: sequential OCBAm flattens"
            lab.claim(claim, criterion, gain, high=0.01, section="4")
    if losses:
        _dip(lab, losses, grid.get("4", {}))
    best = [verdict for (_, words), verdict in verdicts.items() if words == "DSSm is best"]
    crossed = [verdict for (_, words), verdict in verdicts.items() if "overtake" in words]
    near = [
        abs(at(race.lead(a, b), T).value) < noise(race, a, b, T)
        for e, race in races.items()
        for a, b, T in crossings(e)
    ]
    undecided = crossed.count(INCONCLUSIVE)
    return [
        f"DSSm is the best at finding the top three of ten systems in {best.count(REPRODUCED)} of "
        f"the {len(best)} experiments where the paper says so.",
        f"Of {len(crossed)} statements on where rivals' curves cross, we confirm "
        f"{crossed.count(REPRODUCED)} and contradict {crossed.count(NOT_REPRODUCED)}"
        + f", with {undecided} left open"
        * bool(undecided)
        + f". These are fine points: at {sum(near)} of the {len(near)} stated crossings, our two "
        "curves differ by less than the noise of the paper's 100,000 runs, if those were unpaired.",
    ]


def _dip(lab: Lab, losses: Mapping[str, Estimate], readings: Mapping[str, Race]) -> None:
    others = {
        _FORMS[PIVOT][1]: {OTHER_FORM.get(p, p): losses[OTHER_FORM.get(p, p)] for p in OCBA_RULES}
    }
    for name in (NO_PRIOR, LIKE_FOR_LIKE) if readings else ():
        curves = readings[name].curves
        others[name] = {p: at(curves[p], 100) - at(curves[p], 120) for p in OCBA_RULES}
    lab.claim(
        "Exp. 4: the OCBA rules dip slightly at first",
        "Each loses from 0 to 0.01 between 100 and 120",
        {p: losses[p] for p in OCBA_RULES},
        low=0,
        high=0.01,
        section="4",
        reading=f"{TO_SELECT}, {_FORMS[PIVOT][0]}",
        others=others,
        late=_LATE_PRIOR,
        remark=_CLOSE,
    )


def on_the_prior(lab: Lab, grid: Grid) -> list[str]:
    """Returns a finding."""
    lead = {
        (e, reading): at(grid[e][reading].lead("DSSm", "OCBAss"), None)
        for e in ("3", "4")
        for reading in (TO_SELECT, LIKE_FOR_LIKE)
    }
    verdict = lab.claim(
        "Given the prior too, OCBAss keeps up with DSSm",
        "In Exps. 3 and 4, like for like, DSSm less OCBAss, averaged over budgets: below 0.01",
        {f"Exp. {e}": lead[e, LIKE_FOR_LIKE] for e in ("3", "4")},
        high=0.01,
        ours=True,
        late=_AFTERWARDS,
    )
    word = {REPRODUCED: "keeps up", NOT_REPRODUCED: "still trails", INCONCLUSIVE: "may keep up"}
    before, after = (
        f"{lead['4', reading].value:.3f} ± {1.96 * lead['4', reading].se:.3f}"
        for reading in (TO_SELECT, LIKE_FOR_LIKE)
    )
    return [
        f"If the rival OCBAss may also sample by the prior, it {word[verdict]}: in Experiment 4, "
        "DSSm's lead in the chance of a correct selection, averaged over budgets, goes from "
        f"{before} to {after}."
    ]


def judge(
    lab: Lab,
    races: Mapping[str, Race],
    grid: Grid,
    losses: Mapping[str, Estimate],
    ratios: pd.DataFrame | None,
) -> None:
    """Judge whatever was run, and state the findings."""
    limit = [] if ratios is None else on_the_ratios(lab, ratios)
    curves = on_the_curves(lab, races, grid, losses) if races else []
    lab.state_findings(*curves, *(on_the_prior(lab, grid) if grid else []), *limit)
