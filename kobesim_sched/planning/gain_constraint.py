"""The forecast as an astroplan constraint, for astroplan's own schedulers."""

from collections.abc import Sequence

import numpy as np
from astroplan import Constraint, Observer
from astropy.coordinates import SkyCoord
from astropy.time import Time

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.planning.priority import Policy
from kobesim_sched.planning.stars import Star
from kobesim_sched.sky.almanac import directions

_SAME_STAR_DEG = 1 / 60
_PHASES = 64
_TIMES_FORECAST = 256
# astroplan reads a score of zero as "forbidden".
_LEAST_SCORE = 0.01


class GainConstraint(Constraint):
    """Scores a time from 0.01 to 1 by a star's expected gain, over the best in its next orbit.

    Constraints are given positions and no names, so each target is taken for the nearest star
    within an arcminute. One with no candidate period scores 1 at all times.
    """

    def __init__(self, stars: Sequence[Star], policy: Policy, jd: float) -> None:
        self._stars, self._policy, self._jd = stars, policy, jd
        self._directions = directions([star.target for star in stars], jd)

    def compute_constraint(self, times: Time, observer: Observer, targets: SkyCoord) -> Floats:
        if not self._stars:
            return np.ones(np.broadcast_shapes(times.shape, targets.shape))
        icrs = targets.icrs.represent_as("unitspherical").to_cartesian()
        cosines = icrs.get_xyz(xyz_axis=-1).value @ self._directions.T
        nearest = np.where(
            cosines.max(axis=-1) > np.cos(np.radians(_SAME_STAR_DEG)), cosines.argmax(axis=-1), -1
        )
        jd, nearest = np.broadcast_arrays(times.utc.jd, nearest)
        score = np.ones(jd.shape)
        for index in np.unique(nearest[nearest >= 0]):
            star = self._stars[index]
            if star.analysis.candidate and self._policy.has_forecast(star):
                score[nearest == index] = self._score(star, jd[nearest == index])
        return score

    def _score(self, star: Star, jd: Floats) -> Floats:
        orbit = self._jd + np.linspace(0, star.period_d or 0, _PHASES)
        best = self._policy.forecast_for(star, orbit)[0].max()
        parts = np.array_split(jd, -(-len(jd) // _TIMES_FORECAST))
        gains = np.concatenate([self._policy.forecast_for(star, part)[0] for part in parts])
        return np.clip(gains / max(best, 1e-12), _LEAST_SCORE, 1)
