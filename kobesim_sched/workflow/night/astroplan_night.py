"""A survey's night in astroplan's own terms."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np
from astroplan import Constraint, FixedTarget, Observer, ObservingBlock, Schedule, Transitioner
from astropy.coordinates import SkyCoord
from astropy.time import Time

from kobesim_sched.errors import KobesimError
from kobesim_sched.planning.gain_constraint import GainConstraint
from kobesim_sched.records import Target
from kobesim_sched.sky.constraints import (
    STEP_S,
    coordinates,
    darkness,
    make_observer,
    star_constraints,
)
from kobesim_sched.sky.night import Mask, NightSky, own_time_rules
from kobesim_sched.workflow.analysis.stars import analyse_stars
from kobesim_sched.workflow.night.ranking import foreseen, make_planner, night_to_plan
from kobesim_sched.workflow.snapshot import Snapshot

_LEAST_WORTH = 1e-9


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


def astroplan_night(snapshot: Snapshot) -> AstroplanNight:
    settings, stars = snapshot.settings, foreseen(snapshot, analyse_stars(snapshot))
    extra = snapshot.folder.plugins.constraints(settings.plugins.constraints)
    ranked = make_planner(settings).rank(stars, night_to_plan(snapshot, stars, extra))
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
