# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # DSSm: finding the best $m$ systems on a budget
#
# You have ten evacuation plans, a noisy simulator, and time for a thousand runs. You want the best
# three, in any order. A run spent on a plan that is clearly good, or clearly bad, is wasted. The
# runs belong at the boundary between third place and fourth. But you only learn where that is by
# running the simulator.
#
# > Gongbo Zhang, Yijie Peng, Jianghua Zhang and Enlu Zhou,
# > *Dynamic Sampling Policy for Subset Selection*.
#
# The paper's answer, DSSm, fits in a sentence: **find the hardest comparison across the boundary,
# and take the observation that eases it most.** We derive the rule, rerun every experiment, and
# judge each claim. Then we take up a question that the paper leaves open: do DSSm's sampling
# ratios tend to the optimal ones?
#
# Equations (1) to (11) carry the paper's numbers. We had its text and captions but not its images,
# so we compare with what the text states. The default run is small. At the paper's 100,000
# macro-replications, see the [figures](../figures/README.md#dssm) and the
# [verdicts](../figures/verdicts.md#dssm).

# %%
import numpy as np
import pandas as pd
from scipy import optimize, special, stats

import rslib
from rslib import dssm as rule
from rslib import ocba
from rslib.policy import most_starving, posterior
from rslib_kit import claims, show
from rslib_kit.kinds import Count, Names, Positive, Repeats, SystemCount, Text, Whole
from rslib_kit.lab import Case, Lab
from rslib_kit.papers import dssm as plots
from rslib_kit.papers.dssm_curves import at, average, crossing, curve_of, digest, tidy

# %% tags=["parameters"]
macroreps: Repeats = 2000  # runs behind each curve; the paper has 100,000
k: SystemCount = 20  # your own experiment: how many systems there are
m: Count = 5  # how many of them to select
budget: Count = 600  # observations to spend, first stage included
n0: Repeats = 10  # first-stage observations of each system
sigma: Positive = 1.0  # sd of one observation; the true means are drawn with sd 1
seed: Whole = 1
figures: Names = []  # any of derivations, 1, 2, 3, 4, prior, ratios, own; all if empty
output: Text = ""  # folder for figures and tables; results/dssm if empty
cache: Text = ""  # folder that keeps finished studies; none if empty
scheduler: Text = ""  # address of a Dask scheduler; local threads if empty
workers: Whole = 0  # threads; one for each core if 0

# %%
lab = Lab("dssm", globals(), parts=["derivations", "1", "2", "3", "4", "prior", "ratios", "own"])
if m >= k:
    raise ValueError(f"m must be below k = {k}, not {m}")
if budget < n0 * k:
    raise ValueError(f"budget must cover the first stage, n0 x k = {n0 * k}, not {budget}")

# %% [markdown]
# ## 1. One run
#
# System $i$ gives independent $N(\mu_i, \sigma_i^2)$ observations, and larger is better. In the
# paper's first example $\mu_i = \sigma_i = i$, so the best systems are also the noisiest. Here
# DSSm looks for the best three, with 20 observations of each to start and 1,000 in all.

# %%
ten = np.arange(1.0, 11)

if lab.wants("derivations"):
    result = rslib.select(
        lambda i, rng: rng.normal(i, i),
        range(1, 11),
        rslib.DSSm(budget=1000, m=3, n0=20),
        goal="max",
        rng=lab.rng("one run"),
        progress=False,
    )
    counts = result.observations.groupby("design").size().rename("observations")
    counts.index = pd.Index(counts.index.astype(int), name="system")
    counts = counts.sort_index()
    caption = "One run of DSSm on Experiment 1.1: the problem, and where the budget went."
    lab.figure("extra-one-run", plots.one_run(ten, ten, counts, 3), caption, counts.to_frame())
    show.table(counts.to_frame().T)
    print("Selected:", sorted(result.selected))

# %% [markdown]
# The low systems get little beyond their first stage. The budget goes to those that might be on
# either side of the boundary. How does a rule find them?
#
# ## 2. The derivation
#
# ### What we believe
#
# Give $\mu_i$ the prior $N(\mu_i^{(0)}, v_i^{(0)})$. After $n_i$ observations with mean $\bar x_i$,
# the posterior is $N(\hat\mu_i, v_i)$. Precisions add, and the sample mean is drawn towards the
# prior mean by the prior's share of the precision:
#
# $$\frac1{v_i} = \frac1{v_i^{(0)}} + \frac{n_i}{\sigma_i^2}, \qquad
#   \hat\mu_i = \bar x_i + \frac{v_i}{v_i^{(0)}}\,\bigl(\mu_i^{(0)} - \bar x_i\bigr).$$
#
# With no prior, $\hat\mu_i = \bar x_i$ and $v_i = \sigma_i^2/n_i$. The theory takes $\sigma_i^2$ as
# known, and the experiments plug in the sample variance. Notice that $v_i$ does not depend on the
# values observed: we know in advance what one more observation will do to it.

# %%
if lab.wants("derivations"):
    show.source(posterior)

    # Bayes' rule by brute force: prior N(1, 4), three observations with sd 3.
    x, grid = np.array([2.0, 7.0, 6.0]), np.linspace(-15, 20, 3501)
    weight = stats.norm.pdf(grid, 1, 2) * stats.norm.pdf(x[:, None], grid, 3).prod(axis=0)
    centre = np.average(grid, weights=weight)
    spread = np.average((grid - centre) ** 2, weights=weight)
    assert np.allclose([centre, spread], posterior(x.mean(), 9, 3, 1, 1 / 4))
    print(f"Posterior mean {centre:.4f} and variance {spread:.4f}, by formula and by integration.")

# %% [markdown]
# ### What we want
#
# When the budget is spent we select the set $S$ of the $m$ largest posterior means. Throughout,
# $i$ is inside $S$ and $j$ is outside. Given the data $\mathcal E_t$, the *probability of correct
# selection* is
#
# $$\mathrm{PCS}_t = \Pr\{\mu_i > \mu_j \text{ for all } i \in S,\ j \notin S \mid \mathcal E_t\}.
#   \tag{1}$$
#
# That is $m(k-m)$ comparisons, but one integral will do. The selection is wrong when the best
# outsider, at $y$, beats some insider. With $F$ and $f$ for the posterior distributions and
# densities,
#
# $$1 - \mathrm{PCS}_t = \int \sum_j f_j(y) \prod_{l \notin S,\, l \ne j} F_l(y)\,
#   \Bigl[1 - \prod_i \bigl(1 - F_i(y)\bigr)\Bigr]\,dy.$$


# %%
def chance_wrong(mean, v, m):
    """1 - PCS for selecting the first m systems."""
    sd = np.sqrt(v)
    y = np.linspace((mean - 9 * sd).min(), (mean + 9 * sd).max(), 4001)
    z = (y[:, None] - mean) / sd
    log_below = special.log_ndtr(z[:, m:])
    others_below = np.exp(log_below.sum(axis=1, keepdims=True) - log_below)
    best_outsider = (stats.norm.pdf(z[:, m:]) / sd[m:] * others_below).sum(axis=1)
    beats_an_insider = -np.expm1(special.log_ndtr(-z[:, :m]).sum(axis=1))
    return np.trapezoid(best_outsider * beats_an_insider, y)


# A belief to work with: five systems, best first, 10 observations each, and m = 2.
mean5, variance5 = np.array([3.0, 2.2, 1.0, 0.7, -1.0]), np.array([4.0, 2.0, 5.0, 3.0, 6.0])

if lab.wants("derivations"):
    mu = lab.rng("posterior").normal(mean5, np.sqrt(variance5 / 10), (200_000, 5))
    drawn = claims.proportion(np.mean(mu[:, :2].min(axis=1) > mu[:, 2:].max(axis=1)), len(mu))
    exact = 1 - chance_wrong(mean5, variance5 / 10, 2)
    assert abs(exact - drawn.value) < 5 * drawn.se
    print(f"PCS {exact:.4f} by the integral; {drawn.value:.4f} (se {drawn.se:.4f}) by drawing.")

# %% [markdown]
# ### The best policy, and why we cannot have it
#
# The only reward comes at the end, at step $T$. Before that, a belief is worth what the best next
# observation makes of it, on average:
#
# $$V_T(\mathcal E_T) = \mathrm{PCS}_T, \qquad V_t(\mathcal E_t) =
#   \max_h \mathrm E\bigl[V_{t+1}(\mathcal E_t \cup X_h) \mid \mathcal E_t\bigr],
#   \tag{2}$$
#
# where system $h$'s next observation is predicted as $X_h \sim N(\hat\mu_h, \sigma_h^2 + v_h)$.
# This dynamic program defines the best policy. But its state holds $k$ real means and $k$ counts,
# far too many to tabulate. The paper makes three approximations: a simpler value, a single step
# of look-ahead, and an average observation in place of a random one.
#
# ### A ball in place of the PCS
#
# Write $\mu_h = \hat\mu_h + \sqrt{v_h}\,z_h$, so that $z$ is standard normal. The comparison
# $\mu_i > \mu_j$ holds on one side of a plane, whose distance from the origin is
#
# $$d_{ij} = \frac{\hat\mu_i - \hat\mu_j}{\sqrt{v_i + v_j}}.$$
#
# The PCS is the normal mass inside all the planes. Most of that mass is near the origin, so keep
# only the largest ball that fits. Its radius is $d = \min_{ij} d_{ij}$.
#
# Only differences of means matter, so $k - 1$ dimensions are enough, and for $k = 3$ we can draw
# them. Factorise the covariance of $(\mu_1 - \mu_3,\ \mu_2 - \mu_3)$ as $U^\top U$, by Cholesky's
# method. The two differences are then their posterior means plus $U^\top z$, for a standard normal
# $z$ in two dimensions. Each plane becomes a line, at the same distance $d_{ij}$.


# %%
def separations(mean, v, m):
    """The m by k - m table of squared distances, for systems listed best first."""
    return (mean[:m, None] - mean[m:]) ** 2 / (v[:m, None] + v[m:])


if lab.wants("1"):
    mean, v = np.array([2.4, 1.6, 0.0]), np.array([1.0, 0.7, 0.5])
    contrasts = np.array([[1, 0], [0, 1], [-1, -1]])  # the columns are mu_1 - mu_3 and mu_2 - mu_3
    U = np.linalg.cholesky(contrasts.T @ np.diag(v) @ contrasts).T
    distances = mean @ contrasts / np.linalg.norm(U, axis=0)
    assert np.allclose(distances**2, separations(mean, v, 2).ravel())
    d = distances.min()
    values = {
        "d_13": distances[0],
        "d_23": distances[1],
        "mass of the ball": stats.chi2.cdf(d**2, 2),
    }
    data = pd.Series(values | {"PCS": 1 - chance_wrong(mean, v, 2)}, name="value")
    data = data.rename_axis("quantity").to_frame()
    lab.figure(
        "figure-1",
        plots.ball(mean @ contrasts, U, d, lab.rng("ball").standard_normal((600, 2))),
        "Figure 1. Selecting 2 systems of 3, in coordinates that make the posterior standard "
        "normal. The PCS is the mass of the shaded region; DSSm enlarges the ball inside it. "
        "The belief is our own example, and no macro-replications are used.",
        data,
    )
    show.table(data)

# %% [markdown]
# The ball lies inside the region, and the region lies on one side of the nearest plane. So
#
# $$\Phi(-d) \;\le\; 1 - \mathrm{PCS} \;\le\; \Pr\{\chi^2_{k-1} > d^2\}.$$
#
# Both ends fall like $e^{-d^2/2}$, apart from powers of $d$. To watch that happen, we hold the
# means of our five systems still, and raise the number $n$ of observations of each.

# %%
if lab.wants("derivations"):
    rows = {}
    for n in 10, 30, 100, 300, 1000:
        d2 = separations(mean5, variance5 / n, 2).min()
        wrong = chance_wrong(mean5, variance5 / n, 2)
        plane, outside = stats.norm.sf(np.sqrt(d2)), stats.chi2.sf(d2, 4)
        assert plane * (1 - 1e-6) <= wrong <= outside
        rows[n] = d2, plane, wrong, outside, -np.log(wrong) / (d2 / 2), -np.log(outside) / (d2 / 2)
    columns = ["d²", "past the plane", "1 - PCS", "outside ball", "exponent", "ball's exponent"]
    data = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("n")
    caption = "The ball against the exact PCS. An exponent is minus the log of a chance, over d²/2."
    lab.table("extra-ball", data, caption, digits=3)
    error = np.log(data["outside ball"] - data["1 - PCS"])
    lab.claim(
        "The ball's error falls exponentially",
        "On our five systems, log error falls by 0.9 to 1.1 times the rise in d²/2, from n = 300 "
        "to 1,000",
        claims.Estimate((error[300] - error[1000]) / (data["d²"][1000] - data["d²"][300]) * 2),
        low=0.9,
        high=1.1,
    )

# %% [markdown]
# As an estimate of the PCS the ball is poor: it overstates the chance of error many times over.
# But it has the right exponent, and a policy needs only something to climb. So the value of a
# belief becomes $d^2$.
#
# ### One step ahead
#
# Treat the next observation as the last, and score system $h$ by
#
# $$\mathrm E\bigl[d^2(\mathcal E_t \cup X_h) \mid \mathcal E_t\bigr]. \tag{3}$$
#
# Then replace $X_h$ by its expected value $\hat\mu_h$, a step called *certainty equivalence*. No
# mean moves. All that changes is that $v_h$ shrinks to its value at $n_h + 1$. With $v^{+h}$ for
# the variances after that change, DSSm samples
#
# $$\arg\max_h\ \min_{i \in S,\, j \notin S}\ \frac{(\hat\mu_i - \hat\mu_j)^2}{v_i^{+h} + v_j^{+h}}.
#   \tag{4}$$


# %%
def look_ahead(mean, variance, n, m):
    """Rule (4) as written, with no prior: the value of sampling each system."""
    order = np.argsort(-mean)
    v_after = variance / (n + np.eye(len(n)))  # row h: after one more observation of system h
    return np.array([separations(mean[order], v[order], m).min() for v in v_after])


if lab.wants("derivations"):
    now = separations(mean5, variance5 / 10, 2)
    names = [f"system {h}" for h in range(1, 6)]
    show.table(pd.DataFrame(now, index=names[:2], columns=names[2:]))
    gain = look_ahead(mean5, variance5, np.full(5, 10), 2) - now.min()
    show.table(pd.DataFrame([gain], index=["gain in d² from sampling"], columns=names))

# %% [markdown]
# The first table holds $d_{ij}^2$. Call the place of its least entry the *critical pair* $(a, b)$.
# An observation of any other system leaves that entry alone, so only $a$ and $b$ can gain. The
# library therefore works out two values, not $k$.

# %%
if lab.wants("derivations"):
    show.source(rule.separation, rule.critical_pair, rule.look_ahead, rslib.DSSm.choose)

# %% [markdown]
# **Ties.** Suppose that a second pair, with neither $a$ nor $b$ in it, is almost as hard. Sampling
# $a$ lifts the minimum only as far as that pair, and so does sampling $b$. Rule (4) then ties
# exactly, and the paper does not say what to do. Taking the lower index would make the policy
# depend on how the systems are numbered. We drop the pairs that neither choice can help, and
# compare what is left. Our choice always maximises (4). To check that, we watch the library at
# work and hold each of its decisions against the formula.

# %%
if lab.wants("derivations"):
    rng, decisions, ties = lab.rng("decisions"), 0, 0
    for _ in range(20):
        mu, n, total, squares = rng.standard_normal(10), *np.zeros((3, 10))
        run = rslib.Run(range(10), rslib.DSSm(budget=300, m=3), goal="max", rng=rng)
        while not run.done:
            for job in run.ask():
                h = job.design
                if n.sum() >= 100:
                    value = look_ahead(total / n, (squares - total**2 / n) / (n - 1), n, 3)
                    assert value[h] >= value.max() * (1 - 1e-9)
                    decisions, ties = decisions + 1, ties + ((value == value.max()).sum() > 1)
                x = rng.normal(mu[h])
                n[h], total[h], squares[h] = n[h] + 1, total[h] + x, squares[h] + x**2
                run.tell(job, x)
    print(f"All {decisions:,} decisions maximise (4). Ties among them: {ties}.")

# %% [markdown]
# ### Why it finds the right set in the end
#
# The paper's Theorem 1 says that the selection is right in the limit, with probability one. It is
# enough that every system be sampled for ever, for then every $\hat\mu_i$ tends to $\mu_i$. Here
# is the idea.
#
# Suppose that some systems are abandoned. Their variances stay above zero, while the others' tend
# to zero. No two true means are equal, so a pair of two sampled systems has $d_{ij} \to \infty$.
# A pair with an abandoned member stays at a finite distance, so in time such a pair is critical.
# Sampling that member would gain a fixed amount, and sampling a well-known system gains ever less.
# Rule (4) would go back to the abandoned system, which is a contradiction.
#
# The theorem is about the limit, with known variances. It promises nothing at a finite budget.
#
# ## 3. The rivals
#
# **Equal** allocation (the paper's EA) samples in turn. The others descend from optimal computing
# budget allocation, OCBA. The paper describes them briefly, so the details follow the first
# author's [public code](https://github.com/gongbozhang-pku/Top-m-Selection).
#
# **OCBAm** (Chen, He, Fu and Lee, *Efficient Simulation Budget Allocation for Selecting an Optimal
# Subset*) puts a cut $c$ between the systems $a$ and $b$ in places $m$ and $m + 1$. It aims at
# shares $w_i \propto \sigma_i^2 / (\bar x_i - c)^2$, and samples the system that is furthest below
# its share. The cut divides the gap by standard errors, $s = \sigma/\sqrt n$, or by variances:
#
# $$c = \frac{s_b\,\bar x_a + s_a\,\bar x_b}{s_a + s_b}, \tag{10}$$
#
# $$c = \frac{\sigma_b^2\,\bar x_a + \sigma_a^2\,\bar x_b}{\sigma_a^2 + \sigma_b^2}. \tag{11}$$
#
# As in the paper, "OCBAm" uses (11), and "OCBAm (sequential)" uses (10). There is a trap in (10).
# It gives $w_a / w_b = n_a / n_b$, whatever the variances. Any imbalance between the two systems
# is thus its own target, and nothing restores the one that has been starved.

# %%
if lab.wants("derivations"):
    show.source(ocba.cut_weights, most_starving)

    n = np.array([10, 400, 25, 10, 10])
    s = np.sqrt(variance5 / n)
    w = variance5 / (mean5 - (s[2] * mean5[1] + s[1] * mean5[2]) / (s[1] + s[2])) ** 2
    assert np.isclose(w[1] / w[2], n[1] / n[2])
    print(f"With counts of {n[1]} and {n[2]}, (10) asks for shares of {w[1] / w[2]:.0f} to 1.")

# %% [markdown]
# **OCBAm+** (Zhang, Lee, Chew, Xu and Chen, *A Simulation Budget Allocation Procedure for Enhancing
# the Efficiency of Optimal Subset Selection*) replaces the cut by a pivot, the system in place $m$
# or $m + 1$. It gives the classical OCBA shares as though the pivot $p$ were the best:
#
# $$w_h = \frac{\sigma_h^2}{(\bar x_h - \bar x_p)^2} \quad (h \ne p), \qquad
#   w_p = \sigma_p \Bigl(\sum_{h \ne p} w_h^2/\sigma_h^2\Bigr)^{1/2}.$$
#
# **OCBAss** (Gao and Chen, *A Note on the Subset Selection for Simulation Optimization*) and
# **OCBASS** (Gao and Chen, *A New Budget Allocation Framework for Selecting Top Simulated
# Designs*) are close cousins of DSSm. All three sample a member of the critical pair. OCBAss takes
# the side with the smaller $\sum n^2/\sigma^2$, for a reason that section 6 explains. OCBASS tosses
# a coin.

# %%
if lab.wants("derivations"):
    show.source(ocba.pivot_weights, ocba.OCBAmPlus.choose, ocba.OCBAss.choose, ocba.OCBASS.choose)

# %% [markdown]
# ## 4. The experiments
#
# All of them select 3 systems of 10, with estimated variances. A curve shows the share of
# macro-replications whose selection is right after $T$ observations. Bands are pointwise 95%
# intervals. Different curves are independent; the points of one curve are not. Every policy has the
# same first stage, so any gap at the left edge is Monte Carlo error. Tables give standard errors in
# brackets.
#
# ### Experiment 1: where to cut
#
# The means are fixed at $\mu_i = i$, with $\sigma_i = i$ in 1.1 and $\sigma_i = 11 - i$ in 1.2.
# There is no prior, and $n_0 = 20$.
#
# The paper adds a *two-stage* OCBAm, whose shares come from (10) once, after the first stage. What
# does its curve mean at a budget short of the full 4,000? There are two answers, and we draw both.
#
# - **Two-stage.** The fixed shares are followed at every step, and the first stage counts towards
#   them. The point at $T$ is what you would get if your budget were $T$. This is
#   `OCBAm(form="two-stage")`.
# - **Two-stage, in turn.** The remaining 3,800 observations are shared out once. They are then
#   taken in turn, and a system drops out when it has had its quota. The point at $T$ is a look
#   part of the way through a plan for 4,000. The first author's batched OCBAm works this way when
#   given a single batch.
#
# The second needs no step-by-step simulation, if we ignore the rounding of counts. After $r$ rounds
# a system has had $r$ more observations or its quota, whichever is less. We find the $r$ that
# spends $T$, and draw each system's new observations as one sum.


# %%
def two_stage_in_turn(mu, sd, rng):
    """The PCS on the way through one plan for 4,000. The best three are the last three."""
    x = rng.normal(mu, sd / np.sqrt(20), (macroreps, 10))
    variance = sd**2 * rng.chisquare(19, x.shape) / 19
    boundary = np.argsort(-x)[:, 2:4]
    pair, s = np.take_along_axis(x, boundary, 1), np.take_along_axis(variance, boundary, 1) ** 0.5
    c = np.average(pair, weights=s[:, ::-1], axis=1, keepdims=True)  # (10), at equal counts
    w = variance / (x - c) ** 2
    quota = 3800 * w / w.sum(axis=1, keepdims=True)
    smaller_quotas = np.sort(quota).cumsum(axis=1) - np.sort(quota)
    total, n, pcs = 20 * x, 20, {}
    for T in range(200, 4001, 20):
        rounds = ((T - 200 - smaller_quotas) / np.arange(10, 0, -1)).max(axis=1, keepdims=True)
        new = np.maximum(20 + np.minimum(quota, rounds) - n, 0)
        total, n = total + rng.normal(new * mu, np.sqrt(new) * sd), n + new
        assert np.allclose(n.sum(axis=1), T)
        pcs[T] = np.mean((total / n)[:, 7:].min(axis=1) > (total / n)[:, :7].max(axis=1))
    p = pd.Series(pcs).rename_axis("budget")
    return pd.DataFrame(
        {"pcs": p, "pcs_se": np.sqrt(p * (1 - p) / macroreps), "macroreps": macroreps}
    )


# %%
SEQUENTIAL, TWO_STAGE, IN_TURN = "OCBAm (sequential)", "OCBAm (two-stage)", plots.IN_TURN
curves = {}  # curves[experiment][policy]
runs = f"{macroreps:,} macro-replications, with 95% bands."

if lab.wants("2"):
    common = {"budget": 4000, "m": 3, "n0": 20}
    policies = {
        "DSSm": rslib.DSSm(**common),
        "Equal": rslib.Equal(**common),
        "OCBAm": rslib.OCBAm(form="variance", **common),
        SEQUENTIAL: rslib.OCBAm(form="standard-error", **common),
        TWO_STAGE: rslib.OCBAm(form="two-stage", **common),
    }
    for e, sd in {"1.1": ten, "1.2": 11 - ten}.items():
        problem = rslib.Normal(ten, sd)
        studies = lab.evaluate({(e, p): Case(policies[p], problem, macroreps) for p in policies})
        curves[e] = {p: curve_of(studies[e, p]) for p in policies}
        curves[e][IN_TURN] = two_stage_in_turn(ten, sd, lab.rng(f"{e} in turn"))
    panels = {e: curves[e] for e in ("1.1", "1.2")}
    titles = r"(a) Experiment 1.1: $\sigma_i = i$", r"(b) Experiment 1.2: $\sigma_i = 11 - i$"
    lab.figure(
        "figure-2",
        plots.pcs_curves(dict(zip(titles, panels.values(), strict=True)), "PCS", zoom=1000),
        "Figure 2. PCS for the best 3 of 10 systems with means 1 to 10, when the better systems "
        f"are (a) noisier and (b) quieter. First stage of 20 each; {runs}",
        tidy(panels, 20),
    )
    show.table(digest(panels, [200, 480, 1000, 2000, 4000]))

# %% [markdown]
# Look at the sequential curve. It falls into the trap of (10), and stalls far below equal
# allocation. The cut (11) cures that. Both two-stage curves start well and are then overtaken,
# because a system that was misjudged in the first stage never has its share put right.
#
# ### Experiments 2 to 4: means drawn from a prior
#
# Each macro-replication now draws new true means from the prior. The PCS averaged over those draws
# is the *integrated* PCS, or IPCS. Here $n_0 = 10$.
#
# | Experiment | prior mean | prior sd | $\sigma_i$ | budget |
# |---|---|---|---|---|
# | 2 | 0 | 1 | 1 | 800 |
# | 3 | $i$ | $(11-i)/\sqrt{20}$ | $11-i$ | 800 |
# | 4 | $i$ | $i/10$ | $i$ | 1,500 |
#
# DSSm uses the prior, and so does Equal in the first author's code. The paper does not say whether
# the four OCBA rules do, and in Experiments 3 and 4 it matters a great deal. We try three readings:
#
# - **no prior**: they allocate and select on sample means;
# - **prior to select**: they allocate on sample means, and select on posterior means;
# - **like for like**: they use posterior means for both, as DSSm does.
#
# Figures 3 and 4 use the second. Section 5 gives the evidence for that, and shows all three.

# %%
EXPERIMENTS = {  # prior, sds of one observation, budget
    "2": (rslib.NormalPrior(0 * ten, 1), 1, 800),
    "3": (rslib.NormalPrior(ten, (11 - ten) / np.sqrt(20)), 11 - ten, 800),
    "4": (rslib.NormalPrior(ten, ten / 10), ten, 1500),
}
RIVALS = {
    "OCBAm": rslib.OCBAm,
    "OCBAm+": rslib.OCBAmPlus,
    "OCBAss": rslib.OCBAss,
    "OCBASS": rslib.OCBASS,
}
RUNS = {  # the readings that are not in the paper's figures need fewer
    "no prior": min(macroreps, 10_000),
    "prior to select": macroreps,
    "like for like": min(macroreps, 40_000),
}


def rivals(e, reading):
    prior, sd, T = EXPERIMENTS[e]
    options = {
        "no prior": {},
        "prior to select": {"prior": prior, "allocate_on": "sample"},
        "like for like": {"prior": prior},
    }[reading]
    problem = rslib.Normal(prior, sd)
    return {
        (e, reading, p): Case(policy(budget=T, m=3, **options), problem, RUNS[reading])
        for p, policy in RIVALS.items()
    }


def run_curves(cases):
    return {key[-1]: curve_of(study) for key, study in lab.evaluate(cases).items()}


for e, figure in ("2", "3"), ("3", "3"), ("4", "4"):
    if lab.wants(figure, "prior"):
        prior, sd, T = EXPERIMENTS[e]
        cases = {
            (e, p): Case(policy(budget=T, m=3, prior=prior), rslib.Normal(prior, sd), macroreps)
            for p, policy in {"DSSm": rslib.DSSm, "Equal": rslib.Equal}.items()
        }
        curves[e] = run_curves(cases | rivals(e, "prior to select"))

# %%
setting = f"The OCBA rules use the prior only to select. First stage of 10 each; {runs}"
if lab.wants("3"):
    panels = {e: curves[e] for e in ("2", "3")}
    titles = r"(a) Experiment 2: $\sigma_i = 1$", r"(b) Experiment 3: $\sigma_i = 11 - i$"
    lab.figure(
        "figure-3",
        plots.pcs_curves(dict(zip(titles, panels.values(), strict=True)), "IPCS", zoom=250),
        "Figure 3. IPCS for the best 3 of 10 systems, with (a) equal and (b) decreasing "
        f"variances. {setting}",
        tidy(panels, 5),
    )
    show.table(digest(panels, [100, 120, 200, 400, 800]))

# %% [markdown]
# In (a) the prior is the same for every system and soon swamped. The adaptive policies run close
# together, well above Equal. In (b) the prior is informative, and DSSm gets away first.

# %%
if lab.wants("4"):
    lab.figure(
        "figure-4",
        plots.pcs_curves({r"Experiment 4: $\sigma_i = i$": curves["4"]}, "IPCS", zoom=400),
        f"Figure 4. IPCS for the best 3 of 10 systems, with increasing variances. {setting}",
        tidy({"4": curves["4"]}, 10),
    )
    show.table(digest({"4": curves["4"]}, [100, 120, 240, 650, 1500]))

# %% [markdown]
# Here the prior is worth 100 observations of each system. The first-stage sample means are mostly
# noise, and the rules that allocate on them spend their early observations in the wrong places.
#
# ### Where the curves cross
#
# The text names many budgets at which one curve overtakes another. Two noisy curves that run close
# together cross many times, so a crossing needs an interval. Ours holds every budget at which the
# difference is within 1.96 standard errors of zero, between the clearest deficit and the clearest
# lead. The standard error counts both curves. An end is *open* if the data never show that order
# by 3 standard errors, and the crossing is then *unclear*.

# %%
CROSSINGS = [  # experiment, who overtakes, whom, and around which budget in the paper
    *[("1.1", "Equal", rival, 1900) for rival in (TWO_STAGE, IN_TURN)],
    *[("1.2", "OCBAm", rival, 470) for rival in (TWO_STAGE, IN_TURN)],
    *[("1.2", "Equal", rival, 1560) for rival in (TWO_STAGE, IN_TURN)],
    ("2", "OCBAm+", "OCBAm", 125),
    ("2", "OCBAm+", "OCBASS", 255),
    ("2", "OCBAm+", "OCBAss", 410),
    ("3", "OCBAss", "Equal", 135),
    ("3", "OCBAss", "OCBAm", 160),
    ("3", "OCBAss", "OCBASS", 220),
    ("3", "OCBAm+", "OCBASS", 230),
    *[("4", challenger, "Equal", 240) for challenger in RIVALS],
    ("4", "OCBAss", "OCBASS", 650),
]


def lead(policies, a, b, T):
    """The PCS of a less that of b, at budget T."""
    return at(policies[a], T) - at(policies[b], T)


if curves:
    show.source(crossing)
    rows = {}
    for e, a, b, T in CROSSINGS:
        if e in curves:
            found, there = crossing(curves[e][a], curves[e][b]), lead(curves[e], a, b, T)
            rows[e, a, b] = T, found.words(), there.value, there.se, macroreps
    columns = ["paper", "ours [95%]", "lead", "lead_se", "macroreps"]
    data = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    data.index = pd.MultiIndex.from_tuples(rows, names=["experiment", "challenger", "rival"])
    caption = (
        "Budgets at which the challenger overtakes the rival, and its lead in PCS at the paper's "
        f"budget, which should be near 0. {macroreps:,} macro-replications."
    )
    lab.table("extra-crossings", data, caption, digits=2)

# %% [markdown]
# ## 5. Who gets the prior?
#
# Each panel shows the other policies less DSSm, so a curve below zero is behind it. The middle
# column is Figures 3 and 4 again. In the right-hand column all have the same information.

# %%
grid = {}  # grid[experiment][reading][policy]
if lab.wants("prior"):
    for e in EXPERIMENTS:
        grid[e] = {
            "no prior": curves[e] | run_curves(rivals(e, "no prior")),
            "prior to select": curves[e],
            "like for like": curves[e] | run_curves(rivals(e, "like for like")),
        }
    lab.figure(
        "extra-prior",
        plots.readings(grid),
        "IPCS less DSSm's, under three readings of what the OCBA rules do with the prior. DSSm "
        f"and Equal always have it. The left column has its own scale. {macroreps:,} "
        f"macro-replications (the OCBA rules: {RUNS['no prior']:,} on the left and "
        f"{RUNS['like for like']:,} on the right), with 95% bands.",
        pd.concat({e: tidy(grid[e], 20, "reading") for e in grid}, names=["experiment"]),
    )
    rows = {}
    for e, readings in grid.items():
        for reading, policies in readings.items():
            for p in RIVALS:
                gap = lead(policies, p, "DSSm", EXPERIMENTS[e][2])
                rows.setdefault((e, reading), {})[p] = f"{gap.value:+.3f} ({gap.se:.3f})"
    print("IPCS less DSSm's at the full budget (standard error):")
    show.table(pd.DataFrame.from_dict(rows, orient="index").rename_axis(["experiment", "reading"]))

# %% [markdown]
# The text lets us tell the readings apart. In Experiment 4 it has the OCBA rules dip a little,
# catch up with Equal at around 240, and stay behind DSSm.
#
# - With **no prior** they start far below Equal, and are nowhere near it at 240.
# - **Like for like**, they run with DSSm. There is no lasting gap to report.
# - With the **prior to select**, they linger about Equal, pull away, and stay behind DSSm.
#
# The last fits best, and section 7 tests its details. It also agrees with the first author's code,
# in which these rules allocate on sample means. (Versions of that code differ in how they select.)
# This is only an inference about how the figures were made, but the lesson stands without it:
# **in Experiments 3 and 4, DSSm's lead over the best of its rivals comes from letting the prior
# guide the sampling.** That is a real merit of the Bayesian view. The rivals can borrow it, though,
# and then the best of them come level.
#
# ## 6. Beyond the paper: do the ratios become optimal?
#
# Suppose that we knew the truth, so that $S$ is now the true top $m$, and gave system $h$ a fixed
# share $r_h$ of the budget: $n_h = r_h T$, with $\sum_h r_h = 1$. The best shares solve
#
# $$\max_r\ \Pr\{\bar x_i > \bar x_j \text{ for all } i \in S,\ j \notin S\}. \tag{5}$$
#
# This is the picture of the ball again, with true means and $v_h = \sigma_h^2/(r_h T)$. For large
# $T$ the chance of error falls like $e^{-d^2/2} = e^{-TG(r)}$. So we maximise the rate:
#
# $$\max_r\ G(r), \qquad G(r) = \min_{ij} G_{ij}, \qquad
#   G_{ij} = \frac{(\mu_i - \mu_j)^2}{2\,(\sigma_i^2/r_i + \sigma_j^2/r_j)}. \tag{6}$$
#
# Turn it round: find the fewest observations that put every $d_{ij}^2$ at 1 or more. In terms of
# $v_h = \sigma_h^2/n_h$, minimise $\sum_h \sigma_h^2/v_h$ subject to
# $v_i + v_j \le (\mu_i - \mu_j)^2$. That is a strictly convex cost with linear constraints, so the
# solution is unique. Call a pair *tight* if its constraint holds with equality. With a Lagrange
# multiplier $\lambda_{ij} \ge 0$ for each tight pair, and 0 for the others, the solution satisfies
#
# $$n_i^2/\sigma_i^2 = \sum_j \lambda_{ij}, \qquad n_j^2/\sigma_j^2 = \sum_i \lambda_{ij}.$$
#
# The left sides are positive, so every system is in a tight pair. And summing the first equation
# over $i$ gives the same total as summing the second over $j$. These two facts are the conditions
# that the paper states without proof:
#
# $$\min_j G_{hj} = \min_i G_{il} \quad \text{for all } h \in S,\ l \notin S, \tag{7}$$
#
# $$\sum_{i \in S} r_i^2/\sigma_i^2 = \sum_{j \notin S} r_j^2/\sigma_j^2. \tag{8}$$
#
# Sampling the critical pair pursues (7). OCBAss chooses its side to pursue (8).


# %%
def optimal_shares(mu, sd, m):
    """Solve (6), for systems listed best first. We work in log v, which keeps it convex."""
    room = np.log((mu[:m, None] - mu[m:]) ** 2)
    solution = optimize.minimize(
        lambda y: special.logsumexp(-y, b=sd**2),
        np.r_[room.min(axis=1), room.min(axis=0)] - 1,
        method="SLSQP",
        constraints={
            "type": "ineq",
            "fun": lambda y: (room - np.logaddexp(y[:m, None], y[m:])).ravel(),
        },
        options={"ftol": 1e-13, "maxiter": 1000},
    )
    assert solution.success, solution.message
    n = sd**2 * np.exp(-solution.x)
    return n / n.sum()


def conditions(r, mu, sd, m):
    """The rate of shares r, and two ratios that are 1 where (7) and (8) hold."""
    G, effort = separations(mu, sd**2 / r, m) / 2, (r / sd) ** 2
    hardest = np.r_[G.min(axis=1), G.min(axis=0)]
    return {
        "G": G.min(),
        "(7)": hardest.max() / G.min(),
        "(8)": effort[:m].sum() / effort[m:].sum(),
    }


if lab.wants("ratios"):
    mu = ten[::-1]
    # For m = 1 the library has a solver that works in quite another way.
    assert np.allclose(optimal_shares(mu, mu, 1), rslib.rate_optimal(mu, mu), atol=1e-5)

    mu, sd = np.array([3.0, 2, 1, 0]), np.array([10.0, 1, 1, 10])
    shares = {"optimal": optimal_shares(mu, sd, 2), "another": np.array([0.4, 0.1, 0.1, 0.4])}
    rows = {
        name: dict(zip(["r1", "r2", "r3", "r4"], r, strict=True)) | conditions(r, mu, sd, 2)
        for name, r in shares.items()
    }
    data = pd.DataFrame.from_dict(rows, orient="index").rename_axis("shares")
    assert np.allclose(data[["(7)", "(8)"]], 1, atol=1e-4) and data.G.idxmax() == "optimal"
    caption = "Two allocations that meet (7) and (8): means 3, 2, 1, 0; sds 10, 1, 1, 10; m = 2."
    lab.table("extra-conditions", data, caption, digits=3)

# %% [markdown]
# **The conditions are necessary, but they do not determine the optimum.** Both rows meet them, and
# the second has a lower rate. Its tight pairs, 1 with 3 and 2 with 4, form two separate groups.
# The multipliers demand a balance within each group, and (8) checks only the total. (With $m = 1$
# there is just one group, and the conditions suffice.) So we compare DSSm with the solution of (6)
# itself, $r^*$. The paper suggests, and leaves the proof to future work, that under DSSm
#
# $$n_h / t \to r_h^* \quad \text{almost surely}. \tag{9}$$
#
# There is a reason to doubt it. DSSm levels the hardest pairs, which is (7). But it keeps no
# account of the sums in (8). One more observation lowers $v_h$ by about $\sigma_h^2/n_h^2$. So,
# unless another pair caps the gain, DSSm samples the member of the critical pair with the smaller
# $n_h/\sigma_h$. For the systems $a$ and $b$ in places $m$ and $m + 1$, that pushes towards
#
# $$r_a/\sigma_a = r_b/\sigma_b,$$
#
# which would be the right balance if they were the only two systems. Put this in place of (8), make
# the pairs that hold $a$ or $b$ tight, and the shares have a closed form. We call them *pairwise*
# shares. This is a heuristic of ours, worked out after seeing the runs below.


# %%
def pairwise_shares(mu, sd, m):
    """Shares that meet (7), and balance only places m and m + 1. Systems are listed best first."""
    a, b = m - 1, m
    v_a, v_b = (mu[a] - mu[b]) ** 2 * sd[[a, b]] / (sd[a] + sd[b])
    n = sd**2 / np.r_[(mu[:m] - mu[b]) ** 2 - v_b, (mu[a] - mu[m:]) ** 2 - v_a]
    return n / n.sum()


# %% [markdown]
# We run DSSm with known variances on the two problems of Experiment 1. We add a third, which we
# found by searching for a large gap: the best 2 of 4, with means 3, 2, 1, 0 and standard deviations
# 8, 1, 2, 1. Long runs vary less, so we use fewer of them. Shares are bounded, so if (9) holds,
# their means over the runs must tend to $r^*$ too.

# %%
PROBLEMS = {  # means (best first), sds, m
    "Experiment 1.1": (ten[::-1], ten[::-1], 3),
    "Experiment 1.2": (ten[::-1], ten, 3),
    "Four systems": (np.array([3.0, 2, 1, 0]), np.array([8.0, 1, 2, 1]), 2),
}
BUDGETS = [10**3, 10**4, 10**5, 10**6]

if lab.wants("ratios"):
    studies = lab.evaluate(
        {
            (name, T): Case(
                rslib.DSSm(budget=T, m=top, variances=sd**2),
                rslib.Normal(mu, sd),
                max(min(macroreps, 50_000) * 500 // T, 20),
            )
            for name, (mu, sd, top) in PROBLEMS.items()
            for T in BUDGETS
        }
    )
    best = {name: optimal_shares(*problem) for name, problem in PROBLEMS.items()}
    pairwise = {name: pairwise_shares(*problem) for name, problem in PROBLEMS.items()}
    frames = {
        (name, T): pd.DataFrame(
            {
                "share": study.mean_counts / T,
                "share_se": study.mean_counts_se / T,
                "optimal": best[name],
                "pairwise": pairwise[name],
                "macroreps": study.macroreps,
            },
            index=pd.RangeIndex(1, len(best[name]) + 1, name="rank"),
        )
        for (name, T), study in studies.items()
    }
    ratios = pd.concat(frames, names=["problem", "budget"])
    lab.figure(
        "extra-ratios",
        plots.ratios(ratios),
        "DSSm's sampling ratios less the solution of (6), for systems in their true order, with "
        "95% intervals. Dotted lines mark the pairwise shares, which balance only the two systems "
        f"at the boundary. From {ratios.macroreps.max():,} macro-replications at the least budget "
        f"to {ratios.macroreps.min():,} at the greatest.",
        ratios,
    )
    longest = ratios.xs(BUDGETS[-1], level="budget")
    print(f"Shares of about 1% or more, at a budget of {BUDGETS[-1]:,}:")
    show.table(longest[longest.optimal > 0.009], 3)

# %%
if lab.wants("ratios"):
    rows = {}
    for name, problem in PROBLEMS.items():
        rows[name] = conditions(pairwise[name], *problem)
        rows[name]["G"] /= conditions(best[name], *problem)["G"]
    data = pd.DataFrame.from_dict(rows, orient="index").rename(columns={"G": "G / best G"})
    assert np.allclose(data["(7)"], 1)
    print("The pairwise shares, exactly: their rate, and the ratios for (7) and (8).")
    show.table(data, 4)

# %% [markdown]
# On all three problems the ratios level off at the pairwise shares. On the paper's two, these lie
# within 0.01 of the optimum. On the four systems they do not, and a hundred times the budget does
# not close the gap. The pairwise shares break (8), so it does not help to read $r^*$ in (9) as some
# other solution of (7) and (8).
#
# Neither a simulation nor a heuristic proves a limit, and we do not claim that the pairwise shares
# are the limit on every problem. Still, this is strong evidence that **(9) does not hold in
# general.** It takes nothing from Theorem 1 or from the experiments, and the price is small here:
# the rate falls short of the best by about 1% at most.
#
# ## 7. Claims
#
# The paper speaks in words, so we fixed one reading of each word, and use it throughout.
#
# | The paper's word | Our reading |
# |---|---|
# | overtakes around $B$ | behind at $0.85B$ and ahead at $1.15B$ |
# | at the beginning | 20 observations after the first stage |
# | as the budget grows | at the full budget |
# | best, worst, better, faster | by the PCS averaged over all budgets, unless a time is named |
# | fast, slow | ahead of Equal; behind DSSm, OCBAss and OCBASS |
# | comparable | within 0.01 |
# | slight | between 0 and 0.01 |
# | significantly better | by more than 0.01 |
# | flattens | gains at most 0.01 over the second half of the budget |
#
# A claim is *reproduced* if its 95% intervals lie wholly in range, *not reproduced* if one lies
# wholly outside, and otherwise *inconclusive*. Many of these differences are a few parts in a
# thousand. The default run cannot resolve them, and some are beyond even the
# [paper-scale run](../figures/verdicts.md#dssm). For an average over budgets, or a change along one
# curve, we have only an upper bound on the standard error, so those intervals are on the wide side.
# The last four rows have criteria that we chose after seeing results. Those marked "Ours" test
# what this notebook says, not the paper.

# %%
AHEAD, BEHIND = ("above 0", {"low": 0}), ("below 0", {"high": 0})
WELL_AHEAD = "above 0.01", {"low": 0.01}
LEVEL = "within 0.01 of 0", {"low": -0.01, "high": 0.01}
JUST_AHEAD = "between 0 and 0.01", {"low": 0, "high": 0.01}
CLOSE = "This turns on small differences, and on details of the rivals that we had to infer."


def compare(e, words, a, others, when, reading):
    """Judge a's PCS less that of the others (all if empty), at a budget or on average."""
    if e not in curves:
        return
    policies, budgets = curves[e], curves[e][a].index
    T = {"early": budgets[0] + 20, "late": budgets[-1], "overall": None}.get(when, when)
    measured = {
        b: lead(policies, a, b, T) if T else average(policies[a]) - average(policies[b])
        for b in others or [b for b in policies if b != a]
    }
    where = f"at {T:,}" if T else "averaged over budgets"
    criterion = f"PCS of {a} less {', '.join(others) or 'each other policy'}, {where}: {reading[0]}"
    lab.claim(f"Exp. {e}: {words}", criterion, measured, remark=CLOSE, **reading[1])


for e in "1.1", "1.2":
    compare(e, "DSSm is best", "DSSm", [], "overall", AHEAD)
    compare(
        e, "(11) is significantly better than (10)", "OCBAm", [SEQUENTIAL], "overall", WELL_AHEAD
    )
    if e in curves:
        gain = at(curves[e][SEQUENTIAL], 4000) - at(curves[e][SEQUENTIAL], 2000)
        criterion = "Its PCS gains at most 0.01 from 2,000 to 4,000"
        remark = "A bound as tight as 0.01 is our own reading of the word, and needs many runs."
        lab.claim(f"Exp. {e}: sequential OCBAm flattens", criterion, gain, high=0.01, remark=remark)

for row in [
    ("1.1", "OCBAm rises fast", "OCBAm", ["Equal"], "overall", AHEAD),
    ("1.2", "sequential OCBAm starts fast", SEQUENTIAL, ["Equal"], "early", AHEAD),
    ("2", "Equal is worst", "Equal", [], "overall", BEHIND),
    ("2", "OCBAm rises faster than Equal", "OCBAm", ["Equal"], "overall", AHEAD),
    ("2", "OCBAss and OCBASS start level", "OCBAss", ["OCBASS"], "early", LEVEL),
    ("2", "OCBAss pulls away from OCBASS around 130", "OCBAss", ["OCBASS"], 150, AHEAD),
    ("2", "OCBAm+ starts slowly", "OCBAm+", ["DSSm", "OCBAss", "OCBASS"], "early", BEHIND),
    ("2", "DSSm starts best", "DSSm", [], "early", AHEAD),
    ("2", "DSSm ends level with OCBAm+", "DSSm", ["OCBAm+"], "late", LEVEL),
    ("2", "OCBAm+ ends slightly ahead of OCBAss", "OCBAm+", ["OCBAss"], "late", JUST_AHEAD),
    ("3", "Equal ends worst", "Equal", [], "late", BEHIND),
    ("3", "OCBAss starts worst", "OCBAss", [], "early", BEHIND),
    ("3", "OCBAm+ and OCBASS start level", "OCBAm+", ["OCBASS"], "early", LEVEL),
    ("3", "OCBASS is better than OCBAm", "OCBASS", ["OCBAm"], "overall", AHEAD),
    ("3", "OCBAm+ ends slightly ahead of OCBAss", "OCBAm+", ["OCBAss"], "late", JUST_AHEAD),
    ("3", "DSSm is best", "DSSm", [], "overall", AHEAD),
    ("4", "OCBAm+ ends ahead of OCBAm", "OCBAm+", ["OCBAm"], "late", AHEAD),
    ("4", "OCBAss ends slightly ahead of OCBASS", "OCBAss", ["OCBASS"], "late", JUST_AHEAD),
    ("4", "DSSm is best", "DSSm", [], "overall", AHEAD),
]:
    compare(*row)

if "4" in curves:
    lab.claim(
        "Exp. 4: the OCBA rules dip slightly at first",
        "Each loses between 0 and 0.01 from 100 to 120",
        {p: at(curves["4"][p], 100) - at(curves["4"][p], 120) for p in RIVALS},
        low=0,
        high=0.01,
        remark="Any dip is too small for these runs to confirm. It may also depend on details of "
        "the rivals that we had to infer.",
    )

# %%
REMARKS = {
    TWO_STAGE: "The paper does not define its two-stage curve short of the full budget. This is "
    "one of our two readings; the next row has the other.",
    IN_TURN: "This reading follows the first author's batched code. The paper does not define the "
    "curve short of the full budget, so it may still differ from ours.",
}
for e, a, b, T in CROSSINGS:
    if e in curves:
        before, after = round(0.85 * T), round(1.15 * T)
        lab.claim(
            f"Exp. {e}: {a} overtakes {b} around {T:,}",
            f"Its deficit at {before:,} and its lead at {after:,} are both above 0",
            {"deficit": lead(curves[e], b, a, before), "lead": lead(curves[e], a, b, after)},
            low=0,
            remark=REMARKS.get(b, CLOSE),
        )

if lab.wants("ratios"):
    share = {key: claims.Estimate(row.share, row.share_se) for key, row in ratios.iterrows()}
    growth, from_optimal, from_pairwise = {}, {}, {}
    for (name, rank), row in longest.iterrows():
        case, last = f"{name}, rank {rank}", share[name, 10**6, rank]
        growth[case] = last / share[name, 10**5, rank] / claims.Estimate(10**5 / 10**6)
        from_optimal[case] = last - claims.Estimate(row.optimal)
        from_pairwise[case] = last - claims.Estimate(row.pairwise)
    lab.claim(
        "The key step of Theorem 1: no system is abandoned",
        "On three problems, every system's mean count at least doubles from budget 100,000 to "
        "1,000,000",
        growth,
        low=2,
    )
    near = "On three problems, every mean share at budget 1,000,000 is within 0.01 of"
    lab.claim(
        "Conjecture (9): the sampling ratios tend to the optimal ones",
        f"{near} the optimum",
        from_optimal,
        remark="The paper leaves this to future work. On a problem of ours, chosen to be hard for "
        "it, the ratios level off elsewhere, at a small cost in rate. This is evidence, not proof.",
        **LEVEL[1],
    )
    lab.claim(
        "Ours: the ratios level off at the pairwise shares",
        f"{near} its pairwise share",
        from_pairwise,
        **LEVEL[1],
    )

if lab.wants("prior"):
    fair = {f"Exp. {e}": grid[e]["like for like"] for e in ("3", "4")}
    lab.claim(
        "Ours: given the prior too, OCBAss keeps up with DSSm",
        "In Exps. 3 and 4, like for like, PCS of OCBAss less DSSm, averaged over budgets: above "
        "-0.01",
        {e: average(fair[e]["OCBAss"]) - average(fair[e]["DSSm"]) for e in fair},
        low=-0.01,
        remark="A margin as tight as 0.01 needs many runs.",
    )

lab.show_claims()

# %% [markdown]
# ## 8. Where we had to read, repair or depart
#
# - **The prior.** The paper does not say who has it. We let the OCBA rules use it only to select.
#   This matters a great deal in Experiments 3 and 4, as section 5 shows.
# - **The two-stage curve** is not defined short of the full budget. We added the reading "in turn"
#   after the first one missed the stated crossings. It moves the crossings with Equal towards the
#   paper's, though in Experiment 1.1 only part of the way.
# - **Two captions.** That of Figure 2 swaps (a) and (b) against the text. We follow the text, whose
#   order fits our crossings. That of Figure 3 lets $i$ run to 50, where 10 is meant.
# - **Ties in (4)** go to the pairs that can be helped. They are rare, and either choice obeys (4).
# - **The ball.** The paper factorises the covariance of all $m(k-m)$ differences, whose rank is
#   only $k - 1$. We work in $k - 1$ dimensions. The radius and the rule are the same.
# - **The pivot of OCBAm+.** We compare the gaps between neighbouring means. The first author's code
#   compares their negatives, and so can pick the other pivot. That may move this rule's crossings;
#   we have not run that form.
# - **Equal** spends exactly $T$, where the paper rounds $T/k$ up. They agree at multiples of 10.
#
# ## 9. Your own experiment
#
# The true means of `k` systems are drawn from $N(0, 1)$, and one observation has standard deviation
# `sigma`. Every policy has the prior, so the race is fair.

# %%
if lab.wants("own"):
    prior = rslib.NormalPrior(np.zeros(k), 1)
    problem, common = rslib.Normal(prior, sigma), {"budget": budget, "m": m, "n0": n0}
    studies = lab.evaluate(
        {
            ("own", p): Case(policy(prior=prior, **common), problem, macroreps)
            for p, policy in ({"DSSm": rslib.DSSm, "Equal": rslib.Equal} | RIVALS).items()
        }
    )
    for (_, p), study in studies.items():
        lab.report(p, study)
    own = {"own": {p: curve_of(study) for (_, p), study in studies.items()}}
    lab.figure(
        "extra-own",
        plots.pcs_curves({f"The best {m} of {k}": own["own"]}, "IPCS"),
        f"IPCS for the best {m} of {k} systems, with standard normal true means and noise of sd "
        f"{sigma:g}. First stage of {n0} each; {runs}",
        tidy(own, max((budget - n0 * k) // 100, 1)),
    )
    spent = own["own"]["DSSm"].index
    show.table(digest(own, spent[[0, len(spent) // 2, -1]].unique()))

# %% [markdown]
# ### Things to try
#
# Run these from the top of the repository.
#
# Make the noise swamp the differences. Does adaptive sampling still pay?
#
# ```sh
# papermill notebooks/dssm.ipynb results/mine.ipynb -p figures own -p sigma 10
# ```
#
# Shrink the first stage. Which policies suffer most from poor estimates of the variances?
#
# ```sh
# papermill notebooks/dssm.ipynb results/mine.ipynb -p figures own -p n0 3
# ```
#
# Sharpen the crossings of Figure 3:
#
# ```sh
# papermill notebooks/dssm.ipynb results/mine.ipynb -p figures 3 -p macroreps 100000
# ```
#
# Vary the size of the subset:
#
# ```sh
# python noxfile.py -s sweep -- notebooks/parameters/dssm-sweep.yaml
# ```

# %%
lab.finish()
