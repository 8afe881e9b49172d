"""Importing velocity files: each is planned against the ledger, and then its plan is applied."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from kobesim_sched.ledger import instruments, velocities
from kobesim_sched.ledger.rows import Database
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.ledger.velocities import MEASURED, POINT, Points, Source
from kobesim_sched.readers.velocities import VelocityFile
from kobesim_sched.sky.site import Site, to_jd
from kobesim_sched.workflow.importing import AmbiguousImportError, ImportReport
from kobesim_sched.workflow.velocities.breaks import Breaks, find_steps
from kobesim_sched.workflow.velocities.matching import Stored
from kobesim_sched.workflow.velocities.owners import overruled, owners
from kobesim_sched.workflow.velocities.plan import Plan, plan_import
from kobesim_sched.workflow.velocities.sources import source_of


@dataclass(frozen=True)
class Choices:
    """What the user has said about the files; see `Survey.import_velocities`."""

    target: str | None = None
    replace: bool = False
    force_target: bool = False


@dataclass
class _StarChanges:
    """What the files so far have done to one star."""

    before: Points
    in_files: set[int] = field(default_factory=set)
    updated_by: dict[int, ImportReport] = field(default_factory=dict)
    reread: set[int] = field(default_factory=set)  # updated from the same file, with other flags


def merge_files(
    db: Database, files: Sequence[VelocityFile], folder: Path, site: Site, choices: Choices
) -> list[ImportReport]:
    """Each file sees what the earlier ones did. A refusal leaves the caller to roll all back."""
    merger = _Merger(db, Breaks(site, instruments.breaks_by_instrument(db)), choices)
    reports = [merger.merge(file, source_of(file.path, folder)) for file in files]
    # Judged last, because a new reduction may come as several files.
    merger.look_for_steps()
    questions = [f"{report.file}: {text}" for report in reports for text in report.questions]
    if questions:
        more = f" (--dry-run lists {len(questions) - 1} more.)" if questions[1:] else ""
        raise AmbiguousImportError(f"{questions[0]} Nothing was stored.{more}", reports)
    return reports


class _Merger:
    def __init__(self, db: Database, breaks: Breaks, choices: Choices) -> None:
        self.db, self.breaks, self.choices = db, breaks, choices
        self.targets, self.sources = Targets(db), velocities.load_sources(db)
        self.changes: dict[int, _StarChanges] = {}

    def merge(self, file: VelocityFile, source: Source) -> ImportReport:
        report = ImportReport(str(file.path), understood=file.understood, skipped=file.skipped)
        report.warnings += file.warnings
        stars = _rows_by_star(self.targets, file, self.choices.target)
        report.targets = [self.targets.by_id[number].name for number in stars]
        self._check_star(file, report)
        if report.ambiguous:
            return report
        plans = [self._plan(number, rows, source, report) for number, rows in stars.items()]
        if late := int((file.rows["bjd"] > to_jd(datetime.now(UTC)) + 1).sum()):
            report.warnings.append(f"{late} points are dated in the future; check --time-offset.")
        for other in sorted(velocities.holders_of(self.db, source.sha256) - set(stars)):
            report.warnings.append(
                f"{self.targets.by_id[other].name} has this same file too; if that was a mistake, "
                "set its points aside with `rv reject --source`."
            )
        if report.added or report.updated:
            self._apply(plans, source)
        return report

    def _check_star(self, file: VelocityFile, report: ImportReport) -> None:
        target = self.choices.target
        conflict = None if target is None else overruled(self.targets, file, target)
        if conflict is None:
            return
        where, other = conflict
        said = f"its {where} says {other}, but --target says {report.targets[0]}"
        if where == "star column" and not self.choices.force_target:
            report.ambiguous = len(file.rows)
            report.questions.append(
                f"{said}; leave --target out, or add --force-target if the file is wrong."
            )
        else:
            report.warnings.append(f"{said}, which is followed.")

    def _plan(self, number: int, rows: Points, source: Source, report: ImportReport) -> Plan:
        points = velocities.load_velocities(self.db, number)
        stored = Stored(points, velocities.load_superseded(self.db, number), self.sources)
        plan = plan_import(rows, stored, source, self.breaks, replace=self.choices.replace)
        name = self.targets.by_id[number].name
        report.added += len(plan.add)
        report.updated += len(plan.update)
        report.unchanged += len(plan.unchanged)
        report.ambiguous += len(plan.ambiguous)
        report.questions += [f"{name}: {text}" for text in plan.questions]
        report.warnings += [f"{name}: {text}" for text in plan.warnings]
        changes = self.changes.setdefault(number, _StarChanges(points))
        changes.in_files.update(plan.unchanged["id"].tolist(), plan.update["id"].tolist())
        for point, source_id in plan.update[["id", "source_id"]].tolist():
            changes.updated_by[point] = report
            if self.sources[source_id].sha256 == source.sha256:
                changes.reread.add(point)
        return plan

    def _apply(self, plans: Sequence[Plan], source: Source) -> None:
        number = velocities.add_source(self.db, source)
        self.sources[number] = source
        velocities.supersede_velocities(self.db, np.concatenate([p.update for p in plans]), number)
        velocities.add_velocities(self.db, np.concatenate([p.add for p in plans]), number)

    def look_for_steps(self) -> None:
        for number, changes in self.changes.items():
            if not changes.updated_by:
                continue
            after = velocities.load_velocities(self.db, number)
            for step in find_steps(changes.before, after, changes.in_files, self.breaks):
                reports = [changes.updated_by[point] for point in step.moved_ids]
                text = (
                    f"{self.targets.by_id[number].name}: {len(reports)} points of {step.label} "
                    f"move by {step.size:+.1f} m/s against its other {step.staying}"
                )
                asked_for = self.choices.replace or changes.reread.issuperset(step.moved_ids)
                if asked_for or not step.harmful:
                    reports[-1].warnings.append(f"{text}; check that they share a zero point.")
                    continue
                reports[-1].questions.append(
                    f"{text}, which would leave a step in its zero point. Import the whole new "
                    "reduction at once, or declare the step with `rv break`, or give --replace."
                )
                for report in reports:
                    report.updated -= 1
                    report.ambiguous += 1


def _rows_by_star(targets: Targets, file: VelocityFile, target: str | None) -> dict[int, Points]:
    """In the file's order. The instrument is None where the file names none."""
    rows = np.zeros(len(file.rows), dtype=POINT)
    for column in (*MEASURED, "line"):
        rows[column] = file.rows[column]
    rows["instrument"] = [n if isinstance(n, str) else None for n in file.rows["instrument"]]
    rows["target_id"], rows["used"] = owners(targets, file, target), True
    places: dict[int, list[int]] = {}
    for at, number in enumerate(rows["target_id"].tolist()):
        places.setdefault(number, []).append(at)
    return {number: rows[own] for number, own in places.items()}
