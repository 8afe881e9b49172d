"""Importing velocity files: each is planned against the ledger, and then its plan is applied."""

import dataclasses
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath

import numpy as np

from kobesim_sched.ledger import instruments, velocities, watching
from kobesim_sched.ledger.connection import savepoint
from kobesim_sched.ledger.journal import EntryKind, Journal
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.ledger.velocities import Points, Source
from kobesim_sched.ledger.watching import load_watched
from kobesim_sched.readers.velocities import ReadOptions, VelocityFile, read_velocities
from kobesim_sched.settings import Settings
from kobesim_sched.sky.site import to_jd
from kobesim_sched.workflow.breaks import Breaks
from kobesim_sched.workflow.folder import SurveyFolder
from kobesim_sched.workflow.importing import AmbiguousImportError, ImportReport
from kobesim_sched.workflow.snapshot import Snapshot
from kobesim_sched.workflow.velocities import doubts, reruns
from kobesim_sched.workflow.velocities.changes import StarChanges
from kobesim_sched.workflow.velocities.folders import files_to_import
from kobesim_sched.workflow.velocities.listing import quick_to_screen, report_suspects, suspects_of
from kobesim_sched.workflow.velocities.marking import reject_late_points
from kobesim_sched.workflow.velocities.matching import Stored, times_have_moved
from kobesim_sched.workflow.velocities.owners import overruled, rows_by_star
from kobesim_sched.workflow.velocities.plan import ImportPlan, plan_import
from kobesim_sched.workflow.velocities.reruns import Edition, compare_editions, left_behind
from kobesim_sched.workflow.velocities.sources import place_of, source_of
from kobesim_sched.workflow.zero_points.listing import keep_zero_points


@dataclass(frozen=True)
class Choices:
    """What the user has said about the files; see `Survey.import_velocities`.

    `in_folders` holds the place of every series that was found by searching a folder.
    """

    target: str | None = None
    replace: bool = False
    force_target: bool = False
    in_folders: Collection[str] = ()
    instrument: str | None = None
    kind: EntryKind = EntryKind.IMPORT  # of the journal's entries


def import_velocities(
    folder: SurveyFolder,
    paths: str | Path | Iterable[str | Path],
    options: ReadOptions | None,
    choices: Choices,
    *,
    dry_run: bool,
    reason: str | None,
) -> list[ImportReport]:
    given = map(Path, [paths] if isinstance(paths, str | Path) else paths)
    chosen, in_folders = files_to_import(given, folder.path, folder.settings.daily.ignore)
    options = dataclasses.replace(options or ReadOptions(), any_time_zero=False)
    files = [read_velocities(path, options, folder.plugins.read_velocities) for path in chosen]
    choices = dataclasses.replace(choices, in_folders=in_folders, instrument=options.instrument)
    with folder.changing(reason, keep=not dry_run) as journal:
        reports = merge_files(journal, files, folder.path, folder.settings, choices)
        watching.clear_problems(journal.db, (place_of(path, folder.path) for path in chosen))
    for report in reports[:1]:
        report.warnings += folder.plugins.warnings
    pairs = zip(reports, files, strict=True)
    changed = [(r, file) for r, file in pairs if r.added or r.updated or r.retired]
    if changed and not dry_run:
        changed[-1][0].warnings += keep_zero_points(folder)
        snapshot = Snapshot(folder)
        names = quick_to_screen(snapshot, {n for r, _ in changed for n in r.targets})
        found = suspects_of(snapshot, names)
        for report, file in changed:
            rows = list(zip(file.rows["bjd"], file.rows["instrument"], strict=True))
            report_suspects(report, rows, found, snapshot)
    return reports


def merge_files(
    journal: Journal,
    files: Sequence[VelocityFile],
    folder: Path,
    settings: Settings,
    choices: Choices,
) -> list[ImportReport]:
    """Each file sees what the earlier ones did. A refusal leaves the caller to roll all back."""
    merger = Merger(journal, folder, settings, choices)
    by_place = {
        at: merger.merge(files[at], source_of(files[at].path, folder, files[at].pipeline))
        for at in sorted(range(len(files)), key=lambda at: merger.comes_second(files[at]))
    }
    reports = [by_place[at] for at in range(len(files))]
    merger.finish()
    questions = [f"{report.file}: {text}" for report in reports for text in report.questions]
    if questions:
        more = f" (--dry-run lists {len(questions) - 1} more.)" if questions[1:] else ""
        raise AmbiguousImportError(f"{questions[0]} Nothing was stored.{more}", reports)
    return reports


class Merger:
    """Imports files one by one. One that raises an error or a question changes nothing."""

    def __init__(
        self, journal: Journal, folder: Path, settings: Settings, choices: Choices
    ) -> None:
        self._journal, self._folder, self._choices = journal, folder, choices
        self._db = db = journal.db
        self._pipeline = settings.daily.pipeline
        self._breaks = Breaks(settings.site, instruments.breaks_by_instrument(db))
        self._targets, self._sources = Targets(db), velocities.load_sources(db)
        self._whole_places = {*choices.in_folders, *load_watched(db)}
        self._changes: dict[int, StarChanges] = {}

    def comes_second(self, file: VelocityFile) -> bool:
        """The chosen pipeline's files go in first, so that the others' can be passed over."""
        return self._pipeline is not None and file.pipeline != self._pipeline

    def merge(self, file: VelocityFile, source: Source) -> ImportReport:
        report = ImportReport(
            str(file.path),
            understood=list(file.understood),
            skipped=list(file.skipped),
            warnings=list(file.warnings),
        )
        rows = rows_by_star(self._targets, file, self._choices.target)
        report.targets = [self._name(number) for number in rows]
        self._check_star(file, report)
        stored = {number: self._stored(number, rows[number], source) for number in rows}
        if self._choices.instrument is None and source.pipeline is not None:
            rows = {n: reruns.under_the_users_name(rows[n], stored[n], source) for n in rows}
        displaced = self._choose_reduction(rows, stored, source, report)
        if report.questions or not rows:
            report.ambiguous = len(file.rows) if report.questions else 0
            return report
        edition = self._edition(file, source)
        replace = self._choices.replace or bool(displaced)
        moved = times_have_moved(((rows[n], stored[n]) for n in rows), source)
        plans = {
            n: plan_import(
                rows[n], stored[n], source, replace=replace, moved=moved, whole=edition.whole
            )
            for n in rows
        }
        plan = ImportPlan.joined(list(plans.values()))
        # Its rows may have been another star's, before they or the name were moved.
        if self._choices.target is None and (edition.whole or file.rows["target"].notna().any()):
            earlier = velocities.stars_with_points_from(self._db, source)
            stored |= {
                n: self._stored(n, plan.add[:0], source) for n in sorted(earlier - stored.keys())
            }
        points = np.concatenate([each.points for each in stored.values()])
        everyone = Stored(points, points[:0], self._sources)
        rerun = compare_editions(edition, everyone, plan, replace=replace)
        dropped = {n: displaced[n] for n in displaced.keys() - set(plan.matched_ids.tolist())}
        for number in plans:
            dropped |= left_behind(
                edition, stored[number], plans[number], self._breaks, replace=replace
            )
        dropped |= rerun.dropped
        rival = reruns.which_folder(plan, everyone, source, self._choices.in_folders)
        if question := rerun.question or (None if replace else rival):
            report.ambiguous = len(file.rows)
            report.questions.append(question)
            return report
        for number in plans:
            self._describe(number, plans[number], stored[number], source, dropped, report)
        self._check_file(file, source, stored, report)
        if report.questions:
            return report
        if len(plan.add) or len(plan.update) or dropped:
            self._apply(plan, dropped, dataclasses.replace(source, edition_of=rerun.edition_of))
            self._reject_late(plan, stored, report)
        for number, each in stored.items():
            changes = self._changes.setdefault(number, StarChanges(self._name(number), each.points))
            changes.note(each, plans.get(number), source, dropped, report)
        return report

    def _name(self, number: int) -> str:
        return self._targets.by_id[number].name

    def _stored(self, number: int, rows: Points, source: Source) -> Stored:
        earlier = velocities.load_superseded_like(self._db, number, rows, source.sha256)
        return Stored(velocities.load_velocities(self._db, number), earlier, self._sources)

    def _edition(self, file: VelocityFile, source: Source) -> Edition:
        whole = source.pipeline is not None or source.path in self._whole_places

        def has_made_way(other: Source) -> bool:
            """Whether that file was moved here, or its pipeline has written this one beside it."""
            if not (whole and other.path and source.path) or other.path in self._choices.in_folders:
                return False
            beside = PurePosixPath(other.path).parent == PurePosixPath(source.path).parent
            if beside and source.pipeline is not None and other.pipeline == source.pipeline:
                return True
            return other.file_name == source.file_name and not (self._folder / other.path).exists()

        flagged = dict(zip(file.flagged["bjd"], file.flagged["reason"], strict=True))
        bjd = file.rows["bjd"].to_numpy()
        return Edition(source, bjd, flagged, whole, file.unfinished, has_made_way)

    def _check_star(self, file: VelocityFile, report: ImportReport) -> None:
        target = self._choices.target
        conflict = None if target is None else overruled(self._targets, file, target)
        if conflict is None:
            return
        where, other = conflict
        said = f"its {where} says {other}, but --target says {report.targets[0]}"
        if where == "star column" and not self._choices.force_target:
            report.questions.append(
                f"{said}; leave --target out, or add --force-target if the file is wrong."
            )
        else:
            report.warnings.append(f"{said}, which is followed.")

    def _choose_reduction(
        self,
        rows: dict[int, Points],
        stored: dict[int, Stored],
        source: Source,
        report: ImportReport,
    ) -> dict[int, str]:
        """The other pipelines' points that this file displaces, each with the reason.

        A star whose chosen reduction is in use already is taken out of `rows`.
        """
        displaced: dict[int, str] = {}
        for number in list(rows):
            rivals = reruns.other_pipelines_points(rows[number], stored[number], source)
            theirs = {str(self._sources[n].pipeline) for n in rivals["source_id"].tolist()}
            if not theirs:
                continue
            if self._choices.replace or source.pipeline == self._pipeline:
                reason = f"{doubts.RETIRED} the {source.pipeline} pipeline's reduction is used"
                displaced |= dict.fromkeys(rivals["id"].tolist(), reason)
            elif self._pipeline in theirs:
                report.unchanged += len(rows.pop(number))
                report.warnings.append(
                    f"{self._name(number)}: this file is passed over, since survey.toml chooses "
                    f"the {self._pipeline} pipeline."
                )
            else:
                question = reruns.which_pipeline(source.pipeline, theirs)
                report.questions.append(f"{self._name(number)}: {question}")
        return displaced

    def _describe(
        self,
        number: int,
        plan: ImportPlan,
        stored: Stored,
        source: Source,
        dropped: Collection[int],
        report: ImportReport,
    ) -> None:
        report.added += len(plan.add)
        report.updated += len(plan.update)
        report.unchanged += len(plan.unchanged)
        report.ambiguous += len(plan.ambiguous)
        absent = stored.points[~np.isin(stored.points["id"], [*plan.matched_ids, *dropped])]
        warnings = [
            *plan.warnings,
            *doubts.about_new_points(plan.add, absent, stored, source, self._breaks),
            *doubts.about_updates(plan.update, plan.replaced, absent, stored, source),
        ]
        report.questions += [f"{self._name(number)}: {text}" for text in plan.questions]
        report.warnings += [f"{self._name(number)}: {text}" for text in warnings]

    def _check_file(
        self, file: VelocityFile, source: Source, stars: Collection[int], report: ImportReport
    ) -> None:
        if late := int((file.rows["bjd"] > to_jd(datetime.now(UTC)) + 1).sum()):
            report.warnings.append(f"{late} points are dated in the future; check --time-offset.")
        for other in sorted(velocities.holders_of(self._db, source.sha256) - set(stars)):
            report.warnings.append(
                f"{self._name(other)} has this same file too; if that was a mistake, "
                "set its points aside with `rv reject --source`."
            )

    def _apply(self, plan: ImportPlan, dropped: dict[int, str], source: Source) -> None:
        with savepoint(self._db):
            number = velocities.add_source(self._db, source)
            velocities.supersede_velocities(self._db, plan.update, number)
            velocities.add_velocities(self._db, plan.add, number)
            velocities.set_retired(self._db, dropped)
        self._sources[number] = source

    def _reject_late(
        self, plan: ImportPlan, stored: dict[int, Stored], report: ImportReport
    ) -> None:
        for number in sorted(set(plan.add["target_id"].tolist())):
            known = stored[number].points["id"]
            if count := reject_late_points(self._db, self._breaks.site, number, known):
                report.warnings.append(
                    f"{self._name(number)}: {count} new points are rejected with their nights; see "
                    "`rv reject --night`."
                )

    def finish(self) -> None:
        """Judge the files together, because one rerun may come as several of them.

        A question that is raised here leaves the caller to roll the changes back.
        """
        for number, changes in self._changes.items():
            if not (changes.retired_by or changes.updated_by):
                self._write_entry(number, changes)
                continue
            after = velocities.load_velocities(self._db, number)
            for point, heir in changes.take_back_moved().items():
                row = after[after["id"] == point]
                self._apply(ImportPlan(row[:0], row, row[:0], row[:0], row), {}, heir)
            changes.report_retired(after)
            changes.report_steps(after, self._breaks, replace=self._choices.replace)
            self._write_entry(number, changes)

    def _write_entry(self, number: int, changes: StarChanges) -> None:
        """One entry for a star, however many rows or files it had."""
        if not any((counts := changes.counts()).values()):
            return
        done = ", ".join(f"{count} {verb}" for verb, count in counts.items() if count)
        text, kind = (
            f"velocities from {doubts.files_text(changes.sources)}: {done}.",
            self._choices.kind,
        )
        self._journal.write(kind, changes.name, text, star=number, field="velocities", new=counts)
