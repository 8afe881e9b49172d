"""SERVAL's files (Zechmeister et al. 2018), and those that the CARMENES consortium makes of them.

None has a header. A run's files share a tag, and their rows are joined by time.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kobesim_sched.errors import KobesimError
from kobesim_sched.names import clean_name
from kobesim_sched.readers.pipeline_names import (
    ARMS,
    CONSORTIUM_RESULTS,
    SERVAL_COMMAND,
    SERVAL_COMPANIONS,
    VISIBLE_ARM,
    arm_named_in,
    arm_of_path,
    tag_and_ending,
    without_arm,
)
from kobesim_sched.readers.tables.cells import numbers_in
from kobesim_sched.readers.tables.decoding import decode, read_bytes
from kobesim_sched.readers.tables.table import Table, check_size
from kobesim_sched.readers.velocities.reduction import FLAG, Reduction
from kobesim_sched.wording import listed

Values = NDArray[np.float64]

# Above the rounding of times in any of the files, and under half of the fastest readout.
_SAME_EXPOSURE_D = 10 / 86_400
# Columns count from 0. These are in .rvc.dat, and .avcn.dat adds the last two.
_DRIFT, _RAW_RV, _SECULAR, _ZERO_POINT, _CONSORTIUM_FLAG = 3, 5, 8, 9, 11
_RVC_WIDTH, _AVCN_WIDTH, _SRV_WIDTH = 9, 12, 7
_FLAGS_OF_NO_DRIFT = (2, 3)
# The columns of a file add up to within their rounding, in m/s.
_ROUNDING_M_S = 0.02
# A file with three decimals gives a rate to 2% over a rise of fifty in its last digit.
_LAST_DIGIT_M_S, _DIGITS_NEEDED = 0.001, 50
# Of several lines of sodium or calcium, the first is kept.
_JOINED = {
    ".srv.dat": {"crx": 3, "dlw": 5},
    ".halpha.dat": {"h_alpha": 1},
    ".nad.dat": {"na_d": 1},
    ".cairt.dat": {"ca_irt": 1},
    ".brv.dat": {"exposure_s": 7},
}
_INFO_TIME, _INFO_EXPOSURE, _INFO_FLAG = 1, 5, 7
_FLAG_MEANINGS = {128: "twilight", 256: "the Moon"}
_NO_DRIFT = "its drift was not measured"
_STEADY = re.compile(r"harp|espresso", re.IGNORECASE)
_INSTRUMENT_OPTION = re.compile(r"(?<!\S)--?inst[\s=]+['\"]?([\w+-]{1,40})")


@dataclass(frozen=True)
class _Neighbours:
    """The names in a folder, looked up one at a time, since it may hold very many."""

    folder: Path

    def __contains__(self, name: object) -> bool:
        try:
            return (self.folder / str(name)).is_file()
        except OSError:
            return False


def serval_reduction(table: Table, given: str | None, *, unattended: bool) -> Reduction | None:
    """What SERVAL or the consortium says of each row; None if the table is neither's. `given` is
    the instrument that the user has named."""
    split = tag_and_ending(table.path.name, _Neighbours(table.path.parent))
    tag, ending = split or (None, _ending_by_content(table))
    width = len(table.columns)
    if ending is None or width < 3 or (table.has_header and ending == ".dat"):
        return None
    is_consortiums = ending in CONSORTIUM_RESULTS
    reduction = Reduction("carmenes" if is_consortiums else "serval", unit="m/s")
    table.understood.append(f"Layout: {'CARMENES' if is_consortiums else 'SERVAL'}'s {ending}.")
    reduction.instrument = _instrument(table, reduction, is_named=tag is not None)
    if is_consortiums:
        reduction.corrected = {1}
        reduction.instrument = reduction.instrument or VISIBLE_ARM
    reduction.needs_drift = _needs_drift(reduction.instrument, given)
    times = numbers_in(table, 0)
    if ending in (".rvc.dat", ".avcn.dat") and width > _DRIFT + 1:
        reduction.columns = {"bjd": 0, "rv": 1, "rv_err": 2}
        _mark_missing_drifts(table, reduction, np.isnan(numbers_in(table, _DRIFT)))
    if ending == ".rvc.dat" and width > _SECULAR:
        reduction.secular_m_s = _secular_left(table, times, numbers_in(table, _SECULAR))
    if ending == ".avcn.dat" and width > _CONSORTIUM_FLAG:
        reduction.columns[FLAG] = _CONSORTIUM_FLAG
        reduction.mark(np.isin(numbers_in(table, _CONSORTIUM_FLAG), _FLAGS_OF_NO_DRIFT), _NO_DRIFT)
    if ending == ".srv.dat" and width >= _SRV_WIDTH:
        reduction.columns = {"bjd": 0, "rv": 1, "rv_err": 2} | _JOINED[ending]
    if table.has_header:
        reduction.columns = {role: at for role, at in reduction.columns.items() if role == FLAG}
    if tag is not None:
        reduction.star = without_arm(tag)
        # A file that someone has given a column of instruments is no longer one run's.
        if reduction.columns or width == 3:
            _note_repeats(table, reduction, times)
        for other in SERVAL_COMPANIONS:
            if other != ending and tag + other in _Neighbours(table.path.parent):
                path = table.path.with_name(tag + other)
                _join(table, reduction, other, path, _rows_of(table, path, unattended), times)
    return reduction


def _ending_by_content(table: Table) -> str | None:
    """A renamed .rvc.dat or .avcn.dat is known by the way in which its columns add up."""
    width = len(table.columns)
    if table.has_header or width not in (_RVC_WIDTH, _AVCN_WIDTH):
        return None
    corrections = np.nan_to_num(numbers_in(table, _DRIFT)) + numbers_in(table, _SECULAR)
    if width == _AVCN_WIDTH:
        corrections += numbers_in(table, _ZERO_POINT)
    left = numbers_in(table, _RAW_RV) - corrections - numbers_in(table, 1)
    left = left[np.isfinite(left)]
    if len(left) < 3 or not np.nan_to_num(corrections).any():
        return None
    # The consortium also takes a constant off each star.
    constant = np.median(left) if width == _AVCN_WIDTH else 0
    if np.quantile(np.abs(left - constant), 0.8) > _ROUNDING_M_S:
        return None
    return ".rvc.dat" if width == _RVC_WIDTH else ".avcn.dat"


def _instrument(table: Table, reduction: Reduction, *, is_named: bool) -> str | None:
    """The instrument in the command that was run, or else the arm in the file's path."""
    by_path = arm_of_path(table.path)
    if not is_named or SERVAL_COMMAND not in _Neighbours(table.path.parent):
        return by_path
    reduction.files.append(table.path.with_name(SERVAL_COMMAND))
    given = _INSTRUMENT_OPTION.findall(_command(table.path))
    # A command that is still being written may stop in the middle of the arm's name.
    if not given or any(arm != given[-1] and arm.startswith(given[-1]) for arm in ARMS):
        return by_path
    by_tag = arm_named_in(table.path.name)
    if given[-1] in ARMS and by_tag and by_tag != given[-1]:
        raise table.refusal(
            f"its name says {by_tag}, but {SERVAL_COMMAND} says {given[-1]}; keep each arm's files "
            f"in a folder of their own, or correct {SERVAL_COMMAND}."
        )
    return clean_name(given[-1])


def _command(result: Path) -> str:
    """The command that SERVAL last ran in this file's folder; empty if it left none."""
    if SERVAL_COMMAND not in _Neighbours(result.parent):
        return ""
    return read_bytes(result.with_name(SERVAL_COMMAND)).decode(errors="replace")


def _needs_drift(instrument: str | None, given: str | None) -> bool | None:
    """CARMENES drifts by many m/s in a night, and HARPS by none. Of others it is not known."""
    if instrument in ARMS:
        return True
    return False if _STEADY.match(given or instrument or "") else None


def _mark_missing_drifts(table: Table, reduction: Reduction, missing: NDArray[np.bool_]) -> None:
    if reduction.needs_drift or (reduction.needs_drift is None and missing.mean() < 0.5):
        reduction.mark(missing, _NO_DRIFT)
    elif reduction.needs_drift is None:
        table.warn("Few rows have a drift, if any, so none was left out for lacking one.")


def _secular_left(table: Table, times: Values, secular: Values) -> Values:
    """The secular acceleration (m/s) that is still in each row. SERVAL counts it from each run's
    first spectrum, so `-append` starts it again. The run in which it grows most gives its rate."""
    known = np.flatnonzero(np.isfinite(times + secular))
    rises, days = np.diff(secular[known]), np.diff(times[known])
    digit = _LAST_DIGIT_M_S if np.allclose(secular[known], secular[known].round(3), 0, 1e-9) else 0
    # From one run to the next it rises more slowly than within one, or falls.
    steepest = np.max((rises[days > 0] - digit) / days[days > 0], initial=0)
    goes_on = (rises > 0) & (days > 0) & (rises + digit > 0.9 * steepest * days)
    runs = [run[[0, -1]] for run in np.split(known, np.flatnonzero(~goes_on) + 1) if len(run) > 1]
    if not (runs := [ends for ends in runs if np.ptp(secular[ends]) > _DIGITS_NEEDED * digit]):
        if len(known) > 1 and "-append" in _command(table.path):
            table.warn(
                "With -append SERVAL starts the secular acceleration again, and no run here is "
                "long enough to give its rate; for a fast star, reduce all the spectra together."
            )
        return np.zeros(len(times))
    longest = max(runs, key=lambda ends: np.ptp(secular[ends]))
    rate = np.ptp(secular[longest]) / np.ptp(times[longest])
    left = secular[known[0]] + rate * (times - times[known[0]]) - secular
    left = np.where(np.abs(left) > _ROUNDING_M_S, left, 0)
    if left.any():
        table.understood.append(
            f"SERVAL started the secular acceleration ({365.25 * rate:.2f} m/s a year) again with "
            f"-append, so up to {np.abs(left).max():.1f} m/s more was taken off later rows."
        )
    return left


def _note_repeats(table: Table, reduction: Reduction, times: Values) -> None:
    """A run with -append writes an exposure again, and the later row is the newer reduction."""
    latest = _matching_rows(times, times)
    reduction.repeated = np.flatnonzero(latest > np.arange(len(times))).tolist()
    if reduction.repeated:
        lines = listed(table.lines[at] for at in reduction.repeated)
        table.understood.append(f"Replaced by a later row of the same exposure: line {lines}.")


def _matching_rows(times: Values, others: Values) -> NDArray[np.intp]:
    """For each time, the position of the last of `others` that is the same exposure, or -1."""
    order = np.argsort(others, kind="stable")
    starts = np.searchsorted(others[order], times - _SAME_EXPOSURE_D)
    ends = np.searchsorted(others[order], times + _SAME_EXPOSURE_D, side="right")
    found = np.full(len(times), -1)
    for at in np.flatnonzero((ends > starts) & np.isfinite(times)):
        found[at] = order[starts[at] : ends[at]].max()
    return found


def _rows_of(table: Table, path: Path, unattended: bool) -> list[list[str]]:
    """The cells of one of the run's other files, without a last line that may be unfinished."""
    try:
        lines = decode(path, read_bytes(path), None)[0].split("\n")
        check_size(path, len(lines), 1)
    except KobesimError as error:
        if path.name.endswith(".info.csv"):
            raise  # Without its flags, bad exposures would be taken for good.
        table.warn(f"Not joined: {error}")
        return []
    separator = ";" if path.name.endswith(".csv") else None
    rows = [line.split(separator) for line in lines if line.strip() and line.lstrip()[0] != "#"]
    if rows and lines[-1].strip() and (unattended or len(rows[-1]) < len(rows[0])):
        rows.pop()
    return rows


def _column(rows: list[list[str]], at: int) -> Values:
    """NaN stands for a missing cell, and ends the column so that position -1 gives no value."""
    values = np.full(len(rows) + 1, math.nan)
    for position, row in enumerate(rows):
        try:
            values[position] = float(row[at])
        except (IndexError, ValueError):
            continue
    return np.where(np.isinf(values), math.nan, values)


def _join(
    table: Table,
    reduction: Reduction,
    ending: str,
    path: Path,
    rows: list[list[str]],
    times: Values,
) -> None:
    reduction.files.append(path)
    own = _matching_rows(times, _column(rows, _INFO_TIME if ending == ".info.csv" else 0)[:-1])
    if rows:
        table.understood.append(f"Joined: {path.name}, for {(own >= 0).sum()} of {len(own)} rows.")
    for role, at in _JOINED.get(ending, {}).items():
        reduction.joined[role] = _column(rows, at)[own]
    if ending == ".rvc.dat" and rows and len(rows[0]) > _DRIFT + 1:
        _mark_missing_drifts(table, reduction, (own >= 0) & np.isnan(_column(rows, _DRIFT)[own]))
        left = _secular_left(table, _column(rows, 0), _column(rows, _SECULAR))
        reduction.secular_m_s = left[own]
    if ending == ".info.csv":
        _heed_information(table, reduction, path, rows, own)


def _heed_information(
    table: Table, reduction: Reduction, path: Path, rows: list[list[str]], own: NDArray[np.intp]
) -> None:
    """Take the flags from .info.csv, and any exposure that .brv.dat did not give."""
    flags = np.nan_to_num(_column(rows, _INFO_FLAG))
    if (flags % 1).any() or (rows and (own < 0).all()):
        table.warn(f"{path.name} does not fit the velocities, so no flag was read.")
        return
    for flag in np.unique(flags[flags > 0]).tolist():
        meanings = " and ".join(text for bit, text in _FLAG_MEANINGS.items() if int(flag) & bit)
        reason = f"SERVAL gave it the flag {flag:.0f}{f' ({meanings})' if meanings else ''}"
        reduction.mark(flags[own] == flag, reason)
    exposures = _column(rows, _INFO_EXPOSURE)[own]
    known = reduction.joined.get("exposure_s", exposures)
    reduction.joined["exposure_s"] = np.where(np.isnan(known), exposures, known)
