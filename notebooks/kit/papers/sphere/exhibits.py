"""Each figure and table of the sphere notebook: its numbers in a frame, and its caption."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate, optimize, special, stats

import rslib
from rslib import biz, kn, radii
from rslib._core.arrays import Floats

from ... import show
from ...claims import Estimate
from ...lab import Lab
from . import drawings as draw
from . import levels as estimates
from . import published
from .levels import Levels
from .studies import KNOWN, LARGEST, LEADER, PAIRED_UP_TO, SCENARIOS, Experiments, configuration
from .studies import papers_radii as method_at

_DEGREES = pd.Index(range(361), name="degrees")
_THREE = "δ = 1, σ = 10, α = 0.1"


def _radius(k: int, s: Any) -> Any:
    """In units of the sums, for the illustrations."""
    return 100 * rslib.sphere_radii(k, 0.1).reindex(np.ravel(s)).to_numpy() / np.sqrt((s - 1) / s)


def one_run(lab: Lab, outputs: Floats, result: Any) -> None:
    counts, sums = result.table["count"].to_numpy(), outputs.cumsum(axis=1)
    stages = pd.Index(range(1, counts.max() + 1), name="stage")
    alive = counts[:, None] >= stages.to_numpy()
    s = alive.sum(axis=0)
    distance = np.sqrt(s) * sums[:, : len(stages)].std(axis=0, where=alive)
    trace = pd.DataFrame({"distance": distance, "radius": _radius(len(sums), s)}, stages)
    caption = (
        "One run of DK1 on five systems with means (1, 0, 0, 0, 0) and standard deviation 10. "
        "Each time that the distance meets the radius, the lowest sum is eliminated (a cross)."
    )
    lab.figure("extra-one-run", draw.one_run(sums, trace, counts, result.best), caption, trace)


def contours() -> pd.DataFrame:
    """How far three systems' sums can go, in each direction, before a procedure acts."""

    def biz_reach(ray: Floats, c: float) -> float:
        def room(r: float) -> float:
            q = biz.weights(r * ray, 100, 1)
            return float(min(q.min() - c, 0.9 - q.max()))

        return optimize.brentq(room, 0, 1e4) if room(1e4) < 0 else np.nan

    rays, margin = draw.directions(_DEGREES), 100 * kn.h_squared(0.1, 3, None)
    columns = {
        "KN": margin / np.ptp(rays, axis=1),
        "KN at stage 200": (margin - 200 / 2) / np.ptp(rays, axis=1),
        "BIZ": [biz_reach(ray, biz.threshold(0.1, 3)) for ray in rays],
        "BIZ, stopping alone": [biz_reach(ray, -1) for ray in rays],
        "DK1": _radius(3, 3).item(),
    }
    return pd.DataFrame(columns, _DEGREES)


def figure_1(lab: Lab) -> None:
    caption = (
        f"Figure 1. Elimination contours for three systems ({_THREE}). Arrow i is the direction "
        "of the drift if system i leads the other two by δ. No simulation is used."
    )
    lab.figure("figure-1", draw.contours(reach := contours()), caption, reach)
    show.table(reach.loc[[30, 60, 90]].T)


def figure_2(lab: Lab, inside: Sequence[float], outside: Sequence[float]) -> None:
    places = {"inside: go on sampling": inside}
    places[f"outside: drop system {np.argmin(outside) + 1}"] = outside
    points, circle = pd.DataFrame(places, ["x1", "x2", "x3"]).T, _radius(3, 3).item()
    points = points.assign(distance=np.sqrt(3) * points.std(axis=1, ddof=0)).rename_axis("case")
    caption = (
        "Figure 2. The continuation region of DK1 for three systems is a cylinder, which cuts the "
        f"plane of zero sum in a circle of radius {circle:.0f} ({_THREE}). The two points are "
        "illustrations; no simulation is used."
    )
    lab.figure("figure-2", draw.cylinder(points, circle), caption, points)
    show.table(points)


def figure_3(lab: Lab) -> None:
    rays, eta = draw.directions(_DEGREES), rslib.sphere_radii(3, 0.1)[3]
    density = np.exp(eta * rays[:, 0] / np.sqrt(2 / 3) - radii.log_normaliser(3, eta))
    fatal = rays[:, 0] <= rays.min(axis=1) + 1e-12
    exits = pd.DataFrame({"density": density, "best_is_lowest": fatal}, _DEGREES)
    caption = (
        f"Figure 3. The sphere for three systems ({_THREE}), the arc on which the best system is "
        "eliminated, and the density of the exit point. No simulation is used."
    )
    lab.figure("figure-3", draw.exit_arc(exits, _radius(3, 3).item()), caption, exits)
    print(f"The path leaves by the red arc with chance {np.trapezoid(density[fatal]) / 360:.3f}.")


def exit_law(lab: Lab, u: Floats, s: int, eta: float) -> tuple[Floats, Floats, Floats]:
    """Returns the share of the cosines u in each bin, its standard error, and the lemma's value."""

    def density(u: Floats) -> Any:
        uniform = (1 - u**2) ** ((s - 4) / 2) / special.beta(1 / 2, (s - 2) / 2)
        return uniform * np.exp(eta * u - radii.log_normaliser(s, eta))

    edges, paths = np.linspace(-1, 1, 21), len(u)
    share = np.histogram(u, edges)[0] / paths
    mass = np.array([integrate.quad(density, *edges[j : j + 2])[0] for j in range(20)])
    columns = {"density": share / 0.1, "density_se": np.sqrt(share * (1 - share) / paths) / 0.1}
    bins = pd.DataFrame(columns, pd.Index((edges[1:] - 0.05).round(2), name="u"))
    caption = f"The exit law of Lemma 5 for s = {s} and η = {eta:g}, and {paths:,} simulated paths."
    data = bins.assign(macroreps=paths)
    lab.figure("extra-exit-law", draw.exit_law(bins, density), caption, data)
    return share, np.sqrt(mass * (1 - mass) / paths), mass


def _frame(found: Sequence[Estimate], column: str, index: Any, name: str) -> pd.DataFrame:
    columns = [column, f"{column}_se"]
    return pd.DataFrame(map(astuple, found), pd.Index(index, name=name), columns)


def _kernels(errors: Mapping[int, Floats]) -> pd.DataFrame:
    found = {k: estimates.kernel_density(batches) for k, batches in errors.items()}
    frames = {k: _frame(each, "density", estimates.GRID, "level") for k, each in found.items()}
    return pd.concat(frames, names=["k"])


def _level_note(levels: Levels, errors: Mapping[Any, Floats]) -> str:
    least = float(f"{min(map(estimates.worth, errors.values())):.2g}")
    return (
        f"Slippage, δ = 1, σ = {levels.sigma:g}; {levels.plain:,} plain and {4 * levels.plain:,} "
        "tied runs for each curve. For the error in a third of the levels, the least precise "
        f"curve is worth about {least:,.0f} plain runs; the paper has a million."
    )


def figure_4(levels: Levels, errors: Mapping[int, Floats]) -> None:
    caption = (
        "Figure 4. Kernel estimates, with 95% bands, of the level at which DK1 eliminates the best "
        f"system when all levels have equal targets, for α = 0.1. {_level_note(levels, errors)}"
    )
    kernels = _kernels(errors).assign(macroreps=5 * levels.plain)
    levels.lab.figure("figure-4", draw.level_densities(kernels), caption, kernels)
    totals = {k: batches.sum(axis=1) for k, batches in errors.items()}
    digest = kernels.density.unstack()[[0.1, 0.3, 0.5, 0.7, 0.9]]
    digest["error_rate"] = [total.mean() for total in totals.values()]
    digest["error_rate_se"] = [stats.sem(total) for total in totals.values()]
    show.table(digest, 3)


def figure_5(levels: Levels, errors: Mapping[int, Floats]) -> None:
    found = {k: estimates.jackknife(estimates.beta_fit, batches) for k, batches in errors.items()}
    frames = {k: _frame(each, "fitted", ["A", "B"], "parameter") for k, each in found.items()}
    fits = pd.concat(frames, names=["k"])
    fits = fits.assign(from_table=np.tile(radii.LEVEL_SHAPE, 2), macroreps=5 * levels.plain)
    caption = (
        "Figure 5. Beta laws fitted to the levels of Figure 4, beside the law that the published "
        f"radii imply. {_level_note(levels, errors)}"
    )
    levels.lab.figure("figure-5", draw.beta_laws(_kernels(errors), fits), caption, fits)
    show.table(fits)


def figure_6(levels: Levels, errors: Mapping[float, Floats]) -> None:
    frames, by_third = {}, {}
    for alpha, batches in errors.items():
        ratios = batches / alpha * (last := batches.shape[1])
        frames[alpha] = _frame(
            estimates.jackknife(np.array, ratios), "ratio", range(1, last + 1), "level"
        )
        found = estimates.jackknife(estimates.thirds, batches / alpha * 3)
        by_third[alpha] = _frame(found, "ratio", estimates.THIRDS, "levels")
    data = pd.concat(frames, names=["alpha"]).assign(macroreps=5 * levels.plain)
    caption = (
        f"Figure 6. The error of DK1 at each level over its fair share, for k = {last + 1}, with "
        f"the adjusted targets and 95% bands. {_level_note(levels, errors)}"
    )
    levels.lab.figure("figure-6", draw.level_errors(data), caption, data)
    show.table(pd.concat(by_third, names=["alpha"]), 3)


def table_a1(lab: Lab, ours: pd.Series) -> None:
    table = published.radii().to_frame().assign(ours=ours.round(5))
    table["difference × 1000"] = (1000 * (table.ours - table.published)).round(2)
    table["role"] = np.where(
        table.index.get_level_values("survivors") == 2, "fixed A and B", "test"
    )
    caption = (
        "The radii for α = 0.1, as rebuilt and as published in Table A.1, and their differences. "
        "Each curve is one k; a run follows it from right to left."
    )
    lab.figure("extra-radii", draw.radii(table), caption, table)
    caption = (
        "Table A.1. The radii for α = 0.1, published and rebuilt with the paper's integration. The "
        "nine entries with two survivors fixed the beta parameters A and B; the other 127 are a "
        "test."
    )
    lab.table("table-A.1", table, caption, digits=6, folded=True)


def bisection(lab: Lab, searches: Mapping[int, Sequence[Floats]], roots: pd.Series) -> pd.DataFrame:
    rows = {}
    for s, tries in searches.items():
        found = np.array([medians[-1] for medians in tries])
        rows[s] = {"deterministic": roots[s], "found": found.mean(), "found_se": stats.sem(found)}
        rows[s] |= {"spread": found.std(ddof=1), "published": published.radii()[16, s]}
    data = pd.DataFrame(rows).T.rename_axis("survivors").assign(macroreps=len(found))
    caption = (
        "Probabilistic bisection homes in on the deterministic radii (dotted) for k = 16 and "
        f"α = 0.1. One search is drawn for each s; the table averages {len(found)}."
    )
    first = {s: tries[0] for s, tries in searches.items()}
    lab.figure("extra-bisection", draw.homing(first, roots), caption, data)
    show.table(data.round({"spread": 4}), 5)
    return data


def table_1(done: Experiments) -> None:
    problems = {name: configuration(name, 4, done.delta) for name in SCENARIOS}
    rows = {
        name: [", ".join(f"{value:g}" for value in values) for values in (p.means, p.sds)]
        for name, p in problems.items()
    }
    settings = pd.DataFrame(rows, ["means", "standard deviations"]).T.rename_axis("configuration")
    caption = (
        "Table 1. The six configurations, shown for k = 4. For any k, SC has means (δ, 0, ..., 0), "
        "MDM has means −δi, and INC has standard deviations evenly spaced from 5 to 20."
    )
    done.lab.table("table-1", settings.assign(delta=done.delta, alpha=done.alpha), caption)


def crossing(curve: Mapping[int, Estimate], level: float, rng: np.random.Generator) -> list[float]:
    """The k from which a curve stays below a level, by interpolation, and a 95% interval.

    It is the first k if the curve is never above, and infinite if it ends above.
    """
    x, (y, se) = np.log(list(curve)), np.array([astuple(each) for each in curve.values()]).T

    def last_crossing(y: Floats) -> float:
        j = int(max(np.flatnonzero(y >= level), default=-1))
        if j in (-1, len(y) - 1):
            return float(np.exp(x[0])) if j < 0 else np.inf
        return float(np.exp(np.interp(level, y[[j + 1, j]], x[[j + 1, j]])))

    redrawn = sorted(map(last_crossing, rng.normal(y, se, (1000, len(y)))))
    return [last_crossing(y), redrawn[25], redrawn[-26]]


def _from_where(
    done: Experiments, what: str, curve: Callable[[int], Estimate], ks: Any, level: float
) -> str:
    """A sentence for a caption; none unless the curve is shown to end below the level."""
    found = crossing({k: curve(k) for k in ks}, level, done.lab.rng("crossing"))
    if np.isinf(found).any():
        return ""
    at, low, high = (f"{float(f'{k:.2g}'):,.0f}" for k in found)
    first = f"{ks[0]:,}"
    since = f"k = {first} or before" if at == first else f"k ≈ {at}"
    interval = f"at most {high}" if low == first else f"{low} to {high}"
    return f" {what} from {since} on (95% interval: {interval})."


def _effort(done: Experiments, data: pd.DataFrame) -> str:
    """The settings and the runs behind a figure."""
    k, tied = data.index.get_level_values("k"), data.tied_macroreps > 0

    def span(counts: pd.Series) -> str:
        return " to ".join(f"{n:,}" for n in sorted({counts.min(), counts.max()}))

    kinds = {
        "{} paired runs up to k = " + str(min(PAIRED_UP_TO, k.max())): k <= PAIRED_UP_TO,
        "{} plain runs weighed with {} tied ones, under slippage from k = 32": tied,
        "{} plain runs " + ("elsewhere" if tied.any() else "beyond"): (k > PAIRED_UP_TO) & ~tied,
    }
    runs = [
        words.format(span(data.macroreps[rows]), span(data.tied_macroreps[rows]))
        for words, rows in kinds.items()
        if rows.any()
    ]
    estimating = set(data.index.unique("procedure")) != set(KNOWN)
    first_stage = f", first stage {done.n0}" * estimating
    rootless = [str(size) for size in k.unique() if method_at(size, done.alpha) == "exact"]
    fallback = (
        f" The paper's radii have no root at k = {', '.join(rootless)}: the exact ones stand in."
    )
    return (
        f"δ = {done.delta:g}, α = {done.alpha:g}{first_stage}. "
        f"A point has {'; '.join(runs)}.{fallback if rootless else ''}"
    )


def _precision(data: pd.DataFrame) -> str:
    sphere = data.index.get_level_values("procedure").str.startswith("DK")
    return (
        f" The standard error of a PCS is at most {data.pcs_se[sphere].max():.4f} for the sphere "
        f"and {data.pcs_se[~sphere].max():.4f} for a rival."
    )


def _digest(data: pd.DataFrame) -> None:
    """A figure's numbers at every other power of two, and at its largest k."""
    k = data.index.get_level_values("k")
    rows = data[k.isin([4**j for j in range(1, 9)]) | (k == k.max())]
    rows = rows[["per_system", "per_system_se", "pcs", "pcs_se"]]
    show.table(rows.rename(columns=lambda name: name.replace("per", "cost_per")), folded=True)


_TITLES = {
    7: "DK1, KN and BIZ with a known common variance",
    8: "DK2 and its rivals with an unknown common variance",
    9: "DK3 and its rivals with an unknown common variance",
    10: "Unknown and unequal variances under slippage",
    11: "Unknown and unequal variances with falling means",
}


def performance(done: Experiments, number: int, names: list[str], labels: list[str]) -> None:
    """One of Figures 7 to 11. The sphere procedure is the first of the labels."""
    data, ours = done.measure(names, labels, done.sizes), labels[0]
    data[["ratio", "ratio_se"]] = [
        (np.nan, np.nan) if label == ours else astuple(done.ratio(name, ours, label, k))
        for name, label, k in data.index
    ]
    caption = (
        f"Figure {number}. {_TITLES[number]}: observations per system, their ratios and PCS, with "
        f"95% intervals. {ours} has the paper's radii. {_effort(done, data)}{_precision(data)}"
    )
    if number in (8, 9):
        what = f"Under slippage {ours} is cheaper than {LARGEST}"
        caption += _from_where(
            done, what, lambda k: done.ratio(names[0], ours, LARGEST, k), done.sizes, 1
        )
    done.lab.figure(f"figure-{number}", draw.performance(data, done.alpha), caption, data)
    _digest(data)


def three_radii(done: Experiments) -> None:
    ks = [k for k in done.sizes if k > PAIRED_UP_TO] or done.sizes[-1:]
    labels = [stem + how for stem in ("DK1", "DK3") for how in (" (gumbel)", "", " (exact)")]
    data = done.measure(["SC-Equal"], labels, ks)
    caption = f"The three kinds of radii under SC-Equal, with 95% intervals. {_effort(done, data)}"
    for label in labels:
        what = f"{label if '(' in label else label + ' (paper)'} is below 1 − α"
        curve = {k: done.points["SC-Equal", label, k].pcs for k in ks}
        caption += _from_where(done, what, curve.__getitem__, ks, 1 - done.alpha)
    data = data.rename(index={"DK1": "DK1 (paper)", "DK3": "DK3 (paper)"})
    done.lab.figure("extra-three-radii", draw.three_radii(data, done.alpha), caption, data)
    _digest(data.droplevel("configuration"))


def against_frazier(done: Experiments, rival: str) -> None:
    """Two readings of "KN" or of "BIZ", beside the results that are stored with Frazier's code."""
    stored, is_kn = published.stored(rival), rival == "KN"
    labels = ["DK3", "KN-UNK", LEADER] if is_kn else ["BIZ-UNK", LARGEST]
    ks = done.ends if is_kn else [k for k in done.sizes if k & (k - 1) == 0]
    data = done.measure(list(stored.index.unique("configuration")), labels, ks)
    caption = (
        f"Two readings of {rival}-UNK, with 95% intervals, against Frazier's stored results for "
        f"δ = 1, α = 0.1 and a first stage of 30. Ours have {_effort(done, data)}"
    )
    picture = draw.baselines(data, stored, f"Frazier's stored {rival}-UNK")
    done.lab.figure("extra-leader-only" if is_kn else "extra-pacing", picture, caption, data)
    costs = pd.Series(list(map(show.with_error, data.per_system, data.per_system_se)), data.index)
    digest = costs.unstack("procedure")[labels]
    show.table(digest.assign(Frazier=stored.per_system).query(f"k in {done.ends}").round(1))
