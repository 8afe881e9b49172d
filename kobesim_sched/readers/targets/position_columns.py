"""Which columns hold the positions, among the several pairs that a catalogue may give."""

import re
from dataclasses import replace

from kobesim_sched.readers.tables.cells import all_match, sample
from kobesim_sched.readers.tables.headings import key_of, unit_of
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.targets.epochs import other_frame, own_epochs
from kobesim_sched.readers.targets.headings import axis_in, role_of
from kobesim_sched.readers.values import plain

_SPLIT = {"RA (hms)": ("rah", "ram", "ras"), "Dec (dms)": ("ded", "dem", "des")}
_UCDS = {"ra_deg": "pos.eq.ra", "dec_deg": "pos.eq.dec"}
_EXPLAINED = {"ra_deg": r"\W*right ascension", "dec_deg": r"\W*declination"}
_SIGNED_SEXAGESIMAL = re.compile(r"(?:[\d:. hms]+)?[+-]\d\d?[: d]\d\d[: m]\d\d(?:\.\d*)?s?")
_AXIS = re.compile(r"rightascension|declination|ra|decl?|de")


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
