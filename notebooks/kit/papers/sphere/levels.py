"""The level at which DK1 loses the best system: the studies of Figures 4 to 6."""

from typing import Any

import numpy as np

import rslib
from rslib._core.arrays import Floats

from ...lab import Lab
from .studies import plain_and_tied

BATCHES = 25  # One run scores at every level, so standard errors come from independent batches.


def level_errors(lab: Lab, k: int, runs: int, sigma: float, alpha: float, **options: Any) -> Floats:
    """[batch, level]: the chance that the best system falls there. A fifth of the runs are plain."""
    procedure = rslib.DK1(delta=1, alpha=alpha, variance=sigma**2, radii="paper", **options)
    problem, plain = rslib.Normal(np.eye(1, k)[0], sigma), runs // (5 * BATCHES)
    cases = {}
    for batch in range(BATCHES):
        key = "levels", k, alpha, *options, batch
        cases |= plain_and_tied(key, procedure, problem, plain, 4 * plain, by_level=True)
    totals = np.array([study._sums.scores[:, 0] for study in lab.evaluate(cases).values()])
    return (totals[::2] + totals[1::2]) / plain
