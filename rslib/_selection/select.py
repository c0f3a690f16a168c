"""The ask-and-tell loop, run for the user: in this process or on an executor."""

import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from rslib._core import checks
from rslib._core.parallel import checked_executor, progress_bar
from rslib._core.seeds import Seed
from rslib._selection.job import Job, output_fault
from rslib._selection.result import Result
from rslib._selection.run import Run
from rslib.procedure import Procedure

Simulate = Callable[[Any, np.random.Generator], float]

_JOBS_IN_FLIGHT = 4096


class SimulationError(ValueError):
    """The simulator raised an exception, or returned something other than a finite number.

    Attributes
    ----------
    job : Job
        The failed replication: ``simulate(job.design, job.rng)`` repeats it.
    observations : DataFrame
        Every output until then.
    """

    job: Job
    observations: pd.DataFrame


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
    log: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Result:
    """Select the best of your designs, with as few replications as the procedure needs.

    Parameters
    ----------
    simulate : callable
        ``simulate(design, rng)`` runs one replication and returns a number. It should take all
        of its randomness from the Generator `rng`.
    designs : sequence, or mapping from names to designs
        With a mapping, results give the names.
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
    log : path, optional
        Each output is appended to this file as it arrives, and the same call resumes from it.
    progress : bool
        Whether a long run shows a progress bar.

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
    run = Run(
        designs, procedure, goal=goal, rng=rng, crn=crn, max_observations=max_observations, log=log
    )
    budget = getattr(procedure, "budget", None)
    left = budget - len(run._stages.outputs) if isinstance(budget, int) else None
    try:
        with progress_bar(left, "replications", progress) as bar:
            while not run.done:
                if executor is not None:
                    _run_stage_on(executor, simulate, run, bar)
                    continue
                for job in run.ask():
                    _tell(run, job, partial(_replicate, simulate, job.design, job.seed))
                    bar.update()
    except BaseException as error:
        vars(error)["observations"] = kept = run.observations
        again = "; the same call resumes from the log" if log else ""
        error.add_note(
            f"The {len(kept):,} outputs so far are in this exception's .observations{again}."
        )
        raise
    return run.result()


def _replicate(simulate: Simulate, design: Any, seed: int) -> Any:
    return simulate(design, np.random.default_rng(seed))


def _tell(run: Run, job: Job, outcome: Callable[[], Any]) -> None:
    try:
        output = outcome()
    except BrokenExecutor as error:
        hint = "a worker died, or could not import simulate (define it in a module)"
        raise _failure(run, job, f"was lost, because {hint}") from error
    except Exception as error:
        raise _failure(run, job, f"raised {type(error).__name__}: {error}") from error
    if fault := output_fault(output):
        raise _failure(run, job, str(fault))
    run.tell(job, output)


def _failure(run: Run, job: Job, what: str) -> SimulationError:
    failure = SimulationError(f"{run._describe(job)} {what}")
    failure.job = job
    return failure


def _run_stage_on(executor: Executor, simulate: Simulate, run: Run, bar: tqdm) -> None:
    """Tell outputs as they arrive. After a failure, keep what was already running."""
    jobs = iter(run.ask())
    pending: dict[Future[Any], Job] = {}
    finished: SimpleQueue[Future[Any]] = SimpleQueue()
    try:
        while True:
            for job in islice(jobs, _JOBS_IN_FLIGHT - len(pending)):
                future = executor.submit(_replicate, simulate, job.design, job.seed)
                pending[future] = job
                future.add_done_callback(finished.put)
            if not pending:
                return
            with suppress(Empty):  # An endless wait would not hear Ctrl-C on every platform.
                future = finished.get(timeout=0.2)
                _tell(run, pending.pop(future), future.result)
                bar.update()
    except BaseException as error:
        started = [future for future in pending if not future.cancel()]
        for future in started:
            if future.done() or isinstance(error, SimulationError):
                with suppress(SimulationError):
                    _tell(run, pending[future], future.result)
        raise
