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
# take up a question that the paper leaves open: do DSSm's *sampling ratios*, the shares of the
# budget that it gives each plan, tend to the optimal ones?

# %% tags=["hide-input"]
import numpy as np
from scipy import optimize, special, stats

import rslib
from rslib.dssm import critical_pair, look_ahead, separation
from rslib.ocba import cut_weights, pivot_weights
from rslib.policy import Belief, most_starving, posterior
from rslib_kit import claims, show
from rslib_kit.kinds import Count, Names, Positive, Repeats, SystemCount, Text, Whole
from rslib_kit.lab import Case, Contest, Lab
from rslib_kit.papers.dssm import exhibits, statements, studies

# %% tags=["parameters", "hide-input"]
macroreps: Repeats = 1000  # runs behind each curve; the paper has 100,000
closer: Whole = 0  # the most runs for a closer look at curves that run close; none if 0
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

# %% tags=["hide-input"]
lab = Lab("dssm", globals(), parts=["derivations", "1", "2", "3", "4", "prior", "ratios", "own"])
if m >= k:
    raise ValueError(f"m must be below k = {k}, not {m}")
if budget < n0 * k:
    raise ValueError(f"budget must cover the first stage, n0 x k = {n0 * k}, not {budget}")

# %% [markdown]
# There are $k$ plans, or *systems*, and we want the best $m$. System $i$ gives independent
# $N(\mu_i, \sigma_i^2)$ observations, and larger is better. In the paper's first example
# $\mu_i = \sigma_i = i$, so the best systems are also the noisiest. Here DSSm looks for the best
# three, with a *first stage* of $n_0 = 20$ observations of each, and a budget of $T = 1000$ in all.

# %%
ten = np.arange(1.0, 11)
result = rslib.select(
    lambda i, rng: rng.normal(i, i),
    range(1, 11),
    rslib.DSSm(budget=1000, m=3, n0=20),
    goal="max",
    rng=lab.rng("one run"),
    progress=False,
)
exhibits.one_run(lab, result, means=ten, sds=ten)

# %% [markdown]
# The low systems get little beyond their first stage, and so does the very best. Most of the budget
# goes to 7 and 8, on either side of the boundary.
#
# **What we found**, at the paper's scale and beyond it (± gives a 95% interval):

# %% tags=["hide-input"]
show.findings("dssm")

# %% [markdown]
# That last test is in section 6. Even on that problem little is lost.
#
# The runs on this page are small ones; the [gallery](../figures/README.md#dssm) has the figures at
# full scale. Equations (1) to (11) carry the paper's numbers, and the rest have none. We had the
# paper's text and captions but not its images, so we compare with what the text states.
#
# ## 1. The derivation
#
# ### What we believe
#
# Give $\mu_i$ the prior $N(\mu_i^{(0)}, v_i^{(0)})$. After $n_i$ observations with mean $\bar x_i$,
# the posterior is $N(\hat\mu_i, v_i)$. Precisions add, and the sample mean is drawn towards the
# prior mean by the prior's share of the precision:
#
# $$\frac1{v_i} = \frac1{v_i^{(0)}} + \frac{n_i}{\sigma_i^2},$$
#
# $$\hat\mu_i = \bar x_i + \frac{v_i}{v_i^{(0)}}\,\bigl(\mu_i^{(0)} - \bar x_i\bigr).$$
#
# With no prior, $\hat\mu_i = \bar x_i$ and $v_i = \sigma_i^2/n_i$. The theory takes $\sigma_i^2$ as
# known, and the experiments plug in the sample variance. With $\sigma_i^2$ known, $v_i$ does not
# depend on the values observed: we know in advance what one more observation will do to it.

# %%
show.source(posterior)

# %% [markdown]
# We check it by Bayes' rule on a grid, for the prior $N(1, 4)$ and three observations with sd 3.

# %%
x, mu = np.array([2.0, 7.0, 6.0]), np.linspace(-15, 20, 3501)
weight = stats.norm.pdf(mu, 1, 2) * stats.norm.pdf(x[:, None], mu, 3).prod(axis=0)
mean, v = posterior(x.mean(), variance=9, n=3, prior_mean=1, prior_precision=1 / 4)
assert np.allclose([mean, v], np.average([mu, (mu - mean) ** 2], axis=1, weights=weight))
print(f"Posterior mean {mean:.4f} and variance {v:.4f}, by formula and by integration.")

# %% [markdown]
# A *policy* chooses which system to observe next. It sees all this as a `Belief`, which holds
# `mean` ($\hat\mu$), `v`, `variance` ($\sigma^2$), `n`, `m`, and the `order` of the means, best
# first. Here is one to work with: five systems, numbered from 0 and listed best first, with 10
# observations each. We want the best two.


# %%
def belief_of(mean, variance, n, m):
    return Belief(mean, variance / n, variance, n, m, order=np.argsort(-mean))


mean5, variance5 = np.array([3.0, 2.2, 1.0, 0.7, -1.0]), np.array([4.0, 2.0, 5.0, 3.0, 6.0])
five = belief_of(mean5, variance5, n=np.full(5, 10), m=2)

# %% [markdown]
# ### What we want
#
# When the budget is spent we select the set $S$ of the $m$ largest posterior means. In a
# comparison, $i$ is inside $S$ and $j$ is outside. Given the data $\mathcal E_t$ from $t$
# observations, the *probability of correct selection* is
#
# $$\mathrm{PCS}_t = \Pr\{\mu_i > \mu_j \text{ for all } i \in S,\ j \notin S \mid \mathcal E_t\}.
#   \tag{1}$$
#
# That is $m(k-m)$ comparisons, but one integral will do. The selection is wrong when the best
# outsider, at $y$, beats some insider. With $F$ and $f$ for the posterior distribution functions
# and densities,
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


mu = lab.rng("posterior").normal(five.mean, np.sqrt(five.v), (200_000, 5))
drawn = claims.proportion(np.mean(mu[:, :2].min(axis=1) > mu[:, 2:].max(axis=1)), len(mu))
exact = 1 - chance_wrong(five.mean, five.v, 2)
assert abs(exact - drawn.value) < 5 * drawn.se
print(f"PCS {exact:.4f} by the integral, and {drawn} by drawing from the posterior.")

# %% [markdown]
# ### The best policy, and why we cannot have it
#
# The only reward comes at the end, at step $T$. There a belief is worth
#
# $$V_T(\mathcal E_T) = \mathrm{PCS}_T. \tag{2}$$
#
# Before that, it is worth what the best next observation makes of it, on average:
#
# $$V_t(\mathcal E_t) =
#   \max_h \mathrm E\bigl[V_{t+1}(\mathcal E_t \cup X_h) \mid \mathcal E_t\bigr],$$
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
# only the largest ball about the origin that fits. Its radius is $d = \min_{ij} d_{ij}$.

# %%
show.source(separation)


# %%
def all_pairs(mean, v, m):
    """d^2, with a row for each of the best m systems and a column for each of the rest."""
    order = np.argsort(-mean)
    return separation(mean, v, order[:m, None], order[m:])


print(all_pairs(five.mean, five.v, 2).round(2))

# %% [markdown]
# Only differences of means matter, so $k - 1$ dimensions are enough, and for $k = 3$ we can draw
# them. Call the systems 1, 2 and 3, and select the first two. Factorise the covariance of
# $(\mu_1 - \mu_3,\ \mu_2 - \mu_3)$ as $U^\top U$, by Cholesky's method. The two differences are
# then their posterior means plus $U^\top z$, for a standard normal $z$ in two dimensions. Each
# plane becomes a line, at the same distance $d_{ij}$.

# %%
mean, v = np.array([2.4, 1.6, 0.0]), np.array([1.0, 0.7, 0.5])
contrasts = np.array([[1, 0], [0, 1], [-1, -1]])  # the columns are mu_1 - mu_3 and mu_2 - mu_3
U = np.linalg.cholesky(contrasts.T @ np.diag(v) @ contrasts).T
d = mean @ contrasts / np.linalg.norm(U, axis=0)  # from the origin to each line
assert np.allclose(d**2, all_pairs(mean, v, 2).ravel())

if lab.wants("1"):
    in_ball = stats.chi2.cdf(d.min() ** 2, 2)
    exhibits.figure_1(lab, mean @ contrasts, U, in_ball, 1 - chance_wrong(mean, v, 2))

# %% [markdown]
# The ball lies inside the region, and the region lies on one side of the nearest plane. So, with
# $\Phi$ for the standard normal distribution function,
#
# $$\Phi(-d) \;\le\; 1 - \mathrm{PCS} \;\le\; \Pr\{\chi^2_{k-1} > d^2\}.$$
#
# Both ends fall like $e^{-d^2/2}$, apart from powers of $d$. To watch that happen, we hold the
# means of our five systems still, and raise the number $n$ of observations of each.

# %%
rows = {}
for n in 10, 30, 100, 300, 1000:
    d2, wrong = all_pairs(mean5, variance5 / n, 2).min(), chance_wrong(mean5, variance5 / n, 2)
    past_plane, outside_ball = stats.norm.sf(np.sqrt(d2)), stats.chi2.sf(d2, 4)
    assert past_plane * (1 - 1e-6) <= wrong <= outside_ball
    rows[n] = d2, past_plane, wrong, outside_ball
ball = exhibits.ball_table(lab, rows)

# %% [markdown]
# As an estimate of the PCS the ball is poor: it overstates the chance of error many times over. But
# it has the right exponent, as the last two columns both tend to 1, and a policy needs only
# something to climb. So the value of a belief becomes $d^2$.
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
show.source(look_ahead)


# %%
def values(belief):
    """What (4) maximises, for each system h."""
    systems = range(len(belief.n))
    return np.array(
        [all_pairs(belief.mean, look_ahead(belief, h), belief.m).min() for h in systems]
    )


print("Gain in d² from each system:", (values(five) - all_pairs(mean5, five.v, 2).min()).round(3))

# %% [markdown]
# Only two systems gain anything. They are the *critical pair* $(a, b)$, whose $d_{ij}^2$ is the
# least. An observation of any other system leaves that entry alone, and so the minimum too.
#
# ## 2. The whole procedure
#
# So DSSm finds the critical pair, and works out two values in place of $k$. Each is a minimum over
# just the pairs that hold $a$ or $b$.

# %%
show.source(critical_pair, rslib.DSSm.choose)

# %% [markdown]
# We check this short cut against (4) as written.

# %%
rng, ties = lab.rng("decisions"), 0
for _ in range(500):
    mean = rng.normal(np.arange(10) < 3, 0.1)  # two clusters, so that many pairs are alike
    belief = belief_of(mean, rng.uniform(1, 2, 10), rng.integers(2, 5, 10), m=3)
    value = values(belief)
    assert value[rslib.DSSm.choose(belief, rng)] == value.max()
    ties += np.sum(value == value.max()) > 1
print(f"On 500 random beliefs, every choice maximises (4). Ties among them: {ties}.")

# %% [markdown]
# **Ties** are rare, so we build one. Below, the critical pair is systems 1 and 3, and the pair of 0
# and 2 is almost as hard. Sampling 1 lifts the minimum only as far as that second pair, and so does
# sampling 3. Rule (4) ties exactly, and the paper does not say what to do. The short cut ignores
# the second pair, and takes system 3, which helps the critical pair more.

# %%
mean, variance = np.array([3.0, 2, 1, 0]), np.array([99.9, 1, 1, 100])
tied = belief_of(mean, variance, n=np.array([40, 10, 10, 40]), m=2)
value, choice = values(tied), rslib.DSSm.choose(tied, rng)
assert value[1] == value[3] == value.max()
assert choice == 3
print(f"Values in (4): {value.round(4)}. DSSm samples system {choice}.")

# %% [markdown]
# Around `choose` goes the loop that every policy on this page shares. Each `yield` asks for
# observations: first $n_0$ of every system, and then one at a time, as `batch` is 1 here. In
# between, it updates the posterior means, `merit`. When the budget is spent it returns the best
# $m$. (`blind` is for rivals that ignore the prior while they sample.)

# %%
show.source(rslib.Policy.run)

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
# Subset*) puts a cut $c$ between the systems $a$ and $b$ in places $m$ and $m + 1$, which need not
# be the critical pair. It aims at shares $w_h \propto \sigma_h^2 / (\bar x_h - c)^2$, and samples
# the system that is furthest below its share. The cut divides the gap by standard errors,
# $s = \sigma/\sqrt n$, or by variances:
#
# $$c = \frac{s_b\,\bar x_a + s_a\,\bar x_b}{s_a + s_b}, \tag{10}$$
#
# $$c = \frac{\sigma_b^2\,\bar x_a + \sigma_a^2\,\bar x_b}{\sigma_a^2 + \sigma_b^2}. \tag{11}$$

# %%
show.source(cut_weights, most_starving, rslib.OCBAm.choose)

# %% [markdown]
# As in the paper, "OCBAm" uses (11), and "OCBAm (sequential)" uses (10). There is a trap in (10).
# It gives $w_a / w_b = n_a / n_b$, whatever the variances. Any imbalance between the two systems
# is thus its own target, and nothing restores the one that has been starved.

# %%
starved = belief_of(mean5, variance5, n=np.array([10, 400, 25, 10, 10]), m=2)
w = cut_weights(starved, spread=np.sqrt(starved.v))
assert np.isclose(w[1] / w[2], 400 / 25)
print(f"With counts of 400 and 25, (10) asks for shares of {w[1] / w[2]:.0f} to 1.")

# %% [markdown]
# **OCBAm+** (Zhang, Lee, Chew, Xu and Chen, *A Simulation Budget Allocation Procedure for Enhancing
# the Efficiency of Optimal Subset Selection*) replaces the cut by a pivot, the system in place $m$
# or $m + 1$, whichever is further from its nearest neighbour. It gives the classical OCBA shares as
# though the pivot $p$ were the best:
#
# $$w_h = \frac{\sigma_h^2}{(\bar x_h - \bar x_p)^2} \quad (h \ne p), \qquad
#   w_p = \sigma_p \Bigl(\sum_{h \ne p} w_h^2/\sigma_h^2\Bigr)^{1/2}.$$

# %%
show.source(pivot_weights, rslib.OCBAmPlus.choose)

w = pivot_weights(five, p=1)
effort = w**2 / five.variance
assert np.isclose(effort[1], effort.sum() - effort[1])  # the pivot balances all the others

# %% [markdown]
# The first author's code negates the gaps `above`, `between` and `below` before it compares them,
# which turns each `min` into a `max` and often picks the other pivot. We run both. His is "OCBAm+
# (author's pivot)", and the verdicts rest on it, as the nearest thing we have to the paper's own
# code.
#
# **OCBAss** (Gao and Chen, *A Note on the Subset Selection for Simulation Optimization*) and
# **OCBASS** (Gao and Chen, *A New Budget Allocation Framework for Selecting Top Simulated
# Designs*) are close cousins of DSSm. All three sample a member of the critical pair. OCBAss takes
# the side with the smaller $\sum n^2/\sigma^2$, for a reason that section 6 explains. OCBASS tosses
# a coin.

# %%
show.source(rslib.OCBAss.choose, rslib.OCBASS.choose)

# %% [markdown]
# ## 4. The experiments
#
# All of them select 3 systems of 10, with estimated variances. A *macro-replication*, or run, is
# one whole attempt at the selection. The PCS is now the share of runs whose selection is right
# after $T$ observations, and a band is a pointwise 95% interval. The runs are *paired*: the $r$th
# observation of a system is one number, whichever policy asks for it. That sharpens the differences
# between curves, which we draw in panels of their own: "Less Equal" shows each curve minus that of
# Equal. Tables give standard errors in brackets.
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
# - **Two-stage, in turn.** The remaining 3,800 observations are shared out once, on top of the
#   first stage. They are then taken in turn, and a system drops out when it has had its quota. The
#   point at $T$ is a look part of the way through a plan for 4,000. The first author's batched
#   OCBAm works this way when given a single batch.

# %%
races = {}  # by experiment
if lab.wants("2"):
    races |= {e: studies.race(lab, e, macroreps, closer) for e in ("1.1", "1.2")}
    exhibits.figure(lab, 2, races)

# %% [markdown]
# DSSm leads in both problems. The sequential OCBAm falls into the trap of (10), and stalls far
# below equal allocation. The cut (11) cures that. Both two-stage curves start well and are then
# overtaken, because a system that was misjudged in the first stage never has its share put right.
# They differ even at 4,000, as only one counts the first stage towards the shares.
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
# - **like for like**: they use the posterior for both, as DSSm does.
#
# Figures 3 and 4 use the second. Section 5 gives the evidence for that, and shows all three.

# %%
if lab.wants("3", "prior"):
    races |= {e: studies.race(lab, e, macroreps, closer) for e in ("2", "3")}
if lab.wants("3"):
    exhibits.figure(lab, 3, races)

# %% [markdown]
# In (a) the prior is the same for every system and soon swamped. The adaptive policies run close
# together, with OCBAm a little behind, and all well above Equal. In (b) the prior is informative,
# and DSSm gets away first. The close-ups need the paper's scale: a thousand runs cannot part curves
# that differ by 0.003.

# %%
losses = {}
if lab.wants("4", "prior"):
    races["4"] = studies.race(lab, "4", macroreps, closer)
if lab.wants("4"):
    exhibits.figure(lab, 4, races)
    losses = studies.early_losses(lab, macroreps, closer)  # the paper sees a dip at the start

# %% [markdown]
# DSSm leads again. Here the prior is worth $\sigma_i^2/v_i^{(0)} = 100$ observations of each
# system. The first-stage sample means are mostly noise, and the rules that allocate on them spend
# their early observations in the wrong places.
#
# ### Where the curves cross
#
# The paper names many budgets at which one curve overtakes another. Two noisy curves that run close
# together cross many times, so a crossing needs an interval. Ours holds every budget at which the
# paired difference is within 1.96 standard errors of zero, between the clearest deficit and the
# clearest lead. We give a budget only if the data show both orders, each by 3 standard errors. A
# small run seldom does.

# %%
if races:
    exhibits.crossings_table(lab, races)

# %% [markdown]
# The last column matters when we miss the paper's budget. Where the lead is smaller than that
# noise, 100,000 unpaired runs could well have shown the curves crossing there.
#
# ## 5. Who gets the prior?
#
# Each panel shows the other policies less DSSm, so a curve below zero is behind it. The middle
# column is Figures 3 and 4 again. In the right-hand column all have the same information.

# %%
grid = {}  # by experiment and reading
if lab.wants("prior"):
    grid = studies.readings(lab, races)
    exhibits.readings(lab, grid)

# %% [markdown]
# In Experiment 2 the reading hardly matters. Experiment 4, in the bottom row, tells them apart.
# There the paper has the OCBA rules dip a little, catch up with Equal at around 240, and stay
# behind DSSm.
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
# $$\max_r\ G(r), \qquad G(r) = \min_{ij} G_{ij}, \tag{6}$$
#
# $$G_{ij} = \frac{(\mu_i - \mu_j)^2}{2\,(\sigma_i^2/r_i + \sigma_j^2/r_j)}.$$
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
#
# Do the two conditions determine the shares? We solve (6) for four systems, numbered 1 to 4, and
# set another allocation beside the solution. A 1 in column (7) or (8) means that the condition
# holds.


# %%
def optimal_shares(mu, sd, m):
    """Solve (6), for systems listed best first. We work in log v, which keeps it convex."""
    room = np.log((mu[:m, None] - mu[m:]) ** 2)
    solution = optimize.minimize(
        lambda y: special.logsumexp(-y, b=sd**2),
        np.r_[room.min(axis=1), room.min(axis=0)] - 1,
        method="SLSQP",
        jac="3-point",
        constraints={
            "type": "ineq",
            "fun": lambda y: (room - np.logaddexp(y[:m, None], y[m:])).ravel(),
        },
        options={"ftol": 1e-9, "maxiter": 1000},  # any tighter, and rounding can stall the search
    )
    assert solution.success, solution.message
    n = sd**2 * np.exp(-solution.x)
    return n / n.sum()


def conditions(r, mu, sd, m):
    """The rate of shares r, and two ratios that are 1 where (7) and (8) hold."""
    G, effort = all_pairs(mu, sd**2 / r, m) / 2, (r / sd) ** 2
    hardest, balance = np.r_[G.min(axis=1), G.min(axis=0)], effort[:m].sum() / effort[m:].sum()
    return {"G": G.min(), "(7)": hardest.max() / G.min(), "(8)": balance}


# For m = 1 the library has a solver that works in quite another way.
down = ten[::-1]
assert np.allclose(optimal_shares(down, down, 1), rslib.rate_optimal(down, down), atol=1e-5)

mu, sd = np.array([3.0, 2, 1, 0]), np.array([10.0, 1, 1, 10])
shares = {"optimal": optimal_shares(mu, sd, 2), "another": np.array([0.4, 0.1, 0.1, 0.4])}
exhibits.conditions_table(lab, shares, {n: conditions(r, mu, sd, 2) for n, r in shares.items()})

# %% [markdown]
# **The conditions are necessary, but they do not determine the optimum.** Both rows meet them, and
# the second has a lower rate. In both, the tight pairs are 1 with 3 and 2 with 4: two separate
# groups. The multipliers demand a balance within each group, such as $r_1/\sigma_1 = r_3/\sigma_3$.
# The second row breaks that, and (8) checks only the total. (With $m = 1$ there is just one group,
# and the conditions suffice.)
#
# So we compare DSSm with the solution of (6) itself, $r^*$. The paper suggests, and leaves the
# proof to future work, that under DSSm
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
# found by searching for ratios far from $r^*$, and a fourth, which is the third with its best
# system noisier still. First, what the pairwise shares would mean on each:

# %%
problems = {  # means (best first), sds, m
    "Experiment 1.1": (down, down, 3),
    "Experiment 1.2": (down, ten, 3),
    "Four systems": (mu, np.array([8.0, 1, 2, 1]), 2),
    "Four systems, noisier": (mu, np.array([30.0, 1, 2, 1]), 2),
}
optima = {name: conditions(optimal_shares(*p), *p) for name, p in problems.items()}
for name, p in problems.items():
    rate, hardest, balance = conditions(pairwise_shares(*p), *p).values()
    assert np.isclose(hardest, 1)
    print(f"{name}: {rate / optima[name]['G']:.2%} of the best rate, ratio {balance:.2f} in (8)")

# %% [markdown]
# Shares are bounded, so if (9) holds, their means over the runs must tend to $r^*$ too. Every curve
# below should then tend to zero. If our heuristic is right, each tends to the dotted line of its
# colour.

# %%
ratios = None
if lab.wants("ratios"):
    formulas = {"optimal": optimal_shares, "pairwise": pairwise_shares}
    ratios = studies.long_runs(lab, problems, macroreps, **formulas)
    exhibits.ratios(lab, ratios)

# %% [markdown]
# On the first three problems the ratios level off at the pairwise shares. On the paper's two, these
# lie within 0.005 of the optimum, though at paper scale even that gap is clear in Experiment 1.2.
# On the third they miss it by almost 0.03, and a longer run does not close the gap. The pairwise
# shares break (8), so it does not help to read $r^*$ in (9) as some other solution of (7) and (8).
#
# The fourth problem is a warning against our own heuristic. There the ratios settle close to the
# optimum, and far from the pairwise shares. The pair that ends in balance is ranks 1 and 3, not 2
# and 3: $0.931/30 \approx 0.062/2$. We have no formula for the limit in general.
#
# A simulation cannot prove a limit. Still, this is strong evidence that **(9) does not hold in
# general.** It takes nothing from Theorem 1 or from the experiments, and the price is small here:
# on the third problem the rate falls short of the best by under 1%.
#
# ## 7. Verdicts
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
# A statement is *reproduced* if the 95% intervals of all its cases lie wholly in range, *not
# reproduced* if one lies wholly outside, and otherwise *inconclusive*. A dagger marks a criterion
# or a reading that we set after seeing a run. The sections (§) are the paper's.
#
# The statements about the experiments that are not reproduced all fail by less than 0.003 in PCS,
# and only one of them concerns DSSm. It takes paired runs, and more than the paper made, to see
# gaps so small.
#
# These are the verdicts at paper scale. Where 100,000 runs left a statement open we extended the
# same runs, at most twice, and to at most four million. Looking again makes an interval a little
# less sure than 95%. For an average over budgets we have only an upper bound on the standard error,
# so those intervals are on the wide side. The verdicts of your own run go to `claims.csv` in its
# output folder.

# %% tags=["hide-input"]
statements.on_the_theory(lab, ball, optima)
statements.judge(lab, races, grid, losses, ratios)
show.verdicts("dssm")

# %% [markdown]
# ## 8. Where we had to read, repair or depart
#
# - **The prior.** The paper defines the selection by posterior means, but does not say what the
#   OCBA rules allocate on. We let them use the prior only to select. This matters a great deal in
#   Experiments 3 and 4, as section 5 shows.
# - **The two-stage curve** is not defined short of the full budget. We added the reading "in turn"
#   after the first one missed the stated crossings. It moves the crossings with Equal towards the
#   paper's, though in Experiment 1.1 only part of the way.
# - **Two captions.** That of Figure 2 swaps (a) and (b) against the text. We follow the text, whose
#   order fits our crossings. That of Figure 3 lets $i$ run to 50, where 10 is meant.
# - **Ties in (4)** go to the pairs that can be helped. They are rare, and either choice obeys (4).
# - **The ball.** The paper factorises the covariance of all $m(k-m)$ differences, whose rank is
#   only $k - 1$. We work in $k - 1$ dimensions. The radius and the rule are the same.
# - **The pivot of OCBAm+.** The library compares the gaps between neighbouring means. The first
#   author's code compares their negatives, which looks like a slip. We judge his form, with ours
#   beside it. That code may not be what drew the paper's curves: our pivot comes nearer to
#   the crossings stated at 255 and 410 in Experiment 2.
# - **Equal** spends exactly $T$, where the paper rounds $T/k$ up. They agree at multiples of 10.
#
# ## 9. Exercises
#
# **Exercise 1.** Two systems have known standard deviations 3 and 1. What share of a long run does
# DSSm give the first? Is that optimal?
#
# <details><summary>Answer</summary>
#
# There is only one pair, so DSSm samples the system whose variance $\sigma^2/n$ falls further. The
# fall is about $\sigma^2/n^2$, so it keeps $n_1/\sigma_1$ level with $n_2/\sigma_2$, and the share
# is $3/4$. That is (8), so with two systems (9) does hold.
#
# </details>

# %% tags=["hide-cell"]
two, sd = rslib.Normal([1, 0], [3, 1]), np.array([3.0, 1.0])
study = lab.evaluate({"two": Case(rslib.DSSm(budget=400, variances=sd**2), two, 20)})["two"]
print("DSSm:", study.mean_counts / 400, " optimal:", rslib.rate_optimal([1, 0], sd).round(3))

# %% [markdown]
# **Exercise 2.** On the same two systems OCBASS tosses a coin. How much more budget does it need,
# in the long run, for the same chance of error?
#
# <details><summary>Answer</summary>
#
# Its shares tend to a half each. In (6), $\sigma_1^2/r_1 + \sigma_2^2/r_2$ is then $18 + 2 = 20$,
# against $12 + 4 = 16$ at the optimum. The error falls like $e^{-TG}$, so it needs $20/16$ times
# the budget: a quarter more.
#
# </details>

# %% tags=["hide-cell"]
best, coin = (conditions(np.array([r, 1 - r]), np.array([1, 0]), sd, 1)["G"] for r in (0.75, 0.5))
print(f"The best rate is {best / coin:.2f} times the coin's.")

# %% [markdown]
# **Exercise 3.** The prior gave DSSm its lead in Experiment 4. Give it one that is just as
# confident, but has systems 7 and 8 the wrong way round. Is that better than no prior, when the
# true means are $1, \dots, 10$?
#
# <details><summary>Answer</summary>
#
# At first it is worse. This prior is worth about 100 observations of each system, and the data
# must outweigh it before the selection can be right. But it is right about the other eight systems,
# so DSSm can spend most of the budget on these two. By 1,500 observations that has paid off.
#
# </details>

# %% tags=["hide-cell"]
swapped = rslib.NormalPrior([1, 2, 3, 4, 5, 6, 8, 7, 9, 10], ten / 10)
rules = {"wrong": rslib.DSSm(budget=1500, m=3, prior=swapped), "none": rslib.DSSm(budget=1500, m=3)}
both = lab.compare({"swapped": Contest(rules, rslib.Normal(ten, ten), 1000)})["swapped"]
for T in 150, 1500:
    print(f"PCS with the wrong prior less that with none, at {T}:", claims.lead(both, *rules, T))

# %% [markdown]
# ## 10. Your own experiment
#
# The true means of `k` systems are drawn from $N(0, 1)$, and one observation has standard deviation
# `sigma`. Every policy has the prior, so the race is fair. Add a policy of your own to `kinds`.

# %%
if lab.wants("own"):
    kinds = {"DSSm": rslib.DSSm, "Equal": rslib.Equal, "OCBAm": rslib.OCBAm}
    kinds |= {"OCBAm+": rslib.OCBAmPlus, "OCBAss": rslib.OCBAss, "OCBASS": rslib.OCBASS}
    prior = rslib.NormalPrior(np.zeros(k), 1)
    rules = {name: kind(budget=budget, m=m, n0=n0, prior=prior) for name, kind in kinds.items()}
    both = lab.compare({"own": Contest(rules, rslib.Normal(prior, sigma), macroreps)})["own"]
    exhibits.own(lab, both, f"The best {m} of {k}: noise of sd {sigma:g}, first stage of {n0}")

# %% [markdown]
# With the default settings, the three rules that sample the critical pair end close together, with
# OCBAm+ beside them. OCBAm trails, and Equal is far behind.
#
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

# %% tags=["hide-input"]
lab.finish()
