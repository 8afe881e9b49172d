"""One night's `Queue` from analysed stars, with what is done, its free time and its warnings."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import TYPE_CHECKING

import numpy as np

from kobesim_sched.planning.night import Night, Plan, Ranking
from kobesim_sched.planning.options import Instrument
from kobesim_sched.planning.priority import DUE
from kobesim_sched.planning.stars import Star, State
from kobesim_sched.queue import Conditions, Pace, Queue, Skipped, Span
from kobesim_sched.records import AssignedNight
from kobesim_sched.settings import Settings
from kobesim_sched.sky.almanac import assigned_hours, night_at, rough_sky
from kobesim_sched.sky.neighbours import confusion_warnings
from kobesim_sched.sky.night import Mask, our_part
from kobesim_sched.sky.site import SECONDS_PER_DAY, to_datetime, to_jd
from kobesim_sched.wording import listed
from kobesim_sched.workflow.night.entries import Rows
from kobesim_sched.workflow.night.observer_log import given_up, star_keys
from kobesim_sched.workflow.night.planner_inputs import (
    make_planner,
    night_to_plan,
    stars_with_prospects,
)
from kobesim_sched.workflow.night.progress import (
    Done,
    after_visits,
    already_done,
    course_of,
    joined,
)
from kobesim_sched.workflow.snapshot import Snapshot

if TYPE_CHECKING:
    from astroplan import Constraint

_LISTED_OPEN_NIGHTS = 5
# These open the warnings of nights that are not closed, and of exposures that the limits change.
LEFT_OPEN, CLIPPED = "Nights left open", "The instrument's limits overrule the exposure law"
# Such an exposure is worth a word if it has under or over these shares of the counts that it needs.
_TOO_SHORT, _TOO_LONG, _LISTED_CLIPPED = 0.8, 2.0, 4
_LEAST_FREE_S = 900  # a shorter gap is of no use to another programme
_FIRST_IF_LOST = 10
_IGNORES_TICKS = (
    "This night has ticks already; only --from leaves out what was observed or given up."
)


def pace_of(settings: Settings) -> Pace:
    return Pace(**settings.instrument.model_dump(include=set(Pace.model_fields)))


def empty_queue(snapshot: Snapshot) -> Queue:
    """The night with nothing planned, which is all there is to say of one that is not assigned."""
    night, settings = snapshot.night, snapshot.settings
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
    stars: Sequence[Star],
    constraints: Mapping[str, "Constraint"],
    *,
    start: time | None = None,
    done: Sequence[str] | None = None,
    with_bound: bool = False,
    conditions: Conditions | None = None,
    if_lost: tuple[Queue, Sequence[Star]] | None = None,
) -> Queue:
    """`if_lost` has the queue of the night before, if that is yet to come, and the stars as they
    would stand without its visits."""
    queue, settings = empty_queue(snapshot), snapshot.settings
    conditions = conditions or Conditions()
    from_jd = None if start is None else settings.site.clock_jd(snapshot.night, start)
    earlier = Done()
    if start is not None or done:
        course = course_of(snapshot.issued)
        if from_jd and course.last:
            # Time that has been lost stays lost; the sky and the wind are stated afresh.
            now = to_datetime(from_jd)
            past = [(a, min(b, now)) for a, b in course.last.conditions.lost if a < now]
            conditions = conditions.model_copy(update={"lost": joined([*past, *conditions.lost])})
        earlier = already_done(snapshot, course, from_jd or 0, done, conditions.lost)
    finished, keys = earlier.names, star_keys(snapshot.targets)
    ticks = snapshot.ticks if from_jd else []
    abandoned, night_is_open = given_up(ticks), snapshot.night not in snapshot.outcomes
    so_far = replace(
        after_visits(earlier, snapshot, [star.target for star in stars]),
        from_jd=from_jd,
        lost=[(to_jd(start), to_jd(end)) for start, end in conditions.lost],
        given_up=abandoned,
    )
    night = night_to_plan(snapshot, stars, constraints, conditions.avoid_azimuth)
    planner = make_planner(settings, conditions.slowdown)
    plan = planner.plan(stars_with_prospects(snapshot, stars), night, so_far)
    ranking, starts, problem = plan.ranking, plan.starts, plan.problem
    stars, sky, rows = ranking.stars, ranking.sky, Rows(ranking, settings, starts, finished)
    hours = None if problem.budget_s is None else problem.budget_s / 3600
    backups = rows.backups()
    unnoted = {stars[index].target.name for index in starts if not stars[index].target.note}
    full = "the hours of this shared night are" if hours is not None else "its window is"
    left_out = ranking.left_out | {
        index: f"{full} filled by stars of more worth; {rows.urgency(index)}"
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
        "assumed": earlier.assumed,
        "ticks": tuple(tick.model_copy(update={"star": keys[tick.target]}) for tick in ticks),
        "star_keys": keys,
        "night_hours": round(assigned_hours(settings.site, settings.limits, night.assigned), 2),
        "conditions": conditions,
        "parts": _our_parts(night),
        **_free_time(plan, settings.instrument.overhead_s),
        "usual_planets": ranking.usual_planets if settings.queue.gain_weight else None,
        "queue": rows.visits(),
        "backups": tuple(backups.values()),
        "spares": rows.spares(backups),
        "skipped": tuple(
            Skipped(target=stars[i].target.name, reason=left_out[i]) for i in sorted(left_out)
        ),
        "total_priority": sum(ranking.priorities[index].value for index in starts),
        "warnings": (
            *queue.warnings,
            *_assumption(earlier.assumed),
            *[_IGNORES_TICKS] * bool(snapshot.ticks and not ticks and night_is_open),
            *dict.fromkeys(_warnings(ranking, starts, settings, finished)),
            *confusion_warnings(rows.neighbours, unnoted),
        ),
    }
    if if_lost:
        before, unvisited = if_lost
        other = Rows(planner.rank(stars_with_prospects(snapshot, unvisited), night), settings, {})
        missed = other.due({visit.target for visit in before.queue})
        queued = {stars[index].target.name: ranking.priorities[index].value for index in starts}
        update["planned_after"] = (*before.planned_after, before.night)
        update["first_if_lost"] = tuple(e for e in missed if e.target not in queued)[
            :_FIRST_IF_LOST
        ]
        update["kept_if_lost"] = tuple(e.target for e in missed if queued.get(e.target, DUE) < DUE)
    if with_bound:
        from kobesim_sched.planning.bound import upper_bound

        update["upper_bound"] = upper_bound(problem)
    return queue.model_copy(update=update)


def plan_following(
    first: Queue,
    snapshot: Snapshot,
    stars: Sequence[Star],
    constraints: Mapping[str, "Constraint"],
    nights: Sequence[date],
) -> list[Queue]:
    """The queues of these later nights, each as if those before it go to plan. `snapshot` and
    `stars` are those that `first` was planned from."""
    queues, site = [first], snapshot.site
    earlier = {night: n for night, n in snapshot.revisions.items() if night < first.night}
    for night in nights:
        before, unvisited = queues[-1], stars
        times = [(name, site.noon_jd(before.night) + 0.5) for name in before.done]
        times += [(visit.target, to_jd(visit.start)) for visit in before.queue]
        by_name = {star.target.name: star for star in stars}
        for name, jd in times:
            by_name[name] = by_name[name].after_visit(jd)
        stars, then = (
            [*by_name.values()],
            snapshot.but(night=night, issued=[], ticks=[], revisions=earlier),
        )
        queues.append(plan_queue(then, stars, constraints, if_lost=(before, unvisited)))
    return queues[1:]


def _assumption(assumed: Sequence[str]) -> list[str]:
    text = (
        f"These visits are assumed, and taken as done, since the last queue had finished them by "
        f"then: {', '.join(assumed)}. They are not recorded as observed. To plan from what was "
        "really done, give the page's log with --log; or give --lost, --done or --none-done."
    )
    return [text] if assumed else []


def _spans(jd: np.ndarray, marked: Mask) -> list[Span]:
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    return [(to_datetime(jd[first]), to_datetime(jd[after - 1])) for first, after in edges]


def _our_parts(night: Night) -> tuple[Span, ...]:
    sky = night.sky
    ours = sky.dark & our_part(night.site, night.assigned, sky.jd)
    return () if np.array_equal(ours, sky.dark) else tuple(_spans(sky.jd, ours))


def _free_time(plan: Plan, overhead_s: float) -> dict[str, object]:
    """The sequencer leaves a gap only where no star that is left can fill it."""
    problem, sky, jobs = plan.problem, plan.ranking.sky, list(plan.ranking.priorities)
    idle, spent_s, last = sky.dark & sky.ours, 0.0, None
    for index, start in plan.starts.items():
        job = jobs.index(index)
        before_s = overhead_s if last is None else problem.gap_s[last, job]
        seconds = (sky.jd - start) * SECONDS_PER_DAY
        idle &= (seconds <= -before_s) | (seconds >= problem.duration_s[job])
        spent_s, last = spent_s + before_s + problem.duration_s[job], job
    free = [(a, b) for a, b in _spans(sky.jd, idle) if (b - a).total_seconds() >= _LEAST_FREE_S]
    free_s = sum((end - start).total_seconds() for start, end in free)
    if problem.budget_s is not None:
        free, free_s = [], min(problem.budget_s - spent_s, free_s)
    return {"free": tuple(free), "free_hours": round(free_s / 3600, 2) * (free_s >= _LEAST_FREE_S)}


def _clipped_exposures(stars: Sequence[Star], instrument: Instrument) -> list[str]:
    """Of the whole survey, so that the words stay the same from night to night."""
    by_law = {
        s.target.name: s.target for s in stars if not (s.target.exposure_s or s.target.paused)
    }
    needs_s = {name: instrument.wanted_s(target) for name, target in by_law.items()}
    longest_s, shortest_s, found = instrument.max_exposure_s, instrument.min_exposure_s, []
    faint = sorted((-s, name) for name, s in needs_s.items() if longest_s < _TOO_SHORT * s)
    bright = sorted((s, name) for name, s in needs_s.items() if shortest_s > _TOO_LONG * s)
    for own, given_s, risk in (
        (faint, longest_s, "are underexposed"),
        (bright, shortest_s, "may saturate"),
    ):
        if own:
            needs = listed((f"{name} {abs(s):.0f} s" for s, name in own), _LISTED_CLIPPED)
            found.append(
                f"{CLIPPED}. Stars that get {given_s:g} s {risk}, since it asks for: {needs}. "
                "Change the limits in survey.toml, or give each its own `--exposure`."
            )
    return found


def _warnings(
    ranked: Ranking, starts: Collection[int], settings: Settings, done: Collection[str]
) -> list[str]:
    found = _clipped_exposures(ranked.stars, settings.instrument)
    if (ends := settings.queue.programme_ends) and ends < ranked.sky.night:
        found.append(
            f"programme_ends in survey.toml is {ends}, which has passed, so the programme is taken "
            "to last another year. Give its new last night there."
        )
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
        if index in ranked.priorities:
            found += [f"{name}: {each}." for each in star.phase_warnings(float(ranked.sky.jd[0]))]
        if index in ranked.failures:
            found.append(f"{name}: {ranked.failures[index]}, so it keeps its cadence.")
        if star.state == State.STANDARD and name not in visited:
            why = ranked.left_out.get(index, "there is no room for it")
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
