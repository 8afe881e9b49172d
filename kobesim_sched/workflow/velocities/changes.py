"""What all the files of one import have done to a star, and what is to be said of that."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from kobesim_sched.inference.arrays import SIGMA_PER_DEVIATION, Floats
from kobesim_sched.ledger.velocities import Points, Source
from kobesim_sched.sky.night import Mask
from kobesim_sched.workflow.breaks import Breaks
from kobesim_sched.workflow.importing import ImportReport
from kobesim_sched.workflow.velocities import doubts
from kobesim_sched.workflow.velocities.matching import Stored
from kobesim_sched.workflow.velocities.plan import ImportPlan, is_edition

# In units of the points' median error: a step that is worth a warning, and one that is refused.
_SMALL_STEP, LARGE_STEP = 0.5, 3


@dataclass
class StarChanges:
    """Points are known by their ids."""

    name: str
    before: Points
    in_files: set[int] = field(default_factory=set)
    updated_by: dict[int, ImportReport] = field(default_factory=dict)
    reread: set[int] = field(default_factory=set)  # updated from the same file, with other flags
    retired_by: dict[int, tuple[ImportReport, str]] = field(default_factory=dict)  # and why
    also_in: dict[int, Source] = field(default_factory=dict)  # as well as the file it came from
    added: int = 0
    sources: list[Source] = field(default_factory=list)  # the files that had it, or have lost it

    def note(
        self,
        stored: Stored,
        plan: ImportPlan | None,
        source: Source,
        dropped: Mapping[int, str],
        report: ImportReport,
    ) -> None:
        """Record what one file did. There is no plan if the star has vanished from it."""
        self.sources.append(source)
        for point in sorted(dropped.keys() & set(stored.points["id"].tolist())):
            self.retired_by[point] = report, dropped[point]
        if plan is None:
            return
        self.added += len(plan.add)
        self.in_files.update(plan.matched_ids.tolist())
        for point, source_id in plan.update[["id", "source_id"]].tolist():
            self.updated_by[point] = report
            self.retired_by.pop(point, None)
            self.also_in.pop(point, None)
            if stored.sources[source_id].sha256 == source.sha256:
                self.reread.add(point)
        for point, source_id in plan.unchanged[["id", "source_id"]].tolist():
            origin = stored.sources[source_id]
            if origin.pipeline is None and not is_edition(origin, source):
                self.also_in[point] = source

    def counts(self) -> dict[str, int]:
        return {
            "added": self.added,
            "updated": len(self.updated_by),
            "retired": len(self.retired_by),
        }

    def take_back_moved(self) -> dict[int, Source]:
        """The points that one file dropped and another has, as they were, each with that file."""
        moved = {
            point: self.also_in[point]
            for point, (report, _) in self.retired_by.items()
            if point in self.also_in and not report.updated
        }
        for point in moved:
            del self.retired_by[point]
        return moved

    def report_retired(self, after: Points) -> None:
        """One sentence for each file and reason."""
        waiting = dict(self.retired_by)
        while waiting:
            report, reason = next(iter(waiting.values()))
            ids = [point for point, (by, why) in waiting.items() if by is report and why == reason]
            times = after["bjd"][np.isin(after["id"], ids)].tolist()
            report.retired += len(ids)
            report.warnings.append(doubts.about_retired(self.name, times, reason))
            for point in ids:
                del waiting[point]

    def report_steps(self, after: Points, breaks: Breaks, *, replace: bool) -> None:
        for step in find_steps(self.before, after, self.in_files, breaks):
            reports = [self.updated_by[point] for point in step.moved_ids]
            text = (
                f"{self.name}: {len(reports)} points of {step.label} "
                f"move by {step.size:+.1f} m/s against its other {step.staying}"
            )
            if replace or self.reread.issuperset(step.moved_ids) or not step.harmful:
                reports[-1].warnings.append(f"{text}; check that they share a zero point.")
                continue
            reports[-1].questions.append(
                f"{text}, which would leave a step in its zero point. Import the whole new "
                "reduction at once, or declare the step with `rv break`, or give --replace."
            )
            for report in reports:
                report.updated -= 1
                report.ambiguous += 1


@dataclass(frozen=True)
class ZeroPointStep:
    """Some of an instrument's points move to another zero point, and the others stay."""

    label: str
    moved_ids: list[int]
    staying: int
    size: float  # m/s
    # Large, away from the other points, and some of those are in use but in none of the files.
    harmful: bool


def find_steps(
    before: Points, after: Points, in_files: Collection[int], breaks: Breaks
) -> Iterator[ZeroPointStep]:
    """Compare one star's points before and after an import, whose files hold these ids."""
    _, was, now = np.intersect1d(before["id"], after["id"], return_indices=True)
    current = ~(before["retired"][was] | after["retired"][now])
    before, after = before[was[current]], after[now[current]]
    labels = breaks.labels(after)
    for label in sorted(set(labels)):
        # Rejected points make no step now, but would if they were brought back.
        everything, used = labels == label, (labels == label) & after["used"]
        for own in (used,) if used.sum() == everything.sum() else (used, everything):
            if own.any() and (step := _step(label, before[own], after[own], in_files)):
                yield step
                break


def _step(label: str, old: Points, new: Points, in_files: Collection[int]) -> ZeroPointStep | None:
    error = float(np.median(new["rv_err"]))
    moved, size = _moved(new["rv"] - old["rv"], error)
    if not moved.any():
        return None
    apart = [abs(np.median(p["rv"][moved]) - np.median(p["rv"][~moved])) for p in (old, new)]
    left_behind = new["used"].all() and not np.isin(new["id"], list(in_files)).all()
    harmful = left_behind and abs(size) > LARGE_STEP * error and apart[1] > apart[0]
    return ZeroPointStep(label, new["id"][moved].tolist(), int((~moved).sum()), size, bool(harmful))


def _moved(change: Floats, error: float) -> tuple[Mask, float]:
    """The points, if any, whose velocities change together and unlike the rest; and by how much."""
    changed, nothing = change != 0, (np.zeros(len(change), dtype=bool), 0.0)
    if np.ptp(change) <= _SMALL_STEP * error:
        return nothing
    if changed.any() and not changed.all():
        size = float(np.median(change[changed]))
        chance = 3 * _scatter(change[changed]) / np.sqrt(changed.sum())
        if abs(size) > max(_SMALL_STEP * error, chance):
            return changed, size
    # Any scatter can be cut in two at its widest gap, so that gap must be a clear one.
    ordered = np.sort(change)
    upper = change > ordered[np.diff(ordered, append=ordered[-1]).argmax()]
    if 1 < upper.sum() < len(change) - 1:
        moved = upper if abs(np.median(change[upper])) > abs(np.median(change[~upper])) else ~upper
        size = float(np.median(change[moved]) - np.median(change[~moved]))
        if abs(size) > max(LARGE_STEP * error, *(6 * _scatter(change[m]) for m in (moved, ~moved))):
            return moved & changed, size
    return nothing


def _scatter(values: Floats) -> float:
    return float(SIGMA_PER_DEVIATION * np.median(np.abs(values - np.median(values))))
