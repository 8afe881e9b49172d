"""The unit of a file's velocities: given, stated, or told from the size of the errors."""

import re

import numpy as np
import pandas as pd

from kobesim_sched.readers.tables.headings import unit_named, unit_of
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.values import plain, quoted

_METRES = {"m/s": 1.0, "km/s": 1000.0, "cm/s": 0.01}
# No spectrograph reaches 5 cm/s, and errors of 400 m/s are of no use to a planet search.
_SURELY_KM_S, _SURELY_M_S = 0.05, 0.4
_FASTEST_STAR_KM_S = 1000
_UNIT_KEYWORDS = (
    "rvunit",
    "rvunits",
    "valueunits",
    "velocityunit",
    "velocityunits",
    "units",
    "unit",
)
_UNIT_IN_PROSE = re.compile(r"(?<![a-z\d])(?<!\d )(k?m)(?:/s(?:ec)?|[ .]?s\W{0,3}-1)(?![a-z/])")
_REMEDY = "give --rv-unit m/s or --rv-unit km/s"


def velocity_scales(
    table: Table, roles: dict[str, int], rows: pd.DataFrame, flag: str | None
) -> tuple[float, float]:
    """What multiplies the velocities, and the errors, to give m/s."""
    rv_unit = _stated(table, roles["rv"], flag)
    error_unit = _stated(table, roles["rv_err"], flag)
    in_keywords = [unit_named(table.keywords.get(key, "")) for key in _UNIT_KEYWORDS]
    stated = rv_unit or next((unit for unit in in_keywords if unit in _METRES), None)
    if flag is not None:
        unit, how = unit_named(flag) or "", "as given"
        if unit not in _METRES:
            raise table.refusal(f"{quoted(flag)} is not a unit of velocity; {_REMEDY}.")
        if stated and stated != unit:
            table.warnings.append(f"The file says {stated}, but --rv-unit {unit} was followed.")
            error_unit = None
    elif stated or error_unit:
        unit, how = stated or error_unit or "", "as the file states"
    else:
        unit, how = _unstated_unit(table, rows)
    error_unit = error_unit or unit
    table.understood.append(
        f"Unit: {unit}, {how}{'' if error_unit == unit else f'; errors in {error_unit}'}."
    )
    _warn_of_odd_sizes(table, rows.rv * _METRES[unit], rows.rv_err * _METRES[error_unit])
    return _METRES[unit], _METRES[error_unit]


def _stated(table: Table, index: int, flag: str | None) -> str | None:
    column = table.columns[index]
    unit = unit_of(column)
    if unit in _METRES:
        return unit
    if len(mentioned := _units_in(f"{column.name} {column.description}".replace("_", " "))) == 1:
        return mentioned.pop()
    if flag is None and ("/" in unit or column.unit.strip(" -")):
        raise table.refusal(f"{table.label(index)} is in {quoted(unit)}; {_REMEDY}.")
    return None


def _units_in(text: str) -> set[str]:
    """The units that a text mentions, other than after a number ("K = 5 m/s")."""
    return {f"{prefix}/s" for prefix in _UNIT_IN_PROSE.findall(plain(text))}


def _unstated_unit(table: Table, rows: pd.DataFrame) -> tuple[str, str]:
    typical = rows.rv_err.median()
    groups = [rows]
    if rows.instrument.nunique() > 1:
        groups = [group for _, group in rows.groupby("instrument", dropna=False)]
    verdicts = set(map(_unit_by_size, groups)) - {None}
    if len(verdicts) > 1:
        raise table.refusal(
            "the errors suggest m/s for one instrument and km/s for another; split the file, "
            f"or {_REMEDY}."
        )
    by_size = verdicts.pop() if verdicts else None
    remarked = _units_in(" | ".join(table.remarks[:500]))
    if by_size and (not remarked or by_size in remarked):
        return by_size, f"from the size of the errors (median {typical:.3g})"
    if by_size:
        raise table.refusal(
            f"a comment mentions {remarked.pop()}, but errors of {typical:.3g} suggest {by_size}; "
            f"{_REMEDY}."
        )
    if len(remarked) == 1:
        return remarked.pop(), "as a comment says"
    name = table.path.name.lower()
    if re.search(r"[._ -]kms[._ -]", name):
        return "km/s", "as the file's name says"
    if re.search(r"\.(?:rvc|srv|avcn?)\.dat$|\.vels$", name):
        return "m/s", "as in all files of this kind"
    if any("spectro_ccf" in c.name.lower() for c in table.columns):
        return "m/s", "as in all files of this kind"
    raise table.refusal(
        f"no unit is stated, and errors of {typical:.3g} could be m/s or km/s; {_REMEDY}."
    )


def _unit_by_size(rows: pd.DataFrame) -> str | None:
    typical = rows.rv_err.median()
    too_fast_for_km_s = rows.rv.abs().median() > _FASTEST_STAR_KM_S
    if typical < _SURELY_KM_S:
        return None if too_fast_for_km_s else "km/s"
    return "m/s" if typical >= _SURELY_M_S or too_fast_for_km_s else None


def _warn_of_odd_sizes(table: Table, rv: pd.Series, rv_err: pd.Series) -> None:
    typical = rv_err.median()
    if not _SURELY_KM_S <= typical <= 1000 * _SURELY_M_S:
        table.warnings.append(
            f"The errors are about {typical:.3g} m/s; check the unit (--rv-unit)."
        )
    elif len(rv) >= 5 and 0 < np.std(rv) < typical / 30:
        table.warnings.append(
            "The velocities scatter far less than their errors; check that both are in one unit."
        )
