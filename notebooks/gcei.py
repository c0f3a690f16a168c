# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Getting to "rate-optimal": gCEI and three rivals
#
# You can afford $R$ replications of $k$ simulated systems. Then you must name the one with the
# largest mean. How should you divide the budget?
#
# For a large budget the answer is known. One set of shares makes the chance of a wrong choice fall
# faster than any other fixed set. But those shares depend on the true means, which are just what
# you do not know. A *policy* must find its way to them, one replication at a time.
#
# This notebook derives and reruns
#
# > Harun Avci, Barry L. Nelson and Andreas Wächter, *Getting to "Rate-Optimal" in Ranking &
# > Selection*, [arXiv:2302.02254](https://arxiv.org/abs/2302.02254).
#
# The paper proposes the policy **gCEI**, and compares it with **mCEI**, **AOMAP** and **TTTS**. We
# had its text and captions but not its images, so we compare with what the text states. The
# defaults below make a quick run. The same notebook at the paper's scale gives
# [these figures](../figures/README.md#gcei) and [these verdicts](../figures/verdicts.md#gcei).
#
# **Contents.** 1 An example · 2 The best fixed shares · 3 Expected improvement · 4 gCEI ·
# 5 Top-two Thompson sampling · 6 The experiments · 7 The long run · 8 Claims · 9 Readings and
# repairs · 10 Your own experiment

# %%
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import integrate, optimize
from scipy.special import log_ndtr
from scipy.stats import norm

import rslib
from rslib._core import checks
from rslib.gcei import log_improvement
from rslib.ttts import challenger
from rslib_kit import claims, show
from rslib_kit.claims import Estimate
from rslib_kit.kinds import Count, Flag, Names, Repeats, SystemCount, Text, Whole
from rslib_kit.lab import Case, Lab
from rslib_kit.papers import gcei as paper

# %% tags=["parameters"]
macroreps: Repeats = 500  # runs behind each estimate; the paper has 5000
configuration: Text = "descending variance"  # own experiment: a row of Table 1
k: SystemCount = 8  # own experiment: systems
budget: Whole = 0  # own experiment: replications in all; 100 k if 0
r0: Whole = 0  # own experiment: difficulty, as in equation (10); 20 k if 0
n0: Count = 2  # own experiment: first replications of each system
known_variances: Flag = True  # own experiment: if false, the policies estimate them
seed: Whole = 1
figures: Names = []  # which parts to run, from the list below; all if empty
output: Text = ""  # folder for figures and tables; results/gcei if empty
cache: Text = ""  # folder that keeps finished studies; none if empty
scheduler: Text = ""  # address of a Dask scheduler; local threads if empty
workers: Whole = 0  # threads; one for each core if 0

# %%
parts = ["derivations", "tables", "1", "2", "3", "4", "5", "summary", "limits", "own"]
lab = Lab("gcei", globals(), parts=parts)

CONFIGURATIONS = ["slippage", "ascending mean", "ascending variance", "descending variance"]
budget, r0 = budget or 100 * k, r0 or 20 * k
if configuration not in CONFIGURATIONS:
    raise ValueError(checks.complaint("configuration", configuration, f"one of {CONFIGURATIONS}"))
if n0 < 2:
    raise ValueError(checks.complaint("n0", n0, "at least 2"))
if budget < n0 * k:
    raise ValueError(checks.complaint("budget", budget, f"at least n0 x k = {n0 * k}"))

# %% [markdown]
# ## 1. An example
#
# A replication of system $i$ is normal, with unknown mean $\mu_i$ and known variance $\sigma_i^2$.
# All replications are independent. We number the systems so that $k$ is the best, and write
# $\Delta_i = \mu_k - \mu_i$ for the gap of *rival* $i$. After $r_i$ replications its sample mean
# $\bar Y_i$ has variance $v_i = \sigma_i^2 / r_i$. In the end we choose the largest sample mean.
#
# If the counts are fixed in advance, the **probability of incorrect selection** needs no
# simulation. Given $\bar Y_k = \mu_k + x \sqrt{v_k}$, the rivals fall short independently, so
#
# $$ \mathrm{PICS} = \int \phi(x) \Big[ 1 - \prod_{i \ne k} \Phi\Big(
#    \frac{\Delta_i + x \sqrt{v_k}}{\sqrt{v_i}} \Big) \Big] \, dx, \tag{1} $$
#
# where $\phi$ and $\Phi$ are the standard normal density and distribution function. (Equation
# numbers are ours. Figure and table numbers are the paper's.)


# %%
def exact_pics(problem, r):
    """Equation (1), for fixed counts r. The last system is the best."""
    x = np.linspace(-40, 40, 4001)
    gap, se = problem.means[-1] - problem.means[:-1], problem.sds / np.sqrt(r)
    all_fall_short = log_ndtr((gap + x[:, None] * se[-1]) / se[:-1]).sum(axis=1)
    return np.trapezoid(norm.pdf(x) * -np.expm1(all_fall_short), x)


example = rslib.Normal(means=[1.0, 1.4, 1.6, 1.8, 2.0], sds=[1, 2, 1, 1.5, 1])
mu, sigma = example.means, example.sds
optimal = rslib.rate_optimal(mu, sigma)

if lab.wants("derivations"):
    shares = {"Equal": np.full(5, 0.2), "Static (rate-optimal)": optimal}
    budgets = pd.Index(range(50, 4001, 50), name="R")
    data = pd.DataFrame(
        {name: [exact_pics(example, R * a) for R in budgets] for name, a in shares.items()}, budgets
    )
    caption = "Five systems, two ways to divide a budget, and the exact PICS of each."
    lab.figure("extra-example", paper.opening(example, shares, data), caption, data)
    show.table(data.loc[[500, 1000, 2000, 4000]], 3)

# %% [markdown]
# Equal shares waste effort on system 1, which is plainly worse. The better division spends most on
# the best system and on its close, noisy rival. On a log scale both curves become straight lines.
# Their slope is the *rate*, and a better rate wins by a factor that grows without bound. But notice
# that the curves cross. With a small budget, the best rate is not the best plan.
#
# ## 2. The best fixed shares
#
# Give system $i$ the share $\alpha_i$, so $r_i = \alpha_i R$. Rival $i$ beats the best with
# probability $\Phi(-\Delta_i / \sqrt{v_i + v_k})$. A normal tail $\Phi(-z)$ is $e^{-z^2/2}$, up to
# a factor that changes far more slowly. So that probability falls like $e^{-R G_i}$, where
#
# $$ G_i(\alpha) = \frac{\Delta_i^2}{2 (\sigma_i^2 / \alpha_i + \sigma_k^2 / \alpha_k)}. \tag{2} $$
#
# PICS is at least the largest of these $k - 1$ probabilities, and at most $k - 1$ times as much. A
# constant factor does not change a rate, so the slowest rival decides:
#
# $$ -\frac{1}{R} \log \mathrm{PICS} \to \min_{i \ne k} G_i(\alpha). \tag{3} $$


# %%
def rates(problem, alpha):
    """Equation (2), for each rival."""
    spread = problem.sds**2 / alpha
    return (problem.means[-1] - problem.means[:-1]) ** 2 / (2 * (spread[:-1] + spread[-1]))


if lab.wants("derivations"):
    limit = rates(example, optimal).min()
    ratios = {R: -np.log(exact_pics(example, R * optimal)) / R / limit for R in (1e3, 1e4, 1e5)}
    assert abs(ratios[1e5] - 1) < 0.02
    for R, ratio in ratios.items():
        print(f"R = {R:7,.0f}: the left side of (3) is {ratio:.3f} times its limit")

# %% [markdown]
# Glynn and Juneja (*A Large Deviations Perspective on Ordinal Optimization*) maximise this rate.
# Each $G_i$ is concave, and so is their minimum. So shares that no small change can improve are the
# best of all. Two kinds of small change give two conditions.
#
# **Equal rates.** If one rival's rate were above the least, we could take a little of its share and
# spread it over all the other systems. That would raise the least rate. So at the optimum
#
# $$ G_1 = G_2 = \dots = G_{k-1}. \tag{4} $$
#
# **Balance.** Now give the best system an extra $\varepsilon$. Its term $\sigma_k^2 / \alpha_k$ in
# (2) falls by $\varepsilon \sigma_k^2 / \alpha_k^2$. Rival $i$ can then give up
# $\varepsilon (\sigma_k / \alpha_k)^2 (\alpha_i / \sigma_i)^2$ and keep its rate. At the optimum
# this trade neither frees nor costs any budget, so these savings add up to $\varepsilon$:
#
# $$ \Big( \frac{\alpha_k}{\sigma_k} \Big)^2
#    = \sum_{i \ne k} \Big( \frac{\alpha_i}{\sigma_i} \Big)^2. \tag{5} $$
#
# Call the solution $\alpha^*$. Once one rival's share is fixed relative to the best's, (4) gives
# all the others. That leaves (5) as one equation in one unknown.

# %%
show.source(rslib.rate_optimal)

# %% [markdown]
# As a check, we hand (3) to a general optimiser that knows nothing of (4) and (5).
#
# We also compute a well-known shortcut. If the best system's term in (2) is ignored, (4) becomes
# $\alpha_i \propto \sigma_i^2 / \Delta_i^2$. With (5), that gives the shares of **OCBA** (Chen,
# Lin, Yücesan and Chick, *Simulation Budget Allocation for Further Enhancing the Efficiency of
# Ordinal Optimization*).


# %%
def ocba_shares(problem):
    sds, gap = problem.sds, problem.means[-1] - problem.means[:-1]
    rivals = (sds[:-1] / gap) ** 2
    weights = np.append(rivals, sds[-1] * np.linalg.norm(rivals / sds[:-1]))
    return weights / weights.sum()


if lab.wants("derivations"):
    search = optimize.minimize(  # over the five shares and a floor under the log rates
        lambda x: -x[5],
        x0=[0.2] * 5 + [-10],
        bounds=[(1e-4, 1)] * 5 + [(None, None)],
        constraints=[
            {"type": "eq", "fun": lambda x: x[:5].sum() - 1},
            {"type": "ineq", "fun": lambda x: np.log(rates(example, x[:5])) - x[5]},
        ],
        tol=1e-12,
    )
    assert np.allclose(search.x[:5], optimal, atol=1e-5)
    found = {"rate_optimal": optimal, "optimiser": search.x[:5], "OCBA": ocba_shares(example)}
    found["equal"] = np.full(5, 0.2)
    rows = {name: [*a, rates(example, a).min()] for name, a in found.items()}
    show.table(pd.DataFrame(rows, [*(f"share {i}" for i in range(1, 6)), "rate"]).T, 3)

# %% [markdown]
# ## 3. Expected improvement
#
# A policy sees only the data. With a flat prior, its belief about $\mu_i$ is normal with mean
# $\bar Y_i$ and variance $v_i$. Call the system with the largest sample mean the *leader*, $b$. It
# need not be the best, $k$.
#
# How much might rival $i$ have to offer? For $X \sim N(m, s^2)$, write $X = m + sZ$ and integrate
# over $Z > -m/s$:
#
# $$ \mathrm{E} \max(X, 0) = s \, f(m / s), \qquad f(z) = z \Phi(z) + \phi(z). \tag{6} $$
#
# **Expected improvement** (EI) takes $X = \mu_i - \bar Y_b$, as if the leader's mean were known.
# **Complete expected improvement** (CEI) takes $X = \mu_i - \mu_b$, and so admits doubt about both:
#
# $$ \mathrm{CEI}_i = s_i f(z_i), \qquad s_i = \sqrt{v_i + v_b}, \qquad
#    z_i = \frac{\bar Y_i - \bar Y_b}{s_i}. \tag{7} $$
#
# There is a numerical trap here. As data come in, $z_i$ falls like $-\sqrt{R}$. Below about $-38$,
# $f$ is zero in floating point, all rivals tie, and the first in the list gets every replication.
# So we work in logs, with the series $f(z) = \phi(z) (z^{-2} - 3 z^{-4} + \dots)$ in the far tail.

# %%
show.source(log_improvement)


# %%
def f(z):
    return z * norm.cdf(z) + norm.pdf(z)


if lab.wants("derivations"):
    rows = {}
    for z in (1, -2, -20, -30, -100):
        # The integral of x phi(x - z) over x > 0, with phi(z) taken outside.
        rest, _ = integrate.quad(lambda x, z=z: x * np.exp(x * z - x**2 / 2), 0, np.inf)
        rows[z] = [f(z), float(log_improvement(np.float64(z), 1.0)), norm.logpdf(z) + np.log(rest)]
        assert np.isclose(*rows[z][1:], rtol=1e-8)
    columns = ["f(z) as written", "log_improvement", "log f(z) by quadrature"]
    show.table(pd.DataFrame(rows, columns).T.rename_axis("z"), 6)

# %% [markdown]
# Since $z_i^2 / 2$ is about $R G_i$, the rival with the largest CEI is, in the end, the one with
# the least rate. Sampling it works towards equal rates, (4). But the leader has no CEI of its own,
# so something else must decide when to sample it. The policies differ chiefly in this.
#
# **mCEI** (Chen and Ryzhov, *Complete Expected Improvement Converges to an Optimal Budget
# Allocation*) imposes (5) directly. It samples the leader whenever
#
# $$ B = \frac{\sum_{i \ne b} (r_i / \sigma_i)^2}{(r_b / \sigma_b)^2} > 1, \tag{8} $$
#
# and otherwise the rival with the largest CEI.
#
# **AOMAP** (Peng and Fu, *Myopic Allocation Policy with Asymptotically Optimal Sampling Rate*) uses
# plain EI. Left alone, EI gives the leader nearly everything. So AOMAP asks the leader to improve
# on $\bar Y_b + \xi \sigma_b$ instead. The leader's log EI then falls like $-r_b \xi^2 / 2$, and a
# rival's like $-r_i \Delta_i^2 / 2 \sigma_i^2$. Sampling the largest keeps these level, so
# $r_i \propto \sigma_i^2 / \Delta_i^2$ and $r_b \propto \xi^{-2}$. Put these into (5), and you find
# $\xi^{-4} = \sum_{i \ne b} \sigma_b^2 \sigma_i^2 / \Delta_i^4$, which AOMAP estimates from the
# sample means. It is built to reach the OCBA shares.
#
# In the code, `belief.n` is $r$, and `belief.order` lists the systems from the leader down. The
# code calls the leader `best`, and cites the paper's equation numbers.

# %%
show.source(rslib.MCEI.choose, rslib.AOMAP.choose)

# %% [markdown]
# ## 4. gCEI
#
# The paper's idea is to ask which replication would *lower* the CEIs fastest. Treat the counts as
# continuous and hold the sample means still. Then $\mathrm{CEI}_i$ depends on the counts through
# $s_i$ alone. Since $f' = \Phi$,
#
# $$ \frac{\partial \mathrm{CEI}_i}{\partial s_i} = f(z_i) - z_i \Phi(z_i) = \phi(z_i). $$
#
# Only two counts move $s_i$: the rival's own and the leader's. For either one,
# $\partial s_i / \partial r_j = -\sigma_j^2 / (2 s_i r_j^2)$. So the total,
# $T = \sum_{i \ne b} \mathrm{CEI}_i$, falls with the slopes
#
# $$ g_i = -\frac{\partial T}{\partial r_i} = \frac{\sigma_i^2}{r_i^2} d_i, \qquad
#    g_b = -\frac{\partial T}{\partial r_b} = \frac{\sigma_b^2}{r_b^2} \sum_{i \ne b} d_i, \qquad
#    d_i = \frac{\phi(z_i)}{2 s_i}. \tag{9} $$
#
# **gCEI samples the system with the largest slope.** That is the paper's Algorithm 3: steepest
# descent on $T$, one coordinate at a time. The leader needs no special rule. It earns its
# replications by helping in every comparison at once.

# %%
show.source(rslib.GCEI.choose)

# %% [markdown]
# The code divides every $\phi(z_i)$ by the largest, which changes no comparison and avoids the
# underflow. On random states, we check (9) against finite differences of (7), and the rule
# against both.


# %%
def total_cei(y, r, variances):
    b, v = y.argmax(), variances / r
    s = np.sqrt(v + v[b])
    return np.delete(s * f((y - y[b]) / s), b).sum()


def slopes(y, r, variances):
    """Equation (9)."""
    b, v = y.argmax(), variances / r
    s = np.sqrt(v + v[b])
    d = norm.pdf((y - y[b]) / s) / (2 * s)
    d[b] = np.delete(d, b).sum()
    return variances / r**2 * d


if lab.wants("derivations"):
    rng, h, tally = lab.rng("states"), 1e-4, []
    for _ in range(300):
        r, variances = rng.integers(2, 40, 5).astype(float), rng.uniform(0.5, 4, 5)
        y = rng.normal(0, 0.4, 5)
        g = slopes(y, r, variances)
        falls = [
            total_cei(y, r - step, variances) - total_cei(y, r + step, variances)
            for step in h * np.eye(5)
        ]
        assert np.allclose(np.divide(falls, 2 * h), g, rtol=1e-5, atol=1e-6 * g.max())
        state = paper.belief(y, r, variances)
        by_gcei = rslib.GCEI.choose(state, rng)
        by_mcei = rslib.MCEI.choose(state, rng)
        assert by_gcei == g.argmax()
        assert by_gcei != y.argmax() or by_mcei == y.argmax()  # explained below
        tally.append(["leader" if i == y.argmax() else "a rival" for i in (by_gcei, by_mcei)])
    print(f"Formula, finite differences and library's rule agree on all {len(tally)} states.")
    first, second = np.array(tally).T
    show.table(pd.crosstab(first, second, rownames=["gCEI samples"], colnames=["mCEI samples"]))

# %% [markdown]
# ### Why this leads to the optimal shares
#
# What follows is a heuristic, as is the paper's sketch. Suppose that the sample means have settled
# at the true means. Sampling a system lowers its slope, and we always sample the steepest. So the
# slopes stay roughly level.
#
# *Equal rates.* By (9), $\log g_i = -R G_i + O(\log R)$. Slopes can stay level as $R$ grows only if
# the $G_i$ become equal. That is (4).
#
# *Balance.* By (9), $d_i = g_i r_i^2 / \sigma_i^2$. Put this into the leader's slope:
#
# $$ g_b = B \, \bar g, $$
#
# where $B$ is the ratio in (8), and $\bar g$ is the mean of the rivals' slopes with weights
# $(r_i / \sigma_i)^2$. If all slopes are level, then $B = 1$. That is (5).
#
# The identity $g_b = B \bar g$ is exact, and it says more. gCEI samples the leader only if
# $g_b \ge \max_i g_i \ge \bar g$, which needs $B \ge 1$. So, ties apart, **gCEI samples the leader
# only in states where mCEI would too**. That is the zero in the table above. The more uneven the
# rivals' slopes, the longer the leader waits. Section 7 returns to this.
#
# We can watch the argument work. Tell gCEI the variances of the example, but feed it outputs with
# no noise.

# %%
if lab.wants("derivations"):
    policy = rslib.GCEI(budget=50_000, n0=2, variances=sigma**2)
    r = lab.evaluate({"no noise": Case(policy, rslib.Normal(mu, 0), 1)})["no noise"].mean_counts
    g, density = slopes(mu, r, sigma**2), np.exp(-rates(example, r))
    assert np.allclose(r / r.sum(), optimal, atol=0.005)
    columns = {
        "gCEI's share": r / r.sum(),
        "optimal share": optimal,
        "slope / largest": g / g.max(),
        "phi(z) / largest": np.append(density / density.max(), np.nan),
    }
    show.table(pd.DataFrame(columns, pd.RangeIndex(1, 6, name="system")), 3)

# %% [markdown]
# The shares are close to optimal and the slopes are nearly level. The densities $\phi(z_i)$ are far
# from level. That does not contradict (4): the exponent is $R G_i$, so a tiny difference in rates
# makes a large ratio.
#
# ## 5. Top-two Thompson sampling
#
# **TTTS** (Russo, *Simple Bayesian Algorithms for Best-Arm Identification*) uses no scores. It
# draws a vector $\theta$ of means from the posterior, and finds its winner $I$. With probability
# $\beta = 1/2$ it samples $I$. Otherwise it draws again until some $J \ne I$ wins, and samples $J$.
# In the end $I$ is nearly always the best system, whose share therefore tends to $\beta$.
#
# That redrawing is a trap. It waits for an event whose chance falls exponentially with $R$, so a
# long run would never finish. A cap on the loop would change the policy. We draw $J$ from the same
# law by another route:
#
# 1. Pick $j \ne I$ with probability proportional to $P(\theta_j > \theta_I)$.
# 2. Draw $\theta$ given that $\theta_j > \theta_I$.
# 3. Accept $j$ if $\theta_j$ is the largest of all. Otherwise start again.
#
# One try returns $j$ with probability proportional to
# $P(\theta_j > \theta_I) \, P(j \text{ wins} \mid \theta_j > \theta_I) = P(j \text{ wins})$, which
# is the law we want. It succeeds with probability
# $P(I \text{ loses}) / \sum_j P(\theta_j > \theta_I)$, which is at least $1 / (k - 1)$. In the
# code, `leader` is $I$, and `thompson` returns the winner of one draw.

# %%
show.source(challenger, rslib.TTTS.choose)

# %% [markdown]
# Here are both routes, in a state early enough for the literal loop to finish.

# %%
if lab.wants("derivations"):
    rng, r, draws = lab.rng("challenger"), np.full(5, 20.0), 20_000
    winners = rng.normal(mu, sigma / np.sqrt(r), (5 * draws, 5)).argmax(axis=1)
    state = paper.belief(mu, r, sigma**2)
    routes = {
        "literal loop": winners[winners != 4][:draws],
        "challenger": np.array([challenger(state, 4, rng) for _ in range(draws)]),
    }
    law = pd.DataFrame(index=pd.RangeIndex(1, 5, name="J"))
    for name, sample in routes.items():
        law[name] = p = np.bincount(sample, minlength=4) / len(sample)
        law[f"{name}_se"] = np.sqrt(p * (1 - p) / len(sample))
    error = np.hypot(law["literal loop_se"], law["challenger_se"])
    assert (abs(law["literal loop"] - law["challenger"]) < 4.5 * error).all()
    print("The law of J when I = 5, with standard errors in brackets:")
    show.table(paper.brief(law, list(routes)))

# %% [markdown]
# ## 6. The experiments
#
# The paper's Table 1 has four configurations. Each is run with $k = 5, 10, 20$ and $30$, which
# makes 16 experiments. The true means are $\mu_i = c \, m_i$.
#
# | configuration | $m_i$ | $\sigma_i$ |
# |---|---|---|
# | slippage | $-1$, but $m_k = 0$ | $1$ |
# | ascending mean | $\log i$ | $1$ |
# | ascending variance | $\log(i + 1)$ | $\sqrt{m_i}$ |
# | descending variance | $\log(i + 1)$ | $1 / \sqrt{m_i}$ |
#
# The constant $c$ sets the difficulty. It multiplies every $G_i$ by $c^2$, and so leaves $\alpha^*$
# alone. It is chosen so that the top two means are one standard error apart after $r_0$ optimally
# shared replications:
#
# $$ c \, (m_k - m_{k-1}) = \sqrt{ \frac{\sigma_{k-1}^2}{r_0 \alpha^*_{k-1}}
#    + \frac{\sigma_k^2}{r_0 \alpha^*_k} }. \tag{10} $$
#
# Compare this with (2): it says that $G_{k-1} = 1 / (2 r_0)$. By (4), *every* rival is then one
# standard error behind. The paper takes $r_0 = 20k$ and $R = 100k$, so at the end every rival would
# be $\sqrt 5$ standard errors behind. That puts the 16 experiments on a common footing.


# %%
def configure(name, k, r0=None):
    """A problem from Table 1, scaled by equation (10)."""
    i, ones = np.arange(1, k + 1), np.ones(k)
    m, sds = {
        "slippage": (np.where(i < k, -1.0, 0.0), ones),
        "ascending mean": (np.log(i), ones),
        "ascending variance": (np.log(i + 1), np.log(i + 1) ** 0.5),
        "descending variance": (np.log(i + 1), np.log(i + 1) ** -0.5),
    }[name]
    v = sds**2 / ((r0 or 20 * k) * rslib.rate_optimal(m, sds))
    c = np.sqrt(v[-2] + v[-1]) / (m[-1] - m[-2])
    return rslib.Normal(c * m, sds)


def optimal_shares(problem):
    return rslib.rate_optimal(problem.means, problem.sds)


PROBLEMS = {(name, n): configure(name, n) for name in CONFIGURATIONS for n in (5, 10, 20, 30)}
rows = {}
for (name, n), problem in PROBLEMS.items():
    alpha = optimal_shares(problem)
    assert np.allclose(rates(problem, alpha), 1 / (2 * 20 * n))
    rows[name, n] = {
        "smallest_gap": problem.means[-1] - problem.means[-2],
        "optimal_share": alpha[-1],
        "ocba_share": ocba_shares(problem)[-1],
        "static_pics": exact_pics(problem, 100 * n * alpha),
    }
facts = pd.DataFrame(rows).T.rename_axis(["configuration", "k"])

if lab.wants("tables"):
    caption = (
        "Table 1. The 16 experiments after scaling: the smallest gap, the best system's "
        "rate-optimal and OCBA shares, and the PICS of the rate-optimal shares at R = 100 x k, "
        "with counts left fractional. All values are exact, with no macro-replications."
    )
    lab.table("table-1", facts, caption)

# %% [markdown]
# Each policy starts with two replications of every system, and knows the variances. One
# *macro-replication* is one whole run of a policy. At each total $t$ we record four things across
# macro-replications: (a) PICS; (b) the truly best system's mean share, $r_k / t$; and (c) the mean
# and (d) the standard deviation of the *optimality gap*, $\mu_k - \mu_b$.
#
# Bands and bars are pointwise 95% intervals. They are too narrow where only a handful of runs went
# wrong. Tables give standard errors in brackets. The next cell runs all the studies of this
# section.

# %%
POLICIES = {"gCEI": rslib.GCEI, "mCEI": rslib.MCEI, "AOMAP": rslib.AOMAP, "TTTS": rslib.TTTS}
FIGURES = {  # configuration, k, R
    "1": ("slippage", 5, 500),
    "2": ("slippage", 30, 3000),
    "3": ("slippage", 5, 5000),
    "4": ("slippage", 5, 1000),
    "5": ("ascending variance", 10, 1000),
}
SIXTEEN = [(name, n, 100 * n) for name, n in PROBLEMS]


def case(label, problem, R, runs=macroreps, n0=2, known=True):
    settings = {"budget": R, "n0": n0, "variances": problem.sds**2 if known else None}
    if label == "Static":
        return Case(rslib.Static(shares=optimal_shares(problem), **settings), problem, runs)
    return Case((POLICIES | {"Equal": rslib.Equal})[label](**settings), problem, runs)


def labels_in(experiment):
    return ["gCEI", "Static"] if experiment == FIGURES["4"] else list(POLICIES)


wanted = [experiment for number, experiment in FIGURES.items() if lab.wants(number)]
wanted += SIXTEEN if lab.wants("summary") else []
studies = lab.evaluate(
    {
        (name, n, R, label): case(label, PROBLEMS[name, n], R)
        for name, n, R in wanted
        for label in labels_in((name, n, R))
    }
)


def curves(experiment, totals=None):
    chosen = {label: studies[*experiment, label] for label in labels_in(experiment)}
    return paper.curves(chosen, totals)


def exhibit(number, totals=None):
    name, n, R = experiment = FIGURES[number]
    data = curves(experiment, totals)
    caption = (
        f"Figure {number}. The {name} configuration with k = {n} and R = {R:,}, from "
        f"{macroreps:,} macro-replications: (a) the probability of incorrect selection, (b) the "
        "best system's share, with its rate-optimal value dotted, and (c) the mean and (d) the "
        "standard deviation of the optimality gap. Bands are 95% intervals."
    )
    figure = paper.four_panels(data, facts.optimal_share[name, n])
    lab.figure(f"figure-{number}", figure, caption, data)
    show.table(paper.brief(data.groupby("policy", sort=False).tail(1)))


# %% [markdown]
# ### Figures 1 to 3: slippage
#
# All rivals are equally good, so none can be dismissed early. Look at the order of the curves in
# (a), and at how each share in (b) meets the dotted line.
#
# Panels (c) and (d) hold no news here. Every wrong choice costs the same $\Delta$, so with
# $p = \mathrm{PICS}$ the gap has mean $\Delta p$ and standard deviation $\Delta \sqrt{p(1 - p)}$.
# That explains the hump in (d): it rises until $p$ has fallen to $1/2$.

# %%
if lab.wants("1"):
    exhibit("1")
    data, gap = curves(FIGURES["1"]), facts.smallest_gap["slippage", 5]
    assert np.allclose(data.gap, gap * data.pics)
    assert np.allclose(data.gap_sd, gap * np.sqrt(data.pics * (1 - data.pics)), atol=1e-7)

# %% [markdown]
# Under slippage, (5) gives $\alpha_k^* = 1 / (1 + \sqrt{k - 1})$. With 30 systems that is far below
# the one half at which TTTS aims. Compare the order of the curves in (a) early and late: which
# policy is best can depend on when the budget ends.

# %%
if lab.wants("2"):
    exhibit("2")

# %% [markdown]
# Figure 3 is Figure 1 with ten times the budget, to show where the shares are heading. Look also
# at the tails in (a). Optimal shares in the limit need not bring the optimal rate of PICS with
# them, since PICS is decided by the rare runs that are far from the limit.
#
# Here is how such a run can arise. The best system starts with two unlucky replications, and the
# others stay nearly tied. Their CEIs then shrink only like $t^{-1/2}$, so a rule that follows the
# largest CEI can ignore the best system for a very long time. Their slopes (9) shrink like
# $t^{-3/2}$, which sends gCEI back to a neglected system much sooner.

# %%
if lab.wants("3"):
    exhibit("3")

# %% [markdown]
# ### Figure 4: better than optimal?
#
# The *static* policy is told $\alpha^*$ and follows it from the start. With $k = 5$ it gives the
# best system two replications in every six, so we look at multiples of six. Equation (1) gives its
# PICS exactly, which also checks the simulator.
#
# Can a policy that knows less do better? It can, because $\alpha^*$ is best only among *fixed*
# shares, and only in rate. An adaptive policy sees which rival has been lucky in this very run, and
# spends more on that one.

# %%
if lab.wants("4"):
    exhibit("4", totals=range(12, 1000, 6))
    slippage = PROBLEMS["slippage", 5]
    static_pics = {
        t: exact_pics(slippage, t * optimal_shares(slippage)) for t in (252, 498, 750, 996)
    }
    data = curves(FIGURES["4"], list(static_pics))
    for t, exact in static_pics.items():
        simulated = claims.proportion(data.pics["Static", t], macroreps)
        assert abs(simulated.value - exact) < 4.5 * simulated.se
    table = paper.brief(data, ["pics"]).pics.unstack("policy").add_prefix("PICS, ")
    show.table(table.assign(**{"Static, by (1)": pd.Series(static_pics)}), 3)

# %% [markdown]
# ### Figure 5: ascending variance
#
# Now the means are spread out, and the race soon narrows to a few systems. Compare the distance
# between the curves in (a) with Figure 1, and see from which side the shares approach the line.

# %%
if lab.wants("5"):
    exhibit("5")

# %% [markdown]
# ### All 16 experiments
#
# The paper plots three of its experiments, and says that the other configurations are much like
# Figure 5. Here is the end of every one. We also keep `top_two`, the joint share of the two best
# systems, for a claim below. Its standard error is an upper bound: the sum of theirs.

# %%
if lab.wants("summary"):
    ends = pd.concat(
        {(name, n): curves((name, n, R), [R]).droplevel("t") for name, n, R in SIXTEEN},
        names=["configuration", "k"],
    )
    finished = [(studies[name, n, 100 * n, label], 100 * n) for name, n, label in ends.index]
    ends["top_two"] = [study.mean_counts[-2:].sum() / R for study, R in finished]
    ends["top_two_se"] = [study.mean_counts_se[-2:].sum() / R for study, R in finished]
    caption = (
        "PICS and the best system's share at the end of all 16 experiments, from "
        f"{macroreps:,} macro-replications. Bars are 95% intervals."
    )
    lab.figure("extra-summary", paper.summary(ends, facts.optimal_share), caption, ends)
    for measure in ("pics", "best_share"):
        print(f"At the end, {paper.MEASURES[measure]}:")
        show.table(paper.brief(ends)[measure].unstack().loc[list(PROBLEMS), list(POLICIES)])

# %% [markdown]
# ## 7. The long run
#
# The paper gives $\alpha^*$ as the limit for gCEI and mCEI, and the OCBA shares for AOMAP. Under
# TTTS we expect the best system's share to tend to $\beta$. Figure 3 cannot tell the first two
# limits apart, since under slippage they are the same. So we run the problem of Figure 5 for a
# hundred times as long. Shares vary little between long runs, so we use a twentieth of the
# macro-replications. A sample that small may miss the rare run that neglects the best system.

# %%
long_runs = max(macroreps // 20, 20)

if lab.wants("limits"):
    problem, R = PROBLEMS["ascending variance", 10], 100_000
    ran = lab.evaluate({("long", label): case(label, problem, R, long_runs) for label in POLICIES})
    long = {label: study for (_, label), study in ran.items()}
    targets = {"rate-optimal": optimal_shares(problem), "OCBA": ocba_shares(problem)}
    columns = ["best_share", "best_share_se", "macroreps"]
    data = paper.curves(long, np.geomspace(1000, R, 41).round().astype(int))[columns]
    lines = {name: alpha[-1] for name, alpha in targets.items()} | {r"$\beta$": 0.5}
    caption = (
        "The best system's share over a long run of the ascending variance configuration with "
        f"k = 10, from {long_runs:,} macro-replications. Bands are 95% intervals."
    )
    lab.figure("extra-limits", paper.limits(data, lines), caption, data)
    table = pd.DataFrame(targets, pd.RangeIndex(1, 11, name="system"))
    for label, study in long.items():
        table[label], table[f"{label}_se"] = study.mean_counts / R, study.mean_counts_se / R
    print(f"Shares of the four best systems at R = {R:,}:")
    show.table(table[list(targets)].round(3).join(paper.brief(table, list(POLICIES))).tail(4))

# %% [markdown]
# ### When the gaps are wide
#
# Section 4 assumed that the slopes become level. But one more replication moves a count and a
# sample mean, and with them $z_i^2 / 2$, by an amount that does *not* shrink as $R$ grows. That
# jump in $\log g_i$ is small only if the gap is small beside the noise of a single replication.
# With wide gaps the slopes are uneven and $\bar g$ is well below the largest. Then $g_b = B \bar g$
# suggests that gCEI leaves the best system short. mCEI tests $B$ itself, and should not mind.
#
# To see, we stretch the gaps of Figure 1. This leaves $\alpha^*$ as it was.

# %%
if lab.wants("limits"):
    base, stretches, pair = PROBLEMS["slippage", 5], (1, 3, 10, 30), ("gCEI", "mCEI")
    ran = lab.evaluate(
        {
            ("wide", x, label): case(label, rslib.Normal(x * base.means, 1), 50_000, long_runs)
            for x in stretches
            for label in pair
        }
    )
    totals = [500, 1500, 5000, 15_000, 50_000]
    frames = {
        x: paper.curves({label: ran["wide", x, label] for label in pair}, totals) for x in stretches
    }
    wide = pd.concat(frames, names=["stretch"])[columns]
    caption = (
        "The best system's share under slippage with k = 5, when the paper's gaps are stretched, "
        f"from {long_runs:,} macro-replications. Bars are 95% intervals."
    )
    figure = paper.wide_gaps(wide, facts.optimal_share["slippage", 5])
    lab.figure("extra-wide-gaps", figure, caption, wide)
    table = paper.brief(wide, ["best_share"]).best_share.unstack("t")
    show.table(table.swaplevel().loc[list(pair)])

# %% [markdown]
# The wider the gaps, the further gCEI falls short. But follow each curve to the right: with wide
# gaps the shortfall shrinks, if very slowly. So this may be slow convergence, not a different
# limit.
#
# Is it the noise that does this, or the whole counts? We take the noise away, as the paper's sketch
# does, and try equal and unequal gaps. These runs have no Monte Carlo error.

# %%
if lab.wants("limits"):
    policy = rslib.GCEI(budget=150_000, n0=2, variances=1)
    ran = lab.evaluate(
        {
            ("no noise", name, x): Case(policy, rslib.Normal(x * PROBLEMS[name, 5].means, 0), 1)
            for name in ("slippage", "ascending mean")
            for x in (1, 30)
        }
    )
    rows = {
        (name, x): study.curve.best_share[[1500, 15_000, 150_000]] - facts.optimal_share[name, 5]
        for (_, name, x), study in ran.items()
    }
    table = pd.DataFrame(rows).T.rename_axis(index=["configuration", "stretch"], columns="t")
    print("With no noise and k = 5, the best system's share under gCEI, less its optimal value:")
    show.table(table.round(4))

# %% [markdown]
# Under slippage the shortfall vanishes, since equal rivals take turns and come level again after
# every round. There the noise was the cause. With unequal, wide gaps a small shortfall stays, and
# shows little sign of closing. That hints at a limit very near $\alpha^*$ rather than at it, but no
# finite run can settle a limit. In practice none of this costs much. The effect is large only where
# the gaps are so wide that any policy chooses correctly.
#
# ## 8. Claims
#
# The paper reports its results in words. We read each word in one way throughout:
#
# | word | our reading |
# |---|---|
# | "similar", "as well" | within 0.02 in PICS and in the mean gap; 0.05 in its standard deviation |
# | "converges" | within 0.01 at the end of the longest run |
# | "much more" | by at least 0.05 of the budget |
# | "less", "better", "overshoots" | by any amount |
#
# Gaps are in units of the smallest gap. A claim is *reproduced* if all its intervals, which hold
# jointly at 95%, lie in the range claimed. It is *not reproduced* if one lies wholly outside, and
# *inconclusive* otherwise. A quick run leaves many claims open, so see
# [the verdicts at the paper's scale](../figures/verdicts.md#gcei).
#
# The readings were fixed before any run. Some rows came after a trial run, and use the same
# readings: those on wide gaps, on the whole course of Figures 1 to 3, on the share in Figure 4 and
# on the gap in Figure 5. The row on overshooting was then also split by $k$.

# %%
SIMILAR, SIMILAR_SD, CONVERGED, MUCH = 0.02, 0.05, 0.01, 0.05
OTHERS, CEI = ["mCEI", "AOMAP", "TTTS"], ["gCEI", "mCEI"]
METRICS = [  # column, name, and the margin for "similar"
    ("pics", "PICS", SIMILAR),
    ("gap", "the mean gap", SIMILAR),
    ("gap_sd", "the gap's standard deviation", SIMILAR_SD),
]


def at(experiment, label, measure, t=None):
    """A measure at total t, or at the end. Gaps are in units of the smallest gap."""
    study = studies[*experiment, label]
    row = study.curve.loc[t or experiment[2]]
    if measure == "pics":
        return claims.proportion(1 - row.pcs, study.macroreps)
    unit = 1 if measure == "best_share" else facts.smallest_gap[experiment[:2]]
    if measure != "best_share" and row.pcs == 1:  # with no wrong run, the spread is unknown
        return Estimate(0, np.inf)
    return Estimate(row[measure] / unit, row[f"{measure}_se"] / unit)


def named(experiment):
    return "{}, k = {}, R = {}".format(*experiment)


def differences(experiments, pairs, measure):
    return {
        f"{a} minus {b}, {named(e)}": at(e, a, measure) - at(e, b, measure)
        for e in experiments
        for a, b in pairs
    }


def excess(experiment, label, t=None):
    """The best system's share, less its rate-optimal value."""
    return at(experiment, label, "best_share", t) - Estimate(facts.optimal_share[experiment[:2]])


def tenths(experiment):
    return [experiment[2] * j // 10 for j in range(1, 11)]


def peak_excess(experiment, label):
    """The largest of ten excesses. Its error is widened, by Bonferroni, for having chosen it."""
    peak = max((excess(experiment, label, t) for t in tenths(experiment)), key=lambda e: e.value)
    return Estimate(peak.value, peak.se * norm.isf(0.025 / 10) / norm.isf(0.025))


def excesses(experiments):
    return {
        f"{label}, {named(e)}, t = {t}": excess(e, label, t)
        for e in experiments
        for label in CEI
        for t in tenths(e)
    }


def has_run(*parts):
    return all(lab.wants(part) for part in parts)


one, two, three, four, five = FIGURES.values()

# %% [markdown]
# First, what the paper says of its five figures.

# %%
if has_run("3"):
    lab.claim(
        "Within the budget of Figure 3, PICS falls to about zero under every policy",
        "PICS is at most 0.01 at the end of Figure 3",
        {label: at(three, label, "pics") for label in POLICIES},
        high=CONVERGED,
        remark="Under mCEI, and less so AOMAP, PICS has a long tail (Figure 3). This concerns "
        "the speed, and casts no doubt on the limit of zero that the paper states.",
    )
    lab.claim(
        "Under slippage, gCEI and mCEI converge to the optimal share",
        "The best system's share ends within 0.01 of optimal in Figure 3",
        {label: excess(three, label) for label in CEI},
        low=-CONVERGED,
        high=CONVERGED,
    )
if has_run("1", "3"):
    lab.claim(
        "Under slippage with k = 5, gCEI and mCEI first overshoot the optimal share",
        "In each of Figures 1 and 3, the share is above optimal at some tenth of the budget",
        {f"{label}, {named(e)}": peak_excess(e, label) for e in (one, three) for label in CEI},
        low=0,
    )
if has_run("2"):
    lab.claim(
        "Under slippage with k = 30, gCEI and mCEI first overshoot the optimal share",
        "In Figure 2, the share is above optimal at some tenth of the budget",
        {label: peak_excess(two, label) for label in CEI},
        low=0,
        remark="gCEI's share is still rising when the budget ends, and may overshoot later. The "
        "paper describes Figures 1 to 3 together, and may mean those with k = 5.",
    )
if has_run("1", "2", "3"):
    lab.claim(
        "Under slippage, gCEI does as well as the others, or better, all along the way",
        "Its PICS is at most 0.02 above each other policy's at every tenth of Figures 1 to 3",
        {
            f"gCEI minus {label}, {named(e)}, t = {t}": at(e, "gCEI", "pics", t)
            - at(e, label, "pics", t)
            for e in (one, two, three)
            for label in OTHERS
            for t in tenths(e)
        },
        high=SIMILAR,
        remark="With k = 30, mCEI and AOMAP lead early and gCEI overtakes them (Figure 2). The "
        "paper's conclusion speaks only of the end of the budget, which is judged below.",
    )
    lab.claim(
        "Under slippage, TTTS gives the best system much more",
        "Its share ends at least 0.05 above those of gCEI and mCEI in Figures 1 to 3",
        differences([one, two, three], [("TTTS", label) for label in CEI], "best_share"),
        low=MUCH,
    )
    lab.claim(
        "Under slippage, the gap's standard deviation rises and then falls",
        "It peaks at PICS = 1/2, so PICS starts above 1/2 and ends below it in Figures 1 to 3",
        {
            f"{label}, {named(e)}, {when}": margin
            for e in (one, two, three)
            for label in POLICIES
            for when, margin in (
                ("start", at(e, label, "pics", 2 * e[1]) - Estimate(0.5)),
                ("end", Estimate(0.5) - at(e, label, "pics")),
            )
        },
        low=0,
    )
if has_run("1", "2", "5"):
    lab.claim(
        "gCEI gives the best system less than mCEI does",
        "The difference in its share is below 0 at the end of Figures 1, 2 and 5",
        differences([one, two, five], [CEI], "best_share"),
        high=0,
    )
if has_run("4"):
    lab.claim(
        "gCEI does better than the static optimal shares",
        "Its PICS is below the exact static PICS at each quarter of Figure 4",
        {f"t = {t}": at(four, "gCEI", "pics", t) - Estimate(p) for t, p in static_pics.items()},
        high=0,
    )
    lab.claim(
        "For a while gCEI gives the best system more than the static policy does",
        "Its share is above optimal at some tenth of Figure 4",
        peak_excess(four, "gCEI"),
        low=0,
    )
if has_run("5"):
    for measure, words, margin in METRICS:
        lab.claim(
            f"Under ascending variance, all policies perform similarly in {words}",
            f"Any two end within {margin} in Figure 5",
            differences([five], list(combinations(POLICIES, 2)), measure),
            low=-margin,
            high=margin,
        )
    lab.claim(
        "Under ascending variance, gCEI and mCEI do not overshoot",
        "The share is at most optimal at every tenth of Figure 5",
        excesses([five]),
        high=0,
    )

# %% [markdown]
# Then what it says of all 16 experiments, and of the limits.

# %%
if has_run("summary"):
    ascending = [e for e in SIXTEEN if e[0] != "slippage"]
    unplotted = [e for e in ascending if e != five]
    for measure, words, margin in METRICS:
        lab.claim(
            f"gCEI does as well as the others, or better, in {words}",
            f"It ends at most {margin} above each other policy, in all 16 experiments",
            differences(SIXTEEN, [("gCEI", label) for label in OTHERS], measure),
            high=margin,
        )
    lab.claim(
        "The unplotted configurations are like Figure 5: similar performance",
        "Any two policies end within 0.02 in PICS, in the 11 other experiments without slippage",
        differences(unplotted, list(combinations(POLICIES, 2)), "pics"),
        low=-SIMILAR,
        high=SIMILAR,
    )
    lab.claim(
        "The unplotted configurations are like Figure 5: gCEI gives the best less than mCEI",
        "The difference in its share ends below 0, in the same 11",
        differences(unplotted, [CEI], "best_share"),
        high=0,
    )
    lab.claim(
        "The unplotted configurations are like Figure 5: no overshoot",
        "Under gCEI and mCEI the share is at most optimal at every tenth, in the same 11",
        excesses(unplotted),
        high=0,
    )
    lab.claim(
        "Ascending means are easier than slippage for every policy",
        "PICS ends lower than under slippage with the same k, in all 12 experiments",
        {
            f"{label}, {named(e)}": at(e, label, "pics") - at(("slippage", *e[1:]), label, "pics")
            for e in ascending
            for label in POLICIES
        },
        high=0,
        remark="The paper says only that this appears so. With few systems gCEI does almost as "
        "well under slippage as elsewhere, so its difference is hard to resolve.",
    )
    lab.claim(
        "With ascending means, most replications go to the top two systems",
        "Their joint share ends above 1/2 for every policy, in all 12 experiments",
        {
            f"{label}, {name}, k = {n}": Estimate(row.top_two, row.top_two_se)
            for (name, n, label), row in ends.drop("slippage", level=0).iterrows()
        },
        low=0.5,
    )
if has_run("limits"):
    for label, target in (("gCEI", "rate-optimal"), ("mCEI", "rate-optimal"), ("AOMAP", "OCBA")):
        off = long[label].mean_counts / 100_000 - targets[target]
        se = long[label].mean_counts_se / 100_000
        lab.claim(
            f"{label} converges to the {target} shares",
            "Every share ends within 0.01 of them, on the problem of Figure 5 with R = 100,000",
            {f"system {i + 1}": Estimate(off[i], se[i]) for i in range(10)},
            low=-CONVERGED,
            high=CONVERGED,
        )
    last = wide.xs(("gCEI", 50_000), level=["policy", "t"])
    off = last.best_share - facts.optimal_share["slippage", 5]
    lab.claim(
        "gCEI converges to the rate-optimal shares however wide the gaps",
        "The best system's share ends within 0.01 of optimal at every stretch, with R = 50,000",
        {f"gaps times {x}": Estimate(off[x], last.best_share_se[x]) for x in stretches},
        low=-CONVERGED,
        high=CONVERGED,
        unreached="These gaps go far beyond the paper's experiments, and its claim is about the "
        "limit. With wide gaps the share is still short here, but is slowly rising (section 7).",
    )
lab.show_claims()

# %% [markdown]
# ## 9. Readings and repairs
#
# - **The estimator of PICS.** As printed, it averages wrong choices over the steps up to $t$ of one
#   run. We average over macro-replications at each $t$. That estimates PICS as the paper defines
#   it. It also fits the paper's remark that, under slippage, the mean gap is a multiple of
#   PICS. The table below shows how much the two differ (the errors of the averages are upper
#   bounds).
# - **Subscripts.** In our copy of the text, the paper's equation (3) has $v'_i$ on both sides,
#   where we read $v'_j$ on the right. We also read $j$ for one $i$ in each of its (2) and (5).
#   These may be faults of the copy, and the algorithm is not affected.
# - **The sketch of convergence.** The paper passes from its (2) to its (4) by replacing ratios of
#   the $\phi(z_i)$ by 1. Equal rates do not imply that, as the last table of section 4 shows. Our
#   route through $g_b = B \bar g$ avoids the step, but needs level slopes, so it is no proof
#   either. Section 7 shows what happens when they are uneven.
# - **Scores in logs, and the challenger of TTTS.** Both leave the policies as they are in exact
#   arithmetic. They make long runs possible.
# - **The start.** The first two replications of each system count towards $R$, so curves begin at
#   $t = 2k$.
# - **Random numbers.** The paper does not say whether the policies share them. Ours do not.
# - **Unknown variances.** The paper assumes known ones. Without `variances`, rslib's policies use
#   sample variances in their place. Nothing above tests that, but section 10 can.

# %%
if lab.wants("1"):
    by_policy = curves(one, range(10, 501)).groupby("policy", sort=False)
    readings = {"at t = 500": by_policy.last(), "averaged over t": by_policy.mean()}
    # The mean of the standard errors bounds the standard error of the mean.
    table = {name: paper.brief(data, ["pics"]).pics for name, data in readings.items()}
    show.table(pd.DataFrame(table).add_prefix("PICS in Figure 1, "))

# %% [markdown]
# ## 10. Your own experiment
#
# This part follows the parameters `configuration`, `k`, `budget`, `r0`, `n0` and `known_variances`.
# It adds two yardsticks: equal shares, and the static policy that is told $\alpha^*$. That one
# gives distant rivals very few replications, so its rare mistakes can be large ones.

# %%
if lab.wants("own"):
    problem = configure(configuration, k, r0)
    ran = lab.evaluate(
        {
            ("own", label): case(label, problem, budget, n0=n0, known=known_variances)
            for label in [*POLICIES, "Static", "Equal"]
        }
    )
    own = {label: study for (_, label), study in ran.items()}
    for label, study in own.items():
        lab.report(label, study)
    data = paper.curves(own)
    caption = (
        f"The {configuration} configuration with k = {k}, R = {budget:,}, r0 = {r0:,}, n0 = {n0} "
        f"and {'known' if known_variances else 'estimated'} variances, from {macroreps:,} "
        "macro-replications. Bands are 95% intervals."
    )
    lab.figure("extra-own", paper.four_panels(data, optimal_shares(problem)[-1]), caption, data)
    show.table(paper.brief(data.groupby("policy", sort=False).tail(1)))

# %% [markdown]
# ### Things to try
#
# **Many close rivals.** Does the order of the policies in Figure 2 hold with 100 systems?
#
# ```
# papermill notebooks/gcei.ipynb results/mine.ipynb -p figures own \
#     -p configuration slippage -p k 100
# ```
#
# **Estimated variances.** A variance from two replications can be far too small, and then a good
# system is starved. The sweep asks how large a first stage cures that.
#
# ```
# papermill notebooks/gcei.ipynb results/mine.ipynb -p figures own -p known_variances False
# python noxfile.py -s sweep -- notebooks/parameters/gcei-sweep.yaml
# ```
#
# **One figure at the paper's scale.**
#
# ```
# papermill notebooks/gcei.ipynb results/mine.ipynb -p figures 4 -p macroreps 5000
# ```
#
# **Your own simulator.** Pass `rslib.GCEI(budget=1000)` to `rslib.select`, as in
# [the tutorial](your_simulation.ipynb).

# %%
lab.finish()
