"""How far a night has got: which stars are done, and what they cost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.ledger.queues import Revision
from kobesim_sched.planning.options import Instrument
from kobesim_sched.queue import Queue, Span, Visit
from kobesim_sched.records import Target, night_number
from kobesim_sched.sky.almanac import directions
from kobesim_sched.sky.site import SECONDS_PER_DAY, to_jd
from kobesim_sched.workflow.snapshot import Snapshot

_ROUNDING_D = 1e-6


@dataclass(frozen=True)
class Course:
    """What a night's queues, taken together, expect of it. Stars are named by their ids."""

    last: Queue | None
    # Each star that the last queue has done or to do, with the visit that did or will do it.
    # The visit is None for a star that was reported done at a time when none was planned.
    expected: dict[int, Visit | None]
    # Each star's visit in the last queue that gave it one.
    planned: dict[int, Visit]


def course_of(revisions: Sequence[Revision]) -> Course:
    """Each revision overrules the earlier ones from the time at which it starts."""
    queue, expected, planned = None, dict[int, Visit | None](), dict[int, Visit]()
    for revision in revisions:
        queue, ids = Queue.model_validate_json(revision.document), revision.target_ids
        from_jd = to_jd(queue.replanned_from) if queue.replanned_from else -math.inf
        lost = queue.conditions.lost
        finished = {n: visit for n, visit in expected.items() if _was_made(visit, from_jd, lost)}
        visits = {ids[visit.target]: visit for visit in queue.queue if visit.target in ids}
        expected = {ids[name]: finished.get(ids[name]) for name in queue.done if name in ids}
        expected.update(visits)
        planned.update(visits)
    return Course(queue, expected, planned)


def _was_made(visit: Visit | None, by_jd: float, lost: Sequence[Span]) -> bool:
    """Whether a visit had ended by then, clear of the lost time, if the night kept to its plan."""
    if visit is None:
        return True
    clouded = any(start < visit.end and visit.start < end for start, end in lost)
    return to_jd(visit.end) <= by_jd + _ROUNDING_D and not clouded


@dataclass(frozen=True)
class Done:
    """The stars observed earlier tonight, in the order in which they were probably taken."""

    targets: Sequence[Target] = ()
    exposure_s: float = 0.0  # all of theirs together
    last_end_jd: float | None = None  # when the last of them ended, if that is known
    note: str | None = None  # for the user, if they had to be presumed

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(sorted(target.name for target in self.targets))


def already_done(
    snapshot: Snapshot,
    course: Course,
    instrument: Instrument,
    from_jd: float,
    named: Sequence[str] | None,
    lost: Sequence[Span],
) -> Done:
    """`lost` are the spans in which no planned visit can have been made."""
    targets, note = snapshot.targets, None
    if named is not None:
        done = set(map(targets.id_of, named))
    elif outcome := snapshot.outcomes.get(snapshot.night):
        done = set(map(targets.id_of, outcome.observed))
    else:
        done = {n for n, visit in course.expected.items() if _was_made(visit, from_jd, lost)}
        if done and course.last:
            note = (
                f"The {len(done)} visits that revision {course.last.revision} had finished by "
                "then are taken as done. If some were not, give the time that was lost with "
                "--lost, name those that were with --done, or give --none-done."
            )
    measured = snapshot.observed_tonight(from_jd)
    ends, exposure_s = {}, 0.0
    for number in sorted(done | set(measured)):
        visit = course.planned.get(number)
        exposure_s += visit.exposure_s if visit else instrument.exposure_for(targets.by_id[number])
        # A visit's planned time is the better guide only if the night can have kept to it.
        on_plan = visit is not None and _was_made(visit, from_jd, lost)
        ends[number] = to_jd(visit.end) if visit and on_plan else measured.get(number, -math.inf)
    order = sorted(ends, key=ends.__getitem__)
    last_end_jd = ends[order[-1]] if order and math.isfinite(ends[order[-1]]) else None
    return Done([targets.by_id[number] for number in order], exposure_s, last_end_jd, note)


@dataclass(frozen=True)
class Telescope:
    """Where the visits that are done have left the telescope and the night's budget."""

    spent_s: float  # on their exposures and overheads, and the slews between them
    slew_s: Floats  # from the last of them to each star
    ready_jd: Floats  # when each star's exposure could start


def telescope_after(
    done: Done, snapshot: Snapshot, instrument: Instrument, targets: Sequence[Target]
) -> Telescope:
    if not done.targets:
        return Telescope(0.0, np.zeros(len(targets)), np.zeros(len(targets)))

    def slews_s(cosines: Floats) -> Floats:
        return np.ceil(np.degrees(np.arccos(np.clip(cosines, -1, 1))) / instrument.slew_deg_s)

    path, stars = (
        directions(each, night_number(snapshot.night)) for each in (done.targets, targets)
    )
    between_s = slews_s((path[1:] * path[:-1]).sum(axis=1)).sum()
    onward_s = slews_s(stars @ path[-1])
    return Telescope(
        done.exposure_s + len(path) * instrument.overhead_s + float(between_s),
        onward_s,
        (done.last_end_jd or 0) + (instrument.overhead_s + onward_s) / SECONDS_PER_DAY,
    )
