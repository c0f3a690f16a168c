"""From a replication's outcome to its output, or to an error that says what went wrong."""

import re
import traceback
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError
from typing import Any

import pandas as pd

from rslib._selection.job import Job, output_fault
from rslib._selection.run import Run

Outcome = Callable[[], tuple[Any, bool]]  # gives or raises what `replicate` did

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


def checked_output(run: Run, job: Job, outcome: Outcome) -> float:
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
    return output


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
