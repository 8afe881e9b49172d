"""Rejecting and accepting points: which ones the user means, and what becomes of them."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger import velocities
from kobesim_sched.ledger.rows import Database
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.ledger.velocities import Points, Rejection
from kobesim_sched.names import clean_name, instrument_key
from kobesim_sched.sky.night import Mask
from kobesim_sched.workflow.velocities.matching import instrument_keys
from kobesim_sched.workflow.velocities.sources import sources_meant

# About 90 s: a time copied with three decimals still finds its point.
_NEAR_D = 0.001
# A time copied whole from `rv list`, which prints six decimals.
_EXACT_D = 1e-6


class Marker:
    """One star's points, or those of one of its instruments. Valid for one change."""

    def __init__(self, db: Database, folder: Path, name: str, instrument: str | None) -> None:
        self._db, self._folder, self._name = db, folder, name
        number = Targets(db).id_of(name)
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
        return len({each.velocity_id for each in rejections})

    def restore(self, bjd: Sequence[float], source: str | Path | None) -> int:
        """Returns how many of the points chosen are now in use.

        A point chosen by its time comes back whatever rejected it. One chosen by its file keeps a
        rejection of its own.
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
        return len((own | of_file) - {each.velocity_id for each in set(self._rejections) - lifted})

    def accept(self, bjd: Sequence[float], *, undo: bool) -> int:
        chosen = self._at(bjd, self._points["accepted" if undo else "used"])
        if not undo and not chosen["used"].all():
            raise KobesimError(
                f"The velocity of {self._name} at BJD {chosen['bjd'][~chosen['used']][0]:.6f} is "
                "rejected; bring it back first with `rv reject --undo`."
            )
        velocities.set_accepted(self._db, chosen["id"].tolist(), not undo)
        return len(chosen)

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
        instruments, by_id = defaultdict(set), {}
        for number, source_id, name in self._points[["id", "source_id", "instrument"]].tolist():
            instruments[source_id].add(name)
            by_id[number] = name
        # A file that was rejected can be brought back even after its values were replaced.
        for each in self._rejections:
            if each.source_id is not None:
                instruments[each.source_id].add(by_id[each.velocity_id])
        sources = velocities.load_sources(self._db)
        return sources_meant(given, sources, instruments, self._folder, self._name)
