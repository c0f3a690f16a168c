"""The contract that every procedure meets, ours and yours, and the data that it sees."""

import dataclasses
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rslib._core import checks
from rslib._core.arrays import Floats, Ints
from rslib._core.frame import Frame

__all__ = ["Data", "Procedure"]

Rule = Generator[tuple[ArrayLike, ArrayLike], None, ArrayLike]


class Data:
    """The outputs so far, as a rule sees them. With ``goal="min"`` they are negated.

    Systems are numbered from 0, and each array has an entry for every system.

    Attributes
    ----------
    k : int
        The number of systems.
    spent : int
        Observations in all.
    """

    def __init__(self, k: int, frame: Frame) -> None:
        self.k, self.spent, self._frame = k, 0, frame
        self._n, self._squares = np.zeros(k, np.int64), np.zeros(k)
        self._mean, self._variance = np.full(k, np.nan), np.full(k, np.nan)
        self._outputs = [np.empty(0)] * k
        self._alive = np.arange(k)
        self._fallen: dict[int, int] = {}  # `spent` as each system fell, in order of falling
        self._score: Floats | None = None

    @property
    def n(self) -> Ints:
        """Observations of each system."""
        return self._n.copy()

    @property
    def mean(self) -> Floats:
        """Sample means; NaN before a system's first observation."""
        return self._mean.copy()

    @property
    def variance(self) -> Floats:
        """Unbiased sample variances of one observation; NaN before the second."""
        return self._variance.copy()

    @property
    def alive(self) -> Ints:
        """The systems that have not been eliminated, in ascending order."""
        return self._alive.copy()

    def outputs(self, i: int) -> Floats:
        """The observations of system i, in order of replication; read-only."""
        view = self._outputs[i][: self._n[i]]
        view.flags.writeable = False
        return view

    def eliminate(self, systems: ArrayLike) -> None:
        """Take systems out of contention: one, several, or those true in a mask of all k."""
        if isinstance(systems, np.ndarray) and systems.dtype == bool and systems.shape == (self.k,):
            systems = np.flatnonzero(systems)
        if fallen := checks.system_numbers("systems", systems, self.k):
            stays = np.ones(self.k, bool)
            stays[fallen] = False
            if not (alive := self._alive[stays[self._alive]]).size:
                raise ValueError("eliminate must leave at least one system in contention")
            self._alive = alive
            self._fallen |= {i: self.spent for i in fallen if i not in self._fallen}

    def rank_by(self, scores: ArrayLike) -> None:
        """Rank the systems by these scores in place of their means, should the run end now."""
        if (score := np.array(scores, dtype=float)).shape != (self.k,):
            raise ValueError(checks.complaint("scores", scores, "one number for each system"))
        self._score = score

    def _record(self, i: int, values: Sequence[float]) -> None:
        n = self._n.item(i)
        if (end := n + len(values)) > len(self._outputs[i]):
            self._outputs[i] = np.concatenate([self._outputs[i][:n], np.empty(end)])
        store, squares = self._outputs[i], self._squares.item(i)
        mean = self._mean.item(i) if n else 0.0
        for y in values:  # Welford's update
            store[n], n = y, n + 1
            step = y - mean
            mean += step / n
            squares += step * (y - mean)
        self._n[i], self._mean[i], self._squares[i] = n, mean, squares
        self._variance[i] = squares / (n - 1) if n > 1 else np.nan
        self.spent += len(values)


class Procedure(ABC):
    """Subclass this, and write `run`, to use your own procedure wherever ours are used.

    Make it a frozen dataclass whose fields are its settings: it is used for many runs, so all
    that changes during one belongs in the variables of `run`.

    Attributes
    ----------
    promise : pair of str
        What a finished run may claim: "proved", "asymptotic", "heuristic", "Bayesian" or
        "nothing", and then a sentence that spells it out.
    allows_crn : bool
        Whether the procedure is valid under common random numbers. If so, `select` uses them.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> import rslib
    >>> @dataclass(frozen=True, kw_only=True)
    ... class Rounds(rslib.Procedure):
    ...     each: int
    ...
    ...     def run(self, data, rng):
    ...         alive = np.arange(data.k)
    ...         while len(alive) > 1:
    ...             yield alive, self.each
    ...             alive = alive[np.argsort(-data.mean[alive])][: len(alive) // 2]
    ...         return alive[0]
    >>> rslib.select(lambda d, rng: rng.normal(d), range(8), Rounds(each=9), goal="min", rng=1).best
    0
    """

    @abstractmethod
    def run(self, data: Data, rng: np.random.Generator) -> Rule:
        """Yield (systems, counts) for each stage, and return the choice.

        `counts` says how many more observations to take: one number, or one for each of the
        systems. They are in `data` when the rule resumes. The choice is a system, or several,
        best first. Any randomness of the rule's own must come from `rng`.
        """

    @property
    def promise(self) -> tuple[str, str]:
        return "nothing", "this procedure states no bound on the chance of an error."

    @property
    def allows_crn(self) -> bool:
        return False

    def __repr__(self) -> str:
        fields = getattr(self, "__dataclass_fields__", {})
        shown = [
            f"{name}={value!r}"
            for name, value in self._settings().items()
            if name not in fields or repr(value) != repr(fields[name].default)
        ]
        return f"{type(self).__name__}({', '.join(shown)})"

    # What follows serves the built-in procedures, and is no part of the contract.

    _adaptive: ClassVar[bool] = True  # False where outputs are ignored, and so no tie matters
    _why_independent = "it takes the variance of a difference to be the sum of the two variances"

    def __init_subclass__(cls) -> None:
        """A rule of the user's inherits none of the claims that were made for one of ours."""
        own = vars(cls)
        if cls.__module__.startswith("rslib.") or not {"run", "choose"} & own.keys():
            return
        for name in own.keys() & getattr(cls, "__dataclass_fields__", {}).keys():
            if name not in inspect.get_annotations(cls):
                raise TypeError(
                    f"{cls.__name__}.{name} would be ignored: give a setting's new default its "
                    "type, in a class marked @dataclass(frozen=True, kw_only=True)"
                )
        for name in ("promise", "allows_crn", "_adaptive"):
            source = next(base for base in cls.__mro__ if name in vars(base))
            if source.__module__.startswith("rslib."):
                setattr(cls, name, vars(Procedure)[name])

    def _budget(self) -> int | None:
        budget = getattr(self, "budget", None)
        return budget if isinstance(budget, int) else None

    def _settings(self) -> dict[str, Any]:
        if dataclasses.is_dataclass(self):
            return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def _check(self, **checkers: Callable[[str, Any], Any]) -> None:
        """Check fields by name, and store them in their plain form."""
        for name, checker in checkers.items():
            object.__setattr__(self, name, checker(name, getattr(self, name)))

    def _check_systems(self, k: int) -> None:  # noqa: B027
        """Refuse settings that do not fit k systems."""

    def _limit_systems(self, k: int, most: int) -> None:
        if k > most:
            raise ValueError(f"{type(self).__name__} takes at most {most:,} systems, not {k:,}")

    def _built_in(self) -> bool:
        rules = self.run, getattr(self, "choose", self.run)
        return all(str(getattr(rule, "__module__", "")).startswith("rslib.") for rule in rules)

    def _centred(self) -> bool:
        """Whether outputs may be moved near 0, which keeps their precision even near 1e12."""
        return self._built_in()

    def _caveats(self, k: int) -> list[str]:
        """What is known against the promise with so many systems."""
        return []

    def _target(self) -> tuple[tuple[int, ...] | None, bool]:
        """The ranks to select, or None if the choice says how many; and whether order counts."""
        return None, False

    def _schedule(self, k: int) -> range | None:
        """range(first stage, budget, batch), where every run passes through the same totals."""
        return None

    def _line_up(self, lineup: list[int], fallen: list[int], mean: Floats) -> list[int] | None:
        """The order in which the survivors are sampled; None for the order of the request."""
        return None


def checked_procedure(procedure: object) -> Procedure:
    if not isinstance(procedure, Procedure):
        expected = "a procedure with its settings, such as rslib.KN(delta=0.5, alpha=0.05)"
        raise TypeError(checks.complaint("procedure", procedure, expected))
    name, promise = type(procedure).__name__, procedure.promise
    if not (isinstance(promise, tuple) and len(promise) == 2 and isinstance(promise[1], str)):
        expected = 'a kind and a sentence, such as ("heuristic", "it is right 9 times in 10.")'
        raise TypeError(checks.complaint(f"{name}.promise", promise, expected))
    kinds = "proved", "asymptotic", "heuristic", "Bayesian", "nothing"
    checks.choice(f"the kind of {name}.promise", promise[0], kinds)
    checks.flag(f"{name}.allows_crn", procedure.allows_crn)
    return procedure
