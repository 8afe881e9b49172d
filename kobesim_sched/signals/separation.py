"""A star's velocities taken apart for plotting: each signal alone, and periodograms."""

from dataclasses import replace

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.kepler import longitude_at_conjunction
from kobesim_sched.inference.learnt.elements import (
    AMPLITUDE,
    FREQUENCY,
    LONGITUDE,
    NO_ORBITS,
    in_root_basis,
    unit_curves,
)
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.noise import Observations
from kobesim_sched.inference.learnt.peaks import spectrum
from kobesim_sched.inference.learnt.predictor import columns_at, predict_epochs
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.periodogram import Grid, Periodogram, bandwidth_of
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.activity import Indicator
from kobesim_sched.signals.assessment import Solution, Verdict


def set_aside(solution: Solution) -> Series:
    """The epochs that screening set aside, numbered by the fit's own instruments.

    Those of an instrument with no epoch in the fit are left out: they have no zero point.
    """
    whole, names = solution.series, solution.hypothesis.star.series.instruments
    places = np.array([names.index(name) if name in names else -1 for name in whole.instruments])
    owner = places[whole.instrument]
    shown = ~solution.kept & (owner >= 0)
    return Series(whole.bjd[shown], whole.rv[shown], whole.rv_err[shown], owner[shown], names)


def less_zero_points(fit: Hypothesis, epochs: Series) -> Floats:
    """The velocities (m/s) with each instrument's fitted zero point taken out."""
    zeros = fit.star.series.instrument_means
    return epochs.rv - (zeros + fit.linear[: len(zeros)])[epochs.instrument]


def slow_curve(fit: Hypothesis, bjd: Floats, most_cycles: float) -> Floats | None:
    """The trend and the orbits of at most so many cycles (m/s); None if there are none."""
    series = fit.star.series
    slow = fit.orbits[fit.orbits[:, FREQUENCY] * series.baseline_d <= most_cycles]
    if not fit.trend and not len(slow):
        return None
    time = bjd - series.epoch
    drift = np.append(0.0, fit.linear[len(fit.linear) - fit.trend :])
    curve = np.polynomial.polynomial.polyval(2 * time / series.baseline_d, drift)
    return np.asarray(curve + (slow[:, AMPLITUDE] @ unit_curves(time, slow) if len(slow) else 0))


def curve_of(signal: Verdict, time: Floats) -> Floats:
    """The signal's velocities (m/s), at days from the fit's epoch."""
    return np.asarray(signal.k * unit_curves(time, signal.orbit[None])[0])


def conjunction_d(signal: Verdict) -> float:
    """A time of inferior conjunction, in days from the fit's epoch."""
    longitude = longitude_at_conjunction(*in_root_basis(signal.orbit)[2:])
    return float((longitude - signal.orbit[LONGITUDE]) * signal.period_d)


def phases_of(signal: Verdict, time: Floats) -> Floats:
    """The signal's phases from inferior conjunction, at days from the fit's epoch."""
    return (time - conjunction_d(signal)) / signal.period_d % 1


def signal_alone(fit: Hypothesis, place: int, epochs: Series) -> tuple[Floats, Floats]:
    """The velocities less everything in the fit but the orbit at `place`, and their errors with
    the jitter (m/s). What goes is the zero points, the trend, the other orbits and the spots."""
    time = epochs.bjd - fit.star.series.epoch
    whole = predict_epochs(fit, epochs.bjd, epochs.rv_err, epochs.instrument)[0]
    columns = columns_at(fit, time, epochs.instrument)[1]
    own = fit.terms_of(place)
    orbit = fit.orbits[place, AMPLITUDE] * columns[own.start + AMPLITUDE]
    orbit += fit.best.step[own] @ columns[own]
    variance = fit.white_variance(epochs.rv_err**2 + fit.excess[epochs.instrument], fit.member)
    return epochs.rv - whole + orbit, np.sqrt(np.maximum(fit.scale * variance, epochs.rv_err**2))


def without_signals(fit: Hypothesis) -> Hypothesis:
    """The zero points and the trend alone."""
    return replace(fit, orbits=NO_ORBITS, anchors=())


def with_slow_changes(indicator: Indicator) -> Hypothesis:
    """The indicator with only its zero points fitted, so that a magnetic cycle shows."""
    return Hypothesis(Observations(Model(indicator.series), indicator.fit.star.grid))


def white_periodogram(fit: Hypothesis, shortest_d: float) -> Periodogram:
    """The periodogram of what the fit leaves, in white noise, so that spots show as planets do."""
    frequency, power = spectrum(fit, fit.white, shortest_d)
    grid = Grid(float(frequency[0]), float(frequency[1] - frequency[0]), len(frequency))
    bandwidth = bandwidth_of(fit.star.series.time, shortest_d)
    return Periodogram(grid, np.nan_to_num(power), fit.freedom, bandwidth)
