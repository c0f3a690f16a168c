"""The comparisons of curves behind the DSSm notebook's claims."""

import math

import numpy as np
import pandas as pd
import pytest

from rslib_kit.papers.dssm_curves import at, average, crossing, tidy

BUDGETS = pd.RangeIndex(100, 501, name="budget")
RISING = (BUDGETS.to_numpy() - 300) * 1e-4


def curve(lead, se=0.002):
    return pd.DataFrame({"pcs": 0.8 + lead, "pcs_se": se, "macroreps": 1000}, index=BUDGETS)


def test_the_interval_counts_the_error_of_both_curves():
    found = crossing(curve(RISING, 0.003), curve(0, 0.004))
    assert found == pytest.approx((300, 300 - 98, 300 + 98), abs=1)


@pytest.mark.parametrize(
    ("lead", "open_ends"), [(0.05, (True, False)), (-0.05, (False, True)), (0, (True, True))]
)
def test_curves_that_keep_their_order_have_no_crossing(lead, open_ends):
    found = crossing(curve(lead), curve(0))
    assert math.isnan(found.budget) and found.words().startswith("unclear")
    assert (math.isinf(found.low), math.isinf(found.high)) == open_ends


def test_falling_behind_is_not_overtaking():
    assert math.isnan(crossing(curve(-RISING), curve(0)).budget)


def test_curves_on_different_grids_are_compared_where_both_exist():
    found = crossing(curve(RISING), curve(0).iloc[::20])
    assert found.low < 300 < found.high and found.low % 20 == found.high % 20 == 0


def test_the_interval_covers_the_crossing_of_noisy_curves():
    rng, lags = np.random.default_rng(1), np.subtract.outer(BUDGETS.values, BUDGETS.values)
    noise = 0.002 * np.linalg.cholesky(0.99 ** np.abs(lags))
    covered = 0
    for _ in range(200):
        first, second = (noise @ rng.standard_normal((len(BUDGETS), 2))).T
        found = crossing(curve(RISING + first), curve(second))
        covered += found.low <= 300 <= found.high
    assert covered >= 190


def test_points_averages_and_thinning():
    assert at(curve(RISING).iloc[::20], 395).value == pytest.approx(0.81)
    assert average(curve(RISING)).value == pytest.approx(0.8)
    frame = tidy({"2": {"DSSm": curve(0)}}, 100)
    assert frame.index.names == ["experiment", "policy", "budget"] and len(frame) == 5
