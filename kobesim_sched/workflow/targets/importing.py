"""Bringing a list of stars into the ledger, without undoing what a person has edited since."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger.journal import (
    EntryKind,
    Journal,
    JournalEntry,
    load_changes_of,
    load_entries,
)
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.names import are_components, command_text, star_key
from kobesim_sched.readers import simbad
from kobesim_sched.readers.targets import TargetList, TargetRow
from kobesim_sched.records import TARGET_COLUMNS, Target
from kobesim_sched.sky.almanac import J2000, directions, position_in_2000, separations_deg
from kobesim_sched.transits import Transit, flag_for, is_same_transit, rougher, with_transits
from kobesim_sched.workflow.folder import SurveyFolder
from kobesim_sched.workflow.importing import ImportReport
from kobesim_sched.workflow.targets.editing import (
    change_text,
    changes_of,
    reconciled,
    save_star,
    target_row,
    value_text,
    warnings_of_neighbours,
    with_aliases,
)
from kobesim_sched.workflow.targets.twins import find_twins, twins_text

_OF_A_LIST = ("ra", "dec", "aliases", "transits")  # these have warnings of their own, or only grow
_NUMBERED = re.compile(r"(hd|hip|tic|kic|epic)(\d+)")  # these give a star only one number
_MOTION = ("pmra_mas_yr", "pmdec_mas_yr")
_MOVED_DEG = 1 / 60
_DRIFTED_DEG = 3 / 60  # as far as Barnard's star goes between the catalogues' epochs
# No two planets have periods that are so nearly whole multiples of each other.
_EXACT_MULTIPLE, _MULTIPLES = 1e-4, (2, 3, 4)


def import_targets(
    folder: SurveyFolder,
    path: Path,
    listed: TargetList,
    *,
    dry_run: bool,
    replace: bool,
    reason: str | None,
) -> ImportReport:
    report = ImportReport(str(path), understood=[*listed.understood], warnings=[*listed.warnings])
    with folder.reading() as db:
        known = Targets(db)
    unplaced = [row.name for row in listed.rows if _needs_position(row, known)]
    found = simbad.resolve_names(unplaced) if unplaced else {}
    if found:
        report.understood.append(f"Positions of {len(found)} stars from SIMBAD.")
    with folder.changing(reason, keep=not dry_run) as journal:
        targets = Targets(journal.db)
        ListImport(journal, targets, path, report, replace).run(listed.rows, found)
    stars = {number: star for number, star in targets.by_id.items() if not star.paused}
    added = {star.name for number, star in stars.items() if number not in known.by_id}
    report.warnings += warnings_of_neighbours(list(stars.values()), added)
    return report


def _needs_position(row: TargetRow, targets: Targets) -> bool:
    known = any(targets.find(name) is not None for name in (row.name, *row.aliases))
    return not known and "ra_deg" not in row.fields


@dataclass(frozen=True)
class ListImport:
    """One list's import. With `replace`, its values are taken even where they undo an edit."""

    journal: Journal
    targets: Targets
    path: Path
    report: ImportReport
    replace: bool = False

    def run(self, rows: Sequence[TargetRow], looked_up: Mapping[str, Mapping[str, float]]) -> None:
        """A known star takes the values that its row gives, and keeps the rest."""
        known, edits = (
            set(self.targets.by_id),
            load_entries(self.journal.db, kinds=[EntryKind.EDIT]),
        )
        removed = {star_key(each.subject): each for each in edits if each.field == "removed"}
        for row in map(self._without_others_numbers, rows):
            fields = {**looked_up.get(row.name, {}), **row.fields}
            if (number := self._owner(row)) is None:
                self._add(row, fields, removed.get(star_key(row.name)))
            else:
                self._update(row, fields, number)
        for first, second in find_twins(self.targets.by_id):
            if first in known and second not in known:
                self._pause_twin(first, second)

    def _without_others_numbers(self, row: TargetRow) -> TargetRow:
        """The two stars of a pair may share a catalogue's number, which must not make them one."""
        own, shared = self.targets.find(row.name), set()
        for number in row.numbers:
            if (owner := self.targets.find(number)) in (None, own):
                continue
            other = self.targets.by_id[owner]
            if _is_another_star(row, other):
                shared.add(number)
            elif own is not None:
                shared.add(number)
                merge = command_text("targets merge", [other.name, row.name])
                self._warn(row, f"{number} also names {other.name}. If they are one, run {merge}.")
            else:
                self.report.understood.append(f"{row.name} is {other.name}, as {number} shows.")
        return replace(row, aliases=tuple(each for each in row.aliases if each not in shared))

    def _owner(self, row: TargetRow) -> int | None:
        owners = {self.targets.find(name) for name in (row.name, *row.aliases)}
        if (own := self.targets.find(row.name)) is not None and not self.replace:
            # An alias that a person has moved to another star still stands in the list.
            moved = _taken_out(load_changes_of(self.journal.db, own), "aliases")
            owners = {own, *(self.targets.find(n) for n in row.aliases if star_key(n) not in moved)}
        numbers = sorted(number for number in owners if number is not None)
        if len(numbers) > 1:
            both = " and ".join(self.targets.by_id[number].name for number in numbers)
            raise KobesimError(
                f"{self.path}, line {row.line}: its names belong to different stars, {both}; drop "
                "an alias, or make them one star with `targets merge`."
            )
        return numbers[0] if numbers else None

    def _add(self, row: TargetRow, fields: dict[str, Any], removal: JournalEntry | None) -> None:
        new = with_aliases(Target(row.name, **fields), row.aliases)
        if removal and removal.old == target_row(new) and not self.replace:
            self._warn(row, f"{row.name} stays out, as {_by(removal)}. To add it, give --replace.")
            self.report.unchanged += 1
            return
        save_star(self.journal, self.targets, new, None, EntryKind.IMPORT)
        self.report.added += 1

    def _update(self, row: TargetRow, fields: dict[str, Any], number: int) -> None:
        old = self.targets.by_id[number]
        history = [] if self.replace else load_changes_of(self.journal.db, number)
        if row.epoch != 2000:
            motion = {key: fields.get(key, getattr(old, key)) for key in _MOTION}
            listed = Target(row.name, fields["ra_deg"], fields["dec_deg"], **motion)
            if None not in motion.values():
                fields["ra_deg"], fields["dec_deg"] = position_in_2000(listed, row.epoch)
            elif _apart_deg(old, listed) < _DRIFTED_DEG:
                del fields["ra_deg"], fields["dec_deg"]  # the stored one may be of 2000
        new = self._sparing_edits(row, _less_conjunctions(old, row, history), fields, history)
        if new == old and not changes_of(old, new):
            self.report.unchanged += 1
            return
        edited = {each.field: each for each in history}
        predates_journal = not self.replace and "added" not in edited
        for key, values in changes_of(old, new).items():
            self.report.changes.append(f"{old.name}: {change_text(key, *values)}.")
            edit, was_set = edited.get(key), values[0] not in (None, [])
            if edit and edit.kind == EntryKind.EDIT and key not in ("aliases", "transits"):
                was = f"the {value_text(values[0])} that {_by(edit, 'set')}"
                self._warn(row, f"the list has a new {key} for {old.name}, which replaces {was}.")
            elif predates_journal and not edit and was_set and key not in _OF_A_LIST:
                was = f"{value_text(values[0])}, which may have been set by hand"
                self._warn(row, f"the list has another {key} for {old.name}. It replaces {was}.")
        if (moved := _apart_deg(old, new)) > _MOVED_DEG:
            self._warn(row, f"{old.name} moves by {moved:.3f} deg from its stored position.")
        kept = {(each.period_d, each.t0) for each in new.ephemerides}
        replaced = [each for each in old.ephemerides if (each.period_d, each.t0) not in kept]
        for better in rougher(replaced, new.ephemerides):
            self._warn(
                row,
                f"{new.name} had a better ephemeris at {better.period_d:.6g} d than the list's. To "
                f"have it back, run `targets set {shlex.quote(new.name)} {flag_for(better)}`.",
            )
        save_star(self.journal, self.targets, new, number, EntryKind.IMPORT)
        self.report.updated += 1

    def _sparing_edits(
        self, row: TargetRow, old: Target, fields: dict[str, Any], history: list[JournalEntry]
    ) -> Target:
        """The star with the row's values, less those that it had before a person changed them."""
        spared: dict[str, JournalEntry] = {}
        names, dropped = [row.name, *row.aliases], _taken_out(history, "aliases")
        for name in [each for each in names if star_key(each) in dropped]:
            names.remove(name)
            spared["aliases"] = dropped[star_key(name)]
        listed, dropped = fields.pop("transits", ()), _taken_out(history, "transits")
        for each in (each for each in listed if (each.period_d, each.t0) in dropped):
            spared["transits"] = dropped[each.period_d, each.t0]
            if fields.get("period_d") == each.period_d:
                fields = {key: fields[key] for key in fields.keys() - {"period_d", "t0"}}
        whole = self._with_row(old, fields, listed, [row.name, *row.aliases]) if spared else None
        listed = [each for each in listed if (each.period_d, each.t0) not in dropped]
        new = self._with_row(old, fields, listed, names)
        for key, (_, value) in changes_of(old, new).items():
            own = [each for each in history if each.field == key]
            was_edited = bool(own) and own[-1].kind == EntryKind.EDIT
            overruled = own[-1:] * (was_edited and value in [each.old for each in own])
            # A merge chose between the values of two stars, and so of their two lists.
            overruled += [e for e in history if e.field == "merged" and e.old.get(key) == value]
            if overruled and key not in ("aliases", "transits"):
                spared[key] = overruled[0]
                fields.pop(TARGET_COLUMNS[key], None)
        new = self._with_row(old, fields, listed, names)
        for key, edit in spared.items():
            if whole is None or key not in ("aliases", "transits") or key in changes_of(new, whole):
                text = f"{old.name} keeps its {key}, which {_by(edit, 'changed')}"
                self._warn(row, f"{text}. To take the list's, give --replace.")
        return new

    def _with_row(
        self, old: Target, fields: dict[str, Any], listed: Sequence[Transit], names: Sequence[str]
    ) -> Target:
        if listed and list(map(vars, listed)) != list(map(vars, old.transits)):
            others = [each for each in old.ephemerides if not _is_revised(each, listed)]
            fields = fields | {"transits": with_transits(others, listed)}
        return with_aliases(reconciled(old, replace(old, **fields)), names)

    def _pause_twin(self, first: int, second: int) -> None:
        """A second catalogue may have a star of the survey under another name."""
        paused = replace(self.targets.by_id[second], paused=True)
        save_star(self.journal, self.targets, paused, second, EntryKind.IMPORT)
        summary, remedy = twins_text(self.targets.by_id[first], paused)
        self.report.warnings.append(f"{summary} {paused.name} is paused for now. {remedy}")

    def _warn(self, row: TargetRow, text: str) -> None:
        self.report.warnings.append(f"line {row.line}: {text}")


def _by(edit: JournalEntry, verb: str = "removed it") -> str:
    reason = f" ({edit.reason})" if edit.reason else ""
    return f"{edit.who} {verb} on {(edit.time or '')[:10]}{reason}"


def _taken_out(history: Sequence[JournalEntry], key: str) -> dict[object, JournalEntry]:
    """The edit that took each alias or each ephemeris out of the star, or changed it."""
    return {
        (each["period"], each["t0"]) if key == "transits" else star_key(each): edit
        for edit in history
        if edit.field == key and edit.kind == EntryKind.EDIT
        for each in edit.old
        if each not in edit.new
    }


def _apart_deg(star: Target, other: Target) -> float:
    return float(separations_deg(directions([star, other], J2000))[0, 1])


def _is_another_star(row: TargetRow, star: Target) -> bool:
    """Whether its name, its position or another catalogue's number tells a row from this star."""
    if "ra_deg" in row.fields:
        fields: dict[str, Any] = row.fields
        if _apart_deg(star, Target("", fields["ra_deg"], fields["dec_deg"])) > _DRIFTED_DEG:
            return True
    ours, theirs = (
        {match[1]: match[2] for name in names if (match := _NUMBERED.fullmatch(star_key(name)))}
        for names in ((star.name, *star.aliases), (row.name, *row.numbers))
    )
    differ = any(ours[each] != theirs[each] for each in ours.keys() & theirs.keys())
    return differ or are_components(row.name, star.name)


def _less_conjunctions(star: Target, row: TargetRow, history: Sequence[JournalEntry]) -> Target:
    """The star without a transit that a list gave it, at what is only a time of conjunction."""
    if any(each.kind == EntryKind.EDIT and each.field in ("transits", "t0") for each in history):
        return star
    transits = tuple(each for each in star.transits if each.t0 not in row.conjunctions)
    if star.t0 in row.conjunctions:
        return replace(star, period_d=None, t0=None, transits=transits)
    return replace(star, transits=transits)


def _is_revised(stored: Transit, listed: Sequence[Transit]) -> bool:
    """Whether a list has this nameless planet at a multiple or a fraction of its period."""
    if stored.name or any(is_same_transit(stored, each) for each in listed):
        return False
    ratios = (each.period_d / stored.period_d for each in listed)
    return any(abs(max(r, 1 / r) / n - 1) < _EXACT_MULTIPLE for r in ratios for n in _MULTIPLES)
