"""What becomes of the points that were set aside, once an orbit is added."""

import math
from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.learnt.elements import ELEMENTS
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.observations import Observations
from kobesim_sched.inference.model import Model
from kobesim_sched.signals.assessment import Solution
from kobesim_sched.signals.screening import SUSPECT_SIGMAS, misses


@dataclass(frozen=True, eq=False)
class WildPoints:
    solution: Solution

    @lazy
    def _misses(self) -> tuple[Floats, Floats]:
        """How far each lies from what the rest predict: in m/s, and in sigmas."""
        solution = self.solution
        miss, sigmas = misses(solution.hypothesis, solution.series, np.flatnonzero(~solution.kept))
        return np.abs(miss), np.abs(sigmas)

    @lazy
    def _stays_wild(self) -> np.ndarray:
        """One more orbit leaves fewer degrees of freedom, and makes each prediction less sure."""
        freedom = self.solution.hypothesis.freedom
        left = max(freedom - ELEMENTS, 1)
        return self._misses[1] * math.sqrt(left / freedom) > SUSPECT_SIGMAS

    @lazy
    def screened(self) -> Hypothesis:
        """The star's fit on the points that screening would keep beside one more orbit."""
        return self._returning(~self._stays_wild)

    @lazy
    def unscreened(self) -> Hypothesis:
        return self._returning(np.ones(len(self._stays_wild), dtype=bool))

    @property
    def hidden_from_k(self) -> float:
        """An orbit of this K (m/s) scatters the velocities so much that a wild point stands out
        only after the orbit has been fitted. It is infinite if no point is wild."""
        least = float(self._misses[0][self._stays_wild].min(initial=np.inf))
        # The screening's first look comes before any signal is fitted.
        room = (least / SUSPECT_SIGMAS) ** 2 - Hypothesis(self.screened.star).typical_variance
        return math.sqrt(2 * max(room, 0))

    def _returning(self, returned: np.ndarray) -> Hypothesis:
        solution, kept = self.solution, self.solution.kept.copy()
        if not returned.any():
            return solution.hypothesis
        kept[~solution.kept] = returned
        null = Model(
            solution.series.subset(kept), solution.priors, sinusoids_d=solution.sinusoids_d
        )
        return solution.hypothesis.moved_to(Observations(null, solution.grid))
