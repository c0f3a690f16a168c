"""The pages that present figures/: the gallery, and the verdicts on all claims."""

import json
import re
from pathlib import Path
from typing import Any

import pandas as pd

from .claims import INCONCLUSIVE, NOT_REPRODUCED, REPRODUCED

PAPERS = {
    "sphere": 'Dieker and Kim, "Efficient Fully Sequential Indifference-Zone Procedures Using '
    'Properties of Multidimensional Brownian Motion Exiting a Sphere"',
    "dssm": 'Zhang, Peng, Zhang and Zhou, "Dynamic Sampling Policy for Subset Selection"',
    "gcei": "Avci, Nelson and Wächter, \"Getting to 'Rate-Optimal' in Ranking & Selection\"",
    "bayesrs": 'Görder and Kolonko, "Ranking and Selection: A New Sequential Bayesian Procedure '
    'for Use with Common Random Numbers"',
}
_GENERATED = "<!-- Written by `python noxfile.py -s paper`; edits here are overwritten. -->"


def _text(words: str) -> str:
    """Plain words, kept plain in Markdown."""
    return re.sub(r"([\\`*_|<$~\[])", r"\\\1", " ".join(words.split()))


def _present(figures: Path) -> list[str]:
    return [name for name in PAPERS if (figures / name / "provenance.json").exists()]


def _claims(folder: Path) -> pd.DataFrame:
    return pd.read_csv(folder / "claims.csv", dtype=str, keep_default_na=False)


def _papers_verdicts(folder: Path) -> pd.Series:
    """Statements of our own are judged too, but stay out of the tallies."""
    claims = _claims(folder)
    return claims.verdict[~claims.claim.str.startswith("Ours:")]


def _heading(name: str) -> list[str]:
    return [f"## {name}", f"{PAPERS[name]}. [Notebook](../notebooks/{name}.ipynb)."]


def _origin(name: str, provenance: dict[str, Any]) -> str:
    minutes = f"{provenance['seconds'] / 60:.0f} min on {provenance['cores']} cores"
    if cached := provenance["processor_seconds_of_studies_taken_from_cache"]:
        minutes += f", plus {cached / 60:.0f} processor-minutes of studies taken from the cache"
    return (
        f"Seed {provenance['parameters']['seed']}, commit `{provenance['commit'][:10]}`, {minutes} "
        f"([provenance]({name}/provenance.json), [verdicts](verdicts.md#{name}))."
    )


def gallery(figures: Path) -> str:
    blocks = [
        _GENERATED,
        "# The figures at paper scale",
        "Every figure and table of the four papers, recomputed under the paper's own number, with "
        "our additions among them. Bars and bands are 95% Monte Carlo intervals unless a caption "
        "says otherwise. We had the papers' text and captions, but not their images.",
        " · ".join(f"[{name}](#{name})" for name in _present(figures)),
    ]
    for name in _present(figures):
        provenance = json.loads((figures / name / "provenance.json").read_text(encoding="utf-8"))
        blocks += [*_heading(name), _origin(name, provenance)]
        for exhibit, about in provenance["exhibits"].items():
            if about["picture"]:
                blocks.append(f"![{exhibit}]({name}/{exhibit}.png)")
            blocks.append(f"{_text(about['caption'])} [Data]({name}/{exhibit}.csv).")
    return "\n\n".join(blocks) + "\n"


def verdicts(figures: Path) -> str:
    kinds = (REPRODUCED, NOT_REPRODUCED, INCONCLUSIVE)
    summary, sections = [f"| Paper | {' | '.join(kinds)} |", "|---|---|---|---|"], []
    for name in _present(figures):
        claims = _claims(figures / name)
        counts = [str((_papers_verdicts(figures / name) == kind).sum()) for kind in kinds]
        summary.append(f"| [{name}](#{name}) | {' | '.join(counts)} |")
        table = ["| | Claim | Criterion | Measured [95%] | Verdict |", "|---|---|---|---|---|"]
        remarks: dict[str, list[str]] = {}
        for number, row in enumerate(claims.itertuples(), start=1):
            cells = " | ".join(map(_text, (row.claim, row.criterion, row.measured)))
            table.append(f"| {number} | {cells} | **{row.verdict}** |")
            if row.remark:
                remarks.setdefault(_text(row.remark), []).append(str(number))
        notes = [f"- **On {', '.join(numbers)}.** {remark}" for remark, numbers in remarks.items()]
        sections += [*_heading(name), "\n".join(table), "\n".join(notes)]
    blocks = [
        _GENERATED,
        "# Verdicts at paper scale",
        "Each claim is put in our words, with a criterion taken from the paper's. It is "
        "**reproduced** if every 95% interval (joint, where there are several) meets the "
        "criterion, **not reproduced** if one lies wholly outside it, and otherwise "
        "**inconclusive**. A claim that is not reproduced here may well hold under a reading of "
        "the paper, or an implementation, other than ours: each notebook lists its readings. "
        'Rows marked "Ours" test statements of our own, and are not counted.',
        "\n".join(summary),
        *filter(None, sections),
    ]
    return "\n\n".join(blocks) + "\n"


def with_tallies(readme: str, figures: Path) -> str:
    """The README, with each link to a paper's verdicts saying how many claims were reproduced."""
    for name in _present(figures):
        verdict, link = _papers_verdicts(figures / name), f"(figures/verdicts.md#{name})"
        tally = f"[{(verdict == REPRODUCED).sum()} of {len(verdict)}]{link}"
        readme = re.sub(r"\[\d+ of \d+\]" + re.escape(link), tally, readme)
    return readme


def pages(root: Path) -> dict[Path, str]:
    figures, readme = root / "figures", root / "README.md"
    return {
        figures / "README.md": gallery(figures),
        figures / "verdicts.md": verdicts(figures),
        readme: with_tallies(readme.read_text(encoding="utf-8"), figures),
    }
