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
# gives the cost of one random morning. How many mornings must we simulate?
#
# `rslib.select` decides that as it goes. It needs a function `simulate(design, rng)` that returns
# one number, the designs, and a procedure. The next three cells only set up this page. Names from
# `rslib_kit`, such as `lab`, `page` and `show`, are not for your own code.

# %%
import functools
import multiprocessing
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from IPython.display import display

import rslib
from rslib_kit import clinic, show
from rslib_kit.claims import Estimate, proportion
from rslib_kit.kinds import Count, Names, Positive, Probability, Repeats, Text, Whole
from rslib_kit.lab import Case, Lab
from rslib_kit.papers import your_simulation as page

# %% tags=["parameters"]
delta: Positive = 20  # the smallest difference in cost that matters, in pounds
alpha: Probability = 0.05  # the chance of a wrong choice that we accept
n0: Repeats = 30  # first-stage mornings of each plan
budget: Count = 900  # mornings in all, for the procedures that spend a budget
mornings: Repeats = 1000  # mornings of each plan in the brute-force run
repeats: Repeats = 50  # whole selections behind each estimate on replayed mornings
macroreps: Repeats = 4000  # whole selections behind each estimate on the normal model
seed: Whole = 1
figures: Names = []  # which parts to run after the first call; all if empty
output: Text = ""  # folder for figures and tables; results/your_simulation if empty
cache: Text = ""  # folder that keeps finished studies of the normal model; none if empty
scheduler: Text = ""  # address of a Dask scheduler; this machine if empty
workers: Whole = 0  # processes and threads; 2 processes, and a thread for each core, if 0

# %%
parts = ["check", "delta", "top", "crn", "own", "processes", "batch", "resume", "ask"]
lab = Lab("your_simulation", globals(), parts)
page.check_parameters(n0, budget, mornings)
executor = lab.executor  # Dask's if a scheduler was given, and otherwise None

# %% [markdown]
# ## 1. The first call

# %%
plans = [clinic.Staff(nurses, doctors) for nurses in (2, 3, 4) for doctors in (2, 3, 4)]
kn = rslib.KN(delta=delta, alpha=alpha, n0=n0)

result = rslib.select(
    clinic.cost, plans, kn, goal="min", rng=seed, executor=executor, progress=False
)
result

# %% [markdown]
# `result.best` is the chosen design, and `result.table` is a data
# frame. `goal` has no default, since a wrong guess would quietly give you the worst design.
# `executor` is optional, and without `progress=False` a long run shows a progress bar.
#
# An *observation*, or *replication*, is one call of the simulator. KN takes `n0` of every design.
# Then it takes one more of each survivor at a time, and drops a design once it trails another by
# more than noise can explain. "Eliminated at" is the total spent by then. `result.plot()` shows
# how the race went.

# %%
lab.figure(
    "extra-first-run",
    result.plot(),
    "One run of KN on the clinic. Left: each plan's mean cost so far, from the end of the first "
    "stage until the plan is dropped. Right: the mornings that each plan was given.",
    result.table,
)

# %% [markdown]
# Read the table with care: **only first place is vouched for**. The other ranks go by sample
# means, some of them from few mornings. Also, the plans met the same mornings, so their errors
# move together. A *difference* is often known far better than the standard errors suggest.
#
# | Next | Section |
# |---|---|
# | How should I write the simulator? | 2 |
# | What does the result promise, and was it right? | 3, 4 |
# | What should `delta` be? | 5 |
# | I want a shortlist | 6 |
# | I need fewer replications | 7, 8 |
# | I have many cores | 9, 10 |
# | The run may crash in the night | 11 |
# | My simulator is not in Python | 12 |
#
# ## 2. The model
#
# Patients arrive at random for four hours. Each queues for a nurse and then for a doctor. This is
# an ordinary [SimPy](https://simpy.readthedocs.io) model with made-up numbers, and it knows
# nothing of `rslib`.

# %%
show.source(clinic)

# %% [markdown]
# Three habits make a simulator fit for selection.
#
# 1. **Take all randomness from `rng`.** Replication $r$ of a design then gives the same number in
#    any order and on any worker. `random.random()` and `np.random.normal()` would break that.
# 2. **Start afresh in each call.** Replications must be independent. For a steady-state model, run
#    a warm-up inside each call.
# 3. **Keep the model in a file that can be imported**, such as `clinic.py` beside your notebook.
#    Worker processes need that (section 9). Ours is inside the package, so that it is found from
#    any folder.
#
# A design can be any object: a number, a dict, a dataclass. If you pass a mapping from names to
# designs, the results give the names.
#
# ## 3. What is promised
#
# Every result says what stands behind it, in words and as `result.promise`.
#
# - **Proved** (`KN`; `BIZ` with a known common variance). A theorem: if outputs are normal and the
#   best leads by `delta` or more, a run selects it with probability at least $1-\alpha$.
# - **Asymptotic** (`KNPlusPlus`). The same, but proved only in the limit of small `delta`, where
#   runs are long. A short run may fall below $1-\alpha$.
# - **Heuristic** (`DK1`, `DK2`, `DK3`; `BIZ` otherwise). Built to come near $1-\alpha$. The
#   evidence is from experiments, and there is no proof.
# - **Bayesian** (`BayesRS`). Given these outputs, an approximate posterior puts $1-\alpha$ or more
#   on the choice being right to within `delta`. That does not bound how often runs go wrong.
# - **Nothing** (`OCBA`, `GCEI`, `DSSm`, `Equal` and the others with a `budget`). The budget was
#   spent, and this is the best guess.
#
# `max_observations` caps the bill of any procedure. A run that meets the cap loses its promise.
# Here we allow one observation fewer than the first call needed (or just its first stage, if
# that was enough).

# %%
settings = {"goal": "min", "rng": seed, "progress": False}  # for the rest of this page

cap = max(result.total_observations - 1, n0 * len(plans))
capped = rslib.select(clinic.cost, plans, kn, max_observations=cap, executor=executor, **settings)
print(f"stopped: {capped.stopped}; promise: {capped.promise}; best so far: {capped.best}")

# %% [markdown]
# ## 4. Was it right?
#
# Our model is fast enough to check by brute force, which yours may not be. `Equal` gives every plan
# the same number of mornings. A new seed makes them independent of the first call's. All plans meet
# the same mornings, so we compare them by paired differences.

# %%
if lab.wants("check", "delta", "crn", "own", "batch"):
    total = mornings * len(plans)
    brute = rslib.select(
        clinic.cost,
        plans,
        rslib.Equal(budget=total, batch=total),
        goal="min",
        rng=seed + 1,
        executor=executor,
        progress=False,
    )
    # A row for each morning and a column for each plan.
    costs = brute.observations.pivot(index="replication", columns="design", values="value")
    costs = costs[plans]
    excess = costs.sub(costs[brute.best], axis="index")
    gaps = excess.mean()

# %%
if lab.wants("check"):
    truth = pd.DataFrame(
        {"cost": costs.mean(), "cost_se": costs.sem(), "excess": gaps, "excess_se": excess.sem()}
    ).assign(sd=costs.std(), skewness=costs.skew(), macroreps=mornings)
    truth = truth.rename(index=str)
    lab.figure(
        "extra-brute-force",
        page.brute_force(costs, delta),
        f"The clinic by brute force, from {mornings:,} mornings of each plan. Left: mean cost "
        "above the cheapest plan, with 95% intervals. Right: single mornings of that plan.",
        truth,
    )
    show.table(truth.sort_values("cost").drop(columns="macroreps").round(1))
    print(f"KN chose {result.best}, from {result.total_observations:,} mornings.")
    print(f"Brute force chose {brute.best}, from {total:,}.")
    print("They agree." if result.best == brute.best else "They differ.")

# %% [markdown]
# One run says little about a procedure, right or wrong. And the histogram should worry us: most
# mornings are calm and a few are dreadful. These outputs are far from the normal law that the
# promise assumes.
#
# So we want to repeat the whole selection many times, which the stored mornings make cheap. The
# stand-in simulator `replay` draws one of them at random. It keeps the clinic's skewness and
# correlations, and its true means are known exactly: they are the table's. The standard errors
# below come from the repeats, and take the stored mornings as given. PCS is the probability of
# correct selection; its standard error is Agresti and Coull's, which is not zero when no run errs.


# %%
@functools.cache
def repeat(procedure, times, crn=None):
    """Run a whole selection many times on replayed mornings, and summarise the runs."""
    stored = {plan: costs[plan].tolist() for plan in plans}

    def replay(plan, rng):
        return stored[plan][int(rng.random() * mornings)]

    runs = [
        rslib.select(replay, plans, procedure, goal="min", rng=rng, crn=crn, progress=False)
        for rng in lab.rng(f"replay, crn={crn}").spawn(times)
    ]
    spent = pd.Series([run.total_observations for run in runs])
    pcs = proportion(np.mean([run.best == brute.best for run in runs]), times)
    return {
        "observations": spent.mean(),
        "observations_se": spent.sem(),
        "pcs": pcs.value,
        "pcs_se": pcs.se,
        "macroreps": times,
    }


# %% [markdown]
# ## 5. Choosing delta
#
# `delta` is the smallest difference worth finding, in the units of your output. It is a question
# for whoever owns the decision: *how much dearer could a plan be before you would mind?* Settle it
# before you look at the results. If the best design leads by less than `delta`, KN may well return
# a close rival, and you have said that you would not mind.
#
# Precision has a price. KN's longest possible run grows as $1/\delta^2$. A design that trails by
# much more than `delta` goes sooner, after a time that grows as $1/\delta$. And no run costs less
# than its first stage.

# %%
if lab.wants("delta"):
    by_delta = pd.DataFrame(
        {"delta": d} | repeat(rslib.KN(delta=d, alpha=alpha, n0=n0), repeats)
        for d in (delta / 2, delta, 2 * delta, 4 * delta)
    ).set_index("delta")
    lab.figure(
        "extra-delta",
        page.price_of_delta(by_delta, n0 * len(plans), gaps.nsmallest(2).max(), alpha),
        f"What delta costs and buys: KN on replayed mornings, {repeats:,} runs for each point, "
        "with 95% intervals. The promise concerns only a delta below the best plan's lead.",
        by_delta,
    )
    show.table(by_delta, 3)

# %% [markdown]
# If the `delta` that you want is too dear, raise it openly, or give a procedure a `budget` and go
# without a promise. A smaller `alpha` is cheap by comparison: the cost grows roughly as
# $\log(1/\alpha)$.
#
# ## 6. The best three
#
# Cost is seldom the whole story, so a manager may want a shortlist. KN's second and third places
# come with no promise. Ask for what you want instead: `BayesRS` takes any set of `ranks`, and
# `ordered=True` also asks for their order. Its effort goes to the plans that might be on the
# wrong side of the line.

# %%
if lab.wants("top"):
    three = rslib.BayesRS(delta=delta, alpha=alpha, ranks=(1, 2, 3), n0=n0)
    shortlist = rslib.select(clinic.cost, plans, three, executor=executor, **settings)
    display(shortlist)

# %% [markdown]
# The three are in `shortlist.selected`. With a fixed budget, use `rslib.DSSm(budget=..., m=3)`.

# %%
if lab.wants("top") and lab.wants("check"):
    cheapest = gaps.nsmallest(3).index
    print("By brute force:", "; ".join(map(str, cheapest)))
    print("The same three." if set(cheapest) == set(shortlist.selected) else "Not the same three.")

# %% [markdown]
# ## 7. Common random numbers
#
# A busy morning is dear under every plan. If two plans meet the same morning, much of the luck
# cancels from their difference:
#
# $$\operatorname{Var}(X-Y)=\operatorname{Var}X+\operatorname{Var}Y-2\operatorname{Cov}(X,Y).$$
#
# The mornings needed to tell two plans apart are in proportion to this variance. So `select` gives
# replication $r$ of every design the same `rng`, wherever the procedure allows it.
#
# The same `rng` is not yet the same morning. Suppose that arrivals and visits all draw from one
# stream. With one more nurse, some visit starts earlier and takes the random number that would have
# been the next arrival. From then on the two plans see different patients. The cure is one line of
# the model, `rng.spawn(3)`: a stream for each source of randomness. The tenth arrival, and the
# length of the tenth consultation, are then the same under every plan.
#
# We measure all three ways on the two cheapest plans.

# %%
if lab.wants("crn"):

    def one_stream(staff, rng):
        return clinic.morning(staff, rng, rng, rng)

    pair, n = list(gaps.nsmallest(2).index), mornings // 3
    ways = {
        "independent": (clinic.cost, False),
        "common, one stream": (one_stream, True),
        "common, rng.spawn": (clinic.cost, True),
    }
    paired = {}
    for way, (simulate, crn) in ways.items():
        equal = rslib.Equal(budget=2 * n, batch=2 * n)
        both = rslib.select(simulate, pair, equal, crn=crn, executor=executor, **settings)
        table = both.observations.pivot(index="replication", columns="design", values="value")
        paired[way] = table[pair]
    figure, spread = page.pairs_of_mornings(paired)
    lab.figure(
        "extra-common-random-numbers",
        figure,
        f"The two cheapest plans on {n:,} mornings, on logarithmic axes. The closer the points "
        "lie to the diagonal, the less noise is left in a comparison.",
        spread,
    )
    show.table(spread, 3)

# %% [markdown]
# Try this on your own model: run two designs on the same seeds and plot one against the other. If
# you see a round cloud, the streams have slipped out of step. Where customers take different
# routes, draw everything about a customer on arrival, whether or not it will be used.
#
# `KN`, `KNPlusPlus`, `BayesRS` and `Equal` allow common random numbers. The others assume
# independent outputs, so they get independent streams, and will not be talked out of it.

# %%
if lab.wants("crn"):
    try:
        rslib.select(clinic.cost, plans, rslib.OCBA(budget=budget), crn=True, **settings)
    except ValueError as error:
        print(error)

# %% [markdown]
# ## 8. What they save, and which procedure to use
#
# Now for whole selections, again on replayed mornings. We run KN with and without common random
# numbers, beside the two other procedures that can use them to stop early. Independent runs are
# long, so they get fewer repeats.

# %%
if lab.wants("own"):
    level = {"delta": delta, "alpha": alpha, "n0": n0}
    rows = {
        "KN (independent)": repeat(kn, max(repeats // 3, 2), crn=False),
        "KN": repeat(kn, repeats),
        "KN++": repeat(rslib.KNPlusPlus(**level), repeats),
        "BayesRS": repeat(rslib.BayesRS(**level), repeats),
    }
    spent = {}
    for label, row in rows.items():
        spent[label] = Estimate(row["observations"], row["observations_se"])
        pcs = Estimate(row["pcs"], row["pcs_se"])
        lab.report_estimates(label, pcs=pcs, observations=spent[label])
    lab.table(
        "extra-procedures",
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("procedure"),
        f"Procedures on replayed mornings, with delta = {delta:g} and alpha = {alpha:g}. The last "
        "column is the number of runs behind each row.",
        digits=3,
    )
    saving = spent["KN (independent)"] / spent["KN"]
    print(
        f"Without common random numbers, KN takes {saving.value:.1f} (se {saving.se:.1f}) times "
        "as many mornings."
    )

# %% [markdown]
# Start with `KN`: it has the firmest promise, and it is cautious, which leaves some room for
# outputs that are not normal. `KNPlusPlus` and `BayesRS` tend to stop sooner, with weaker promises.
# A few dozen repeats cannot tell a PCS of 0.93 from one of 0.97, so raise `repeats` before you
# judge by that column.
#
# Skewness hurts most in the first stage: one that misses the rare bad mornings underestimates the
# variances. Raise `n0`, or let each call of the simulator return the mean of several mornings.
#
# ## 9. Many cores
#
# `executor` takes any `concurrent.futures.Executor`. A SimPy model is pure Python, so it needs
# processes, not threads. Seeds belong to replications and not to workers, so the answer is the same
# to the last bit.
#
# On Windows and macOS a worker starts as a fresh Python (the "spawn" method) and *imports* your
# function by name. It cannot import one defined in a notebook cell, and the pool breaks. That is
# why the model has its own file, with the class of its designs. A script also needs the
# `__main__` test, or each worker would start a pool of its own. We ask for "spawn" here, so that
# this cell does the same on Linux.

# %%
if __name__ == "__main__" and lab.wants("processes"):
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers or 2, mp_context=spawn) as pool:
        parallel = rslib.select(clinic.cost, plans, kn, executor=pool, **settings)
    assert parallel.observations.equals(result.observations)
    print(f"The same {parallel.total_observations:,} outputs, and the same choice: {parallel.best}")

# %% [markdown]
# For a Dask cluster, pass `executor=client.get_executor(pure=False)`; its workers must be able to
# import the model too. Sending a job to a worker takes time, so expect a gain only when a
# replication takes well over a few milliseconds. Ours does not.
#
# ## 10. Keeping the workers busy, and what `batch` costs
#
# Only the jobs of one stage can run side by side. After its first stage, KN asks for one job for
# each survivor, so the final duel keeps just two workers busy. `BayesRS` asks for `batch` jobs at a
# time, by default ten for each design. A procedure with a budget asks for a *single* job, unless
# you give it a `batch`: `rslib.OCBA(budget=900, batch=16)`.
#
# A larger batch means more decisions on old information. What does that cost? `rslib.evaluate`
# runs a procedure thousands of times on a normal model, in compiled code. We fit that model to the
# clinic; for a slow simulator, a pilot run would give rough means and standard deviations. OCBA and
# gCEI use independent streams, so we need no correlations. The standard errors take the fitted
# model as given. Each case below amounts to
#
# ```python
# rslib.evaluate(rslib.OCBA(budget=900, batch=16), model, goal="min", macroreps=4000, rng=1).pcs
# ```

# %%
if lab.wants("batch"):
    model = rslib.Normal(costs.mean(), costs.std())
    rest = budget - n0 * len(plans)  # what is left after the first stage
    batches = [batch for batch in (1, 4, 16, 64, 256) if batch < rest] + [rest]
    policies = {
        (label, batch): policy(budget=budget, n0=n0, batch=batch)
        for label, policy in (("OCBA", rslib.OCBA), ("gCEI", rslib.GCEI))
        for batch in batches
    }
    policies["Equal", rest] = rslib.Equal(budget=budget, n0=n0, batch=rest)
    studies = lab.evaluate({key: Case(p, model, macroreps, "min") for key, p in policies.items()})
    by_batch = pd.DataFrame(
        [(*key, -(-rest // key[1]), s.pcs, s.pcs_se, macroreps) for key, s in studies.items()],
        columns=["procedure", "batch", "stages", "pcs", "pcs_se", "macroreps"],
    ).set_index(["procedure", "batch"])
    lab.figure(
        "extra-batch",
        page.price_of_batch(by_batch),
        f"PCS against batch size on a normal model of the clinic, with a budget of {budget:,} and "
        f"independent streams. {macroreps:,} macro-replications for each point; 95% intervals.",
        by_batch,
    )
    show.table(by_batch.drop(columns="macroreps").round(3))
    for label in ("OCBA", "gCEI"):
        pcs = {b: Estimate(studies[label, b].pcs, studies[label, b].pcs_se) for b in batches}
        for batch in sorted({16, rest} & set(batches)):
            change = pcs[batch] - pcs[1]
            print(f"{label}, batch 1 to {batch}: PCS {change.value:+.3f} (se {change.se:.3f})")

# %% [markdown]
# `stages` counts the stages after the first. With enough workers, it is the time that you wait.
# A batch costs little while the procedure still has some stages in which to change its mind. The
# loss shows when one batch takes most of the budget. So set `batch` to the number of workers, or a
# small multiple if replications vary in length.
#
# The figure is unfair to `Equal`, which alone of the three may use common random numbers. Give the
# model the clinic's covariances, and see whether they are worth more than clever allocation.

# %%
if lab.wants("batch"):
    common = rslib.Normal(costs.mean(), cov=costs.cov())
    equal = policies["Equal", rest]
    print(rslib.evaluate(equal, common, goal="min", macroreps=macroreps, rng=seed, progress=False))

# %% [markdown]
# ## 11. Surviving a crash
#
# With `log=`, each output goes to a file as it arrives. After an exception, Ctrl-C or a killed
# process, make the same call again. Here the simulator loses its licence half-way through.

# %%
if lab.wants("resume"):
    folder = tempfile.TemporaryDirectory()  # yours should be somewhere that lasts
    log = Path(folder.name, "clinic.jsonl")
    calls, licence = 0, result.total_observations // 2

    def fragile(staff, rng):
        global calls
        if calls == licence:
            raise RuntimeError("the licence server is down")
        calls += 1
        return clinic.cost(staff, rng)

    try:
        rslib.select(fragile, plans, kn, log=log, **settings)
    except rslib.SimulationError as error:
        print(error)
        print(f"{len(error.observations):,} outputs were kept. The log begins:\n")
    for line in log.read_text().splitlines()[:3]:
        print(line[:68], "...")

# %% [markdown]
# The error names the replication, and `clinic.cost(error.job.design, error.job.rng)` would run it
# again under a debugger. Now the licence is back.

# %%
if lab.wants("resume"):
    calls, licence = 0, None
    resumed = rslib.select(fragile, plans, kn, log=log, **settings)
    assert resumed.observations.equals(result.observations)
    print(f"{calls:,} new mornings, {resumed.total_observations:,} in all, as in the unbroken run.")

    try:
        rslib.select(fragile, plans, kn, log=log, goal="max", rng=seed)
    except ValueError as error:
        print(str(error).replace(folder.name + os.sep, ""))
    folder.cleanup()

# %% [markdown]
# A log from other designs, or another goal, seed or procedure, is refused. But **a log cannot see
# inside your simulator**. If you change the model, start a new log, or old and new outputs will be
# mixed. You may change `max_observations`: a capped run with a log carries on when you raise the
# cap.
#
# ## 12. Ask and tell
#
# If the simulator is another program, or sits behind a queue of batch jobs, run the loop yourself.
# `Run.ask()` gives the jobs of a stage, and `Run.tell()` takes their outputs in any order. Each job
# has a whole-number `seed` below $2^{31}-1$. Our stand-in for the other program sees only a line of
# text, and we answer the last job first.

# %%
if lab.wants("ask"):

    def other_program(command):
        nurses, doctors, seed = map(int, command.split())
        return str(clinic.cost(clinic.Staff(nurses, doctors), np.random.default_rng(seed)))

    run = rslib.Run(plans, kn, goal="min", rng=seed)
    print(run, run.ask()[0], sep="\n")
    while not run.done:
        for job in reversed(run.ask()):
            reply = other_program(f"{job.design.nurses} {job.design.doctors} {job.seed}")
            run.tell(job, float(reply))

    assert run.result().observations.equals(result.observations)
    print(f"The same outputs as the first call, and the same choice: {run.result().best}")

# %% [markdown]
# `ask()` returns whatever is still outstanding, so a lost job simply comes up again. `Run` takes
# `log=` too. After a restart, build the same `Run` and `ask()` afresh, since it refuses jobs from
# the old one; match late answers by `job.name` and `job.replication`. If every stage means a wait
# in a queue, prefer a procedure with a large `batch` to KN.
#
# ## 13. For your own study
#
# ```python
# from concurrent.futures import ProcessPoolExecutor
#
# import rslib
# from my_model import designs, simulate  # simulate(design, rng) returns a number
#
# if __name__ == "__main__":
#     with ProcessPoolExecutor() as pool:
#         result = rslib.select(
#             simulate,
#             designs,
#             rslib.KN(delta=20, alpha=0.05),  # delta is in the units of your output
#             goal="min",
#             rng=1,
#             max_observations=20_000,  # what you can afford tonight
#             executor=pool,
#             log="study.jsonl",
#         )
#     print(result)
# ```
#
# Things to try on this page:
#
# ```sh
# # Does skewness break the promise when the first stage is short?
# papermill notebooks/your_simulation.ipynb results/mine.ipynb -p figures own -p n0 9 -p repeats 500
# # What do batches cost when the budget is larger?
# papermill notebooks/your_simulation.ipynb results/mine.ipynb -p figures batch -p budget 3000
# # What does each procedure pay for a finer delta?
# python noxfile.py -s sweep -- notebooks/parameters/your_simulation-sweep.yaml
# ```
#
# The notebook [compare](compare.ipynb) runs all the procedures on one problem.

# %%
lab.finish()
