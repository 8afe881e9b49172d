"""What a file's rows would do to one star's points, as a new reduction of them or as a second arm.
Nothing here reads or changes the ledger.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import PurePosixPath
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import Indices
from kobesim_sched.ledger.velocities import MEASURED, Points, Source
from kobesim_sched.names import instrument_key
from kobesim_sched.sky.night import Mask
from kobesim_sched.workflow.breaks import UNNAMED_INSTRUMENT, instrument_keys
from kobesim_sched.workflow.velocities import doubts
from kobesim_sched.workflow.velocities.matching import (
    SHIFTED_D,
    Stored,
    match_exposures,
    near,
    signal_to_noise,
)
from kobesim_sched.workflow.velocities.sources import is_same_file, is_same_place

_ARM = re.compile(r"(?<![a-z])(?:vis|nir|uvb|blue|red|green)(?![a-z])")
# What a pipeline puts in the name of each new edition of a file, or of its folder.
_EDITION = re.compile(
    r"(?<!\d)20\d\d[-_.]?[01]\d[-_.]?[0-3]\d(?!\d)|(?<![a-z])(?:v\d+(?:\.\d+)*|new|old)(?![a-z])"
)
# Two arms have independent noise, so their differences scatter by at least their combined error.
_SHARED_NOISE = 0.5
_SIMILAR_ERRORS = 1.25
_OTHER_ZERO_POINT = 3
_ENOUGH_TO_CENTRE = 4
# With so many points, or with differences so nearly constant, noise is not shared by chance.
_ENOUGH_TO_BE_SURE, _CONSTANT = 8, 0.02


@dataclass(frozen=True)
class ImportPlan:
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
) -> ImportPlan:
    """Sort one star's rows. With `replace`, a row at a stored time is its newest reduction.

    So it is in a `whole` file, for the points that came from that file. `moved` says that the times
    of the file as a whole have moved.
    """
    if len(stored.points) == 0:
        none = rows[:0]
        return ImportPlan(_labelled(rows, stored.points, stored.points), none, none, none, none)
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
    undoing |= old["retired"] & stored.same_content(source, stored.points).any()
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
    return ImportPlan(add, changed, same, old[ambiguous], old[update], questions, warnings)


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
    same_name = stored.same_name(source, old)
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
    in_force = stored.same_content(source, old)
    superseded = stored.earlier["id"][stored.same_content(source, stored.earlier)]
    return (same_values | np.isin(old["id"], superseded)) & ~in_force


def _changed_back(old: Points, stored: Stored, source: Source) -> Mask:
    """The file in force was itself edited back, into contents that the ledger has never seen."""
    if any(stored.same_content(source, each).any() for each in (stored.points, stored.earlier)):
        return np.zeros(len(old), dtype=bool)
    return stored.same_file(source, old)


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
    same_file = stored.same_file(source)
    free = ~np.isin(np.arange(len(stored.points)), match)
    if stored.same_file(source, old).all():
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


class Likeness(Enum):
    REDUCTION = auto()
    PROBABLY_REDUCTION = auto()  # treated as one, with a warning
    OTHER_ARM = auto()
    AMBIGUOUS = auto()


@dataclass(frozen=True)
class _Agreement:
    same_noise: bool  # as two reductions of the same photons have
    same_zero_point: bool
    is_sure: bool = True


def judge(
    rows: Points, old: Points, source: Source, old_sources: set[Source], *, grown: bool
) -> Likeness:
    """What rows of one instrument are, given the stored points of one instrument at their times.

    A `grown` file also has exposures that the ledger lacks.
    """
    named = rows["instrument"][0] not in (None, UNNAMED_INSTRUMENT)
    was_named = old["instrument"][0] != UNNAMED_INSTRUMENT
    same_file = all(is_same_file(other, source) for other in old_sources)
    arms = _arms(source)
    other_arm = bool(arms) and all(_arms(other) not in (set(), arms) for other in old_sources)
    # An instrument that is called after an arm has a twin, so more evidence is wanted.
    labels = (each["instrument"][0] or "" for each in (rows, old))
    has_twin = named != was_named and any(_ARM.search(label.lower()) for label in labels)
    likeness = _likeness(rows, old)
    alike = likeness.same_noise and not other_arm
    if alike and (same_file or (named and was_named)):
        return Likeness.PROBABLY_REDUCTION if has_twin and not grown else Likeness.REDUCTION
    rewritten = same_file or all(
        is_edition(other, source)
        or (other.file_name == source.file_name and grown and not has_twin)
        for other in old_sources
    )
    if named == was_named:
        stated = same_file or ((rewritten or named) and not other_arm)
        return Likeness.PROBABLY_REDUCTION if alike or stated else Likeness.AMBIGUOUS
    if alike and (likeness.same_zero_point or (likeness.is_sure and not has_twin)):
        return Likeness.PROBABLY_REDUCTION
    if rewritten and not other_arm and (grown or not has_twin):
        return Likeness.PROBABLY_REDUCTION
    if named and not alike and not rewritten:
        return Likeness.OTHER_ARM
    return Likeness.AMBIGUOUS


def is_edition(stored: Source, new: Source) -> bool:
    """Whether two paths differ by no more than a date or a version."""
    return _without_edition(stored) == _without_edition(new)


def _without_edition(source: Source) -> list[str]:
    """The words of a file's path, apart from dates and versions."""
    return re.findall(r"[^\W_]+", _EDITION.sub(" ", (source.path or source.file_name).lower()))


def _arms(source: Source) -> set[str]:
    """The arms that a file's name mentions, or failing that its folder's."""
    folder = PurePosixPath(source.path or "").parent.name
    return set(_ARM.findall(source.file_name.lower()) or _ARM.findall(folder.lower()))


def _likeness(rows: Points, old: Points) -> _Agreement:
    if np.mean((signal_to_noise(rows) == signal_to_noise(old)) | (rows["rv"] == old["rv"])) > 0.5:
        return _Agreement(same_noise=True, same_zero_point=True)
    change, error = rows["rv"] - old["rv"], np.hypot(rows["rv_err"], old["rv_err"])
    offset = np.median(change)
    is_constant = len(rows) > 1 and np.ptp(change) < _CONSTANT * np.median(error)
    centred = change - offset if is_constant or len(rows) >= _ENOUGH_TO_CENTRE else change
    # Four fifths of a normal distribution lie within 1.28 sigma; the rest may be mended outliers.
    scatter = np.quantile(np.abs(centred) / error, 0.8) / 1.28
    errors_differ_by = np.exp(np.abs(np.median(np.log(rows["rv_err"] / old["rv_err"]))))
    return _Agreement(
        same_noise=bool(scatter < _SHARED_NOISE and errors_differ_by < _SIMILAR_ERRORS),
        same_zero_point=bool(abs(offset) < _OTHER_ZERO_POINT * np.median(error)),
        is_sure=bool(is_constant or len(rows) >= _ENOUGH_TO_BE_SURE),
    )
