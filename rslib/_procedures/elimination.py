"""What the procedures that eliminate systems until one is left have in common."""

from dataclasses import dataclass

from rslib._core import checks
from rslib._core.compiling import compiled
from rslib._core.contract import Procedure
from rslib._core.data import PATIENCE, Data, Ints, request_each
from rslib._core.ranking import rank, rank_tail


@compiled
def none_has_varied(data: Data) -> bool:
    for i in data.order[: data.alive[0]]:  # noqa: SIM110 (numba has no all() of a generator)
        if data.squares[i] > 0:
            return False
    return True


@compiled
def out_of_patience(data: Data) -> bool:
    """Settle survivors that have long given constant outputs: no statistic would break a tie."""
    if not none_has_varied(data):
        return False
    for i in data.order[: data.alive[0]]:
        if data.n[i] < PATIENCE:
            return False
    rank(data.order[: data.alive[0]], data.mean)
    data.alive[0] = 1
    return True


@compiled
def worst_survivor(data: Data, dropped: int) -> int:
    """Bring the lowest mean to the last surviving place, after `dropped` drops in this stage.

    The tail is sorted ahead in growing pieces, since a stage may drop one system or thousands.
    """
    survivors = data.order[: data.alive[0]]
    if dropped == 0:
        rank_tail(survivors, data.mean, 4)
    elif dropped == 4:
        rank_tail(survivors, data.mean, 60)
    elif dropped == 64:
        rank(survivors, data.mean)
    return survivors[-1]


@compiled
def drop_marked(data: Data, marked: Ints) -> int:
    """Eliminate the marked survivors, and ask for one observation of each of the rest."""
    before = data.alive[0]
    for place in range(before - 1, -1, -1):
        if marked[data.order[place]]:
            data.alive[0] -= 1
            last = data.alive[0]
            data.order[place], data.order[last] = data.order[last], data.order[place]
    rank(data.order[data.alive[0] : before], data.mean)
    return request_each(data, 1) if data.alive[0] > 1 else 0


@dataclass(frozen=True, kw_only=True, repr=False)
class IndifferenceZone(Procedure):
    """Stops at a confidence level, for differences of at least delta."""

    delta: float
    alpha: float

    def __post_init__(self) -> None:
        self._check(delta=checks.positive, alpha=checks.probability)

    def _zone_words(self, bound: str) -> str:
        return (
            f"if outputs are normal and the best design leads all others by {self.delta:g} or "
            f"more, it is selected with probability {bound} {1 - self.alpha:.10g}"
        )
