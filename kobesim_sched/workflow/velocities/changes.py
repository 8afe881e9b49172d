"""What all the files of one import have done to a star, and what is to be said of that."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from kobesim_sched.ledger.velocities import Points, Source
from kobesim_sched.workflow.breaks import Breaks, find_steps
from kobesim_sched.workflow.importing import ImportReport
from kobesim_sched.workflow.velocities import doubts
from kobesim_sched.workflow.velocities.matching import Stored
from kobesim_sched.workflow.velocities.plan import Plan, is_edition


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
        plan: Plan | None,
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
