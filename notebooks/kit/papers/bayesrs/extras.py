"""Two studies of our own: the Student approximation, and BayesRS and KN++ on equal terms."""

from itertools import product

import numpy as np
import pandas as pd
from scipy.special import stdtrit

import rslib
from rslib import bayesrs
from rslib._core.arrays import Floats

from ... import claims
from ...lab import Contest, Lab
from .bed import ALPHA, DPW, L, covariance, unfavourable
from .errors import frame

STAIRCASES = (21, 21), (60, 21), (120, 42), (600, 210)


def _negative_if_mixed(x: Floats, longest: int, shortest: int) -> bool:
    """Whether tau^2 is negative at the step down, if Sigma_<i comes from the longer rows."""
    i, own, longer = L // 2, np.cov(x[:, :shortest], bias=True), np.cov(x[:, :longest], bias=True)
    beta = np.linalg.solve(own[:i, :i], own[:i, i])
    return own[i, i] < beta @ longer[:i, :i] @ beta


def coverage(lab: Lab, samples: int) -> pd.DataFrame:
    """How often the 95% interval for mu_1 - mu_L covers it, on staircases of one step."""
    rows, Sigma = {}, covariance(np.ones(L), 0.9)
    for longest, shortest in STAIRCASES:
        rng, covered, negative = lab.rng(f"coverage/{longest}"), 0, 0
        for _ in range(samples):
            x = rng.multivariate_normal(np.zeros(L), Sigma, longest, method="cholesky").T
            nu, scale = bayesrs.joint_posterior([*x[: L // 2], *x[L // 2 :, :shortest]])
            s = np.sqrt(scale[0, 0] + scale[-1, -1] - 2 * scale[0, -1])
            covered += abs(nu[0] - nu[-1]) < stdtrit(shortest - 1, 0.975) * s
            negative += _negative_if_mixed(x, longest, shortest)
        counts = {"coverage": covered, "negative_if_mixed": negative}
        rows[longest, shortest] = {
            n: claims.proportion(c / samples, samples) for n, c in counts.items()
        }
    data = frame(rows, ["longest", "shortest"]).assign(macroreps=samples)
    caption = (
        "Coverage of the approximate 95% interval for the difference of the first and last of 20 "
        "means, when ten systems have the longest sample and ten the shortest. All correlations "
        f"are 0.9. {samples:,} samples."
    )
    lab.table("extra-coverage", data, caption, 2)
    return data


def like_for_like(lab: Lab, macroreps: int) -> pd.DataFrame:
    contests = {}
    for k, delta in product((2, L), (0.05, 0.5, 1.0)):
        if k == 2 or delta > 0.05:  # KN++ is slow with many systems and a small zone
            normal = rslib.Normal(unfavourable(k, 1, False), cov=covariance(np.full(k, 50), 0.5))
            kinds = {DPW: rslib.BayesRS, "KN++": rslib.KNPlusPlus}
            rules = {label: kind(delta=delta, alpha=ALPHA, n0=20) for label, kind in kinds.items()}
            contests[k, delta] = Contest(rules, normal, macroreps, "min", stream=f"like/{k}")
    rows = {
        (*key, label): {"observations": claims.observations(study), "pcs": claims.pcs(study)}
        for key, both in lab.compare(contests).items()
        for label, study in both.studies.items()
    }
    data = frame(rows, ["systems", "delta", "procedure"]).assign(macroreps=macroreps)
    caption = (
        "BayesRS and KN++ with the same indifference zone and a target PCS of 0.95. The best leads "
        "all others by 1. The correlation is 0.5 and the variances are 50. The PCS counts only "
        f"the exact best as right. {macroreps:,} macro-replications."
    )
    lab.table("extra-like-for-like", data, caption, 3)
    return data
