"""Which column of a velocity file holds what."""

import re
from dataclasses import replace

from kobesim_sched.readers.catalogues import STAR_NAME, catalogue_columns
from kobesim_sched.readers.tables.cells import all_match, sample
from kobesim_sched.readers.tables.headings import (
    columns_by_role,
    key_of,
    readings,
    refuse_twin,
    unit_of,
)
from kobesim_sched.readers.tables.table import Table, listed
from kobesim_sched.readers.values import plain
from kobesim_sched.readers.velocities import headerless
from kobesim_sched.readers.velocities.columns_flag import COLUMNS_REMEDY, NO_COLUMN, asked_columns
from kobesim_sched.readers.velocities.headings import (
    KEYS,
    OPTIONAL_NUMBERS,
    REQUIRED,
    role_of,
    velocities_with_error,
)
from kobesim_sched.readers.velocities.indicators import indicator_columns
from kobesim_sched.readers.velocities.instruments import instrument_column
from kobesim_sched.readers.velocities.times import holds_times

_SHOWN = ("target", *REQUIRED, "instrument", *OPTIONAL_NUMBERS)
_UNREAD_SHOWN = 40
_WORDS = {"bjd": "time", "rv": "velocity", "rv_err": "error"}
_VELOCITY_HEADING = re.compile(r"rv.*|.*rv|v(?:rad|r|hel|bar|el).*|radialvel.*")
_VELOCITY_EXPLAINED = re.compile(r"radial[ -]velocit|\brvs?\b|doppler")
_ERROR_EXPLAINED = re.compile(r"error|uncertaint|sigma")
_OTHER_VELOCITY = re.compile(r"berv|drift|barycorr|resid|model|^oc")
# These head calendar dates and running numbers as often as times.
_VAGUE = ("epoch", "date", "fecha", "time", "t")


def choose_columns(
    table: Table, asked: list[tuple[str | None, str]], fixed: dict[str, int]
) -> dict[str, int]:
    """Each role's column: as asked, else as the pipeline has `fixed`, else as it is found."""
    _head_by_explanations(table)
    given = asked_columns(table, asked)
    given = {role: at for role, at in fixed.items() if at not in given.values()} | given
    if "bjd" in fixed:
        roles = given
    else:
        roles = (_by_heading if table.has_header else headerless.by_position)(table, given)
    roles = {role: at for role, at in roles.items() if at != NO_COLUMN}
    if missing := [_WORDS[role] for role in REQUIRED if role not in roles]:
        labels = listed(table.label(at) for at in range(len(table.columns)))
        raise table.refusal(f"no {' or '.join(missing)} column among {labels}; {COLUMNS_REMEDY}.")
    used = (f"{role} from {table.label(roles[role])}" for role in _SHOWN if role in roles)
    table.understood.append(f"Columns: {', '.join(used)}.")
    unread = [at for at in range(len(table.columns)) if at not in roles.values()]
    if (unread := [at for at in unread if sample(table, at)]) and "bjd" not in fixed:
        labels = ", ".join(map(table.label, unread[:_UNREAD_SHOWN]))
        table.understood.append(f"Not read: {labels}{', ...' if unread[_UNREAD_SHOWN:] else ''}.")
    return roles


def _head_by_explanations(table: Table) -> None:
    """Comments such as "Column 2: RV (km/s)" are a header if they name all that is needed."""
    named = {role_of(column.description) for column in table.columns}
    if not table.has_header and named >= set(REQUIRED):
        table.columns = [replace(each, name=each.description) for each in table.columns]


def _by_heading(table: Table, given: dict[str, int]) -> dict[str, int]:
    candidates = {
        role: free
        for role, columns in columns_by_role(table, KEYS).items()
        if (free := [at for at in columns if at not in given.values()])
    }
    roles = {role: columns[0] for role, columns in candidates.items() if role in REQUIRED} | given
    if "rv" not in given:
        usable = [at for at in candidates.get("rv", []) if sample(table, at)]
        paired = [at for at in usable if _errors_of(table, at)]
        if chosen := paired or usable or _unknown_velocity(table, roles):
            roles["rv"] = chosen[0]
        if others := [table.label(at) for at in usable if at != roles["rv"]]:
            table.understood.append(f"Other velocities, for --columns rv=NAME: {listed(others)}.")
    if "rv_err" not in given and roles.get("rv", NO_COLUMN) != NO_COLUMN:
        roles.pop("rv_err", None)
        if errors := _error_column(table, roles["rv"]):
            roles["rv_err"] = errors[0]
    if "bjd" not in given:
        roles |= _time_column(table, roles, candidates.get("bjd", []))
    if not all(role in roles for role in REQUIRED):
        roles |= _first_three(table, roles)
    for role in ("bjd", "rv"):
        if role in roles and role not in given:
            refuse_twin(table, roles[role], COLUMNS_REMEDY)
    optional = {role: candidates.get(role, []) for role in OPTIONAL_NUMBERS}
    roles = indicator_columns(table, optional, roles) | roles
    if "target" not in given:
        roles |= _target_column(table, roles, candidates.get("target", []))
    if "instrument" not in given:
        roles |= instrument_column(table, roles, candidates.get("instrument", []))
    return roles


def _errors_of(table: Table, velocity: int) -> list[int]:
    keys = {key for key, _ in readings(table.columns[velocity].name)}
    own_key = key_of(table.columns[velocity].name)
    return [
        at
        for at, each in enumerate(table.columns)
        if keys & velocities_with_error(each.name) or key_of(each.name) == "e" + own_key
    ]


def _error_column(table: Table, velocity: int) -> list[int]:
    errors = [at for at, column in enumerate(table.columns) if role_of(column.name) == "rv_err"]
    if own := _errors_of(table, velocity):
        return own
    if len(errors) == 1:
        return errors
    for column in table.columns[velocity + 1 : velocity + 2]:
        explained = _ERROR_EXPLAINED.search(plain(column.description))
        if velocity + 1 in errors or explained or column.ucd.startswith("stat.error"):
            return [velocity + 1]
    return []


def _unknown_velocity(table: Table, roles: dict[str, int]) -> list[int]:
    """A heading such as RV_HARPS, or one that is explained as a radial velocity."""
    found = [
        at
        for at, column in enumerate(table.columns)
        if at not in roles.values()
        and not _OTHER_VELOCITY.search(key_of(column.name))
        and not _ERROR_EXPLAINED.search(plain(column.description))
        and (
            _VELOCITY_HEADING.fullmatch(key_of(column.name))
            or _VELOCITY_EXPLAINED.search(plain(column.description))
            or column.ucd.startswith("spect.dopplerveloc")
        )
        and sample(table, at)
    ]
    errors = {error for at in found for error in _errors_of(table, at)}
    found = [at for at in found if at not in errors and set(_error_column(table, at)) - {at}]
    found = [at for at in found if unit_of(table.columns[at]).endswith("/s")] or found
    if len(found) > 1:
        labels = listed(map(table.label, found))
        raise table.refusal(f"{labels} could each be the velocity; choose with --columns rv=NAME.")
    return found


def _time_column(table: Table, roles: dict[str, int], known: list[int]) -> dict[str, int]:
    """A known heading over times, else the only column that holds Julian dates."""
    if dated := [at for at in known if holds_times(table, at) or _holds_instants(table, at)]:
        return {"bjd": dated[0] if key_of(table.label(known[0])) in _VAGUE else known[0]}
    free = [
        at
        for at, column in enumerate(table.columns)
        if at not in roles.values() and not role_of(column.name) and _has_fractions(table, at)
    ]
    timelike = [at for at in free if _is_headed_as_time(table, at)]
    found = [at for at in free if holds_times(table, at, full=True)]
    found = found or [at for at in timelike if holds_times(table, at)]
    if not known:
        found = found or [at for at in free if holds_times(table, at)]
        found = found or [at for at in timelike if table.columns[at].ucd.startswith("time.epoch")]
    if len(found) > 1:
        found = [at for at in found if re.search("mid|bjd|bary", key_of(table.label(at)))] or found
    if len(found) > 1 and not known:
        labels = listed(map(table.label, found))
        raise table.refusal(f"{labels} could each be the time; choose with --columns bjd=NAME.")
    return {"bjd": found[0]} if len(found) == 1 else {}


def _holds_instants(table: Table, at: int) -> bool:
    return all_match(table, at, re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:.*"))


def _has_fractions(table: Table, at: int) -> bool:
    return any("." in cell or "," in cell for cell in sample(table, at))


def _is_headed_as_time(table: Table, at: int) -> bool:
    column = table.columns[at]
    words = plain(f"{column.name} {column.description}")
    timelike = re.search(r"jd|julian|epoch|date|time|^t_?(?:mid|obs)", words)
    return bool(timelike) or column.ucd.startswith("time.epoch")


def _target_column(table: Table, roles: dict[str, int], known: list[int]) -> dict[str, int]:
    """A column that is headed as the star, or else one that names several stars."""
    if known and not all_match(table, known[0], headerless.FILE_NAME):
        return {"target": known[0]}
    free = [at for at in range(len(table.columns)) if at not in roles.values()]
    named = [at for at in free if all_match(table, at, STAR_NAME)]
    for at in (*catalogue_columns(table), *named):
        stars = set(table.cells(at))
        if at in free and len(stars) > 1 and "" not in stars:
            return {"target": at}
    return {}


def _first_three(table: Table, roles: dict[str, int]) -> dict[str, int]:
    """A header of unknown words over exactly time, velocity and error."""
    usual = {role: at for at, role in enumerate(REQUIRED)}
    agrees = all(usual.get(role) == at for role, at in roles.items())
    others = {role_of(column.name) for column in table.columns} - {None, *REQUIRED}
    if len(table.columns) != 3 or others or not agrees or not holds_times(table, 0):
        return {}
    table.warnings.append(
        "The headings are not all known, so the columns were taken as time, velocity and error; "
        "if they are not, give --columns."
    )
    return usual
