"""Drawing for the sphere notebook. The numbers are worked out there."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from scipy import stats

from rslib._core.arrays import Floats
from rslib._core.looks import BLACK, BLUE, CYCLE, GREY, ORANGE, VERMILION

from ... import style

# Rows: an orthonormal basis of the plane x_1 + x_2 + x_3 = 0, with system 1's axis pointing up.
PLANE = np.array([[0, -1, 1] / np.sqrt(2), [2, -1, -1] / np.sqrt(6)])
SMALL = 68  # dots per inch of large figures on screen, which keeps the stored notebook light
LEVEL = "standardised level at which the best system fell"


def directions(degrees: Any) -> Floats:
    """Unit vectors of that plane, in the coordinates of the three systems."""
    angle = np.radians(degrees)
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1) @ PLANE


def one_run(sums: Floats, trace: pd.DataFrame, counts: Sequence[int], winner: int) -> Figure:
    fig, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), sharex=True)
    for i, n in enumerate(counts):
        left.plot(np.arange(1, n + 1), sums[i, :n], color=CYCLE[i], label=f"system {i + 1}")
        left.plot(n, sums[i, n - 1], "o" if i == winner else "X", color=CYCLE[i], ms=9)
    right.plot(trace.index, trace.distance, color=BLACK, lw=1, label="distance")
    right.step(trace.index, trace.radius, color=GREY, ls="--", where="pre", label="radius")
    left.set(xlabel="stage $n$", ylabel="sum of observations $x_i$")
    right.set(xlabel="stage $n$", ylabel="survivors' distance from a tie", ylim=(0, None))
    style.shared_legend(fig, 4)
    return fig


def _plane(ax: Any, reach: float, arrows: int = 3) -> None:
    """The plane seen from above, with the drift that each system would give if it were best."""
    for i, axis in enumerate(PLANE.T[:arrows] * np.sqrt(1.5)):
        arrow = {"arrowstyle": "->", "color": GREY}
        ax.annotate("", 0.3 * reach * axis, (0, 0), arrowprops=arrow)
        ax.text(*(0.37 * reach * axis), i + 1, ha="center", va="center", color=GREY)
    ax.set(aspect="equal", xlim=(-reach, reach), ylim=(-reach, reach))
    ax.set_xlabel(r"$(x_3 - x_2)/\sqrt{2}$")


def contours(reach: pd.DataFrame) -> Figure:
    fig, axes = plt.subplots(1, 3, figsize=(9.5, 3.8), dpi=SMALL, sharey=True)
    limit = 1.1 * reach[["KN", "BIZ", "DK1"]].to_numpy().max()
    others = {"KN": "KN at stage 200", "BIZ": "BIZ, stopping alone"}
    flat = directions(reach.index.to_numpy()) @ PLANE.T
    for ax, letter, label in zip(axes, "abc", ["KN", "BIZ", "DK1"], strict=True):
        color = style.look(label)["color"]
        ax.fill(*(flat.T * reach[label].to_numpy()), color=color, alpha=0.12)
        ax.plot(*(flat.T * reach[label].to_numpy()), color=color, label=label)
        if other := others.get(label):
            ax.plot(*(flat.T * reach[other].to_numpy()), ":", color=color, label=other)
        _plane(ax, limit)
        ax.set_title(f"({letter}) {label}")
    axes[0].set_ylabel(r"$(2x_1 - x_2 - x_3)/\sqrt{6}$")
    style.shared_legend(fig)
    return fig


def _space(ax: Any, radius: float) -> Floats:
    """Draw the plane and its circle in three dimensions, and return the circle."""
    circle = radius * directions(np.linspace(0, 360, 61))
    corners = 1.5 * radius * np.array([[[-1, -1], [-1, 1]], [[1, -1], [1, 1]]]) @ PLANE
    ax.plot_surface(*corners.T, color=GREY, alpha=0.12, shade=False)
    ax.plot(*circle.T, color=BLUE, label="sphere")
    span, ticks = (-1.7 * radius, 1.7 * radius), [-200, 200]
    ax.set(xlabel="$x_1$", ylabel="$x_2$", zlabel="$x_3$", xticks=ticks, yticks=ticks, zticks=ticks)
    ax.set(xlim=span, ylim=span, zlim=span)
    ax.set_box_aspect((1, 1, 1), zoom=0.85)
    ax.view_init(elev=18, azim=-12)
    return circle


def cylinder(points: pd.DataFrame, radius: float) -> Figure:
    fig, axes = plt.subplots(1, 2, figsize=(9, 4.4), dpi=SMALL, subplot_kw={"projection": "3d"})
    for ax, letter, (name, row) in zip(axes, "ab", points.iterrows(), strict=True):
        circle, x = _space(ax, radius), row[["x1", "x2", "x3"]].to_numpy(float)
        wall = np.stack([circle - 0.8 * radius, circle + 0.8 * radius])
        ax.plot_surface(*wall.T, color=BLUE, alpha=0.16, shade=False, linewidth=0)
        ax.plot(*np.outer([1, 1, 1], [-radius, radius]), ":", color=GREY, label="all tied")
        ax.plot(*np.stack([x, x - x.mean()]).T, color=BLACK, lw=1)
        ax.plot(*x, "o", color=BLACK, label="sums $x$")
        ax.plot(*(x - x.mean()), "s", color=VERMILION, label=r"projection $x - \bar x$")
        ax.set_title(f"({letter}) {name}")
    style.shared_legend(fig)
    return fig


def exit_arc(exits: pd.DataFrame, radius: float) -> Figure:
    fig = plt.figure(figsize=(10, 3.9), dpi=SMALL)
    space: Any = fig.add_subplot(131, projection="3d")
    flat, law = fig.add_subplot(132), fig.add_subplot(133)
    degrees, fatal = exits.index.to_numpy(), exits.best_is_lowest.to_numpy()
    points = radius * directions(degrees)
    _space(space, radius)
    space.plot(*points[fatal].T, color=VERMILION, lw=3, label="system 1 is the lowest")
    space.set_title("(a) the plane and the sphere")
    flat.plot(*(PLANE @ points.T), color=BLUE)
    flat.plot(*(PLANE @ points[fatal].T), color=VERMILION, lw=3)
    for angle, text in ((210, "$x_1 = x_3$"), (330, "$x_1 = x_2$")):
        end = 1.3 * radius * PLANE @ directions(angle)
        flat.plot([0, end[0]], [0, end[1]], "--", color=BLACK, lw=1)
        flat.text(end[0], 1.1 * end[1], text, ha="center", va="top")
    _plane(flat, 1.45 * radius, arrows=1)
    flat.set(title="(b) seen from above", ylabel=r"$(2x_1 - x_2 - x_3)/\sqrt{6}$")
    law.plot(degrees, exits.density, color=BLUE)
    law.fill_between(degrees[fatal], exits.density[fatal], color=VERMILION)
    law.set(xlabel="angle in (b), degrees", ylabel="density against the uniform law")
    law.set(title="(c) where the path leaves", xticks=range(0, 361, 90), ylim=(0, None))
    style.shared_legend(fig)
    return fig


def exit_law(bins: pd.DataFrame, density: Callable[[Floats], Floats]) -> Figure:
    fig, ax = plt.subplots(figsize=(6, 3.2))
    u = np.linspace(-1, 1, 200)
    ax.plot(u, density(u), color=BLUE, label="Lemma 5")
    ax.errorbar(bins.index, bins.density, 1.96 * bins.density_se, fmt=".k", label="simulated paths")
    ax.set(xlabel="$u$: cosine of the angle between exit and drift", ylabel="density")
    ax.legend()
    return fig


def radii(table: pd.DataFrame) -> Figure:
    fig, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), sharex=True)
    for k, column in table.groupby("k"):
        s = column.index.get_level_values("survivors")
        left.plot(s, column.ours, color=BLUE, lw=1, label="ours")
        left.plot(s, column.published, ".", color=BLACK, ms=3, label="published")
        if k in (3, 8, 16, 32, 64):
            corner = (s[0], column.ours.iloc[0])
            left.annotate(f"$k$ = {k}", corner, (6, -12), textcoords="offset points", ha="center")
    for used, marker, color in ((False, ".", GREY), (True, "D", ORANGE)):
        rows = table[(table.role != "test") == used]
        s, label = rows.index.get_level_values("survivors"), "fixed A and B" if used else "test"
        right.plot(s, rows.ours - rows.published, marker, color=color, label=label)
    ticks = [2, 4, 8, 16, 32, 64]
    left.set(xscale="log", xlabel="survivors $s$", ylabel=r"radius $\eta_s$", ylim=(1, None))
    left.set_xticks(ticks, map(str, ticks))
    left.minorticks_off()
    right.set(xlabel="survivors $s$", ylabel="ours less published")
    style.shared_legend(fig)
    return fig


def homing(medians: Mapping[int, Floats], roots: pd.Series) -> Figure:
    fig, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), sharex=True)
    for color, (s, path) in zip(CYCLE, medians.items(), strict=False):
        left.plot(path, color=color, label=f"$s$ = {s}")
        left.axhline(roots[s], color=color, lw=0.8, ls=":")
        right.semilogy(np.abs(path - roots[s]), color=color)
    left.set(xlabel="step", ylabel="posterior median")
    right.set(xlabel="step", ylabel="distance from the radius")
    style.shared_legend(fig, 7)
    return fig


def _band(ax: Any, curve: pd.DataFrame, color: str) -> None:
    half = 1.96 * curve.density_se
    ax.plot(curve.index, curve.density, color=color, label="kernel estimate")
    ax.fill_between(curve.index, curve.density - half, curve.density + half, color=color, alpha=0.2)


def level_densities(kernels: pd.DataFrame, fits: pd.DataFrame | None, shape: Any = None) -> Figure:
    """Kernel estimates for each k; or, with fits, those and the beta laws for each fitted k."""
    sizes = (kernels if fits is None else fits).index.unique("k")
    rows, t = len(sizes) // 2, np.linspace(0, 1, 401)
    fig, axes = plt.subplots(rows, 2, figsize=(9, 1.2 + 2.1 * rows), sharex=True, sharey=True)
    for ax, k in zip(axes.flat, sizes, strict=True):
        _band(ax, kernels.loc[k], BLUE if fits is None else GREY)
        if fits is not None:
            ax.plot(t, stats.beta.pdf(t, *fits.loc[k].fitted), color=BLUE, label="our beta fit")
            label = "beta law recovered from Table A.1"
            ax.plot(t, stats.beta.pdf(t, *shape), "--", color=ORANGE, label=label)
        ax.set(title=f"$k$ = {k}", xlabel=LEVEL, ylabel="density")
        ax.label_outer()
    axes.flat[0].set_ylim(bottom=0)
    if fits is not None:
        style.shared_legend(fig)
    return fig


def level_errors(errors: pd.DataFrame, thirds: pd.DataFrame) -> Figure:
    fig, axes = plt.subplots(1, 2, figsize=(9, 3.3), sharey=True)
    pooled = thirds.to_numpy().reshape(2, 3, 2)
    for ax, alpha, three in zip(axes, errors.index.unique("alpha"), pooled, strict=True):
        rows = errors.loc[alpha]
        half = 1.96 * rows.ratio_se
        ax.errorbar(rows.index, rows.ratio, half, fmt=".", color=BLUE, lw=0.5, label="one level")
        for levels, (ratio, se) in zip(np.array_split(rows.index, 3), three, strict=True):
            band = (levels, ratio - 1.96 * se, ratio + 1.96 * se)
            ax.fill_between(*band, color=ORANGE, alpha=0.5, lw=0, label="a third of the levels")
        ax.axhline(1, color=BLACK, lw=0.8)
        ax.set(title=rf"$\alpha$ = {alpha}", xlabel=r"level $\ell$")
    axes[0].set(ylabel=r"level error over $\alpha/(k-1)$", ylim=(0, None))
    style.shared_legend(fig)
    return fig


def _against_k(ax: Any, sizes: Any) -> None:
    ticks = [k for k in sizes if k & (k - 1) == 0]
    ticks = ticks[:: 1 + len(ticks) // 9]
    ax.set_xscale("log")
    ax.set_xticks(ticks, map(str, ticks))
    ax.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    ax.set_xlabel("systems $k$")


def performance(data: pd.DataFrame, alpha: float) -> Figure:
    """Cost above and PCS below, with a column for each configuration."""
    fig, axes = plt.subplots(2, 2, figsize=(9, 6), dpi=SMALL)
    for (cost, pcs), name in zip(axes.T, data.index.unique("configuration"), strict=True):
        for label, rows in data.xs(name).groupby("procedure", sort=False):
            k = rows.index.get_level_values("k")
            style.draw(cost, label, k, rows.per_system, rows.per_system_se)
            style.draw(pcs, label, k, rows.pcs, rows.pcs_se)
        pcs.axhline(1 - alpha, color=BLACK, lw=0.8, ls=":", label=r"$1 - \alpha$")
        cost.set(title=name, ylabel="observations per system")
        if name.startswith("MDM") and data.index.unique("k").max() > 64:
            cost.set_yscale("log")  # or the curves would all lie on the axis
            cost.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            cost.yaxis.set_major_formatter("{x:g}")
            cost.yaxis.set_minor_formatter("")
        else:
            cost.set_ylim(bottom=0)
        pcs.set(ylabel="PCS", ylim=(None, min(pcs.get_ylim()[1], 1.005)))
        for ax in (cost, pcs):
            _against_k(ax, data.index.unique("k"))
    style.shared_legend(fig)
    return fig


def digest(data: pd.DataFrame) -> pd.DataFrame:
    """A figure's numbers at every other power of two, and at its largest k."""
    k = data.index.get_level_values("k")
    rows = data[k.isin([4**j for j in range(1, 9)]) | (k == k.max())]
    cells = [f"{r.per_system:.1f} ± {r.per_system_se:.1f} ({r.pcs:.3f})" for r in rows.itertuples()]
    return pd.Series(cells, rows.index).unstack("procedure")[data.index.unique("procedure")]


def baselines(data: pd.DataFrame, stored: pd.DataFrame) -> Figure:
    fig, axes = plt.subplots(1, 2, figsize=(9, 3.7), sharey=True)
    for ax, name in zip(axes, data.index.unique("configuration"), strict=True):
        theirs = stored.loc[name]
        ax.plot(theirs.index, theirs.per_system, color=GREY, lw=1, label="Frazier's stored KN-UNK")
        for label, rows in data.xs(name).groupby("procedure", sort=False):
            k = rows.index.get_level_values("k")
            style.draw(ax, label, k, rows.per_system, rows.per_system_se, linestyle="none", ms=7)
        ax.set_title(name)
        _against_k(ax, sorted({*theirs.index, *data.index.unique("k")}))
    axes[0].set(ylabel="observations per system", ylim=(0, None))
    style.shared_legend(fig)
    return fig
