"""Code compiled for all lanes against NumPy, and against the same code in each lane."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numba.core.errors import TypingError

from rslib._fast.abreast import all_lanes, one_lane, side_by_side
from rslib._fast.compiling import compiled
from rslib._fast.lanes import LANES, bits_of, least_of, most_of, sum_of, where


@compiled
def formulas(x, out):
    a, b = x[0], x[1]
    out[0], out[1], out[2], out[3], out[4] = a + b, 2 - a, a * b, a / b, math.sqrt(a) + b**2
    out[5], out[6], out[7], out[8], out[9] = a < b, a > b, a >= b, a != b, where(a > 0, a, 7)
    out[10], out[11] = a <= b, a == b


@compiled
def swap_with_first(x, named):
    i = named[0]
    x[0], x[i] = x[i], x[0]


@compiled
def both_ways(x, together, apart):
    formulas(all_lanes(x), all_lanes(together))
    for lane in range(LANES):
        formulas(one_lane(x, lane), one_lane(apart, lane))


@given(arrays(float, (2, LANES), elements=st.floats()))
def test_lanes_round_as_floats_do(x):
    together, apart = side_by_side((np.zeros(12), np.zeros(12)))
    both_ways(x, together, apart)
    a, b = x
    with np.errstate(all="ignore"):
        expected = [a + b, 2 - a, a * b, a / b, np.sqrt(a) + b * b, a < b, a > b, a >= b, a != b]
    expected += [np.where(a > 0, a, 7), a <= b, a == b]
    np.testing.assert_array_equal(together, expected)
    np.testing.assert_array_equal(apart, expected)


@pytest.mark.parametrize("dtype", [float, np.uint32, np.int64])
def test_each_lane_reads_and_writes_the_entry_that_it_names(dtype):
    @compiled
    def swap(x, named):
        swap_with_first(all_lanes(x), all_lanes(named))

    named = np.random.default_rng(1).integers(5, size=(1, LANES), dtype=np.uint32)
    x = np.arange(5 * LANES, dtype=dtype).reshape(5, LANES)
    expected = x.copy()
    for lane, i in enumerate(named[0]):
        expected[[0, i], lane] = expected[[i, 0], lane]
    swap(x, named)
    assert (x == expected).all()


def test_a_branch_on_lanes_is_refused():
    @compiled
    def branch(x):
        return 1 if all_lanes(x)[0] > 0 else 0

    with pytest.raises(TypingError, match="bool"):
        branch(np.zeros((1, LANES)))


@compiled
def across(x):
    second = all_lanes(x)[1]
    return least_of(second), most_of(second), sum_of(second), bits_of(second > 0)


@given(arrays(float, 2 * LANES, elements=st.integers(-1000, 1000)))
def test_folding_the_lanes_of_a_flat_array(x):
    row = x[LANES:]
    assert across(x) == (row.min(), row.max(), row.sum(), (2 ** np.flatnonzero(row > 0)).sum())
