"""The ask-and-tell loop, run for the user: here, on an executor, or in processes of its own."""

import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from rslib._core import checks
from rslib._core.parallel import checked_executor
from rslib._core.seeds import Seed
from rslib._selection.ahead import AheadDispatcher, OwnProcesses
from rslib._selection.dispatch import Dispatcher
from rslib._selection.failure import Outcome, checked_output
from rslib._selection.job import Job
from rslib._selection.progress import Progress
from rslib._selection.result import Result
from rslib._selection.run import Run
from rslib._selection.worker import global_streams, replicate, watched
from rslib.procedure import Procedure

Simulate = Callable[[Any, np.random.Generator], float]

_MOST_WORKERS, _MOST_PROCESSES = 4096, 512


def select(
    simulate: Simulate,
    designs: Iterable[Any] | Mapping[Any, Any],
    procedure: Procedure,
    *,
    goal: str,
    rng: Seed = None,
    crn: bool | None = None,
    max_observations: int | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    log: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Result:
    """Select the best of your designs, with as few replications as the procedure needs.

    Parameters
    ----------
    simulate : callable
        ``simulate(design, rng)`` runs one replication and returns a number. It should take all
        of its randomness from the Generator `rng`, or from the seed
        ``int(rng.integers(2**31))``.
    designs : sequence, mapping from names to designs, or DataFrame
        With a mapping, results give the names. A DataFrame's rows are named by its index.
    procedure : a procedure, such as ``KN(delta=1, alpha=0.05)``
    goal : "min" or "max"
    rng : int, SeedSequence, Generator or None
        Fixes the stream of every replication. With None, a log that exists supplies its own.
    crn : bool, optional
        Common random numbers: whether replication r of all designs gets the same stream. By
        default they are used wherever the procedure is valid under them.
    max_observations : int, optional
        Stop before any stage that would pass this total. The result then promises nothing.
    executor : concurrent.futures.Executor, optional
        Runs each stage's replications in parallel. The result is the same as without it.
    workers : int, optional
        Keep so many replications under way, by running some before the procedure asks for them.
        The result is the same. Without an `executor` they run in new processes, which also seed
        `random` and `numpy.random` for each replication.
    log : path, optional
        Each output is appended to this file as it arrives, and the same call resumes from it.
    progress : bool
        Whether a long run shows its progress, contenders and leader.

    Returns
    -------
    Result

    Raises
    ------
    SimulationError
        If a replication fails. It carries the outputs so far as `observations`, and so does any
        other exception that ends the run, such as the KeyboardInterrupt of Ctrl-C.

    Examples
    --------
    >>> import rslib
    >>> def cost(servers, rng):
    ...     return 2 * servers + rng.exponential(30 / servers)
    >>> select(cost, [1, 2, 4, 8], rslib.KN(delta=1, alpha=0.05), goal="min", rng=1).best
    4
    """
    if not callable(simulate):
        raise TypeError(checks.complaint("simulate", simulate, "a function of (design, rng)"))
    checked_executor(executor)
    checks.flag("progress", progress)
    if workers is not None:
        most = _MOST_PROCESSES if executor is None else _MOST_WORKERS
        workers = checks.count("workers", workers, most=most)
    run = Run(
        designs, procedure, goal=goal, rng=rng, crn=crn, max_observations=max_observations, log=log
    )
    streams: list[bytes] = []
    if isinstance(executor, ThreadPoolExecutor) and executor._max_workers > 1:
        streams.append(global_streams())
        simulate = partial(watched, simulate, streams)
    try:
        with closing(Progress(run, progress)) as shown:
            _finish(run, simulate, executor, workers, shown)
    except BaseException as error:
        vars(error)["observations"] = kept = run._observations(ahead=bool(workers))
        mended = "once the cause is mended, " if isinstance(error, Exception) else ""
        again = f"; {mended}the same call resumes from the log" if log else ""
        error.add_note(
            f"The {len(kept):,} outputs so far are in this exception's .observations{again}."
        )
        raise
    finally:
        run._close()  # A traceback would keep the run alive.
    run._shared_stream = bool(streams) and len({*streams, global_streams()}) > 1
    return run.result()


def _finish(
    run: Run, simulate: Simulate, executor: Executor | None, workers: int | None, shown: Progress
) -> None:
    def tell(job: Job, outcome: Outcome) -> None:
        run.tell(job, checked_output(run, job, outcome))
        shown.tick()

    if workers and executor is None:
        OwnProcesses(simulate, tell, run, workers).finish()
    elif executor is None:
        while not run.done:
            for job in run._jobs():
                tell(job, partial(replicate, simulate, job.design, job.seed))
    elif workers:
        AheadDispatcher(executor, simulate, tell, run, workers).finish()
    else:
        dispatcher = Dispatcher(executor, simulate, tell)
        while not run.done:
            dispatcher.run(run._jobs())
        run._hint = dispatcher.hint()
