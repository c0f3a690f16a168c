"""BayesRS against a literal transcription that rereads all the data at every iteration."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import stdtr

import rslib
from rslib._procedures.bayesrs import required_pairs
from tests.support import feed, normal_table

DELTA, ALPHA = 0.1, 0.05


def literal_posterior(x, n, joint):
    k, order = len(x), np.argsort(-n, kind="stable")
    nu, scale = np.zeros(k), np.zeros((k, k))
    for place, i in enumerate(order):
        before, rows = order[: place * joint], x[:, : n[i]]
        sigma, block = np.cov(rows, bias=True), np.ix_(before, before)
        beta = np.linalg.solve(sigma[block], sigma[before, i])
        nu[i] = rows[i].mean() + beta @ (nu[before] - rows[before].mean(axis=1))
        scale[i, before] = scale[before, i] = scale[block] @ beta
        scale[i, i] = (
            sigma[i, i] / (n[i] - 1) + beta @ (scale[block] - sigma[block] / (n[i] - 1)) @ beta
        )
    return nu, scale


def literal_iteration(procedure, nu, scale, n):
    k, b, order = len(n), procedure.batch, np.argsort(-nu)
    pairs = [order[list(pair)] for pair in required_pairs(k, procedure.ranks, procedure.ordered)]

    def p(i, j, q):
        a, c, both = n[i] / (n[i] + q[i]), n[j] / (n[j] + q[j]), scale[i, i] + scale[j, j]
        mix = (scale[i, i] * a + scale[j, j] * c) / both
        gamma = a * scale[i, i] + c * scale[j, j] - 2 * mix * scale[i, j]
        last = n.argmin()
        df = n[last] - 1 + q[last] * (np.sum(n == n[last]) == 1)
        return stdtr(df, (DELTA + nu[i] - nu[j]) / np.sqrt(gamma))

    doubts, weights = [1 - p(i, j, np.zeros(k)) for i, j in pairs], np.zeros(k)
    if sum(doubts) <= ALPHA:
        return []
    for (i, j), doubt in zip(pairs, doubts, strict=True):
        for l in (i, j):
            if procedure.allocation == "greedy-ocba":
                weights[l] += p(i, j, b * np.eye(k)[l]) - (1 - doubt)
            elif procedure.allocation == "equal":
                weights[l] = 1
            elif doubt > ALPHA / len(pairs):
                weights[l] = max(weights[l], doubt * scale[l, l] / (scale[i, i] + scale[j, j]))
    quotas = (b - k) * weights / weights.sum()
    extra = np.floor(quotas).astype(int)
    extra[np.argsort(extra - quotas, kind="stable")[: b - k - extra.sum()]] += 1
    return (1 + extra).tolist()


@pytest.mark.parametrize("allocation", ["dpw", "greedy-ocba", "equal"])
@given(seed=st.integers(0, 10**6), k=st.integers(3, 7), joint=st.booleans(), ordered=st.booleans())
def test_every_iteration_follows_the_formulas(allocation, seed, k, joint, ordered):
    rng = np.random.default_rng(seed)
    x = normal_table(seed, 0.25 * rng.permutation(k), rng.uniform(0.5, 1.5, k), 20_000, 0.6)
    procedure = rslib.BayesRS(
        delta=DELTA,
        alpha=ALPHA,
        ranks=1 + rng.choice(k, rng.integers(1, k), replace=False),
        ordered=ordered,
        allocation=allocation,
        posterior="full" if joint else "marginal",
        n0=k + 2,
        batch=8 * k,
    )
    for stages in itertools.islice(feed(procedure, x), 1, 15):
        nu, scale = literal_posterior(x, stages.data.n, joint)
        post = stages.plan.state.post
        assert post.nu - post.nu[0] == pytest.approx(nu - nu[0], abs=1e-9)
        assert post.scale == pytest.approx(scale, abs=1e-9)
        asked = [more for _, _, more in stages.request]
        assert asked == literal_iteration(procedure, nu, scale, stages.data.n)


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
        nu, scale = stages.plan.state.post.nu, stages.plan.state.post.scale
        assert nu[1] - nu[3] == pytest.approx(0.05) and scale[1] == pytest.approx(scale[3])
        assert np.linalg.eigvalsh(scale)[0] > -1e-12
    assert stages.order()[0] == 0 and len(stages.outputs) > 200


def test_early_stop_needs_less_than_the_first_stage():
    problem = rslib.Normal([0, 50, 100], 1)
    spent = [
        rslib.evaluate(
            rslib.BayesRS(delta=1, alpha=0.05, early_stop=early), problem, macroreps=50, rng=1
        ).mean_observations
        for early in (True, False)
    ]
    assert 6 <= spent[0] < 7 and spent[1] == 60
