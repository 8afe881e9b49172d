"""The observers' logs: checking them against the ledger, adding them up, and keeping them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger import nights as stored
from kobesim_sched.ledger.journal import EntryKind, Journal
from kobesim_sched.ledger.queues import Revision
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.queue import Queue, Tick
from kobesim_sched.records import SAME_VISIT_D, checked_text
from kobesim_sched.reports.night_log import NightLog, fingerprint, read_log
from kobesim_sched.settings import Settings
from kobesim_sched.sky.site import to_jd

LogFiles = str | Path | Sequence[str | Path]


@dataclass(frozen=True)
class Logged:
    """What some logs say. Each tick has its star's present name."""

    ticks: Sequence[Tick] = ()
    losses: Sequence[stored.StatedLoss] = ()


def star_keys(targets: Targets) -> dict[str, str]:
    """By each star's name, what its ticks know it by. A renaming leaves that as it is. It holds
    the position, since an id alone could be that of another survey's star."""
    return {t.name: f"{n} {t.ra_deg:.4f} {t.dec_deg:+.4f}" for n, t in targets.by_id.items()}


def read_logs(
    files: LogFiles,
    night: date,
    settings: Settings,
    revisions: Sequence[Revision],
    targets: Targets,
) -> Logged:
    """Raises a KobesimError if one is damaged, or is of another night or survey."""
    queues = [(Queue.model_validate_json(each.document), each.target_ids) for each in revisions]
    by_key = {key: name for name, key in star_keys(targets).items()}
    ids_in = {queue.revision: ids for queue, ids in queues}
    pairs = {
        *star_keys(targets).items(),
        *(p for queue, _ in queues for p in queue.star_keys.items()),
    }
    ticks, losses = [], []
    for path in map(Path, [files] if isinstance(files, str | Path) else files):
        log = read_log(path)
        _check_origin(log, path, night, settings, {fingerprint(queue) for queue, _ in queues})
        for tick in log.ticks:
            _check_times(tick, path, night, settings)
            if tick.star and (tick.target, tick.star) not in pairs and tick.target in dict(pairs):
                raise KobesimError(
                    f'{path}: a tick names {tick.target}, but its "star" is another\'s; mend the '
                    'name, or delete its "star".'
                )
            # Without a key, a name means the star that it meant when the queue was issued.
            name = by_key.get(tick.star or "", tick.target)
            number = None if tick.star in by_key else ids_in.get(tick.revision, {}).get(name)
            try:
                number = number or targets.id_of(name, where=f"{path}: ")
            except KobesimError:
                if tick.undone:
                    continue
                raise
            reason = checked_text(tick.reason, f"reason in {path}")
            update = {"target": targets.by_id[number].name, "reason": reason}
            ticks.append(tick.model_copy(update=update))
        losses.append((log.hours_lost, checked_text(log.cause, f"cause in {path}")))
    return Logged(added_up(ticks), [loss for loss in losses if loss != (None, None)])


def _check_origin(
    log: NightLog, path: Path, night: date, settings: Settings, issued: set[str]
) -> None:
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
            f"{night}); check that it is from this survey's page, or name the stars by hand."
        )


def _check_times(tick: Tick, path: Path, night: date, settings: Settings) -> None:
    for moment in filter(None, (tick.start, tick.time)):
        if not 0 <= to_jd(moment) - settings.site.noon_jd(night) < 1:
            raise KobesimError(
                f"{path}: the visit to {tick.target} at {moment} is not within the night of "
                f"{night}; mend that time, or make it null."
            )


def added_up(ticks: Iterable[Tick]) -> list[Tick]:
    """The latest version of each tick, whatever order they come in."""
    latest = {tick.id: tick for tick in sorted(ticks, key=lambda t: (t.version, t.undone))}
    return [latest[key] for key in sorted(latest)]


def visits_of(ticks: Iterable[Tick]) -> list[Tick]:
    """One tick for each exposure, in order of time. Those with no time come last."""
    standing = [tick for tick in ticks if tick.kind == "observed" and not tick.undone]
    visits: list[list[Tick]] = []
    for tick in sorted(standing, key=lambda t: (t.time is None, t.time or 0, t.id)):
        same = (own for own in visits if all(_is_same_visit(tick, other) for other in own))
        if own := next(same, None):
            own.append(tick)
        else:
            visits.append([tick])
    return [own[0] for own in visits]


def jd_of(tick: Tick) -> float | None:
    return to_jd(tick.time) if tick.time else None


def _is_same_visit(one: Tick, other: Tick) -> bool:
    """Whether two devices have ticked one exposure. The page's script asks the same."""
    is_same_page = one.revision == other.revision
    if one.target != other.target or (is_same_page and one.visit != other.visit):
        return False
    if one.time and other.time:
        # A box may be ticked long after its exposure, but Start is pressed as one begins.
        is_same_box = is_same_page and not (one.start and other.start)
        return is_same_box or abs(one.time - other.time) <= timedelta(SAME_VISIT_D)
    # A revision numbers the visits that are left from those that were made, so never higher.
    untimed, second = (other, one) if one.time else (one, other)
    return untimed.visit <= second.visit if second.time else untimed.visit == second.visit


def given_up(ticks: Iterable[Tick]) -> dict[str, str]:
    """The reason for each star that is given up, by its name."""
    standing = (tick for tick in ticks if tick.kind == "given up" and not tick.undone)
    return {tick.target: tick.reason or "no reason was given" for tick in standing}


def keep_logs(journal: Journal, night: date, logged: Logged) -> bool:
    """Add them to what the ledger has of that night. The result is whether anything was new."""
    db, targets = journal.db, Targets(journal.db)
    before, known_losses = stored.load_ticks(db, night), stored.load_losses(db, night)
    after, known = added_up([*before, *logged.ticks]), {(t.id, t.version, t.undone) for t in before}
    new = [tick for tick in after if (tick.id, tick.version, tick.undone) not in known]
    for tick in new:
        stored.save_tick(db, night, targets.id_of(tick.target), tick)
    new_losses = [loss for loss in dict.fromkeys(logged.losses) if loss not in known_losses]
    for loss in new_losses:
        stored.save_loss(db, night, loss)
    was, now = given_up(before), given_up(after)
    for name in sorted(was.keys() ^ now.keys()):
        text = (
            f"the observer gave it up on the night of {night}: {now[name]}"
            if name in now
            else f"the observer did not give it up on the night of {night} after all."
        )
        journal.write(EntryKind.NEWS, name, text, star=targets.id_of(name))
    return bool(new or new_losses)
