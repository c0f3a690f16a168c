"""The page of findings and verdicts, and the same tables for a notebook."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from .claims import INCONCLUSIVE, NOT_REPRODUCED, REPRODUCED, Claim

_HEAD = "| | Statement and criterion | Measured [95%] | Verdict |\n|:-|:-|:-|:-|"
_VERDICT = f": ({REPRODUCED}|{NOT_REPRODUCED}|{INCONCLUSIVE}), "
METHOD = (
    "Each row is one statement of a paper, in our words. It is **reproduced** if the 95% intervals "
    "of all its cases, taken jointly, meet the criterion; **not reproduced** if one lies wholly "
    "outside it; and otherwise **inconclusive**. Where the paper can be read in several ways, we "
    "judge the reading most likely to be the authors' and show the others beside it. If none is "
    "the likeliest and they disagree, the verdict is **depends on the reading**. A dagger (†) "
    "marks a criterion or a reading that was set or changed after a run had been seen."
)


def text(words: str) -> str:
    """Plain words, kept plain in Markdown."""
    return re.sub(r"([\\`*_|<$~\[&])", r"\\\1", " ".join(words.split()))


def read_claims(folder: Path) -> list[Claim]:
    rows = pd.read_csv(folder / "claims.csv", dtype=str, keep_default_na=False)
    return [Claim(**row) for row in rows.to_dict("records")]


def findings(folder: Path) -> str:
    """A list of what a run found, in Markdown; empty if it stated nothing."""
    path = folder / "findings.txt"
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    return "\n".join(f"- {text(line)}" for line in lines)


def tables(claims: Sequence[Claim]) -> str:
    """The paper's statements, and then our own, each with its notes."""
    numbered = list(enumerate(sorted(claims, key=lambda claim: claim.whose == "ours"), start=1))
    blocks = []
    for whose, title in (("paper", ""), ("ours", "**Statements of our own**")):
        if rows := [(number, claim) for number, claim in numbered if claim.whose == whose]:
            blocks += [title, "\n".join([_HEAD, *(_row(*row) for row in rows)]), _notes(rows)]
    return "\n\n".join(filter(None, blocks))


def _row(number: int, claim: Claim) -> str:
    section = claim.section and f" ({'§' * claim.section[0].isdigit()}{text(claim.section)})"
    statement = f"{text(claim.claim)}{section}<br>*{text(claim.criterion)}*" + " †" * bool(
        claim.late
    )
    measured = text(claim.measured)
    if cases := claim.cases.splitlines():
        listed = "<br>".join(map(text, cases))
        measured += f"<details><summary>{len(cases)} cases</summary>{listed}</details>"
    verdict = f"**{claim.verdict}**"
    if claim.reading:
        verdict += f"<br><small>Reading: {text(claim.reading)}</small>"
    verdict += "".join(map(_other_reading, claim.others.splitlines()))
    return f"| {number} | {statement} | {measured} | {verdict} |"


def _other_reading(line: str) -> str:
    """Its verdict shows, and its numbers are folded."""
    name, verdict, measured = re.split(_VERDICT, line, maxsplit=1)
    summary = f"<summary><small>Or {text(name)}: {verdict}</small></summary>"
    return f"<details>{summary}<small>{text(measured)}</small></details>"


def _notes(rows: list[tuple[int, Claim]]) -> str:
    notes: dict[str, list[int]] = {}
    for number, claim in rows:
        for note in filter(None, (claim.remark, claim.late and f"† {claim.late}")):
            notes.setdefault(text(note), []).append(number)
    return "\n".join(f"- **On {_listed(numbers)}.** {note}" for note, numbers in notes.items())


def _listed(numbers: list[int]) -> str:
    """Rising numbers, with each run of three or more as a range: "1, 2, 5 to 8"."""
    within = {n for n in numbers if n - 1 in numbers and n + 1 in numbers}
    ends = [f"{n} to" if n + 1 in within else f"{n}," for n in numbers if n not in within]
    return " ".join(ends).rstrip(",")
