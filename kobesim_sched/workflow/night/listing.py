"""The programme's calendar, as users see it."""

from kobesim_sched.ledger import nights, queues
from kobesim_sched.ledger.rows import Database
from kobesim_sched.results import Result


class ListedNight(Result):
    """A night that was assigned, planned or closed.

    A split night has one of these for each part. They differ only in `start`, `end` and `part`;
    the other fields describe the whole night.

    Attributes:
        night: The local date of its evening, such as "2020-12-20".
        assigned: Whether it is in the programme's calendar.
        start: When the programme's time starts, as "HH:MM" in UTC; None is dusk.
        end: When it ends; None is dawn.
        hours: The budget in hours, on a shared night.
        revisions: How many queues were issued for it.
        weather: "clear", "partial" or "lost"; None until it is closed.
        hours_lost: The hours that were lost; None until it is closed.
        cause: What they were lost to.
        observed: The stars that were reported as observed.
        part: Which part of the night this is, counted from 1.
        inferred: Whether its outcome was worked out from its velocities, and not by a person.
    """

    night: str
    assigned: bool
    start: str | None
    end: str | None
    hours: float | None
    revisions: int
    weather: str | None
    hours_lost: float | None
    cause: str | None
    observed: list[str]
    part: int
    inferred: bool


def list_nights(db: Database) -> list[ListedNight]:
    calendar, outcomes = nights.load_nights(db), nights.load_outcomes(db)
    revisions, rows = queues.latest_revisions(db), []
    for night in sorted({*calendar, *outcomes, *revisions}):
        assigned, outcome = calendar.get(night), outcomes.get(night)
        for part, (start, end) in enumerate(assigned.parts if assigned else [(None, None)], 1):
            rows.append(
                ListedNight(
                    night=str(night),
                    assigned=assigned is not None,
                    start=f"{start:%H:%M}" if start else None,
                    end=f"{end:%H:%M}" if end else None,
                    hours=assigned.hours if assigned else None,
                    revisions=revisions.get(night, 0),
                    weather=outcome.weather if outcome else None,
                    hours_lost=outcome.hours_lost if outcome else None,
                    cause=outcome.cause if outcome else None,
                    observed=list(outcome.observed) if outcome else [],
                    part=part,
                    inferred=bool(outcome and outcome.inferred),
                )
            )
    return rows
