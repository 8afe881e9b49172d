"""Finding every signal of a star: add the strongest, refit them all, and search again."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from kobesim_sched.inference.learnt.elements import (
    AMPLITUDE,
    ECOSW,
    ELEMENTS,
    ESINW,
    FREQUENCY,
    LONGITUDE,
)
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.noise import Noise
from kobesim_sched.inference.learnt.peaks import Mode, eccentric_starts, find_modes, slow_mode
from kobesim_sched.signals.options import MAX_SIGNALS

SPARE_EPOCHS = 4  # beyond the fitted terms
_DEEPEST_LOOK = -6.0  # the ln B of the weakest peak that is tried, on the noisiest stars
_CLOSE_CONTEST = 5.0  # in ln B
_CLEAR_PEAK = 2.0
# Scatter past this many times the errors' variance leaves room for an orbit that no circle fits.
_ROOM_FOR_ECCENTRICITY = 6.0
_HINT_OF_TREND = 3.0  # in ln L


@dataclass(frozen=True, eq=False)
class Contest:
    """The periods that compete to be added to `base`."""

    base: Hypothesis
    modes: list[Mode]
    # The whole fit of each mode that was close enough to need one, by its place in `modes`.
    fits: dict[int, Hypothesis]
    crowd: float = 0.0  # the summed odds of the lesser peaks, against those of the first mode

    @property
    def winner(self) -> Hypothesis | None:
        return max(self.fits.values(), key=lambda fit: fit.ln_z, default=None)


@dataclass(frozen=True, eq=False)
class Found:
    """The end of a search."""

    hypothesis: Hypothesis
    remainder: Contest  # what could still be added
    contests: dict[int, Contest]  # for each of its orbits, by its place


@dataclass(frozen=True)
class Searcher:
    shortest_d: float
    ignored: tuple[tuple[float, float], ...] = ()  # bands of frequency (1/d)
    fixed_trend: bool = False

    def search(self, start: Hypothesis, interrupt: Callable[[Hypothesis], bool]) -> Found | None:
        """Go on from `start`. None if `interrupt` says so of a hypothesis along the way.

        Two planets of like size hide each other, so a peak that is not significant alone is still
        tried if the scatter leaves room for more; it is dropped again if nothing comes of it.
        """
        current = best = self.with_best_trend(start)
        contests: list[Contest] = []
        while True:
            if current is best and interrupt(current):
                return None
            behind = len(current.orbits) - len(best.orbits)
            if behind > 1:
                break
            contests.append(self.contest(current, self._least_ln_b(current, best)))
            if (winner := contests[-1].winner) is None:
                break
            current = winner
            if current.ln_z > best.ln_z:
                best = current
        known = {id(contest.base): contest for contest in contests}
        last = next((each for each in contests if each.winner is best), None)
        settled, own = self._settled(best, last, contests)
        remainder = known.get(id(settled)) or self.contest(settled, math.inf)
        if settled is not best and remainder.modes and remainder.modes[0].ln_b > _CLEAR_PEAK:
            further = self.contest(settled, 0.0).winner
            if further is not None and further.ln_z > settled.ln_z + _CLEAR_PEAK:
                return self.search(further, interrupt)
        return Found(settled, remainder, own)

    def _least_ln_b(self, current: Hypothesis, best: Hypothesis) -> float:
        if current is not best:
            return max(best.ln_z - current.ln_z - 1, 0.0)
        room = current.typical_variance / current.star.error2 - 2
        return min(max(-room, _DEEPEST_LOOK), 0.0)

    def _settled(
        self, best: Hypothesis, last: Contest | None, earlier: list[Contest]
    ) -> tuple[Hypothesis, dict[int, Contest]]:
        """Weigh each orbit against the model with all the others: drop it if it is not needed, and
        move it if another period now does better."""
        contests = {len(best.orbits) - 1: last} if last else {}
        changes, index = 0, 0
        while index < len(best.orbits):
            if index in contests:
                index += 1
                continue
            base = self.refitted(best.without(index), best.best.noise)
            if best.anchors[index] is not None:
                contests[index] = Contest(base, [], {})
                continue
            better = base if base.ln_z > best.ln_z else None
            if better is None and _has_taken_over(base, best, index):
                base = best.without(index)
            contest = Contest(base, [], {})
            if better is None and not _was_unrivalled(best, index, earlier):
                contest = self.contest(base, _CLEAR_PEAK, incumbent=best, index=index)
                rival = contest.winner
                better = rival if rival is not None and rival.ln_z > best.ln_z + 0.5 else None
            if better is not None and changes < 2 * MAX_SIGNALS:
                best, contests, changes, index = better, {}, changes + 1, 0
            else:
                contests[index] = contest
        return best, contests

    def contest(
        self,
        base: Hypothesis,
        least_ln_b: float,
        incumbent: Hypothesis | None = None,
        index: int = -1,
    ) -> Contest:
        """Scan `base`'s residuals, and fit the best peak if it reaches `least_ln_b`, with any close
        rival. `incumbent` is a fit at hand, whose orbit at `index` is the one that `base` lacks."""
        series = base.star.series
        free = sum(anchor is None for anchor in base.anchors)
        if base.freedom < 3 + SPARE_EPOCHS:
            return Contest(base, [], {})
        reach = 0.5 / series.baseline_d
        taken = [(f - reach, f + reach) for f in base.orbits[:, FREQUENCY] if f > 4 * reach]
        modes, crowd = find_modes(base, self.shortest_d, [*self.ignored, *taken])
        fits: dict[int, Hypothesis] = {}
        if not modes or free >= MAX_SIGNALS or base.freedom < ELEMENTS + SPARE_EPOCHS:
            return Contest(base, modes, fits, crowd)
        top = modes[0].ln_b
        for place, mode in enumerate(modes[:3] if top >= least_ln_b else []):
            if place and (top < _CLEAR_PEAK or mode.ln_b < top - max(_CLOSE_CONTEST, 0.3 * top)):
                break
            if incumbent is not None and is_at(mode.frequency, incumbent, index):
                continue
            fits[place] = self._with_mode(base, mode)
        if base.trend and not self.fixed_trend and incumbent is None and least_ln_b < math.inf:
            # A trend hides an orbit of one or two cycles from the scan.
            flat = replace(base, trend=0)
            mode = slow_mode(flat)
            mode = replace(mode, ln_b=mode.ln_b + flat.ln_z - base.ln_z)
            if mode.ln_b > _DEEPEST_LOOK / 2 and mode.frequency * series.baseline_d > 0.6:
                fits[len(modes)], modes = self._with_mode(flat, mode), [*modes, mode]
        return Contest(base, modes, fits, crowd)

    def _with_mode(self, base: Hypothesis, mode: Mode) -> Hypothesis:
        noise = base.best.noise if mode.member == base.member else base.noise_of(mode.member)
        starts = [base.adding(mode.orbit)]
        roomy = base.typical_variance > _ROOM_FOR_ECCENTRICITY * base.star.error2
        if roomy and mode.white_ln_b > -4:
            orbits = eccentric_starts(base, base.white, mode, 2)
            starts += [base.adding(orbit) for orbit in orbits]
        if (rounder := _with_first_harmonic_freed(base, mode)) is not None:
            starts.append(rounder)
        if len(starts) > 1:
            tries = [start.refined(noise, steps=8) for start in starts]
            starts = [min(tries, key=lambda each: each[1])[0]]
        return self.refitted(starts[0], noise)

    def null_of(self, fit: Hypothesis, index: int) -> Hypothesis:
        """The fit without one of its orbits, the others refitted but not let into its place."""
        base = self.refitted(fit.without(index), fit.best.noise)
        return fit.without(index) if _has_taken_over(base, fit, index) else base

    def refitted(self, start: Hypothesis, noise: Noise) -> Hypothesis:
        """Fit the orbits from `start` under `noise`, then choose the trend."""
        return self.with_best_trend(_converged(start, noise))

    def with_best_trend(self, fit: Hypothesis) -> Hypothesis:
        """An orbit of few cycles and a trend can stand for each other, so every degree that could
        matter is fitted in full."""
        if self.fixed_trend:
            return fit
        degrees = list(range(fit.trend))
        slopes = fit.star.designs[2][len(fit.star.designs[fit.trend]) :]
        if len(slopes) and fit.freedom >= len(slopes) + SPARE_EPOCHS:
            left, right, data = fit.white.products(slopes)
            gram = left @ right.T + fit.star.trend_width**-2 * np.eye(len(slopes))
            falls = np.linalg.solve(np.linalg.cholesky(gram), data) ** 2 / fit.white.chi2
            unexplained = np.maximum(1 - np.cumsum([0, *falls]), 1e-9)
            gains = -0.5 * fit.freedom * np.diff(np.log(unexplained))
            degrees += [fit.trend + 1 + n for n in np.flatnonzero(gains > _HINT_OF_TREND).tolist()]
        fits = [_converged(replace(fit, trend=degree), fit.best.noise) for degree in degrees]
        return max([fit, *fits], key=lambda each: each.ln_z) if fits else fit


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


def _with_first_harmonic_freed(base: Hypothesis, mode: Mode) -> Hypothesis | None:
    """Two planets near a 2:1 resonance pass for one on an eccentric orbit."""
    for index, orbit in enumerate(base.orbits):
        ratio = mode.frequency / orbit[FREQUENCY]
        # What the eccentric fit leaves peaks at the second harmonic or at the third.
        if 1.8 < ratio < 3.2 and math.hypot(orbit[ECOSW], orbit[ESINW]) > 0.15:
            orbits = base.orbits.copy()
            orbits[index, ECOSW:] = 0
            rounder = replace(base, orbits=orbits)
            inner = mode.orbit.copy()
            inner[FREQUENCY] = mode.frequency if ratio < 2.3 else 2 * orbit[FREQUENCY]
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


def _was_unrivalled(best: Hypothesis, index: int, earlier: list[Contest]) -> bool:
    """Whether this orbit won its place so clearly that no later signal can have changed that."""
    for contest in earlier:
        if contest.modes and is_at(contest.modes[0].frequency, best, index):
            others = [
                mode.ln_b
                for mode in contest.modes[1:]
                if not any(is_at(mode.frequency, best, i) for i in range(len(best.orbits)))
            ]
            return contest.modes[0].ln_b > max([0.0, *others]) + 2 * _CLOSE_CONTEST
    return False
