"""Finished studies on disk, so that a long run that was killed goes on where it stopped."""

import ast
import hashlib
import io
import zipfile
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

import numpy as np
import scipy

import rslib
from rslib._evaluation import engines
from rslib._evaluation.experiment import Experiment
from rslib._evaluation.sums import Sums

from .files import write_atomically

_FOLDERS = {"rslib": Path(rslib.__file__).parent, "rslib_kit": Path(__file__).parent}


def _logic(module: str, found: dict[str, str]) -> None:
    """Collect the code of a module and of all of ours that it imports, less docs and hints."""
    package, *inside = module.split(".")
    if module in found or package not in _FOLDERS or not inside:
        return
    if not (path := _FOLDERS[package].joinpath(*inside).with_suffix(".py")).is_file():
        return
    tree, found[module] = ast.parse(path.read_bytes()), ""
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(
            node
        ):
            node.body = node.body[1:]
        if isinstance(node, ast.FunctionDef):
            node.returns = None
        if isinstance(node, ast.arg):
            node.annotation = None
        if isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            for name in (source, *(f"{source}.{alias.name}" for alias in node.names)):
                _logic(name, found)
    found[module] = ast.dump(tree)


@cache
def _code_digest(*modules: str) -> str:
    found: dict[str, str] = {}
    for module in (engines.__name__, *modules):
        _logic(module, found)
    versions = np.__version__, scipy.__version__
    return hashlib.sha256(repr((sorted(found.items()), versions)).encode()).hexdigest()


class StudyCache:
    """Keyed by all that some paired studies, or one, depend on. A user's own rule is never kept."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _path(self, group: list[Experiment]) -> Path | None:
        parts = [part for each in group for part in (each.procedure, each.score) if part]
        modules = sorted({type(part).__module__ for part in parts})
        if any(module.split(".")[0] not in _FOLDERS for module in modules):
            return None
        digest = hashlib.sha256((_code_digest(*modules) + repr(group)).encode())
        for array in vars(group[0].problem).values():
            digest.update(repr(array.shape).encode() + array.tobytes())
        return self._folder / f"{digest.hexdigest()[:32]}.npz"

    def load(self, group: list[Experiment]) -> tuple[list[Sums], float] | None:
        """The sums of each study, and the seconds of processor time that they took."""
        if (path := self._path(group)) is None:
            return None
        try:
            with path.open("rb") as file, np.load(file) as stored:
                rows = [[stored[f"{name}{j}"] for name in Sums._fields] for j in range(len(group))]
                return [Sums(*row) for row in rows], float(stored["seconds"])
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None  # absent or damaged: it is worked out again

    def save(self, group: list[Experiment], sums: list[Sums], seconds: float) -> None:
        if (path := self._path(group)) is not None:
            named = {f"{n}{j}": a for j, each in enumerate(sums) for n, a in each._asdict().items()}
            content = io.BytesIO()
            np.savez(content, seconds=seconds, **named)
            write_atomically(path, content.getvalue())
