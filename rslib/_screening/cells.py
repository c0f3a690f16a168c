"""A column as numbers or as labels, or else the first cell that is neither, and why."""

import re
from typing import Any

import numpy as np
import pandas as pd

from rslib._core.arrays import Floats
from rslib._selection.job import output_fault

SUMMARY = re.compile(
    r"(grand |sample )?(mean|average|avg|(sub)?total|sum|count|median|min(imum)?|max(imum)?|sd|se|"
    r"std\.? ?(dev|err)?\.?|stdev|standard (deviation|error)|var(iance)?|half.?width|\d\d%):?",
    re.IGNORECASE,
)


def blank(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True


def number(cell: Any) -> float | None:
    try:
        return float(cell.replace("\N{MINUS SIGN}", "-") if isinstance(cell, str) else cell)
    except (TypeError, ValueError, OverflowError):
        return None


def numbers(column: pd.Series, name: Any, wide: bool = False) -> Floats:
    """With NaN for a blank cell."""
    if column.dtype.kind in "biuf":
        return column.to_numpy(float, na_value=np.nan)
    values = [np.nan if blank(cell) else number(cell) for cell in column]
    if None in values:
        row = values.index(None)
        cell, all_text = column.iloc[row], not any(v is not None and v == v for v in values)
        place = f"{name!r} has {cell!r:.60} in row {column.index[row]}"
        raise ValueError(f"{place}, which is not a number: {_cause(cell, name, wide and all_text)}")
    return np.array(values, dtype=float)


def _cause(cell: Any, name: Any, may_be_labels: bool) -> str:
    if not isinstance(cell, str):
        return f"it {output_fault(cell)}"
    text = cell.strip()
    if SUMMARY.fullmatch(text):
        return "drop that summary row"
    if text == str(name).strip():
        return "the header is repeated there, so drop that row"
    if re.fullmatch(r"[-+−]?[\d.\s']*\d[,\s'][\d,.\s']*\d([eE][-+]?\d+)?", text):
        return 'for decimal commas read the file with decimal=",", or else give its thousands='
    if re.fullmatch(r"[-+]?[$£€]\s*[-+]?[\d.,]+|[-+]?[\d.,]+\s*[^\d\s.,]\D{0,15}", text):
        return "strip the unit, and see that all outputs are in the same one"
    if may_be_labels:
        return (
            "if it labels replications, pass replication=. If it names designs, pass design= and "
            "value= for a long table, or transpose a table that has a row for each design"
        )
    return "read the file with na_values= if that marks a gap, or skiprows= if it is a heading"


def labels(column: pd.Series, tidy: bool = True) -> pd.Series:
    """With `tidy`, 1, 1.0 and " 1" are one label."""
    if len(missing := np.flatnonzero([blank(cell) for cell in column])):
        raise ValueError(
            f"{column.name!r} is blank in row {column.index[missing[0]]}: drop that row if it is "
            "a summary, or fill the label in, as ffill() does for merged cells"
        )
    if not tidy or column.dtype.kind != "O":
        return column
    return column.astype(object).map(_tidy)


def _tidy(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    whole = re.fullmatch(r"(\d+)(\.0*)?", cell.strip())
    return int(whole[1]) if whole else cell.strip()
