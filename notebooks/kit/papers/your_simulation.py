"""The figures of the analyst's tutorial, and the limits on its parameters."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from numpy.typing import ArrayLike

from rslib._core import checks
from rslib._core.looks import BLACK, BLUE, GREY, ORANGE

from .. import style

PLANS = 9


def check_parameters(n0: int, budget: int, mornings: int) -> None:
    checks.count("n0", n0, least=PLANS)  # BayesRS needs as many as there are designs
    checks.count("mornings", mornings, least=20)
    if budget <= PLANS * n0:
        expected = f"above the first stage, n0 x {PLANS} plans = {PLANS * n0}"
        raise ValueError(checks.complaint("budget", budget, expected))


def _ticks(axis: Axis, values: ArrayLike) -> None:
    places = np.asarray(values)
    axis.set_ticks(places, [f"{value:g}" for value in places])
    axis.set_minor_locator(NullLocator())


def brute_force(costs: pd.DataFrame, delta: float) -> Figure:
    """`costs` has a row for each morning and a column for each plan."""
    costs = costs[costs.mean().sort_values().index]
    best, names = costs.iloc[:, 0], list(map(str, costs.columns))
    excess = costs.sub(best, axis="index")
    figure, (means, single) = plt.subplots(1, 2, figsize=(10, 3.4), width_ratios=(3, 2))
    means.axvspan(0, delta, color=ORANGE, alpha=0.25, linewidth=0, label="within delta")
    means.errorbar(excess.mean(), names, xerr=1.96 * excess.sem(), fmt="o", color=BLUE, ms=4)
    means.invert_yaxis()
    means.set(xlabel="mean cost above the cheapest plan (pounds)")
    means.legend(loc="upper right")
    single.hist(best, bins=40, color=BLUE)
    single.set(xlabel="cost of one morning (pounds)", ylabel="mornings", title=names[0])
    return figure


def price_of_delta(data: pd.DataFrame, first_stage: int, lead: float, alpha: float) -> Figure:
    figure, (spent, right) = plt.subplots(1, 2, figsize=(10, 3.4))
    style.draw(spent, "KN", data.index, data.observations, data.observations_se)
    spent.axhline(first_stage, color=GREY, linestyle="--", label="first stage")
    spent.set(ylabel="mornings simulated", ylim=(0, None))
    style.draw(right, "KN", data.index, data.pcs, data.pcs_se)
    right.axhline(1 - alpha, color=BLACK, linestyle=":", label="1 - alpha")
    right.axvline(lead, color=BLUE, linestyle="-.", label="the best plan's lead")
    right.set(ylabel="PCS", ylim=(None, 1.005))
    for ax in (spent, right):
        ax.set(xscale="log", xlabel="delta (pounds)")
        _ticks(ax.xaxis, data.index)
    style.shared_legend(figure)
    return figure


def pairs_of_mornings(paired: Mapping[str, pd.DataFrame]) -> tuple[Figure, pd.DataFrame]:
    """Two plans' costs against each other, and the variance of their difference, for each way."""
    figure, axes = plt.subplots(1, len(paired), figsize=(10, 3.6), sharex=True, sharey=True)
    rows = {}
    for ax, (way, costs) in zip(axes, paired.items(), strict=True):
        x, y = costs.to_numpy().T
        ax.loglog(x, y, ".", color=BLUE, alpha=0.4, markersize=4)
        ax.axline((1000, 1000), (2000, 2000), color=GREY, linewidth=1)
        ax.set(title=way, xlabel=f"cost with {costs.columns[0]}")
        squares = pd.Series((x - y - np.mean(x - y)) ** 2) * len(x) / (len(x) - 1)
        rows[way] = {
            "variance_of_difference": squares.mean(),
            "variance_of_difference_se": squares.sem(),
            "macroreps": len(x),
        }
    for axis in (axes[0].xaxis, axes[0].yaxis):
        _ticks(axis, [700, 1000, 1500, 2000, 3000])
    every = np.concatenate(list(paired.values()))
    limits = 0.95 * every.min(), 1.05 * every.max()
    axes[0].set(ylabel=f"cost with {costs.columns[1]}", xlim=limits, ylim=limits)
    return figure, pd.DataFrame.from_dict(rows, orient="index").rename_axis("streams")


def price_of_batch(data: pd.DataFrame) -> Figure:
    figure, ax = plt.subplots(figsize=(7, 3.6))
    for label in ("OCBA", "gCEI"):
        rows = data.loc[label]
        style.draw(ax, label, rows.index, rows.pcs, rows.pcs_se)
    pcs, se = data.loc["Equal"].iloc[0][["pcs", "pcs_se"]]
    ax.axhline(pcs, color=GREY, label="Equal (any batch)")
    ax.axhspan(pcs - 1.96 * se, pcs + 1.96 * se, color=GREY, alpha=0.18, linewidth=0)
    ax.set(xscale="log", xlabel="batch", ylabel="PCS")
    _ticks(ax.xaxis, rows.index)
    style.shared_legend(figure)
    return figure
