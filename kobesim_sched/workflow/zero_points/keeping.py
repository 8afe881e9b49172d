"""Storing the zero points, so that they stay as they are from one day to the next."""

from dataclasses import replace
from pathlib import Path

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger import instruments, zero_points
from kobesim_sched.ledger.connection import transaction
from kobesim_sched.ledger.rows import Database
from kobesim_sched.names import clean_name, instrument_key
from kobesim_sched.records import LAST_NIGHT
from kobesim_sched.sky.site import Site
from kobesim_sched.workflow.snapshot import Snapshot
from kobesim_sched.workflow.zero_points.listing import bad_night_text, bad_nights

_MOST_NAMED = 5  # bad nights; an archive may have dozens


def keep_zero_points(ledger: Path, site: Site, *, refit: bool = False) -> list[str]:
    """Bring the stored zero points up to date, and say which nights have newly proved bad.

    With `refit`, every night is estimated again.
    """
    with transaction(ledger, write=True) as db:
        snapshot = Snapshot.within(db, ledger, site, LAST_NIGHT)
        stored = snapshot.estimates
        snapshot = replace(snapshot, estimates=[]) if refit else snapshot
        found = snapshot.zero_points(everything=True)
        outdated, fresh = set(stored) - set(found.kept), found.fresh_estimates()
        if not (outdated or fresh):
            return []
        zero_points.replace_estimates(db, outdated, fresh)
    before = {(instrument_key(each.instrument), each.night, each.state) for each in stored}
    news = [
        bad_night_text(each)
        for each in bad_nights(snapshot, everything=True)
        if (instrument_key(each.instrument), each.night, each.state) not in before
    ]
    if (more := len(news) - _MOST_NAMED) > 1:
        news[_MOST_NAMED:] = [f"{more} earlier nights were bad too; `rv zero-points` lists them."]
    return news


def instrument_meant(db: Database, given: str | None) -> str:
    """The instrument that a table of zero points is for, in the ledger's first spelling of it."""
    spellings: dict[str, str] = {}
    for name in instruments.instruments_in_use(db):
        spellings.setdefault(instrument_key(name), name)
    if not spellings:
        raise KobesimError("The survey has no velocities yet; import them before the zero points.")
    choices = ", ".join(spellings.values())
    if given is None and len(spellings) > 1:
        raise KobesimError(f"Say with --instrument which instrument is meant: {choices}.")
    if given is None:
        return choices
    if (key := instrument_key(clean_name(given))) not in spellings:
        raise KobesimError(
            f"No velocity is from an instrument called {given!r}; choose from {choices}."
        )
    return spellings[key]
