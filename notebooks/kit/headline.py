"""Findings at the top of a notebook, written by the cells below that measure them."""

from IPython.display import display

from . import verdicts


class Headline:
    """Keeps a place in the output of the cell that makes it. Tag that cell nbval-ignore-output."""

    def __init__(self, meanwhile: str = "The findings appear here once they are measured.") -> None:
        self._place = display(_forms(f"*{meanwhile}*"), raw=True, display_id=True)

    def state(self, *sentences: str) -> None:
        if self._place:  # A script has none.
            text = "\n".join(f"- {verdicts.text(sentence)}" for sentence in sentences)
            self._place.update(_forms(text), raw=True)


def _forms(text: str) -> dict[str, str]:
    return {"text/markdown": text, "text/plain": text}
