"""Short lists of all the systems whose value is below a cut, which drops to keep them short."""

from typing import Any, NamedTuple

import numpy as np
from numba import uint32

from rslib._core.compiling import compiled
from rslib._core.data import Floats, Systems
from rslib._core.memory import aligned_zeros


class Shortlists(NamedTuple):
    member: Systems  # [list, entry]
    value: Any  # [list, entry]
    length: Systems
    cut: Floats


def new_shortlists(lists: int, room: int, dtype: type) -> Shortlists:
    member, value = aligned_zeros((lists, room), np.uint32), aligned_zeros((lists, room), dtype)
    return Shortlists(member, value, np.zeros(lists, np.uint32), np.zeros(lists))


@compiled
def offer(lists: Shortlists, i: int, l: int, value: float, wanted: bool) -> None:
    """Add l to list i if it is wanted and below the cut.

    It writes in any case, as no branch could be predicted: the list must have a spare entry.
    """
    count = lists.length[i]
    lists.member[i, count], lists.value[i, count] = l, value
    lists.length[i] = count + (wanted & (value < lists.cut[i]))


@compiled
def thin(lists: Shortlists, i: int, room: int) -> None:
    """While list i is longer than `room`, drop the cut to its average."""
    members, values, count = lists.member[i], lists.value[i], lists.length[i]
    while count > room:
        excess = 0.0  # over the first, so that equal values average to themselves exactly
        for entry in range(count):
            excess += values[entry] - values[0]
        lists.cut[i] = cut = values[0] + excess / count
        kept = uint32(0)
        for entry in range(count):
            members[kept], values[kept] = members[entry], values[entry]
            kept = uint32(kept + (values[entry] < cut))
        lists.length[i] = count = kept
