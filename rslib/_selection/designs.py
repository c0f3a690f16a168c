"""The user's designs: their names, how to print them, and how to recognise them in a log."""

import dataclasses
import hashlib
import re
from collections.abc import Iterable, Mapping, Set
from enum import Enum
from functools import partial
from itertools import islice
from pathlib import PurePath
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from rslib._core import checks

_MAX_DEPTH = 8
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


class Designs:
    """A design's name is its key in a mapping, or else the design itself."""

    def __init__(self, designs: Iterable[Any] | Mapping[Any, Any]) -> None:
        if isinstance(designs, pd.Series):
            designs = dict(designs.items()) if designs.index.is_unique else list(designs)
        unfit = isinstance(designs, str | bytes | Set | pd.DataFrame)  # no order, or not rows
        if unfit or not isinstance(designs, Iterable):
            expected = "a sequence of designs, or a mapping from names to designs"
            raise TypeError(checks.complaint("designs", designs, expected))
        self.names = list(islice(designs, checks.MAX_SYSTEMS + 1))
        self.k = checks.systems("designs", len(self.names))
        self._named = isinstance(designs, Mapping)
        self.values = list(designs.values()) if isinstance(designs, Mapping) else self.names

    def label(self, i: int) -> str:
        """One short printable line."""
        name = self.names[i]
        text = getattr(name, "__name__", None) if callable(name) else None
        text = _ADDRESS.sub("", text or str(name))
        text = text if text.isprintable() else repr(text)
        return text if len(text) <= 80 else text[:77] + "..."

    def index(self) -> pd.Index:
        """The names, with text in place of any that pandas could not look up."""
        keys = [name if _hashable(name) else self.label(i) for i, name in enumerate(self.names)]
        return pd.Index(keys, name="design", tupleize_cols=False)

    def fingerprints(self) -> list[str]:
        """Text that is the same for the same designs in any process. Stored logs rely on it."""
        texts = [_describe(value) for value in self.values]
        if self._named:
            texts = [
                f"{_describe(name)}: {text}" for name, text in zip(self.names, texts, strict=True)
            ]
        return [text if len(text) <= 200 else f"{text[:160]}... {_digest(text)}" for text in texts]


def _hashable(value: object) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:32]


def _describe(value: Any, within: tuple[int, ...] = ()) -> str:
    """Like repr, but whole, free of addresses, and blind to the order of sets and dicts."""
    if id(value) in within or len(within) > _MAX_DEPTH:
        return "..."
    inner = partial(_describe, within=(*within, id(value)))
    match value:
        case Enum():
            return f"{type(value).__name__}.{value.name}"
        case np.ndarray() | np.generic():
            return inner(value.tolist())
        case None | int() | float() | str() | bytes():
            return repr(value)
        case PurePath():
            return repr(value.as_posix())
        case pd.Series() | pd.DataFrame():
            return inner(value.to_dict())
        case Mapping():
            return (
                "{" + ", ".join(sorted(f"{inner(k)}: {inner(v)}" for k, v in value.items())) + "}"
            )
        case Set():
            return "{" + ", ".join(sorted(map(inner, value))) + "}"
        case list() | tuple():
            return "[" + ", ".join(map(inner, value)) + "]"
        case type() | ModuleType():
            return value.__name__
        case partial():
            return "partial" + inner([value.func, value.args, value.keywords])
        case MethodType():
            return f"{inner(value.__self__)}.{value.__name__}"
        case FunctionType():
            captured = [cell.cell_contents for cell in value.__closure__ or ()]
            return value.__name__ + inner([*(value.__defaults__ or ()), *captured])
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.compare]
    elif _ADDRESS.search(text := repr(value)):
        names = [*getattr(value, "__dict__", ()), *getattr(value, "__slots__", ())]
    else:
        return text
    return type(value).__name__ + inner({name: getattr(value, name, None) for name in names})
