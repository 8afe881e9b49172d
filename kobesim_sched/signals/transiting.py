"""Transiting planets: their orbits at their ephemerides, and what the velocities say of them.

Each starts as a circle with the phase of its transits, and its K may come out negative. If the
velocities ask for it, the orbit becomes eccentric, or is let go of the transits' phase.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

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
    Shape,
    unit_curves,
)
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.noise import StarNoise
from kobesim_sched.inference.learnt.predictor import Predictor
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.anchors import best_orbit_near
from kobesim_sched.signals.assessment import MEASURED_SIGMAS, SEEN_SIGMAS, Verdict
from kobesim_sched.signals.doubts import CERTAIN, Doubt, Kind
from kobesim_sched.signals.options import Assumptions
from kobesim_sched.transits import (
    LOST_PHASE,
    Transit,
    epoch_error_d,
    is_same_planet,
    period_error_d,
    timing_error_d,
)
from kobesim_sched.wording import rounded_beside, sentence

_CONJUNCTION = 0.25  # the longitude of a circular orbit at its transit, in turns
_ANOTHER_SHAPE_SIGMAS = 4.0  # a weaker signal says nothing of the orbit's shape or phase
_OFF_PHASE_SIGMAS = 2.0
_STARTING_K_M_S = 1.0

# Until a star's noise can be learnt, K's error allows for twice the usual variance.
_ASSUMED_VARIANCE = 2 * (StarNoise.jitter + StarNoise.spots)
_ANY_K_M_S = 1000.0
_LONG_BASELINE_D = 1e6  # so that a predictor lets an uncertain phase fade, at any period
_COUNTED_CYCLES = 0.2  # with a smaller error than this, the number of cycles is certain
_EXACT = 1e-12  # the variance of an element that is not fitted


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


def transit_verdict(
    fit: Hypothesis, place: int, ln_b: float, detection_ln_b: float, doubts: Sequence[Doubt]
) -> Verdict:
    """The verdict on a fitted orbit. Its K is always that of the transiting planet, so it is not
    the fitted one if that signal is out of phase, or may be noise at a phase that is not known."""
    anchor, epoch = fit.anchors[place], fit.star.series.epoch
    assert anchor is not None and anchor.transit is not None
    orbit, covariance = fit.mean_orbit(place), fit.covariance_of(place)
    k, error = float(orbit[AMPLITUDE]), math.sqrt(covariance[AMPLITUDE, AMPLITUDE])
    if anchor.phase_is_lost:
        covariance = _with_uncounted_cycles(covariance, k, anchor, fit.star.series)
    at_ephemeris = orbit_at_ephemeris(anchor.transit, epoch, k)
    kind, doubt = Kind.PLANET if anchor.known else Kind.CANDIDATE, None
    if anchor.phase_is_lost and ln_b < detection_ln_b:
        # The best of many phases is always above zero, so it gives only a limit.
        anchor = replace(anchor, shape="circular")
        k, error = 0.0, abs(k) / MEASURED_SIGMAS + error
        orbit, covariance = at_ephemeris, _ephemeris_covariance(anchor, epoch, error)
        doubt = "its ephemeris is too rough to give the phase of these velocities"
        why = f"it transits, but {doubt}; no signal at that period stands out"
    elif anchor.shape == "adrift" or k < -SEEN_SIGMAS * error:
        turns = 0.5 if anchor.shape != "adrift" else turns_off(orbit, anchor, epoch)
        doubt = (
            f"a signal of {abs(k):.1f} +/- {error:.1f} m/s is {abs(turns):.2f} of a cycle out of "
            "phase with the transits, so it is not this planet; suspect an eclipsing binary or a "
            "wrong epoch"
        )
        # With a wrong epoch the whole signal is the planet's, so the upper limit must allow it.
        error += abs(k) / MEASURED_SIGMAS
        k, anchor = abs(k) * math.cos(2 * math.pi * turns), replace(anchor, shape="adrift")
        orbit, covariance = at_ephemeris, _ephemeris_covariance(anchor, epoch, error)
        kind, why, ln_b = Kind.CANDIDATE, doubt, min(ln_b, 0.0)
    elif doubts:
        kind, why = doubts[0].kind, doubts[0].reason
    elif k > SEEN_SIGMAS * error:
        errors = rounded_beside(k / error, SEEN_SIGMAS)
        kind, why = Kind.PLANET, f"it transits, and K is {errors} errors above zero"
    else:
        why = f"it transits, but its K of {_under_three_errors(k, error)} m/s is under three errors"
    orbit = orbit.copy()
    orbit[AMPLITUDE] = k
    return Verdict(
        orbit,
        covariance,
        place,
        ln_b,
        p_real=0.5 * (1 + math.tanh(ln_b / 2)),
        false_alarm=0.5 * math.erfc(k / error / math.sqrt(2)),
        kind=kind,
        why=sentence(why),
        doubts=(Doubt(Kind.CANDIDATE, CERTAIN, doubt),) if doubt else tuple(doubts),
        anchor=anchor,
    )


def _under_three_errors(k: float, error: float) -> str:
    """K with its error, in enough decimals that it does not look like three errors or more."""
    # The margin keeps 0.3 +/- 0.1 from passing by the last bit of a float.
    enough = (n for n in range(1, 9) if round(k, n) < SEEN_SIGMAS * round(error, n) - 1e-12)
    decimals = next(enough, 1)
    return f"{k:z.{decimals}f} +/- {error:.{decimals}f}"


def _with_uncounted_cycles(covariance: Floats, k: float, anchor: Anchor, series: Series) -> Floats:
    """A fit holds one number of cycles since the epoch of transit. If the velocities and the
    ephemeris allow others, the period is only as good as those two make it."""
    assert anchor.t0 is not None
    precision = (2 * math.pi * k) ** 2 * series.time.var() / covariance[AMPLITUDE, AMPLITUDE]
    precision += (anchor.period_d**2 / anchor.sigma_d) ** 2
    widened = covariance.copy()
    if abs(anchor.t0 - series.epoch) > _COUNTED_CYCLES * math.sqrt(precision):
        widened[FREQUENCY, FREQUENCY] += 1 / precision
    return widened


def _ephemeris_covariance(anchor: Anchor, epoch: float, k_err: float) -> Floats:
    """Of the elements of `orbit_at_ephemeris`, from the ephemeris's own errors."""
    assert anchor.t0 is not None
    by_period = np.zeros(ELEMENTS)
    by_period[[FREQUENCY, LONGITUDE]] = 1, epoch - anchor.t0
    own = np.zeros(ELEMENTS)
    own[[AMPLITUDE, LONGITUDE]] = k_err**2, (anchor.t0_sigma_d / anchor.period_d) ** 2
    own[[ECOSW, ESINW]] = _EXACT
    return np.outer(by_period, by_period) * (anchor.sigma_d / anchor.period_d**2) ** 2 + np.diag(
        own
    )


def first_estimates(series: Series, anchors: Sequence[Anchor]) -> tuple[list[Verdict], Predictor]:
    """A linear fit in white noise of an assumed size, for a star with few velocities or none."""
    transits = [anchor.transit for anchor in anchors if anchor.transit]
    epoch = series.epoch if len(series) else transits[0].t0
    orbits = np.array([orbit_at_ephemeris(each, epoch, 0.0) for each in transits])
    offsets = max(len(series.instruments), 1)
    design, rv = np.zeros((offsets + len(orbits), 0)), np.zeros(0)
    if len(series):
        owners = series.instrument == np.arange(offsets)[:, None]
        design, rv = np.vstack([owners, unit_curves(series.time, orbits)]), series.centred_rv
    weights = 1 / (series.rv_err**2 + _ASSUMED_VARIANCE)
    normal = (design * weights) @ design.T
    covariance = np.linalg.inv(normal + _ANY_K_M_S**-2 * np.eye(len(normal)))
    best = covariance @ (design @ (weights * rv))
    covariance *= max(float(weights @ (rv - best @ design) ** 2) / max(len(rv) - len(best), 1), 1)
    verdicts = []
    for place, anchor in enumerate(anchors):
        k, error = best[offsets + place], math.sqrt(covariance.diagonal()[offsets + place])
        if anchor.phase_is_lost or len(rv) <= len(best):
            k, error = 0.0, _ANY_K_M_S
        orbit = orbits[place].copy()
        orbit[AMPLITUDE] = k
        why = "It transits, and the velocities are too few to learn the star's noise from."
        own = _ephemeris_covariance(anchor, epoch, error)
        verdicts.append(
            Verdict(orbit, own, place, 0.0, 0.5, 1.0, Kind.CANDIDATE, why, anchor=anchor)
        )
    return verdicts, _first_predictor(series, epoch, verdicts, normal)


def is_measured_at_all(verdict: Verdict) -> bool:
    """False if there were too few velocities for even a first estimate of K."""
    return verdict.k_err < _ANY_K_M_S / 2


def _first_predictor(
    series: Series, epoch: float, verdicts: Sequence[Verdict], normal: Floats
) -> Predictor:
    """It serves only to say which times would tell most of each K. With wide priors the first
    velocities would tell nothing at any time, so each term is taken as known to about the noise."""
    variance = (series.next_error**2 if len(series) else StarNoise.error) + _ASSUMED_VARIANCE
    offsets = len(normal) - len(verdicts)
    used = [series.current_instrument if len(series) else 0, *range(offsets, len(normal))]
    linear = np.linalg.inv(normal + np.eye(len(normal)) / variance)[np.ix_(used, used)]
    covariance = np.zeros((1 + ELEMENTS * len(verdicts),) * 2)
    firsts = range(1, len(covariance), ELEMENTS)
    for first, verdict in zip(firsts, verdicts, strict=True):
        covariance[first : first + ELEMENTS, first : first + ELEMENTS] = verdict.covariance
    terms = [0, *(first + AMPLITUDE for first in firsts)]
    covariance[np.ix_(terms, terms)] = linear
    return Predictor(
        epoch=epoch,
        last_bjd=epoch,
        baseline_d=_LONG_BASELINE_D,
        trend=0,
        sinusoids_d=(),
        orbits=np.array([each.orbit for each in verdicts]),
        spots=None,
        mean=np.zeros(len(covariance)),
        covariance=covariance,
        variance=variance,
        levels=np.zeros(0),
        unexplained=0.0,
    )
