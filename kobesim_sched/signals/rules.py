"""Reasons why a periodic signal may be no planet, and the least error that its period can have.

The model of the noise weighs passing spots, cycles and steps by their evidence. The doubts here
are for what it leaves out. Most are odds and not vetoes, and fade as the amplitude outgrows what
their cause can make, so a giant planet at 360 d is still a planet. benchmarks/rules.py switches
each off, and shows what that changes.

The doubt about harmonics prevents the most wrong claims on the real stars. Those about slow signals
and broken series change no verdict there, and stay because their causes are known to occur.
"""

import math
from collections.abc import Iterator

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.kepler import EARTH_MASSES_PER_JUPITER, minimum_mass_earth
from kobesim_sched.inference.learnt.elements import AMPLITUDE, ECOSW, FREQUENCY, unit_curves
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.signals.doubts import CERTAIN, NEGLIGIBLE, YEAR_D, Doubt, Kind, near, up_to

# Telluric lines, the barycentric correction and the temperature follow the year. Each harmonic has
# its name, its odds against a planet, and the m/s that such errors reach in Keck and HARPS data.
_YEARLY_NAMES = ("a year", "half a year", "a third of a year")
_YEARLY_ODDS, _YEARLY_M_S = (12.0, 5.0, 0.8), (6.0, 2.6, 2.2)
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
DEUTERIUM_LIMIT = 13.0  # Jupiter masses
# For a star of unknown mass. On the light side, so that no planet is taken for a star.
LIGHT_STAR_SUN = 0.3
_EARTHS_PER_SUN = 332_946
_SMALLEST_COMPANION_M_S = 20.0  # 13 Jupiters move any dwarf by more, within a century
# Orbits closer than 3.5 mutual Hill radii are unstable (Gladman 1993), unless a resonance guards
# them. The tightest known pairs of giants are at about 3, and none is under this.
_LEAST_HILL_RADII = 2.5
_UNSTABLE_ODDS = 20.0
_LIKE_SIZE = 0.5  # an orbit with this share of another's K spoils that one too
_UNSOUND_ODDS = 3.0  # against a signal in a fit that cannot be trusted; more data may mend it
# Past this eccentricity an orbit is a spike, which one odd run can make. It must then still stand
# this many errors clear of zero without its most telling run.
_SPIKY, _SIGMAS_WITHOUT_A_RUN = 0.6, 3.0
# When so many epochs, and such a share, are this far off, the reduction itself is broken.
_MANY_WILD, _WILD_SHARE, _BROKEN_M_S = 4, 0.08, 50.0

_RUN_SHARE_OF_PERIOD = 0.1  # epochs this close sample one phase of the orbit, and count as one run
_MOST_RUNS_TRIED = 4  # the most telling ones
# An orbit is at risk from unseen slow signals until it has come round about this often.
_SURE_CYCLES = 6.0
# Such signals move the period of an orbit that has just closed by about this share, as later data
# show for real stars. The share falls as the fourth power of the number of cycles.
_ALLOWANCE_AT_ONE_CYCLE = 0.06
_LEANING = 2.0  # an orbit leans on a run if its error is this many times larger without it


def doubts_about(
    fit: Hypothesis,
    orbit: Floats,
    mass_sun: float | None,
    misses: Floats,
    place: int | None = None,
    *,
    allows_crowding: bool = False,
) -> list[Doubt]:
    """The doubts about an orbit, the strongest first. `place` is its place in the fit, if it is in
    it, and `misses` are those of the wild points in m/s."""
    others = fit.orbits if place is None else np.delete(fit.orbits, place, axis=0)
    mass_sun = mass_sun or LIGHT_STAR_SUN
    found = [
        *companion(fit, orbit, mass_sun),
        *broken_series(fit, orbit, misses),
        *calendar(fit, orbit),
        *harmonic_leftover(fit, orbit, others),
        *slow_leftover(fit, orbit, others),
        *slow_wander(fit, orbit),
        *(() if allows_crowding else crowding(fit, orbit, others, mass_sun)),
        *(() if place is None else one_run(fit, place)),
    ]
    return sorted((each for each in found if each.odds > NEGLIGIBLE), key=lambda each: -each.odds)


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
    for order, (name, odds, size) in enumerate(
        zip(_YEARLY_NAMES, _YEARLY_ODDS, _YEARLY_M_S, strict=True), 1
    ):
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


def _mass_earth(fit: Hypothesis, orbit: Floats, star_sun: float) -> float:
    amplitude, period = map(np.array, seen(fit, orbit))
    return float(minimum_mass_earth(amplitude, period, np.hypot(*orbit[ECOSW:]), star_sun))


def companion(fit: Hypothesis, orbit: Floats, star_sun: float) -> Iterator[Doubt]:
    if orbit[AMPLITUDE] < _SMALLEST_COMPANION_M_S:
        return
    if (mass := _mass_earth(fit, orbit, star_sun) / EARTH_MASSES_PER_JUPITER) > DEUTERIUM_LIMIT:
        reason = f"its mass is at least {mass:.0f} Jupiters, as of a brown dwarf or a star"
        yield Doubt(Kind.COMPANION, CERTAIN, reason)


def crowding(fit: Hypothesis, orbit: Floats, others: Floats, star_sun: float) -> Iterator[Doubt]:
    """Two orbits that could not coexist are one signal that changes, or a broken series."""
    for other in others:
        ratio = (orbit[FREQUENCY] / other[FREQUENCY]) ** (2 / 3)
        if other[AMPLITUDE] < _LIKE_SIZE * orbit[AMPLITUDE] or not 0.5 < ratio < 2:
            continue
        earths = sum(_mass_earth(fit, each, star_sun) for each in (orbit, other))
        hill_radius = (earths / _EARTHS_PER_SUN / (3 * star_sun)) ** (1 / 3)
        # The criterion is for two planets, and says nothing of a planet in a binary.
        planets = earths < 2 * DEUTERIUM_LIMIT * EARTH_MASSES_PER_JUPITER
        if planets and 2 * abs(ratio - 1) / (ratio + 1) < _LEAST_HILL_RADII * hill_radius:
            reason = f"no planet could keep this orbit beside one at {1 / other[FREQUENCY]:.5g} d"
            weaker = orbit[AMPLITUDE] < other[AMPLITUDE]
            yield Doubt(Kind.SYSTEMATIC if weaker else Kind.CANDIDATE, _UNSTABLE_ODDS, reason)


def one_run(fit: Hypothesis, place: int) -> Iterator[Doubt]:
    orbit = fit.orbits[place]
    if (e := math.hypot(*orbit[ECOSW:])) > _SPIKY:
        error, bjd = error_without_a_run(fit, place, AMPLITUDE)
        if orbit[AMPLITUDE] < _SIGMAS_WITHOUT_A_RUN * error:
            reason = f"at e = {e:.2f} it rests on the one run of velocities near BJD {bjd:.0f}"
            yield Doubt(Kind.CANDIDATE, _UNSOUND_ODDS, reason)


def broken_series(fit: Hypothesis, orbit: Floats, misses: Floats) -> Iterator[Doubt]:
    """`misses` are how far the epochs that were set aside lie from the fit, in m/s."""
    far = np.abs(misses[np.abs(misses) > _BROKEN_M_S])
    if len(far) >= max(_MANY_WILD, _WILD_SHARE * (len(fit.star.series) + len(misses))):
        reason = (
            f"{len(far)} epochs are off by about {np.median(far):.0f} m/s, so the reduction may be "
            "broken in others too"
        )
        yield Doubt(Kind.CANDIDATE, _UNSOUND_ODDS * up_to(orbit[AMPLITUDE], far.max()), reason)


def error_without_a_run(fit: Hypothesis, place: int, element: int) -> tuple[float, float]:
    """The largest error that an element of an orbit gets when one run is left out, and that run's
    middle (BJD). A run is left out by giving each of its epochs a free term."""
    best, bjd = fit.best, fit.star.series.bjd
    column = best.unmix[:, fit.terms_of(place).start + element]
    pull, half = column @ best.weighted_basis, _RUN_SHARE_OF_PERIOD / fit.orbits[place, FREQUENCY]
    starts, ends = (
        np.searchsorted(bjd, bjd - half / 2),
        np.searchsorted(bjd, bjd + half / 2, "right"),
    )
    summed = np.append(0, np.cumsum(np.abs(pull)))
    weight, precision = summed[ends] - summed[starts], best.precision
    worst = (0.0, float(bjd[0]))
    for _ in range(_MOST_RUNS_TRIED):
        middle = int(weight.argmax())
        run = slice(starts[middle], ends[middle])
        own = precision[run, run] + np.diag(1e-6 / best.noise.white[run])
        worst = max(worst, (float(pull[run] @ np.linalg.solve(own, pull[run])), float(bjd[middle])))
        weight[run] = -1
    return float(np.sqrt(column @ column + worst[0])), worst[1]


def honest_frequency_error(fit: Hypothesis, place: int) -> float:
    """A least error (1/d) for the frequency of an orbit of few cycles, and zero for any other.

    The formal error trusts every run, and that the star has no further slow signal.
    """
    frequency = float(fit.orbits[place, FREQUENCY])
    if (cycles := frequency * fit.star.series.baseline_d) > _SURE_CYCLES:
        return 0.0
    allowance = frequency * _ALLOWANCE_AT_ONE_CYCLE / max(cycles, 1) ** 4
    formal = math.sqrt(fit.covariance_of(place)[FREQUENCY, FREQUENCY])
    cautious = error_without_a_run(fit, place, FREQUENCY)[0]
    return math.hypot(cautious if cautious > _LEANING * formal else formal, allowance)
