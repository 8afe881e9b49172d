"""Recording how a night went, from a person's word or from its velocities."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import get_args

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger import nights, queues
from kobesim_sched.ledger.journal import EntryKind, Journal
from kobesim_sched.ledger.rows import Database
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.ledger.velocities import load_velocities
from kobesim_sched.queue import Tick
from kobesim_sched.records import SAME_VISIT_D, AssignedNight, Outcome, Weather, night_from_number
from kobesim_sched.settings import Settings
from kobesim_sched.sky.almanac import assigned_hours
from kobesim_sched.sky.site import Site, to_jd
from kobesim_sched.wording import counted
from kobesim_sched.workflow.night.observer_log import (
    LogFiles,
    given_up,
    jd_of,
    keep_logs,
    read_logs,
    visits_of,
)
from kobesim_sched.workflow.night.progress import Course, course_of
from kobesim_sched.workflow.snapshot import stars_by_night

# Even a clear night drops a visit or two, to a slow acquisition or a failed reduction.
_CLEAR_UP_TO_SHARE_LOST = 0.1
# A night with no queue is taken as used for this long around its first and last exposures.
_MARGIN_H = 1.0
# A star is silent once it has missed so many nights on which this share of the rest of the queue
# got velocities, or twice as many on which any did. The weather seldom does that.
_SILENT_NIGHTS, _WELL_OBSERVED = 3, 0.75


@dataclass
class _Exposures:
    """What the velocities say of one night. A rejected one shows that the dome was open, but it
    is not a visit, since it may belong to another star."""

    times_jd: list[float] = field(default_factory=list)
    visits: list[nights.MadeVisit] = field(default_factory=list)


def close_night(
    journal: Journal,
    settings: Settings,
    night: date,
    weather: Weather | None,
    observed: Sequence[str] | None,
    hours_lost: float | None,
    cause: str | None,
    logs: LogFiles,
) -> Outcome:
    """Record a night as `Survey.close_night` describes."""
    if weather not in (None, *get_args(Weather)):
        raise KobesimError(f'The weather cannot be {weather!r}; give "clear", "partial" or "lost".')
    db = journal.db
    calendar, targets = nights.load_nights(db), Targets(db)
    revisions = queues.load_revisions(db, night)
    course, hours = course_of(revisions), _hours(settings, calendar, night)
    logged = read_logs(logs, night, settings, revisions, targets)
    if calendar and night not in calendar and course.last is None:
        raise KobesimError(
            f"The night of {night} was not assigned and has no queue; check the date, or add it "
            "with `nights add`."
        )
    earlier = nights.load_outcomes(db).get(night)
    earlier = earlier if earlier and not earlier.inferred else None
    named = _as_ticks(observed or (), targets)
    by_velocities = weather is None and not observed and not logs
    if not logs:
        _forget_corrected(db, night, earlier, weather, None if observed is None else named)
    is_news = keep_logs(journal, night, replace(logged, ticks=[*logged.ticks, *named]))
    kept = nights.load_ticks(db, night)
    reported = [(targets.id_of(t.target), jd_of(t)) for t in visits_of(kept)]
    if weather == "clear" and observed is None and not logs:
        reported += _presumed(course, kept, earlier, targets)
    if logs:
        names = sorted(targets.by_id[star].name for star, _ in reported)
        says_more = is_news or weather or cause or hours_lost is not None
        if earlier and not says_more and sorted(earlier.observed) == names:
            return earlier
        for said_h, said_cause in nights.load_losses(db, night, by_hand=True):
            hours_lost, cause = said_h if hours_lost is None else hours_lost, cause or said_cause
    if hours_lost is not None and not 0 <= hours_lost <= hours + 1:
        raise _too_many_hours(night, hours)
    nights.save_loss(db, night, (hours_lost, cause), by_hand=True)
    if logs:
        losses = nights.load_losses(db, night)
        cause = cause or "; ".join(dict.fromkeys(each for _, each in losses if each)) or None
        if hours_lost is None:
            hours_lost = _most_lost(losses, settings, night, hours)
        if not (reported or hours_lost or weather or given_up(kept) or earlier):
            raise KobesimError(
                "The log has no visits and no lost hours; if the night was lost, add "
                "--weather lost."
            )
    if weather == "lost" and reported:
        raise KobesimError("A night with observations was not lost; use --weather partial.")
    if by_velocities:
        exposures = _deciding_exposures(db, settings.site, night)
        exposures = _with_ticks(exposures, kept, targets, settings.site.noon_jd(night) + 0.5)
        excused = _excused(db, settings.site)[night]
        visits, share = exposures.visits, _share_unused(exposures, excused, course, hours)
    else:
        visits = _with_times(reported, course, settings.site.noon_jd(night) + 0.5)
        share = _share_missed(len(visits), course, hours)
    inferred = by_velocities and hours_lost is None and cause is None
    if hours_lost is None:
        weather = weather or _weather(share)
        hours_lost = _hours_lost(weather, share, hours)
    elif weather is None:
        all_lost = not visits and hours_lost >= (1 - _CLEAR_UP_TO_SHARE_LOST) * hours
        weather = "lost" if all_lost else "partial" if hours_lost else "clear"
    outcome = Outcome(night, weather, hours, min(hours_lost, hours), cause, inferred=inferred)
    return _save(journal, EntryKind.EDIT, targets, outcome, visits)


def _as_ticks(observed: Sequence[str], targets: Targets) -> list[Tick]:
    """Stars that a person names are kept as ticks, so that a later log leaves them."""
    return [
        Tick(id=f"{nights.NAMED}{star} {visit}", target=targets.by_id[star].name, visit=visit)
        for star, count in Counter(map(targets.id_of, observed)).items()
        for visit in range(1, min(count, targets.by_id[star].visits) + 1)
    ]


def _forget_corrected(
    db: Database,
    night: date,
    earlier: Outcome | None,
    weather: Weather | None,
    named: list[Tick] | None,
) -> None:
    """A closing with no log replaces a person's earlier word. It overrules the logs too, if it says
    of a closed night that it was lost, or names other stars than before."""
    before = {tick.id for tick in nights.load_ticks(db, night) if tick.id.startswith(nights.NAMED)}
    names_others = named is not None and not (named and before == {tick.id for tick in named})
    if earlier and (weather == "lost" or names_others):
        nights.forget_logs(db, night)
    nights.forget_named(db, night)


def _presumed(
    course: Course, kept: Sequence[Tick], earlier: Outcome | None, targets: Targets
) -> list[tuple[int, float | None]]:
    """The visits that a clear night had beyond its ticks. They are the rest of its queue, unless it
    has been closed from its ticks already."""
    ticked = Counter(targets.id_of(tick.target) for tick in visits_of(kept))
    if earlier and kept:
        wanted = Counter(map(targets.id_of, earlier.observed))
    else:
        abandoned = set(map(targets.id_of, given_up(kept)))
        wanted = Counter({n: len(own) for n, own in course.expected.items() if n not in abandoned})
    return [(star, None) for star in (wanted - ticked).elements()]


def _with_ticks(
    exposures: _Exposures, kept: Sequence[Tick], targets: Targets, midnight_jd: float
) -> _Exposures:
    """With the visits that the observer ticked, and whose velocities have not come."""
    measured, more = Counter(star for star, _ in exposures.visits), []
    for tick in visits_of(kept):
        measured[star := targets.id_of(tick.target)] -= 1
        if measured[star] < 0:
            more.append((star, jd_of(tick) or midnight_jd + tick.visit * SAME_VISIT_D))
    times_jd = sorted([*exposures.times_jd, *(jd for _, jd in more)])
    return _Exposures(times_jd, [*exposures.visits, *more])


def _too_many_hours(night: date, hours: float) -> KobesimError:
    return KobesimError(
        f"The night of {night} had {hours:.1f} h; give --hours-lost from 0 to that."
    )


def _most_lost(
    losses: Sequence[nights.StatedLoss], settings: Settings, night: date, hours: float
) -> float | None:
    """The most hours that any log gives. On a shared night a log may give all
    the time that the dome was shut, of which the programme can have lost only its own `hours`."""
    most = max((stated for stated, _ in losses if stated is not None), default=None)
    if most and most > _hours(settings, {}, night) + 1:
        raise _too_many_hours(night, hours)
    return most and min(most, hours)


def reopen_night(journal: Journal, night: date) -> None:
    """Forget a night's outcome, its visits and its logs. The journal keeps what they were."""
    earlier, ticked = (
        nights.load_outcomes(journal.db).get(night),
        nights.load_ticks(journal.db, night),
    )
    if earlier is None and not ticked:
        raise KobesimError(f"The night of {night} is not closed; see `nights list`.")
    nights.remove_outcome(journal.db, night)
    nights.forget_logs(journal.db, night)
    text = (
        f"The night of {night} is open again. It had been closed as {_outcome_text(earlier)}."
        if earlier
        else f"The ticks of the night of {night} are forgotten."
    )
    journal.write(EntryKind.EDIT, night, text, field="weather", old=earlier and earlier.weather)


def close_from_velocities(journal: Journal, settings: Settings, before: date) -> list[Outcome]:
    """Close or correct every earlier night that was assigned or got a queue.

    Reductions can be days late, so a night with no velocities is lost only once a later night has
    some, and only if it was the programme's. An entry that a person made is left alone.

    Args:
        journal: The ledger, open for writing, and its journal.
        settings: The survey's settings.
        before: The first night to leave out. Its velocities and later ones are not looked at.

    Returns:
        The outcomes that are new or changed, in order of date.
    """
    db = journal.db
    calendar, outcomes, targets = nights.load_nights(db), nights.load_outcomes(db), Targets(db)
    taken = {n: each for n, each in _exposures_by_night(db, settings.site).items() if n < before}
    latest, excused, changed = max(taken, default=date.min), _excused(db, settings.site), []
    for night in sorted({*calendar, *queues.latest_revisions(db), *outcomes}):
        exposures, earlier = taken.get(night, _Exposures()), outcomes.get(night)
        if night > latest or (calendar and night not in calendar and night not in taken):
            continue
        if not earlier or earlier.inferred:
            midnight_jd = settings.site.noon_jd(night) + 0.5
            exposures = _with_ticks(exposures, nights.load_ticks(db, night), targets, midnight_jd)
        is_outdated = earlier is None or _is_outdated(earlier, exposures, targets)
        if not (
            is_outdated or (earlier and earlier.inferred and earlier.hours_lost and excused[night])
        ):
            continue
        hours, course = (
            _hours(settings, calendar, night),
            course_of(queues.load_revisions(db, night)),
        )
        weather = _weather(share := _share_unused(exposures, excused[night], course, hours))
        outcome = Outcome(night, weather, hours, _hours_lost(weather, share, hours), inferred=True)
        if is_outdated or (earlier and earlier.hours_lost != outcome.hours_lost):
            changed.append(_save(journal, EntryKind.CLOSED, targets, outcome, exposures.visits))
    return changed


def silent_stars(
    queued: Mapping[date, set[int]], measured: Mapping[date, set[int]]
) -> dict[int, list[date]]:
    """The stars that are queued and never get a velocity, by their ids, each with the open nights
    that it has missed since its last. Both arguments give the stars of each night."""
    missed: dict[int, list[tuple[date, bool]]] = {}
    for night in sorted(measured):
        wanted = queued.get(night, set())
        got = len(wanted & measured[night])
        for star in measured[night]:
            missed.pop(star, None)
        for star in sorted(wanted - measured[night]) if got else ():
            missed.setdefault(star, []).append((night, got >= _WELL_OBSERVED * (len(wanted) - 1)))
    return {
        star: [night for night, _ in own]
        for star, own in missed.items()
        if sum(1 if well_observed else 0.5 for _, well_observed in own) >= _SILENT_NIGHTS
    }


def _excused(db: Database, site: Site) -> Counter[date]:
    """How many of each night's visits were to silent stars, and so not lost to the weather."""
    silent = silent_stars(queues.load_queued_stars(db), stars_by_night(load_velocities(db), site))
    return Counter(night for own in silent.values() for night in own)


def _is_outdated(outcome: Outcome, exposures: _Exposures, targets: Targets) -> bool:
    if not outcome.inferred:
        return False
    names = sorted(targets.by_id[number].name for number, _ in exposures.visits)
    was_open = outcome.weather != "lost"
    return names != sorted(outcome.observed) or was_open != bool(exposures.times_jd)


def _exposures_by_night(db: Database, site: Site) -> dict[date, _Exposures]:
    points = load_velocities(db)
    by_number: dict[int, _Exposures] = defaultdict(_Exposures)
    last_jd: dict[int, float] = {}
    rows = points[["target_id", "bjd", "used"]].tolist()
    for number, (star, jd, used) in zip(site.night_numbers(points["bjd"]), rows, strict=True):
        by_number[number].times_jd.append(jd)
        if used:
            if jd - last_jd.get(star, 0) > SAME_VISIT_D:
                by_number[number].visits.append((star, jd))
            last_jd[star] = jd
    return {night_from_number(number): each for number, each in by_number.items()}


def _deciding_exposures(db: Database, site: Site, night: date) -> _Exposures:
    """The exposures of a night that a person wants closed from them, if they can decide it."""
    earlier = nights.load_outcomes(db).get(night)
    if earlier and not earlier.inferred:
        raise KobesimError(
            f"The night of {night} was closed by hand as {earlier.weather}; correct that with "
            "--weather, or let its velocities decide after `nights reopen`."
        )
    taken = _exposures_by_night(db, site)
    if night > max(taken, default=date.min):
        raise KobesimError(
            f"No velocities of the night of {night} or a later one have come yet; import them "
            "first, or say how it went with --weather."
        )
    return taken.get(night, _Exposures())


def _share_unused(exposures: _Exposures, excused: int, course: Course, hours: float) -> float:
    """The share of a night that was lost, by its queue, or else by the span of its exposures."""
    if not exposures.times_jd:
        return 1.0
    if course.expected:
        return _share_missed(len(exposures.visits) + excused, course, hours)
    used_h = 24 * (exposures.times_jd[-1] - exposures.times_jd[0]) + _MARGIN_H
    return 1 - used_h / max(hours, used_h)


def _share_missed(visits: int, course: Course, hours: float) -> float:
    """The share of a night that its last queue gives as lost, and of the rest, the share of that
    queue which was missed. It is a half if there is nothing to tell it by."""
    queue = course.last
    if queue is None or not visits or not (queue.queue or queue.done):
        return 0.5
    made = min(visits / (len(queue.queue) + len(queue.done)), 1)
    # A shared night's hours can still be had around the lost time.
    stated = queue.hours_lost / hours if hours and queue.hours is None else 0
    return 1 - made * (1 - stated) if stated < 1 else 0.5


def _weather(share_lost: float) -> Weather:
    if share_lost >= 1:
        return "lost"
    return "partial" if share_lost > _CLEAR_UP_TO_SHARE_LOST else "clear"


def _hours_lost(weather: Weather, share: float, hours: float) -> float:
    return hours * {"clear": 0, "partial": share, "lost": 1}[weather]


def _hours(settings: Settings, calendar: dict[date, AssignedNight], night: date) -> float:
    return assigned_hours(settings.site, settings.limits, calendar.get(night, AssignedNight(night)))


def _with_times(
    reported: Sequence[tuple[int, float | None]], course: Course, midnight_jd: float
) -> list[nights.MadeVisit]:
    """A visit with no time gets the middle of its planned exposure, or else about midnight."""
    visits, counts = [], Counter[int]()
    for star, jd in reported:
        planned = [(to_jd(v.start) + to_jd(v.end)) / 2 for v in course.planned.get(star, [])]
        guesses = [*planned[counts[star] :], midnight_jd + counts[star] * SAME_VISIT_D]
        visits.append((star, jd or guesses[0]))
        counts[star] += 1
    return list(dict.fromkeys(visits))


def _save(
    journal: Journal,
    kind: EntryKind,
    targets: Targets,
    outcome: Outcome,
    visits: Sequence[nights.MadeVisit],
) -> Outcome:
    earlier = nights.weather_of(journal.db, outcome.night)
    nights.save_outcome(journal.db, outcome, visits)
    outcome = replace(outcome, observed=tuple(targets.by_id[number].name for number, _ in visits))
    text = f"The night of {outcome.night} is closed as {_outcome_text(outcome)}."
    journal.write(kind, outcome.night, text, field="weather", old=earlier, new=outcome.weather)
    return outcome


def _outcome_text(outcome: Outcome) -> str:
    visits = counted(len(outcome.observed), "visit")
    cause = f" ({outcome.cause})" if outcome.cause else ""
    return f"{outcome.weather}, with {visits} and {outcome.hours_lost:.1f} h lost{cause}"
