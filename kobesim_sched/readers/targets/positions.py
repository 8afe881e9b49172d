"""A list's positions: which columns hold them, and each row's in the ICRS, with its epoch."""

import math
import re
from dataclasses import replace

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.tables.cells import all_match, is_empty, sample
from kobesim_sched.readers.tables.headings import key_of, unit_of
from kobesim_sched.readers.tables.statements import Statement, agreed, commented_units, own_units
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.targets.archives import Archive
from kobesim_sched.readers.targets.epochs import (
    REMEDY,
    commented_frame,
    other_frame,
    own_epochs,
    stated_epoch,
)
from kobesim_sched.readers.targets.headings import axis_in, role_of
from kobesim_sched.readers.values import parse_dec, parse_ra, plain, quoted
from kobesim_sched.records import FIRST_NIGHT, LAST_NIGHT

_SPLIT = {"RA (hms)": ("rah", "ram", "ras"), "Dec (dms)": ("ded", "dem", "des")}
_UCDS = {"ra_deg": "pos.eq.ra", "dec_deg": "pos.eq.dec"}
_EXPLAINED = {"ra_deg": r"\W*right ascension", "dec_deg": r"\W*declination"}
_SIGNED_SEXAGESIMAL = re.compile(r"(?:[\d:. hms]+)?[+-]\d\d?[: d]\d\d[: m]\d\d(?:\.\d*)?s?")
_AXIS = re.compile(r"rightascension|declination|ra|decl?|de")

_BOTH = re.compile(
    r"(.+?)[\s,;/]*((?<![eE])[+-].+)|(\S+?)[,;]?\s+(\S+)|(\S+ \S+ \S+) (\S+ \S+ \S+)"
)
_J2000 = re.compile(r"j? ?2000(?:[.,]0*)?|icrs|fk5")
_DECIMAL = re.compile(r"[+-]?[\d.,]+")
_MINUTES_AND_SECONDS = re.compile(r"[0-5]\d:[0-5]\d[.,]\d")
_UNITS = {"ra_deg": ("deg", "rad", "dms", "h", "hms"), "dec_deg": ("deg", "rad", "dms")}
_SUBJECTS = {
    "ra_deg": re.compile(r"\b(?:ra|r\.a|ascensions?|coordinates|positions|coordenadas)\b"),
    "dec_deg": re.compile(r"\b(?:dec|declinations?|coordinates|positions|coordenadas)\b"),
}


def position_columns(
    table: Table, candidates: dict[str, list[int]], joined: set[int]
) -> dict[str, int]:
    """A pair of columns, or one with both. A pair that is already at epoch 2000 is preferred."""
    ra, dec = (_axis_columns(table, role, candidates, joined) for role in ("ra_deg", "dec_deg"))
    for at in (*candidates.get("ra_deg", []), *candidates.get("dec_deg", [])):
        if unit_of(table.columns[at]) in ("min", "s"):
            raise table.refusal(
                f"{table.label(at)} is part of a coordinate; put each coordinate in one "
                "column, as 16:16:42.7."
            )
    roles = {}
    if ra:
        roles["ra_deg"] = min(ra, key=lambda at: _drawbacks(table, at))
        dec.sort(key=lambda at: _suffix(table, at) != _suffix(table, roles["ra_deg"]))
    if dec:
        roles["dec_deg"] = dec[0]
    if both := candidates.get("position"):
        roles["position"] = min(both, key=lambda at: _drawbacks(table, at))
    if not roles:
        _refuse_unread_positions(table)
    return roles


def _refuse_unread_positions(table: Table) -> None:
    """Such a list's stars would be looked up by name, although it says where they are."""
    keys = {key_of(column.name) for column in table.columns}
    if keys >= {"glon", "glat"}:
        raise table.refusal("its positions are galactic; give the columns ra and dec (J2000).")
    for at in range(len(table.columns)):
        if not role_of(table.columns[at].name) and all_match(table, at, _SIGNED_SEXAGESIMAL):
            raise table.refusal(
                f"{table.label(at)} seems to hold positions; head them ra and dec, or coordinates."
            )


def _axis_columns(
    table: Table, role: str, candidates: dict[str, list[int]], joined: set[int]
) -> list[int]:
    """Known headings, or failing those any that is headed or explained as this coordinate."""
    known = candidates.get(role, [])
    if any(sample(table, at) and not other_frame(table, at) for at in known):
        return known
    return known + [
        at
        for at, column in enumerate(table.columns)
        if at not in joined
        and role_of(column.name) in (None, role)
        and (
            axis_in(column.name) == role
            or column.ucd.split(";")[0] == _UCDS[role]
            or re.match(_EXPLAINED[role], plain(column.description))
        )
    ]


def _drawbacks(table: Table, at: int) -> tuple[bool, ...]:
    epochs = {statement.value for statement in own_epochs(table, at)}
    return not sample(table, at), bool(other_frame(table, at)), epochs != {2000}


def _suffix(table: Table, at: int) -> str:
    """What the headings of a pair share: "_j2000" of _RAJ2000 and _DEJ2000."""
    return _AXIS.sub("", plain(table.columns[at].name), count=1).replace("hms", "dms")


def join_split_positions(table: Table) -> set[int]:
    """Journals give hours, minutes and seconds a column each. Returns the columns joined."""
    places = {
        re.sub("^dec", "de", key_of(column.name)): at for at, column in enumerate(table.columns)
    }
    signs = [
        at
        for at, column in enumerate(table.columns)
        if re.fullmatch(r"dec?(?:[-_]|_?sign)", plain(column.name))
    ]
    joined: set[int] = set()
    for heading, parts in _SPLIT.items():
        columns = [places[part] for part in parts if part in places]
        if not set(parts[:2]) <= places.keys():
            continue
        sign = signs[:1] if heading.startswith("Dec") else []
        joined |= {*columns, *sign}
        table.columns.append(replace(table.columns[columns[0]], name=heading, unit=""))
        for row in table.rows:
            fields = " ".join(row[at] for at in columns).strip()
            row.append("".join(row[at] for at in sign) + fields)
    return joined


def _refuse_if_cut_by_excel(ra: str, dec: str) -> None:
    """Excel shows 67:14:19.8 as 14:19.8, and saves it so in a text file."""
    is_ra_cut = _MINUTES_AND_SECONDS.fullmatch(ra) and dec.count(":") == 2
    if is_ra_cut or _MINUTES_AND_SECONDS.fullmatch(dec):
        raise KobesimError(
            f"{quoted(ra if is_ra_cut else dec)} seems to have lost its first field to Excel's "
            "format mm:ss.0; import the workbook itself, or write all three fields."
        )


class Positions:
    """Reads each row's position. `epoch` is a year that overrules what the list says."""

    def __init__(
        self, table: Table, roles: dict[str, int], archive: Archive, epoch: float | None
    ) -> None:
        self._table, self._roles = table, roles
        self._epoch, self._has_epochs = None, False
        columns = [roles[role] for role in ("ra_deg", "dec_deg") if role in roles]
        if columns := columns or [at for role, at in roles.items() if role == "position"]:
            frames = [*(other_frame(table, at) for at in columns), commented_frame(table)]
            if frame := next(filter(None, frames), None):
                raise table.refusal(
                    f"{quoted(plain(frame))} is not J2000; give ICRS or J2000 positions."
                )
            if epoch is None:
                self._epoch, self._has_epochs = stated_epoch(table, roles, archive)
            else:
                self._epoch = Statement(epoch, "--epoch", f"{epoch:g}")
        if self._epoch and self._epoch.value != 2000:
            table.understood.append(f"Positions: epoch {self._epoch.value:g}; {self._epoch}.")
        self._units = {role: self._unit(role) for role in _UNITS if role in roles}

    def _unit(self, role: str) -> str:
        table, at = self._table, self._roles[role]
        column = table.columns[at]
        # SIMBAD heads degrees RA_d, and the Exoplanet Archive calls both coordinates sexagesimal.
        synonyms = {"d": "deg", "hms": "hms" if role == "ra_deg" else "dms"}
        unit = synonyms.get(unit_of(column), unit_of(column))
        if unit and unit not in _UNITS[role]:
            raise table.refusal(
                f"{table.label(at)} is in {quoted(unit)}, which is not understood; give it in deg."
            )
        if not all(map(_DECIMAL.fullmatch, sample(table, at))):
            return unit
        # VizieR keeps a column's label and explanation when it turns hours into degrees.
        if column.unit and (column.ucd or column.description):
            return unit
        plain_units = set(_UNITS[role]) - {"dms", "hms"}
        said = own_units(table, at, plain_units)
        said += commented_units(table, plain_units, _SUBJECTS[role])
        unit = agreed(table, said, REMEDY) or unit
        if not unit and key_of(column.name) in ("rarad", "derad"):
            return "rad" if self._fit_radians() else "deg"
        return unit

    def _fit_radians(self) -> bool:
        return all(
            abs(float(cell.replace(",", "."))) <= limit
            for role, limit in (("ra_deg", math.tau), ("dec_deg", math.pi / 2))
            if role in self._roles
            for cell in sample(self._table, self._roles[role])
            if re.fullmatch(r"[+-]?\d+[.,]\d+", cell)
        )

    def as_given(self, row: list[str]) -> tuple[float, float] | None:
        """Right ascension and declination (deg) at the list's own epoch; None if it has none."""
        ra, dec, both, equinox = (
            self._cell(row, role) for role in ("ra_deg", "dec_deg", "position", "equinox")
        )
        if not (ra or dec) and both:
            if not (match := _BOTH.fullmatch(plain(both))):
                raise KobesimError(f"{quoted(both)} is not a position; write 16:16:42.7 +67:14:20.")
            ra, dec = filter(None, match.groups())
        if not (ra or dec):
            return None
        if not (ra and dec):
            raise KobesimError("it has half a position; give both ra and dec, or neither.")
        if equinox and not _J2000.fullmatch(plain(equinox)):
            raise KobesimError(f"the equinox is {quoted(equinox)}; give J2000 positions.")
        _refuse_if_cut_by_excel(ra, dec)
        unit = self._units.get("ra_deg", "")
        if unit == "hms" and _DECIMAL.fullmatch(ra):
            raise KobesimError(f"{quoted(ra)} is not hh:mm:ss as its heading says; mend one.")
        ra_deg = parse_ra(ra, unit={"h": "h", "deg": "deg", "dms": "deg", "rad": "deg"}.get(unit))
        dec_deg = parse_dec(dec)
        return (
            math.degrees(ra_deg) if unit == "rad" else ra_deg,
            math.degrees(dec_deg) if self._units.get("dec_deg") == "rad" else dec_deg,
        )

    def epoch_of(self, at: int) -> float:
        """The year of the position in the row at this index."""
        stated = self._epoch.value if self._epoch else 2000.0
        if not self._has_epochs or "epoch" not in self._roles:
            return stated
        cell = self._cell(self._table.rows[at], "epoch")
        if not cell:
            if not self._epoch and sample(self._table, self._roles["epoch"]):
                self._table.doubt("With no epoch, the position was taken as of 2000", at)
            return stated
        if not (epoch := _year(cell)):
            raise KobesimError(
                f"the epoch is {quoted(cell)}; give J2000 positions with an epoch such as 2016.0, "
                "or head the column t0 if it is a time of transit."
            )
        if epoch == 1950 and "equinox" not in self._roles:
            raise KobesimError("an epoch of 1950 is likely an equinox too; give J2000 positions.")
        if self._epoch and abs(epoch - stated) > 0.01:
            label = self._table.label(self._roles["epoch"])
            raise KobesimError(f"{label} is {quoted(cell)}, but {self._epoch}; {REMEDY}.")
        return epoch

    def _cell(self, row: list[str], role: str) -> str:
        cell = row[self._roles[role]] if role in self._roles else ""
        return "" if is_empty(cell) else cell

    def warn_of_hours(self) -> None:
        if "ra_deg" not in self._roles or self._units["ra_deg"]:
            return
        cells = self._table.cells(self._roles["ra_deg"])
        decimal = [parse_ra(cell) for cell in cells if _DECIMAL.fullmatch(cell) and cell.strip(".")]
        if decimal and max(decimal) < 24:
            self._table.warn(
                "Every right ascension is under 24 and was read as degrees; if they are hours, "
                "head the column 'ra (h)'."
            )


def _year(cell: str) -> float | None:
    text = re.sub(r"^j ?|(?<=^\d)[ ,.](?=\d{3}[.,])", "", plain(cell)).replace(",", ".")
    is_number = re.fullmatch(r"\d+\.?\d*(?:e\+?\d\d?)?", text)
    return float(text) if is_number and FIRST_NIGHT.year <= float(text) <= LAST_NIGHT.year else None
