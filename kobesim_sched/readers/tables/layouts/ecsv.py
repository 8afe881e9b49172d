"""astropy's ECSV, which the Gaia archive serves too."""

import csv
from pathlib import Path
from typing import Any

from kobesim_sched.readers.tables.grid import even_out
from kobesim_sched.readers.tables.layouts.astropy_tables import (
    note_metadata,
    require_icrs,
    unit_text,
)
from kobesim_sched.readers.tables.table import Column, Table, Vocabulary, parsing, refusal


def ecsv_table(path: Path, text: str, vocabulary: Vocabulary) -> Table | None:
    """astropy reads the header. The rows are read here, to keep their lines and bad cells."""
    if not text[:1000].lstrip().startswith("# %ECSV"):
        return None
    from astropy.table.meta import get_header_from_yaml

    numbered = [(line, each) for line, each in enumerate(text.split("\n"), start=1) if each.strip()]
    body = [(line, each) for line, each in numbered if not each.lstrip().startswith("#")]
    with parsing(path, "ECSV"):
        opening = [each.strip() for line, each in numbered if line < body[0][0]]
        header = get_header_from_yaml([each[2:] for each in opening[1:] if each[:2] == "# "])
        meta = dict(header.get("meta") or {})
        columns = [_column(each, meta) for each in header["datatype"]]
        table = Table(path, "ECSV", columns, [], [])
        note_metadata(table, meta)
        require_icrs(path, "\n".join(opening))
        reader = csv.reader(
            (each.strip() for _, each in body),
            delimiter=header.get("delimiter", " "),
            skipinitialspace=True,
            strict=True,
        )
        if [name.strip() for name in next(reader)] != [column.name.strip() for column in columns]:
            message = "these names differ from those declared above; save the table again."
            raise refusal(path, message, body[0][0])
        for row in reader:
            table.rows.append([cell.strip() for cell in row])
            table.lines.append(body[reader.line_num - 1][0])
            if len(row) < len(columns):
                table.short_lines.add(table.lines[-1])
    even_out(table)
    return table


def _column(declared: dict[str, Any], meta: dict[str, Any]) -> Column:
    name = str(declared["name"])
    is_mjd = meta.get("__serialized_columns__", {}).get(name, {}).get("format") == "mjd"
    return Column(
        name,
        unit_text(declared.get("unit")),
        str(declared.get("description") or ""),
        str(dict(declared.get("meta") or {}).get("ucd", "")).lower(),
        ("MJD",) if is_mjd else (),
    )
