"""What the papers' formulas leave undefined: variances of zero, and ties that last."""

import numpy as np

from rslib._core import checks
from rslib._core.arrays import Floats
from rslib._core.constants import ALIKE, PATIENCE
from rslib.procedure import Data


def stand_ins(data: Data) -> Floats:
    """For each system that has never varied, the mean variance of the survivors that have.

    A sample variance of zero may only mean that a rare event has yet to happen, and would end a
    system's sampling for good. The entry is 0 for a system that has varied, and if none has.
    """
    if data._variance.all():
        return np.zeros(data.k)
    varied = data._variance[data._alive]
    return (data._variance == 0) * varied.sum() / max(np.count_nonzero(varied), 1)


def variances(data: Data, known: checks.Variances) -> Floats:
    """The variance of one observation of each system: as known, or else as estimated."""
    return data._variance + stand_ins(data) if known is None else np.full(data.k, known)


def none_has_varied(data: Data) -> bool:
    return not data._squares[data._alive].any()


def lowest(data: Data) -> int:
    """The survivor with the lowest mean; of several, the last."""
    backwards = data._alive[::-1]
    return backwards[data._mean[backwards].argmin()]


def keep_the_leader(data: Data) -> None:
    data.eliminate(np.delete(data._alive, data._mean[data._alive].argmax()))


def settled(data: Data) -> bool:
    """Whether one system is left, after a tie that no statistic would break has been settled.

    Survivors are in such a tie once they have long given constant outputs, or all the same ones.
    """
    first = data._alive[0]
    if len(data._alive) > 1 and data._n[first] >= PATIENCE and _stuck(data):
        keep_the_leader(data)
    return len(data._alive) == 1


def _stuck(data: Data) -> bool:
    alive, first = data._alive, data._alive[0]
    rounding = ALIKE * data._variance[first] ** 0.5
    if rounding and abs(data._mean[first] - data._mean[alive[1]]) > rounding:
        return False  # the usual case, at a cost that does not grow with k
    if (n := data._n[alive].min()) < PATIENCE:
        return False
    return none_has_varied(data) or all(
        np.abs(data.outputs(i)[:n] - data.outputs(first)[:n]).max() <= rounding
        for i in alive.tolist()
    )
