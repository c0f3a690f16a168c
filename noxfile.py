"""Every task of the project. `python noxfile.py --list` names them; Python 3.11 is all it needs.

All sessions share one virtual environment in .nox, which is built on first use.
"""

import hashlib
import importlib.util
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".nox" / "env"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(PROGRAMS / ("python.exe" if os.name == "nt" else "python"))
BOTH_CORES = ("-n", "2", "--dist", "worksteal")
PIP_INSTALL = ("pip", "install", "--quiet", "--disable-pip-version-check")


def set_up(*extras: str) -> None:
    """Build the environment, unless it already has today's pins; and add any extras it lacks."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"rslib needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    recipe = [(ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml")]
    digest = hashlib.sha256(b"".join(recipe) + bytes(ROOT)).hexdigest()
    stamp = ENVIRONMENT / "built-from"
    built = stamp.read_text().split() if Path(PYTHON).exists() and stamp.exists() else []
    present = set(built[1:]) if built[:1] == [digest] else set()
    wanted = sorted({"notebooks", "cluster", "dev", *extras, *present})
    if present.issuperset(wanted):
        return
    print("Installing the pinned packages into .nox/env; this takes a minute or two.", flush=True)
    if not present and Path(sys.prefix).resolve() != ENVIRONMENT:
        venv.create(ENVIRONMENT, with_pip=True, clear=True, symlinks=os.name != "nt")
    command = [PYTHON, "-m", *PIP_INSTALL, "-c", "requirements.txt", "-e", f".[{','.join(wanted)}]"]
    if subprocess.call(command, cwd=ROOT):
        sys.exit("The installation failed; pip's message is above.")
    stamp.write_text(" ".join([digest, *wanted]))


if __name__ == "__main__":
    python = sys.executable
    if importlib.util.find_spec("nox") is None:
        set_up()
        python = PYTHON
    try:
        sys.exit(subprocess.call([python, "-m", "nox", "-f", __file__, *sys.argv[1:]]))
    except KeyboardInterrupt:
        sys.exit(130)

import nox  # noqa: E402

nox.options.default_venv_backend = "none"
nox.options.sessions = ["lint", "types", "tests", "nbval", "book", "pages"]


def run(session: nox.Session, *module_and_arguments: str, **variables: str) -> None:
    set_up()
    variables["PATH"] = f"{PROGRAMS}{os.pathsep}{os.environ.get('PATH', '')}"
    variables["JUPYTER_PREFER_ENV_PATH"] = "1"  # this environment's kernel, not the user's own
    session.run(PYTHON, "-m", *module_and_arguments, env=variables, external=True)


def command(session: nox.Session, name: str) -> None:
    """One of the notebook commands. Paths are relative to where nox was called."""
    called_from = Path(session.invoked_from)
    arguments = session.posargs
    if name == "sweep":
        arguments = [str(called_from / a) if (called_from / a).is_file() else a for a in arguments]
    run(session, "rslib_kit", name, *arguments)


@nox.session
def lint(session: nox.Session) -> None:
    """Check style and format, in the notebooks too."""
    run(session, "ruff", "check", ".")
    run(session, "ruff", "format", "--check", ".")


@nox.session
def types(session: nox.Session) -> None:
    """Check the library's types."""
    run(session, "mypy")


@nox.session
def tests(session: nox.Session) -> None:
    """Run the tests: `-- ARGS` go to pytest."""
    if not session.posargs:  # Or else both processes would compile the same twins at once.
        run(session, "pytest", "-q", "-n", "2", "--maxschedchunk=1", "tests/fast/test_compiles.py")
    arguments = session.posargs or BOTH_CORES
    run(session, "pytest", "-q", "-m", "not agreement and not book", *arguments)


@nox.session
def nbval(session: nox.Session) -> None:
    """Recompute the notebooks; compare with stored outputs and with figures/: `-- [NAMES]`."""
    command(session, "check")
    chosen = " or ".join(session.posargs)
    agreement = ("pytest", "-q", "tests/project/test_figures.py", "-m", "agreement", "-k", chosen)
    if not chosen or any((ROOT / "figures" / name).is_dir() for name in session.posargs):
        run(session, *agreement, RSLIB_JUST_RAN="1")


@nox.session
def notebooks(session: nox.Session) -> None:
    """Run notebooks at quick scale, into results/: `-- [NAMES] [-p NAME VALUE]`."""
    command(session, "run")


@nox.session
def paper(session: nox.Session) -> None:
    """Regenerate figures/ at the papers' own scale: `-- [NAMES] [-p NAME VALUE]`."""
    command(session, "paper")


@nox.session
def sweep(session: nox.Session) -> None:
    """Run a notebook over a grid of parameters: `-- FILE [--jobs N]`."""
    command(session, "sweep")


@nox.session
def refresh(session: nox.Session) -> None:
    """Rebuild each .ipynb from its .py after an edit: `-- [NAMES]`."""
    command(session, "refresh")


@nox.session
def book(session: nox.Session) -> None:
    """Build the site of notebooks, results, manual and reference, into results/book."""
    set_up("book")
    run(session, "rslib_kit.book")


@nox.session(requires=["book"])
def pages(session: nox.Session) -> None:
    """Build the site, and check each page in headless Chromium: `-- ARGS` go to pytest."""
    set_up("book", "browser")
    run(session, "pytest", "-q", "-rs", "tests/book", *(session.posargs or BOTH_CORES))


@nox.session
def lab(session: nox.Session) -> None:
    """Open the notebooks in JupyterLab."""
    run(session, "jupyterlab", "--ip=127.0.0.1", *session.posargs)


@nox.session
def bench(session: nox.Session) -> None:
    """Measure speed against the targets: `-- [GROUPS]`."""
    run(session, *PIP_INSTALL, "-c", "requirements.txt", "-e", ".[bench]")
    run(session, "tests.benchmarks", *session.posargs)
