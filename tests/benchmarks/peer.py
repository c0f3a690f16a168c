"""The same PCS studies in sim-tools, which serves as a yardstick of speed and nothing else."""

import numpy as np
from sim_tools.ovs.fixed_budget import OCBAM
from sim_tools.ovs.indifference_zone import KN

import rslib
from tests.benchmarks.timing import Row, interleaved, observations, slippage


class Model:
    """The least that sim-tools asks of a simulator."""

    def __init__(self, problem):
        self.means, self.sds = problem.means.tolist(), problem.sds.tolist()
        self.rng, self.calls = np.random.default_rng(1), 0

    def register_observer(self, observer):
        self.observer = observer

    def simulate(self, design):
        self.calls += 1
        self.observer.feedback(self, design, self.rng.normal(self.means[design], self.sds[design]))


def compare(name, solver, procedure, problem):
    def theirs():
        model = Model(problem)
        for _ in range(3):
            solver(model).solve()
        return model.calls

    def selects():
        designs, options = (
            list(zip(problem.means, problem.sds, strict=True)),
            {"goal": "max", "crn": False},
        )
        return rslib.select(
            lambda d, rng: rng.normal(*d), designs, procedure, rng=1, **options
        ).total_observations

    one, two = (observations(procedure, problem, 4000, workers) for workers in (1, 2))
    peer, single, double, ours = interleaved(theirs, one, two, selects)
    yield Row(f"{name}: sim-tools, per observation", peer * 1e6, "µs")
    yield Row(
        f"{name}: `evaluate` on one thread against sim-tools", peer / single, "times", at_least=500
    )
    yield Row(f"{name}: two threads against one", single / double, "times", at_least=1.7)
    yield Row(f"{name}: `select` against sim-tools", peer / ours, "times")


def rows():
    yield from compare(
        "KN, k = 10",
        lambda model: KN(model, 10, delta=1, alpha=0.1, n_0=30),
        rslib.KN(delta=1, alpha=0.1),
        slippage(10, 1, 10),
    )
    yield from compare(
        "OCBAm, best 3 of 10",
        lambda model: OCBAM(model, 10, budget=4000, delta=1, n_0=20, m=3, obj="max"),
        rslib.OCBAm(budget=4000, m=3, n0=20),
        rslib.Normal(np.arange(1, 11), np.arange(1, 11)),
    )
