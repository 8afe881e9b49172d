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
# Two arms have independent noise, so their differences scatter by at least their combined error.
_SHARED_NOISE = 0.5
_SIMILAR_ERRORS = 1.25
_OTHER_ZERO_POINT = 3
_ENOUGH_TO_CENTRE = 4


class Likeness(Enum):
    REDUCTION = auto()
    PROBABLY_REDUCTION = auto()  # treated as one, with a warning
    OTHER_ARM = auto()
    AMBIGUOUS = auto()


@dataclass(frozen=True)
class _Likeness:
    same_noise: bool  # as two reductions of the same photons have
    same_zero_point: bool


def judge(rows: Points, old: Points, source: Source, old_sources: set[Source]) -> Likeness:
    """What rows of one instrument are, given the stored points of one instrument at their times."""
    named = rows["instrument"][0] not in (None, UNNAMED_INSTRUMENT)
    was_named = old["instrument"][0] != UNNAMED_INSTRUMENT
    same_file = all(is_same_file(other, source) for other in old_sources)
    arms = _arms(source)
    other_arm = bool(arms) and all(_arms(other) not in (set(), arms) for other in old_sources)
    likeness = _likeness(rows, old)
    alike = likeness.same_noise and not other_arm
    if alike and (same_file or (named and was_named)):
        return Likeness.REDUCTION
    if named == was_named:
        stated = same_file or (named and not other_arm)
        return Likeness.PROBABLY_REDUCTION if alike or stated else Likeness.AMBIGUOUS
    if alike and likeness.same_zero_point:
        return Likeness.PROBABLY_REDUCTION
    if named and not alike and not same_file:
        return Likeness.OTHER_ARM
    return Likeness.AMBIGUOUS


def _arms(source: Source) -> set[str]:
    """The arms that a file's name mentions, or failing that its folder's."""
    folder = PurePosixPath(source.path or "").parent.name
    return set(_ARM.findall(source.file_name.lower()) or _ARM.findall(folder.lower()))


def _likeness(rows: Points, old: Points) -> _Likeness:
    if np.mean((signal_to_noise(rows) == signal_to_noise(old)) | (rows["rv"] == old["rv"])) > 0.5:
        return _Likeness(same_noise=True, same_zero_point=True)
    change, error = rows["rv"] - old["rv"], np.hypot(rows["rv_err"], old["rv_err"])
    offset = np.median(change)
    centred = change - offset if len(rows) >= _ENOUGH_TO_CENTRE else change
    # Four fifths of a normal distribution lie within 1.28 sigma; the rest may be mended outliers.
    scatter = np.quantile(np.abs(centred) / error, 0.8) / 1.28
    errors_differ_by = np.exp(np.abs(np.median(np.log(rows["rv_err"] / old["rv_err"]))))
    return _Likeness(
        same_noise=bool(scatter < _SHARED_NOISE and errors_differ_by < _SIMILAR_ERRORS),
        same_zero_point=bool(abs(offset) < _OTHER_ZERO_POINT * np.median(error)),
    )
