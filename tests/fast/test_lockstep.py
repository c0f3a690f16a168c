"""Macro-replications in lockstep against the same ones run in turn."""

import numpy as np
import pytest

import rslib
from rslib._evaluation.experiment import Experiment
from rslib._evaluation.problems import Skewed
from rslib._fast import blocks

GO_ON = np.zeros(1, np.int64)
MEANS, SDS = [0.3, 0, 0.5, 0.1, 0.4], [1, 2, 1, 0.5, 3]
PRIOR = rslib.NormalPrior(MEANS, 0.5)
PROBLEMS = {
    "fixed": (rslib.Normal(MEANS, SDS), "max"),
    "least": (rslib.Normal(MEANS, SDS), "min"),
    "drawn": (rslib.Normal(PRIOR, SDS), "max"),
    "skewed": (Skewed(MEANS, SDS), "min"),
}
SMALL = {"budget": 150, "n0": 3}
POLICIES = [
    rslib.OCBA(**SMALL),
    rslib.OCBA(budget=15, n0=3),
    rslib.OCBAm(**SMALL, m=2),
    rslib.OCBAm(**SMALL, m=4, form="standard-error"),
    rslib.OCBAm(**SMALL, m=2, variances=np.square(SDS), prior=PRIOR),
    rslib.OCBAmPlus(**SMALL),
    rslib.OCBAmPlus(**SMALL, m=4, prior=PRIOR),
    rslib.OCBAmPlus(**SMALL, m=2, prior=PRIOR, allocate_on="sample"),
    rslib.OCBAss(**SMALL, m=3),
    rslib.DSSm(**SMALL),
    rslib.DSSm(**SMALL, m=3, prior=PRIOR),
]


def in_lockstep(experiment, *rest):
    return blocks.in_lockstep(blocks.planner_for(experiment.procedure), experiment, *rest)


def in_turn(experiment, *rest):
    return blocks.in_turn(blocks.planner_for(experiment.procedure), experiment, *rest)


def same_runs(one, other):
    return all(np.array_equal(a, b) for a, b in zip(one, other, strict=True))


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("policy", POLICIES, ids=range(len(POLICIES)))
def test_lockstep_changes_no_bit(policy, name):
    problem, goal = PROBLEMS[name]
    experiment = Experiment(policy, problem, 537, 1, goal, paired=name in ("least", "drawn"))
    for block in range(2):  # The last lanes are left idle.
        runs = in_lockstep(experiment, block, GO_ON)
        assert same_runs(runs, in_turn(experiment, block, GO_ON, 0))


@pytest.mark.parametrize(
    ("means", "sds", "n0"),
    [
        ([0, 1, 2], [1, 1e-30, 1], 3),  # one system never varies
        ([0, 2.0**52, 2.0**52], 2, 20),  # rounding makes ties
    ],
)
def test_a_case_that_needs_the_whole_step_is_run_in_turn(means, sds, n0):
    experiment = Experiment(rslib.OCBAm(budget=150, n0=n0), rslib.Normal(means, sds), 40, 1)
    assert in_lockstep(experiment, 0, GO_ON) is None
    runs = blocks.run_block(blocks.planner_for(experiment.procedure), experiment, 0, GO_ON)
    assert same_runs(runs, in_turn(experiment, 0, GO_ON, 0))


def test_cancelled_runs_go_no_further():
    experiment = Experiment(rslib.OCBA(**SMALL), rslib.Normal(MEANS, SDS), 16, 1)
    assert in_lockstep(experiment, 0, np.ones(1, np.int64)).n.sum() == 0
