"""What a visit to a star is worth tonight: the planets that it is expected to add by the
programme's end, as a multiple of those that the survey's usual visit adds.

    priority = weight x (overdue x (usual + hinted x phase) + wanted x timing) / usual

So a star's worth shortens its cadence, and one that has just been seen is worth little however
good its hint. What the user has asked for, a mass or a pinned period, counts as one planet,
and `wanted` is the share of the way to it that tonight would cover. `gain_weight` scales that and
`hinted`. docs/queue.md defines each term. The grades, and what cloud takes off a priority, are also
set here.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from kobesim_sched.forecast.dates import beta_weights
from kobesim_sched.forecast.options import ForecastSettings
from kobesim_sched.forecast.progress import towards_detection, towards_precision
from kobesim_sched.forecast.weighing import towards_masses
from kobesim_sched.inference.arrays import Floats
from kobesim_sched.planning.options import USUAL_GAIN_WEIGHT, QueueSettings
from kobesim_sched.planning.stars import Star, State
from kobesim_sched.signals.assessment import Verdict

# A wait counts for under so many cadences, so that a star which returns from behind the Sun does
# not outrank every other. Hints raise the price of time, so beside them it must count for more.
_MOST_OVERDUE, _MOST_BESIDE_HINTS = 3.0, 5.0
_LEAST_PLANETS = 1e-4  # for a usual visit, in a survey that has little left to find
_HORIZON_PERIODS, _SHORTEST_HORIZON_D = 0.6, 12.0
# A star with fewer usable nights than this left in its season stops waiting for a better one.
_LAST_NIGHTS = 2.0
_SEASONAL_GAP_D = 30.0
# The least that is left of the cadence of a star that is being weighed, for filling spare time.
_POOR_PHASE = 0.02

# An exposure that is cut to the instrument's longest must still gather this share of its light.
LEAST_LIGHT = 0.5
DUE = 1.0  # the priority of a star with no hint, when its cadence is up
_GRADE_A = 6.0  # the longest wait gives 5, and a trace of a hint must not tip that over


@dataclass(frozen=True)
class Priority:
    value: float
    overdue: float
    p_real: float | None = None
    expected_gain: float | None = None
    timing: float | None = None  # 1 when no later night is worth waiting for
    forecast_share: float = 0.0  # of the value
    for_mass: bool = False  # more of the value is for a planet's K than for a detection
    # What tonight gives the planets' K, over what the best of the coming nights does.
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


def planets_of_a_usual_visit(stars: Iterable[Star]) -> float:
    """The mean over the survey, hints included, since a star that shows none may yet show one.

    Every star is credited with this. Its own noise is no guide on real stars, where a planet that
    has not been found passes for noise. And as the hints together then get under half of the time,
    no star can starve.
    """
    searched = (star for star in stars if star.state not in (State.STANDARD, State.PAUSED))
    each = [star.prospect.unknown + star.prospect.hinted for star in searched]
    return max(sum(each) / max(len(each), 1), _LEAST_PLANETS)


@dataclass(frozen=True)
class Policy:
    queue: QueueSettings
    forecast: ForecastSettings
    detection_ln_b: float

    def overdue(self, star: Star, jd: float) -> float:
        """Cadences since the last visit, whether or not its velocity has come. Near the cap it
        still rises, so the longest wait leads."""
        most = _MOST_BESIDE_HINTS if self.queue.gain_weight else _MOST_OVERDUE
        if star.last_visit_jd is None:
            return most
        cadences = max(jd - star.last_visit_jd, 0) / star.cadence_d(self.queue)
        return cadences if cadences < most - 1 else most - 1 / (cadences - most + 2)

    def by_cadence(self, star: Star, jd: float) -> Priority:
        overdue = self.overdue(star, jd)
        return Priority(star.target.weight * overdue, overdue)

    def priority(self, star: Star, chances: Chances, usual: float) -> Priority:
        """`usual` is the planets that the survey's usual visit adds."""
        plain, analysis = self.by_cadence(star, float(chances.jd[0])), star.analysis
        if self.queue.gain_weight == 0 or not self.has_forecast(star):
            return plain
        if followed := analysis.likeliest_open:
            plain = replace(plain, p_real=1.0 if followed.pinned else followed.p_real)
        if star.new_zero_point:
            return replace(plain, expected_gain=0.0)
        near = chances.jd - chances.jd[0] <= self._horizon_d(star)
        gains, detection, masses = self.forecast_for(star, chances.jd[near], chances.share_tonight)
        due, overdue = plain.overdue, plain.overdue * star.cadence_stretch(self.queue)
        if masses.any():
            # Its cadence is kept on the nights with a good phase, and waived on the others. Those
            # visits will test a mere hint too.
            due *= max(float(masses[0] / masses.max()), _POOR_PHASE)
            detection = detection * bool(analysis.candidate)
        timing = self._timing(detection + masses, chances, near)
        if followed and followed.pinned:
            for_detection = float(detection[0]) * timing
        else:
            mean = np.average(detection, weights=chances.clear[near])
            phase = float(detection[0] / mean) if mean else 0.0
            for_detection = min(overdue, _MOST_BESIDE_HINTS) * star.prospect.hinted * phase
        for_masses = float(masses[0]) * timing * chances.paired
        forecast = (for_detection + for_masses) / usual * self.queue.gain_weight / USUAL_GAIN_WEIGHT
        unweighed, short = star.unweighed(self.queue), star.short_of_goal(self.queue)
        is_blind = unweighed and not any(each.has_phase(chances.jd[0]) for each in unweighed)
        can_compare = masses[1:].any() and not is_blind
        return replace(
            plain,
            value=star.target.weight * (due + forecast),
            expected_gain=float(gains[0]) if analysis.open_signals else None,
            timing=timing,
            forecast_share=forecast / max(due + forecast, 1e-300),
            for_mass=for_masses > for_detection,
            share_of_best=float(masses[0] / masses.max()) if can_compare else None,
            weighed=min(short, key=lambda each: each.k / each.k_err, default=None),
        )

    def has_forecast(self, star: Star) -> bool:
        is_searched = star.state not in (State.STANDARD, State.PAUSED)
        return is_searched and bool(star.analysis.open_signals or star.short_of_goal(self.queue))

    def forecast_for(
        self, star: Star, jd: Floats, share_tonight: float | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """At each time: the expected gain in ln B of the period that is followed, the progress
        towards a detection, and the progress towards the planets' precision goal."""
        analysis, awaited = star.analysis, star.expected_jd(float(jd[0]))
        gains, detection = towards_detection(analysis, jd, self.detection_ln_b, awaited)
        masses, goal = np.zeros(len(jd)), star.goal(self.queue) or 1
        for planet in (each for each in star.short_of_goal(self.queue) if not each.transit):
            masses += towards_precision(analysis, planet, goal, jd, awaited)
        if unweighed := star.unweighed(self.queue):
            masses += towards_masses(unweighed, jd, share_tonight, awaited)
        return gains, detection, masses

    def _horizon_d(self, star: Star) -> float:
        """A little longer than the wait for the next extreme of the velocity, which comes twice
        in an orbit. The beta weight is scaled to it. Against spots a gain keeps growing with the
        wait, so a longer horizon would put visits off for too long."""
        analysis = star.analysis
        signals = [analysis.candidate, *star.short_of_goal(self.queue), analysis.likeliest_open]
        period = next((signal.period_d for signal in signals if signal), 0.0)
        return min(max(_HORIZON_PERIODS * period, _SHORTEST_HORIZON_D), self.forecast.look_ahead_d)

    def _timing(self, progress: Floats, chances: Chances, near: np.ndarray) -> float:
        """Tonight's progress over what waiting is worth, if each later night may be lost to
        weather. `near` marks the chances that `progress` is for."""
        if _about_to_set(chances):
            return 1.0
        scores = progress * beta_weights(chances.jd[near] - chances.jd[0] + 1, self.forecast)
        waiting, clear = 0.0, chances.clear[near]
        for score, chance in zip(scores[:0:-1].tolist(), clear[:0:-1].tolist(), strict=True):
            waiting += chance * max(score - waiting, 0)
        return 1.0 if scores[0] >= waiting else float(scores[0] / waiting)


def _about_to_set(chances: Chances) -> bool:
    gaps = np.diff(chances.jd, append=chances.jd[0] + chances.horizon_d)
    ends = np.flatnonzero(gaps > _SEASONAL_GAP_D)
    return len(ends) > 0 and chances.clear[1 : ends[0] + 1].sum() < _LAST_NIGHTS


def slowed(clear_s: Floats, slowdown: float, longest_s: float) -> tuple[Floats, Floats]:
    """Each exposure in whole seconds under a poor sky, and the share of the wanted light that it
    gathers. That is under 1 only at the instrument's longest exposure. The weight of a velocity
    goes as its light, so a visit's priority is scaled by that share."""
    wanted_s = np.ceil(clear_s * slowdown - 1e-6)
    given_s = np.minimum(wanted_s, np.ceil(longest_s - 1e-6))
    return given_s, given_s / wanted_s


def grade_of(priority: float, *, standard: bool = False) -> Literal["A", "B", "C"]:
    if standard or priority > _GRADE_A:
        return "A"
    return "B" if priority >= DUE else "C"
