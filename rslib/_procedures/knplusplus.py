"""KN++: Kim and Nelson's procedure with variances and h^2 brought up to date at every stage."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rslib._core.compiling import compiled
from rslib._core.contract import Frame, Plan, Promise, first_stage
from rslib._core.data import Data, Floats, Ints, request_each, typical_variance
from rslib._core.ranking import ahead
from rslib._procedures.elimination import IndifferenceZone, drop_marked, out_of_patience
from rslib._procedures.kn import h_squared

MAX_SYSTEMS = 2_000  # it keeps, and updates at every stage, a number for each pair


class Differences(NamedTuple):
    delta: float
    alpha: float
    n0: int
    squares: Floats  # [i, l], i < l: the differences' sum of squared deviations
    marked: Ints


@compiled
def updated_squares(data: Data, state: Differences, i: int, l: int) -> float:
    r, gap = data.n[i], data.mean[i] - data.mean[l]
    if r > state.n0:
        state.squares[i, l] += (data.last[i] - data.last[l] - gap) ** 2 * r / (r - 1)
    else:
        state.squares[i, l] = 0.0
        for row in range(r):
            state.squares[i, l] += (data.history[row, i] - data.history[row, l] - gap) ** 2
    return state.squares[i, l]


@compiled
def knpp_step(data: Data, state: Differences, coin: np.random.Generator) -> int:
    if data.spent[0] == 0:
        state.marked[:] = False
        return request_each(data, state.n0)
    survivors = data.order[: data.alive[0]]
    r = float(data.n[survivors[0]])
    scale = h_squared(state.alpha, data.n.size, r) / (2 * state.delta * r)
    stand_in = typical_variance(data)
    for place, one in enumerate(survivors):
        for other in survivors[:place]:
            i, l = min(one, other), max(one, other)
            variance = updated_squares(data, state, i, l) / (r - 1)
            variance += stand_in * (int(data.squares[i] <= 0) + int(data.squares[l] <= 0))
            margin = scale * variance - state.delta / 2
            if stand_in > 0 and abs(data.mean[i] - data.mean[l]) > margin:
                state.marked[l if ahead(data.mean, i, l) else i] = True
    return 0 if out_of_patience(data) else drop_marked(data, state.marked)


@dataclass(frozen=True, kw_only=True, repr=False)
class KNPlusPlus(IndifferenceZone):
    """KN++: as `KN`, but the variance of each difference is re-estimated at every stage.

    That saves observations; the confidence level then holds only as delta tends to 0.

    Parameters
    ----------
    delta, alpha, n0
        As for `KN`.

    References
    ----------
    Kim and Nelson, "On the Asymptotic Validity of Fully Sequential Selection Procedures for
    Steady-State Simulation".
    """

    n0: int = 30

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check(n0=first_stage)

    def _plan(self, k: int, frame: Frame) -> Plan:
        self._limit_systems(k, MAX_SYSTEMS)
        state = Differences(
            self.delta, self.alpha, self.n0, np.zeros((k, k)), np.zeros(k, np.int64)
        )
        return Plan(knpp_step, state, eliminates=True, history=self.n0)

    def _promise(self) -> Promise:
        words = self._zone_words("at least") + ", in the limit of small delta and long runs."
        return Promise("asymptotic", words)

    def _needs_independence(self) -> str | None:
        return None
