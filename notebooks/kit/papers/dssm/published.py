"""What the paper's text says of its curves, in our words and with our reading of its terms."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .curves import Race
from .studies import IN_TURN, PIVOT, SEQUENTIAL

AHEAD, BEHIND = ("above 0", 0, math.inf), ("below 0", -math.inf, 0)
WELL_AHEAD, JUST_AHEAD = ("above 0.01", 0.01, math.inf), ("from 0 to 0.01", 0, 0.01)
LEVEL = "within 0.01 of 0", -0.01, 0.01
OVERALL = None  # in place of a budget: the average over all budgets

OCBA_RULES = "OCBAm", PIVOT, "OCBAss", "OCBASS"
_FIRST = "Equal", "OCBAm", SEQUENTIAL, IN_TURN  # DSSm's rivals in Experiment 1


class Lead(NamedTuple):
    """That a's PCS less that of each of some others, at a budget, lies in a range."""

    a: str
    others: Sequence[str]
    budget: int | None
    range: tuple[str, float, float]
    since: int = 0  # if given, the lead at this earlier budget is taken off


class Overtakes(NamedTuple):
    a: str
    b: str
    budget: int

    def leads(self) -> list[Lead]:
        return [
            Lead(self.a, [self.b], round(0.85 * self.budget), BEHIND),
            Lead(self.a, [self.b], round(1.15 * self.budget), AHEAD),
        ]


STATEMENTS: dict[str, dict[str, list[Lead | Overtakes]]] = {
    "1.1": {
        "DSSm is best": [Lead("DSSm", _FIRST, OVERALL, AHEAD)],
        "OCBAm rises fast, and the cut (11) is much better than (10)": [
            Lead("OCBAm", ["Equal"], OVERALL, AHEAD),
            Lead("OCBAm", [SEQUENTIAL], OVERALL, WELL_AHEAD),
        ],
        "Equal overtakes two-stage OCBAm around 1,900": [Overtakes("Equal", IN_TURN, 1900)],
    },
    "1.2": {
        "DSSm is best": [Lead("DSSm", _FIRST, OVERALL, AHEAD)],
        "the cut (11) is much better than (10)": [Lead("OCBAm", [SEQUENTIAL], OVERALL, WELL_AHEAD)],
        "sequential OCBAm starts fast": [Lead(SEQUENTIAL, ["Equal"], 220, AHEAD)],
        "OCBAm and Equal overtake two-stage OCBAm around 470 and 1,560": [
            Overtakes("OCBAm", IN_TURN, 470),
            Overtakes("Equal", IN_TURN, 1560),
        ],
    },
    "2": {
        "DSSm starts best": [Lead("DSSm", ["Equal", *OCBA_RULES], 120, AHEAD)],
        "DSSm ends level with OCBAm+, which is slightly ahead of OCBAss": [
            Lead("DSSm", [PIVOT], 800, LEVEL),
            Lead(PIVOT, ["OCBAss"], 800, JUST_AHEAD),
        ],
        "Equal is worst, and OCBAm rises faster": [
            Lead("Equal", ["DSSm", *OCBA_RULES], OVERALL, BEHIND)
        ],
        "OCBAss starts level with OCBASS, and rises faster from around 130": [
            Lead("OCBAss", ["OCBASS"], 120, LEVEL),
            Lead("OCBAss", ["OCBASS"], 150, AHEAD, since=120),
        ],
        "OCBAm+ starts slowly": [Lead(PIVOT, ["DSSm", "OCBAss", "OCBASS"], 120, BEHIND)],
        "OCBAm+ overtakes OCBAm, OCBASS and OCBAss around 125, 255 and 410": [
            Overtakes(PIVOT, "OCBAm", 125),
            Overtakes(PIVOT, "OCBASS", 255),
            Overtakes(PIVOT, "OCBAss", 410),
        ],
    },
    "3": {
        "DSSm is best": [Lead("DSSm", ["Equal", *OCBA_RULES], OVERALL, AHEAD)],
        "Equal ends worst": [Lead("Equal", ["DSSm", *OCBA_RULES], 800, BEHIND)],
        "OCBAss starts worst": [
            Lead("OCBAss", ["DSSm", "Equal", "OCBAm", PIVOT, "OCBASS"], 120, BEHIND)
        ],
        "OCBAss overtakes Equal, OCBAm and OCBASS around 135, 160 and 220": [
            Overtakes("OCBAss", "Equal", 135),
            Overtakes("OCBAss", "OCBAm", 160),
            Overtakes("OCBAss", "OCBASS", 220),
        ],
        "OCBAm+ starts level with OCBASS, and overtakes it around 230": [
            Lead(PIVOT, ["OCBASS"], 120, LEVEL),
            Overtakes(PIVOT, "OCBASS", 230),
        ],
        "OCBASS is better than OCBAm": [Lead("OCBASS", ["OCBAm"], OVERALL, AHEAD)],
        "OCBAm+ ends slightly ahead of OCBAss": [Lead(PIVOT, ["OCBAss"], 800, JUST_AHEAD)],
    },
    "4": {
        "DSSm is best": [Lead("DSSm", ["Equal", *OCBA_RULES], OVERALL, AHEAD)],
        "the OCBA rules overtake Equal around 240": [
            Overtakes(rule, "Equal", 240) for rule in OCBA_RULES
        ],
        "OCBAm+ ends ahead of OCBAm": [Lead(PIVOT, ["OCBAm"], 1500, AHEAD)],
        "OCBAss overtakes OCBASS around 650": [Overtakes("OCBAss", "OCBASS", 650)],
        "OCBAss ends slightly ahead of OCBASS": [Lead("OCBAss", ["OCBASS"], 1500, JUST_AHEAD)],
    },
}


def noise(race: Race, a: str, b: str, budget: int) -> float:
    """Half the 95% interval of a difference, from the paper's 100,000 runs of each policy apart."""
    p, q = (race.curves[name].pcs[budget] for name in (a, b))
    return 1.96 * math.sqrt((p * (1 - p) + q * (1 - q)) / 100_000)


def crossings(e: str) -> list[Overtakes]:
    return [part for parts in STATEMENTS[e].values() for part in parts if type(part) is Overtakes]
