"""The elimination rules against their definitions, and against published results."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rslib
from rslib import kn, sphere
from tests.support import agrees, feed, normal_table, outcome


@given(st.integers(0, 10**6), st.integers(2, 9))
def test_the_sphere_is_the_quadratic_form_of_the_differences(seed, s):
    w = np.random.default_rng(seed).standard_normal(s)
    v = np.eye(s)[:-1] - np.eye(s)[-1]
    eta = np.sqrt(v @ w @ np.linalg.solve(v @ v.T, v @ w) * (s - 1) / s) * 0.5 / 0.2
    assert sphere.outside(w, 0.2, 0.999 * eta, 0.5) and not sphere.outside(w, 0.2, 1.001 * eta, 0.5)


@given(st.integers(0, 10**6))
def test_pacing_takes_the_fewest_that_reach_the_next_precision(seed):
    rng = np.random.default_rng(seed)
    n, variance = rng.integers(1, 50, 6), rng.uniform(0.1, 9, 6)
    more = sphere.pace(n, variance, z := sphere.least_precise(n, variance))
    target = (n[z] + 1) / variance[z]
    assert z == np.argmin(n / variance) and more[z] == 1
    assert ((n + more) / variance >= target).all()
    assert ((n + more - 1) / variance < target)[more > 0].all()


def test_kn_eliminates_at_the_first_stage_outside_the_triangle():
    x = normal_table(2, [0, 0.1], 1, correlation=0.5)
    h2 = 9 * ((2 * 0.05) ** (-2 / 9) - 1)
    sums, r = np.cumsum(x[0] - x[1]), np.arange(1, x.shape[1] + 1)
    side = h2 * np.var(x[0, :10] - x[1, :10], ddof=1) / (2 * 0.2) - 0.2 * r / 2
    last = r[(np.abs(sums) > side) & (r >= 10)][0]
    order, counts = outcome(rslib.KN(delta=0.2, alpha=0.05, n0=10), x)
    assert counts == [last, last] and order[0] == (sums[last - 1] < 0) and last > 10
    assert kn.h_squared(0.05, 2, 10**9) == pytest.approx(kn.h_squared(0.05, 2, None))


@pytest.mark.parametrize("procedure", [rslib.KN, rslib.KNPlusPlus, rslib.BayesRS])
def test_differences_that_never_varied_are_waited_on_as_constants_are(procedure):
    safe = normal_table(1, [-105], 5)[0]
    lean = safe + 5
    assert outcome(procedure(delta=5, alpha=0.05), np.array([safe, lean])) == ([1, 0], [300, 300])
    lean[60::50] -= 1000
    x = np.tile([safe, lean], 4)
    assert outcome(procedure(delta=5, alpha=0.05), x)[0] == [0, 1]


@pytest.mark.parametrize(("delta", "variances"), [(1, 1e-310), (1e300, 1e-10)])
def test_biz_stops_at_once_where_its_exponent_overflows(delta, variances):
    procedure = rslib.BIZ(delta=delta, alpha=0.05, variances=variances)
    order, counts = outcome(procedure, normal_table(1, [0, 9, 1], 1))
    assert (order[0], counts) == (1, [1, 1, 1])


WIDE = {"delta": 1, "alpha": 0.1}
SLIPPAGE, SPREAD, RISING = np.eye(16)[0], -np.arange(16.0), np.linspace(5, 20, 16)


@pytest.mark.parametrize(
    ("procedure", "means", "sds", "per_system", "pcs"),
    [  # From the 10,000-run results stored with Frazier's code for BIZ. His sample variances
        # divide by n, which matters (2%) where most systems fall early: those cases are left out.
        (rslib.BIZ(**WIDE, variances=100), [1, 0], 10, 184.1, 0.910),
        (rslib.BIZ(**WIDE, variances=100), SLIPPAGE, 10, 395.0, 0.904),
        (rslib.BIZ(**WIDE, variances=100), SPREAD, 10, 114.7, 0.986),
        (rslib.KN(**WIDE, variances=100), [1, 0], 10, 192.0, 0.900),
        (rslib.KN(**WIDE, variances=100), SLIPPAGE, 10, 566.7, 0.939),
        (rslib.KN(**WIDE, variances=100), SPREAD, 10, 182.9, 0.994),
        (rslib.BIZ(**WIDE, pacing="largest"), [1, 0], [5, 20], 499.0, 0.921),
        (rslib.BIZ(**WIDE, pacing="largest"), SLIPPAGE, RISING, 698.6, 0.886),
    ],
)
def test_baselines_meet_fraziers_results(procedure, means, sds, per_system, pcs):
    study, k = (
        rslib.evaluate(procedure, rslib.Normal(means, sds), macroreps=2500, rng=1),
        len(means),
    )
    se = study.mean_observations_se / k
    assert agrees(study.mean_observations / k, se, per_system, se / 2)
    assert agrees(study.pcs, study.pcs_se, pcs, study.pcs_se / 2)


@pytest.mark.parametrize("name", ["DK3", "BIZ", "KN"])
def test_memory_grows_as_k(name):
    def peak(k):
        stages = feed(getattr(rslib, name)(**WIDE, n0=5), normal_table(1, np.zeros(k), 30, 5))
        tracemalloc.start()
        assert next(stages) and next(stages)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(2)
    assert peak(2000) < 8 * peak(500)  # half-way, in logs, between k and k squared


@pytest.mark.parametrize(
    ("procedure", "k", "warned"),
    [
        (rslib.DK2(**WIDE, n0=2), 2048, True),
        (rslib.DK2(**WIDE, n0=2), 512, False),
        (rslib.DK3(**WIDE, n0=2), 512, True),
        (rslib.DK3(**WIDE, n0=2, radii="exact"), 512, False),
    ],
)
def test_radii_that_miss_the_level_say_so(procedure, k, warned):
    result = rslib.select(lambda d, rng: rng.normal(9 * d), range(k), procedure, goal="max", rng=1)
    assert ('radii="exact"' in "".join(result.notes)) == warned
