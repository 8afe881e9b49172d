"""Fixed-width formats: IPAC tables, and the journals' machine-readable tables."""

import re
from itertools import pairwise
from pathlib import Path

from kobesim_sched.readers.tables.grid import keywords_in
from kobesim_sched.readers.tables.table import Column, Table, check_size, refusal

_CDS_COLUMN = re.compile(r"\s*(\d+)(?:\s*-\s*(\d+))?\s+[AIFE]\d+(?:\.\d+)?\s+(\S+)\s+(\S+)\s*(.*)")
_CDS_RULE = re.compile(r"[-=]{20,}\s*")


def is_ipac(text: str) -> bool:
    """Two lines between bars, of names and types, after any `\\keyword` lines."""
    types = r"(?:\|[ -]*(?:d|do|double|r|real|f|float|i|int|integer|l|long|c|char|date)[ -]*)+\|"
    return re.search(rf"^\|.*\|[ \t]*\n{types}[ \t]*$", text[:200_000], re.M | re.I) is not None


def ipac_table(path: Path, text: str) -> Table:
    table = Table(path, "IPAC table", [], [], [])
    header = []
    body = {}
    for line, content in enumerate(text.split("\n"), start=1):
        if content.startswith("|"):
            header.append(content.rstrip())
        elif content.startswith(("\\", "#")) or not header:
            table.remarks.append(content.lstrip("\\# ").rstrip())
        elif content.strip():
            body[line] = content
    table.keywords = keywords_in(table.remarks)
    names, _, units, nulls, *_ = [
        [cell.strip() for cell in content.split("|")[1:-1]] + [""] * header[0].count("|")
        for content in [*header, "", ""]
    ]
    bars = [at for at, char in enumerate(header[0]) if char == "|"]
    spans = [(start + 1, end) for start, end in pairwise(bars)]
    table.columns = [Column(names[at].strip("-"), units[at]) for at in range(len(spans))]
    _cut(table, body, spans)
    table.rows = [
        ["" if cell == null else cell for cell, null in zip(row, nulls, strict=False)]
        for row in table.rows
    ]
    return table


def is_cds(text: str) -> bool:
    return re.search(r"^Byte-by-byte Description", text[:200_000], re.M | re.I) is not None


def cds_table(path: Path, text: str) -> Table:
    """A journal's machine-readable table. astropy's reader loses the rows' lines."""
    contents = text.split("\n")
    start = next(at for at, each in enumerate(contents) if each.lower().startswith("byte-by-byte"))
    rules = [at for at, each in enumerate(contents) if at > start and _CDS_RULE.fullmatch(each)]
    if len(rules) < 3:
        raise refusal(path, "the description of the columns is cut short; get a fresh copy.")
    table = Table(path, "CDS machine-readable table", [], [], [], remarks=contents[:start])
    spans = []
    for content in contents[rules[1] + 1 : rules[2]]:
        if match := _CDS_COLUMN.fullmatch(content):
            spans.append((int(match[1]) - 1, int(match[2] or match[1])))
            # In this format a bracketed unit marks a logarithm.
            unit = f"log {match[3]}" if match[3].startswith("[") else match[3]
            table.columns.append(Column(match[4], unit, match[5]))
        elif table.columns:
            last = table.columns[-1]
            table.columns[-1] = Column(
                last.name, last.unit, f"{last.description} {content.strip()}"
            )
    has_notes = len(rules) > 3 and "".join(contents[rules[2] + 1 : rules[3]]).lstrip()[:4] == "Note"
    first = rules[3 if has_notes else 2] + 1
    body = {
        at + 1: each
        for at, each in enumerate(contents)
        if at >= first and each.strip() and not _CDS_RULE.fullmatch(each)
    }
    _cut(table, body, spans)
    return table


def _cut(table: Table, body: dict[int, str], spans: list[tuple[int, int]]) -> None:
    """Cut fixed-width rows, refusing one that has slipped and would lose a sign or a digit."""
    check_size(table.path, len(body), len(spans))
    edges = [0, *(edge for span in spans for edge in span), None]
    gaps = list(zip(edges[::2], edges[1::2], strict=True))
    for line, content in body.items():
        row = [content[start:end].strip() for start, end in spans]
        if any(content[start:end].strip(" |\t") for start, end in gaps):
            row = content.split()
            if len(row) != len(spans):
                raise table.refusal("the row is out of line with the columns; line it up.", line)
        table.rows.append(row)
        table.lines.append(line)
