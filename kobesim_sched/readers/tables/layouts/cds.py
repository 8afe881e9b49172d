"""Tables with a byte-by-byte description: above the rows, or in a ReadMe beside them.

The journals' machine-readable tables are of the first kind, and the CDS's own of the second.
"""

import re
from fnmatch import fnmatch
from pathlib import Path

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.tables.decoding import decode, read_bytes
from kobesim_sched.readers.tables.layouts.astropy_tables import unit_text
from kobesim_sched.readers.tables.layouts.fixed_width import cut_rows
from kobesim_sched.readers.tables.table import Column, Table, Vocabulary, parsing, refusal

_OPENING = re.compile(r"^Byte-by-byte Description(?: of file)?:?(.*)", re.MULTILINE | re.IGNORECASE)
_RULE = re.compile(r"(?:-{20,}|={20,})\s*")
_COLUMN = re.compile(r"\s*\d+(?:\s*-\s*\d+)?\s+\d*[AIFE]\d+(?:\.\d+)?\s", re.IGNORECASE)
_NOTE = re.compile(r"^\s*Note (?:\((\w+)\)|on (\S+?)):", re.MULTILINE | re.IGNORECASE)


def cds_table(path: Path, text: str, vocabulary: Vocabulary) -> Table | None:
    if not _OPENING.search(text[:200_000]):
        return _described_by_readme(path, text)
    lines = text.split("\n")
    start = next(at for at, each in enumerate(lines) if _OPENING.match(each))
    rules = [at for at in range(start, len(lines)) if _RULE.fullmatch(lines[at])]
    if len(rules) < 3:
        raise refusal(path, "the description of the columns is cut short; get a fresh copy.")
    has_notes = (
        len(rules) > 3 and "".join(lines[rules[2] + 1 : rules[3]]).lstrip()[:4].lower() == "note"
    )
    first = rules[3 if has_notes else 2] + 1
    if re.search(r"^\(End\)", text, re.MULTILINE) and not lines[rules[-1] + 2 :][1:]:
        raise refusal(
            path, "this ReadMe only describes the tables; import a data file that lies beside it."
        )
    if len(_OPENING.findall(text)) > 1:
        raise refusal(path, "it describes several tables; keep one description with its rows.")
    table = _table(path, lines[start:first], dict(enumerate(lines[first:], start=first + 1)))
    table.remarks += lines[:start]
    return table


def _described_by_readme(path: Path, text: str) -> Table | None:
    readme = next(filter(Path.is_file, (path.parent / "ReadMe", path.parent / "ReadMe.txt")), None)
    # A file with comments or a rule of its own was made by VizieR, and explains itself.
    if readme is None or re.search(r"^#|^-{4,}[-|\s]*$", text[:20_000], re.MULTILINE):
        return None
    try:
        description = decode(readme, read_bytes(readme), None)[0]
    except KobesimError:  # then it is not the CDS's
        return None
    sections = list(_OPENING.finditer(description))
    name = path.name.removesuffix(".gz")
    for section, following in zip(sections, [*sections[1:], None], strict=False):
        if any(fnmatch(name, pattern) for pattern in re.split(r"[, ]+", section[1].strip())):
            own = description[section.start() : following.start() if following else None]
            table = _table(path, own.split("\n"), dict(enumerate(text.split("\n"), start=1)))
            table.kind += f", as {readme.name} describes it"
            return table
    return None


def _table(path: Path, description: list[str], rows: dict[int, str]) -> Table:
    from astropy.io.ascii import Cds

    header = Cds().header
    with parsing(path, "CDS"):
        rules = [at for at, each in enumerate(description) if _RULE.fullmatch(each)]
        entries = _unwrapped(description[rules[1] + 1 : rules[2]])
        header.get_cols([description[0], "", "", "", *entries])
    notes = _footnotes(description[rules[2] + 1 :])
    table = Table(path, "CDS machine-readable table", [], [], [])
    for column in header.cols:
        marks = [column.name, *re.findall(r"\((\w+)\)", column.description)]
        own = [notes[mark] for mark in marks if mark in notes]
        if null := getattr(column, "null", ""):
            own.append(f"?={null}")
        table.columns.append(
            Column(column.name, unit_text(column.unit), column.description, notes=tuple(own))
        )
    body = {line: each for line, each in rows.items() if each.strip() and not _RULE.fullmatch(each)}
    cut_rows(table, body, [(column.start, column.end) for column in header.cols])
    return table


def _unwrapped(lines: list[str]) -> list[str]:
    """One line a column. astropy takes a continuation that opens with a number for a column."""
    entries: list[str] = []
    for line in filter(str.strip, lines):
        if _COLUMN.match(line):
            entries.append(line)
        else:
            entries[-1] += " " + line.strip()
    return entries


def _footnotes(lines: list[str]) -> dict[str, str]:
    """The notes under a description, by their number or by the label that they are on."""
    end = next((at for at, each in enumerate(lines) if _RULE.fullmatch(each)), len(lines))
    _, *parts = _NOTE.split("\n".join(lines[:end]))
    return {
        number or label: " ".join(text.split())
        for number, label, text in zip(parts[::3], parts[1::3], parts[2::3], strict=True)
    }
