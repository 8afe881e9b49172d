"""How far a night has got: the weather that is stated, which stars are done, and what they cost."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, time
from itertools import zip_longest

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.inference.arrays import Floats
from kobesim_sched.ledger.queues import Revision
from kobesim_sched.planning.night import SoFar
from kobesim_sched.queue import Conditions, Queue, Span, Visit
from kobesim_sched.records import Target, night_number
from kobesim_sched.sky.almanac import directions
from kobesim_sched.sky.site import SECONDS_PER_DAY, Site, to_datetime, to_jd
from kobesim_sched.workflow.night.observer_log import jd_of, visits_of
from kobesim_sched.workflow.snapshot import Snapshot

_WORST_SLOWDOWN = 20.0  # over three magnitudes of cloud; a larger number is more likely a slip

_ROUNDING_D = 1e-6


def stated_conditions(
    site: Site,
    night: date,
    slowdown: float,
    avoid_azimuth: tuple[float, float] | None,
    lost: Sequence[tuple[time, time]],
) -> Conditions:
    """Check the arguments of `Survey.tonight`, and place its clock times within the night."""
    if not 1 <= slowdown <= _WORST_SLOWDOWN:
        raise KobesimError(
            f"The slowdown is {slowdown:g}; give the factor by which exposures are lengthened, "
            f"from 1 to {_WORST_SLOWDOWN:g}."
        )
    if avoid_azimuth is not None:
        first, last = avoid_azimuth
        if first == last or not all(0 <= a <= 360 for a in avoid_azimuth):
            raise KobesimError(
                f"Cannot avoid the azimuths from {first:g} to {last:g}; give two different ones "
                "from 0 to 360 degrees east of north, such as 315 45 for a north wind."
            )
        if (first, last) == (360, 0):
            raise KobesimError("The azimuths from 360 to 0 are none at all; give a wider range.")
    spans = []
    for start, end in lost:
        spans.append(
            (to_datetime(site.clock_jd(night, start)), to_datetime(site.clock_jd(night, end)))
        )
        if spans[-1][0] >= spans[-1][1]:
            raise KobesimError(
                f"The lost time would end ({end:%H:%M}) before it starts ({start:%H:%M}); give "
                "its times in UTC, the earlier first."
            )
    return Conditions(slowdown=slowdown, avoid_azimuth=avoid_azimuth, lost=joined(spans))


def joined(spans: Iterable[Span]) -> tuple[Span, ...]:
    """The spans in order, with those that overlap made one."""
    found: list[Span] = []
    for start, end in sorted(spans):
        if found and start <= found[-1][1]:
            found[-1] = (found[-1][0], max(end, found[-1][1]))
        else:
            found.append((start, end))
    return tuple(found)


@dataclass(frozen=True)
class Course:
    """What a night's queues, taken together, expect of it. Stars are named by their ids."""

    last: Queue | None
    # Each star that the last queue has done or to do, with the visits that did or will do it.
    # A visit is None if it was reported done at a time when none was planned.
    expected: dict[int, list[Visit | None]]
    # Each star's visits, as of the last queue that gave it one.
    planned: dict[int, list[Visit]]
    # How many of each star's visits the last queue knew to be done, and did not just assume.
    known: Counter[int]


def course_of(revisions: Sequence[Revision]) -> Course:
    """Each revision overrules the earlier ones from the time at which it starts."""
    queue, expected, planned = None, dict[int, list[Visit | None]](), dict[int, list[Visit]]()
    known = Counter[int]()
    for revision in revisions:
        queue, ids = Queue.model_validate_json(revision.document), revision.target_ids
        from_jd = to_jd(queue.replanned_from) if queue.replanned_from else -math.inf
        earlier, expected = expected, {}
        vouched = Counter(queue.done) - Counter(queue.assumed)
        known = Counter(ids[name] for name in vouched.elements() if name in ids)
        for star, count in Counter(ids[name] for name in queue.done if name in ids).items():
            made = [
                v for v in earlier.get(star, []) if _was_made(v, from_jd, queue.conditions.lost)
            ]
            expected[star] = [*made, *[None] * count][:count]
        for visit in queue.queue:
            if (number := ids.get(visit.target)) is not None:
                expected.setdefault(number, []).append(visit)
                planned[number] = [each for each in expected[number] if each]
    return Course(queue, expected, planned, known)


def _was_made(visit: Visit | None, by_jd: float, lost: Sequence[Span]) -> bool:
    """Whether a visit had ended by then, clear of the lost time, if the night kept to its plan."""
    if visit is None:
        return True
    clouded = any(start < visit.end and visit.start < end for start, end in lost)
    return to_jd(visit.end) <= by_jd + _ROUNDING_D and not clouded


@dataclass(frozen=True)
class Done:
    """The star of each visit made earlier tonight, in the order in which they probably came."""

    targets: Sequence[Target] = ()
    exposure_s: float = 0.0  # all of theirs together
    last_end_jd: float | None = None  # when the last of them ended, if that is known
    assumed: tuple[str, ...] = ()  # the names of those that nothing but a plan vouches for
    ended_jd: Mapping[str, float] = field(default_factory=dict)  # each star's last, where known

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(sorted(target.name for target in self.targets))


def already_done(
    snapshot: Snapshot,
    course: Course,
    from_jd: float,
    named: Sequence[str] | None,
    lost: Sequence[Span],
) -> Done:
    """`named` are the stars that a person gives as done, besides those with a tick or a velocity.
    With None, the night is assumed to have kept to its queues, outside the spans in `lost`."""
    targets, ticked = snapshot.targets, dict[int, list[float | None]]()
    for tick in visits_of(snapshot.ticks):
        ticked.setdefault(targets.id_of(tick.target), []).append(jd_of(tick))
    if named is not None:
        done = known = Counter(map(targets.id_of, named))
    elif outcome := snapshot.outcomes.get(snapshot.night):
        done = known = Counter(map(targets.id_of, outcome.observed))
    else:
        expected = ((n, visit) for n, visits in course.expected.items() for visit in visits)
        done = Counter(n for n, visit in expected if _was_made(visit, from_jd, lost))
        known = course.known
    measured, instrument = snapshot.observed_tonight(from_jd), snapshot.settings.instrument
    ends, exposure_s, ended_jd, assumed = [], 0.0, {}, []
    for number in sorted({*done, *measured, *ticked}):
        target, own = targets.by_id[number], ticked.get(number, [])
        times = max([jd for jd in own if jd], measured.get(number, []), key=len)
        count = min(max(done[number], len(times), len(own)), target.visits)
        assumed += [target.name] * (count - max(known[number], len(times), len(own)))
        planned = course.planned.get(number, [])
        planned = sorted(planned, key=lambda visit: not _was_made(visit, from_jd, lost))
        for _, visit, jd in zip_longest(range(count), planned[:count], times[-count:]):
            exposure_s += visit.exposure_s if visit else instrument.exposure_for(target)
            # A visit's planned time is the better guide only if the night can have kept to it.
            on_plan = visit is not None and _was_made(visit, from_jd, lost) and not (own and jd)
            ends.append((to_jd(visit.end) if visit and on_plan else jd or -math.inf, number))
        if math.isfinite(latest := max([ends[-1][0], *times])):
            ended_jd[target.name] = latest
    ends.sort()
    last_end_jd = ends[-1][0] if ends and math.isfinite(ends[-1][0]) else None
    order = [targets.by_id[number] for _, number in ends]
    return Done(order, exposure_s, last_end_jd, tuple(sorted(assumed)), ended_jd)


def after_visits(done: Done, snapshot: Snapshot, targets: Sequence[Target]) -> SoFar:
    """Where the visits that are done have left the telescope and the night's budget."""
    if not done.targets:
        return SoFar(slew_s=np.zeros(len(targets)))
    instrument = snapshot.settings.instrument

    def slews_s(cosines: Floats) -> Floats:
        return np.ceil(np.degrees(np.arccos(np.clip(cosines, -1, 1))) / instrument.slew_deg_s)

    path, stars = (
        directions(each, night_number(snapshot.night)) for each in (done.targets, targets)
    )
    between_s = slews_s((path[1:] * path[:-1]).sum(axis=1)).sum()
    onward_s = slews_s(stars @ path[-1])
    return SoFar(
        visited=done.names,
        ended_jd=done.ended_jd,
        spent_s=done.exposure_s + len(path) * instrument.overhead_s + float(between_s),
        slew_s=onward_s,
        ready_jd=(done.last_end_jd or 0) + (instrument.overhead_s + onward_s) / SECONDS_PER_DAY,
    )
