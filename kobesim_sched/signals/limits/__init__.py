"""Which planets the analysis would have found, had they been in a star's velocities.

A circular orbit is added to the real velocities, and must pass the tests of a real signal: the
threshold on ln B, the rival periods and the doubts. The fit is linear in what is added, so one set
of normal equations serves every amplitude and phase at a period, and nothing is fitted again.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.inference.learnt.elements import ELEMENTS
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.series import Series
from kobesim_sched.results import Result
from kobesim_sched.signals.activity import Rotation, StarActivity
from kobesim_sched.signals.anchors import is_ignored
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.limits.evidence import WithOrbit, WithoutOrbit, nulls_of
from kobesim_sched.signals.limits.obstacles import AliasCheck, WildPoints, past_the_doubts
from kobesim_sched.signals.mimics import Gap, Mimic, indicators_alike, lasting_spots, ln_null
from kobesim_sched.signals.options import MAX_SIGNALS, AnalysisSettings, Assumptions
from kobesim_sched.signals.search import SPARE_EPOCHS

__all__ = ["Sensitivity", "reached_by", "sensitivity_of"]

_PHASES, _PHASES_BETWEEN = 12, 5
_ANGLES = 2 * np.pi * np.arange(_PHASES) / _PHASES
_UNIT_ORBITS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
# Amplitudes are tried on a ladder, which starts at this many of the least error that K could have.
_LOWEST_SIGMAS, _RUNG, _RUNGS = 5.0, math.sqrt(2), 20
# The nulls are factored for their own variance, and for this many times it. Past that the epochs'
# own errors hardly matter, and a larger orbit only changes the noise's scale.
_GROWTH = 6.0
_NOTICED_LN_B = 2.0  # from which the search keeps a signal, and goes on to the next


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """`least_k` (periods, phases) is the semi-amplitude in m/s from which a circular orbit would be
    called a planet, at evenly spaced phases. It is infinite where none would."""

    periods_d: Floats
    least_k: Floats

    def at(self, periods_d: Floats) -> "Sensitivity":
        """The part that is at any of these periods."""
        wanted = np.isin(self.periods_d, periods_d)
        return Sensitivity(self.periods_d[wanted], self.least_k[wanted])


def reached_by(least: Floats, share: float) -> Floats:
    """For each row of thresholds, the least value that passes this share of them."""
    return np.asarray(np.quantile(least, share, axis=1, method="inverted_cdf"))


def sensitivity_of(
    assessment: Assessment,
    periods_d: Floats,
    settings: AnalysisSettings,
    assumptions: Assumptions,
    indicators: Mapping[str, Series],
) -> Sensitivity:
    """`settings`, `assumptions` and `indicators` are those that the star was assessed with."""
    least_k = np.full((len(periods_d), _PHASES), np.inf)
    if assessment.solution is None:
        return Sensitivity(periods_d, _between_phases(least_k))
    wild = WildPoints(assessment.solution)
    fit, shortest_d = wild.screened, settings.shortest_d
    searched = _searched(fit, periods_d, shortest_d, assumptions)
    if searched.any():
        orbit, free_trend = WithOrbit(fit, 1 / periods_d[searched]), assumptions.trend is None
        aliases = AliasCheck(fit, orbit.frequency, shortest_d, settings.rival_odds)
        series, priors = assessment.solution.series, assessment.solution.priors
        activity = StarActivity.of(series, indicators, assumptions, priors, settings.bin_hours)
        mimics = _mimics(orbit, Rotation(activity, fit))
        clear = _least_clear(orbit, settings.detection_ln_b, free_trend, aliases, mimics)
        hiding = bool((np.isfinite(clear) & (clear > wild.hidden_from_k)).any())
        first = _without_hints(wild.unscreened if hiding else fit, assessment)
        if first is not fit:
            # The search meets the orbit before it has set aside the points or found the hints.
            noticed = _least_clear(WithOrbit(first, orbit.frequency), _NOTICED_LN_B, free_trend)
            clear = np.maximum(clear, noticed)
        least_k[searched] = [
            past_the_doubts(fit, assumptions.mass_sun, float(frequency), there, k, _UNIT_ORBITS)
            for frequency, there, k in zip(orbit.frequency, orbit.already_there, clear, strict=True)
        ]
    return Sensitivity(periods_d, _between_phases(least_k))


def _without_hints(fit: Hypothesis, assessment: Assessment) -> Hypothesis:
    """The fit without the signals that are so weak that another orbit would hide them."""
    weak = [each for each in assessment.signals if each.ln_b < _NOTICED_LN_B and not each.anchor]
    for place in sorted((each.place for each in weak if each.place is not None), reverse=True):
        fit = fit.without(place)
    return fit


def _searched(
    fit: Hypothesis, periods_d: Floats, shortest_d: float, assumptions: Assumptions
) -> np.ndarray:
    """The periods at which the search could add an orbit, and that orbit would have closed."""
    series = fit.star.series
    if fit.freedom < ELEMENTS + SPARE_EPOCHS or fit.anchors.count(None) >= MAX_SIGNALS:
        return np.zeros(len(periods_d), dtype=bool)
    searched = (periods_d >= shortest_d) & (periods_d <= series.baseline_d)
    return np.asarray(searched & ~is_ignored(1 / periods_d, series, assumptions.ignored_periods_d))


def _mimics(orbit: WithOrbit, rotation: Rotation) -> dict[int, list[Mimic]]:
    """The mimics at each of `orbit`'s frequencies, by its index, with evidences on its scale."""
    fit, found = orbit.fit, {}
    for row, frequency in enumerate(orbit.frequency.tolist()):
        gap = Gap(fit, fit.best.noise, frequency)
        own = [*indicators_alike(gap, fit, rotation.activity)]
        own += lasting_spots(gap, rotation, may_change=False)
        shift = orbit.ln_z_of_sinusoid[row] - gap.ln_z_of_sinusoid if own else 0
        found[row] = [replace(each, ln_prior=each.ln_prior + shift) for each in own]
    return found


def _least_clear(
    orbit: WithOrbit,
    least_ln_b: float,
    free_trend: bool,
    aliases: AliasCheck | None = None,
    mimics: Mapping[int, list[Mimic]] | None = None,
) -> Floats:
    """The K (frequencies, phases) from which ln B passes `least_ln_b` and no alias rivals it."""
    fit, frequency = orbit.fit, orbit.frequency
    least, rows = np.full((len(frequency), _PHASES), np.inf), np.arange(len(frequency))
    below, simpler = np.full((2, *least.shape), -1e3), nulls_of(fit, free_trend=free_trend)
    growth = 0.0
    for rung in range(_RUNGS):
        k = _LOWEST_SIGMAS * orbit.least_error * _RUNG**rung
        wanted = _GROWTH if 1 + k**2 / 2 / fit.typical_variance > math.sqrt(_GROWTH) else 1
        if wanted != growth:
            growth, nulls = wanted, _nulls(orbit, simpler, rows, wanted)
        added = k * _UNIT_ORBITS
        within, without = orbit.ln_z(rows, added), np.max([e.ln_z(rows, added) for e in nulls], 0)
        plain = without.copy()
        # A mimic can only lower ln B, so it is weighed only where an orbit comes near passing.
        if mimics:
            for at in np.flatnonzero((within - without).max(axis=1) > 0):
                own = [(each.ln_z(added), each) for each in mimics[rows[at]]]
                without[at] = ln_null(without[at], own)
        ln_b, is_mimicked = within - without, without > plain + 1
        lead = aliases.lead(rows, added) if aliases else np.ones(ln_b.shape)
        margins = np.array([ln_b - least_ln_b, lead])
        passed = margins.min(axis=0) > 0
        # How far down to the rung below both margins stay positive.
        spare = np.where(below < 0, margins / np.maximum(margins - below, 1e-9), 1).min(axis=0)
        # ln B grows as the square of K against noise, and faster as K outgrows the loudest spots.
        power = np.where(is_mimicked, 4, 2)
        crossing = k * (1 - np.clip(spare, 0, 1) * (1 - _RUNG**-power)) ** (1 / power)
        least[rows] = np.where(passed, np.minimum(least[rows], crossing), np.inf)
        unsettled = ~passed.all(axis=1)
        rows, below = rows[unsettled], margins[:, unsettled]
        if not len(rows):
            break
    return least


def _nulls(
    orbit: WithOrbit, fits: list[tuple[Hypothesis, float]], rows: Indices, growth: float
) -> list[WithoutOrbit]:
    added_variance, nulls = (growth - 1) * orbit.fit.typical_variance, []
    for fit, highest in fits:
        own = rows[orbit.frequency[rows] < highest]
        if fit is orbit.fit and growth == 1:
            nulls.append(orbit.without)
        elif len(own):
            nulls.append(WithoutOrbit.of(fit, orbit.frequency, own, added_variance))
    return nulls


def _between_phases(least_k: Floats) -> Floats:
    """Fill in phases between those that were worked out, so that completeness rises smoothly."""
    steps = np.arange(_PHASES_BETWEEN) / _PHASES_BETWEEN
    here, after = least_k[..., None], np.roll(least_k, -1, axis=1)[..., None]
    both = np.isfinite(here) & np.isfinite(after)
    between = np.where(both, here ** (1 - steps) * after**steps, np.where(steps < 0.5, here, after))
    return between.reshape(len(least_k), _PHASES * _PHASES_BETWEEN)


class Completeness(Result):
    """The share of planets that would have been found, averaged over the stars.

    Attributes:
        n_stars: How many stars are in the average: those with enough epochs to be analysed and,
            for masses, a known mass.
        quantity: "msini" in Earth masses; or "k" in m/s if no such star has a known mass.
        period: In days.
        levels: The values of that quantity.
        share: From 0 to 1, as `share[period][level]`.
    """

    n_stars: int
    quantity: str
    period: list[float]
    levels: list[float]
    share: list[list[float]]
