"""A notebook's own checks of its parameters, run without the notebook.

They are in the cell that makes the `Lab`, which must do nothing slow. It is run with no Lab, and
ends at its first use of one.
"""

import ast
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from . import kinds


def rehearsal(script: Path) -> Callable[[Mapping[str, Any]], str | None]:
    """A function that gives the notebook's complaint about some checked parameters, if any."""
    source = script.read_text(encoding="utf-8")
    namespace: dict[str, Any] = {}
    try:
        opening, checking = (
            compile(ast.Module(part, []), str(script), "exec") for part in _split(source)
        )
        exec(opening, namespace)
    except Exception:  # The real run reports it better.
        return lambda parameters: None

    def complaint(parameters: Mapping[str, Any]) -> str | None:
        try:
            with redirect_stdout(None):
                exec(checking, namespace | dict(parameters) | {"Lab": _check_parts})
        except Exception as error:
            return str(error) if isinstance(error, ValueError) else None
        return None

    return complaint


def _check_parts(name: str, namespace: dict[str, Any], parts: Sequence[str] = ()) -> None:
    kinds.check_parts(namespace.get("figures", ()), parts)


def _split(source: str) -> tuple[list[ast.stmt], list[ast.stmt]]:
    """The imports and parameters; and the checks."""
    before, mark, after = source.partition("\nlab = Lab(")
    if not mark:
        return [], []
    cell = before.rindex("\n# %%")
    checks = before[cell:] + mark + after.partition("\n# %%")[0]
    return ast.parse(before[:cell]).body, ast.parse(checks).body
