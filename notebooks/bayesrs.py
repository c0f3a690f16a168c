# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # BayesRS: ranking and selection under common random numbers
#
# Björn Görder and Michael Kolonko, "Ranking and Selection: A New Sequential Bayesian Procedure for
# Use with Common Random Numbers".
#
# You have twenty staffing plans for a call centre and a simulator. A busy day makes every plan look
# bad, and a quiet day makes every plan look good. So you try all plans on *the same* simulated
# days, and the luck of the day drops out of each comparison. This is the method of **common random
# numbers**.
#
# You would also like to stop simulating plans that are plainly poor. But then some plans have seen
# more days than others, and their averages no longer share the same luck. Can we have both savings?
# BayesRS says yes. It regresses each system on those that have run for longer, and samples until
# the posterior is sure of the answer. The answer may be the best system, the best ten, or a
# ranking.
#
# This notebook derives the procedure, checks each step, reruns the paper's study and judges its
# claims. We have the paper's text and captions but not its images, so we compare with what the text
# states. The defaults run a small part of the design. The full design has its own
# [figures](../figures/README.md#bayesrs) and [verdicts](../figures/verdicts.md#bayesrs).

# %%
import functools
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

import rslib
from rslib import bayesrs, kn, pluck
from rslib_kit import claims, show
from rslib_kit.claims import Estimate
from rslib_kit.kinds import (
    Correlation,
    Count,
    Flag,
    Names,
    Positive,
    Probability,
    Repeats,
    SystemCount,
    Text,
    Whole,
)
from rslib_kit.lab import Case, Lab
from rslib_kit.papers import bayesrs as paper

# %% tags=["parameters"]
covariances: Repeats = 10  # random covariance matrices per configuration; the paper has 15
mean_vectors: Repeats = 4  # random mean vectors per "unif" configuration; the paper has 15
repetitions: Repeats = 5  # runs on each random problem; the paper has 20
pluck_limit: Count = 10_000  # observations after which PLUCK gives up; the paper has 120,000
macroreps: Repeats = 500  # runs behind each estimate in the parts "like-for-like" and "own"
k: SystemCount = 10  # your experiment: the number of systems
m: Count = 1  # your experiment: how many of the best to select
ordered: Flag = False  # your experiment: whether to rank those too
correlation: Correlation = 0.5  # your experiment: between systems; if negative, signs alternate
alpha: Probability = 0.05  # your experiment: the error probability
delta: Positive = 0.05  # your experiment: the indifference zone; the true gaps are 1
seed: Whole = 1
figures: Names = []  # which parts to run; all if empty
output: Text = ""  # folder for figures and tables; results/bayesrs if empty
cache: Text = ""  # folder that keeps finished studies; none if empty
scheduler: Text = ""  # address of a Dask scheduler; local threads if empty
workers: Whole = 0  # threads; one for each core if 0

# %%
numbered = ["2.1", "2.2", *(f"6.{number}" for number in range(1, 10))]
extras = ["derivations", "tables", "marginal", "like-for-like", "own"]
lab = Lab("bayesrs", globals(), parts=numbered + extras)
if k > bayesrs.MAX_SYSTEMS:
    raise ValueError(f"k must be at most {bayesrs.MAX_SYSTEMS}, not {k}")
if m > (k if ordered else k - 1):
    raise ValueError(f"m must be below k = {k}, or equal to it if ordered, not {m}")
if pluck_limit > 120_000:
    raise ValueError(f"pluck_limit must be at most the paper's 120000, not {pluck_limit}")
own = rslib.BayesRS(delta=delta, alpha=alpha, ranks=range(1, m + 1), ordered=ordered)

# %% [markdown]
# ## 1. Why common random numbers help
#
# There are $L$ systems. A **scenario** is one draw of all the simulator's random inputs: one day at
# the call centre. Scenario $r$ gives the outputs
# $X_r = (X_{1r}, \dots, X_{Lr}) \sim N(\mu, \Sigma)$, independently from one scenario to the next.
# Neither $\mu$ nor $\Sigma$ is known. To compare two systems we need only their difference, and
#
# $$\operatorname{Var}(X_{ir} - X_{jr}) = \sigma_i^2 + \sigma_j^2 - 2\rho\,\sigma_i\sigma_j.$$
#
# With equal variances, a correlation $\rho$ multiplies the sample size that we need by $1 - \rho$.
# At $\rho = 0.9$ a tenth will do. A negative correlation makes things worse.
#
# The paper minimises. In our derivations **larger is better**, as in rslib's code, so a few signs
# differ. Equation numbers are the paper's.


# %%
def covariance(variances, rho):
    """Correlation rho throughout. If rho < 0, it is rho at odd distances and |rho| at even ones."""
    sds = np.sqrt(variances)
    signed = sds * (-1.0 if rho < 0 else 1.0) ** np.arange(len(sds))
    return abs(rho) * np.outer(signed, signed) + (1 - abs(rho)) * np.diag(variances)


def draw(rng, mu, Sigma, size):
    return rng.multivariate_normal(mu, Sigma, size, method="cholesky")


if lab.wants("derivations"):
    rng, shown = lab.rng("two designs"), {}
    for sampling, rho in {"separate scenarios": 0, "common scenarios": 0.9}.items():
        x = draw(rng, [1, 0], covariance([4, 4], rho), 100_000)
        shown[sampling] = pd.DataFrame(x[:20], range(1, 21), ["mean 1", "mean 0"])
        exact = 8 * (1 - rho)
        measured, se = np.var(x[:, 0] - x[:, 1]), exact * np.sqrt(2 / len(x))
        assert abs(measured - exact) < 5 * se
        print(f"{sampling}: Var(difference) = {measured:.3f} (se {se:.3f}), exact {exact:g}")
    data = pd.concat(shown, names=["sampling", "scenario"])
    caption = (
        "Twenty outputs of two systems with variance 4. On common scenarios (correlation 0.9) each "
        "is as noisy as before, but the better one is easy to see."
    )
    lab.figure("extra-common-random-numbers", paper.paired_outputs(data), caption, data)

# %% [markdown]
# ## 2. The staircase
#
# BayesRS runs every system on the first $n_0$ scenarios. Then it shares out batches of $b$
# observations. One rule of book-keeping makes the rest possible: **a system always runs on the
# first scenario that it has not yet seen**. So system $i$ has seen exactly the scenarios
# $1, \dots, n_i$. `rslib.evaluate` keeps these books for any problem given as `Normal(means,
# cov=...)`.

# %%
if lab.wants("2.1"):
    stages = {"first stage": 3, "first batch": [2, 1, 3, 1], "second batch": [3, 1, 1, 2]}
    data = pd.DataFrame(stages, pd.RangeIndex(1, 5, name="system"))
    caption = (
        "Figure 2.1. Four systems after a first stage of 3 scenarios and two batches of 7. System "
        "2 would next reuse scenario 6; only system 1 would need a new one. The split of the "
        "batches is our own, chosen to fit the paper's text. Nothing is simulated."
    )
    lab.figure("figure-2.1", paper.staircase(data), caption, data)

# %% [markdown]
# Now number the systems so that $n_1 \ge n_2 \ge \dots \ge n_L$. The data form a staircase, which
# statisticians call a *monotone* pattern of missing values. Whenever system $i$ has seen a
# scenario, so have all the systems before it. We write ${<}i$ for those systems, and
# $\bar x_{<i}^{(n_i)}$ for their means over the first $n_i$ scenarios alone.

# %%
counts = [12, 11, 8, 8, 7, 6, 6]
if lab.wants("2.2"):
    data = pd.DataFrame({"observations": counts}, pd.RangeIndex(1, 8, name="system"))
    caption = (
        "Figure 2.2. Seven systems sorted by sample size. System 6 is regressed on the boxed "
        "observations: those of systems 1 to 5 on the six scenarios that it shares with them. "
        "Nothing is simulated."
    )
    lab.figure("figure-2.2", paper.staircase(data, box=(5, 6)), caption, data)

# %% [markdown]
# ## 3. The posterior of the means
#
# ### If the covariance were known: Theorem 1
#
# Suppose that system 1 has seen 100 days and system 2 only the first 20. System 1 tells us that
# those 20 days were unusually good. Then system 2 was probably lucky too, and we should mark its
# average down. Regression says by how much. Given the outputs of the systems before it, $X_{ir}$ is
# normal with mean $\mu_i + \beta_i (X_{<i,r} - \mu_{<i})$ and variance $\tau_i^2$, where
#
# $$\beta_i = \Sigma_{i,<i}\,\Sigma_{<i}^{-1}, \qquad
# \tau_i^2 = \sigma_{ii} - \beta_i \Sigma_{<i} \beta_i^\top.$$
#
# On a staircase the regressors are never missing, so the likelihood is a product of $L$ such
# regressions. Write $W$ for the unknown means and give it a flat prior. Averaging regression $i$
# over its $n_i$ scenarios, and solving for the mean, gives
#
# $$W_i \mid W_{<i} \sim
# N\big(\bar x_i + \beta_i (W_{<i} - \bar x_{<i}^{(n_i)}),\; \tau_i^2 / n_i\big). \tag{A.2}$$
#
# Each $W_i$ is linear in those before it, plus fresh noise. So $W \sim N(\nu, \Lambda)$, and we can
# read off the moments one system at a time:
#
# $$\nu_i = \bar x_i + \beta_i (\nu_{<i} - \bar x_{<i}^{(n_i)}), \tag{2.9}$$
#
# $$\Lambda_{i,<i} = \beta_i \Lambda_{<i}, \qquad
# \Lambda_{ii} = \tau_i^2 / n_i + \beta_i \Lambda_{<i} \beta_i^\top. \tag{2.10}$$
#
# The allocation depends only on outputs already seen, so it does not enter the likelihood.
#
# There is a second way to the same answer, which needs no staircase. Stack every observation in one
# long vector and use generalised least squares. The two must agree.


# %%
def recursion(x, counts, covariance_at, divisor):
    """(2.9) and (2.10) for x[scenario, system]. Step i uses covariance_at(n_i) and divisor(n_i)."""
    nu, Lambda = np.zeros(len(counts)), np.zeros((len(counts), len(counts)))
    for i, n in enumerate(counts):
        Sigma, xbar = covariance_at(n), x[:n].mean(axis=0)
        beta = np.linalg.solve(Sigma[:i, :i], Sigma[:i, i])
        tau2 = Sigma[i, i] - beta @ Sigma[:i, :i] @ beta
        nu[i] = xbar[i] + beta @ (nu[:i] - xbar[:i])
        Lambda[i, :i] = Lambda[:i, i] = beta @ Lambda[:i, :i]
        Lambda[i, i] = tau2 / divisor(n) + beta @ Lambda[:i, :i] @ beta
    return nu, Lambda


def least_squares(x, counts, Sigma):
    scenario, system = np.nonzero(np.arange(len(x))[:, None] < counts)
    V = Sigma[np.ix_(system, system)] * (scenario[:, None] == scenario)
    design = np.eye(len(counts))[system]
    Lambda = np.linalg.inv(design.T @ np.linalg.solve(V, design))
    return Lambda @ design.T @ np.linalg.solve(V, x[scenario, system]), Lambda


def agree(ours, theirs):
    return all(np.allclose(a, b) for a, b in zip(ours, theirs, strict=True))


if lab.wants("derivations"):
    mu, Sigma = np.linspace(1.8, 0, 7), covariance(np.full(7, 4.0), 0.8)
    counts = [48, 44, 32, 32, 28, 24, 24]  # the staircase of Figure 2.2, four times as long
    x = draw(lab.rng("staircase"), mu, Sigma, max(counts))
    nu, Lambda = recursion(x, counts, lambda n: Sigma, lambda n: n)
    assert agree((nu, Lambda), least_squares(x, counts, Sigma))
    print("Theorem 1 agrees with generalised least squares.")
    columns = {
        "n": counts,
        "true mean": mu,
        "sample mean": [x[:n, i].mean() for i, n in enumerate(counts)],
        "its sd": np.sqrt(np.diag(Sigma) / counts),
        "posterior mean": nu,
        "posterior sd": np.sqrt(np.diag(Lambda)),
    }
    show.table(pd.DataFrame(columns, pd.RangeIndex(1, 8, name="system")), 3)

# %% [markdown]
# The short rows borrow from the long ones: their posterior sd is below that of their own average.
#
# ### With the covariance unknown: a Student approximation
#
# Take the prior $\pi(\mu, \Sigma) \propto \det(\Sigma)^{-(\nu_0 + L + 1)/2}$ with the paper's
# choice $\nu_0 = L - 1$. If all systems have seen the same $n$ scenarios, the posterior is known
# exactly:
#
# $$W \sim t_{n-1}\big(\bar x,\; \hat\Sigma / (n - 1)\big), \tag{2.16}$$
#
# where $\hat\Sigma$ is the covariance estimate with divisor $n$. For each pair of systems this is
# just the paired $t$ interval. On a staircase no closed form is known, so the paper argues by
# analogy. Put estimates in place of $\beta_i$ and $\tau_i^2$, divide by $n_i - 1$ in place of
# $n_i$, and take the degrees of freedom from the shortest row:
#
# $$W \approx t_{n_L - 1}(\hat\nu, \hat\Lambda), \qquad
# \hat\Lambda_{ii} = \frac{\hat\tau_i^2}{n_i - 1} + \hat\beta_i \hat\Lambda_{<i} \hat\beta_i^\top.
# \tag{2.17}$$
#
# **One repair.** As printed, (2.13) estimates $\beta_i$ from $n_{i-1}$ scenarios, but system $i$
# has seen only $n_i$. We take all of step $i$ from the first $n_i$. That is the ordinary regression
# of system $i$ on those before it, and $\hat\tau_i^2$ is its mean squared residual.
#
# In rslib it reads:

# %%
show.source(bayesrs.joint_posterior)


# %%
def posterior(x, counts):
    return bayesrs.joint_posterior([x[:n, i] for i, n in enumerate(counts)])


def estimate(x, n):
    return np.cov(x[:n].T, bias=True)


if lab.wants("derivations"):
    literal = recursion(x, counts, lambda n: estimate(x, n), lambda n: n - 1)
    assert agree(posterior(x, counts), literal)
    print("On a staircase, rslib agrees with the recursion above.")
    assert agree(posterior(x, [24] * 7), (x[:24].mean(axis=0), estimate(x, 24) / 23))
    print("On complete data, it reduces to (2.16).")

# %% [markdown]
# How good is the approximation? It treats $\hat\beta_i$ as if it were exact. With 20 systems and 21
# scenarios, the last regression fits 20 coefficients to 21 points. We can test it as we would any
# interval: how often does the 95% interval for $\mu_1 - \mu_L$ cover the truth? All correlations
# here are 0.9.
#
# The table also shows why the repair goes so far. The nearest computable thing to the printed
# (2.17) takes $\hat\Sigma_{<i}$ from $n_{i-1}$ scenarios and the rest of $\hat\tau_i^2$ from $n_i$.
# "Negative if mixed" is the share of samples in which some $\hat\tau_i^2$ is then negative.


# %%
def mixed_sizes_go_negative(x, counts):
    for i in range(1, len(counts)):
        own, longer = estimate(x, counts[i]), estimate(x, counts[i - 1])
        beta = np.linalg.solve(own[:i, :i], own[:i, i])
        if own[i, i] - beta @ longer[:i, :i] @ beta < -1e-9:
            return True
    return False


if lab.wants("derivations"):
    rng, rows = lab.rng("coverage"), {}
    for longest, shortest in [(21, 21), (60, 21), (120, 42), (600, 210)]:
        steps = [longest] * 10 + [shortest] * 10
        samples = draw(rng, np.zeros(20), covariance(np.ones(20), 0.9), (400, longest))
        quantile, covered = stats.t.ppf(0.975, shortest - 1), []
        for sample in samples:
            centre, scale = posterior(sample, steps)
            squared = scale[0, 0] + scale[-1, -1] - 2 * scale[0, -1]
            covered.append(abs(centre[0] - centre[-1]) < quantile * np.sqrt(squared))
        negative = [mixed_sizes_go_negative(sample, steps) for sample in samples[:50]]
        row = rows[f"10 systems with {longest}, 10 with {shortest}"] = {}
        for name, events in {"coverage": covered, "negative if mixed": negative}.items():
            found = claims.proportion(np.mean(events), len(events))
            row |= {name: found.value, f"{name}, se": found.se}
    show.table(pd.DataFrame(rows).T, 2)

# %% [markdown]
# On complete data the interval is exact. On a short, steep staircase it is too narrow, and it
# recovers as the shortest row grows well past $L$. So the approximation is not in itself cautious.
# If you can afford it, choose $n_0$ well above the number of systems.
#
# ## 4. When to stop
#
# Sort the systems by $\hat\nu$, and select the set $B$ of those whose ranks lie in a target set
# $A$. The selection is right if certain pairs are in the right order. The paper calls that set of
# pairs $\varrho_{AB}$, and gives it by examples. One rule covers them all. Cut the sorted list into
# runs of selected and of unselected systems, and pair each member of a run with each member of the
# next. If order matters, each selected system is a run of its own.
#
# For the best $m$, ranked or not, the pairs ask no more than the task does. For the median they ask
# more: a system above it could swap with one below, and the median would still be right.

# %%
show.source(bayesrs.required_pairs)

# %% [markdown]
# We choose an *indifference zone* $\delta$, a difference too small to care about, and an error
# probability $\alpha$. A pair $(i, j)$ is in good enough order if $W_i \ge W_j - \delta$. A
# difference of Student variables from one multivariate law is again Student, so this has the
# **dominance probability**
#
# $$p_{ij} = F_{n_L - 1}\left(\frac{\hat\nu_i - \hat\nu_j + \delta}{s_{ij}}\right), \qquad
# s_{ij}^2 = \hat\Lambda_{ii} + \hat\Lambda_{jj} - 2\hat\Lambda_{ij}. \tag{2.19}$$
#
# Here $F$ is Student's distribution function. The term $-2\hat\Lambda_{ij}$ is where common random
# numbers pay. The *marginal* posterior, which the paper uses as a foil, drops it and uses plain
# sample means. We call $1 - p_{ij}$ the pair's **doubt**. The chance that any pair is wrong is at
# most the sum of the doubts. So the posterior probability of correct selection (PCS), **correct to
# within $\delta$**, is at least
#
# $$LB = 1 - \sum_{(i,j) \in \varrho_{AB}} (1 - p_{ij}). \tag{3.7}$$
#
# BayesRS stops when $LB \ge 1 - \alpha$. To see what Bonferroni's inequality gives away, we draw
# from the posterior of our seven systems and count how often every pair is in order, to within
# $\delta$.

# %%
show.source(bayesrs.doubt)


# %%
def assessed(nu, Lambda, ranks, in_order):
    """The required pairs of systems, and their doubts."""
    i, j = np.argsort(-nu)[np.transpose(bayesrs.required_pairs(len(nu), ranks, in_order))]
    return i, j, bayesrs.doubt(nu, Lambda, i, j, 0.05, min(counts) - 1)


if lab.wants("derivations"):
    targets = {
        "best": ([1], False),
        "best three": ([1, 2, 3], False),
        "best three, ranked": ([1, 2, 3], True),
        "complete ranking": (range(1, 8), True),
        "median": ([4], False),
        "span (best and worst)": ([1, 7], False),
    }
    rng, df, rows = lab.rng("posterior draws"), min(counts) - 1, {}
    nu, Lambda = posterior(x, counts)
    W = nu + draw(rng, 0 * nu, Lambda, 100_000) / np.sqrt(rng.chisquare(df, (100_000, 1)) / df)
    for target, (ranks, in_order) in targets.items():
        i, j, doubts = assessed(nu, Lambda, ranks, in_order)
        right, bound = W[:, i] >= W[:, j] - 0.05, 1 - doubts.sum()
        assert np.allclose(1 - right.mean(axis=0), doubts, atol=0.01)
        pcs = claims.proportion(right.all(axis=1).mean(), len(W))
        assert bound < pcs.value + 5 * pcs.se
        rows[target] = {"pairs": len(i), "bound": bound, "all in order": pcs.value, "se": pcs.se}
    show.table(pd.DataFrame(rows).T.round(4), 3)

# %% [markdown]
# The bound is loose when several pairs are in doubt, and tight when little doubt is left, which is
# when it matters. It bounds an approximate *posterior* probability. It does not guarantee how often
# repeated runs on one problem are right. We return to that in section 8.
#
# ## 5. Where to sample next
#
# Each rule gives every system $l$ a weight. Write
# $w_l = \hat\Lambda_{ll} / (\hat\Lambda_{ii} + \hat\Lambda_{jj})$ for the part that $l$ plays in
# the uncertainty of a pair $(i, j)$ to which it belongs.
#
# **GreedyOCBA** asks how much doubt would go if $l$ had the whole batch. It leaves the means alone,
# and forecasts that $q_i$ more observations multiply $\hat\Lambda_{ii}$ by
# $f_i = n_i / (n_i + q_i)$. The paper's forecast of the squared scale is
#
# $$\Gamma_{ij} = f_i \hat\Lambda_{ii} + f_j \hat\Lambda_{jj}
# - 2 (w_i f_i + w_j f_j) \hat\Lambda_{ij} = (w_i f_i + w_j f_j)\, s_{ij}^2.$$
#
# The second form is ours. It holds because the first two terms add up to
# $(w_i f_i + w_j f_j)(\hat\Lambda_{ii} + \hat\Lambda_{jj})$. So giving $b$ to $l$ just multiplies
# $s_{ij}^2$ by $1 - w_l\, b / (n_l + b)$. The weight is the total gain,
#
# $$\Delta_l = \sum_{\text{pairs with } l} \big[p_{ij}(\text{after}) - p_{ij}(\text{now})\big].
# \tag{5.2}$$
#
# **Dominance probability weighting** (DPW), the paper's own rule, makes no forecast. It reuses the
# doubts that the stopping rule has just worked out:
#
# $$\tilde\Delta_l = \max_{\text{pairs with } l} (1 - p_{ij})\, w_l. \tag{5.4}$$
#
# Only pairs with more than their share of doubt count, that is
# $1 - p_{ij} > \alpha / |\varrho_{AB}|$. Under every rule each system first gets one observation,
# so that none is starved. The paper cites Görder's thesis for a proof that the run then ends, if
# $\delta > 0$. The rest of the batch goes in proportion to the weights.

# %%
show.source(bayesrs.greedy_ocba_weights, bayesrs.dpw_weights)

# %%
DPW, GREEDY, EQUAL = "BayesRS (DPW)", "BayesRS (GreedyOCBA)", "BayesRS (equal)"
MARGINAL = "BayesRS (marginal)"


def literal_weights(nu, Lambda, n, pairs):
    """(5.2) and (5.4) as the paper writes them. No system is alone in having least data."""

    def p(i, j, q):
        f, total = n / (n + q), Lambda[i, i] + Lambda[j, j]
        mix = f[i] * Lambda[i, i] + f[j] * Lambda[j, j]
        Gamma = mix - 2 * mix / total * Lambda[i, j]
        return stats.t.cdf((nu[i] - nu[j] + 0.05) / np.sqrt(Gamma), n.min() - 1)

    greedy, dpw = np.zeros((2, len(n)))
    for i, j in pairs:
        now = p(i, j, 0)
        for l in (i, j):
            greedy[l] += p(i, j, 70 * np.eye(len(n))[l]) - now
            if now < 1 - 0.05 / len(pairs):
                dpw[l] = max(dpw[l], (1 - now) * Lambda[l, l] / (Lambda[i, i] + Lambda[j, j]))
    return {GREEDY: greedy, DPW: dpw}


if lab.wants("derivations"):
    n, (i, j, doubts) = np.array(counts), assessed(nu, Lambda, [1, 2, 3], True)
    weights = {
        EQUAL: np.zeros(7),
        GREEDY: bayesrs.greedy_ocba_weights(nu, Lambda, i, j, n, 70, 0.05),
        DPW: bayesrs.dpw_weights(Lambda, i, j, doubts, 0.05),
    }
    for label, literal in literal_weights(nu, Lambda, n, np.transpose([i, j])).items():
        assert np.allclose(weights[label], literal)
    shares = {label: bayesrs.apportion(w, 70, n)[np.argsort(-nu)] for label, w in weights.items()}
    print("Both sets of weights agree with the paper's formulas.")
    data = pd.DataFrame(shares, pd.RangeIndex(1, 8, name="present rank"))
    caption = (
        "One batch of 70 observations, when the task is to rank the best three of seven systems. "
        "The adaptive rules spend it on the pairs that are most in doubt."
    )
    lab.figure("extra-allocation", paper.batches(data), caption, data)
    show.table(data.T)

# %% [markdown]
# That is the whole procedure. Here is one iteration: update, sort, stop or share out a batch.

# %%
show.source(rslib.BayesRS.run)

# %% [markdown]
# The paper assumes that $\Sigma$ can be inverted. Real simulators break this: two designs may
# differ by a fixed cost and otherwise behave alike. rslib drops a regressor that adds nothing. The
# difference of such twins is then known exactly, so the first stage settles it, however small it
# is.

# %%
if lab.wants("derivations"):
    twins = rslib.Normal([0.001, 0, -5], cov=[[4, 4, 1], [4, 4, 1], [1, 1, 4]])
    study = lab.evaluate({"twins": Case(rslib.BayesRS(delta=1e-4, alpha=0.05), twins, 100)})
    print(study["twins"])

# %% [markdown]
# ## 6. The paper's test bed
#
# There are $L = 20$ systems, and now **smaller is better**. The settings are $\alpha = 0.05$,
# $\delta = 0.05$, $n_0 = 20$ and $b = 200$, and a run is cut off at 120,000 observations. A
# *configuration* is one combination of four choices. (The paper calls this a scenario too.)
#
# | choice | levels |
# |:--|:--|
# | task | Best1: the best. Best10: the best ten. Rank10: the best ten, in order. |
# | means | "ufc": unfavourable, as in Table 1. "inc": 0, 1, ..., 19. "unif": uniform on [0, 100]. |
# | correlation | 0, 0.2, 0.5, 0.7, 0.9; and -0.2, -0.5, -0.9, for which the signs alternate. |
# | posterior | full or marginal |
#
# That makes 144 configurations. Each is run on random covariance matrices, with variances uniform
# on [1, 10]. In "unif" the mean vectors are random too, and $\delta$ is 0.05 times the smallest gap
# that the task must resolve. All rules and both posteriors meet the same problems and the same
# observations.
#
# **Every empirical PCS below is exact**: the share of runs whose selection is exactly right. In
# section 7 each gap that matters is at least $20\delta$, so right to within $\delta$ is the same
# thing. In sections 8 and 9 the two can differ, and we say where.

# %%
L, LIMIT = 20, 120_000
TASKS = {"Best1": (1, False), "Best10": (10, False), "Rank10": (10, True)}
CASES = ("ufc", "inc", "unif")
CORRELATIONS = np.array([-0.9, -0.5, -0.2, 0.0, 0.2, 0.5, 0.7, 0.9])


def unfavourable(size, chosen, in_order):
    """Every gap that the task must resolve is 1, and all other systems tie."""
    return np.minimum(np.arange(size), chosen) if in_order else 1 * (np.arange(size) >= chosen)


def true_means(case, task, rho, vector):
    if case != "unif":
        return unfavourable(L, *TASKS[task]) if case == "ufc" else np.arange(L)
    rng = lab.rng(f"means/{task}/{rho}/{vector}")
    while np.diff(np.sort(mu := rng.uniform(0, 100, L))).min() < 0.05:
        pass
    return mu


@functools.cache
def problem(case, task, rho, matrix, vector):
    """A test problem and its delta. Its seed depends on its name, not on the size of the design."""
    mu, (chosen, in_order) = true_means(case, task, rho, vector), TASKS[task]
    variances = lab.rng(f"variances/{case}/{task}/{rho}/{matrix}").uniform(1, 10, L)
    gaps = np.diff(np.sort(mu))[0 if in_order else chosen - 1 : chosen]
    zone = 0.05 * gaps.min() if case == "unif" else 0.05
    return rslib.Normal(mu, cov=covariance(variances, rho)), zone


if lab.wants("tables"):
    data = pd.DataFrame({task: unfavourable(L, *TASKS[task]) for task in TASKS}, range(1, L + 1))
    caption = 'Table 1. The means of systems 1 to 20 in the unfavourable case "ufc", for each task.'
    lab.table("table-1", data.T.rename_axis("task"), caption)

# %%
KNPP, STRICT = "KN++ (delta 0.5)", "KN++ (delta 0.05)"
SETTINGS = {
    EQUAL: {"allocation": "equal"},
    GREEDY: {"allocation": "greedy-ocba"},
    DPW: {},
    MARGINAL: {"posterior": "marginal"},
}


def procedure(label, task, zone):
    if label in (KNPP, STRICT):
        return rslib.KNPlusPlus(delta=0.5 if label == KNPP else 0.05, alpha=0.05, n0=20)
    chosen, in_order = TASKS[task]
    ranks = range(1, chosen + 1)
    return rslib.BayesRS(delta=zone, alpha=0.05, ranks=ranks, ordered=in_order, **SETTINGS[label])


@functools.cache
def results(label, case, task):
    """Averages over the repetitions, each an array [correlation, matrix, mean vector]."""
    shape, cases = (len(CORRELATIONS), covariances, mean_vectors if case == "unif" else 1), {}
    for place, matrix, vector in np.ndindex(shape):
        name = (case, task, float(CORRELATIONS[place]), matrix, vector)
        normal, zone = problem(*name)
        rule = procedure(label, task, zone)
        cases[name] = Case(rule, normal, repetitions, "min", LIMIT, stream=str(name))
    rows = [
        (s.mean_observations, s.mean_observations_se, s.pcs, s.limit_hits / repetitions)
        for s in lab.evaluate(cases).values()
    ]
    spent, se, pcs, at_limit = np.transpose(rows).reshape(4, *shape)
    squares = spent**2 + (repetitions - 1) * se**2
    return {"observations": spent, "squares": squares, "pcs": pcs, "at_limit": at_limit}


# %% [markdown]
# ### Error bars
#
# The problems are random too. Runs on one matrix resemble each other, so they cannot be counted as
# independent. We average over the repetitions, and get a table with a row for each of $R$ matrices
# and a column for each of $C$ mean vectors. This is a crossed design. With the mean squares of a
# two-way analysis of variance, the variance of the grand mean is estimated by
#
# $$\frac{MS_\text{rows} + MS_\text{columns} - MS_\text{residual}}{RC}.$$
#
# With fixed means, that is just the variance between matrices over $R$. To compare two strategies
# we use the ratio $r = \bar a / \bar b$ of their costs. Its error is that of the mean of $a - rb$,
# over $\bar b$. This is a paired comparison, so the difficulty of each problem cancels.


# %%
@dataclass(frozen=True)
class Measured(Estimate):
    df: float = np.inf  # the degrees of freedom of its standard error


def mean(values):
    """The mean of an array [..., matrix, mean vector], with the error of a crossed design."""
    table = values.reshape(-1, *values.shape[-2:]).mean(axis=0)
    (R, C), rows, columns = table.shape, table.mean(axis=1), table.mean(axis=0)
    if C == 1:
        return Measured(table.mean(), rows.std(ddof=1) / np.sqrt(R), R - 1)
    residual = np.sum((table - rows[:, None] - columns + table.mean()) ** 2) / ((R - 1) * (C - 1))
    # Neither rows nor columns may add a negative variance.
    added = max(C * rows.var(ddof=1) - residual, 0) + max(R * columns.var(ddof=1) - residual, 0)
    return Measured(table.mean(), np.sqrt((residual + added) / (R * C)), min(R, C) - 1)


def ratio(a, b):
    r = a.mean() / b.mean()
    return replace(mean((a - r * b) / b.mean()), value=r)


def share(values):
    """A proportion. Its error is at least binomial, so it is not 0 when all runs come out alike."""
    binomial = claims.proportion(values.mean(), values.size * repetitions)
    return max(mean(values), Measured(binomial.value, binomial.se), key=lambda e: e.se)


def spread(spent, squares):
    """The standard deviation of a single run's cost, by the delta method."""
    sd = np.sqrt(max(squares.mean() - spent.mean() ** 2, 0))
    return replace(mean((squares - 2 * spent.mean() * spent) / (2 * sd or 1)), value=sd)


# %% [markdown]
# The rest is book-keeping: from those estimates to a table, a figure and a caption.


# %%
def summary(labels, cases, tasks=TASKS, with_sd=False):
    """A row for each configuration. "unif" has heavy tails, so each mean vector gets one too."""
    rows = {}
    for case, task, label, place in product(cases, tasks, labels, range(len(CORRELATIONS))):
        parts = {"fixed": [0]}
        if case == "unif":
            parts = {f"first {mean_vectors}": list(range(mean_vectors))}
            parts |= {f"vector {vector + 1}": [vector] for vector in range(mean_vectors)}
        for means, vectors in parts.items():
            y = {name: a[place][:, vectors] for name, a in results(label, case, task).items()}
            found = {"observations": mean(y["observations"])}
            found |= {name: share(y[name]) for name in ("pcs", "at_limit")}
            if with_sd:
                found["sd"] = spread(y["observations"], y["squares"])
            row = rows[label, case, task, CORRELATIONS[place], means] = columns_of(found)
            row["macroreps"] = y["pcs"].size * repetitions
    keys = ["procedure", "case", "task", "correlation", "means"]
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(keys)


def columns_of(estimates):
    pairs = (((name, e.value), (f"{name}_se", e.se)) for name, e in estimates.items())
    return dict(column for pair in pairs for column in pair)


def design(case):
    vectors = f" x {mean_vectors} mean vectors" if case == "unif" else ""
    return f"{covariances} covariance matrices{vectors} x {repetitions} macro-replications"


def exhibit(name, words, labels, case, column="observations", with_sd=False, **options):
    data = summary(labels, [case], with_sd=with_sd)
    stopped = round((paper.overall(data).eval("at_limit * macroreps")).sum())
    caption = (
        f"{words} Each point: {design(case)}; bars are 1.96 standard errors. "
        f"Runs stopped by the limit of 120,000 observations: {stopped:,}."
    )
    lab.figure(name, paper.panels(data, [column], **options), caption, data)
    if with_sd:
        print("Standard deviation of a single run's cost:")
    show.table(paper.by_correlation(data, "sd" if with_sd else column), 3)


# %% [markdown]
# ### How we read the claims
#
# Each claim is judged beside its figure, and the verdicts are gathered in section 10. We fixed one
# reading of each vague word before the runs:
#
# | the paper's word | our reading |
# |:--|:--|
# | much more, much fewer | a factor of at least 1.5 in mean observations |
# | slightly better | a factor from 1 to 1.25 |
# | PCS well above 95% | at least 0.975: half the allowed error |
# | PCS of one, or almost one | at least 0.99 |
# | many, often | at least a tenth of the runs |
#
# Two criteria date from after the first runs. Each is marked where it is used.
#
# "Pooled" means averaged over the correlations. A standard error from a few matrices is itself
# uncertain, so the claims use Student's intervals.


# %%
def claim(text, criterion, measured, looks=None, **options):
    """As lab.claim, with each error widened so that its interval is Student's."""
    level = 1 - 0.025 / (looks or len(measured))
    z = stats.norm.ppf(1 - 0.025 / len(measured))
    wide = {n: Estimate(e.value, e.se * stats.t.ppf(level, e.df) / z) for n, e in measured.items()}
    lab.claim(text, criterion, wide, **options)


def cost_ratio(top, bottom, case, task, where=slice(None)):
    return ratio(*(results(label, case, task)["observations"][where] for label in (top, bottom)))


def pooled_ratios(top, bottom, case, where=slice(None)):
    return {task: cost_ratio(top, bottom, case, task, where) for task in TASKS}


def show_estimates(rows):
    """A table of {row: {column: estimate}}, with standard errors in brackets."""
    text = {
        r: {c: f"{e.value:.3f} ({e.se:.3f})" for c, e in row.items()} for r, row in rows.items()
    }
    show.table(pd.DataFrame(text).T)


RULES = [EQUAL, GREEDY, DPW]
CLOSE = (
    "The two rules are close. For Best1 with alternating correlations, GreedyOCBA tends to be the "
    "cheaper. The paper offers two forms of DPW, and may have run the other."
)


def compare_rules(case):
    """Print the paired ratios of cost, and judge what the paper says of them."""
    greedy, dpw = (pooled_ratios(EQUAL, label, case) for label in (GREEDY, DPW))
    between = pooled_ratios(GREEDY, DPW, case)
    show_estimates({"equal / GreedyOCBA": greedy, "equal / DPW": dpw, "GreedyOCBA / DPW": between})
    savings = {f"{task}, GreedyOCBA": e for task, e in greedy.items()}
    savings |= {f"{task}, DPW": e for task, e in dpw.items()}
    if case == "unif":
        text = "unif: DPW is at least as good as GreedyOCBA"
        claim(text, "GreedyOCBA / DPW at least 1, pooled, in each task", between, low=1)
    else:
        text = f"{case}: both adaptive rules beat equal allocation"
        claim(text, "equal / adaptive above 1, pooled, in each task", savings, low=1)
        text = f"{case}: DPW is slightly better than GreedyOCBA on average"
        criterion = "GreedyOCBA / DPW from 1 to 1.25, pooled, in each task"
        remark = CLOSE if case == "ufc" else "In the easy tasks the two rules cost almost the same."
        claim(text, criterion, between, low=1, high=1.25, remark=remark)
    return savings


def pooled_pcs(labels, case, tasks=TASKS):
    return {
        f"{case}, {task}, {label}": share(results(label, case, task)["pcs"])
        for task, label in product(tasks, labels)
    }


# %% [markdown]
# ## 7. The allocation rules and the posterior, compared
#
# ### Unfavourable means
#
# Look for two things. Cost falls as a positive correlation grows, towards the 400 observations of
# the first stage. And the gap between equal allocation and the rest is far wider than that between
# the two adaptive rules.

# %%
if lab.wants("6.1"):
    words = 'Figure 6.1. Cost of the three allocation rules with the unfavourable means "ufc".'
    exhibit("figure-6.1", words, RULES, "ufc")
    claim(
        "ufc: the adaptive rules are much more efficient than equal allocation",
        "equal / adaptive at least 1.5, pooled, in each task",
        compare_rules("ufc"),
        low=1.5,
    )
    claim(
        "ufc: DPW is slightly better than GreedyOCBA in every configuration",
        "GreedyOCBA / DPW from 1 to 1.25 in each of the 24",
        {
            f"{task}, correlation {rho}": cost_ratio(GREEDY, DPW, "ufc", task, place)
            for task, (place, rho) in product(TASKS, enumerate(CORRELATIONS))
        },
        low=1,
        high=1.25,
        remark=CLOSE,
    )
    claim(
        "ufc: the empirical PCS is practically one",
        "at least 0.99, pooled, for each task and rule",
        pooled_pcs(RULES, "ufc"),
        low=0.99,
    )

# %% [markdown]
# The paper calls DPW's advantage not significant because it lies within one standard deviation of
# the results. We take that to be the spread of single runs. It says whether you would notice the
# difference in one run. Whether the *means* differ is another question, which the paired ratios
# above answer more sharply.

# %%
if lab.wants("6.2"):
    words = (
        'Figure 6.2. The two adaptive rules with the means "ufc". Dotted lines lie one standard '
        "deviation of a single run either side of the mean."
    )
    exhibit("figure-6.2", words, [GREEDY, DPW], "ufc", with_sd=True)
    in_sds = {}
    for task, (place, rho) in product(TASKS, enumerate(CORRELATIONS)):
        greedy, dpw = (results(label, "ufc", task) for label in (GREEDY, DPW))
        difference = mean(greedy["observations"][place] - dpw["observations"][place])
        sd = spread(dpw["observations"][place], dpw["squares"][place])
        if sd.value > 0:
            found = difference / sd
            in_sds[f"{task}, correlation {rho}"] = Measured(found.value, found.se, difference.df)
    claim(
        "ufc: the advantage of DPW over GreedyOCBA is not significant",
        "the difference is within one standard deviation of a DPW run, in each of the 24",
        in_sds,
        low=-1,
        high=1,
    )

# %% [markdown]
# ### Is the full posterior worth its trouble?
#
# The marginal posterior sees the same correlated outputs, but does not know that they are
# correlated. So it cannot cash in on them. Look at the right-hand end of each panel.


# %%
def compare_posteriors(case):
    ratios = pooled_ratios(MARGINAL, DPW, case, CORRELATIONS > 0)
    show_estimates({"marginal / full, positive correlations": ratios})
    pooled = "pooled over positive correlations, in each task"
    if case != "unif":  # of which the paper says nothing
        text = f"{case}: the full posterior beats the marginal under positive correlation"
        claim(text, f"marginal / full above 1, {pooled}", ratios, low=1)
        text = f"{case}: the full posterior then needs much smaller samples"
        remark = "Where the first stage of 400 is most of the cost, there is little left to save."
        claim(text, f"marginal / full at least 1.5, {pooled}", ratios, low=1.5, remark=remark)


if lab.wants("6.3"):
    words = 'Figure 6.3. Cost of DPW with the full and with the marginal posterior, means "ufc".'
    exhibit("figure-6.3", words, [MARGINAL, DPW], "ufc")
    compare_posteriors("ufc")

# %% [markdown]
# ### Increasing means
#
# Now only neighbours are hard to tell apart, so Best1 and Best10 are easier. Under a negative
# correlation neighbours always move against each other, which is the worst case for a comparison.

# %%
if lab.wants("6.4"):
    words = 'Figure 6.4. Cost of the three allocation rules with the increasing means "inc".'
    exhibit("figure-6.4", words, RULES, "inc")
    compare_rules("inc")

# %% [markdown]
# Are such small samples enough to get the answer right? The target is a PCS of 0.95.

# %%
if lab.wants("6.5"):
    words = (
        'Figure 6.5. Empirical PCS, the share of exactly right selections, with the means "inc". '
        "The dashed line is the target of 0.95."
    )
    exhibit("figure-6.5", words, RULES, "inc", "pcs", levels={"pcs": 0.95})
    claim(
        "inc: the empirical PCS is well above 0.95",
        "at least 0.975, pooled, for each task and rule",
        pooled_pcs(RULES, "inc"),
        low=0.975,
    )

# %% [markdown]
# ### Random means
#
# Most random mean vectors are easy. A few hold a near tie, and cost grows like one over the squared
# gap. Those few decide the average, so the curves are ragged and even the error bars are rough.
# Note the logarithmic scale. A run that meets the limit counts with what it had spent and with the
# selection that it had then, so the limit flatters the cost of the slowest rule.

# %%
if lab.wants("6.6"):
    words = 'Figure 6.6. Cost of the three allocation rules with the random means "unif".'
    exhibit("figure-6.6", words, RULES, "unif", log=True)
    compare_rules("unif")

# %% [markdown]
# The paper reports that, in Rank10, equal allocation did not finish every run within the limit.
# **We changed this criterion after seeing results.** At first we judged it by an interval for the
# share of runs at the limit. But the paper says only that such runs exist. One run proves that, so
# we now count them. The share, with its error, is in the figure.

# %%
if lab.wants("6.6"):
    data = summary(RULES, ["unif"])
    caption = (
        "Runs stopped by the limit of 120,000 observations, and empirical PCS, with the means "
        f'"unif". Each point: {design("unif")}; bars are 1.96 standard errors.'
    )
    picture = paper.panels(data, ["at_limit", "pcs"], levels={"pcs": 0.95})
    lab.figure("extra-limit", picture, caption, data)
    for column in ("at_limit", "pcs"):
        print(f"Rank10, {paper.AXIS_LABELS[column]}:")
        show.table(paper.by_correlation(data, column).loc["Rank10"], 3)
    slowest = results(EQUAL, "unif", "Rank10")
    few = "Near ties are rare: this takes the paper's 15 mean vectors." if mean_vectors < 15 else ""
    hits = round(slowest["at_limit"].sum() * repetitions)
    lab.claim(
        "unif, Rank10: equal allocation cannot always finish within the limit",
        "the limit stops at least one run (changed after the first runs, from an interval)",
        Estimate(hits),
        low=1,
        unreached="" if hits else few,
    )
    lowest = slowest["pcs"].mean(axis=(1, 2)).argmin()
    claim(
        "unif, Rank10: equal allocation then misses a PCS of 0.95 in some configurations",
        "the lowest PCS of the 8 correlations is below 0.95",
        {f"correlation {CORRELATIONS[lowest]}": share(slowest["pcs"][lowest])},
        looks=len(CORRELATIONS),
        high=0.95,
        unreached=few,
        remark="This hangs on a few near ties. We judge a run at the limit by its selection then.",
    )

# %% [markdown]
# The paper does not plot the marginal posterior for the last two kinds of means. It says that "inc"
# behaves like "ufc", so we hold it to the same criteria. These two figures complete the 144
# configurations.

# %%
if lab.wants("marginal"):
    for case in ("inc", "unif"):
        words = f'Cost of DPW with the full and with the marginal posterior, means "{case}".'
        exhibit(f"extra-marginal-{case}", words, [MARGINAL, DPW], case, log=case == "unif")
        compare_posteriors(case)

# %% [markdown]
# ## 8. Against KN++
#
# KN++ comes from Kim and Nelson, "On the Asymptotic Validity of Fully Sequential Selection
# Procedures for Steady-State Simulation". It samples every survivor once a stage, and can select
# only the best. At stage $r$ it drops a system that trails a rival by more than
#
# $$\max\left(0,\; \frac{h^2 S_{il}^2}{2\delta r} - \frac{\delta}{2}\right), \qquad
# h^2 = (r - 1)\left[\left(\frac{2\alpha}{L - 1}\right)^{-2/(r-1)} - 1\right].$$
#
# $S_{il}^2$ is the sample variance of the pair's differences, so KN++ also gains from common random
# numbers. The paper gives it $\delta = 0.5$, ten times that of BayesRS, and reports that it still
# needs many more observations. The table also has KN++ at $\delta = 0.05$. In "unif" the best can
# lead by less than 0.5, so the exact PCS asks more of KN++ than it aims for.

# %%
show.source(kn.beaten, rslib.KNPlusPlus.run)

# %%
if lab.wants("6.7"):
    data = summary([STRICT, KNPP, DPW], CASES, ["Best1"])
    caption = (
        "Figure 6.7. Cost of selecting the best: BayesRS with DPW, and KN++ with an indifference "
        f"zone of 0.5. Each point: {design('ufc')}, on each of {mean_vectors} mean vectors in "
        '"unif"; bars are 1.96 standard errors.'
    )
    picture = paper.panels(data.drop(STRICT, level="procedure"), panel="case", log=True)
    lab.figure("figure-6.7", picture, caption, data)
    show.table(paper.by_correlation(data, "observations", "case"), 3)
    ratios = {case: cost_ratio(KNPP, DPW, case, "Best1") for case in CASES}
    stopped = {case: share(results(STRICT, case, "Best1")["at_limit"]) for case in CASES}
    rows = {f"{KNPP} / BayesRS": ratios, f"share of {STRICT} at the limit": stopped}
    for label in (KNPP, DPW):
        rows[f"PCS of {label}"] = {c: share(results(label, c, "Best1")["pcs"]) for c in CASES}
    show_estimates(rows)
    claim(
        "KN++ needs many more observations than BayesRS, even with a tenfold delta",
        "KN++ / BayesRS at least 1.5, pooled, for each kind of means",
        ratios,
        low=1.5,
        remark=(
            "Our KN++ costs what its boundary predicts (section 8); the paper's version may "
            "differ in detail. In unif, BayesRS resolves near ties that KN++ may ignore."
        ),
    )
    claim(
        "Both KN++ and BayesRS have a PCS of almost one",
        "exact PCS at least 0.99, pooled, for each kind of means",
        {n: e for case in CASES for n, e in pooled_pcs([KNPP, DPW], case, ["Best1"]).items()},
        low=0.99,
        remark="In unif the best may lead by less than 0.5, and KN++ then promises nothing.",
    )
    worst = max(stopped, key=lambda case: stopped[case].value)
    claim(
        "With delta 0.05, KN++ often cannot finish within the limit",
        "at least a tenth of the runs, pooled, for some kind of means",
        {worst: stopped[worst]},
        looks=len(CASES),
        low=0.1,
        remark="With a gap of 1, the boundary of KN++ predicts a cost far below the limit.",
    )

# %% [markdown]
# We can check the cost of KN++ on the back of an envelope. With a true gap of 1, a rival goes at
# about the stage where the boundary falls to 1, which is $r = h^2 S^2 / (\delta (2 + \delta))$. For
# large $r$, $h^2$ is near $2 \log((L - 1) / 2\alpha)$. Without correlation $S^2$ averages 11. So a
# run should cost roughly $L r$.

# %%
if lab.wants("6.7"):
    rows, h2 = {}, 2 * np.log((L - 1) / (2 * 0.05))
    for label, zone in {KNPP: 0.5, STRICT: 0.05}.items():
        found = mean(results(label, "ufc", "Best1")["observations"][CORRELATIONS == 0])
        rows[label] = {"L r": L * h2 * 11 / (zone * (2 + zone))} | columns_of({"measured": found})
    show.table(pd.DataFrame(rows).T, 3)

# %% [markdown]
# **This is not like for like.** The two procedures use $\delta$ for different ends. KN++ aims to be
# right in a share $1 - \alpha$ of repeated runs whenever the best leads by $\delta$. It pays for
# that worst case on every problem. BayesRS stops when this one data set looks convincing, and a
# small $\delta$ costs it little unless there really is a near tie. In "ufc" the true gap is 1, so
# neither is tested at the edge of its zone. Below we give both the same $\delta$, and move it up to
# the true gap.

# %%
if lab.wants("like-for-like"):
    cases = {}
    for size, zone in product((2, L), (0.05, 0.5, 1.0)):
        normal = rslib.Normal(unfavourable(size, 1, False), cov=covariance(np.full(size, 50), 0.5))
        for label, kind in {DPW: rslib.BayesRS, "KN++": rslib.KNPlusPlus}.items():
            if size == 2 or zone > 0.05:  # KN++ is slow with many systems and a small zone
                rule = kind(delta=zone, alpha=0.05, n0=20)
                cases[size, zone, label] = Case(
                    rule, normal, macroreps, "min", stream=f"like/{size}"
                )
    rows = {
        key: columns_of({"observations": claims.observations(study), "pcs": claims.pcs(study)})
        for key, study in lab.evaluate(cases).items()
    }
    data = pd.DataFrame(rows).T.rename_axis(["systems", "delta", "procedure"])
    caption = (
        "BayesRS and KN++ with the same indifference zone and a target PCS of 0.95. The best leads "
        "all others by 1. The correlation is 0.5 and the variances are 50. The PCS counts only "
        f"the exact best as right. {macroreps:,} macro-replications."
    )
    lab.table("extra-like-for-like", data.assign(macroreps=macroreps), caption, 3)

# %% [markdown]
# Read the PCS column beside the cost. At $\delta = 1$ the two even aim at different things: KN++
# wants the exact best, while BayesRS is content with anything within $\delta$, which is now every
# system. So its exact PCS in those rows is no failure. At $\delta = 0.5$ only the best will do for
# either. If BayesRS falls short of 0.95 there, it has broken no promise, for it made none about
# repeated runs. But its saving is not free.
#
# ## 9. Against PLUCK
#
# PLUCK comes from Qu, Ryzhov and Fu, "Ranking and Selection with Unknown Correlation Structures".
# **We have not seen that paper.** Our equations follow a third party's code, Sait Cakmak's
# [contextual_rs](https://github.com/saitcakmak/contextual_rs) (its "KL" update). What we find here
# is about that version.
#
# Larger is better again. PLUCK believes that $\Sigma$ is inverse Wishart with scale $B$ and $b$
# degrees of freedom, and that $\mu \sim N(\theta, \Sigma / q)$. These are the letters of the code,
# so $B$, $b$, $q$ and $\nu$ have new meanings in this section. (Görder and Kolonko write $\Gamma$
# and $\gamma$ for $B$ and $b$.) After one output $y$ of system $x$, PLUCK projects the posterior
# back onto that family. With the surprise $d = y - \theta_x$, and $u$ for column $x$ of
# $B / B_{xx}$,
#
# $$q' = q + \tfrac1L, \qquad b' = b + \tfrac1L, \qquad g = 1 + \frac{q\,b'}{b' - L + 1},$$
#
# $$\theta' = \theta + \frac{d}{g}\,u, \qquad
# B' = \frac{b'}{b} B + \frac{b'}{b + 1}\left(\frac{q\,d^2}{g} - \frac{B_{xx}}{b}\right) u u^\top.$$
#
# Before we see $y$, the surprise $d$ is Student with $\nu = b - L + 1$ degrees of freedom and
# squared scale $\sigma_d^2 = (q + 1) B_{xx} / (q\nu)$. So each $\theta'_j = \theta_j + s_j T$ is a
# straight line in one standard Student variable $T$, with slope $s_j = \sigma_d u_j / g$. PLUCK
# samples the system with the greatest **value of information**,
# $E \max_j \theta'_j - \max_j \theta_j$. Keep the lines that are highest somewhere, and number them
# by slope. Their maximum has a kink at each point $c_j$ where the slope rises from $s_j$ to
# $s_{j+1}$. With $f_\nu$ for the density of $T$, each kink adds its own term:
#
# $$\sum_j (s_{j+1} - s_j)\, E(T - |c_j|)^+, \qquad
# E(T - c)^+ = \frac{\nu + c^2}{\nu - 1} f_\nu(c) - c\,(1 - F_\nu(c)).$$
#
# To check it, we simulate the next output, update the belief, and average the gain.

# %%
show.source(pluck.update, pluck.log_value)

# %%
if lab.wants("derivations"):
    theta, B, q, b = np.array([0.3, 0, 0.2, -0.1]), covariance([40, 90, 10, 60], -0.5), 1.0, 9.0
    belief, rng, rows = pluck.Wishart(theta, B, q, b), lab.rng("value of information"), {}
    slopes, df = pluck.slopes(belief)
    for system in range(len(theta)):
        formula = np.exp(pluck.log_value(theta, slopes[system], df))
        # The update is linear in the surprise, so a surprise of 1 gives all others.
        after = pluck.update(belief, system, theta[system] + 1)
        d = np.sqrt((q + 1) * B[system, system] / (q * df)) * rng.standard_t(df, (200_000, 1))
        gain = (theta + d * (after.theta - theta)).max(axis=1) - theta.max()
        assert abs(gain.mean() - formula) < 5 * stats.sem(gain)
        rows[system + 1] = {"formula": formula, "Monte Carlo": gain.mean(), "se": stats.sem(gain)}
    show.table(pd.DataFrame(rows).T.rename_axis("system sampled").round(4))

# %% [markdown]
# The paper draws each problem from PLUCK's own prior, with $q = 1$ and $b = L + 1$. It says only
# that $B$ is Wishart with a random scale matrix. We use $L + 1$ degrees of freedom, and a diagonal
# mean whose entries are uniform on [1, 10].
#
# **This is not like for like either**, in both directions:
#
# - PLUCK is told the true prior. BayesRS is told nothing.
# - PLUCK has no stopping rule. An oracle stops it as soon as its choice is within $\delta$ of the
#   best, after at least one observation. BayesRS must convince itself, though here it may do so
#   within its first stage (`early_stop=True`).
# - BayesRS has common random numbers. PLUCK sees independent draws.
# - PLUCK need only come within $\delta$. The PCS of BayesRS is exact, which is stricter on any
#   problem where the best leads by less than $\delta$. The tables give each lead.
#
# A PLUCK run that the oracle has not stopped by its limit has *never arrived*.
#
# The paper also reports a PCS of 1 for BayesRS on almost all problems. We read that as four fifths
# of them. **We added this criterion after the first runs.**

# %%
PRIORS = {"inc": 0.2 * np.arange(L), "ufc": 0.2 * (np.arange(L) == L - 1)}


def from_prior(case, matrix):
    rng = lab.rng(f"prior/{case}/{matrix}")
    B = stats.wishart.rvs(L + 1, np.diag(rng.uniform(1, 10, L)) / (L + 1), random_state=rng)
    Sigma = stats.invwishart.rvs(L + 1, B, random_state=rng)
    return draw(rng, PRIORS[case], Sigma, None), Sigma, B


def duel(case, matrix):
    """BayesRS's study of one problem, and PLUCK's runs one by one, to see when each arrives."""
    mu, Sigma, B = from_prior(case, matrix)
    ours = rslib.BayesRS(delta=0.05, alpha=0.05, early_stop=True)
    theirs = rslib.PLUCK(budget=pluck_limit, means=PRIORS[case], scale=B)
    single = Case(theirs, rslib.Normal(mu, np.sqrt(np.diag(Sigma))), 1, good_enough=0.05)
    cases = {("PLUCK", case, matrix, run): single for run in range(repetitions)}
    cases[DPW, case, matrix] = Case(ours, rslib.Normal(mu, cov=Sigma), repetitions, "max", LIMIT)
    *runs, study = lab.evaluate(cases).values()
    return study, [run.mean_counts for run in runs], [run.limit_hits > 0 for run in runs], mu


def costs_by_limit(studies, spent, lost):
    """A row for each problem. PLUCK's runs also tell us what a lower limit would have given."""
    rows = {}
    for matrix, study in enumerate(studies):
        at_limit = claims.proportion(study.limit_hits / repetitions, repetitions)
        found = {"observations": claims.observations(study), "at_limit": at_limit}
        rows[DPW, LIMIT, matrix + 1] = columns_of(found)
        for limit in sorted({min(step, pluck_limit) for step in (100, 10_000, LIMIT)}):
            cut = np.minimum(spent[matrix], limit)
            stopped = lost[matrix] | (spent[matrix] > limit)
            at_limit = claims.proportion(stopped.mean(), repetitions)
            found = {"observations": Estimate(cut.mean(), stats.sem(cut)), "at_limit": at_limit}
            rows["PLUCK", limit, matrix + 1] = columns_of(found)
    data = pd.DataFrame(rows).T.rename_axis(["procedure", "limit", "matrix"])
    return data.assign(macroreps=repetitions)


def against_pluck(number, case, words):
    duels = [duel(case, matrix) for matrix in range(covariances)]
    studies, taken, lost, mus = map(np.array, zip(*duels, strict=True))
    spent = taken.sum(axis=2)  # [matrix, run]
    data = costs_by_limit(studies, spent, lost)
    caption = (
        f"Figure {number}. Cost of BayesRS, and of PLUCK stopped by an oracle or at "
        f"{pluck_limit:,} observations, on problems drawn from {words}. Each point: "
        f"{repetitions} macro-replications; bars are 1.96 standard errors."
    )
    lab.figure(f"figure-{number}", paper.by_matrix(data), caption, data)

    columns = {
        "BayesRS: observations": [study.mean_observations for study in studies],
        "BayesRS: PCS": [study.pcs for study in studies],
        "PLUCK: observations": spent.mean(axis=1),
        "PLUCK: never arrived": lost.mean(axis=1),
    }
    lead = {"lead of the best": np.diff(np.sort(mus))[:, -1]}
    show.table(pd.DataFrame(lead | columns, pd.RangeIndex(1, covariances + 1, name="matrix")), 3)
    on_best = taken[np.arange(covariances), :, mus.argmax(axis=1)]
    print(f"PLUCK runs that arrived in one step: {np.sum((spent == 1) & ~lost)} of {lost.size}.")
    print(f"PLUCK runs that never arrived: {lost.sum()}.")
    print(f"Of those, runs that never sampled the true best: {np.sum(on_best[lost] == 0)}.")
    judge_duels(f"Figure {number}", *(np.reshape(column, (-1, 1)) for column in columns.values()))


def judge_duels(name, ours, pcs, theirs, never):
    """Each array has a row for each problem."""
    short = "" if pluck_limit == LIMIT else "PLUCK was given less than the paper's 120,000."
    text = f"{name}: PLUCK often never arrives"
    claim(text, "at least a tenth of the runs", {"": share(never)}, low=0.1, unreached=short)
    slow = theirs.ravel() > 1
    claim(
        f"{name}: unless PLUCK is right in one step, it mostly never arrives",
        "over half the runs, on the problems that take it more than one step",
        {"": share(never[slow]) if slow.sum() > 1 else Measured(np.nan)},
        low=0.5,
        unreached=short,
        remark="The share may depend on the law of the scale matrix, which we had to choose.",
    )
    text = f"{name}: BayesRS needs fewer observations than PLUCK on average"
    claim(text, "BayesRS / PLUCK below 1", {"": ratio(ours, theirs)}, high=1, unreached=short)
    text = f"{name}: BayesRS keeps a PCS of 0.95"
    remark = (
        "Errors are likeliest where the best leads by little, and the leads depend on our choice "
        "of the scale matrix. Exact means the same as within delta where the lead exceeds 0.05."
    )
    claim(text, "exact PCS at least 0.95, pooled", {"": share(pcs)}, low=0.95, remark=remark)
    lab.claim(
        f"{name}: BayesRS has a PCS of 1 on almost all problems",
        "no wrong run on at least four fifths of the problems (added after the first runs)",
        claims.proportion(np.mean(pcs == 1), covariances),
        low=0.8,
        unreached="" if repetitions == 20 else "This takes the paper's 20 runs on each problem.",
        remark=remark,
    )


if lab.wants("6.8"):
    against_pluck("6.8", "inc", "the increasing prior mean (0, 0.2, ..., 3.8)")

# %%
if lab.wants("6.9"):
    against_pluck("6.9", "ufc", "the unfavourable prior mean (0, ..., 0, 0.2)")

# %% [markdown]
# PLUCK tends to extremes. Often it stumbles on the best system early, and the oracle stops it. If
# not, it may never get there. The counts above say how many lost runs did not try the best system
# even once. Its mean cost is therefore mostly the limit times the share of lost runs, and says more
# about the limit than about its speed.
#
# ## 10. The claims
#
# A claim is *reproduced* if all of its intervals, which hold jointly at 95%, lie within the range
# of the criterion. It is *not reproduced* if one lies wholly outside, and otherwise *inconclusive*.
# A small run leaves many open: see the [verdicts at the paper's
# scale](../figures/verdicts.md#bayesrs).

# %%
lab.show_claims()

# %% [markdown]
# ## 11. Where we had to read, repair or depart
#
# - **(2.13), (2.17).** All of step $i$ uses the first $n_i$ scenarios. The printed form cannot be
#   computed. Mixing two sample sizes can make a residual variance negative (section 3).
# - **(2.19).** The "scale parameter" is a squared scale. Only then do complete data give the paired
#   $t$ interval.
# - **(3.5).** For targets such as the median, our pairs are sufficient but not necessary. The bound
#   (3.7) still holds.
# - **(5.1).** The degrees of freedom rise only for a system that is alone in having fewest
#   observations. If several tie, sampling one leaves the minimum as it was.
# - **(5.2), (5.3).** $\Gamma_{ij}$ is $s_{ij}^2$ times a factor below 1 (section 5), so no gain is
#   negative. If all weights are 0, shares are equal.
# - **(5.4).** DPW keeps to the doubtful pairs, which the paper offers as an option. The paper does
#   not say which form it ran. Settled pairs get no weight.
# - **Section 6.1.** The batch of 200 includes one observation for each system. The weights share
#   out 180.
# - **Section 6.1.** The marginal posterior is run with DPW only. That is the only form that the
#   paper reports.
# - **Section 6.4.** Correct means exactly right. A run at the limit keeps its selection. If the
#   paper counted such runs as wrong, its PCS is lower than ours.
# - **Section 6.5.** KN++ has $n_0 = 20$, Bonferroni's $\alpha / (L - 1)$, and $\delta = 0.5$ in
#   "unif" too. The paper gives no such details. In "unif" the true gap can be below 0.5.
# - **Section 6.6.** PLUCK follows a third party's code, and the law of $B$ is our choice. The share
#   of lost runs may depend on both.
# - **Section 6.6.** The early stop applies (2.16) from two scenarios on. Up to and including $L$
#   scenarios, $\hat\Sigma$ is singular and the joint posterior is improper. But each pair has its
#   $t$ interval.
# - **Section 6.6.** We skip the first trial with steps of 1. The paper sets it aside as too easy.
#
# ## 12. Your own experiment
#
# This part selects the best `m` of `k` systems, and ranks them if `ordered`. The means follow the
# pattern of Table 1, and the variances rise evenly from 1 to 10.

# %%
if lab.wants("own"):
    normal = rslib.Normal(
        unfavourable(k, m, ordered), cov=covariance(np.linspace(1, 10, k), correlation)
    )
    rivals = {label: replace(own, **settings) for label, settings in SETTINGS.items()}
    if m == 1:
        rivals["KN++"] = rslib.KNPlusPlus(delta=delta, alpha=alpha, n0=max(k, 20))
    cases = {n: Case(p, normal, macroreps, "min", LIMIT, stream="own") for n, p in rivals.items()}
    rows = {}
    for label, study in lab.evaluate(cases).items():
        lab.report(label, study)
        rows[label] = columns_of({"observations": claims.observations(study)})
        rows[label] |= columns_of({"pcs": claims.pcs(study)}) | {"at the limit": study.limit_hits}
    show.table(pd.DataFrame(rows).T, 3)

# %% [markdown]
# ### Things to try
#
# Rank all ten systems. Is there anything left for an adaptive rule to save?
#
# ```
# papermill notebooks/bayesrs.ipynb results/mine.ipynb -p figures own -p m 10 -p ordered true
# ```
#
# Widen the indifference zone to the true gap, and watch the PCS, which is still the exact one.
#
# ```
# papermill notebooks/bayesrs.ipynb results/mine.ipynb -p figures own -p delta 1 -p correlation 0
# ```
#
# Give PLUCK the paper's full limit. Do the lost runs ever arrive?
#
# ```
# papermill notebooks/bayesrs.ipynb results/mine.ipynb -p figures 6.8 -p pluck_limit 120000
# ```
#
# Sweep the correlation, to see what common random numbers save.
#
# ```
# python noxfile.py -s sweep -- notebooks/parameters/bayesrs-sweep.yaml
# ```

# %%
lab.finish()
