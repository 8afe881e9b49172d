"""What a visit to a star is worth tonight.

priority = weight x (overdue + neglect + 4 x gain_weight x progress x timing)

Progress is the share of the way to a result that one velocity would cover, times the chance that
there is one to be had. A result is a planet detected, or a planet's K known to the goal.
Under the habitable aim, progress towards a planet outside the zone counts for less.
"""

from dataclasses import dataclass

import numpy as np

from kobesim_sched.forecast.dates import beta_weights
from kobesim_sched.forecast.options import ForecastSettings
from kobesim_sched.forecast.progress import towards_detection, towards_precision
from kobesim_sched.forecast.weighing import towards_masses
from kobesim_sched.inference.arrays import Floats
from kobesim_sched.planning.options import QueueSettings
from kobesim_sched.planning.season.aims import aimed_zone_d, worth_of_period
from kobesim_sched.planning.stars import Star, State
from kobesim_sched.signals.assessment import Verdict

MOST_OVERDUE = 3.0
# Between these numbers of cadences, a star's claim grows to that of a fair candidate.
_NEGLECTED, _MOST_NEGLECT = (1.0, 1.4), 15.0
# Gains against spots are about a quarter of those against white noise, for which surveys have set
# their gain_weight.
_GAIN_SCALE = 4.0
_HORIZON_PERIODS, _SHORTEST_HORIZON_D = 0.6, 12.0
# A star with fewer usable nights than this left in its season stops waiting for a better one.
_LAST_NIGHTS = 2.0
_SEASONAL_GAP_D = 30.0
# The least that is left of a transiting planet's claim, so that it still fills spare time.
_POOR_PHASE = 0.02


@dataclass(frozen=True)
class Priority:
    value: float
    overdue: float
    p_real: float | None = None
    expected_gain: float | None = None
    timing: float | None = None  # 1 when no later night is worth waiting for
    forecast_share: float = 0.0  # of the value
    for_mass: bool = False  # more of the value is for a planet's K than for a detection
    # What tonight gives the period that is followed, over what the best of the coming nights does.
    share_of_best: float | None = None
    weighed: Verdict | None = None  # the least known of the planets that are short of their goal


@dataclass(frozen=True)
class Chances:
    """When one star can be observed, tonight first, and how likely each night is to be usable."""

    jd: Floats
    clear: Floats
    horizon_d: float  # how far ahead they were looked for
    # The share of the way to its transiting planets' masses that a visit covers at its best hour.
    share_tonight: float | None = None
    paired: float = 1.0  # what each of two visits tonight covers, as a multiple of that


@dataclass(frozen=True)
class Policy:
    queue: QueueSettings
    forecast: ForecastSettings
    detection_ln_b: float

    def overdue(self, star: Star, jd: float) -> float:
        """Cadences since the last visit. It is capped at 3, so that a star returning after months
        behind the Sun does not outrank every other; it still rises, so the longest wait leads."""
        if star.last_visit_jd is None:
            return MOST_OVERDUE
        cadences = max(jd - star.last_visit_jd, 0) / star.cadence_d(self.queue)
        return cadences if cadences < MOST_OVERDUE - 1 else MOST_OVERDUE - 1 / (cadences - 1)

    def priority(self, star: Star, chances: Chances) -> Priority:
        overdue = self.overdue(star, float(chances.jd[0]))
        if self.queue.gain_weight == 0:
            return Priority(star.target.weight * overdue, overdue)
        # A star with a precision goal is not starved, and had better wait for a good phase.
        due = overdue + (0 if star.short_of_goal(self.queue) else _neglect(overdue))
        if not self.has_forecast(star):
            return Priority(star.target.weight * due, overdue)
        analysis = star.analysis
        followed = analysis.likeliest_open
        p_real = None if followed is None else 1.0 if followed.pinned else followed.p_real
        if star.new_zero_point:
            return Priority(star.target.weight * due, overdue, p_real, 0.0)
        waits = chances.jd - chances.jd[0]
        near = waits <= self._horizon_d(star)
        gains, detection, masses = self.forecast_for(star, chances.jd[near], chances.share_tonight)
        if masses.any() and not analysis.candidate:
            # The visits for a mass will test a mere hint too, so it adds none at poor phases.
            detection = np.zeros(len(masses))
        unweighed = star.unweighed(self.queue)
        if unweighed and masses.any():
            # Its cadence too is kept on the nights with a good phase, and waived on the others.
            due = (overdue + _neglect(overdue)) * max(float(masses[0] / masses.max()), _POOR_PHASE)
        progress, timing = detection + masses, 1.0
        if not _about_to_set(chances):
            timing = _timing(
                progress * beta_weights(waits[near] + 1, self.forecast), chances.clear[near]
            )
        bonus = _GAIN_SCALE * self.queue.gain_weight * float(progress[0]) * timing * chances.paired
        for_mass = bool(masses[0] > detection[0])
        own = masses if for_mass else gains
        is_blind = unweighed and not any(each.has_phase(chances.jd[0]) for each in unweighed)
        can_compare = own[1:].any() and not (for_mass and is_blind)
        short = star.short_of_goal(self.queue)
        return Priority(
            star.target.weight * (due + bonus),
            overdue,
            p_real,
            float(gains[0]) if analysis.open_signals else None,
            timing,
            forecast_share=bonus / max(due + bonus, 1e-300),
            for_mass=for_mass,
            share_of_best=float(own[0] / own.max()) if can_compare else None,
            weighed=min(short, key=lambda each: each.k / each.k_err, default=None),
        )

    def has_forecast(self, star: Star) -> bool:
        """Until the last visit's velocity is in, the forecast would ask for that visit again."""
        if star.awaiting_velocity or star.state in (State.STANDARD, State.PAUSED):
            return False
        return bool(star.analysis.open_signals or star.short_of_goal(self.queue))

    def forecast_for(
        self, star: Star, jd: Floats, share_tonight: float | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """At each time: the expected gain in ln B of the period that is followed, the progress
        towards a detection, and the progress towards the planets' precision goal."""
        gains, detection = towards_detection(star.analysis, jd, self.detection_ln_b)
        masses = np.zeros(len(jd))
        for planet in (each for each in star.short_of_goal(self.queue) if not each.transit):
            masses += towards_precision(star.analysis, planet, star.goal(self.queue) or 1, jd)
        if unweighed := star.unweighed(self.queue):
            masses += towards_masses(unweighed, jd, share_tonight)
        return gains, detection * _worth_of_open_signals(star), masses

    def _horizon_d(self, star: Star) -> float:
        """A little longer than the wait for the next extreme of the velocity, which comes twice
        in an orbit. The beta weight is scaled to it. Against spots a gain keeps growing with the
        wait, so a longer horizon would put visits off for too long."""
        analysis = star.analysis
        signals = [analysis.candidate, *star.short_of_goal(self.queue), analysis.likeliest_open]
        period = next((signal.period_d for signal in signals if signal), 0.0)
        return min(max(_HORIZON_PERIODS * period, _SHORTEST_HORIZON_D), self.forecast.look_ahead_d)


def _worth_of_open_signals(star: Star) -> float:
    """Under the star's aim, averaged over their possible periods by the chance of each. A period
    that the user pinned has its full worth wherever it lies."""
    zone_d = aimed_zone_d(star.target, star.aim)
    if zone_d is None:
        return 1.0
    worth = chances = 0.0
    for signal in star.analysis.open_signals:
        for alias in signal.aliases:
            worth += alias.chance * worth_of_period(
                alias.period_d, None if signal.pinned else zone_d
            )
            chances += alias.chance
    return worth / chances if chances else 1.0


def _neglect(overdue: float) -> float:
    """Keeps the hints of other stars from starving one that shows nothing."""
    first, full = _NEGLECTED
    return _MOST_NEGLECT * min(max((overdue - first) / (full - first), 0), 1)


def _timing(scores: Floats, clear: Floats) -> float:
    """Tonight's score over what waiting is worth, if each later night may be lost to weather."""
    waiting = 0.0
    for score, chance in zip(scores[:0:-1].tolist(), clear[:0:-1].tolist(), strict=True):
        waiting += chance * max(score - waiting, 0)
    return 1.0 if scores[0] >= waiting else float(scores[0] / waiting)


def _about_to_set(chances: Chances) -> bool:
    gaps = np.diff(chances.jd, append=chances.jd[0] + chances.horizon_d)
    ends = np.flatnonzero(gaps > _SEASONAL_GAP_D)
    return len(ends) > 0 and chances.clear[1 : ends[0] + 1].sum() < _LAST_NIGHTS
