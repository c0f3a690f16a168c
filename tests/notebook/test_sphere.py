import pytest

import rslib
from rslib_kit.papers.sphere import published


def test_table_a1_is_complete():
    sizes = (64, 32, 16, 8, 7, 6, 5, 4, 3)
    assert list(published.radii().index) == [(k, s) for k in sizes for s in range(k, 1, -1)]
    assert len(published.radii()) == 136


@pytest.mark.parametrize(
    ("fewest", "most", "tolerance"), [(2, 2, 0.0001), (3, 9, 0.005), (10, 64, 0.003)]
)
def test_every_published_radius_is_met(fewest, most, tolerance):
    for (k, s), radius in published.radii().items():
        if fewest <= s <= most:
            assert published.tolerance(s) == tolerance
            assert rslib.sphere_radii(k, 0.1)[s] == pytest.approx(radius, abs=tolerance), (k, s)
