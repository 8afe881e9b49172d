"""Finding every signal of a star: add the strongest, refit them all, and search again."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.learnt.elements import (
    AMPLITUDE,
    ECOSW,
    ELEMENTS,
    ESINW,
    FREQUENCY,
    LONGITUDE,
    Anchor,
)
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.noise import Noise, Projection
from kobesim_sched.inference.learnt.peaks import Peak, eccentric_starts, find_peaks, slow_peak
from kobesim_sched.inference.model import Regressor
from kobesim_sched.signals.explanations import with_best_regressors
from kobesim_sched.signals.options import MAX_SIGNALS
from kobesim_sched.signals.transiting import is_tenable, other_shapes, with_transiting

SPARE_EPOCHS = 4  # beyond the fitted terms
_DEEPEST_LOOK = -6.0  # the ln B of the weakest peak that is tried, on the noisiest stars
_WHITE_SHARE = 0.3  # of a peak's ln B in white noise, which counts when choosing one to try
_CLOSE_RIVAL, _MOST_FITTED = 5.0, 5  # in ln B; and how many such peaks are fitted in full
_CLEAR_PEAK, _BEYOND_DOUBT = 2.0, 25.0
_QUICK_ORBITS = 3  # weaker ones hardly add to a star's scatter
_SLOW_CYCLES = 3.0  # in the baseline
# Scatter past this many times the errors' variance leaves room for an orbit that no circle fits.
_ROOM_FOR_ECCENTRICITY, _HINT_OF_AN_ORBIT = 6.0, -1.0  # the second is a ln B in white noise
_HINT_OF_TREND, _SURE_TREND_SIGMAS = 3.0, 10.0  # the first is in ln L


@dataclass(frozen=True, eq=False)
class PeakSearch:
    """The peaks in the residuals of `base`, of which the best could be added to it."""

    base: Hypothesis
    peaks: list[Peak]
    # The whole fit of each peak that was close enough to need one, by its place in `peaks`.
    fits: dict[int, Hypothesis]
    crowd: float = 0.0  # the summed odds of the lesser peaks, against those of the first peak

    @property
    def winner(self) -> Hypothesis | None:
        return max(self.fits.values(), key=lambda fit: fit.ln_z, default=None)


@dataclass(frozen=True, eq=False)
class Found:
    """The end of a search. Screening fills in the last three fields."""

    hypothesis: Hypothesis
    remainder: PeakSearch  # what could still be added
    searches: dict[int, PeakSearch]  # for each of its orbits, by its place
    kept: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=bool))  # the epochs searched
    # How far each other epoch lies from what those predict: in m/s, and over its uncertainty.
    miss: Floats = field(default_factory=lambda: np.empty(0))
    sigmas: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class Searcher:
    shortest_d: float
    ignored: tuple[tuple[float, float], ...] = ()  # bands of frequency (1/d)
    fixed_trend: bool = False
    # Those that a hypothesis may take, beside steps. With None, it keeps the ones that it has.
    regressors: tuple[Regressor, ...] | None = None
    transiting: tuple[Anchor, ...] = ()

    def started(self, bare: Hypothesis) -> Hypothesis:
        """A hypothesis with no orbits, given those of the transiting planets."""
        if not self.transiting:
            return bare
        return _converged(with_transiting(bare, self.transiting), bare.white.noise)

    def search(self, start: Hypothesis, interrupt: Callable[[Hypothesis], bool]) -> Found | None:
        """Go on from `start`. None if `interrupt` says so of a hypothesis along the way.

        Two planets of like size hide each other, so a peak that is not significant alone is still
        tried if the scatter leaves room for more; it is dropped again if nothing comes of it.
        """
        current = best = self.with_best_terms(start)
        searches: list[PeakSearch] = []
        while True:
            if current is best and interrupt(current):
                return None
            behind = len(current.orbits) - len(best.orbits)
            if behind > 1:
                break
            searches.append(self.search_peaks(current, self._least_ln_b(current, best)))
            if (winner := searches[-1].winner) is None:
                break
            current = winner
            if current.ln_z > best.ln_z:
                best = current
        known = {id(tried.base): tried for tried in searches}
        last = next((each for each in searches if each.winner is best), None)
        settled, own = self._settled(best, last, searches)
        remainder = known.get(id(settled)) or self.search_peaks(settled, math.inf)
        if settled is not best and remainder.peaks and remainder.peaks[0].ln_b > _CLEAR_PEAK:
            further = self.search_peaks(settled, 0.0).winner
            if further is not None and further.ln_z > settled.ln_z + _CLEAR_PEAK:
                return self.search(further, interrupt)
        return Found(settled, remainder, own)

    def quick_fit(self, bare: Hypothesis) -> Hypothesis:
        """A fit that is good enough to give the star's noise and to predict its velocities. The
        highest peak is added while it helps, and no alias is weighed, since any will do."""
        fit = self.with_best_trend(bare)
        while len(fit.orbits) < _QUICK_ORBITS and fit.freedom > 2 * ELEMENTS + 2:
            peaks = find_peaks(fit, self.shortest_d, list(self.ignored))[0]
            if not peaks or peaks[0].ln_b < _CLEAR_PEAK / 2:
                break
            fit = peaks[0].fit.refined(peaks[0].projection.noise, steps=8)[0]
        return fit

    def _least_ln_b(self, current: Hypothesis, best: Hypothesis) -> float:
        if current is not best:
            return max(best.ln_z - current.ln_z - 1, 0.0)
        room = current.typical_variance / current.star.error2 - 2
        return min(max(-room, _DEEPEST_LOOK), 0.0)

    def _settled(
        self, best: Hypothesis, last: PeakSearch | None, earlier: list[PeakSearch]
    ) -> tuple[Hypothesis, dict[int, PeakSearch]]:
        """Weigh each orbit against the model with all the others: drop it if it is not needed, and
        move it if another period now does better."""
        searches = {len(best.orbits) - 1: last} if last else {}
        changes, index = 0, 0
        while index < len(best.orbits):
            if index in searches:
                index += 1
                continue
            base = _converged(best.without(index), best.best.noise)
            base = self._with_terms_if_close(base, best, best.orbits[index], _BEYOND_DOUBT)
            if (anchor := best.anchors[index]) is not None:
                # A period that is only pinned stays where it is, but keeps its rivals.
                is_fixed = anchor.known or anchor.t0 is not None
                unrivalled = PeakSearch(base, [], {})
                searches[index] = unrivalled if is_fixed else self.search_peaks(base, math.inf)
                continue
            better = base if base.ln_z > best.ln_z else None
            if better is None and _has_taken_over(base, best, index):
                base = best.without(index)
            tried = PeakSearch(base, [], {})
            if better is None and not _was_unrivalled(best, index, earlier):
                least = min(_CLEAR_PEAK, best.ln_z - base.ln_z)
                tried = self.search_peaks(base, least, incumbent=best, index=index)
                rival = tried.winner
                better = rival if rival is not None and rival.ln_z > best.ln_z + 0.5 else None
            if better is not None and changes < 2 * MAX_SIGNALS:
                best, searches, changes, index = better, {}, changes + 1, 0
            else:
                searches[index] = tried
        return best, searches

    def search_peaks(
        self,
        base: Hypothesis,
        least_ln_b: float,
        incumbent: Hypothesis | None = None,
        index: int = -1,
    ) -> PeakSearch:
        """Scan `base`'s residuals, and fit the best peak if it reaches `least_ln_b`, with any close
        rival. `incumbent` is a fit at hand, whose orbit at `index` is the one that `base` lacks."""
        series = base.star.series
        free = sum(anchor is None for anchor in base.anchors)
        if base.freedom < 3 + SPARE_EPOCHS:
            return PeakSearch(base, [], {})
        reach = 0.5 / series.baseline_d
        taken = [(f - reach, f + reach) for f in base.orbits[:, FREQUENCY] if f > 4 * reach]
        peaks, crowd = find_peaks(base, self.shortest_d, [*self.ignored, *taken])
        fits: dict[int, Hypothesis] = {}
        if not peaks or free >= MAX_SIGNALS or base.freedom < ELEMENTS + SPARE_EPOCHS:
            return PeakSearch(base, peaks, fits, crowd)
        top = peaks[0].ln_b
        if least_ln_b <= top < 0:
            place = _likeliest_hidden(peaks, least_ln_b)
            fits[place] = self._with_peak(base, peaks[place])
        for place, peak in enumerate(peaks[:_MOST_FITTED] if top >= max(least_ln_b, 0) else []):
            if place and (top < _CLEAR_PEAK or peak.ln_b < top - max(_CLOSE_RIVAL, 0.3 * top)):
                break
            if incumbent is not None and is_at(peak.frequency, incumbent, index):
                continue
            fits[place] = self._with_peak(base, peak)
        flat = self._without_slow_terms(base)
        if flat is not base and incumbent is None and least_ln_b < math.inf:
            peak = slow_peak(flat)
            peak = replace(peak, base=base, ln_b=peak.ln_b + flat.ln_z - base.ln_z)
            if peak.ln_b > _DEEPEST_LOOK / 2 and peak.frequency * series.baseline_d > 0.6:
                fits[len(peaks)], peaks = self._with_peak(flat, peak), [*peaks, peak]
        return PeakSearch(base, peaks, fits, crowd)

    def _without_slow_terms(self, fit: Hypothesis) -> Hypothesis:
        """A trend, a cycle or a step hides an orbit of one or two cycles from the scan."""
        quick = tuple(each for each in fit.regressors if not each.lasts)
        if self.regressors is not None and len(quick) < len(fit.regressors):
            fit = fit.using(quick)
        return replace(fit, trend=0) if fit.trend and not self.fixed_trend else fit

    def _with_peak(self, base: Hypothesis, peak: Peak) -> Hypothesis:
        noise = base.best.noise if peak.member == base.member else base.noise_of(peak.member)
        starts = [base.adding(peak.orbit)]
        roomy = base.typical_variance > _ROOM_FOR_ECCENTRICITY * base.star.error2
        if roomy and peak.white_ln_b > _HINT_OF_AN_ORBIT:
            orbits = eccentric_starts(base, base.white, peak, 2)
            starts += [base.adding(orbit) for orbit in orbits]
        if (rounder := _with_first_harmonic_freed(base, peak)) is not None:
            starts.append(rounder)
        if len(starts) > 1:
            tries = [start.refined(noise, steps=8) for start in starts]
            starts = [min(tries, key=lambda each: each[1])[0]]
        return self._with_terms_if_close(
            _converged(starts[0], noise), base, peak.orbit, _CLOSE_RIVAL
        )

    def _with_terms_if_close(
        self, fit: Hypothesis, rival: Hypothesis, orbit: Floats, reach: float
    ) -> Hypothesis:
        """Choosing the other terms is slow. It is done only if the fit is within `reach` of its
        rival in ln Z, or if the orbit that sets them apart is slow enough to stand for a trend."""
        is_slow = orbit[FREQUENCY] * fit.star.series.baseline_d < _SLOW_CYCLES
        return self.with_best_terms(fit) if is_slow or fit.ln_z > rival.ln_z - reach else fit

    def refitted(self, start: Hypothesis, noise: Noise) -> Hypothesis:
        """Fit the orbits from `start` under `noise`, then choose the other terms."""
        return self.with_best_terms(_converged(start, noise))

    def with_best_terms(self, fit: Hypothesis) -> Hypothesis:
        """The fit with the trend, transiting orbits and regressors that its evidence favours."""
        fit = _with_best_shapes(self.with_best_trend(fit))
        chosen = fit if self.regressors is None else with_best_regressors(fit, self.regressors)
        if chosen is fit:
            return fit
        refitted = _converged(chosen, chosen.best.noise)
        if any(each.lasts for each in set(chosen.regressors) ^ set(fit.regressors)):
            refitted = self.with_best_trend(refitted)
        return max(refitted, fit, key=lambda each: each.ln_z)

    def with_best_trend(self, fit: Hypothesis) -> Hypothesis:
        """An orbit of few cycles and a trend can stand for each other, so every degree that could
        matter is fitted in full."""
        if self.fixed_trend:
            return fit
        # A lower degree is tried unless the fit's highest is needed beyond doubt.
        term = len(fit.linear) - 1
        sigmas = (fit.linear[term] + fit.best.step[term]) / np.linalg.norm(fit.best.unmix[:, term])
        degrees = list(range(fit.trend)) if abs(sigmas) < _SURE_TREND_SIGMAS else []
        slopes = fit.star.designs[2][len(fit.star.designs[fit.trend]) :]
        if len(slopes) and fit.freedom >= len(slopes) + SPARE_EPOCHS:
            shown = _trend_gains(fit, fit.white, slopes) > _HINT_OF_TREND
            # Spots make false hints in white noise, but slow noise may have taken up a true trend.
            if (spots := fit.best.noise.spots) and spots.rotates:
                shown &= _trend_gains(fit, fit.best, slopes) > _HINT_OF_TREND / 3
            degrees += (fit.trend + 1 + np.flatnonzero(shown)).tolist()
        fits = [_converged(replace(fit, trend=degree), fit.best.noise) for degree in degrees]
        return max([fit, *fits], key=lambda each: each.ln_z) if fits else fit


def _trend_gains(fit: Hypothesis, under: Projection, slopes: Floats) -> Floats:
    """How much each of these further terms of the trend would raise ln L."""
    left, right, data = under.products(slopes)
    gram = left @ right.T + fit.star.trend_width**-2 * np.eye(len(slopes))
    falls = np.linalg.solve(np.linalg.cholesky(gram), data) ** 2 / under.chi2
    return -0.5 * fit.freedom * np.diff(np.log(np.maximum(1 - np.cumsum([0, *falls]), 1e-9)))


def _likeliest_hidden(peaks: list[Peak], least_ln_b: float) -> int:
    """The place of the peak to try when none is significant alone. Fitted spots can stand in for
    two planets at once, and those are the peaks that stand out in white noise."""
    return max(
        (place for place, peak in enumerate(peaks) if peak.ln_b >= least_ln_b),
        key=lambda place: peaks[place].ln_b + _WHITE_SHARE * max(peaks[place].white_ln_b, 0),
    )


def _with_best_shapes(fit: Hypothesis) -> Hypothesis:
    """The fit with each transiting orbit in the shape that the evidence favours."""
    for place in range(len(fit.orbits)):
        others = [_converged(start, fit.best.noise) for start in other_shapes(fit, place)]
        if others:
            fit = max([fit, *others], key=lambda each: (is_tenable(each, place), each.ln_z))
    return fit


# For fitting again after the search. It keeps the trend and the regressors, and never scans.
REFITTER = Searcher(shortest_d=1, fixed_trend=True)


def null_of(fit: Hypothesis, index: int) -> Hypothesis:
    """The fit without one of its orbits, the others refitted but not let into its place."""
    base = REFITTER.refitted(fit.without(index), fit.best.noise)
    return fit.without(index) if _has_taken_over(base, fit, index) else base


def _converged(start: Hypothesis, noise: Noise) -> Hypothesis:
    """The orbits change the likeliest noise, and that changes the orbits."""
    if not len(start.orbits):
        return start
    fit = start.refined(noise)[0]
    for _ in range(3):
        sigmas_off = np.linalg.solve(fit.best.unmix.T, fit.best.step)[-fit.orbits.size :]
        if sigmas_off @ sigmas_off < 1:
            break
        again = fit.refined(fit.best.noise, steps=60)[0]
        if again is fit or again.ln_z < fit.ln_z - 2:
            break
        fit = again
    return fit


def _with_first_harmonic_freed(base: Hypothesis, peak: Peak) -> Hypothesis | None:
    """Two planets near a 2:1 resonance pass for one on an eccentric orbit."""
    for index, orbit in enumerate(base.orbits):
        ratio = peak.frequency / orbit[FREQUENCY]
        # What the eccentric fit leaves peaks at the second harmonic or at the third.
        if 1.8 < ratio < 3.2 and math.hypot(orbit[ECOSW], orbit[ESINW]) > 0.15:
            orbits = base.orbits.copy()
            orbits[index, ECOSW:] = 0
            rounder = replace(base, orbits=orbits)
            inner = peak.orbit.copy()
            inner[FREQUENCY] = peak.frequency if ratio < 2.3 else 2 * orbit[FREQUENCY]
            angle = 2 * np.pi * inner[FREQUENCY] * base.star.series.time
            wave = 2 * np.mean(rounder.residuals * np.exp(-1j * angle))
            inner[[AMPLITUDE, LONGITUDE]] = abs(wave), np.angle(wave) / (2 * np.pi)
            return rounder.adding(inner)
    return None


def is_at(frequency: float, fit: Hypothesis, index: int) -> bool:
    """Whether the baseline fails to tell this frequency from that of one of the fit's orbits."""
    return bool(abs(frequency - fit.orbits[index, FREQUENCY]) * fit.star.series.baseline_d < 1)


def _has_taken_over(base: Hypothesis, best: Hypothesis, index: int) -> bool:
    """Whether the refit without one orbit has moved another into its place."""
    before, after = np.delete(best.orbits[:, FREQUENCY], index), base.orbits[:, FREQUENCY]
    dropped = best.orbits[index, FREQUENCY]
    return bool((np.abs(after - dropped) < 0.2 * np.abs(before - dropped)).any())


def _was_unrivalled(best: Hypothesis, index: int, earlier: list[PeakSearch]) -> bool:
    """Whether this orbit won its place so clearly that no later signal can have changed that."""
    for tried in earlier:
        if tried.peaks and is_at(tried.peaks[0].frequency, best, index):
            others = [
                peak.ln_b
                for peak in tried.peaks[1:]
                if not any(is_at(peak.frequency, best, i) for i in range(len(best.orbits)))
            ]
            return tried.peaks[0].ln_b > max([0.0, *others]) + 2 * _CLOSE_RIVAL
    return False
