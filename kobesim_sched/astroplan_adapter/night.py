"""A survey's night in astroplan's own terms, with the forecast as one more constraint."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import astropy.units as u
import numpy as np
from astroplan import Constraint, FixedTarget, Observer, ObservingBlock, Schedule, Transitioner
from astropy.coordinates import SkyCoord
from astropy.time import Time

from kobesim_sched.errors import KobesimError
from kobesim_sched.inference.arrays import Floats
from kobesim_sched.planning.night import Ranking
from kobesim_sched.planning.priority import Policy
from kobesim_sched.planning.stars import Star
from kobesim_sched.records import Target
from kobesim_sched.settings import Settings
from kobesim_sched.sky.almanac import directions
from kobesim_sched.sky.constraints import (
    STEP_S,
    coordinates,
    darkness,
    make_observer,
    star_constraints,
)
from kobesim_sched.sky.night import Mask, NightSky, own_time_rules

_SAME_STAR_DEG = 1 / 60
_PHASES = 64
_TIMES_FORECAST = 256
# astroplan reads a score of zero as "forbidden".
_LEAST_SCORE = 0.01

_LEAST_WORTH = 1e-9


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


@dataclass(frozen=True)
class AstroplanNight:
    """A block for each star that can be observed, most urgent first.

    astroplan puts low numbers first, so a block's priority is one over the queue's. Its duration
    is the exposure; the overhead and the slew are in the transitioner.

    Attributes:
        observer: The survey's site.
        blocks: One block for each star.
        constraints: The survey's limits, its plugins' constraints, and the gaps of a split night.
        transitioner: The overhead and the slew between two stars.
        gain_constraint: An optional constraint that scores each time by its expected gain in ln B.
        start: The start of the programme's dark time.
        end: Its end.
    """

    observer: Observer
    blocks: list[ObservingBlock]
    constraints: list[Constraint]
    transitioner: Transitioner
    gain_constraint: GainConstraint
    start: Time
    end: Time

    def schedule(self) -> Schedule:
        """Make a schedule for a scheduler to fill.

        Returns:
            An empty astroplan Schedule that spans the programme's dark time.
        """
        return Schedule(self.start, self.end)


class _OwnTimesConstraint(Constraint):
    """One star's windows, spans to avoid and transits."""

    def __init__(self, target: Target) -> None:
        self.target = target

    def compute_constraint(self, times: Time, observer: Observer, targets: SkyCoord) -> Mask:
        rules = own_time_rules([self.target], np.ravel(times.utc.jd), STEP_S)
        return np.all(list(rules.values()), axis=0).reshape(times.shape)


class _OurPartsConstraint(Constraint):
    """The parts of a split night. A Schedule has one start and one end, so it cannot say this."""

    def __init__(self, sky: NightSky) -> None:
        self.jd, self.ours = sky.jd, sky.ours.astype(float)

    def compute_constraint(self, times: Time, observer: Observer, targets: SkyCoord) -> Mask:
        # Between two instants of the grid, both must be ours.
        ours = np.interp(times.utc.jd, self.jd, self.ours) > 0.999
        return np.broadcast_to(ours, np.broadcast_shapes(times.shape, targets.shape))


def in_astroplans_terms(
    ranked: Ranking, settings: Settings, extra: Mapping[str, Constraint]
) -> AstroplanNight:
    sky, instrument = ranked.sky, settings.instrument
    usable = sky.jd[sky.dark & sky.ours]
    if len(usable) < 2:
        raise KobesimError(f"The programme has no dark time on {sky.night}; choose another night.")
    blocks: list[ObservingBlock] = []
    for index, priority in sorted(ranked.priorities.items(), key=lambda item: -item[1].value):
        target = ranked.stars[index].target
        if any(block.name == target.name for block in blocks if target.visits > 1):
            continue  # astroplan cannot keep two blocks of one star apart
        blocks.append(
            ObservingBlock(
                FixedTarget(coordinates([target], usable[0])[0], name=target.name),
                ranked.stars[index].exposure_s(instrument) * u.s,
                1 / max(priority.value, _LEAST_WORTH),
                configuration={"star": target.name},
                constraints=[_OwnTimesConstraint(target)]
                if target.windows or target.avoid or target.ephemerides
                else None,
                name=target.name,
            )
        )
    overhead = {"star": {"default": instrument.overhead_s * u.s}}
    constraints = [darkness(settings.limits), *star_constraints(settings.limits).values()]
    if not sky.ours[(sky.jd >= usable[0]) & (sky.jd <= usable[-1])].all():
        constraints.append(_OurPartsConstraint(sky))
    return AstroplanNight(
        make_observer(settings.site),
        blocks,
        [*constraints, *extra.values()],
        Transitioner(instrument.slew_deg_s * u.deg / u.s, overhead),
        GainConstraint(ranked.stars, ranked.planner.policy, usable[0]),
        *(Time(jd, format="jd") for jd in usable[[0, -1]]),
    )
