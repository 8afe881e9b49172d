"""From the tables and columns that astropy has read to ours."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from kobesim_sched.readers.tables.grid import keywords_in
from kobesim_sched.readers.tables.table import Column, Table, check_size, refusal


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
