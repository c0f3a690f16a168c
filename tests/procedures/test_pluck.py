"""PLUCK against its update equations, and its value of information against quadrature."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import rslib
from rslib._procedures.pluck import log_excess, log_value, log_value_bound
from tests.support import feed, normal_table


def random_run(seed, k, spread, budget):
    rng = np.random.default_rng(seed)
    theta, root = spread * rng.normal(size=k), rng.normal(size=(k, k + 2))
    procedure = rslib.PLUCK(budget=budget, means=theta, scale=root @ root.T, weight=1.5, df=k + 3)
    x = normal_table(seed, theta + rng.normal(size=k), 1, budget)
    return procedure, x, theta, root @ root.T


def test_updates_and_values_follow_the_equations():
    k = 4
    procedure, x, theta, scale = random_run(1, k, 0.5, 6)
    q, b, t = 1.5, k + 3.0, np.sinh(np.linspace(-7, 7, 40_001))
    for stages in feed(procedure, x):
        state, nu = stages.plan.state, b - k + 1
        assert np.diff(state.belief.theta) == pytest.approx(np.diff(theta))
        assert state.belief.scale == pytest.approx(scale)
        b_next = b + 1 / k
        g = 1 + q * b_next / (b_next - k + 1)
        values, density = [], stats.t.pdf(t, nu)
        for i in range(k):
            slopes = np.sqrt((q + 1) / (q * nu)) * scale[i] / (g * np.sqrt(scale[i, i]))
            values.append(
                np.trapezoid(((theta + np.outer(t, slopes)).max(axis=1) - theta.max()) * density, t)
            )
        assert [np.exp(log_value(state, i)) for i in range(k)] == pytest.approx(
            values, rel=1e-3, abs=1e-8
        )
        for i, r, _ in stages.request:
            assert i == np.argmax(values)
            d, u = x[i, r] - theta[i], scale[i]
            theta = theta + d * u / (g * u[i])
            scale = (
                b_next / b * scale
                + b_next / (b + 1) * (q * d**2 / g - u[i] / b) * np.outer(u, u) / u[i] ** 2
            )
            q, b = q + 1 / k, b_next


@given(st.integers(0, 10**6), st.integers(2, 8), st.sampled_from([0.1, 3, 100]))
def test_pruning_by_the_bound_never_changes_the_choice(seed, k, spread):
    procedure, x, _, _ = random_run(seed, k, spread, 30)
    for stages in feed(procedure, x):
        state = stages.plan.state
        values = np.array([log_value(state, i) for i in range(k)])
        at_0 = log_excess(state.belief.now[0]["b"] - k + 1, 0.0)
        bounds = [log_value_bound(state.belief, i, stages.order()[0], at_0) for i in range(k)]
        assert (values <= np.array(bounds) + 1e-9).all()
        assert all(values[i] == values.max() for i, _, _ in stages.request)


@pytest.mark.parametrize(("nu", "c"), [(3, 0), (10, 4), (5000, 20), (5000, 60), (300, 1000)])
def test_expected_excess_even_where_it_underflows(nu, c):
    def relative(u):
        return u * np.exp(stats.t.logpdf(c + u, nu) - stats.t.logpdf(c, nu))

    expected = np.log(integrate.quad(relative, 0, np.inf)[0]) + stats.t.logpdf(c, nu)
    assert log_excess(float(nu), float(c)) == pytest.approx(expected, abs=2e-3)
