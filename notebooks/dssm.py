# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3 (ipykernel)
#     language: python
#     name: python3
# ---

# %% [markdown]
# # DSSm: finding the best m systems on a fixed budget
#
# > Gongbo Zhang, Yijie Peng, Jianghua Zhang and Enlu Zhou, *Dynamic Sampling Policy for Subset
# > Selection*. The same authors' later paper on this problem is
# > [arXiv:2111.15172](https://arxiv.org/abs/2111.15172).
#
# You have ten evacuation plans, a noisy simulator, and time for a thousand observations. You want
# the best three plans, in any order. An observation of a plan that is clearly good, or clearly bad,
# is wasted. The effort belongs at the boundary between third place and fourth. But you only learn
# where that boundary is by observing.
#
# The paper's answer, DSSm, fits in a sentence: **find the hardest comparison across the boundary,
# and take the observation that eases it most.** We derive this rule, rerun every experiment, and
# take up a question that the paper leaves open: does DSSm end up dividing its budget in the best
# proportions? The [primer](primer.ipynb) introduces the field's terms.
#
# The procedures come from our library, `rslib`. Four helpers do the chores: `lab` checks the
# parameters below, seeds and runs the simulations, and saves each figure with its numbers; `tidy`
# turns results into DataFrames; `plot` draws those; and `show` displays tables and source code.

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from scipy import optimize, special, stats

import rslib
from rslib.dssm import critical_pair, look_ahead, separation
from rslib.ocba import cut_weights, pivot_weights
from rslib.policy import Belief, most_starving, posterior
from rslib_kit import plot, show, tidy
from rslib_kit.lab import Lab
from rslib_kit.papers.dssm import drawings, published, twins, verdicts
from rslib_kit.parameters import Count, Names, Positive, Repeats, SystemCount, Text, Whole

# %% tags=["parameters", "hide-input"]
macroreps: Repeats = 500  # runs behind each curve; the paper has 100,000
k: SystemCount = 20  # your experiment (section 7): the number of systems
m: Count = 5  # your experiment: how many of them to select
budget: Count = 600  # your experiment: observations in all, first stage included
n0: Repeats = 10  # your experiment: first observations of each system
sigma: Positive = 1.0  # your experiment: sd of one observation; the true means have sd 1
seed: Whole = 1
figures: Names = []  # which parts to run, from the list below; all if empty
output: Text = ""  # folder for figures and tables; results/dssm if empty
cache: Text = ""  # folder that keeps finished studies; none if empty
scheduler: Text = ""  # address of a Dask scheduler; local threads if empty
workers: Whole = 0  # threads; one for each core if 0

# %% tags=["hide-input"]
parts = ["derivations", "1", "2", "3", "4", "prior", "ratios", "variant", "own"]
lab = Lab("dssm", globals(), parts)  # The derivations run whichever parts are chosen.
lab.require("m", m < k, f"below k = {k}")
lab.require("budget", budget >= n0 * k, f"at least n0 x k = {n0 * k}")

# %% [markdown]
# ## What we found
#
# These findings come from [our run at the paper's scale](../figures/README.md#dssm), and ± marks a
# 95% interval. When you run this notebook it uses fewer runs, unless you raise `macroreps`.

# %% tags=["hide-input"]
show.findings("dssm")

# %% [markdown]
# Sections 1 to 3 derive the policies, 4 to 7 run them, and 8 judges the paper's statements. The
# numbers of equations, experiments and figures are the paper's. Where we write $n_i$ and $w_i$, it
# has $t_i$ and $r_i$.
#
# ## 1. The derivation
#
# There are $k$ plans, or *systems*, and we want the $m$ with the largest means. System $i$ gives
# independent $N(\mu_i, \sigma_i^2)$ observations. We take a *first stage* of $n_0$ observations of
# each. After that a *policy* looks at the data and says which system to observe next, until a
# *budget* of $T$ observations is spent. All this makes one *run*.
#
# Here is one run of DSSm on the paper's first problem. It has $\mu_i = \sigma_i = i$, so the best
# systems are also the noisiest.

# %%
ten = np.arange(1.0, 11)
problem, policy = rslib.Normal(means=ten, sds=ten), rslib.DSSm(budget=1000, m=3, n0=20)
result = rslib.select(
    lambda i, rng: rng.normal(problem.means[i - 1], problem.sds[i - 1]),
    range(1, len(problem.means) + 1),
    policy,
    goal="max",
    rng=lab.rng("one run"),
    progress=False,
)
counts = result.observations.design.astype(int).value_counts().sort_index().rename_axis("system")
caption = f"One run of DSSm, which selected the systems {sorted(result.selected)}."
lab.figure("extra-one-run", drawings.one_run(problem, counts, policy.m), counts.to_frame(), caption)

# %% [markdown]
# The low systems get little beyond their first stage, and so does the very best. Most of the budget
# goes to 7 and 8, on either side of the boundary. Now for the rule that does this.
#
# ### What we believe
#
# Before any data, our belief about $\mu_i$ is the *prior* $N(\mu_i^{(0)}, v_i^{(0)})$. After $n_i$
# observations with mean $\bar x_i$, it is the *posterior* $N(\hat\mu_i, v_i)$. A *precision* is one
# over a variance. By Bayes' rule the precisions add, and the sample mean is pulled towards the
# prior mean:
#
# $$\frac1{v_i} = \frac1{v_i^{(0)}} + \frac{n_i}{\sigma_i^2}, \qquad
#   \hat\mu_i = \bar x_i + \frac{v_i}{v_i^{(0)}}\,\bigl(\mu_i^{(0)} - \bar x_i\bigr).$$
#
# So the prior is worth $\sigma_i^2 / v_i^{(0)}$ observations. With no prior, $\hat\mu_i = \bar x_i$
# and $v_i = \sigma_i^2/n_i$. The theory takes $\sigma_i^2$ as known, and the experiments put the
# sample variance in its place. With $\sigma_i^2$ known, $v_i$ does not depend on the values
# observed: we know in advance what one more observation will do to it.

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
# A policy sees all this as a `Belief`, which holds an array each for $\hat\mu_i$ (`mean`), $v_i$
# (`v`), $\sigma_i^2$ (`variance`) and $n_i$ (`n`). Its `order` lists the systems from the largest
# mean down; code counts systems from 0. Here is a belief to work with: five systems with 10
# observations each, of which we want the best two.


# %%
def belief_of(mean, variance, n, m):
    return Belief(mean, variance / n, variance, n, m, order=np.argsort(-mean))


def sides(mean, m):
    """The m systems with the largest means, and the rest. Each list starts with its best."""
    return np.split(np.argsort(-mean), [m])


mean5, variance5 = np.array([3.0, 2.2, 1.0, 0.7, -1.0]), np.array([4.0, 2.0, 5.0, 3.0, 6.0])
five = belief_of(mean5, variance5, n=np.full(5, 10), m=2)

# %% [markdown]
# ### What we want
#
# When the budget is spent, we select the set $S$ of the $m$ largest posterior means. Throughout,
# $i$ stands for a system inside $S$, $j$ for one outside, and $h$ for any system. Given the data
# $\mathcal E_t$ from $t$ observations, the *probability of correct selection* is
#
# $$\mathrm{PCS}_t = \Pr\{\mu_i > \mu_j \text{ for all } i \in S,\ j \notin S \mid \mathcal E_t\}.
#   \tag{1}$$
#
# That is $m(k-m)$ comparisons, but one integral will do. Let $y$ be the largest true mean outside
# $S$. The selection is wrong if some mean inside $S$ is below $y$. With $F$ and $f$ for the
# posterior distribution functions and densities,
#
# $$1 - \mathrm{PCS}_t = \int \sum_j f_j(y) \prod_{l \notin S,\, l \ne j} F_l(y)\,
#   \Bigl[1 - \prod_i \bigl(1 - F_i(y)\bigr)\Bigr]\,dy.$$


# %%
def chance_wrong(mean, v, m):
    (top, rest), sd = sides(mean, m), np.sqrt(v)
    y = np.linspace((mean - 9 * sd).min(), (mean + 9 * sd).max(), 4001)
    z = (y[:, None] - mean) / sd
    log_below = special.log_ndtr(z[:, rest])
    others_below = np.exp(log_below.sum(axis=1, keepdims=True) - log_below)
    best_outside = (stats.norm.pdf(z[:, rest]) / sd[rest] * others_below).sum(axis=1)
    beats_one_inside = -np.expm1(special.log_ndtr(-z[:, top]).sum(axis=1))
    return np.trapezoid(best_outside * beats_one_inside, y)


mu = lab.rng("posterior").normal(five.mean, np.sqrt(five.v), (200_000, 5))
correct = mu[:, :2].min(axis=1) > mu[:, 2:].max(axis=1)
exact, drawn, se = 1 - chance_wrong(five.mean, five.v, 2), correct.mean(), stats.sem(correct)
assert abs(exact - drawn) < 5 * se
print(f"PCS is {exact:.4f} by the integral, and {drawn:.4f} ± {1.96 * se:.4f} by drawing means.")

# %% [markdown]
# ### The best policy, and why we cannot have it
#
# Give every belief a *value*: the PCS that we can expect to end with, if we start from it and
# choose well. At the end of the budget, that is just
#
# $$V_T(\mathcal E_T) = \mathrm{PCS}_T. \tag{2}$$
#
# Before that, it is the average value after the best next observation:
#
# $$V_t(\mathcal E_t) =
#   \max_h \mathrm E\bigl[V_{t+1}(\mathcal E_t \cup X_h) \mid \mathcal E_t\bigr],$$
#
# where system $h$'s next observation is predicted as $X_h \sim N(\hat\mu_h, \sigma_h^2 + v_h)$.
# Working backwards from $T$ like this is called dynamic programming, and it defines the best
# policy. But a belief holds $k$ real means and $k$ counts, far too many to tabulate. So the paper
# makes three approximations: a simpler value, a single step of looking ahead, and an average
# observation in place of a random one.
#
# ### The comparisons as a matrix
#
# The selection is correct if all $m(k-m)$ differences $\mu_i - \mu_j$ are positive. List the
# systems from the largest posterior mean down, and collect the differences in the vector
# $\Gamma^\top \mu$. The matrix $\Gamma$ has a row for each system and a column for each comparison,
# with $+1$ in row $i$ and $-1$ in row $j$. Under the posterior, the differences are jointly normal,
# with mean $\Gamma^\top \hat\mu$ and covariance $\Sigma = \Gamma^\top \mathrm{diag}(v)\, \Gamma$.
#
# One difference has the mean $\hat\mu_i - \hat\mu_j$, its *signal*, and the standard deviation
# $\sqrt{v_i + v_j}$, its *noise*. Their ratio is
#
# $$d_{ij} = \frac{\hat\mu_i - \hat\mu_j}{\sqrt{v_i + v_j}}.$$
#
# The paper calls $1 / d_{ij}$ the *noise-to-signal ratio*, or coefficient of variation. The larger
# it is, the harder the comparison. The library's `separation` gives $d_{ij}^2$.

# %%
show.source(separation)


# %%
def all_pairs(mean, v, m):
    """d^2, with a row for each of the best m systems and a column for each of the rest."""
    top, rest = sides(mean, m)
    return separation(mean, v, top[:, None], rest)


def gamma(k, m):
    return np.column_stack([np.eye(k)[i] - np.eye(k)[j] for i in range(m) for j in range(m, k)])


Gamma = gamma(5, 2)
Sigma = Gamma.T @ np.diag(five.v) @ Gamma
noise_to_signal = np.sqrt(np.diag(Sigma)) / (Gamma.T @ five.mean)
assert np.allclose(noise_to_signal**-2, all_pairs(five.mean, five.v, 2).ravel())
assert np.linalg.matrix_rank(Sigma) == 5 - 1
rows = [*(f"Γ, system {h}" for h in range(1, 6)), "noise / signal"]
columns = [f"{i} against {j}" for i in (1, 2) for j in (3, 4, 5)]
show.table(pd.DataFrame([*Gamma, noise_to_signal], rows, columns), 2)

# %% [markdown]
# The hardest comparison, of system 2 with system 3, is the one with the largest ratio.
#
# ### A ball in place of the PCS
#
# Factorise the covariance as $\Sigma = U^\top U$. The differences are then
# $\Gamma^\top \hat\mu + U^\top z$, for a vector $z$ of independent standard normals. Five means
# have only four free differences, and in general $\Sigma$ has rank $k - 1$, so $z$ needs $k - 1$
# dimensions. In the space of $z$, each comparison holds on one side of a plane, whose distance from
# the origin is $d_{ij}$.
#
# The PCS is the normal probability of the region inside all the planes. Most of that probability is
# near the origin, so the paper keeps only the largest ball about the origin that fits. Its radius
# is $d = \min_{ij} d_{ij}$. To enlarge the ball is thus to lower the worst noise-to-signal ratio.
# With $k = 3$ the planes are lines, and we can draw them.

# %%
if lab.wants("1"):
    mean, v = np.array([2.4, 1.6, 0.0]), np.array([1.0, 0.7, 0.5])  # a belief about 3 systems
    mean, v = mean[np.argsort(-mean)], v[np.argsort(-mean)]  # Number them from the best down.
    Gamma = gamma(3, 2)
    U = np.linalg.cholesky(Gamma.T @ np.diag(v) @ Gamma).T
    d = mean @ Gamma / np.linalg.norm(U, axis=0)  # from the origin to each line
    assert np.allclose(d**2, all_pairs(mean, v, 2).ravel())
    ball, pcs = stats.chi2.cdf(d.min() ** 2, 2), 1 - chance_wrong(mean, v, 2)
    names = pd.Index(["d₁₃", "d₂₃", "mass of the ball", "PCS"], name="quantity")
    figure = drawings.ball(mean @ Gamma, U, d.min(), lab.rng("ball").standard_normal((600, 2)))
    caption = (
        f"Figure 1. Selecting 2 systems of 3, with a belief of our own. The shaded region has "
        f"probability {pcs:.2f}, which is the PCS. The ball inside it has {ball:.2f}."
    )
    lab.figure("figure-1", figure, pd.DataFrame({"value": [*d, ball, pcs]}, names), caption)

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
    rows[n] = d2, past_plane, wrong, outside_ball, *(-np.log([wrong, outside_ball]) / (d2 / 2))
columns = ["d²", "past_plane", "wrong", "outside_ball", "exponent", "ball's_exponent"]
caption = (
    "The chance of a wrong selection, between its two bounds. An exponent is minus the log of a "
    "chance, divided by d²/2."
)
lab.table("extra-ball", pd.DataFrame(rows, columns).T.rename_axis("n"), caption, digits=3)

# %% [markdown]
# As an estimate of the PCS the ball is poor: it overstates the chance of error many times over. But
# it falls at the right speed, since the last two columns both tend to 1. That is enough for a
# policy, which only compares one belief with another. So the value of a belief becomes $d^2$.
#
# ### One step ahead
#
# Treat the next observation as the last, and score system $h$ by
#
# $$\mathrm E\bigl[d^2(\mathcal E_t \cup X_h) \mid \mathcal E_t\bigr]. \tag{3}$$
#
# Then replace $X_h$ by its expected value $\hat\mu_h$, a step called *certainty equivalence*. No
# mean moves. All that changes is that $v_h$ shrinks to its value at $n_h + 1$. With $v^{+h}$ for
# the variances after that change, DSSm observes the system
#
# $$\arg\max_h\ \min_{i \in S,\, j \notin S}\ \frac{(\hat\mu_i - \hat\mu_j)^2}{v_i^{+h} + v_j^{+h}}.
#   \tag{4}$$

# %%
show.source(look_ahead)


# %%
def values(belief):
    """What (4) maximises, for each system h."""
    ahead = [look_ahead(belief, h) for h in range(len(belief.n))]
    return np.array([all_pairs(belief.mean, v, belief.m).min() for v in ahead])


print("Gain in d² from each system:", (values(five) - all_pairs(mean5, five.v, 2).min()).round(3))

# %% [markdown]
# Only two systems gain anything. They are the *critical pair* $(a, b)$, whose $d_{ij}^2$ is the
# least. An observation of any other system leaves that pair alone, and so the minimum too.
#
# ## 2. The whole procedure
#
# So DSSm finds the critical pair, and works out two values in place of $k$. Each is a minimum over
# just the pairs that contain $a$ or $b$.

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
# **Ties** are rare, so we build one. Below, the critical pair is systems 2 and 4, and the pair of 1
# and 3 is almost as hard. Observing 2 lifts the minimum only as far as that second pair, and so
# does observing 4. Rule (4) ties exactly, and the paper does not say what to do. The short cut
# ignores the second pair, and takes system 4, which helps the critical pair more.

# %%
mean, variance = np.array([3.0, 2, 1, 0]), np.array([99.9, 1, 1, 100])
tied = belief_of(mean, variance, n=np.array([40, 10, 10, 40]), m=2)
value, choice = values(tied), rslib.DSSm.choose(tied, rng)
assert value[1] == value[3] == value.max()
print(f"Values in (4): {value.round(4)}. DSSm observes system {choice + 1}.")

# %% [markdown]
# Every policy on this page sits in the same loop, which the library runs around its `choose`:
#
# 1. Take $n_0$ observations of each system.
# 2. Until $T$ are spent: let the policy choose a system, observe it once, and update the belief.
# 3. Select the $m$ systems with the largest posterior means.
#
# ### Why it finds the right set in the end
#
# The paper's Theorem 1 says that the selection is right in the limit, with probability one. It is
# enough that every system be observed again and again, for then every $\hat\mu_h$ tends to $\mu_h$.
#
# Suppose instead that some systems are abandoned. Their $v_h$ stay above zero, while the others'
# tend to zero. No two true means are equal, so $d_{ij}$ grows without bound if both $i$ and $j$ go
# on being observed. It stays bounded if either is abandoned, so in time such a pair is critical.
# Observing its abandoned member would gain a fixed amount, while observing a well-known system
# gains ever less. So rule (4) goes back to the abandoned system, which is a contradiction.
#
# The theorem is about the limit, with known variances. It promises nothing at a finite budget.
#
# ## 3. The rivals
#
# **Equal** allocation (the paper's EA) observes the systems in turn. The other rivals descend from
# *optimal computing budget allocation*, or OCBA, which the [gCEI notebook](gcei.ipynb) derives for
# $m = 1$. The paper describes them only briefly. For the details we follow the first author's
# [public code](https://github.com/gongbozhang-pku/Top-m-Selection). That code belongs to the
# authors' later paper, so it may not be what drew this paper's curves.
#
# **OCBAm** (Chen, He, Fu and Lee, *Efficient Simulation Budget Allocation for Selecting an Optimal
# Subset*) puts a *cut* $c$ between the systems in places $m$ and $m + 1$. Call these $a$ and $b$,
# though they need not be the critical pair. It aims to give system $h$ a share $w_h$ of the budget
# in proportion to $\sigma_h^2 / (\bar x_h - c)^2$, and observes the system that is furthest below
# its share. The cut splits the gap between $a$ and $b$ in proportion to their standard errors
# $s = \sigma/\sqrt n$, or else to their variances:
#
# $$c = \frac{s_b\,\bar x_a + s_a\,\bar x_b}{s_a + s_b}, \tag{10}$$
#
# $$c = \frac{\sigma_b^2\,\bar x_a + \sigma_a^2\,\bar x_b}{\sigma_a^2 + \sigma_b^2}. \tag{11}$$

# %%
show.source(cut_weights, most_starving, rslib.OCBAm.choose)

# %% [markdown]
# As in the paper, "OCBAm" uses (11), and "OCBAm (sequential)" uses (10), although both are
# sequential. There is a trap in (10): it gives $w_a / w_b = n_a / n_b$, whatever the variances. If
# $a$ has 16 times as many observations as $b$, then (10) asks for 16 to 1 again, and so $b$ never
# catches up.

# %%
starved = belief_of(mean5, variance5, n=np.array([10, 400, 25, 10, 10]), m=2)
w = cut_weights(starved, spread=np.sqrt(starved.v))
assert np.isclose(w[1] / w[2], 400 / 25)
print(f"With counts of 400 and 25, (10) asks for shares of {w[1] / w[2]:.0f} to 1.")

# %% [markdown]
# The paper also has a *two-stage* OCBAm, which works out its shares from (10) just once, after the
# first stage. It does not say in what order the observations are then taken, and that decides what
# the curve shows before the budget ends. We try two readings.
#
# - **Two-stage** follows the fixed shares at every step, and counts the first stage towards them.
#   Its PCS after $t$ observations is what you would get if your whole budget were $t$.
# - **Two-stage, in turn** gives each system a quota of the remaining budget, on top of its first
#   stage. It observes the systems in turn, and each drops out when it has had its quota. The first
#   author's code works this way when it is given a single batch.
#
# The library has the first, and here is the second. (`_plan` attaches a compiled copy of a rule,
# for speed. If you edit the rule, the library runs your version instead.)


# %%
class InTurn(rslib.OCBAm):
    _plan = twins.in_turn

    def _rule(self):  # This makes a new `choose` for each run, with its own quotas.
        quota = []

        def choose(belief, rng):
            if not quota:
                w = cut_weights(belief, spread=np.sqrt(belief.variance / belief.n))
                quota.extend(belief.n + (self.budget - belief.n.sum()) * w / w.sum())
            finished = belief.n + 0.5 >= quota
            return (belief.n + self.budget * finished).argmin()  # the least observed of the others

        return choose


# %% [markdown]
# **OCBAm+** (Zhang, Lee, Chew, Xu and Chen, *A Simulation Budget Allocation Procedure for Enhancing
# the Efficiency of Optimal Subset Selection*) replaces the cut by a *pivot* $p$. That is the system
# in place $m$ or $m + 1$, whichever is further from its nearest neighbour. The shares are those of
# plain OCBA, as though the pivot were the best:
#
# $$w_h \propto \frac{\sigma_h^2}{(\bar x_h - \bar x_p)^2} \quad (h \ne p), \qquad
#   w_p = \sigma_p \Bigl(\sum_{h \ne p} w_h^2/\sigma_h^2\Bigr)^{1/2}.$$

# %%
show.source(pivot_weights, rslib.OCBAmPlus.choose)

# %% [markdown]
# The first author's code negates the gaps `above`, `between` and `below` before it compares them.
# That looks like a slip. It turns each `min` into a `max`, and often picks the other pivot. We run
# both forms, and base our verdicts on his, as the nearest thing that we have to the paper's code.


# %%
class AuthorsPivot(rslib.OCBAmPlus):
    _plan = twins.authors_pivot

    @staticmethod
    def choose(belief, rng):
        order, m = belief.order, belief.m
        means = np.concatenate([[np.inf], belief.mean[order], [-np.inf]])
        above, between, below = means[m - 1 : m + 2] - means[m : m + 3]
        p = order[m - 1] if max(above, between) <= max(between, below) else order[m]
        return most_starving(pivot_weights(belief, p), belief.n)


# %% [markdown]
# **OCBAss** (Gao and Chen, *A Note on the Subset Selection for Simulation Optimization*) and
# **OCBASS** (Gao and Chen, *A New Budget Allocation Framework for Selecting Top Simulated
# Designs*) are two procedures, whose names differ only in their capitals. Like DSSm, both observe a
# member of the critical pair. OCBAss takes the member whose side of the boundary has the smaller
# $\sum n^2/\sigma^2$, for a reason that section 6 explains. OCBASS tosses a coin.

# %%
show.source(rslib.OCBAss.choose, rslib.OCBASS.choose)

# %% [markdown]
# ## 4. The experiments
#
# All of them select 3 systems of 10, with estimated variances. From here on, the PCS is the
# fraction of runs whose selection would be right if they stopped after so many observations. (The
# paper calls a run a macro-replication, hence the parameter `macroreps`.)
#
# A figure's cell sets up its problems and policies, runs them, and draws the result. Change
# anything and run the cell again. `lab.compare` gives all the policies the same observations, so
# the differences between them are more precise than their bands suggest. Its first argument is any
# name; with `seed`, it fixes the random numbers.
#
# The paper has five experiments, on systems $i = 1, \dots, 10$:
#
# | Experiment | true mean $\mu_i$ | $\sigma_i$ | $n_0$ | $T$ |
# |---|---|---|---|---|
# | 1.1 | $i$ | $i$ | 20 | 4,000 |
# | 1.2 | $i$ | $11 - i$ | 20 | 4,000 |
# | 2 | drawn from $N(0, 1)$ | 1 | 10 | 800 |
# | 3 | drawn from $N(i, \sigma_i^2 / 20)$ | $11 - i$ | 10 | 800 |
# | 4 | drawn from $N(i, \sigma_i^2 / 100)$ | $i$ | 10 | 1,500 |
#
# ### Figure 2: where to cut
#
# In Experiments 1.1 and 1.2 the true means are fixed, and there is no prior. The DataFrame `data`
# stays available as `lab.data["figure-2"]`.

# %%
compared = {}  # the results of each experiment, for the table of crossings below

# %%
if lab.wants("2"):
    i = np.arange(1.0, 11)
    problems = {"1.1": rslib.Normal(means=i, sds=i), "1.2": rslib.Normal(means=i, sds=11 - i)}
    settings = {"budget": 4000, "m": 3, "n0": 20}
    policies = {
        "DSSm": rslib.DSSm(**settings),
        "Equal": rslib.Equal(**settings),
        "OCBAm": rslib.OCBAm(form="variance", **settings),
        "OCBAm (sequential)": rslib.OCBAm(form="standard-error", **settings),
        "OCBAm (two-stage)": rslib.OCBAm(form="two-stage", **settings),
        "OCBAm (two-stage, in turn)": InTurn(**settings),
        # Add your own here, such as "OCBAss": rslib.OCBAss(**settings),
    }
    compared |= {e: lab.compare(e, policies, problems[e], macroreps) for e in problems}
    at = range(0, settings["budget"] + 1, 20)
    tables = {e: tidy.curves(compared[e], at, versus="DSSm") for e in problems}
    data = tidy.stack(tables, "experiment")
    titles = ["(a) Experiment 1.1: the best are noisy", "(b) Experiment 1.2: the worst are noisy"]
    figure = plot.curves(data, "budget", "pcs", panel="experiment", titles=titles)
    lab.figure("figure-2", figure, data, "Figure 2. Selecting the best systems, with fixed means.")

# %% [markdown]
# DSSm leads in both problems. Sequential OCBAm falls into the trap of (10), and stalls far below
# equal allocation. The cut (11) cures that. Both two-stage curves start well and are then
# overtaken, because a system that was misjudged in the first stage never has its share put right.
# They differ even at the end, since only one of them counts the first stage towards its shares.
#
# ### Figures 3 and 4: means drawn from a prior
#
# In Experiments 2 to 4, each run draws new true means from the prior. The paper calls the PCS over
# such runs the *integrated* PCS.
#
# DSSm uses the prior, and so does Equal in the first author's code. The paper does not say whether
# the OCBA rules do, and that can matter a great deal. We try three readings:
#
# - **no prior**: they choose observations, and select, by sample means;
# - **prior to select**: they choose observations by sample means, but select by posterior means;
# - **like for like**: they use the posterior for both, as DSSm does.
#
# Figures 3 and 4 use the second, and section 5 says why. They share the next cell, so a policy that
# you add there appears in each.


# %%
def experiment(name, reading="prior to select"):
    """The policies and the problem of Experiment 2, 3 or 4."""
    i = np.arange(1.0, 11)
    prior, sds, T = {
        "2": (rslib.NormalPrior(means=np.zeros(10), sds=1), 1, 800),
        "3": (rslib.NormalPrior(means=i, sds=(11 - i) / 20**0.5), 11 - i, 800),
        "4": (rslib.NormalPrior(means=i, sds=i / 10), i, 1500),
    }[name]
    settings = {"budget": T, "m": 3, "n0": 10, "prior": prior}
    changes = {"no prior": {"prior": None}, "prior to select": {"allocate_on": "sample"}}
    theirs = settings if reading == "like for like" else settings | changes[reading]
    policies = {
        "DSSm": rslib.DSSm(**settings),
        "Equal": rslib.Equal(**settings),
        "OCBAm": rslib.OCBAm(**theirs),
        "OCBAm+": rslib.OCBAmPlus(**theirs),
        "OCBAm+ (author's pivot)": AuthorsPivot(**theirs),
        "OCBAss": rslib.OCBAss(**theirs),
        "OCBASS": rslib.OCBASS(**theirs),
        # Add your own here.
    }
    return policies, rslib.Normal(means=prior, sds=sds)


def against_dssm(comparison, every):
    """The curves at every so many observations. `lead` is each policy's PCS less DSSm's."""
    budgets = comparison.studies["DSSm"].curve.index
    return tidy.curves(comparison, at=[*budgets[::every], budgets[-1]], versus="DSSm")


def pcs_and_lead(data, *titles, **options):
    titles = [*titles, *["Difference from DSSm"] * len(titles)]
    words = {"lead": "PCS less DSSm's"}
    return plot.curves(data, "budget", ["pcs", "lead"], titles=titles, labels=words, **options)


# %%
if lab.wants("3"):
    compared |= {e: lab.compare(e, *experiment(e), macroreps) for e in ("2", "3")}
    data = tidy.stack({e: against_dssm(compared[e], every=5) for e in ("2", "3")}, "experiment")
    close_up = data.assign(lead=data.lead.drop("Equal", level="procedure"))
    titles = "(a) Experiment 2: equal noise", "(b) Experiment 3: the worst are noisy"
    caption = "Figure 3. Means drawn from a prior. The lower panels leave out Equal."
    lab.figure("figure-3", pcs_and_lead(close_up, *titles, panel="experiment"), data, caption)

# %% [markdown]
# In (a) the prior is the same for every system, and is worth just one observation. The adaptive
# policies stay close together, with OCBAm a little behind, and all are well above Equal. OCBAm+
# starts slowly, and ends slightly ahead of DSSm. In (b) the prior is worth 20 observations of each
# system, and DSSm pulls ahead at once. Differences as small as those in (a) need the paper's scale:
# a thousand runs cannot separate curves that are 0.003 apart.

# %%
if lab.wants("4"):
    compared["4"] = lab.compare("4", *experiment("4"), macroreps)
    data = tidy.stack({"4": against_dssm(compared["4"], every=10)}, "experiment")
    figure = pcs_and_lead(data, "Experiment 4: the best are noisy")
    lab.figure("figure-4", figure, data, "Figure 4. Means drawn from a strong prior.")

# %% [markdown]
# DSSm leads again. Here the prior is worth 100 observations of each system, and the sample means of
# the first stage are mostly noise. The OCBA rules follow those sample means, so at first they do no
# better than Equal.
#
# ### Where the curves cross
#
# The paper names many budgets at which one curve overtakes another. But two noisy curves that stay
# close together cross many times, so a crossing needs an interval. We look at one policy's lead
# over the other, in standard errors. We report a crossing only if the lead is below $-3$ somewhere,
# and above $3$ later on. From those two points we step inwards for as long as the lead stays beyond
# $\pm 1.96$. What is left between them is our interval.


# %%
def crossing(lead):
    """Where a difference in PCS turns from negative to positive, in words."""
    z = lead.pcs / lead.pcs_se.where(lead.pcs_se > 0, np.inf)
    turn = lead.pcs.cumsum().idxmin()  # the budget that best divides "behind" from "ahead"
    before, after = z.loc[:turn], z.loc[turn:]
    behind, ahead = before.min() < -3, after.max() > 3
    z = z.loc[before.idxmin() if behind else None : after.idxmax() if ahead else None]
    low = z.index[(z < -1.96).cummin()].max()
    high = z.index[(z > 1.96)[::-1].cummin()[::-1]].min()
    if behind and ahead:
        return f"{turn} [{low}, {high}]"
    if behind or ahead:
        return f"after {low}, if at all" if behind else f"before {high}, if at all"
    return "unclear"


if compared:
    caption = (
        "The budgets at which one policy overtakes another: the paper's, and ours with a 95% "
        "interval. The lead is our difference in PCS at the paper's budget, with its standard "
        "error in brackets. The paper's noise is the 95% margin of such a difference from 100,000 "
        "runs, if the policies do not share their observations."
    )
    lab.table("extra-crossings", published.beside(compared, crossing), caption, 2, folded=True)

# %% [markdown]
# Our intervals contain the paper's budgets in Experiment 4, and in Experiment 1.2 under the reading
# "in turn". Several other crossings come clearly earlier in our runs, such as Equal's in Experiment
# 1.1 and OCBAss's in Experiment 3. We pass no verdict on them, since they turn on details of the
# rivals that we had to infer. And where our lead is smaller than the paper's noise, its curves
# could well have crossed at that budget by chance.
#
# ## 5. Who gets the prior?
#
# We repeat Experiments 3 and 4 under all three readings. A curve below zero is behind DSSm. The
# middle column repeats Figures 3 and 4; on the right, all policies have the same information.

# %%
if lab.wants("prior"):
    most_runs = {"no prior": 10_000, "prior to select": macroreps, "like for like": 40_000}
    tables = {}
    for e in ("3", "4"):
        for reading, most in most_runs.items():
            comparison = lab.compare(e, *experiment(e, reading), min(macroreps, most))
            tables[e, reading] = against_dssm(comparison, every=20)
    data = tidy.stack(tables, "experiment", "reading")
    panels = data.assign(title=[f"Experiment {e}: {reading}" for e, reading, *_ in data.index])
    words = {"lead": "PCS less DSSm's"}
    figure = plot.curves(panels, "budget", "lead", panel="title", labels=words)
    caption = "Three readings of what the OCBA rules do with the prior. Mind the scales."
    lab.figure("extra-prior", figure, data, caption)

# %% [markdown]
# Experiment 4, in the bottom row, tells the readings apart. The paper says that the OCBA rules dip
# a little, catch up with Equal at around 240 observations, and stay behind DSSm.
#
# - With **no prior** they start far below Equal, and are nowhere near it at 240.
# - With the **prior to select**, they keep level with Equal, pull away, and stay behind DSSm.
# - **Like for like**, they keep level with DSSm, so there would be no gap to report.
#
# The second fits best. It also agrees with the first author's code, in which these rules choose
# observations by sample means. (Versions of that code differ in how they select.) This is only an
# inference about how the figures were made, but the lesson stands without it: **in Experiments 3
# and 4, DSSm's lead over the best of its rivals comes from letting the prior guide the sampling.**
# That is a real merit of the Bayesian view. But the rivals can borrow it, and then they draw level.
#
# ## 6. Do the shares become optimal?
#
# Suppose that we knew the truth, so that $S$ is now the true top $m$, and gave system $h$ a fixed
# share $w_h$ of the budget: $n_h = w_h T$. (The paper says *sampling ratio*.) The best shares solve
#
# $$\max_w\ \Pr\{\bar x_i > \bar x_j \text{ for all } i \in S,\ j \notin S\}. \tag{5}$$
#
# This is the picture of the ball again, with true means and $v_h = \sigma_h^2/(w_h T)$. For large
# $T$ the chance of error falls like $e^{-d^2/2} = e^{-TG}$. We call $G$ the *rate*, and call shares
# *optimal* if they maximise it:
#
# $$\max_w\ G, \qquad G = \min_{ij} G_{ij}, \qquad
#   G_{ij} = \frac{(\mu_i - \mu_j)^2}{2\,(\sigma_i^2/w_i + \sigma_j^2/w_j)}. \tag{6}$$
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
# $$\sum_{i \in S} w_i^2/\sigma_i^2 = \sum_{j \notin S} w_j^2/\sigma_j^2. \tag{8}$$
#
# In words, (7) says that every system's hardest comparison is equally hard, and (8) that the two
# sides of the boundary are in balance. Observing the critical pair works towards (7). OCBAss
# chooses its side so as to work towards (8).
#
# Do the two conditions determine the shares? We solve (6) numerically for four systems, and set
# other shares beside the solution. A 1 in column (7) or (8) means that the condition holds.


# %%
def optimal_shares(mu, sd, m):
    """Solve (6). The unknowns are the logs of v, which keeps v positive and the problem convex."""
    (top, rest), start = sides(mu, m), np.empty(len(mu))
    room = np.log((mu[top, None] - mu[rest]) ** 2)
    start[top], start[rest] = room.min(axis=1) - 1, room.min(axis=0) - 1
    solution = optimize.minimize(
        lambda y: special.logsumexp(-y, b=sd**2),
        start,
        method="SLSQP",
        jac="3-point",
        constraints={
            "type": "ineq",
            "fun": lambda y: (room - np.logaddexp(y[top, None], y[rest])).ravel(),
        },
        options={"ftol": 1e-9, "maxiter": 1000},  # any tighter, and rounding can stall the search
    )
    assert solution.success, solution.message
    n = sd**2 * np.exp(-solution.x)
    return n / n.sum()


def conditions(w, mu, sd, m):
    """The rate of the shares w, and two ratios that are 1 where (7) and (8) hold."""
    G, effort, (top, rest) = all_pairs(mu, sd**2 / w, m) / 2, (w / sd) ** 2, sides(mu, m)
    hardest, balance = np.r_[G.min(axis=1), G.min(axis=0)], effort[top].sum() / effort[rest].sum()
    return {"G": G.min(), "(7)": hardest.max() / G.min(), "(8)": balance}


# For m = 1 the library has a solver that works in quite another way.
assert np.allclose(optimal_shares(ten, ten, 1), rslib.rate_optimal(ten, ten), atol=1e-5)

mu, sd, rows = np.array([3.0, 2, 1, 0]), np.array([10.0, 1, 1, 10]), {}
for name, w in ("optimal", optimal_shares(mu, sd, 2)), ("other", np.array([0.4, 0.1, 0.1, 0.4])):
    rows[name] = {f"share {h + 1}": share for h, share in enumerate(w)} | conditions(w, mu, sd, 2)
caption = "Two sets of shares that both meet (7) and (8), when selecting 2 systems of 4."
lab.table("extra-conditions", pd.DataFrame(rows).T.rename_axis("shares"), caption, digits=3)

# %% [markdown]
# **The conditions are necessary, but they do not determine the optimum.** Both rows meet them, and
# the second has a lower rate. In both, the tight pairs are 1 with 3 and 2 with 4: two separate
# groups. The multipliers demand a balance within each group, such as $w_1/\sigma_1 = w_3/\sigma_3$.
# The second row breaks that, and (8) checks only the total. (With $m = 1$ there is just one group,
# and the conditions suffice.)
#
# ### The conjecture
#
# So we compare DSSm with the solution of (6) itself, $w^*$. The paper suggests, and leaves the
# proof to future work, that under DSSm
#
# $$n_h / t \to w_h^* \quad \text{with probability one}. \tag{9}$$
#
# There is a reason to doubt it. DSSm levels the hardest pairs, which is (7), but it keeps no
# account of the sums in (8). One more observation lowers $v_h$ by about $\sigma_h^2/n_h^2$. So DSSm
# observes the member of the critical pair with the smaller $n_h/\sigma_h$, unless a second pair is
# so nearly as hard that it limits the gain. For the systems $a$ and $b$ in places $m$ and $m + 1$,
# this pushes towards $w_a/\sigma_a = w_b/\sigma_b$, which would be the right balance if they were
# the only two systems.
#
# Put that in place of (8), and make every comparison that involves $a$ or $b$ equally hard. The
# shares then have a closed form, and we call them the *pairwise* shares. This is a heuristic of
# ours, worked out after seeing the runs below. We try it on four problems. Two are the paper's. We
# found the third by searching for one where DSSm ends far from $w^*$, and the fourth is a noisier
# copy of the third. Here we number the systems from the best down, so in the paper's two problems
# the boundary lies between systems 3 and 4.


# %%
def pairwise_shares(mu, sd, m):
    (*_, a), (b, *_) = sides(mu, m)
    v_a, v_b = (mu[a] - mu[b]) ** 2 * sd[[a, b]] / (sd[a] + sd[b])
    n = sd**2 / np.where(mu >= mu[a], (mu - mu[b]) ** 2 - v_b, (mu[a] - mu) ** 2 - v_a)
    return n / n.sum()


four_problems = {  # means, sds and m. Here system 1 is the best.
    "Experiment 1.1": (ten[::-1], ten[::-1], 3),
    "Experiment 1.2": (ten[::-1], ten, 3),
    "Four systems": (np.array([3.0, 2, 1, 0]), np.array([8.0, 1, 2, 1]), 2),
    "Four systems, noisier": (np.array([3.0, 2, 1, 0]), np.array([30.0, 1, 2, 1]), 2),
}
rows = {}
for name, p in four_problems.items():
    best, pairwise = (conditions(shares(*p), *p) for shares in (optimal_shares, pairwise_shares))
    rows[name] = best | {"pairwise G / G": pairwise["G"] / best["G"]}
    rows[name] |= {f"pairwise {c}": pairwise[c] for c in ("(7)", "(8)")}
caption = "The rate and the conditions: first at the optimal shares, and then at the pairwise ones."
lab.table("extra-optima", pd.DataFrame(rows).T.rename_axis("problem"), caption, digits=3)

# %% [markdown]
# Now we run DSSm with known variances and ever larger budgets. Shares are bounded, so if (9) holds,
# their means over the runs must tend to $w^*$ too, and every curve below must tend to zero. If our
# heuristic is right, each tends instead to the dotted line of its colour.


# %%
def long_runs(name, T):
    mu, sd, m = p = four_problems[name]
    runs = max(min(macroreps, 50_000) * 500 // T, 16)  # Shares vary less between longer runs.
    policy = rslib.DSSm(budget=T, m=m, variances=sd**2)
    study = lab.evaluate(f"{name}/{T}", policy, rslib.Normal(mu, sd), runs)
    columns = {"share": study.mean_counts / T, "share_se": study.mean_counts_se / T}
    table = pd.DataFrame(columns, [f"system {h + 1}" for h in range(len(mu))])
    return table.assign(optimal=optimal_shares(*p), pairwise=pairwise_shares(*p), macroreps=runs)


if lab.wants("ratios"):
    budgets = [10**3, 10**4, 10**5] + [10**6] * (macroreps >= 10_000)
    tables = lab.each(long_runs, [(name, T) for name in four_problems for T in budgets])
    data = tidy.stack(tables, "problem", "budget", "system")
    data = data.assign(excess=data.share - data.optimal, excess_se=data.share_se)
    shown, words = data.groupby(["problem", "budget"]).head(4), {"excess": "share less the optimal"}
    figure = plot.curves(
        shown, "budget", "excess", by="system", panel="problem", labels=words, log=["budget"]
    )
    for ax, name in zip(figure.axes, four_problems, strict=True):
        limits = tables[name, budgets[0]].eval("pairwise - optimal")
        for line, limit in zip(list(ax.lines), limits, strict=False):
            ax.axhline(limit, color=line.get_color(), linestyle=":", linewidth=1)
    figure.axes[-1].plot([], [], "k:", label="at the pairwise shares")  # for the legend alone
    plot.reference(figure.axes, 0, "at the optimal shares", style="-")
    caption = "DSSm's mean shares for systems 1 to 4. Dotted lines mark the pairwise shares."
    lab.figure("extra-ratios", figure, data, caption)

# %% [markdown]
# On the first three problems the curves level off at the pairwise shares. On the paper's two, those
# lie within 0.005 of the optimum. On the third they miss it by almost 0.03, and a larger budget
# does not close the gap. The pairwise shares break (8), so it does not help to read $w^*$ in (9) as
# some other solution of (7) and (8).
#
# On the fourth problem our own heuristic fails. There the shares settle close to the optimum, and
# far from the pairwise shares. We have no formula for the limit in general.
#
# ### Noise and ties
#
# Could our short cut, or our way of breaking ties, be to blame? Here is rule (4) written afresh,
# with no help from the library, and run on the third problem. It gives a tie to the system with the
# lowest number, or to the one with the highest. We also try it with the noise taken out of the
# observations, as arguments about limits often do.


# %%
def literal_shares(mu, sd, m, T, noise, preference, rng):
    """Each run's shares under (4). `noise` has a 1 for each run with noise, and a 0 for none."""
    runs, n = np.arange(len(noise)), np.full((len(noise), len(mu)), 10)
    total = rng.normal(n * mu, noise[:, None] * sd * np.sqrt(n))
    for _ in range(T - n[0].sum()):
        order = np.argsort(-total / n)
        mean = (total / n)[runs[:, None], order]
        v = (sd**2 / (n + np.eye(len(mu))[:, None]))[:, runs[:, None], order]  # by h, run, place
        d2 = (mean[:, :m, None] - mean[:, None, m:]) ** 2 / (v[..., :m, None] + v[..., None, m:])
        value = d2.min(axis=(2, 3)).T
        h = np.where(value == value.max(axis=1, keepdims=True), preference, -np.inf).argmax(axis=1)
        n[runs, h] += 1
        total[runs, h] += rng.normal(mu[h], noise * sd[h])
    return n / T


if lab.wants("ratios"):
    (mu, sd, size), T, runs = four_problems["Four systems"], 10_000, max(macroreps // 200, 20)
    policy, noisy = rslib.DSSm(budget=T, m=size, variances=sd**2), long_runs("Four systems", T)
    quiet = lab.evaluate("no noise", policy, rslib.Normal(mu, sds=0), 1).mean_counts / T
    columns = ["share", "share_se", "macroreps"]
    rows = {"the library's choice": [*noisy.loc["system 3", columns], quiet[2]]}
    noise, numbers = np.r_[0, np.ones(runs)], np.arange(len(mu))
    for name, preference in ("the lowest number", -numbers), ("the highest number", numbers):
        w = literal_shares(mu, sd, size, T, noise, preference, lab.rng(name))[:, 2]
        rows[name] = [w[1:].mean(), stats.sem(w[1:]), runs, w[0]]
    data = pd.DataFrame(rows, [*columns, "share_without_noise"]).T.rename_axis("ties go to")
    caption = f"System 3's share of {T:,} observations, with its standard error in brackets."
    lab.table("extra-ties", data.assign(optimal=noisy.optimal["system 3"]), caption, digits=3)

# %% [markdown]
# With noise, all three versions give system 3 about 0.21, well short of the optimal 0.239. Without
# noise, the tie-break decides: one version comes close to the optimum, and the others overshoot it
# by half. So where the shares settle depends on the noise and on ties, and an argument that leaves
# out the noise need not describe real runs.
#
# The same authors' later paper, *Asymptotically Optimal Sampling Policy for Selecting Top-m
# Alternatives*, says in its abstract that their policy is proved to reach the optimal shares. We
# have seen only its opening, so we cannot say whether its policy, assumptions and definition of
# optimal are those used here. And a simulation cannot settle a limit. What we have shown is this:
# **rule (4) stays away from $w^*$ for as long as we have run it,** by almost 0.03 on our hard
# problem, and by about 0.004 on the paper's Experiment 1.2. That takes nothing from Theorem 1 or
# from the experiments, and it costs under 1% of the best rate.
#
# ## 7. Your turn
#
# ### Change the rule
#
# DSSm judges a belief by its hardest comparison alone. Here is rule (4) written out in full, with
# one change: every comparison counts, by a rough chance $e^{-d_{ij}^2/2}$ that it is wrong. Edit
# the rule, and run the cell. (The library compiles `choose` first, which takes some seconds.)


# %%
class Variant(rslib.Policy):
    @staticmethod
    def choose(belief, rng):
        mean, v, choice, least = belief.mean, belief.v.copy(), 0, np.inf
        for h in range(len(mean)):
            v[h], risk = 1 / (1 / v[h] + 1 / belief.variance[h]), -np.inf  # Look one step ahead.
            for i in belief.order[: belief.m]:
                for j in belief.order[belief.m :]:
                    d2 = (mean[i] - mean[j]) ** 2 / (v[i] + v[j])
                    risk = np.logaddexp(risk, -d2 / 2)  # DSSm has max(risk, -d2 / 2).
            if risk < least:
                choice, least = h, risk
            v[h] = belief.v[h]
        return choice


if lab.wants("variant"):
    problem = rslib.Normal(means=[1, 2, 3, 4, 5, 6], sds=[1, 2, 3, 4, 5, 6])
    settings = {"budget": 400, "m": 3, "n0": 10}
    policies = {"DSSm": rslib.DSSm(**settings), "Variant": Variant(**settings)}
    data = against_dssm(lab.compare("variant", policies, problem, min(macroreps, 40_000)), every=5)
    caption = "A variant of DSSm against the original, on a smaller copy of Experiment 1.1."
    lab.figure("extra-variant", pcs_and_lead(data, "The best 3 of 6 systems"), data, caption)

# %% [markdown]
# The variant does worse. One more observation multiplies $d_{ij}^2$ by a factor near 1, so it
# hardly moves a $d_{ij}^2$ that is near 0. The sum therefore sees little to gain from a pair that
# is nearly tied, which is just the pair that most needs observing. The minimum never looks away.
#
# ### Change the experiment
#
# This part follows the parameters `k`, `m`, `budget`, `n0` and `sigma`. Each run draws its true
# means from $N(0, 1)$, and every policy is given that prior, so the contest is fair.

# %%
if lab.wants("own"):
    prior = rslib.NormalPrior(means=np.zeros(k), sds=1)
    settings = {"budget": budget, "m": m, "n0": n0, "prior": prior}
    policies = {
        "DSSm": rslib.DSSm(**settings),
        "Equal": rslib.Equal(**settings),
        "OCBAm": rslib.OCBAm(**settings),
        "OCBAm+": rslib.OCBAmPlus(**settings),
        "OCBAss": rslib.OCBAss(**settings),
        "OCBASS": rslib.OCBASS(**settings),
        # Add your own here.
    }
    comparison = lab.compare("own", policies, rslib.Normal(prior, sigma), macroreps)
    lab.report(tidy.ends(comparison).drop(columns="macroreps"))  # for a sweep to collect
    data = against_dssm(comparison, every=max((budget - n0 * k) // 100, 1))
    caption = f"Your experiment, with noise of sd {sigma:g} and a first stage of {n0}."
    lab.figure("extra-own", pcs_and_lead(data, f"The best {m} of {k} systems"), data, caption)

# %% [markdown]
# With the default settings, the three rules that observe the critical pair end close together, with
# OCBAm+ beside them. OCBAm trails, and Equal is far behind.
#
# You can also set parameters from a terminal, at the top of your clone. The executed notebook, its
# figures and its tables go to `results/dssm/`. Does adaptive sampling still pay when the noise
# swamps the differences? Which policies suffer most when a small first stage gives poor estimates
# of the variances? The third command is a *sweep*, which repeats the experiment for several $m$.
# The last draws one figure at the paper's scale.
#
# ```sh
# python noxfile.py -s notebooks -- dssm -p figures own -p sigma 10
# python noxfile.py -s notebooks -- dssm -p figures own -p n0 3
# python noxfile.py -s sweep -- notebooks/parameters/dssm-sweep.yaml
# python noxfile.py -s notebooks -- dssm -p figures 3 -p macroreps 100000
# ```
#
# ## 8. Verdicts
#
# We had the paper's text and captions but not its images, so we judge what the text states. We take
# "comparable" to mean within 0.01 in PCS, and "significantly better" to mean by more than 0.01.
# "Best" and "worst" go by the PCS averaged over all budgets, unless the paper names a time. The
# verdicts below come from our run at the paper's scale.

# %% tags=["hide-input"]
lab.judge(verdicts)  # The verdicts of your own run go to claims.csv, in the output folder.
show.verdicts("dssm")

# %% [markdown]
# The paper also makes many finer remarks on the order of the rivals, and not all of them hold in
# our runs. We once took the close ones further, with up to four million runs, which this notebook
# does not repeat. For most of the crossings that the paper states, the overtaker was already ahead
# at 85% of the stated budget, though by under 0.003. And OCBAss, which is said to start the lowest
# in Experiment 3, was above Equal at a budget of 120, by 0.002 ± 0.001.
#
# ### How we read the paper
#
# - **The prior.** We let the OCBA rules use it only to select. Section 5 shows how much that
#   matters.
# - **The two-stage curve.** We added the reading "in turn" after the first one had missed the
#   stated crossings. It fits Experiment 1.2 well, and comes part of the way in Experiment 1.1.
# - **The pivot of OCBAm+.** We judge the first author's form. Yet the library's comes nearer to the
#   crossings stated at 255 and 410 in Experiment 2, and at 230 in Experiment 3.
# - **Two captions.** That of Figure 2 swaps (a) and (b) against the text. We follow the text, whose
#   order fits our crossings. That of Figure 3 lets $i$ run to 50, where 10 is meant.
# - **Ties in (4)** are broken as section 2 explains. Section 6 tries two other ways.
# - **The ball.** The paper works in $m(k-m)$ dimensions, though $\Sigma$ has only rank $k - 1$. We
#   work in $k - 1$. The radius and the rule are the same.
# - **Equal** spends exactly $T$, where the paper rounds $T/k$ up. They agree at multiples of 10.
#
# ## 9. Exercises
#
# **1. Two systems.** They have known standard deviations 3 and 1. What share of a large budget does
# DSSm give the first? Is that optimal?
#
# <details><summary>Answer</summary>
#
# There is only one pair, so DSSm observes the system whose variance $\sigma^2/n$ falls further. The
# fall is about $\sigma^2/n^2$, so it keeps $n_1/\sigma_1$ level with $n_2/\sigma_2$, and the share
# is $3/4$. That is (8), so with two systems (9) does hold.
#
# </details>

# %% tags=["hide-cell"]
mu, sd = np.array([1.0, 0.0]), np.array([3.0, 1.0])
study = lab.evaluate("two", rslib.DSSm(budget=400, variances=sd**2), rslib.Normal(mu, sd), 20)
print("DSSm:", study.mean_counts / 400, " optimal:", rslib.rate_optimal(mu, sd).round(3))

# %% [markdown]
# **2. The price of a coin.** On the same two systems OCBASS tosses a coin. How much more budget
# does it need, in the long run, for the same chance of error?
#
# <details><summary>Answer</summary>
#
# Its shares tend to a half each. In (6), $\sigma_1^2/w_1 + \sigma_2^2/w_2$ is then $18 + 2 = 20$,
# against $12 + 4 = 16$ at the optimum. The error falls like $e^{-TG}$, so it needs $20/16$ times
# the budget: a quarter more.
#
# </details>

# %% tags=["hide-cell"]
best, coin = (conditions(np.array([w, 1 - w]), mu, sd, 1)["G"] for w in (0.75, 0.5))
print(f"The best rate is {best / coin:.2f} times the coin's.")

# %% [markdown]
# **3. A wrong prior.** The prior gave DSSm its lead in Experiment 4. Give it one that is just as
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
priors = {"wrong": rslib.NormalPrior([1, 2, 3, 4, 5, 6, 8, 7, 9, 10], ten / 10), "none": None}
policies = {name: rslib.DSSm(budget=1500, m=3, prior=priors[name]) for name in priors}
comparison = lab.compare("swapped", policies, rslib.Normal(ten, ten), 1000)
data = tidy.curves(comparison, at=[150, 1500], versus="none")
show.table(data[["pcs", "pcs_se", "lead", "lead_se"]])

# %% [markdown]
# ## What to take away
#
# - To find the best $m$ systems, spend the budget on the hardest comparison across the boundary:
#   the one with the most noise for its signal.
# - DSSm gets that rule from three approximations to the best Bayesian policy. It is far better than
#   equal allocation, and it never gives up on a system.
# - In a comparison of policies, ask who was told what. Given the same prior, the best rivals draw
#   level with DSSm.
# - A rule that takes the best single step need not reach the best shares in the long run, though in
#   our examples it loses little.
#
# Next, the [sphere procedures](sphere.ipynb) have no fixed budget: they go on until they are
# confident of the best system.

# %% tags=["hide-input"]
lab.finish()
