"""Formats that declare their own columns: FITS, VOTable and ECSV."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.tables.grid import even_out, header_score, keywords_in
from kobesim_sched.readers.tables.table import (
    Column,
    Table,
    Vocabulary,
    check_size,
    listed,
    refusal,
)


@contextmanager
def _parsing(path: Path, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except KobesimError:
        raise
    except Exception as error:  # astropy raises many kinds for a damaged file
        raise refusal(
            path, f"this {kind} file is damaged or cut short; get a fresh copy, or use CSV."
        ) from error


def fits_table(path: Path, data: bytes, vocabulary: Vocabulary) -> Table:
    from astropy.io import fits
    from astropy.table import Table as AstropyTable

    with _parsing(path, "FITS"), fits.open(io.BytesIO(data)) as hdus:
        tables = [
            at for at, hdu in enumerate(hdus) if type(hdu) in (fits.BinTableHDU, fits.TableHDU)
        ]
        if not tables:
            raise refusal(path, "this FITS file has no table; give one with a table extension.")
        chosen = max(tables, key=lambda at: header_score(hdus[at].columns.names, vocabulary))
        hdu = hdus[chosen]
        check_size(path, hdu.header["NAXIS2"], hdu.header["TFIELDS"])
        # astropy would rebuild coordinates and times from these cards; plain columns will do.
        comments = "\n".join(hdu.header.get("COMMENT", []))
        hdu.header.remove("COMMENT", ignore_missing=True, remove_all=True)
        _require_icrs(path, comments)
        source = AstropyTable.read(hdu, unit_parse_strict="silent")
        source.meta = {**hdus[0].header, **hdu.header}
        table = _from_astropy(path, f"FITS table, extension {chosen}", source)
    if others := [at for at in tables if at != chosen]:
        table.warnings.append(f"The table in extension {listed(others)} was not read.")
    return table


def _require_icrs(path: Path, header: str) -> None:
    """astropy records the frame of a SkyCoord column in a YAML header."""
    for frame in re.findall(r"^[#\s]*frame: (\w+)$", header, re.MULTILINE):
        if frame != "icrs":
            raise refusal(path, f"its coordinates are {frame}; transform them to the ICRS.")


def votable_table(path: Path, data: bytes) -> Table:
    from astropy.io import votable

    # astropy would fetch a linked stream, and expand entities without limit.
    if re.search(rb"<(?:\w+:)?STREAM[^>]*href|<!ENTITY", data):
        raise refusal(path, "this VOTable links to its data; save it with the rows inside.")
    # astropy sets aside room for as many rows as the file claims.
    data = re.sub(rb"\snrows\s*=\s*[\"']\d+[\"']", b"", data)
    check_size(path, data.count(b"<TR"), 1)
    with _parsing(path, "VOTable"):
        first, *others = votable.parse(io.BytesIO(data), verify="ignore").iter_tables()
        table = _from_astropy(path, "VOTable", first.to_table(use_names_over_ids=True))
    if others:
        table.warnings.append(f"Only the first of {len(others) + 1} tables was read.")
    return table


def _from_astropy(path: Path, kind: str, source: Any) -> Table:
    check_size(path, len(source), len(source.columns))
    columns = list(source.itercols())
    # Some pipelines write one row whose cells are whole series.
    series = len(source) == 1 and all(c.ndim == 2 and c.shape == columns[0].shape for c in columns)
    columns = [c[0] if series else c for c in columns]
    check_size(path, len(columns[0]), len(columns))
    cells = [_texts(column) if column.ndim == 1 else [""] * len(column) for column in columns]
    rows = [list(row) for row in zip(*cells, strict=True)]
    return Table(
        path,
        kind,
        [Column(c.name, str(c.unit or ""), c.description or "") for c in source.itercols()],
        rows,
        list(range(1, len(rows) + 1)),
        place="row",
        keywords=_keywords(source.meta),
    )


def _texts(column: Any) -> list[str]:
    values = np.ma.getdata(column)
    if values.dtype.kind == "S":
        values = np.char.decode(values, "utf-8", "replace")
    # numpy prints a float32 in its shortest form, where Python would add false digits.
    texts = values.astype(str).tolist() if values.dtype.kind == "f" else values.tolist()
    masked = np.ma.getmaskarray(column).tolist()
    return ["" if mask else str(text).strip() for text, mask in zip(texts, masked, strict=True)]


def _keywords(meta: Any) -> dict[str, str]:
    scalars = {key: value for key, value in meta.items() if isinstance(value, str | int | float)}
    return keywords_in([f"{key} = {value}" for key, value in scalars.items()])


def ecsv_table(path: Path, text: str) -> Table:
    """astropy reads the header. The rows are read here, to keep their lines and bad cells."""
    from astropy.table.meta import get_header_from_yaml

    numbered = [(line, each) for line, each in enumerate(text.split("\n"), start=1) if each.strip()]
    body = [(line, each) for line, each in numbered if not each.lstrip().startswith("#")]
    with _parsing(path, "ECSV"):
        opening = [each.strip() for line, each in numbered if line < body[0][0]]
        header = get_header_from_yaml([each[2:] for each in opening[1:] if each[:2] == "# "])
        columns = [
            Column(str(each["name"]), str(each.get("unit", "")), str(each.get("description", "")))
            for each in header["datatype"]
        ]
        meta = dict(header.get("meta") or {})
        table = Table(path, "ECSV", columns, [], [], keywords=_keywords(meta))
        for at, column in enumerate(columns):
            described = meta.get("__serialized_columns__", {}).get(column.name, {})
            if described.get("format") == "mjd":
                columns[at] = Column(column.name, column.unit, "MJD")
        _require_icrs(path, "\n".join(opening))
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
