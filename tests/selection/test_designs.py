"""Whatever the designs are, they keep apart, can be looked up, and their mistakes are named."""

import itertools
import pickle
import random
from datetime import timedelta

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import rslib

KN = rslib.KN(delta=1, alpha=0.05, n0=5)


def select(designs, simulate=lambda design, rng: rng.normal(), **options):
    return rslib.select(simulate, designs, KN, goal="max", rng=1, crn=False, **options)


SETTINGS = {f"a_rather_long_setting_{i}": 1 for i in range(4)}


@pytest.mark.parametrize(
    "designs",
    [
        [SETTINGS | {"last": i} for i in range(3)],
        [{"first": i // 2} | SETTINGS | {"last": i} for i in range(3)],
        [np.where(np.arange(5000) == 2500, i, 0) for i in range(3)],
        ["x" * 200 + end for end in "abc"],
        [lambda: 1, lambda: 2, object(), object()],
        [1, True, "1", 1.0, None],
        [[1], "[1]", "[1] #0"],
    ],
    ids=range(7),
)
def test_different_designs_never_share_a_label_or_an_entry(designs):
    result, k = select(designs), len(designs)
    assert result.table.index.is_unique
    assert result.observations.groupby("design", sort=False, dropna=False).ngroups == k
    assert result._shown_table().design.nunique() == k
    figure = result.plot()
    assert len({label.get_text() for label in figure.axes[1].get_yticklabels()}) == k
    plt.close(figure)


def test_printing_shows_what_differs():
    printed = repr(select([{"first": i // 2} | SETTINGS | {"last": i} for i in range(3)]))
    assert "{'first': 1, ..., 'last': 2}" in printed


@pytest.mark.parametrize(
    "designs",
    [
        list(itertools.product([0, 1], [0, 1])),
        [(1,), (1, 2), (), 1, ((1, 2), 3)],
        [min, max, lambda: 0, int],
        [frozenset({1}), frozenset({1, 2}), range(2)],
        [None, "a"],
        [None, 2],
        [True, False],
    ],
    ids=range(7),
)
def test_every_hashable_design_can_be_looked_up(designs):
    table = select(designs).table
    for place, design in enumerate(designs):
        assert table.loc[design].equals(table.iloc[place])
        assert table.sort_values("rank").loc[design, "mean"] == table["mean"].iloc[place]
    assert len(table.loc[table["rank"] == 1]) == len(table.query("rank == 1")) == 1
    table.loc[table["rank"] == 1, "count"] = 0
    assert table["count"].min() == 0


def test_a_result_can_be_pickled():
    result = pickle.loads(pickle.dumps(select([(1, 2), (2, 1)])))
    assert result.table.loc[result.best]["rank"] == 1


@pytest.mark.parametrize(("index", "best"), [(None, 1), (["a", "b"], "b"), ([7, 7], 1)])
def test_the_rows_of_a_dataframe_are_designs(index, best, tmp_path):
    def simulate(row, rng):
        return rng.normal(len(range(row.nurses)) * row["pay"])

    frame = pd.DataFrame({"nurses": [2, 9], "pay": [1.5, 2.5]}, index=index)
    result = select(frame, simulate, log=tmp_path / "log")
    assert result.best == best and ("nurses=9, pay=2.5" in repr(result)) == (best == 1)


def test_a_grid_is_suggested_only_when_it_may_have_been_meant():
    def failure(designs):
        with pytest.raises(rslib.SimulationError) as caught:
            select(designs, lambda design, rng: design["nurses"])
        return str(caught.value)

    assert "a grid" in failure({"nurses": [2, 3], "doctors": [1, 2]})
    assert "a grid" not in failure({"a": {"doctors": 1}, "b": {"doctors": 2}})


@pytest.mark.parametrize(
    ("simulate", "hint"),
    [
        (lambda _, rng: random.Random(rng.integers(9)), r"int\(rng.integers\(2\*\*31\)\)"),
        (lambda _, rng: np.random.RandomState(rng), r"int\(rng.integers\(2\*\*31\)\)"),
        (lambda _, rng: np.random.seed(rng), r"int\(rng.integers\(2\*\*31\)\)"),  # noqa: NPY002
        (lambda _, rng: np.nan, "make the model return a number"),
        (lambda _, rng: np.timedelta64(3, "s"), "choose a unit"),
        (lambda _, rng: np.array(np.timedelta64(3, "ns")), "choose a unit"),
        (lambda _, rng: timedelta(1), "choose a unit"),
        (lambda _, rng: len(3), r"has no len\(\)\nThe 0 outputs"),
    ],
)
def test_a_failure_says_what_to_do(simulate, hint):
    with pytest.raises(rslib.SimulationError, match=hint):
        select([1, 2], simulate)


@pytest.mark.parametrize("designs", [[2, True], [2**53, 2**53 + 1, 0.5]])
def test_numbers_of_mixed_types_keep_their_own_rows(designs):
    result = rslib.select(lambda d, rng: rng.random(), designs, rslib.Equal(budget=30), goal="max")
    assert sorted(result.table.loc[d]["rank"] for d in designs) == [1, 2, 3][: len(designs)]
