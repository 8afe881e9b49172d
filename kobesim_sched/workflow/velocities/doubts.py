"""What an import tells the user: its questions, and what they might not expect of it."""

from collections.abc import Iterable, Sequence

import numpy as np

from kobesim_sched.ledger.velocities import Points, Source
from kobesim_sched.workflow.breaks import UNNAMED_INSTRUMENT, Breaks, instrument_keys
from kobesim_sched.workflow.velocities.matching import BARYCENTRIC_D, SAME_D, Stored, pair_off

RETIRED = "retired, since"  # opens the reason of every retired point
# A shift in zero point this many times the scatter is another reduction or another instrument.
_JUMP = 20
_NAMED_FILES = _NAMED_TIMES = 3


def files_text(files: Iterable[Source]) -> str:
    names = sorted({file.file_name for file in files})
    return ", ".join(names[:_NAMED_FILES]) + (" and others" if len(names) > _NAMED_FILES else "")


def which_instrument(count: int, instruments: list[str]) -> str:
    return (
        f"{count} rows name no instrument, and {' and '.join(instruments)} each have points at "
        "their times; say which it is with --instrument."
    )


def arm_or_reduction(rows: Points, old: Points, files: set[Source]) -> str:
    if rows["instrument"][0] is not None and old["instrument"][0] == UNNAMED_INSTRUMENT:
        remedy = "first import the earlier file again with its own --instrument"
    else:
        remedy = "give it an --instrument of its own"
    return (
        f"{len(rows)} rows have the times of stored points ({old['instrument'][0]}, from "
        f"{files_text(files)}) but other values. If this is a second arm, {remedy}; if it is a new "
        "reduction, give --replace."
    )


def taken_as_reduction(old: Points, files: set[Source]) -> str:
    return (
        f"{len(old)} points ({old['instrument'][0]}, from {files_text(files)}) are replaced, as "
        "by a new reduction. If this is a second arm, import the earlier values again with "
        "--replace, and then each arm with its own --instrument."
    )


def about_undoing(old: Points, stored: Stored, left_alone: bool) -> str:
    later = files_text(stored.sources[number] for number in set(old["source_id"].tolist()))
    if left_alone:
        return (
            f"{len(old)} rows were superseded by a later reduction ({later}), which stays in use; "
            "to go back to this file's values, give --replace."
        )
    return f"{len(old)} points go back to earlier values, which undoes a later reduction ({later})."


def about_retired(star: str, times: Sequence[float], reason: str) -> str:
    if len(times) > _NAMED_TIMES:
        return f"{star}: {len(times)} points are {reason}."
    listed = " and ".join(f"{bjd:.5f}" for bjd in times)
    subject = f"the points at BJD {listed} are" if times[1:] else f"the point at BJD {listed} is"
    return f"{star}: {subject} {reason}."


def about_new_points(
    new: Points, absent: Points, stored: Stored, source: Source, breaks: Breaks
) -> list[str]:
    """Signs that new points are not new, or do not share a zero point with those `absent`."""
    if len(new) == 0:
        return []
    found, left = [], absent[absent["used"]]
    if close := int((pair_off(new["bjd"], left["bjd"], BARYCENTRIC_D) >= 0).sum()):
        found.append(
            f"{close} new points are within minutes of earlier ones. If they are the same "
            "exposures and not a second arm's, set one file's aside with `rv reject --source`."
        )
    ours, theirs = breaks.labels(new), breaks.labels(left)
    for label in sorted(set(ours)):
        points, same = new[ours == label], left[theirs == label]
        if len(same) < 3:
            continue
        jump = np.median(points["rv"]) - np.median(same["rv"])
        if abs(jump) > _JUMP * max(same["rv"].std(ddof=1), np.median(points["rv_err"])):
            found.append(
                f"the new points lie {jump:+.0f} m/s from the earlier ones; if their zero point "
                "differs, import the file again with an --instrument of its own, or see `rv break`."
            )
    known = sorted(set(left["instrument"]))
    for name in sorted(set(new["instrument"]) - set(known)):
        mistakable = UNNAMED_INSTRUMENT in (name, *known) or name.swapcase() in known
        if known and mistakable:
            found.append(
                f"these points ({name}) get an offset apart from the earlier ones "
                f"({', '.join(known)}); if they share one, import again with the same --instrument."
            )
    if (originals := _with_the_same_values(new, left, stored)) and not close:
        found.append(
            f"the new points have the very velocities and errors of those from {originals}, at "
            "other times. If they are the same exposures, set the wrong ones aside with "
            "`rv reject --source`."
        )
    elif (shift_d := _repeated_after_d(new, left, stored, source)) is not None:
        found.append(
            f"the new points repeat the times of earlier ones, {shift_d:+.1f} d "
            "away. If they are the same exposures, set the wrong ones aside with `rv reject`."
        )
    return found


def _with_the_same_values(new: Points, left: Points, stored: Stored) -> str | None:
    """The earlier file, if the new points repeat every one of its measurements."""
    values = set(new[["rv", "rv_err"]].tolist())
    for number in set(left["source_id"].tolist()):
        if set(left[left["source_id"] == number][["rv", "rv_err"]].tolist()) <= values:
            return stored.sources[number].file_name
    return None


def _repeated_after_d(new: Points, left: Points, stored: Stored, source: Source) -> float | None:
    """The shift, if the file opens with the very intervals that it, or the star, had before."""
    same_file = stored.same_file(source, left)
    before = left["bjd"][same_file] if same_file.any() else left["bjd"]
    if not 3 <= len(before) <= len(new) or np.ptp(np.diff(before)) <= SAME_D:
        return None
    shifts = np.sort(new["bjd"])[: len(before)] - before
    return float(shifts[0]) if np.ptp(shifts) <= SAME_D and abs(shifts[0]) > 0.25 else None


def about_updates(
    new: Points, old: Points, absent: Points, stored: Stored, source: Source
) -> list[str]:
    """What a user who imports known points again might not expect."""
    if len(new) == 0:
        return []
    found = []
    same_name = stored.same_name(source, absent)
    updated = set(old["instrument"])
    if count := sum(name in updated for name in absent["instrument"][same_name & absent["used"]]):
        found.append(
            f"{count} points of the earlier {source.file_name} are not in this one and keep their "
            "old values; if the zero point moved, set them aside with `rv reject`."
        )
    moved_d = np.abs(new["bjd"] - old["bjd"])
    if count := int((moved_d > SAME_D).sum()):
        most = moved_d.max()
        amount = f"{most:.1f} d" if most >= 1 else f"{most * 86_400:.0f} s"
        found.append(f"the times of {count} points move by up to {amount}.")
    renamed = instrument_keys(new) != instrument_keys(old)
    if gone := set(old["instrument"][renamed]) - {UNNAMED_INSTRUMENT}:
        found.append(f"points that were under {', '.join(sorted(gone))} change instrument.")
    return found
