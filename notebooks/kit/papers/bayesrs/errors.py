"""Estimates over random problems. Runs on one problem are alike, so problems are the units."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from rslib._core.arrays import Flags, Floats

from ... import claims


@dataclass(frozen=True)
class Measured(claims.Estimate):
    """An estimate with Student's intervals, as an error from few problems is itself uncertain."""

    df: float = np.inf
    bounds: tuple[float, float] = (-np.inf, np.inf)
    looks: int = 1  # how many estimates this one is the most extreme of

    def interval(self, z: float) -> tuple[float, float]:
        low, high = np.clip(
            super().interval(-stdtrit(self.df, ndtr(-z) / self.looks)), *self.bounds
        )
        return low, high


def mean(values: Floats) -> Measured:
    """The mean of an array [..., matrix, mean vector], with the error of a crossed design."""
    table = values.reshape(-1, *values.shape[-2:]).mean(axis=0)
    (R, C), rows, columns = table.shape, table.mean(axis=1), table.mean(axis=0)
    if C == 1:
        return Measured(table.mean(), rows.std(ddof=1) / np.sqrt(R), R - 1)
    residual = np.sum((table - rows[:, None] - columns + table.mean()) ** 2) / ((R - 1) * (C - 1))
    # Neither rows nor columns may add a negative variance.
    added = max(C * rows.var(ddof=1) - residual, 0) + max(R * columns.var(ddof=1) - residual, 0)
    return Measured(table.mean(), np.sqrt((residual + added) / (R * C)), min(R, C) - 1)


def ratio(a: Floats, b: Floats) -> Measured:
    """The mean of a over that of b, paired by problem, by the delta method."""
    if not b.any():
        return Measured(np.nan)
    r = a.mean() / b.mean()
    return replace(mean((a - r * b) / b.mean()), value=r, bounds=(0, np.inf))


def share(values: Floats | Flags, runs: int) -> Measured:
    """A proportion. Its error is at least binomial, so it is not 0 when all runs come out alike."""
    binomial = claims.proportion(values.mean(), values.size * runs)
    found = max(
        mean(values.astype(float)), Measured(binomial.value, binomial.se), key=lambda e: e.se
    )
    return replace(found, bounds=(0, 1))


def weighted_share(values: Floats, weights: Floats, runs: int) -> Measured:
    """The same over weighted problems. Its error is at least that of runs that all agree."""
    found, least = ratio(weights * values, weights), claims.proportion(1, values.size * runs).se
    return replace(found, se=max(found.se, least), bounds=(0, 1))


def spread(spent: Floats, squares: Floats) -> Measured:
    """The standard deviation of a single run's cost, by the delta method."""
    sd = np.sqrt(max(squares.mean() - spent.mean() ** 2, 0))
    return replace(mean((squares - 2 * spent.mean() * spent) / (2 * sd or 1)), value=sd)


def frame(rows: Mapping[Any, Mapping[str, claims.Estimate]], keys: list[str]) -> pd.DataFrame:
    """Columns `x` and `x_se` for each estimate x."""
    flat = {
        key: {f"{n}{end}": x for n, e in row.items() for end, x in (("", e.value), ("_se", e.se))}
        for key, row in rows.items()
    }
    return pd.DataFrame.from_dict(flat, orient="index").rename_axis(keys)
