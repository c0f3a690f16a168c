"""The pages that present figures/: the gallery, and the verdicts on all claims."""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from . import show, verdicts


class Paper(NamedTuple):
    name: str  # the short one, as in the book's sidebar
    question: str
    citation: str
    scale: str  # where our numbers of runs differ from the paper's


# In the order in which we suggest reading them.
PAPERS = {
    "gcei": Paper(
        "gCEI",
        "how should a fixed number of observations be shared out, to find the best system?",
        "Avci, Nelson and Wächter, \"Getting to 'Rate-Optimal' in Ranking & Selection\"",
        "The paper has 5,000 runs, and so do our Figures 1 to 5. Our summary of its 16 experiments "
        "has 20,000 under slippage, and 8,000 otherwise.",
    ),
    "dssm": Paper(
        "DSSm",
        "how should they be shared out to find the best few?",
        'Zhang, Peng, Zhang and Zhou, "Dynamic Sampling Policy for Subset Selection"',
        "The paper has 100,000 runs, and so do we, with all policies on the same observations. Our "
        "other two readings of who gets the prior have 10,000 and 40,000.",
    ),
    "sphere": Paper(
        "Sphere",
        "how soon can poor systems be dropped, if the choice must be right 90% of the time?",
        'Dieker and Kim, "Efficient Fully Sequential Indifference-Zone Procedures Using Properties '
        'of Multidimensional Brownian Motion Exiting a Sphere"',
        "The paper has 10,000 runs for each point. So do we with falling means, and up to 16 "
        "systems. Beyond that, slippage has 40 to 3,400 plain runs, mostly weighed with tied ones, "
        "as the notebook explains. A PCS then has a standard error of at most 0.0034 for a sphere "
        "procedure, and 0.0069 for a rival. For Figures 4 to 6 the paper has a million runs; we "
        "have 5,000 plain and 20,000 tied ones.",
    ),
    "bayesrs": Paper(
        "BayesRS",
        "how much can be saved when all systems are tried on the same random scenarios?",
        'Görder and Kolonko, "Ranking and Selection: A New Sequential Bayesian Procedure for Use '
        'with Common Random Numbers"',
        "The paper has 15 covariance matrices, 15 vectors of means and 20 runs on each problem, "
        "and so does each of our figures. We add 400 problems from each of PLUCK's five priors. We "
        "run the marginal posterior with one allocation rule only, and not with random means. We "
        "do not test the paper's remarks on other numbers of systems and other priors.",
    ),
}
_GENERATED = "<!-- Written by `python noxfile.py -s paper`; edits here are overwritten. -->"


def _present(figures: Path) -> list[str]:
    return [name for name in PAPERS if (figures / name / "provenance.json").exists()]


def _heading(name: str) -> list[str]:
    paper = PAPERS[name]
    return [f"## {paper.name}", f"{paper.citation}. [Notebook](../notebooks/{name}.ipynb)."]


def _origin(name: str, provenance: dict[str, Any]) -> str:
    return (
        f"Seed {provenance['parameters']['seed']}, commit `{provenance['commit'][:10]}` "
        f"([provenance]({name}/provenance.json), [verdicts](verdicts.md#{name}))."
    )


def gallery(figures: Path) -> str:
    blocks = [
        _GENERATED,
        "# Gallery: the figures at paper scale",
        "Every figure and table of the four papers, recomputed under the paper's own number, with "
        "our additions among them. Bars and bands are 95% Monte Carlo intervals unless a caption "
        "says otherwise. We had the papers' text and captions, but not their images.",
        " · ".join(f"[{PAPERS[name].name}](#{name})" for name in _present(figures)),
    ]
    for name in _present(figures):
        provenance = json.loads((figures / name / "provenance.json").read_text(encoding="utf-8"))
        blocks += [*_heading(name), PAPERS[name].scale, _origin(name, provenance)]
        for exhibit, about in provenance["exhibits"].items():
            if about["picture"]:
                blocks.append(f"![{exhibit}]({name}/{exhibit}.png)")
            else:
                table = pd.read_csv(figures / name / f"{exhibit}.csv")
                blocks.append(show.in_markdown(show.table_forms(table, digits=6, folded=True)))
            blocks.append(f"{verdicts.text(about['caption'])} [Data]({name}/{exhibit}.csv).")
    return "\n\n".join(blocks) + "\n"


def verdicts_page(figures: Path) -> str:
    blocks = [_GENERATED, "# Findings and verdicts", verdicts.METHOD]
    blocks.append(
        "A ± marks a 95% interval. The [primer](../notebooks/primer.ipynb) has a glossary."
    )
    for name in _present(figures):
        blocks += [*_heading(name), verdicts.findings(figures / name)]
        blocks.append(verdicts.listing(verdicts.read_claims(figures / name)))
    return "\n\n".join(blocks) + "\n"


def with_findings(readme: str, figures: Path) -> str:
    """The README, with the papers and their two main findings between its marks up to date."""
    body = "\n\n".join(
        f"**[{paper.name}](notebooks/{name}.ipynb): {paper.question}**\n{paper.citation}.\n\n"
        + verdicts.findings(figures / name, most=2)
        for name, paper in PAPERS.items()
    )
    pattern = r"(<!-- findings[^>]*-->).*(<!-- end of findings -->)"
    return re.sub(pattern, lambda m: f"{m[1]}\n\n{body}\n\n{m[2]}", readme, flags=re.DOTALL)


def pages(root: Path) -> dict[Path, str]:
    figures, readme = root / "figures", root / "README.md"
    return {
        figures / "README.md": gallery(figures),
        figures / "verdicts.md": verdicts_page(figures),
        readme: with_findings(readme.read_text(encoding="utf-8"), figures),
    }
