"""The pictures of the DSSm notebook."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from rslib._core import looks
from rslib._core.arrays import Floats

from .. import style
from .dssm_curves import Curves

IN_TURN = "OCBAm (two-stage, in turn)"


def one_run(means: Floats, sds: Floats, counts: pd.Series, m: int) -> Figure:
    fig, (left, right) = plt.subplots(1, 2, figsize=(9, 3.3))
    systems, top = counts.index.to_numpy(), means >= np.sort(means)[-m]
    for chosen, colour, label in (top, looks.BLUE, f"best {m}"), (~top, looks.GREY, "the rest"):
        left.errorbar(
            systems[chosen], means[chosen], sds[chosen], fmt="o", color=colour, label=label
        )
        right.bar(systems[chosen], counts[chosen], color=colour)
    right.axhline(counts.mean(), color=looks.BLACK, linestyle="--", label="equal allocation")
    left.set(xlabel="system", xticks=systems, ylabel="true mean ± sd of one observation")
    right.set(xlabel="system", xticks=systems, ylabel="observations taken by DSSm")
    style.shared_legend(fig)
    return fig


def ball(gaps: Floats, factor: Floats, radius: float, draws: Floats) -> Figure:
    """The region gaps + z @ factor > 0 of the plane, and the largest disc about 0 inside it."""
    fig, ax = plt.subplots(figsize=(6, 5.4))
    axis = np.linspace(-4, 4, 401)
    margins = gaps + np.stack(np.meshgrid(axis, axis), axis=-1) @ factor
    ax.contourf(axis, axis, margins.min(axis=-1), [0, np.inf], colors=[looks.SKY], alpha=0.2)
    ax.fill([], [], color=looks.SKY, alpha=0.2, label="correct selection")
    for q, colour in enumerate([looks.GREEN, looks.VERMILION]):
        ax.contour(axis, axis, margins[..., q], [0], colors=[colour])
        ax.plot([], [], color=colour, label=rf"$\mu_{q + 1} = \mu_3$")
    ax.plot(*draws.T, ".", color=looks.GREY, markersize=2, label="posterior draws")
    ax.add_patch(Circle((0, 0), radius, fill=False, color=looks.BLUE, lw=2, label="largest ball"))
    ax.plot(0, 0, "+", color=looks.BLACK, markersize=9)
    ax.set(xlabel="$z_1$", ylabel="$z_2$", xlim=(-4, 4), ylim=(-4, 4), aspect="equal")
    style.shared_legend(fig, 3)
    return fig


def _draw(ax: Axes, curves: Curves, base: pd.DataFrame | None = None) -> None:
    for label, curve in curves.items():
        curve = curve.iloc[:: max(len(curve) // 140, 1)]
        y, se = curve.pcs, curve.pcs_se
        if base is not None:
            y, se = y - base.pcs[y.index], np.hypot(se, base.pcs_se[y.index])
        changes: dict[str, Any] = {"linewidth": 1.1}
        if label == IN_TURN:
            changes |= {"color": looks.GREEN, "marker": "o", "linestyle": "-."}
        style.draw(ax, label, y.index, y, se, **changes)


def pcs_curves(panels: Mapping[str, Curves], ylabel: str, zoom: int = 0) -> Figure:
    """A column for each panel. With `zoom`, a second row enlarges the budgets up to it."""
    rows, columns = 1 + bool(zoom), len(panels)
    size = (9, 6.4) if zoom and columns > 1 else (9.5 if zoom or columns > 1 else 7, 4.2)
    shape = (rows, columns) if columns > 1 else (1, rows)
    fig, axes = plt.subplots(*shape, figsize=size, squeeze=False)
    for column, (title, curves) in zip(axes.reshape(rows, columns).T, panels.items(), strict=True):
        _draw(column[0], curves)
        column[0].set_title(title)
        if zoom:
            _draw(column[1], {label: curve.loc[:zoom] for label, curve in curves.items()})
            column[1].set_title(f"The same, up to {zoom:,} observations")
        for ax in column:
            ax.set(xlabel="budget $T$", ylabel=ylabel)
    style.shared_legend(fig, 3 if any(IN_TURN in curves for curves in panels.values()) else 6)
    return fig


def readings(grid: Mapping[str, Mapping[str, Curves]]) -> Figure:
    """Each policy less DSSm: a row for each experiment, a column for each reading."""
    fig, axes = plt.subplots(len(grid), 3, figsize=(9.5, 7.2), squeeze=False)
    for row, (experiment, panels) in zip(axes, grid.items(), strict=True):
        row[2].sharey(row[1])
        for ax, (reading, curves) in zip(row, panels.items(), strict=True):
            _draw(ax, {name: c for name, c in curves.items() if name != "DSSm"}, curves["DSSm"])
            ax.axhline(0, color=looks.BLUE, label="DSSm")
            ax.set(title=f"Experiment {experiment}: {reading}", xlabel="budget $T$")
        row[0].set_ylabel("IPCS less DSSm's")
    style.shared_legend(fig)
    return fig


def ratios(data: pd.DataFrame) -> Figure:
    problems = data.index.unique("problem")
    fig, axes = plt.subplots(1, len(problems), figsize=(10, 4.2))
    colours = plt.get_cmap("tab10")
    for ax, problem in zip(axes, problems, strict=True):
        for rank, rows in data.loc[problem].groupby("rank"):
            ax.errorbar(
                rows.index.get_level_values("budget"),
                rows.share - rows.optimal,
                1.96 * rows.share_se,
                marker="o",
                markersize=3,
                color=colours(rank - 1),
                label=f"rank {rank}",
            )
            offset = (rows.pairwise - rows.optimal).iloc[0]
            ax.axhline(offset, color=colours(rank - 1), linestyle=":", linewidth=1)
        ax.axhline(0, color=looks.BLACK, linewidth=0.8)
        ax.set(title=problem, xscale="log", xlabel="budget $T$")
    axes[0].set_ylabel("DSSm's mean share less $r_i^*$")
    style.shared_legend(fig, 5)
    return fig
