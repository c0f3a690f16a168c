"""A problem, together with the settings that every procedure gets for it."""

from typing import Any, NamedTuple

import numpy as np

from rslib import Normal
from rslib._evaluation.problems import Skewed, ZeroOne

LAWS = {"normal": Normal, "skewed": Skewed, "zero-one": ZeroOne}


class Problem(NamedTuple):
    means: tuple[float, ...]
    sds: tuple[float, ...]
    budget: int = 1200
    delta: float = 1.0
    goal: str = "max"
    outputs: str = "normal"
    correlation: float = 0.0
    n0: int = 20
    m: int = 1  # how many systems to select

    def truth(self) -> Normal:
        law, sds, rho = LAWS[self.outputs], np.array(self.sds), self.correlation
        if rho == 0:
            return law(self.means, sds)
        return law(self.means, cov=np.outer(sds, sds) * (rho + (1 - rho) * np.eye(len(sds))))

    def merits(self) -> np.ndarray:
        """The means, turned so that larger is better."""
        return np.array(self.means) * (1 if self.goal == "max" else -1)

    def lead(self) -> float:
        second, first = np.sort(self.merits())[-2:]
        return first - second


def slippage(k: int = 10, **changes: Any) -> Problem:
    return Problem((1.0,) + (0.0,) * (k - 1), (4.0,) * k)._replace(**changes)


def spread(k: int = 10, **changes: Any) -> Problem:
    return slippage(k, means=tuple(1.0 - i for i in range(k)), **changes)


def chances(best: float, rest: float, **changes: Any) -> Problem:
    """Outputs of 0 or 1. A tie goes to the system listed first, so the best is in the middle."""
    means, gap = (rest,) * 5 + (best,) + (rest,) * 4, round(abs(best - rest), 10)
    goal = "max" if best > rest else "min"
    return slippage(means=means, delta=gap, goal=goal, outputs="zero-one", **changes)
