"""Target lists."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

from kobesim_sched.errors import KobesimError
from kobesim_sched.names import CATALOGUES, clean_name, star_key
from kobesim_sched.readers.tables import read_table
from kobesim_sched.readers.tables.cells import Numbers, is_empty
from kobesim_sched.readers.tables.headings import known_key, time_offset_in, unit_of
from kobesim_sched.readers.tables.table import Table, Vocabulary, listed
from kobesim_sched.readers.targets.columns import (
    CAHA_TIME,
    KEYS,
    scale_of,
    target_columns,
    value_with_unit,
)
from kobesim_sched.readers.values import parse_dec, parse_ra, plain, quoted
from kobesim_sched.records import FULL_JD_RANGE, MAX_TARGETS, TARGET_RANGES, check_target_value

_YES = {"1", "1.0", "true", "t", "yes", "y", "x", "si", "s", "verdadero"}
_NO = {"0", "0.0", "false", "f", "no", "n", "falso"}
_TRENDS = {"none": 0, "linear": 1, "lineal": 1, "quadratic": 2, "cuadratica": 2}
_NUMBER_FIELDS = [field for field in TARGET_RANGES if field not in ("ra_deg", "dec_deg", "trend")]
_POSITION = re.compile(r"(.+?)[\s,;]*([+\u2212-].+)|(\S+?)[,;]?\s+(\S+)")
_HOLDS_POSITION = re.compile(r"\d:\d\d|\d\.\d+\s+[+-]?\d+\.\d|\d\d \d\d \d\d")
_MAS_PER_DEGREE = 3.6e6

Fields = dict[str, float | int | bool]


@dataclass(frozen=True)
class TargetRow:
    """`fields` holds only the cells that were given, under the names of `Target`'s fields."""

    line: int
    name: str
    fields: Fields
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class TargetList:
    rows: list[TargetRow]
    understood: list[str]
    warnings: list[str]


def read_targets(path: str | Path, encoding: str | None = None) -> TargetList:
    """Read a whole list, or refuse it at its first fault."""
    vocabulary = Vocabulary(
        lambda heading: KEYS.get(known_key(heading, KEYS) or ""),
        lambda cells: any(char.isdigit() for cell in cells for char in cell),
        whole_lines=True,
        titles_need_header=True,
    )
    table = read_table(Path(path), encoding, vocabulary)
    if len(table.rows) > MAX_TARGETS:
        raise table.refusal(f"it has more than {MAX_TARGETS:,} stars; import a shorter list.")
    roles = target_columns(table)
    reader = _RowReader(table, roles)
    rows = []
    for at, line in enumerate(table.lines):
        try:
            rows.append(reader.read(at))
        except KobesimError as error:
            raise table.refusal(str(error), line) from None
    used = (f"{role} from {table.label(at)}{reader.conversion(role)}" for role, at in roles.items())
    table.understood.append(f"Columns: {', '.join(used)}.")
    table.warnings += [f"{text}: {table.place} {listed(at)}." for text, at in reader.doubts.items()]
    _warn_of_hours(table, roles, rows)
    return TargetList(_merged(table, rows), table.understood, table.warnings)


class _RowReader:
    def __init__(self, table: Table, roles: dict[str, int]) -> None:
        self.table = table
        self.roles = roles
        self.scales = {role: scale_of(table, role, at) for role, at in roles.items()}
        numbers = Numbers(table)
        self.numbers = {
            role: numbers.column(at, at_least=TARGET_RANGES[role][0] / self.scales[role])
            for role, at in roles.items()
            if role in _NUMBER_FIELDS and role != "t0"
        }
        if "t0" in roles:
            self.numbers["t0"] = numbers.column(roles["t0"])
        self.doubts: dict[str, list[int]] = {}

    def conversion(self, role: str) -> str:
        return "" if self.scales[role] == 1 else f" (times {self.scales[role]:.6g})"

    def read(self, at: int) -> TargetRow:
        line = self.table.lines[at]
        if line in self.table.short_lines:
            raise KobesimError("a cell is missing, and nothing shows which; write - in it.")
        row = self.table.rows[at]
        cells = {
            role: row[index]
            for role, index in self.roles.items()
            if not is_empty(row[index]) or (role == "trend" and plain(row[index]) in _TRENDS)
        }
        name = self._name(cells.get("name", ""))
        fields: Fields = dict(self._position(cells))
        for role, cell in cells.items():
            if role in self.numbers:
                if (value := self._number(role, cell, at)) is not None:
                    fields[role] = value
            elif role in ("paused", "standard"):
                fields[role] = _yes_or_no(role, cell)
            elif role == "trend" and plain(cell) != "auto":
                fields[role] = _trend(cell)
        for field in fields.keys() & TARGET_RANGES.keys():
            check_target_value(field, fields[field], where=name)
        if "epoch" in cells and "ra_deg" in fields:
            self._move_to_2000(fields, cells["epoch"], line)
        aliases = [each for each in re.split(r"[;,|]", cells.get("aliases", "")) if each.strip()]
        return TargetRow(line, name, fields, _other_names(name, list(map(clean_name, aliases))))

    def _name(self, cell: str) -> str:
        if not cell:
            raise KobesimError("this row has no name; give it one, or remove the row.")
        if re.fullmatch(CATALOGUES, cell, re.IGNORECASE):
            raise KobesimError(f"{quoted(cell)} is half a name; put quotes around the whole name.")
        if len(self.table.columns) == 1 and _HOLDS_POSITION.search(cell):
            raise KobesimError(
                f"{quoted(cell)} is more than a name; put a line such as name,ra,dec above "
                "the table, and separate its columns with commas."
            )
        return clean_name(cell)

    def _position(self, cells: dict[str, str]) -> dict[str, float]:
        ra, dec = cells.get("ra_deg"), cells.get("dec_deg")
        if not (ra or dec) and "position" in cells:
            if not (match := _POSITION.fullmatch(plain(cells["position"]))):
                raise KobesimError(
                    f"{quoted(cells['position'])} is not a position; write 16:16:42.7 +67:14:20."
                )
            ra, dec = match[1] or match[3], match[2] or match[4]
        if not (ra or dec):
            return {}
        if not (ra and dec):
            raise KobesimError("it has half a position; give both ra and dec, or neither.")
        if not re.fullmatch(r"j? ?2000(?:[.,]0*)?|icrs|fk5", plain(cells.get("equinox", "2000"))):
            raise KobesimError(f"the equinox is {quoted(cells['equinox'])}; give J2000 positions.")
        unit = unit_of(self.table.columns[self.roles["ra_deg"]]) if "ra_deg" in self.roles else ""
        if unit == "rad":
            ra_deg = parse_ra(ra, unit="deg")
        else:
            ra_deg = parse_ra(ra, unit={"h": "h", "deg": "deg", "dms": "deg"}.get(unit))
            if unit == "hms" and re.fullmatch(r"[\d.,]+", ra):
                raise KobesimError(f"{quoted(ra)} is not hh:mm:ss as its heading says; mend one.")
        return {
            "ra_deg": ra_deg * self.scales.get("ra_deg", 1),
            "dec_deg": parse_dec(dec) * self.scales.get("dec_deg", 1),
        }

    def _number(self, role: str, cell: str, at: int) -> float | None:
        if role == "exposure_s" and (caha := CAHA_TIME.fullmatch(cell)):
            if caha[1].lower() == "s":
                return float(caha[2])
            self._doubt("A signal-to-noise goal was not taken as an exposure", self.table.lines[at])
            return None
        value = self.numbers[role][at] * self.scales[role]
        label = self.table.label(self.roles[role])
        if math.isnan(value):
            value = value_with_unit(role, cell)
        if math.isnan(value):
            raise KobesimError(f"{label} is {quoted(cell)}; give a number, or leave it empty.")
        if role == "t0" and value < FULL_JD_RANGE[0]:
            column = self.table.columns[self.roles[role]]
            value += time_offset_in(f"{column.name} {column.unit}") or 0
        return value

    def _move_to_2000(self, fields: Fields, epoch: str, line: int) -> None:
        match = re.fullmatch(r"j? ?((?:199|20\d)\d(?:[.,]\d*)?)", plain(epoch))
        if not match:
            raise KobesimError(
                f"the epoch is {quoted(epoch)}; give J2000 positions with an epoch such as 2016.0, "
                "or head the column t0 if it is a time of transit."
            )
        years = 2000 - float(match[1].replace(",", "."))
        if years and not {"pmra_mas_yr", "pmdec_mas_yr"} <= fields.keys():
            self._doubt("With no proper motion, the position was taken as of epoch 2000", line)
        elif years:
            east, north = (fields[f"pm{axis}_mas_yr"] * years for axis in ("ra", "dec"))
            east /= math.cos(math.radians(fields["dec_deg"]))
            fields["ra_deg"] = (fields["ra_deg"] + east / _MAS_PER_DEGREE) % 360
            fields["dec_deg"] = min(max(fields["dec_deg"] + north / _MAS_PER_DEGREE, -90), 90)
            self._doubt("The position was moved back to epoch 2000", line)

    def _doubt(self, text: str, line: int) -> None:
        self.doubts.setdefault(text, []).append(line)


def _yes_or_no(role: str, cell: str) -> bool:
    if plain(cell) not in _YES | _NO:
        raise KobesimError(f"{role} is {quoted(cell)}; write yes or no.")
    return plain(cell) in _YES


def _trend(cell: str) -> int:
    if plain(cell) in _TRENDS:
        return _TRENDS[plain(cell)]
    if not re.fullmatch(r"[012](?:[.,]0*)?", cell):
        raise KobesimError(f"trend is {quoted(cell)}; write 0, 1, 2 or auto.")
    return int(cell[0])


def _other_names(name: str, aliases: list[str]) -> tuple[str, ...]:
    by_key: dict[str, str] = {}
    for each in (name, *aliases):
        by_key.setdefault(star_key(each), each)
    return tuple(by_key.values())[1:]


def _warn_of_hours(table: Table, roles: dict[str, int], rows: list[TargetRow]) -> None:
    if "ra_deg" not in roles or unit_of(table.columns[roles["ra_deg"]]):
        return
    decimal = [
        row.fields["ra_deg"]
        for row, cell in zip(rows, table.cells(roles["ra_deg"]), strict=True)
        if "ra_deg" in row.fields and re.fullmatch(r"[\d.,]+", cell)
    ]
    if decimal and max(decimal) < 24:
        table.warnings.append(
            "Every right ascension is under 24 and was read as degrees; if they are hours, "
            "head the column 'ra (h)'."
        )


def _merged(table: Table, rows: list[TargetRow]) -> list[TargetRow]:
    """One row for each star. Rows of one star may add to each other but not disagree."""
    stars: dict[str, TargetRow] = {}
    owners: dict[str, TargetRow] = {}
    repeats = []
    for row in rows:
        key = star_key(row.name)
        for name in (row.name, *row.aliases):
            owner = owners.setdefault(star_key(name), row)
            if star_key(owner.name) != key:
                raise table.refusal(
                    f"{name} also names {owner.name} at {table.place} {owner.line}; "
                    "keep one row for each star.",
                    row.line,
                )
        first = stars.setdefault(key, row)
        if first is row:
            continue
        for field, value in row.fields.items():
            if not math.isclose(value, first.fields.get(field, value), rel_tol=0, abs_tol=1e-6):
                raise table.refusal(
                    f"{row.name} is also at {table.place} {first.line} with another {field}; "
                    "keep one row for each star.",
                    row.line,
                )
        aliases = _other_names(first.name, [*first.aliases, *row.aliases])
        stars[key] = replace(first, fields=row.fields | first.fields, aliases=aliases)
        repeats.append(row.line)
    if repeats:
        table.warnings.append(
            f"Stars listed again were taken once: {table.place} {listed(repeats)}."
        )
    return list(stars.values())
