"""Finished studies on disk, so that a long run that was killed goes on where it stopped."""

import ast
import hashlib
import io
import zipfile
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

import rslib
from rslib._evaluation.engine import Sums
from rslib._evaluation.experiment import Experiment

from .files import write_atomically

_LIBRARY_PARENT = Path(rslib.__file__).parents[1]


def _logic(module: str, found: dict[str, str]) -> None:
    """Collect the code of a module and of all that it imports from rslib, less docs and hints."""
    path = _LIBRARY_PARENT.joinpath(*module.split(".")).with_suffix(".py")
    if module in found or not path.is_file():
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
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("rslib"):
            for name in (node.module, *(f"{node.module}.{alias.name}" for alias in node.names)):
                _logic(str(name), found)
    found[module] = ast.dump(tree)


@cache
def _code_digest(procedure_module: str) -> str:
    found: dict[str, str] = {}
    for module in (Experiment.__module__, procedure_module):
        _logic(module, found)
    versions = [version(package) for package in ("numba", "numpy", "scipy")]
    return hashlib.sha256(repr((sorted(found.items()), versions)).encode()).hexdigest()


class StudyCache:
    """Keyed by all that a study depends on. A procedure from outside rslib is never kept."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _path(self, experiment: Experiment) -> Path | None:
        procedure, problem = experiment.procedure, experiment.problem
        if not type(procedure).__module__.startswith("rslib."):
            return None
        digest = hashlib.sha256(_code_digest(type(procedure).__module__).encode())
        digest.update(repr(experiment).encode())
        for array in vars(problem).values():
            digest.update(repr(array.shape).encode() + array.tobytes())
        return self._folder / f"{digest.hexdigest()[:32]}.npz"

    def load(self, experiment: Experiment) -> tuple[Sums, float] | None:
        """The study's sums, and the seconds of processor time that they took."""
        if (path := self._path(experiment)) is None:
            return None
        try:
            with path.open("rb") as file, np.load(file) as stored:
                return Sums(*(stored[name] for name in Sums._fields)), float(stored["seconds"])
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None  # absent or damaged: it is worked out again

    def save(self, experiment: Experiment, sums: Sums, seconds: float) -> None:
        if (path := self._path(experiment)) is not None:
            content = io.BytesIO()
            np.savez(content, seconds=seconds, **sums._asdict())
            write_atomically(path, content.getvalue())
