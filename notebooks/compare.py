# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Which procedure should I use?
#
# You have $k$ simulated systems and want the best. Each of the four papers in this collection
# offers a procedure, and tests it against a few rivals on problems of its own. Here they all meet
# on the same problems, with one yardstick: the **probability of correct selection** (PCS) against
# the **observations spent**.
#
# Sections 1 and 2 introduce the procedures and the problems. Section 3 measures them, and section 4
# shows where a stated confidence level fails. Section 5 takes your own means and variances. If you
# only want the answer, go to the decision guide in section 7.
#
# The defaults make a quick run. Raise `macroreps` for narrower intervals.

# %%
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

import rslib
from rslib._evaluation.problems import Skewed, ZeroOne
from rslib_kit import claims, show
from rslib_kit.kinds import (
    Correlation,
    Count,
    Names,
    Numbers,
    Positive,
    Positives,
    Probability,
    Repeats,
    Text,
    Whole,
)
from rslib_kit.lab import Case, Lab
from rslib_kit.papers import compare as plots

# %% tags=["parameters"]
macroreps: Repeats = 1000  # runs behind an estimate; more for figure 6, fewer for slow studies
seed: Whole = 1
figures: Names = []  # which parts to run: 1 to 6, own, guide; all if empty
# Your own problem, for the part "own".
means: Numbers = [20.0, 21.0, 21.5, 23.0, 24.0, 26.0]  # one for each system
variances: Positives = [25.0, 16.0, 16.0, 9.0, 9.0, 4.0]  # of one observation; one, or one each
outputs: Text = "normal"  # or "skewed", or "zero-one", where the means fix the variances
goal: Text = "min"  # or "max"
correlation: Correlation = 0.0  # between any two systems, under common random numbers
delta: Positive = 1.0  # the smallest difference worth detecting
alpha: Probability = 0.05  # the error probability that confidence procedures aim at
budget: Count = 600  # observations for the budget procedures
n0: Repeats = 20  # first-stage observations of each system
# Where and how to run.
output: Text = ""  # folder for figures and tables; results/compare if empty
cache: Text = ""  # folder that keeps finished studies; none if empty
scheduler: Text = ""  # address of a Dask scheduler; local threads if empty
workers: Whole = 0  # threads; one for each core if 0

# %%
lab = Lab("compare", globals(), parts=["1", "2", "3", "4", "5", "6", "own", "guide"])

LAWS = {"normal": rslib.Normal, "skewed": Skewed, "zero-one": ZeroOne}
k = len(means)
for name, valid, expected in [
    ("means", k >= 2, "at least two numbers"),
    ("outputs", outputs in LAWS, "one of " + ", ".join(LAWS)),
    ("means", outputs != "zero-one" or all(0 < p < 1 for p in means), "between 0 and 1"),
    ("variances", outputs == "zero-one" or len(variances) in (1, k), f"1 or {k} numbers"),
    ("goal", goal in ("max", "min"), "max or min"),
    ("correlation", correlation * (k - 1) >= -1, f"at least -1/{k - 1} for {k} systems"),
    ("alpha", alpha * k < k - 1, f"below 1 - 1/{k}, which a guess achieves"),
    ("budget", budget >= n0 * k, f"at least n0 x k = {n0 * k}"),
]:
    if not valid:
        raise ValueError(f"{name} must be {expected}, not {globals()[name]!r}")

# %% [markdown]
# ## 1. Two kinds of procedure
#
# A **confidence procedure** decides for itself when to stop. You give it $\delta$, the smallest
# difference that matters, and an error probability $\alpha$. Most aim at
#
# $$\text{PCS} \ge 1 - \alpha \quad \text{whenever the best leads all others by at least } \delta.
# \tag{1}$$
#
# Its cost is random, so each $\alpha$ gives one point: mean cost and PCS. A **budget procedure**
# spends what you give it and promises nothing. Its next choice does not depend on the budget, so
# one study gives a whole curve.
#
# | Idea | Procedures | Explained in |
# |:--|:--|:--|
# | Drop a system that trails another by too much | KN, KN++ | [sphere](sphere.ipynb) |
# | Drop the worst when the means have spread out | DK1, DK2, DK3 | [sphere](sphere.ipynb) |
# | Drop a system whose posterior weight is small | BIZ | [sphere](sphere.ipynb) |
# | Learn correlations too | BayesRS, PLUCK | [bayesrs](bayesrs.ipynb) |
# | Sample where improvement is likely | gCEI, mCEI, AOMAP, TTTS | [gcei](gcei.ipynb) |
# | Sample the hardest comparisons | DSSm, the OCBA family | [dssm](dssm.ipynb) |
#
# All get the same first stage, so that none is favoured by its default. The exception is BayesRS,
# which needs at least $k$ observations of each system. "UNK" marks the forms of KN and BIZ that
# estimate the variances, as you will have to.


# %%
class Problem(NamedTuple):
    means: tuple
    sds: tuple
    budget: int = 1200
    delta: float = 1.0
    goal: str = "max"
    outputs: str = "normal"
    correlation: float = 0.0
    n0: int = 20
    m: int = 1  # how many systems to select

    def truth(self):
        law, sds, rho = LAWS[self.outputs], np.array(self.sds), self.correlation
        if rho == 0:
            return law(self.means, sds)
        return law(self.means, cov=np.outer(sds, sds) * (rho + (1 - rho) * np.eye(len(sds))))


def confidence_procedures(p, alpha):
    aim = {"delta": p.delta, "alpha": alpha}
    bayes = rslib.BayesRS(**aim, n0=max(p.n0, len(p.means)), ranks=range(1, p.m + 1))
    if p.m > 1:
        return {"BayesRS": bayes}
    kinds = {"KN-UNK": rslib.KN, "KN++": rslib.KNPlusPlus, "DK2": rslib.DK2, "DK3": rslib.DK3}
    kinds["BIZ-UNK"] = rslib.BIZ
    return {label: kind(**aim, n0=p.n0) for label, kind in kinds.items()} | {"BayesRS": bayes}


def budget_procedures(p):
    kinds = {"Equal": rslib.Equal, "DSSm": rslib.DSSm, "OCBAm": rslib.OCBAm}
    kinds |= {"OCBAss": rslib.OCBAss, "OCBASS": rslib.OCBASS}
    if p.m > 1:  # with m = 1, OCBAm+ is OCBA
        kinds["OCBAm+"] = rslib.OCBAmPlus
        kinds = {label: partial(kind, m=p.m) for label, kind in kinds.items()}
    else:
        kinds |= {"OCBA": rslib.OCBA, "gCEI": rslib.GCEI, "mCEI": rslib.MCEI}
        kinds |= {"AOMAP": rslib.AOMAP, "TTTS": rslib.TTTS, "PLUCK": rslib.PLUCK}
    return {label: kind(budget=p.budget, n0=p.n0) for label, kind in kinds.items()}


def informed_procedures(p, alpha):
    """These are told the true variances."""
    aim, known = {"delta": p.delta, "alpha": alpha}, [sd**2 for sd in p.sds]
    found = {"KN": rslib.KN(**aim, variances=known), "BIZ": rslib.BIZ(**aim, variances=known)}
    if len(set(known)) == 1:
        found["DK1"] = rslib.DK1(**aim, variance=known[0])
    return found


def oracle(p):
    """Fixed shares that are best in the long run. They need the true means, and a single best."""
    merits = np.array(p.means) * (1 if p.goal == "max" else -1)
    if (merits == merits.max()).sum() > 1:
        return {}
    shares = rslib.rate_optimal(merits, p.sds)
    return {"Static": rslib.Static(shares=shares, budget=p.budget, n0=p.n0)}


# %% [markdown]
# They differ in what stands behind (1), and in whether they allow **common random numbers**, that
# is, running every system on the same random scenarios. Each procedure declares both. All of the
# promises assume normal outputs.

# %%
example = Problem(means=(1, 0), sds=(4, 4))
everyone = confidence_procedures(example, 0.05) | informed_procedures(example, 0.05)
everyone |= budget_procedures(example)
kinds = {}
for label, procedure in everyone.items():
    common = "no" if procedure._needs_independence() else "yes"
    kinds.setdefault((procedure._promise().kind, common), []).append(label)
declared = pd.Series({kind: ", ".join(labels) for kind, labels in kinds.items()}, name="procedures")
show.table(declared.rename_axis(["promise", "common random numbers"]).sort_index())

# %% [markdown]
# BayesRS promises something other than (1): a high *posterior* probability that its choice is
# *within $\delta$* of the best. We score every procedure on the exact best, so bear that in mind.
#
# ## 2. The problems
#
# We start with ten systems and $\delta = 1$. Under **slippage** every rival is exactly $\delta$
# behind the best, the hardest case that (1) covers. With **spread** means each system is $\delta$
# behind the one before, so most can be dismissed early. The standard deviations are all 4, or fall
# from 6 for the best system to 2 for the last.


# %%
def slippage(k=10, **changes):
    return Problem((1.0,) + (0.0,) * (k - 1), (4.0,) * k)._replace(**changes)


def spread(k=10, **changes):
    return slippage(k, means=tuple(1.0 - i for i in range(k)), **changes)


FALLING = tuple(round(6 - 4 * i / 9, 6) for i in range(10))
BASIC = {
    "slippage": slippage(),
    "slippage, noisy best": slippage(sds=FALLING),
    "spread": spread(budget=600),
    "spread, noisy best": spread(sds=FALLING, budget=800),
}

if lab.wants("1"):
    truths = {
        (name, i + 1): pair
        for name, p in BASIC.items()
        for i, pair in enumerate(zip(p.means, p.sds, strict=True))
    }
    data = pd.DataFrame(truths, index=["mean", "sd"]).T.rename_axis(["problem", "system"])
    caption = (
        "The four basic problems: true means, with one standard deviation of an observation "
        "either side. System 1 is the best."
    )
    lab.figure("extra-problems", plots.portraits(BASIC), caption, data)

# %% [markdown]
# One function runs every study. A procedure that needs independent outputs meets a correlated
# problem as it would in practice: with common random numbers switched off, on the same means and
# variances. PLUCK and large problems are slow, so they get fewer runs and wider intervals.

# %%
ALPHAS = (0.2, 0.05, 0.01)
finished = {}  # several parts share studies


def measure(problems, alphas=ALPHAS, *, budgets=True, informed=False, runs=macroreps):
    """Studies by (problem, procedure, alpha). A budget procedure has alpha None."""
    keys, cases = {}, {}
    for name, p in problems.items():
        entrants = {a: confidence_procedures(p, a) for a in alphas}
        entrants[None] = budget_procedures(p) if budgets else {}
        if informed:
            entrants |= {a: entrants[a] | informed_procedures(p, a) for a in alphas}
            entrants[None] |= oracle(p)
        for a, procedures in entrants.items():
            for label, procedure in procedures.items():
                met = p._replace(correlation=0.0) if procedure._needs_independence() else p
                slow = max(len(p.means) / 10, 1) * (5 if label == "PLUCK" else 1)
                count = max(round(runs / slow), 2)
                limit = None if a is None else 100 * p.budget + len(p.means) ** 2
                key = keys[name, label, a] = (met, label, a, count)
                if key not in finished:
                    cases[key] = Case(procedure, met.truth(), count, p.goal, limit)
    finished.update(lab.evaluate(cases))
    return {row: finished[key] for row, key in keys.items()}


def exhibit(name, words, problems, alphas=ALPHAS, informed=False, rows=plots.ROWS):
    studies = measure(problems, alphas, informed=informed)
    data = plots.tidy(studies)
    hollow = [
        (problem, label)
        for problem, p in problems.items()
        for label, procedure in everyone.items()
        if p.correlation and procedure._needs_independence()
    ]
    hollow += [(problem, "Static") for problem, p in problems.items() if p.correlation]
    levels = ", ".join(f"{1 - a:g}" for a in alphas)
    caption = f"{words} Confidence procedures aim at {levels} (dotted). {plots.runs(data)}"
    lab.figure(name, plots.frontiers(data, alphas, hollow, rows), caption, data)
    show.table(plots.digest(studies, alphas[len(alphas) // 2]))
    return studies


# %% [markdown]
# ## 3. What does an observation buy?
#
# In every panel, **up and to the left is better**. The grey curve is equal allocation, the same
# all down a column, so use it to compare rows. A confidence procedure has three points, one for
# each dotted level; a point below its own line has missed its aim. The PCS axis is a logit scale,
# cut off at 0.998, which gives room to the high values that matter. The table under a figure gives
# PCS and mean cost at $\alpha = 0.05$, or at the end of the budget.
#
# ### Means and variances

# %%
if lab.wants("1"):
    words = "Figure 1. PCS against observations for ten independent normal systems."
    exhibit("figure-1", words, BASIC, informed=True)

# %% [markdown]
# Three things to look for.
#
# * **The price of a proof.** KN-UNK guards against every rival separately, so it overshoots its
#   level and pays for that. DK3 and BIZ-UNK stop sooner, and can fall short. The bottom row shows
#   what knowing the variances would be worth.
# * **The value of stopping.** At the same *mean* cost, a confidence procedure can lie above every
#   budget curve. It stops early on clear data and goes on when the data are unclear, which a fixed
#   budget cannot do.
# * **Adapting pays most when means are spread.** Equal allocation goes on sampling hopeless
#   systems. Under slippage none is hopeless, and the risk is to neglect a best system that began
#   badly. Static is an oracle that knows the means; it is no upper bound, as it cannot react to
#   the data.
#
# BayesRS misses its dotted lines under slippage, yet lies near the other confidence procedures: it
# stops earlier on much the same trade-off. PLUCK levels off. It is built to exploit a prior about
# related systems and here has none, so these problems do not show it at its best.
#
# ### Common random numbers
#
# With correlation $\rho$ and a common variance $\sigma^2$, a difference of two outputs has variance
# $2\sigma^2(1 - \rho)$. So a procedure that works with differences needs about $1 - \rho$ times the
# observations, until the first stage is all that it spends. The others gain nothing.

# %%
CORRELATED = {f"correlation {rho:g}": slippage(correlation=rho) for rho in (0.0, 0.5, 0.9)}

if lab.wants("2"):
    words = (
        "Figure 2. Slippage with common random numbers. Procedures with hollow markers need "
        "independence, and run on the independent version of the problem."
    )
    exhibit("figure-2", words, CORRELATED)

# %% [markdown]
# Watch the grey curve climb past the hollow markers. Once the correlation is strong, plain equal
# allocation with common random numbers beats clever allocation without them.
#
# ### Few systems and many

# %%
SIZES = {
    "k = 2": slippage(2, budget=300),
    "k = 50, slippage": slippage(50, budget=5000),
    "k = 50, spread": spread(50, budget=1500),
}

if lab.wants("3"):
    exhibit("figure-3", "Figure 3. Two and fifty normal systems with equal variances.", SIZES)

# %% [markdown]
# With two equally noisy systems there is nothing to allocate: equal shares are best, and only the
# stopping rule matters. With fifty, equal allocation is left far behind. When the means are
# spread, most of the cost is the first stage, which hurts BayesRS: it takes $k^2$ observations.
#
# ### Outputs that are not normal
#
# Waiting times and costs are skewed: usually small, now and then huge. Our skewed outputs are
# lognormal, with skewness 6.2 and the same means and variances as before. The goal now matters,
# because the long tail is good news when we maximise and bad news when we minimise. Outputs of 0 or
# 1 are harmless when both are common. So we plot a hard case: the best system fails 2% of the time,
# and the rest 6%. Sample means can now tie, and a tie goes to the system listed first. We list the
# best in the middle, so that ties do not flatter the procedures.


# %%
def chances(best, rest):
    means, gap = (rest,) * 5 + (best,) + (rest,) * 4, round(abs(best - rest), 10)
    return slippage(
        means=means, delta=gap, goal="max" if best > rest else "min", outputs="zero-one"
    )


NOT_NORMAL = {
    "skewed, maximise": slippage(outputs="skewed"),
    "skewed, minimise": slippage(outputs="skewed", means=(-1.0,) + (0.0,) * 9, goal="min"),
    "0/1, rare failures": chances(0.02, 0.06),
}

if lab.wants("4"):
    exhibit("figure-4", "Figure 4. Slippage with skewed and with 0/1 outputs.", NOT_NORMAL)

# %% [markdown]
# A short first stage often misses the rare large values. Then the sample mean and the sample
# variance are wrong *together*, and a procedure is most sure of a system just when it is most
# mistaken. For normal outputs the two are independent, and the proof for KN relies on that.
#
# ### The best three
#
# To select a subset there are fewer candidates. A selection is correct if it is the right set, in
# any order.

# %%
SUBSETS = {"spread": spread(m=3), "spread, noisy best": spread(m=3, sds=FALLING)}

if lab.wants("5"):
    words = "Figure 5. Selecting the best three of ten independent normal systems."
    exhibit("figure-5", words, SUBSETS, rows=plots.SUBSET_ROWS)

# %% [markdown]
# ## 4. Where does "95%" fail?
#
# Now we ask every confidence procedure for 0.95, under slippage, and change one or two things at a
# time. We say that a level is **kept** if the PCS is at least 0.94, and that it **fails** if the
# PCS is lower. The point of slack lets a finite study confirm a level that is met exactly.

# %%
KEPT = 0.94
NORMAL_TRIALS = {
    "normal": slippage(),
    "normal, k = 2": SIZES["k = 2"],
    "normal, k = 50": SIZES["k = 50, slippage"],
    "normal, noisy best": slippage(sds=FALLING),
    "normal, quiet best": slippage(sds=FALLING[::-1]),
    "normal, correlation 0.5": slippage(correlation=0.5),
}
TRIALS = NORMAL_TRIALS | {
    "normal, lead of only delta/2": slippage(means=(0.5,) + (0.0,) * 9),
    "skewed, maximise": NOT_NORMAL["skewed, maximise"],
    "skewed, minimise": NOT_NORMAL["skewed, minimise"],
    "skewed, noisy best": slippage(outputs="skewed", sds=FALLING),
    "skewed, noisy best, n0 = 100": slippage(outputs="skewed", sds=FALLING, n0=100),
    "0/1, even chances": chances(0.625, 0.5),
    "0/1, rare failures": chances(0.02, 0.06),
    "0/1, rare failures, n0 = 100": chances(0.02, 0.06)._replace(n0=100),
}

if lab.wants("6", "guide"):
    trials = measure(TRIALS, (0.05,), budgets=False, runs=3 * macroreps)
if lab.wants("6"):
    data = plots.tidy(trials)
    caption = (
        f"Figure 6. PCS under slippage when 0.95 is asked for. A cell is filled if its whole "
        f"interval is below {KEPT}. With correlation, DK2, DK3 and BIZ-UNK run on the independent "
        f"version. BayesRS does not promise this level. {plots.runs(data)}"
    )
    lab.figure("figure-6", plots.levels(data, 0.95, KEPT), caption, data)
    show.table(
        plots.digest(trials, 0.05).T.rename_axis("PCS (observations)").rename_axis(columns=None)
    )

# %% [markdown]
# A filled cell has one of four causes.
#
# 1. **Nothing was promised.** When the lead is below $\delta$, (1) is silent. Losing less than
#    $\delta$ is, by your own choice, no real loss.
# 2. **Something else was promised.** Under slippage every rival is exactly $\delta$ behind, so no
#    choice of BayesRS is more than $\delta$ wrong. But move the rivals back a hair, and the PCS
#    stays as it is while every error becomes a real one. A posterior probability is not a rate of
#    success at fixed means.
# 3. **The level was only an aim.** DK3 and BIZ-UNK treat estimated variances as true ones.
# 4. **An assumption is false.** DK2 assumes equal variances, and all assume normal outputs.
#
# A longer first stage helps with skewness. It need not help with rare events. KN-UNK can look safe
# there for a poor reason: a first stage with no failures at all has no variance, so `rslib` puts a
# cautious value in its place. See what that costs, and what happens with `n0 = 100`.
#
# ## 5. Your own problem
#
# Put rough means and variances from a pilot study into the parameters. A pilot tends to exaggerate
# the gaps, so try closer means too. The procedures that are told the variances take part if the
# outputs are normal. With 0/1 outputs, listing the best system first lets it win every tie.

# %%
if lab.wants("own"):
    sds = np.ones(k) if outputs == "zero-one" else np.sqrt(np.broadcast_to(variances, k))
    mine = Problem(tuple(means), tuple(sds.tolist()), budget, delta, goal, outputs, correlation, n0)
    words = f"Your problem: {k} systems, {outputs} outputs, correlation {correlation:g}."
    if correlation:
        words += " Hollow markers: run on the independent version."
    studies = exhibit("extra-own", words, {"your problem": mine}, (alpha,), outputs == "normal")
    for (_, label, _), study in studies.items():
        lab.report(label, study)
        if study.limit_hits:
            print(f"{label}: {study.limit_hits:,} runs were cut off at about 100 times the budget.")
    first, second = np.sort(np.array(means) * (-1 if goal == "max" else 1))[:2]
    if second - first < delta * (1 - 1e-9):
        print("The best leads by less than delta, so no procedure promises a PCS of 1 - alpha.")

# %% [markdown]
# ### Things to try
#
# ```sh
# # Your own systems.
# papermill notebooks/compare.ipynb results/mine.ipynb -p figures own \
#     -p means "5, 5.5, 6, 8" -p variances "4, 4, 9, 9" -p goal max -p delta 0.5
#
# # Failure rates. How long must the first stage be?
# papermill notebooks/compare.ipynb results/rare.ipynb -p figures own -p outputs zero-one \
#     -p means "0.02, 0.06, 0.06, 0.1" -p delta 0.04 -p n0 200 -p budget 2000
#
# # How much correlation does it take for common random numbers to pay?
# python noxfile.py -s sweep -- notebooks/parameters/compare-sweep.yaml
# ```
#
# ## 6. Checking the advice
#
# Each line of the guide below rests on checks with the same number. These claims are ours, not the
# papers'. We drew them up after a small pilot with other random numbers, and test them here on the
# studies above. "Reproduced" means that all the intervals of a check, which hold jointly at 95%,
# meet its criterion. "Inconclusive" means that this run is too small to tell.

# %%
if lab.wants("guide"):
    curves = measure(BASIC | CORRELATED | SIZES, (0.05,))
    subsets = measure(SUBSETS, ())

    def level(problem, label):
        return claims.pcs(trials[problem, label, 0.05])

    def cost(problem, label):
        return claims.observations(curves[problem, label, 0.05])

    def final(problem, label, studies=curves):
        return claims.pcs(studies[problem, label, None])

    def at_cost_of_dk3(label):
        study = curves["slippage", label, None]
        spent = min(round(cost("slippage", "DK3").value), study.curve.index[-1])
        return claims.proportion(study.curve.pcs[spent], study.macroreps)

    confident = list(confidence_procedures(example, 0.05))
    policies = list(budget_procedures(example))
    many = [*BASIC, "k = 50, slippage", "k = 50, spread"]
    slipped = ["slippage", "slippage, noisy best"]

    lab.claim(
        "1a. KN keeps its level on normal outputs",
        "PCS of KN-UNK at least 0.94 on the six normal problems of figure 6 that (1) covers",
        {p: level(p, "KN-UNK") for p in NORMAL_TRIALS},
        low=KEPT,
    )
    lab.claim(
        "1b. BayesRS does not deliver its level as a PCS",
        "PCS below 0.94 under normal slippage, k = 10",
        {p: level(p, "BayesRS") for p in ("normal", "normal, noisy best", "normal, quiet best")},
        high=KEPT,
    )
    lab.claim(
        "2a. DK3 is cheaper than KN",
        "Cost at most 0.8 of KN-UNK's, on the normal problems with k = 10 and 50",
        {p: cost(p, "DK3") / cost(p, "KN-UNK") for p in many},
        high=0.8,
    )
    lab.claim(
        "2b. DK3 at most doubles the error rate",
        "PCS at least 0.90 on the problems of check 1a",
        {p: level(p, "DK3") for p in NORMAL_TRIALS},
        low=0.9,
        remark="The margin is thin with many systems. Do not count on it beyond k = 50.",
    )
    lab.claim(
        "2c. DK2 fails when the best system is the noisiest",
        "PCS below 0.94",
        level("normal, noisy best", "DK2"),
        high=KEPT,
    )
    lab.claim(
        "2d. Stopping when confident beats a fixed budget",
        "Under slippage, PCS of DK3 above that of each budget procedure at DK3's mean cost",
        {label: level("normal", "DK3") - at_cost_of_dk3(label) for label in policies},
        low=0,
    )
    lab.claim(
        "3a. With correlation, KN and KN++ undercut DK3",
        "Cost below that of DK3 on independent outputs, at correlations 0.5 and 0.9",
        {
            f"{label}, {p}": cost(p, label) / cost(p, "DK3")
            for p in ("correlation 0.5", "correlation 0.9")
            for label in ("KN-UNK", "KN++")
        },
        high=1,
    )
    lab.claim(
        "3b. KN++ keeps its level with correlation",
        "PCS at least 0.94 at correlation 0.5",
        level("normal, correlation 0.5", "KN++"),
        low=KEPT,
    )
    lab.claim(
        "3c. With strong correlation, equal allocation is the best use of a budget",
        "At correlation 0.9, final PCS above that of each other budget procedure",
        {
            label: final("correlation 0.9", "Equal") - final("correlation 0.9", label)
            for label in policies
            if label != "Equal"
        },
        low=0,
    )
    lab.claim(
        "4a. gCEI, AOMAP and TTTS beat equal allocation",
        "Final PCS higher, on the normal problems with k = 10 and 50",
        {
            f"{label}, {p}": final(p, label) - final(p, "Equal")
            for p in many
            for label in ("gCEI", "AOMAP", "TTTS")
        },
        low=0,
    )
    lab.claim(
        "4b. With many close rivals, gCEI beats the OCBA family, DSSm and PLUCK",
        "Final PCS higher, on both slippage problems of figure 1",
        {
            f"{label}, {p}": final(p, "gCEI") - final(p, label)
            for p in slipped
            for label in ("OCBA", "OCBAm", "OCBAss", "OCBASS", "DSSm", "PLUCK")
        },
        low=0,
    )
    lab.claim(
        "5. For a subset, DSSm and OCBAss beat equal allocation",
        "Final PCS higher, on both problems of figure 5",
        {
            f"{label}, {p}": final(p, label, subsets) - final(p, "Equal", subsets)
            for p in SUBSETS
            for label in ("DSSm", "OCBAss")
        },
        low=0,
    )
    lab.claim(
        "6a. No level survives skewness with a short first stage",
        "PCS of every procedure below 0.94 on skewed outputs with a noisy best",
        {label: level("skewed, noisy best", label) for label in confident},
        high=KEPT,
    )
    lab.claim(
        "6b. A longer first stage helps with skewness",
        "On that problem, PCS of every procedure higher with n0 = 100 than with 20",
        {
            label: level("skewed, noisy best, n0 = 100", label) - level("skewed, noisy best", label)
            for label in confident
        },
        low=0,
    )
    lab.claim(
        "7a. 0/1 outputs with even chances do KN no harm",
        "PCS of KN-UNK and KN++ at least 0.94",
        {label: level("0/1, even chances", label) for label in ("KN-UNK", "KN++")},
        low=KEPT,
    )
    lab.claim(
        "7b. Rare events break the level even after a long first stage",
        "PCS of KN-UNK, KN++, DK3 and BIZ-UNK below 0.94 with n0 = 100",
        {
            label: level("0/1, rare failures, n0 = 100", label)
            for label in ("KN-UNK", "KN++", "DK3", "BIZ-UNK")
        },
        high=KEPT,
    )
    lab.show_claims()

# %% [markdown]
# ## 7. A decision guide
#
# 1. **You must defend a confidence level:** `KN`. It is proved for normal outputs. Do not read
#    the level of `BayesRS` as a PCS.
# 2. **Runs are dear and independent, and a rough level will do:** `DK3`. It is cheaper than `KN`,
#    but allow for twice the stated error rate. `DK2` needs equal variances. If you can, stop when
#    confident rather than at a fixed budget.
# 3. **Common random numbers give a correlation of 0.5 or more:** `KN` or `KNPlusPlus`. On a fixed
#    budget, with a correlation near 0.9, plain `Equal`.
# 4. **The budget is fixed, and you want the best:** `GCEI`. `AOMAP` and `TTTS` also beat equal
#    allocation. None promises a PCS.
# 5. **The budget is fixed, and you want the best few:** `DSSm` or `OCBAss`.
# 6. **Outputs are strongly skewed:** take a long first stage, such as `n0=100`. That helps, but
#    restores no guarantee.
# 7. **Outputs are 0 or 1:** `KN` or `KNPlusPlus`, if both values are common. For rare events, do
#    not trust the stated level.
#
# The advice goes as far as the evidence: up to fifty systems, noise of about four times $\delta$,
# equal correlations, no prior knowledge, and observations as the only cost. If your problem is far
# from these, measure it in section 5. Then [run the procedure on your
# simulator](your_simulation.ipynb).

# %%
lab.finish()
