"""Figures and bookkeeping for the notebook on gCEI."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rslib._core.arrays import Floats, Ints
from rslib._evaluation.problems import Normal
from rslib._evaluation.study import Study
from rslib.policy import Belief

from .. import style

SPENT = "replications spent, $t$"
MEASURES = {
    "pics": "PICS",
    "best_share": "best system's share",
    "gap": "mean optimality gap",
    "gap_sd": "standard deviation of the gap",
}
_DOTTED: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1.2}


def belief(means: Floats, counts: Ints, variances: Floats) -> Belief:
    """What a policy sees after these counts and sample means, with no prior."""
    return Belief(means, variances / counts, variances, counts, 1, np.argsort(-means))


def grid(first: int, last: int) -> Ints:
    """Totals at which to keep a curve: evenly spread, with more where it starts and moves fast."""
    totals = np.append(np.linspace(first, last, 100), np.geomspace(first, last, 40))
    return np.unique(totals.round().astype(np.int64))


def curves(
    studies: Mapping[str, Study], totals: Sequence[int] | Ints | None = None
) -> pd.DataFrame:
    """The four measures with their standard errors, by policy and by replications spent."""
    frames = {}
    for policy, study in studies.items():
        assert (curve := study.curve) is not None
        if totals is None:
            # A very long curve is recorded with gaps, so the grid counts its rows.
            first = int(curve.index[0])
            curve = curve.iloc[grid(first, first + len(curve) - 1) - first]
        else:
            curve = curve.loc[totals]
        curve = curve.rename(columns={"pcs": "pics", "pcs_se": "pics_se"})
        frames[policy] = curve.assign(pics=1 - curve.pics, macroreps=study.macroreps)
    return pd.concat(frames, names=["policy", "t"])


def brief(data: pd.DataFrame, columns: Sequence[str] = tuple(MEASURES)) -> pd.DataFrame:
    """Each estimate as text, with its standard error in brackets."""
    pairs = {name: zip(data[name], data[f"{name}_se"], strict=True) for name in columns}
    text = {name: [f"{x:.3f} ({se:.3f})" for x, se in pair] for name, pair in pairs.items()}
    return pd.DataFrame(text, index=data.index)


def _draw_policies(ax: Axes, data: pd.DataFrame, column: str) -> None:
    for policy, rows in data.groupby("policy", sort=False):
        x = rows.index.get_level_values(-1)
        style.draw(ax, str(policy), x, rows[column], rows[f"{column}_se"])


def _mark_optimum(ax: Axes, share: float) -> None:
    ax.axhline(share, label="rate-optimal share", **_DOTTED)


def four_panels(data: pd.DataFrame, optimal_share: float) -> Figure:
    figure, axes = plt.subplots(2, 2, figsize=(8.5, 6), sharex=True)
    for ax, letter, (column, name) in zip(axes.flat, "abcd", MEASURES.items(), strict=True):
        _draw_policies(ax, data, column)
        ax.set(title=f"({letter})", ylabel=name)
    axes[0, 0].set_yscale("symlog", linthresh=0.01, linscale=0.5)
    axes[0, 0].set_yticks([0, 0.01, 0.1, 1], ["0", "0.01", "0.1", "1"])
    axes[0, 0].set(ylim=(0, 1), ylabel="PICS (log scale above 0.01)")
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


def summary(data: pd.DataFrame, optimal_shares: pd.Series) -> Figure:
    """PICS and the best system's share at the end of every experiment."""
    names = data.index.unique("configuration")
    figure, axes = plt.subplots(2, len(names), figsize=(10, 5.6), sharex=True, sharey="row")
    for (top, bottom), name in zip(axes.T, names, strict=True):
        rows, optimal = data.loc[name], optimal_shares.loc[name]
        for place, (policy, own) in enumerate(rows.groupby("policy", sort=False)):
            x = own.index.get_level_values("k") + 0.5 * (place - 1.5)  # keeps the bars apart
            style.draw(top, str(policy), x, own.pics, own.pics_se)
            style.draw(bottom, str(policy), x, own.best_share, own.best_share_se)
        bottom.plot(optimal.index, optimal, label="rate-optimal share", **_DOTTED)
        top.set_title(name)
        bottom.set(xlabel="systems, $k$", xticks=optimal.index)
    axes[0, 0].set(ylabel="PICS at the end", ylim=(0, None))
    axes[1, 0].set_ylabel("best system's share at the end")
    style.shared_legend(figure)
    return figure


def limits(data: pd.DataFrame, targets: Mapping[str, float]) -> Figure:
    """The best system's share over a long run, and the values that it might tend to."""
    figure, ax = plt.subplots(figsize=(7.5, 4))
    _draw_policies(ax, data, "best_share")
    for name, share in targets.items():
        ax.axhline(share, **_DOTTED)
        ax.text(1.01, share, name, va="center", transform=ax.get_yaxis_transform())
    ax.set(xscale="log", xlabel=SPENT, ylabel=MEASURES["best_share"])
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
        ax.set(xscale="log", xlabel=SPENT, title=policy)
    axes[0].set_ylabel(MEASURES["best_share"])
    style.shared_legend(figure)
    return figure
