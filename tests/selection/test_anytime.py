"""Intervals and contenders that hold however the run sampled and stopped."""

from dataclasses import dataclass

import numpy as np
import pytest

import rslib
from rslib._selection import anytime
from tests.support import feed, noisy, normal_table


def test_the_radius_at_three_sample_sizes():
    found = anytime.radius(np.ones(4), np.array([1, 30, 100, 1000]), 0.05)
    assert found == pytest.approx([np.inf, 0.621, 0.336, 0.114], abs=5e-4)


def test_a_sequence_holds_at_every_n_at_once():
    x, n = np.random.default_rng(1).normal(size=(4000, 300)), np.arange(1, 301)
    mean = x.cumsum(axis=1) / n
    missed = np.abs(mean) > anytime.radius((x**2).cumsum(axis=1) / n - mean**2, n, 0.1)
    assert 0.04 < missed.any(axis=1).mean() < 0.1


@pytest.mark.parametrize(
    ("procedure", "m", "correlation"),
    [
        (rslib.GCEI(budget=60, n0=5), 1, 0),
        (rslib.KN(delta=0.6, alpha=0.1, n0=10), 1, 0.6),
        (rslib.Equal(budget=200, m=2, n0=40), 2, 0.9),
    ],
    ids=["gCEI", "KN", "best two"],
)
def test_coverage_among_equal_designs(procedure, m, correlation):
    held = []
    for seed in range(200):
        *_, run = feed(procedure, normal_table(seed, np.zeros(5), 1, 600, correlation))
        kept = anytime.contending(run.data, m, 0.1)
        if correlation:
            kept = anytime.contending_in_pairs(run.data, m, 0.1, run.order())
        held.append([(np.abs(run.means()) <= anytime.radii(run.data, 0.1)).all(), kept[:m].all()])
    assert (np.mean(held, axis=0) >= 0.9).all()


@pytest.mark.parametrize("crn", [True, False])
def test_the_least_in_the_users_units_and_with_unhashable_designs(crn):
    def simulate(design, rng):
        return 1e9 + design["mean"] + rng.normal() * design["sd"]

    designs = [{"mean": 9, "sd": 1}, {"mean": 0, "sd": 1}, {"mean": 0, "sd": 2}]
    result = rslib.select(simulate, designs, rslib.Equal(budget=90), goal="min", rng=1, crn=crn)
    low, high = result.intervals().to_numpy().T - 1e9
    assert (low < [9, 0, 0]).all() and (high > [9, 0, 0]).all() and (high - low < 4).all()
    assert (result.intervals(0.999).high > result.intervals().high).all()
    assert len(result.contenders()) == 2 and designs[0] not in result.contenders()
    assert "Contenders (95%): {'mean': 0" in str(result) and "flatter" in result._repr_html_()
    with pytest.raises(ValueError, match="confidence must be a number above 0 and below 1"):
        result.contenders(95)


def test_common_random_numbers_sharpen_the_contenders():
    def simulate(design, rng):
        return design + rng.normal() * (10 + design / 10)

    for crn, expected in (True, {3, 2}), (False, {0, 1, 2, 3}):
        result = rslib.select(
            simulate, range(4), rslib.Equal(budget=80, m=2), goal="max", rng=1, crn=crn
        )
        assert set(result.contenders()) == expected and "for the best 2" in str(result)


@pytest.mark.parametrize("crn", [True, False])
def test_designs_with_hardly_any_outputs_stay_in_contention(crn):
    @dataclass(frozen=True)
    class Careless(rslib.Procedure):
        allows_crn = True

        def run(self, data, rng):
            yield [1, 2, 3], [1, 400, 400]
            return 3

    result = rslib.select(noisy, [-9, -8, 0, 9], Careless(), goal="max", rng=1, crn=crn)
    assert set(result.contenders()) == {9, -8, -9}
    assert result.intervals().loc[[-9, -8]].to_numpy().tolist() == [[-np.inf, np.inf]] * 2


@pytest.mark.parametrize("crn", [True, False])
def test_outputs_count_as_constants_only_after_a_long_wait(crn):
    for budget, expected in (40, [1, 0]), (600, [1]):
        procedure = rslib.Equal(budget=budget)
        result = rslib.select(lambda d, rng: d, [0, 1], procedure, goal="max", crn=crn)
        assert result.contenders() == expected


def test_a_run_cut_short_prints_its_contenders():
    procedure = rslib.KN(delta=0.01, alpha=0.05, variances=1)
    result = rslib.select(noisy, [0, 0.1, -9], procedure, goal="max", rng=1, max_observations=90)
    assert result.stopped == "limit" and "Contenders (95%)" in str(result)
