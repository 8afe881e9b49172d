"""Periods that the user names: known planets, those pinned to be followed, and those to ignore."""

import math
from dataclasses import replace

import numpy as np

from kobesim_sched.inference.arrays import Floats, log_sum_exp
from kobesim_sched.inference.learnt.elements import FREQUENCY, LONGITUDE, Anchor, circular
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.peaks import sinusoid_fits
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.periodogram import Grid, periodogram
from kobesim_sched.inference.priors import Priors
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.options import Assumptions
from kobesim_sched.transits import half_of_last_digit, is_same_planet

# However wide its prior, a named period is not given to a signal further off than the first of
# these fractions, and where there is no signal it is not tried further off than the second.
_FURTHEST, _FURTHEST_TRIED = 0.1, 0.03
_MOST_CELLS = 2000
_RIVAL_LN_L = 6.0  # a pinned peak that fits worse than this was only a rough value for the best

_IGNORED_BAND = 0.03  # of the frequency, on each side
_SPARE_EPOCHS = 6


def anchors_of(assumptions: Assumptions, priors: Priors, baseline_d: float) -> list[Anchor]:
    """The known planets, then the period to be followed, unless it is one of those. Transiting
    planets have anchors of their own."""
    anchors = [_known(period, baseline_d) for period in assumptions.known_periods_d]
    pinned = [(prior.bounds, prior) for prior in priors.periods]
    stated = [
        (prior.mean, prior.sigma)
        if prior.kind == "normal"
        else (math.sqrt(low * high), (high - low) / 3.5)
        for (low, high), prior in pinned
    ]
    if assumptions.period_d is not None:
        stated[:1] = [(assumptions.period_d, priors.period_sigma_d)]
    for place, (period, sigma) in enumerate(stated):
        if all(abs(period / anchor.period_d - 1) > 0.02 for anchor in anchors):
            t0 = None if place else assumptions.t0
            anchors.append(Anchor(period, sigma, False, t0, priors.t0_sigma_d))
    transiting = [transit.period_d for transit in assumptions.transits]
    return [a for a in anchors if not any(is_same_planet(a.period_d, p) for p in transiting)]


def _known(period_d: float, baseline_d: float) -> Anchor:
    """A published period is as good as its last digit, or as these velocities could make it."""
    resolved = 0.15 * period_d**2 / max(baseline_d, 1000.0)
    sigma = min(max(half_of_last_digit(period_d), resolved, 1e-5 * period_d), 0.05 * period_d)
    return Anchor(period_d, sigma, known=True)


def _band(anchor: Anchor, furthest: float) -> tuple[float, float]:
    """The frequencies in which to look for it."""
    reach = min(4 * anchor.sigma_d / anchor.period_d, furthest)
    return 1 / (anchor.period_d * (1 + reach)), 1 / (anchor.period_d * (1 - reach))


def with_anchor(fit: Hypothesis, anchor: Anchor) -> Hypothesis:
    """Name the orbit that the search found there, or else start one at the best place near it."""
    low, high = _band(anchor, _FURTHEST)
    # A published period may be off by more than its digits say, and the data then overrule it.
    slack = min(max(0.02 * low, 0.5 / fit.star.series.baseline_d), 0.3 * low) * anchor.known
    for index in np.argsort(np.abs(fit.orbits[:, FREQUENCY] - 1 / anchor.period_d)).tolist():
        frequency = float(fit.orbits[index, FREQUENCY])
        if fit.anchors[index] is None and low - slack <= frequency <= high + slack:
            if anchor.known:
                miss = abs(1 / frequency - anchor.period_d)
                anchor = replace(anchor, sigma_d=max(anchor.sigma_d, 2 * miss))
            elif (rival := _rival_that_is_meant(fit, index, anchor)) is not None:
                return fit.without(index).adding(rival, anchor)
            return replace(fit, anchors=(*fit.anchors[:index], anchor, *fit.anchors[index + 1 :]))
    return fit.adding(best_orbit_near(fit, anchor), anchor)


def _rival_that_is_meant(fit: Hypothesis, index: int, anchor: Anchor) -> np.ndarray | None:
    """The orbit at a pinned period, if that is a separate peak which rivals the one at `index`."""
    base, resolution = fit.without(index), 1 / fit.star.series.baseline_d
    tried = 1 / anchor.period_d + np.linspace(-0.4, 0.4, 9) * resolution
    if abs(fit.orbits[index, FREQUENCY] - tried[4]) < resolution:
        return None
    under = base.under(fit.best.noise)
    cosine, sine, _, fall = sinusoid_fits(
        base, under, np.append(tried, fit.orbits[index, FREQUENCY])
    )
    at = int(fall[:-1].argmax())
    is_a_rival = 0 < at < len(tried) - 1 and fall[at] > fall[-1] - 2 * _RIVAL_LN_L
    return circular(tried[at], cosine[at], sine[at]) if is_a_rival else None


def best_orbit_near(base: Hypothesis, anchor: Anchor) -> np.ndarray:
    """The circular orbit that best fits both the residuals of `base` and the anchor."""
    return _local_posterior(base, anchor)[0]


def share_of_peak(base: Hypothesis, anchor: Anchor, frequency: float) -> float:
    """How much of the anchor's posterior lies in the peak at this frequency."""
    _, grid, ln_weight = _local_posterior(base, anchor)
    if not grid[0] <= frequency <= grid[-1]:
        return 1.0
    near = np.abs(grid - frequency) <= max(
        0.7 / base.star.series.baseline_d, np.abs(grid - frequency).min()
    )
    return math.exp(log_sum_exp(ln_weight[near]) - log_sum_exp(ln_weight))


def _with_whole_cycles(base: Hypothesis, anchor: Anchor, grid: np.ndarray) -> np.ndarray:
    """The grid, and beside each frequency the nearest at which the velocities' phase leads back to
    the epoch of transit. From a distant epoch those are too sharp for any grid to find."""
    assert anchor.t0 is not None
    lever_d = anchor.t0 - base.star.series.epoch or 1.0
    cosine, sine, _, _ = sinusoid_fits(base, base.best, grid)
    turns = np.arctan2(-sine, cosine) / (2 * np.pi) + grid * lever_d - 0.25
    matched = grid - (turns - turns.round()) / lever_d
    return np.union1d(grid, matched[(matched > grid[0]) & (matched < grid[-1])])


def _local_posterior(base: Hypothesis, anchor: Anchor) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best circular orbit near the anchor, and the frequencies tried with their log weights."""
    series = base.star.series
    low, high = _band(anchor, _FURTHEST_TRIED)
    cells = min(max(math.ceil((high - low) * series.baseline_d * 8), 9), _MOST_CELLS)
    frequency = np.linspace(low, high, cells)
    fit = base.best
    if anchor.phase_is_lost and anchor.shape != "adrift":
        frequency = _with_whole_cycles(base, anchor, frequency)
    cosine, sine, _, fall = sinusoid_fits(base, fit, frequency)
    ln_weight = -0.5 * ((1 / frequency - anchor.period_d) / anchor.sigma_d) ** 2
    wanted = None
    width = math.inf if anchor.shape == "adrift" else anchor.t0_sigma_d / anchor.period_d
    if anchor.t0 is not None and width < 0.35:
        # At conjunction a circular orbit's longitude is a quarter of a turn.
        wanted = 0.25 - frequency * (anchor.t0 - series.epoch)
        off = np.arctan2(-sine, cosine) - 2 * np.pi * wanted
        blur = 1 + (2 * np.pi * width) ** 2 * fall
        fall = fall * (1 - np.where(np.cos(off) > 0, np.sin(off) ** 2, 1) / blur)
    ln_weight -= 0.5 * base.freedom * np.log1p(-np.minimum(fall / fit.chi2, 1 - 1e-6))
    best = int(ln_weight.argmax())
    orbit = circular(frequency[best], cosine[best], sine[best])
    if wanted is not None:
        orbit[LONGITUDE] = wanted[best]
    return orbit, frequency, ln_weight


def ignored_bands(series: Series, periods_d: tuple[float, ...]) -> tuple[tuple[float, float], ...]:
    """The lowest and highest frequency (1/d) that is ignored around each of these periods."""
    widths = [(1 / period, _ignored_width(period, series)) for period in periods_d]
    return tuple((centre - width, centre + width) for centre, width in widths)


def is_ignored(frequency: Floats, series: Series, periods_d: tuple[float, ...]) -> np.ndarray:
    ignored = np.zeros(frequency.shape, dtype=bool)
    for period in periods_d:
        ignored |= np.abs(frequency - 1 / period) < _ignored_width(period, series)
    return ignored


def _ignored_width(period_d: float, series: Series) -> float:
    return min(max(_IGNORED_BAND / period_d, 1 / series.baseline_d), 0.5 / period_d)


def with_ignored_fitted(null: Model, periods_d: tuple[float, ...]) -> Model:
    """A sinusoid at each ignored period, in both hypotheses. Were it only masked, its aliases
    would be next in line, and a planet's wide prior could slide onto it."""
    series = null.series
    for period in periods_d:
        if len(series) > len(null.design) + _SPARE_EPOCHS:
            band = Grid.around(1 / period, _ignored_width(period, series), series.baseline_d)
            exact = periodogram(null, band).peak().period_d
            null = replace(null, sinusoids_d=(*null.sinusoids_d, exact))
    return null
