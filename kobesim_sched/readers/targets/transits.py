"""The ephemeris in a row of a list of planets or candidates."""

import re
from collections.abc import Callable
from typing import cast

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.catalogues import catalogue_of
from kobesim_sched.readers.tables.headings import key_of
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.targets.headings import LOWER_ERRORS, TRANSIT_ROLES
from kobesim_sched.readers.targets.quantities import Value
from kobesim_sched.readers.values import plain
from kobesim_sched.transits import Transit, duration_d

_DISPOSITIONS = ("tfopwgdisposition", "tfopwgdisp", "koidisposition", "disposition")
_REFUTED = re.compile(r"f[pa]|false (?:positive|alarm)|refuted")
_CANDIDATE_LISTS = {"toi": "TOI", "fulltoi": "TOI", "ctoi": "CTOI", "koi": "KOI", "kepoi": "KOI"}
_CANDIDATE = re.compile(
    r"(?:(?P<prefix>c?toi|koi)[ _-]?|k)?0*(?P<star>\d+)[.,](?P<planet>\d\d?)", re.IGNORECASE
)
_TOO_BRIEF = 0.1  # of a passage across the Sun; even one across an M dwarf takes longer


class Transits:
    """Gathers each row's fields into a `Transit`. `doubt` takes a warning and its line."""

    def __init__(self, table: Table, doubt: Callable[[str, int], None]) -> None:
        self._table, self._doubt = table, doubt
        self._keys = [key_of(column.name) for column in table.columns]

    def gathered(self, at: int, fields: dict[str, Value]) -> dict[str, Value]:
        """The fields of the row at this index, with those of its transit under "transits"."""
        own = {
            role: value for role in TRANSIT_ROLES if isinstance(value := fields.get(role), float)
        }
        rest = {role: value for role, value in fields.items() if role not in TRANSIT_ROLES}
        for lower, upper in LOWER_ERRORS.items():
            if errors := [each for role in (lower, upper) if (each := own.pop(role, None))]:
                own[upper] = sum(errors) / len(errors)
        period, t0, known = rest.get("period_d"), rest.get("t0"), rest.get("known_periods_d")
        line = self._table.lines[at]
        if isinstance(t0, float) and period is None and known is None:
            self._doubt("A time of transit has no period, so no transit is followed", line)
        if "plorbper" in self._keys and period is None:
            # The archive also gives times of conjunction, for planets that do not transit.
            rest.pop("t0", None)
            if isinstance(known, tuple) and len(known) == 1 and self._does_transit(at, own):
                period = cast(float, known[0])
        if not (isinstance(period, float) and isinstance(t0, float)):
            return rest
        name = self._name(at)
        try:
            transit = Transit(period, t0, **own, name=name)
        except KobesimError as error:
            why = str(error).rstrip(".")
            self._doubt(f"A transit keeps only its period and epoch ({why})", line)
            transit = Transit(period, t0, name=name)
        if not (transit.period_err_d and transit.t0_err_d):
            self._doubt(
                "A transit's period or epoch has no error, so it is taken to be no better than its "
                "last digit; `targets list` shows what is assumed",
                line,
            )
        if duration_d(transit) < _TOO_BRIEF * duration_d(Transit(period, t0)):
            self._doubt(
                "A transit is very brief for its period; if its duration is in days, head that "
                "column 'duration (d)'",
                line,
            )
        if any(_REFUTED.fullmatch(self._cell(at, key)) for key in _DISPOSITIONS):
            self._doubt(
                "The list calls this candidate false, and it is followed even so. To drop it, use "
                "`targets set NAME --unset transit`",
                line,
            )
        return rest | {"transits": (transit,)}

    def _name(self, at: int) -> str | None:
        """The candidate's number, such as TOI-700.01, or else the planet's name."""
        for key, column, cell in zip(
            self._keys, self._table.columns, self._table.rows[at], strict=True
        ):
            prefix = _CANDIDATE_LISTS.get(catalogue_of(column.name) or key)
            if (number := _CANDIDATE.fullmatch(cell)) and (prefix or number["prefix"]):
                planet = number["planet"].ljust(2, "0")  # a spreadsheet drops the zero of 700.10
                return f"{(number['prefix'] or prefix or '').upper()}-{number['star']}.{planet}"
        named = "plname" in self._keys and self._table.rows[at][self._keys.index("plname")]
        return named or None

    def _does_transit(self, at: int, own: dict[str, float]) -> bool:
        if flag := self._cell(at, "tranflag") or self._cell(at, "pltranflag"):
            return flag.startswith("1")
        return "duration_h" in own or self._cell(at, "discoverymethod") in ("", "transit")

    def _cell(self, at: int, key: str) -> str:
        return plain(self._table.rows[at][self._keys.index(key)]) if key in self._keys else ""
