"""The reference's pages: one for `rslib`, and one for each of its public modules."""

import importlib
import inspect
import pkgutil
from pathlib import Path

import rslib


def write(source: Path) -> list[str]:
    """Write the pages, and return their names."""
    modules = [
        importlib.import_module(f"rslib.{found.name}")
        for found in pkgutil.iter_modules(rslib.__path__)
        if not found.name.startswith("_")
    ]
    homes = {name: module for module in modules for name in module.__all__}
    own, borrowed = [], []
    for name, value in sorted(vars(rslib).items()):
        if name in homes and getattr(homes[name], name) is value:
            borrowed.append(f":py:obj:`~{homes[name].__name__}.{name}`")
        elif not (name.startswith("_") or inspect.ismodule(value)):
            own.append(name)
    own.sort(key=lambda name: inspect.isclass(getattr(rslib, name)))
    also = f"Also in ``rslib``, and described with their modules: {', '.join(borrowed)}."
    pages = {"rslib": _page("rslib", own, also)}
    pages |= {module.__name__: _page(module.__name__, module.__all__) for module in modules}
    (source / "reference").mkdir()
    for name, text in pages.items():
        (source / "reference" / f"{name}.rst").write_text(text, encoding="utf-8")
    return [f"reference/{name}" for name in pages]


def _page(module: str, names: list[str], remark: str = "") -> str:
    blocks = [f"{module}\n{'=' * len(module)}", f".. automodule:: {module}", remark]
    for name in names:
        value = getattr(importlib.import_module(module), name)
        if inspect.isclass(value):
            blocks.append(f".. autoclass:: {name}\n   :members:")
        else:
            blocks.append(f".. auto{'function' if callable(value) else 'data'}:: {name}")
    return "\n\n".join(blocks) + "\n"
