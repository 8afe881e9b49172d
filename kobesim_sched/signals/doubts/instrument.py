"""Signals that the calendar, or the imperfect fit of something larger, can leave."""

import math
from collections.abc import Iterator

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.learnt.elements import AMPLITUDE, FREQUENCY, unit_curves
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.signals.doubts import YEAR_D, Doubt, Kind, near, up_to

# Telluric lines, the barycentric correction and the temperature follow the year. Each harmonic has
# its name, its odds against a planet, and the m/s that such errors reach in Keck and HARPS data.
_YEARLY = (("a year", 12.0, 6.0), ("half a year", 5.0, 2.6), ("a third of a year", 0.8, 2.2))
# These errors change from year to year, so their peak is this share of the resolution wide, and
# between these shares of the year's own frequency.
_YEARLY_WIDTH, _YEARLY_WIDTH_LIMITS = 0.2, (0.02, 0.08)
# Nightly sampling shows the year, or any drift, within a few cycles a year of one cycle a day.
_DAILY_ODDS, _DAILY_M_S, _DAILY_WIDTH = 100.0, 12.0, 3 / YEAR_D
# Planets that pull on each other, or a wrong eccentricity, leave this share of an orbit's K at its
# first few harmonics. Such a peak is blurred by this share of its frequency, and more beside it.
_LEFTOVER_SHARE, _LEFTOVER_ODDS, _HARMONICS = 0.15, 30.0, 4
_HARMONIC_WIDTH, _SIDEBAND_WIDTH = 0.015, 0.08
# A drift, or an orbit of under two cycles, is fitted only to about a tenth of its size. The rest
# has at most a few cycles in the baseline, or is a yearly alias of its strongest, slowest part.
_FEW_CYCLES, _SLOW_SHARE, _SLOW_ODDS = 2.0, 0.12, 10.0
_LEFTOVER_CYCLES, _ALIASED_CYCLES, _LARGE_LEFTOVER_M_S = 4.0, 2.5, 20.0
# Instruments and magnetic cycles wander by this many m/s over years, whatever the indicators show.
# Only a signal that has come round about three times is clear of that.
_WANDER_M_S, _WANDER_ODDS, _WANDER_FROM_D, _WANDER_CYCLES = 4.0, 1.5, 600.0, 2.5


def seen(fit: Hypothesis, orbit: Floats) -> tuple[float, float]:
    """An orbit's semi-amplitude and period, or their least values if it has not closed."""
    series = fit.star.series
    if orbit[FREQUENCY] * series.baseline_d >= 1:
        return float(orbit[AMPLITUDE]), float(1 / orbit[FREQUENCY])
    curve = orbit[AMPLITUDE] * unit_curves(series.time, orbit[None])[0]
    return float(np.ptp(curve)) / 2, series.baseline_d


def calendar(fit: Hypothesis, orbit: Floats) -> Iterator[Doubt]:
    frequency, amplitude = float(orbit[FREQUENCY]), float(orbit[AMPLITUDE])
    least, most = _YEARLY_WIDTH_LIMITS
    width = min(max(_YEARLY_WIDTH / fit.star.series.baseline_d, least / YEAR_D), most / YEAR_D)
    for order, (name, odds, size) in enumerate(_YEARLY, 1):
        reason = (
            f"its period is about {name}, and at {amplitude:.1f} m/s it is small enough to be an "
            "error of the instrument"
        )
        odds *= up_to(amplitude, size) * near(frequency - order / YEAR_D, width)
        yield Doubt(Kind.SYSTEMATIC, odds, reason)
    if days := round(frequency):
        odds = _DAILY_ODDS * up_to(amplitude, _DAILY_M_S) * near(frequency - days, _DAILY_WIDTH)
        yield Doubt(Kind.SYSTEMATIC, odds, "its period is a daily alias of the year or of a drift")


def harmonic_leftover(fit: Hypothesis, orbit: Floats, others: Floats) -> Iterator[Doubt]:
    """At a harmonic of a much stronger orbit, or of a period at which only a sinusoid is fitted
    because the user has it ignored."""
    frequency, star = float(orbit[FREQUENCY]), fit.star
    sources = [
        (float(f), _LEFTOVER_SHARE * float(k), f"the much stronger signal at {1 / f:.5g} d")
        for f, k in others[:, [FREQUENCY, AMPLITUDE]]
        if f * star.series.baseline_d >= _FEW_CYCLES
    ]
    waves = fit.linear[len(star.series.instruments) :]
    for place, period in enumerate(star.null.sinusoids_d):
        size = math.hypot(*waves[2 * place : 2 * place + 2])
        sources.append((1 / period, size, f"the ignored period of {period:.5g} d"))
    resolution = min(1 / star.series.baseline_d, _SIDEBAND_WIDTH * frequency)
    for source, size, name in sources:
        if 1 <= (order := round(frequency / source)) <= _HARMONICS:
            width = max(
                (_SIDEBAND_WIDTH if order == 1 else _HARMONIC_WIDTH) * frequency, resolution
            )
            odds = up_to(orbit[AMPLITUDE], size) * near(frequency - order * source, width)
            place_text = "beside" if order == 1 else "at a harmonic of"
            reason = f"it lies {place_text} {name}, and is a leftover of it"
            yield Doubt(Kind.SYSTEMATIC, _LEFTOVER_ODDS * float(odds), reason)


def slow_leftover(fit: Hypothesis, orbit: Floats, others: Floats) -> Iterator[Doubt]:
    """What an imperfect fit leaves of a large drift, or of an orbit that is poorly covered. A fit
    that leaves as much as a giant planet's signal cannot vouch for anything weaker."""
    yield from _slow_leftover(fit, orbit, others)
    for place in np.flatnonzero(others[:, AMPLITUDE] > max(orbit[AMPLITUDE], _LARGE_LEFTOVER_M_S)):
        other, rest = others[place], np.delete(others, place, axis=0)
        if (odds := sum(doubt.odds for doubt in _slow_leftover(fit, other, rest))) > 1:
            reason = f"its fit is poor, and leaves {other[AMPLITUDE]:.0f} m/s of a larger drift"
            yield Doubt(Kind.CANDIDATE, odds, reason)


def _slow_leftover(fit: Hypothesis, orbit: Floats, others: Floats) -> Iterator[Doubt]:
    baseline, frequency = fit.star.series.baseline_d, float(orbit[FREQUENCY])
    aliased = abs(frequency - 1 / YEAR_D) * baseline < _ALIASED_CYCLES
    if frequency * baseline > _LEFTOVER_CYCLES and not aliased:
        return
    drift = (
        fit.linear[len(fit.star.designs[0]) :]
        @ fit.star.designs[fit.trend][len(fit.star.designs[0]) :]
    )
    sizes = {"a much larger drift": float(np.ptp(drift)) / 2}
    for other in others[others[:, FREQUENCY] * baseline < _FEW_CYCLES]:
        name = f"the much stronger signal at {1 / other[FREQUENCY]:.5g} d, which is poorly covered"
        sizes[name] = seen(fit, other)[0]
    for name, size in sizes.items():
        odds = _SLOW_ODDS * up_to(seen(fit, orbit)[0], _SLOW_SHARE * size)
        yield Doubt(Kind.SYSTEMATIC, odds, f"it may be what an imperfect fit leaves of {name}")


def slow_wander(fit: Hypothesis, orbit: Floats) -> Iterator[Doubt]:
    amplitude, period = seen(fit, orbit)
    if 1 / orbit[FREQUENCY] > _WANDER_FROM_D:
        cycles = fit.star.series.baseline_d / period
        odds = _WANDER_ODDS * up_to(amplitude, _WANDER_M_S) * up_to(cycles, _WANDER_CYCLES)
        reason = "it is years long and small enough for a magnetic cycle or an instrument's drift"
        yield Doubt(Kind.CANDIDATE, odds, reason)
