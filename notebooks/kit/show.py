"""Showing source code and tables in a notebook, in forms that nbval can compare."""

import inspect
import math
import textwrap
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import display

from . import verdicts as tables

_FIGURES = Path(__file__).resolve().parents[2] / "figures"
_ABSENT = "The paper-scale results are in figures/, in a clone of the project."
_WORDS = {"pcs": "PCS", "pics": "PICS", "ocba": "OCBA", "macroreps": "runs"}
_WORDS |= {"pluck": "PLUCK", "bayesrs": "BayesRS"}


def source(*functions: Any) -> None:
    """Display functions from rslib as they are written."""
    text = "\n\n".join(textwrap.dedent(inspect.getsource(f)) for f in functions)
    display({"text/markdown": f"```python\n{text}```", "text/plain": text}, raw=True)


def table(frame: pd.DataFrame | pd.Series, digits: int = 4, folded: bool = False) -> None:
    """Display every row, rounded to significant digits. pandas would hide some from the check."""
    display(table_forms(frame, digits, folded), raw=True)


def table_forms(frame: pd.DataFrame | pd.Series, digits: int, folded: bool) -> dict[str, str]:
    """A table as HTML and as plain text, by media type."""

    def number(value: float) -> str:
        whole = 10**digits <= abs(value) < 1e15
        return f"{value:,.0f}" if whole else f"{value + 0.0:.{digits}g}"

    frame = _in_words(pd.DataFrame(frame))
    labelled = frame.index.names != [None] or not frame.index.equals(pd.RangeIndex(len(frame)))
    options: dict[str, Any] = {"float_format": number, "na_rep": "", "index": labelled}
    with pd.option_context("display.max_colwidth", None):
        forms = {"text/html": frame.to_html(**options), "text/plain": frame.to_string(**options)}
    if folded:
        summary = f"<summary>Show the table's {len(frame)} rows</summary>"
        forms["text/html"] = f"<details>{summary}{forms['text/html']}</details>"
    return forms


def with_error(value: float, se: float) -> str:
    """An estimate and its standard error, to the error's second digit."""
    if not 0 < se < math.inf:
        return "" if math.isnan(value) else f"{value:z,.6g}"
    decimals = min(max(1 - math.floor(math.log10(se)), 0), 6)
    return f"{value:z,.{decimals}f} ({se:,.{decimals}f})"


def _in_words(frame: pd.DataFrame) -> pd.DataFrame:
    """Join each column `x` to its `x_se`, and write the names of a CSV file as headings."""

    def heading(name: Any) -> Any:
        words = name.split("_") if isinstance(name, str) else None
        return " ".join(_WORDS.get(word, word) for word in words) if words else name

    for name in [name for name in frame if f"{name}_se" in frame]:
        joined = list(map(with_error, frame[name], frame[f"{name}_se"]))
        frame = frame.assign(**{name: joined}).drop(columns=f"{name}_se")
        frame = frame.rename(columns={name: f"{name}_(se)"})
    return frame.rename(columns=heading)


def markdown(text: str) -> None:
    display({"text/markdown": text, "text/plain": text}, raw=True)


def findings(paper: str) -> None:
    """Display what the paper-scale run found, as figures/ has it."""
    markdown(tables.findings(_FIGURES / paper) or _ABSENT)


def verdicts(paper: str) -> None:
    """Display the verdicts of the paper-scale run, as figures/ has them."""
    present = (_FIGURES / paper / "claims.csv").exists()
    markdown(tables.tables(tables.read_claims(_FIGURES / paper)) if present else _ABSENT)
