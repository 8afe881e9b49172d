"""Telling a new reduction of stored exposures from a second arm that observed at the same times."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import PurePosixPath

import numpy as np

from kobesim_sched.ledger.velocities import Points, Source
from kobesim_sched.workflow.velocities.matching import UNNAMED_INSTRUMENT, signal_to_noise
from kobesim_sched.workflow.velocities.sources import is_same_file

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


class Likeness(Enum):
    REDUCTION = auto()
    PROBABLY_REDUCTION = auto()  # treated as one, with a warning
    OTHER_ARM = auto()
    AMBIGUOUS = auto()


@dataclass(frozen=True)
class _Likeness:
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


def _likeness(rows: Points, old: Points) -> _Likeness:
    if np.mean((signal_to_noise(rows) == signal_to_noise(old)) | (rows["rv"] == old["rv"])) > 0.5:
        return _Likeness(same_noise=True, same_zero_point=True)
    change, error = rows["rv"] - old["rv"], np.hypot(rows["rv_err"], old["rv_err"])
    offset = np.median(change)
    is_constant = len(rows) > 1 and np.ptp(change) < _CONSTANT * np.median(error)
    centred = change - offset if is_constant or len(rows) >= _ENOUGH_TO_CENTRE else change
    # Four fifths of a normal distribution lie within 1.28 sigma; the rest may be mended outliers.
    scatter = np.quantile(np.abs(centred) / error, 0.8) / 1.28
    errors_differ_by = np.exp(np.abs(np.median(np.log(rows["rv_err"] / old["rv_err"]))))
    return _Likeness(
        same_noise=bool(scatter < _SHARED_NOISE and errors_differ_by < _SIMILAR_ERRORS),
        same_zero_point=bool(abs(offset) < _OTHER_ZERO_POINT * np.median(error)),
        is_sure=bool(is_constant or len(rows) >= _ENOUGH_TO_BE_SURE),
    )
