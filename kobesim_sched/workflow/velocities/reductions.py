"""Using only one reduction of a star's spectra, when several pipelines or folders offer one."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from kobesim_sched.ledger.velocities import Points, Source
from kobesim_sched.readers.pipeline_names import ARMS, arm_of_path
from kobesim_sched.workflow.velocities.matching import (
    BARYCENTRIC_D,
    UNNAMED_INSTRUMENT,
    Stored,
    near,
)
from kobesim_sched.workflow.velocities.plan import Plan
from kobesim_sched.workflow.velocities.sources import is_same_place

_INFRARED = re.compile(r"(?<![a-z])nir(?![a-z])", re.IGNORECASE)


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
    plan: Plan, stored: Stored, source: Source, in_folders: Collection[str]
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
