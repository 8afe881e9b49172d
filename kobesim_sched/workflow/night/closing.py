"""Recording how a night went."""

from collections.abc import Sequence
from datetime import date
from typing import Literal

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger import nights, queues
from kobesim_sched.ledger.rows import Database
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.queue import Queue
from kobesim_sched.records import AssignedNight, Outcome
from kobesim_sched.settings import Settings
from kobesim_sched.sky.almanac import assigned_hours
from kobesim_sched.sky.site import to_jd
from kobesim_sched.workflow.night.progress import course_of

Weather = Literal["clear", "partial", "lost"]


def close_night(
    db: Database,
    settings: Settings,
    night: date,
    weather: Weather,
    observed: Sequence[str] | None,
    hours_lost: float | None,
    cause: str | None,
) -> Outcome:
    calendar, targets = nights.load_nights(db), Targets(db)
    course = course_of(queues.load_revisions(db, night))
    last = course.last
    if calendar and night not in calendar and last is None:
        raise KobesimError(
            f"The night of {night} was not assigned and has no queue; check the date, or add it "
            "with `nights add`."
        )
    if weather == "lost" and observed:
        raise KobesimError("A night with observations was not lost; use --weather partial.")
    if observed is not None:
        stars = [targets.id_of(name) for name in observed]
    else:
        stars = list(course.expected) if weather == "clear" else []
    midnight = settings.site.noon_jd(night) + 0.5
    middles = {n: (to_jd(each.start) + to_jd(each.end)) / 2 for n, each in course.planned.items()}
    visits = {number: middles.get(number, midnight) for number in stars}
    hours = assigned_hours(
        settings.site, settings.limits, calendar.get(night, AssignedNight(night))
    )
    if hours_lost is None:
        hours_lost = hours * _share_lost(weather, len(visits), last)
    elif not 0 <= hours_lost <= hours + 1:
        raise KobesimError(
            f"The night of {night} had {hours:.1f} h; give --hours-lost from 0 to that."
        )
    names = tuple(targets.by_id[number].name for number in visits)
    outcome = Outcome(night, weather, hours, min(hours_lost, hours), cause, names)
    nights.save_outcome(db, outcome, visits)
    return outcome


def _share_lost(weather: Weather, observed: int, queue: Queue | None) -> float:
    """For a partial night, the share of the queue that was missed; failing that, half."""
    if weather != "partial":
        return float(weather == "lost")
    planned = len(queue.queue) + len(queue.done) if queue else 0
    return max(1 - observed / planned, 0) if planned and observed else 0.5
