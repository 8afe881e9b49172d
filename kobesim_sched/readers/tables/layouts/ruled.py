"""VizieR's aligned text: headings between two rules, whose dashes show each column's width.

------------ ------- -
                     I
             RV      n      Headings are wrapped to fit, even one letter a line.
BJD (d)      (km/s)  s      The columns may be parted by bars instead of blanks.
------------ ------- -
2450319.4928 -28.542 1
"""

import csv
import re
from dataclasses import replace
from pathlib import Path

from kobesim_sched.readers.tables.explanations import cds_unit, declared_columns
from kobesim_sched.readers.tables.grid import is_units_row, keywords_in
from kobesim_sched.readers.tables.layouts.fixed_width import Span, cut_rows, gaps_between
from kobesim_sched.readers.tables.layouts.spaced import split_at_blanks
from kobesim_sched.readers.tables.table import Column, Table, Vocabulary, check_size

_RULE = re.compile(r'"?#?[ |+]*[-=][-=|+,;"#\s]*')
_NOT_DATA = re.compile(r'\s*(?:(?:"?#|```).*|[-=|+,;"#\s]*)')
_HOLDS_NUMBER = re.compile(r"(?<![^\s|,;])[+-]?\d+[.:-]\d")
_SEPARATOR = re.compile(r"[|+,;\t]")
_OPENING = 500_000
_TALLEST_HEADING = 30


def ruled_table(path: Path, text: str, vocabulary: Vocabulary) -> Table | None:
    opening = text[:_OPENING].split("\n", 3_000)[:3_000]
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
