"""Positions, proper motions and magnitudes from SIMBAD, for stars given by name."""

import math
import re
import threading
import time
import warnings
from collections.abc import Sequence
from concurrent.futures import Future
from functools import cache
from typing import Any

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.records import check_target_value
from kobesim_sched.wording import listed

_FIELDS = {
    "ra": "ra_deg",
    "dec": "dec_deg",
    "pmra": "pmra_mas_yr",
    "pmdec": "pmdec_mas_yr",
    "V": "vmag",
}
_REMEDY = "give the position with --ra --dec (in a file, the columns ra and dec)"
_NAMES_SHOWN = 10
_BUSY_STATUSES = (429, 502, 503, 504)
_FIRST_PAUSE_S = 0.5


def resolve_names(names: Sequence[str], *, timeout_s: float = 30) -> dict[str, dict[str, float]]:
    """Look stars up in SIMBAD, all in one query.

    Args:
        names: The stars' names, in any usual spelling.
        timeout_s: The most seconds to wait, including any new tries while SIMBAD is busy.

    Returns:
        For each name, those of the `Target` fields ra_deg, dec_deg, pmra_mas_yr, pmdec_mas_yr and
        vmag that SIMBAD has.

    Raises:
        KobesimError: If any name is unknown, or SIMBAD gives no answer in time.
    """
    if not names:
        return {}
    spellings = {name: _spellings(name) for name in names}
    asked = list(dict.fromkeys(each for group in spellings.values() for each in group))
    found = _look_up_within(asked, timeout_s)
    resolved = {}
    for name, group in spellings.items():
        if known := [found[each] for each in group if each in found]:
            resolved[name] = known[0]
            for field, value in known[0].items():
                check_target_value(field, value, where=f"SIMBAD's entry for {name}")
    if unknown := [name for name in spellings if name not in resolved]:
        which = listed(unknown, _NAMES_SHOWN)
        raise KobesimError(f"SIMBAD does not know {which}; check the spelling, or {_REMEDY}.")
    return resolved


def _spellings(name: str) -> list[str]:
    """The name as typed, then as SIMBAD writes it.

    Only the catalogue is put in capitals: `HD 38 b` is a planet and `HD 38 B` a star.
    """
    spaced = re.sub(r"^(?:gliese|gl) ?(?=\d)", "GJ ", name.replace("_", " "), flags=re.I)
    capitals = re.sub(r"^([a-z]+) ?(?=\d)", lambda m: f"{m[1].upper()} ", spaced, flags=re.I)
    return list(dict.fromkeys([name, spaced, capitals]))


def _look_up_within(names: list[str], timeout_s: float) -> dict[str, dict[str, float]]:
    from astroquery.simbad import conf

    answer: Future[dict[str, dict[str, float]]] = Future()
    deadline = time.monotonic() + timeout_s

    def look_up() -> None:
        try:
            answer.set_result(_stars_in(_query(conf.server, names, deadline)))
        except BaseException as error:
            answer.set_exception(error)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # astroquery's own timeout does not cover a stalled server. A daemon thread can be
        # left behind without holding up the exit.
        threading.Thread(target=look_up, name="simbad", daemon=True).start()
        try:
            return answer.result(timeout_s)
        except TimeoutError:
            raise KobesimError(
                f"SIMBAD did not answer within {timeout_s:g} s; try again later, or {_REMEDY}."
            ) from None
        except Exception as error:
            if _is_busy(error):
                raise KobesimError(f"SIMBAD is busy; try again later, or {_REMEDY}.") from error
            raise KobesimError(
                f"SIMBAD could not be asked ({type(error).__name__}); check the network, "
                f"or {_REMEDY}."
            ) from error


@cache
def _client(server: str) -> Any:
    """Kept, since a new one asks four questions about the service. `server` only keys the cache."""
    from astroquery.simbad import SimbadClass

    # A row limit from the user's astroquery settings would make known stars look unknown.
    simbad = SimbadClass(ROW_LIMIT=-1)
    simbad.add_votable_fields("pmra", "pmdec", "V")
    return simbad


def _query(server: str, names: list[str], deadline: float) -> Any:
    """Asks a busy server again, after ever longer pauses, for as long as there is time."""
    pause_s = _FIRST_PAUSE_S
    while True:
        try:
            # The names travel as an uploaded table, never as part of the ADQL.
            return _client(server).query_objects(names)
        except Exception as error:
            wait_s = max(pause_s, getattr(error, "retry_after_seconds", None) or 0)
            if not _is_busy(error) or time.monotonic() + wait_s >= deadline:
                raise
        time.sleep(wait_s)
        pause_s *= 2


def _is_busy(error: Exception) -> bool:
    # When asking for the service's capabilities, pyvo gives the status only in its message.
    return any(
        getattr(error, "code", None) == status or f": {status} " in str(error)
        for status in _BUSY_STATUSES
    )


def _stars_in(table: Any) -> dict[str, dict[str, float]]:
    """The rows that have a position; an unknown name comes back as a blank row."""
    stars = {}
    for row in table:
        fields = {
            field: float(row[column])
            for column, field in _FIELDS.items()
            if column in table.colnames
            and not np.ma.is_masked(row[column])
            and math.isfinite(row[column])
        }
        if "ra_deg" in fields and "dec_deg" in fields:
            stars[str(row["user_specified_id"]).strip()] = fields
    return stars
