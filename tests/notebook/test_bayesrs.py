from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from rslib_kit.papers.bayesrs import bed, errors, exhibits, scores


def test_the_overall_rows_leave_out_those_of_single_mean_vectors():
    means = pd.Index(["first 2", "vector 1", "vector 2"], name="means")
    data = pd.DataFrame({"observations": [600, 400, 800]}, means)
    assert exhibits.overall(data).observations.tolist() == [600]


def test_the_error_of_a_crossed_design_is_the_spread_of_its_mean():
    rng = np.random.default_rng(1)
    shapes = (1000, 15, 1), (1000, 1, 10), (1000, 15, 10)
    found = [errors.mean(table) for table in sum(rng.normal(size=shape) for shape in shapes)]
    exact = 1 / 15 + 1 / 10 + 1 / 150
    assert np.mean([each.se**2 for each in found]) == pytest.approx(exact, rel=0.05)


def test_intervals_are_students_and_keep_to_their_bounds():
    z = stats.norm.ppf(0.975)
    assert errors.Measured(0, 1, df=4).interval(z)[1] == pytest.approx(stats.t.ppf(0.975, 4))
    assert errors.Measured(0, 1, looks=5).interval(z)[1] == pytest.approx(stats.norm.ppf(0.995))
    low, high = errors.share(np.ones((15, 1)), 20).interval(z)
    assert low < high == 1


def test_weights_undo_the_preference_for_near_ties():
    rng = np.random.default_rng(2)
    means, weights = zip(*(bed.near_tie_means(rng, "Best1") for _ in range(2000)), strict=True)
    near = np.array([bed.hardest_gap(mu, "Best1") < 0.5 for mu in means])
    found = errors.weighted_share(near[:, None], np.array(weights)[:, None], 1)
    # Less the least distance, a gap is a spacing of 20 uniform points on what is left of [0, 100].
    exact = stats.beta.cdf(0.45 / (100 - 19 * 0.05), 1, 20)
    assert abs(found.value - exact) < 4 * found.se < near.mean() - exact


def test_the_other_ways_to_be_right():
    gap = np.array([0, 0, 0.01, 1])
    runs = SimpleNamespace(gap=gap, worst=gap, limited=np.array([0, 1, 0, 0]))
    assert scores.Right(0.05)(runs).T.tolist() == [[1, 0, 0, 0], [1, 1, 1, 0]]
