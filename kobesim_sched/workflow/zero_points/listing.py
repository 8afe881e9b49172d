"""The nightly zero points as users see them, and storing them so that they stay as they are."""

from datetime import date

import numpy as np

from kobesim_sched.ledger import instruments
from kobesim_sched.ledger.instruments import STATES
from kobesim_sched.ledger.journal import EntryKind, last_id, load_entries
from kobesim_sched.names import instrument_key
from kobesim_sched.records import LAST_NIGHT
from kobesim_sched.results import Result
from kobesim_sched.signals.zero_points import numbered
from kobesim_sched.workflow.folder import SurveyFolder
from kobesim_sched.workflow.snapshot import Snapshot

_MOST_NAMED = 5  # bad nights; an archive may have dozens
_TRIES = 3


class ZeroPoint(Result):
    """How far one instrument's velocities were off on one night.

    Attributes:
        night: The local date of the evening, such as "2026-12-20".
        instrument: The instrument.
        offset: In m/s. It is positive if the velocities read too high.
        offset_err: Its error in m/s.
        stars: How many stars were observed that night.
        state: "applied" for our estimate, and "given" for one from the programme's own table.
            "not applied" means that the instrument is too steady to need it, or that survey.toml
            forbids it. A "bad" night is far off and is corrected. On a "discordant" one the stars
            disagree, and it is set aside.
    """

    night: str
    instrument: str
    offset: float
    offset_err: float
    stars: int
    state: str


def list_zero_points(snapshot: Snapshot, *, everything: bool = False) -> list[ZeroPoint]:
    """In time order. Velocities that came corrected have none, nor have those of an instrument
    with too few stars to compare."""
    found = snapshot.zero_points(everything=everything)
    grouped, offsets = found.grouped, found.offsets
    given = np.isfinite(grouped.given)
    offset = np.where(given, grouped.given, offsets.night)
    error = np.where(given, grouped.given_err, offsets.night_err)
    listed = np.flatnonzero(given | (error > 0))
    night = numbered(grouped.means.night[listed], grouped.means.instrument[listed])
    _, first, stars = np.unique(night, return_index=True, return_counts=True)
    return [
        ZeroPoint(
            night=str(grouped.nights[entry]),
            instrument=grouped.instruments[grouped.means.instrument[entry]],
            offset=float(offset[entry]),
            offset_err=float(error[entry]),
            stars=count,
            state="given" if given[entry] else STATES[found.states[entry]],
        )
        for entry, count in zip(listed[first].tolist(), stars.tolist(), strict=True)
    ]


def bad_nights(snapshot: Snapshot, *, everything: bool = False) -> list[ZeroPoint]:
    """The nights that were far off, whether corrected or set aside; the latest first."""
    listed = list_zero_points(snapshot, everything=everything)
    return [each for each in reversed(listed) if each.state in ("bad", "discordant")]


def bad_night_text(night: ZeroPoint) -> str:
    """What was wrong with one of `bad_nights`, and what was done about it."""
    about = f"On the night of {night.night}, the {night.stars} stars of {night.instrument}"
    if night.state == "discordant":
        return f"{about} were each off by another amount, so their velocities are set aside."
    return (
        f"{about} were all off by {night.offset:+.1f} +/- {night.offset_err:.1f} m/s, which is "
        "taken off their velocities."
    )


def keep_zero_points(
    folder: SurveyFolder, *, refit: bool = False, night: date | None = None
) -> list[str]:
    """Bring the stored zero points up to date, and say which nights have newly proved bad.

    Call it after any change to the velocities. `night` dates its news, and with `refit` every night
    is estimated again. The fit takes seconds, so the ledger is not held meanwhile. If another
    command keeps changing it, nothing is stored, and its next reader makes the missing estimates.
    """
    for _ in range(_TRIES):
        stored = Snapshot(folder, LAST_NIGHT)
        snapshot = stored.but(estimates=[]) if refit else stored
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
        with folder.changing(night=night) as journal:
            db, write = journal.db, journal.write
            if last_id(db) != stored.last_entry:
                continue
            instruments.replace_estimates(db, outdated, fresh)
            # A night near the limit may be bad one day, ordinary the next, and then bad again.
            events = load_entries(db, kinds=[EntryKind.BAD_NIGHT])
            told = {(each.subject, each.field, each.new) for each in events}
            bad = [each for each in bad if (each.instrument, each.night, each.state) not in told]
            news = [bad_night_text(each) for each in bad[:_MOST_NAMED]]
            for each, text in zip(bad, news, strict=False):
                write(EntryKind.BAD_NIGHT, each.instrument, text, field=each.night, new=each.state)
            if more := len(bad) - len(news):
                news.append(f"`rv zero-points` lists the earlier bad nights, {more} in all.")
                write(EntryKind.BAD_NIGHT, "", news[-1])
            return news
    return []
