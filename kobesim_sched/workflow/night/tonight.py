"""From the ledger to one night's queue."""

import math
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, time, timedelta
from typing import TYPE_CHECKING

from kobesim_sched.planning.stars import Star, State
from kobesim_sched.queue import Conditions, Pace, Queue, Skipped
from kobesim_sched.records import AssignedNight
from kobesim_sched.settings import Settings
from kobesim_sched.sky.almanac import night_at, rough_sky
from kobesim_sched.sky.neighbours import confusion_warnings
from kobesim_sched.sky.site import to_datetime, to_jd
from kobesim_sched.workflow.night.conditions import joined
from kobesim_sched.workflow.night.entries import Rows, reason_for
from kobesim_sched.workflow.night.progress import Done, already_done, course_of, telescope_after
from kobesim_sched.workflow.night.ranking import RankedNight, rank_night
from kobesim_sched.workflow.snapshot import Snapshot

if TYPE_CHECKING:
    from astroplan import Constraint

_LISTED_OPEN_NIGHTS = 5
LEFT_OPEN = "Nights left open"  # opens the warning of them


def pace_of(settings: Settings) -> Pace:
    return Pace(**settings.instrument.model_dump(include=set(Pace.model_fields)))


def empty_queue(snapshot: Snapshot, settings: Settings) -> Queue:
    """The night with nothing planned, which is all there is to say of one that is not assigned."""
    night = snapshot.night
    later = [other for other in snapshot.nights or [night + timedelta(days=1)] if other > night]
    warnings = []
    if left_open := snapshot.open_nights:
        dates = ", ".join(map(str, left_open[-_LISTED_OPEN_NIGHTS:]))
        earlier = len(left_open) - _LISTED_OPEN_NIGHTS
        more = f" and {earlier} earlier" if earlier > 0 else ""
        warnings.append(
            f"{LEFT_OPEN}: {dates}{more}. `daily` closes each when velocities come. Or say how it "
            f"went, as in `nights close {left_open[-1]} --weather lost`."
        )
    if night in snapshot.outcomes:
        warnings.append("This night is closed already; only --from leaves out what was observed.")
    if not snapshot.targets.by_id:
        warnings.append("The survey has no stars. Add some with `targets import` or `targets add`.")
    reason = "the night is not assigned"
    return Queue(
        night=night,
        assigned=snapshot.assigned(night) is not None,
        next_night=min(later, default=None),
        survey=settings.name,
        instrument=settings.instrument.name,
        site=settings.site,
        limits=settings.limits,
        pace=pace_of(settings),
        skipped=tuple(
            Skipped(target=t.name, reason=reason) for t in snapshot.targets.by_id.values()
        ),
        warnings=tuple(warnings),
    )


def start_if_dark(snapshot: Snapshot, now: datetime) -> time | None:
    """The next whole minute (UTC), if the snapshot's night is under way and dark has fallen."""
    site, jd = snapshot.site, to_jd(now)
    if night_at(site, now) != snapshot.night:
        return None
    sky = rough_sky(site, snapshot.settings.limits, AssignedNight(snapshot.night), [], step_s=60)
    if not (sky.dark & (sky.jd <= jd)).any():
        return None
    return (now + timedelta(minutes=1)).time().replace(second=0, microsecond=0)


def plan_queue(
    snapshot: Snapshot,
    settings: Settings,
    stars: Sequence[Star],
    constraints: Mapping[str, "Constraint"],
    *,
    start: time | None = None,
    done: Sequence[str] | None = None,
    with_bound: bool = False,
    conditions: Conditions | None = None,
) -> Queue:
    queue, conditions = empty_queue(snapshot, settings), conditions or Conditions()
    from_jd = None if start is None else settings.site.clock_jd(snapshot.night, start)
    instrument, earlier = settings.instrument, Done()
    if start is not None or done:
        course = course_of(snapshot.issued)
        if from_jd and course.last:
            # Time that has been lost stays lost; the sky and the wind are stated afresh.
            now = to_datetime(from_jd)
            past = [(a, min(b, now)) for a, b in course.last.conditions.lost if a < now]
            conditions = conditions.model_copy(update={"lost": joined([*past, *conditions.lost])})
        earlier = already_done(snapshot, course, instrument, from_jd or 0, done, conditions.lost)
    finished = earlier.names
    telescope = telescope_after(earlier, snapshot, instrument, [star.target for star in stars])
    ready_jd = telescope.ready_jd if finished else None
    ranked = rank_night(
        snapshot, settings, stars, constraints, from_jd, earlier, ready_jd, conditions
    )
    stars, sky, ranking, planner = ranked.stars, ranked.sky, ranked.ranking, ranked.planner
    hours = (snapshot.assigned(snapshot.night) or AssignedNight(snapshot.night)).hours
    if hours is not None:
        hours = max(hours - telescope.spent_s / 3600, 0)
    problem = planner.problem(stars, sky, ranking, hours)
    slews_s = telescope_after(earlier, snapshot, instrument, [star.target for star in stars]).slew_s
    starts = planner.starts(problem, sky, ranking, first_slew_s=slews_s)
    rows = Rows(ranked, settings, starts, finished)
    backups = rows.backups()
    unnoted = {stars[index].target.name for index in starts if not stars[index].target.note}
    full = "the hours of this shared night are" if hours is not None else "its window is"
    left_out = ranking.left_out | {
        index: f"{full} filled by stars of more worth; "
        f"{reason_for(stars[index], ranking.priorities[index])}"
        for index in rows.not_queued
        if index not in backups
    }
    dark = [to_datetime(jd) for jd in sky.jd[sky.dark][[0, -1]]] if sky.dark.any() else [None, None]
    update = {
        "dark_start": dark[0],
        "dark_end": dark[1],
        "moon_illumination": round(sky.moon_illumination, 3),
        "hours": hours,
        "replanned_from": from_jd and to_datetime(from_jd),
        "done": finished,
        "conditions": conditions,
        "queue": rows.visits(),
        "backups": tuple(backups.values()),
        "spares": rows.spares(backups),
        "skipped": tuple(
            Skipped(target=stars[i].target.name, reason=left_out[i]) for i in sorted(left_out)
        ),
        "total_priority": sum(ranking.priorities[index].value for index in starts),
        "warnings": (
            *queue.warnings,
            *filter(None, [earlier.note]),
            *dict.fromkeys(_warnings(ranked, starts, settings, finished)),
            *confusion_warnings(rows.neighbours, unnoted),
        ),
    }
    if with_bound:
        from kobesim_sched.planning.sequencer.bound import upper_bound

        update["upper_bound"] = upper_bound(problem)
    return queue.model_copy(update=update)


def _warnings(
    ranked: RankedNight, starts: Collection[int], settings: Settings, done: Collection[str]
) -> list[str]:
    found = []
    if settings.analysis.engine == "mcmc":
        found.append(
            'engine = "mcmc" in survey.toml applies to `fit` and `forecast` alone; the queue '
            "always learns each star's noise."
        )
    if not ranked.sky.dark.any():
        found.append("It does not get dark tonight, so nothing can be observed.")
    visited = {*done, *(ranked.stars[index].target.name for index in starts)}
    for index, star in enumerate(ranked.stars):
        name, asked = star.target.name, star.target.exposure_s
        if star.analysis.failed:
            found.append(f"{name}: {star.analysis.warnings[0]}")
        if index in ranked.ranking.priorities:
            found += [f"{name}: {each}." for each in star.phase_warnings(float(ranked.sky.jd[0]))]
        if index in ranked.ranking.failures:
            found.append(f"{name}: {ranked.ranking.failures[index]}, so it keeps its cadence.")
        if star.state == State.STANDARD and name not in visited:
            why = ranked.ranking.left_out.get(index, "there is no room for it")
            found.append(f"The standard {name} is not in the queue: {why}.")
        if (
            index in starts
            and asked
            and math.ceil(asked) != (given := settings.instrument.exposure_for(star.target))
        ):
            found.append(
                f"{name}: its exposure of {asked:g} s is past the instrument's limit; "
                f"it gets {given} s."
            )
    return found
