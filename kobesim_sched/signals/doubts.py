"""Reasons why a periodic signal may be no planet, each with its odds against one.

They are odds and not vetoes. Each fades as the amplitude outgrows what its cause can make, so a
giant planet at 360 d is still a planet.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.kepler import EARTH_MASSES_PER_JUPITER, minimum_mass_earth
from kobesim_sched.inference.learnt.elements import AMPLITUDE, ECOSW, ESINW, FREQUENCY, unit_curves
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.signals.activity import Indicator, Rotation
from kobesim_sched.signals.steps import fit_steps

YEAR_D = 365.25
DEUTERIUM_LIMIT = 13.0  # Jupiter masses
# For a star of unknown mass. On the light side, so that no planet is taken for a star.
_LIGHT_STAR_SUN = 0.3
_CERTAIN = 1e6
_MONTH_D = 29.5306
# How large, in m/s, the signals of each cause are at most, as a rule.
_YEARLY_M_S, _MOON_M_S, _DRIFT_M_S, _CYCLE_M_S = 6.0, 2.0, 4.0, 15.0
# The year's harmonics: their names, their odds against a planet, and their sizes in m/s.
_CALENDAR = [
    ("a year", 40.0, _YEARLY_M_S),
    ("half a year", 5.0, 2.6),
    ("a third of a year", 0.8, 2.2),
    ("a quarter of a year", 0.8, 2.2),
]
_CYCLES_FROM_D = 600.0
_FAST_ROTATION_D, _ACTIVE_M_S = 15.0, 12.0  # a young star's period, and the scatter that marks one
# Of stars, the share whose spots stay in phase so long that the spot model takes them for an orbit;
# over the number of detectable planets in each unit of ln period.
_LASTING_SPOTS = 0.005 / 0.07
_PASSING_SPOTS_LN_B = 7.0  # which they seldom reach against their own model
_HARMONICS = [(1, "", 1.0), (2, "half ", 0.4), (3, "a third of ", 0.1)]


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


def _up_to(value: float, limit: float) -> float:
    """1 well under the limit, a half at it, and falling quickly past it."""
    return 1 / (1 + min(value / max(limit, 1e-9), 1e6) ** 6)


def _near(miss: float, width: float) -> float:
    return math.exp(-0.5 * min(abs(miss) / width, 30) ** 2)


@dataclass(frozen=True, eq=False)
class Vetter:
    """Knows what there is to know of one star. `fit` has all its signals."""

    fit: Hypothesis
    rotation: Rotation
    indicators: list[Indicator]
    mass_sun: float | None

    def doubts(self, orbit: Floats, others: Floats) -> list[Doubt]:
        """Those that follow from an orbit's elements, beside the `others`; the strongest first."""
        found = [
            *self._companion(orbit),
            *self._calendar(orbit),
            *self._leftover(orbit, others),
            *self._harmonic_of_ignored(orbit),
            *self._rotation(orbit),
            *self._slow(orbit),
        ]
        return sorted((doubt for doubt in found if doubt.odds > 0.02), key=lambda d: -d.odds)

    def closer_doubts(self, orbit: Floats, base: Hypothesis, ln_b: float) -> list[Doubt]:
        """Those that take another look at the data. `base` is the fit without this orbit."""
        found = [
            *self._indicator_peaks(orbit, ln_b),
            *self._step(orbit, base, ln_b),
            *self._spike(orbit),
        ]
        return [doubt for doubt in found if doubt.odds > 0.02]

    def _curve(self, orbit: Floats, time: Floats | None = None) -> Floats:
        time = self.fit.star.series.time if time is None else time
        return orbit[AMPLITUDE] * unit_curves(time, orbit[None])[0]

    def _seen(self, orbit: Floats) -> tuple[float, float]:
        """The semi-amplitude and period, or their least values if the orbit has not closed."""
        baseline = self.fit.star.series.baseline_d
        if orbit[FREQUENCY] * baseline >= 1:
            return float(orbit[AMPLITUDE]), float(1 / orbit[FREQUENCY])
        return float(np.ptp(self._curve(orbit))) / 2, baseline

    def _companion(self, orbit: Floats) -> Iterator[Doubt]:
        amplitude, period = self._seen(orbit)
        if amplitude < 20:
            return
        e = np.hypot(orbit[ECOSW], orbit[ESINW])
        star = self.mass_sun or _LIGHT_STAR_SUN
        mass = float(minimum_mass_earth(np.array(amplitude), np.array(period), e, star))
        if (mass := mass / EARTH_MASSES_PER_JUPITER) > DEUTERIUM_LIMIT:
            reason = f"its mass is at least {mass:.0f} Jupiters, as of a brown dwarf or a star"
            yield Doubt(Kind.COMPANION, _CERTAIN, reason)

    def _calendar(self, orbit: Floats) -> Iterator[Doubt]:
        """Telluric lines, the barycentric correction and the temperature all follow the year."""
        frequency, amplitude = float(orbit[FREQUENCY]), float(orbit[AMPLITUDE])
        if amplitude > 5 * _YEARLY_M_S:
            return
        # Such errors change from year to year, so they do not keep exactly to its period.
        width = min(max(0.4 / self.fit.star.series.baseline_d, 0.03 / YEAR_D), 0.08 / YEAR_D)
        for order, (name, usual_odds, size) in enumerate(_CALENDAR, 1):
            odds = usual_odds * _up_to(amplitude, size) * _near(frequency - order / YEAR_D, width)
            if odds > 0.02:
                reason = (
                    f"its period is about {name}, and at {amplitude:.1f} m/s it is small enough "
                    "to be an error of the instrument"
                )
                yield Doubt(Kind.SYSTEMATIC, odds, reason)
        if (days := round(frequency)) and abs(frequency - days) < 0.02:
            reason = "its period is a daily alias of the year or of a slow drift"
            odds = 100 * _up_to(amplitude, 2 * _YEARLY_M_S) * _near(frequency - days, 3 / YEAR_D)
            yield Doubt(Kind.SYSTEMATIC, odds, reason)
        odds = 2 * _up_to(amplitude, _MOON_M_S) * _near(frequency - 1 / _MONTH_D, width)
        yield Doubt(Kind.SYSTEMATIC, odds, "it is small, and its period is the Moon's month")

    def _leftover(self, orbit: Floats, others: Floats) -> Iterator[Doubt]:
        """Planets that pull on each other, or an orbit that is fitted imperfectly, leave small
        signals at and between the multiples of their frequencies."""
        frequency, series = float(orbit[FREQUENCY]), self.fit.star.series
        amplitude, period = self._seen(orbit)
        for other in others:
            size, cycles = self._seen(other)[0], other[FREQUENCY] * series.baseline_d
            if (small := _up_to(amplitude, 0.15 * size)) < 0.01:
                continue
            of = f"the much stronger signal at {1 / other[FREQUENCY]:.5g} d"
            if cycles < 2 and period > series.baseline_d / 6:
                reason = f"it may be what an imperfect fit leaves of {of}, which is poorly covered"
                yield Doubt(Kind.SYSTEMATIC, 10 * _up_to(amplitude, 0.12 * size), reason)
            elif cycles >= 2 and 1 <= (order := round(frequency / other[FREQUENCY])) <= 4:
                width = max(0.015 * frequency, min(1 / series.baseline_d, 0.05 * frequency))
                width = max(width, 0.08 * frequency * (order == 1))
                odds = 30 * small * _near(frequency - order * other[FREQUENCY], width)
                place = "beside" if order == 1 else "at a harmonic of"
                yield Doubt(Kind.SYSTEMATIC, odds, f"it lies {place} {of}, and is a leftover of it")
        if self.fit.trend and period > series.baseline_d / 3:
            drift = (
                self.fit.linear[-self.fit.trend :]
                @ self.fit.star.designs[self.fit.trend][-self.fit.trend :]
            )
            reason = "it may be the curvature of a much larger drift"
            yield Doubt(
                Kind.SYSTEMATIC, 10 * _up_to(amplitude, 0.08 * float(np.ptp(drift))), reason
            )

    def _harmonic_of_ignored(self, orbit: Floats) -> Iterator[Doubt]:
        """Only a sinusoid is fitted at an ignored period, so the rest of that signal remains."""
        star, frequency = self.fit.star, float(orbit[FREQUENCY])
        waves = self.fit.linear[len(star.series.instruments) :]
        for place, period in enumerate(star.null.sinusoids_d):
            if 2 <= (order := round(frequency * period)) <= 4:
                width = max(0.015 * frequency, 1 / star.series.baseline_d)
                size = math.hypot(*waves[2 * place : 2 * place + 2])
                odds = (
                    30 * _up_to(orbit[AMPLITUDE], size) * _near(frequency - order / period, width)
                )
                reason = f"it is a harmonic of the ignored period of {period:.5g} d"
                yield Doubt(Kind.SYSTEMATIC, float(odds), reason)

    def _spot_sized(self, amplitude: float) -> float:
        """Spots that make a lasting signal also scatter the velocities by a good part of it."""
        return _up_to(amplitude, 2.5 * math.sqrt(self.fit.typical_variance))

    def _rotation(self, orbit: Floats) -> Iterator[Doubt]:
        period, amplitude = float(1 / orbit[FREQUENCY]), float(orbit[AMPLITUDE])
        if (sized := self._spot_sized(amplitude)) < 1e-3:
            return
        seen_in = self.rotation.seen_in
        source = f"the {seen_in[0]} shows" if seen_in else "the velocities suggest"
        for order, name, share in _HARMONICS:
            odds = _LASTING_SPOTS * share * sized * self.rotation.density_at(order * period)
            # A broad posterior says only that the period is one at which stars can rotate.
            if odds > 0.1:
                reason = (
                    f"it is {name}the rotation period that {source}, about {order * period:.3g} d"
                )
                yield Doubt(Kind.ROTATION, odds, reason)
        scatter = math.sqrt(max(self.fit.typical_variance - self.fit.star.error2, 0))
        if period < _FAST_ROTATION_D and scatter > _ACTIVE_M_S / 3:
            reason = (
                f"the star is active enough ({scatter:.0f} m/s of scatter remain) to spin this "
                "fast, and such stars keep their spots for years"
            )
            odds = 5 * _up_to(amplitude, 2.2 * scatter) * (1 - _up_to(scatter, _ACTIVE_M_S))
            yield Doubt(Kind.ROTATION, odds, reason)

    def _indicator_peaks(self, orbit: Floats, ln_b: float) -> Iterator[Doubt]:
        period, sized = float(1 / orbit[FREQUENCY]), self._spot_sized(float(orbit[AMPLITUDE]))
        if period > _CYCLES_FROM_D or sized < 1e-3:
            return
        for indicator in self.indicators:
            for order, _, share in _HARMONICS if period < 60 else _HARMONICS[:1]:
                if (chance := indicator.varies_at(1 / (order * period))) is not None:
                    times = ("", "twice ", "three times ")[order - 1]
                    reason = (
                        f"the {indicator.name} also varies at {times}this period (false-alarm "
                        f"probability {chance:.1g})"
                    )
                    kind = Kind.ROTATION if period < 150 else Kind.CYCLE
                    # Passing spots have been weighed already, so ln B counts against them.
                    passing = 3 / (1 + math.exp(min(ln_b - _PASSING_SPOTS_LN_B, 50)))
                    odds = 20 if indicator.keeps_phase_at(1 / (order * period)) else passing
                    yield Doubt(kind, odds * share * sized, reason)

    def _slow(self, orbit: Floats) -> Iterator[Doubt]:
        if 1 / orbit[FREQUENCY] < _CYCLES_FROM_D:
            return
        amplitude, series = self._seen(orbit)[0], self.fit.star.series
        time = np.linspace(series.time[0], series.time[-1], 200)
        for indicator in self.indicators if amplitude < 3 * _CYCLE_M_S else []:
            r, chance = indicator.follows(time + series.epoch, self._curve(orbit, time))
            # A cycle's velocities nearly always rise with the activity.
            odds = (0.02 if r > 0 else 0.002) / max(chance, 5e-4) * _up_to(amplitude, _CYCLE_M_S)
            if abs(r) > 0.5:
                reason = (
                    f"it takes years, and the {indicator.name} follows it from season to season "
                    f"(correlation {r:.2f})"
                )
                yield Doubt(Kind.CYCLE, odds, reason)
        reason = "it is years long and small enough for a magnetic cycle or an instrument's drift"
        yield Doubt(Kind.CANDIDATE, 1.5 * _up_to(amplitude, _DRIFT_M_S), reason)

    def _step(self, orbit: Floats, base: Hypothesis, ln_b: float) -> Iterator[Doubt]:
        if orbit[FREQUENCY] * base.star.series.baseline_d > 3:
            return
        for steps in fit_steps(base):
            falls = np.minimum((steps.size / steps.error) ** 2 / base.best.chi2, 1 - 1e-6)
            ln_fit = -0.5 * base.freedom * np.log1p(-falls)
            at = int(ln_fit.argmax())
            # One instrument in ten has an undeclared step, of some tens of m/s at most.
            ln_step = ln_fit[at] + math.log(0.1 * min(steps.error[at] / 10, 1) / len(falls))
            odds = math.exp(min(ln_step - ln_b, 5)) * _up_to(abs(float(steps.size[at])), 30)
            reason = (
                f"a step of {steps.size[at]:+.1f} m/s in {steps.instrument or 'the zero point'} "
                f"after BJD {steps.bjd[at]:.0f} explains it as well"
            )
            yield Doubt(Kind.SYSTEMATIC, odds, reason)

    def _spike(self, orbit: Floats) -> Iterator[Doubt]:
        if (e := math.hypot(orbit[ECOSW], orbit[ESINW])) < 0.6:
            return
        curve = self._curve(orbit)
        strengths = np.sort((curve - np.median(curve)) ** 2 / self.fit.variance)
        if strengths[:-2].sum() < 30:
            reason = f"at e = {e:.2f} it rests on one or two velocities, which may be wild"
            yield Doubt(Kind.CANDIDATE, 1.0, reason)
