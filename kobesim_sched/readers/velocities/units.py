"""The unit of a file's velocities: given, stated, or told from the size of the errors."""

import re

import numpy as np
import pandas as pd

from kobesim_sched.readers.tables.headings import unit_named, unit_of
from kobesim_sched.readers.tables.statements import Statement, agreed, own_units, units_in
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.values import quoted

METRES_PER_SECOND = {"m/s": 1.0, "km/s": 1000.0, "cm/s": 0.01}
# No spectrograph reaches 5 cm/s, and errors of 400 m/s are of no use to a planet search.
_SURELY_KM_S, _SURELY_M_S = 0.05, 0.4
_FASTEST_STAR_KM_S = 1000
_UNIT_KEYWORD = re.compile(r"(?:rv|value|velocity)?units?")
_VELOCITIES = re.compile(r"(?<!\be )\b(?:rvs?|vrad|mnvel|velocit\w+|velocidad\w*)\b")
_ERRORS = re.compile(r"\b(?:err\w*|uncertaint\w+|sigma|e ?rv|svrad|incertidumbres?)\b")
_OTHER_QUANTITY = re.compile(
    r"fwhm|\bbis|berv|drift|sin ?i|gamma|systemic|offset|zero.?point|jitter|amplitude|rms|mean\b"
    r"|rotation|correction|resolution"
)
_REMEDY = "give --rv-unit m/s or --rv-unit km/s"


def velocity_scales(
    table: Table, roles: dict[str, int], rows: pd.DataFrame, flag: str | None, usual: str | None
) -> tuple[float, float]:
    """What multiplies the velocities, and the errors, to give m/s. `usual` is the pipeline's."""
    of_rv, of_error = (_own(table, roles[role], flag) for role in ("rv", "rv_err"))
    of_rv += [
        Statement(unit, "the header", f"{key} = {value}")
        for key, value in table.keywords.items()
        if _UNIT_KEYWORD.fullmatch(key) and (unit := unit_named(value) or "") in METRES_PER_SECOND
    ]
    comments = _commented(table)
    if flag is not None:
        unit, *second = (unit_named(each) or "" for each in flag.split(",", 1))
        if not {unit, *second} <= METRES_PER_SECOND.keys():
            raise table.refusal(f"{quoted(flag)} is not a unit of velocity; {_REMEDY}.")
        if others := [each.value for each in of_rv if each.value != unit]:
            table.warn(f"The file says {others[0]}, but --rv-unit {unit} was followed.")
        error_unit = of_error[0].value if of_error and not others else unit
        error_unit, how = second[0] if second else error_unit, "as given"
    else:
        stated = agreed(table, of_rv + comments["velocities"], _REMEDY)
        of_errors = agreed(table, of_error + comments["errors"], _REMEDY)
        if of_rv or of_error or of_errors:
            unit, how = stated or of_errors or "", "as the file states"
        else:
            remarked = comments["velocities"] or comments["anything"]
            unit, how = _unstated_unit(table, rows, {each.value for each in remarked}, usual)
        error_unit = of_errors or unit
    table.understood.append(
        f"Unit: {unit}, {how}{'' if error_unit == unit else f'; errors in {error_unit}'}."
    )
    _warn_of_odd_sizes(
        table, rows.rv * METRES_PER_SECOND[unit], rows.rv_err * METRES_PER_SECOND[error_unit]
    )
    return METRES_PER_SECOND[unit], METRES_PER_SECOND[error_unit]


def _own(table: Table, index: int, flag: str | None) -> list[Statement[str]]:
    column = table.columns[index]
    statements, unit = own_units(table, index, METRES_PER_SECOND), unit_of(column)
    is_declared = bool(column.unit.strip(" -"))
    if (
        flag is None
        and unit not in METRES_PER_SECOND
        and (is_declared or ("/" in unit and not statements))
    ):
        raise table.refusal(f"{table.label(index)} is in {quoted(unit)}; {_REMEDY}.")
    return statements


def _commented(table: Table) -> dict[str, list[Statement[str]]]:
    """The units that comments give to the velocities, to their errors, or to nothing named."""
    found: dict[str, list[Statement[str]]] = {"velocities": [], "errors": [], "anything": []}
    for remark in table.remarks[:500]:
        for lead, unit in units_in(remark):
            of_both = re.search(r"\b(?:and|y)\b|[,&]", lead)
            if unit not in METRES_PER_SECOND or (_OTHER_QUANTITY.search(lead) and not of_both):
                continue
            subjects = ["errors"] if _ERRORS.search(lead) else []
            if _VELOCITIES.search(lead) and (of_both or not subjects):
                subjects.append("velocities")
            if not subjects and not _OTHER_QUANTITY.search(lead):
                subjects.append("anything")
            for subject in subjects:
                found[subject].append(Statement(unit, "a comment", remark))
    return found


def _unstated_unit(
    table: Table, rows: pd.DataFrame, remarked: set[str], usual: str | None
) -> tuple[str, str]:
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
    if by_size and (not remarked or by_size in remarked):
        return by_size, f"from the size of the errors (median {typical:.3g})"
    if by_size:
        raise table.refusal(
            f"a comment mentions {min(remarked)}, but errors of {typical:.3g} suggest {by_size}; "
            f"{_REMEDY}."
        )
    if len(remarked) == 1:
        return remarked.pop(), "as a comment says"
    name = table.path.name.lower()
    if re.search(r"[._ -]kms[._ -]", name):
        return "km/s", "as the file's name says"
    if usual:
        return usual, "as in all files of this kind"
    if name.endswith(".vels") or any("spectro_ccf" in c.name.lower() for c in table.columns):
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
        table.warn(f"The errors are about {typical:.3g} m/s; check the unit (--rv-unit).")
    elif len(rv) >= 5 and 0 < np.std(rv) < typical / 30:
        table.warn(
            "The velocities scatter far less than their errors; if they are in km/s and the errors "
            "in m/s, give --rv-unit km/s,m/s."
        )
