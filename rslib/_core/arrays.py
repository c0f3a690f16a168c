"""Names for kinds of array, and the one way in which systems are ranked."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def best_first(score: Floats | Ints) -> Ints:
    """Positions by falling score. A tie goes to the earlier one."""
    return (-score).argsort(kind="stable")
