"""A list's rows, and how those of one star become one."""

import math
from dataclasses import dataclass, replace
from typing import Any

from kobesim_sched.names import star_key
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.targets.names import other_names
from kobesim_sched.readers.targets.quantities import Value
from kobesim_sched.transits import Transit, is_same_planet

# Archives give each planet's star as that planet's own paper did.
_SAME_PLACE_DEG = 10 / 3600
_OF_A_PLANET = ("period_d", "t0")


@dataclass(frozen=True)
class TargetRow:
    """`fields` holds only the cells that were given, under the names of `Target`'s fields.

    `numbers` are those of the aliases that came from columns of catalogue numbers. `epoch` is the
    year of a position that no proper motion has moved to 2000. `conjunctions` are the times (BJD)
    that the list gives for planets that do not transit.
    """

    line: int
    name: str
    fields: dict[str, Value]
    aliases: tuple[str, ...] = ()
    numbers: tuple[str, ...] = ()
    epoch: float = 2000.0
    conjunctions: tuple[float, ...] = ()


def merged(table: Table, rows: list[TargetRow], *, of_planets: bool) -> list[TargetRow]:
    """One row for each star. Rows of one star may add to each other but not disagree.

    They may differ in their planets. In a list `of_planets` they may differ in the star's
    parameters too, and the first row's are kept.
    """
    _refuse_shared_names(table, rows)
    stars: dict[str, TargetRow] = {}
    repeats: list[int] = []
    passed_over: dict[str, list[int]] = {}
    for row in rows:
        first = stars.setdefault(star_key(row.name), row)
        if first is row:
            continue
        differing = [field for field in row.fields if _differ(field, first, row, of_planets)]
        for field in differing:
            may_differ = of_planets or field in (*_OF_A_PLANET, "note")
            if not may_differ or field in ("ra_deg", "dec_deg"):
                raise table.refusal(
                    f"{row.name} is also at {table.place} {first.line} with another {field}; "
                    "keep one row for each star.",
                    row.line,
                )
            if not (field in _OF_A_PLANET and _adds_a_transit(first, row)):
                passed_over.setdefault(field, []).append(row.line)
        stars[star_key(row.name)] = _joined(first, row)
        repeats += [row.line] * (not _adds_a_transit(first, row))
    if repeats:
        table.warn("Stars listed again were taken once", repeats)
    for field, lines in passed_over.items():
        table.warn(f"A star keeps the {field} of its first row, and another was left out", lines)
    return list(stars.values())


def _adds_a_transit(first: TargetRow, row: TargetRow) -> bool:
    earlier, later = first.fields.get("transits", ()), row.fields.get("transits", ())
    assert isinstance(earlier, tuple) and isinstance(later, tuple)
    return _with_other_planets(earlier, later) != earlier


def _refuse_shared_names(table: Table, rows: list[TargetRow]) -> None:
    owners: dict[str, TargetRow] = {}
    for row in rows:
        for name in (row.name, *row.aliases):
            owner = owners.setdefault(star_key(name), row)
            if star_key(owner.name) != star_key(row.name):
                raise table.refusal(
                    f"{name} also names {owner.name} at {table.place} {owner.line}; "
                    "keep one row for each star.",
                    row.line,
                )


def _differ(field: str, first: TargetRow, row: TargetRow, of_planets: bool) -> bool:
    value, earlier = row.fields[field], first.fields.get(field, row.fields[field])
    if isinstance(value, tuple) or isinstance(earlier, tuple):
        return False
    if isinstance(value, str) or isinstance(earlier, str):
        return value != earlier
    tolerance = _SAME_PLACE_DEG if of_planets and field in ("ra_deg", "dec_deg") else 1e-6
    return not math.isclose(value, earlier, rel_tol=0, abs_tol=tolerance)


def _with_other_planets(earlier: tuple[Any, ...], later: tuple[Any, ...]) -> tuple[Any, ...]:
    """Periods or transits: the earlier ones, and those of the later that are other planets."""

    def period_d(planet: Transit | float) -> float:
        return planet.period_d if isinstance(planet, Transit) else planet

    periods = list(map(period_d, earlier))
    others = (one for one in later if not any(is_same_planet(period_d(one), p) for p in periods))
    return (*earlier, *others)


def _joined(first: TargetRow, row: TargetRow) -> TargetRow:
    fields = row.fields | first.fields
    if "period_d" in row.fields and (
        "period_d" not in first.fields or _differ("period_d", first, row, False)
    ):
        # A time of transit belongs with its own row's period.
        source = first if "period_d" in first.fields else row
        fields.pop("t0", None)
        fields |= {field: source.fields[field] for field in _OF_A_PLANET if field in source.fields}
    for field in ("known_periods_d", "transits"):
        earlier, later = first.fields.get(field), row.fields.get(field)
        if isinstance(earlier, tuple) and isinstance(later, tuple):
            fields[field] = _with_other_planets(earlier, later)
    aliases = other_names(first.name, [*first.aliases, *row.aliases])
    numbers, times = first.numbers + row.numbers, first.conjunctions + row.conjunctions
    return replace(first, fields=fields, aliases=aliases, numbers=numbers, conjunctions=times)
