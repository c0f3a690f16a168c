"""The policy of the notebook your_procedure, in a file that the comparison notebook can load."""

from dataclasses import dataclass

import numpy as np

import rslib
from rslib.policy import Belief


@dataclass(frozen=True, kw_only=True)
class Overlap(rslib.Policy):
    z: float = 2.0

    def choose(self, belief: Belief, rng: np.random.Generator) -> int:
        top, rest = belief.order[: belief.m], belief.order[belief.m :]
        reach = self.z * np.sqrt(belief.v)
        weakest = top[(belief.mean - reach)[top].argmin()]
        boldest = rest[(belief.mean + reach)[rest].argmax()]
        return weakest if belief.v[weakest] > belief.v[boldest] else boldest
