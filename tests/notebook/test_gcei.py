import numpy as np
import pytest

import rslib
from rslib_kit.papers import gcei


@pytest.mark.parametrize("budget", [4, 5, 500, 300_000])
def test_a_thinned_curve_keeps_both_ends(budget):
    policy, problem = rslib.Equal(budget=budget, n0=2), rslib.Normal([0, 0.1], 1)
    study = rslib.evaluate(policy, problem, macroreps=5, rng=1)
    data = gcei.curves({"Equal": study}).loc["Equal"]
    assert data.index.is_unique and len(data) <= 140
    assert (data.index[0], data.index[-1]) == (4, budget)
    assert data.pics.iloc[-1] == pytest.approx(1 - study.pcs)


def test_a_belief_ranks_the_best_first():
    state = gcei.belief(np.array([1.0, 3, 2]), np.array([2.0, 4, 8]), np.full(3, 8.0))
    assert state.order.tolist() == [1, 2, 0]
    assert state.v.tolist() == [4, 2, 1]
