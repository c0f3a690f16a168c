"""Macro-replications in lockstep, for rules that can choose for several runs at once.

A lone run spends its time waiting: each choice hangs on a chain of divisions from the last
observation. Runs in lockstep fill those waits. Each meets the very variates that `replicate` would
give it, so the sums are the same to the last bit.
"""

from typing import Any, NamedTuple

import numpy as np

from rslib._core.abreast import all_lanes, one_lane
from rslib._core.compiling import compiled
from rslib._core.data import Data, Floats, Ints, clear, record
from rslib._core.lanes import LANES
from rslib._evaluation.engine import (
    Sums,
    Task,
    World,
    add_mark,
    add_run,
    begin,
    gap,
    output,
    serve,
)
from rslib._evaluation.normals import Normals, draw


class Runs(NamedTuple):
    """The first three are side by side."""

    data: Data
    state: Any
    world: World
    variates: Floats  # [run, step]: all that follow the first stage
    loss: Floats
    reordered: Ints  # whether the loss is out of date


@compiled
def observe(runs: Runs, count: int, step: int) -> None:
    for run in range(count):
        data, world = one_lane(runs.data, run), one_lane(runs.world, run)
        i = data.queue[0]
        record(data, i, output(world, i, runs.variates[run, step]))
        data.spent[0] += 1


@compiled
def score(runs: Runs, count: int, task: Task, curve: Floats, mark: int) -> None:
    for run in range(count):
        data, world = one_lane(runs.data, run), one_lane(runs.world, run)
        if runs.reordered[run]:
            runs.loss[run] = gap(data, world, task)
        add_mark(curve, mark, float(data.n[world.order[0]]), runs.loss[run])


def start(data: Data, state: Any) -> int:
    """This and the next two stand for the parts of the plan's `Lockstep`."""
    raise NotImplementedError


def learn(data: Data, state: Any, afresh: bool) -> tuple[bool, bool]:
    raise NotImplementedError


def choose(state: Any, coin: np.random.Generator) -> Any:
    raise NotImplementedError


def replicate_in_lockstep(
    runs: Runs, task: Task, sums: Sums, macroreps: int, normals: Normals, coin: np.random.Generator
) -> bool:
    """As `replicate`. False if a run met a case, such as a tie, that needs the whole step."""
    steps = runs.variates.shape[1]
    for done in range(0, macroreps, LANES):
        if task.cancelled[0]:
            break
        count = min(LANES, macroreps - done)
        for run in range(count):
            data, state = one_lane(runs.data, run), one_lane(runs.state, run)
            world = one_lane(runs.world, run)
            clear(data)
            begin(world, normals)
            serve(data, world, start(data, state), 2**62, normals)
            runs.reordered[run], ordinary = learn(data, state, True)
            if not ordinary:
                return False
            for step in range(steps):
                runs.variates[run, step] = draw(normals)
        for step in range(steps + 1):
            score(runs, count, task, sums.curve, step)
            if step == steps or task.cancelled[0]:
                break
            all_lanes(runs.data.queue)[0] = choose(all_lanes(runs.state), coin)
            observe(runs, count, step)
            for run in range(count):
                data, state = one_lane(runs.data, run), one_lane(runs.state, run)
                runs.reordered[run], ordinary = learn(data, state, False)
                if not ordinary:
                    return False
        for run in range(count):
            add_run(sums, one_lane(runs.data, run), one_lane(runs.world, run), task, False)
    return True
