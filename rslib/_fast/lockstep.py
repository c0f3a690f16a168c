"""Macro-replications in lockstep, for rules that can choose for several runs at once.

A lone run spends its time waiting: each choice hangs on a chain of divisions from the last
observation. Runs in lockstep fill those waits. Each meets the very variates that `replicate` would
give it, so the sums are the same to the last bit.
"""

from typing import Any, NamedTuple

import numpy as np

from rslib._evaluation.runs import Runs
from rslib._fast.abreast import all_lanes, one_lane
from rslib._fast.compiling import compiled
from rslib._fast.data import Data, Floats, Ints, clear, record
from rslib._fast.engine import (
    Task,
    World,
    add_mark,
    add_run,
    begin,
    gap,
    output,
    serve,
)
from rslib._fast.lanes import LANES
from rslib._fast.normals import Normals, draw, draw_from


class Abreast(NamedTuple):
    """The first three are side by side."""

    data: Data
    state: Any
    world: World
    variates: Floats  # [run, step]: all that follow the first stage
    loss: Floats
    reordered: Ints  # whether the loss is out of date


@compiled
def observe(lanes: Abreast, count: int, step: int) -> None:
    for run in range(count):
        data, world = one_lane(lanes.data, run), one_lane(lanes.world, run)
        i = data.queue[0]
        z = draw_from(world.streams, i) if world.streams.size else lanes.variates[run, step]
        record(data, i, output(world, i, z))
        data.spent[0] += 1


@compiled
def score(lanes: Abreast, count: int, task: Task, runs: Runs, done: int, mark: int) -> None:
    for run in range(count):
        data, world = one_lane(lanes.data, run), one_lane(lanes.world, run)
        if lanes.reordered[run]:
            lanes.loss[run] = gap(data, world, task)
        add_mark(runs, done + run, mark, float(data.n[world.order[0]]), lanes.loss[run])


def start(data: Data, state: Any) -> int:
    """This and the next two stand for the parts of the plan's `Lockstep`."""
    raise NotImplementedError


def learn(data: Data, state: Any, afresh: bool) -> tuple[bool, bool]:
    raise NotImplementedError


def choose(state: Any, coin: np.random.Generator) -> Any:
    raise NotImplementedError


def replicate_in_lockstep(
    lanes: Abreast, task: Task, runs: Runs, normals: Normals, coin: np.random.Generator
) -> bool:
    """As `replicate`. False if a run met a case, such as a tie, that needs the whole step."""
    steps, macroreps = lanes.variates.shape[1], len(runs.n)
    for done in range(0, macroreps, LANES):
        if task.cancelled[0]:
            break
        count = min(LANES, macroreps - done)
        for run in range(count):
            data, state = one_lane(lanes.data, run), one_lane(lanes.state, run)
            world = one_lane(lanes.world, run)
            clear(data)
            begin(world, task.streams[done + run], normals)
            serve(data, world, task, start(data, state), normals)
            lanes.reordered[run], ordinary = learn(data, state, True)
            if not ordinary:
                return False
            for step in range(0 if world.streams.size else steps):
                lanes.variates[run, step] = draw(normals)
        for step in range(steps + 1):
            score(lanes, count, task, runs, done, step)
            if step == steps or task.cancelled[0]:
                break
            all_lanes(lanes.data.queue)[0] = choose(all_lanes(lanes.state), coin)
            observe(lanes, count, step)
            for run in range(count):
                data, state = one_lane(lanes.data, run), one_lane(lanes.state, run)
                lanes.reordered[run], ordinary = learn(data, state, False)
                if not ordinary:
                    return False
        for run in range(count):
            add_run(runs, done + run, one_lane(lanes.data, run), one_lane(lanes.world, run), task)
    return True
