"""Checking an observer's log against the ledger, and finding the visits that it reports."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger.queues import Revision
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.queue import Queue
from kobesim_sched.reports.night_log import NightLog, fingerprint
from kobesim_sched.settings import Settings
from kobesim_sched.sky.site import to_jd


def logged_visits(
    log: NightLog,
    path: Path,
    night: date,
    settings: Settings,
    revisions: Sequence[Revision],
    targets: Targets,
) -> list[tuple[int, float | None]]:
    """The id of each visit's star, and its time (JD) if the log has one.

    Raises:
        KobesimError: If the log is of another night or survey, or contradicts itself.
    """
    issued = {fingerprint(Queue.model_validate_json(r.document)): r for r in revisions}
    # A page that was made from a dry run has no recorded queue, so only its names can be checked.
    if log.survey != settings.name and log.queue not in issued:
        raise KobesimError(
            f"{path} is a log of the survey {log.survey!r}, and this is {settings.name!r}; point "
            "--survey at that one's folder."
        )
    if log.night != night:
        raise KobesimError(
            f"{path} is the log of the night of {log.night}, not of {night}; give that date."
        )
    if log.revision is not None and log.queue not in issued:
        raise KobesimError(
            f"{path} is of a queue that this survey did not issue (revision {log.revision} of "
            f"{night}); check that it is from this survey's page, or use --weather and --observed."
        )
    # A name means the star that it meant when the queue was issued.
    ids = issued[log.queue].target_ids if log.queue in issued else {}
    visits: dict[tuple[int, int], float | None] = {}
    for visit in log.visits:
        star = ids.get(visit.target) or targets.id_of(visit.target, where=f"{path}: ")
        jd = to_jd(visit.time) if visit.time else None
        if jd is not None and not 0 <= jd - settings.site.noon_jd(night) < 1:
            raise KobesimError(
                f"{path}: the visit to {visit.target} at {visit.time} is not within the night of "
                f"{night}; mend that time, or make it null."
            )
        visits[star, visit.visit] = jd
    return [(star, jd) for (star, _), jd in visits.items()]
