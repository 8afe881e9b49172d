"""Fitting the orbits of transiting planets at their ephemerides.

Each starts as a circle with the phase of its transits, and its K may come out negative. If the
velocities ask for it, the orbit becomes eccentric, or is let go of the transits' phase.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.learnt.elements import AMPLITUDE, FREQUENCY, LONGITUDE, Anchor, Shape
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.anchors import best_orbit_near
from kobesim_sched.signals.options import Assumptions
from kobesim_sched.transits import (
    LOST_PHASE,
    Transit,
    epoch_error_d,
    is_same_planet,
    period_error_d,
    timing_error_d,
)

_CONJUNCTION = 0.25  # the longitude of a circular orbit at its transit, in turns
_ANOTHER_SHAPE_SIGMAS = 4.0  # a weaker signal says nothing of the orbit's shape or phase
_OFF_PHASE_SIGMAS = 2.0
_STARTING_K_M_S = 1.0


def transit_anchors(assumptions: Assumptions, series: Series) -> tuple[Anchor, ...]:
    return tuple(
        Anchor(
            transit.period_d,
            period_error_d(transit),
            any(is_same_planet(transit.period_d, p) for p in assumptions.known_periods_d),
            transit.t0,
            epoch_error_d(transit),
            transit,
            "circular",
            phase_is_lost=_phase_error(transit, series) > LOST_PHASE,
        )
        for transit in assumptions.transits
    )


def _phase_error(transit: Transit, series: Series) -> float:
    """In cycles, as the root mean square over the velocities."""
    variances = timing_error_d(transit, series.bjd) ** 2
    return math.sqrt(variances.mean()) / transit.period_d if len(series) else 0.0


def orbit_at_ephemeris(transit: Transit, epoch: float, k: float) -> Floats:
    """The circular orbit, with its time counted from `epoch` (BJD)."""
    longitude = (_CONJUNCTION + (epoch - transit.t0) / transit.period_d) % 1
    return np.array([1 / transit.period_d, k, longitude, 0.0, 0.0])


def with_transiting(fit: Hypothesis, anchors: Sequence[Anchor]) -> Hypothesis:
    """The fit with a first guess at each of these orbits."""
    for anchor in anchors:
        fit = fit.adding(_first_guess(fit, anchor), anchor)
    return fit


def _first_guess(base: Hypothesis, anchor: Anchor) -> Floats:
    assert anchor.transit is not None
    if anchor.phase_is_lost or anchor.shape == "adrift":
        return best_orbit_near(base, anchor)
    return orbit_at_ephemeris(anchor.transit, base.star.series.epoch, _STARTING_K_M_S)


def other_shapes(fit: Hypothesis, place: int) -> Iterator[Hypothesis]:
    """Starts for each other way in which a transiting orbit could be fitted, if any could win."""
    anchor, orbit = fit.anchors[place], fit.orbits[place]
    if anchor is None or anchor.transit is None:
        return
    along, across = _sigmas(fit, place)
    is_strong = along > _ANOTHER_SHAPE_SIGMAS
    is_off = math.hypot(min(along, 0), across) > _ANOTHER_SHAPE_SIGMAS - 1
    wanted: dict[Shape, bool] = {
        "circular": anchor.shape != "circular" or anchor.phase_is_lost,
        "eccentric": anchor.shape == "circular" and (is_strong or (is_off and along > 0)),
        "adrift": anchor.shape != "adrift" and (is_off or anchor.phase_is_lost),
    }
    for shape in (each for each, worth_trying in wanted.items() if worth_trying):
        other, orbits = replace(anchor, shape=shape), fit.orbits.copy()
        orbits[place] = orbit if shape == "eccentric" else _first_guess(fit.without(place), other)
        anchors = (*fit.anchors[:place], other, *fit.anchors[place + 1 :])
        yield replace(fit, orbits=orbits, anchors=anchors)


def turns_off(orbit: Floats, anchor: Anchor, epoch: float) -> float:
    """How far a circular orbit is from its conjunction at the epoch of transit."""
    assert anchor.t0 is not None
    turns = float(orbit[LONGITUDE] + orbit[FREQUENCY] * (anchor.t0 - epoch)) - _CONJUNCTION
    return turns - round(turns)


def is_tenable(fit: Hypothesis, place: int) -> bool:
    """False for an orbit that is let go of the transits' phase although, within its errors, it
    has that phase. Far from the epoch of transit, any phase is within them."""
    anchor, epoch = fit.anchors[place], fit.star.series.epoch
    if anchor is None or anchor.t0 is None or anchor.shape != "adrift":
        return True
    terms, slopes = [FREQUENCY, LONGITUDE], np.array([anchor.t0 - epoch, 1])
    variance = slopes @ fit.covariance_of(place)[np.ix_(terms, terms)] @ slopes
    error = math.sqrt(variance + (anchor.t0_sigma_d / anchor.period_d) ** 2)
    return abs(turns_off(fit.orbits[place], anchor, epoch)) > _OFF_PHASE_SIGMAS * error


def _sigmas(fit: Hypothesis, place: int) -> tuple[float, float]:
    """K over its error, and the same for a wave that is a quarter of a cycle out of phase."""
    orbit, term, best = fit.orbits[place], fit.terms_of(place).start + AMPLITUDE, fit.best
    along = (orbit[AMPLITUDE] + best.step[term]) / np.linalg.norm(best.unmix[:, term])
    wave = np.sin(2 * np.pi * (orbit[FREQUENCY] * fit.star.series.time + orbit[LONGITUDE]))
    left, right, data = best.products(wave[None])
    return float(along), float(data[0] / math.sqrt(max(left[0] @ right[0], 1e-12)))
