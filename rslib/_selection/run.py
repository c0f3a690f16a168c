"""Ask and tell: the user runs the replications, wherever and in whatever order."""

import os
import uuid
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from rslib._core import checks
from rslib._core.seeds import JOB_SEEDS, JobSeeds, Seed, root_entropy, stream
from rslib._selection.designs import Designs
from rslib._selection.job import Job, output_fault
from rslib._selection.log import Log
from rslib._selection.result import Result, observation_table
from rslib._selection.stages import Stages
from rslib.procedure import Procedure, checked_procedure


class Run:
    """A procedure in progress on your simulator: `ask` for jobs, and `tell` their outputs.

    The parameters are those of `select`, which runs this loop for you.

    Examples
    --------
    >>> import rslib
    >>> run = Run([3, 1, 2], rslib.KN(delta=0.5, alpha=0.05), goal="min", rng=1)
    >>> while not run.done:
    ...     for job in run.ask():
    ...         run.tell(job, job.design + job.rng.normal())
    >>> run.result().best
    1
    """

    def __init__(
        self,
        designs: Iterable[Any] | Mapping[Any, Any],
        procedure: Procedure,
        *,
        goal: str,
        rng: Seed = None,
        crn: bool | None = None,
        max_observations: int | None = None,
        log: str | os.PathLike[str] | None = None,
    ) -> None:
        self._designs, self._procedure = Designs(designs), checked_procedure(procedure)
        self._goal = checks.choice("goal", goal, ("max", "min"))
        self._crn = _common_random_numbers(procedure, crn)
        limit = checks.optional(checks.count)("max_observations", max_observations)
        self._limit = limit or checks.MAX_OBSERVATIONS
        self._log = None if log is None else Log(log)
        entropy = root_entropy(self._log.stored_entropy() if self._log and rng is None else rng)
        self._seeds, self._identity = JobSeeds(entropy), uuid.uuid4().hex
        self._stages = Stages(procedure, self._designs.k, goal, stream(entropy, 0))
        checks.covers_first_stage(self._limit, self._stages.first_stage)
        self._logged: dict[tuple[int, int], float] = {}
        if self._log:
            designs = self._designs.fingerprints()
            self._logged = self._log.begin(designs, procedure, goal, entropy, self._crn)
        self._stopped: str | None = None
        # The stage under way: outputs by (design, replication), in the order of the request.
        self._stage: dict[tuple[int, int], float | None] = {}
        self._stage_began = self._outstanding = 0
        self._advance()

    @property
    def done(self) -> bool:
        """Whether the procedure has stopped."""
        return self._stopped is not None

    def ask(self) -> list[Job]:
        """The jobs still outstanding; none once done. They may run at once, in any order."""
        values, names = self._designs.values, self._designs.names
        return [
            Job(values[i], names[i], r, self._seed(i, r), i, self._identity)
            for (i, r), output in self._stage.items()
            if output is None
        ]

    def tell(self, job: Job, output: float) -> None:
        """Give the output of a job. If it is refused, the job stays outstanding."""
        if not isinstance(job, Job):
            raise TypeError(checks.complaint("job", job, "a Job from ask()"))
        if job._run != self._identity:
            raise ValueError(f"{job} is from another run")
        key = job._index, job.replication
        if self._stage.get(key, 0.0) is not None:
            raise ValueError(f"{self._describe(job)} has been told already")
        if fault := output_fault(output):
            raise type(fault)(f"{self._describe(job)} {fault}")
        if self._log:
            self._log.append(*key, job.seed, float(output))
        self._stage[key] = float(output)
        self._outstanding -= 1
        self._advance()

    def result(self) -> Result:
        """What the finished run selected."""
        if self._stopped is None:
            raise ValueError(f"the run is not done: {self._outstanding:,} jobs are outstanding")
        return Result(
            self._designs, self._procedure, self._goal, self._crn, self._stages, self._stopped
        )

    @property
    def observations(self) -> pd.DataFrame:
        """Every output so far, with the columns design, replication and value."""
        # Ctrl-C may have come between absorbing a stage and clearing it.
        fresh = self._stage_began == len(self._stages.outputs)
        told = {key: y for key, y in self._stage.items() if y is not None and fresh}
        return observation_table(self._designs, self._stages, told)

    def __repr__(self) -> str:
        state = "done" if self.done else f"{self._outstanding:,} jobs outstanding"
        return f"<Run of {self._procedure} on {self._designs.k} designs: {state}>"

    def _describe(self, job: Job) -> str:
        label = self._designs.label(job._index)
        return f"design {label}, replication {job.replication} (seed {job.seed})"

    def _stream_number(self, i: int, r: int) -> int:
        return r if self._crn else r * self._designs.k + i

    def _seed(self, i: int, r: int) -> int:
        return self._seeds[self._stream_number(i, r)]

    def _advance(self) -> None:
        """Go on to the next stage that the log cannot answer in full, or stop."""
        stages = self._stages
        while not (self._outstanding or self._stopped):
            if self._stage:
                outputs = [output for output in self._stage.values() if output is not None]
                stages.absorb([i for i, _ in self._stage], outputs)
                self._stage = {}
            if not stages.request:
                self._stopped = "budget" if hasattr(self._procedure, "budget") else "confidence"
            elif self._past_limit():
                self._stopped = "limit"
                stages.driver.close()
            else:
                keys = ((i, r) for i, n, more in stages.request for r in range(n, n + more))
                self._stage = {key: self._logged.pop(key, None) for key in keys}
                self._stage_began = len(stages.outputs)
                self._outstanding = list(self._stage.values()).count(None)

    def _past_limit(self) -> bool:
        total, last_stream = len(self._stages.outputs), 0
        for i, n, more in self._stages.request:
            total += more
            last_stream = max(last_stream, self._stream_number(i, n + more - 1))
        return total > self._limit or last_stream >= JOB_SEEDS


def _common_random_numbers(procedure: Procedure, crn: bool | None) -> bool:
    if crn is None:
        return procedure.allows_crn
    if checks.flag("crn", crn) and not procedure.allows_crn:
        reason = procedure._why_independent if procedure._built_in() else "allows_crn is False"
        raise ValueError(
            f"crn=True is refused: {type(procedure).__name__} with these settings needs "
            f"independent outputs, because {reason}. "
            "KN, KNPlusPlus, BayesRS, Equal and Halving allow common random numbers."
        )
    return bool(crn)
