"""The built-in queue formats."""

from collections.abc import Mapping
from typing import Any

from kobesim_sched.hooks import QueueFormat, hookimpl
from kobesim_sched.queue import Queue
from kobesim_sched.reports import tables

_COLUMNS: tables.Columns = {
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
    "grade": (str, None),
    "note": (str, None),
}


def _rows(queue: Queue) -> list[dict[str, Any]]:
    return [visit.model_dump(mode="json") for visit in queue.queue]


def _csv(queue: Queue, options: Mapping[str, Any]) -> str:
    return tables.csv_text(_COLUMNS, _rows(queue))


def _ecsv(queue: Queue, options: Mapping[str, Any]) -> str:
    rows = [{"order": order} | row for order, row in enumerate(_rows(queue), 1)]
    meta = {"night": str(queue.night), "revision": queue.revision, "site": queue.site.name}
    return tables.ecsv_text({"order": (int, None), **_COLUMNS}, rows, meta)


def _json(queue: Queue, options: Mapping[str, Any]) -> str:
    return queue.model_dump_json(indent=2) + "\n"


def _html(queue: Queue, options: Mapping[str, Any]) -> str:
    from kobesim_sched.reports.pages.night import night_page

    return night_page(queue)


@hookimpl
def kobesim_queue_formats() -> dict[str, QueueFormat]:
    renderers = {"csv": _csv, "ecsv": _ecsv, "json": _json, "html": _html}
    return {name: QueueFormat(f".{name}", render) for name, render in renderers.items()}
