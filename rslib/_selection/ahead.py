"""Keep workers busy with replications that the procedure has yet to ask for.

A seed depends only on the design and the replication's number, so the procedure sees the same
outputs in the same order, whenever they were run.
"""

import io
import os
import pickle
import random
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from functools import partial
from typing import Any

import cloudpickle
import numpy as np

from rslib._selection import worker
from rslib._selection.dispatch import Dispatcher
from rslib._selection.failure import Outcome, SimulationError, checked_output
from rslib._selection.job import Job
from rslib._selection.run import Run

Tell = Callable[[Job, Outcome], None]

_DEPTH = 4  # for each worker, the most replications by which one design may be ahead
_MEMORY = 4  # for each worker or design, the latest requests from which a rate is judged


class AheadDispatcher(Dispatcher):
    """A free worker gets a job that was asked for, or else the one that will be wanted soonest."""

    def __init__(
        self, executor: Executor, simulate: worker.Simulate, tell: Tell, run: Run, workers: int
    ) -> None:
        super().__init__(executor, simulate, tell)
        self._run, self._workers, self._depth = run, workers, _DEPTH * workers
        self._next = np.zeros(run._designs.k, int)  # of each design, past all that were run ahead
        self._stage: object = None
        self._asked: Iterator[Job] = iter(())

    def finish(self) -> None:
        try:
            while not self._run.done:
                self._step()
        except Exception:
            while any(map(self._run._awaits, self._pending.values())):
                with suppress(Exception):  # Only the first failure is reported.
                    self._receive()
            raise
        finally:  # Keep what has ended, and wait for nothing.
            ended = [(job, future) for future, job in self._pending.items() if future.done()]
            self._abandon()
            for job, future in ended:
                with suppress(Exception):
                    self._ended(job, future)

    def _step(self) -> None:
        if self._stage is not self._run._stage:
            self._stage, under_way = self._run._stage, set(self._pending.values())
            self._asked = (job for job in self._run._jobs() if job not in under_way)
        while len(self._pending) < self._workers and (
            job := next(self._asked, None) or self._guess()
        ):
            self._start(job)
        self._receive()

    def _guess(self) -> Job | None:
        run, stages = self._run, self._run._stages
        asked, alive = stages.data.n, stages.data._alive
        for i, _, count in stages.request:
            asked[i] += count
        total, budget = int(asked.sum()), run._procedure._budget()
        held = len(run._logged) + sum(not run._awaits(job) for job in self._pending.values())
        if total + held >= run._limit:
            return None
        depth = min(self._depth, budget - total) if budget else self._depth
        since = len(stages.systems) - _MEMORY * max(self._workers, len(alive))
        recent = np.asarray(stages.systems[max(since, stages.first_stage) :], dtype=int)
        rate = np.bincount(recent, minlength=len(asked))[alive] + 0.5
        self._next = np.maximum(self._next, asked)
        while ((lead := (self._next - asked)[alive]) < depth).any():
            i = int(alive[np.where(lead < depth, (lead + 1) / rate, np.inf).argmin()])
            r = int(self._next[i])
            self._next[i] += 1
            if (i, r) not in run._logged:
                return run._job(i, r)
        return None

    def _ended(self, job: Job, future: Future[Any]) -> None:
        if self._run._awaits(job):
            self._tell(job, future.result)
        elif not (future.cancelled() or future.exception()):
            with suppress(SimulationError):  # A failure is run again if it is ever asked for.
                self._run._keep(job, checked_output(self._run, job, future.result))

    def _abandon(self) -> None:
        self._cancel()


class OwnProcesses(AheadDispatcher):
    """The same in new processes, which are ended with the run, whatever they are doing."""

    def __init__(self, simulate: worker.Simulate, tell: Tell, run: Run, workers: int) -> None:
        try:
            pickled = _packed(simulate, 1)
        except Exception as error:
            raise TypeError(
                f"simulate cannot be sent to other processes ({error}): open files, locks and "
                "connections within it, or pass a ThreadPoolExecutor as the executor"
            ) from error
        cloudpickle.register_pickle_by_value(worker)
        self._task: Any = _PickledOnce(partial(worker.replicate_seeded, pickled))
        super().__init__(_pool(workers), simulate, tell, run, workers)

    def _submit(self, job: Job) -> Future[Any]:
        return self._executor.submit(self._task, _packed(job.design, 2), job.seed)

    def _step(self) -> None:
        try:
            super()._step()
        except BrokenExecutor:
            if not (self._depth or self._pending):
                raise
            if not self._depth:
                return self._receive()  # which names a job that was lost
            # A crash takes all jobs with it, and may have come from one that nobody needs. So
            # start again, and run no more ahead.
            self._abandon()
            self._executor, self._pending = _pool(self._workers), {}
            self._stage, self._depth = None, 0

    def _ended(self, job: Job, future: Future[Any]) -> None:
        if self._depth and isinstance(future.exception(), BrokenExecutor):
            future.result()
        super()._ended(job, future)

    def _abandon(self) -> None:
        self._executor.shutdown(kill_workers=True)  # type: ignore[call-arg]


class _PickledOnce:
    """Arrives in another process as the function that it was made from."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._pickled = cloudpickle.dumps(function)

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self._pickled,)


def _packed(thing: Any, part: int) -> bytes:
    """Random streams go by name, since a copy would replay the same numbers in every job."""
    file, numbers = io.BytesIO(), dict[int, int]()

    class Packer(cloudpickle.Pickler):
        def persistent_id(self, obj: Any) -> Any:
            if type(obj) not in (random.Random, np.random.RandomState, np.random.Generator):
                return None
            shared = obj is worker.global_stream(type(obj))
            return type(obj), () if shared else (part, numbers.setdefault(id(obj), len(numbers)))

    Packer(file).dump(thing)
    return file.getvalue()


def _pool(workers: int) -> Executor:
    import loky  # slow to import, and most runs start no processes

    return loky.ProcessPoolExecutor(workers, initializer=worker.serve, initargs=(os.getpid(),))
