"""The tuned elimination rules against literal transcriptions, on the same observations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax

import rslib
from rslib._core.contract import Frame
from tests.support import agrees, normal_table, outcome

DELTA, ALPHA, N0 = 0.5, 0.1, 7
ZONE = {"delta": DELTA, "alpha": ALPHA}


def literal_paced(x, screen, pacing, known=None):
    k = len(x)
    alive, n = list(range(k)), np.full(k, N0 if known is None else 1)
    while True:
        w = np.array([x[i, : n[i]].mean() for i in range(k)])
        v = np.array([x[i, : n[i]].var(ddof=1) for i in range(k)]) if known is None else known
        while (
            len(alive) > 1 and (left := screen(alive, w, v[alive].sum() / n[alive].sum())) != alive
        ):
            alive = left
        if len(alive) == 1:
            return alive[0], n.tolist()
        if pacing == "even":
            n[alive] += 1
            continue
        z = alive[
            np.argmin((n / v)[alive]) if pacing == "smallest" else np.argmax(((n + 1) / v)[alive])
        ]
        n[alive] = np.maximum(n, np.ceil(v * (n[z] + 1) / v[z] - 1e-9))[alive]


def sphere_screen(k):
    radii = rslib.sphere_radii(k, ALPHA)

    def screen(alive, w, lam):
        s = len(alive)
        if np.sum((w[alive] - w[alive].mean()) ** 2) >= (lam * radii[s]) ** 2 / (
            DELTA**2 * (s - 1) / s
        ):
            return [i for i in alive if w[i] != w[alive].min()]
        return alive

    return screen


def biz_screen(k):
    p, c = 1 - ALPHA, 1 - (1 - ALPHA) ** (1 / (k - 1))

    def screen(alive, w, lam):
        nonlocal p
        q = softmax(DELTA * w[alive] / lam)
        if q.max() >= p:
            return [alive[q.argmax()]]
        if q.min() <= c:
            p /= 1 - q.min()
            return [i for i in alive if w[i] != w[alive].min()]
        return alive

    return screen


def literal_kn(x, known=None, update=False):
    k = len(x)
    alive, n, r = np.arange(k), np.zeros(k, int), N0 if known is None else 1
    while len(alive) > 1:
        if known is not None:
            h2, s2 = 2 * np.log((k - 1) / (2 * ALPHA)), known[:, None] + known
        elif update or r == N0:
            h2 = (r - 1) * ((2 * ALPHA / (k - 1)) ** (-2 / (r - 1)) - 1)
            s2 = (x[:, None, :r] - x[None, :, :r]).var(axis=2, ddof=1)
        w, n[alive] = x[alive, :r].mean(axis=1), r
        margin = np.maximum(0, h2 * s2[np.ix_(alive, alive)] / (2 * DELTA * r) - DELTA / 2)
        alive, r = alive[~(w[:, None] < w - margin).any(axis=1)], r + 1
    return alive[0], n.tolist()


def check_all(seed, k, spread, names=None, correlation=0.0):
    rng = np.random.default_rng(seed)
    variances, ones = rng.uniform(0.4, 2, k), np.ones(k)
    x = normal_table(seed, spread * rng.standard_normal(k), variances**0.5, 6000, correlation)
    cases = {
        "DK1": (rslib.DK1(**ZONE, variance=1), literal_paced, sphere_screen(k), "even", ones),
        "DK2": (rslib.DK2(**ZONE, n0=N0), literal_paced, sphere_screen(k), "even"),
        "DK3": (rslib.DK3(**ZONE, n0=N0), literal_paced, sphere_screen(k), "smallest"),
        "BIZ": (rslib.BIZ(**ZONE, variances=1), literal_paced, biz_screen(k), "even", ones),
        "BIZ unequal": (
            rslib.BIZ(**ZONE, variances=variances),
            literal_paced,
            biz_screen(k),
            "smallest",
            variances,
        ),
        "BIZ-UNK": (rslib.BIZ(**ZONE, n0=N0), literal_paced, biz_screen(k), "smallest"),
        "BIZ largest": (
            rslib.BIZ(**ZONE, n0=N0, pacing="largest"),
            literal_paced,
            biz_screen(k),
            "largest",
        ),
        "KN": (rslib.KN(**ZONE, variances=variances), literal_kn, variances),
        "KN-UNK": (rslib.KN(**ZONE, n0=N0), literal_kn),
        "KN++": (rslib.KNPlusPlus(**ZONE, n0=N0), literal_kn, None, True),
    }
    for name in names or cases:
        procedure, literal, *arguments = cases[name]
        order, counts = outcome(procedure, x)
        assert (order[0], counts) == literal(x, *arguments), name


@given(st.integers(0, 10**6), st.integers(2, 12), st.sampled_from([0, 0.3, 3, 1e6]))
def test_every_rule_decides_as_its_formula(seed, k, spread):
    check_all(seed, k, spread)


@pytest.mark.parametrize("spread", [0.1, 2])
def test_the_shortcuts_for_many_systems_change_no_decision(spread):
    check_all(1, 90, spread, ["DK1", "DK3", "BIZ", "BIZ-UNK"])


@pytest.mark.parametrize("correlation", [0, 0.9, 0.999999])
@pytest.mark.parametrize("seed", range(3))
def test_kn_with_more_rivals_than_it_lists(seed, correlation):
    check_all(seed, 300, 0.1 * seed, ["KN", "KN-UNK"], correlation)


def test_kn_when_more_rivals_tie_than_a_list_can_hold():
    x, variances = normal_table(1, np.r_[-2, np.zeros(32)], 1), np.ones(33)
    x[2:, :30] = x[1, :30]
    order, counts = outcome(rslib.KN(**ZONE, variances=1), x)
    assert (order[0], counts) == literal_kn(x, variances) and 1 < counts[0] < 30


def test_one_wild_system_does_not_spoil_the_running_sums():
    x = normal_table(3, [0, 0.2, -1e13, 0.1], [1, 1, 1e3, 1])
    for procedure, screen, pacing in (
        (rslib.DK3(**ZONE, n0=N0), sphere_screen(4), "smallest"),
        (rslib.BIZ(**ZONE, n0=N0), biz_screen(4), "smallest"),
    ):
        order, counts = outcome(procedure, x)
        assert (order[0], counts) == literal_paced(x, screen, pacing)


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


@pytest.mark.parametrize("procedure", [rslib.DK3(**WIDE), rslib.BIZ(**WIDE), rslib.KN(**WIDE)])
def test_memory_grows_as_k(procedure):
    def size(state):
        return sum(map(size, state)) if isinstance(state, tuple) else getattr(state, "nbytes", 0)

    small, large = (size(procedure._plan(k, Frame()).state) for k in (8192, 16384))
    assert large <= 2 * small
