"""Each system's close rivals in KN, and a bound for all its other rivals that lasts many stages.

In the units of `Pairs`, i's slack to l is at least standing_i + value_il + threat_l, where value_il
bounds S^2_il - part_l. Threats are noted at the start of each lap. No threat has since fallen by
more than the lap's gain. So a bound worked out from noted threats holds at any later stage, less
all the gains in between. Laps pay, as a gain's noise grows only as the root of the lap's length.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import uint32

from rslib._core.compiling import compiled
from rslib._core.data import Floats, Ints, Systems
from rslib._core.memory import prefetch
from rslib._core.numerics import greater, lesser
from rslib._core.ranking import sort_roughly
from rslib._core.tiles import WIDTH
from rslib._procedures.pairs import Pairs, columns_below, lay, next_column
from rslib._procedures.shortlists import Shortlists, new_shortlists, offer, thin

CLOSE = 16


class Rivals(NamedTuple):
    threat: Floats  # the lower, the more dangerous a rival; infinite once gone
    noted: Floats  # the threats as this lap began
    lineup: Systems  # the survivors then, roughly in order of threat
    beyond: Floats  # [tile]: the least noted threat from this tile of the lineup on
    close: Shortlists  # with value_il; for all other l, value_il + noted_l was at least the cut
    safe_from_far: Floats  # no other rival eliminates i while its standing exceeds this + all gains
    met_by: Systems  # scratch: whose survey last listed this system as a partner
    ends: Ints  # scratch
    now: Any  # one record of the scalars below


_SCALARS = np.dtype(
    [(name, float) for name in ("gain", "past_gains")]
    + [(name, np.int64) for name in ("lined_up", "tiles_laid")]
)


def new_rivals(k: int) -> Rivals:
    return Rivals(
        threat=np.zeros(k),
        noted=np.zeros(k),
        lineup=np.zeros(k, np.uint32),
        beyond=np.zeros(k // WIDTH + 2),
        close=new_shortlists(k, CLOSE, np.float32),
        safe_from_far=np.zeros(k),
        met_by=np.zeros(k, np.uint32),
        ends=np.zeros(k, np.int64),
        now=np.zeros(1, _SCALARS),
    )


@compiled
def forget(rivals: Rivals) -> None:
    for i in range(rivals.threat.size):
        rivals.close.length[i], rivals.safe_from_far[i], rivals.met_by[i] = 0, np.inf, i
    rivals.now[0].gain = rivals.now[0].past_gains = 0.0


@compiled
def all_gains(rivals: Rivals) -> float:
    return rivals.now[0].past_gains + rivals.now[0].gain


@compiled
def new_lap(rivals: Rivals, survivors: Systems) -> None:
    now, lineup, least = rivals.now[0], rivals.lineup[: survivors.size], np.inf
    for place, l in enumerate(survivors):
        lineup[place], rivals.noted[l] = l, rivals.threat[l]
    sort_roughly(lineup, rivals.noted, WIDTH, rivals.ends)
    for tile in range(-(-lineup.size // WIDTH), -1, -1):
        for l in lineup[tile * WIDTH : (tile + 1) * WIDTH]:
            least = lesser(least, rivals.noted[l])
        rivals.beyond[tile] = least
    now.past_gains, now.gain, now.lined_up, now.tiles_laid = all_gains(rivals), 0.0, lineup.size, 0


@compiled
def offer_tile(rivals: Rivals, pairs: Pairs, i: int, tile: int) -> None:
    now, draft, base = rivals.now[0], pairs.drafts, rivals.beyond[0]
    lineup = rivals.lineup[tile * WIDTH : min((tile + 1) * WIDTH, now.lined_up)]
    if tile == now.tiles_laid:
        for column, l in enumerate(lineup):
            lay(pairs, tile, column, l, rivals.noted[l] - base)
        now.tiles_laid += 1
    bits = columns_below(pairs, i, tile, lineup.size, draft.cut[0] - base)
    while bits:
        column, bound, bits = next_column(pairs, i, bits)
        l = lineup[column]
        offer(draft, 0, l, base + bound, (rivals.met_by[l] != i) & (rivals.noted[l] < np.inf))


@compiled
def survey(rivals: Rivals, pairs: Pairs, i: int, afresh: bool) -> None:
    """List i's close rivals: try its partners, then the lineup until none further can be close."""
    draft, partners, close = pairs.drafts, pairs.partners, rivals.close
    afresh = afresh or 3 * close.length[i] <= CLOSE  # otherwise the old cut is a good start
    draft.length[0], draft.cut[0], rivals.met_by[i] = 0, np.inf if afresh else close.cut[i], i
    for entry in range(partners.length[i]):
        l = partners.member[i, entry]
        offer(draft, 0, l, partners.value[i, entry] + rivals.noted[l], True)
        rivals.met_by[l] = i
    thin(draft, 0, CLOSE)
    tile = uint32(0)
    while partners.cut[i] + rivals.beyond[tile] < draft.cut[0]:
        offer_tile(rivals, pairs, i, tile)
        thin(draft, 0, CLOSE)
        tile = uint32(tile + 1)
    close.length[i], close.cut[i] = draft.length[0], draft.cut[0]
    rivals.safe_from_far[i] = -draft.cut[0] - rivals.now[0].past_gains
    for entry in range(draft.length[0]):
        close.member[i, entry] = l = draft.member[0, entry]
        close.value[i, entry] = greater(draft.value[0, entry] - rivals.noted[l], -1e30)


@compiled
def close_bounds(rivals: Rivals, i: int) -> tuple[float, float]:
    """The least value_il + threat_l over i's close rivals, and the same for noted threats."""
    least = least_noted = np.inf
    for entry in range(rivals.close.length[i]):
        l, value = rivals.close.member[i, entry], rivals.close.value[i, entry]
        least = lesser(least, value + rivals.threat[l])
        least_noted = lesser(least_noted, value + rivals.noted[l])
    return least, least_noted


@compiled
def prefetch_lists(rivals: Rivals, pairs: Pairs, i: int, for_survey: bool) -> None:
    prefetch(rivals.close.member[i])
    prefetch(rivals.close.value[i])
    if for_survey:
        prefetch(pairs.partners.member[i])
        prefetch(pairs.partners.value[i])
        prefetch(pairs.rough[i])
