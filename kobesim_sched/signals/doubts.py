"""The kinds of signal, and the record of a doubt. The doubts themselves are in `rules.py`."""

import math
from dataclasses import dataclass
from enum import StrEnum

YEAR_D = 365.25
SIDEREAL_FREQUENCY = 1 + 1 / YEAR_D  # 1/d
CERTAIN = 1e6  # the odds of a doubt that nothing outweighs
NEGLIGIBLE = 0.02  # the odds of a doubt that is not worth stating
# A doubt fades as this power of the amplitude, so it is gone at twice its limit.
_STEEPNESS = 6


class Kind(StrEnum):
    PLANET = "planet"
    CANDIDATE = "candidate"
    COMPANION = "companion"
    ROTATION = "rotation"
    CYCLE = "cycle"
    SYSTEMATIC = "systematic"


@dataclass(frozen=True)
class Doubt:
    kind: Kind  # what the signal is, if this doubt is right
    odds: float  # of that against a planet
    reason: str  # a clause, such as "its period is near a year"


def up_to(value: float, limit: float) -> float:
    """1 well under the limit, a half at it, and falling quickly past it."""
    return 1 / (1 + min(value / max(limit, 1e-9), 1e6) ** _STEEPNESS)


def near(miss: float, width: float) -> float:
    """1 for no miss, and falling as a normal curve of this width."""
    return math.exp(-0.5 * min(abs(miss) / width, 30) ** 2)
