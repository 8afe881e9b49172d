"""A programme's own table of nightly zero points."""

import math
import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.pipeline_names import arm_of_path
from kobesim_sched.readers.tables import read_table
from kobesim_sched.readers.tables.cells import Numbers, looks_numeric
from kobesim_sched.readers.tables.headings import columns_by_role, known_key, spellings, unit_of
from kobesim_sched.readers.tables.table import Table, Vocabulary
from kobesim_sched.readers.values import day_comes_first, julian_date_in, parse_night
from kobesim_sched.records import FULL_JD_RANGE, AssignedNight
from kobesim_sched.sky.site import Site
from kobesim_sched.wording import listed

_KEYS = spellings(
    {
        "night": "night date jd bjd noche fecha time",
        "offset": "offset nzp zeropoint zp nightlyzeropoint puntocero",
        "offset_err": "offseterr offseterror eoffset enzp nzperr nzperror errnzp zeropointerr "
        "zeropointerror ezp zperr err error sigma uncertainty",
        "stars": "stars nstars nrv nrvs n count",
        "instrument": "instrument inst",
    }
)
_MEASURED = ("offset", "offset_err")
_SCALES = {"": 1.0, "m/s": 1.0, "km/s": 1000.0, "cm/s": 0.01}
_LARGEST_M_S = 1000.0  # a larger number is a velocity, or in another unit
_PLACEHOLDER = re.compile(r"-?99+(?:\.9+)?")


@dataclass(frozen=True)
class ZeroPointTable:
    """Each of `nights` is the night, its zero point and error in m/s, and its number of stars.
    `instrument` is the one that the table's column or its path names."""

    nights: list[tuple[date, float, float, int | None]]
    understood: list[str]
    skipped: list[str]
    warnings: list[str]
    instrument: str | None


def read_zero_points(path: str | Path, site: Site, encoding: str | None = None) -> ZeroPointTable:
    """Read a table with one row for each night.

    Args:
        path: The table. Without a header, its columns are the night, the zero point in m/s, its
            error and the number of stars, as in the CARMENES consortium's table.
        site: The observatory, which says to which night a Julian date with a fraction belongs.
        encoding: The file's text encoding, if it is misjudged.

    Returns:
        The nights, with what was understood and what was left out.

    Raises:
        KobesimError: If the file cannot be read, has a night twice, or is no such table.
    """
    table = read_table(Path(path), encoding, Vocabulary(lambda h: known_key(h, _KEYS), _is_data))
    roles, numbers = _roles(table), Numbers(table)
    named = set(table.cells(roles.pop("instrument"))) - {""} if "instrument" in roles else set()
    if len(named) > 1:
        raise table.refusal("it has several instruments; give each a file of its own.")
    values = {role: numbers.column(at) for role, at in roles.items() if role != "night"}
    unit = unit_of(table.columns[roles["offset"]])
    error_unit = unit_of(table.columns[roles["offset_err"]]) or unit
    if not {unit, error_unit} <= set(_SCALES):
        raise table.refusal(f"its unit, {unit or error_unit}, is not a velocity's; use m/s.")
    found: dict[date, tuple[date, float, float, int | None]] = {}
    blank, has_errors = [], any(error > 0 for error in values["offset_err"])
    for at, (night, line) in enumerate(
        zip(_nights(table, roles["night"], site), table.lines, strict=True)
    ):
        offset = values["offset"][at] * _SCALES[unit]
        error = values["offset_err"][at] * _SCALES[error_unit]
        stars = values["stars"][at] if "stars" in values else math.nan
        # Programmes mark a night that was not measured with a row of nines, or with no error.
        is_marked = any(_PLACEHOLDER.fullmatch(f"{values[role][at]:g}") for role in _MEASURED)
        if math.isnan(offset) or math.isnan(error) or is_marked or (has_errors and error == 0):
            blank.append(line)
            continue
        if error < 0 or max(abs(offset), error) > _LARGEST_M_S:
            raise table.refusal(f"{offset:g} +/- {error:g} m/s is no zero point; mend it.", line)
        row = (night, offset, error, int(stars) if stars >= 0 and stars % 1 == 0 else None)
        if found.setdefault(night, row) != row:
            raise table.refusal(f"the night of {night} is there twice; give each one row.", line)
    if not found:
        raise table.refusal("no row has a zero point and its error; check the file.")
    columns = ", ".join(f"{role} from {table.label(at)}" for role, at in roles.items())
    understood = [*table.understood, f"Columns: {columns}; in {unit or 'm/s'}."]
    skipped = [f"There is no zero point or no error on {table.place} {listed(blank)}."] * bool(
        blank
    )
    instrument = named.pop() if named else arm_of_path(table.path)
    return ZeroPointTable(list(found.values()), understood, skipped, table.warnings, instrument)


def _is_data(cells: list[str]) -> bool:
    return bool(re.search(r"\d{4}", cells[0])) and any(map(looks_numeric, cells[1:]))


def _roles(table: Table) -> dict[str, int]:
    """The place of each column that is read."""
    wanted = ("night", "offset", "offset_err", "stars")
    if table.has_header:
        roles = {
            role: places[0] for role, places in columns_by_role(table, _KEYS).items() if places
        }
    else:
        roles = dict(zip(wanted, range(len(table.columns)), strict=False))
        if _is_timed(table):
            raise table.refusal(
                "its times are those of exposures, so it looks like a file of velocities. If it "
                "does hold zero points, head its columns night, offset and offset_err."
            )
    if missing := [role for role in wanted[:3] if role not in roles]:
        raise table.refusal(
            f"it has no column {missing[0]}; it needs night, offset and offset_err."
        )
    return roles


def _is_timed(table: Table) -> bool:
    """Whether the first column's Julian dates have various fractions, where a table's have one."""
    return len({round((julian_date_in(cell) or 0) % 1, 3) for cell in table.cells(0)}) > 1


def _nights(table: Table, column: int, site: Site) -> list[date]:
    cells, nights = table.cells(column), []
    orders = {day_comes_first(cell) for cell in cells} - {None}
    day_first = orders.pop() if len(orders) == 1 else None
    for cell, line in zip(cells, table.lines, strict=True):
        try:
            jd = julian_date_in(cell)
            if jd is not None and jd % 1 and FULL_JD_RANGE[0] < jd < FULL_JD_RANGE[1]:
                nights.append(AssignedNight(site.night_of(jd)).night)
            else:
                nights.append(parse_night(cell, day_first=day_first))
        except KobesimError as error:
            raise table.refusal(str(error), line) from None
    return nights
