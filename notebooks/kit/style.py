"""One look for every figure: a colour-blind-safe colour and a marker for each procedure."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.rcsetup import cycler
from numpy.typing import ArrayLike

from rslib._selection.palette import (
    BLACK,
    BLUE,
    CYCLE,
    GREEN,
    GREY,
    INDIGO,
    ORANGE,
    PINK,
    SKY,
    VERMILION,
    WINE,
)

# A label may add a remark in brackets, such as "OCBAm (batch 8)", and keeps the look of its stem.
LOOKS = {
    "DK1": (BLUE, "o", "-"),
    "DK2": (SKY, "D", "-"),
    "DK3": (INDIGO, "o", "-"),
    "KN": (VERMILION, "s", "-"),
    "KN-UNK": (VERMILION, "s", "--"),
    "KN-UNK (leader only)": (ORANGE, "x", ":"),
    "KN++": (WINE, "P", "-"),
    "BIZ": (GREEN, "^", "-"),
    "BIZ-UNK": (GREEN, "^", "--"),
    "BIZ-UNK (largest)": (PINK, "v", "--"),
    "BayesRS": (BLUE, "*", "-"),
    "BayesRS (GreedyOCBA)": (ORANGE, "d", "-"),
    "BayesRS (equal)": (GREY, "X", "-"),
    "BayesRS (marginal)": (PINK, "<", "--"),
    "PLUCK": (GREEN, "h", "-"),
    "Equal": (GREY, "x", "-"),
    "Static": (BLACK, "+", "--"),
    "DSSm": (BLUE, "D", "-"),
    "OCBA": (ORANGE, "o", "-"),
    "OCBAm": (ORANGE, "s", "-"),
    "OCBAm (sequential)": (WINE, "v", "--"),
    "OCBAm (two-stage)": (SKY, "^", ":"),
    "OCBAm+": (GREEN, "P", "-"),
    "OCBAss": (VERMILION, "<", "-"),
    "OCBASS": (PINK, ">", "-"),
    "gCEI": (INDIGO, "p", "-"),
    "mCEI": (SKY, "v", "-"),
    "AOMAP": (GREEN, "d", "-"),
    "TTTS": (VERMILION, "X", "-"),
}


def use_style() -> None:
    settings: Any = {
        "figure.figsize": (7, 4),
        "figure.dpi": 90,
        "figure.constrained_layout.use": True,
        "savefig.dpi": 120,
        "font.size": 10,
        "axes.titlesize": 10,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.prop_cycle": cycler(color=CYCLE),
        "grid.alpha": 0.25,
        "legend.frameon": False,
        "lines.linewidth": 1.5,
        "lines.markersize": 5,
    }
    mpl.rcParams.update(settings)


def look(label: str) -> dict[str, Any]:
    """Keywords for `Axes.plot` that draw a procedure as it is drawn everywhere."""
    color, marker, linestyle = LOOKS.get(label) or LOOKS[label.split(" (")[0]]
    return {"color": color, "marker": marker, "linestyle": linestyle, "label": label}


def draw(ax: Axes, label: str, x: ArrayLike, y: ArrayLike, se: ArrayLike, **changes: Any) -> None:
    """A procedure's estimates with 95% intervals: bars on a few points, a band on a long curve."""
    x, y, half = np.asarray(x), np.asarray(y), 1.96 * np.asarray(se)
    options = look(label) | changes
    if len(x) <= 30:
        ax.plot(x, y, **options)
        ax.errorbar(x, y, half, fmt="none", ecolor=options["color"], elinewidth=1)
    else:
        stagger = 0.02 * (len(ax.lines) % 6)  # so that curves which coincide both show
        options.setdefault("markevery", (stagger, 0.14))
        ax.plot(x, y, **options)
        ax.fill_between(x, y - half, y + half, color=options["color"], alpha=0.18, linewidth=0)


def shared_legend(figure: Any, columns: int = 6) -> None:
    """One legend under all panels, clear of the data."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)
