# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Choose the best design with your own simulator
#
# A walk-in clinic can have two to four nurses and two to four doctors. Staff cost wages, and too
# few staff cost the patients' time. Which of the nine plans is cheapest on average? A simulator
# gives the cost of one random morning. How many mornings must we simulate? Methods that answer this
# go by the name of *ranking and selection*.
#
# **What we find**, with the parameters as they stand:
#
# - Three nurses and three doctors are cheapest. `rslib.select` settles that in about 600 mornings,
#   and brute force agrees (sections 1 and 4).
# - Thirty mornings of each plan already rule out most of the nine (section 5).
# - Letting every plan meet the same mornings cuts the number needed about fourfold (sections 7 and
#   8).
# - Many cores, a crash or a batch queue need not change a single output (sections 9 to 11).
#
# Names from `rslib_kit`, such as `lab`, `page` and `show`, only serve this page. In your own code,
# leave out `executor=lab.executor` and `if lab.wants(...)`.

# %% tags=["hide-input"]
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from IPython.display import display

import rslib
from rslib_kit import clinic, show
from rslib_kit.kinds import Count, Names, Positive, Probability, Repeats, Text, Whole
from rslib_kit.lab import Lab
from rslib_kit.papers import your_simulation as page

# %% tags=["parameters"]
delta: Positive = 20  # the smallest difference in cost that matters, in pounds
alpha: Probability = 0.05  # the chance of a wrong choice that we accept
n0: Repeats = 30  # first-stage mornings of each plan
budget: Count = 900  # mornings in all, for the procedures that spend a budget
mornings: Repeats = 400  # mornings of each plan in the brute-force run
repeats: Repeats = 20  # whole selections behind each estimate on replayed mornings
macroreps: Repeats = 4000  # whole selections behind each estimate on the normal model
seed: Whole = 1
figures: Names = []  # which parts to run after the first call; all if empty
output: Text = ""  # folder for figures and tables; results/your_simulation if empty
cache: Text = ""  # folder that keeps finished studies of the normal model; none if empty
scheduler: Text = ""  # address of a Dask scheduler; this machine if empty
workers: Whole = 0  # processes and threads; 2 processes, and a thread for each core, if 0

# %% tags=["hide-input"]
lab = Lab("your_simulation", globals(), page.PARTS)
page.check_parameters(n0, budget, mornings)

# %% [markdown]
# ## 1. The first call
#
# `select` needs a simulator, the *designs* (our plans), a *procedure* and a goal. The simulator is
# a function `simulate(design, rng)` that takes a NumPy random generator and returns one number. The
# procedure decides as it goes which design to simulate next, and when to stop. Ours is KN, after
# Kim and Nelson.

# %%
plans = [clinic.Staff(nurses, doctors) for nurses in (2, 3, 4) for doctors in (2, 3, 4)]
kn = rslib.KN(delta=delta, alpha=alpha, n0=n0)
settings = {"goal": "min", "rng": seed, "progress": False}  # or else a long run shows its progress

result = rslib.select(clinic.cost, plans, kn, executor=lab.executor, **settings)
result

# %% [markdown]
# `result.best` is the choice, and `result.table` is a data frame. An *observation*, or
# *replication*, is one call of the simulator. KN takes `n0` of every design, the *first stage*, and
# then one more of each survivor at a time. It drops a design that trails another by more than noise
# can explain. So a dear but erratic plan can outlast a close but steady one. "Eliminated at" counts
# the observations of all designs until then.

# %%
page.first_run(lab, result.plot(), result.table)

# %% [markdown]
# **Only first place is vouched for.** The other ranks go by sample means, some from few mornings.
#
# ## 2. The model
#
# Patients arrive at random for four hours. Each queues for a nurse and then for a doctor. This is
# an ordinary [SimPy](https://simpy.readthedocs.io) model with made-up numbers.

# %%
show.source(clinic)

# %% [markdown]
# Two habits make a simulator fit for selection. **Take all randomness from `rng`**, so that a
# replication gives the same number in any order and on any worker. And **start afresh in each
# call**, warm-up included, since replications must be independent. [The
# manual](../docs/simulators.md) shows how to wrap models that take an integer seed or use global
# streams.
#
# A design can be any object. With a mapping from names to designs, the results give the names.
#
# ## 3. What is promised, and what is still open
#
# Every result says what stands behind it, in words and as `result.promise`.
#
# | Promise | Procedures | If outputs are normal |
# |---|---|---|
# | proved | `TwoStage` | The choice is within `delta` of the best, with probability 1 − `alpha`. |
# | proved | `KN` | If the best leads by `delta`, it is chosen with probability 1 − `alpha`. |
# | asymptotic | `KNPlusPlus` | As for KN, but proved only in the limit of long runs. |
# | heuristic | `DK1`, `DK2`, `DK3`, `BIZ` | As for KN, but unproved, and can fall short. |
# | Bayesian | `BayesRS` | The choice is within `delta`, with *posterior* probability 1 − `alpha`. |
# | nothing | `GCEI`, `DSSm` and others with a `budget` | It is the best guess. |
#
# `max_observations` caps the cost of any procedure, and a run that it cuts short promises nothing.
# But any run can say afterwards which designs it has not ruled out. Here gCEI spends a fixed
# budget, on the plans where it expects to learn most.

# %%
if lab.wants("budget"):
    gcei = rslib.GCEI(budget=budget, n0=n0)
    guess = rslib.select(clinic.cost, plans, gcei, executor=lab.executor, **settings)
    print(f"gCEI's guess: {guess.best}. Not ruled out:", *guess.contenders(), sep="\n  ")
    show.table(guess.table[["count", "mean"]].join(guess.intervals()).round().rename(index=str))

# %% [markdown]
# The procedure chose where to look, and we chose the lowest mean, so "mean ± 2 standard errors"
# would flatter the winner (exercise 1). These intervals are wider. For normal outputs they hold for
# all plans at once with probability 0.95, whatever the rule that sampled and stopped. They rule out
# few plans here, partly because gCEI cannot compare plans on the same mornings (section 7).
#
# ## 4. Was it right?
#
# Our model is fast enough to check by brute force. `Equal` gives every plan the same mornings, and
# a new seed makes them independent of the first call's.

# %%
if lab.wants("check", "screen", "delta", "crn", "own", "batch", "exercises"):
    equal = rslib.Equal(budget=mornings * len(plans), batch=mornings * len(plans))
    fresh = settings | {"rng": seed + 1}
    brute = rslib.select(clinic.cost, plans, equal, executor=lab.executor, **fresh)
    costs = brute.observations.pivot(index="replication", columns="design", values="value")[plans]
    replay = page.Replay(lab, costs)

if lab.wants("check"):
    page.brute_force(lab, costs, delta)
    print(f"KN chose {result.best}, from {result.total_observations:,} mornings.")
    print(f"Brute force chose {brute.best}, from {brute.total_observations:,}.")

# %% [markdown]
# The histogram should worry us. Most mornings are calm and a few are dreadful, which is far from
# the normal law that the promises assume. So in sections 6 and 8 we repeat whole selections, with a
# stand-in simulator that *replays* a stored morning at random. It keeps the skewness and the
# correlations, and its true means are those of the brute-force run. The share of selections that
# find the cheapest plan estimates the *probability of correct selection* (PCS).
#
# ## 5. What do the runs that I already have show?
#
# `rslib.screen` reads a table with a column for each design, or a long one with a row for each
# output. The counts must have been fixed in advance, as in this pilot study of `n0` mornings.

# %%
if lab.wants("screen"):
    found = rslib.screen(costs.head(n0), goal="min", alpha=alpha, delta=delta)
    display(found)
    page.screening(lab, found.plot(), found.table)

# %% [markdown]
# Each bar, from `low` to `high`, is an interval for a plan's mean cost minus that of its best
# rival. This method always extends a bar as far as zero, so a bar that *stops* at zero means that
# the plan is ruled out. The column `more` gives the mornings that would settle the rest in one
# further stage. It is large, as it is set by the noisiest pair of all nine plans. KN checks after
# each morning, and needs far fewer.
#
# ## 6. Choosing delta, and asking for a shortlist
#
# `delta` is a question for whoever owns the decision: *how much dearer could a plan be before you
# would mind?* Settle it before you look at the results. Precision has a price, for halving `delta`
# makes KN's longest possible run four times as long. The usual run grows less, as below. A smaller
# `alpha` is cheap by comparison.

# %%
if lab.wants("delta"):
    deltas = (delta / 2, delta, 2 * delta, 4 * delta)
    replay.price_of_delta([rslib.KN(delta=d, alpha=alpha, n0=n0) for d in deltas], repeats)

# %% [markdown]
# Cost is seldom the whole story, so a manager may want the best three. Ask for just that: `BayesRS`
# takes any `ranks`, though its promise is weaker than KN's (section 8). With a fixed budget there
# is `rslib.DSSm(budget=..., m=3)`.

# %%
if lab.wants("top"):
    three = rslib.BayesRS(delta=delta, alpha=alpha, ranks=(1, 2, 3), n0=n0)
    shortlist = rslib.select(clinic.cost, plans, three, executor=lab.executor, **settings)
    print(*shortlist.selected, f"from {shortlist.total_observations:,} mornings", sep="\n")

# %% [markdown]
# ## 7. Common random numbers
#
# A busy morning is dear under every plan. If two plans meet the same morning, much of the luck
# cancels from their difference:
#
# $$
# \operatorname{Var}(X-Y)=\operatorname{Var}X+\operatorname{Var}Y-2\operatorname{Cov}(X,Y).
# $$
#
# The mornings needed to tell two plans apart are in proportion to this variance. So `select` gives
# replication $r$ of every design the same `rng`, wherever the procedure allows it.
#
# The same `rng` is not yet the same morning. If arrivals and visits draw from one stream, then with
# one more nurse some visit starts earlier, and takes the number that would have been the next
# arrival. From then on the plans see different patients. The cure is the model's `rng.spawn(3)`: a
# stream for each source of randomness.

# %%
if lab.wants("crn"):
    ways = {  # the simulator, and select's crn=
        "independent": (clinic.cost, False),
        "common, one stream": (lambda staff, rng: clinic.morning(staff, rng, rng, rng), True),
        "common, rng.spawn": (clinic.cost, True),
    }
    page.pairs_of_mornings(lab, ways, list(costs.mean().nsmallest(2).index), mornings // 3, seed)

# %% [markdown]
# Plot two of your own designs like this. If the points do not follow a line, the streams are
# probably out of step.
#
# ## 8. Which procedure?
#
# Three procedures select on replayed mornings. KN also runs without common random numbers.

# %%
if lab.wants("own"):
    level = {"delta": delta, "alpha": alpha, "n0": n0}
    rivals = {"KN": kn, "KN++": rslib.KNPlusPlus(**level), "BayesRS": rslib.BayesRS(**level)}
    replay.compare(rivals, repeats)

# %% [markdown]
# So few repeats measure the cost well, but cannot tell a PCS of 0.9 from one of 0.97. BayesRS is
# cheapest, but its 1 − `alpha` is not a PCS: asked for 0.95 among close rivals in the
# [comparison](compare.ipynb), it is right about 85% of the time.
#
# For outputs near to normal, start with `KN`, whose promise is proved. **For skewed outputs like
# ours, prefer `KNPlusPlus`.** KN fixes its variances after the first stage, which may have missed
# the dreadful mornings, whereas KN++ keeps learning them. On the comparison's skewed problems it is
# cheaper than KN, and after a short first stage it is right more often. Even so its PCS can fall
# below 1 − `alpha`, so average several mornings in each call (exercise 2), or raise `n0`. For a
# fixed budget, rare events or very many designs, see the decision guide there.
#
# ## 9. Many cores
#
# With two plans left, KN asks for only two mornings at a time, and gCEI by default asks for one.
# With `workers=n`, idle workers *run ahead*, on replications that the procedure is likely to ask
# for. A seed belongs to its replication, so the result is the same to the last bit.

# %%
if lab.wants("processes"):
    parallel = rslib.select(clinic.cost, plans, kn, workers=workers or 2, **settings)
    print("The same outputs:", parallel.observations.equals(result.observations))

# %% [markdown]
# `select` starts and ends the processes itself, and they can run a lambda or a function from a
# notebook. For a Dask cluster, add `executor=client.get_executor()`. Expect a gain when a
# replication takes well over a few milliseconds, which ours does not.
#
# ## 10. Surviving a crash
#
# With `log=`, each output goes to a file as it arrives. After an exception, Ctrl-C or a killed
# process, make the same call again. Here the simulator loses its licence half-way through.

# %%
if lab.wants("resume"):
    with tempfile.TemporaryDirectory() as folder:  # yours should be somewhere that lasts
        log = Path(folder, "clinic.jsonl")
        fragile = page.licensed(clinic.cost, calls=result.total_observations // 2)
        try:
            rslib.select(fragile, plans, kn, log=log, **settings)
        except rslib.SimulationError as error:
            print(f"{error}\n{len(error.observations):,} outputs were kept.")
        resumed = rslib.select(clinic.cost, plans, kn, log=log, **settings)
    print("Resumed, with the same outputs:", resumed.observations.equals(result.observations))

# %% [markdown]
# A log from other designs, or another goal, seed or procedure, is refused. But **a log cannot see
# inside your simulator**: if you change the model, start a new one.
#
# ## 11. Another program, behind a queue
#
# Run the loop yourself: `ask` for a stage's jobs, each with a whole-number `seed`, and `tell` their
# outputs in any order. If every stage means a wait in a queue, `TwoStage` asks only twice. Its
# second stage can be as large as `more` in section 5, so here we leave out the noisiest plans: it
# decides on the nurses, given three doctors.

# %%
if lab.wants("ask"):
    rotas = [plan for plan in plans if plan.doctors == 3]
    run = rslib.Run(rotas, rslib.TwoStage(delta=delta, alpha=alpha, n0=n0), goal="min", rng=seed)
    while jobs := run.ask():
        print(f"{len(jobs):,} jobs go to the queue.")
        for job in reversed(jobs):
            run.tell(job, clinic.cost(job.design, np.random.default_rng(job.seed)))
    print(run.result().best)

# %% [markdown]
# A procedure with a budget, such as gCEI or the older OCBA, can ask for `batch` mornings at a time.
# It then decides on older information. To see what that costs, we fit a normal model to the clinic,
# on which `rslib.evaluate` makes thousands of runs in a moment. The PCS suffers little until one
# batch takes most of the budget. (The model has no correlations, which is unfair to `Equal`: it
# alone of the three may use common random numbers.)

# %%
if lab.wants("batch"):
    page.price_of_batch(lab, rslib.Normal(costs.mean(), costs.std()), budget, n0, macroreps)

# %% [markdown]
# ## Exercises
#
# **1.** Twenty designs all have a true mean of 0. Take ten outputs of each, and select the least.
# How often does its mean ± 1.96 standard errors include 0? How often does `intervals()`?
#
# <details><summary>Answer</summary>
#
# The least of twenty means lies 1.9 standard errors below the truth on average, so the plain
# interval misses about half the time. `intervals()` must miss at most one time in twenty.
#
# </details>

# %% tags=["hide-cell"]
if lab.wants("exercises"):
    covered, ten_each = [], rslib.Equal(budget=200)
    for rng in lab.rng("equal designs").spawn(50):
        tie = rslib.select(
            lambda _, g: g.normal(), range(20), ten_each, goal="min", rng=rng, crn=False
        )
        row = tie.table.join(tie.intervals()).loc[tie.best]
        covered.append([abs(row["mean"]) < 1.96 * row.standard_error, row.low < 0 < row.high])
    print("Of 50 runs, 0 was inside: plain {}, intervals() {}.".format(*np.sum(covered, axis=0)))

# %% [markdown]
# **2.** Let each call of the simulator return the mean of four mornings. What happens to the
# skewness, and to the cost of a selection?
#
# <details><summary>Answer</summary>
#
# A mean of $b$ mornings has $1/\sqrt b$ of the skewness and $1/b$ of the variance. So the skewness
# halves, and each later stage does the work of four. The price is a first stage four times as dear.
# Here that is 1,080 mornings, more than the whole first call took.
#
# </details>

# %% tags=["hide-cell"]
if lab.wants("exercises"):
    one = costs[brute.best]
    four = pd.Series(lab.rng("four mornings").choice(one, (100_000, 4)).mean(axis=1))
    print(f"Skewness of one morning: {one.skew():.1f}; of the mean of four: {four.skew():.1f}.")

# %% [markdown]
# ## Your own study
#
# ```python
# result = rslib.select(
#     simulate,  # simulate(design, rng) returns a number
#     designs,
#     rslib.KN(delta=20, alpha=0.05),  # delta in your output's units; KNPlusPlus if it is skewed
#     goal="min",
#     rng=1,
#     max_observations=20_000,  # what you can afford tonight; raise it tomorrow, with the same log
#     workers=8,
#     log="study.jsonl",
# )
# print(result)
# ```
#
# Or vary this page:
#
# ```sh
# # Does skewness break the promise when the first stage is short?
# papermill notebooks/your_simulation.ipynb results/mine.ipynb -p figures own -p n0 9 -p repeats 500
# # What does each procedure pay for a finer delta?
# python noxfile.py -s sweep -- notebooks/parameters/your_simulation-sweep.yaml
# ```

# %% tags=["hide-input"]
lab.finish()
