"""What else could keep an added orbit from being called a planet: its aliases, the doubts, and the
wild points that it would hide."""

import math
from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.learnt.elements import ELEMENTS, circular
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.occurrence import ln_frequency_prior
from kobesim_sched.inference.learnt.peaks import sinusoids
from kobesim_sched.signals.assessment import DOUBT_ALLOWED, Solution
from kobesim_sched.signals.doubts import CERTAIN
from kobesim_sched.signals.rules import doubts_about
from kobesim_sched.signals.screening import SUSPECT_SIGMAS, misses

_WINDOW_PEAKS = 10
_LONGEST_FFT = 1 << 20

_STEP, _MOST_STEPS = math.sqrt(2), 20  # of the ladder of amplitudes that is tried
_LEAST_EXCESS = 0.05  # keeps the logarithm finite where there is no doubt at all


def window_peaks(time: Floats, weight: Floats, highest: float) -> Floats:
    """The frequencies (1/d) of the strongest rhythms in the times of observation, up to `highest`.
    An alias lies one of these away from a signal's frequency."""
    from scipy import fft

    span = max(float(np.ptp(time)), 1.0)
    size = min(fft.next_fast_len(int(8 * span * highest) + 1, real=True), _LONGEST_FFT)
    cell_d = 2 * span / size
    cells = np.rint((time - time.min()) / cell_d).astype(int)
    spread = np.bincount(cells, weight, size).astype(np.float32)
    power = np.abs(fft.rfft(spread)[: int(highest * 2 * span) + 2])
    tops = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
    tops = tops[np.argsort(-power[tops])[:_WINDOW_PEAKS]]
    # The transform is coarse, so each peak is placed by exact sums.
    near = (tops[:, None] + np.linspace(-0.5, 0.5, 9)) / (2 * span)
    exact = np.abs(np.exp(2j * np.pi * near[..., None] * time) @ weight)
    return np.asarray(near[np.arange(len(tops)), exact.argmax(axis=1)])


@dataclass(frozen=True, eq=False)
class AliasCheck:
    fit: Hypothesis
    frequency: Floats
    shortest_d: float  # of the periods that the search tries
    rival_odds: float  # from which an alias keeps a signal from being a planet

    @lazy
    def _rivals(self) -> Floats:
        """Each frequency, followed by its aliases (frequencies, 1 + aliases)."""
        series = self.fit.star.series
        rhythms = window_peaks(series.time, 1 / self.fit.variance, 1.1 / self.shortest_d)
        return np.abs(self.frequency[:, None] + np.concatenate([[0], rhythms, -rhythms])) + 1e-9

    @lazy
    def _ln_priors(self) -> Floats:
        """Minus infinity for an alias that the search would not weigh as a separate period."""
        rivals, baseline = self._rivals, self.fit.star.series.baseline_d
        searched = (rivals * baseline > 0.5) & (rivals * self.shortest_d < 1)
        apart = np.abs(rivals - rivals[:, :1]) * baseline > 1
        ln_odds = ln_frequency_prior(rivals) - ln_frequency_prior(rivals[:, :1])
        return np.where(searched & apart, ln_odds, -np.inf)[:, 1:]

    @lazy
    def _left_over(self) -> Floats:
        """The products of an orbit's cosine, its sine and the residuals, once a sinusoid at each
        rival is fitted out of them (frequencies, rivals, 3, 3)."""
        best, time = self.fit.best, self.fit.star.series.time
        shape = (*self._rivals.shape, 2, len(time))
        left, right, data = best.products(sinusoids(time, self._rivals.ravel()))
        left, right, data = left.reshape(shape), right.reshape(shape), data.reshape(*shape[:3], 1)
        cross = np.concatenate([left @ right[:, :1].swapaxes(2, 3), data], axis=3)
        whole = np.empty((len(self.frequency), 1, 3, 3))
        whole[:, :, :2] = cross[:, :1]
        whole[:, :, 2, :2], whole[:, :, 2, 2] = data[:, :1, :, 0], best.chi2
        gram = left @ right.swapaxes(2, 3) + 1e-9 * np.eye(2)
        return np.asarray(whole - cross.swapaxes(2, 3) @ np.linalg.solve(gram, cross))

    def lead(self, rows: Indices, added: Floats) -> Floats:
        """By how much, in ln odds, the aliases together fall short of rivalling it; for each orbit
        of `added` (phases, 2) at the frequencies in `rows`: (rows, phases)."""
        parts = np.column_stack([added, np.ones(len(added))])
        pairs = (parts[:, :, None] * parts[:, None]).reshape(len(added), -1)
        chi2 = self._left_over[rows].reshape(len(rows), -1, 9) @ pairs.T
        ln_fit = self.fit.ln_z_under(self.fit.best, self.fit.best.chi2 - chi2, 3)
        ln_odds = ln_fit[:, 1:] - ln_fit[:, :1] + self._ln_priors[rows, :, None]
        return np.asarray(
            np.log(self.rival_odds) - np.logaddexp.reduce(ln_odds, axis=1, initial=-1e3)
        )


def past_the_doubts(
    fit: Hypothesis,
    mass_sun: float | None,
    frequency: float,
    there: Floats,
    clear: Floats,
    directions: Floats,
) -> Floats:
    """Raise each phase's K from `clear` until the fitted orbit is past the doubts.

    An orbit is the two coefficients (m/s) of its cosine and its sine. The fitted one is K times the
    phase's direction, plus the sinusoid that is `there` in the residuals already.
    """
    found = np.flatnonzero(np.isfinite(clear))
    if not len(found):
        return clear
    fitted = clear[found, None] * directions[found] + there
    sizes = np.hypot(*fitted.T)
    # Doubts fade with the amplitude, so those that spare the weakest orbit spare them all.
    needed = _least_amplitude(fit, mass_sun, frequency, fitted[sizes.argmin()])
    along, least = directions[found] @ there, clear.copy()
    raised = np.sqrt(np.maximum(needed**2 - there @ there + along**2, 0)) - along
    least[found] = np.maximum(clear[found], np.where(needed > sizes, raised, 0))
    return least


def _least_amplitude(
    fit: Hypothesis, mass_sun: float | None, frequency: float, fitted: Floats
) -> float:
    """From this orbit up, the amplitude that outgrows the doubts. It is zero if there are none, and
    infinite if the orbit is too massive for a planet."""
    before = math.nan
    for step in range(_MOST_STEPS):
        # Limits are also given where no orbit would be stable.
        orbit = circular(frequency, *(_STEP**step * fitted))
        doubts = doubts_about(fit, orbit, mass_sun, np.empty(0), allows_crowding=True)
        if (odds := sum(doubt.odds for doubt in doubts)) >= CERTAIN:
            break
        excess = math.log(max(odds / DOUBT_ALLOWED, _LEAST_EXCESS))
        if excess <= 0:
            crossing = step - excess / (excess - before)
            return float(np.hypot(*fitted) * _STEP**crossing) if step else 0.0
        before = excess
    return math.inf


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
        return solution.hypothesis.moved_to(solution.observations(kept))
