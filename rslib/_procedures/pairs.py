"""The variance S^2_il of each pair's difference for KN, in memory that grows only as k.

S^2 is worked out on demand. To make demand rare, each system keeps a list of the partners with
which it is small, and a cut for all others: S^2_il >= cut_i + part_l.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import uint32, uint64
from numba.cpython.unsafe.numbers import trailing_zeros

from rslib._core import checks
from rslib._core.compiling import compiled
from rslib._core.data import Data, Floats, Ints, typical_variance
from rslib._core.memory import aligned_zeros
from rslib._core.tiles import WIDTH, product_below
from rslib._procedures.shortlists import Shortlists, new_shortlists, offer, thin

PARTNERS = 96
_LENGTH = 32_000  # of the rough noise, so that its products fit 32 bits
_SINGLE = 1e-5  # a generous bound on single precision's relative error


class Pairs(NamedTuple):
    noise: Floats  # [system, replication]: the first stage, scaled so that S^2 is a distance^2
    own: Floats  # added to each pair of this system: a known variance, or the stand-in for none
    # The rest serves the bounds. It counts this variance as 1, and so fits single precision.
    unit: Floats
    part: Floats  # own, plus half the squared length of the centred noise
    square: Floats  # the system's own terms of S^2_il, less an allowance for rounding
    rough: Any  # [system, replication]: the centred noise, in whole grains
    grain: Floats
    tiles: Any  # the rough noise of rivals, laid out for `product_below`
    lines: Any  # [tile, 2, column]: what turns a product into a bound
    common: Floats  # what common random numbers add to all alike, and S^2 does not see
    products: Any  # scratch
    drafts: Shortlists  # scratch
    partners: Shortlists  # values are at most S^2_il - part_l, and very nearly that


def new_pairs(k: int, n0: int, variances: checks.Variances) -> Pairs:
    own = checks.per_system("variances", variances or 0.0, k)
    rows, unit = (0, own.mean()) if variances else (-(-n0 // 3) * 3, 1.0)
    tiles, twos = -(-k // WIDTH), -(-rows // 2)
    pairs = Pairs(
        noise=np.zeros((k, rows)),
        own=own,
        unit=np.full(1, unit),
        part=own / unit,
        square=(1 - _SINGLE) * own / unit - 1e-30,
        rough=np.zeros((k, 2 * twos), np.int16),
        grain=np.zeros(k),
        tiles=aligned_zeros((tiles, twos, WIDTH, 2), np.int16),
        lines=aligned_zeros((tiles, 2, WIDTH), np.float32),
        common=np.zeros(rows),
        products=np.zeros(WIDTH, np.float32),
        drafts=new_shortlists(WIDTH, PARTNERS + WIDTH + 1, float),
        partners=new_shortlists(k, 0 if variances else PARTNERS, np.float32),
    )
    pairs.partners.cut[:] = pairs.square
    return pairs


@compiled
def pair_variance(pairs: Pairs, i: int, l: int) -> float:
    """S^2_il: the variance of the first-stage differences, or the sum of two known variances."""
    x, y = pairs.noise[i], pairs.noise[l]
    first, second, third = pairs.own[i], pairs.own[l], 0.0  # three sums run side by side
    for block in range(x.size // 3):
        r = uint32(3 * block)
        first += (x[r] - y[r]) ** 2
        second += (x[r + 1] - y[r + 1]) ** 2
        third += (x[r + 2] - y[r + 2]) ** 2
    return first + second + third


@compiled
def rounding(pairs: Pairs) -> float:
    """A bound on the error in S^2_il, relative to part_i + part_l.

    Rough noise is off by a share e of its length, so twice a product is off by at most
    2 (2 e + e^2) |x| |y|. Single precision adds a little.
    """
    e = math.sqrt(pairs.noise.shape[1]) / (2 * _LENGTH)
    return 2 * (2 * e + e**2) + _SINGLE


@compiled
def freeze(data: Data, pairs: Pairs, n0: int) -> None:
    """Keep the first stage."""
    k, r, stand_in = data.n.size, data.n[0], typical_variance(data)
    for i in range(k):
        pairs.noise[i] = 0.0
        if r == n0:
            for row in range(r):
                pairs.noise[i, row] = (data.history[row, i] - data.mean[i]) / math.sqrt(r - 1)
        else:  # The first stage was drawn out until its last observations, the first to vary.
            pairs.noise[i, 0] = (data.last[i] - data.mean[i]) * math.sqrt(r) / (r - 1)
        pairs.own[i] = 0.0 if data.squares[i] > 0 else stand_in
    pairs.unit[0] = stand_in
    roughen(pairs)


@compiled
def roughen(pairs: Pairs) -> None:
    (k, rows), per_unit = pairs.noise.shape, 1 / math.sqrt(pairs.unit[0])
    pairs.common[:] = 0.0
    for i in range(k):
        for row in range(rows):
            pairs.common[row] += pairs.noise[i, row] * (1 / k)
    for i in range(k):
        squared = 0.0
        for row in range(rows):
            squared += (per_unit * (pairs.noise[i, row] - pairs.common[row])) ** 2
        pairs.grain[i] = grain = math.sqrt(squared) / _LENGTH
        scale = per_unit / grain if grain > 1e-100 else 0.0
        for row in range(rows):
            pairs.rough[i, row] = np.rint(scale * (pairs.noise[i, row] - pairs.common[row]))
        own = pairs.own[i] / pairs.unit[0]
        pairs.part[i] = part = own + squared / 2
        pairs.square[i] = (2 - rounding(pairs)) * part - own - 1e-30


@compiled
def lay(pairs: Pairs, tile: int, column: int, l: int, extra: float) -> None:
    """Make this column stand for S^2_il - part_l + extra, where extra is at least 0."""
    x, into = pairs.rough[l], pairs.tiles[tile]
    for two in range(len(into)):
        into[two, column, 0], into[two, column, 1] = x[2 * two], x[2 * two + 1]
    constant = pairs.square[l] - pairs.part[l] + (1 - _SINGLE) * extra
    pairs.lines[tile, 0, column] = min(constant, 1e30)
    pairs.lines[tile, 1, column] = -2 * pairs.grain[l]


@compiled
def columns_below(pairs: Pairs, i: int, tile: int, columns: int, limit: float) -> int:
    """A bit for each of the first `columns` whose lower bound, for system i, is below the limit."""
    bits = product_below(
        pairs.rough[i],
        pairs.tiles[tile],
        pairs.lines[tile],
        pairs.products,
        pairs.grain[i],
        limit - pairs.square[i],
    )
    return bits if columns >= WIDTH else bits & ((uint64(1) << uint64(columns)) - uint64(1))


@compiled
def next_column(pairs: Pairs, i: int, bits: int) -> tuple[int, float, int]:
    """The first column left in `bits`, its lower bound, and the other bits."""
    column = uint32(trailing_zeros(bits))
    bound = pairs.square[i] + pairs.products[column]
    return column, bound, bits & (bits - uint64(1))


@compiled
def draft_partners(pairs: Pairs, group: int, size: int, skipped: Ints) -> None:
    """Let a group of systems meet all others, a tile at a time so that it stays in the cache."""
    drafts = pairs.drafts
    drafts.length[:], drafts.cut[:] = 0, np.inf
    for tile in range(uint32(len(pairs.tiles))):
        for d in range(uint32(size)):
            i, first = uint32(group + d), uint32(tile * WIDTH)
            if skipped[i]:
                continue
            bits = columns_below(pairs, i, tile, pairs.own.size - first, drafts.cut[d])
            while bits:
                column, bound, bits = next_column(pairs, i, bits)
                offer(drafts, d, first + column, bound, first + column != i)
            thin(drafts, d, PARTNERS)


@compiled
def list_partners(pairs: Pairs, skipped: Ints) -> None:
    k, drafts, partners = pairs.own.size, pairs.drafts, pairs.partners
    for l in range(k):
        lay(pairs, l // WIDTH, l % WIDTH, l, 0.0)
    for group in range(0, k, WIDTH):
        size = min(WIDTH, k - group)
        draft_partners(pairs, group, size, skipped)
        for d in range(size):
            i = uint32(group + d)
            partners.length[i], partners.cut[i] = drafts.length[d], drafts.cut[d]
            for entry in range(drafts.length[d]):
                partners.member[i, entry] = drafts.member[d, entry]
                partners.value[i, entry] = drafts.value[d, entry]
