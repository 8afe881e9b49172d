"""The ASCII target list of Calar Alto's service-mode templates, in the order of observation."""

import textwrap
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from kobesim_sched import KobesimError
from kobesim_sched.queue import Entry, Queue, Visit, declination, right_ascension

DEFAULT_COLUMNS = ("Object Name", "RA", "DEC", "Eqnx.", "m(V)", "Time", "Rep's", "Remarks")
_NOTE_WIDTH = 98
_LONGEST_IN_A_ROW = 60  # a longer note is numbered, and spelt out under the rows
_GRADES = "Grade A matters most. If time is short, drop grade C first, from its lowest priority up."
# The template pads these headings.
_HEADINGS = {
    "RA": " RA ",
    "DEC": " DEC ",
    "Eqnx.": "Eqnx. ",
    "Time": " Time ",
    "Remarks": " Remarks",
}


def plain(text: str) -> str:
    """One ASCII field, which can be neither a separator, a comment nor a formula."""
    spelt = "".join(map(_ascii, unicodedata.normalize("NFKD", " ".join(text.split()))))
    spelt = spelt.replace("|", "/")
    return f"_{spelt}" if spelt.startswith(tuple("=+-@#")) else spelt


def _ascii(character: str) -> str:
    if character.isascii():
        return character if character.isprintable() else "?"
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


def _grade(entry: Entry) -> str:
    return f"; grade {entry.grade}" if entry.grade else ""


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
    "Grade": lambda visit: visit.grade or "",
    "Remarks": lambda visit: (
        f"UT {_clock(visit.start)}; {_window(visit)}; priority {visit.priority:.3g}{_grade(visit)}"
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
        long = _standing_remarks(visit)
        if visit.note and "Remarks" in cells and len(visit.note) <= _LONGEST_IN_A_ROW:
            cells["Remarks"] += "; " + plain(visit.note)
        elif visit.note:
            long.insert(0, plain(visit.note))
        if remark := "; ".join(long):
            remarks.append(f"({len(remarks) + 1}) {plain(visit.target)}: {remark}")
            if "Remarks" in cells:
                cells["Remarks"] += f"; ({len(remarks)})"
        lines.append("|".join(cells.values()))
    gaps = ", ".join(f"{_clock(start)}-{_clock(end)}" for start, end in queue.gaps)
    notes = [
        f"{plain(queue.survey)}, night of {queue.night}, revision {queue.revision or 'not issued'}",
        "Times are UT. Coordinates are equinox 2000.",
        *_proper_motion_notes([*queue.queue, *queue.backups, *queue.first_if_lost]),
        *queue.describe_time(),
        *_wrapped(f"There is no visit in {gaps}." if gaps and not queue.free else ""),
        *filter(None, [queue.conditions.describe()]),
        *[_GRADES] * any(visit.grade for visit in queue.queue),
        *remarks,
    ]
    # A queue from before there were grades chose these among its backups alone.
    if bright := [each for each in (*queue.queue, *queue.backups) if each.poor_sky and each.grade]:
        notes.append("For a poor sky, the brightest of all tonight's stars:")
        notes += map(_spare_line, sorted(bright, key=lambda each: each.vmag or 0))
    if queue.backups:
        notes.append("Backups, best first:")
        notes += (_spare_line(b) + "; bright, for a poor sky" * b.poor_sky for b in queue.backups)
    notes += _wrapped(plain(queue.describe_if_lost()))
    notes += map(_spare_line, queue.first_if_lost)
    return "\n".join([*lines, *(f"# {note}" for note in notes)]) + "\n"


def _spare_line(entry: Entry) -> str:
    magnitude = f" V={_magnitude(entry)}" if entry.vmag is not None else ""
    return (
        f"  {plain(entry.target)}  {right_ascension(entry.ra)} {declination(entry.dec)}{magnitude} "
        f"s{entry.exposure_s}; {_window(entry)}{_grade(entry)}"
        + (f"; {plain(entry.note)}" if entry.note else "")
    )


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
        f"list gives none: {', '.join(dict.fromkeys(unmoved))}."
    )
    return _wrapped(note)


def _wrapped(note: str) -> list[str]:
    return textwrap.wrap(note, _NOTE_WIDTH, break_long_words=False, break_on_hyphens=False)


def _standing_remarks(visit: Visit) -> list[str]:
    remarks = ["standard star, to be taken every night"] * (visit.state == "standard")
    if plain(visit.target) != visit.target:
        remarks.append("the name is respelt for this list; go by the coordinates")
    return remarks
