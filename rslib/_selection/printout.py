"""A few titled statements above a table of the leading designs, as text and as HTML."""

import html
import math
import textwrap
from abc import ABC, abstractmethod
from typing import Any

import pandas as pd

ROWS_SHOWN = 20


class Printout(ABC):
    table: pd.DataFrame

    @abstractmethod
    def _statements(self) -> list[tuple[str, str]]: ...

    @abstractmethod
    def _shown_table(self) -> pd.DataFrame: ...

    def _footer(self) -> str:
        hidden = len(self.table) - ROWS_SHOWN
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


def measurement(mean: Any, error: Any) -> tuple[str, str]:
    """Both to the place of the error's second digit, or of the units if that is finer."""
    if pd.isna(error) or error == 0:
        return "" if pd.isna(mean) else f"{mean:.6g}", "" if pd.isna(error) else "0"
    places = max(1 - math.floor(math.log10(error)), 0)
    if places <= 8 and error < 1e9:
        return f"{mean:.{places}f}", f"{error:.{places}f}"
    digits = min(math.floor(math.log10(abs(mean) / error + 1)) + 2, 16)
    return f"{mean:.{digits}e}", f"{error:.1e}"
