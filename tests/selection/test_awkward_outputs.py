"""Every procedure, on outputs that break naive implementations."""

import dataclasses

import numpy as np
import pytest

import rslib
from tests.support import PROCEDURES, each_procedure, every_procedure, normal_table, outcome


def select(procedure, simulate, designs, **options):
    options = {"goal": "max", "rng": 1, "max_observations": 50_000} | options
    result = rslib.select(simulate, designs, procedure, **options)
    assert result.stopped != "limit" and np.isfinite(result.table["mean"]).all()
    assert "nan" not in repr(result).lower()
    return result


@each_procedure
@pytest.mark.parametrize("constants", [(1, 1, 0), (0, 0, 0), (0.3, 0.1 + 0.2, 0.3)])
def test_constant_outputs(name, constants):
    result = select(PROCEDURES[name], lambda i, rng: constants[i], range(3))
    assert constants[result.best] == max(constants) and "never varied" in result.notes[0]


@each_procedure
@pytest.mark.parametrize(("constant", "best"), [(1.5, 0), (-0.5, 2)])
def test_one_constant_design_among_noisy_ones(name, constant, best):
    result = select(
        PROCEDURES[name], lambda i, rng: rng.normal(i - 1.5) if i else constant, range(3)
    )
    assert result.best == best


@pytest.mark.parametrize("name", ["KN", "KNPlusPlus", "BayesRS", "BayesRS-greedy", "Equal"])
def test_identical_designs_under_common_random_numbers(name):
    designs = {"poor": (0, 1), "twin": (1, 2), "other twin": (1, 2)}
    result = select(PROCEDURES[name], lambda design, rng: rng.normal(*design), designs)
    assert "twin" in result.best and "exactly the same mean" in result.notes[-1]


@each_procedure
@pytest.mark.parametrize("silent", [[2], [0, 1, 2]])
def test_a_first_stage_of_zeros_starves_nobody(name, silent):
    procedure = every_procedure(scale=0.25, budget=3000)[name]
    if "variance" in repr(procedure) or "two-stage" in name:
        procedure = every_procedure(scale=0.4, budget=3000)[name]
    x = (np.random.default_rng(1).random((3, 20_000)) < [[0.02], [0.05], [0.6]]).astype(float)
    x[silent, : 30 if len(silent) == 3 else 10] = 0
    assert outcome(procedure, x)[0][0] == 2


@pytest.mark.parametrize(
    "name", [name for name, p in PROCEDURES.items() if isinstance(p, rslib.Policy)]
)
def test_a_design_that_stays_silent_is_still_sampled(name):
    x = (np.random.default_rng(1).random((3, 4000)) < [[0], [0.1], [0.15]]).astype(float)
    x[1:, 0] = 1
    short, long = (outcome(every_procedure(budget=b)[name], x)[1][0] for b in (300, 3000))
    assert long > short


def test_pluck_keeps_doubting_a_silent_design():
    x = normal_table(1, [0, 0.1, 0.2], [0, 1, 1])
    assert outcome(rslib.PLUCK(budget=300), x)[1][0] > 10


@each_procedure
@pytest.mark.parametrize(
    ("shift", "scale"), [(2.0**40, 1), (0, 2.0**-40), (-1000, 1), (0, -(2.0**30))]
)
def test_shift_scale_and_direction_change_no_decision(name, shift, scale):
    x = np.round(normal_table(4, [0, 0.3, 0.1, 0.35], 1) * 2**12) / 2**12  # exact even near 1e12
    goal = "max" if scale > 0 else "min"
    moved = outcome(every_procedure(abs(scale))[name], shift + scale * x, goal)
    assert moved == outcome(PROCEDURES[name], x)


@pytest.mark.parametrize(
    "name", ["DK1", "DK3", "KN", "KNPlusPlus", "BIZ", "DSSm", "OCBAmPlus", "GCEI", "MCEI", "AOMAP"]
)
def test_relabelling_changes_no_decision(name):
    x, new = normal_table(6, [0, 0.3, 0.1, 0.35], [1, 2, 1, 1.5]), np.array([2, 0, 3, 1])
    (order, counts), (order_after, counts_after) = (
        outcome(PROCEDURES[name], y) for y in (x, x[new])
    )
    assert new[order_after[0]] == order[0] and counts_after == np.array(counts)[new].tolist()


@each_procedure
def test_a_huge_penalty_does_not_blur_the_others(name):
    result = select(
        PROCEDURES[name], lambda mean, rng: rng.normal(mean), [1e18, 2, 0, 3], goal="min"
    )
    assert result.best == 0


@pytest.mark.parametrize("name", [name for name, p in PROCEDURES.items() if hasattr(p, "delta")])
def test_a_wide_indifference_zone_never_eliminates_everybody(name):
    procedure = dataclasses.replace(PROCEDURES[name], delta=1)
    for seed in range(20):
        result = select(
            procedure, lambda mean, rng: rng.normal(mean), [100, 100.2], rng=seed, crn=False
        )
        assert result.table.eliminated_at.isna()[result.best] and len(result.selected) == 1
