"""The lists that SIMBAD's web forms give as text, with bars, tabs or semicolons."""

import csv
import re
from pathlib import Path

from kobesim_sched.readers.tables.grid import even_out
from kobesim_sched.readers.tables.table import Column, Table, Vocabulary

# The heading of the running number is "#", which would pass for a comment.
_HEADER = re.compile(
    r'^ *"?#"? *([|\t;,]).*\bidentifier\b.*\bcoord\d', re.MULTILINE | re.IGNORECASE
)
_NO_POSITION = "no coord."


def simbad_table(path: Path, text: str, vocabulary: Vocabulary) -> Table | None:
    header = _HEADER.search(text[:200_000])
    if header is None:
        return None
    first, separator = text.count("\n", 0, header.start()) + 1, header[1]
    table = Table(path, "SIMBAD list", [], [], [])
    for line, content in enumerate(text[header.start() :].split("\n"), start=first):
        if content.startswith(("====", "::")):
            if "::error" in text:
                table.warnings.append("SIMBAD reports errors in this file; stars may be missing.")
            break
        if separator == ",":  # the heading "coord1 (ICRS,J2000/2000)" holds a comma
            content = re.sub(r"(?<=[A-Za-z\d]),(?=[JB]\d{4}[\d./]*\))", " ", content)
        cells = [cell.strip() for cell in next(csv.reader([content], delimiter=separator), [])]
        if not table.columns:
            table.columns = [Column(cell) for cell in cells]
        elif any(cell.strip("-") for cell in cells):
            table.rows.append(["" if cell.lower() == _NO_POSITION else cell for cell in cells])
            table.lines.append(line)
    even_out(table)
    return table
