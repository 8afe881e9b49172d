"""What a file's rows would do to one star's points. Nothing here reads or writes the ledger."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from kobesim_sched.inference.arrays import Indices
from kobesim_sched.ledger.velocities import MEASURED, Points, Source
from kobesim_sched.names import instrument_key
from kobesim_sched.sky.night import Mask
from kobesim_sched.workflow.velocities import doubts
from kobesim_sched.workflow.velocities.arms import Likeness, judge
from kobesim_sched.workflow.velocities.breaks import Breaks
from kobesim_sched.workflow.velocities.matching import (
    SHIFTED_D,
    UNNAMED_INSTRUMENT,
    Stored,
    instrument_keys,
    match_exposures,
    near,
)
from kobesim_sched.workflow.velocities.sources import is_same_file


@dataclass(frozen=True)
class Plan:
    """Each row of the file is in exactly one of `add`, `update`, `unchanged` and `ambiguous`.

    The last three have the id of the stored point that the row is, or might be.
    """

    add: Points
    update: Points
    unchanged: Points
    ambiguous: Points
    questions: list[str] = field(default_factory=list)  # each names the flag that settles it
    warnings: list[str] = field(default_factory=list)


def plan_import(
    rows: Points, stored: Stored, source: Source, breaks: Breaks, *, replace: bool = False
) -> Plan:
    """Sort one star's rows. With `replace`, a row at a stored time is its newest reduction."""
    if len(stored.points) == 0:
        return Plan(_labelled(rows, stored.points, stored.points), rows[:0], rows[:0], rows[:0])
    match = match_exposures(rows, stored, source)
    new, again, old = rows[match < 0], rows[match >= 0], stored.points[match[match >= 0]]
    merged = _merged(again, old)
    remeasured = _differ(merged, old, MEASURED)
    outdated = np.zeros(len(old), dtype=bool)
    questions: list[str] = []
    warnings: list[str] = []
    undoing = remeasured & _held_before(merged, old, stored, source)
    if undoing.any() and not replace:
        outdated = undoing & ~_changed_back(old, stored, source)
        warnings.append(doubts.about_undoing(old[undoing], stored, bool(outdated.any())))
    other_arm, ambiguous = np.zeros((2, len(old)), dtype=bool)
    revalued = _differ(merged, old, ["rv", "rv_err"]) & ~outdated
    for group in _by_instruments(again, old):
        changing = group[revalued[group]]
        if len(changing) == 0:
            continue
        files = {stored.sources[number] for number in old["source_id"][changing].tolist()}
        verdict = Likeness.REDUCTION
        if not replace:
            verdict = judge(again[group], old[group], source, files, grown=len(new) > 0)
        if rivals := _rival_instruments(again[changing], old[changing], stored, match, source):
            ambiguous[changing] = True
            questions.append(doubts.which_instrument(len(changing), rivals))
        elif verdict is Likeness.AMBIGUOUS:
            ambiguous[changing] = True
            questions.append(doubts.arm_or_reduction(again[changing], old[changing], files))
        elif verdict is Likeness.OTHER_ARM:
            other_arm[group] = True
        elif verdict is Likeness.PROBABLY_REDUCTION:
            warnings.append(doubts.taken_as_reduction(old[changing], files))
    settled = ~(other_arm | ambiguous)
    update = settled & ~outdated & (remeasured | (merged["instrument"] != old["instrument"]))
    add = _labelled(np.concatenate([new, again[other_arm]]), old[settled], stored.points)
    absent = np.delete(stored.points, match[match >= 0][~other_arm])
    warnings += doubts.about_new_points(add, absent, stored, source, breaks)
    warnings += doubts.about_updates(merged[update], old[update], absent, stored, source)
    if rejected := int((settled & ~old["used"]).sum()):
        warnings.append(f"{rejected} of these points stay rejected; see `rv reject --undo`.")
    changed = _labelled(merged[update], old[:0], stored.points)
    return Plan(add, changed, old[settled & ~update], old[ambiguous], questions, warnings)


def _merged(again: Points, old: Points) -> Points:
    """The stored points with the rows' values. What a file leaves out, it does not take away."""
    merged = old.copy()
    merged["line"] = again["line"]
    for column in MEASURED:
        merged[column] = np.where(np.isnan(again[column]), old[column], again[column])
    renamed = again["instrument"].astype(bool) & (instrument_keys(again) != instrument_keys(old))
    merged["instrument"][renamed] = again["instrument"][renamed]
    return merged


def _differ(merged: Points, old: Points, columns: list[str]) -> Mask:
    return np.any([(merged[c] != old[c]) & ~np.isnan(merged[c]) for c in columns], axis=0)


def _held_before(merged: Points, old: Points, stored: Stored, source: Source) -> Mask:
    """Which rows would bring back a file, or values, that a later file has replaced."""
    if len(stored.earlier) == 0:
        return np.zeros(len(old), dtype=bool)
    columns = ["id", "bjd", "rv", "rv_err"]
    values = set(stored.earlier[columns].tolist())
    same_values = np.array([row in values for row in merged[columns].tolist()], dtype=bool)
    differing = _differ(merged, old, columns[1:])
    same_values &= differing
    # Among many new values, the odd one falls by chance on a value that its point once had.
    same_values &= 2 * same_values.sum() >= differing.sum()
    # The file that is in force may always be read again with other flags.
    in_force = _from_content(old, stored, source)
    superseded = stored.earlier["id"][_from_content(stored.earlier, stored, source)]
    return (same_values | np.isin(old["id"], superseded)) & ~in_force


def _changed_back(old: Points, stored: Stored, source: Source) -> Mask:
    """The file in force was itself edited back, into contents that the ledger has never seen."""
    if any(_from_content(each, stored, source).any() for each in (stored.points, stored.earlier)):
        return np.zeros(len(old), dtype=bool)
    return stored.from_source(lambda other: is_same_file(other, source), old)


def _from_content(points: Points, stored: Stored, source: Source) -> Mask:
    return stored.from_source(lambda other: other.sha256 == source.sha256, points)


def _by_instruments(again: Points, old: Points) -> Iterator[Indices]:
    groups = defaultdict(list)
    for at, pair in enumerate(zip(again["instrument"], old["instrument"], strict=True)):
        groups[pair].append(at)
    return map(np.array, groups.values())


def _rival_instruments(
    rows: Points, old: Points, stored: Stored, match: Indices, source: Source
) -> list[str]:
    """For rows that name no instrument, all those that they could equally be a reduction of."""
    name = old["instrument"][0]
    if rows["instrument"][0] is not None or name == UNNAMED_INSTRUMENT:
        return []
    same_file = stored.from_source(lambda other: is_same_file(other, source))
    free = ~np.isin(np.arange(len(stored.points)), match)
    if stored.from_source(lambda other: is_same_file(other, source), old).all():
        free &= same_file
    others = stored.points[free & near(stored.points["bjd"], old["bjd"], SHIFTED_D)]
    names = {name, *others["instrument"]}
    return sorted(names) if len(names) > 1 else []


def _labelled(new: Points, matched: Points, points: Points) -> Points:
    """With the instrument spelt as the star has it, or supplied where the file names none."""
    spellings = {instrument_key(name): name for name in dict.fromkeys(points["instrument"])}
    # A file that has grown is still from the instrument of its earlier rows.
    earlier = set(matched["instrument"])
    default = earlier.pop() if len(earlier) == 1 else UNNAMED_INSTRUMENT
    labelled = new.copy()
    labelled["instrument"] = [
        spellings.setdefault(instrument_key(name), name) if name else default
        for name in new["instrument"]
    ]
    return labelled
