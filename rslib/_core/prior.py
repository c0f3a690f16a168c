"""A normal belief about the true means."""

from collections.abc import Sequence
from dataclasses import dataclass

from rslib._core import checks


@dataclass(frozen=True)
class NormalPrior:
    """Independent normal beliefs about the true means, in the units of the outputs.

    Give it to a procedure as `prior`, or to `Normal` in place of the means to draw them anew in
    each macro-replication.

    Parameters
    ----------
    means : sequence of float
        The prior mean of each system.
    sds : float or sequence of float
        The prior standard deviation of each system's true mean.

    Examples
    --------
    >>> NormalPrior([1, 2], 0.5)
    NormalPrior(means=(1.0, 2.0), sds=(0.5, 0.5))
    """

    means: Sequence[float]
    sds: float | Sequence[float]

    def __post_init__(self) -> None:
        means = checks.numbers("means", self.means)
        k = checks.systems("means", len(means))
        sds = checks.per_system("sds", checks.positives("sds", self.sds), k)
        object.__setattr__(self, "means", tuple(means.tolist()))
        object.__setattr__(self, "sds", tuple(sds.tolist()))


def optional_prior(name: str, prior: object) -> NormalPrior | None:
    if prior is not None and not isinstance(prior, NormalPrior):
        raise TypeError(checks.complaint(name, prior, "a NormalPrior or None"))
    return prior
