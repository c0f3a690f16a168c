"""A rule driven from Python: a stage of observations in, the next request out."""

from array import array
from collections.abc import Sequence

import numpy as np

from rslib._core.checks import LARGEST_OUTPUT
from rslib._core.contract import Procedure, frame_for
from rslib._core.data import new_data, record
from rslib._core.ranking import rank


class Stages:
    """Knows systems by number only, and nothing of seeds, logs or simulators."""

    def __init__(self, procedure: Procedure, k: int, goal: str, coin: np.random.Generator) -> None:
        self._procedure, self._goal, self._coin = procedure, goal, coin
        self._frame = frame_for(goal)
        self.plan = procedure._plan(k, self._frame)
        self.data = new_data(k, self.plan.history or 0)
        self.systems, self.outputs = array("I"), array("d")  # all observations, in order
        self.eliminated_at: dict[int, int] = {}
        self.request: list[tuple[int, int, int]] = []  # system, first replication, how many
        self._step()
        self.first_stage = sum(repeats for _, _, repeats in self.request)

    def _step(self) -> None:
        data, alive = self.data, self.data.alive[0]
        queued = self.plan.step(data, self.plan.state, self._coin)
        if data.alive[0] < alive:
            fallen = data.order[data.alive[0] : alive].tolist()
            self.eliminated_at |= dict.fromkeys(fallen, len(self.outputs))
        wanted = zip(data.queue[:queued].tolist(), data.repeats[:queued].tolist(), strict=True)
        self.request = [(i, int(data.n[i]), repeats) for i, repeats in wanted]

    def absorb(self, systems: Sequence[int], outputs: Sequence[float]) -> None:
        """Take the outputs of the whole request, in its order."""
        if not self.outputs:
            self._centre_on(outputs)
        if self.plan.history is None:
            self._make_room(max(first + repeats for _, first, repeats in self.request))
        sign, origin = self._frame
        for i, y in zip(systems, outputs, strict=True):
            record(self.data, i, sign * (y - origin))
        self.data.spent[0] += len(outputs)
        self.systems.extend(systems)
        self.outputs.extend(outputs)
        self._step()

    def _centre_on(self, outputs: Sequence[float]) -> None:
        """Only now is it known where the outputs lie. Plan again, to move any prior with them."""
        if 0 < (scale := max(map(abs, outputs))) < 1 / LARGEST_OUTPUT:
            raise ValueError(f"outputs of size {scale:g} are too small to work with: rescale them")
        self._frame, k = frame_for(self._goal, outputs), self.data.n.size
        self.plan = self._procedure._plan(k, self._frame)
        self.plan.step(new_data(k), self.plan.state, self._coin)

    def _make_room(self, rows: int) -> None:
        history = self.data.history
        if rows > len(history):
            self.data = self.data._replace(history=np.pad(history, ((0, rows), (0, 0))))

    def order(self) -> list[int]:
        """The systems, best first: any survivors by mean, and then the eliminated by mean."""
        order = self.data.order.copy()
        if self.plan.eliminates:
            rank(order[: self.data.alive[0]], self.data.mean)
            rank(order[self.data.alive[0] :], self.data.mean)
        return order.tolist()

    def means(self) -> np.ndarray:
        return self._frame.origin + self._frame.sign * self.data.mean
