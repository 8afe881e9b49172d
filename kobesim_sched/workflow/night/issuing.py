"""Recording a queue and writing its file."""

from collections.abc import Mapping
from pathlib import Path

from kobesim_sched.files import staging, write_synced
from kobesim_sched.ledger import queues
from kobesim_sched.ledger.connection import transaction
from kobesim_sched.ledger.queues import Revision
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.planning.stars import Star
from kobesim_sched.queue import Queue
from kobesim_sched.records import Finding
from kobesim_sched.registry import Registry
from kobesim_sched.settings import Settings


def issue(
    queue: Queue, stars: Mapping[int, Star], ledger: Path, settings: Settings, plugins: Registry
) -> Queue:
    """Give the queue the night's next revision. `stars` are by their ids in the ledger.

    The file is written out of sight, the ledger commits, and only then does the file appear. So
    observers never see a queue that is half written, or that the ledger does not know.
    """
    folder, name = ledger.parent, settings.queue.format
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
            kept = {number: star for number, star in stars.items() if number in present}
            named = {*queue.done, *(visit.target for visit in queue.queue)}
            ids = {star.target.name: n for n, star in kept.items() if star.target.name in named}
            queues.save_queue(db, queue.night, revision, Revision(queue.model_dump_json(), ids))
            findings = {
                number: Finding(
                    queue.night,
                    str(star.state),
                    star.n_rv,
                    star.period_d,
                    star.ln_b,
                    len(star.analysis.planets),
                )
                for number, star in kept.items()
            }
            queues.save_findings(db, findings)
        staged.replace(folder / file)
    return queue
