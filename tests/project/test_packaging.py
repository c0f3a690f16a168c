"""The three lists of packages agree, imports run one way, and the public names are deliberate."""

import ast
import subprocess
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement

import rslib
from tests.support import ROOT


def declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [
        names for extra, names in project["optional-dependencies"].items() if extra != "bench"
    ]
    return set(project["dependencies"]).union(*extras)


def test_conda_names_the_same_packages():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert {name for name in listed if isinstance(name, str)} == declared() | {
        "pip",
        "python>=3.11",
    }


def test_every_package_is_pinned_to_a_version_that_it_allows():
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    for requirement in map(Requirement, declared()):
        assert pins[requirement.name] in requirement.specifier


def test_the_library_needs_no_notebook_tools_and_no_plotting_to_import():
    printed = subprocess.check_output(
        [sys.executable, "-c", "import rslib, sys; print(*sys.modules)"], cwd=ROOT, text=True
    )
    assert not {"matplotlib", "IPython", "papermill", "distributed", "rslib_kit"} & set(
        printed.split()
    )


MAY_IMPORT = {
    "_core": {"_core"},
    "_procedures": {"_core", "_procedures"},
    "_evaluation": {"_core", "_evaluation"},
    "_selection": {"_core", "_selection"},
}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    imported = set()
    for path in (ROOT / "rslib" / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom):
                imported.add(node.module)
            elif isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
    assert {
        (name + ".").split(".")[1] for name in imported if name.startswith("rslib")
    } == MAY_IMPORT[layer]


def test_the_public_names():
    """A name may be added here, but never removed."""
    public = """
        AOMAP BIZ BayesRS DK1 DK2 DK3 DSSm Equal GCEI Job KN KNPlusPlus MCEI Normal NormalPrior OCBA
        OCBASS OCBAm OCBAmPlus OCBAss PLUCK Result Run SimulationError Static Study TTTS evaluate
        rate_optimal select sphere_radii
    """
    assert sorted(name for name in vars(rslib) if not name.startswith("_")) == public.split()
