"""Rejecting and accepting points: which ones the user means, and what becomes of them."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.inference.arrays import Indices
from kobesim_sched.ledger import instruments, velocities
from kobesim_sched.ledger.journal import EntryKind, Journal
from kobesim_sched.ledger.rows import Database
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.ledger.velocities import EVERY_INSTRUMENT, Points, Rejection
from kobesim_sched.names import clean_name, instrument_key
from kobesim_sched.records import as_night, night_number
from kobesim_sched.sky.night import Mask
from kobesim_sched.sky.site import Site
from kobesim_sched.workflow.breaks import instrument_keys
from kobesim_sched.workflow.velocities.sources import sources_meant

# About 90 s: a time copied with three decimals still finds its point.
_NEAR_D = 0.001
# A time copied whole from `rv list`, which prints six decimals.
_EXACT_D = 1e-6


class Marker:
    """One star's points, or those of one of its instruments. Valid for one change."""

    def __init__(self, journal: Journal, folder: Path, name: str, instrument: str | None) -> None:
        self._journal, self._folder = journal, folder
        self._db = db = journal.db
        targets = Targets(db)
        self._star = number = targets.id_of(name)
        self._name = targets.by_id[number].name
        self._points = velocities.load_velocities(db, number)
        if instrument is not None:
            own = instrument_keys(self._points) == instrument_key(clean_name(instrument))
            if not own.any():
                raise KobesimError(
                    f"{name} has no velocity from {instrument}; see `rv list --all`."
                )
            self._points = self._points[own]
        ids = set(self._points["id"].tolist())
        self._rejections = [
            each for each in velocities.load_rejections(db, number) if each.velocity_id in ids
        ]

    def reject(self, bjd: Sequence[float], source: str | Path | None, reason: str) -> int:
        """Returns how many points were chosen."""
        own = self._at(bjd)["id"].tolist()
        of_file = self._points[np.isin(self._points["source_id"], list(self._sources(source)))]
        rejections = [Rejection(number, None, reason) for number in own]
        rejections += [
            Rejection(n, file, reason) for n, file in of_file[["id", "source_id"]].tolist()
        ]
        velocities.add_rejections(self._db, rejections)
        chosen = {each.velocity_id for each in rejections}
        self._write(chosen, "rejected", "rejected", True)
        return len(chosen)

    def restore(self, bjd: Sequence[float], source: str | Path | None) -> int:
        """Returns how many of the points chosen are now in use.

        A point chosen by its time comes back whatever rejected or retired it. One chosen by its
        file keeps a rejection of its own.
        """
        own, sources = (
            set(self._at(bjd, ~self._points["used"])["id"].tolist()),
            self._sources(source),
        )
        of_file = set(
            self._points["id"][np.isin(self._points["source_id"], list(sources))].tolist()
        )
        of_file |= {each.velocity_id for each in self._rejections if each.source_id in sources}
        lifted = {
            each
            for each in self._rejections
            if each.velocity_id in own or (each.velocity_id in of_file and each.source_id)
        }
        velocities.remove_rejections(self._db, lifted)
        velocities.set_retired(self._db, dict.fromkeys(own))
        velocities.set_rejected_with_night(self._db, own, None)
        used = (own | of_file) - velocities.load_reasons(self._db, self._star).keys()
        self._write(
            {*own, *(each.velocity_id for each in lifted)}, "no longer rejected", "rejected", False
        )
        return len(used)

    def accept(self, bjd: Sequence[float], *, undo: bool) -> int:
        chosen = self._at(bjd, self._points["accepted" if undo else "used"])
        if not undo and not chosen["used"].all():
            raise KobesimError(
                f"The velocity of {self._name} at BJD {chosen['bjd'][~chosen['used']][0]:.6f} is "
                "rejected; bring it back first with `rv reject --undo`."
            )
        velocities.set_accepted(self._db, chosen["id"].tolist(), not undo)
        self._write(
            set(chosen["id"].tolist()),
            "left to screening again" if undo else "accepted",
            "accepted",
            not undo,
        )
        return len(chosen)

    def _write(self, ids: set[int], done: str, field: str, new: bool) -> None:
        times = [
            f"{bjd:.5f}" for bjd in self._points["bjd"][np.isin(self._points["id"], list(ids))]
        ]
        if not times:
            return
        which = f"{len(times)} velocities from BJD {times[0]} to {times[-1]} are"
        text = f"{which if times[1:] else f'the velocity at BJD {times[0]} is'} {done}."
        self._journal.write(
            EntryKind.EDIT, self._name, text, star=self._star, field=field, old=not new, new=new
        )

    def _at(self, times: Sequence[float], likely: Mask | None = None) -> Points:
        """The point nearest each time. Between two arms, the `likely` one is meant, if just one."""
        points, chosen = self._points, np.zeros(len(self._points), dtype=bool)
        for time in np.atleast_1d(np.asarray(times, dtype=float)):
            gap = np.abs(points["bjd"] - time)
            if not (gap <= _NEAR_D).any():
                raise KobesimError(
                    f"{self._name} has no velocity at BJD {time}; copy the time from "
                    "`rv list --all`."
                )
            close = gap <= (_EXACT_D if gap.min() <= _EXACT_D else _NEAR_D)
            names = set(points["instrument"][close])
            if len(names) > 1 and likely is not None and (close & likely).any():
                close &= likely
                names = set(points["instrument"][close])
            if len(names) > 1:
                raise KobesimError(
                    f"{self._name} has velocities from {' and '.join(sorted(names))} at BJD "
                    f"{time}; say which with --instrument."
                )
            chosen |= close & (gap == gap[close].min())
        return points[chosen]

    def _sources(self, given: str | Path | None) -> set[int]:
        if given is None:
            return set()
        names, by_id = defaultdict(set), {}
        for number, source_id, name in self._points[["id", "source_id", "instrument"]].tolist():
            names[source_id].add(name)
            by_id[number] = name
        # A file that was rejected can be brought back even after its values were replaced.
        for each in self._rejections:
            if each.source_id is not None:
                names[each.source_id].add(by_id[each.velocity_id])
        sources = velocities.load_sources(self._db)
        return sources_meant(given, sources, names, self._folder, self._name)


def mark_night(
    journal: Journal, site: Site, night: date, instrument: str | None, reason: str | None
) -> int:
    """Reject a night for every star, or with no reason bring it back.

    Returns how many points were rejected, or how many of the night's are now in use.
    """
    db, night = journal.db, as_night(night)
    key = EVERY_INSTRUMENT if instrument is None else instrument_key(clean_name(instrument))
    points = velocities.load_velocities(db)
    ids = points["id"][_of_night(points, site, night, key)].tolist()
    reasons = velocities.load_rejected_nights(db).get(night, {})
    whose = "" if instrument is None else f" of {instrument}"
    if not ids and key not in reasons:
        raise KobesimError(
            f"No velocity{whose} is from the night of {night}; a night is named by the local date "
            "of its evening."
        )
    if instrument is None:
        reasons = {}
    elif reason is None and EVERY_INSTRUMENT in reasons:
        # The other instruments stay rejected.
        keys = map(instrument_key, instruments.instruments_in_use(db))
        reasons = dict.fromkeys(keys, reasons.pop(EVERY_INSTRUMENT)) | reasons
    reasons.pop(key, None)
    velocities.save_rejected_night(db, night, reasons | ({} if reason is None else {key: reason}))
    velocities.set_rejected_with_night(db, ids, reason)
    is_rejected = reason is not None
    done = "rejected" if is_rejected else "no longer rejected"
    which, are = ("velocity", "is") if len(ids) == 1 else (f"{len(ids)} velocities", "are")
    text = f"The {which}{whose} from the night of {night} {are} {done}."
    journal.write(
        EntryKind.EDIT,
        instrument or night,
        text,
        field="rejected",
        old=not is_rejected,
        new=is_rejected,
    )
    if is_rejected:
        return len(ids)
    points = velocities.load_velocities(db)
    return int((points["used"] & np.isin(points["id"], ids)).sum())


def reject_late_points(db: Database, site: Site, star: int, known_ids: Indices) -> int:
    """Reject those of a star's new points whose nights were rejected whole, and count them."""
    if not (nights := velocities.load_rejected_nights(db)):
        return 0
    points = velocities.load_velocities(db, star)
    new = points[~np.isin(points["id"], known_ids)]
    rejected: set[int] = set()
    for night, reasons in nights.items():
        for key, reason in reasons.items():
            ids = new["id"][_of_night(new, site, night, key)].tolist()
            velocities.set_rejected_with_night(db, ids, reason)
            rejected.update(ids)
    return len(rejected)


def _of_night(points: Points, site: Site, night: date, key: str) -> Mask:
    chosen: Mask = site.night_numbers(points["bjd"]) == night_number(night)
    if key != EVERY_INSTRUMENT:
        chosen[chosen] = instrument_keys(points[chosen]) == key
    return chosen
