"""The contract between a procedure and the drivers that run it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rslib._core import checks
from rslib._core.data import Data, Floats

# step(data, state, coin) looks at the data, fills in the first entries of data.queue and
# data.repeats (each at least 1), and returns how many it filled; 0 stops the run. It resets its own
# state when data.spent is 0. The driver leaves the request alone, so a rule can repeat it for free.
Step = Callable[[Data, Any, np.random.Generator], int]


class Frame(NamedTuple):
    """The user's units against the rules', in which larger is better and outputs are near 0."""

    sign: float = 1.0
    origin: float = 0.0

    def inward(self, values: ArrayLike) -> Floats:
        return self.sign * (np.asarray(values, dtype=float) - self.origin)


def frame_for(goal: str, sample: ArrayLike = 0.0) -> Frame:
    """Centre on the value nearest 0: subtracting that one costs no output its precision."""
    sign = 1.0 if checks.choice("goal", goal, ("max", "min")) == "max" else -1.0
    values = np.ravel(sample)
    return Frame(sign, float(values[np.abs(values).argmin()]))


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
    """A procedure made ready for k systems."""

    step: Step
    state: tuple[Any, ...]  # a NamedTuple of numbers and arrays, the rule's own
    ranks: tuple[int, ...] = (1,)  # the places in data.order to select, ascending, from 1
    ordered: bool = False  # whether their order among themselves matters
    eliminates: bool = False  # if so, the contenders in data.order need not be sorted
    history: int | None = 0  # replications to keep in data.history; None keeps all
    schedule: range | None = None  # budget procedures: range(first stage, budget, batch)
    lockstep: Lockstep | None = None


class Promise(NamedTuple):
    """What a finished run may claim, in words that complete 'Promise (kind): ...'."""

    kind: Literal["proved", "asymptotic", "heuristic", "Bayesian", "nothing"]
    words: str


@dataclass(frozen=True, kw_only=True, repr=False)
class Procedure(ABC):
    """A frozen description of a procedure; it holds no data, so it can be used again."""

    @abstractmethod
    def _plan(self, k: int, frame: Frame) -> Plan:
        """Check the settings against k, and make fresh state for the rule."""

    @abstractmethod
    def _promise(self) -> Promise: ...

    def _needs_independence(self) -> str | None:
        """Why common random numbers would break this procedure, or None if they do not."""
        return "it takes the variance of a difference to be the sum of the two variances"

    def _check(self, **checkers: Callable[[str, Any], Any]) -> None:
        """Check fields by name, and store them in their plain form."""
        for name, checker in checkers.items():
            object.__setattr__(self, name, checker(name, getattr(self, name)))

    def _limit_systems(self, k: int, most: int) -> None:
        if k > most:
            raise ValueError(f"{type(self).__name__} takes at most {most:,} systems, not {k:,}")

    def __repr__(self) -> str:
        settings = ((field, getattr(self, field.name)) for field in fields(self))
        shown = [f"{field.name}={value!r}" for field, value in settings if value != field.default]
        return f"{type(self).__name__}({', '.join(shown)})"


def checked_procedure(procedure: object) -> Procedure:
    if not isinstance(procedure, Procedure):
        expected = "a procedure with its settings, such as rslib.KN(delta=0.5, alpha=0.05)"
        raise TypeError(checks.complaint("procedure", procedure, expected))
    return procedure


def first_stage(name: str, value: Any) -> int:
    return checks.count(name, value, least=2)
