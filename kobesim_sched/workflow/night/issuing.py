"""Recording a queue and writing its file."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from kobesim_sched.files import staging, write_synced
from kobesim_sched.ledger import queues
from kobesim_sched.ledger.connection import transaction
from kobesim_sched.ledger.journal import EntryKind, Journal
from kobesim_sched.ledger.queues import Revision
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.planning.stars import Star
from kobesim_sched.queue import Queue
from kobesim_sched.registry import Registry
from kobesim_sched.workflow.analysis.news import record_news
from kobesim_sched.workflow.night.observer_log import Logged, keep_logs
from kobesim_sched.workflow.snapshot import Snapshot


def issue(
    queue: Queue,
    snapshot: Snapshot,
    stars: Sequence[Star],
    ledger: Path,
    plugins: Registry,
    tonight: date,
    reason: str | None,
    logged: Logged | None = None,
) -> Queue:
    """Give the queue the night's next revision. It and the news behind it go into the journal,
    and the logs that it was planned from are kept.

    The file is written out of sight, the ledger commits, and only then does the file appear. So
    observers never see a queue that is half written, or that the ledger does not know.
    """
    folder, settings = ledger.parent, snapshot.settings
    name = settings.queue.format
    suffix = plugins.queue_format(name).suffix
    with staging(folder, folder / "queues") as staged:
        (folder / "queues").mkdir(exist_ok=True)
        with transaction(ledger, write=True) as db:
            revision = queues.latest_revisions(db).get(queue.night, 0) + 1
            # After a restore from backup, files can be ahead of the ledger.
            while any((folder / "queues").glob(f"{queue.night}_r{revision:02d}.*")):
                revision += 1
            file = f"queues/{queue.night}_r{revision:02d}{suffix}"
            queue = queue.model_copy(update={"revision": revision, "file": file})
            write_synced(
                staged, plugins.render(queue, name, settings.plugins.formats.get(name, {}))
            )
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
            journal = Journal(db, min(queue.night, tonight), reason)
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
