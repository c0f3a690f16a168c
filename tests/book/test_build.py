"""The build finds pages by itself, renders what notebooks may use, and stops at a warning."""

import subprocess
import sys

import nbformat
import pytest
from nbformat import v4

from tests.book import reader

pytestmark = pytest.mark.book

PROSE = r"""# New

$$
\begin{aligned} a &= b \\ c &= d \end{aligned} \tag{A}
$$

<details><summary>Answer</summary>

It is $\nosuchcommand$: see [the settings](parameters/) and [the front](../README.md#front).

</details>
"""
OUTPUT = "| a | b |\n|-|-|\n| $x^2$ | [data](../figures/a.csv), [manual](../docs/new.md#part) |"


@pytest.fixture
def checkout(tmp_path):
    pytest.importorskip("myst_nb")
    files = {
        "README.md": "# Front\n",
        "docs/new.md": "# Page\n\n## Part\n",
        "figures/a.csv": "a\n",
        "notebooks/parameters/a.yaml": "a: 1\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    cell = v4.new_code_cell(f"raise SystemExit  # {'x' * 80}", metadata={"tags": ["hide-input"]})
    cell.outputs = [v4.new_output("display_data", {"text/markdown": OUTPUT, "text/plain": ""})]
    notebook = v4.new_notebook(cells=[v4.new_markdown_cell(PROSE), cell])
    notebook.metadata.language_info = {"name": "python"}
    nbformat.write(notebook, tmp_path / "notebooks" / "new.ipynb")
    return tmp_path


def build(root):
    command = [sys.executable, "-m", "rslib_kit.book"]
    return subprocess.run(command, cwd=root, capture_output=True, text=True)


def test_a_new_notebook_is_rendered_and_only_its_unknown_command_is_a_fault(browser, checkout):
    done = build(checkout)
    assert not done.returncode, done.stderr
    site = checkout / "results" / "book"
    assert 'href="notebooks/new.html"' in (site / "index.html").read_text(encoding="utf-8")
    page = (site / "notebooks" / "new.html").read_text(encoding="utf-8")
    assert "<table" in page and "Show the code" in page and "../docs/new.html#part" in page
    assert {path.name for path in site.glob("_downloads/*/*")} == {"a.csv", "a.yaml"}
    (fault,) = reader.faults(browser, site, "notebooks/**/*.html")
    assert fault.startswith("notebooks/new.html: maths error: Undefined control sequence")


def test_a_dead_link_stops_the_build(checkout):
    (checkout / "figures" / "a.csv").unlink()
    done = build(checkout)
    assert done.returncode and "figures/a.csv" in done.stderr
