import shutil
from dataclasses import astuple

import numpy as np
import pytest

import rslib
from rslib_kit import cache, kinds, lab
from rslib_kit.claims import Estimate, Within, cost_ratio, judge, proportion
from rslib_kit.lab import Case, Contest, Lab
from tests.support import ROOT, same_study

SOURCE = "seed: Whole = 1\noutput: Text = ''\ncache: Text = ''\nfigures: Names = []\n"
PROBLEM = rslib.Normal([0, 0.2, 0.3], 1)


def open_lab(tmp_path, **values):
    defaults = {"seed": 1, "output": str(tmp_path), "cache": str(tmp_path / "cache"), "figures": []}
    return Lab("test", {"In": [SOURCE]} | defaults | values, parts=["1", "6.3"])


@pytest.mark.parametrize(
    ("kind", "given", "plain"),
    [
        ("Count", 1e4, 10_000),
        ("Count", "1e4", 10_000),
        ("Probability", "5e-2", 0.05),
        ("Names", 6.3, ["6.3"]),
        ("Names", "7, own", ["7", "own"]),
        ("Names", "", []),
        ("Numbers", "[1, -2e0]", [1.0, -2.0]),
        ("Flag", "False", False),
    ],
)
def test_parameters_are_read_as_people_give_them(kind, given, plain):
    value = kinds.checked({"x": given}, kinds.declared(f"x: {kind} = 0"))["x"]
    assert value == plain and type(value) is type(plain)


@pytest.mark.parametrize(
    ("kind", "given"),
    [
        ("Count", 0),
        ("Count", "ten"),
        ("Count", True),
        ("Probability", 5),
        ("Correlation", -2),
        ("Positives", [1, 0]),
        ("Numbers", "nan"),
        ("Flag", 2),
    ],
)
def test_a_value_out_of_range_is_named(kind, given):
    with pytest.raises((ValueError, TypeError), match="width must be"):
        kinds.checked({"width": given}, kinds.declared(f"width: {kind} = 0"))


def test_parts(tmp_path):
    chosen = open_lab(tmp_path, figures=6.3)
    assert chosen.wants("6.3") and not chosen.wants("1") and open_lab(tmp_path).wants("1")
    with pytest.raises(ValueError, match="figures has '2'"):
        open_lab(tmp_path, figures=2)


@pytest.fixture
def computed(monkeypatch):
    """The experiments that were really run."""
    seen, run = [], lab.run_groups
    monkeypatch.setattr(
        lab, "run_groups", lambda todo, *rest: seen.extend(todo) or run(todo, *rest)
    )
    return seen


def test_the_cache_serves_only_the_very_same_study(tmp_path, computed):
    case = Case(rslib.Equal(budget=40), PROBLEM, 100)
    first, again = (open_lab(tmp_path).evaluate({"a": case})["a"] for _ in range(2))
    assert len(computed) == 1 and same_study(first, again)
    changes = [
        {"procedure": rslib.Equal(budget=41)},
        {"problem": rslib.Normal([0, 0.2, 0.3], 2)},
        {"problem": rslib.Normal([0, 0.2, 0.3], cov=np.eye(3))},
        {"macroreps": 101},
        {"goal": "min"},
        {"stream": "other"},
    ]
    for change in changes:
        open_lab(tmp_path).evaluate({"a": case._replace(**change)})
    open_lab(tmp_path, seed=2).evaluate({"a": case})
    assert len(computed) == 8
    for path in (tmp_path / "cache").iterdir():
        path.write_bytes(path.read_bytes()[:200])
    assert same_study(first, open_lab(tmp_path).evaluate({"a": case})["a"]) and len(computed) == 9


def test_paired_studies_are_kept_unless_a_rule_is_the_users(tmp_path, computed):
    class Mine(rslib.Halving):
        pass

    for rival in (rslib.Halving, Mine):
        contest = Contest({"a": rslib.Equal(budget=40), "b": rival(budget=40)}, PROBLEM, 50)
        first, again = (open_lab(tmp_path).compare({1: contest})[1] for _ in range(2))
        assert first.difference("a", "b").equals(again.difference("a", "b"))
    assert len(computed) == 3


def test_the_error_of_a_paired_ratio_against_its_spread():
    rivals = {alpha: rslib.KN(delta=0.3, alpha=alpha) for alpha in (0.05, 0.1)}
    made = [rslib.compare(rivals, PROBLEM, macroreps=60, rng=seed) for seed in range(100)]
    values, errors = np.array([astuple(cost_ratio(both, 0.05, 0.1)) for both in made]).T
    assert values.std() == pytest.approx(errors.mean(), rel=0.25)


def test_a_broken_run_goes_on_where_it_stopped(tmp_path, monkeypatch, computed):
    cases, run = (
        {b: Case(rslib.Equal(budget=b), PROBLEM, 100) for b in (30, 40, 50)},
        lab.run_groups,
    )

    def breaking(*arguments):
        yield next(run(*arguments))
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(lab, "run_groups", breaking)
        open_lab(tmp_path).evaluate(cases)
    open_lab(tmp_path).evaluate(cases)
    assert [one.procedure.budget for (one,) in computed[3:]] == [40, 50]


@pytest.mark.parametrize(
    ("file", "old", "new", "changes_key"),
    [
        ("ocba.py", "rng.random() < 0.5", "rng.random() < 0.6", True),
        ("_fast/dssm.py", "** 2", "** 3", True),
        ("_core/checks.py", "100_000_000", "100_000_001", True),
        ("_fast/engine.py", "left -= 1", "left -= 2", True),
        ("ocba.py", "Optimal computing", "Optimal, computing", False),
        ("_selection/log.py", "VERSION = 1", "VERSION = 2", False),
    ],
)
def test_the_key_follows_the_code_that_a_study_runs(
    tmp_path, monkeypatch, file, old, new, changes_key
):
    shutil.copytree(
        ROOT / "rslib", tmp_path / "rslib", ignore=shutil.ignore_patterns("__pycache__")
    )
    monkeypatch.setitem(cache._FOLDERS, "rslib", tmp_path / "rslib")
    digest, path = cache._code_digest.__wrapped__, tmp_path / "rslib" / file
    before, text = digest(rslib.OCBAss.__module__), path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")
    assert (digest(rslib.OCBAss.__module__) != before) == changes_key


@pytest.mark.parametrize(
    ("measured", "options", "verdict"),
    [
        (Estimate(1.2, 0.1), {"low": 1}, "reproduced"),
        (Estimate(1.19, 0.1), {"low": 1}, "inconclusive"),
        (Estimate(0.8, 0.1), {"low": 1}, "not reproduced"),
        (Estimate(1.2, 0.1), {"low": 1, "high": 1.3}, "inconclusive"),
        (Estimate(1.2, 0.1), {"low": 1, "unreached": "k is too small"}, "inconclusive"),
        ({"a": Estimate(1.2, 0.1), "b": Estimate(9, 0.1)}, {"low": 1}, "inconclusive"),
        ({"a": Estimate(0.7, 0.1), "b": Estimate(9, 0.1)}, {"low": 1}, "not reproduced"),
        (Estimate(np.nan, 0.1), {"low": 1}, "inconclusive"),
        (proportion(1.0, 20), {"low": 0.95}, "inconclusive"),
        ({}, {"low": 1}, "inconclusive"),
        ({"a": Estimate(0), "b": Estimate(0, np.inf)}, {"high": 1}, "inconclusive"),
        ({"a": Estimate(2), "b": Within(Estimate(0), high=1)}, {"low": 1}, "reproduced"),
        (Estimate(2), {"low": 1, "others": {"other": Estimate(0)}}, "reproduced"),
        (Estimate(2), {"low": 1, "others": {"b": Estimate(3)}, "undecided": True}, "reproduced"),
        (
            Estimate(2),
            {"low": 1, "others": {"b": Estimate(0)}, "undecided": True},
            "depends on the reading",
        ),
    ],
)
def test_verdicts(measured, options, verdict):
    assert judge("claim", "criterion", measured, **options).verdict == verdict


def test_the_error_of_a_ratio_against_simulation():
    a, b = np.random.default_rng(1).normal([[10], [4]], [[0.2], [0.1]], (2, 100_000))
    assert (Estimate(10, 0.2) / Estimate(4, 0.1)).se == pytest.approx((a / b).std(), rel=0.02)
