"""BayesRS against maximum likelihood, Monte Carlo, and the logic of its relations."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rslib
from rslib.bayesrs import apportion, doubt, dpw_weights, joint_posterior, required_pairs
from tests.support import agrees, feed, normal_table


@given(st.integers(0, 10**6), st.integers(2, 6))
def test_with_equal_counts_the_posterior_is_the_sample_mean_and_its_covariance(seed, k):
    x = normal_table(seed, np.zeros(k), 1, 12, 0.6)
    nu, scale = joint_posterior(x)
    assert nu == pytest.approx(x.mean(axis=1)) and scale == pytest.approx(np.cov(x) / 12)


def test_the_location_is_where_em_ends_on_a_staircase():
    x, n = normal_table(1, [0, 1, 2], [1, 2, 1], 30, 0.7), np.array([15, 30, 22])
    mean, sigma = np.zeros(3), np.eye(3)
    for _ in range(400):
        filled, extra = x.copy(), np.zeros((3, 3))
        for r in range(15, 30):
            seen, lost = n > r, n <= r
            beta = np.linalg.solve(sigma[seen][:, seen], sigma[seen][:, lost]).T
            filled[lost, r] = mean[lost] + beta @ (x[seen, r] - mean[seen])
            extra[np.ix_(lost, lost)] += sigma[lost][:, lost] - beta @ sigma[seen][:, lost]
        mean, sigma = filled.mean(axis=1), np.cov(filled, bias=True) + extra / 30
    assert joint_posterior([x[i, : n[i]] for i in range(3)])[0] == pytest.approx(mean)


def test_doubt_against_draws_from_the_student_posterior():
    rng, nu, scale = np.random.default_rng(1), np.array([0.5, 0]), np.array([[1, 0.6], [0.6, 0.8]])
    z = rng.multivariate_normal([0, 0], scale, 10**5) / np.sqrt(rng.chisquare(5, (10**5, 1)) / 5)
    wrong = np.mean(np.diff(nu + z) > 0.2)
    assert agrees(wrong, np.sqrt(wrong * (1 - wrong) / 10**5), doubt(nu, scale, 0, 1, 0.2, 5))


@given(st.lists(st.floats(0, 1), min_size=2, max_size=9), st.integers(9, 99))
def test_a_batch_is_shared_out_whole_and_to_within_one_of_each_quota(weights, b):
    k, weights = len(weights), np.round(weights, 3)
    more = apportion(weights, b, np.arange(k))
    shares = weights / weights.sum() if weights.any() else 1 / k
    assert more.sum() == b and (np.abs(more - 1 - (b - k) * shares) < 1).all()


@pytest.mark.parametrize("ranks", [(1,), (1, 2), (3,), (1, 5), (2, 4), (1, 2, 3, 4, 5)])
@pytest.mark.parametrize("ordered", [False, True])
def test_the_required_pairs_hold_only_if_the_selection_is_right(ranks, ordered):
    pairs, held = required_pairs(5, ranks, ordered), 0
    for truth in itertools.permutations(range(1, 6)):  # the true rank of each place
        if all(truth[a] < truth[b] for a, b in pairs):
            chosen, held = [truth[rank - 1] for rank in ranks], held + 1
            assert (chosen if ordered else sorted(chosen)) == list(ranks)
    assert held >= 1


def test_the_relations_of_the_papers_example():
    assert required_pairs(4, (1,), False) == [(0, 1), (0, 2), (0, 3)]
    assert required_pairs(4, (1, 2), False) == [(0, 2), (0, 3), (1, 2), (1, 3)]
    assert required_pairs(4, (1, 2), True) == [(0, 1), (1, 2), (1, 3)]


def test_a_copy_of_a_system_changes_nothing_about_the_others():
    x = normal_table(1, [0.3, 0, 0.1], 1, 20_000, 0.5)
    x = np.vstack([x, x[1] - 0.05])
    for stages in itertools.islice(feed(rslib.BayesRS(delta=0.01, alpha=1e-4), x), 1, None):
        nu, scale = joint_posterior([stages.data.outputs(i) for i in range(4)])
        assert nu[1] - nu[3] == pytest.approx(0.05) and scale[1] == pytest.approx(scale[3])
        assert np.linalg.eigvalsh(scale)[0] > -1e-12
    assert stages.order()[0] == 0 and len(stages.outputs) > 200


def test_dpw_leaves_out_the_settled_pairs_unless_told_not_to():
    pairs, doubts = (np.array([0, 0]), np.array([1, 2])), np.array([0.2, 0.01])
    assert dpw_weights(np.diag([1.0, 3, 1]), *pairs, doubts, 0.05) == pytest.approx([0.05, 0.15, 0])
    assert dpw_weights(np.diag([1.0, 3, 1]), *pairs, doubts, 0)[2] == pytest.approx(0.005)


def test_early_stop_needs_less_than_the_first_stage():
    problem = rslib.Normal([0, 50, 100], 1)
    spent = [
        rslib.evaluate(
            rslib.BayesRS(delta=1, alpha=0.05, early_stop=early), problem, macroreps=50, rng=1
        ).mean_observations
        for early in (True, False)
    ]
    assert 6 <= spent[0] < 7 and spent[1] == 60
