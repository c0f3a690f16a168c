"""How each run of a block ended: what the plain loop and the compiled ones both fill in."""

from typing import Any, NamedTuple

from rslib._core.arrays import Floats, Ints


class Runs(NamedTuple):
    n: Ints  # [run, system]
    mean: Floats  # [run, system], in the rule's frame
    order: Ints  # [run, place]: the survivors, best first, and then the fallen, latest first
    best: Ints  # the system that is truly best
    gap: Floats  # how far the selected true means are from the right ones, in all; 0 if correct
    worst: Floats  # the same for the one that is furthest
    limited: Ints  # whether the run was stopped by the limit
    curve: Floats  # [mark], summed: wrong, the best's count and its square, the gap's powers 1 to 4
    wrong: Any  # [mark, run]; without rows unless the experiment is paired
