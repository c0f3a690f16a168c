"""Keeping each notebook's .py and .ipynb in step."""

from pathlib import Path
from typing import Any

import jupytext
import nbformat
from nbclient import NotebookClient

from .files import project_root

_KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


def faults(script: Path) -> list[str]:
    """What nbval would not notice: a pair that has drifted, or a notebook not run from the top."""
    stored = script.with_suffix(".ipynb")
    if not (script.exists() and stored.exists()):
        return [f"{script.name} and {stored.name} must both exist"]
    source, notebook = jupytext.read(script), nbformat.read(stored, as_version=4)
    found = []
    left, right = (
        [(cell.cell_type, cell.source, cell.metadata.get("tags", [])) for cell in each.cells]
        for each in (source, notebook)
    )
    if left != right:
        found.append(f"{script.name} and {stored.name} have drifted apart")
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    if counts != list(range(1, len(counts) + 1)):
        found.append(f"{stored.name} was not executed from top to bottom")
    return found


def refresh(script: Path) -> None:
    """Execute the .py with its default parameters, and store the outcome as the .ipynb."""
    notebook = jupytext.read(script)
    NotebookClient(
        notebook,
        kernel_name="python3",
        timeout=None,
        record_timing=False,
        resources={"metadata": {"path": script.parent}},
    ).execute()
    notebook.metadata = {"kernelspec": _KERNEL, "language_info": {"name": "python"}}
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"  # random ones would change at every refresh
        if cell.cell_type == "code":
            cell.outputs = _joined(cell.outputs)
    nbformat.write(notebook, script.with_suffix(".ipynb"))


def _joined(outputs: list[Any]) -> list[Any]:
    """Join neighbouring pieces of printed text, which the kernel cuts wherever time dictates."""
    joined: list[Any] = []
    for output in outputs:
        if joined and output.output_type == "stream" and output.name == joined[-1].get("name"):
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined


def scripts(names: list[str]) -> list[Path]:
    """The notebooks with these names, or all of them."""
    known = {path.stem: path for path in sorted((project_root() / "notebooks").glob("*.py"))}
    for name in names:
        if name not in known:
            raise ValueError(f"there is no notebook {name!r}. There are: {', '.join(known)}")
    return [known[name] for name in names or known]
