"""A table with a row for each design, in which `.loc[design]` finds any hashable design."""

from collections.abc import Mapping
from typing import Any

import pandas as pd


def design_table(columns: Mapping[str, Any], index: pd.Index) -> pd.DataFrame:
    plain = all(
        pd.api.types.is_scalar(name) and name is not None and type(name) is not bool
        for name in index
    )
    return (pd.DataFrame if plain else _DesignTable)(columns, index=index)


class _DesignTable(pd.DataFrame):
    """pandas' own `.loc` takes a tuple for (row, column), and calls a function."""

    @property
    def _constructor(self) -> type:
        return _DesignTable

    @property
    def loc(self) -> Any:
        return _DesignFirst(self, super().loc)


class _DesignFirst:
    def __init__(self, table: pd.DataFrame, loc: Any) -> None:
        self._table, self._loc = table, loc

    def _row(self, key: Any) -> Any:
        index = self._table.index
        found = index.nlevels == 1 and pd.api.types.is_hashable(key) and not isinstance(key, slice)
        return index.get_loc(key) if found and key in index else None

    def __getitem__(self, key: Any) -> Any:
        if (row := self._row(key)) is not None:
            return self._table.iloc[row]
        if type(key) is tuple and len(key) == 2 and (row := self._row(key[0])) is not None:
            return self._loc[:, key[1]].iloc[row]
        return self._loc[key]

    def __setitem__(self, key: Any, value: Any) -> None:
        self._loc[key] = value

    def __call__(self, axis: Any = None) -> Any:
        return self._loc(axis)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loc, name)
