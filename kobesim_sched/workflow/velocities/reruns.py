"""Which reduction of a star's spectra is used: what a new edition of a file has dropped, and
which of several pipelines or folders counts. Nothing here touches the ledger.
"""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.ledger.velocities import Points, Source
from kobesim_sched.readers.pipeline_names import ARMS, arm_of_path
from kobesim_sched.sky.night import Mask
from kobesim_sched.workflow.breaks import UNNAMED_INSTRUMENT, Breaks
from kobesim_sched.workflow.velocities.changes import LARGE_STEP
from kobesim_sched.workflow.velocities.doubts import RETIRED
from kobesim_sched.workflow.velocities.matching import BARYCENTRIC_D, SHIFTED_D, Stored, near
from kobesim_sched.workflow.velocities.plan import ImportPlan, is_edition
from kobesim_sched.workflow.velocities.sources import is_same_place

_INFRARED = re.compile(r"(?<![a-z])nir(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class Edition:
    """A file that is being imported, and how far it can be taken for the whole of its series."""

    source: Source
    bjd: Floats  # of all its rows
    flagged: Mapping[float, str]  # by time, why its pipeline marks each of its other rows as bad
    whole: bool  # it is a pipeline's file, or is in a pipeline's folder
    unfinished: bool  # its last line has no ending, so more rows may be coming
    has_made_way: Callable[[Source], bool]  # whether a file elsewhere may have become this one


@dataclass(frozen=True)
class Rerun:
    """What a file is to the earlier imports from its place."""

    edition_of: int | None = None
    dropped: dict[int, str] = field(default_factory=dict)  # the reason, by the point's id
    question: str | None = None


def compare_editions(edition: Edition, stored: Stored, plan: ImportPlan, *, replace: bool) -> Rerun:
    """`stored` and `plan` cover every star that the file has, or had.

    Any other file than a whole one may be an excerpt, or may be saved over each night with that
    night's rows. So it drops points only if it has lost one, or under half of them.
    """
    points, source = stored.points, edition.source
    matched = np.isin(points["id"], plan.matched_ids)
    held = _held_before(edition, stored, matched) & ~points["retired"]
    if not held.any():
        return Rerun()
    edition_of = int(_first_editions(stored)[held].min())
    absent = held & ~matched
    if not edition.whole:
        lost = int((absent & ~near(points["bjd"], plan.add["bjd"], SHIFTED_D)).sum())
        is_excerpt = lost > 1 and 2 * lost >= held.sum()
        # An old copy is from before those points were added.
        is_old_copy = any(old.sha256 == source.sha256 for old in stored.sources.values())
        if is_excerpt or (is_old_copy and not replace):
            absent &= near(points["bjd"], np.array([*edition.flagged]), SHIFTED_D)
        return Rerun(edition_of, _reasons(points[absent], edition))
    # A row that is now flagged, or is under another star, has not been lost.
    times = np.array([*edition.bjd, *edition.flagged])
    lost = int((absent & ~near(points["bjd"], times, SHIFTED_D)).sum())
    if lost > max(1, held.sum() / 2) and not replace:
        question = (
            f"it has lost {lost} of its {held.sum()} rows. If it was cut short, write it again; if "
            "they were dropped on purpose, import it with `rv import --replace`."
        )
        return Rerun(question=question)
    if edition.unfinished:
        to_come = absent & (points["bjd"] > times.max())
        if to_come.any() and len(plan.update):
            question = "it stops in the middle of a line, so it seems half written; write it again."
            return Rerun(question=question)
        absent &= ~to_come
    return Rerun(edition_of, _reasons(points[absent], edition))


def _held_before(edition: Edition, stored: Stored, matched: Mask) -> Mask:
    """The points that the file's earlier editions had."""
    firsts = _first_editions(stored)
    here = stored.from_source(lambda other: is_same_place(other, edition.source))
    here |= np.isin(firsts, firsts[matched & stored.from_source(edition.has_made_way)])
    if edition.source.pipeline is not None:
        return here
    if (here & matched).any() or not (edition.whole and here.any()):
        return here & np.isin(firsts, firsts[here & matched])
    # With no row in common, a file of other nights only reuses the name.
    last: Mask = here & (firsts == firsts[here].max())
    times = stored.points["bjd"][last]
    gap_d = max(edition.bjd.min() - times.max(), times.min() - edition.bjd.max())
    return last & bool(gap_d <= BARYCENTRIC_D)


def _first_editions(stored: Stored) -> np.ndarray:
    """For each point, the id of the first import of the file that it is from."""
    numbers = stored.points["source_id"].tolist()
    return np.array([stored.sources[n].edition_of or n for n in numbers], dtype=int)


def left_behind(
    edition: Edition, stored: Stored, plan: ImportPlan, breaks: Breaks, *, replace: bool
) -> dict[int, str]:
    """One star's points that a new reduction under another name has left out.

    It has moved most of an earlier file's points to another zero point, so the rest are of no use.
    If those lie outside its span of time, it may only be the first part of the reduction.
    """
    points, old = stored.points, plan.replaced
    dropped: dict[int, str] = {}
    if len(old) == 0:
        return {}
    labels, firsts = breaks.labels(points), _first_editions(stored)
    updated, matched = np.isin(points["id"], old["id"]), np.isin(points["id"], plan.matched_ids)
    for label in sorted(set(labels[updated])):
        own = updated & (labels == label)
        pairs = np.isin(old["id"], points["id"][own])
        step = np.median(plan.update["rv"][pairs] - old["rv"][pairs])
        theirs = np.isin(firsts, firsts[own]) & (labels == label) & ~points["retired"]
        if abs(step) <= LARGE_STEP * np.median(old["rv_err"]) or 2 * own.sum() <= theirs.sum():
            continue
        absent = points[theirs & ~matched]
        inside = (absent["bjd"] > edition.bjd.min()) & (absent["bjd"] < edition.bjd.max())
        renamed = stored.from_source(lambda other: is_edition(other, edition.source), absent)
        if (inside | renamed).all() or replace:
            dropped |= _reasons(absent, edition)
    return {} if edition.unfinished else dropped


def _reasons(absent: Points, edition: Edition) -> dict[int, str]:
    name, reasons = edition.source.file_name, {}
    for number, bjd in absent[["id", "bjd"]].tolist():
        flags = (why for time, why in edition.flagged.items() if abs(time - bjd) <= SHIFTED_D)
        flag = next(flags, None)
        cause = "has no such row for this star any more" if flag is None else f"has a flag ({flag})"
        reasons[number] = f"{RETIRED} {name} {cause}"
    return reasons


def other_pipelines_points(rows: Points, stored: Stored, source: Source) -> Points:
    """The star's points from other pipelines, if any in use is one of these rows' exposures.

    Pipelines name one instrument in different ways, so only the two arms are told apart.
    """
    points = stored.points
    if source.pipeline is None or len(points) == 0:
        return points[:0]
    theirs = stored.from_source(lambda other: other.pipeline not in (None, source.pipeline))
    arms = {_is_infrared(name) for name in set(rows["instrument"])}
    same_arm = [name for name in set(points["instrument"]) if _is_infrared(name) in arms]
    rivals = points[theirs & np.isin(points["instrument"], same_arm) & ~points["retired"]]
    shared = near(rows["bjd"], rivals["bjd"][rivals["used"]], BARYCENTRIC_D)
    return rivals if shared.any() else points[:0]


def under_the_users_name(rows: Points, stored: Stored, source: Source) -> Points:
    """Rows that their pipeline calls after an arm, under the name that the user gave them before.

    Under another name they would be a second instrument, and would lose their breaks and marks.
    """
    arm, points = rows["instrument"][0], stored.points[~stored.points["retired"]]
    if arm not in ARMS or set(rows["instrument"]) != {arm} or arm in set(points["instrument"]):
        return rows
    shared, names = points[near(points["bjd"], rows["bjd"], BARYCENTRIC_D)], set()
    for name, number in set(shared[["instrument", "source_id"]].tolist()):
        origin = stored.sources[number]
        infrared = _is_infrared(name) or _is_infrared(arm_of_path(Path(origin.path or "unknown")))
        is_this_arm = "carm" in name.lower() and infrared == _is_infrared(arm)
        if name not in (UNNAMED_INSTRUMENT, *ARMS) and (
            is_this_arm or is_same_place(origin, source)
        ):
            names.add(name)
    renamed = rows.copy()
    renamed["instrument"] = names.pop() if len(names) == 1 else arm
    return renamed


def _is_infrared(instrument: str | None) -> bool:
    return _INFRARED.search(instrument or "") is not None


def which_pipeline(ours: str | None, theirs: Collection[str]) -> str:
    return (
        f"these are the {ours} pipeline's velocities of exposures whose reduction by "
        f"{' and '.join(sorted(theirs))} is in use. Only one can be; to choose this one, write "
        f'pipeline = "{ours}" under [daily] in survey.toml.'
    )


def which_folder(
    plan: ImportPlan, stored: Stored, source: Source, in_folders: Collection[str]
) -> str | None:
    """A question, if another series in the folders is the same pipeline's run on these rows."""
    revalued = plan.replaced[plan.replaced["rv"] != plan.update["rv"]]
    for number in sorted(set(revalued["source_id"].tolist())):
        other = stored.sources[number]
        is_rival = other.path != source.path and other.path in in_folders
        if is_rival and source.pipeline is not None and other.pipeline == source.pipeline:
            return (
                f"{other.path} has other values for the same exposures. Remove one of the two, or "
                "list it as `ignore` under [daily] in survey.toml."
            )
    return None
