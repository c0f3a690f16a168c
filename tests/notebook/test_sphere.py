from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy.special import betainc

import rslib
from rslib_kit import claims
from rslib_kit.claims import Estimate
from rslib_kit.lab import Case, Lab
from rslib_kit.papers.sphere import exhibits, levels, published, studies
from rslib_kit.papers.sphere.leader import LeaderOnly
from tests.support import ROOT


@pytest.fixture
def lab(tmp_path):
    script = tmp_path / "bare.py"
    script.write_text('seed: Whole = 1\noutput: Text = ""\n')
    return Lab("bare", {"__file__": str(script), "seed": 1, "output": str(tmp_path)})


def experiments(lab, macroreps=40, max_k=32, cap=0, alpha=0.1):
    return studies.Experiments(lab, macroreps, max_k, cap, 1.0, alpha, 30)


def test_table_a1_is_complete():
    sizes = (64, 32, 16, 8, 7, 6, 5, 4, 3)
    assert list(published.radii().index) == [(k, s) for k in sizes for s in range(k, 1, -1)]
    assert len(published.radii()) == 136


@pytest.mark.parametrize("method", ["gumbel", "paper"])
@pytest.mark.parametrize(
    ("fewest", "most", "tolerance"), [(2, 2, 0.0001), (3, 9, 0.005), (10, 64, 0.003)]
)
def test_every_published_radius_is_met(method, fewest, most, tolerance):
    for (k, s), radius in published.radii().items():
        if fewest <= s <= most:
            assert published.tolerance(s) == tolerance
            found = rslib.sphere_radii(k, 0.1, method)[s]
            assert found == pytest.approx(radius, abs=tolerance), (k, s)


@pytest.mark.parametrize("sds", [3, [2, 3, 4, 5], [5, 4, 3, 2]])
@pytest.mark.parametrize("rule", [rslib.DK3, rslib.KN])
def test_tied_runs_agree_with_a_plain_count(lab, rule, sds):
    procedure, problem = rule(delta=1.5, alpha=0.2, n0=5), rslib.Normal([1.5, 0, 0, 0], sds)
    cases = studies.plain_and_tied((), procedure, problem, 10_000, 30_000)
    plain, tied, many = lab.evaluate(cases | {"many": Case(procedure, problem, 60_000)}).values()
    gap = studies.weighed(plain, tied) - claims.pcs(many)
    assert abs(gap.value) < 4 * gap.se < 0.015


def test_tied_runs_give_the_error_at_each_level(lab):
    found = levels.jackknife(np.array, levels.Levels(lab, 20_000, 2.0).equal_targets(6))
    rule = rslib.DK1(delta=1, alpha=0.1, variance=4, shape=(1, 1))
    study = rslib.evaluate(rule, rslib.Normal(np.eye(1, 6)[0], 2), macroreps=200_000, rng=1)
    for estimate, count in zip(found, study._sums.best_place[:0:-1], strict=True):
        gap = estimate - claims.proportion(count / 200_000, 200_000)
        assert abs(gap.value) < 4 * gap.se < 0.003


def test_a_beta_law_is_recovered_from_its_cells():
    cells = np.diff(betainc(1.4, 0.8, np.linspace(0, 1, 64)))
    assert levels.beta_fit(0.1 * cells) == pytest.approx([1.4, 0.8], abs=1e-3)


def test_the_leader_only_twin_decides_as_its_rule(lab):
    @dataclass(frozen=True, kw_only=True, repr=False)
    class InPython(LeaderOnly):
        def run(self, data, rng):
            return super().run(data, rng)

    problem = rslib.Normal([1, 0, 0.5, -1, 0, 0], [1, 4, 2, 3, 1, 2])
    twin, plain = (
        rslib.evaluate(rule(delta=1, alpha=0.2, n0=5), problem, macroreps=60, rng=1)._sums
        for rule in (LeaderOnly, InPython)
    )
    for field in ("runs", "counts", "best_place"):
        assert np.array_equal(getattr(twin, field), getattr(plain, field)), field


def test_the_cap_cuts_only_the_runs_under_slippage(lab):
    capped, free = (experiments(lab, 10_000, 8192, cap) for cap in (81_920, 0))
    assert capped.runs("SC-INC", "DK3", 8192) == (10, 10)
    assert min(free.runs("SC-INC", "DK3", 8192)) > 10
    assert capped.runs("MDM-INC", "DK3", 8192) == free.runs("MDM-INC", "DK3", 8192)


def test_exact_radii_stand_in_where_the_papers_have_no_root(lab):
    done = experiments(lab, macroreps=2, alpha=1e-7)
    data = done.measure(["MDM-Equal"], ["DK1"], [32])
    assert (done.procedure("DK1", 8).radii, done.procedure("DK1", 32).radii) == ("paper", "exact")
    assert "no root at k = 32" in exhibits._effort(done, data)


def test_a_crossing_is_interpolated_in_log_k():
    curve = {k: Estimate(y, 0.01) for k, y in {2: 0.9, 4: 1.1, 16: 0.9, 32: 0.8}.items()}
    at, low, high = exhibits.crossing(curve, 1, np.random.default_rng(1))
    assert at == pytest.approx(8) and 7 < low < at < high < 9
    assert exhibits.crossing(curve, 0.5, np.random.default_rng(1))[0] == np.inf


@pytest.mark.parametrize("number", range(7, 12))
def test_the_stored_figures_are_as_precise_as_the_papers(number):
    data = pd.read_csv(ROOT / "figures" / "sphere" / f"figure-{number}.csv")
    assert data.pcs_se[data.procedure.str.startswith("DK")].max() <= 0.0035
