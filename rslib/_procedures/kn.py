"""Kim and Nelson's procedure: eliminate whoever trails a survivor by a shrinking margin.

In sums Y = r W, system l eliminates i when it is ahead and the slack

    a S^2_il - r delta / 2 - (Y_l - Y_i),   a = h^2 / (2 delta),

is negative. Trying all pairs would cost k^2 a stage. Three devices avoid nearly all of them, and
change no decision: lower bounds on S^2 leave few rivals worth trying (pairs.py), the list of those
lasts many stages (rivals.py), and no slack shrinks faster than each stage's largest output allows.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numba import uint32

from rslib._core import checks
from rslib._core.compiling import compiled
from rslib._core.contract import Frame, Plan, Promise, first_stage
from rslib._core.data import (
    Data,
    Floats,
    Ints,
    Systems,
    every_system,
    request_each,
)
from rslib._core.numerics import greater, lesser
from rslib._core.ranking import ahead
from rslib._procedures.elimination import (
    IndifferenceZone,
    drop_marked,
    none_has_varied,
    out_of_patience,
)
from rslib._procedures.pairs import Pairs, freeze, list_partners, new_pairs, pair_variance
from rslib._procedures.rivals import (
    Rivals,
    all_gains,
    close_bounds,
    forget,
    new_lap,
    new_rivals,
    prefetch_lists,
    survey,
)


class State(NamedTuple):
    delta: float
    a: float
    n0: int
    known: bool
    pairs: Pairs
    rivals: Rivals
    # No close rival eliminates i while its standing is above either of these: the first plus the
    # drift, or the second plus all gains.
    safe_by_drift: Floats
    safe_by_gains: Floats
    suspects: Systems  # scratch
    marked: Ints
    now: Any  # one record of the scalars below


# A standing is `scale` times a mean. The drift adds up how far any threat can fall in each stage.
_SCALARS = np.dtype([("scale", float), ("drift", float), ("started", np.int64)])


@compiled
def slack(data: Data, state: State, i: int, l: int) -> float:
    lead = data.mean[l] - data.mean[i]
    return state.a * pair_variance(state.pairs, i, l) - data.n[i] * (lead + state.delta / 2)


@compiled
def eliminates(data: Data, state: State, l: int, i: int) -> bool:
    """The rule: W_i < W_l - max(0, h^2 S^2_il / (2 delta r) - delta / 2), ties broken by index."""
    return ahead(data.mean, l, i) and slack(data, state, i, l) < 0


@compiled
def start(data: Data, state: State) -> None:
    """Set up the bounds, but only for systems that the leader does not eliminate at once."""
    if not state.known:
        freeze(data, state.pairs, state.n0)
    leader = 0
    for i in range(data.n.size):
        leader = i if data.mean[i] > data.mean[leader] else leader
    for i in range(data.n.size):
        state.marked[i] = eliminates(data, state, leader, i)
    if not state.known:
        list_partners(state.pairs, state.marked)
    forget(state.rivals)
    state.now[0].drift, state.now[0].started = 0.0, True


@compiled
def update_threats(data: Data, state: State, first: bool) -> float:
    """Threats are part_l - (Y_l + r delta / 2) / (a unit). Returns the worst."""
    now, rivals, survivors = state.now[0], state.rivals, data.order[: data.alive[0]]
    per_unit, half = 1 / (state.a * state.pairs.unit[0]), state.delta / 2
    now.scale = scale = data.n[survivors[0]] * per_unit
    worst, largest, gain = np.inf, -np.inf, -np.inf
    for l in survivors:
        rivals.threat[l] = threat = state.pairs.part[l] - scale * (data.mean[l] + half)
        worst, largest = lesser(worst, threat), greater(largest, data.last[l])
        gain = greater(gain, rivals.noted[l] - threat)
    now.drift += (largest + half) * per_unit
    if first:
        new_lap(rivals, survivors)
    else:
        rivals.now[0].gain = gain
    return worst


@compiled
def list_suspects(data: Data, state: State, worst_threat: float) -> int:
    """List the survivors that no bound shows to be safe, and count them."""
    scale, drift, gains = state.now[0].scale, state.now[0].drift, all_gains(state.rivals)
    count = uint32(0)
    for i in data.order[: data.alive[0]]:
        if state.known:
            safe = -state.pairs.square[i] - worst_threat
        else:
            safe = lesser(state.safe_by_drift[i] + (drift - gains), state.safe_by_gains[i])
            safe = greater(safe, state.rivals.safe_from_far[i]) + gains
        state.suspects[count] = i
        count = uint32(count + (scale * data.mean[i] <= safe))
    return count


@compiled
def needs_survey(data: Data, state: State, i: int) -> bool:
    safe = state.rivals.safe_from_far[i] + all_gains(state.rivals)
    return state.now[0].scale * data.mean[i] <= safe


@compiled
def falls_to(data: Data, state: State, i: int, others: Systems) -> bool:
    for l in others:  # noqa: SIM110 (numba has no any() of a generator)
        if state.rivals.threat[l] < np.inf and eliminates(data, state, l, i):
            return True
    return False


@compiled
def falls_to_close(data: Data, state: State, i: int) -> bool:
    now, close = state.now[0], state.rivals.close
    least, least_noted = close_bounds(state.rivals, i)
    state.safe_by_drift[i] = -least - now.drift
    state.safe_by_gains[i] = -least_noted - state.rivals.now[0].past_gains
    in_doubt = now.scale * data.mean[i] + least <= 0
    return in_doubt and falls_to(data, state, i, close.member[i, : close.length[i]])


@compiled
def falls(data: Data, state: State, i: int) -> bool:
    """Whether any survivor eliminates i.

    While far rivals are in doubt: survey from the old cut, then afresh, then in a new lap. If the
    doubt remains, try every survivor.
    """
    survivors, in_doubt = data.order[: data.alive[0]], needs_survey(data, state, i)
    for attempt in range(3):
        if attempt == 2 and state.rivals.now[0].gain != 0:
            new_lap(state.rivals, survivors)
        if in_doubt:
            survey(state.rivals, state.pairs, i, attempt > 0)
            in_doubt = needs_survey(data, state, i)
        if falls_to_close(data, state, i):
            return True
        if not in_doubt:
            return False
    return falls_to(data, state, i, survivors)


@compiled
def screen(data: Data, state: State, first: bool) -> bool:
    """Mark the survivors that some survivor eliminates. Returns whether there are any."""
    count, found = list_suspects(data, state, update_threats(data, state, first)), False
    for place, i in enumerate(state.suspects[:count]):
        if place + 2 < count:
            soon = state.suspects[place + 2]
            prefetch_lists(state.rivals, state.pairs, soon, needs_survey(data, state, soon))
        if not state.marked[i] and falls(data, state, i):
            state.marked[i] = found = True
    return found


@compiled
def kn_step(data: Data, state: State, coin: np.random.Generator) -> int:
    if data.spent[0] == 0:
        state.now[0].started = False
        return request_each(data, state.n0)
    first = not state.now[0].started
    if first and not state.known and none_has_varied(data):
        return 0 if out_of_patience(data) else request_each(data, 1)
    if first:
        start(data, state)
    if not (screen(data, state, first) or first):
        return data.alive[0]
    for l in data.order[: data.alive[0]]:
        if state.marked[l]:
            state.rivals.threat[l] = state.rivals.noted[l] = np.inf
    return drop_marked(data, state.marked)


@compiled
def h_squared(alpha: float, k: int, n: float) -> float:
    """For variances estimated from n observations, and a share alpha / (k - 1) for each rival."""
    return (n - 1) * math.expm1(-2 / (n - 1) * math.log(2 * alpha / (k - 1)))


@dataclass(frozen=True, kw_only=True, repr=False)
class KN(IndifferenceZone):
    """Kim and Nelson's fully sequential procedure, with a proved confidence level.

    At stage r, system i is eliminated if it trails some survivor l by more than
    ``max(0, h**2 * S2_il / (2 * delta * r) - delta / 2)``. S2 is the variance of the first-stage
    differences, so common random numbers are allowed and help.

    Parameters
    ----------
    delta, alpha : float
        As for `DK1`.
    n0 : int
        First-stage observations of each system; with known variances there is just one.
    variances : float or sequence of float, optional
        Known variances of one observation of independent systems; estimated if omitted.

    References
    ----------
    Kim and Nelson, "A Fully Sequential Procedure for Indifference-Zone Selection in Simulation".

    Examples
    --------
    >>> import rslib
    >>> rslib.evaluate(KN(delta=1, alpha=0.1), rslib.Normal([1, 0, 0], 5), rng=1).pcs > 0.9
    True
    """

    n0: int = 30
    variances: checks.Variances = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check(n0=first_stage, variances=checks.variances)

    def _plan(self, k: int, frame: Frame) -> Plan:
        known = self.variances is not None
        if known:
            h2 = 2 * math.log((k - 1) / (2 * self.alpha))
        else:
            h2 = h_squared(self.alpha, k, float(self.n0))
        state = State(
            delta=self.delta,
            a=max(h2, 1e-30) / (2 * self.delta),  # an alpha near 1 makes h^2 negative
            n0=1 if known else self.n0,
            known=known,
            pairs=new_pairs(k, self.n0, self.variances),
            rivals=new_rivals(k),
            safe_by_drift=np.zeros(k),
            suspects=every_system(k),
            safe_by_gains=np.zeros(k),
            marked=np.zeros(k, np.int64),
            now=np.zeros(1, _SCALARS),
        )
        return Plan(kn_step, state, eliminates=True, history=0 if known else self.n0)

    def _promise(self) -> Promise:
        given = "." if self.variances is None else ", given the variances."
        return Promise("proved", self._zone_words("at least") + given)

    def _needs_independence(self) -> str | None:
        return None if self.variances is None else super()._needs_independence()
