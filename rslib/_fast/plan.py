"""The contract between a twin and the loops that run it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rslib._fast.data import Data

# step(data, state, coin) looks at the data, fills in the first entries of data.queue and
# data.repeats (each at least 1), and returns how many it filled; 0 stops the run. It resets its own
# state when data.spent is 0. The driver leaves the request alone, so a rule can repeat it for free.
Step = Callable[[Data, Any, np.random.Generator], int]


class Lockstep(NamedTuple):
    """The step in parts, for a budget rule that takes one observation at a time and tosses no coin.

    `evaluate` may then run macro-replications side by side. learn(data, state, afresh) takes in the
    latest stage, afresh if it is the first. It returns whether data.order may have changed, and
    whether the case is an ordinary one, in which the step would ask for choose(state, coin).
    """

    start: Callable[[Data, Any], int]  # the step when nothing is spent
    learn: Callable[[Data, Any, bool], tuple[bool, bool]]
    choose: Callable[[Any, np.random.Generator], int]  # must compile for `all_lanes` of the state


class Plan(NamedTuple):
    """A twin made ready for k systems."""

    step: Step
    state: tuple[Any, ...]  # a NamedTuple of numbers and arrays, the rule's own
    eliminates: bool = False  # if so, the contenders in data.order need not be sorted
    history: int | None = 0  # replications to keep in data.history; None keeps all
    lockstep: Lockstep | None = None
