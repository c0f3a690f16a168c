import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from rslib._core import numerics
from rslib._core.compiling import compiled
from rslib._core.data import every_system, new_data, record, sample_variance
from rslib._core.ranking import rank, rank_tail, rerank, sort_roughly
from rslib._core.seeds import JOB_SEEDS, JobSeeds, root_entropy
from rslib._core.tiles import WIDTH, product_below

scores = st.lists(st.integers(-20, 20), min_size=1, max_size=200).map(lambda v: np.array(v, float))


def by_numpy(score):
    return np.argsort(-score, kind="stable").tolist()


@given(scores, st.integers(1, 70))
def test_ranking_in_whole_and_in_part(score, count):
    order = every_system(len(score))
    rank_tail(order, score, count)
    assert order[-count:].tolist() == by_numpy(score)[-count:]
    rank(order, score)
    assert order.tolist() == by_numpy(score)
    places, i = np.argsort(order).astype(np.uint32), count % len(score)
    score[i] = count - 35
    rerank(order, places, score, i)
    assert order.tolist() == by_numpy(score) and places.tolist() == np.argsort(order).tolist()


@given(scores, st.integers(1, 70))
def test_rough_sorting_leaves_each_system_within_a_grain_of_its_place(score, grain):
    order = every_system(len(score))
    sort_roughly(order, score, grain, np.zeros(len(score), np.int64))
    assert sorted(order) == list(range(len(score)))
    highest_so_far = np.maximum.accumulate(score[order])
    assert (highest_so_far[:-grain] <= score[order][grain:]).all()


@pytest.mark.parametrize("rows", [0, 2, 30])
def test_a_tile_product_against_numpy(rows):
    @compiled
    def product(x, tile, line, out):
        return product_below(x, tile, line, out, 0.5, 1.0)

    rng = np.random.default_rng(1)
    x, matrix = (rng.integers(-5000, 5000, size, np.int16) for size in (rows, (rows, WIDTH)))
    line, out = rng.uniform(0.5, 2, (2, WIDTH)).astype(np.float32), np.zeros(WIDTH, np.float32)
    bits = product(x, matrix.reshape(-1, 2, WIDTH).swapaxes(1, 2).copy(), line, out)
    expected = line[0] + line[1] * 0.5 * (x.astype(int) @ matrix).astype(np.float32)
    assert (out == expected).all()
    assert bits == sum(1 << int(j) for j in np.flatnonzero(expected < 1))


@given(st.floats(-100, 0))
def test_decay_is_the_exponential_down_to_where_nothing_counts(x):
    expected = np.exp(max(x, -60))
    assert numerics.decay(x) == pytest.approx(expected, rel=1e-12 if x > -20 else 1e-9, abs=0)


def test_running_statistics_far_from_zero():
    data, x = new_data(2), 1e8 + np.random.default_rng(1).standard_normal(500)
    for y in x:
        record(data, 1, y)
    assert data.mean[1] == pytest.approx(x.mean(), abs=1e-6)
    assert sample_variance(data, 1) == pytest.approx(x.var(ddof=1))


@pytest.mark.parametrize("x", [-70, -30, -1, 0, 0.03, 3, 24.9, 25.1, 63.99, 100])
def test_tails_against_scipy(x):
    x = float(x)
    assert numerics.quick_exp(x) == pytest.approx(np.exp(x), rel=1e-14, abs=0)
    assert numerics.log_normal_tail(x) == pytest.approx(special.log_ndtr(-x), abs=1e-9)
    assert numerics.student_tail(7.0, x) == pytest.approx(stats.t.sf(x, 7), rel=1e-12, abs=0)


@pytest.mark.parametrize("z", [-300.0, -25.1, -24.9, -3.0, 0.0, 2.0])
def test_log_improvement_against_quadrature(z):
    relative = integrate.quad(lambda u: u * np.exp(z * u - u**2 / 2), 0, 40 / max(-z, 1))[0]
    expected = np.log(3 * relative) + stats.norm.logpdf(z)
    assert numerics.log_improvement(3 * z, 3.0) == pytest.approx(expected, abs=1e-7)


def test_job_seeds_never_repeat():
    seeds = JobSeeds(1)
    made = {seeds[i] for i in [*range(300_000), JOB_SEEDS - 1]}  # chance would give 21 repeats
    assert len(made) == 300_001 and min(made) >= 1 and max(made) <= JOB_SEEDS
    assert seeds[0] != JobSeeds(2)[0]


def test_rng_follows_scipy():
    first, second = np.random.SeedSequence(7).spawn(2)
    generator = np.random.default_rng(7)
    assert root_entropy(7) == root_entropy(np.int64(7)) == root_entropy(np.random.SeedSequence(7))
    assert root_entropy(first) == root_entropy(first) != root_entropy(second)
    assert (
        root_entropy(np.random.default_rng(7)) == root_entropy(generator) != root_entropy(generator)
    )
    assert root_entropy(None) != root_entropy(None)
    for bad in (-1, 1.5, "1", True):
        with pytest.raises((TypeError, ValueError), match="rng must be"):
            root_entropy(bad)
