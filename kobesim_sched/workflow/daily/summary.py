"""What a run of `daily` did, as users see it."""

from collections.abc import Sequence
from datetime import date

from kobesim_sched.ledger.watching import Untold
from kobesim_sched.results import Result
from kobesim_sched.workflow.daily.searching import SetAside
from kobesim_sched.workflow.importing import ImportReport


class ClosedNight(Result):
    """A night whose outcome was inferred from its velocities, or was corrected by later ones.

    Attributes:
        night: The local date of its evening.
        weather: "clear", "partial" or "lost".
    """

    night: str
    weather: str


class DailyReport(Result):
    """What has changed since the last run of `daily`.

    Attributes:
        night: The night that was planned, such as "2026-12-20".
        revision: That of the queue in force; None if the night is not assigned, or has no queue.
        issued: The file of the queue, within the survey's folder, if this run issued it; else None.
        added: How many velocities were new.
        updated: How many stored ones were given new values.
        retired: How many are no longer used, because a rerun has dropped them.
        set_aside: The files that are newly set aside, or for a new reason. `status` lists them all.
        closed: The nights that were closed or corrected.
        news: New and faded signals, wild points, bad nights and goals reached, in sentences.
        warnings: What else is new and deserves a look, in the files or the queue.
    """

    night: str
    revision: int | None
    issued: str | None
    added: int
    updated: int
    retired: int
    set_aside: list[SetAside]
    closed: list[ClosedNight]
    news: list[str]
    warnings: list[str]


def summarise(
    night: date,
    revision: int | None,
    issued: str | None = None,
    imports: Sequence[ImportReport] = (),
    untold: Sequence[Untold] = (),
    set_aside: Sequence[SetAside] = (),
) -> DailyReport:
    """`set_aside` holds every file that is so, of which only the untold ones are reported."""
    newly_aside = {each.subject for each in untold if each.kind == "set aside"}
    closed = {each.subject: each.text for each in untold if each.kind == "closed"}
    return DailyReport(
        night=str(night),
        revision=revision,
        issued=issued,
        added=sum(report.added for report in imports),
        updated=sum(report.updated for report in imports),
        retired=sum(report.retired for report in imports),
        set_aside=[each for each in set_aside if each.file in newly_aside],
        closed=[ClosedNight(night=each, weather=closed[each]) for each in sorted(closed)],
        news=[each.text for each in untold if each.kind == "news"],
        warnings=[
            f"{each.subject}: {each.text}" if each.subject else each.text
            for each in untold
            if each.kind == "warning"
        ],
    )
