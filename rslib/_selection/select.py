"""The ask-and-tell loop, run for the user: in this process or on an executor."""

import os
import pickle
import random
import re
import traceback
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Executor, ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rslib._core import checks
from rslib._core.parallel import checked_executor, progress_bar
from rslib._core.seeds import Seed
from rslib._selection.dispatch import Dispatcher
from rslib._selection.job import Job, output_fault, replicate
from rslib._selection.result import Result
from rslib._selection.run import Run
from rslib.procedure import Procedure

Simulate = Callable[[Any, np.random.Generator], float]

_SEED_HINT = (
    "rng is a numpy.random.Generator: where a model wants a seed, pass int(rng.integers(2**31))"
)
_GRID_HINT = (
    "A mapping gives one design for each key. If you meant a grid of all combinations, pass "
    "[dict(zip(grid, levels)) for levels in itertools.product(*grid.values())]"
)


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
    streams: list[bytes] = []
    if isinstance(executor, ThreadPoolExecutor) and executor._max_workers > 1:
        streams.append(_global_streams())
        simulate = partial(_watched, simulate, streams)
    try:
        with progress_bar(left, "replications", progress) as bar:

            def tell(job: Job, outcome: Callable[[], Any]) -> None:
                _tell(run, job, outcome)
                bar.update()

            dispatcher = None if executor is None else Dispatcher(executor, simulate, tell)
            while not run.done:
                if dispatcher:
                    dispatcher.run(run._jobs())
                    continue
                for job in run._jobs():
                    tell(job, partial(replicate, simulate, job.design, job.seed))
    except BaseException as error:
        run._close()  # The traceback keeps the run alive.
        vars(error)["observations"] = kept = run.observations
        mended = "once the cause is mended, " if isinstance(error, Exception) else ""
        again = f"; {mended}the same call resumes from the log" if log else ""
        error.add_note(
            f"The {len(kept):,} outputs so far are in this exception's .observations{again}."
        )
        raise
    run._shared_stream = bool(streams) and len({*streams, _global_streams()}) > 1
    return run.result()


def _watched(
    simulate: Simulate, streams: list[bytes], design: Any, rng: np.random.Generator
) -> Any:
    """Look early too: a run that is repeated leaves the global streams where it found them."""
    output = simulate(design, rng)
    if len(streams) < 8:
        streams.append(_global_streams())
    return output


def _global_streams() -> bytes:
    return pickle.dumps((random.getstate(), np.random.get_state(legacy=False)))  # noqa: NPY002


def _tell(run: Run, job: Job, outcome: Callable[[], tuple[Any, bool]]) -> None:
    try:
        output, used = outcome()
    except BrokenExecutor as error:
        hint = "a worker died, or could not import simulate (define it in a module)"
        raise _failure(run, job, f"was lost, because {hint}") from error
    except CancelledError as error:
        raise _failure(run, job, "was cancelled: was the executor shut down?") from error
    except Exception as error:
        hints = [_SEED_HINT] * _about_a_seed(error) + _grid_hint(run)
        raise _failure(run, job, f"raised {type(error).__name__}: {error}", *hints) from error
    if fault := output_fault(output):
        raise _failure(run, job, str(fault), *_grid_hint(run))
    run._rng_used[job._index] = run._rng_used[job._index] or used
    run.tell(job, output)


def _about_a_seed(error: Exception) -> bool:
    # The message of np.random.seed(rng) speaks only of dtypes, but its traceback tells.
    frames = "".join(traceback.format_exception(error))
    told = re.search(r"\b[Ss]eed|\bGenerator\b", str(error)) or "_legacy_seeding" in frames
    return bool(told) and isinstance(error, TypeError | ValueError | AttributeError)


def _grid_hint(run: Run) -> list[str]:
    nothing_worked = not run._stages.outputs and not any(run._stage.told())
    return [_GRID_HINT] if nothing_worked and run._designs.resembles_grid else []


def _failure(run: Run, job: Job, what: str, *hints: str) -> SimulationError:
    failure = SimulationError("\n".join([f"{run._describe(job)} {what}", *hints]))
    failure.job = job
    return failure
