"""The paper's problems, and what is known exactly about fixed shares. The last system is best."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_ndtr

from rslib import Normal, rate_optimal
from rslib._core.arrays import Floats
from rslib.ocba import pivot_weights
from rslib.policy import Belief

CONFIGURATIONS = ["slippage", "ascending mean", "ascending variance", "descending variance"]
SIZES = [5, 10, 20, 30]


def exact_pics(problem: Normal, r: Floats) -> float:
    """The chance of a wrong choice after r[i] replications of system i, by quadrature."""
    x = np.linspace(-40, 40, 4001)
    gap, se = problem.means[-1] - problem.means[:-1], problem.sds / np.sqrt(r)
    all_fall_short = log_ndtr((gap + x[:, None] * se[-1]) / se[:-1]).sum(axis=1)
    phi = np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)
    return float(np.trapezoid(phi * -np.expm1(all_fall_short), x))


def rates(problem: Normal, alpha: Floats) -> Floats:
    """G_i for each rival, under the shares alpha."""
    gap, spread = problem.means[-1] - problem.means[:-1], problem.sds**2 / alpha
    return gap**2 / (2 * (spread[:-1] + spread[-1]))


def configure(name: str, k: int, r0: int = 0) -> Normal:
    """A problem from Table 1, scaled. r0 is 20 k unless given."""
    i, ones = np.arange(1, k + 1), np.ones(k)
    m, sds = {
        "slippage": (np.where(i < k, -1.0, 0.0), ones),
        "ascending mean": (np.log(i), ones),
        "ascending variance": (np.log(i + 1), np.log(i + 1) ** 0.5),
        "descending variance": (np.log(i + 1), np.log(i + 1) ** -0.5),
    }[name]
    v = sds**2 / ((r0 or 20 * k) * rate_optimal(m, sds))
    c = np.sqrt(v[-2] + v[-1]) / (m[-1] - m[-2])
    return Normal(c * m, sds)


def belief(means: Floats, r: Any, variances: Floats) -> Belief:
    """What a policy sees after these sample means and counts, which need not be whole."""
    return Belief(means, variances / r, variances, r, 1, np.argsort(-means))


def optimal_shares(problem: Normal) -> Floats:
    return rate_optimal(problem.means, problem.sds)


def ocba_shares(problem: Normal) -> Floats:
    k = len(problem.means)
    weights = pivot_weights(belief(problem.means, np.ones(k), problem.sds**2), k - 1)
    return weights / weights.sum()


def facts() -> pd.DataFrame:
    """The 16 experiments after scaling."""
    rows = {}
    for name in CONFIGURATIONS:
        for k in SIZES:
            problem = configure(name, k)
            rows[name, k] = {
                "smallest_gap": problem.means[-1] - problem.means[-2],
                "optimal_share": optimal_shares(problem)[-1],
                "ocba_share": ocba_shares(problem)[-1],
                "static_pics": exact_pics(problem, 100 * k * optimal_shares(problem)),
            }
    return pd.DataFrame(rows).T.rename_axis(["configuration", "k"])
