"""What a visit to a star is worth tonight.

priority = weight x (overdue + gain_weight x p_real x progress x timing)
"""

from dataclasses import dataclass

import numpy as np

from kobesim_sched.forecast.dates import beta_weights
from kobesim_sched.forecast.options import ForecastSettings
from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.gains import expected_gains
from kobesim_sched.planning.options import QueueSettings
from kobesim_sched.planning.stars import Star, State

MOST_OVERDUE = 3.0
_SAMPLES = 256
_HORIZON_PERIODS, _SHORTEST_HORIZON_D = 1.5, 12.0
_RIVAL_WEIGHT = 0.5
# A star with fewer usable nights than this left in its season stops waiting for a better one.
_LAST_NIGHTS = 2.0
_SEASONAL_GAP_D = 30.0


@dataclass(frozen=True)
class Priority:
    value: float
    overdue: float
    p_real: float | None = None
    expected_gain: float | None = None
    timing: float | None = None  # 1 when no later night is worth waiting for


@dataclass(frozen=True)
class Chances:
    """When one star can be observed, tonight first, and how likely each night is to be usable."""

    jd: Floats
    clear: Floats
    horizon_d: float  # how far ahead they were looked for


@dataclass(frozen=True)
class Policy:
    queue: QueueSettings
    forecast: ForecastSettings
    detection_ln_b: float

    def overdue(self, star: Star, jd: float) -> float:
        """Cadences since the last visit. Past two it levels off, or a season's gap would swamp
        all else; it still rises, so the longest wait comes first."""
        if star.last_visit_jd is None:
            return MOST_OVERDUE
        cadences = max(jd - star.last_visit_jd, 0) / star.cadence_d(self.queue)
        return cadences if cadences < MOST_OVERDUE - 1 else MOST_OVERDUE - 1 / (cadences - 1)

    def priority(self, star: Star, chances: Chances) -> Priority:
        overdue = self.overdue(star, float(chances.jd[0]))
        if self.queue.gain_weight == 0 or not self.has_forecast(star):
            return Priority(star.target.weight * overdue, overdue)
        waits = chances.jd - chances.jd[0]
        near = waits <= self._horizon_d(star)
        p_real, gains, progress = self.forecast_for(star, chances.jd[near])
        timing = 1.0
        if not _about_to_set(chances):
            timing = _timing(
                progress * beta_weights(waits[near] + 1, self.forecast), chances.clear[near]
            )
        bonus = self.queue.gain_weight * p_real * float(progress[0]) * timing
        return Priority(
            star.target.weight * (overdue + bonus), overdue, p_real, float(gains[0]), timing
        )

    def has_forecast(self, star: Star) -> bool:
        """Until the last visit's velocity is in, the forecast would ask for that visit again."""
        analysis = star.analysis
        if star.awaiting_velocity or analysis.flagged:
            return False
        if star.state == State.ACTIVE:
            return analysis.candidate is not None
        hint = analysis.remainder
        return star.state == State.MONITORING and hint is not None and hint.beyond is None

    def forecast_for(self, star: Star, jd: Floats) -> tuple[float, Floats, Floats]:
        """p_real; and at each time the expected gain, and the share of the way to a detection
        that a velocity would cover. Both are averaged over the rival periods."""
        signal = star.analysis.candidate
        found = signal.search if signal else star.analysis.remainder
        assert found is not None
        blind = found.blind
        p_real, share, ln_b = blind.p_real, blind.share, blind.targeted_ln_b
        gains, against_rivals = blind.gains(jd)
        if signal is not None:
            full = expected_gains(
                signal.null.thinned(_SAMPLES), signal.planet.thinned(_SAMPLES), jd
            )
            own = blind.mode_at(signal.period_d)
            pinned = star.target.period_d is not None and not star.analysis.planets
            if own is None or (pinned and signal.ln_b <= self.detection_ln_b):
                # The user vouches for this period, or the blind search does not reach it.
                return (
                    1.0 if pinned else p_real,
                    full,
                    np.minimum(full / self._needed(signal.ln_b), 1),
                )
            ln_b = np.where(np.arange(len(share)) == own, signal.ln_b, ln_b)
            gains[own] = full
        # A period that is over the threshold already has only its rivals to beat.
        useful = gains * (ln_b <= self.detection_ln_b)[:, None] + _RIVAL_WEIGHT * against_rivals
        progress = share @ np.minimum(useful / self._needed(ln_b)[:, None], 1)
        return p_real, share @ gains / share.sum(), progress

    def _needed(self, ln_b: Floats | float) -> Floats:
        return np.maximum(self.detection_ln_b - np.asarray(ln_b), 1)

    def _horizon_d(self, star: Star) -> float:
        """Long enough for every phase to come round; the beta weight is scaled to it."""
        found = star.analysis.remainder
        period = star.period_d or (1 / found.blind.frequency[0] if found else 0)
        return min(max(_HORIZON_PERIODS * period, _SHORTEST_HORIZON_D), self.forecast.look_ahead_d)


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
