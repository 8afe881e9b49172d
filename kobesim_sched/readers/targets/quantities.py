"""The optional columns of a target list. An odd cell costs that cell and a warning."""

import math
import re
import unicodedata
from dataclasses import replace

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.tables.cells import Numbers, is_empty
from kobesim_sched.readers.tables.headings import key_of, time_offset_in, unit_named, unit_of
from kobesim_sched.readers.tables.statements import Statement, agreed, commented_units, own_units
from kobesim_sched.readers.tables.table import Column, Table
from kobesim_sched.readers.targets.archives import Archive
from kobesim_sched.readers.targets.epochs import REMEDY
from kobesim_sched.readers.targets.headings import ERROR_OF, PROPER_MOTION, SCALES
from kobesim_sched.readers.values import parse_measured, plain, quoted
from kobesim_sched.records import FULL_JD_RANGE, TARGET_RANGES
from kobesim_sched.transits import TRANSIT_RANGES, Transit, short_epoch_text

Value = float | int | bool | str | tuple[float, ...] | tuple[Transit, ...]

_MOTIONS = ("pmra_mas_yr", "pmdec_mas_yr")
_RANGES = TRANSIT_RANGES | TARGET_RANGES
_SUBJECTS = {
    "pmra_mas_yr": re.compile(r"^(?!.*(?:pm ?dec?|declination)\b)|pm ?ra|motions"),
    "pmdec_mas_yr": re.compile(r"^(?!.*(?:pm ?ra|ascension)\b)|pm ?de|motions"),
    "motions": re.compile(""),
    "exposure_s": re.compile(r"exposure|exptime|texp|exposicion"),
    "cadence_d": re.compile(r"cadenc"),
    "period_d": re.compile(r"(?<!rotation )(?<!rotational )period"),
    "rotation_d": re.compile(r"rota[tc]ion|prot\b"),
}
_WITHOUT_COSINE = re.compile(r"(?:without|not (?:\w+ ){1,2}|no |excluding )\W*(?:the )?cos")
_YES = {"1", "1.0", "true", "t", "yes", "y", "x", "si", "s", "verdadero"}
_NO = {"0", "0.0", "false", "f", "no", "n", "falso"}
_TRENDS = {"none": 0, "linear": 1, "lineal": 1, "quadratic": 2, "cuadratica": 2}
_NUMBER_FIELDS = [field for field in _RANGES if field not in ("ra_deg", "dec_deg", "trend")]
_NO_MOTION = (-999, -9999, -9999.9, -9999.99, 9999, 9999.9, 9999.99)
_AROUND_PERIODS = re.compile(r"(?<=\d) ?d(?:ays)?\b(?! ?[:=])|\b[b-i] ?[:=]|\band\b|^[\[(]|[\])]$")
_IS_A_LOGARITHM = r"(?: is| are| ?[=:])(?: given| in| as| the| a| decimal)* ?(?:log|dex\b)"
_MARKS_LIMIT = re.compile(r"[<>\u2264\u2265]=?|[+-]?1(?:\.0)?|[lu]|upper|lower|true", re.IGNORECASE)
_ROUNDED_DATE = re.compile(r"2[.,]\d{1,6}e\+?0?6")  # to a day or worse
CAHA_TIME = re.compile(r"([sn]) ?(\d+(?:\.\d*)?)", re.IGNORECASE)


class _OddCellError(Exception):
    """Says why a cell was left out."""


def bare_unit(column: Column) -> str:
    """A column's unit, without the mark of a logarithm."""
    unit = re.sub(r"^(?:log(?:10)?|dex)\b", "", unit_of(column).lower()).strip()
    return unit_named(unit) or unit


def _is_logarithm(table: Table, index: int) -> bool:
    column = table.columns[index]
    key = key_of(column.name)
    labels = (key, unit_of(column).lower(), plain(column.description))
    if key == "stlum" or any(label.startswith(("log", "dex")) for label in labels):
        return True
    said = re.compile(rf"(?<!\w){re.escape(plain(column.name))}{_IS_A_LOGARITHM}")
    return any(said.search(plain(remark)) for remark in table.remarks[:500])


def limit_column(table: Table, index: int) -> int | None:
    """The column that marks another's cells as limits: l_Prot at the CDS, st_rotplim at NASA's."""
    name = re.escape(table.columns[index].name.split(" (")[0])
    flag = re.compile(rf"l_{name}|{name}[_ ]?lim(?:it)?(?:[_ ]?flag)?", re.IGNORECASE)
    return next((at for at, each in enumerate(table.columns) if flag.fullmatch(each.name)), None)


class Quantities:
    """Reads each row's optional fields. `time_offset` (d) overrules what the list says of it."""

    def __init__(
        self, table: Table, roles: dict[str, int], archive: Archive, time_offset: float | None
    ) -> None:
        self._table = table
        self._units = {role: self._unit(role, at) for role, at in roles.items() if role in SCALES}
        # A comment that gives the unit of one component of the proper motion gives that of both.
        given = {self._units[role] for role in _MOTIONS if role in self._units} - {""}
        is_headed = any(unit_of(table.columns[roles[role]]) for role in roles.keys() & _MOTIONS)
        if not is_headed and len(given) == 1 and given <= PROPER_MOTION.keys():
            self._units |= dict.fromkeys(self._units.keys() & set(_MOTIONS), given.pop())
        # An error with no unit of its own has that of its value.
        for value, error in ERROR_OF.items():
            if self._units.get(error) == "" and self._units.get(value) in SCALES[error]:
                self._units[error] = self._units[value]
        self._scales = {role: SCALES[role].get(unit, 1.0) for role, unit in self._units.items()}
        for role, unit in self._units.items():
            if unit and unit not in SCALES[role]:
                table.warn(
                    f"{table.label(roles.pop(role))} was not read, because {quoted(unit)} is not "
                    f"understood; give it in {next(iter(SCALES[role]))}."
                )
        self._roles = roles
        self._logarithms = {role for role, at in roles.items() if _is_logarithm(table, at)}
        self._limits = {role: limit_column(table, at) for role, at in roles.items()}
        self._numbers = Numbers(table)
        self._values = {
            role: self._column(role, at) for role, at in roles.items() if role in _NUMBER_FIELDS
        }
        self._offset = self._transit_offset(archive) if time_offset is None else time_offset
        self._warn_of_slow_motions()

    def conversion(self, role: str) -> str:
        """How a column was brought to its field's unit, for the account of what was understood."""
        if role in self._values and role in self._logarithms:
            return " (a logarithm)"
        return "" if self._scales.get(role, 1) == 1 else f" (in {self._units[role]})"

    def read(self, at: int, dec_deg: float | None) -> dict[str, Value]:
        """The fields of the row at this index."""
        fields: dict[str, Value] = {}
        for role, index in self._roles.items():
            cell = self._table.rows[at][index]
            if is_empty(cell) and not (role == "trend" and plain(cell) in _TRENDS):
                continue
            try:
                fields |= self._fields(role, cell, at, dec_deg)
            except _OddCellError as why:
                self._table.doubt(f"{self._table.label(index)} was left out ({why})", at)
        return fields

    def _fields(self, role: str, cell: str, at: int, dec_deg: float | None) -> dict[str, Value]:
        if role == "note":
            return {role: note} if (note := _note_in(cell)) else {}
        flag = self._limits[role]
        if flag is not None and _MARKS_LIMIT.fullmatch(self._table.rows[at][flag]):
            raise _OddCellError(f"{self._table.label(flag)} marks it as a limit")
        if role == "pmra_mas_yr" and self._lacks_cosine():
            if dec_deg is None:
                raise _OddCellError("it needs the declination")
            along_parallel = self._number(role, cell, at) * math.cos(math.radians(dec_deg))
            return {role: _checked(role, along_parallel, cell)}
        if role == "visits":
            return {role: int(_checked(role, self._number(role, cell, at), cell))}
        if role in self._values:
            fields: dict[str, Value] = {role: _checked(role, self._number(role, cell, at), cell)}
            if role in ERROR_OF and (error := _with_error(cell)[1]):
                fields[ERROR_OF[role]] = error * self._scales.get(role, 1)
            return fields
        if role == "motions":
            if all(map(is_empty, cell.split()[:2])):
                return {}
            east, north = (_plain_number(each) * self._scales[role] for each in cell.split()[:2])
            both = {"pmra_mas_yr": east, "pmdec_mas_yr": north}
            return {field: _checked(field, value, cell) for field, value in both.items()}
        if role == "known_periods_d":
            periods = _periods(cell, self._numbers.decimal_marks)
            return {
                role: tuple(_checked("period_d", p * self._scales[role], cell) for p in periods)
            }
        if role in ("paused", "standard"):
            if plain(cell) not in _YES | _NO:
                raise _OddCellError(f"{quoted(cell)} is not yes or no")
            return {role: plain(cell) in _YES}
        if role == "trend" and plain(cell) != "auto":
            return {role: _trend(cell)}
        return {}

    def _unit(self, role: str, at: int) -> str:
        column = self._table.columns[at]
        units = SCALES[role].keys() - {"mas", "arcsec", "v", "solar"}
        said = own_units(self._table, at, units)
        if role in _SUBJECTS:
            said += commented_units(self._table, units, _SUBJECTS[role])
        if role in _MOTIONS:  # the "a year" is often left to be understood
            loosely = commented_units(self._table, ["arcsec"], re.compile(r"motion|\bpm"))
            said += [replace(each, value="arcsec/yr") for each in loosely]
        if "%" in column.name:
            return "%"
        declared = bare_unit(column)
        if role.startswith("t0") and "jd" in declared:  # as in "Epoch (BJD) err"
            return "d"
        stated = agreed(self._table, said, REMEDY)
        return declared if column.unit.strip("- ") else stated or declared

    def _lacks_cosine(self) -> bool:
        if self._units["pmra_mas_yr"] == "s/yr":
            return True
        column = self._table.columns[self._roles["pmra_mas_yr"]]
        texts = (*column.explanations, *self._table.remarks[:20])
        return any(_WITHOUT_COSINE.search(plain(text)) for text in texts if "cos" in text)

    def _column(self, role: str, at: int) -> list[float]:
        if role == "t0" or role in self._logarithms:
            return self._numbers.column(at, optional=True)
        at_least = _RANGES[role][0] / self._scales.get(role, 1)
        return self._numbers.column(at, at_least=at_least, optional=True)

    def _number(self, role: str, cell: str, at: int) -> float:
        index = self._roles[role]
        if role == "exposure_s" and (caha := CAHA_TIME.fullmatch(cell)):
            if caha[1].lower() == "n":
                raise _OddCellError("a signal-to-noise goal is not an exposure")
            return float(caha[2])
        value = self._values[role][at]
        if why := self._numbers.doubts.get((index, self._table.lines[at])):
            raise _OddCellError(why.rstrip("."))
        if math.isnan(value):
            value = _with_error(cell)[0]
        if math.isnan(value):
            return _with_unit(role, cell)
        if role in self._logarithms:
            value = 10 ** min(value, 99)
        if (value == 0 and role in ("vmag", "t0")) or (role[:2] == "pm" and value in _NO_MOTION):
            raise _OddCellError(f"{quoted(cell)} likely stands for no value")
        if role == "t0" and _ROUNDED_DATE.fullmatch(plain(cell)):
            raise _OddCellError(f"a spreadsheet has rounded {quoted(cell)}; fetch the list again")
        if role == "t0" and value < FULL_JD_RANGE[0]:
            if value > 0 and not self._offset:
                raise _OddCellError(short_epoch_text(value))
            # Rounded, because an epoch with no error is judged by its digits.
            value = round(value + self._offset, 8)
        return value * self._scales.get(role, 1)

    def _transit_offset(self, archive: Archive) -> float:
        """What makes the times of transit full Julian dates."""
        if not any(0 < value < FULL_JD_RANGE[0] for value in self._values.get("t0", ())):
            return 0.0
        table, column = self._table, self._table.columns[self._roles["t0"]]
        about_transits = re.compile(r"t_?0|\btc\b|transit|epoch|times")
        texts = [("the heading", column.name), ("its unit", column.unit)]
        texts += [("its explanation", text) for text in column.explanations]
        texts += [("a comment", r) for r in table.remarks[:500] if about_transits.search(plain(r))]
        said = [
            Statement(offset, source, text)
            for source, text in texts
            if (offset := time_offset_in(text, prose=source == "a comment"))
        ]
        if archive.time_offset and not said:
            table.understood.append(
                f"{column.name} was taken as BJD - {archive.time_offset:.0f}, as in the lists of "
                f"{archive.name}; --time-offset overrules that."
            )
        return agreed(table, said, REMEDY) or archive.time_offset

    def _warn_of_slow_motions(self) -> None:
        roles = [role for role in _MOTIONS if role in self._values]
        sizes = [
            abs(value) for role in roles for value in self._values[role] if math.isfinite(value)
        ]
        if len(sizes) >= 4 and 0 < max(sizes) < 3 and not any(map(self._units.get, roles)):
            self._table.warn(
                "Every proper motion is under 3 and was read as mas/yr; if they are arcsec/yr, "
                "head the columns 'pmra (arcsec/yr)' and 'pmdec (arcsec/yr)'."
            )


def _checked(field: str, value: float, cell: str) -> float:
    low, high = _RANGES[field]
    if not low <= value <= high:
        raise _OddCellError(f"{quoted(cell)} is not from {low:.10g} to {high:.10g}")
    return value


def _with_error(cell: str) -> tuple[float, float | None]:
    """The value and the error in a cell such as "3.2 +/- 0.1"; NaN and None in any other."""
    try:
        value, error = parse_measured(cell)
    except KobesimError:
        return math.nan, None
    return (value, error) if re.search(r"\u00b1|\+/?-|\(", plain(cell)) else (math.nan, None)


def _plain_number(text: str) -> float:
    if not re.fullmatch(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?", plain(text)):
        raise _OddCellError(f"{quoted(text)} is not a number")
    return float(plain(text).replace(",", "."))


def _with_unit(role: str, cell: str) -> float:
    """A cell such as "15 min" or "15%", in the field's unit."""
    match = re.fullmatch(r"([+-]?\d+(?:\.\d+|,\d\d?)?) ?(\D+)", plain(cell))
    scale = match and SCALES.get(role, {}).get(unit_named(match[2]) or match[2])
    if not (match and scale):
        raise _OddCellError(f"{quoted(cell)} is not a number")
    return _plain_number(match[1]) * scale


def _periods(cell: str, decimal_marks: set[str]) -> list[float]:
    """The periods in "8.41; 41.77", "[8.41, 41.77]" or "b: 8.41 d, c: 41.77 d"."""
    text = _AROUND_PERIODS.sub(" ", plain(cell))
    # A comma between digits is a decimal one, unless the numbers have points or there are more.
    items = re.split(r"[\s;|/&]+|,(?!\d)", text)
    if "." in text or any(item.count(",") > 1 for item in items):
        items = re.split(r"[\s;|/&,]+", text)
    elif re.fullmatch(r" *\d+,\d+ *", text) and decimal_marks != {","}:
        raise _OddCellError(f"{quoted(cell)} could be one period or two")
    return [_plain_number(item) for item in items if item]


def _trend(cell: str) -> int:
    if plain(cell) in _TRENDS:
        return _TRENDS[plain(cell)]
    if not re.fullmatch(r"[012](?:[.,]0*)?", cell):
        raise _OddCellError(f"{quoted(cell)} is not 0, 1, 2 or auto")
    return int(cell[0])


def _note_in(cell: str) -> str | None:
    """The cell's text on one line, or None if it has none."""
    shown = "".join(" " if unicodedata.category(char) == "Cc" else char for char in cell)
    text = " ".join(shown.split())
    return None if is_empty(text) else text
