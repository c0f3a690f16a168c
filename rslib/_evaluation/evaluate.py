"""Monte Carlo studies of a procedure, on threads or on any executor."""

from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import closing
from itertools import islice

import numpy as np

from rslib._core import checks
from rslib._core.contract import Procedure
from rslib._core.parallel import checked_executor, progress_bar, usable_cores
from rslib._core.seeds import Seed, root_entropy
from rslib._evaluation.engine import Sums
from rslib._evaluation.experiment import Experiment, marks_of, run_block
from rslib._evaluation.problems import Normal
from rslib._evaluation.study import Study

_BLOCKS_IN_FLIGHT_ON_EXECUTOR = 256


def evaluate(
    procedure: Procedure,
    problem: Normal,
    *,
    macroreps: int = 10_000,
    rng: Seed = None,
    goal: str = "max",
    workers: int | None = None,
    executor: Executor | None = None,
    max_observations: int | None = None,
    progress: bool = True,
) -> Study:
    """Measure how often a procedure selects correctly, and at what cost, on a known problem.

    With a given seed the result is the same to the last bit, however the work is spread.

    Parameters
    ----------
    procedure : a procedure, such as ``KN(delta=1, alpha=0.05)``
    problem : Normal
    macroreps : int
        How many times to run the whole procedure.
    rng : int, SeedSequence, Generator or None
    goal : "max" or "min"
    workers : int, optional
        Threads to use; by default one for each core.
    executor : concurrent.futures.Executor, optional
        Where to run in place of those threads.
    max_observations : int, optional
        End a run before any stage that would take it past this total.
    progress : bool
        Whether a long study shows a progress bar.

    Returns
    -------
    Study

    Examples
    --------
    >>> import rslib
    >>> study = evaluate(rslib.Equal(budget=40), rslib.Normal([0, 0.5], 1), rng=1)
    >>> round(study.pcs, 2)  # exactly Phi(0.5 / sqrt(2 / 20)) = 0.943
    0.94
    """
    macroreps = checks.count("macroreps", macroreps, most=10**12)
    if max_observations is not None:
        max_observations = checks.count("max_observations", max_observations, most=10**15)
    experiment = Experiment(
        procedure, problem, macroreps, root_entropy(rng), goal, max_observations
    )
    (sums,) = run_experiments([experiment], workers, executor, progress)
    return summarise(experiment, sums)


def summarise(experiment: Experiment, sums: Sums) -> Study:
    marks = marks_of(experiment.plan())
    return Study(experiment.macroreps, sums, marks[:0] if experiment.good_enough else marks)


def run_experiments(
    experiments: Sequence[Experiment],
    workers: int | None,
    executor: Executor | None,
    progress: bool,
) -> Iterator[Sums]:
    """Yield the sums of each experiment, keeping the workers busy from one to the next."""
    if checked_executor(executor) is not None and workers is not None:
        raise ValueError("give workers or executor, not both")
    threads = usable_cores() if workers is None else checks.count("workers", workers, most=1024)
    for experiment in experiments:
        experiment.check()
    total = sum(experiment.macroreps for experiment in experiments)
    with (
        progress_bar(total, "runs", progress) as bar,
        closing(_blocks_in_order(experiments, threads, executor)) as blocks,
    ):
        for experiment in experiments:
            sums = None
            for block, part in enumerate(islice(blocks, experiment.blocks)):
                sums = part if sums is None else Sums(*map(np.add, sums, part))
                bar.update(experiment.size_of(block))
            assert sums is not None
            yield sums


def _blocks_in_order(
    experiments: Sequence[Experiment], threads: int, executor: Executor | None
) -> Generator[Sums, None, None]:
    pool = executor or ThreadPoolExecutor(threads)
    in_flight = _BLOCKS_IN_FLIGHT_ON_EXECUTOR if executor else 8 * threads
    cancelled = np.zeros(1, np.int64)
    futures = (
        pool.submit(run_block, experiment, block, cancelled)
        for experiment in experiments
        for block in range(experiment.blocks)
    )
    pending: deque[Future[Sums]] = deque()
    try:
        while True:
            for future in islice(futures, in_flight - len(pending)):
                pending.append(future)
            if not pending:
                return
            while not wait([pending[0]], timeout=0.2).done:
                pass  # An endless wait would not hear Ctrl-C on every platform.
            yield pending.popleft().result()
    finally:
        cancelled[0] = 1
        for future in pending:
            future.cancel()
        if executor is None:
            pool.shutdown(wait=False)
