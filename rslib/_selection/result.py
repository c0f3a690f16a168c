"""What a run selected, why it stopped, and what that does and does not promise."""

import html
import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rslib._selection.designs import Designs
from rslib._selection.diagnosis import diagnose, listed
from rslib._selection.stages import Stages
from rslib._selection.table import design_table
from rslib.procedure import Procedure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROWS_SHOWN = 20
_WHY = {
    "confidence": "the procedure's stopping rule was met",
    "budget": "the budget was spent",
    "limit": "the limit on observations was reached",
}
_CUT_SHORT = "nothing", "the run was cut short, so the selection is only the best guess so far."
_WITHDRAWN = "nothing", "the outputs contradict what the procedure assumes; see the note."


class Result:
    """The outcome of `select` or of a `Run`. Designs given as a mapping appear by name.

    Attributes
    ----------
    best : object
        The design that the procedure ranks first.
    selected : list
        The designs of the ranks asked for, best first.
    total_observations : int
    stopped : "confidence", "budget" or "limit"
    promise : "proved", "asymptotic", "heuristic", "Bayesian" or "nothing"
        What stands behind the selection. Printing the result spells it out.
    notes : list of str
        Anything in the outputs that should temper that promise, with its likely cause and cure.
        Where the evidence is firm, the promise is withdrawn and becomes "nothing".
    table : DataFrame
        A row for each design, in the order given: `rank`, `count`, `mean`, `standard_error`, and
        `eliminated_at`, the total of observations when it fell. The standard error takes no
        account of the sequential sampling, and the winner's mean tends to flatter it.
    """

    def __init__(
        self,
        designs: Designs,
        procedure: Procedure,
        goal: str,
        crn: bool,
        stages: Stages,
        stopped: str,
        rng_used: Sequence[bool | None],
        shared_stream: bool,
    ) -> None:
        self._designs, self._stages, self._order = designs, stages, stages.order()
        self._chosen = [self._order[place] for place in stages.driver.places()]
        self._promise = _CUT_SHORT if stopped == "limit" else procedure.promise
        notes, void = diagnose(
            _by_design(stages),
            designs.labels,
            paired=crn,
            chosen=self._chosen,
            rng_used=rng_used,
            shared_stream=shared_stream,
        )
        if void and self._promise[0] != "nothing":
            self._promise = _WITHDRAWN
        numbers = "common" if crn else "independent"
        self._method = f"{procedure}, goal {goal}, {numbers} random numbers"
        self.best: Any = designs.names[self._order[0]]
        self.selected: list[Any] = [designs.names[i] for i in self._chosen]
        self.total_observations = len(stages.outputs)
        self.stopped = stopped
        self.promise: str = self._promise[0]
        self.table = self._tabulate()
        self.notes = notes + procedure._caveats(designs.k) + self._ties()

    @property
    def observations(self) -> pd.DataFrame:
        """Every output, with the columns design, replication and value."""
        return observation_table(self._designs, self._stages, ())

    def plot(self) -> "Figure":
        """Draw the running means as the run went on, and where the observations were spent."""
        from rslib._selection.plot import plot_run  # matplotlib is slow to import

        return plot_run(self._designs, self._stages, self._order, self._chosen)

    def _tabulate(self) -> pd.DataFrame:
        stages, n = self._stages, self._stages.data.n
        errors = np.sqrt(stages.data._squares / np.maximum(n * (n - 1.0), 1))
        columns = {
            "rank": np.argsort(self._order) + 1,
            "count": n.copy(),
            "mean": _missing_unless(n > 0, stages.means()),
            "standard_error": _missing_unless(n > 1, errors),
            "eliminated_at": pd.array(list(map(stages.eliminated_at.get, range(len(n)))), "Int64"),
        }
        return design_table(columns, self._designs.index())

    def _ties(self) -> list[str]:
        means, sampled = self._stages.data.mean, self._stages.data.n > 0
        chosen = np.isin(np.arange(len(means)), self._chosen)
        for i in self._chosen:
            if tied := np.flatnonzero((means == means[i]) & sampled & ~chosen).tolist():
                return [f"{self._list([i])} has exactly the same mean as {self._list(tied)}."]
        return []

    def _list(self, systems: list[int], most: int = 5) -> str:
        return listed(self._designs.labels, systems, most)

    def _statements(self) -> list[tuple[str, str]]:
        return [
            ("Selected", self._list(self._chosen, _ROWS_SHOWN)),
            ("Procedure", textwrap.shorten(self._method, 300)),
            ("Stopped", f"{_WHY[self.stopped]} after {self.total_observations:,} observations."),
            (f"Promise ({self._promise[0]})", self._promise[1]),
            *(("Note", note) for note in self.notes),
        ]

    def _shown_table(self) -> pd.DataFrame:
        """The leading rows as text, with each mean to the digits that its error warrants."""
        rows = []
        for i in self._order[:_ROWS_SHOWN]:
            rank, count, mean, error, fell = (self.table[column].iloc[i] for column in self.table)
            measured = _measurement(mean, error)
            rows.append(
                [rank, self._designs.labels[i], count, *measured, "" if pd.isna(fell) else fell]
            )
        columns = ["rank", "design", "count", "mean", "standard error", "eliminated at"]
        return pd.DataFrame(rows, columns=columns).iloc[:, : 6 if self._stages.eliminated_at else 5]

    def _footer(self) -> str:
        hidden = self._designs.k - _ROWS_SHOWN
        return f"\n... and {hidden:,} more in .table" if hidden > 0 else ""

    def __repr__(self) -> str:
        lines = [
            textwrap.fill(f"{title}: {text}", 88, subsequent_indent="  ")
            for title, text in self._statements()
        ]
        return "\n".join([*lines, "", self._shown_table().to_string(index=False)]) + self._footer()

    def _repr_html_(self) -> str:
        lines = [f"<b>{title}:</b> {html.escape(text)}" for title, text in self._statements()]
        with pd.option_context("display.max_colwidth", None):
            table = self._shown_table().to_html(index=False)
        # The classes keep MathJax away from any dollar signs in the user's names.
        body = f"<p>{'<br>'.join(lines)}</p>{table}{self._footer()}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _measurement(mean: Any, error: Any) -> tuple[str, str]:
    """Both to the place of the error's second digit, or of the units if that is finer."""
    if pd.isna(error) or error == 0:
        return "" if pd.isna(mean) else f"{mean:.6g}", "" if pd.isna(error) else "0"
    places = max(1 - math.floor(math.log10(error)), 0)
    if places <= 8 and error < 1e9:
        return f"{mean:.{places}f}", f"{error:.{places}f}"
    digits = min(math.floor(math.log10(abs(mean) / error + 1)) + 2, 16)
    return f"{mean:.{digits}e}", f"{error:.1e}"


def _missing_unless(defined: np.ndarray, values: np.ndarray) -> Any:
    return values if defined.all() else pd.arrays.FloatingArray(values, ~defined)


def _by_design(stages: Stages) -> list[np.ndarray]:
    order = np.argsort(np.asarray(stages.systems), kind="stable")
    return np.split(np.asarray(stages.outputs)[order], np.cumsum(stages.data.n)[:-1])


def observation_table(
    designs: Designs, stages: Stages, unabsorbed: Iterable[tuple[int, int, float]]
) -> pd.DataFrame:
    systems = pd.Series(stages.systems[: len(stages.outputs)], dtype=np.int64)
    replications = systems.groupby(systems).cumcount()
    extra = np.fromiter(unabsorbed, [("design", "i8"), ("replication", "i8"), ("value", "f8")])
    return pd.DataFrame(
        {
            "design": designs.index().take(np.append(systems, extra["design"])),
            "replication": np.append(replications, extra["replication"]),
            "value": np.append(stages.outputs, extra["value"]),
        }
    )
