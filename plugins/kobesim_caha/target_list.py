"""The ASCII target list of Calar Alto's service-mode templates, in the order of observation."""

import textwrap
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from kobesim_sched import KobesimError
from kobesim_sched.queue import Entry, Queue, Visit

DEFAULT_COLUMNS = ("Object Name", "RA", "DEC", "Eqnx.", "m(V)", "Time", "Rep's", "Remarks")
_NOTE_WIDTH = 98
# The template pads these headings.
_HEADINGS = {
    "RA": " RA ",
    "DEC": " DEC ",
    "Eqnx.": "Eqnx. ",
    "Time": " Time ",
    "Remarks": " Remarks",
}


def right_ascension(degrees: float) -> str:
    # Rounded once, in tenths of a second, so that 59.96 s carries into the minutes.
    minutes, tenths = divmod(round(degrees * 2400) % 864_000, 600)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{tenths / 10:04.1f}"


def declination(degrees: float) -> str:
    total = round(abs(degrees) * 36_000)
    minutes, tenths = divmod(total, 600)
    sign = "-" if degrees < 0 and total else "+"
    return f"{sign}{minutes // 60:02d}:{minutes % 60:02d}:{tenths / 10:04.1f}"


def plain(text: str) -> str:
    """One ASCII field, which can be neither a separator, a comment nor a formula."""
    spelt = "".join(map(_ascii, unicodedata.normalize("NFKD", " ".join(text.split()))))
    spelt = spelt.replace("|", "/")
    return f"_{spelt}" if spelt.startswith(tuple("=+-@#")) else spelt


def _ascii(character: str) -> str:
    if character.isascii():
        return character
    name = unicodedata.name(character, "")
    if name.startswith(("GREEK", "LATIN")) and " LETTER " in name:
        letter = name.split(" LETTER ")[1].split(" WITH ")[0].split()[-1]
        return letter.capitalize() if character.isupper() else letter.lower()
    if "QUOTATION" in name or "PRIME" in name:
        return "'"
    if unicodedata.category(character) == "Pd" or name == "MINUS SIGN":
        return "-"
    return "" if unicodedata.combining(character) else "?"


def _clock(moment: datetime) -> str:
    return f"{moment:%H:%M}"


def _window(entry: Entry) -> str:
    # Rounded inwards, so that the whole of it is usable.
    start = entry.window_start + timedelta(seconds=59)
    return f"window {_clock(start)}-{_clock(entry.window_end)}"


def _magnitude(entry: Entry) -> str:
    return "" if entry.vmag is None else f"{entry.vmag:.1f}"


_CELLS: dict[str, Callable[[Visit], str]] = {
    "Object Name": lambda visit: plain(visit.target),
    "RA": lambda visit: right_ascension(visit.ra),
    "DEC": lambda visit: declination(visit.dec),
    "Eqnx.": lambda visit: "2000",
    "m(V)": _magnitude,
    "Fi": lambda visit: "",
    "Time": lambda visit: f"s{visit.exposure_s}",
    "Rep's": lambda visit: "1",
    "UT": lambda visit: _clock(visit.start),
    "Airmass": lambda visit: f"{visit.airmass:.2f}",
    "Priority": lambda visit: f"{visit.priority:.3g}",
    "Remarks": lambda visit: (
        f"UT {_clock(visit.start)}; {_window(visit)}; priority {visit.priority:.3g}"
    ),
}


def render(queue: Queue, options: Mapping[str, Any]) -> str:
    columns = options.get("columns", DEFAULT_COLUMNS)
    unknown = [key for key in options if key != "columns"]
    unknown += [column for column in columns if column not in _CELLS]
    if unknown or not columns:
        raise KobesimError(
            f"survey.toml, [plugins.formats.caha]: {unknown or 'an empty list'} is not understood; "
            f"give `columns` as a list from {', '.join(_CELLS)}."
        )
    lines = ["|".join(_HEADINGS.get(column, column) for column in columns)]
    remarks: list[str] = []
    for visit in queue.queue:
        cells = {column: _CELLS[column](visit) for column in columns}
        if remark := _long_remark(visit):
            remarks.append(f"({len(remarks) + 1}) {plain(visit.target)}: {remark}")
            if "Remarks" in cells:
                cells["Remarks"] += f"; ({len(remarks)})"
        lines.append("|".join(cells.values()))
    notes = [
        f"{plain(queue.survey)}, night of {queue.night}, revision {queue.revision or 'not issued'}",
        "Times are UT. Coordinates are equinox 2000.",
        *_proper_motion_notes([*queue.queue, *queue.backups]),
        *remarks,
    ]
    if queue.backups:
        notes.append("Backups, best first:")
    for backup in queue.backups:
        magnitude = f" V={_magnitude(backup)}" if backup.vmag is not None else ""
        notes.append(
            f"  {plain(backup.target)}  {right_ascension(backup.ra)} {declination(backup.dec)}"
            f"{magnitude} s{backup.exposure_s}; {_window(backup)}"
            + ("; bright, for a poor sky" if backup.poor_sky else "")
        )
    return "\n".join([*lines, *(f"# {note}" for note in notes)]) + "\n"


def _proper_motion_notes(entries: Sequence[Entry]) -> list[str]:
    if any(entry.proper_motion is None for entry in entries):
        return ["A star was moved to this night only if the target list gave its proper motion."]
    unmoved = [plain(entry.target) for entry in entries if not entry.proper_motion]
    if not unmoved:
        return ["Proper motion is applied up to this night."] if entries else []
    if len(unmoved) == len(entries):
        return ["No proper motion is applied: the target list gives none for these stars."]
    note = (
        "Proper motion is applied up to this night, except for these stars, for which the target "
        f"list gives none: {', '.join(unmoved)}."
    )
    return textwrap.wrap(note, _NOTE_WIDTH, break_long_words=False, break_on_hyphens=False)


def _long_remark(visit: Visit) -> str | None:
    if visit.state == "standard":
        return "standard star, to be taken every night"
    if not visit.target.isascii() or plain(visit.target) != visit.target:
        return "the name is respelt for this list; go by the coordinates"
    return None
