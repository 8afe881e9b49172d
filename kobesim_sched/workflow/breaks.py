"""Which points share a zero point: an instrument's breaks, and steps that an import would make."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.inference.arrays import SIGMA_PER_DEVIATION, Floats
from kobesim_sched.ledger import instruments
from kobesim_sched.ledger.journal import EntryKind, Journal
from kobesim_sched.ledger.rows import Database
from kobesim_sched.ledger.velocities import Points
from kobesim_sched.names import clean_name, instrument_key
from kobesim_sched.sky.night import Mask
from kobesim_sched.sky.site import Site

# In units of the points' median error: a step that is worth a warning, and one that is refused.
_SMALL_STEP, LARGE_STEP = 0.5, 3
UNNAMED_INSTRUMENT = "unnamed"


@dataclass(frozen=True)
class Breaks:
    """The nights, in order, from which each instrument has a new zero point, by its key."""

    site: Site
    nights: Mapping[str, Sequence[date]]

    def labels(self, points: Points) -> np.ndarray:
        """Each point's instrument; from a break on it is another, "HIRES since 2004-08-18"."""
        labels = points["instrument"].copy()
        for name in set(labels) if self.nights else ():
            own = points["instrument"] == name
            for night in self.nights.get(instrument_key(name), ()):
                labels[own & (points["bjd"] >= self.site.noon_jd(night))] = f"{name} since {night}"
        return labels

    def any_between(self, instrument: str, bjd: float, night: date) -> bool:
        """Whether the instrument has a break after this time, and on or before this night."""
        return any(
            bjd < self.site.noon_jd(each) and each <= night
            for each in self.nights.get(instrument_key(instrument), ())
        )


def instrument_of(label: str) -> str:
    """The instrument that one of `Breaks.labels` stands for."""
    return re.sub(r" since \d{4}-\d\d-\d\d$", "", label)


def declare_break(journal: Journal, instrument: str, night: date, surveys_own: str) -> str:
    """Returns the instrument as the ledger spells it. A name that it lacks is taken for a slip."""
    db, name = journal.db, clean_name(instrument)
    if (declared := _declared(db, name, night)) is not None:
        return declared
    in_use = instruments.instruments_in_use(db)
    spellings = [n for n in (*in_use, surveys_own) if instrument_key(n) == instrument_key(name)]
    if in_use and not spellings:
        raise KobesimError(
            f"No velocity is from an instrument called {name!r}; choose from {', '.join(in_use)}."
        )
    name = spellings[0] if spellings else name
    instruments.add_break(db, name, night)
    text = f"it has a new zero point from the night of {night} on."
    journal.write(EntryKind.EDIT, name, text, field="break", new=night)
    return name


def withdraw_break(journal: Journal, instrument: str, night: date) -> str:
    if (declared := _declared(journal.db, clean_name(instrument), night)) is None:
        raise KobesimError(f"{instrument} has no break on {night}; `rv break` lists them.")
    instruments.remove_break(journal.db, declared, night)
    text = f"its break on the night of {night} is taken back."
    journal.write(EntryKind.EDIT, declared, text, field="break", old=night)
    return declared


def _declared(db: Database, name: str, night: date) -> str | None:
    for spelling, declared in instruments.load_breaks(db):
        if (instrument_key(spelling), declared) == (instrument_key(name), night):
            return spelling
    return None


@dataclass(frozen=True)
class ZeroPointStep:
    """Some of an instrument's points move to another zero point, and the others stay."""

    label: str
    moved_ids: list[int]
    staying: int
    size: float  # m/s
    # Large, away from the other points, and some of those are in use but in none of the files.
    harmful: bool


def find_steps(
    before: Points, after: Points, in_files: Collection[int], breaks: Breaks
) -> Iterator[ZeroPointStep]:
    """Compare one star's points before and after an import, whose files hold these ids."""
    _, was, now = np.intersect1d(before["id"], after["id"], return_indices=True)
    current = ~(before["retired"][was] | after["retired"][now])
    before, after = before[was[current]], after[now[current]]
    labels = breaks.labels(after)
    for label in sorted(set(labels)):
        # Rejected points make no step now, but would if they were brought back.
        everything, used = labels == label, (labels == label) & after["used"]
        for own in (used,) if used.sum() == everything.sum() else (used, everything):
            if own.any() and (step := _step(label, before[own], after[own], in_files)):
                yield step
                break


def _step(label: str, old: Points, new: Points, in_files: Collection[int]) -> ZeroPointStep | None:
    error = float(np.median(new["rv_err"]))
    moved, size = _moved(new["rv"] - old["rv"], error)
    if not moved.any():
        return None
    apart = [abs(np.median(p["rv"][moved]) - np.median(p["rv"][~moved])) for p in (old, new)]
    left_behind = new["used"].all() and not np.isin(new["id"], list(in_files)).all()
    harmful = left_behind and abs(size) > LARGE_STEP * error and apart[1] > apart[0]
    return ZeroPointStep(label, new["id"][moved].tolist(), int((~moved).sum()), size, bool(harmful))


def _moved(change: Floats, error: float) -> tuple[Mask, float]:
    """The points, if any, whose velocities change together and unlike the rest; and by how much."""
    changed, nothing = change != 0, (np.zeros(len(change), dtype=bool), 0.0)
    if np.ptp(change) <= _SMALL_STEP * error:
        return nothing
    if changed.any() and not changed.all():
        size = float(np.median(change[changed]))
        chance = 3 * _scatter(change[changed]) / np.sqrt(changed.sum())
        if abs(size) > max(_SMALL_STEP * error, chance):
            return changed, size
    # Any scatter can be cut in two at its widest gap, so that gap must be a clear one.
    ordered = np.sort(change)
    upper = change > ordered[np.diff(ordered, append=ordered[-1]).argmax()]
    if 1 < upper.sum() < len(change) - 1:
        moved = upper if abs(np.median(change[upper])) > abs(np.median(change[~upper])) else ~upper
        size = float(np.median(change[moved]) - np.median(change[~moved]))
        if abs(size) > max(LARGE_STEP * error, *(6 * _scatter(change[m]) for m in (moved, ~moved))):
            return moved & changed, size
    return nothing


def _scatter(values: Floats) -> float:
    return float(SIGMA_PER_DEVIATION * np.median(np.abs(values - np.median(values))))


def instrument_keys(points: Points) -> np.ndarray:
    """A row whose file names no instrument counts as of the instrument `unnamed`."""
    return np.array([instrument_key(n or UNNAMED_INSTRUMENT) for n in points["instrument"]], str)
