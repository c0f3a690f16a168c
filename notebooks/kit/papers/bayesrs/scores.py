"""Two other ways to call a run right. An edit to this file empties the cache of its studies."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Right:
    """Exactly right and not stopped by the limit; and right to within delta."""

    delta: float

    def __call__(self, runs: Any) -> Any:
        return 1.0 * np.column_stack(
            [(runs.gap == 0) & ~(runs.limited > 0), runs.worst < self.delta]
        )
