"""Timing as ratios within one run, so that the machine's speed and moods cancel."""

import time
from typing import NamedTuple

import numpy as np

import rslib

REPEATS = 7


class Row(NamedTuple):
    what: str
    values: np.ndarray  # one for each repeat
    unit: str
    at_most: float | None = None
    at_least: float | None = None

    def markdown(self):
        median, target = np.median(self.values), ""
        if self.at_most is not None:
            target = (
                f"at most {self.at_most:g}: {'met' if median <= self.at_most else '**missed**'}"
            )
        if self.at_least is not None:
            target = (
                f"at least {self.at_least:g}: {'met' if median >= self.at_least else '**missed**'}"
            )
        median, low, high = (
            f"{x:,.0f}" if x >= 100 else f"{x:#.3g}" for x in np.quantile(self.values, [0.5, 0, 1])
        )
        return f"| {self.what} | {median} {self.unit} | {low} to {high} | {target} |"


def seconds_each(work):
    """`work` returns how many things it did."""
    began = time.perf_counter()
    things = work()
    return (time.perf_counter() - began) / things


def interleaved(*works, repeats=REPEATS, warm=True):
    """Seconds per thing, [work, repeat], after one round that compiles and warms up."""
    rounds = [[seconds_each(work) for work in works] for _ in range(repeats + warm)]
    return np.array(rounds[warm:]).T


def draws():
    return np.random.default_rng().standard_normal(1_000_000).size


def observations(procedure, problem, macroreps, workers=1):
    def work():
        study = rslib.evaluate(
            procedure, problem, macroreps=macroreps, rng=1, workers=workers, progress=False
        )
        return study.mean_observations * macroreps

    return work


def in_draws(*works):
    unit, *costs = interleaved(draws, *works)
    return [cost / unit for cost in costs]


def slippage(k, gap, sd):
    return rslib.Normal(gap * np.eye(1, k)[0], sd)
