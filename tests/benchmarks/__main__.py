"""Prints the table of docs/performance.md. Run it on a machine that is otherwise idle."""

import sys
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np

import rslib
from rslib._procedures.radii import radii_by_survivors
from tests.benchmarks.timing import Row, draws, in_draws, interleaved, observations, slippage

ZONE = {"delta": 1, "alpha": 0.1}


def peak_memory(procedure, k):
    tracemalloc.start()
    observations(procedure, slippage(k, 1, 1), 1)()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def sphere():
    def radii():
        radii_by_survivors.cache_clear()
        return len(rslib.sphere_radii(8192, 0.1)) > 0

    yield Row("`sphere_radii(8192, 0.1)`", interleaved(radii)[0], "s")
    for name, procedure, limit, growth in (
        ("DK1", rslib.DK1(**ZONE, variance=100), 1.5, None),
        ("KN, known variance", rslib.KN(**ZONE, variances=100), 1.5, None),
        ("BIZ, known variance", rslib.BIZ(**ZONE, variances=100), 3, 2),
        ("DK2", rslib.DK2(**ZONE), 3, 2),
        ("DK3", rslib.DK3(**ZONE), 3, 2),
        ("BIZ, estimated variances", rslib.BIZ(**ZONE), 3, 2),
        ("BIZ, estimated, largest pacing", rslib.BIZ(**ZONE, pacing="largest"), 3, 2),
        ("KN, estimated variances", rslib.KN(**ZONE), 2, 2),
    ):
        small, large = in_draws(
            *(observations(procedure, slippage(k, 1, 10), n) for k, n in ((100, 100), (4096, 2)))
        )
        yield Row(f"{name}, k = 100", small, "draws", at_most=limit)
        yield Row(f"{name}, k = 4096 against k = 100", large / small, "times", at_most=growth)


def memory():
    for procedure in (rslib.DK3(**ZONE), rslib.BIZ(**ZONE), rslib.KN(**ZONE)):
        small, large = ([peak_memory(procedure, k) for _ in range(2)][1] for k in (8192, 16_384))
        yield Row(
            f"{type(procedure).__name__}: memory at k = 16,384 against 8,192",
            np.array([large / small]),
            "times",
            at_most=2,
        )


def dssm():
    for policy in (
        rslib.Equal,
        rslib.DSSm,
        rslib.OCBAm,
        rslib.OCBAmPlus,
        rslib.OCBAss,
        rslib.OCBASS,
    ):
        for k, macroreps in ((10, 500), (100, 20), (1000, 1)):
            problem = rslib.Normal(np.arange(1, k + 1), np.linspace(1, 10, k))
            first, budget = 20 * k, 20 * k + 3800
            (cost,) = in_draws(observations(policy(budget=budget, m=3, n0=20), problem, macroreps))
            per_step = cost * budget / (budget - first)  # the first stage's time is counted too
            yield Row(
                f"{policy.__name__}, k = {k}, m = 3",
                per_step,
                "draws",
                at_most=8 if k == 10 else None,
            )


def gcei():
    settings = {"n0": 2, "variances": 1}
    for policy, limit in ((rslib.GCEI, 40), (rslib.MCEI, 40), (rslib.AOMAP, 40), (rslib.TTTS, 60)):
        (cost,) = in_draws(
            observations(policy(budget=3000, **settings), slippage(30, 0.26, 1), 100)
        )
        yield Row(f"{policy.__name__}, k = 30", cost, "draws", at_most=limit)
    runs = ((500, 200), (50_000, 4))
    short, long = in_draws(
        *(observations(rslib.TTTS(budget=r, **settings), slippage(30, 0.26, 1), n) for r, n in runs)
    )
    yield Row("TTTS, k = 30: budget 50,000 against 500", long / short, "times", at_most=3)


def bayesrs():
    sds = np.linspace(1, 10, 20) ** 0.5
    cov = (0.5 + 0.5 * np.eye(20)) * np.outer(sds, sds)
    for m in (1, 10):
        procedure, best = (
            rslib.BayesRS(delta=0.05, alpha=0.05, ranks=range(1, m + 1)),
            np.arange(20) < m,
        )
        cases = ((1.0, 200), (0.1, 6))
        short, long = in_draws(
            *(observations(procedure, rslib.Normal(gap * best, cov=cov), n) for gap, n in cases)
        )
        yield Row(f"BayesRS with DPW, best {m} of 20", short, "draws", at_most=50)
        yield Row("the same, with the gap cut to a tenth for long runs", long, "draws", at_most=50)


def select():
    values = np.random.default_rng(1).standard_normal(100_000).tolist()

    def run(procedure, limit, logged=False):
        def work():
            outputs = iter(values)  # a simulator that takes no time
            with tempfile.TemporaryDirectory() as folder:
                return rslib.select(
                    lambda design, rng: next(outputs),
                    range(10),
                    procedure,
                    goal="max",
                    rng=1,
                    max_observations=limit,
                    log=Path(folder, "log") if logged else None,
                    progress=False,
                ).total_observations

        return work

    narrow = {"delta": 1e-4, "alpha": 1e-4}
    for procedure in (
        rslib.KN(**narrow),
        rslib.DK3(**narrow),
        rslib.BayesRS(**narrow),
        rslib.GCEI(budget=30_000),
    ):
        short, long, logged = interleaved(
            run(procedure, 3000), run(procedure, 30_000), run(procedure, 3000, True)
        )
        name = f"`select` with {type(procedure).__name__}, k = 10"
        yield Row(f"{name}, per replication", short * 1e6, "µs", at_most=100)
        yield Row(f"{name}, in a run ten times as long", long * 1e6, "µs", at_most=100)
        yield Row(f"{name}, with a log", logged * 1e6, "µs")


def peer():
    from tests.benchmarks.peer import rows

    return rows()


GROUPS = {group.__name__: group for group in (sphere, memory, dssm, gcei, bayesrs, select, peer)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(GROUPS):
        sys.exit(f"There is no group {min(unknown)!r}. There are: {', '.join(GROUPS)}")
    print("| What | Median | Range | Target |\n|---|---|---|---|")
    print(Row("One draw", interleaved(draws)[0] * 1e9, "ns").markdown())
    for name in sys.argv[1:] or GROUPS:
        for row in GROUPS[name]():
            print(row.markdown(), flush=True)
