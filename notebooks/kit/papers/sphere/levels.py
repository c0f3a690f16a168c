"""The level at which DK1 loses the best system: the studies and estimates of Figures 4 to 6."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import optimize, special, stats

import rslib
from rslib._core.arrays import Floats

from ...claims import Estimate
from ...lab import Case, Lab
from .studies import plain_and_tied

BATCHES = 25  # One run scores at every level, so standard errors come from independent batches.
THIRDS = ["first third", "middle third", "last third"]
GRID = np.arange(2, 99, 2) / 100


@dataclass
class Levels:
    """A fifth of the runs are plain, and the rest are tied."""

    lab: Lab
    runs: int
    sigma: float
    _found: dict[tuple[Any, ...], Floats] = field(default_factory=dict, repr=False)

    @property
    def plain(self) -> int:
        return self.runs // (5 * BATCHES) * BATCHES

    def errors(self, k: int, alpha: float = 0.1, **options: Any) -> Floats:
        """[batch, level]: the chance that the best system falls there."""
        if (key := ("levels", k, alpha, *options)) not in self._found:
            rule = rslib.DK1(delta=1, alpha=alpha, variance=self.sigma**2, radii="paper", **options)
            problem, n = rslib.Normal(np.eye(1, k)[0], self.sigma), self.plain // BATCHES
            cases: dict[Any, Case] = {}
            for batch in range(BATCHES):
                cases |= plain_and_tied((*key, batch), rule, problem, n, 4 * n, by_level=True)
            sums = np.array([each._sums.scores[:, 0] for each in self.lab.evaluate(cases).values()])
            self._found[key] = (sums[::2] + sums[1::2]) / n
        return self._found[key]

    def equal_targets(self, k: int) -> Floats:
        return self.errors(k, shape=(1, 1))


def jackknife(statistic: Callable[[Floats], Floats], batches: Floats) -> list[Estimate]:
    """Each entry of a statistic of the batches' mean, with its standard error."""
    n = len(batches)
    without = np.array([statistic(rest) for rest in (batches.sum(axis=0) - batches) / (n - 1)])
    return list(map(Estimate, statistic(batches.mean(axis=0)), np.sqrt((n - 1) * without.var(0))))


def thirds(errors: Floats) -> Floats:
    return np.array([part.sum() for part in np.array_split(errors, 3)])


def worth(batches: Floats) -> float:
    """How many plain runs would give the error in each third as precisely, on average."""
    found = jackknife(thirds, batches)
    return sum(e.value * (1 - e.value) for e in found) / sum(e.se**2 for e in found)


def kernel_density(batches: Floats, bandwidth: float = 0.35) -> list[Estimate]:
    """On the grid, by a normal kernel on the logit scale, so that no mass leaks out of [0, 1]."""
    levels = (np.arange(batches.shape[1]) + 0.5) / batches.shape[1]
    kernels = stats.norm.pdf(special.logit(GRID), special.logit(levels)[:, None], bandwidth)
    return jackknife(lambda e: e @ kernels / e.sum() / (GRID * (1 - GRID)), batches)


def beta_fit(errors: Floats) -> Floats:
    """The likeliest A and B, with level l as the l-th of k - 1 equal cells of [0, 1]."""
    edges = np.linspace(0, 1, len(errors) + 1)

    def loss(shape: Floats) -> Any:
        return -np.average(np.log(np.diff(special.betainc(*shape, edges))), weights=errors)

    return np.asarray(optimize.minimize(loss, [1.1, 1.3], bounds=[(0.2, 4)] * 2, tol=1e-12).x)
