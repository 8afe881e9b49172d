"""Every star's priority on one night, under that night's real sky."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import TYPE_CHECKING

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.planning.night import Planner, Ranking, with_second_visits
from kobesim_sched.planning.priority import Policy
from kobesim_sched.planning.stars import Star
from kobesim_sched.planning.visits import LEAST_GAP_S
from kobesim_sched.planning.weather import clear_by_month
from kobesim_sched.queue import Conditions
from kobesim_sched.records import AssignedNight
from kobesim_sched.settings import Settings
from kobesim_sched.sky.night import NightSky, our_part
from kobesim_sched.sky.outlook import make_outlook
from kobesim_sched.sky.site import SECONDS_PER_DAY, to_jd
from kobesim_sched.workflow.night.progress import Done
from kobesim_sched.workflow.snapshot import Snapshot

if TYPE_CHECKING:
    from astroplan import Constraint


_CLEAR, _NOTHING_DONE = Conditions(), Done()


def make_planner(settings: Settings, slowdown: float = 1.0) -> Planner:
    policy = Policy(settings.queue, settings.forecast, settings.analysis.detection_ln_b)
    return Planner(policy, settings.instrument, slowdown=slowdown)


@dataclass(frozen=True)
class RankedNight:
    """A star that has two visits to come is in `stars` twice, the second time after all the
    others."""

    stars: Sequence[Star]
    sky: NightSky
    ranking: Ranking
    planner: Planner


def rank_night(
    snapshot: Snapshot,
    settings: Settings,
    stars: Sequence[Star],
    constraints: Mapping[str, "Constraint"],
    from_jd: float | None = None,
    done: Done = _NOTHING_DONE,
    ready_jd: Floats | None = None,
    conditions: Conditions = _CLEAR,
) -> RankedNight:
    """`ready_jd` is, for each star, the earliest that the telescope could be on it."""
    # astropy takes a second to import, and most commands can do without it.
    from kobesim_sched.sky.offline import offline

    # Importing astroplan already reads the clock.
    with offline():
        from kobesim_sched.sky.constraints import exact_sky

    site, night = settings.site, snapshot.night
    planner = make_planner(settings, conditions.slowdown)
    assigned = snapshot.assigned(night) or AssignedNight(night)
    targets = [star.target for star in stars]
    sky = exact_sky(site, settings.limits, assigned, targets, constraints, conditions.avoid_azimuth)
    # Where the telescope is handed over in the dark, the first star has yet to be acquired.
    overhead_s = settings.instrument.overhead_s
    ours = our_part(site, assigned, sky.jd, handover_s=overhead_s)
    ours &= sky.jd >= (from_jd or 0) + (overhead_s - 0.5) / SECONDS_PER_DAY
    for start, end in conditions.lost:
        # The star has to be acquired again, and no span may slip between two instants.
        ready = to_jd(end) + (max(overhead_s, sky.step_s) - 0.5) / SECONDS_PER_DAY
        ours &= (sky.jd <= to_jd(start) + 0.5 / SECONDS_PER_DAY) | (sky.jd >= ready)
    sky = replace(sky, ours=ours)
    if ready_jd is not None:
        reached = sky.jd >= ready_jd[:, None] - 0.5 / SECONDS_PER_DAY
        sky = replace(sky, rules=sky.rules | {"too little time is left to slew to it": reached})
    counts = Counter(done.names)
    finished = {each.name for each in targets if counts[each.name] >= each.visits}
    # A first visit whose time is not known may only just have ended.
    now = from_jd or float(sky.jd[sky.dark].min(initial=site.noon_jd(night) + 1))
    first_visits = {
        index: done.ended_jd.get(each.name, now) if counts[each.name] else None
        for index, each in enumerate(targets)
        if each.visits > 1
    }
    if any(first_visits.values()):
        ended = np.array([first_visits.get(index) or 0 for index in range(len(targets))])
        rested = sky.jd >= ended[:, None] + LEAST_GAP_S / SECONDS_PER_DAY
        sky = replace(sky, rules=sky.rules | {"too soon after its first visit tonight": rested})
    ahead = snapshot.assigned_from(night + timedelta(days=1), settings.forecast.look_ahead_d)
    outlook = make_outlook(site, settings.limits, ahead, targets, planner.exposures_s(stars))
    clear = clear_by_month(snapshot.past_outcomes, settings.weather)
    ranking = planner.rank(stars, sky, outlook, clear, finished, first_visits)
    return RankedNight(*with_second_visits(stars, sky, ranking), planner)
