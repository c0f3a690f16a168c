import math

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import rslib
from rslib_kit.papers.gcei import measures, problems, studies


@pytest.mark.parametrize("budget", [4, 5, 500, 300_000])
def test_a_thinned_curve_keeps_both_ends(budget):
    policy, problem = rslib.Equal(budget=budget, n0=2), rslib.Normal([0, 0.1], 1)
    study = rslib.evaluate(policy, problem, macroreps=5, rng=1)
    data = measures.curves({"Equal": study}).loc["Equal"]
    assert data.index.is_unique and len(data) <= 140
    assert (data.index[0], data.index[-1]) == (4, budget)
    assert data.pics.iloc[-1] == pytest.approx(1 - study.pcs)


def test_a_belief_ranks_the_best_first():
    state = problems.belief(np.array([1.0, 3, 2]), np.array([2.0, 4, 8]), np.full(3, 8.0))
    assert state.order.tolist() == [1, 2, 0]
    assert state.v.tolist() == [4, 2, 1]


def test_the_exact_pics_of_two_systems_is_a_normal_tail():
    found = problems.exact_pics(rslib.Normal([0, 1], [2, 3]), np.array([16, 12]))
    assert found == pytest.approx(ndtr(-1))


@pytest.mark.parametrize("measure", ["gap", "gap_sd"])
@pytest.mark.parametrize("name", ["slippage", "ascending mean"])
def test_the_paired_error_of_a_gap_is_near_its_spread_and_not_below(name, measure):
    problem = problems.configure(name, 4, r0=8)
    policies = studies.contest(studies.CEI, problem, 30, 0).procedures
    unit = np.diff(problem.means)[-1]
    found = []
    for seed in range(150):
        both = rslib.compare(policies, problem, macroreps=500, rng=seed, workers=1)
        found.append(measures.difference(both, *studies.CEI, measure, unit))
    ratio = np.mean([e.se for e in found]) / np.std([e.value for e in found], ddof=1)
    assert 0.8 < ratio < (1.25 if name == "slippage" else 2)


def test_a_crossing_is_found_with_its_interval_or_not_at_all():
    t = np.arange(1001)
    value, se = pd.Series((400.5 - t) / 100), pd.Series(0.1, t)
    found = measures.crossing(value, se)
    assert (found.value, found.se) == pytest.approx((400.5, 10), abs=0.5)
    assert math.isnan(measures.crossing(value[:410], se[:410]).value)
    assert math.isnan(measures.crossing(value[390:], se[390:]).value)


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        (("slip", 5, 500, 2), "configuration"),
        (("slippage", 5, 500, 1), "n0"),
        (("slippage", 5, 9, 2), "budget"),
    ],
)
def test_a_bad_own_experiment_is_refused_by_name(arguments, name):
    with pytest.raises(ValueError, match=f"{name} must be"):
        studies.check_own(*arguments)
