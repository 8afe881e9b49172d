"""Which points share a zero point: those of one instrument between two of its breaks."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger import instruments
from kobesim_sched.ledger.journal import EntryKind, Journal
from kobesim_sched.ledger.rows import Database
from kobesim_sched.ledger.velocities import Points
from kobesim_sched.names import clean_name, instrument_key
from kobesim_sched.sky.site import Site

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


def instrument_keys(points: Points) -> np.ndarray:
    """A row whose file names no instrument counts as of the instrument `unnamed`."""
    return np.array([instrument_key(n or UNNAMED_INSTRUMENT) for n in points["instrument"]], str)
