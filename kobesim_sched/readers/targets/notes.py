"""A target list's notes for the observer, told apart from a catalogue's own comments."""

import re
import unicodedata

from kobesim_sched.readers.tables.cells import all_match, is_empty, sample
from kobesim_sched.readers.tables.headings import key_of
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.targets.archives import Archive

_WORD = r"(?:notes?|remarks?|comments?|notas?|comentarios?|observaciones)"
_FOR_OBSERVER = re.compile(
    rf"(?:obs|observers?|observing|telescope){_WORD}"
    rf"|{_WORD}(?:for|to|para|al?|del)?(?:the|el)?observ(?:er|ador)(?:e?s)?"
)
_ANY_NOTE = re.compile(rf"(?:target|star)?{_WORD}")
# A catalogue refers to its footnotes with marks such as "*", "a" or "1,3".
_FOOTNOTE_MARKS = re.compile(r"[\W_]*(?:(?:[^\W\d]|\d{1,3})(?:[\W_]+|$))*")
_FROM_A_CATALOGUE = re.compile(
    r"vizier|machine-readable table|exoplanet archive|exofop", re.IGNORECASE
)
# Those of a list of candidates, of VizieR, and of a night's list at Calar Alto.
_TELLTALE_KEYS = re.compile(r"c?toi|fulltoi|.*disposition|recno|reps")


def note_column(table: Table, archive: Archive) -> dict[str, int]:
    """The column of notes for the observer, if there is one."""
    keys = [key_of(column.name) for column in table.columns]
    filled = [at for at, key in enumerate(keys) if sample(table, at)]
    if meant := [at for at in filled if _FOR_OBSERVER.fullmatch(keys[at])]:
        return {"note": meant[0]}
    notes = [at for at in filled if _ANY_NOTE.fullmatch(keys[at])]
    # No archive has a column headed "note" in lower case, which is how a user adds one.
    notes.sort(key=lambda at: table.columns[at].name != "note")
    for at in notes:
        if not _is_the_catalogues(table, keys, at, archive):
            return {"note": at}
    if notes:
        table.understood.append(
            f"{table.label(notes[0])} seems not to be meant for the observer; if it is, head that "
            "column 'observer note'."
        )
    return {}


def _is_the_catalogues(table: Table, keys: list[str], at: int, archive: Archive) -> bool:
    column = table.columns[at]
    if column.ucd:
        return True
    if column.name == "note" and not column.explanations:
        return False
    return (
        bool(archive.name)
        or all_match(table, at, _FOOTNOTE_MARKS)
        or any(map(_TELLTALE_KEYS.fullmatch, keys))
        or any(map(_FROM_A_CATALOGUE.search, (table.kind, *table.remarks[:500])))
    )


def note_in(cell: str) -> str | None:
    """The cell's text on one line, or None if it has none."""
    shown = "".join(" " if unicodedata.category(char) == "Cc" else char for char in cell)
    text = " ".join(shown.split())
    return None if is_empty(text) else text
