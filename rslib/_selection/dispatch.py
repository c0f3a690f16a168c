"""A stage's jobs on an executor, with no output lost when one of them fails."""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from rslib._selection.job import Job
from rslib._selection.worker import replicate

_JOBS_IN_FLIGHT = 4096


class Dispatcher:
    """Calls `tell(job, outcome)` as each job ends, where `outcome()` gives or raises its result.

    Dask's futures never say that they are running, so to cancel one may lose work under way. It
    is therefore sent few jobs at a time, and after a failure all of those are waited for.
    """

    def __init__(
        self,
        executor: Executor,
        simulate: Callable[..., Any],
        tell: Callable[[Job, Callable[[], Any]], None],
    ) -> None:
        self._executor, self._simulate, self._tell = executor, simulate, tell
        client = getattr(executor, "_client", None)
        self._dask: Any = client if hasattr(client, "nthreads") else None
        self._width, self._measured = _JOBS_IN_FLIGHT, -math.inf
        self._pending: dict[Future[Any], Job] = {}
        self._finished: SimpleQueue[Future[Any]] = SimpleQueue()
        self._workers: int = getattr(executor, "_max_workers", 1)
        self._sent = self._places = 0  # jobs, and room for jobs had all taken equally long

    def run(self, jobs: Iterator[Job]) -> None:
        before = self._sent
        try:
            while self._send(jobs):
                self._receive()
            self._places += math.ceil((self._sent - before) / self._workers) * self._workers
        except Exception:
            if self._dask is None:
                self._cancel()
            while self._pending:
                with suppress(Exception):  # Only the first failure is reported.
                    self._receive()
            raise
        finally:  # Only Ctrl-C leaves any pending. It waits for none.
            self._cancel()
            for future, job in self._pending.items():
                if future.done():
                    with suppress(Exception):
                        self._tell(job, future.result)

    def hint(self) -> str | None:
        """A word of advice if the stages were too small for the executor."""
        if self._sent >= 0.6 * self._places:
            return None
        return (
            f"the stages had work for only {self._sent / self._places:.0%} of the executor. "
            f"Add workers={self._workers} to keep it busy, with the same result."
        )

    def _send(self, jobs: Iterator[Job]) -> bool:
        """Fill the executor. Returns whether any job is pending."""
        if self._connected() and time.monotonic() > self._measured + 1:  # A cluster may grow.
            self._workers = max(sum(self._dask.nthreads().values()), 1)
            self._width, self._measured = 2 * self._workers, time.monotonic()
        for job in islice(jobs, max(self._width - len(self._pending), 0)):
            self._start(job)
        return bool(self._pending)

    def _start(self, job: Job) -> None:
        future = self._submit(job)
        self._pending[future] = job
        self._sent += 1
        future.add_done_callback(self._finished.put)

    def _submit(self, job: Job) -> Future[Any]:
        unique = f"{job._run}-{job._index}"
        return self._executor.submit(replicate, self._simulate, job.design, job.seed, unique)

    def _receive(self) -> None:
        try:  # An endless wait would not hear Ctrl-C on every platform.
            future = self._finished.get(timeout=0.2)
        except Empty:
            if self._dask is not None and self._dask.status == "closed":
                for future in self._pending:  # Nobody is left to end them.
                    future.cancel()
            return
        if job := self._pending.pop(future, None):
            self._ended(job, future)

    def _ended(self, job: Job, future: Future[Any]) -> None:
        self._tell(job, future.result)

    def _connected(self) -> bool:
        return self._dask is not None and self._dask.status == "running"

    def _cancel(self) -> None:
        self._pending = {
            future: job for future, job in self._pending.items() if not future.cancel()
        }
