"""VOTables, as VizieR, SIMBAD and the Gaia archive serve them."""

import io
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from kobesim_sched.readers.tables.grid import header_score
from kobesim_sched.readers.tables.layouts.astropy_tables import from_astropy, note_metadata
from kobesim_sched.readers.tables.table import Table, Vocabulary, check_size, parsing, refusal

_TIME_ORIGINS = {"MJD-origin": "2400000.5", "JD-origin": "0"}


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
        table.warnings.append(f"Of {len(tables)} tables, only {chosen.name!r:.60} was read.")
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
