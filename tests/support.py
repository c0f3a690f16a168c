"""What many tests need: one of every procedure, and a way to feed a rule a table of outputs."""

import _thread
import os
import signal
import threading
from pathlib import Path

import numpy as np
import pytest

import rslib
from rslib._selection.stages import Stages

ROOT = Path(__file__).parents[1]


def every_procedure(scale=1.0, budget=400):
    """By name, for outputs whose standard deviation is about `scale`."""
    zone, variance = {"delta": 0.4 * scale, "alpha": 0.05}, scale**2
    made = {
        "DK1": rslib.DK1(**zone, variance=variance),
        "KN-known": rslib.KN(**zone, variances=variance),
        "BIZ-known": rslib.BIZ(**zone, variances=variance),
        "BIZ-largest": rslib.BIZ(**zone, pacing="largest"),
        "BayesRS-greedy": rslib.BayesRS(**zone, allocation="greedy-ocba"),
        "BayesRS-all-pairs": rslib.BayesRS(**zone, allocation="dpw-all-pairs"),
        "BayesRS-marginal": rslib.BayesRS(**zone, posterior="marginal"),
        "BayesRS-early": rslib.BayesRS(**zone, early_stop=True),
        "OCBAm-two-stage": rslib.OCBAm(budget=budget, form="two-stage"),
        "DSSm-batch": rslib.DSSm(budget=budget, batch=7),
        "PLUCK-batch": rslib.PLUCK(budget=budget, batch=2),
        "Static": rslib.Static(budget=budget, shares=1),
    }
    for name in ("DK2", "DK3", "KN", "KNPlusPlus", "BIZ", "BayesRS"):
        made[name] = getattr(rslib, name)(**zone)
    top = ("Equal", "DSSm", "OCBAm", "OCBAmPlus", "OCBAss", "OCBASS")
    for name in (*top, "OCBA", "GCEI", "MCEI", "AOMAP", "TTTS", "PLUCK"):
        made[name] = getattr(rslib, name)(budget=budget)
    return made


PROCEDURES = every_procedure()
each_procedure = pytest.mark.parametrize("name", PROCEDURES)


class OwnGCEI(rslib.Policy):
    @staticmethod
    def choose(belief, rng):
        best = belief.mean.argmax()
        nu = belief.v + belief.v[best]
        density = np.exp(-((belief.mean - belief.mean[best]) ** 2) / (2 * nu)) / np.sqrt(nu)
        density[best] = 0
        slope = density * belief.v / belief.n
        if density.sum() * belief.v[best] / belief.n[best] >= slope.max():
            return best
        return slope.argmax()


def feed(procedure, outputs, goal="max"):
    """Yield the rule's driver before each stage, and once when it stops. outputs[i, r] is fed."""
    stages = Stages(procedure, len(outputs), goal, np.random.default_rng(0))
    yield stages
    while stages.request:
        cells = [(i, r) for i, n, more in stages.request for r in range(n, n + more)]
        stages.absorb([i for i, _ in cells], [float(outputs[cell]) for cell in cells])
        yield stages


def outcome(procedure, outputs, goal="max"):
    """The systems, best first, and the number of observations of each."""
    *_, stages = feed(procedure, outputs, goal)
    return stages.order(), stages.data.n.tolist()


def normal_table(seed, means, sds, length=4000, correlation=0.0):
    rng = np.random.default_rng(seed)
    noise = np.sqrt(1 - correlation) * rng.standard_normal((len(means), length))
    noise += np.sqrt(correlation) * rng.standard_normal(length)
    return np.asarray(means)[:, None] + np.broadcast_to(sds, len(means))[:, None] * noise


def agrees(value, se, expected, expected_se=0.0):
    return abs(value - expected) <= 4 * np.hypot(se, expected_se)


def same_study(one, other):
    return _plain(one) == _plain(other)


def _plain(study):
    public = {name: value for name, value in vars(study).items() if not name.startswith("_")}
    return {name: np.asarray(value).tolist() for name, value in public.items()}


def noisy(design, rng):
    """A simulator that other processes can import."""
    return design + rng.normal()


def dying(design, rng):
    os._exit(1)


def interrupted_study(procedure, executor):
    """Press Ctrl-C a second into a study that would take years."""
    # A background job is started with Ctrl-C ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(1, _thread.interrupt_main).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            problem = rslib.Normal([0, 0], 1)
            rslib.evaluate(procedure, problem, executor=executor, max_observations=10**15)
    finally:
        signal.signal(signal.SIGINT, inherited)


# Ten paired replications, from section 5.7 of Rossetti's "Simulation Modeling using the KSL".
ROSSETTI = {
    "One": [63.72, 32.24, 40.28, 36.94, 36.29, 56.94, 34.10, 63.36, 49.29, 87.20],
    "Two": [63.06, 31.78, 40.32, 37.71, 36.79, 57.93, 33.39, 62.92, 47.67, 80.79],
    "Three": [57.74, 29.65, 36.52, 35.71, 33.81, 51.54, 31.39, 57.24, 42.63, 67.27],
    "Four": [62.63, 31.56, 39.87, 37.35, 36.65, 57.15, 33.30, 62.21, 47.46, 79.60],
}
