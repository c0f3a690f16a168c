"""How good a diagnostic the notes are: python -m tests.benchmarks.notes [GROUPS].

A procedure runs on a table of outputs, and the part that it used is examined. The skewed and
rare-event problems are those of notebooks/compare.py. docs/simulators.md has the results.
"""

import sys
import zlib

import numpy as np

import rslib
from rslib._selection.diagnosis import diagnose
from tests.support import outcome

FALLING = np.linspace(6, 2, 10)[:, None]
LEAD = np.eye(10)[0][:, None]
LENGTH = 20_000


def lognormal(means, sds, sigma=1.0):
    def draw(rng):
        z = np.exp(sigma * rng.standard_normal((10, LENGTH)) - sigma**2 / 2)
        return means + sds * (z - 1) / np.sqrt(np.expm1(sigma**2))

    return draw


def rare(rng):
    return 1.0 * (rng.random((10, LENGTH)) < np.where(np.arange(10) == 5, 0.02, 0.06)[:, None])


def share(flags):
    """With Agresti and Coull's standard error, which is not 0 when the share is."""
    if not len(flags):
        return "none"
    p = (np.sum(flags) + 2) / (len(flags) + 4)
    return f"{np.mean(flags):.3f} ({np.sqrt(p * (1 - p) / (len(flags) + 4)):.3f})"


def notes_on(outputs, best, paired=False):
    return diagnose(outputs, ["x"] * len(outputs), paired=paired, chosen=[best]).notes


def stream(name):
    return np.random.default_rng(zlib.crc32(name.encode()))


def selections(name, runs, draw, best=0, goal="max", n0=20, delta=1):
    rng, procedure, rows = stream(name), rslib.KN(delta=delta, alpha=0.05, n0=n0), []
    while len(rows) < runs:
        table = draw(rng)
        while True:
            try:
                order, counts = outcome(procedure, table, goal)
                break
            except IndexError:  # A long run needs a longer table.
                table = np.hstack([table, draw(rng)])
        used = [x[:n] for x, n in zip(table, counts, strict=True)]
        rows.append((order[0] == best, bool(notes_on(used, order[0]))))
    right, noted = np.array(rows).T
    silent = f"{np.sum(~right & ~noted)} of {np.sum(~right)}: {share(~noted[~right])}"
    print(f"| {name} | {share(right)} | {share(noted)} | {silent} |", flush=True)


def problems(runs):
    print("| Problem | PCS | Runs with a note | Wrong selections with none |")
    selections("normal", runs, lambda rng: LEAD + 4 * rng.standard_normal((10, 4000)))
    selections("counts", runs, lambda rng: 1.0 * rng.poisson(20 + LEAD, (10, 4000)))
    selections("skewed, maximise", runs, lognormal(LEAD, 4))
    selections("skewed, minimise", runs, lognormal(-LEAD, 4), goal="min")
    selections("skewed, noisy best", runs, lognormal(LEAD, FALLING))
    selections("skewed, noisy best, n0 = 100", runs, lognormal(LEAD, FALLING), n0=100)
    selections("0/1, rare failures", runs, rare, 5, "min", delta=0.04)
    selections("0/1, rare failures, n0 = 100", runs, rare, 5, "min", n0=100, delta=0.04)


def threshold(runs):
    print("| Noisy best | PCS | Runs with a note | Wrong selections with none |")
    for sigma in (0.32, 0.45, 0.55, 0.72):
        skewness = (np.exp(sigma**2) + 2) * np.sqrt(np.expm1(sigma**2))
        selections(f"skewness {skewness:.1f}", runs, lognormal(LEAD, FALLING, sigma))


def common_counts(rng, k, n):
    """What `rng.poisson(design)` gives under common random numbers."""
    seeds, means = rng.integers(2**31, size=n), 20 + np.arange(k)
    return np.array([[np.random.default_rng(seed).poisson(m) for seed in seeds] for m in means])


def false_alarms(runs):
    laws = {
        "normal": lambda rng, k, n: rng.normal(size=(k, n)),
        "counts of mean 20": lambda rng, k, n: rng.poisson(20, (k, n)),
        "normal, to one decimal": lambda rng, k, n: rng.normal(size=(k, n)).round(1),
    }
    sizes = [(2, 3), (2, 30), (2, 1000), (10, 10), (1000, 3), (1000, 30)]
    print("| Outputs |", " | ".join(f"{k:,} × {n:,}" for k, n in sizes), "|")
    for name, draw in laws.items():
        rng = stream(name)
        alarms = [
            [bool(notes_on(draw(rng, k, n), 0, paired=True)) for _ in range(runs // (1 + k // 300))]
            for k, n in sizes
        ]
        print(f"| {name} |", " | ".join(map(share, alarms)), "|", flush=True)
    rng = stream("common")
    alarms = [bool(notes_on(common_counts(rng, 10, 30), 0, paired=True)) for _ in range(runs)]
    print("Counts of means 20 to 29 from common seeds, 10 × 30:", share(alarms))


if __name__ == "__main__":
    RUNS = {false_alarms: 1000, threshold: 1000, problems: 400}
    for group, runs in RUNS.items():
        if group.__name__ in sys.argv[1:] or not sys.argv[1:]:
            group(runs)
