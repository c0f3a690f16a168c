# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3 (ipykernel)
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Sphere: how few observations find the best of many systems?
#
# > A. B. Dieker and Seong-Hee Kim, *Efficient Fully Sequential Indifference-Zone Procedures Using
# > Properties of Multidimensional Brownian Motion Exiting a Sphere*,
# > [arXiv:2104.08784](https://arxiv.org/abs/2104.08784).
#
# You have $k$ simulated systems and want the one with the largest mean. Differences below $\delta$,
# the *indifference zone*, do not matter to you. But if one system leads all others by $\delta$, you
# want the **probability of correct selection** (PCS) to be $1-\alpha$. How few observations will
# do? The [primer](primer.ipynb) introduces these terms.
#
# The classic answer, **KN**, compares systems in pairs and splits $\alpha$ among the pairs. That is
# safe, and ever more wasteful as $k$ grows. Dieker and Kim ask one question of all the systems at
# once: *how far are they from a tie?* When that distance passes a radius, the system in last place
# is eliminated. The art is in the radii. Their three procedures are **DK1**, for a known common
# variance; **DK2**, for an unknown common variance; and **DK3**, for any variances. Besides KN they
# have a newer rival, **BIZ**, which also avoids splitting $\alpha$ among pairs.
#
# Our copy of the paper has its text and its table of radii, but neither its images nor its
# formulas. **The formulas here are a reconstruction**, which that table confirms for a known
# variance. We compare our figures with what the text says.
#
# The procedures come from our library, `rslib`. Four helpers do the chores: `lab` checks the
# parameters below, seeds and runs the simulations, and saves each figure with its numbers; `tidy`
# turns results into DataFrames; `plot` draws those; and `show` displays tables and source code.

# %% tags=["hide-input"]
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import integrate, optimize, special, stats

import rslib
from rslib import biz, kn, radii, sphere
from rslib_kit import plot, show, tidy
from rslib_kit.lab import Lab
from rslib_kit.papers.sphere import drawings, published, verdicts
from rslib_kit.parameters import (
    Count,
    Names,
    Positive,
    Probability,
    Repeats,
    SystemCount,
    Text,
    Whole,
)

# %% tags=["parameters", "hide-input"]
macroreps: Repeats = 200  # runs behind each estimate (but see RUNS below); the paper has 10,000
max_k: SystemCount = 64  # Figures 7 to 11 take k = 2, ..., 8, 16, 32, ... up to this
cap: Whole = 2_560_000  # a study of theirs under slippage has at most cap / k runs; 0 for no cap
level_macroreps: Count = 500  # runs behind Figures 4 to 6; 25,000 match the paper's precision
level_sigma: Positive = 5.0  # the standard deviation in those figures; time goes as its square
delta: Positive = 1.0  # from Figure 7 on: the smallest difference worth detecting
alpha: Probability = 0.1  # from Figure 7 on: the chance of an error that is aimed at
n0: Repeats = 30  # from Figure 7 on: first observations of each system, to estimate its variance
k: SystemCount = 20  # your experiment (section 10): the number of systems
scenario: Text = "SC-Equal"  # your experiment: a row of Table 1
seed: Whole = 1
figures: Names = []  # which parts to run, from the list below; all if empty
output: Text = ""  # folder for figures and tables; results/sphere if empty
cache: Text = ""  # folder that keeps finished studies; none if empty
scheduler: Text = ""  # address of a Dask scheduler; local threads if empty
workers: Whole = 0  # threads; one for each core if 0

# %% tags=["hide-input"]
parts = ["derivations", "tables", "bisection", *map(str, range(1, 12))]
parts += ["radii", "baselines", "variant", "own"]
lab = Lab("sphere", globals(), parts)  # The derivations run whichever parts are chosen.
CONFIGURATIONS = ["SC-Equal", "MDM-Equal", "SC-INC", "SC-DEC", "MDM-INC", "MDM-DEC"]
lab.require("scenario", scenario in CONFIGURATIONS, f"one of {', '.join(CONFIGURATIONS)}")
lab.require("cap", cap == 0 or cap >= 2 * max_k, f"0, or at least 2 x max_k = {2 * max_k}")
lab.require("level_macroreps", level_macroreps >= 500, "at least 500")
lab.require("level_sigma", level_sigma >= 1, "at least 1")

# %% [markdown]
# ## What we found
#
# These findings come from [our run at the paper's scale](../figures/README.md#sphere), and ± marks
# a 95% interval. When you run this notebook it uses fewer runs and stops at 64 systems, unless you
# raise `macroreps` and `max_k`.

# %% tags=["hide-input"]
show.findings("sphere")

# %% [markdown]
# Sections 1 to 7 derive the procedures and their radii, 8 to 10 run them, and 11 judges the paper's
# statements. Our own equations have names; numbers of equations, lemmas, figures and tables are the
# paper's.
#
# ## 1. The rule
#
# Observations of system $i$ are independent and normal, with mean $\mu_i$ and, for now, a known
# common variance $\sigma^2$. A *survivor* is a system that has not been eliminated, and each
# *stage* takes one observation of every survivor.
#
# | symbol | meaning |
# |---|---|
# | $s$ | the number of survivors |
# | $\ell = k-s+1$ | the *level*: the next elimination will be the $\ell$-th |
# | $x_i$, $W_i = x_i/n$ | the sum and the mean of system $i$'s $n$ observations |
# | $\bar x$, $\bar W$ | their averages over the survivors |
# | $\delta_s = \delta\sqrt{(s-1)/s}$ | how far $(\delta,0,\dots,0)$ is from a tie |
# | $\eta_s$ | the radius for $s$ survivors, in units of $\sigma^2/\delta_s$ |
#
# DK1 eliminates the survivor with the smallest sum, and tests again, for as long as
#
# $$ \lVert x - \bar x \rVert \;\ge\; \sigma^2 \eta_s / \delta_s . $$
#
# Then it takes another stage. It stops when one system is left. Here is one *run*, which is one
# whole selection, on five systems.


# %%
def radius(k, s):
    """DK1's radius for the sums of s survivors, when delta = 1, sigma = 10 and alpha = 0.1."""
    return 100 * np.asarray(rslib.sphere_radii(k, alpha=0.1)[s]) / np.sqrt((s - 1) / s)


outputs = lab.rng("example").normal([[1], [0], [0], [0], [0]], 10, size=(5, 20_000))
unread, dk1 = list(map(iter, outputs)), rslib.DK1(delta=1, alpha=0.1, variance=100)
result = rslib.select(lambda i, rng: next(unread[i]), range(len(outputs)), dk1, goal="max", rng=1)

counts = result.table["count"].to_numpy()
stages = np.arange(1, counts.max() + 1)
sums, alive = outputs.cumsum(axis=1)[:, : counts.max()], counts[:, None] >= stages
s = alive.sum(axis=0)
columns = {"distance": np.sqrt(s) * sums.std(axis=0, where=alive), "radius": radius(len(sums), s)}
data = pd.DataFrame(columns, pd.Index(stages, name="stage"))
caption = (
    "One run of DK1 on five systems with means (1, 0, 0, 0, 0) and standard deviation 10. "
    "Each time that the distance meets the radius, the lowest sum is eliminated (a cross)."
)
lab.figure("extra-one-run", drawings.one_run(sums, data, counts, result.best), data, caption)

# %% [markdown]
# Dividing by $n$ states the rule in means, with $\lambda = \sigma^2/n$ the variance of a mean. That
# form will carry over to unknown variances.
#
# $$ \sum_i (W_i - \bar W)^2 \;\ge\; (\lambda\,\eta_s/\delta_s)^2 . \tag{sphere} $$

# %%
show.source(sphere.outside)

# %% [markdown]
# In the run above, the first elimination should have come at the first stage where this was true.

# %%
eta = rslib.sphere_radii(len(sums), 0.1)[len(sums)]
first = next(n for n in stages if sphere.outside(sums[:, n - 1] / n, 100 / n, eta, delta=1))
assert first == counts.min()
print(f"With η = {eta:.3f}, the means first leave the sphere at stage {first}.")

# %% [markdown]
# ## 2. Why a sphere?
#
# Adding a constant to every sum should change no decision. So with three systems all that matters
# is a point in the plane $x_1+x_2+x_3=0$. It starts at the origin and wanders, with a *drift* (its
# mean step) towards the best system's axis. A procedure is a contour in this plane: when the point
# crosses it, a system is eliminated. Figure 1 draws three.
#
# - **KN** (Kim and Nelson) eliminates a system whose sum trails another's by
#   $h^2\sigma^2/\delta - n\delta/2$, where $h^2 = 2\ln\frac{k-1}{2\alpha}$. This is a shrinking
#   hexagon. Its chance of an error is not known exactly, but is bounded by adding over the pairs.
# - **BIZ** (Frazier) keeps weights $q_i \propto \exp(\delta x_i/\sigma^2)$, which sum to 1. It
#   eliminates a system whose weight falls to $c = 1-(1-\alpha)^{1/(k-1)}$, and stops when a weight
#   reaches $P$. At first $P=1-\alpha$, and eliminating a weight $q$ raises it to $P/(1-q)$.
# - **DK1** uses a circle, for which the law of the exit point is known exactly.


# %%
def biz_reach(ray, c):
    """How far the sums can go in one direction before BIZ eliminates or stops."""

    def room(distance):
        q = biz.weights(distance * ray, 100, delta=1)
        return min(q.min() - c, 0.9 - q.max())

    return optimize.brentq(room, 0, 1e4) if room(1e4) < 0 else np.nan


degrees = pd.Index(range(361), name="degrees")
rays = drawings.directions(degrees)  # a unit vector of the plane for each angle
if lab.wants("1"):
    margin = 100 * kn.h_squared(0.1, 3, None)
    columns = {
        "KN": margin / np.ptp(rays, axis=1),
        "KN, at stage 200": (margin - 200 / 2) / np.ptp(rays, axis=1),
        "BIZ": [biz_reach(ray, biz.threshold(0.1, 3)) for ray in rays],
        "BIZ, without eliminations": [biz_reach(ray, c=-1) for ray in rays],
        "DK1": radius(3, 3),
    }
    data = pd.DataFrame(columns, degrees)
    caption = (
        "Figure 1. Contours for three systems, with δ = 1, σ = 10 and α = 0.1. Arrow i is the "
        "direction of the drift if system i leads the other two."
    )
    lab.figure("figure-1", drawings.contours(data), data, caption)

# %% [markdown]
# The paper says that each arrow points at a part of BIZ's contour that is nearest to the origin.
# This is true of the dotted boundary, at which BIZ would stop if it never eliminated a system. It
# is not true of the solid one.
#
# ### The statistic is a squared distance (Lemma 1 and Corollary 1)
#
# The paper starts from the differences $Vx = (x_1-x_s,\dots,x_{s-1}-x_s)$. One stage adds
# $V\Sigma V^\top$ to their covariance, where $\Sigma = \operatorname{diag}(\sigma_i^2)$. The
# natural measure of their size is
#
# $$ S(x) = (Vx)^\top (V\Sigma V^\top)^{-1} (Vx). \tag{1} $$
#
# This seems to single out system $s$, but it does not. $V$ sends constant vectors to zero, so we
# may subtract from $x$ its average $\tilde x$ with weights $1/\sigma_i^2$ (Lemma 1). What is left
# has $\sum_i (x_i - \tilde x)/\sigma_i^2 = 0$, so it equals $\Sigma V^\top y$ for some $y$. Then
# $S = y^\top V\Sigma V^\top y = \sum_i (x_i-\tilde x)^2/\sigma_i^2$. With equal variances
# (Corollary 1),
#
# $$ \sigma^2 S(x) = \lVert x-\bar x\rVert^2 = \frac1s \sum_{i<j} (x_i-x_j)^2 . \tag{distance} $$
#
# ### No subset need be tested (Lemma 2)
#
# Could a few of the survivors be further from a tie than all of them? No. Removing system $j$
# lowers (distance) by $\frac{s}{s-1}(x_j-\bar x)^2$, so the full set has the largest statistic.


# %%
def statistic(x, variances):
    """Equation (1), as written."""
    V = np.column_stack([np.eye(len(x) - 1), -np.ones(len(x) - 1)])
    return V @ x @ np.linalg.solve(V @ np.diag(variances) @ V.T, V @ x)


rng = lab.rng("lemmas 1 and 2")
x, variances, ones = rng.normal(0, 5, 6), rng.uniform(1, 9, 6), np.ones(6)
centred, S = x - np.average(x, weights=1 / variances), statistic(x, ones)
assert np.isclose(statistic(x, variances), np.sum(centred**2 / variances))
assert np.isclose(S, sum((a - b) ** 2 for a, b in combinations(x, 2)) / 6)
assert np.isclose(S - statistic(x[1:], ones[1:]), 6 / 5 * (x[0] - x.mean()) ** 2)
print(f"At a random point S = {S:.3f}, and the squared distance from a tie is {6 * x.var():.3f}.")

# %% [markdown]
# So sampling goes on while $x$ is inside an endless cylinder around the line on which all sums tie;
# that is, while its projection onto the plane is inside a sphere.

# %%
if lab.wants("2"):
    points = pd.Index(["a", "b"], name="point")
    data = pd.DataFrame([[260, 130, 150], [230, 290, -220]], points, ["x1", "x2", "x3"])
    data["distance"] = np.sqrt(3) * data.std(axis=1, ddof=0)
    caption = "Figure 2. Two examples of three sums, with DK1's cylinder and its circle."
    lab.figure("figure-2", drawings.cylinder(data, radius(3, 3)), data, caption)

# %% [markdown]
# ## 3. The chance that the best system goes first
#
# To set the radii, take the closest contest in which we must find the best, called *slippage*:
# system 1 leads all others by exactly $\delta$. Replace the random walk of the sums by *Brownian
# motion*, its limit in continuous time, whose steps over any time $t$ are normal with a variance in
# proportion to $t$. Subtracting $\bar x$ projects the motion at right angles onto the plane of zero
# sum, and leaves its noise within that plane as it was. So $(x-\bar x)/\sigma$ is a Brownian motion
# in $s-1$ dimensions, with variance 1 per stage (Lemma 4). Its drift is
# $(1-\frac1s, -\frac1s, \dots, -\frac1s)\,\delta/\sigma$, which has length $\delta_s/\sigma$. By
# (sphere), it is stopped at the radius $\sigma\eta_s/\delta_s$. So **$\eta_s$ is the radius times
# the length of the drift**.
#
# ### Only that product matters (Lemma 3)
#
# Measure space in units of $\sigma/\delta$, and time in units of $(\sigma/\delta)^2$. The variance
# per unit of time is still 1, and neither the drift nor any radius now involves $\delta$ or
# $\sigma$. So neither does the chance of an error. One table of radii serves every problem.
#
# Real observations come in steps. A small $\sigma/\delta$ means long steps, which overshoot the
# sphere and add a little safety. As the ratio grows, the PCS should settle, and so should the mean
# number of observations over $(\sigma/\delta)^2$, which we call the rescaled cost. In all our
# tables, the number in brackets is a standard error (se).


# %%
def agree(estimate, se, exact):
    """A Monte Carlo check, wide enough to hold for any seed."""
    assert np.all(np.abs(estimate - exact) <= 4.5 * se)


rows = {}
for d, sd in [(1, 1), (1, 2), (1, 5), (8, 40), (1, 10), (1, 20)]:
    rule, problem = rslib.DK1(delta=d, alpha=0.1, variance=sd**2), rslib.Normal([d, 0, 0, 0, 0], sd)
    study = lab.evaluate(f"lemma 3/{sd / d}", rule, problem, macroreps=3000)
    cost = np.array([study.mean_observations, study.mean_observations_se]) * (d / sd) ** 2
    rows[d, sd] = [study.pcs, study.pcs_se, *cost]
assert np.allclose(rows[1, 5], rows[8, 40])  # the same seed gives the very same runs
agree(rows[1, 10][0], np.hypot(rows[1, 10][1], rows[1, 20][1]), rows[1, 20][0])
columns = ["pcs", "pcs_se", "rescaled_cost", "rescaled_cost_se"]
show.table(pd.DataFrame(rows, columns).T.rename_axis(["δ", "σ"]), 3)

# %% [markdown]
# ### Where the path leaves (Lemma 5)
#
# With no drift, the exit point is uniform on the sphere, and independent of the exit time. A drift
# multiplies the likelihood of each path by $\exp(\text{drift}\cdot\text{position})$ and by a
# function of time alone (Girsanov's theorem). So, relative to the uniform law, the exit point has
# the *von Mises* density
#
# $$ \frac{e^{\eta u}}{D_s(\eta)}, \qquad
#    D_s(\eta) = \Gamma(\nu+1)\,(\eta/2)^{-\nu} I_\nu(\eta), \quad \nu = \frac{s-3}{2},
#    \tag{exit} $$
#
# where $u$ is the cosine of its angle with the drift. $D_s$ is the mean of $e^{\eta u}$ over the
# sphere, so that the density integrates to 1. Here $\Gamma$ is the gamma function, and $I_\nu$ a
# modified Bessel function. The best system is eliminated if it is the lowest at the exit point: the
# thick arc of Figure 3.

# %%
if lab.wants("3"):
    eta, cosines = rslib.sphere_radii(3, 0.1)[3], rays[:, 0] / np.sqrt(2 / 3)
    data = pd.DataFrame({"density": np.exp(eta * cosines - radii.log_normaliser(3, eta))}, degrees)
    data["best_is_lowest"] = rays[:, 0] <= rays.min(axis=1) + 1e-12
    caption = (
        "Figure 3. The sphere of Figure 1, the arc on which the best system is eliminated, and the "
        "density of the exit point. That arc has the chance "
        f"{np.trapezoid(data.density[data.best_is_lowest]) / 360:.3f}."
    )
    lab.figure("figure-3", drawings.exit_arc(data, radius(3, 3)), data, caption)

# %% [markdown]
# To integrate over that region, make a uniform point by centring and normalising $s$ independent
# standard normal variables $Z_i$. Each system is the lowest with chance $1/s$, and given that the
# best one is, its $u$ is distributed as $U$ below. The chance that the best goes first is
#
# $$ P_s(\eta) = \frac{\mathbb E\, e^{\eta U}}{s\,D_s(\eta)}, \qquad
#    U = \frac{\min_i Z_i - \bar Z}{\sqrt{\frac{s-1}{s}\sum_i (Z_i-\bar Z)^2}} . \tag{2, 3} $$
#
# For two systems $U=-1$ and $D_2 = \cosh$, which gives $1/(1+e^{2\eta})$, the classic formula for
# a gambler's ruin. The paper estimates the mean by Monte Carlo. The library gets it by numerical
# integration, building the law of $U$ up one system at a time. It writes $D_s$ as a hypergeometric
# function, ${}_0F_1(\nu+1;\eta^2/4)$.

# %%
show.source(radii.log_normaliser, radii.log_exact_error)

# %% [markdown]
# We check the lemma against simulated paths, which know nothing of it. The density of $u$ should be
# (exit) times its density on a uniform sphere, which is proportional to $(1-u^2)^{(s-4)/2}$.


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


def exit_density(u, s, eta):
    uniform = (1 - u**2) ** ((s - 4) / 2) / special.beta(1 / 2, (s - 2) / 2)
    return uniform * np.exp(eta * u - radii.log_normaliser(s, eta))


rng, edges = lab.rng("lemma 5"), np.linspace(-1, 1, 21)
ends = exit_points(s=5, eta=2.0, paths=10_000, rng=rng)
found = np.histogram(ends[:, 0] / np.sqrt(4 / 5), edges)[0] / len(ends)
mass = np.array([integrate.quad(exit_density, u, u + 0.1, (5, 2.0))[0] for u in edges[:-1]])
agree(found, np.sqrt(mass * (1 - mass) / len(ends)), mass)
print(f"In 20 bins of u, the paths and Lemma 5 differ by at most {abs(found - mass).max():.4f}.")

exact = np.exp(radii.log_exact_error(5, 2.0))
samples = {"paths": 1.0 * (ends.argmin(axis=1) == 0), "(3)": equation_3(5, 2.0, 10_000, rng)}
for name, terms in samples.items():
    agree(terms.mean(), stats.sem(terms), exact)
    print(f"The best goes first, by {name}: {terms.mean():.4f} (se {stats.sem(terms):.4f})")
print(f"By numerical integration: {exact:.4f}")

# %% [markdown]
# ### Many systems: the Gumbel approximation (Lemma 6)
#
# Go back one step: $P_s D_s$ is the mean of $e^{\eta u}$ on the event that the best system is the
# lowest. For large $s$, $\bar Z$ is near 0 and the denominator of $U$ is near $r=\sqrt{s-1}$. So
# $u$ is about $Z_1/r$, and the event is that $Z_1$ lies below the minimum $M$ of the other $s-1$.
# Completing the square gives Lemma 6: for a fixed $y$ between $-r$ and $r$,
#
# $$ \mathbb E\big[e^{\eta Z_1/r};\, -r<Z_1<y\big]
#    = e^{\eta^2/2r^2}\big[\Phi(y-\eta/r)-\Phi(-r-\eta/r)\big]. $$
#
# Here $\Phi$ is the normal distribution function, and $\mathbb E[Y; E]$ means
# $\mathbb E[Y\,\mathbf 1\{E\}]$. The minimum of many normal variables has a known limit:
#
# $$ M \approx -c_{s-1} - \frac{G}{\sqrt{2\ln s}}, \qquad
#    c_n = \sqrt{2\ln n} - \frac{\ln\ln n+\ln4\pi}{2\sqrt{2\ln n}}, $$
#
# where $G$ has the *Gumbel* law, $P(G \le g) = \exp(-e^{-g})$. With $M$ clipped to $[-r, r]$,
#
# $$ P_s(\eta) \approx \frac{e^{\eta^2/2r^2}}{D_s(\eta)}
#    \big[\mathbb E\,\Phi(M-\eta/r)-\Phi(-r-\eta/r)\big]. \tag{4, 5} $$
#
# The published radii use this from ten survivors up.

# %%
show.source(radii.gumbel_error)

# %% [markdown]
# The library has integrated by parts, so we check it against (5) as it stands. We also set it
# beside the exact (3), and beside a short cut from the paper's Remark 1, credited to Shane
# Henderson: put the Gumbel law for the minimum of all $s$ straight into (3). As $e^{-G}$ is
# standard exponential, $\mathbb E\,e^{-tG} = \Gamma(1+t)$, and
#
# $$ P_s(\eta) \approx \frac{e^{-\eta c_s/r}}{s\,D_s(\eta)}\;
#    \Gamma\Big(1+\frac{\eta}{r\sqrt{2\ln s}}\Big). $$


# %%
def c_n(n):
    root = np.sqrt(2 * np.log(n))
    return root - (np.log(np.log(n)) + np.log(4 * np.pi)) / (2 * root)


G, rows = stats.gumbel_r.ppf((np.arange(100_000) + 0.5) / 100_000), {}
for s in (10, 16, 32, 64, 256):
    eta, r, b = rslib.sphere_radii(s, 0.1)[s], np.sqrt(s - 1), np.sqrt(2 * np.log(s))
    D, M = np.exp(radii.log_normaliser(s, eta)), np.clip(-c_n(s - 1) - G / b, -r, r)
    lemma_6 = np.exp(eta**2 / (2 * r**2)) * (special.ndtr(M - eta / r) - special.ndtr(-r - eta / r))
    gumbel = np.exp(radii.gumbel_error(s)(np.array([eta])))[0]
    assert np.isclose(gumbel, lemma_6.mean() / D, rtol=1e-3, atol=0)
    remark = np.exp(-eta * c_n(s) / r) * special.gamma(1 + eta / (r * b)) / (s * D)
    rows[s] = [eta, gumbel, np.exp(radii.log_exact_error(s, eta)) / gumbel, remark / gumbel]
columns = ["η", "Gumbel (5)", "exact (3) / (5)", "Remark 1 / (5)"]
show.table(pd.DataFrame(rows, columns).T.rename_axis("s"), 3)

# %% [markdown]
# The exact error is the larger: (5) understates it, by a factor of 1.1 to 1.3 here. The Gumbel
# limit is approached so slowly that a larger $s$ does not soon cure that. Remark 1 gives more too,
# and so asks for larger radii; the paper sets it aside because it gave a higher PCS. The gap in (5)
# is one reason why $1-\alpha$ is an aim of these procedures, and no guarantee. Section 5 has
# another.
#
# ## 4. Measuring a rare error with tied runs
#
# From here on we must simulate, and runs are costly: one with 8192 systems takes millions of
# observations, and tells us only "right" or "wrong". This section, which is not in the paper, gets
# the same precision from far fewer runs.
#
# Call a run under slippage *plain*, and a run in which all the true means are equal *tied*. In
# plain runs system 1 seldom loses. In tied runs it nearly always does, so they show many more ways
# of losing. A tied run can stand in for a plain one, if we weigh it by how much likelier its
# observations $X_{ij}$ are when system $i$ leads by $\delta$. Only that system's own law changes.
# So with the tie at 0, and whatever the procedure, the ratio needs just its final count and mean:
#
# $$ L_i = \prod_{j\le n_i} \frac{e^{-(X_{ij}-\delta)^2/2\sigma_i^2}}{e^{-X_{ij}^2/2\sigma_i^2}}
#    = \exp\big(n_i\,\delta\,(W_i-\delta/2)/\sigma_i^2\big). \tag{ratio} $$
#
# Write $E_i$ for the event that $i$ is not selected. The chance of an error is
# $\mathbb E_{\rm tied}[L_1; E_1]$. That alone is a poor estimator, as $L_1$ is now and then huge.
# So take a constant $c>0$, split it by $L_1 = L_1\frac{L_1}{c+L_1} + c\,\frac{L_1}{c+L_1}$, and
# turn the first part back into a mean over *plain* slippage runs:
#
# $$ 1-\text{PCS} = \mathbb E_{\rm plain}[\text{score}] + c\;\mathbb E_{\rm tied}[\text{score}],
#    \qquad \text{score} = \frac{L_1\,\mathbf 1\{E_1\}}{c+L_1}. \tag{weighing} $$
#
# We make $c$ tied runs for each plain one. The estimate is unbiased, and every score lies between 0
# and 1. (This is *importance sampling*, with weights known as the balance heuristic.)
#
# With equal variances there is more to gain. The procedures treat all systems alike, so we may draw
# at random which system is truly best. The likelihood ratio is then the average $\bar L$, and
#
# $$ \text{score} = \frac{\frac1k \sum_i L_i\,\mathbf 1\{E_i\}}{c+\bar L}. $$
#
# Now each run tells of $k-1$ ways to lose the best system, one at every level. Keeping those terms
# apart gives the error *at each level*, which the next section needs.
#
# In the code, `runs` holds each run's final `counts` and `means`, and an `order` of the systems
# from the winner to the first one eliminated. `lab.evaluate` makes a *study*, which is many runs,
# and averages whatever `score` returns.


# %%
def log_ratios(runs, problem):
    """log L_i, with a row for each run and a column for each system."""
    tie, lead = problem.means.min(), np.ptp(problem.means)
    return runs.counts * lead * (runs.means - tie - lead / 2) / problem.sds**2


def best_leads(runs, problem, c):
    """The score in (weighing), which serves for any variances."""
    best = problem.means.argmax()
    lost, log_l = runs.order[:, 0] != best, log_ratios(runs, problem)[:, best]
    return {"error": lost * special.expit(log_l - np.log(c))}


def any_leads(runs, problem, c, by_level=False):
    """The score for equal variances: in all, or its term for each level."""
    log_l = log_ratios(runs, problem)
    log_mean = special.logsumexp(log_l, axis=1, keepdims=True) - np.log(log_l.shape[1])
    terms = np.exp(log_l - np.logaddexp(np.log(c), log_mean)) / log_l.shape[1]
    fallen = np.take_along_axis(terms, runs.order[:, :0:-1], axis=1)  # the first to go comes first
    return dict(enumerate(fallen.T, start=1)) if by_level else {"error": fallen.sum(axis=1)}


def weigh(name, procedure, problem, plain, tied, **options):
    """The study of the plain runs, and the chance of an error with its standard error."""
    c, equal_variances = tied / plain, np.ptp(problem.sds) == 0
    score = partial(any_leads if equal_variances else best_leads, problem=problem, c=c, **options)
    all_tied = rslib.Normal(np.full_like(problem.means, problem.means.min()), problem.sds)
    study = lab.evaluate(f"{name}/plain", procedure, problem, plain, score=score)
    a = study.scores
    b = lab.evaluate(f"{name}/tied", procedure, all_tied, tied, score=score).scores
    return study, a["mean"] + c * b["mean"], np.hypot(a.mean_se, c * b.mean_se)


# %% [markdown]
# With eight systems we can afford to check both scores against a plain count of the errors.

# %%
trials = {
    "DK1, equal variances": (rslib.DK1(delta=1, alpha=0.1, variance=9), 3),
    "DK3, unequal variances": (rslib.DK3(delta=1, alpha=0.1, n0=10), np.linspace(2, 5, 8)),
}
rows = {}
for name, (rule, sds) in trials.items():
    problem = rslib.Normal([1, 0, 0, 0, 0, 0, 0, 0], sds)
    _, error, se = weigh(name, rule, problem, plain=500, tied=1500)
    study = lab.evaluate(name, rule, problem, macroreps=20_000)
    agree(1 - error.item(), np.hypot(se.item(), study.pcs_se), study.pcs)
    rows[name, "2,000 weighed runs"] = 1 - error.item(), se.item()
    rows[name, "20,000 plain runs"] = study.pcs, study.pcs_se
show.table(pd.DataFrame(rows, ["pcs", "pcs_se"]).T)

# %% [markdown]
# With equal variances, a tenth of the runs gives a smaller standard error. With unequal variances
# the gain is far smaller. (DK3's PCS is low here because it estimates each variance from only 10
# observations at first: see exercise 2.) Tied runs serve only for the PCS. The number of
# observations always comes from the plain runs.
#
# ## 5. Sharing $\alpha$ among the levels
#
# The best system can be eliminated at any of $k-1$ levels. The obvious plan gives each level the
# same *target* for its chance of that error, $\beta_\ell = \alpha/(k-1)$, and solves
# $P_s(\eta_s)=\beta_\ell$ for the radius. But $P_s$ is for a path that starts at the origin. After
# level 1 the path starts wherever the last elimination left it, often close to the next sphere. No
# formula is known for the errors then, so the paper measures them, and so do we.
#
# To compare different $k$, we *standardise* the level: $\ell$ stands for the $\ell$-th of $k-1$
# equal cells of $[0,1]$. Our copy has lost the paper's values of $k$, so these are our choice. By
# Lemma 3, $\sigma$ matters little, so we save time with a smaller one than the 10 of section 8.
#
# One run scores at every level, so the levels' estimates are correlated. We therefore split the
# runs into up to 25 independent batches, each with four tied runs for every plain one. The
# *jackknife* then gives the standard error of any statistic, from how much it moves when one batch
# is left out.


# %%
def level_errors(name, k, **settings):
    """The chance that DK1 loses the best system at each level (column), in each batch (row)."""
    batches = min(level_macroreps // 50, 25)
    problem, plain = rslib.Normal(np.eye(1, k)[0], level_sigma), level_macroreps // (5 * batches)
    dk1 = rslib.DK1(delta=1, variance=level_sigma**2, radii="paper", **settings)

    def batch(number):
        return weigh(f"levels/{name}/{number}", dk1, problem, plain, 4 * plain, by_level=True)[1]

    return np.array(list(lab.each(batch, range(batches)).values()))


def jackknife(statistic, batches, column, index):
    """A table of a statistic of the batches' mean, with standard errors."""
    n = len(batches)
    without = [statistic(rest) for rest in (batches.sum(axis=0) - batches) / (n - 1)]
    value, se = statistic(batches.mean(axis=0)), np.sqrt((n - 1) * np.var(without, axis=0))
    runs = level_macroreps // (5 * n) * 5 * n
    return pd.DataFrame({column: value, f"{column}_se": se, "macroreps": runs}, index)


def equal_targets(k):
    return level_errors(f"{k}/0.1/shape", k, alpha=0.1, shape=(1, 1))


def smoothed(batches):
    """The density of the standardised level. Smoothing on the logit scale keeps it in [0, 1]."""
    grid, levels = np.arange(2, 99, 2) / 100, (np.arange(batches.shape[1]) + 0.5) / batches.shape[1]
    kernels = stats.norm.pdf(special.logit(grid), special.logit(levels)[:, None], scale=0.35)
    kernels /= grid * (1 - grid)
    index = pd.Index(grid, name="level")
    return jackknife(lambda errors: errors @ kernels / errors.sum(), batches, "density", index)


def by_thirds(errors):
    return [*map(np.sum, np.array_split(errors, 3)), errors.sum()]


# %%
if lab.wants("4"):
    errors = {size: equal_targets(size) for size in (64, 128, 256, 512)}
    data = tidy.stack({size: smoothed(errors[size]) for size in errors}, "k")
    named = data.assign(curve=[f"k = {size}" for size, _ in data.index])
    title, words = "Where the best system is lost", {"level": "standardised level"}
    figure = plot.curves(named, "level", "density", by="curve", titles=[title], labels=words)
    caption = "Figure 4. The level of DK1's errors under slippage, with equal targets and α = 0.1."
    lab.figure("figure-4", figure, data, caption)

    thirds = pd.Index(["first third", "middle third", "last third", "all"], name="levels")
    data = tidy.stack({n: jackknife(by_thirds, errors[n], "error", thirds) for n in errors}, "k")
    lab.table("extra-equal-targets", data, "The chance of an error, by thirds.", folded=True)

# %% [markdown]
# Equal targets do not give equal errors. The error rises over the first few levels and tails off at
# the last, and the total (in the folded table) far overshoots $\alpha = 0.1$: it is 0.14 with 64
# systems, and 0.22 with 512. The shape shifts only slowly to the right as $k$ grows, so one curve
# might correct them all. The paper fits a Beta$(A,B)$ law. We do so by maximum likelihood on the
# cells.


# %%
def beta_fit(errors):
    edges = np.linspace(0, 1, len(errors) + 1)

    def loss(shape):
        return -np.average(np.log(np.diff(special.betainc(*shape, edges))), weights=errors)

    return optimize.minimize(loss, [1.1, 1.3], bounds=[(0.2, 4)] * 2, tol=1e-12).x


if lab.wants("5"):
    fits, curves, t = {}, {}, pd.Index(np.linspace(0, 1, 201), name="level")
    for size in (256, 512):
        errors = equal_targets(size)
        fits[size] = jackknife(beta_fit, errors, "fitted", pd.Index(["A", "B"], name="parameter"))
        curves[size, "measured, as in Figure 4"] = smoothed(errors)
        laws = {"our beta fit": fits[size].fitted, "the paper's, as we infer it": radii.LEVEL_SHAPE}
        for name, shape in laws.items():
            curves[size, name] = pd.DataFrame({"density": stats.beta.pdf(t, *shape)}, t)
    titles = [f"{n} systems: our fit is Beta{tuple(fits[n].fitted.round(2))}" for n in fits]
    drawn, words = tidy.stack(curves, "k", "law"), {"level": "standardised level"}
    figure = plot.curves(
        drawn, "level", "density", by="law", panel="k", titles=titles, labels=words
    )
    caption = "Figure 5. Beta laws for those levels. The saved numbers are our fitted A and B."
    lab.figure("figure-5", figure, tidy.stack(fits, "k"), caption)

# %% [markdown]
# Let $F$ be the beta distribution function. Level 1 does start at the origin, so its error is
# about its target. Level $\ell$ errs $\rho_\ell$ times as often. If each error is proportional to
# its own target (the paper's Assumption 3), dividing by $\rho_\ell$ evens them out:
#
# $$ \beta_\ell = \frac{\alpha}{(k-1)\,\rho_\ell}, \qquad
#    \rho_\ell = \frac{F\big(\frac{\ell}{k-1}\big)-F\big(\frac{\ell-1}{k-1}\big)}
#                  {F\big(\frac{1}{k-1}\big)} . \tag{targets} $$
#
# $P_s$ falls as $\eta$ grows, so bisection finds each radius. With two survivors we can check it
# against the gambler's ruin.

# %%
show.source(radii.level_targets, radii.bisect)

# %%
targets = radii.level_targets(16, 0.1)
last_radius = radii.bisect(lambda eta: radii.log_exact_error(2, eta), targets[-1:])[0]
assert np.isclose(last_radius, np.log(1 / targets[-1] - 1) / 2)
print(f"k = 16: targets {targets[[0, 7, 14]].round(4)} at levels 1, 8, 15; η₂ = {last_radius:.4f}")

# %%
if lab.wants("6"):
    size, tables = 512, {}
    for aim in (0.05, 0.1):
        errors = level_errors(f"{size}/{aim}", size, alpha=aim)
        levels = pd.RangeIndex(1, size, name="level")
        tables[aim] = jackknife(np.array, errors / (aim / (size - 1)), "ratio", levels)
    data, words = tidy.stack(tables, "alpha"), {"ratio": "error, over α / (k − 1)"}
    titles = [f"The error at each level, for α = {aim}" for aim in tables]
    named = data.assign(procedure="DK1")
    figure = plot.curves(named, "level", "ratio", panel="alpha", titles=titles, labels=words)
    plot.reference(figure.axes, 1, "a fair share")
    caption = f"Figure 6. DK1's errors with the adjusted targets, under slippage with k = {size}."
    lab.figure("figure-6", figure, data, caption)

# %% [markdown]
# Most levels now have about their fair share of the errors. The late ones have less, except the
# last few, whose targets are loosened too far: the very last has over twice its share. The
# correction suits $\alpha=0.1$, for which it was fitted, better than 0.05.
#
# ## 6. Table A.1, rebuilt
#
# Our copy has also lost the paper's $A$ and $B$. We can get them back from its Table A.1, which
# lists the radii (also called *c-values*) for nine values of $k$ at $\alpha=0.1$. With two
# survivors the radius is $\frac12\ln(1/\beta_{k-1}-1)$, with no approximation and no Monte Carlo.
# **The nine entries with $s=2$ fix the two parameters**, so matching those proves nothing. The
# other 127 entries take no part in the fit, and they test the whole reconstruction.

# %%
table_a1 = published.radii()
last = table_a1.xs(2, level="survivors")


def misfit(shape):
    targets = np.array([radii.level_targets(size, 0.1, shape)[-1] for size in last.index])
    return np.log(1 / targets - 1) / 2 - last.to_numpy()


A, B = optimize.least_squares(misfit, [1.1, 1.5], xtol=1e-12, gtol=1e-14).x
assert np.allclose([A, B], radii.LEVEL_SHAPE, rtol=0, atol=1e-3)
print(f"From the nine entries: A = {A:.3f}, B = {B:.3f}. The library: {radii.LEVEL_SHAPE}.")

# %% [markdown]
# One detail remains. The paper finds the mean in (5) by cutting the quantiles of $G$ into a million
# equal intervals, and it evaluates the two ends too. At one end $M=r$. That is vastly less likely
# than one in a million, but the trapezoid rule gives that *end point* a weight of half a millionth.
# This adds a small amount to the computed chance of an error. It is negligible beside a large
# target, but forces a wider sphere when the target is tiny.

# %%
show.source(radii.paper_error)

# %% [markdown]
# So `rslib.sphere_radii` has three methods, which differ from ten survivors up: `"gumbel"` is (5)
# integrated accurately, `"paper"` adds the end point, and `"exact"` uses (3) throughout. Which of
# them is in the table?

# %%
rebuilt = pd.DataFrame(index=table_a1.index)
for method in ("gumbel", "paper", "exact"):
    found = {size: rslib.sphere_radii(size, 0.1, method) for size in last.index}
    rebuilt[method] = pd.concat(found, names=["k"])
gaps = rebuilt.sub(table_a1, axis=0).abs()
assert (gaps.paper <= gaps.index.get_level_values("survivors").map(published.tolerance)).all()
show.table(gaps.query("survivors >= 10").agg(["mean", "max"]).rename_axis("gap").round(4))

# %% [markdown]
# The end point explains most of the gap between `"gumbel"` and the table. So we take `"paper"` to
# be the authors' radii, and use them in their figures. This is an inference from gaps of about
# 0.001, since the end point hardly matters in the table. But it matters more as the targets shrink,
# and with thousands of systems it widens the spheres enough to change a verdict (section 9).

# %%
if lab.wants("tables"):
    data = pd.DataFrame({"published": table_a1, "ours": rebuilt.paper.round(5)})
    data["difference"] = (data.ours - data.published).round(5)
    named = data.assign(curve=[f"k = {size}" for size, _ in data.index])
    titles = ["Our radii", "How far they are from the published ones"]
    words = {
        "survivors": "survivors, $s$",
        "ours": r"$\eta_s$",
        "difference": "ours less published",
    }
    figure = plot.curves(
        named,
        "survivors",
        ["ours", "difference"],
        by="curve",
        titles=titles,
        labels=words,
        log=["survivors"],
    )
    lab.figure("extra-radii", figure, data, "The radii for α = 0.1, against Table A.1.")
    caption = "Table A.1. The radii for α = 0.1. The entries with two survivors fixed A and B."
    lab.table("table-A.1", data, caption, digits=6, folded=True)

# %% [markdown]
# Read the curves from right to left, as a run does. Except at the smallest $k$, the radius first
# rises, because $\rho_\ell$ does, and then falls with the dimension. From 3 to 9 survivors the
# published values carry Monte Carlo noise, for the following reason.
#
# ### Bisection when the function is noisy
#
# Below ten survivors the paper has only Monte Carlo estimates of (3). Bisection asks for the sign
# of $P_s(\eta)-\beta_\ell$, and one wrong answer would send it astray for good. *Probabilistic
# bisection* (see Waeber, *Probabilistic Bisection Search for Stochastic Root-Finding*) keeps a
# density for the root. It asks for the sign at the median. It then multiplies the density by some
# $p > 1/2$ on the side that the answer points to, and by $1-p$ on the other.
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
    rng, targets, rows = lab.rng("bisection"), radii.level_targets(16, 0.1), {}
    for s in range(3, 10):
        found = [probabilistic_bisection(s, targets[16 - s], rng)[-1] for _ in range(10)]
        rows[s] = {"published": table_a1[16, s], "deterministic": rebuilt.paper[16, s]}
        rows[s] |= {"found": np.mean(found), "found_se": stats.sem(found)}
        rows[s] |= {"spread": np.std(found, ddof=1).round(4), "macroreps": len(found)}
    data = pd.DataFrame(rows).T.rename_axis("survivors")
    assert np.allclose(data.found, data.deterministic, rtol=0, atol=0.03)
    caption = "Radii for k = 16 and α = 0.1, as found by ten probabilistic bisections each."
    lab.table("extra-bisection", data, caption, digits=5)

# %% [markdown]
# The `spread` is the standard deviation of one search. A search ends when its steps are short,
# which need not be at the root, so it can have a small bias too. Gaps of a few thousandths between
# the published radii and ours are no more than such a search leaves.
#
# ## 7. Unknown variances, and the whole procedure
#
# Rule (sphere) needs only $\lambda$, the variance of a mean. If the common variance is unknown,
# **DK2** takes a *first stage* of $n_0$ observations of each system. It then uses the survivors'
# average sample variance, brought up to date at every stage.
#
# If the variances differ, observe the noisy systems more often. Suppose that by time $t$ system $i$
# has $n_i = \sigma_i^2 t$ observations. Then $tW_i$ has mean $\mu_i t$ and variance
# $t^2\sigma_i^2/n_i = t$. That is the equal-variance problem with $\sigma=1$. DK1 for the sums
# $x_i = tW_i$ is rule (sphere) again:
#
# $$ \sum_i (W_i - \bar W)^2 \;\ge\; (\lambda\,\eta_s/\delta_s)^2, \qquad
#    \lambda = \frac1t = \frac{\sum_i \sigma_i^2}{\sum_i n_i} . \tag{6} $$
#
# **DK3** uses this with sample variances $\hat\sigma_i^2$. It must keep all the means about equally
# precise, which we call *pacing*. So it finds the system $z$ with the least precise mean, that is,
# the smallest $n_i/\hat\sigma_i^2$. It gives $z$ one more observation, and raises every other $n_i$
# to match: to $\lceil \hat\sigma_i^2 (n_z+1)/\hat\sigma_z^2 \rceil$. Neither the sample variances
# nor the pacing come with a proof.

# %%
show.source(sphere.variance_of_a_mean, sphere.least_precise, sphere.pace)

# %% [markdown]
# To check the pacing, start five systems with 30 observations each. A few hundred stages later,
# every mean should have the variance $\lambda$.

# %%
variances, n = np.array([100.0, 25, 50, 150, 175]), np.full(5, 30)
for _ in range(500):
    n += sphere.pace(n, variances, sphere.least_precise(n, variances))
of_mean = variances / n / sphere.variance_of_a_mean(n, variances)
assert np.allclose(of_mean, 1, rtol=0.02)
show.table(pd.DataFrame({"σ²": variances, "n": n, "variance of the mean / λ": of_mean}), 3)

# %% [markdown]
# So all three procedures take these steps, which section 10 writes out as code for DK1:
#
# 1. Take the first stage: one observation of each system for DK1, and $n_0$ for the others.
# 2. While (sphere) holds, eliminate the survivor with the smallest mean. Stop if one is left.
# 3. Take one more observation of each survivor or, for DK3, as many as the pacing asks. Go to 2.
#
# ### The rivals
#
# The paper adds UNK, for unknown, to the name of a rival that estimates the variances. KN-UNK
# estimates the variance $S^2_{ij}$ of each pair's difference once, from the first stage, and pays
# for that with a larger $h^2$. BIZ-UNK puts DK3's $\lambda$ into its weights, and paces its
# sampling too.

# %%
show.source(kn.h_squared, kn.beaten, biz.weights, biz.threshold)

# %% [markdown]
# But by which system does BIZ-UNK pace? [Frazier's code](https://github.com/toscanosaul/biz) gives
# two answers. A comment in its C++ file says to take the least precise mean, as DK3 does, and its
# MATLAB version does so. The C++ itself takes the *most* precise mean, and so takes many more
# observations in a stage. That looks like a slip, but we have not seen Algorithm 2 of his paper,
# which would settle it. Dieker and Kim thank him for his code. So we run both, and call them
# BIZ-UNK **as stated** and **as coded**.
#
# ## 8. The experiments
#
# The means are in slippage (SC, for slippage configuration), or fall steadily from the best system
# on (MDM, for monotone decreasing means). The standard deviations are equal, or increase (INC) or
# decrease (DEC) from the best system on. The paper takes these settings from Frazier, *A Fully
# Sequential Elimination Procedure for Indifference-Zone Ranking and Selection with Tight Bounds on
# Probability of Correct Selection*. We take the numbers from his code.


# %%
def configure(name, k):
    means, spread = name.split("-")
    i, rising = np.arange(1, k + 1), np.linspace(5, 20, k)
    return rslib.Normal(
        means={"SC": np.where(i == 1, delta, 0), "MDM": -delta * i}[means],
        sds={"Equal": 10, "INC": rising, "DEC": rising[::-1]}[spread],
    )


def papers_radii(k):
    """The method "paper", unless the targets are so small that it gives no radii."""
    try:
        rslib.sphere_radii(k, alpha, "paper")
    except ValueError:
        print(
            f"The paper's radii do not exist for k = {k} and α = {alpha:g}: using the exact ones."
        )
        return "exact"
    return "paper"


sizes = [size for size in [*range(2, 9), *(2**j for j in range(4, 17))] if size <= max_k]
zone = {"delta": delta, "alpha": alpha}

# %%
if lab.wants("tables"):
    rows = {}
    for name in CONFIGURATIONS:
        problem = configure(name, k=4)
        rows[name] = [", ".join(f"{x:g}" for x in xs) for xs in (problem.means, problem.sds)]
    data = pd.DataFrame(rows, ["means", "standard deviations"]).T.rename_axis("configuration")
    lab.table("table-1", data.assign(**zone), "Table 1. The six configurations, shown for k = 4.")

# %% [markdown]
# ### How many runs
#
# The paper has 10,000 runs for each point. So do we under MDM, and up to 16 systems. Under slippage
# with more systems, we weigh fewer plain runs with tied ones, as in section 4. Earlier trials set
# the numbers below, for a standard error of about 0.003 or less in a sphere procedure's PCS, and
# 0.006 in a rival's. (Tied runs do not help KN-UNK under SC-INC, where its errors come from the
# luck of a noisy inferior system.) A procedure or problem that is not listed gets plain runs only.
# All these numbers are for `macroreps = 10_000`, and shrink in proportion to it, down to 40.

# %%
SPHERE_RUNS = {1024: (300, 1200), 2048: (156, 625), 4096: (78, 312), 8192: (60, 240)}
RUNS = {  # configuration: {procedure: {up to this k: (plain runs, tied runs)}}
    "SC-Equal": {
        "DK1": SPHERE_RUNS,
        "DK2": SPHERE_RUNS,
        "DK3": SPHERE_RUNS,
        "KN": {512: (80, 240), 8192: (40, 120)},
        "BIZ": {512: (80, 240), 8192: (40, 120)},
        "KN-UNK": {512: (100, 100), 8192: (50, 50)},
        "BIZ-UNK": {512: (80, 240), 8192: (40, 120)},
    },
    "SC-INC": {
        "DK3": {512: (700, 1900), 8192: (350, 950)},
        "KN-UNK": {512: (3400, 0), 8192: (1700, 0)},
        "KN-UNK (leader only)": {512: (300, 0), 8192: (100, 0)},
        "BIZ-UNK (as stated)": {512: (760, 760), 8192: (380, 380)},
        "BIZ-UNK (as coded)": {512: (1900, 960), 8192: (950, 480)},
    },
    "SC-DEC": {
        "DK3": {1024: (400, 2000), 8192: (100, 500)},
        "KN-UNK": {2048: (520, 280), 8192: (130, 70)},
        "KN-UNK (leader only)": {8192: (300, 0)},
        "BIZ-UNK (as stated)": {2048: (400, 800), 8192: (100, 200)},
        "BIZ-UNK (as coded)": {512: (2200, 1200), 8192: (1100, 600)},
    },
}


def numbers_of_runs(name, label, problem):
    """How many plain and tied runs one point of a figure gets."""
    k, listed = len(problem.means), RUNS.get(name, {})
    slippage = np.sum(problem.means > problem.means.min()) == 1
    steps = listed.get(label) or listed.get(label.split(" (")[0])
    plain, tied = 10_000, 0
    if k > 16 and slippage and steps:
        plain, tied = next((runs for last, runs in steps.items() if k <= last), steps[8192])
        plain = max(plain, 48_000 / k)  # With fewer systems, the cost varies more from run to run.
        tied = max(tied, plain / 2) if tied else 0
    most = min(macroreps, cap // k) if cap and slippage else macroreps
    return [min(max(round(n * macroreps / 10_000), 40), most) if n else 0 for n in (plain, tied)]


# %% [markdown]
# ### Running and drawing
#
# Up to 16 systems, `lab.compare` gives all the procedures the same observations, which makes their
# differences more precise. Beyond that, each has a study of its own. The first argument of a study
# is any name; with `seed`, it fixes the random numbers. `lab.each` calls a function for each item
# of a list, on all cores.
#
# A procedure's *cost* is its mean number of observations per system, `per_system`. The column
# `ratio` is its cost over that of the first procedure in the list, and `lead` is its PCS less that
# one's.


# %%
def together(name, problem, procedures):
    """A row for each procedure, all on the same observations."""
    runs, _ = numbers_of_runs(name, "", problem)
    comparison = lab.compare((name, len(problem.means)), procedures, problem, runs)
    return tidy.ends(comparison, versus=next(iter(procedures))).assign(tied_macroreps=0)


def apart(name, problem, procedures):
    """The same table, from a separate study of each procedure."""
    rows = {}
    for label, procedure in procedures.items():
        plain, tied = numbers_of_runs(name, label, problem)
        stem = label.replace(" (as stated)", "").replace("as coded", "largest")
        study_name = f"{name}/{stem}/{len(problem.means)}"  # which fixes the random numbers
        if tied:
            study, error, se = weigh(study_name, procedure, problem, plain, tied)
            pcs = max(1 - error.item(), 0), se.item()
        else:
            study = lab.evaluate(f"{study_name}/plain", procedure, problem, plain)
            pcs = study.pcs, study.pcs_se
        rows[label] = [*pcs, study.mean_observations, study.mean_observations_se, plain, tied]
    columns = ["pcs", "pcs_se", "observations", "observations_se", "macroreps", "tied_macroreps"]
    table = pd.DataFrame(rows.values(), pd.Index(rows, name="procedure"), columns)
    first, others = table.iloc[0], np.arange(len(table)) > 0
    ratio, noise = (
        table.observations / first.observations,
        table.observations_se / table.observations,
    )
    table = table.assign(ratio=ratio, ratio_se=others * ratio * np.hypot(noise, noise.iloc[0]))
    lead_se = others * np.hypot(table.pcs_se, first.pcs_se)
    return table.assign(lead=table.pcs - first.pcs, lead_se=lead_se)


def experiment(problems, procedures):
    """A row for each configuration, procedure and k. `problems` maps (name, k) to a problem."""

    def point(name, size):
        problem = problems[name, size]
        k = len(problem.means)
        table = (together if k <= 16 else apart)(name, problem, procedures)
        cost, cost_se = table.pop("observations") / k, table.pop("observations_se") / k
        return table.assign(per_system=cost, per_system_se=cost_se, **zone, n0=n0)

    return tidy.stack(lab.each(point, problems), "configuration", "k").swaplevel()


def three_rows(data):
    """Cost, relative cost and PCS against k, for each configuration."""
    first, names = data.index.unique("procedure")[0], data.index.unique("configuration")
    rows = {"per_system": "cost", "ratio": f"cost relative to {first}", "pcs": "how often right"}
    titles = [f"{WORDS.get(name, name)}: {what}" for what in rows.values() for name in names]
    words = WORDS | {"ratio": f"observations, over those of {first}"}
    options = {"titles": titles, "labels": words, "log": ["k", "per_system"]}
    figure = plot.curves(data, "k", [*rows], panel="configuration", **options)
    plot.reference(figure.axes[-len(names) :], 1 - alpha, "the aim, 1 − α")
    return figure


WORDS = {
    "SC-Equal": "Slippage",
    "MDM-Equal": "Falling means",
    "SC-INC": "Slippage, best is quietest",
    "SC-DEC": "Slippage, best is noisiest",
    "MDM-INC": "Falling means, best is quietest",
    "MDM-DEC": "Falling means, best is noisiest",
    "per_system": "observations per system",
    "pcs": "PCS",
}

# %% [markdown]
# ### Figure 7: a known common variance
#
# A figure's cell sets up problems and procedures, runs them, and draws the result. Change anything
# and run the cell again: try
# `problems = {("Mine", k): rslib.Normal(np.linspace(0, k, k), sds=10) for k in sizes}`. The
# DataFrame `data` stays available as `lab.data["figure-7"]`, and its column `tied_macroreps` counts
# the tied runs, which a caption leaves out.

# %%
if lab.wants("7"):
    problems = {(name, k): configure(name, k) for name in ("SC-Equal", "MDM-Equal") for k in sizes}
    procedures = {
        "DK1": rslib.DK1(variance=100, radii=papers_radii(sizes[-1]), **zone),
        "KN": rslib.KN(variances=100, **zone),
        "BIZ": rslib.BIZ(variances=100, **zone),
        # Add your own here, such as "DK1 (exact)": rslib.DK1(variance=100, radii="exact", **zone),
    }
    data = experiment(problems, procedures)
    caption = "Figure 7. A known common variance, under SC-Equal (left) and MDM-Equal (right)."
    lab.figure("figure-7", three_rows(data), data, caption)

# %% [markdown]
# Under slippage, KN's cost grows like $\ln k$, and its PCS climbs far past the aim: it buys safety
# that nobody asked for. The costs of DK1 and BIZ level off, and their PCS stays near 0.9. With
# falling means, most systems are hopeless and go early, so the cost per system falls. There BIZ is
# the cheapest once there are more than a few systems, and has the lowest PCS.
#
# ### Figures 8 and 9: an unknown common variance
#
# The next four figures share their rivals. A procedure that you add here appears in each.

# %%
rivals = {
    "KN-UNK": rslib.KN(n0=n0, **zone),
    "BIZ-UNK (as stated)": rslib.BIZ(n0=n0, pacing="smallest", **zone),
    "BIZ-UNK (as coded)": rslib.BIZ(n0=n0, pacing="largest", **zone),
    # Add your own here.
}

# %%
if lab.wants("8"):
    problems = {(name, k): configure(name, k) for name in ("SC-Equal", "MDM-Equal") for k in sizes}
    procedures = {"DK2": rslib.DK2(n0=n0, radii=papers_radii(sizes[-1]), **zone), **rivals}
    data = experiment(problems, procedures)
    caption = "Figure 8. DK2 and its rivals, under SC-Equal (left) and MDM-Equal (right)."
    lab.figure("figure-8", three_rows(data), data, caption)

# %% [markdown]
# Under slippage, estimating the variance costs the sphere very little. With falling means every
# cost now sinks towards $n_0$, since even a hopeless system gets a first stage.

# %%
if lab.wants("9"):
    problems = {(name, k): configure(name, k) for name in ("SC-Equal", "MDM-Equal") for k in sizes}
    procedures = {"DK3": rslib.DK3(n0=n0, radii=papers_radii(sizes[-1]), **zone), **rivals}
    data = experiment(problems, procedures)
    caption = "Figure 9. DK3 and its rivals, under SC-Equal (left) and MDM-Equal (right)."
    lab.figure("figure-9", three_rows(data), data, caption)

# %% [markdown]
# DK3 is not told that the variances are equal. Its cost is much like DK2's, but under slippage its
# PCS is about 0.01 lower, and so often a little below the aim.
#
# ### Figures 10 and 11: unknown and unequal variances

# %%
if lab.wants("10"):
    problems = {(name, k): configure(name, k) for name in ("SC-INC", "SC-DEC") for k in sizes}
    procedures = {"DK3": rslib.DK3(n0=n0, radii=papers_radii(sizes[-1]), **zone), **rivals}
    data = experiment(problems, procedures)
    caption = "Figure 10. DK3 and its rivals, under SC-INC (left) and SC-DEC (right)."
    lab.figure("figure-10", three_rows(data), data, caption)

# %% [markdown]
# KN-UNK observes all survivors equally often, and suffers most when the best system is the
# noisiest. BIZ-UNK as stated costs about the same as DK3. As coded, it costs ever more as $k$
# grows. The two versions have the same contour, so the gap between them is due to the pacing alone.

# %%
if lab.wants("11"):
    problems = {(name, k): configure(name, k) for name in ("MDM-INC", "MDM-DEC") for k in sizes}
    procedures = {"DK3": rslib.DK3(n0=n0, radii=papers_radii(sizes[-1]), **zone), **rivals}
    data = experiment(problems, procedures)
    caption = "Figure 11. DK3 and its rivals, under MDM-INC (left) and MDM-DEC (right)."
    lab.figure("figure-11", three_rows(data), data, caption)

# %% [markdown]
# On the left, BIZ-UNK as coded has a spike near $k=16$. After the first stage, the quietest system
# has the most precise mean. The coded pacing brings every noisy survivor up to that precision in
# one stage, when a few more observations would have eliminated it.
#
# ## 9. What the savings depend on
#
# ### Which radii?
#
# Section 3 found that (5) understates the error. Here is what that does to the PCS.

# %%
if lab.wants("radii"):
    some = sorted({size for size in (32, 128, 512, 2048, sizes[-1]) if size <= max_k})
    procedures = {}
    for rule, settings in ((rslib.DK1, {"variance": 100}), (rslib.DK3, {"n0": n0})):
        procedures[rule.__name__] = rule(radii=papers_radii(sizes[-1]), **settings, **zone)
        for method in ("gumbel", "exact"):
            procedures[f"{rule.__name__} ({method})"] = rule(radii=method, **settings, **zone)
    data = experiment({("SC-Equal", k): configure("SC-Equal", k) for k in some}, procedures)
    labels = data.index.get_level_values("procedure")
    named = data.assign(rule=labels.str[:3], radii=[f"{p[5:-1] or 'paper'} radii" for p in labels])
    titles = [f"{p}: {what}" for what in ("cost", "how often right") for p in named.rule.unique()]
    options = {"by": "radii", "panel": "rule", "titles": titles, "labels": WORDS, "log": ["k"]}
    figure = plot.curves(named, "k", ["per_system", "pcs"], share_y=True, **options)
    plot.reference(figure.axes[len(titles) // 2 :], 1 - alpha, "the aim, 1 − α")
    lab.figure("extra-three-radii", figure, data, "The three kinds of radii, under SC-Equal.")

# %% [markdown]
# The exact radii buy a higher PCS with some more observations, and the other two kinds coincide at
# first. With hundreds of systems or more, the PCS drifts down for all three. Then the end point of
# section 6 widens the paper's spheres, and at 8192 systems they pass even the exact ones in cost
# and PCS. DK3 lies lower than DK1, as nothing allows for the error in its variances. At 8192 it
# falls short of 0.9 with any of the radii.
#
# The paper says that for large $k$, KN costs over three times as much as DK1. Our copy has lost its
# largest $k$, but Frazier's stored results go on to 16,384. So we measure the factor there too,
# if `max_k` is at least half of that. It grows with $k$ like KN's cost, except where the end point
# widens DK1's spheres. At paper scale, with 16,384 systems, the factor is 2.56 ± 0.06 with the
# paper's radii and 3.23 ± 0.08 with the Gumbel radii. So whether it is over three depends on the
# end point.

# %%
if lab.wants("radii"):
    rows = {}
    for size in [size for size in (4, 64, 1024, 16_384) if size <= 2 * max_k]:
        methods = dict.fromkeys([papers_radii(size), "gumbel"])
        procedures = {method: rslib.DK1(variance=100, radii=method, **zone) for method in methods}
        procedures["KN"] = rslib.KN(variances=100, **zone)
        problem, runs = configure("SC-Equal", size), max(macroreps // 250, 20)
        comparison = lab.compare(f"threefold/{size}", procedures, problem, runs)
        for method in methods:
            rows[size, method] = tidy.ends(comparison, versus=method).loc["KN"]
    data = pd.DataFrame(rows).T.rename_axis(["k", "radii"])[["ratio", "ratio_se", "macroreps"]]
    lab.table("extra-threefold", data, "KN's observations over DK1's, under SC-Equal.")

# %% [markdown]
# ### Which BIZ-UNK?
#
# The paper's largest savings depend on how the rivals are programmed. We have not seen the authors'
# program, but results are stored beside Frazier's code, for $\delta=1$, $\alpha=0.1$ and $n_0=30$.


# %%
def costs(data):
    titles = [WORDS.get(name, name) for name in data.index.unique("configuration")]
    options = {"titles": titles, "labels": WORDS, "log": ["k", "per_system"]}
    return plot.curves(data, "k", "per_system", panel="configuration", **options)


if lab.wants("baselines"):
    some = [size for size in sizes if size not in (3, 5, 6, 7)]
    problems = {(name, k): configure(name, k) for name in ("SC-INC", "MDM-INC") for k in some}
    procedures = {name: rule for name, rule in rivals.items() if name != "KN-UNK"}
    data = pd.concat([published.stored("BIZ-UNK"), experiment(problems, procedures)])
    caption = "The two pacings of BIZ-UNK, against Frazier's results for SC-INC and MDM-INC."
    lab.figure("extra-pacing", costs(data), data, caption)

# %% [markdown]
# It is BIZ-UNK as coded that lies on his curve.
#
# ### Which KN-UNK?
#
# At large $k$, the paper finds KN-UNK four times as costly as DK3 under SC-INC, and six times under
# SC-DEC. It says that it used Kim and Nelson's original rule, but with that rule our Figure 10
# gives factors below three. Frazier's code suggests why. Its KN-UNK compares each system only with
# the *leader*, the survivor with the largest mean, and takes
# $S^2_{ij} = \hat\sigma_i^2+\hat\sigma_j^2$. With a known common variance that loses nothing.
# Otherwise it does. A system just behind the leader may have a much smaller variance, by nature or
# by luck, and could then eliminate others sooner than the leader can. The more systems there are,
# the more often that happens.
#
# Here is that rule. A procedure in `rslib` is a class with a method `run`. Each `yield` names some
# systems and how many more observations to take of each, and those are in `data` when `run`
# resumes. `data.alive` lists the survivors, counting from 0.


# %%
class LeaderOnly(rslib.KN):
    def run(self, data, rng):
        yield data.alive, self.n0
        h2, variance = kn.h_squared(self.alpha, data.k, self.n0), data.variance
        while True:
            alive, w = data.alive, data.mean
            leader = alive[w[alive].argmax()]
            s2, n = variance[alive] + variance[leader], data.n[leader]
            margin = h2 / (2 * self.delta * n) * s2 - self.delta / 2
            data.eliminate(alive[w[alive] < w[leader] - np.maximum(margin, 0)])
            if len(data.alive) == 1:
                return leader
            yield data.alive, 1

    def _plan(self, k, frame):
        """A fast, compiled copy of `run`. The library sets it aside if you edit the rule."""
        from rslib_kit.papers.sphere import twins

        return twins.leader_only(self, k)

    _plan.written_from = "eea0a96332"  # a hash of the rule that it was copied from


# %%
if lab.wants("baselines"):
    some = [size for size in (4, 16, 64, 512, 8192) if size <= max_k] or sizes
    problems = {(name, k): configure(name, k) for name in ("SC-INC", "SC-DEC") for k in some}
    procedures = {
        "DK3": rslib.DK3(n0=n0, radii=papers_radii(sizes[-1]), **zone),
        "KN-UNK": rslib.KN(n0=n0, **zone),
        "KN-UNK (leader only)": LeaderOnly(n0=n0, **zone),
    }
    data = pd.concat([published.stored("KN-UNK"), experiment(problems, procedures)])
    caption = "The two forms of KN-UNK, against Frazier's results for SC-INC and SC-DEC."
    lab.figure("extra-leader-only", costs(data), data, caption)

# %% [markdown]
# It is the leader-only rule that lies on Frazier's curve, and that gives the paper's factors.
#
# ## 10. Your turn
#
# ### Change the rule
#
# Here is DK1 written out in full, with one change: every radius is multiplied by `shrink`. With
# `shrink = 1`, the curves coincide. Edit the rule, and run the cell. It runs in plain Python, so we
# give it a small problem.


# %%
class Variant(rslib.DK1):
    def run(self, data, rng):
        shrink = 0.8
        eta = rslib.sphere_radii(data.k, self.alpha).to_dict()
        while True:
            yield data.alive, 1
            while (s := len(data.alive)) > 1:
                x = (data.n * data.mean)[data.alive]  # the survivors' sums
                delta_s = self.delta * np.sqrt((s - 1) / s)
                if np.linalg.norm(x - x.mean()) < shrink * self.variance * eta[s] / delta_s:
                    break
                data.eliminate(data.alive[x.argmin()])
            if s == 1:
                return data.alive[0]


if lab.wants("variant"):
    problems = {
        ("Slippage", k): rslib.Normal(delta * np.eye(1, k)[0], sds=2 * delta) for k in (2, 4, 8, 16)
    }
    settings = {"variance": (2 * delta) ** 2, **zone}
    data = experiment(problems, {"DK1": rslib.DK1(**settings), "Variant": Variant(**settings)})
    lab.figure("extra-variant", three_rows(data), data, "A variant of DK1 against the original.")

# %% [markdown]
# Smaller spheres save observations, and pay for them with more errors.
#
# ### Change the experiment
#
# This part follows the parameters `k`, `scenario`, `delta`, `alpha` and `n0`. It runs every
# procedure whose assumptions the scenario meets.

# %%
if lab.wants("own"):
    problem, settings, procedures = configure(scenario, k), {"radii": papers_radii(k), **zone}, {}
    if np.ptp(problem.sds) == 0:
        variance = problem.sds[0] ** 2
        procedures["DK1"] = rslib.DK1(variance=variance, **settings)
        procedures["KN"] = rslib.KN(variances=variance, **zone)
        procedures["BIZ"] = rslib.BIZ(variances=variance, **zone)
        procedures["DK2"] = rslib.DK2(n0=n0, **settings)
    procedures |= {"DK3": rslib.DK3(n0=n0, **settings), **rivals}
    data = tidy.ends(lab.compare(("own", scenario, k), procedures, problem, macroreps))
    lab.report(data.drop(columns="macroreps"))  # for a sweep to collect
    lab.table("extra-own", data, f"{scenario} with k = {k}, δ = {delta:g} and α = {alpha:g}.")

# %% [markdown]
# You can also set parameters from a terminal, at the top of your clone. The executed notebook, its
# figures and its tables go to `results/sphere/`. These commands ask three questions. Does the beta
# law, which was fitted for 90%, still serve at 99%? How far does the gap to KN widen in Figure 7?
# And how short can the first stage be? The last is a *sweep*, which repeats your experiment for
# several values of `n0`.
#
# ```sh
# python noxfile.py -s notebooks -- sphere -p figures own -p k 50 -p alpha 0.01 -p macroreps 5000
# python noxfile.py -s notebooks -- sphere -p figures 7 -p max_k 16384 -p macroreps 20
# python noxfile.py -s sweep -- notebooks/parameters/sphere-sweep.yaml
# ```
#
# ## 11. Verdicts
#
# We judge what the paper's text states, and we read each of its words in one way throughout:
#
# | word | our reading |
# |---|---|
# | "similar", "close", "around" | within 10%; for a PCS, within 0.02 |
# | "slightly" more, or fewer | on that side on average, and similar |
# | "significantly" better | at least 10% fewer observations, at every $k$ from 16 on |
# | "up to $x$%" | the largest saving over $k$ is within 5 percentage points of $x$ |
# | "small" $k$; "large" $k$ | 2 to 8; 1024 and over, or 8192 where a factor is quoted |
#
# The verdicts below come from our run at the paper's scale.

# %% tags=["hide-input"]
lab.judge(verdicts)  # The verdicts of your own run go to claims.csv, in the output folder.
show.verdicts("sphere")

# %% [markdown]
# Some lesser statements, which have no verdict here, also go further than our figures do. With
# falling means, the paper has DK1 (Figure 7) and DK3 under MDM-DEC (Figure 11) taking only slightly
# more observations than BIZ. At some $k$ we find about a fifth and a quarter more. And it says that
# Figure 9 is like Figure 8, but under slippage DK3 does not share DK2's lead in PCS over BIZ-UNK as
# coded.
#
# ### How we read the paper
#
# - **The formulas, $A$ and $B$** are reconstructed. Table A.1 confirms the radii, down to details
#   such as $\ln s$ beside $c_{s-1}$ in (5). It cannot confirm DK2 and DK3, which follow the prose.
# - **Our radii involve no random numbers.** Below ten survivors, numerical integration replaces
#   probabilistic bisection. Of the million-point rule for (5) we keep only the end point. With it,
#   no radius can meet a target near one in a million; we then take the exact radii, and say so.
# - **The values of $k$** are ours in all figures; in Figures 7 to 11 they follow Frazier's.
# - **Figures 4 and 5** are smoothed with a fixed bandwidth, and we fit the beta law to the levels'
#   errors, not to the smoothed curve.
# - **BIZ-UNK as coded is not quite Frazier's code.** His sample variances divide by $n$, and ours
#   by $n-1$. He paces by the largest $n_i/\hat\sigma_i^2$, and we by the largest
#   $(n_i+1)/\hat\sigma_i^2$. He tests for stopping only before a stage's eliminations. Section 9
#   shows how little all that changes.
# - **A sample variance of zero** is replaced by the mean of the survivors' positive ones. Otherwise
#   a system whose rare event has yet to happen would never be observed again. With normal
#   observations this does not arise, so no figure is affected.
#
# ## 12. Exercises
#
# **1.** With two systems, show that DK1 and BIZ are the same procedure.
#
# <details><summary>Answer</summary>
#
# There is one level, with target $\alpha$, so $\eta_2 = \frac12\ln\frac{1-\alpha}{\alpha}$. The
# distance is $|x_1-x_2|/\sqrt2$ and $\delta_2=\delta/\sqrt2$. So DK1 stops once
# $\delta\,|x_1-x_2|/\sigma^2 \ge \ln\frac{1-\alpha}{\alpha}$, which is when BIZ's larger weight
# reaches $1-\alpha$. Both are Wald's sequential probability ratio test. On the same observations
# they never differ.
#
# </details>

# %% tags=["hide-cell"]
two = {"DK1": dk1, "BIZ": rslib.BIZ(delta=1, alpha=0.1, variances=100)}
show.table(lab.compare("two systems", two, rslib.Normal([1, 0], 10), 1000).difference("DK1", "BIZ"))

# %% [markdown]
# **2.** Nothing in DK3 allows for the error in its variances. What happens to its PCS under
# SC-Equal, with ten systems, if the first stage has 3 observations in place of 30?
#
# <details><summary>Answer</summary>
#
# It falls well below 0.9. A system whose first few observations happen to lie close together looks
# precise, so it is not observed again for a long time, and neither its mean nor its variance is
# corrected. If that is the best system, and its mean began low, it is lost.
#
# </details>

# %% tags=["hide-cell"]
for first in (3, 30):
    rule, problem = rslib.DK3(delta=1, alpha=0.1, n0=first), rslib.Normal(np.eye(1, 10)[0], 10)
    study = lab.evaluate(first, rule, problem, macroreps=1000)
    print(f"n0 = {first}: the PCS is {study.pcs:.3f} ± {1.96 * study.pcs_se:.3f}")

# %% [markdown]
# ## What to take away
#
# - Splitting $\alpha$ among pairs, as KN does, is safe but wasteful. Under slippage its cost per
#   system grows like $\ln k$. A test of all the survivors at once, by a sphere or by BIZ's weights,
#   keeps that cost nearly level.
# - For a sphere, the chance that the best system goes first is known exactly. The later levels need
#   a fitted correction, so $1-\alpha$ is an aim, and the PCS can fall a little short of it. KN's
#   PCS is proved, and so is BIZ's for a known common variance.
# - Under slippage, the sphere procedures and BIZ cost about the same, if they pace their sampling
#   alike. With falling means a sphere takes up to about a quarter more. A comparison of procedures
#   can turn on one line of a rival's program.
# - A rare error can be measured with far fewer runs, by simulating a problem in which it is common
#   and weighing each run by a likelihood ratio.
#
# Next, [BayesRS](bayesrs.ipynb) learns how the systems' observations are correlated, and uses that
# to stop sooner.

# %% tags=["hide-input"]
lab.finish()
