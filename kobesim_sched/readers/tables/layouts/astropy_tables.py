"""The tables that astropy reads for us: FITS, VOTable and ECSV."""

import csv
import io
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kobesim_sched.readers.tables.grid import even_out, header_score, keywords_in
from kobesim_sched.readers.tables.table import (
    Column,
    Table,
    Vocabulary,
    check_size,
    parsing,
    refusal,
)
from kobesim_sched.wording import listed

_COLUMN_CARD = re.compile(r"(?:T[A-Z]+|UCD_*)\d+")

_TIME_ORIGINS = {"MJD-origin": "2400000.5", "JD-origin": "0"}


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
        table.warn(f"The table in extension {listed(others)} was not read.")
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


def votable_table(path: Path, text: str, vocabulary: Vocabulary) -> Table:
    """The table with rows whose columns name the most things."""
    from astropy.io import votable

    # astropy would fetch a linked stream, and expand entities without limit.
    if re.search(r"<(?:\w+:)?STREAM[^>]*href|<!ENTITY", text):
        raise refusal(path, "this VOTable links to its data; save it with the rows inside.")
    # The text is decoded already, and astropy sets aside room for as many rows as it claims.
    text = re.sub(r"^\s*(?:<\?xml[^>]*>)?|\snrows\s*=\s*[\"']\d+[\"']", "", text)
    check_size(path, text.count("<TR"), 1)
    with parsing(path, "VOTable"):
        data = b'<?xml version="1.0" encoding="utf-8"?>' + text.encode()
        document = votable.parse(io.BytesIO(data), verify="ignore")
        tables = list(document.iter_tables())
        chosen = max(
            tables,
            key=lambda each: (
                len(each.array) > 0,
                header_score([field.name for field in each.fields], vocabulary),
            ),
        )
        table = from_astropy(path, "VOTable", chosen.to_table(use_names_over_ids=True))
        systems = _systems(document, text)
        for at, field in enumerate(chosen.fields):
            notes = [systems[field.ref]] if field.ref in systems else []
            if field.values.null is not None:
                notes.append(f"?={field.values.null}")
            table.columns[at] = replace(table.columns[at], notes=tuple(notes))
        if len(systems) == 1 and not any(field.ref for field in chosen.fields):
            table.remarks += systems.values()
        table.remarks += (chosen.description or "").splitlines()
        note_metadata(table, {param.name: param.value for param in chosen.params})
    if len(tables) > 1:
        table.warn(f"Of {len(tables)} tables, only {chosen.name!r:.60} was read.")
    return table


def _systems(document: Any, text: str) -> dict[str, str]:
    """Each coordinate and time system in words, by the ID with which a column refers to it."""
    systems = {}
    # astropy drops a COOSYS in some versions of the standard, and refuses an epoch without its J.
    for tag in re.findall(r"<(?:\w+:)?COOSYS\b[^>]*>", text):
        given = dict(re.findall(r"(\w+)\s*=\s*[\"']([^\"']*)", tag))
        epoch = f" at Ep={given['epoch']}" if "epoch" in given else ""
        systems[given.get("ID", "")] = f"Coosys {given.get('system', '')}{epoch}"
    for system in document.iter_timesys():
        if origin := float(_TIME_ORIGINS.get(system.timeorigin, system.timeorigin or 0)):
            systems[system.ID] = f"Timesys JD-{origin:.10g}"
    return systems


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


def unit_text(unit: object) -> str:
    """astropy writes the unit of a logarithm as dex(K)."""
    return re.sub(r"^(?:(?:dex|log)\((.*)\)|\[(.*)\])$", r"log \1\2", str(unit or ""))


def from_astropy(path: Path, kind: str, source: Any) -> Table:
    check_size(path, len(source), len(source.columns))
    columns = list(source.itercols())
    # Some pipelines write one row whose cells are whole series.
    series = len(source) == 1 and all(c.ndim == 2 and c.shape == columns[0].shape for c in columns)
    columns = [c[0] if series else c for c in columns]
    check_size(path, len(columns[0]), len(columns))
    cells = [_texts(column) if column.ndim == 1 else [""] * len(column) for column in columns]
    rows = [list(row) for row in zip(*cells, strict=True)]
    headings = [
        Column(c.name, unit_text(c.unit), c.description or "", str(c.meta.get("ucd", "")).lower())
        for c in source.itercols()
    ]
    return Table(path, kind, headings, rows, list(range(1, len(rows) + 1)), place="row")


def note_metadata(table: Table, meta: Mapping[str, Any]) -> None:
    """Keep a table's metadata as its keywords and remarks."""
    for key, value in meta.items():
        if isinstance(value, str | int | float):
            table.remarks.append(f"{key} = {value}")
        elif isinstance(value, list):
            table.remarks += [each for each in value if isinstance(each, str)]
    table.keywords = keywords_in(table.remarks)


def require_icrs(path: Path, header: str) -> None:
    """astropy records the frame of a SkyCoord column in a YAML header."""
    for frame in re.findall(r"^[#\s]*frame: (\w+)$", header, re.MULTILINE):
        if frame != "icrs":
            raise refusal(path, f"its coordinates are {frame}; transform them to the ICRS.")


def _texts(column: Any) -> list[str]:
    values = np.ma.getdata(column)
    if values.dtype.kind == "S":
        values = np.char.decode(values, "utf-8", "replace")
    # numpy prints a float32 in its shortest form, where Python would add false digits.
    texts = values.astype(str).tolist() if values.dtype.kind == "f" else values.tolist()
    masked = np.ma.getmaskarray(column).tolist()
    return ["" if mask else str(text).strip() for text, mask in zip(texts, masked, strict=True)]
