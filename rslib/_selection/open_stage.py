"""The stage under way: which of its outputs have come in."""

from array import array
from collections.abc import Iterator

Key = tuple[int, int]  # design, replication


class OpenStage:
    """Takes memory only for the outputs so far, however many are asked for."""

    def __init__(self, request: list[tuple[int, int, int]]) -> None:
        self._wanted = {i: range(first, first + more) for i, first, more in request}
        self._in_order = {i: array("d") for i in self._wanted}
        self._early: dict[Key, float] = {}  # those that came before an earlier replication
        self.outstanding = sum(more for _, _, more in request)

    def _next(self, i: int) -> int:
        return self._wanted[i].start + len(self._in_order[i])

    def awaits(self, i: int, r: int) -> bool:
        return r in self._wanted.get(i, ()) and r >= self._next(i) and (i, r) not in self._early

    def missing(self) -> Iterator[Key]:
        """In the order of the request. Outputs may be put in meanwhile."""
        for i, wanted in self._wanted.items():
            for r in range(self._next(i), wanted.stop):
                if self.awaits(i, r):
                    yield i, r

    def put(self, i: int, r: int, output: float) -> None:
        self._early[i, r] = output
        self.outstanding -= 1
        while (key := (i, self._next(i))) in self._early:
            self._in_order[i].append(self._early.pop(key))

    def take_from(self, known: dict[Key, float]) -> None:
        """Move in what is known already, by a walk through the shorter of the two."""
        for key in list(known) if len(known) < self.outstanding else self.missing():
            if key in known and self.awaits(*key):
                self.put(*key, known.pop(key))

    def told(self) -> Iterator[tuple[int, int, float]]:
        """Design, replication and output."""
        for i, outputs in self._in_order.items():
            yield from ((i, r, y) for r, y in zip(self._wanted[i], outputs, strict=False))
        yield from ((i, r, y) for (i, r), y in sorted(self._early.items()))

    def whole(self) -> tuple["array[int]", "array[float]"]:
        """The designs and outputs of a complete stage, in the order of the request."""
        designs, outputs = array("I"), array("d")
        for i, told in self._in_order.items():
            designs += array("I", [i]) * len(told)
            outputs += told
        return designs, outputs
