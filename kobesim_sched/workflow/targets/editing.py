"""Changing a star, with an entry in the journal for each value that changes."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import MISSING, replace
from decimal import Decimal
from numbers import Real
from typing import Any

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger import watching
from kobesim_sched.ledger.journal import EntryKind, Journal
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.ledger.velocities import places_of_star
from kobesim_sched.names import clean_name, star_key
from kobesim_sched.records import TARGET_COLUMNS, Target
from kobesim_sched.sky.almanac import J2000
from kobesim_sched.sky.neighbours import close_neighbours, confusion_warnings
from kobesim_sched.sky.site import to_iso
from kobesim_sched.transits import TRANSIT_COLUMNS, Transit, is_same_planet, with_transits
from kobesim_sched.workflow.folder import SurveyFolder


def target_row(target: Target) -> dict[str, Any]:
    """The star as `targets list --json` and the journal give it."""
    row = {key: getattr(target, field) for key, field in TARGET_COLUMNS.items()}
    row |= {key: [list(map(to_iso, span)) for span in row[key]] for key in ("windows", "avoid")}
    row["transits"] = [
        {key: getattr(each, field) for key, field in TRANSIT_COLUMNS.items()}
        for each in target.ephemerides
    ]
    return {key: list(value) if isinstance(value, tuple) else value for key, value in row.items()}


def changes_of(old: Target, new: Target) -> dict[str, tuple[Any, Any]]:
    """The old and the new value of each key of `target_row` that differs."""
    before, after = target_row(old), target_row(new)
    return {key: (before[key], after[key]) for key in before if before[key] != after[key]}


def change_text(key: str, old: Any, new: Any) -> str:
    """A clause such as "rotation is 31.5, and was 30"."""
    return f"{key} is {value_text(new)}, and was {value_text(old)}"


def value_text(value: Any) -> str:
    if value is None or value == []:
        return "not set"
    if isinstance(value, list):
        return ", ".join(
            " to ".join(each) if isinstance(each, list) else value_text(each) for each in value
        )
    if isinstance(value, dict):
        sizes = [f"{key} {value[key]:g}" for key in ("duration_h", "radius_earth") if value[key]]
        return " ".join(
            filter(
                None, [value["name"], f"{value['period']:.10g} d from {value['t0']:.13g}", *sizes]
            )
        )
    if isinstance(value, bool):
        return "yes" if value else "no"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else f"{value:.13g}"


def save_star(
    journal: Journal, targets: Targets, new: Target, number: int | None, kind: EntryKind
) -> int:
    """Add a star, or replace the one with this id. Returns its id."""
    old = None if number is None else targets.by_id[number]
    number = targets.save(new, number)
    if gained := {*(new.name, *new.aliases)} - ({old.name, *old.aliases} if old else set()):
        # A series that was dismissed as of no star may be this one's.
        places = watching.load_watched(journal.db)
        named = (p for p in places if any(star_key(name) in star_key(p) for name in gained))
        watching.read_again(journal.db, named)
    if old is None:
        given = {key: value for key, value in target_row(new).items() if value not in (None, [])}
        text = f"added at RA {new.ra_deg:.6f}, Dec {new.dec_deg:+.6f}."
        journal.write(kind, new.name, text, star=number, field="added", new=given)
        return number
    for key, (before, after) in changes_of(old, new).items():
        text = f"{change_text(key, before, after)}."
        journal.write(kind, new.name, text, star=number, field=key, old=before, new=after)
    if any(targets.find(name) != number for name in (old.name, *old.aliases)):
        # A pipeline's series may have been given to this star by the name that it has lost.
        watching.read_again(journal.db, places_of_star(journal.db, number))
    return number


def remove_star(journal: Journal, name: str) -> None:
    targets = Targets(journal.db)
    target = targets.by_id[number := targets.id_of(name)]
    targets.remove(number)
    text, old = "removed from the survey.", target_row(target)
    journal.write(EntryKind.EDIT, target.name, text, star=number, field="removed", old=old)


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
    return with_aliases(reconciled(old, new), [old.name])


def _transit_at(transits: Sequence[Transit], period_d: float) -> Transit | None:
    return next((each for each in transits if is_same_planet(each.period_d, period_d)), None)


def reconciled(old: Target, new: Target) -> Target:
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
    fields, known = {}, list(Target.__dataclass_fields__)
    for name, value in given.items():
        if name not in known:
            raise KobesimError(f"A star has no {name!r}; choose from {', '.join(known)}.")
        default = getattr(Target, name, MISSING)
        if value is None:
            if default is MISSING:
                raise KobesimError(f"A star's {name} cannot be undone; give it a new value.")
            value = default
        elif default == ():
            value = (value,) if isinstance(value, str | Real | Decimal | Transit) else tuple(value)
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


def add_target(
    folder: SurveyFolder, name: str, fields: dict[str, Any], reason: str | None
) -> Target:
    name = clean_name(name)
    if ("ra_deg" in fields) != ("dec_deg" in fields):
        raise KobesimError(f"{name}: give both ra_deg and dec_deg, or neither.")
    if "ra_deg" not in fields:
        from kobesim_sched.readers import simbad

        with folder.reading() as db:
            Targets(db).check_free(name)
        fields = simbad.resolve_names([name])[name] | fields
    target = with_aliases(Target(name, **target_fields(fields)), ())
    with folder.changing(reason) as journal:
        save_star(journal, Targets(journal.db), target, None, EntryKind.EDIT)
    return target


def update_target(journal: Journal, name: str, fields: Mapping[str, Any]) -> Target:
    targets = Targets(journal.db)
    new = changed_target(targets.by_id[number := targets.id_of(name)], fields)
    save_star(journal, targets, new, number, EntryKind.EDIT)
    return new


def warnings_of_neighbours(targets: Sequence[Target], names: Collection[str]) -> list[str]:
    """Warn if one of the named stars has no note, and could be taken for another of the targets."""
    unnoted = {each.name for each in targets if each.name in names and not each.note}
    return confusion_warnings(close_neighbours(targets, J2000), unnoted)
