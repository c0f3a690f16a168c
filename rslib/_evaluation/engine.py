"""The compiled loop that runs macro-replications of a rule and keeps score."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import uint64

from rslib._core.compiling import compiled
from rslib._core.data import Data, Floats, Ints, Systems, clear, record
from rslib._core.ranking import rank
from rslib._evaluation.normals import Normals, draw
from rslib._evaluation.problems import NORMAL, SKEWED

_LOGNORMAL_MEAN = math.sqrt(math.e)
_LOGNORMAL_SD = math.sqrt(math.e * (math.e - 1))


class World(NamedTuple):
    """The truth behind the observations, in the rules' frame."""

    mean: Floats
    sd: Floats
    prior_mean: Floats
    prior_sd: Floats  # empty when the means are fixed
    order: Systems  # the systems by true mean
    shape: int
    sign: float
    cut: Floats  # 0/1 outputs: a 1 comes when the normal variate falls below this
    factor: Floats  # empty for independent systems
    scenarios: Floats  # [replication, system]: correlated standard normal variates
    made: Ints  # how many scenarios exist so far


class Task(NamedTuple):
    """What counts as correct, and when to look."""

    places: Systems  # of the selected systems in data.order, from 0
    ordered: bool
    eliminates: bool
    keeps_all: bool  # whether the rule needs every observation in data.history
    limit: int  # on the observations of a run; 0 for none
    good_enough: float  # stop, as only an oracle could, once the gap is below this
    marks: Ints  # totals of observations at which the curve is recorded, then -1
    chosen: Systems  # scratch: the selection as last judged
    sorted_chosen: Systems  # scratch
    cancelled: Ints  # set by another thread


class Sums(NamedTuple):
    """Sums over macro-replications."""

    runs: Floats  # correct, stopped by the limit, observations, observations squared
    counts: Floats  # [system]: observations, and their squares
    best_place: Floats  # how often the truly best system ended in each place
    curve: Floats  # [mark]: wrong, the best's count and its square, the gap's powers 1 to 4


@compiled
def begin(world: World, normals: Normals) -> None:
    world.made[0] = 0
    for i in range(world.prior_sd.size):
        world.mean[i] = world.prior_mean[i] + world.prior_sd[i] * draw(normals)
    if world.prior_sd.size:
        rank(world.order, world.mean)


@compiled
def scenario(world: World, i: int, r: int, normals: Normals) -> float:
    """System i's variate in scenario r. Scenarios are made in order, whoever asks first."""
    if r == world.made[0]:
        row = world.scenarios[r]
        row[:] = 0.0
        for j in range(row.size):
            z = draw(normals)
            for column in range(row.size):
                row[column] += z * world.factor[j, column]
        world.made[0] += 1
    return world.scenarios[r, i]


@compiled
def output(world: World, i: int, z: float) -> float:
    if world.shape == NORMAL:
        return world.mean[i] + world.sd[i] * z
    if world.shape == SKEWED:
        noise = (math.exp(z) - _LOGNORMAL_MEAN) / _LOGNORMAL_SD
        return world.mean[i] + world.sign * world.sd[i] * noise
    return world.sign * (z < world.cut[i])


@compiled
def serve(data: Data, world: World, queued: int, rows: int, normals: Normals) -> bool:
    """Take the observations asked for. False if a system would need more than `rows`."""
    for place in range(queued):
        i = data.queue[place]
        if data.n[i] + data.repeats[place] > rows:
            return False
        for _ in range(data.repeats[place]):
            z = scenario(world, i, data.n[i], normals) if world.factor.size else draw(normals)
            record(data, i, output(world, i, z))
        data.spent[0] += data.repeats[place]
    return True


@compiled
def serve_plain(data: Data, world: World, queued: int, cancelled: Ints, normals: Normals) -> None:
    """The same for independent normal outputs, where most of all computing time goes."""
    taken = 0
    for place in range(queued):
        i, left = data.queue[place], data.repeats[place]
        taken += left
        while True:
            record(data, i, world.mean[i] + world.sd[i] * draw(normals))
            left -= 1
            if left == 0 or cancelled[0]:
                break
    data.spent[0] += taken


@compiled
def over_limit(data: Data, queued: int, limit: int) -> bool:
    total = data.spent[0]
    for place in range(queued):
        total += data.repeats[place]
    return total > limit


@compiled
def gap(data: Data, world: World, task: Task) -> float:
    """How far the selected true means are from the right ones: 0 exactly when correct."""
    for j, place in enumerate(task.places):
        task.chosen[j] = task.sorted_chosen[j] = data.order[place]
    if not task.ordered:
        rank(task.sorted_chosen, world.mean)
    total = 0.0
    for j, place in enumerate(task.places):
        total += abs(world.mean[world.order[place]] - world.mean[task.sorted_chosen[j]])
    return total


@compiled
def selection_changed(data: Data, task: Task) -> bool:
    for j in range(task.places.size):  # noqa: SIM110 (numba has no any() of a generator)
        if data.order[task.places[j]] != task.chosen[j]:
            return True
    return False


@compiled
def add_mark(curve: Floats, mark: int, best_count: float, loss: float) -> None:
    curve[mark, 1] += best_count
    curve[mark, 2] += best_count**2
    if loss > 0:
        curve[mark, 0] += 1
        power = 1.0
        for column in range(3, 7):
            power *= loss
            curve[mark, column] += power


@compiled
def add_run(sums: Sums, data: Data, world: World, task: Task, limited: bool) -> None:
    if task.eliminates:
        rank(data.order[: data.alive[0]], data.mean)
    sums.runs[0] += gap(data, world, task) == 0
    sums.runs[1] += limited
    sums.runs[2] += data.spent[0]
    sums.runs[3] += float(data.spent[0]) ** 2
    for place, i in enumerate(data.order):
        sums.counts[i, 0] += data.n[i]
        sums.counts[i, 1] += float(data.n[i]) ** 2
        sums.best_place[place] += i == world.order[0]


def step(data: Data, state: Any, coin: np.random.Generator) -> int:
    """Stands for the procedure's rule in `replicate`."""
    raise NotImplementedError


def replicate(
    data: Data,
    state: Any,
    world: World,
    task: Task,
    sums: Sums,
    macroreps: int,
    normals: Normals,
    coin: np.random.Generator,
) -> bool:
    """Add macro-replications to the sums. False if the history or the scenarios ran out of rows."""
    rows = len(world.scenarios) if world.factor.size else 2**62
    if task.keeps_all:
        rows = min(rows, len(data.history))
    plain = world.shape == NORMAL and not (world.factor.size or task.keeps_all)
    for _ in range(macroreps):
        clear(data)
        begin(world, normals)
        mark, loss, limited = uint64(0), 0.0, False
        while not task.cancelled[0]:
            queued = step(data, state, coin)
            if data.spent[0] == task.marks[mark]:
                if mark == 0 or selection_changed(data, task):
                    loss = gap(data, world, task)
                add_mark(sums.curve, mark, float(data.n[world.order[0]]), loss)
                mark += uint64(1)
                if loss < task.good_enough and data.spent[0] > 0:
                    break
            limited = task.limit > 0 and over_limit(data, queued, task.limit)
            if limited or queued == 0:
                break
            if plain:
                serve_plain(data, world, queued, task.cancelled, normals)
            elif not serve(data, world, queued, rows, normals):
                return False
        never_arrived = 0 < task.good_enough <= loss
        add_run(sums, data, world, task, limited or never_arrived)
    return True
