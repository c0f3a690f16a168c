"""One procedure on one problem, cut into blocks of macro-replications that can run anywhere."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from rslib._core import checks
from rslib._core.abreast import side_by_side
from rslib._core.compiling import specialised
from rslib._core.contract import Frame, Plan, Procedure, checked_procedure, frame_for
from rslib._core.data import Ints, new_data
from rslib._core.lanes import LANES
from rslib._core.seeds import stream
from rslib._evaluation.engine import Sums, Task, World, replicate
from rslib._evaluation.lockstep import Runs, replicate_in_lockstep
from rslib._evaluation.normals import normals_of
from rslib._evaluation.problems import ZERO_ONE, Normal

_MAX_MARKS = 200_000
_MAX_CELLS = 2**28  # 2 GiB of stored observations


@dataclass(frozen=True)
class Experiment:
    procedure: Procedure
    problem: Normal
    macroreps: int
    entropy: int
    goal: str = "max"
    max_observations: int | None = None
    # Budget procedures stop once their gap is below this. They then have no curve, and the
    # runs that never get there count as stopped by the limit.
    good_enough: float = 0.0

    def check(self) -> None:
        checked_procedure(self.procedure)
        if not isinstance(self.problem, Normal):
            raise TypeError(checks.complaint("problem", self.problem, "an rslib.Normal"))
        plan = self.plan()
        if self.max_observations is not None and plan.schedule is not None:
            raise ValueError("max_observations is for procedures without a budget of their own")
        if self.max_observations is not None:
            data = new_data(self.k, 1)
            queued = plan.step(data, plan.state, stream(0))
            checks.covers_first_stage(self.max_observations, int(data.repeats[:queued].sum()))

    @property
    def k(self) -> int:
        return len(self.problem._centre)

    @property
    def block_size(self) -> int:
        if self.problem._factor.size:
            return 20
        return min(max(5000 // self.k, 4), 500)

    @property
    def blocks(self) -> int:
        return -(-self.macroreps // self.block_size)

    def size_of(self, block: int) -> int:
        return min(self.block_size, self.macroreps - block * self.block_size)

    def frame(self) -> Frame:
        return frame_for(self.goal, 0 if self.problem._shape == ZERO_ONE else self.problem._centre)

    def plan(self) -> Plan:
        return self.procedure._plan(self.k, self.frame())


def marks_of(plan: Plan) -> Ints:
    """The totals of observations at which the curve is recorded: all, unless there are too many."""
    if plan.schedule is None:
        return np.empty(0, np.int64)
    kept = plan.schedule[:: len(plan.schedule) // _MAX_MARKS + 1]
    return np.append(np.arange(kept.start, kept.stop, kept.step), plan.schedule.stop)


def run_block(experiment: Experiment, block: int, cancelled: Ints) -> Sums:
    """Run one block. Where room for observations runs out, it starts again with more."""
    if (sums := _try_lockstep(experiment, block, cancelled)) is not None:
        return sums
    rows = 2**22 // experiment.k  # untouched rows cost nothing
    while (sums := _try_in_turn(experiment, block, cancelled, rows)) is None:
        rows *= 8
        if rows * experiment.k > _MAX_CELLS:
            raise MemoryError(
                f"a run of {experiment.procedure} needs more than {rows // 8:,} replications of "
                "one system, too many to keep: raise delta, or set max_observations"
            )
    return sums


def _try_lockstep(experiment: Experiment, block: int, cancelled: Ints) -> Sums | None:
    plan, problem, entropy = experiment.plan(), experiment.problem, experiment.entropy
    if plan.lockstep is None or plan.schedule is None or plan.schedule.stop >= _MAX_MARKS:
        return None
    if problem._factor.size or problem._shape == ZERO_ONE or experiment.good_enough:
        return None
    if experiment.size_of(0) < LANES // 2:  # idle lanes cost as much as busy ones
        return None
    world = _world(problem, experiment.frame(), 0)
    data, state, world = side_by_side((new_data(experiment.k), plan.state, world))
    variates = np.empty((LANES, len(plan.schedule)))
    runs = Runs(data, state, world, variates, np.zeros(LANES), np.zeros(LANES, np.int64))
    task, sums = _task_and_sums(experiment, plan, cancelled)
    loop = specialised(replicate_in_lockstep, **plan.lockstep._asdict())
    coin, normals = stream(entropy, block, 0), normals_of(stream(entropy, block, 1))
    return sums if loop(runs, task, sums, experiment.size_of(block), normals, coin) else None


def _try_in_turn(experiment: Experiment, block: int, cancelled: Ints, rows: int) -> Sums | None:
    plan, entropy = experiment.plan(), experiment.entropy
    data = new_data(experiment.k, rows if plan.history is None else plan.history)
    world = _world(experiment.problem, experiment.frame(), rows)
    task, sums = _task_and_sums(experiment, plan, cancelled)
    loop, size = specialised(replicate, step=plan.step), experiment.size_of(block)
    coin = stream(entropy, block, 0)
    # Scenarios get a stream per macro-replication, so that all procedures meet the same ones.
    for part, macroreps in enumerate([1] * size if world.factor.size else [size], start=1):
        normals = normals_of(stream(entropy, block, part))
        if not loop(data, plan.state, world, task, sums, macroreps, normals, coin):
            return None
    return sums._replace(curve=np.empty((0, 7))) if experiment.good_enough else sums


def _task_and_sums(experiment: Experiment, plan: Plan, cancelled: Ints) -> tuple[Task, Sums]:
    marks, k = marks_of(plan), experiment.k
    task = Task(
        places=np.array(plan.ranks, np.uint32) - 1,
        ordered=plan.ordered,
        eliminates=plan.eliminates,
        keeps_all=plan.history is None,
        limit=experiment.max_observations or 0,
        good_enough=experiment.good_enough,
        marks=np.append(marks, -1),
        chosen=np.zeros(len(plan.ranks), np.uint32),
        sorted_chosen=np.zeros(len(plan.ranks), np.uint32),
        cancelled=np.require(cancelled, requirements="W"),
    )
    return task, Sums(np.zeros(4), np.zeros((k, 2)), np.zeros(k), np.zeros((len(marks), 7)))


def _world(problem: Normal, frame: Frame, rows: int) -> World:
    means = frame.inward(problem._centre)
    return World(
        mean=means,
        sd=problem.sds,
        prior_mean=means.copy(),
        prior_sd=problem._prior_sds.copy(),
        order=np.argsort(-means, kind="stable").astype(np.uint32),
        shape=problem._shape,
        sign=frame.sign,
        cut=ndtri(problem._centre) if problem._shape == ZERO_ONE else np.empty(0),
        factor=problem._factor.copy(),
        scenarios=np.empty((rows if problem._factor.size else 0, len(means))),
        made=np.zeros(1, np.int64),
    )
