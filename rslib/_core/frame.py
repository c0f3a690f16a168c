"""The user's units against a rule's, in which larger is better."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rslib._core import checks
from rslib._core.arrays import Floats


class Frame(NamedTuple):
    sign: float = 1.0
    origin: float = 0.0

    def inward(self, values: ArrayLike) -> Floats:
        return self.sign * (np.asarray(values, dtype=float) - self.origin)


def frame_for(goal: str, sample: ArrayLike = 0.0) -> Frame:
    """Centre on the value nearest 0: subtracting that one costs no output its precision."""
    sign = 1.0 if checks.choice("goal", goal, ("max", "min")) == "max" else -1.0
    values = np.ravel(sample)
    return Frame(sign, float(values[np.abs(values).argmin()]))
