"""What a run scores when plain and tied runs are weighed together. The notebook derives it."""

from dataclasses import dataclass
from typing import Any

import numpy as np


def log_ratios(runs: Any, delta: float, sigma: float) -> Any:
    """log L_i [run, system]: how much likelier the data are if i leads by delta than if all tie."""
    return runs.n * delta * (runs.mean - delta / 2) / sigma**2


@dataclass(frozen=True)
class AnyLeads:
    """For equal variances, where any system can stand in for the best."""

    delta: float
    sigma: float
    tied: float = 1.0  # tied runs for each plain one
    by_level: bool = False

    def __call__(self, runs: Any) -> Any:
        log_l = log_ratios(runs, self.delta, self.sigma)
        scale = np.maximum(log_l.max(axis=1, keepdims=True), 0)  # against overflow
        ratios = np.exp(log_l - scale)
        fallen = np.take_along_axis(ratios, runs.order[:, :0:-1], axis=1)  # by level
        mixture = self.tied * np.exp(-scale) + ratios.mean(axis=1, keepdims=True)
        shares = fallen / ratios.shape[1] / mixture
        return shares if self.by_level else shares.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class FirstLeads:
    """For any variances. sigma is that of the first system, which is the best."""

    delta: float
    sigma: float
    tied: float = 1.0

    def __call__(self, runs: Any) -> Any:
        log_l = log_ratios(runs, self.delta, self.sigma)[:, :1]
        return (runs.order[:, :1] != 0) * np.exp(log_l - np.logaddexp(np.log(self.tied), log_l))
