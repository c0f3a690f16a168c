import pandas as pd
import pytest

from rslib_kit import sweep
from tests.support import ROOT

CLEAN = "# Café\nnotebook: tiny\nparameters:\n  seed: 10\ngrid:\n  k: [2, 10000]\n"


def read(project, content):
    path = project.root / "mine.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return sweep.read_sweep(path)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("10000", "1e4"),
        CLEAN.replace("10000", "1.0E+4").replace("seed: 10", "seed: 010"),
        CLEAN.replace("tiny", "notebooks\\tiny.ipynb"),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved_or_typed(project, content):
    assert read(project, content).points() == [{"k": 2, "seed": 10}, {"k": 10_000, "seed": 10}]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("tiny", "huge", "no notebook 'huge'"),
        ("notebook: tiny", "", "needs a line"),
        ("grid", "grids", "'grids'"),
        ("seed", "sead", "Did you mean 'seed'"),
        ("seed", "k", "both parameters and grid"),
        ("seed", "output", "output cannot be set"),
        ("10000", "2.5", "k must be"),
        ("10000", "2.0", "a value twice"),
        ("[2, 10000]", "2", "must be a list"),
        ("[2, 10000]", "[]", "must be a list"),
        ("[2, 10000]", "[2", "not valid YAML"),
        ("[2, 10000]", "[2]\n  k: [3]", "given twice"),
        ("[2, 10000]", f"{list(range(1, 10_002))}", "limit is 10,000"),
        (CLEAN, "", "name: value"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_file_is_refused(project, old, new, message):
    with pytest.raises(ValueError, match=message):
        read(project, CLEAN.replace(old, new))


def test_a_failed_point_stops_no_other_and_a_rerun_does_only_what_is_due(
    project, capsys, monkeypatch
):
    path, folder = project.root / "mine.yaml", project.root / "results" / "sweeps" / "mine"
    path.write_text(CLEAN.replace("[2, 10000]", "[2, 13, 4]"), encoding="utf-8")
    assert not sweep.run_sweep(path, jobs=2)
    assert "Failed at k = 13: AssertionError: unlucky" in capsys.readouterr().out
    table = pd.read_csv(folder / "sweep.csv")
    assert table.dropna(subset="pcs")[["k", "pcs"]].values.tolist() == [[2, 0.5], [4, 0.25]]
    assert table.error.notna().tolist() == [False, True, False] and (folder / "sweep.png").exists()
    assert all((folder / name / "tiny.ipynb").exists() for name in table.folder)

    ran = []

    def execute(script, parameters, place, quiet):
        ran.append(parameters["k"])
        place.mkdir()

    monkeypatch.setattr(sweep, "execute", execute)
    path.write_text(CLEAN.replace("[2, 10000]", "[2, 13, 4, 5]"), encoding="utf-8")
    assert sweep.run_sweep(path, jobs=1) and ran == [13, 5]
    project.script.write_text(project.script.read_text() + "print('edited')\n")
    assert sweep.run_sweep(path, jobs=1) and ran[2:] == [2, 13, 4, 5]


@pytest.mark.parametrize("script", sorted(ROOT.glob("notebooks/*.py")), ids=lambda path: path.stem)
def test_each_notebook_has_an_example(script, monkeypatch):
    monkeypatch.chdir(ROOT)
    example = sweep.read_sweep(script.parent / "parameters" / f"{script.stem}-sweep.yaml")
    assert example.script == script and len(example.points()) > 1
