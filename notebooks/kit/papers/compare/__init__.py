"""The plumbing of the notebook that compares all procedures."""

from rslib._evaluation.problems import Skewed, ZeroOne

from . import advice, exhibits
from .bench import Bench, Heat
from .entrants import CONFIDENT, INFORMED, POLICIES, YOURS, promises
from .problems import LAWS, Problem, chances, slippage, spread
from .yours import load_procedure

__all__ = [
    "CONFIDENT",
    "INFORMED",
    "LAWS",
    "POLICIES",
    "YOURS",
    "Bench",
    "Heat",
    "Problem",
    "Skewed",
    "ZeroOne",
    "advice",
    "chances",
    "exhibits",
    "load_procedure",
    "promises",
    "slippage",
    "spread",
]
