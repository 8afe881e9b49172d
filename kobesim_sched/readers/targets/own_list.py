"""The list that `targets list -o` writes, which holds all that a star has and comes back whole.

Nothing in it is guessed at. A cell with several values is JSON, and text that a spreadsheet or a
reader could take for something else opens with an apostrophe.
"""

import csv
import io
import json
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from kobesim_sched.errors import KobesimError
from kobesim_sched.names import clean_name
from kobesim_sched.readers.tables.cells import Numbers, is_empty, looks_numeric
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.targets.names import other_names
from kobesim_sched.readers.targets.rows import TargetRow
from kobesim_sched.readers.values import parse_dec, parse_ra, plain, quoted
from kobesim_sched.records import TARGET_COLUMNS, Target
from kobesim_sched.transits import TRANSIT_COLUMNS, Transit
from kobesim_sched.wording import listed

_TELLTALE = {"name", "ignored_periods", "transits"}
_LISTS = ("aliases", "windows", "avoid", "ignored_periods", "planets", "transits")
_ANSWERS = {"yes": True, "no": False}


def own_list_text(targets: Iterable[Target]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(TARGET_COLUMNS)
    writer.writerows([_cell(getattr(each, f)) for f in TARGET_COLUMNS.values()] for each in targets)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return json.dumps(value, ensure_ascii=False, default=_transit_cell) if value else ""
    if isinstance(value, str):
        is_plain = value[0].isalnum() and not (is_empty(value) or looks_numeric(value))
        return value if is_plain else f"'{value}"
    return value


def _transit_cell(transit: Transit) -> dict[str, object]:
    values = {key: getattr(transit, field) for key, field in TRANSIT_COLUMNS.items()}
    return {key: value for key, value in values.items() if value is not None}


def is_own_list(table: Table) -> bool:
    return {_key(column.name) for column in table.columns} >= _TELLTALE


def _key(heading: str) -> str:
    return plain(heading).replace(" ", "_")


def own_rows(table: Table) -> list[TargetRow]:
    """A cell that cannot be read refuses the file, since no catalogue's oddity can explain it."""
    places = {_key(column.name): at for at, column in enumerate(table.columns)}
    if unread := [key for key in places if key not in TARGET_COLUMNS]:
        table.warn(f"These columns were not read: {listed(unread)}.")
    table.understood.append("Layout: the list that `targets list` writes.")
    numbers, rows = Numbers(table), []
    places = {key: at for key, at in places.items() if key in TARGET_COLUMNS}
    others = ("name", "ra", "dec", "note", "paused", "standard", *_LISTS)
    values = {key: numbers.column(at) for key, at in places.items() if key not in others}
    for index, (cells, line) in enumerate(zip(table.rows, table.lines, strict=True)):
        given = {key: cells[at] for key, at in places.items() if not is_empty(cells[at])}
        try:
            fields = {
                TARGET_COLUMNS[key]: _value(
                    key, cell, values[key][index] if key in values else None
                )
                for key, cell in given.items()
            }
            if "name" not in fields or ("ra_deg" in fields) != ("dec_deg" in fields):
                raise KobesimError("give this row a name, and both ra and dec or neither.")
            replace(Target("", 0, 0), **fields)  # refuses what no star has
        except KobesimError as error:
            raise table.refusal(str(error), line) from None
        name, aliases = fields.pop("name"), list(fields.pop("aliases", ()))
        rows.append(TargetRow(line, name, fields, other_names(name, aliases)))
    return rows


def _value(key: str, cell: str, number: float | None) -> Any:
    if number is not None:
        return int(number) if key in ("trend", "visits") and number % 1 == 0 else number
    if key in ("ra", "dec"):
        return (parse_ra if key == "ra" else parse_dec)(cell)
    if key in ("paused", "standard"):
        if plain(cell) not in _ANSWERS:
            raise KobesimError(f"{key} is {quoted(cell)}; write yes or no.")
        return _ANSWERS[plain(cell)]
    if key in _LISTS:
        return _items(key, cell)
    text = cell.removeprefix("'")
    return clean_name(text) if key == "name" else text


def _items(key: str, cell: str) -> tuple[Any, ...]:
    """One value may be typed by itself, with no brackets."""
    try:
        items: Any = json.loads(cell) if cell.startswith("[") else [cell]
        if key == "aliases":
            return tuple(map(clean_name, items))
        if key == "transits":
            return tuple(Transit(**{TRANSIT_COLUMNS[k]: v for k, v in t.items()}) for t in items)
        if key in ("windows", "avoid"):
            return tuple((float(start), float(end)) for start, end in items)
        return tuple(map(float, items))
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise KobesimError(
            f"{key} is {quoted(cell)}, which is not as `targets list` writes it; leave the cell "
            "blank, and use `targets set`."
        ) from None
