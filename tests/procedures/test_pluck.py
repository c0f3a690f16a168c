"""PLUCK's value of information against quadrature, and its pruning against no pruning."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from rslib import pluck
from rslib.pluck import log_excess


def random_belief(seed, k, spread):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(k, k + 2))
    return pluck.Wishart(spread * rng.normal(size=k), root @ root.T, 1.5, k + 3.0)


def test_values_against_quadrature_of_the_update():
    belief, t = random_belief(1, 4, 0.5), np.sinh(np.linspace(-7, 7, 4001))
    (slopes, nu), theta = pluck.slopes(belief), belief.theta
    for x in range(4):
        predictive = np.sqrt((belief.q + 1) * belief.B[x, x] / (belief.q * nu))
        after = [pluck.update(belief, x, y).theta.max() for y in theta[x] + predictive * t]
        value = np.trapezoid((after - theta.max()) * stats.t.pdf(t, nu), t)
        assert np.exp(pluck.log_value(theta, slopes[x], nu)) == pytest.approx(value, rel=1e-3)


@given(st.integers(0, 10**6), st.integers(2, 8), st.sampled_from([0.1, 3, 100]))
def test_pruning_by_the_bound_never_changes_the_choice(seed, k, spread):
    belief = random_belief(seed, k, spread)
    slopes, nu = pluck.slopes(belief)
    values = np.array([pluck.log_value(belief.theta, s, nu) for s in slopes])
    with np.errstate(all="ignore"):
        assert pluck._most_valuable(belief, 2) == np.argsort(-values)[:2].tolist()


@pytest.mark.parametrize(("nu", "c"), [(3, 0), (10, 4), (5000, 20), (5000, 60), (300, 1000)])
def test_expected_excess_even_where_it_underflows(nu, c):
    def relative(u):
        return u * np.exp(stats.t.logpdf(c + u, nu) - stats.t.logpdf(c, nu))

    expected = np.log(integrate.quad(relative, 0, np.inf)[0]) + stats.t.logpdf(c, nu)
    assert log_excess(float(nu), float(c)) == pytest.approx(expected, abs=2e-3)
