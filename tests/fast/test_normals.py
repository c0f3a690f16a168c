import numba
import numpy as np
import pytest

from rslib._core.seeds import stream
from rslib._fast.normals import draw, normals_of

TAIL_STARTS = 3.6542


@numba.njit
def fill(values, normals):
    for j in range(values.size):
        values[j] = draw(normals)


@pytest.mark.parametrize("entropy", [0, 1, 2**100])
def test_variates_are_numpys_own_bit_for_bit(entropy):
    ours = np.empty(300_001)
    normals = normals_of(stream(entropy))
    fill(ours[:1001], normals)
    fill(ours[1001:], normals)
    numpys = stream(entropy).standard_normal(ours.size)
    assert numpys.min() < -TAIL_STARTS < TAIL_STARTS < numpys.max()
    np.testing.assert_array_equal(ours, numpys)
