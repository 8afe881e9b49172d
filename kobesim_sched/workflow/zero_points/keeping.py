"""Storing the zero points, so that they stay as they are from one day to the next."""

from dataclasses import replace
from datetime import date
from pathlib import Path

from kobesim_sched.ledger import journal, zero_points
from kobesim_sched.ledger.connection import transaction
from kobesim_sched.ledger.journal import EntryKind, Journal
from kobesim_sched.names import instrument_key
from kobesim_sched.records import LAST_NIGHT
from kobesim_sched.settings import Settings
from kobesim_sched.workflow.snapshot import Snapshot
from kobesim_sched.workflow.zero_points.listing import bad_night_text, bad_nights

_MOST_NAMED = 5  # bad nights; an archive may have dozens
_TRIES = 3


def keep_zero_points(
    ledger: Path, settings: Settings, tonight: date, *, refit: bool = False
) -> list[str]:
    """Bring the stored zero points up to date, and say which nights have newly proved bad.

    With `refit`, every night is estimated again. The fit takes seconds, so the ledger is not held
    meanwhile. If other commands keep changing it, nothing is stored; whoever reads the ledger then
    makes the estimates that are missing.
    """
    for _ in range(_TRIES):
        stored = Snapshot.read(ledger, settings, LAST_NIGHT)
        snapshot = replace(stored, estimates=[]) if refit else stored
        found = snapshot.zero_points(everything=True)
        outdated, fresh = set(stored.estimates) - set(found.kept), found.fresh_estimates()
        if not (outdated or fresh):
            break
        before = {(instrument_key(each.instrument), each.night, each.state) for each in outdated}
        before |= {(instrument_key(each.instrument), each.night, each.state) for each in found.kept}
        bad = [
            each
            for each in bad_nights(snapshot, everything=True)
            if (instrument_key(each.instrument), each.night, each.state) not in before
        ]
        with transaction(ledger, write=True) as db:
            if journal.last_id(db) != stored.last_entry:
                continue
            zero_points.replace_estimates(db, outdated, fresh)
            # A night near the limit may be bad one day, ordinary the next, and then bad again.
            events = journal.load_entries(db, kinds=[EntryKind.BAD_NIGHT])
            told = {(each.subject, each.field, each.new) for each in events}
            bad = [each for each in bad if (each.instrument, each.night, each.state) not in told]
            news = [bad_night_text(each) for each in bad[:_MOST_NAMED]]
            write = Journal(db, tonight).write
            for each, text in zip(bad, news, strict=False):
                write(EntryKind.BAD_NIGHT, each.instrument, text, field=each.night, new=each.state)
            if more := len(bad) - len(news):
                news.append(f"`rv zero-points` lists the earlier bad nights, {more} in all.")
                write(EntryKind.BAD_NIGHT, "", news[-1])
            return news
    return []
