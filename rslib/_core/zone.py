"""The settings of the procedures that stop at a confidence level."""

from dataclasses import dataclass

from rslib._core import checks
from rslib.procedure import Procedure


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
