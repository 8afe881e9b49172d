"""What the planner needs of a night, from the ledger and the real sky.

`astroplan_night` hands the same stars and sky to astroplan's schedulers.
"""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING

from kobesim_sched.planning.night import Night, Planner
from kobesim_sched.planning.priority import Policy
from kobesim_sched.planning.prospects import with_prospects
from kobesim_sched.planning.season.span import clear_by_month
from kobesim_sched.planning.stars import Star
from kobesim_sched.records import AssignedNight
from kobesim_sched.settings import Settings
from kobesim_sched.sky.outlook import Seasons, make_outlook
from kobesim_sched.workflow.analysis.stars import analyse_stars
from kobesim_sched.workflow.snapshot import Snapshot

if TYPE_CHECKING:
    from astroplan import Constraint

    from kobesim_sched.astroplan_adapter.night import AstroplanNight


def make_planner(settings: Settings, slowdown: float = 1.0) -> Planner:
    policy = Policy(settings.queue, settings.forecast, settings.analysis.detection_ln_b)
    return Planner(policy, settings.instrument, slowdown=slowdown)


def stars_with_prospects(snapshot: Snapshot, stars: Sequence[Star]) -> list[Star]:
    """Each star with the planets that one more visit to it is expected to add."""
    settings, targets = snapshot.settings, [star.target for star in stars]
    exposures_s = make_planner(settings).exposures_s(stars)
    seasons = Seasons.at(settings.site, settings.limits, targets, exposures_s)
    own = settings.instrument, settings.queue, settings.analysis
    return with_prospects(stars, snapshot.night, seasons, *own)


def night_to_plan(
    snapshot: Snapshot,
    stars: Sequence[Star],
    constraints: Mapping[str, "Constraint"],
    avoid_azimuth: tuple[float, float] | None = None,
) -> Night:
    # astropy takes a second to import, and most commands can do without it.
    from kobesim_sched.sky.offline import offline

    # Importing astroplan already reads the clock.
    with offline():
        from kobesim_sched.sky.constraints import exact_sky

    settings, night, targets = snapshot.settings, snapshot.night, [star.target for star in stars]
    site, limits = settings.site, settings.limits
    assigned = snapshot.assigned(night) or AssignedNight(night)
    later = snapshot.assigned_from(night + timedelta(days=1), settings.forecast.look_ahead_d)
    return Night(
        site,
        assigned,
        exact_sky(site, limits, assigned, targets, constraints, avoid_azimuth),
        make_outlook(site, limits, later, targets, make_planner(settings).exposures_s(stars)),
        clear_by_month(snapshot.past_outcomes, settings.weather),
    )


def astroplan_night(snapshot: Snapshot) -> "AstroplanNight":
    from kobesim_sched.astroplan_adapter.night import in_astroplans_terms

    settings, stars = snapshot.settings, stars_with_prospects(snapshot, analyse_stars(snapshot))
    constraints = snapshot.folder.plugins.constraints(settings.plugins.constraints)
    ranked = make_planner(settings).rank(stars, night_to_plan(snapshot, stars, constraints))
    return in_astroplans_terms(ranked, settings, constraints)
