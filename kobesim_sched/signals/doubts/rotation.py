"""Spots and cycles that last too long for the grid of noise, and so pass for an orbit."""

import math
from collections.abc import Iterator

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.learnt.elements import AMPLITUDE, FREQUENCY, unit_curves
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.spectrum import sinusoids
from kobesim_sched.signals.activity import Indicator, Rotation
from kobesim_sched.signals.doubts import (
    CERTAIN,
    NEGLIGIBLE,
    SIDEREAL_FREQUENCY,
    YEAR_D,
    Doubt,
    Kind,
    up_to,
)

# Each harmonic's order, its name, and how often it is the spots' strongest beside the first.
_HARMONICS = ((1, "", 1.0), (2, "half ", 0.35), (3, "a third of ", 0.05), (4, "a quarter of ", 0.0))
# At each harmonic, spots lie within this share of a rotation period that is given. Latitudes differ
# by at most about this many turns a day, so a fast rotator's band is only as wide as its rounding.
_SPREADS, _SHEAR, _ROUNDING = (0.06, 0.04, 0.03, 0.015), 0.005, 0.03
_STRONG_RHYTHM = 0.5  # the height in the window function from which the year makes aliases
_PLANETS_PER_LN_PERIOD = 0.07  # that velocities could detect, on one star
# Spots outlast those in the grid of noise on this share of the stars that are lighter, in Suns, or
# turn faster, in days, than these limits. They then last for years.
_LIGHT_SUN, _FAST_D = 0.5, 15.0
_ACTIVE_SHARE, _LONG_LIVES_D = 0.03, (150.0, 400.0, 1000.0)
# On other stars they are rare, and seldom outlast a year: none showed on some 350 real ones.
_QUIET_SHARE, _SHORT_LIVES_D = 0.005, (100.0, 200.0, 400.0)
_LEAST_ROTATIONS = 5
_MOST_WAVES = 41  # sinusoids that stand for the wandering
_CHANGES_IN_A_LIFETIME = 0.17  # fitted to the measured Bayes factors of simulated planets
# A planet's curve can change too, if another pulls on it. So a change counts for at most this.
_MOST_FOR_A_CHANGE, _CLEAR_CHANGE = 50.0, 3.0
# Spots that make a lasting signal also scatter the velocities, by at least this share of it. That
# is not asked of a signal whose change has this Bayes factor.
_LEAST_SCATTER, _SURE_CHANGE = 1 / 3, 1e4
# Spots move a line by a part of the star's spin, so their signal lies between these many m/s over
# the rotation period in days.
_FAINTEST_M_S_D, _LOUDEST_M_S_D = 20.0, 400.0
_STEADY_ODDS = 20.0  # against a planet, if an indicator keeps its phase at the same period
_SLOWEST_ROTATION_D = 150.0
# Magnetic cycles take over this many days, and move the velocities by up to this many m/s. An
# indicator's slow part matches a planet's curve this well by chance about once in a hundred, if the
# data span this many days.
_CYCLES_FROM_D, _CYCLE_M_S, _CLOSE_MATCH, _SPAN_FOR_A_MATCH_D = 600.0, 15.0, 0.85, 2000.0


def given_rotation(fit: Hypothesis, orbit: Floats, rotation_d: float) -> Iterator[Doubt]:
    """A rotation period that the user gives is believed, whatever the signal's size."""
    frequency, series = float(orbit[FREQUENCY]), fit.star.series
    yearly = abs(np.exp(2j * np.pi * series.time / YEAR_D).mean()) > _STRONG_RHYTHM
    for (order, name, _), spread in zip(_HARMONICS, _SPREADS, strict=True):
        own = order / rotation_d
        rigid = min(spread * own, order * _SHEAR)
        places = [("", own, min(spread * own, max(rigid, _ROUNDING * own)))]
        if order <= 2:
            days = (1, SIDEREAL_FREQUENCY, 2 * SIDEREAL_FREQUENCY)
            places += [
                ("a daily alias of ", abs(d + s * own), rigid) for d in days for s in (-1, 1)
            ]
        if order == 1 and yearly and series.baseline_d > YEAR_D:
            places += [("a yearly alias of ", own + s / YEAR_D, rigid / 2) for s in (-1, 1)]
        for alias, centre, width in places:
            if abs(frequency - centre) < width:
                reason = (
                    f"it is {alias}{name}the rotation period that was given, {rotation_d:.4g} d"
                )
                yield Doubt(Kind.ROTATION, CERTAIN, reason)
                return


def _spot_sized(fit: Hypothesis, orbit: Floats) -> float:
    return up_to(float(orbit[AMPLITUDE]) * _LEAST_SCATTER, math.sqrt(fit.typical_variance))


def lasting_spots(
    fit: Hypothesis, orbit: Floats, rotation: Rotation, mass_sun: float | None, place: int | None
) -> Iterator[Doubt]:
    """The odds that the star turns at this period or a multiple of it, with spots that last long.

    Even such spots change in time, while an orbit does not. For the orbit at a `place` in the fit,
    the data say how steady it is. Any other is taken to be as steady as a planet.
    """
    period = float(1 / orbit[FREQUENCY])
    chances = [share * rotation.density_at(order * period) for order, _, share in _HARMONICS[:3]]
    order, name, _ = _HARMONICS[chances.index(max(chances))]
    amplitude, turn_d = float(orbit[AMPLITUDE]), order * period
    active = (mass_sun or math.inf) < _LIGHT_SUN or turn_d < _FAST_D
    odds = (_ACTIVE_SHARE if active else _QUIET_SHARE) / _PLANETS_PER_LN_PERIOD * sum(chances)
    odds /= 1 + (_FAINTEST_M_S_D / (turn_d * amplitude)) ** 2
    usual, possible = _spot_sized(fit, orbit), up_to(amplitude, _LOUDEST_M_S_D / turn_d)
    if odds * max(usual, possible) * _MOST_FOR_A_CHANGE < NEGLIGIBLE:
        return
    lives = _LONG_LIVES_D if active else _SHORT_LIVES_D
    lifetimes = [max(each, _LEAST_ROTATIONS * turn_d) for each in lives]
    if place is None:
        change = float(np.mean(_expected_change(fit, orbit, lifetimes)))
    else:
        change = float(np.mean(_measured_change(fit, place, lifetimes)))
    odds *= max(usual, possible) if change > _SURE_CHANGE else usual
    if rotation.period_d and abs(turn_d / rotation.period_d - 1) < 3 * _SPREADS[0]:
        source = (
            f"the {rotation.seen_in[0]} shows" if rotation.seen_in else "the velocities suggest"
        )
        reason = f"it is {name}the rotation period that {source}, about {rotation.period_d:.3g} d"
    elif change > _CLEAR_CHANGE:
        reason = "its size or its phase changes with time, as the signal of long-lived spots does"
    else:
        reason = f"long-lived spots would make it, if the star turns in {turn_d:.3g} d"
    yield Doubt(Kind.ROTATION, odds * min(change, _MOST_FOR_A_CHANGE), reason)


def _expected_change(fit: Hypothesis, orbit: Floats, lifetimes_d: list[float]) -> list[float]:
    """About what `_measured_change` gives for a signal that is steady."""
    series = fit.star.series
    strength = orbit[AMPLITUDE] ** 2 * len(series) / (4 * fit.typical_variance)
    changes = [_CHANGES_IN_A_LIFETIME * series.baseline_d / each for each in lifetimes_d]
    return [float((1 + strength / (1 + count)) ** -count) for count in changes]


def _measured_change(fit: Hypothesis, place: int, lifetimes_d: list[float]) -> list[float]:
    """For each lifetime, the Bayes factor of spots over a steady signal of the same size.

    The spots are a narrow band of sinusoids around the orbit's frequency, in place of the orbit and
    of any right beside it, and on top of the fit's likeliest noise. They fix the frequency less
    well, which counts for them.
    """
    series, bare = fit.star.series, fit
    frequency, amplitude = fit.orbits[place, [FREQUENCY, AMPLITUDE]]
    for beside in np.flatnonzero(np.abs(fit.orbits[:, FREQUENCY] / frequency - 1) < _ROUNDING)[
        ::-1
    ]:
        bare = bare.without(beside)
    without = bare.under(fit.best.noise)
    error = math.sqrt(fit.covariance_of(place)[FREQUENCY, FREQUENCY])

    def ln_evidence(width: float) -> float:
        count = min(1 + 2 * math.ceil(2 + 4 * width * series.baseline_d), _MOST_WAVES)
        sigmas = np.linspace(-2.5, 2.5, count) if width else np.zeros(1)
        shares = np.exp(-0.5 * sigmas**2)
        sizes = amplitude * np.repeat(np.sqrt(0.5 * shares / shares.sum()), 2)
        waves = sinusoids(series.time, frequency + width * sigmas) * sizes[:, None]
        left, right, data = without.products(waves)
        factor = np.linalg.cholesky((left @ right.T + right @ left.T) / 2 + np.eye(len(waves)))
        along = np.linalg.solve(factor, data)
        blur = math.hypot(error, width / math.sqrt(1 + 2 * width * series.baseline_d))
        return float(0.5 * along @ along - np.log(factor.diagonal()).sum()) + math.log(blur)

    steady = ln_evidence(0.0)
    return [math.exp(min(ln_evidence(1 / (2 * np.pi * d)) - steady, 50)) for d in lifetimes_d]


def steady_indicator(
    fit: Hypothesis, orbit: Floats, indicators: list[Indicator]
) -> Iterator[Doubt]:
    """An indicator that keeps its phase at the period, or at a multiple, shows lasting spots."""
    for order, _, share in _HARMONICS[:3]:
        frequency = float(orbit[FREQUENCY]) / order
        odds = _STEADY_ODDS * share * _spot_sized(fit, orbit)
        if odds < NEGLIGIBLE or frequency * _SLOWEST_ROTATION_D < 1:
            return
        if steady := next((each for each in indicators if each.keeps_phase_at(frequency)), None):
            times = ("", "twice ", "three times ")[order - 1]
            yield Doubt(
                Kind.ROTATION, odds, f"the {steady.name} varies steadily at {times}this period"
            )


def matching_cycle(fit: Hypothesis, orbit: Floats, indicators: list[Indicator]) -> Iterator[Doubt]:
    """A noisy indicator traces a cycle too roughly to fit as well as an orbit does. But that its
    slow part has the orbit's own period and phase would be a great coincidence."""
    if orbit[FREQUENCY] * _CYCLES_FROM_D > 1:
        return
    for indicator in indicators:
        series = indicator.series
        if series.baseline_d > _SPAN_FOR_A_MATCH_D and indicator.slow.any():
            curve = unit_curves(series.bjd - fit.star.series.epoch, orbit[None])[0]
            # A cycle's velocities nearly always rise with the activity.
            if (match := float(np.corrcoef(curve, indicator.slow)[0, 1])) > _CLOSE_MATCH:
                odds = _STEADY_ODDS * up_to(float(orbit[AMPLITUDE]), _CYCLE_M_S)
                reason = (
                    f"it takes years, and the {indicator.name} follows it (correlation {match:.2f})"
                )
                yield Doubt(Kind.CYCLE, odds, reason)
                return
