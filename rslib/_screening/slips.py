"""What a careless `read_csv` leaves in a table. The sure is mended, and the doubtful named."""

import re
from typing import Any

import numpy as np
import pandas as pd

from rslib._core.arrays import Flags, Floats
from rslib._screening.cells import SUMMARY, blank, number

_UNNAMED = re.compile(r"Unnamed: \d+(\.\d+)?|\s*")
_COUNTER = re.compile(
    r"\W*(rep(l|licate|lication)?s?|runs?|seed|index|id|trial|iter(ation)?|level_0|no|#)"
    r"[\W_]*(id|no|nr|num|number|index)?\W*",
    re.IGNORECASE,
)
_DESIGN = re.compile(r"(design|scenario|system|alternative)[\W_]*(id|no|number)?", re.IGNORECASE)
_AS_IT_IS = "If the table is right as it is, pass dict(table)"


def check_separator(frame: pd.DataFrame) -> None:
    first_row = "".join(map(str, frame.head(1).to_numpy().flat))
    for mark in ";\t":
        if mark in first_row and (
            re.search(rf"\d{mark}-?\d", first_row)
            and frame.columns.dtype.kind == "i"
            or any(mark in str(name) for name in frame.columns)
        ):
            raise ValueError(f"the columns were not split: read the file with sep={mark!r}")


def title(frame: pd.DataFrame) -> str:
    unnamed = all(_UNNAMED.fullmatch(str(name)) for name in frame.columns[1:])
    return ". If a title is above the header, read the file with skiprows=" * unnamed


def without_blanks(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the empty rows, and the empty columns that have no name."""
    empty = frame.isna().to_numpy(bool, copy=True)
    for j in np.flatnonzero([kind.kind == "O" for kind in frame.dtypes]):
        empty[:, j] = [blank(cell) for cell in frame.iloc[:, j]]
    unnamed = np.array([bool(_UNNAMED.fullmatch(str(name))) for name in frame.columns], bool)
    return frame.iloc[~empty.all(axis=1), ~(empty.all(axis=0) & unnamed)]


def check_header(frame: pd.DataFrame) -> None:
    """Refuse names that are numbers like those beneath them, unless they go up in equal steps."""
    if frame.columns.name is not None or frame.columns.dtype.kind in "iu" or len(frame) < 2:
        return
    # pandas tells equal names apart as 0.31, 0.31.1 and 0.31.2.
    names = [re.sub(r"(\.\d+)\.\d+$", r"\1", str(name)) for name in frame.columns]
    named = [j for j, name in enumerate(names) if not _UNNAMED.fullmatch(name)]
    first = np.array([number(names[j]) for j in named], dtype=float)
    steps = np.diff(first)
    if not named or np.isnan(first).any() or (len(steps) > 1 and np.allclose(steps, steps[0] or 1)):
        return
    x = frame.iloc[:, named].apply(pd.to_numeric, errors="coerce").astype(float)
    low, high = x.min().to_numpy(), x.max().to_numpy()
    if np.mean(np.abs(first - (low + high) / 2) <= 2 * (high - low)) > 0.5:
        raise ValueError(
            f"the column names, such as {frame.columns[named[0]]!r}, look like a first row of "
            f"outputs: read the file with header=None. {_AS_IT_IS}"
        )


def check_columns(frame: pd.DataFrame) -> None:
    """Refuse a column such as Mean beside the designs. Designs may be called 10% and 20%."""
    names = [str(name).strip() for name in frame.columns]
    found = [name for name in names if SUMMARY.fullmatch(name) and "%" not in name]
    if found and len(names) - len(found) >= 2:
        raise ValueError(f"the column {found[0]!r} looks like a summary: drop it. {_AS_IT_IS}")


def counters(frame: pd.DataFrame, notes: list[str]) -> list[Any]:
    """The columns of a wide table that number its rows, and are no designs."""
    found: list[Any] = []
    for j, name in enumerate(frame.columns):
        if _DESIGN.fullmatch(str(name)) and frame.iloc[:, j].duplicated().any():
            raise ValueError(f"the table looks long: pass design={name!r} and value=. {_AS_IT_IS}")
        x = frame.iloc[:, j].to_numpy()
        x = x.astype(float) if x.dtype.kind in "iuf" else np.array(list(map(number, x)), float)
        x = x[np.isfinite(x)]
        by_ones, whole = (np.diff(x) == 1).all(), 2 * len(x) > len(frame) and (x % 1 == 0).all()
        unnamed = _UNNAMED.fullmatch(str(name)) and (by_ones or j == len(found))
        named = _COUNTER.fullmatch(str(name)) and (by_ones or str(name).lower() != "no")
        if whole and (named or unnamed):
            notes.append(f"The column {name!r} numbers the rows, and was not taken for a design.")
            found.append(name)
        elif len(x) >= 5 and by_ones:
            raise ValueError(
                f"the column {name!r} counts the rows: pass replication={name!r}. {_AS_IT_IS}"
            )
    return found


def unused_counter(others: pd.DataFrame) -> list[str]:
    names = [name for name in others.columns if _COUNTER.fullmatch(str(name))]
    return [f"To pair the outputs by {name!r}, pass replication={name!r}." for name in names[:1]]


def without_summaries(frame: pd.DataFrame, labels: pd.Series, notes: list[str]) -> pd.DataFrame:
    found = np.array([bool(SUMMARY.fullmatch(str(label).strip())) for label in labels], bool)
    if found.any():
        numbered = np.isfinite(np.array([number(label) for label in labels], dtype=float))
        if numbered[: found.argmax()].all():
            # Below numbered rows and a summary, a label such as "95% CI" is a summary too.
            found |= (found.cumsum() > 0) & ~numbered
        names = ", ".join(map(repr, dict.fromkeys(labels[found])))
        notes.append(f"Summary rows were left out: {names}.")
    return frame[~found]


def first_of_repeats(keys: pd.DataFrame, values: pd.DataFrame, notes: list[str]) -> Flags:
    """Which rows to keep. A copy is dropped, but two outputs for one replication are refused."""
    again = keys.duplicated().to_numpy()
    if again.any():
        both = pd.DataFrame(np.column_stack([keys.astype(object), values.astype(object)]))
        if len(clashes := np.flatnonzero(again & ~both.duplicated().to_numpy())):
            where = ", ".join(f"{key}={column.iloc[clashes[0]]}" for key, column in keys.items())
            raise ValueError(
                f"a replication is repeated with different outputs, at {where}. Give each its own "
                "label; or, if the rows are of different designs, name in design= all the columns "
                "that tell those apart, and the output in value="
            )
        notes.append(f"Repeated replications were counted once: {again.sum():,} row(s) left out.")
    return ~again


def check_rows(x: Floats, rows: pd.Index, notes: list[str]) -> None:
    """Look for an unlabelled summary among the last rows, and for rows that are copies."""
    values = pd.DataFrame(np.where(np.abs(x) < 1e50, x, np.nan))
    for row in range(max(len(x) - 8, 3), len(x)):
        above = values[:row]
        spread = above.std(ddof=0).max()
        summaries = {"mean": above.mean(), "sum": above.sum()}
        if row + 1 < len(x) and np.allclose(above.mean(), x[row + 1], 1e-4, 0):
            summaries["count"] = above.count()  # as `describe` puts it above the mean
        for what, summary in summaries.items():
            # It may have been rounded, but a match in coarse figures could be chance.
            fine = [d for d in range(13) if 10.0**-d < spread / 20]
            if any(np.allclose(summary.round(d), x[row], 1e-12, 0) for d in fine):
                raise ValueError(
                    f"row {rows[row]} is the {what} of the rows above it: drop that summary row, "
                    f"and any below it. {_AS_IT_IS}"
                )
    whole = values.notna().all(axis=1).to_numpy()
    x, rows = x[whole], rows[whole]
    first = np.unique(x, axis=0, return_index=True)[1]
    if 5 <= len(first) < len(x) and np.diff(np.sort(x[first], axis=0), axis=0).all(axis=0).any():
        notes.append(
            f"Row {np.delete(rows, first)[0]} repeats an earlier one in every design. Repeated "
            "replications overstate the evidence: if it is one, use drop_duplicates()."
        )


def check_spelling(names: list[Any]) -> None:
    seen: dict[str, Any] = {}
    for name in names:
        if (other := seen.setdefault(str(name).strip(), name)) is not name:
            raise ValueError(f"the designs {other!r} and {name!r} look like one: spell them alike")
