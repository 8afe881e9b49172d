"""The planet in a row of a list: whether it is known, whether it transits, and its ephemeris."""

import re
from itertools import compress
from typing import Any

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.catalogues import catalogue_of
from kobesim_sched.readers.tables.cells import are_true, is_empty
from kobesim_sched.readers.tables.headings import key_of
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.targets.archives import Archive
from kobesim_sched.readers.targets.headings import TRANSIT_ROLES
from kobesim_sched.readers.values import plain
from kobesim_sched.transits import Transit, duration_d
from kobesim_sched.wording import listed

CANDIDATE_LISTS = {"toi": "TOI", "fulltoi": "TOI", "ctoi": "CTOI", "koi": "KOI", "kepoi": "KOI"}
_DISPOSITION = re.compile(r".*disposition|tfopwgdisp|planetstatus")
_CONFIRMED = re.compile(r"[ck]p|confirmed")
_REFUTED = re.compile(r"f[pa]|n?eb|false (?:positive|alarm).*|refuted|retracted")
_CANDIDATE = re.compile(
    r"(?:(?P<prefix>c?toi|koi)[ _-]?|k)?0*(?P<star>\d+)[.,](?P<planet>\d\d?)", re.IGNORECASE
)
_TRANSIT = re.compile(r"transit(?! timing)")
_NO_TRANSIT = re.compile(r"radial|\brv\b|imag|astromet|lens|timing|ttv|pulsa|brightness|kinemat")
_EPHEMERIS = ("period_d", "period_err_d", "t0", "t0_err_d")
_TOO_BRIEF = 0.1  # of a passage across the Sun; even one across an M dwarf takes longer


def disposition_columns(table: Table) -> list[int]:
    """Those that say whether a row's candidate is a planet. A list may have several opinions."""
    return [at for at, c in enumerate(table.columns) if _DISPOSITION.fullmatch(key_of(c.name))]


def keep_default_rows(table: Table, roles: dict[str, int]) -> None:
    """Where a list has a row for each paper on a planet, keep the one that it prefers. If that has
    no time of transit, it takes the ephemeris with the latest one."""
    if not {"default_flag", "planet_name"} <= roles.keys():
        return
    flag, planet, t0 = roles["default_flag"], roles["planet_name"], roles.get("t0", -1)
    for row in table.rows:
        row[planet] = " ".join(row[planet].split())
    defaults = {row[planet]: row for row in compress(table.rows, are_true(table, flag))}
    timed = [row for row in table.rows if t0 >= 0 and not is_empty(row[t0])]
    for name, other in {row[planet]: row for row in sorted(timed, key=lambda r: r[t0])}.items():
        if name in defaults and is_empty(defaults[name][t0]):
            has_period = "period_d" in roles and not is_empty(other[roles["period_d"]])
            for role in roles.keys() & (_EPHEMERIS if has_period else _EPHEMERIS[2:]):
                defaults[name][roles[role]] = other[roles[role]]
            if "duration_h" in roles and is_empty(defaults[name][roles["duration_h"]]):
                defaults[name][roles["duration_h"]] = other[roles["duration_h"]]
    kept = [at for at, row in enumerate(table.rows) if defaults.get(row[planet], row) is row]
    if dropped := len(table.rows) - len(kept):
        table.understood.append(
            f"{dropped} rows are not the archive's default, and were read only for an ephemeris "
            "that the default lacks."
        )
        table.keep_rows(kept)


class Planets:
    """Sorts each row's period into a known planet or a candidate, and gathers its `Transit`."""

    def __init__(self, table: Table, roles: dict[str, int], archive: Archive) -> None:
        self._table, self._roles, self._archive = table, roles, archive
        self._dispositions = disposition_columns(table)
        self._refuted: list[str] = []
        self._has_known = False

    def gathered(self, at: int, star: str, fields: dict[str, Any]) -> tuple[float, ...]:
        """Put the row's transit under "transits" in `fields`. If its planet does not transit,
        its time of conjunction is taken out and returned."""
        own = {role: fields.pop(role) for role in TRANSIT_ROLES if role in fields}
        period, t0, transits = fields.get("period_d"), fields.get("t0"), self._transits(at, own)
        opinions = [
            plain(self._table.rows[at][column]).rstrip(".") for column in self._dispositions
        ]
        is_confirmed = any(map(_CONFIRMED.fullmatch, opinions)) or not opinions
        if any(map(_REFUTED.fullmatch, opinions)) and not is_confirmed:
            self._refuted.append(f"{self._name(at) or star} ({self._table.lines[at]})")
        if period and self._archive.known_planets and is_confirmed:
            fields["known_periods_d"] = (*fields.get("known_periods_d", ()), fields.pop("period_d"))
            self._has_known = True
        if transits is False or (self._archive.known_planets and is_confirmed):
            fields.pop("t0", None)
        if transits is False and t0:
            self._table.doubt("A planet does not transit, so its conjunction was left out", at)
            return (t0,)
        if period and t0:
            fields["transits"] = (self._transit(at, period, t0, own),)
        elif t0 and "known_periods_d" not in fields:
            self._table.doubt("A time of transit has no period, so no transit is followed", at)
        elif transits:
            self._table.doubt(
                "A planet transits, but has no time of transit, so that is not followed. To give "
                "one, use `targets set NAME --transit`",
                at,
            )
        return ()

    def report(self) -> None:
        table = self._table
        if self._has_known:
            table.warn(
                f"{table.label(self._roles['period_d'])} was read as the periods of known planets, "
                "which are not sought again. Those that transit are followed at their ephemerides."
            )
        if self._refuted:
            table.warn(
                "The list calls these candidates false, and they are followed even so. To drop "
                f"one, use `targets set NAME --unset transit`. They are, by {table.place}: "
                f"{listed(self._refuted)}."
            )

    def _transits(self, at: int, own: dict[str, float]) -> bool | None:
        """Whether the planet transits; None if the row does not say."""
        if (flag := plain(self._cell(at, "transit_flag"))[:1]) in set("1ty0fn"):
            return flag in "1ty"
        is_modelled = plain(self._cell(at, "radius_method")) in ("theoretical", "flux")
        method = plain(self._cell(at, "discovery"))
        if (self._archive.only_from_a_transit in own and not is_modelled) or _TRANSIT.search(
            method
        ):
            return True
        return False if _NO_TRANSIT.search(method) else None

    def _transit(self, at: int, period: float, t0: float, own: dict[str, float]) -> Transit:
        try:
            transit = Transit(period, t0, **own, name=self._name(at))
        except KobesimError as error:
            why = str(error).rstrip(".")
            self._table.doubt(f"A transit keeps only its period and epoch ({why})", at)
            transit = Transit(period, t0, name=self._name(at))
        if not (transit.period_err_d and transit.t0_err_d):
            self._table.doubt(
                "A transit's period or epoch has no error, so it is taken to be no better than its "
                "last digit; `targets list` shows what is assumed",
                at,
            )
        if duration_d(transit) < _TOO_BRIEF * duration_d(Transit(period, t0)):
            self._table.doubt(
                "A transit is very brief for its period; if its duration is in days, head that "
                "column 'duration (d)'",
                at,
            )
        return transit

    def _name(self, at: int) -> str | None:
        """The candidate's number, such as TOI-700.01, or else the planet's name."""
        for column, cell in zip(self._table.columns, self._table.rows[at], strict=True):
            prefix = CANDIDATE_LISTS.get(catalogue_of(column.name) or key_of(column.name))
            if (number := _CANDIDATE.fullmatch(plain(cell))) and (prefix or number["prefix"]):
                planet = number["planet"].ljust(2, "0")  # a spreadsheet drops the zero of 700.10
                return f"{(number['prefix'] or prefix or '').upper()}-{number['star']}.{planet}"
        name = self._cell(at, "planet_name")
        return name if len(name) > 1 else None  # a letter alone would name many planets

    def _cell(self, at: int, role: str) -> str:
        cell = self._table.rows[at][self._roles[role]] if role in self._roles else ""
        return "" if is_empty(cell) else " ".join(cell.split())
