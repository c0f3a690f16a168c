"""The survivors, packed into slots so that they can be searched a vector at a time.

A level is the precision of a system's mean: n / variance. Each shelf of slots remembers its lowest
levels, so that a search among thousands reads only the shelves that matter.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import uint32, uint64
from numba.cpython.unsafe.numbers import trailing_zeros

from rslib._fast.abreast import all_lanes
from rslib._fast.compiling import compiled
from rslib._fast.data import Floats, Systems, every_system
from rslib._fast.lanes import LANES, bits_of, least_of, where
from rslib._fast.numerics import lesser

SHELF = 16  # rows of LANES slots
_WORD = 64 // LANES  # rows whose bits fill a word


class Slots(NamedTuple):
    system: Systems
    slot: Systems  # [system]
    mean: Floats  # NaN in an empty slot, which no comparison picks
    level: Floats  # infinite in an empty slot
    next_level: Floats  # after one more observation
    lowest: Floats  # [shelf, lane]: the lowest level,
    after_lowest: Floats  # and the next level of the same system
    stale: Any  # [shelf]: whether those two are out of date


def aligned_zeros(size: int) -> Floats:
    """Zeros that start at a cache line, so that no vector straddles two."""
    raw = np.zeros(size + 8)
    return raw[-raw.ctypes.data % 64 // 8 :][:size]


def new_slots(k: int) -> Slots:
    size, shelved = -(-k // LANES) * LANES, -(-k // (SHELF * LANES)) * LANES
    return Slots(
        system=every_system(k),
        slot=every_system(k),
        mean=aligned_zeros(size),
        level=aligned_zeros(size),
        next_level=aligned_zeros(size),
        lowest=aligned_zeros(shelved),
        after_lowest=aligned_zeros(shelved),
        stale=np.ones(shelved // LANES, bool),
    )


@compiled
def rows_for(count: int) -> int:
    return (count + LANES - 1) // LANES


@compiled
def seat_all(slots: Slots) -> None:
    slots.mean[:], slots.level[:], slots.stale[:] = np.nan, np.inf, True
    for i in range(slots.system.size):
        slots.system[i] = slots.slot[i] = i


@compiled
def vacate(slots: Slots, i: int, last: int) -> None:
    """Give system i's slot to the system in the last one."""
    slot = slots.slot[i]
    slots.system[slot], slots.slot[slots.system[last]] = slots.system[last], slot
    slots.mean[slot], slots.level[slot] = slots.mean[last], slots.level[last]
    slots.next_level[slot] = slots.next_level[last]
    slots.mean[last], slots.level[last] = np.nan, np.inf
    slots.stale[slot // (SHELF * LANES)] = slots.stale[last // (SHELF * LANES)] = True


@compiled
def lower(low: float, then: float, level: float, after: float) -> tuple[float, float]:
    """The lower of two levels with its next level; at a tie, the lower next level."""
    tied = where(level == low, lesser(after, then), then)
    return lesser(level, low), where(level < low, after, tied)


@compiled
def after_the_lowest(slots: Slots, count: int) -> float:
    """The next level of the system with the lowest level."""
    level, after, rows = all_lanes(slots.level), all_lanes(slots.next_level), rows_for(count)
    lowest, after_lowest = all_lanes(slots.lowest), all_lanes(slots.after_lowest)
    least, target = np.inf, np.inf
    for shelf in range((rows + SHELF - 1) // SHELF):
        if slots.stale[shelf]:
            low, then = np.inf, np.inf
            for row in range(shelf * SHELF, min(shelf * SHELF + SHELF, rows)):
                low, then = lower(low, then, level[row], after[row])
            lowest[shelf], after_lowest[shelf], slots.stale[shelf] = low, then, False
        else:
            low, then = lowest[shelf], after_lowest[shelf]
        least, target = lower(least, target, low, then)
    return least_of(where(least == least_of(least), target, np.inf))


@compiled
def list_below(slots: Slots, count: int, target: float, into: Systems) -> int:
    """List the systems whose level is below the target. They will be sampled: shelves go stale."""
    level, lowest, rows = all_lanes(slots.level), all_lanes(slots.lowest), rows_for(count)
    listed, bits = uint32(0), uint64(0)
    for shelf in range((rows + SHELF - 1) // SHELF):
        if not (slots.stale[shelf] or bits_of(lowest[shelf] < target)):
            continue
        slots.stale[shelf] = True
        for row in range(shelf * SHELF, min(shelf * SHELF + SHELF, rows)):
            bits |= bits_of(level[row] < target) << uint64(row % _WORD * LANES)
            if row % _WORD == _WORD - 1 or row == rows - 1:
                while bits:
                    slot = uint32(row // _WORD * 64 + uint32(trailing_zeros(bits)))
                    into[listed] = slots.system[slot]
                    listed, bits = uint32(listed + 1), bits & (bits - uint64(1))
    return listed
