"""The problems that still stand. They are worked out afresh each time, and each has its remedy.

A standing problem is not news, since it is still there tomorrow. `daily` tells of one when it
begins, each week while it lasts, and once when it ends.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from kobesim_sched.ledger import watching
from kobesim_sched.ledger.journal import EntryKind, Journal
from kobesim_sched.ledger.watching import Standing
from kobesim_sched.names import command_text
from kobesim_sched.planning.stars import Star
from kobesim_sched.records import LAST_NIGHT
from kobesim_sched.results import Result
from kobesim_sched.wording import listed
from kobesim_sched.workflow.analysis.suggested_breaks import SuggestedBreak
from kobesim_sched.workflow.breaks import instrument_of
from kobesim_sched.workflow.night.closing import silent_stars
from kobesim_sched.workflow.snapshot import Snapshot
from kobesim_sched.workflow.targets.twins import find_twins, twins_text
from kobesim_sched.workflow.velocities.folders import files_set_aside, series_that_are_gone

_TOLD_AGAIN_AFTER = timedelta(days=7)
_CALENDAR_WARNING, _NIGHTS_OFFERED = timedelta(days=14), timedelta(days=29)
_NIGHTS_WITHOUT_DATA = 5
_MOST_NAMED = 5


class Attention(Result):
    """A problem that still stands.

    Attributes:
        subject: What it is about: a star, an instrument, a file or a folder, or else "calendar" or
            "velocities".
        since: The first night on which it is known to have stood, such as "2026-12-20".
        text: What is wrong, and the remedy. A command in it can be run as it stands.
    """

    subject: str
    since: str
    text: str


@dataclass(frozen=True)
class Problem:
    key: str  # stays the same for as long as the problem does
    subject: str
    summary: str  # a sentence that names the subject
    remedy: str
    since: date | None = None  # where the ledger shows it
    has_own_event: bool = False  # whose telling stands for that of its beginning

    @property
    def text(self) -> str:
        return f"{self.summary} {self.remedy}"


def standing_problems(
    snapshot: Snapshot, stars: Sequence[Star], breaks: Sequence[SuggestedBreak]
) -> list[Problem]:
    """Those that stop the programme come first. `stars` are in the ledger's order."""
    # A programme whose stars are all paused has ended, and needs neither nights nor velocities.
    has_ended = bool(stars) and all(star.target.paused for star in stars)
    return [
        *(() if has_ended else _calendar(snapshot)),
        *_missing_series(snapshot),
        *(() if has_ended else _no_velocities(snapshot)),
        *_silent_stars(snapshot),
        *map(_step, breaks),
        *_shared_signals(stars),
        *_failed_analyses(stars),
        *_files_set_aside(snapshot),
        *_twins(snapshot),
    ]


def listed_problems(snapshot: Snapshot, problems: Sequence[Problem]) -> list[Attention]:
    def since(problem: Problem) -> date:
        told = snapshot.standing.get(problem.key)
        nights = (snapshot.night, problem.since, told and told.first_told)
        return min(each for each in nights if each)

    return [Attention(subject=p.subject, since=str(since(p)), text=p.text) for p in problems]


def record_problems(journal: Journal, night: date, problems: Sequence[Problem]) -> None:
    """Write an event for each problem that has begun, has lasted another week, or has ended."""
    stored = watching.load_standing(journal.db)
    # What a run for a later night saw has not come about.
    before = {key: each for key, each in stored.items() if each.first_told <= night}
    now = {}
    for each in problems:
        told = before.pop(each.key, None)
        first, last = (told.first_told, told.last_told) if told else (night, night)
        if told is None and not each.has_own_event:
            journal.write(EntryKind.ATTENTION, each.subject, f"Needs attention: {each.text}")
        elif night - last >= _TOLD_AGAIN_AFTER:
            text, last = f"Still needs attention, since {first}: {each.text}", night
            journal.write(EntryKind.ATTENTION, each.subject, text)
        now[each.key] = Standing(each.subject, each.summary, first, min(last, night))
    for ended in before.values():
        journal.write(EntryKind.ATTENTION, ended.subject, f"No longer the case: {ended.summary}")
    if now != stored:
        watching.save_standing(journal.db, now)


def _set(star: str, *flags: str) -> str:
    return command_text("targets set", [star], flags)


def _calendar(snapshot: Snapshot) -> Iterator[Problem]:
    night, last = snapshot.night, max(snapshot.nights, default=LAST_NIGHT)
    if last >= min(night + _CALENDAR_WARNING, LAST_NIGHT):
        return
    summary = f"The assigned nights run out on {last}, and no queue will be made after that."
    if last < night:
        summary = f"The assigned nights ran out on {last}, so no queue is being made."
    first = max(last + timedelta(days=1), night)
    adding = command_text("nights add", [first, min(first + _NIGHTS_OFFERED, LAST_NIGHT)])
    remedy = f"Import the next schedule, or assign the nights that are yours, as in {adding}."
    yield Problem("calendar", "calendar", summary, remedy, last - _CALENDAR_WARNING + timedelta(1))


def _missing_series(snapshot: Snapshot) -> Iterator[Problem]:
    for place, summary in series_that_are_gone(
        snapshot.watched, snapshot.places_in_use, snapshot.folder.path, snapshot.settings.daily
    ).items():
        remedy = (
            "Check that the disk is mounted and that the pipeline runs. If this is meant, run "
            f"{command_text('rv dismiss', [place])}."
        )
        yield Problem(f"gone {place}", place, summary, remedy)


def _no_velocities(snapshot: Snapshot) -> Iterator[Problem]:
    """A night that a person has closed as lost shows that someone knows how things stand."""
    lost = [o.night for o in snapshot.past_outcomes if o.weather == "lost" and not o.inferred]
    last = max([*snapshot.measured, *lost], default=None)
    if last is None:  # the programme begins with its first queue
        last = min(snapshot.revisions, default=snapshot.night) - timedelta(days=1)
    ours = snapshot.nights or snapshot.revisions
    empty = [night for night in ours if last < night < snapshot.night]
    if len(empty) < _NIGHTS_WITHOUT_DATA:
        return
    summary = f"No velocity has come for {len(empty)} assigned nights, from {empty[0]} on."
    closing = command_text("nights close", [empty[-1]], ["--weather", "lost"])
    remedy = f"Check the pipeline and its folders. If the weather was to blame, run {closing}."
    since = empty[_NIGHTS_WITHOUT_DATA - 1] + timedelta(days=1)
    yield Problem("no velocities", "velocities", summary, remedy, since)


def _silent_stars(snapshot: Snapshot) -> Iterator[Problem]:
    for number, nights in silent_stars(snapshot.queued, snapshot.measured).items():
        if (star := snapshot.targets.by_id[number]).paused:
            continue
        summary = (
            f"{star.name} was queued on {len(nights)} nights from {nights[0]} on, when other stars "
            "got their velocities, and it got none."
        )
        remedy = (
            "Check that it is observed, and that the pipeline reduces it under one of its names. "
            f"To stop queueing it, run {_set(star.name, '--pause')}."
        )
        yield Problem(f"silent {number}", star.name, summary, remedy)


def _step(step: SuggestedBreak) -> Problem:
    summary = (
        f"{step.instrument} stepped by {step.step:+.1f} +/- {step.step_err:.1f} m/s by the night "
        f"of {step.night}, going by {step.stars} stars."
    )
    declaring = command_text("rv break", [step.instrument, step.night])
    remedy = f"Declare a break with {declaring}, or with the true date of the change."
    # The month, since the likeliest night may move a little as velocities come.
    key = f"step {step.instrument} {step.night[:7]}"
    return Problem(key, step.instrument, summary, remedy)


def _shared_signals(stars: Sequence[Star]) -> Iterator[Problem]:
    sharing = defaultdict(list)
    for star in (each for each in stars if not each.target.paused):
        for signal in star.analysis.signals:
            if signal.shared_on:
                sharing[instrument_of(signal.shared_on)].append((star.target.name, signal))
    for instrument, own in sharing.items():
        names = list(dict.fromkeys(name for name, _ in own))
        summary = (
            f"Several stars of {instrument} share a signal at about {own[0][1].period_d:.3g} d, "
            f"which is the instrument's and no planet. It stands out on "
            f"{listed(names, _MOST_NAMED)}."
        )
        ignoring = (_set(name, "--ignore-period", f"{each.period_d:.6g}") for name, each in own)
        remedy = (
            "The nightly zero points take such a signal off if survey.toml allows it and a "
            "standard star is observed all year. To have it fitted away instead, run "
            f"{', '.join(ignoring)}."
        )
        yield Problem(f"shared {instrument}", instrument, summary, remedy)


def _failed_analyses(stars: Sequence[Star]) -> Iterator[Problem]:
    for star in (each for each in stars if each.analysis.failed and not each.target.paused):
        name = star.target.name
        summary = f"{name}: {star.analysis.warnings[0].rstrip('.')}."
        remedy = f"Look at its velocities, or stop observing it with {_set(name, '--pause')}."
        yield Problem(f"failed {name}", name, summary, remedy)


def _files_set_aside(snapshot: Snapshot) -> Iterator[Problem]:
    for each in files_set_aside(snapshot.watched, snapshot.folder.path, snapshot.settings.daily):
        # The reader's advice names commands without their arguments, which could not be run.
        reason, dismissing = each.reason.replace("`", '"'), command_text("rv dismiss", [each.file])
        remedy = f"{reason} To leave it until it changes, run {dismissing}."
        summary = f"{each.file} is set aside."
        yield Problem(f"set aside {each.file}", each.file, summary, remedy, has_own_event=True)


def _twins(snapshot: Snapshot) -> Iterator[Problem]:
    for pair in find_twins(snapshot.targets.by_id):
        first, second = (snapshot.targets.by_id[number] for number in pair)
        yield Problem(f"twins {pair}", second.name, *twins_text(first, second))
