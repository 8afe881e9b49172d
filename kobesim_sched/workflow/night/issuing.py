"""`tonight`: planning a night or several, and recording each queue and writing its file.

A recorded queue is also loaded and exported from here.
"""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import staging, write_synced
from kobesim_sched.ledger import queues
from kobesim_sched.ledger.journal import EntryKind
from kobesim_sched.ledger.queues import Revision
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.planning.stars import Star
from kobesim_sched.queue import Conditions, Queue
from kobesim_sched.records import checked_text
from kobesim_sched.workflow.analysis.news import record_news
from kobesim_sched.workflow.analysis.stars import analyse_stars
from kobesim_sched.workflow.folder import SurveyFolder
from kobesim_sched.workflow.night.building import (
    empty_queue,
    pace_of,
    plan_following,
    plan_queue,
    start_if_dark,
)
from kobesim_sched.workflow.night.observer_log import (
    LogFiles,
    Logged,
    added_up,
    keep_logs,
    read_logs,
)
from kobesim_sched.workflow.snapshot import Snapshot

_MOST_NIGHTS, _FARTHEST_NIGHT_D = 31, 3653


def plan_tonight(
    snapshot: Snapshot,
    *,
    start: time | None = None,
    done: Sequence[str] | None = None,
    dry_run: bool = False,
    force: bool = False,
    bound: bool = False,
    conditions: Conditions | None = None,
    log: LogFiles = (),
    reason: str | None = None,
) -> Queue:
    """The whole of `Survey.tonight`: analyse the stars, plan the night, and issue its queue."""
    settings, plugins = snapshot.settings, snapshot.folder.plugins
    if not (snapshot.assigned(snapshot.night) or force):
        return empty_queue(snapshot)
    plugins.queue_format(settings.queue.format)  # refuses an unknown one before the long work
    constraints = plugins.constraints(settings.plugins.constraints)
    reason, stars = checked_text(reason, "reason"), analyse_stars(snapshot)
    if start is None and (log or (done is None and not snapshot.issued)):
        start = start_if_dark(snapshot, datetime.now(UTC))
    done, logged = [done] if isinstance(done, str) else done, None
    if log:
        if start is None:
            raise KobesimError("A log replans the rest of a night; give --from HH:MM with it.")
        logged = read_logs(log, snapshot.night, settings, snapshot.issued, snapshot.targets)
        snapshot, done = snapshot.but(ticks=added_up([*snapshot.ticks, *logged.ticks])), done or ()
    queue = plan_queue(
        snapshot,
        stars,
        constraints,
        start=start,
        done=done,
        with_bound=bound,
        conditions=conditions,
    )
    queue = queue.model_copy(update={"warnings": (*queue.warnings, *plugins.warnings)})
    return queue if dry_run or not stars else issue(queue, snapshot, stars, reason, logged)


def plan_nights(
    snapshot: Snapshot, count: int, *, dry_run: bool, bound: bool, reason: str | None
) -> list[Queue]:
    if not 1 <= count <= _MOST_NIGHTS:
        raise KobesimError(f"Cannot plan {count} nights at once; give 1 to {_MOST_NIGHTS}.")
    if not (ahead := snapshot.assigned_from(snapshot.night, _FARTHEST_NIGHT_D)[:count]):
        raise KobesimError(
            f"No night is assigned from {snapshot.night} on; add some with `nights add`."
        )
    first, *later = (each.night for each in ahead)
    snapshot = Snapshot(snapshot.folder, first)
    queues = [plan_tonight(snapshot, dry_run=True, bound=bound)]
    stars, reason = analyse_stars(snapshot), checked_text(reason, "reason")
    constraints = snapshot.folder.plugins.constraints(snapshot.settings.plugins.constraints)
    queues += plan_following(queues[0], snapshot, stars, constraints, later)
    if len(queues) < count:
        short = f"The calendar ends with this night, so {len(queues)} of {count} are planned."
        queues[-1] = queues[-1].model_copy(update={"warnings": (*queues[-1].warnings, short)})
    return queues if dry_run or not stars else [issue(q, snapshot, stars, reason) for q in queues]


def issued_queue(folder: SurveyFolder, night: date, revision: int | None = None) -> Queue:
    with folder.reading() as db:
        document, issued = queues.load_queue(db, night, revision), queues.latest_revisions(db)
    if document is None:
        which = f"revision {revision} of a queue" if revision else "queue"
        hint = f", or give --date (the last is for {max(issued)})" if issued else ""
        raise KobesimError(f"There is no {which} for {night}; make one with `tonight`{hint}.")
    return Queue.model_validate_json(document)


def queue_text(folder: SurveyFolder, queue: Queue, format: str | None = None) -> str:
    format = format or folder.settings.queue.format
    if format == "html" and queue.pace is None:
        queue = queue.model_copy(update={"pace": pace_of(folder.settings)})
    return folder.plugins.render(queue, format, folder.settings.plugins.formats.get(format, {}))


def issue(
    queue: Queue,
    snapshot: Snapshot,
    stars: Sequence[Star],
    reason: str | None,
    logged: Logged | None = None,
) -> Queue:
    """Give the queue the night's next revision. It and the news behind it go into the journal,
    and the logs that it was planned from are kept.

    The file is written out of sight, the ledger commits, and only then does the file appear. So
    observers never see a queue that is half written, or that the ledger does not know.
    """
    folder, settings, plugins = snapshot.folder.path, snapshot.settings, snapshot.folder.plugins
    dated = min(queue.night, snapshot.folder.night())
    suffix = plugins.queue_format(settings.queue.format).suffix
    with staging(folder, folder / "queues") as staged:
        (folder / "queues").mkdir(exist_ok=True)
        with snapshot.folder.changing(reason, night=dated) as journal:
            db = journal.db
            revision = queues.latest_revisions(db).get(queue.night, 0) + 1
            # After a restore from backup, files can be ahead of the ledger.
            while any((folder / "queues").glob(f"{queue.night}_r{revision:02d}.*")):
                revision += 1
            file = f"queues/{queue.night}_r{revision:02d}{suffix}"
            queue = queue.model_copy(update={"revision": revision, "file": file})
            write_synced(staged, queue_text(snapshot.folder, queue))
            # By id, because a star may have been renamed or removed while the night was planned.
            present = Targets(db).by_id
            kept = {
                number: star
                for number, star in zip(snapshot.targets.by_id, stars, strict=True)
                if number in present
            }
            named = {*queue.done, *(visit.target for visit in queue.queue)}
            ids = {star.target.name: n for n, star in kept.items() if star.target.name in named}
            exposures_s = {v.target: v.clear_exposure_s or v.exposure_s for v in queue.queue}
            issued = Revision(queue.model_dump_json(), ids)
            queues.save_queue(db, queue.night, revision, issued, exposures_s)
            if logged:
                keep_logs(journal, queue.night, logged)
            record_news(journal, snapshot, stars)
            text = f"Revision {revision} of the queue for {queue.night} is issued, as {file}."
            journal.write(
                EntryKind.QUEUE,
                queue.night,
                text,
                field="revision",
                old=revision - 1 or None,
                new=revision,
            )
        staged.replace(folder / file)
    return queue
