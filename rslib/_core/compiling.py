"""Compiling with numba, into a disk cache that is never stale.

numba notices an edit to a function's own file, but not to a function that it calls in another
file. So the cache lives in a folder named for the source of all compiled code.
"""

import hashlib
import shutil
import threading
import types
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_LOCK = threading.RLock()  # threads must agree on one copy of a function, and one cache folder
_PACKAGE = Path(__file__).parent.parent


def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        layer = path.relative_to(_PACKAGE).parts[0]
        if layer not in ("_notebook", "_selection"):  # these compile nothing
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


_DIGEST = _source_digest()


@cache
def _cache_folder() -> str:
    if numba.config.CACHE_DIR:
        return str(Path(numba.config.CACHE_DIR, f"rslib-{_DIGEST}"))
    folder = _PACKAGE / "__pycache__" / f"compiled-{_DIGEST}"
    for other in folder.parent.glob("compiled-*"):
        if other != folder:
            shutil.rmtree(other, ignore_errors=True)
    return str(folder)


def compiled(function: Function) -> Function:
    """Compile a function on first use. It may not allocate: scratch arrays come as arguments.

    Without allocation there is no reference counting, which would cost more than the rules do.
    Division by zero gives an infinity or NaN, as in NumPy.
    """
    return _compile(function, keep=function.__module__.startswith("rslib."))


def compiled_apart(function: Function) -> Function:
    """As `compiled`, for a rare step that would crowd the registers of the loop that calls it."""
    return _compile(function, keep=True, inline=False)


def _compile(function: Function, *, keep: bool, inline: bool = True) -> Function:
    jit = numba.njit(
        cache=keep,
        nogil=True,
        error_model="numpy",
        forceinline=inline,
        no_cfunc_wrapper=True,
        _nrt=False,
    )
    with _LOCK:
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _cache_folder()
        try:
            return cast(Function, jit(function))
        finally:
            numba.config.CACHE_DIR = previous


def specialised(template: Function, **parts: Callable[..., Any]) -> Function:
    """Compile a copy of `template` in which the named global functions are `parts`.

    Passing a compiled function as an argument would defeat both inlining and the disk cache.
    """
    with _LOCK:
        return _specialise(template, **parts)


@cache
def _specialise(template: Function, **parts: Callable[..., Any]) -> Function:
    copy = types.FunctionType(template.__code__, {**template.__globals__, **parts})
    names = [f"{part.__module__}.{part.__qualname__}" for part in parts.values()]
    digest = hashlib.sha256(repr(names).encode()).hexdigest()[:12]
    copy.__qualname__ = f"{template.__name__}_{digest}"
    keep = all(part.__module__.startswith("rslib.") for part in parts.values())
    if not keep:  # The digest does not cover outside code, so neither may any cache above it.
        copy.__module__ = "outside"
    return _compile(cast(Function, copy), keep=keep)
