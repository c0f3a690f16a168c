"""The notebook check can fail, and in each of the ways that it should."""

import json

import jupytext
import nbformat
import pytest

from rslib_kit import __main__ as commands
from rslib_kit.execution import NotebookFailed


def test_the_check_fails_on_a_changed_number_an_unexecuted_notebook_and_a_drifted_pair(project):
    stored = project.script.with_suffix(".ipynb")
    with pytest.raises(NotebookFailed, match="must both exist"):
        commands.check([])
    nbformat.write(jupytext.read(project.script), stored)
    with pytest.raises(NotebookFailed, match="not executed"):
        commands.check([])
    commands.refresh([])
    commands.check([])
    stored.write_text(stored.read_text().replace("21 int", "22 int"))
    with pytest.raises(NotebookFailed, match="no longer gives"):
        commands.check([])
    project.script.write_text(project.script.read_text().replace("k * 7", "7 * k"))
    with pytest.raises(NotebookFailed, match="drifted"):
        commands.check([])


def test_plain_papermill_stops_at_a_misspelt_parameter(project):
    nbformat.write(jupytext.read(project.script), project.root / "tiny.ipynb")
    code, printed = project.module("papermill", "tiny.ipynb", "out.ipynb", "-p", "sead", "2")
    assert code and "unknown parameter 'sead'. Did you mean 'seed'?" in printed


def test_a_run_keeps_text_as_text_and_reads_1e4_as_a_count(project):
    word = 'a"; raise SystemExit("\\ {x} é\n#'
    commands.run([], {"k": "1e4", "word": word})
    folder = project.root / "results" / "tiny"
    assert "70000 int" in (folder / "tiny.ipynb").read_text(encoding="utf-8")
    assert json.loads((folder / "provenance.json").read_bytes())["parameters"]["word"] == word


def test_a_bad_value_is_refused_before_anything_runs(project):
    code, printed = project.command("run", "-p", "k", "0")
    assert (
        code and printed.startswith("Error: k must be") and not (project.root / "results").exists()
    )
