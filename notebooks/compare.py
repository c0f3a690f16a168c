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
# You have $k$ simulated systems, or designs, and want the one with the best mean. A *procedure*
# decides which to simulate, and each call of the simulator is one *observation*. Each of the four
# papers in this collection offers a procedure, and tests it against a few rivals on problems of its
# own. Here they meet on the same problems, with one yardstick: the **probability of correct
# selection** (PCS) against the **observations spent**. If you only want the answer, go to the
# decision guide in section 6. Section 8 takes your own means and variances, and your own procedure.

# %% tags=["hide-input"]
import numpy as np
from scipy.special import ndtri

import rslib
from rslib_kit import show
from rslib_kit.headline import Headline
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
from rslib_kit.lab import Lab
from rslib_kit.papers.compare import (
    CONFIDENT,
    INFORMED,
    LAWS,
    POLICIES,
    Bench,
    Heat,
    Problem,
    Skewed,
    advice,
    chances,
    exhibits,
    load_procedure,
    promises,
    slippage,
    spread,
)

# %% tags=["parameters", "hide-input"]
macroreps: Repeats = 1000  # runs behind an estimate; fewer or more in some studies
seed: Whole = 1
figures: Names = []  # which parts to run: 1 to 7, own, guide; all if empty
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
procedure: Text = ""  # one of your own, as module:Class or file.py:Class; none if empty
# Where and how to run.
output: Text = ""  # folder for figures and tables; results/compare if empty
cache: Text = ""  # folder that keeps finished studies; none if empty
scheduler: Text = ""  # address of a Dask scheduler; local threads if empty
workers: Whole = 0  # threads; one for each core if 0

# %% tags=["hide-input"]
lab = Lab("compare", globals(), parts=["1", "2", "3", "4", "5", "6", "7", "own", "guide"])
yours = load_procedure(procedure, budget=budget, n0=n0, delta=delta, alpha=alpha)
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
bench = Bench(lab, macroreps, yours)

# %% [markdown]
# ## What we find
#
# KN, DK3, gCEI and the like are procedures. Section 1 introduces them.

# %% tags=["hide-input", "nbval-ignore-output"]
headline = Headline('The findings appear here once the part "guide" has run.')

# %% [markdown]
# ## 1. Two kinds of procedure
#
# A **confidence procedure** decides for itself when to stop. You give it $\delta$, the smallest
# difference that matters, and an error probability $\alpha$. We call $1 - \alpha$ its *level*, and
# the gap between the best true mean and the next the *lead*. Most aim at
#
# $$
# \text{PCS} \ge 1 - \alpha \quad \text{if lead} \ge \delta.
# \tag{1}
# $$
#
# Its cost, in observations, is random, so each $\alpha$ gives one point: mean cost and PCS. A
# **budget procedure** spends what you give it and promises nothing. Except for Halving, its next
# choice does not depend on the budget, so one study gives a whole curve.
#
# | Idea | Procedures | Explained in |
# |:--|:--|:--|
# | Drop a system that trails another by too much | KN, KN++ | [sphere](sphere.ipynb) |
# | Drop the worst when the means have spread out | DK1, DK2, DK3 | [sphere](sphere.ipynb) |
# | Drop a system whose posterior weight is small | BIZ | [sphere](sphere.ipynb) |
# | Learn correlations too | BayesRS, PLUCK | [bayesrs](bayesrs.ipynb) |
# | Sample where improvement is likely | gCEI, mCEI, AOMAP, TTTS | [gcei](gcei.ipynb) |
# | Sample the hardest comparisons | DSSm, the OCBA family | [dssm](dssm.ipynb) |
# | Screen once, then take one large sample | TwoStage | section 5 |
# | Keep the better half, round after round | Halving | section 5 |
# | Give every system the same share | Equal | |
#
# All begin with the same **first stage**, of `n0` = 20 observations of each system unless we say
# otherwise. Halving needs none, and BayesRS at least $k$ of each.
#
# In tables and figures, KN, BIZ and DK1 are told the true variances. KN-UNK and BIZ-UNK estimate
# them, as you will have to. **KN-UNK is what `rslib.KN` does by default, and what our text means by
# KN.**
#
# A promise may be *proved*, proved only in the limit of long runs (*asymptotic*), or backed by
# experiments (*heuristic*). Those that promise *nothing* are the budget procedures. Every procedure
# also declares whether it allows **common random numbers**, that is, running every system on the
# same random scenarios.

# %%
show.table(promises())

# %% [markdown]
# All of the promises assume normal outputs, and BIZ's proof needs equal variances too. Two promises
# differ from (1). TwoStage promises a choice *within $\delta$* of the best, and BayesRS a high
# *posterior* probability of that. Until section 5 we score every procedure on the exact best, so
# bear that in mind.
#
# ## 2. The problems
#
# We start with ten systems and $\delta = 1$, and larger is better. Under **slippage** every rival
# is exactly $\delta$ behind the best, the hardest case that (1) covers. With **spread** means each
# system is $\delta$ behind the one before, so most can be dismissed early. The standard deviations
# are all 4, or ("noisy best") fall from 6 for the best system to 2 for the last. The budget is
# 1,200 unless the code gives another.

# %%
FALLING = tuple(round(6 - 4 * i / 9, 6) for i in range(10))
BASIC = {
    "slippage": slippage(),
    "slippage, noisy best": slippage(sds=FALLING),
    "spread": spread(budget=400),
    "spread, noisy best": spread(sds=FALLING, budget=500),
}
if lab.wants("1"):
    exhibits.portraits(lab, BASIC)

# %% [markdown]
# To estimate a PCS we repeat a whole selection many times, and call each a **run**. The procedures
# of one **heat** meet the same observations, as in `rslib.compare`, so the difference between two
# of them has a small, paired error. The number in a `Heat` multiplies `macroreps`, the usual count
# of runs: slow procedures and large problems get fewer runs, and wider intervals.
#
# ## 3. What does an observation buy?
#
# In every panel, **up and to the left is better**. Curves are budget procedures, and the grey one
# is equal allocation. Halving has a single point. The other points are confidence procedures,
# joined if we tried several levels; one whose interval lies below its dotted level has missed its
# aim. The PCS axis is a logit scale, cut off at 0.998, which gives room to the high values that
# matter. The table under a figure gives every procedure's PCS, with its standard error, and the
# mean cost, at $\alpha = 0.05$ or at the end of the budget.
#
# ### Means and variances

# %%
if lab.wants("1", "guide"):
    basic = bench.measure(
        BASIC,
        Heat(CONFIDENT + INFORMED, 0.4),
        Heat(("TwoStage", "KN-UNK"), 0.1),
        *(Heat(("KN-UNK", "DK3"), 0.4, alpha=other) for other in (0.2, 0.01)),
        Heat(POLICIES),
        Heat(("Halving", "gCEI"), 0.15),
        Heat(("PLUCK", "gCEI"), 0.05),
    )
if lab.wants("1"):
    words = "Ten independent normal systems with equal variances; KN-UNK and DK3 at three levels."
    exhibits.frontiers(lab, 1, words, basic, ["slippage", "spread"], exhibits.TWO_ROWS)

# %% [markdown]
# * **The price of a proof.** KN-UNK guards against every rival separately, so it overshoots its
#   level and pays for that. DK3 and BIZ-UNK stop sooner, and can fall short. TwoStage pays most.
#   BayesRS stops earliest, and is right least often.
# * **The value of stopping.** At the same *mean* cost, a confidence procedure can lie above every
#   budget curve. It stops early on clear data and goes on when the data are unclear.
# * **Adapting pays soonest when means are spread.** Equal allocation goes on sampling hopeless
#   systems. Under slippage none is hopeless, and the risk is to neglect a best one that began
#   badly.
#
# Most budget procedures lie close together, so we look at their paired differences from gCEI.
# Halving and PLUCK meet it in smaller heats, so theirs need not match the table above.

# %%
if lab.wants("1"):
    exhibits.leads(basic, [*POLICIES, "Halving", "PLUCK"], over="gCEI")

# %% [markdown]
# With spread means, nearly any rule that adapts will do. Slippage tells them apart, and there gCEI,
# TTTS and AOMAP lead, with little between them. PLUCK is built to exploit a prior about related
# systems and here has none, so these problems do not show it at its best.
#
# ### Common random numbers
#
# With correlation $\rho$ and a common variance $\sigma^2$, a difference of two outputs has variance
# $2\sigma^2(1 - \rho)$. So a procedure that works with differences needs about $1 - \rho$ times the
# observations, until the first stage is all that it spends. One that needs independence meets the
# problem as it would in practice, with common random numbers switched off, and gains nothing.

# %%
CORRELATED = {
    "slippage, correlation 0.5": slippage(correlation=0.5),
    "slippage, correlation 0.9": slippage(correlation=0.9),
    "spread, correlation 0.5": spread(correlation=0.5, budget=400),
}
if lab.wants("2", "guide"):
    heats = Heat(("KN-UNK", "KN++", "DK3", "BayesRS"), 0.4), Heat(("gCEI", "TTTS", "Equal"))
    correlated = bench.measure(CORRELATED, *heats)
if lab.wants("2"):
    exhibits.frontiers(lab, 2, "Common random numbers.", correlated)

# %% [markdown]
# Under slippage the grey curve already keeps up with gCEI and TTTS at $\rho = 0.5$. At 0.9 it is
# far ahead: plain equal allocation with common random numbers then beats clever allocation without
# them. With spread means, where adapting pays sooner, 0.5 is not enough.
#
# ### Few systems and many

# %%
SIZES = {
    "k = 2": slippage(2, budget=300),
    "k = 50, slippage": slippage(50, budget=5000),
    "k = 50, spread": spread(50, budget=1500),
}
SHORTLIST = "KN-UNK", "KN++", "DK3", "gCEI", "TTTS", "Equal"
if lab.wants("3", "guide"):
    sizes = bench.measure(SIZES, Heat(SHORTLIST, 0.5))
if lab.wants("3"):
    exhibits.frontiers(lab, 3, "Two and fifty normal systems with equal variances.", sizes)

# %% [markdown]
# With two equally noisy systems there is nothing to allocate: equal shares are best, and only the
# stopping rule matters. With fifty, equal allocation is left far behind. When their means are
# spread, most of the cost is the first stage.
#
# ### Outputs that are not normal
#
# Waiting times and costs are skewed: usually small, now and then huge. Our skewed outputs are
# lognormal, with skewness 6.2 and the same means and variances as before. The goal now matters,
# because the long tail is good news when we maximise and bad news when we minimise. Outputs of 0 or
# 1 are harmless when both are common. So we plot a hard case: the best system fails 2% of the time,
# and the rest 6%.

# %%
NOT_NORMAL = {
    "skewed, maximise": slippage(outputs="skewed"),
    "skewed, minimise": slippage(outputs="skewed", means=(-1.0,) + (0.0,) * 9, goal="min"),
    "0/1, rare failures": chances(0.02, 0.06),
}
if lab.wants("4"):
    not_normal = bench.measure(NOT_NORMAL, Heat(SHORTLIST, 0.3))
    exhibits.frontiers(lab, 4, "Slippage with skewed and with 0/1 outputs.", not_normal)

# %% [markdown]
# A short first stage often misses the rare large values. Then the sample mean and the sample
# variance are wrong *together*, and a procedure is most sure of a system just when it is most
# mistaken. For normal outputs the two are independent, and the proof for KN relies on that. KN
# keeps its first variances to the end. KN++ goes on updating them, and so can recover from
# skewness, though not from rare failures. Figure 6 measures both more precisely.
#
# ### The best three
#
# Fewer procedures can select a subset. (OCBAss and OCBASS are two different ones.) A selection is
# correct if it is the right set, in any order. The budgets are small, so that every rule still
# makes errors.

# %%
SUBSETS = {
    "spread": spread(m=3, budget=400),
    "spread, noisy best": spread(m=3, sds=FALLING, budget=400),
}
if lab.wants("5", "guide"):
    heat = Heat(("DSSm", "OCBAm", "OCBAm+", "OCBAss", "OCBASS", "Equal", "BayesRS"))
    subsets = bench.measure(SUBSETS, heat)
if lab.wants("5"):
    exhibits.frontiers(lab, 5, "The best three of ten independent normal systems.", subsets)
    exhibits.leads(subsets, heat.labels[:-1], over="DSSm")

# %% [markdown]
# The step from equal allocation to any adaptive rule is far larger than the steps between them.
#
# ## 4. Where does "95%" fail?
#
# Now we ask the confidence procedures for 0.95, under slippage, and change one or two things at a
# time. We say that a level is **kept** if the PCS is at least 0.94, and that it **fails** if the
# PCS is lower. The slack of 0.01 lets a finite study confirm a level that is met exactly.

# %%
TRIALS = {
    "normal": slippage(),
    "normal, k = 2": SIZES["k = 2"],
    "normal, k = 50": SIZES["k = 50, slippage"],
    "normal, noisy best": slippage(sds=FALLING),
    "normal, quiet best": slippage(sds=FALLING[::-1]),
    "normal, correlation 0.5": slippage(correlation=0.5),
    "normal, lead of only delta/2": slippage(means=(0.5,) + (0.0,) * 9),
    "skewed, maximise": NOT_NORMAL["skewed, maximise"],
    "skewed, minimise": NOT_NORMAL["skewed, minimise"],
    "skewed, noisy best": slippage(outputs="skewed", sds=FALLING),
    "skewed, noisy best, n0 = 100": slippage(outputs="skewed", sds=FALLING, n0=100),
    "0/1, even chances": chances(0.625, 0.5),
    "0/1, rare failures": NOT_NORMAL["0/1, rare failures"],
    "0/1, rare failures, n0 = 100": chances(0.02, 0.06, n0=100),
}
if lab.wants("6", "guide"):
    trials = bench.measure(TRIALS, Heat(CONFIDENT[:2], 2), Heat(CONFIDENT[2:], 0.6))
if lab.wants("6"):
    exhibits.levels(lab, trials, advice.KEPT)

# %% [markdown]
# An unfilled cell may still fail, if its interval reaches below 0.94. A filled cell has one of four
# causes.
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
# there for a poor reason: a system with no failure in its first stage has no variance, so `rslib`
# puts a cautious value in its place. It then spends over twice what the others do, and with
# `n0 = 100` the safety is gone. KN, KN++ and BayesRS also wait, up to 300 observations, while *no*
# difference between the systems has varied. That guards against still rarer events; here some
# system nearly always fails early.
#
# ## 5. A thousand designs, and a good selection
#
# Among many designs several are usually close to the best. Then (1) is silent, and the PCS asks too
# much. The fairer yardstick is the **probability of a good selection** (PGS): of choosing a design
# within $\delta$ of the best. It is `study.pgs(delta)`. Two procedures suit this setting.
#
# * **TwoStage** screens the first stage, and then takes one large sample of the contenders. Its
#   promise is a PGS of $1 - \alpha$, proved for *any* means.
# * **Halving** splits a budget into $\lceil \log_2 k \rceil$ rounds, and keeps the better half
#   after each. It needs no variances, so it can begin with one observation of each design.
#
# Our thousand means are the quantiles of a standard normal law, and the noise has a standard
# deviation of 2. The budget is only ten observations a design, so gCEI starts with five of each.

# %%
quantiles = ndtri((np.arange(1000) + 0.5) / 1000).round(6)
crowd = Problem(tuple(quantiles.tolist()), sds=(2.0,) * 1000, budget=10_000)
good = (quantiles >= quantiles.max() - crowd.delta).sum()
print(f"The best leads by {crowd.lead():.2f}, and {good} designs are good.")

if lab.wants("7", "guide"):
    on_budget = bench.measure(
        {"crowd": crowd._replace(n0=5)}, Heat(("Halving", "gCEI", "Equal"), 3)
    )
    to_level = bench.measure({"crowd": crowd}, Heat(("KN-UNK", "DK3"), 10), Heat(("TwoStage",), 1))
if lab.wants("7"):
    exhibits.thousand(lab, on_budget, to_level)

# %% [markdown]
# Halving and gCEI leave equal allocation far behind, on half of what the confidence procedures
# spend on their first stage. KN and DK3 sometimes miss the very best, yet choose a good design,
# though nothing proves that they must. TwoStage has the proof, and pays for it. Runs of this size
# are slow, so the intervals are wide: raise `macroreps` to narrow them.
#
# ## 6. A decision guide
#
# 1. **You must defend a confidence level:** `KN`, which is proved for normal outputs when the best
#    leads by $\delta$. For a proof whatever the means, or for a batch queue, pay for `TwoStage`. Do
#    not read the level of `BayesRS` as a PCS.
# 2. **Outputs are dear, independent and near normal, and a rough level will do:** `DK3`. It is
#    cheaper than `KN`, but allow for twice the stated error rate, and do not count on that beyond
#    fifty systems. `DK2` needs equal variances. If you can, stop when confident rather than at a
#    fixed budget.
# 3. **Common random numbers give a correlation of 0.5 or more, among some ten close rivals:** `KN`
#    or `KNPlusPlus`. On a fixed budget, plain `Equal`, whose gain is slight at 0.5 and large at
#    0.9.
# 4. **The budget is fixed, and you want the best:** `GCEI` or `TTTS`; there is little to choose
#    between them. Neither promises a PCS.
# 5. **The budget is fixed, and you want the best few:** `DSSm` or `OCBAss`.
# 6. **Outputs are strongly skewed:** `KNPlusPlus`, which is cheaper than `KN`, and safer after a
#    short first stage. A long one, such as `n0=100`, helps both, but restores no guarantee.
#    Averaging several replications in each call reduces the skewness itself.
# 7. **Outputs are 0 or 1:** `KN` or `KNPlusPlus`, if both values are common. For rare events, trust
#    the level of neither; `KNPlusPlus` falls further short.
# 8. **There are a thousand designs:** aim for a good one. `Halving` or `GCEI` on a small budget;
#    otherwise `DK3` or `KN`.
#
# The advice goes as far as the evidence: noise of two to six times $\delta$, equal correlations, no
# prior knowledge, one problem with over fifty systems, and observations as the only cost. If your
# problem is far from these, measure it in section 8. Then [run the procedure on your
# simulator](your_simulation.ipynb).
#
# ### Checking the advice
#
# Each line of the guide rests on the checks with its number: line 1 on 1a to 1c, and so on. The
# notes below the table go by its first column instead. "Reproduced" means that all the intervals of
# a check, which hold jointly at 95%, meet its criterion. "Inconclusive" means that there were too
# few runs to tell, in the cases marked "open". A dagger marks a check that was set or changed after
# an earlier run. Two procedures are compared in paired runs, unless only one of them can use common
# random numbers.

# %%
if lab.wants("guide"):
    evidence = advice.Evidence(basic, correlated, sizes, subsets, trials, on_budget, to_level)
    headline.state(*advice.check(bench, evidence))

# %% [markdown]
# ## 7. Exercises
#
# **1. Halve $\delta$.** The best of ten systems leads by 1, but to be safe you ask KN for
# $\delta = 0.5$. Does the cost double, or go up fourfold?
#
# <details><summary>Answer</summary>
#
# The most that KN can take grows as $1/\delta^2$. But it drops a system once the sum of its
# differences from a rival crosses a boundary, whose height starts in proportion to $1/\delta$. A
# true lead gets there in a time roughly proportional to $1/(\delta \times \text{lead})$. So the
# cost grows by a factor between two and four, which tends to two as $\delta$ shrinks.
#
# </details>

# %% tags=["hide-cell"]
options = {"macroreps": max(macroreps // 2, 2), "rng": seed, "progress": False}
if lab.wants("guide"):
    cautious = {f"delta = {d}": rslib.KN(delta=d, alpha=0.05, n0=20) for d in (1, 0.5)}
    show.table(rslib.compare(cautious, slippage().truth(), **options).table, digits=3)

# %% [markdown]
# **2. Is the wrong choice a bad one?** Ten means lie 0.25 apart, with a standard deviation of 4.
# Run KN with $\delta = 1$. How often does it select the best, and how often a good system?
#
# <details><summary>Answer</summary>
#
# The lead is below $\delta$, so the PCS is far below 0.95. But the errors are small ones, and the
# PGS at a tolerance of $\delta$ is above the level.
#
# </details>

# %% tags=["hide-cell"]
if lab.wants("guide"):
    close = rslib.Normal(np.arange(10) / 4, sds=4)
    study = rslib.evaluate(rslib.KN(delta=1, alpha=0.05, n0=20), close, **options)
    for tolerance in (0, 0.25, 0.5, 1):
        chance, se = study.pgs(tolerance)
        print(f"Within {tolerance:4}: {chance:.3f} (standard error {se:.3f})")

# %% [markdown]
# **3. Which tail hurts?** With skewed outputs, does DK3 do worse when it maximises or when it
# minimises? Why?
#
# <details><summary>Answer</summary>
#
# When it minimises. Most samples then look better than the truth, and have a small variance. Each
# of nine rivals has the chance to look both good and certain. When it maximises, only the one best
# system can suffer the matching mishap, of looking both poor and certain.
#
# </details>

# %% tags=["hide-cell"]
if lab.wants("guide"):
    for aim, lead in (("max", 1), ("min", -1)):
        skewed = Skewed([lead] + [0] * 9, sds=4)
        study = rslib.evaluate(rslib.DK3(delta=1, alpha=0.05, n0=20), skewed, goal=aim, **options)
        print(f"{aim}: PCS {study.pcs:.3f} (standard error {study.pcs_se:.3f})")

# %% [markdown]
# ## 8. Your own problem, and your own procedure
#
# Put rough means and variances from a pilot study into the parameters, at the top of this page. A
# pilot tends to exaggerate the gaps, so try closer means too. With 0/1 outputs, a best system that
# is listed first wins every tie, which flatters the PCS. If the outputs are normal, the procedures
# that are told the variances take part. So does Static, which samples in fixed shares worked out
# from the true means and variances. It is no upper bound, as it cannot react to the data.

# %%
if lab.wants("own"):
    sds = np.ones(k) if outputs == "zero-one" else np.sqrt(np.broadcast_to(variances, k))
    mine = Problem(tuple(means), tuple(sds.tolist()), budget, delta, goal, outputs, correlation, n0)
    exhibits.own(bench, mine, alpha)

# %% [markdown]
# To enter [a procedure of your own](your_procedure.ipynb), set `procedure` to `module:Class` or
# `file.py:Class`, with any settings in brackets. A file is looked for from the top of the project.
# The class gets those of `budget`, `n0`, `delta` and `alpha` that it takes. It appears as "Yours",
# with its paired difference from every other procedure.
#
# ```sh
# # Your own systems.
# papermill notebooks/compare.ipynb results/mine.ipynb -p figures own \
#     -p means "5, 5.5, 6, 8" -p variances "4, 4, 9, 9" -p goal max -p delta 0.5
#
# # Failure rates. How long must the first stage be?
# papermill notebooks/compare.ipynb results/rare.ipynb -p figures own -p outputs zero-one \
#     -p means "0.06, 0.02, 0.06, 0.1" -p delta 0.04 -p n0 200 -p budget 2000
#
# # Your own procedure.
# papermill notebooks/compare.ipynb results/yours.ipynb -p figures own \
#     -p procedure "notebooks/parameters/overlap.py:Overlap(z=3.0)"
#
# # How much correlation does it take for common random numbers to pay?
# python noxfile.py -s sweep -- notebooks/parameters/compare-sweep.yaml
# ```
#
# That sweep file also shows how to sweep `procedure`.

# %% tags=["hide-input"]
lab.finish()
