"""VizieR's aligned text: headings between two rules, whose dashes show each column's width.

------------ ------- -
                     I
             RV      n      Headings are wrapped to fit, even one letter a line.
BJD (d)      (km/s)  s      The columns may be parted by bars instead of blanks.
------------ ------- -
2450319.4928 -28.542 1
"""

import re
from itertools import pairwise
from pathlib import Path

from kobesim_sched.readers.tables.cells import looks_numeric
from kobesim_sched.readers.tables.explanations import cds_unit, declared_columns
from kobesim_sched.readers.tables.grid import is_units_row, keywords_in
from kobesim_sched.readers.tables.layouts.fixed_width import Span, cut_rows
from kobesim_sched.readers.tables.table import Column, Table, Vocabulary

_RULE = re.compile(r"#?[ |+]*[-=]{1}[-=|+ \t]*")
_DASHES = re.compile(r"#?[-=]+")
_LINES_SEARCHED = 3_000
_TALLEST_HEADING = 30


def ruled_table(path: Path, text: str, vocabulary: Vocabulary) -> Table | None:
    opening = text.split("\n", _LINES_SEARCHED)[:_LINES_SEARCHED]
    found = _rules_around_headings(opening)
    if found is None:
        return None
    top, bottom = found
    spans = _spans(opening[bottom])
    table = Table(path, "text in ruled columns", [], [], [])
    table.remarks = [line.lstrip("# ").rstrip() for line in opening[:top] if line.strip()]
    declared = declared_columns(table.remarks)
    if len(declared) == len(spans):
        table.columns = [Column(column.name) for column in declared]
    else:
        table.columns = _headings(list(filter(str.strip, opening[top + 1 : bottom])), spans)
    body: dict[int, str] = {}
    for line, content in enumerate(text.split("\n")[bottom + 1 :], start=bottom + 2):
        if content.lower().startswith(("#resource", "#table", "#---details")):
            raise table.refusal("a second table starts here; put it in a file of its own.", line)
        if content.lstrip()[:1] in ("", "#", "-", "=", "+", "|") and _is_not_data(content):
            table.remarks.append(content.strip("#-=+| \t"))
        else:
            body[line] = content
    table.keywords = keywords_in(table.remarks)
    cut_rows(table, body, spans)
    return table


def _is_not_data(line: str) -> bool:
    return not line.strip() or line.lstrip().startswith("#") or _RULE.fullmatch(line) is not None


def _spans(rule: str) -> list[Span]:
    spans = [match.span() for match in _DASHES.finditer(rule)]
    # With bars, a column reaches from one to the next, whatever blanks pad its dashes.
    between = [m.span() for m in re.finditer(r"[^|+]*[-=][^|+]*", rule)]
    return between if len(between) == len(spans) else spans


def _rules_around_headings(lines: list[str]) -> tuple[int, int] | None:
    """The first rule of several columns that has only headings between it and the rule before."""
    rules = [at for at, line in enumerate(lines) if _RULE.fullmatch(line)]
    for top, bottom in pairwise(rules):
        between = list(filter(str.strip, lines[top + 1 : bottom]))
        width = len(_spans(lines[bottom]))
        if width < 2 or not 0 < len(between) <= _TALLEST_HEADING:
            continue
        barred = all(line.count("|") >= width - 1 for line in between)
        if not barred and len(_spans(lines[top])) != width:
            continue
        words = [word for line in between for word in re.split(r"[\s|]+", line)]
        if any("." in word and looks_numeric(word) and len(word) > 9 for word in words):
            return None
        numeric_rows = all(re.search(r"(?<![^\s|])[+-]?\d+[.:-]\d", line) for line in between)
        return None if numeric_rows else (top, bottom)
    return None


def _headings(lines: list[str], spans: list[Span]) -> list[Column]:
    """Each heading, put together again from its pieces."""
    rows = [_pieces(line.replace("#", " ", line.startswith("#")), spans) for line in lines]
    units = [""] * len(spans)
    if len(rows) > 1 and is_units_row(rows[-1]) and not re.search(r"[()]", "".join(rows[-1])):
        units = rows.pop()
    columns = []
    for *pieces, unit in zip(*rows, units, strict=True):
        heading = re.sub(r"(?<=\S)\((?=[^()]*\)$)", " (", "".join(pieces))
        if logarithm := re.fullmatch(r"(.+) \((\[.*\])\)", heading):
            heading, unit = logarithm.groups()
        columns.append(Column(heading, cds_unit(unit)))
    return columns


def _pieces(line: str, spans: list[Span]) -> list[str]:
    for pieces in (line.split("|"), line.strip().strip("|").split("|")):
        if len(pieces) == len(spans):
            return [piece.strip() for piece in pieces]
    return [line[start:end].strip() for start, end in spans]
