"""The built-in queue formats."""

import csv
import io
from collections.abc import Mapping
from typing import Any

from kobesim_sched.hooks import QueueFormat, hookimpl
from kobesim_sched.queue import Queue

# Each column's type and unit.
_COLUMNS: dict[str, tuple[type, str | None]] = {
    "target": (str, None),
    "start": (str, None),
    "end": (str, None),
    "exposure_s": (int, "s"),
    "ra": (float, "deg"),
    "dec": (float, "deg"),
    "vmag": (float, "mag"),
    "airmass": (float, None),
    "window_start": (str, None),
    "window_end": (str, None),
    "state": (str, None),
    "priority": (float, None),
    "period": (float, "d"),
    "ln_b": (float, None),
    "expected_gain": (float, None),
    "reason": (str, None),
}


def spreadsheet_safe(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


def _rows(queue: Queue) -> list[dict[str, Any]]:
    return [visit.model_dump(mode="json") for visit in queue.queue]


def _csv(queue: Queue, options: Mapping[str, Any]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS)
    writer.writerows([spreadsheet_safe(row[name]) for name in _COLUMNS] for row in _rows(queue))
    return text.getvalue()


def _ecsv(queue: Queue, options: Mapping[str, Any]) -> str:
    from astropy.table import MaskedColumn, Table

    rows = _rows(queue)
    table = Table(
        meta={"night": str(queue.night), "revision": queue.revision, "site": queue.site.name}
    )
    # A row that began with a name such as "#1" would be read as a comment.
    table["order"] = MaskedColumn(range(1, len(rows) + 1), dtype=int)
    for name, (kind, unit) in _COLUMNS.items():
        values = [kind() if row[name] is None else row[name] for row in rows]
        table[name] = MaskedColumn(
            values, mask=[row[name] is None for row in rows], dtype=kind, unit=unit
        )
    text = io.StringIO()
    table.write(text, format="ascii.ecsv")
    return text.getvalue()


def _json(queue: Queue, options: Mapping[str, Any]) -> str:
    return queue.model_dump_json(indent=2) + "\n"


def _html(queue: Queue, options: Mapping[str, Any]) -> str:
    from kobesim_sched.reports.pages.night import night_page

    return night_page(queue)


@hookimpl
def kobesim_queue_formats() -> dict[str, QueueFormat]:
    renderers = {"csv": _csv, "ecsv": _ecsv, "json": _json, "html": _html}
    return {name: QueueFormat(f".{name}", render) for name, render in renderers.items()}
