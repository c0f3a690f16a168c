# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Selecting the best by leaving a sphere
#
# You have $k$ simulated systems and want the one with the largest mean. Differences below $\delta$
# do not matter to you. But if one system leads all others by $\delta$, you want to find it with
# probability $1-\alpha$. How few observations will do?
#
# The classic answer, KN, compares systems in pairs and splits $\alpha$ among the pairs. That is
# safe, and ever more wasteful as $k$ grows. Dieker and Kim ask one question of all the systems at
# once: *how far are they from a tie?* When that distance passes a radius, the system in last
# place goes. The art is in the radii.
#
# > A. B. Dieker and S.-H. Kim, "Efficient Fully Sequential Indifference-Zone Procedures Using
# > Properties of Multidimensional Brownian Motion Exiting a Sphere", arXiv 2104.08784.
#
# We derive their procedures, rebuild their table of radii, redraw their figures and test their
# claims. Our copy of the paper has its text and Table A.1, but neither its images nor its
# formulas. **The formulas here are a reconstruction**, which the table confirms, and our figures
# are compared with what the text says. The stored run is a quick one: see the
# [figures](../figures/README.md#sphere) and [verdicts](../figures/verdicts.md#sphere) at the
# paper's scale.

# %%
from dataclasses import astuple
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy import integrate, optimize, special, stats

import rslib
from rslib import kn, radii, sphere
from rslib_kit import claims, show
from rslib_kit.claims import Estimate
from rslib_kit.kinds import (
    Count,
    Names,
    Positive,
    Probability,
    Repeats,
    SystemCount,
    Text,
    Whole,
)
from rslib_kit.lab import Case, Lab
from rslib_kit.papers.sphere import drawings as draw
from rslib_kit.papers.sphere import published
from rslib_kit.papers.sphere.leader import LeaderOnly

# %% tags=["parameters"]
macroreps: Repeats = 500  # runs behind each estimate; the paper has 10,000
max_k: SystemCount = 64  # Figures 7 to 11 take k = 2, ..., 8, 16, 32, ... up to this
cap: Whole = 2_560_000  # they use at most cap / k runs; 0 lifts the cap
level_macroreps: Count = 4000  # runs behind Figures 4 to 6; the paper has a million
level_sigma: Positive = 5.0  # their standard deviation, for delta = 1; the cost goes as its square
delta: Positive = 1.0  # the smallest difference worth detecting
alpha: Probability = 0.1  # the error probability aimed at
n0: Repeats = 30  # first-stage observations, where variances are estimated
k: SystemCount = 20  # systems in your own experiment
scenario: Text = "SC-Equal"  # its means and variances: a row of Table 1
seed: Whole = 1
figures: Names = []  # which parts to run; all if empty
output: Text = ""  # folder for figures and tables; results/sphere if empty
cache: Text = ""  # folder that keeps finished studies; none if empty
scheduler: Text = ""  # address of a Dask scheduler; local threads if empty
workers: Whole = 0  # threads; one for each core if 0

# %%
parts = ["derivations", "tables", "bisection", *map(str, range(1, 12)), "baselines", "own"]
lab = Lab("sphere", globals(), parts=parts)

SCENARIOS = ["SC-Equal", "MDM-Equal", "SC-INC", "SC-DEC", "MDM-INC", "MDM-DEC"]
if scenario not in SCENARIOS:
    raise ValueError(f"scenario must be one of {', '.join(SCENARIOS)}, not {scenario!r}")
if 0 < cap < 2 * max_k:
    raise ValueError(f"cap must be 0, or at least 2 * max_k = {2 * max_k}, not {cap}")
if level_macroreps < 500:
    raise ValueError(f"level_macroreps must be at least 500, not {level_macroreps}")
if level_sigma < 1:
    raise ValueError(f"level_sigma must be at least 1, not {level_sigma}")

# %% [markdown]
# ## 1. The procedure in a dozen lines
#
# Observations of system $i$ are independent and normal, with mean $\mu_i$ and, for now, a known
# common variance $\sigma^2$. Each stage takes one observation of every survivor.
#
# | symbol | meaning |
# |---|---|
# | $s$, $\ell = k-s+1$ | survivors, and the *level*: the $\ell$-th elimination is next |
# | $x_i$, $W_i = x_i/n$ | the sum and the mean of system $i$'s $n$ observations |
# | $\bar x$, $\bar W$ | their averages over the survivors |
# | $\eta_s$, $\delta_s = \delta\sqrt{(s-1)/s}$ | the radius, and $\delta$ rescaled |
# | PCS | the probability of correct selection |
#
# The procedure DK1 drops the survivor with the smallest sum, and tests again, for as long as
#
# $$ \lVert x - \bar x \rVert \;\ge\; \sigma^2 \eta_s / \delta_s . \tag{a} $$
#
# It stops when one system is left. (Our equations have letters, and the paper's keep their
# numbers.) Here it is in plain NumPy, on five systems of which the first leads by $\delta$.


# %%
def dk1(sums, eta, delta, sigma):
    """Run DK1 on sums[i, n - 1]. Returns the winner, the sample sizes and a trace."""
    alive, counts, trace = list(range(len(sums))), [0] * len(sums), {}
    for n, x in enumerate(sums.T, start=1):
        while (s := len(alive)) > 1:
            distance = np.linalg.norm(x[alive] - x[alive].mean())
            radius = sigma**2 * eta[s] / (delta * np.sqrt((s - 1) / s))
            trace.setdefault(n, {"distance": distance, "radius": radius})
            if distance < radius:
                break
            counts[alive.pop(x[alive].argmin())] = n
        else:
            counts[alive[0]] = n
            return alive[0], counts, pd.DataFrame(trace).T.rename_axis("stage")


def agree(estimate, se, exact):
    """A Monte Carlo check, wide enough to hold for any seed."""
    assert np.all(np.abs(estimate - exact) <= 4.5 * se)


if lab.wants("derivations"):
    outputs = lab.rng("example").normal(np.eye(5, 1), 10, size=(5, 20_000))
    sums = outputs.cumsum(axis=1)
    winner, counts, trace = dk1(sums, rslib.sphere_radii(5, 0.1), delta=1, sigma=10)

    # The library's compiled rule must make the same decisions from the same numbers.
    streams, procedure = list(map(iter, outputs)), rslib.DK1(delta=1, alpha=0.1, variance=100)
    result = rslib.select(lambda i, rng: next(streams[i]), range(5), procedure, goal="max", rng=1)
    assert (result.best, result.table["count"].tolist()) == (winner, counts)

    caption = (
        "One run of DK1 on five systems with means (1, 0, 0, 0, 0) and standard deviation 10. "
        "Each time that the distance meets the radius, the lowest sum is eliminated (a cross)."
    )
    lab.figure("extra-one-run", draw.one_run(sums, trace, counts, winner), caption, trace)
    print(f"System {winner + 1} wins. Observations of each system: {counts}")

# %% [markdown]
# ## 2. Why a sphere?
#
# Adding a constant to every sum should change no decision. So with three systems all that matters
# is a point in the plane $x_1+x_2+x_3=0$. It starts at the origin and wanders, with a drift
# towards the best system's axis. A procedure is a contour in this plane: cross it, and a system
# goes. Figure 1 draws three.
#
# - **KN** (Kim and Nelson) drops a system that trails another by $h^2\sigma^2/\delta - n\delta/2$,
#   where $h^2 = 2\ln\frac{k-1}{2\alpha}$. This is a shrinking hexagon. Its chance of error is only
#   bounded, by adding over the pairs.
# - **BIZ** (Frazier) keeps weights $q_i \propto \exp(\delta x_i/\sigma^2)$. It drops a system whose
#   weight falls to $c = 1-(1-\alpha)^{1/(k-1)}$, and stops when a weight reaches $P$. At first
#   $P=1-\alpha$, and each dropped weight $q$ raises it to $P/(1-q)$.
# - **DK1** uses a circle, for which the law of the exit point is known exactly.

# %%
circle = 100 * rslib.sphere_radii(3, 0.1)[3] / np.sqrt(2 / 3)  # (a), for sigma = 10 and delta = 1


def biz_reach(direction, c):
    """How far the sums can go in this direction before BIZ eliminates or stops."""

    def room(r):
        q = special.softmax(r * direction / 100)
        return min(q.min() - c, 0.9 - q.max())

    return optimize.brentq(room, 0, 1e4) if room(1e4) < 0 else np.nan


if lab.wants("1"):
    degrees = pd.Index(range(361), name="degrees")
    rays, margin = draw.directions(degrees), 100 * 2 * np.log(2 / 0.2)
    columns = {
        "KN": margin / np.ptp(rays, axis=1),
        "KN at stage 200": (margin - 200 / 2) / np.ptp(rays, axis=1),
        "BIZ": [biz_reach(ray, c=1 - np.sqrt(0.9)) for ray in rays],
        "BIZ, stopping alone": [biz_reach(ray, c=-1) for ray in rays],
        "DK1": circle,
    }
    reach = pd.DataFrame(columns, degrees)
    caption = (
        "Figure 1. Elimination contours for three systems, with δ = 1, σ = 10 and α = 0.1. Arrow i "
        "is the direction of the drift if system i leads the other two by δ. No simulation is used."
    )
    lab.figure("figure-1", draw.contours(reach), caption, reach)
    show.table(reach.loc[[30, 60, 90]].T)

# %% [markdown]
# The table gives each contour's distance from the origin. At 90 degrees we look along a drift, and
# at 30 degrees straight away from one, where BIZ's stopping boundary is never met.
#
# ### The statistic is a squared distance (Lemma 1 and Corollary 1)
#
# The paper starts from the differences $Vx = (x_1-x_s,\dots,x_{s-1}-x_s)$. One stage adds
# $V\Gamma V^\top$ to their covariance, where $\Gamma = \operatorname{diag}(\sigma_i^2)$. The
# natural measure of their size is
#
# $$ S(x) = (Vx)^\top (V\Gamma V^\top)^{-1} (Vx). \tag{1} $$
#
# This seems to single out system $s$, but it does not. $V$ sends constant vectors to zero,
# so we may subtract from $x$ its precision-weighted average $\tilde x$ (Lemma 1). What is left has
# $\sum_i (x_i - \tilde x)/\sigma_i^2 = 0$, so it equals $\Gamma V^\top y$ for some $y$. Then
# $S = y^\top V\Gamma V^\top y = \sum_i (x_i-\tilde x)^2/\sigma_i^2$. With equal variances
# (Corollary 1),
#
# $$ \sigma^2 S(x) = \lVert x-\bar x\rVert^2 = \frac1s \sum_{i<l} (x_i-x_l)^2 . \tag{b} $$
#
# ### No subset need be tested (Lemma 2)
#
# Could a few of the survivors be further from a tie than all of them? No. Removing system $j$
# lowers (b) by $\frac{s}{s-1}(x_j-\bar x)^2$, so the full set has the largest statistic.


# %%
def statistic(x, variances):
    """Equation (1), as written."""
    V = np.column_stack([np.eye(len(x) - 1), -np.ones(len(x) - 1)])
    return V @ x @ np.linalg.solve(V @ np.diag(variances) @ V.T, V @ x)


if lab.wants("derivations"):
    rng = lab.rng("lemmas 1 and 2")
    subsets = [list(some) for size in range(2, 6) for some in combinations(range(6), size)]
    for _ in range(20):
        x, variances, ones = rng.normal(0, 5, 6), rng.uniform(1, 9, 6), np.ones(6)
        centred = x - np.average(x, weights=1 / variances)
        assert np.isclose(statistic(x, variances), np.sum(centred**2 / variances))
        S = statistic(x, ones)
        assert np.isclose(S, np.sum((x - x.mean()) ** 2))
        assert np.isclose(S, sum((a - b) ** 2 for a, b in combinations(x, 2)) / 6)
        assert np.isclose(S - statistic(x[1:], ones[1:]), 6 / 5 * (x[0] - x.mean()) ** 2)
        assert all(statistic(x[some], ones[some]) <= S for some in subsets)
    print(f"Lemmas 1 and 2 and Corollary 1 hold at 20 random points, with {len(subsets)} subsets.")

# %% [markdown]
# So sampling goes on while $x$ is inside an endless cylinder around the line of ties; that is,
# while its projection is inside a sphere.

# %%
if lab.wants("2"):
    places = {"inside: go on sampling": [260, 130, 150], "outside: drop system 2": [330, -90, 330]}
    points = pd.DataFrame(places, ["x1", "x2", "x3"]).T.rename_axis("case")
    points["distance"] = np.linalg.norm(points.sub(points.mean(axis=1), axis=0), axis=1)
    caption = (
        "Figure 2. The continuation region of DK1 for three systems is a cylinder, which cuts the "
        f"plane of zero sum in a circle of radius {circle:.0f} (δ = 1, σ = 10, α = 0.1). The two "
        "points are illustrations; no simulation is used."
    )
    lab.figure("figure-2", draw.cylinder(points, circle), caption, points)
    show.table(points)

# %% [markdown]
# Dividing (a) by $n$ states it in means, with $\lambda = \sigma^2/n$ the variance of a mean:
#
# $$ \sum_i (W_i - \bar W)^2 \;\ge\; (\lambda\,\eta_s/\delta_s)^2 . \tag{c} $$
#
# This is the form that the library runs, since it carries over to unknown variances.

# %%
show.source(sphere.outside, sphere.Sphere.run)

# %% [markdown]
# ## 3. The chance that the best system goes first
#
# To set the radii, take the hardest case that the indifference zone allows, *slippage*: system 1
# leads all others by exactly $\delta$. Replace the random walk by Brownian motion. Subtracting
# $\bar x$ projects it at right angles onto the plane of zero sum, and leaves its noise within that
# plane as it was. So $(x-\bar x)/\sigma$ is a standard Brownian motion in $s-1$ dimensions
# (Lemma 4). Its drift is $(1-\frac1s, -\frac1s, \dots, -\frac1s)\,\delta/\sigma$, which has length
# $\delta_s/\sigma$. By (a), it is stopped at the radius $\sigma\eta_s/\delta_s$. So **$\eta_s$ is
# the radius times the length of the drift**.
#
# ### Only that product matters (Lemma 3)
#
# Measure space in units of $\sigma/\delta$, and time in units of $(\sigma/\delta)^2$. The motion is
# still standard, and neither its drift nor any radius now involves $\delta$ or $\sigma$. So neither
# does the chance of an error at any level. One table of radii serves every problem.
#
# Real observations come in steps. Scaling $\delta$ and $\sigma$ together still changes nothing at
# all. But a small $\sigma/\delta$ means long steps, which overshoot the sphere and add a little
# safety. As the ratio grows, the PCS and the rescaled cost should both settle.


# %%
def slippage(k, sigma, runs, delta=1.0, alpha=0.1, stream=None, **options):
    procedure = rslib.DK1(delta=delta, alpha=alpha, variance=sigma**2, **options)
    return Case(procedure, rslib.Normal(delta * np.eye(1, k)[0], sigma), runs, stream=stream)


if lab.wants("derivations"):
    scales = [(1, 1), (1, 2), (1, 5), (8, 40), (1, 10), (1, 20)]
    cases = {(d, s): slippage(5, s, 5000, delta=d, stream=f"lemma 3/{s / d}") for d, s in scales}
    rows = {
        (d, s): [study.pcs, study.pcs_se]
        + [cost * (d / s) ** 2 for cost in (study.mean_observations, study.mean_observations_se)]
        for (d, s), study in lab.evaluate(cases).items()
    }
    assert np.allclose(rows[1, 5], rows[8, 40])  # the same seed gives the very same runs
    agree(rows[1, 10][0], np.hypot(rows[1, 10][1], rows[1, 20][1]), rows[1, 20][0])
    columns = ["PCS", "its se", "observations / (σ/δ)²", "their se"]
    show.table(pd.DataFrame(rows, columns).T.rename_axis(["δ", "σ"]), 3)

# %% [markdown]
# ### Where the path leaves (Lemma 5)
#
# With no drift, the exit point is uniform on the sphere, and independent of the exit time. A drift
# reweights each path by $\exp(\text{drift}\cdot\text{position})$ and a function of time alone
# (Girsanov's theorem). So against the uniform law the exit point has the von Mises density
#
# $$ \frac{e^{\eta u}}{D_s(\eta)}, \qquad
#    D_s(\eta) = \Gamma(\nu+1)\,(\eta/2)^{-\nu} I_\nu(\eta), \quad \nu = \frac{s-3}{2}, \tag{d} $$
#
# where $u$ is the cosine of its angle with the drift. $D_s$ is the mean of $e^{\eta u}$ over the
# sphere, so that the density integrates to 1, and $I_\nu$ is a modified Bessel function. The best
# system is eliminated if it is the lowest at the exit point: the red arc of Figure 3.

# %%
if lab.wants("3"):
    degrees, eta = pd.Index(range(361), name="degrees"), rslib.sphere_radii(3, 0.1)[3]
    rays = draw.directions(degrees)
    density = np.exp(eta * rays[:, 0] / np.sqrt(2 / 3) - radii.log_normaliser(3, eta))
    fatal = rays[:, 0] <= rays.min(axis=1) + 1e-12
    exits = pd.DataFrame({"density": density, "best_is_lowest": fatal}, degrees)
    caption = (
        "Figure 3. The sphere for three systems (δ = 1, σ = 10, α = 0.1), the arc on which the "
        "best system is eliminated, and the density of the exit point. No simulation is used."
    )
    lab.figure("figure-3", draw.exit_arc(exits, circle), caption, exits)
    print(f"The path leaves by the red arc with chance {np.trapezoid(density[fatal]) / 360:.3f}.")

# %% [markdown]
# To integrate over that region, make a uniform point by centring and normalising $s$ independent
# standard normal variables $Z_i$. Each system is the lowest with chance $1/s$, and given that the
# best one is, its $u$ is distributed as $U$ below. The chance that the best goes first is
#
# $$ P_s(\eta) = \frac{\mathbb E\, e^{\eta U}}{s\,D_s(\eta)}, \qquad
#    U = \frac{\min_i Z_i - \bar Z}{\sqrt{\frac{s-1}{s}\sum_i (Z_i-\bar Z)^2}} . \tag{2, 3} $$
#
# For two systems $U=-1$ and $D_2 = \cosh$, which gives the gambler's ruin, $1/(1+e^{2\eta})$. The
# paper estimates the mean by Monte Carlo. The library gets it by quadrature, building the law of
# $U$ up one system at a time.

# %%
show.source(radii.log_normaliser, radii.log_exact_error)

# %% [markdown]
# We check the lemma against paths that know nothing of it.


# %%
def exit_points(s, eta, paths, rng, dt=1e-3):
    """Where projected Brownian paths with a drift of length eta leave the unit sphere."""
    drift, x, exits = eta * np.eye(1, s)[0] / np.sqrt((s - 1) / s), np.zeros((paths, s)), []
    edge = 1 - 0.5826 * np.sqrt(dt)  # Siegmund's allowance for the overshoot of a discrete walk
    while len(x):
        x += rng.normal(drift * dt, np.sqrt(dt), x.shape)
        x -= x.mean(axis=1, keepdims=True)
        length = np.linalg.norm(x, axis=1, keepdims=True)
        out = length[:, 0] >= edge
        exits.append(x[out] / length[out])
        x = x[~out]
    return np.concatenate(exits)


def equation_3(s, eta, draws, rng):
    """Independent terms whose mean is P_s(eta)."""
    z = rng.standard_normal((draws, s))
    u = (z.min(axis=1) - z.mean(axis=1)) / (np.sqrt(s - 1) * z.std(axis=1))
    return np.exp(eta * u - radii.log_normaliser(s, eta)) / s


def exit_density(u, s=5, eta=2.0):
    """Equation (d), times the density of u for a uniform point."""
    uniform = (1 - u**2) ** ((s - 4) / 2) / special.beta(1 / 2, (s - 2) / 2)
    return uniform * np.exp(eta * u - radii.log_normaliser(s, eta))


if lab.wants("derivations"):
    rng, paths = lab.rng("lemma 5"), 20_000
    ends = exit_points(5, 2.0, paths, rng)
    edges = np.linspace(-1, 1, 21)
    share = np.histogram(ends[:, 0] / np.sqrt(4 / 5), edges)[0] / paths
    mass = np.array([integrate.quad(exit_density, left, left + 0.1)[0] for left in edges[:-1]])
    agree(share, np.sqrt(mass * (1 - mass) / paths), mass)
    bins = pd.DataFrame(
        {"density": share / 0.1, "density_se": np.sqrt(share * (1 - share) / paths) / 0.1},
        pd.Index((edges[1:] - 0.05).round(2), name="u"),
    ).assign(macroreps=paths)
    caption = f"The exit law of Lemma 5 for s = 5 and η = 2, against {paths:,} simulated paths."
    lab.figure("extra-exit-law", draw.exit_law(bins, exit_density), caption, bins)

    exact = np.exp(radii.log_exact_error(5, 2.0))
    samples = {"paths": 1.0 * (ends.argmin(axis=1) == 0), "(3)": equation_3(5, 2.0, paths, rng)}
    for name, terms in samples.items():
        agree(terms.mean(), stats.sem(terms), exact)
        print(f"The best goes first, by {name}: {terms.mean():.4f} (se {stats.sem(terms):.4f})")
    print(f"By quadrature: {exact:.4f}")

# %% [markdown]
# ### Many systems: the Gumbel approximation (Lemma 6)
#
# Go back one step: $P_s D_s$ is the mean of $e^{\eta u}$ on the event that the best system is the
# lowest. For large $s$, $\bar Z$ is near 0 and the denominator of $U$ is near $r=\sqrt{s-1}$. So
# $u$ is about $Z_1/r$, and the event is that $Z_1$ lies below the minimum $M$ of the other $s-1$.
# Completing the square gives Lemma 6: for a fixed $m$ between $-r$ and $r$,
#
# $$ \mathbb E\big[e^{\eta Z_1/r};\, -r<Z_1<m\big]
#    = e^{\eta^2/2r^2}\big[\Phi(m-\eta/r)-\Phi(-r-\eta/r)\big]. $$
#
# Extreme value theory supplies $M \approx -c_{s-1} - G/\sqrt{2\ln s}$, with $G$ standard Gumbel and
# $c_n = \sqrt{2\ln n} - (\ln\ln n+\ln4\pi)/(2\sqrt{2\ln n})$. With $M$ clipped to $[-r, r]$,
#
# $$ P_s(\eta) \approx \frac{e^{\eta^2/2r^2}}{D_s(\eta)}
#    \big[\mathbb E\,\Phi(M-\eta/r)-\Phi(-r-\eta/r)\big]. \tag{4, 5} $$
#
# The published radii use this from ten survivors up.
#
# The paper's Remark 1, credited to Shane Henderson, offers a short cut: put the Gumbel law for the
# minimum of all $s$ straight into (3). As $e^{-G}$ is standard exponential,
# $\mathbb E\,e^{-tG} = \Gamma(1+t)$, and
#
# $$ P_s(\eta) \approx \frac{e^{-\eta c_s/r}}{s\,D_s(\eta)}\;
#    \Gamma\Big(1+\frac{\eta}{r\sqrt{2\ln s}}\Big). $$

# %%
show.source(radii.gumbel_error)


# %%
def lemma_6(m, r, eta):
    return np.exp(eta**2 / (2 * r**2)) * (special.ndtr(m - eta / r) - special.ndtr(-r - eta / r))


def c_n(n):
    root = np.sqrt(2 * np.log(n))
    return root - (np.log(np.log(n)) + np.log(4 * np.pi)) / (2 * root)


def remark_1(s, eta):
    r = np.sqrt(s - 1)
    mean = np.exp(-eta * c_n(s) / r) * special.gamma(1 + eta / (r * np.sqrt(2 * np.log(s))))
    return mean / (s * np.exp(radii.log_normaliser(s, eta)))


def equation_5(s, eta):
    r = np.sqrt(s - 1)
    G = stats.gumbel_r.ppf((np.arange(100_000) + 0.5) / 100_000)
    M = np.clip(-c_n(s - 1) - G / np.sqrt(2 * np.log(s)), -r, r)
    return lemma_6(M, r, eta).mean() / np.exp(radii.log_normaliser(s, eta))


if lab.wants("derivations"):
    direct = integrate.quad(lambda z: np.exp(4 * z / 3) * stats.norm.pdf(z), -3, -1.2)[0]
    assert np.isclose(direct, lemma_6(m=-1.2, r=3, eta=4))

    rng, rows = lab.rng("lemma 6"), {}
    for s in (10, 16, 32, 64, 256):
        eta = rslib.sphere_radii(s, 0.1)[s]
        gumbel = np.exp(radii.gumbel_error(s)(np.array([eta])))[0]
        assert np.isclose(gumbel, equation_5(s, eta), rtol=1e-3, atol=0)
        terms, exact = equation_3(s, eta, 20_000, rng), np.exp(radii.log_exact_error(s, eta))
        agree(terms.mean(), stats.sem(terms), exact)
        rows[s] = [eta, exact, terms.mean(), stats.sem(terms), gumbel, remark_1(s, eta)]
    columns = ["η", "exact (3)", "(3) by Monte Carlo", "its se", "Gumbel (5)", "Remark 1"]
    first_level = pd.DataFrame(rows, columns).T.rename_axis("s")
    first_level["exact / Gumbel"] = first_level["exact (3)"] / first_level["Gumbel (5)"]
    show.table(first_level, 3)

# %% [markdown]
# The last column is above 1: equation (5) understates the error, and extremes converge too slowly
# for a larger $s$ to cure it soon. Remark 1 gives more, and so asks for larger radii. The paper
# sets it aside because it gave a higher PCS. The gap in (5) is one reason why the confidence level
# of these procedures is an aim and not a guarantee. The next section has the other.
#
# ## 4. Sharing $\alpha$ among the levels
#
# The best system can fall at any of $k-1$ levels. The obvious plan gives each a target
# $\beta_\ell = \alpha/(k-1)$ and solves $P_s(\eta_s)=\beta_\ell$. But $P_s$ is for a path that
# starts at the origin. After level 1 the path starts wherever the last elimination left it, often
# close to the next sphere. No formula is known for the errors then, so the paper measures them.
#
# We do the same, with `shape=(1, 1)` for equal targets. Level $\ell$ stands for the $\ell$-th of
# $k-1$ equal cells of $[0,1]$. The sizes $k$ of the paper's Figures 4 to 6 are lost in our copy, so
# these are our choice. Lemma 3 lets us save time with a smaller $\sigma$ than 10.


# %%
def falls(study):
    """How often the best system was eliminated at each level, from 1 to k - 1."""
    return study._sums.best_place[:0:-1]


def kernel_density(counts, at, bandwidth=0.35):
    """A normal kernel on the logit scale, so that no mass leaks out of [0, 1]."""
    levels = np.repeat((np.arange(len(counts)) + 0.5) / len(counts), counts.astype(int))
    terms = stats.norm.pdf(special.logit(at), special.logit(levels)[:, None], bandwidth)
    terms /= at * (1 - at)
    columns = {"density": terms.mean(axis=0), "density_se": stats.sem(terms)}
    return pd.DataFrame(columns, pd.Index(at, name="level")).assign(macroreps=level_macroreps)


level_note = f"δ = 1, σ = {level_sigma:g}; {level_macroreps:,} macro-replications"
level_note += ", fewer than the paper's million" if level_macroreps < 10**6 else ""

if lab.wants("4", "5"):
    cases = {
        ("equal targets", size): slippage(size, level_sigma, level_macroreps, shape=(1, 1))
        for size in ([64, 128, 256, 512] if lab.wants("4") else [256, 512])
    }
    fell = {size: falls(study) for (_, size), study in lab.evaluate(cases).items()}
    grid = np.arange(2, 99, 2) / 100
    kernels = pd.concat({size: kernel_density(fell[size], grid) for size in fell}, names=["k"])

if lab.wants("4"):
    caption = (
        "Figure 4. Kernel estimates, with 95% bands, of the level at which DK1 eliminates the best "
        f"system when all levels have equal targets. Slippage, α = 0.1, {level_note}."
    )
    lab.figure("figure-4", draw.level_densities(kernels, None), caption, kernels)
    digest = kernels.density.unstack()[[0.1, 0.3, 0.5, 0.7, 0.9]]
    errors = [claims.proportion(c.sum() / level_macroreps, level_macroreps) for c in fell.values()]
    digest["error rate"], digest["its se"] = [e.value for e in errors], [e.se for e in errors]
    show.table(digest, 3)

# %% [markdown]
# Equal targets do not give equal errors. The error rises over the first few levels and tails off
# at the last, and the total overshoots $\alpha$. But the shape is much the same for each $k$, so
# one curve might correct them all. The paper fits a Beta$(A,B)$ law. We do so by maximum
# likelihood on the cells.


# %%
def beta_fit(counts):
    def log_mass(shape):
        return np.log(np.diff(special.betainc(*shape, np.linspace(0, 1, len(counts) + 1))))

    def loss(shape):
        return -np.average(log_mass(shape), weights=counts)

    limits = {"bounds": [(0.2, 4)] * 2, "tol": 1e-9}
    shape = optimize.minimize(loss, [1, 1], method="Nelder-Mead", **limits).x
    score = optimize.approx_fprime(shape, log_mass, 1e-5)
    information = counts.sum() * (score.T * np.exp(log_mass(shape))) @ score
    columns = {"fitted": shape, "fitted_se": np.sqrt(np.diag(np.linalg.inv(information)))}
    return pd.DataFrame(columns, pd.Index(["A", "B"], name="parameter"))


if lab.wants("5"):
    fits = pd.concat({size: beta_fit(fell[size]) for size in (256, 512)}, names=["k"])
    fits = fits.assign(from_table=np.tile(radii.LEVEL_SHAPE, 2), macroreps=level_macroreps)
    caption = (
        "Figure 5. Beta laws fitted to the levels of Figure 4, beside the law that the published "
        f"radii imply. Slippage, α = 0.1, {level_note}."
    )
    lab.figure("figure-5", draw.level_densities(kernels, fits, radii.LEVEL_SHAPE), caption, fits)
    show.table(fits, 3)

# %% [markdown]
# Let $F$ be the beta distribution function. Level 1 does start at the origin, so its error is
# about its target. Level $\ell$ errs $m_\ell$ times as often. If each error is proportional to its
# own target (the paper's Assumption 3), dividing by $m_\ell$ evens them out:
#
# $$ \beta_\ell = \frac{\alpha}{(k-1)\,m_\ell}, \qquad
#    m_\ell = \frac{F\big(\frac{\ell}{k-1}\big)-F\big(\frac{\ell-1}{k-1}\big)}
#                  {F\big(\frac{1}{k-1}\big)} . \tag{e} $$
#
# $P_s$ falls as $\eta$ grows, so bisection finds each radius. Figure 6 shows how even the errors
# then are.

# %%
show.source(radii.level_targets, radii.bisect, radii.radii_by_survivors)


# %%
def thirds(counts, runs):
    """The share of runs in each third of the levels."""
    names = ["first third", "middle third", "last third"]
    totals = [part.sum() for part in np.array_split(counts, 3)]
    return {name: claims.proportion(n / runs, runs) for name, n in zip(names, totals, strict=True)}


if lab.wants("6"):
    cases = {
        ("levels", a): slippage(64, level_sigma, level_macroreps, alpha=a) for a in (0.05, 0.1)
    }
    rows, evenness = {}, {}
    for (_, a), study in lab.evaluate(cases).items():
        for level, count in enumerate(falls(study), start=1):
            error = claims.proportion(count / level_macroreps, level_macroreps) / Estimate(a / 63)
            rows[a, level] = {"ratio": error.value, "ratio_se": error.se}
        for name, share in thirds(falls(study), level_macroreps).items():
            evenness[f"α = {a}, {name}"] = share / Estimate(a / 3)
    by_third = pd.DataFrame(evenness.values(), list(evenness)).rename(columns={"value": "ratio"})
    errors = pd.DataFrame(rows).T.rename_axis(["alpha", "level"]).assign(macroreps=level_macroreps)
    caption = (
        "Figure 6. The error of DK1 at each level over its fair share α/(k − 1), with the adjusted "
        f"targets and 95% intervals. Slippage, k = 64, {level_note}."
    )
    lab.figure("figure-6", draw.level_errors(errors, by_third), caption, errors)
    show.table(by_third, 3)

# %% [markdown]
# ## 5. Table A.1, rebuilt
#
# Our copy has also lost the paper's $A$ and $B$. The table gives them back. With two survivors the
# radius is $\frac12\ln(1/\beta_{k-1}-1)$, with no approximation and no Monte Carlo. **The nine
# entries with $s=2$ fix the two parameters**, so meeting those is no test of ours. The other 127
# entries take no part in the fit, and they test the whole reconstruction.

# %%
if lab.wants("tables"):
    table = published.radii().to_frame()
    last = table.published.xs(2, level="survivors")

    def misfit(shape):
        targets = np.array([radii.level_targets(size, 0.1, shape)[-1] for size in last.index])
        return np.log(1 / targets - 1) / 2 - last.to_numpy()

    A, B = optimize.least_squares(misfit, [1.1, 1.5], xtol=1e-12, gtol=1e-14).x
    assert np.allclose([A, B], radii.LEVEL_SHAPE, rtol=0, atol=1e-3)
    print(f"From the nine entries: A = {A:.3f}, B = {B:.3f}. The library: {radii.LEVEL_SHAPE}.")

    table["ours"] = [round(rslib.sphere_radii(size, 0.1)[s], 5) for size, s in table.index]
    table["difference × 1000"] = (1000 * (table.ours - table.published)).round(2)
    survivors = table.index.get_level_values("survivors")
    table["role"] = np.where(survivors == 2, "fixed A and B", "test")
    gaps = (table.ours - table.published).abs()
    assert (gaps <= survivors.map(published.tolerance)).all()

    caption = (
        "The radii for α = 0.1, as rebuilt and as published in Table A.1, and their differences. "
        "Each curve is one k; a run follows it from right to left."
    )
    lab.figure("extra-radii", draw.radii(table), caption, table)
    methods = pd.cut(survivors, [1, 2, 9, 64], labels=["s = 2", "s = 3 to 9", "s = 10 to 64"])
    show.table(gaps.groupby(methods, observed=True).agg(entries="size", largest_gap="max"), 2)

# %% [markdown]
# Along each curve the radius first rises, because $m_\ell$ does, and then falls with the dimension.
# From 3 to 9 survivors the published values carry Monte Carlo noise, of which more below.
#
# With many survivors ours run lower, by up to about 0.002. The paper's integration may be why. It
# finds the mean in (5) on a million equal intervals of $G$'s quantiles, and evaluates the two ends
# too. At one end $M=r$, which is vastly less likely than one in a million. The trapezoid rule
# would give that point a weight of half a millionth. Let us add it, and see.


# %%
def growth_from_end_point(k):
    """How much that one term would add to the radii for ten survivors or more."""
    s = np.arange(10, k + 1)
    r, log_error = np.sqrt(s - 1), radii.gumbel_error(s)

    def with_end_point(eta):
        extra = np.log(0.5e-6 * lemma_6(r, r, eta)) - radii.log_normaliser(s, eta)
        return np.logaddexp(log_error(eta), extra)

    moved = radii.bisect(with_end_point, radii.level_targets(k, 0.1)[k - s])
    return pd.Series(moved, s) - rslib.sphere_radii(k, 0.1)[s].to_numpy()


if lab.wants("tables"):
    short = (table.published - table.ours)[64].loc[range(10, 65)]
    left = short - growth_from_end_point(64)
    print(
        f"k = 64: ours are {short.mean():.4f} lower on average; with the term, {left.mean():.4f}."
    )
    for size in (1024, 8192):
        share = (growth_from_end_point(size) / rslib.sphere_radii(size, 0.1)).max()
        print(f"k = {size}: the term would add up to {share:.1%} to a radius.")

# %% [markdown]
# The term explains most of the gap. It grows with $k$ as the targets shrink, so at the largest $k$
# the paper's spheres may have been a few per cent wider than ours. Here is every entry.

# %%
if lab.wants("tables"):
    caption = (
        "Table A.1. The radii for α = 0.1, published and rebuilt. The nine entries with two "
        "survivors fixed the beta parameters A and B; the other 127 are a test."
    )
    lab.table("table-A.1", table, caption, digits=6)

# %% [markdown]
# ### Bisection when the function is noisy
#
# Below ten survivors the paper has only Monte Carlo estimates of (3), and one wrong sign would
# send ordinary bisection astray for good. *Probabilistic bisection* (see Waeber, "Probabilistic
# Bisection Search for Stochastic Root-Finding") keeps a density for the root. It asks for the sign
# at the median, and multiplies the side that is indicated by $p$, and the other by $1-p$.
#
# Each sign comes from a sequential test, which samples until the running sum leaves a widening
# band. As in the paper, a test gives up at 1,000 draws, and the search ends when the median moves
# by less than 0.001. The band and $p$ are our choice.


# %%
def sign_of_mean(terms, p):
    n, total = np.arange(1, len(terms) + 1), terms.cumsum()
    band = terms.std() * np.sqrt((n + 1) * (np.log(n + 1) - 2 * np.log(2 * (1 - p))))
    return np.sign(total[np.append(np.flatnonzero(np.abs(total) > band), -1)[0]])


def probabilistic_bisection(s, target, rng, p=0.7):
    """The successive medians of the density for the root of P_s(eta) = target."""
    edges, below, medians = np.array([0.0, 8.0]), np.array([0.0, 1.0]), [4.0]
    while len(medians) < 2 or abs(medians[-1] - medians[-2]) >= 0.001:
        too_small = sign_of_mean(equation_3(s, medians[-1], 1000, rng) - target, p) > 0
        left = 1 - p if too_small else p  # the mass that the left half is to have
        place = np.searchsorted(edges, medians[-1])
        edges, below = np.insert(edges, place, medians[-1]), np.insert(below, place, 0.5)
        below = np.interp(below, [0, 0.5, 1], [0, left, 1])
        medians.append(np.interp(0.5, below, edges))
    return np.array(medians)


if lab.wants("bisection"):
    rng, searches, rows, first = lab.rng("bisection"), 20, {}, {}
    roots, targets = rslib.sphere_radii(16, 0.1), radii.level_targets(16, 0.1)
    for s in range(3, 10):
        tries = [probabilistic_bisection(s, targets[16 - s], rng) for _ in range(searches)]
        found, first[s] = np.array([medians[-1] for medians in tries]), tries[0]
        rows[s] = {"deterministic": roots[s], "found": found.mean(), "found_se": stats.sem(found)}
        rows[s] |= {"spread": found.std(ddof=1), "published": published.radii()[16, s]}
        assert abs(found.mean() - roots[s]) < 0.03
    searched = pd.DataFrame(rows).T.rename_axis("survivors").assign(macroreps=searches)
    caption = (
        "Probabilistic bisection homes in on the deterministic radii (dotted) for k = 16 and "
        f"α = 0.1. One search is drawn for each s; the data average {searches}."
    )
    lab.figure("extra-bisection", draw.homing(first, roots), caption, searched)
    show.table(searched.round(4), 5)

# %% [markdown]
# The `spread` is the standard deviation of one search. A search ends when its steps are short,
# which need not be at the root, so it can have a small bias too. Gaps of a few thousandths between
# the published radii and ours are no more than such a search leaves.
#
# ## 6. Unknown and unequal variances (the paper's section 5.3)
#
# Rule (c) needs only $\lambda$, the variance of a mean. If the common variance is unknown, **DK2**
# takes $n_0$ observations of each system, and then uses the survivors' average sample variance,
# brought up to date at every stage.
#
# If the variances differ, change the clock. Suppose that by time $t$ system $i$ has
# $n_i = \sigma_i^2 t$ observations. Then $tW_i$ has mean $\mu_i t$ and variance
# $t^2\sigma_i^2/n_i = t$. That is the equal-variance problem with $\sigma=1$. Rule (a) for
# $x_i = tW_i$ is rule (c) again:
#
# $$ \sum_i (W_i - \bar W)^2 \;\ge\; (\lambda\,\eta_s/\delta_s)^2, \qquad
#    \lambda = \frac1t = \frac{\sum_i \sigma_i^2}{\sum_i n_i} . \tag{6} $$
#
# **DK3** uses this with sample variances $\hat\sigma_i^2$. To keep the systems in step, it finds
# the *pacing* system $z$, the one with the smallest $n_i/\hat\sigma_i^2$, and raises every $n_i$ to
# $\lceil \hat\sigma_i^2 (n_z+1)/\hat\sigma_z^2 \rceil$. Neither step comes with a proof.

# %%
show.source(sphere.variance_of_a_mean, sphere.least_precise, sphere.pace)

# %% [markdown]
# If we stop DK3 part of the way, its means should be equally precise, each with variance
# $\lambda$. We check that, and then set it beside DK1 under slippage, with the best system's
# variance and the average variance both equal to DK1's. The two should be close, though DK3 makes
# no allowance for the error in its variances and can lose a little PCS by it.

# %%
if lab.wants("derivations"):
    sds = np.sqrt([100, 25, 50, 150, 175])
    procedure, limits = rslib.DK3(delta=1e-3, alpha=0.1), {"max_observations": 3000, "rng": seed}
    result = rslib.select(
        lambda i, rng: rng.normal(0, sds[i]), range(5), procedure, goal="max", **limits
    )
    n, of_mean = result.table["count"], result.table.standard_error**2
    lam = (n * of_mean).sum() / n.sum()
    assert np.allclose(of_mean, lam, rtol=0.1)
    show.table(pd.DataFrame({"σ²": sds**2, "n": n, "variance of the mean / λ": of_mean / lam}), 3)

    uneven = Case(rslib.DK3(delta=1, alpha=0.1), rslib.Normal(np.eye(1, 5)[0], sds), 5000)
    cases = {"DK1, equal variances": slippage(5, 10, 5000), "DK3, unequal variances": uneven}
    for name, study in lab.evaluate(cases).items():
        spent = f"{study.mean_observations:,.0f} observations (se {study.mean_observations_se:.0f})"
        print(f"{name}: PCS {study.pcs:.3f} (se {study.pcs_se:.3f}), {spent}")

# %% [markdown]
# ## 7. The experiments
#
# Means are in slippage (SC) or fall steadily (MDM). Standard deviations are equal, or increase
# (INC) or decrease (DEC) from the best system on. The paper takes these settings from Frazier, "A
# Fully Sequential Elimination Procedure for Indifference-Zone Ranking and Selection with Tight
# Bounds on Probability of Correct Selection". We take the numbers from
# [his code](https://github.com/toscanosaul/biz).


# %%
def configuration(name, k):
    shape, spread = name.split("-")
    means = delta * np.eye(1, k)[0] if shape == "SC" else -delta * np.arange(1, k + 1)
    rising = np.linspace(5, 20, k)
    return rslib.Normal(means, {"Equal": 10, "INC": rising, "DEC": rising[::-1]}[spread])


if lab.wants("tables"):
    problems = {name: configuration(name, 4) for name in SCENARIOS}
    rows = {
        name: [", ".join(f"{value:g}" for value in values) for values in (p.means, p.sds)]
        for name, p in problems.items()
    }
    settings = pd.DataFrame(rows, ["means", "standard deviations"]).T.rename_axis("configuration")
    caption = (
        "Table 1. The six configurations, shown for k = 4. For any k, SC has means (δ, 0, ..., 0), "
        "MDM has means −δi, and INC has standard deviations evenly spaced from 5 to 20."
    )
    lab.table("table-1", settings.assign(delta=delta, alpha=alpha), caption)

# %% [markdown]
# The rivals are KN and BIZ, marked UNK when they estimate variances. KN-UNK estimates the variance
# $S^2_{il}$ of each pair's difference once, from the first stage, and pays for that with a larger
# $h^2$. BIZ-UNK has weights $q_i\propto\exp(\delta W_i/\lambda)$, with $\lambda$ and the pacing of
# DK3.
#
# We run BIZ-UNK twice. Plain "BIZ-UNK" differs from DK3 only in its contour. But Frazier's code
# paces by the *most* precise mean, where DK3 takes the least precise, and so makes longer strides.
# "BIZ-UNK (largest)" does likewise: its $z$ has the largest $(n_i+1)/\hat\sigma_i^2$. The paper
# thanks Frazier for his code, so this is probably its rival.

# %%
show.source(kn.h_squared, kn.beaten)

# %%
zone, LARGEST = {"delta": delta, "alpha": alpha}, "BIZ-UNK (largest)"
procedures = {
    "DK1": rslib.DK1(**zone, variance=100),
    "KN": rslib.KN(**zone, variances=100),
    "BIZ": rslib.BIZ(**zone, variances=100),
    "DK2": rslib.DK2(**zone, n0=n0),
    "DK3": rslib.DK3(**zone, n0=n0),
    "KN-UNK": rslib.KN(**zone, n0=n0),
    "BIZ-UNK": rslib.BIZ(**zone, n0=n0),
    LARGEST: rslib.BIZ(**zone, n0=n0, pacing="largest"),
}
RIVALS = ["KN-UNK", "BIZ-UNK", LARGEST]
sizes = [size for size in [*range(2, 9), *(2**j for j in range(4, 17))] if size <= max_k]
studies = {}  # by (configuration, procedure, k); the figures share them


def runs(k, share=1):
    return min(macroreps, max(cap // (share * k), 2)) if cap else macroreps


def measure(names, labels, ks):
    """Run the studies that are still missing, and tabulate all that were asked for."""
    keys, cases = list(product(names, labels, ks)), {}
    for name, label, k in keys:
        if (name, label, k) not in studies:
            cases[name, label, k] = Case(procedures[label], configuration(name, k), runs(k))
    studies.update(lab.evaluate(cases))
    rows = [[*astuple(cost(*key)), *astuple(pcs(*key))] for key in keys]
    index = pd.MultiIndex.from_tuples(keys, names=["configuration", "procedure", "k"])
    data = pd.DataFrame(rows, index, ["per_system", "per_system_se", "pcs", "pcs_se"])
    return data.assign(macroreps=[studies[key].macroreps for key in keys])


def cost(name, label, k):
    return claims.observations(studies[name, label, k]) / Estimate(k)


def pcs(name, label, k):
    return claims.pcs(studies[name, label, k])


def compare(number, words, names, labels):
    if not lab.wants(str(number)):
        return
    data, effort = measure(names, labels, sizes), f"{macroreps:,} macro-replications"
    if capped := [size for size in sizes if runs(size) < macroreps]:
        effort += f", capped at {cap:,}/k from k = {capped[0]} on ({runs(sizes[-1]):,} at the last)"
    first_stage = "" if "DK1" in labels else f", first stage {n0}"
    caption = (
        f"Figure {number}. {words}: observations per system and PCS against k, with 95% intervals. "
        f"δ = {delta:g}, α = {alpha:g}{first_stage}; {effort}."
    )
    lab.figure(f"figure-{number}", draw.performance(data, alpha), caption, data)
    show.table(draw.digest(data))


# %% [markdown]
# ### Known and equal variances
#
# Under slippage, KN's cost per system grows like $\ln k$, and its PCS climbs past the target: it
# buys safety that nobody asked for. The costs of DK1 and BIZ level off. Under MDM most systems are
# hopeless and go at once. Each table gives observations per system ± a standard error, and the PCS
# in brackets.

# %%
compare(7, "DK1, KN and BIZ with a known common variance", SCENARIOS[:2], ["DK1", "KN", "BIZ"])

# %% [markdown]
# ### Unknown but equal variances
#
# Under slippage, estimating the variance costs the sphere very little. Under MDM every curve now
# sinks towards $n_0$, since even a hopeless system gets a first stage.

# %%
compare(8, "DK2 and its rivals with an unknown common variance", SCENARIOS[:2], ["DK2", *RIVALS])

# %% [markdown]
# DK3 is not told that the variances are equal, and the picture hardly changes.

# %%
compare(9, "DK3 and its rivals with an unknown common variance", SCENARIOS[:2], ["DK3", *RIVALS])

# %% [markdown]
# ### Unknown and unequal variances
#
# KN-UNK samples all survivors equally, and suffers most when the best system is the noisiest. Watch
# the two versions of BIZ-UNK part as $k$ grows. They have the same contour, so the gap between them
# is the pacing alone.

# %%
compare(10, "Unknown and unequal variances under slippage", SCENARIOS[2:4], ["DK3", *RIVALS])

# %% [markdown]
# Under MDM-INC the long strides are costly at moderate $k$. The quietest system has the most
# precise mean after the first stage, and the largest pacing brings every noisy survivor up to that
# precision in one step, when a few more observations would have eliminated it.

# %%
compare(11, "Unknown and unequal variances with falling means", SCENARIOS[4:], ["DK3", *RIVALS])

# %% [markdown]
# ### Which KN-UNK?
#
# The paper finds KN-UNK four and six times as costly as DK3 at large $k$. It names Kim and Nelson's
# original rule, but in our runs that rule does much better. Frazier's code suggests why. Its KN-UNK
# compares each system with the current leader only, and takes
# $S^2_{il} = \hat\sigma_i^2+\hat\sigma_l^2$. With a known common variance that loses nothing.
# Otherwise it does: a rival just behind the leader may have a much smaller $S^2_{il}$, by nature or
# by luck, and so a narrower margin. More systems bring more such rivals.
#
# To test this we write the variant, which also shows how little a new procedure takes. We compare
# it with the results stored beside Frazier's code.


# %%
show.source(LeaderOnly)


LEADER, top = "KN-UNK (leader only)", sizes[-1]
far = min(top, 8192)  # where the paper's factors are judged

if lab.wants("baselines"):
    ends, variant = sorted({min(16, far), far}), LeaderOnly(**zone, n0=n0)
    cases = {
        (name, LEADER, size): Case(variant, configuration(name, size), runs(size, share=4))
        for name, size in product(SCENARIOS[2:4], ends)
    }
    studies.update(lab.evaluate(cases))
    data = measure(SCENARIOS[2:4], ["DK3", "KN-UNK", LEADER], ends)
    caption = (
        "Two readings of KN-UNK, with 95% intervals, against Frazier's stored results for δ = 1, "
        f"α = 0.1 and a first stage of 30. Ours have δ = {delta:g}, α = {alpha:g}, a first stage "
        f"of {n0}, and {runs(ends[0]):,} macro-replications at k = {ends[0]}; at k = {far} they "
        f"have {runs(far):,}, or {runs(far, share=4):,} for the leader-only variant."
    )
    lab.figure("extra-leader-only", draw.baselines(data, published.stored_kn()), caption, data)
    digest = data.per_system.unstack("procedure")
    digest["its se"] = data.per_system_se.xs(LEADER, level="procedure")
    digest["Frazier's"] = published.stored_kn().per_system
    show.table(digest.round(1))

# %% [markdown]
# With the paper's settings it is the variant, not Kim and Nelson's rule, that lands on Frazier's
# curve. We have not seen the authors' own program. The claims below ask which of the two gives
# their factors of four and six.
#
# ## 8. The paper's claims
#
# We read the paper's words in one way throughout.
#
# | the paper says | we require |
# |---|---|
# | similar, close, around | within 10%; for a PCS, within 0.02 |
# | slightly more, or fewer | on that side and similar, on average over the $k$ concerned |
# | significantly better | at least 10% fewer observations, at every $k$ from 16 on |
# | up to $x$% | the largest saving over $k$ is within 5 points of $x$ |
# | small $k$; large $k$ | 2 to 8; 1024 and over, or 8192 where a factor is quoted |
#
# The intervals in a row hold jointly at 95%. A claim is *reproduced* if all lie in the required
# range, *not reproduced* if one lies wholly outside it, and *inconclusive* otherwise. A quick run
# leaves many inconclusive, so see the
# [verdicts at the paper's scale](../figures/verdicts.md#sphere). A row marked "Ours" tests a
# statement of our own.

# %%
SIMILAR, MORE, FEWER = {"low": 0.9, "high": 1.1}, {"low": 1, "high": 1.1}, {"low": 0.9, "high": 1}

if lab.wants("1"):
    lab.claim(
        "The drift meets the BIZ contour where that is nearest the origin (Figure 1)",
        "distance along the drift over the least distance is at most 1.1",
        Estimate(reach.BIZ[90] / reach.BIZ.min()),
        high=1.1,
        remark="It holds for BIZ's stopping boundary alone, which may be what the paper draws. "
        "With elimination as in the experiments, the drift points at a corner.",
    )
if lab.wants("derivations"):
    lab.claim(
        "The approximation in Remark 1 leads to a higher PCS than equation (4)",
        "judged without simulation: its first-level error over that of (4) is at least 1, for "
        "s = 10 to 256, so that it asks for a larger sphere",
        {
            f"s = {s}": Estimate(row["Remark 1"] / row["Gumbel (5)"])
            for s, row in first_level.iterrows()
        },
        low=1,
    )
if lab.wants("4"):
    shares = {size: thirds(counts, int(counts.sum())) for size, counts in fell.items()}
    lab.claim(
        "The law of the standardised level is similar for different k (Figure 4)",
        "each third of the levels has a share of the errors within 10% of that for k = 512",
        {
            f"k = {size}, {name}": share / shares[512][name]
            for size in (64, 128, 256)
            for name, share in shares[size].items()
        },
        **SIMILAR,
    )
if lab.wants("5"):
    fit = {key: Estimate(row.fitted, row.fitted_se) for key, row in fits.iterrows()}
    lab.claim(
        "The two fitted beta laws are very similar (Figure 5)",
        "A and B for k = 256 are within 10% of those for k = 512",
        {name: fit[256, name] / fit[512, name] for name in "AB"},
        **SIMILAR,
    )
    lab.claim(
        "Ours: such a fit gives the beta law behind the published radii",
        "A and B for k = 512 are within 10% of those recovered from Table A.1",
        {name: fit[512, name] / Estimate(fits.from_table[512, name]) for name in "AB"},
        **SIMILAR,
        remark="We do not know the paper's k or σ, and it seems to fit the kernel estimate where "
        "we fit the counts. A beta law is only a rough description, so the method can matter.",
    )
if lab.wants("6"):
    lab.claim(
        "With adjusted targets, the level errors lie around their fair share (Figure 6)",
        "each third of the levels has an error within 10% of α/3, for α = 0.05 and 0.1",
        evenness,
        **SIMILAR,
        remark="One beta law serves every k, so it evens the errors only roughly. Discrete steps "
        "lower them too, the more so for a small σ. We do not know the paper's k or σ.",
    )

# %%
small, many, large = (
    [size for size in sizes if low <= size <= high]
    for low, high in [(2, 8), (16, max_k), (1024, max_k)]
)
EQUAL, SC, MDM = SCENARIOS[:2], SCENARIOS[:1], SCENARIOS[1:2]


def claim(words, criterion, measured, needs=2, **options):
    """Judge a claim, unless the settings are not the paper's or k stops short of what it needs."""
    unreached = f"It needs k = {needs}; this run stops at {top}." if top < needs else ""
    if (delta, alpha, n0) != (1, 0.1, 30):
        unreached = "The settings are not the paper's."
    lab.claim(words, criterion, measured, unreached=unreached, **options)


def ratios(names, one, other, ks):
    return {f"{c}, k = {k}": cost(c, one, k) / cost(c, other, k) for c in names for k in ks}


def gains(names, one, other, ks):
    return {f"{c}, k = {k}": pcs(c, one, k) - pcs(c, other, k) for c in names for k in ks}


def average(estimates):
    if not estimates:
        return {}
    values, ses = np.array([(e.value, e.se) for e in estimates.values()]).T
    return Estimate(values.mean(), np.linalg.norm(ses) / len(ses))


def largest_saving(names, rival):
    """The best of many noisy savings flatters, so its interval comes from joint ones for all."""
    savings = {at: Estimate(1) - ratio for at, ratio in ratios(names, "DK3", rival, sizes).items()}
    z = special.ndtri(1 - 0.025 / len(savings))
    where = max(savings, key=lambda at: savings[at].value)
    ends = np.max([saving.interval(z) for saving in savings.values()], axis=0)
    value = savings[where].value
    return {where: Estimate(value, np.abs(ends - value).max() / special.ndtri(0.975))}


if lab.wants("7", "8", "9", "10", "11"):
    ours = [key for key in studies if key[1].startswith("DK")]
    claim(
        "The sphere procedures keep their PCS near or above 0.9: k up to 256",
        f"PCS is at least 0.88 in each case, for k = 2 to {min(top, 256)}",
        {f"{label}, {c}, k = {k}": pcs(c, label, k) for c, label, k in ours if k <= 256},
        low=0.88,
        remark="The level is an aim, not a bound. With so many cases the joint intervals are wide.",
    )
    pooled = {}
    for name, label in dict.fromkeys(key[:2] for key in ours if key[2] > 256):
        some = [studies[key] for key in ours if key[:2] == (name, label) and key[2] > 256]
        total = sum(study.macroreps for study in some)
        correct = sum(study.pcs * study.macroreps for study in some)
        pooled[f"{label}, {name}"] = claims.proportion(correct / total, total)
    claim(
        "The sphere procedures keep their PCS near or above 0.9: k above 256",
        "PCS is at least 0.88 in each configuration, pooling the runs over k",
        pooled,
        low=0.88,
        needs=512,
    )

# %%
if lab.wants("7"):
    claim(
        "DK1 is significantly better than KN",
        f"DK1 / KN in observations is at most 0.9, for k = 16 to {top}",
        ratios(EQUAL, "DK1", "KN", many),
        high=0.9,
        needs=16,
    )
    for name, remark in {
        "SC-Equal": "KN's cost grows as ln k while DK1's levels off, so the factor depends on the "
        "largest k. Our copy has lost the paper's; Frazier's runs go on to 16,384.",
        "MDM-Equal": "The paper does not name the configuration, and may mean slippage only.",
    }.items():
        claim(
            f"At large k, DK1 is over three times better than KN: {name}",
            "KN / DK1 in observations is at least 3 at k = 8192",
            ratios([name], "KN", "DK1", [far]),
            low=3,
            needs=8192,
            remark=remark,
        )
    claim(
        "Under slippage, DK1 and BIZ cost much the same",
        f"DK1 / BIZ in observations is within 10% of 1, for k = 2 to {top}",
        ratios(SC, "DK1", "BIZ", sizes),
        **SIMILAR,
    )
    claim(
        "Under slippage and at small k, DK1 takes slightly more than BIZ",
        "DK1 / BIZ in observations averages 1 to 1.1",
        average(ratios(SC, "DK1", "BIZ", small)),
        **MORE,
    )
    claim(
        "Under slippage and at small k, DK1 has a slightly higher PCS than BIZ",
        "the difference averages 0 to 0.02",
        average(gains(SC, "DK1", "BIZ", small)),
        low=0,
        high=0.02,
    )
    claim(
        "Under slippage, DK1 and BIZ have a similar PCS",
        f"the difference averages at most 0.02 in size, over k = 2 to {top}",
        average(gains(SC, "DK1", "BIZ", sizes)),
        low=-0.02,
        high=0.02,
    )
    claim(
        "Under MDM, DK1 has a PCS above 0.9",
        f"PCS is at least 0.9, for k = 2 to {top}",
        {f"k = {size}": pcs("MDM-Equal", "DK1", size) for size in sizes},
        low=0.9,
        remark="With two systems MDM is slippage, where the PCS is only just above its aim.",
    )
    claim(
        "Under MDM, BIZ stays nearer to a PCS of 0.9 than DK1 does",
        f"DK1's PCS less BIZ's averages at least 0, over k = 2 to {top}",
        average(gains(MDM, "DK1", "BIZ", sizes)),
        low=0,
        remark="The two part only as k grows.",
    )
    claim(
        "Under MDM, DK1 takes slightly more than BIZ",
        f"DK1 / BIZ in observations averages 1 to 1.1, over k = 2 to {top}",
        average(ratios(MDM, "DK1", "BIZ", sizes)),
        **MORE,
        remark="At large k both take few observations per system, so a gap that hardly shows on "
        "a plot can be a large ratio. BIZ pays for its saving with a lower PCS.",
    )

# The paper spells these out for DK2, and says that DK3 behaves alike.
for label in [label for label, part in [("DK2", "8"), ("DK3", "9")] if lab.wants(part)]:
    for rival in RIVALS[1:]:
        claim(
            f"Under slippage and at large k, {label} takes fewer observations than {rival}",
            "the ratio is at most 1 for each large k",
            ratios(SC, label, rival, large),
            high=1,
            needs=1024,
            remark="The outcome turns on how BIZ-UNK is paced: compare the two rows.",
        )
    claim(
        f"Under slippage, {label} has a slightly higher PCS than {LARGEST}",
        f"the difference averages 0 to 0.02, over k = 2 to {top}",
        average(gains(SC, label, LARGEST, sizes)),
        low=0,
        high=0.02,
    )
    claim(
        f"Under MDM, {label} has a higher PCS than {LARGEST}",
        f"the difference averages at least 0, over k = 2 to {top}",
        average(gains(MDM, label, LARGEST, sizes)),
        low=0,
    )
    claim(
        f"Under MDM and at small k, {label} takes slightly more than {LARGEST}",
        "the ratio of observations averages 1 to 1.1",
        average(ratios(MDM, label, LARGEST, small)),
        **MORE,
    )
    claim(
        f"Under MDM and at large k, {label} and {LARGEST} cost much the same",
        "the ratio of observations is within 10% of 1 for each large k",
        ratios(MDM, label, LARGEST, large),
        **SIMILAR,
        needs=1024,
    )

if lab.wants("8") and lab.wants("9"):
    claim(
        "With equal variances, DK3 takes slightly fewer observations than DK2",
        f"DK3 / DK2 averages 0.9 to 1 in each configuration, over k = 2 to {top}",
        {name: average(ratios([name], "DK3", "DK2", sizes)) for name in EQUAL},
        **FEWER,
    )
    claim(
        "With equal variances, DK3 and DK2 have a similar PCS",
        f"the difference averages at most 0.02 in size, over k = 2 to {top}",
        {name: average(gains([name], "DK3", "DK2", sizes)) for name in EQUAL},
        low=-0.02,
        high=0.02,
    )

# %%
for means, remark in {
    "SC": "",
    "MDM": "At large k nearly every system falls after the first stage under either procedure, so "
    "both costs tend to n0 per system and their ratio to 1.",
}.items():
    against_kn = {
        f"{label}, {name}, k = {size}": cost(name, label, size) / cost(name, "KN-UNK", size)
        for name, label, size in studies
        if label in ("DK2", "DK3") and name.startswith(means) and size >= 16
    }
    if lab.wants("8", "9", "10" if means == "SC" else "11"):
        claim(
            f"Under {means}, DK2 and DK3 are significantly better than KN-UNK",
            f"the ratio of observations is at most 0.9, for k = 16 to {top}",
            against_kn,
            high=0.9,
            needs=16,
            remark=remark,
        )

WHICH_KN = (
    "Kim and Nelson's rule compares every pair. Frazier's code compares with the leader only, "
    "which costs far more and may be what the paper ran: see our rows for that variant."
)
for whose, rival, remark in [
    ("At", "KN-UNK", WHICH_KN),
    ("Ours: at", LEADER, "The variant has few runs at this k; cap = 0 gives it more."),
]:
    for name, factor in [("SC-INC", 4), ("SC-DEC", 6)]:
        if (name, rival, far) in studies:
            claim(
                f"{whose} large k under {name}, DK3 is over {factor} times better than {rival}",
                f"the ratio of observations is at least {factor} at k = 8192",
                ratios([name], rival, "DK3", [far]),
                low=factor,
                needs=8192,
                remark=remark,
            )

PACING = (
    "With DK3's own pacing, BIZ-UNK costs about what DK3 does, or less. The saving needs the "
    "pacing in Frazier's code, so it seems to come from the pacing and not from the sphere."
)
for rival in RIVALS[1:]:
    remark = PACING if rival == "BIZ-UNK" else ""
    if lab.wants("10"):
        claim(
            f"Under slippage with unequal variances, DK3 saves up to 30% on {rival}",
            "the largest saving is from 0.25 to 0.35",
            largest_saving(SCENARIOS[2:4], rival),
            low=0.25,
            high=0.35,
            needs=8192,
            remark=remark or "The saving grows with k, and our copy has lost the paper's largest.",
        )
    if lab.wants("11"):
        claim(
            f"Under MDM-INC, DK3 saves up to 63% on {rival}",
            "the largest saving is from 0.58 to 0.68",
            largest_saving(["MDM-INC"], rival),
            low=0.58,
            high=0.68,
            needs=64,  # from here on both are close to the floor of n0 per system
            remark=remark,
        )
if lab.wants("11"):
    claim(
        f"Under MDM-DEC, DK3 takes slightly more than {LARGEST}",
        f"the ratio of observations averages 1 to 1.1, over k = 2 to {top}",
        average(ratios(["MDM-DEC"], "DK3", LARGEST, sizes)),
        **MORE,
        remark="The sign changes with k, and at moderate k the gap is over 10%: see Figure 11.",
    )

lab.show_claims()

# %% [markdown]
# ## 9. Where we read, repaired or departed
#
# - **The formulas, $A$ and $B$** are reconstructed. Table A.1 confirms the radii, down to details
#   such as $\ln s$ beside $c_{s-1}$ in (5). It cannot confirm DK2 and DK3, which follow the prose.
# - **The radii are deterministic.** Quadrature replaces probabilistic bisection below ten
#   survivors, and the million-point rule for (5). In the table's range the radii move by a few
#   thousandths at most. With thousands of systems they may move by a few per cent (section 5).
# - **Sizes.** The values of $k$ in all figures are ours; in Figures 7 to 11 they follow Frazier's.
#   There `cap` cuts the runs at large $k$, where the paper keeps 10,000. Figures 4 to 6 have fewer
#   runs than the paper's unless you raise `level_macroreps`, and a fixed bandwidth. The beta law is
#   fitted to the counts, not to a kernel estimate.
# - **The rivals.** BIZ-UNK appears with both pacings, and KN-UNK in Kim and Nelson's form. These
#   two choices decide the paper's largest reported savings. Under slippage the sphere beats every
#   form of KN, by more as $k$ grows, and is about level with BIZ when the two are paced alike.
# - **"BIZ-UNK (largest)" is not quite Frazier's code.** His sample variances divide by $n$, and
#   ours by $n-1$. So his first stage eliminates a little more, and fewer systems take the first
#   long stride. Under MDM-INC at $k=16$, that accounts for the 2% by which his stored cost is below
#   ours. His code also paces by the largest $n_i/\hat\sigma_i^2$, and tests for stopping only
#   before a stage's eliminations; those two together made no difference that we could measure.
# - **A sample variance of zero** is replaced by the survivors' typical one, the mean of those that
#   are positive. Otherwise a system whose rare event has yet to happen would never be sampled
#   again. With normal outputs this does not arise, so no figure is affected.
# - **KN takes shortcuts.** It skips pairs that bounds show cannot yet eliminate, and works out
#   $S^2_{il}$ on demand. Its decisions are exactly those of the rule that tests all pairs.
# - **No guarantee.** KN's confidence level is proved, and so is BIZ's for a known common variance.
#   That of DK1, DK2 and DK3 rests on experiments, as the paper says, and the PCS can fall a little
#   short of $1-\alpha$.
#
# ## 10. Your own experiment
#
# This part follows `k`, `scenario`, `delta`, `alpha` and `n0`. It runs every procedure whose
# assumptions the scenario meets.

# %%
if lab.wants("own"):
    labels = list(procedures) if scenario in EQUAL else ["DK3", *RIVALS]
    problem = configuration(scenario, k)
    cases = {("own", scenario, x, k): Case(procedures[x], problem, macroreps) for x in labels}
    rows = {}
    for (_, _, label, _), study in lab.evaluate(cases).items():
        lab.report(label, study)
        rows[label] = [study.mean_observations / k, study.mean_observations_se / k]
        rows[label] += [study.pcs, study.pcs_se]
    print(f"{scenario} with k = {k}; the first radius is {rslib.sphere_radii(k, alpha)[k]:.3f}.")
    show.table(pd.DataFrame(rows, ["observations per system", "their se", "PCS", "its se"]).T, 3)

# %% [markdown]
# ### Things to try
#
# The beta law was fitted at one confidence level. Does it still serve at 99%?
#
# ```
# papermill notebooks/sphere.ipynb results/mine.ipynb -p figures own -p k 50 -p alpha 0.01
# ```
#
# Nothing in DK3 allows for the error in its variances. How short can the first stage be?
#
# ```
# python noxfile.py -s sweep -- notebooks/parameters/sphere-sweep.yaml
# ```
#
# Follow Figure 7 further, and watch the gap to KN widen:
#
# ```
# papermill notebooks/sphere.ipynb results/mine.ipynb -p figures 7 -p max_k 16384 -p macroreps 20
# ```
#
# Draw Figure 6 with the paper's million runs:
#
# ```
# papermill notebooks/sphere.ipynb results/mine.ipynb -p figures 6 -p level_macroreps 1e6
# ```

# %%
lab.finish()
