"""Bringing lists of stars and nights into the ledger."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger import nights
from kobesim_sched.ledger.connection import Database
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.names import star_key
from kobesim_sched.readers.targets import TargetRow
from kobesim_sched.records import AssignedNight, Target
from kobesim_sched.settings import Settings
from kobesim_sched.sky.almanac import assigned_hours, directions, separations_deg

_MOVED_DEG = 1 / 60


@dataclass
class ImportReport:
    """What a file was taken to be and what became of its rows."""

    file: str
    added: int = 0
    updated: int = 0
    unchanged: int = 0
    understood: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    targets: list[str] = field(default_factory=list)


def needs_position(row: TargetRow, targets: Targets) -> bool:
    known = any(targets.find(name) is not None for name in (row.name, *row.aliases))
    return not known and "ra_deg" not in row.fields


def store_targets(
    targets: Targets,
    path: Path,
    rows: Sequence[TargetRow],
    looked_up: Mapping[str, Mapping[str, float]],
    report: ImportReport,
) -> None:
    """A known star takes the values that its row gives, and keeps the rest."""
    for row in rows:
        names = (row.name, *row.aliases)
        owners = {number for name in names if (number := targets.find(name)) is not None}
        if len(owners) > 1:
            both = " and ".join(targets.by_id[number].name for number in sorted(owners))
            raise KobesimError(
                f"{path}, line {row.line}: its names belong to different stars, {both}; "
                "drop an alias."
            )
        number = owners.pop() if owners else None
        fields: dict[str, Any] = {**looked_up.get(row.name, {}), **row.fields}
        old = None if number is None else targets.by_id[number]
        new = with_aliases(replace(old, **fields) if old else Target(row.name, **fields), names)
        if new == old:
            report.unchanged += 1
            continue
        if (
            old
            and (moved := separations_deg(directions([old, new], 2_451_545.0))[0, 1]) > _MOVED_DEG
        ):
            report.warnings.append(
                f"line {row.line}: {old.name} moves by {moved:.3f} deg from its stored position."
            )
        targets.save(new, number)
        report.added += old is None
        report.updated += old is not None


def with_aliases(target: Target, names: Sequence[str]) -> Target:
    known = {star_key(name): name for name in (target.name, *target.aliases)}
    for name in names:
        known.setdefault(star_key(name), name)
    return replace(target, aliases=tuple(known.values())[1:])


def store_nights(
    db: Database, settings: Settings, given: Sequence[AssignedNight], report: ImportReport
) -> None:
    stored, site = nights.load_nights(db), settings.site
    for assigned in given:
        night, start, end = assigned.night, assigned.start, assigned.end
        if start and end and site.clock_jd(night, start) >= site.clock_jd(night, end):
            raise KobesimError(
                f"{report.file}: the night of {night} would end ({end:%H:%M}) before it starts "
                f"({start:%H:%M}); give both times in UTC, the earlier first."
            )
        if (start or end) and assigned_hours(settings.site, settings.limits, assigned) == 0:
            report.warnings.append(f"that part of {night} has no dark time; times are UTC.")
        old = stored.get(night, assigned)
        if old != assigned and old != AssignedNight(night):
            report.warnings.append(f"{night} was a part night or a shared one; that is replaced.")
        report.added += night not in stored
        report.unchanged += stored.get(night) == assigned
    report.updated = len(given) - report.added - report.unchanged
    nights.save_nights(db, given)
