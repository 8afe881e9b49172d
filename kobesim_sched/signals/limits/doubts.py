"""How large an added orbit must be, not to be taken for rotation, the year or a cycle."""

import math
from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.learnt.elements import circular
from kobesim_sched.signals.assessment import DOUBT_ALLOWED
from kobesim_sched.signals.doubts import YEAR_D, Kind, Vetter
from kobesim_sched.signals.limits.evidence import WithOrbit

# Past this period a doubt can depend on the phase, since an indicator may follow the orbit.
_SLOW_D = 1.5 * YEAR_D
_STEP, _MOST_STEPS = math.sqrt(2), 20


@dataclass(frozen=True)
class DoubtCheck:
    """The vetter's opinion of circular orbits at one of the frequencies of `evidence`. An orbit
    is the two coefficients (m/s) of its cosine and its sine."""

    vetter: Vetter
    evidence: WithOrbit
    row: int
    least_ln_b: float  # of a planet

    @property
    def frequency(self) -> float:
        return float(self.evidence.frequency[self.row])

    def least_k(self, clear: Floats, directions: Floats) -> Floats:
        """Raise each phase's K from `clear` until the fitted orbit is past the doubts. That orbit
        is K times the phase's direction, plus the sinusoid that was in the residuals already."""
        found, there = np.flatnonzero(np.isfinite(clear)), self.evidence.already_there[self.row]
        if not len(found):
            return clear
        fitted = clear[found, None] * directions[found] + there
        sizes = np.hypot(*fitted.T)
        weakest = fitted[sizes.argmin()]
        # Doubts fade with the amplitude, so those that spare the weakest orbit spare them all.
        orbit = circular(self.frequency, *weakest)
        closely = bool(self.vetter.closer_doubts(orbit, self.vetter.fit, self.least_ln_b))
        if self.frequency < 1 / _SLOW_D:
            # The vetter is slow here, so neighbouring phases share its answer.
            shared = [self._least_amplitude(each, closely) for each in fitted[::2]]
            needed = np.repeat(shared, 2)[: len(found)]
        else:
            needed = np.array(self._least_amplitude(weakest, closely))
        along, least = directions[found] @ there, clear.copy()
        raised = np.sqrt(np.maximum(needed**2 - there @ there + along**2, 0)) - along
        least[found] = np.maximum(clear[found], np.where(needed > sizes, raised, 0))
        return least

    def _least_amplitude(self, fitted: Floats, closely: bool) -> float:
        """From this orbit up, the amplitude that outgrows the doubts. It is zero if there are none,
        and infinite if the orbit would by then be too massive for a planet."""
        before = math.nan
        for step in range(_MOST_STEPS):
            excess = self._excess(_STEP**step * fitted, closely)
            if math.isinf(excess):
                break
            if excess <= 0:
                crossing = step - excess / (excess - before)
                return float(np.hypot(*fitted) * _STEP**crossing) if step else 0.0
            before = excess
        return math.inf

    def _excess(self, fitted: Floats, closely: bool) -> float:
        """The ln of the doubts' odds over those allowed; infinite for too massive an orbit."""
        orbit, fit = circular(self.frequency, *fitted), self.vetter.fit
        doubts = self.vetter.doubts(orbit, fit.orbits)
        if doubts and doubts[0].kind == Kind.COMPANION:
            return math.inf
        if closely:
            rows, added = np.array([self.row]), fitted - self.evidence.already_there[[self.row]]
            ln_b = self.evidence.ln_z(rows, added) - self.evidence.without.ln_z(rows, added)
            doubts += self.vetter.closer_doubts(orbit, fit, max(ln_b.item(), self.least_ln_b))
        return math.log(max(sum(doubt.odds for doubt in doubts) / DOUBT_ALLOWED, 0.05))
