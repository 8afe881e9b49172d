"""Tables that say where their columns lie: the CDS's, IPAC's, and those under a rule of dashes."""

import csv
import re
from collections.abc import Mapping
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.tables.cells import looks_numeric
from kobesim_sched.readers.tables.decoding import decode, read_bytes
from kobesim_sched.readers.tables.explanations import cds_unit, declared_columns
from kobesim_sched.readers.tables.grid import is_units_row, keywords_in
from kobesim_sched.readers.tables.layouts.astropy_tables import unit_text
from kobesim_sched.readers.tables.layouts.delimited import split_at_blanks
from kobesim_sched.readers.tables.table import (
    Column,
    Table,
    Vocabulary,
    check_size,
    parsing,
    refusal,
)

_DESCRIPTION = re.compile(
    r"^Byte-by-byte Description(?: of file)?:?(.*)", re.MULTILINE | re.IGNORECASE
)
_LONG_RULE = re.compile(r"(?:-{20,}|={20,})\s*")
_COLUMN = re.compile(r"\s*\d+(?:\s*-\s*\d+)?\s+\d*[AIFE]\d+(?:\.\d+)?\s", re.IGNORECASE)
_NOTE = re.compile(r"^\s*Note (?:\((\w+)\)|on (\S+?)):", re.MULTILINE | re.IGNORECASE)

_TYPES = r"(?:\|[ -]*(?:d|do|double|r|real|f|float|i|int|integer|l|long|c|char|date)[ -]*)+\|"
_HEADER = re.compile(rf"^\|.*\|[ \t]*\n{_TYPES}[ \t]*$", re.MULTILINE | re.IGNORECASE)

_RULE = re.compile(r'"?#?[ |+]*[-=][-=|+,;"#\s]*')
_NOT_DATA = re.compile(r'\s*(?:(?:"?#|```).*|[-=|+,;"#\s]*)')
_HOLDS_NUMBER = re.compile(r"(?<![^\s|,;])[+-]?\d+[.:-]\d")
_SEPARATOR = re.compile(r"[|+,;\t]")
_LONGEST_OPENING = 500_000
_TALLEST_HEADING = 30

Span = tuple[int, int]


def cds_table(path: Path, text: str, vocabulary: Vocabulary) -> Table | None:
    """A byte-by-byte description stands above a journal's rows, or in the CDS's ReadMe."""
    if not _DESCRIPTION.search(text[:200_000]):
        return _described_by_readme(path, text)
    lines = text.split("\n")
    start = next(at for at, each in enumerate(lines) if _DESCRIPTION.match(each))
    rules = [at for at in range(start, len(lines)) if _LONG_RULE.fullmatch(lines[at])]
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
    if len(_DESCRIPTION.findall(text)) > 1:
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
    sections = list(_DESCRIPTION.finditer(description))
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
        rules = [at for at, each in enumerate(description) if _LONG_RULE.fullmatch(each)]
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
    body = {
        line: each for line, each in rows.items() if each.strip() and not _LONG_RULE.fullmatch(each)
    }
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
    end = next((at for at, each in enumerate(lines) if _LONG_RULE.fullmatch(each)), len(lines))
    _, *parts = _NOTE.split("\n".join(lines[:end]))
    return {
        number or label: " ".join(text.split())
        for number, label, text in zip(parts[::3], parts[1::3], parts[2::3], strict=True)
    }


def ipac_table(path: Path, text: str, vocabulary: Vocabulary) -> Table | None:
    """Names and types between bars, then perhaps units and marks for no value."""
    if not _HEADER.search(text[:200_000]):
        return None
    from astropy.io.ascii import Ipac

    table = Table(path, "IPAC table", [], [], [])
    header = []
    body = {}
    for line, content in enumerate(text.split("\n"), start=1):
        if content.startswith("|"):
            header.append(content)
        elif content.startswith(("\\", "#")) or not header:
            table.remarks.append(content.lstrip("\\# ").rstrip())
        elif content.strip():
            body[line] = content
    table.keywords = keywords_in(table.remarks)
    reader = Ipac()
    with parsing(path, "IPAC"):
        reader.header.get_cols(header[:4])
    nulls = {name: (f"?={mark}",) for mark, _, *names in reader.data.fill_values for name in names}
    columns = reader.header.cols
    for column in columns:
        unit = getattr(column, "unit", None) or ""  # set only where the table has a row of units
        table.columns.append(Column(column.name, unit, notes=nulls.get(column.name, ())))
    cut_rows(table, body, [(column.start, column.end) for column in columns])
    return table


def ruled_table(path: Path, text: str, vocabulary: Vocabulary) -> Table | None:
    """VizieR's aligned text: headings between two rules, whose dashes show each column's width.
    Headings are wrapped to fit, even to one letter a line, and bars may part the columns."""
    opening = text[:_LONGEST_OPENING].split("\n", 3_000)[:3_000]
    found = _headings_and_rule(opening)
    if found is None:
        return None
    first, rule_at = found
    rule = opening[rule_at].rstrip()
    spans, separator = _spans(rule), _separator(rule)
    table = Table(path, "text in ruled columns", [], [], [])
    table.remarks = [line.lstrip("# ").rstrip() for line in opening[:first] if line.strip()]
    table.columns = _columns(opening[first:rule_at], rule, declared_columns(table.remarks))
    body: dict[int, str] = {}
    for line, content in enumerate(text.split("\n")[rule_at + 1 :], start=rule_at + 2):
        if content.lower().startswith(("#resource", "#table", "#---details")):
            raise table.refusal("a second table starts here; put it in a file of its own.", line)
        if _NOT_DATA.fullmatch(content):
            table.remarks.append(content.strip("#-=+| \t"))
        else:
            body[line] = content
    table.keywords = keywords_in(table.remarks)
    check_size(path, len(body), len(spans))
    parted = [_parted(content, separator, len(spans)) for content in body.values()]
    if all(parted):
        table.rows, table.lines = parted, list(body)
    else:
        cut_rows(table, body, spans)
    return table if body else None


def _spans(rule: str) -> list[Span]:
    return [match.span() for match in re.finditer(r"#?[-=]+", rule)]


def _separator(rule: str) -> str | None:
    found = _SEPARATOR.search(rule.rstrip())
    return found and found[0].replace("+", "|")


def _parted(line: str, separator: str | None, width: int) -> list[str]:
    """The line's cells, if the separator parts it into as many as there are columns."""
    if separator is None or len(line) > csv.field_size_limit():
        return []
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator))]
    if len(cells) == width + 2 and not cells[0] and not cells[-1]:  # a box around the table
        cells = cells[1:-1]
    return cells[:width] if len(cells) >= width and not any(cells[width:]) else []


def _headings_and_rule(lines: list[str]) -> tuple[int, int] | None:
    """Where the headings start, and the rule of several columns that ends them."""
    for at, rule in enumerate(lines):
        if not _RULE.fullmatch(rule) or (width := len(_spans(rule))) < 2:
            continue
        separator, first = _separator(rule), at
        while first > max(at - _TALLEST_HEADING, 0) and not _RULE.fullmatch(lines[first - 1]):
            if (
                separator
                and lines[first - 1].strip()
                and not _parted(lines[first - 1], separator, width)
            ):
                break
            first -= 1
        headings = list(filter(str.strip, lines[first:at]))
        above = lines[first - 1] if first else ""
        is_enclosed = _RULE.fullmatch(above) and (separator or len(_spans(above)) == width)
        is_commented = separator and len(headings) > 1 and all("#" in x for x in (rule, *headings))
        if headings and (is_enclosed or is_commented):
            return None if all(map(_HOLDS_NUMBER.search, headings)) else (first, at)
    return None


def _columns(lines: list[str], rule: str, declared: list[Column]) -> list[Column]:
    """Each heading, put together again from its pieces, or as the lines above declare it."""
    rows = [_pieces(re.sub("(?<![^|])#", " ", line), rule) for line in lines if line.strip()]
    units = [""] * len(rows[0])
    if len(rows) > 1 and is_units_row(rows[-1]) and not re.search(r"[()]", "".join(rows[-1])):
        units = rows.pop()
    columns = []
    for *pieces, unit in zip(*rows, units, strict=True):
        heading = re.sub(r"(?<=\S)\((?=[^()]*\)$)", " (", "".join(pieces))
        if logarithm := re.fullmatch(r"(.+) \((\[.*\])\)", heading):
            heading, unit = logarithm.groups()
        columns.append(Column(heading, cds_unit(unit)))
    if len(declared) != len(columns):
        return columns
    return [_as_declared(column, each.name) for column, each in zip(columns, declared, strict=True)]


def _as_declared(column: Column, name: str) -> Column:
    with_unit = re.fullmatch(rf"{re.escape(name)} \((.*)\)", column.name)
    return replace(column, name=name, unit=with_unit[1] if with_unit else column.unit)


def _pieces(line: str, rule: str) -> list[str]:
    spans = _spans(rule)
    if parted := _parted(line, _separator(rule), len(spans)):
        return parted
    # A rule that was typed by hand may not be as wide as its headings.
    overhangs = any(line[start:end].strip() for start, end in gaps_between(spans))
    if overhangs and len(words := split_at_blanks(line)) == len(spans):
        return words
    return [line[start:end].strip() for start, end in spans]


def gaps_between(spans: list[Span]) -> list[tuple[int, int | None]]:
    """The stretches of a line that belong to no column."""
    gaps: list[tuple[int, int | None]] = []
    reached = 0
    for start, end in sorted(spans):
        if start > reached:
            gaps.append((reached, start))
        reached = max(reached, end)
    return [*gaps, (reached, None)]


def cut_rows(table: Table, body: Mapping[int, str], spans: list[Span]) -> None:
    """Add the rows, refusing one that has slipped and would lose a sign or a digit.

    astropy's own readers would cut such a row without a word, and do not keep its line.
    """
    check_size(table.path, len(body), len(spans))
    gaps = gaps_between(spans)
    for line, content in body.items():
        row = [content[start:end].strip() for start, end in spans]
        if "\t" in content.rstrip() or any(content[start:end].strip(" |\t") for start, end in gaps):
            row = _split_freely(content, len(spans))
        elif not all(row) and _runs_together(row):
            row = _split_freely(content, len(spans)) or row
        if not row:
            raise table.refusal("the row is out of line with the columns; line it up.", line)
        table.rows.append(row)
        table.lines.append(line)


def _runs_together(row: list[str]) -> bool:
    """Whether a cell holds two numbers, as when an editor has closed up the blanks."""
    return any(
        "." in cell.partition(" ")[0] and all(map(looks_numeric, cell.split()))
        for cell in row
        if " " in cell
    )


def _split_freely(content: str, width: int) -> list[str]:
    readings = (content.split("|"), content.split("\t"), content.split(), split_at_blanks(content))
    return next(([cell.strip() for cell in row] for row in readings if len(row) == width), [])
