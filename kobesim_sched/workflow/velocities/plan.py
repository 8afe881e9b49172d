"""What a file's rows would do to one star's points. Nothing here reads or writes the ledger."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import Indices
from kobesim_sched.ledger.velocities import MEASURED, Points, Source
from kobesim_sched.names import instrument_key
from kobesim_sched.sky.night import Mask
from kobesim_sched.workflow.velocities import doubts
from kobesim_sched.workflow.velocities.arms import Likeness, judge
from kobesim_sched.workflow.velocities.matching import (
    SHIFTED_D,
    UNNAMED_INSTRUMENT,
    Stored,
    instrument_keys,
    match_exposures,
    near,
)
from kobesim_sched.workflow.velocities.sources import is_same_file, is_same_place


@dataclass(frozen=True)
class Plan:
    """Each row of the file is in exactly one of `add`, `update`, `unchanged` and `ambiguous`.

    The last three have the id of the stored point that the row is, or might be. `replaced` holds
    the stored points that `update` changes, in the same order.
    """

    add: Points
    update: Points
    unchanged: Points
    ambiguous: Points
    replaced: Points
    questions: list[str] = field(default_factory=list)  # each names the flag that settles it
    warnings: list[str] = field(default_factory=list)

    @property
    def matched_ids(self) -> Indices:
        return np.concatenate([self.update["id"], self.unchanged["id"], self.ambiguous["id"]])

    @classmethod
    def joined(cls, plans: Sequence[Self]) -> Self:
        """Several stars' rows as one plan, without their questions and warnings."""
        parts = ((p.add, p.update, p.unchanged, p.ambiguous, p.replaced) for p in plans)
        add, update, unchanged, ambiguous, replaced = map(np.concatenate, zip(*parts, strict=True))
        return cls(add, update, unchanged, ambiguous, replaced)


def plan_import(
    rows: Points,
    stored: Stored,
    source: Source,
    *,
    replace: bool = False,
    moved: bool = False,
    whole: bool = False,
) -> Plan:
    """Sort one star's rows. With `replace`, a row at a stored time is its newest reduction.

    So it is in a `whole` file, for the points that came from that file. `moved` says that the times
    of the file as a whole have moved.
    """
    if len(stored.points) == 0:
        none = rows[:0]
        return Plan(_labelled(rows, stored.points, stored.points), none, none, none, none)
    match = match_exposures(rows, stored, source, moved=moved, whole=whole)
    new, again, old = rows[match < 0], rows[match >= 0], stored.points[match[match >= 0]]
    its_own = whole & stored.from_source(lambda other: is_same_place(other, source), old)
    merged = _merged(again, old, stored, source, its_own)
    remeasured = _differ(merged, old, [*MEASURED, "corrected"]) | old["retired"]
    replace = replace or (whole and bool(its_own[remeasured].all()))
    outdated = np.zeros(len(old), dtype=bool)
    questions: list[str] = []
    warnings: list[str] = []
    undoing = remeasured & _held_before(merged, old, stored, source)
    undoing |= old["retired"] & _from_content(stored.points, stored, source).any()
    if undoing.any() and not replace:
        outdated = undoing & ~_changed_back(old, stored, source)
        warnings.append(doubts.about_undoing(old[undoing], stored, bool(outdated.any())))
    other_arm, ambiguous = np.zeros((2, len(old)), dtype=bool)
    revalued = _differ(merged, old, ["rv", "rv_err"]) & ~outdated
    for group in _by_instruments(again, old):
        changing = group[revalued[group]]
        if len(changing) == 0:
            continue
        # A retired point has stale values, so the others say what these rows are.
        live = group if old["retired"][group].all() else group[~old["retired"][group]]
        telling = live[revalued[live]] if revalued[live].any() else changing
        files = {stored.sources[number] for number in old["source_id"][telling].tolist()}
        verdict = Likeness.REDUCTION
        if not replace:
            verdict = judge(again[live], old[live], source, files, grown=len(new) > 0)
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
    if rejected := int((settled & ~old["used"] & ~old["retired"]).sum()):
        warnings.append(f"{rejected} of these points stay rejected; see `rv reject --undo`.")
    changed, same = _labelled(merged[update], old[:0], stored.points), old[settled & ~update]
    return Plan(add, changed, same, old[ambiguous], old[update], questions, warnings)


def _merged(again: Points, old: Points, stored: Stored, source: Source, its_own: Mask) -> Points:
    """The stored points with the rows' values.

    What a file leaves out it does not take away, except from `its_own` points, or from those of
    another pipeline.
    """
    merged = old.copy()
    merged["line"] = again["line"]
    outright = its_own | stored.from_source(
        lambda other: (
            None not in (other.pipeline, source.pipeline) and other.pipeline != source.pipeline
        ),
        old,
    )
    for column in MEASURED:
        kept = np.isnan(again[column]) & ~outright
        merged[column] = np.where(kept, old[column], again[column])
    # A plain copy of corrected velocities does not say that they are.
    merged["corrected"] = again["corrected"] | (old["corrected"] & (again["rv"] == old["rv"]))
    # Release 0.2.0 stored dLW as the FWHM of a file that had none.
    same_name = stored.from_source(lambda other: other.file_name == source.file_name, old)
    was_dlw = (old["fwhm"] == again["dlw"]) | (same_name & np.isnan(old["dlw"]))
    merged["fwhm"][was_dlw & np.isnan(again["fwhm"]) & ~np.isnan(again["dlw"])] = np.nan
    renamed = again["instrument"].astype(bool) & (instrument_keys(again) != instrument_keys(old))
    merged["instrument"][renamed] = again["instrument"][renamed]
    return merged


def _differ(merged: Points, old: Points, columns: list[str]) -> Mask:
    same = [(merged[c] == old[c]) | (np.isnan(merged[c]) & np.isnan(old[c])) for c in columns]
    return ~np.all(same, axis=0)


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
