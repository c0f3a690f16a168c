import numpy as np
import pytest
from scipy import integrate, special, stats

import rslib
from rslib._procedures.radii import gumbel_error, level_targets, log_exact_error, log_normaliser
from tests.support import agrees


@pytest.mark.parametrize("s", [3, 4, 9, 40])
def test_exact_error_against_monte_carlo_of_equation_3(s):
    z, eta = np.random.default_rng(s).standard_normal((100_000, s)), 3.0
    z -= z.mean(axis=1, keepdims=True)
    u = z.min(axis=1) / np.sqrt((s - 1) / s * (z**2).sum(axis=1))
    terms = np.exp(eta * u) / (s * special.hyp0f1((s - 1) / 2, eta**2 / 4))
    assert agrees(terms.mean(), stats.sem(terms), np.exp(log_exact_error(s, eta)))


@pytest.mark.parametrize(("s", "eta"), [(10, 4.0), (64, 7.0), (8192, 60.0)])
def test_gumbel_error_against_equation_5_as_written(s, eta):
    r, root = np.sqrt(s - 1), np.sqrt(2 * np.log(s - 1))
    c = root - (np.log(np.log(s - 1)) + np.log(4 * np.pi)) / (2 * root)

    def term(g):
        lowest = np.clip(-g / np.sqrt(2 * np.log(s)) - c, -r, r)
        return (special.ndtr(lowest - eta / r) - special.ndtr(-r - eta / r)) * stats.gumbel_r.pdf(g)

    mean = integrate.quad(term, -5, 30, epsabs=0, epsrel=1e-8, limit=200)[0]
    expected = np.exp(eta**2 / (2 * r**2)) * mean / special.hyp0f1((s - 1) / 2, eta**2 / 4)
    assert np.exp(gumbel_error(s)(np.array([eta]))) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("s", [3, 10, 300, 2000, 65_536])
@pytest.mark.parametrize("eta", [0.01, 5.0, 200.0, 700.0])
def test_normaliser_against_its_series(s, eta):
    j, b = np.arange(5000), (s - 1) / 2
    terms = 2 * j * np.log(eta / 2) - special.gammaln(j + 1) - special.gammaln(b + j)
    expected = special.logsumexp(terms) + special.gammaln(b)
    assert log_normaliser(s, eta) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(("k", "alpha"), [(2, 0.05), (7, 1e-30), (16_384, 0.01)])
def test_two_survivors_have_the_closed_form(k, alpha):
    radii, beta = rslib.sphere_radii(k, alpha), level_targets(k, alpha)[-1]
    assert list(radii.index) == list(range(k, 1, -1))
    assert radii[2] == pytest.approx(np.log(1 / beta - 1) / 2)
    assert (radii > 0).all() and (radii < rslib.sphere_radii(k, alpha / 2)).all()


def test_the_radius_is_zero_where_a_guess_is_good_enough():
    assert rslib.sphere_radii(2, 0.6)[2] == 0


def test_editing_the_returned_radii_changes_nothing():
    radii = rslib.sphere_radii(5, 0.1)
    radii[:] = 0
    assert rslib.sphere_radii(5, 0.1).min() > 1


@pytest.mark.parametrize(
    ("k", "alpha", "word"), [(1, 0.1, "k"), (10**6, 0.1, "k"), (5, 0, "alpha")]
)
def test_bad_input(k, alpha, word):
    with pytest.raises(ValueError, match=f"^{word} must"):
        rslib.sphere_radii(k, alpha)
