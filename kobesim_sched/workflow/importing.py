"""Bringing lists of stars and nights into the ledger."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger import nights
from kobesim_sched.ledger.rows import Database
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.names import clean_name, star_key
from kobesim_sched.records import AssignedNight, Target
from kobesim_sched.settings import Settings
from kobesim_sched.sky.almanac import assigned_hours, directions, separations_deg
from kobesim_sched.sky.assigned import join_nights
from kobesim_sched.transits import Transit, flag_for, is_same_planet, rougher, with_transits

if TYPE_CHECKING:
    from kobesim_sched.readers.targets import TargetRow

_MOVED_DEG = 1 / 60


@dataclass
class ImportReport:
    """What a file was taken to be and what became of its rows.

    Attributes:
        file: The file, as it was named.
        added: How many rows were new.
        updated: How many rows changed something that was stored.
        unchanged: How many rows changed nothing.
        understood: How the file was read: its layout, columns and units.
        skipped: The rows that were left out, each with the reason.
        warnings: Whatever else deserves a look.
        targets: The stars that a file of velocities was given to.
        ambiguous: How many rows could mean two things. If there are any, nothing is stored.
        questions: For those rows, what is in doubt and which flag settles it.
        retired: How many stored velocities are no longer used, because this file has dropped them.
    """

    file: str
    added: int = 0
    updated: int = 0
    unchanged: int = 0
    understood: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    targets: list[str] = field(default_factory=list)
    ambiguous: int = 0
    questions: list[str] = field(default_factory=list)
    retired: int = 0


class AmbiguousImportError(KobesimError):
    """An import was refused because some rows could mean two things.

    Attributes:
        reports: The plan for each file. None of it was carried out.
    """

    def __init__(self, message: str, reports: Sequence[ImportReport] = ()) -> None:
        super().__init__(message)
        self.reports = list(reports)


def needs_position(row: "TargetRow", targets: Targets) -> bool:
    known = any(targets.find(name) is not None for name in (row.name, *row.aliases))
    return not known and "ra_deg" not in row.fields


def store_targets(
    targets: Targets,
    path: Path,
    rows: Sequence["TargetRow"],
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
        if old and "transits" in fields:
            fields["transits"] = with_transits(old.ephemerides, fields["transits"])
        new = _reconciled(old, replace(old, **fields)) if old else Target(row.name, **fields)
        new = with_aliases(new, names)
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
        for better in rougher(old.ephemerides if old else (), new.ephemerides):
            report.warnings.append(
                f"line {row.line}: {new.name} had a better ephemeris at {better.period_d:.6g} d "
                f"than the list's. To have it back, run `targets set {shlex.quote(new.name)} "
                f"{flag_for(better)}`."
            )
        targets.save(new, number)
        report.added += old is None
        report.updated += old is not None


def with_aliases(target: Target, names: Sequence[str]) -> Target:
    known = {star_key(name): name for name in (target.name, *target.aliases)}
    for name in names:
        known.setdefault(star_key(name), name)
    return replace(target, aliases=tuple(known.values())[1:])


def changed_target(old: Target, fields: Mapping[str, Any]) -> Target:
    """The star with these fields set. A star that is renamed keeps its old name as an alias."""
    values = {
        name: value(getattr(old, name)) if callable(value) else value
        for name, value in fields.items()
    }
    new = replace(old, **target_fields(values))
    if "transits" in values and old.period_d and old.t0 and not {"period_d", "t0"} & set(values):
        # The period and t0 are one of the star's transits, so they go or change with it.
        own = _transit_at(new.transits, old.period_d)
        new = replace(new, period_d=own.period_d if own else None, t0=own.t0 if own else None)
    return with_aliases(_reconciled(old, new), [old.name])


def _transit_at(transits: Sequence[Transit], period_d: float) -> Transit | None:
    return next((each for each in transits if is_same_planet(each.period_d, period_d)), None)


def _reconciled(old: Target, new: Target) -> Target:
    """A star's period and t0 may repeat one of its transits, which must then change with them."""
    if (old.period_d, old.t0) == (new.period_d, new.t0) or old.transits != new.transits:
        return new
    if new.period_d and new.t0 and (own := _transit_at(new.transits, new.period_d)):
        period_err_d = own.period_err_d if own.period_d == new.period_d else None
        t0_err_d = own.t0_err_d if own.t0 == new.t0 else None
        changed = Transit(new.period_d, new.t0, period_err_d, t0_err_d)
        return replace(new, transits=with_transits(new.transits, [changed]))
    gone = _transit_at(new.transits, old.period_d) if old.period_d and old.t0 else None
    return replace(new, transits=tuple(each for each in new.transits if each is not gone))


def target_fields(given: Mapping[str, Any]) -> dict[str, Any]:
    """Fields as `Target` holds them: None is the default, and a lone value is a list of one."""
    fields = {}
    for name, value in given.items():
        default = getattr(Target, name, MISSING)
        if value is None:
            if default is MISSING:
                raise KobesimError(f"A star's {name} cannot be undone; give it a new value.")
            value = default
        elif default == ():
            value = (value,) if isinstance(value, str | Real | Transit) else tuple(value)
            if name in ("windows", "avoid"):
                spans = [value] if value and isinstance(value[0], Real) else value
                value = tuple(map(tuple, spans))
        fields[name] = value
    if "name" in fields:
        fields["name"] = clean_name(fields["name"])
    if not all(isinstance(each, Transit) for each in fields.get("transits", ())):
        raise KobesimError("Give each of a star's transits as a `Transit`.")
    if "aliases" in fields:
        fields["aliases"] = tuple(map(clean_name, fields["aliases"]))
    return fields


def store_nights(
    db: Database, settings: Settings, given: Iterable[AssignedNight], report: ImportReport
) -> None:
    """What is given for a date replaces what it had. Each part of a split night counts as a row."""
    stored = nights.load_nights(db)
    try:
        joined = join_nights(given, settings.site)
    except KobesimError as error:
        raise KobesimError(f"{report.file}: {error}") from None
    for night, assigned in joined.items():
        for start, end in assigned.parts:
            part = AssignedNight(night, start, end)
            if (start or end) and assigned_hours(settings.site, settings.limits, part) == 0:
                report.warnings.append(f"that part of {night} has no dark time; times are UTC.")
        old = stored.get(night)
        if old is None:
            report.added += len(assigned.parts)
        elif old == assigned:
            report.unchanged += len(assigned.parts)
        else:
            report.updated += len(assigned.parts)
            if old != AssignedNight(night):
                report.warnings.append(
                    f"{night} was a part night or a shared one; that is replaced. For a split "
                    "night, give all its parts together, in one file or with --gap."
                )
    nights.save_nights(db, joined.values())
