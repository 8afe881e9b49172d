"""The least amplitude at which an added orbit would be called a planet, by period and phase."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.learnt.elements import ELEMENTS, circular
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.spectrum import SHORTEST_PERIOD_D
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.activity import Rotation, fit_indicators
from kobesim_sched.signals.assessment import DOUBT_ALLOWED, Assessment
from kobesim_sched.signals.doubts import YEAR_D, Kind, Vetter
from kobesim_sched.signals.ignored import is_ignored
from kobesim_sched.signals.limits.aliases import Aliases
from kobesim_sched.signals.limits.evidence import WithOrbit, WithoutOrbit
from kobesim_sched.signals.options import MAX_SIGNALS, AnalysisSettings, Assumptions
from kobesim_sched.signals.search import SPARE_EPOCHS

_PHASES, _PHASES_BETWEEN = 12, 5
_ANGLES = 2 * np.pi * np.arange(_PHASES) / _PHASES
_UNIT_ORBITS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
# Amplitudes are tried on a ladder, whose top is some hundreds of times the star's scatter.
_RUNG, _RUNGS = math.sqrt(2), 19
_RUNGS_A_NOISE = 3  # that share one shape of the null's noise; its scale is free at each
# Past this period a doubt can depend on the phase, since an indicator may follow the orbit.
_SLOW_D = 1.5 * YEAR_D


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """`least_k` (periods, phases) is the semi-amplitude in m/s from which a circular orbit would be
    called a planet, at evenly spaced phases. It is infinite where none would."""

    periods_d: Floats
    least_k: Floats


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
    if assessment.solution is not None:
        fit, shortest_d = (
            assessment.solution.hypothesis,
            min(SHORTEST_PERIOD_D, settings.period_min_d),
        )
        searched = _searched(fit, periods_d, shortest_d, assumptions)
        if searched.any():
            orbit = WithOrbit(fit, 1 / periods_d[searched])
            aliases = Aliases(fit, orbit.frequency, shortest_d)
            clear = _least_clear(orbit, aliases, settings, free_trend=assumptions.trend is None)
            grid = fit.star.grid
            vetter = Vetter(
                fit,
                Rotation(grid.rotations_d, assessment.rotation_chances, ()),
                fit_indicators(indicators, grid, settings.bin_hours),
                assumptions.mass_sun,
            )
            least_k[searched] = [
                _least_undoubted(_Doubts(vetter, frequency, settings.detection_ln_b), there, k)
                for frequency, there, k in zip(
                    orbit.frequency, orbit.already_there, clear, strict=True
                )
            ]
    return Sensitivity(periods_d, _between_phases(least_k))


def _searched(
    fit: Hypothesis, periods_d: Floats, shortest_d: float, assumptions: Assumptions
) -> np.ndarray:
    """The periods at which the search could add an orbit, and that orbit would have closed."""
    series = fit.star.series
    if fit.freedom < ELEMENTS + SPARE_EPOCHS or fit.anchors.count(None) >= MAX_SIGNALS:
        return np.zeros(len(periods_d), dtype=bool)
    searched = (periods_d >= shortest_d) & (periods_d <= series.baseline_d)
    return np.asarray(searched & ~is_ignored(1 / periods_d, series, assumptions.ignored_periods_d))


def _least_clear(
    orbit: WithOrbit, aliases: Aliases, settings: AnalysisSettings, *, free_trend: bool
) -> Floats:
    """The K (frequencies, phases) from which ln B passes the threshold and no alias rivals it."""
    fit, count = orbit.fit, len(orbit.frequency)
    # An orbit this small is under 3 sigma even in white noise, unless the data hold it already.
    lowest = 4 * math.sqrt(fit.typical_variance / len(fit.star.series))
    least, rows = np.full((count, _PHASES), np.inf), np.arange(count)
    below = np.full((2, count, _PHASES), -1e3)
    for rung in range(_RUNGS):
        k = lowest * _RUNG**rung
        if rung % _RUNGS_A_NOISE == 0:
            middle = k * _RUNG ** (_RUNGS_A_NOISE // 2)
            null = WithoutOrbit(fit, orbit.frequency, middle, free_trend)
        added = k * _UNIT_ORBITS
        evidence = orbit.ln_z(rows, added) - null.ln_z(rows, added) - settings.detection_ln_b
        margins = np.array([evidence, math.log(settings.rival_odds) - aliases.ln_odds(rows, added)])
        passed = margins.min(axis=0) > 0
        # How far down to the rung below both margins stay positive.
        spare = np.where(below < 0, margins / np.maximum(margins - below, 1e-9), 1).min(axis=0)
        crossing = k / _RUNG ** np.clip(spare, 0, 1)
        least[rows] = np.where(passed, np.minimum(least[rows], crossing), np.inf)
        unsettled = ~passed.all(axis=1)
        rows, below = rows[unsettled], margins[:, unsettled]
        if not len(rows):
            break
    return least


@dataclass(frozen=True)
class _Doubts:
    """The vetter's opinion of circular orbits at one frequency, given by their coefficients."""

    vetter: Vetter
    frequency: float
    ln_b: float

    def excess(self, fitted: Floats) -> float:
        """The ln of the doubts' odds over those allowed; infinite for too massive an orbit."""
        orbit, fit = circular(self.frequency, *fitted), self.vetter.fit
        doubts = self.vetter.doubts(orbit, fit.orbits)
        if doubts and doubts[0].kind == Kind.COMPANION:
            return math.inf
        doubts += self.vetter.closer_doubts(orbit, fit, self.ln_b)
        return math.log(max(sum(doubt.odds for doubt in doubts) / DOUBT_ALLOWED, 0.05))

    def least_amplitude(self, fitted: Floats) -> float:
        """From this orbit up, the amplitude that outgrows the doubts. It is zero if there are
        none, and infinite if the orbit would by then be too massive for a planet."""
        amplitude, before = float(np.hypot(*fitted)), self.excess(fitted)
        if before <= 0:
            return 0.0
        for rung in range(1, _RUNGS if math.isfinite(before) else 0):
            excess = self.excess(_RUNG**rung * fitted)
            if excess <= 0:
                return float(amplitude * _RUNG ** (rung - excess / (excess - before)))
            if math.isinf(before := excess):
                break
        return math.inf


def _least_undoubted(doubts: _Doubts, there: Floats, clear: Floats) -> Floats:
    """Raise each phase's K from `clear` until the fitted orbit, which is the added one plus the
    sinusoid that was `there`, is past the doubts."""
    found = np.flatnonzero(np.isfinite(clear))
    if not len(found):
        return clear
    fitted = clear[found, None] * _UNIT_ORBITS[found] + there
    if doubts.frequency < 1 / _SLOW_D:
        # The vetter is slow here, so neighbouring phases share its answer.
        needed = np.repeat([doubts.least_amplitude(each) for each in fitted[::2]], 2)[: len(found)]
    else:
        needed = np.array(doubts.least_amplitude(fitted[np.hypot(*fitted.T).argmin()]))
    along = _UNIT_ORBITS[found] @ there
    least = clear.copy()
    raised = np.sqrt(np.maximum(needed**2 - there @ there + along**2, 0)) - along
    least[found] = np.where(
        needed > np.hypot(*fitted.T), np.maximum(clear[found], raised), clear[found]
    )
    return least


def _between_phases(least_k: Floats) -> Floats:
    """Fill in phases between those that were worked out, so that completeness rises smoothly."""
    steps = np.arange(_PHASES_BETWEEN) / _PHASES_BETWEEN
    here, after = least_k[..., None], np.roll(least_k, -1, axis=1)[..., None]
    both = np.isfinite(here) & np.isfinite(after)
    between = np.where(both, here ** (1 - steps) * after**steps, np.where(steps < 0.5, here, after))
    return between.reshape(len(least_k), _PHASES * _PHASES_BETWEEN)
