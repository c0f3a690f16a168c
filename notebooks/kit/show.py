"""Showing source code and tables in a notebook, in forms that nbval can compare."""

import html
import inspect
from collections.abc import Sequence
from typing import Any

import pandas as pd
from IPython.display import display

from .claims import Claim


def source(*functions: Any) -> None:
    """Display functions from rslib as they are written."""
    text = "\n\n".join(inspect.getsource(getattr(f, "py_func", f)) for f in functions)
    display({"text/markdown": f"```python\n{text}```", "text/plain": text}, raw=True)


def table(frame: pd.DataFrame | pd.Series, digits: int = 4) -> None:
    """Display every row, rounded to significant digits. pandas would hide some from the check."""

    def number(value: float) -> str:
        whole = 10**digits <= abs(value) < 1e15
        return f"{value:,.0f}" if whole else f"{value + 0.0:.{digits}g}"

    frame = pd.DataFrame(frame)
    labelled = frame.index.names != [None] or not frame.index.equals(pd.RangeIndex(len(frame)))
    options: dict[str, Any] = {"float_format": number, "na_rep": "", "index": labelled}
    with pd.option_context("display.max_colwidth", None):
        forms = {"text/html": frame.to_html(**options), "text/plain": frame.to_string(**options)}
    display(forms, raw=True)


def claims(rows: Sequence[Claim]) -> None:
    """Display claims with the verdict in bold, and any remark under it."""
    lines = ["<tr><th>Claim</th><th>Criterion</th><th>Measured [95%]</th><th>Verdict</th></tr>"]
    for row in rows:
        claim, criterion, measured, verdict, remark = map(html.escape, row)
        cells = (claim, criterion, measured, f"<b>{verdict}</b><br><small>{remark}</small>")
        lines.append("<tr>" + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>")
    page = "\n".join(["<table>", *lines, "</table>"])
    left = ' style="text-align: left; vertical-align: top">'
    page = page.replace("<td>", "<td" + left).replace("<th>", "<th" + left)
    text = "\n".join(f"{row.verdict}: {row.claim} ({row.measured})" for row in rows)
    display({"text/html": page, "text/plain": text}, raw=True)
