"""Which column of a velocity file holds what: by its heading, or else by its order and content."""

import re
from dataclasses import replace

import numpy as np

from kobesim_sched.readers.catalogues import STAR_NAME, catalogue_columns
from kobesim_sched.readers.tables.cells import (
    all_match,
    looks_numeric,
    numbers_in,
    sample,
    typical_number,
)
from kobesim_sched.readers.tables.headings import (
    columns_by_role,
    key_of,
    readings,
    refuse_twin,
    unit_of,
)
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.values import plain
from kobesim_sched.readers.velocities.headings import (
    COLUMNS_REMEDY,
    KEYS,
    NO_COLUMN,
    OPTIONAL_NUMBERS,
    REQUIRED,
    asked_columns,
    role_of,
    velocities_with_error,
)
from kobesim_sched.readers.velocities.indicators import indicator_columns
from kobesim_sched.readers.velocities.instruments import (
    CODE,
    MAX_INSTRUMENTS_GUESSED,
    SPECTROGRAPH,
    instrument_column,
    runs_in_blocks,
    warn_of_unread_groups,
)
from kobesim_sched.readers.velocities.times import holds_times
from kobesim_sched.wording import listed

_SHOWN = ("target", *REQUIRED, "instrument", *OPTIONAL_NUMBERS)
_WORDS = {"bjd": "time", "rv": "velocity", "rv_err": "error"}
_VELOCITY_HEADING = re.compile(r"rv.*|.*rv|v(?:rad|r|hel|bar|el).*|radialvel.*")
_VELOCITY_EXPLAINED = re.compile(r"radial[ -]velocit|\brvs?\b|doppler")
_ERROR_EXPLAINED = re.compile(r"error|uncertaint|sigma")
_OTHER_VELOCITY = re.compile(r"berv|drift|barycorr|resid|model|^oc")
# These head calendar dates and running numbers as often as times.
_VAGUE = ("epoch", "date", "fecha", "time", "t")

FILE_NAME = re.compile(r".+\.(?:fits?|dat|txt)(?:\.gz)?", re.IGNORECASE)
_KECK_NAME = re.compile(r"\.vels\b|keck|hires", re.IGNORECASE)
_KECK_WIDTH = 7
_KECK = {"s_index": 3, "h_alpha": 4, "exposure_s": 6}
# The medians of real stars run from 0.029 up, and the error of an index is usually far smaller.
_KECK_H_ALPHA = (0.02, 1)
_KECK_DECIMALS = {3: 4, 4: 5}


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
        roles = (_by_heading if table.has_header else by_position)(table, given)
    roles = {role: at for role, at in roles.items() if at != NO_COLUMN}
    if missing := [_WORDS[role] for role in REQUIRED if role not in roles]:
        labels = table.labels(table.columns_besides())
        raise table.refusal(f"no {' or '.join(missing)} column among {labels}; {COLUMNS_REMEDY}.")
    used = (f"{role} from {table.label(roles[role])}" for role in _SHOWN if role in roles)
    table.understood.append(f"Columns: {', '.join(used)}.")
    if "bjd" not in fixed and (labels := table.unread(roles.values())):
        table.understood.append(f"Not read: {labels}.")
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
        labels = table.labels(found)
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
        labels = table.labels(found)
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
    if known and not all_match(table, known[0], FILE_NAME):
        return {"target": known[0]}
    free = table.columns_besides(roles.values())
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
    table.warn(
        "The headings are not all known, so the columns were taken as time, velocity and error; "
        "if they are not, give --columns."
    )
    return usual


def by_position(table: Table, given: dict[str, int]) -> dict[str, int]:
    """Each role's column. Those `given` by --columns stand."""
    if all(role in given for role in REQUIRED):
        return _labels_by_content(table, given) | given
    usual = _usual_order(table, given)
    return {role: at for role, at in usual.items() if at not in given.values()} | given


def _usual_order(table: Table, given: dict[str, int]) -> dict[str, int]:
    width = len(table.columns)
    if width < 3:
        raise table.refusal(
            "a velocity file needs three columns; give time, velocity and error.", table.lines[0]
        )
    first = 1 if width > 3 and _is_words(table, 0) else 0
    later_times = [at for at in range(first + 1, first + 3) if holds_times(table, at, full=True)]
    if later_times or (first and width >= 6 and typical_number(table, 3) < 0.05):
        raise table.refusal(
            f"it has no header, and an unusual order; {COLUMNS_REMEDY}.", table.lines[0]
        )
    roles = {role: first + at for at, role in enumerate(REQUIRED)}
    if first and not all_match(table, 0, FILE_NAME):
        roles["instrument" if all_match(table, 0, SPECTROGRAPH) else "target"] = 0
    if _is_keck_vels(table):
        table.understood.append("Layout: Keck.")
        return roles | _KECK
    if width == _KECK_WIDTH and not first and not given and not np.isnan(typical_number(table, 3)):
        table.warn(
            "Its seven columns are not laid out as Keck's, so only the first three were read; "
            "name any indicator among the rest, as in --columns h_alpha=4."
        )
    if not first and "instrument" not in given:
        roles |= _numbered_instruments(table)
    return _labels_by_content(table, roles | given) | roles


def _numbered_instruments(table: Table) -> dict[str, int]:
    """PyORBIT's offset flag, or a fourth and last column that numbers one block after another."""
    extra = range(3, len(table.columns))
    if not all(all_match(table, at, CODE) for at in extra):
        return {}
    if len(extra) in (2, 3) and len(set(table.cells(4))) > 1:
        has_subset = len(extra) == 3 and typical_number(table, 5) < 0
        if has_subset or runs_in_blocks(table, 4) or table.cells(3) == table.cells(4):
            table.understood.append("Layout: PyORBIT; each offset flag is a zero point.")
            return {"instrument": 4}
    if len(extra) == 1 and runs_in_blocks(table, 3):
        table.warn(
            "Column 4 was taken as the instrument; if it is not, give --columns instrument=-."
        )
        return {"instrument": 3}
    return {}


def _labels_by_content(table: Table, roles: dict[str, int]) -> dict[str, int]:
    """Columns of words: stars, or instruments."""
    found: dict[str, int] = {}
    numbered = []
    for at in range(len(table.columns)):
        if at in roles.values() or all_match(table, at, FILE_NAME):
            continue
        if not _is_words(table, at):
            numbered += [at] if all_match(table, at, CODE) else []
            continue
        cells = table.cells(at)
        few = len(set(cells)) <= MAX_INSTRUMENTS_GUESSED and all(cells)
        if all_match(table, at, STAR_NAME):
            found.setdefault("target", at)
        elif all_match(table, at, SPECTROGRAPH) or (few and at == roles["rv_err"] + 1):
            found.setdefault("instrument", at)
        else:
            table.warn(
                f"Column {at + 1} was not read; if it names the star or the instrument, "
                f"give --columns target={at + 1} or instrument={at + 1}."
            )
    warn_of_unread_groups(table, found | roles, numbered)
    return found


def _is_keck_vels(table: Table) -> bool:
    """Time, velocity, error, S index, H-alpha, counts and exposure (Butler et al. 2017).

    Other files have seven columns too, so the file's name or its digits must bear that out.
    """
    whole = re.compile(r"\d+(?:[.,]0*)?|-1")
    if len(table.columns) != _KECK_WIDTH or not all(all_match(table, at, whole) for at in (5, 6)):
        return False
    h_alpha = numbers_in(table, 4)
    h_alpha = h_alpha[h_alpha > 0]
    if h_alpha.size and not _KECK_H_ALPHA[0] <= np.median(h_alpha) < _KECK_H_ALPHA[1]:
        return False
    if "carm" in table.path.name.lower() or not -1 <= typical_number(table, 3) < 100:
        return False
    return bool(_KECK_NAME.search(table.path.name)) or all(
        _most_decimals(table, at) in (count, None) for at, count in _KECK_DECIMALS.items()
    )


def _most_decimals(table: Table, at: int) -> int | None:
    """None if the column holds only Keck's mark for no value."""
    cells = [cell for cell in sample(table, at) if not cell.startswith("-1")]
    return max((len(re.sub(r"^\d*[.,]?", "", cell)) for cell in cells), default=None)


def _is_words(table: Table, at: int) -> bool:
    cells = sample(table, at)
    words = [cell for cell in cells if not looks_numeric(cell) and re.search(r"[^\W\dTZ]", cell)]
    return 2 * len(words) > len(cells)
