"""A walk-in clinic in SimPy. Times are in minutes and costs in pounds."""

from typing import NamedTuple

import simpy
from numpy.random import Generator
from simpy.events import ProcessGenerator

OPEN = 240  # the doors close then, and those inside are still seen
BETWEEN_ARRIVALS, WITH_NURSE, WITH_DOCTOR = 7.5, 12, 18  # mean times
NURSE, DOCTOR, MINUTE_WAITED = 60, 200, 0.6  # wages are for the whole morning


class Staff(NamedTuple):
    nurses: int
    doctors: int

    def __str__(self) -> str:
        return f"{self.nurses} nurses + {self.doctors} doctors"


def cost(staff: Staff, rng: Generator) -> float:
    """One replication, with a stream for each source of randomness."""
    return morning(staff, *rng.spawn(3))


def morning(staff: Staff, arrivals: Generator, nursing: Generator, consulting: Generator) -> float:
    """Wages, plus the cost of all the time that patients spend in queues."""
    env, waits = simpy.Environment(), []
    nurses, doctors = simpy.Resource(env, staff.nurses), simpy.Resource(env, staff.doctors)

    def visit(team: simpy.Resource, mean: float, stream: Generator) -> ProcessGenerator:
        joined = env.now
        with team.request() as turn:
            yield turn
            waits.append(env.now - joined)
            yield env.timeout(stream.gamma(4, mean / 4))

    def patient() -> ProcessGenerator:
        yield from visit(nurses, WITH_NURSE, nursing)
        yield from visit(doctors, WITH_DOCTOR, consulting)

    def door() -> ProcessGenerator:
        while env.now + (gap := arrivals.exponential(BETWEEN_ARRIVALS)) < OPEN:
            yield env.timeout(gap)
            env.process(patient())

    env.process(door())
    env.run()
    return NURSE * staff.nurses + DOCTOR * staff.doctors + MINUTE_WAITED * sum(waits)
