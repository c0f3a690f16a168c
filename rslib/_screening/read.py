"""From a wide or long table, an array or a mapping to each design's outputs."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rslib._core import checks
from rslib._core.arrays import Floats, Ints
from rslib._screening import slips
from rslib._screening.cells import labels, numbers


class Outputs(NamedTuple):
    """A design's number, a replication's number and a value for each output; NaN if blank."""

    names: list[Any]
    design: Ints
    replication: Ints | None  # None if the table does not say
    value: Floats


def read(table: Any, design: Any, value: Any, replication: Any, notes: list[str]) -> Outputs:
    """Whatever is left out of the table is added to `notes`."""
    if isinstance(table, str | bytes | os.PathLike):
        raise TypeError(f"table must be in memory: read {table!r:.80} with pandas.read_csv first")
    if (design is None) != (value is None):
        raise ValueError("a long table needs both design= and value=, and a wide one neither")
    if isinstance(table, Mapping) and design is None and replication is None:
        return _mapping(table)
    frame = _frame(table)
    slips.check_separator(frame)
    if design is None:
        return _wide(frame, replication, notes)
    return _long(frame, design, value, replication, notes)


def _frame(table: Any) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    try:
        if isinstance(table, Mapping) or np.ndim(table) == 2:
            return pd.DataFrame(table)
    except ValueError:  # ragged
        pass
    expected = "a DataFrame, a mapping from names to outputs, or an array with a column per design"
    raise TypeError(checks.complaint("table", table, expected))


def _mapping(table: Mapping[Any, Any]) -> Outputs:
    checks.systems("the table of designs", len(table))
    columns = []
    for name, outputs in table.items():
        if not pd.api.types.is_list_like(outputs, allow_sets=False):
            raise TypeError(checks.complaint(f"the outputs of {name!r}", outputs, "a sequence"))
        column = pd.Series(outputs if isinstance(outputs, pd.Series | Mapping) else list(outputs))
        if not column.index.is_unique:
            raise ValueError(f"the index of {name!r} labels its replications, but it has repeats")
        columns.append(column)
    design = np.arange(len(columns)).repeat([len(column) for column in columns])
    rows = columns[0].index.append([column.index for column in columns[1:]])
    values = [numbers(column, name) for name, column in zip(table, columns, strict=True)]
    return Outputs(list(table), design, rows.factorize()[0], np.concatenate(values))


def _wide(frame: pd.DataFrame, replication: Any, notes: list[str]) -> Outputs:
    frame = slips.without_blanks(frame)
    if replication is None:
        slips.check_header(frame)
        frame = slips.without_summaries(frame, frame.index.to_series(), notes)
        counters = slips.counters(frame, notes)
    else:
        frame = _with_columns(frame, [replication])
        counters = [replication, *slips.counters(frame.drop(columns=[replication]), notes)]
    for name in counters:
        frame = slips.without_summaries(frame, frame[name], notes)
    if counters:
        keys = labels(frame[counters[-1] if replication is None else replication]).to_frame()
        frame = frame.drop(columns=counters)
        frame = frame[slips.first_of_repeats(keys, frame, notes)]
    slips.check_columns(frame)
    if all(isinstance(kind, np.dtype) and kind.kind in "biuf" for kind in frame.dtypes):
        x = frame.to_numpy(float)
    else:
        x = np.array([numbers(column, name, wide=True) for name, column in frame.items()]).T
    k = checks.systems("the table of designs", frame.shape[1])
    slips.check_rows(x, frame.index, notes)
    replications, designs = np.divmod(np.arange(x.size), k)
    return Outputs(list(frame.columns), designs, replications, x.ravel())


def _long(
    frame: pd.DataFrame, design: Any, value: Any, replication: Any, notes: list[str]
) -> Outputs:
    factors = design if isinstance(design, list) else [design]
    keys = factors if replication is None else [*factors, replication]
    frame = _with_columns(frame, [*keys, value])
    if replication is None:
        notes += slips.unused_counter(frame.drop(columns=[*keys, value]))
    frame = slips.without_blanks(frame[[*keys, value]])
    for name in keys[len(factors) :]:
        frame = slips.without_summaries(frame, frame[name], notes)
    x = numbers(frame[value], value)
    columns = [labels(frame[name], tidy=name not in factors) for name in keys]
    designs, names = pd.factorize(
        pd.Series(list(zip(*columns[: len(factors)], strict=True)), dtype=object)
    )
    names = [name if isinstance(design, list) else name[0] for name in names]
    checks.systems("the table of designs", len(names))
    slips.check_spelling(names)
    if replication is None:
        return Outputs(names, designs, None, x)
    kept = slips.first_of_repeats(pd.concat(columns, axis=1), pd.DataFrame(x), notes)
    return Outputs(names, designs[kept], pd.factorize(columns[-1])[0][kept], x[kept])


def _with_columns(frame: pd.DataFrame, names: list[Any]) -> pd.DataFrame:
    """See that each name is one column; a level of the index will do."""
    for name in names:
        if name is not None and name in frame.index.names and name not in frame.columns:
            frame = frame.reset_index(name)
        if list(frame.columns).count(name) != 1 or names.count(name) > 1:
            raise ValueError(
                f"design, value and replication must each name a different column, and {name!r} "
                f"does not. The columns are {list(frame.columns)!r:.400}{slips.title(frame)}"
            )
    return frame
