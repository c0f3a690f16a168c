"""The budget policies against literal transcriptions, at every step of random runs."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr
from scipy.stats import chisquare, norm

import rslib
from rslib._core.contract import Frame
from rslib._procedures.ttts import challenger
from tests.support import agrees, feed, normal_table, outcome

N0 = 3


def posterior(x, n, m, variances, prior):
    mean = np.array([row[:count].mean() for row, count in zip(x, n, strict=True)])
    if variances is None:
        variances = np.array([row[:count].var(ddof=1) for row, count in zip(x, n, strict=True)])
    v = variances / n
    if prior:
        precision = np.array(prior.sds) ** -2.0
        mean, v = (
            (precision * prior.means + mean / v) / (precision + 1 / v),
            1 / (precision + 1 / v),
        )
    order = np.argsort(-mean)
    return SimpleNamespace(
        mean=mean, v=v, s2=variances, n=n, m=m, order=order, top=order[:m], rest=order[m:]
    )


def separations(b, v):
    return (b.mean[b.top, None] - b.mean[b.rest]) ** 2 / (v[b.top, None] + v[b.rest])


def critical(b):
    row, column = np.unravel_index(separations(b, b.v).argmin(), (b.m, len(b.rest)))
    return b.top[row], b.rest[column]


def argmaxes(scores):
    return np.flatnonzero(np.isclose(scores, np.max(scores), rtol=1e-9, atol=0))


def starving(b, w):
    return argmaxes((b.n.sum() + 1) * w / w.sum() - b.n)


def dssm(b):
    after = np.where(np.eye(len(b.n)), 1 / (1 / b.v + 1 / b.s2), b.v)
    return argmaxes([separations(b, v).min() for v in after])


def cut_weights(b, spread):
    i, j = b.top[-1], b.rest[0]
    c = (spread[j] * b.mean[i] + spread[i] * b.mean[j]) / (spread[i] + spread[j])
    return b.s2 / (b.mean - c) ** 2


def pivot(b, p):
    others, w = np.arange(len(b.n)) != p, np.zeros(len(b.n))
    w[others] = b.s2[others] / (b.mean[others] - b.mean[p]) ** 2
    w[p] = np.sqrt(b.s2[p] * np.sum(w**2 / b.s2))
    return starving(b, w)


def ocbam_plus(b):
    g = np.r_[np.inf, -np.diff(b.mean[b.order]), np.inf]
    return pivot(b, b.top[-1] if min(g[b.m - 1], g[b.m]) >= min(g[b.m], g[b.m + 1]) else b.rest[0])


def ocbass(b):
    effort = b.n**2 / b.s2
    return [critical(b)[0 if effort[b.top].sum() < effort[b.rest].sum() else 1]]


def improvement(mean, variance):
    z = mean / np.sqrt(variance)
    return np.sqrt(variance) * (z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))


def gcei(b):
    k, i = b.top[0], b.rest
    nu = b.v[i] + b.v[k]
    common = np.exp(-((b.mean[i] - b.mean[k]) ** 2) / (2 * nu)) / (2 * np.sqrt(2 * np.pi * nu))
    own, best = -b.s2[i] / b.n[i] ** 2 * common, -b.s2[k] / b.n[k] ** 2 * common
    return [k] if best.sum() <= own.min() else [i[own.argmin()]]


def mcei(b):
    k, i = b.top[0], b.rest
    if b.n[k] ** 2 / b.s2[k] < np.sum(b.n[i] ** 2 / b.s2[i]):
        return [k]
    return [i[improvement(b.mean[i] - b.mean[k], b.v[i] + b.v[k]).argmax()]]


def aomap(b):
    k, i = b.top[0], b.rest
    xi = np.sum(b.s2[k] * b.s2[i] / (b.mean[i] - b.mean[k]) ** 4) ** -0.25
    target = b.mean[k] + xi * np.sqrt(b.s2[k]) * (np.arange(len(b.n)) == k)
    return argmaxes(improvement(b.mean - target, b.v))


TOP = [
    (rslib.DSSm, {}, dssm),
    (rslib.Equal, {}, lambda b: [b.n.argmin()]),
    (rslib.OCBAm, {}, lambda b: starving(b, cut_weights(b, b.s2))),
    (
        rslib.OCBAm,
        {"form": "standard-error"},
        lambda b: starving(b, cut_weights(b, (b.s2 / b.n) ** 0.5)),
    ),
    (rslib.OCBAmPlus, {}, ocbam_plus),
    (rslib.OCBAss, {}, ocbass),
    (rslib.OCBASS, {}, critical),
]
BEST = [
    (rslib.OCBA, lambda b: pivot(b, b.top[0])),
    (rslib.GCEI, gcei),
    (rslib.MCEI, mcei),
    (rslib.AOMAP, aomap),
]


def random_case(seed, k, known):
    rng = np.random.default_rng(seed)
    variances = rng.uniform(0.5, 4, k)
    x = normal_table(seed, rng.normal(0, 0.4, k), variances**0.5, 200)
    settings = {"budget": N0 * k + 25, "n0": N0, "variances": variances if known else None}
    return x, settings, rslib.NormalPrior(rng.normal(0, 0.4, k), rng.uniform(0.3, 2, k))


def follow(procedure, x, literal, m, variances, guiding_prior, final_prior):
    for stages in feed(procedure, x):
        if stages.outputs:
            n = stages.data.n.copy()
            assert stages.order() == posterior(x, n, m, variances, final_prior).order.tolist()
            for i, _, repeats in stages.request:
                assert repeats == 1 and i in literal(posterior(x, n, m, variances, guiding_prior))
    assert len(stages.outputs) == procedure.budget


@pytest.mark.parametrize(("policy", "options", "literal"), TOP)
@given(seed=st.integers(0, 10**6), k=st.integers(2, 7), known=st.booleans(), use=st.integers(0, 2))
def test_top_m_policies(policy, options, literal, seed, k, known, use):
    x, settings, prior = random_case(seed, k, known)
    m, prior = 1 + seed % (k - 1), prior if use else None
    blind = use == 2 and policy not in (rslib.DSSm, rslib.Equal)
    procedure = policy(
        **settings, **options, m=m, prior=prior, **({"allocate_on": "sample"} if blind else {})
    )
    follow(procedure, x, literal, m, settings["variances"], None if blind else prior, prior)


@pytest.mark.parametrize(("policy", "literal"), BEST)
@given(seed=st.integers(0, 10**6), k=st.integers(2, 7), known=st.booleans())
def test_single_best_policies(policy, literal, seed, k, known):
    x, settings, _ = random_case(seed, k, known)
    follow(policy(**settings), x, literal, 1, settings["variances"], None, None)


def test_two_stage_shares_come_from_the_first_stage_alone():
    x, _, _ = random_case(1, 6, False)
    first = posterior(x, np.full(6, N0), 2, None, None)
    weights = cut_weights(first, first.s2**0.5)
    procedure = rslib.OCBAm(budget=150, n0=N0, m=2, form="two-stage")
    follow(procedure, x, lambda b: starving(b, weights), 2, None, None, None)


def test_a_batch_counts_each_choice_as_if_it_came_in_at_the_mean():
    x, _, _ = random_case(2, 5, True)
    stages = feed(rslib.GCEI(budget=100, n0=N0, variances=2, batch=20), x)
    next(stages)
    asked = {i: more for i, _, more in next(stages).request}
    b = posterior(x, np.full(5, N0), 1, np.full(5, 2.0), None)
    for _ in range(20):
        b.n[gcei(b)] += 1
        b.v = b.s2 / b.n
    assert (b.n - N0).tolist() == [asked.get(i, 0) for i in range(5)]


@pytest.mark.parametrize("policy", [rslib.GCEI, rslib.MCEI, rslib.AOMAP, rslib.TTTS])
def test_widely_separated_systems_get_the_limiting_shares(policy):
    means, sds = np.array([0, 100, 200, 300.0]), np.array([2, 1, 3, 1.0])
    shares = rslib.rate_optimal(means, sds)
    if policy is rslib.AOMAP:
        shares[:3] = sds[:3] ** 2 / (300 - means[:3]) ** 2
        shares[3] = sds[3] * np.linalg.norm(shares[:3] / sds[:3])
    procedure = policy(
        budget=20_000, variances=sds**2, **({"beta": shares[3]} if policy is rslib.TTTS else {})
    )
    study = rslib.evaluate(procedure, rslib.Normal(means, sds), macroreps=10, rng=1)
    assert study.mean_counts / 20_000 == pytest.approx(shares / shares.sum(), abs=0.005)


@pytest.mark.parametrize(("leader", "scale"), [(0, 1.0), (2, 1.0), (0, 2.5)])
def test_the_challenger_has_the_law_of_redrawing(leader, scale):
    mean, v = scale * np.array([1.0, 0.3, 0, -0.2, 0.1]), np.array([0.3, 0.2, 1, 0.7, 0.1])
    belief = rslib.TTTS(budget=100)._plan(5, Frame()).state.belief
    belief.mean[:], belief.v[:] = mean, v
    rng, draws = np.random.default_rng(1), 20_000
    exact = np.bincount(
        [challenger(belief, leader, np.zeros(5), rng) for _ in range(draws)], minlength=5
    )
    # Redrawing until another system wins picks each in proportion to its chance of being best.
    grid = np.linspace(-8, 10, 4001)[:, None]
    cdf = norm.cdf(grid, mean, v**0.5).clip(1e-300)
    best = np.delete(
        (norm.pdf(grid, mean, v**0.5) / cdf * cdf.prod(axis=1)[:, None]).sum(axis=0), leader
    )
    assert exact[leader] == 0
    assert chisquare(np.delete(exact, leader), draws * best / best.sum()).pvalue > 1e-4


def test_ttts_ends_however_far_apart_the_systems_are():
    x = np.repeat([[0.0], [1e40], [2e40]], 30, axis=1)
    assert outcome(rslib.TTTS(budget=30, n0=2, variances=1e-300), x)[0] == [2, 1, 0]


def test_ttts_takes_the_winner_or_its_challenger():
    x, counts = np.repeat([[0.6], [0.0], [-0.5]], 3, axis=1), np.zeros(3)
    runner = feed(rslib.TTTS(budget=7, n0=2, variances=1, beta=0.3), x)
    stages = next(runner) and next(runner)
    coin = np.random.default_rng(1)
    for _ in range(6000):
        stages.plan.step(stages.data, stages.plan.state, coin)
        counts[stages.data.queue[0]] += 1
    p = np.bincount(coin.normal(x[:, 0], 0.5**0.5, (10**6, 3)).argmax(axis=1)) / 10**6
    law = 0.3 * p + 0.7 * p * (np.sum(p / (1 - p)) - p / (1 - p))
    assert chisquare(counts, 6000 * law / law.sum()).pvalue > 1e-4


@given(st.integers(0, 10**6), st.integers(2, 40), st.sampled_from([1e-6, 1, 1e6]))
def test_rate_optimal_meets_both_conditions(seed, k, scale):
    rng = np.random.default_rng(seed)
    means, sds = scale * rng.normal(size=k), np.exp(rng.normal(0, 2, k))
    shares, best = rslib.rate_optimal(means, sds), means.argmax()
    rates = np.delete(
        (means - means[best]) ** 2 / (sds**2 / shares + sds[best] ** 2 / shares[best]), best
    )
    assert shares.sum() == pytest.approx(1) and rates / rates[0] == pytest.approx(1)
    assert 2 * (shares[best] / sds[best]) ** 2 / np.sum((shares / sds) ** 2) == pytest.approx(1)
    assert rslib.rate_optimal(-means, sds, goal="min") == pytest.approx(shares)


def test_rate_optimal_refuses_a_tie_for_the_best():
    with pytest.raises(ValueError, match="single best"):
        rslib.rate_optimal([1, 1, 0], 1)


def test_static_shares_give_the_closed_form_pcs():
    study = rslib.evaluate(
        rslib.Static(budget=100, shares=[1, 4]), rslib.Normal([0, 0.5], [1, 3]), rng=1
    )
    assert agrees(study.pcs, study.pcs_se, norm.cdf(0.5 / np.sqrt(1 / 20 + 9 / 80)))


def test_a_prior_is_in_the_users_units_and_direction():
    x, settings, prior = random_case(5, 5, False)
    turned = rslib.NormalPrior(1000 - np.array(prior.means), prior.sds)
    plain = outcome(rslib.DSSm(**settings, prior=prior), x)
    assert plain == outcome(rslib.DSSm(**settings, prior=turned), 1000 - x, "min")
    assert plain != outcome(rslib.DSSm(**settings), x)
