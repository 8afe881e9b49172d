"""FITS tables, binary or ASCII."""

import io
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kobesim_sched.readers.tables.grid import header_score
from kobesim_sched.readers.tables.layouts.astropy_tables import (
    from_astropy,
    note_metadata,
    require_icrs,
    unit_text,
)
from kobesim_sched.readers.tables.table import (
    Column,
    Table,
    Vocabulary,
    check_size,
    listed,
    parsing,
    refusal,
)

_COLUMN_CARD = re.compile(r"(?:T[A-Z]+|UCD_*)\d+")


def fits_table(path: Path, data: bytes, vocabulary: Vocabulary) -> Table:
    """The extension whose columns name the most things."""
    from astropy.io import fits
    from astropy.table import Table as AstropyTable

    with parsing(path, "FITS"), fits.open(io.BytesIO(data)) as hdus:
        tables = [
            at for at, hdu in enumerate(hdus) if type(hdu) in (fits.BinTableHDU, fits.TableHDU)
        ]
        if not tables:
            raise refusal(path, "this FITS file has no table; give one with a table extension.")
        chosen = max(tables, key=lambda at: header_score(hdus[at].columns.names, vocabulary))
        hdu = hdus[chosen]
        header = hdu.header.copy()
        check_size(path, header["NAXIS2"], header["TFIELDS"])
        # astropy would rebuild coordinates and times from these cards; plain columns will do.
        hdu.header.remove("COMMENT", ignore_missing=True, remove_all=True)
        comments = [*hdus[0].header.get("COMMENT", []), *header.get("COMMENT", [])]
        require_icrs(path, "\n".join(comments))
        source = AstropyTable.read(hdu, unit_parse_strict="silent")
        _add_parts_of_times(source, header)
        table = from_astropy(path, f"FITS table, extension {chosen}", source)
        table.columns = [_described(each, header, n) for n, each in enumerate(table.columns, 1)]
        cards = {**hdus[0].header, **header, "COMMENT": comments}
        note_metadata(table, {k: v for k, v in cards.items() if not _COLUMN_CARD.fullmatch(k)})
    if others := [at for at in tables if at != chosen]:
        table.warnings.append(f"The table in extension {listed(others)} was not read.")
    return table


def _add_parts_of_times(source: Any, header: Any) -> None:
    """The FITS standard lets a time be a pair of numbers, and astropy always writes it so."""
    for number, name in enumerate(source.colnames, start=1):
        column = source[name]
        is_time = f"TCTYP{number}" in header or header.get(f"TUNIT{number}") == "d"
        if is_time and "TIMESYS" in header and column.shape[1:] == (2,):
            source[name] = np.ma.filled(column, np.nan).view(np.ndarray).sum(axis=1)


def _described(column: Column, header: Any, number: int) -> Column:
    """VizieR explains a column in the comment of its TTYPE card, and TOPCAT in a TCOMM card."""
    comment = header.comments[f"TTYPE{number}"]
    ucd = header.get(f"TUCD{number}") or header.get(f"UCD{number:_>5}") or ""
    null = header.get(f"TNULL{number}")
    return replace(
        column,
        unit=column.unit or unit_text(header.get(f"TUNIT{number}")),
        description=str(header.get(f"TCOMM{number}") or comment),
        ucd=str(ucd).lower(),
        notes=(f"?={null}",) if isinstance(null, str) and null.strip() else (),
    )
