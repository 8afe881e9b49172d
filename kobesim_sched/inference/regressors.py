"""Known curves that may explain a part of the velocities, each with one fitted coefficient."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from kobesim_sched.inference.arrays import Floats

Part = Literal["spots", "rate", "nightly", "slow", "step"]
_SAME_TIME_D = 1e-6
# Magnetic cycles seldom scatter the velocities by more than this (Lovis et al. 2011), so the slow
# part of an indicator cannot stand in for a giant planet.
_LARGEST_CYCLE_M_S = 8.0


@dataclass(frozen=True, eq=False)
class Regressor:
    """A part of an activity indicator, or a step in an instrument's zero point.

    An indicator's part has unit variance, and is known only at the times `bjd`. A step is 1 for
    its instrument after the one time in `bjd`, and 0 otherwise.
    """

    part: Part
    name: str  # of the indicator, or of the instrument that steps
    bjd: Floats
    values: Floats
    ln_odds: float  # before any data, that it moves the velocities at all
    width: float  # of the Cauchy prior on its coefficient, in m/s
    # Curves at the times `bjd`, each of which may be added to `values` with a weight of about 1.
    errors: Floats | None = None

    @property
    def lasts(self) -> bool:
        """Whether its latest value is a good guess at the next."""
        return self.part in ("slow", "step")

    @property
    def label(self) -> str:
        return f"{self.name}: {self.part}"

    def at(self, bjd: Floats, instruments: np.ndarray) -> Floats:
        """Its values at these times, for velocities from the instruments of these names.

        Where it was not measured, such as tomorrow, a part that does not last is at its mean of 0.
        """
        if self.part == "step":
            return np.asarray((bjd > self.bjd[0]) & (instruments == self.name), dtype=float)
        return np.asarray(np.interp(bjd, self.bjd, self.values) * self.is_known(bjd))

    def errors_at(self, bjd: Floats) -> Floats:
        curves = np.empty((0, 0)) if self.errors is None else self.errors
        return np.array([np.interp(bjd, self.bjd, each) for each in curves]).reshape(-1, len(bjd))

    def is_known(self, bjd: Floats) -> np.ndarray:
        if self.lasts:
            return np.ones(len(bjd), dtype=bool)
        after = np.minimum(np.searchsorted(self.bjd, bjd - _SAME_TIME_D), len(self.bjd) - 1)
        return np.asarray(np.abs(self.bjd[after] - bjd) <= _SAME_TIME_D)

    def ln_prior(self, coefficient: float) -> float:
        """The ln of its odds of mattering, times the prior density of this coefficient (m/s)."""
        tail = 1 + (coefficient / self.width) ** 2
        if self.part == "slow":
            tail *= 1 + (coefficient / _LARGEST_CYCLE_M_S) ** 8
        return self.ln_odds - math.log(math.pi * self.width * tail)
