"""The pictures, each from a frame of estimates."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rslib import Normal
from rslib._core.arrays import Floats

from ... import style
from .measures import MEASURES

SPENT = "replications spent, $t$"
_DOTTED: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1.2}


def _draw_policies(
    ax: Axes, data: pd.DataFrame, column: str, within: tuple[float, float] = (0, np.inf)
) -> None:
    for policy, rows in data.groupby("policy", sort=False):
        x = rows.index.get_level_values(-1)
        style.draw(ax, str(policy), x, rows[column], rows[f"{column}_se"], within)


def _draw_log_pics(ax: Axes, data: pd.DataFrame) -> None:
    """A curve breaks off where no run is wrong."""
    seen = data.assign(pics=data.pics.where(data.pics > 0))
    _draw_policies(ax, seen, "pics", (0, 1))
    low = 0.7 * np.fmin(seen.pics.min(), 0.1)
    ticks = [p for power in range(9) for p in (10.0**-power, 0.3 * 10.0**-power) if p >= low]
    ax.set(yscale="log", ylim=(low, 1), ylabel="PICS")
    ax.set_yticks(ticks, [f"{p:g}" for p in ticks])
    ax.minorticks_off()


def _log_time(ax: Axes) -> None:
    ax.set(xscale="log", xlabel=SPENT)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.minorticks_off()


def _mark_optimum(ax: Axes, share: float) -> None:
    ax.axhline(share, label="rate-optimal share", **_DOTTED)


def four_panels(data: pd.DataFrame, optimal_share: float) -> Figure:
    figure, axes = plt.subplots(2, 2, figsize=(8.5, 6), sharex=True)
    for ax, letter, (column, name) in zip(axes.flat, "abcd", MEASURES.items(), strict=True):
        if column == "pics":
            _draw_log_pics(ax, data)
        else:
            _draw_policies(ax, data, column)
        ax.set(title=f"({letter})", ylabel=name)
    _mark_optimum(axes[0, 1], optimal_share)
    for ax in axes[1]:
        ax.set(xlabel=SPENT, ylim=(0, None))
    style.shared_legend(figure, columns=7)
    return figure


def opening(problem: Normal, shares: Mapping[str, Floats], pics: pd.DataFrame) -> Figure:
    """The example, two ways to divide a budget, and what each is worth."""
    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(9.5, 3.3))
    systems = np.arange(1, len(problem.means) + 1)
    left.errorbar(systems, problem.means, problem.sds, fmt="o", capsize=3)
    left.set(xlabel="system", ylabel="mean output ± one sd", xticks=systems)
    for shift, (label, share) in zip((-0.2, 0.2), shares.items(), strict=True):
        look = style.look(label) | {"marker": ""}
        middle.bar(systems + shift, share, 0.4, color=look["color"])
        right.semilogy(pics.index, pics[label], **look)
    middle.set(xlabel="system", ylabel="share of the budget", xticks=systems)
    right.set(xlabel="budget, $R$", ylabel="chance of a wrong choice")
    style.shared_legend(figure)
    return figure


def overtaking(data: pd.DataFrame) -> Figure:
    """Each rival's PICS less gCEI's, over a run."""
    figure, ax = plt.subplots(figsize=(7.5, 3.6))
    _draw_policies(ax, data, "excess_pics", (-1, 1))
    ax.axhline(0, color=style.look("gCEI")["color"], label="gCEI")
    ax.set(xlabel=SPENT, ylabel="PICS less gCEI's")
    style.shared_legend(figure)
    return figure


def summary(data: pd.DataFrame, optimal_shares: pd.Series) -> Figure:
    """PICS, its excess over gCEI's, and the best system's share at the end of every experiment."""
    names = data.index.unique("configuration")
    figure, axes = plt.subplots(3, len(names), figsize=(10, 7.2), sharex=True)
    for panels, name in zip(axes.T, names, strict=True):
        rows, optimal = data.loc[name], optimal_shares.loc[name]
        for place, (policy, own) in enumerate(rows.groupby("policy", sort=False)):
            x = own.index.get_level_values("k") + 0.5 * (place - 1.5)  # keeps the bars apart
            for ax, column in zip(panels, ("pics", "excess_pics", "best_share"), strict=True):
                within = (-1 if column == "excess_pics" else 0, 1)
                style.draw(ax, str(policy), x, own[column], own[f"{column}_se"], within)
        panels[2].plot(optimal.index, optimal, label="rate-optimal share", **_DOTTED)
        panels[0].set_title(name)
        panels[2].set(xlabel="systems, $k$", xticks=optimal.index)
    labels = "PICS", "PICS less gCEI's", MEASURES["best_share"]
    for row, label in zip(axes, labels, strict=True):
        row[0].set_ylabel(label)
        lows, highs = zip(*(ax.get_ylim() for ax in row[1:]), strict=True)
        plt.setp(row[1:], ylim=(min(lows), max(highs)))
    plt.setp(axes[0], ylim=(0, None))
    style.shared_legend(figure)
    return figure


def limits(data: pd.DataFrame, targets: Mapping[str, float]) -> Figure:
    """The best system's share over a long run, and the values that it might tend to."""
    figure, ax = plt.subplots(figsize=(7.5, 4))
    _draw_policies(ax, data, "best_share")
    for name, share in targets.items():
        ax.axhline(share, **_DOTTED)
        ax.text(1.01, share, name, va="center", transform=ax.get_yaxis_transform())
    ax.set_ylabel(MEASURES["best_share"])
    _log_time(ax)
    style.shared_legend(figure)
    return figure


def tails(data: pd.DataFrame, equal: pd.Series, optimal_share: float) -> Figure:
    """A long run under slippage: PICS beside that of equal shares, and the share close up."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(8.5, 3.8), sharex=True)
    _draw_log_pics(left, data)
    left.plot(equal.index, equal, **style.look("Equal (exact)") | {"marker": ""})
    _draw_policies(right, data.loc[["gCEI", "mCEI"]], "best_share")
    _mark_optimum(right, optimal_share)
    right.set(ylabel=MEASURES["best_share"], ylim=(optimal_share - 0.02, optimal_share + 0.03))
    for ax in (left, right):
        _log_time(ax)
    style.shared_legend(figure)
    return figure


def wide_gaps(data: pd.DataFrame, optimal_share: float) -> Figure:
    """The best system's share over a run, by policy and by the stretch of the gaps."""
    policies, stretches = data.index.unique("policy"), data.index.unique("stretch")
    colours = plt.get_cmap("viridis")(np.linspace(0, 0.8, len(stretches)))
    figure, axes = plt.subplots(1, len(policies), figsize=(8.5, 3.6), sharey=True)
    for ax, policy in zip(axes, policies, strict=True):
        for stretch, colour, marker in zip(stretches, colours, "os^D", strict=True):
            rows = data.loc[stretch].loc[policy]
            look = {"color": colour, "marker": marker, "label": f"gaps × {stretch}"}
            ax.errorbar(rows.index, rows.best_share, 1.96 * rows.best_share_se, **look)
        _mark_optimum(ax, optimal_share)
        ax.set_title(policy)
        _log_time(ax)
    axes[0].set_ylabel(MEASURES["best_share"])
    style.shared_legend(figure)
    return figure
