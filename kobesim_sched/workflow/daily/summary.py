"""What a run of `daily` did, as users see it."""

from collections.abc import Sequence
from datetime import date

from kobesim_sched.ledger.journal import NEWS, EntryKind, JournalEntry, sentence_of
from kobesim_sched.results import Result
from kobesim_sched.workflow.analysis.attention import Attention
from kobesim_sched.workflow.daily.searching import SetAside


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
        attention: All the problems that still stand.
        reminders: Those that have begun, have lasted another week or have ended, in sentences.
        pages: The folder of the two pages, within the survey's. It is "pages", unless the run was
            only a look at another night.
        first: Whether this is the survey's first run.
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
    attention: list[Attention]
    reminders: list[str]
    pages: str
    first: bool


def summarise(
    night: date,
    revision: int | None,
    attention: Sequence[Attention],
    pages: str,
    untold: Sequence[JournalEntry] = (),
    set_aside: Sequence[SetAside] = (),
    *,
    issued: str | None = None,
    first: bool = False,
) -> DailyReport:
    """`untold` are the journal's entries since the last run. `set_aside` holds every file that is
    so, of which only the untold ones are reported."""

    def of_kind(*kinds: EntryKind) -> list[JournalEntry]:
        return [each for each in untold if each.kind in kinds]

    newly_aside = {each.subject for each in of_kind(EntryKind.SET_ASIDE)}
    closed = {each.subject: each.new for each in of_kind(EntryKind.CLOSED)}
    counts = [each.new for each in of_kind(EntryKind.INTAKE)]
    return DailyReport(
        night=str(night),
        revision=revision,
        issued=issued,
        **{key: sum(each[key] for each in counts) for key in ("added", "updated", "retired")},
        set_aside=[each for each in set_aside if each.file in newly_aside],
        closed=[ClosedNight(night=each, weather=closed[each]) for each in sorted(closed)],
        news=[
            sentence_of(each) for each in sorted(of_kind(*NEWS), key=lambda e: NEWS.index(e.kind))
        ],
        warnings=[
            f"{each.subject}: {each.text}" if each.subject else each.text
            for each in of_kind(EntryKind.WARNING)
        ],
        attention=list(attention),
        reminders=[each.text for each in of_kind(EntryKind.ATTENTION)],
        pages=pages,
        first=first,
    )
