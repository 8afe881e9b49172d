"""Importing the series that have changed. One that cannot go in is set aside, and the rest do."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger import watching
from kobesim_sched.ledger.connection import savepoint
from kobesim_sched.ledger.journal import EntryKind, Journal, load_entries
from kobesim_sched.ledger.velocities import Source
from kobesim_sched.ledger.watching import Watched
from kobesim_sched.names import storable
from kobesim_sched.workflow.folder import SurveyFolder
from kobesim_sched.workflow.importing import AmbiguousImportError, ImportReport
from kobesim_sched.workflow.velocities.doubts import RETIRED
from kobesim_sched.workflow.velocities.folders import Sighting, digest_of, problem_of
from kobesim_sched.workflow.velocities.sources import source_of

if TYPE_CHECKING:
    from kobesim_sched.readers.velocities import VelocityFile

_NUMBER = re.compile(r"(?<!\w)[-+]?\d[\d.]*")
# The news has these, or a person knows them: screening judges outliers, and rejections are edits.
_TOLD_ELSEWHERE = re.compile(f"{RETIRED}|^Outlier at .* from the median|points stay rejected")


@dataclass(frozen=True)
class Intake:
    """One afternoon's import. Series are known by their places."""

    folder: SurveyFolder
    seen: Mapping[str, Sighting]
    instrument: str | None
    night: date  # for the journal

    def run(self) -> None:
        """What went in, and what did not, is written into the journal."""
        with self.folder.reading() as db:
            before = watching.load_watched(db)
        now, files = {}, {}
        for place, sighting in self.seen.items():
            old = before.get(place)
            instrument = self.instrument or (old.instrument if old else None)
            entry = Watched(sighting.folder, sighting.digest, instrument, sighting.problem)
            # A file that is set aside is tried again, since the remedy may lie in the ledger.
            if (
                old
                and not old.problem
                and (old.digest, old.instrument) == (entry.digest, instrument)
            ):
                continue
            try:
                if sighting.problem is None:
                    files[place] = self._read(sighting, instrument)
            except KobesimError as error:
                entry = replace(entry, problem=problem_of(error, sighting.series.path))
            now[place] = entry
        with self.folder.changing(night=self.night) as journal:
            reports, problems = self._merge(journal, files) if files else ({}, {})
            warned = load_entries(journal.db, kinds=[EntryKind.WARNING]) if reports else []
            told = {_gist(each.text) for each in warned}
            for place, problem in problems.items():
                now[place] = replace(now[place], problem=problem)
            for place, report in reports.items():
                now[place] = replace(now[place], warnings=_warnings(report))
                for text in _new_warnings(report, before.get(place)):
                    # A pipeline flags some rows every week, so each reason is told only once.
                    gist = _gist(text)
                    if not (text.startswith(tuple(report.skipped)) and gist in told):
                        journal.write(EntryKind.WARNING, place, text)
                        told.add(gist)
                for text in (line for line in report.warnings if RETIRED in line):
                    journal.write(EntryKind.NEWS, "", text)
            self._remember(journal, before, now)

    def _read(self, sighting: Sighting, instrument: str | None) -> tuple["VelocityFile", Source]:
        # The readers load pandas, which a day with no new velocities can do without.
        from kobesim_sched.readers.velocities import ReadOptions, read_velocities

        path, options = sighting.series.path, ReadOptions(instrument, unattended=True)
        try:
            file = read_velocities(path, options, self.folder.plugins.read_velocities)
            source = source_of(path, self.folder.path, file.pipeline)
        except KobesimError:
            raise
        except Exception as error:  # no single file may cost the night its queue
            raise KobesimError(f"it could not be read ({error!r:.200}); check it.") from error
        if digest_of(sighting.series, self.folder.settings.daily) != sighting.digest:
            raise KobesimError("it was being written while it was read; run `daily` again.")
        return file, source

    def _merge(
        self, journal: Journal, files: Mapping[str, tuple["VelocityFile", Source]]
    ) -> tuple[dict[str, ImportReport], dict[str, str]]:
        """The reports of the files that go in, and the problems of the others."""
        from kobesim_sched.workflow.velocities.merging import Choices, Merger

        choices = Choices(in_folders=self.seen, instrument=self.instrument, kind=EntryKind.INTAKE)
        problems: dict[str, str] = {}
        while True:
            merger = Merger(journal, self.folder.path, self.folder.settings, choices)
            reports: dict[str, ImportReport] = {}
            waiting = [place for place in files if place not in problems]
            with suppress(AmbiguousImportError), savepoint(journal.db):
                for place in sorted(waiting, key=lambda each: merger.comes_second(files[each][0])):
                    try:
                        report = merger.merge(*files[place])
                        if report.questions:
                            raise KobesimError(report.questions[0])
                        reports[place] = report
                    except KobesimError as error:
                        problems[place] = problem_of(error, files[place][0].path)
                merger.finish()
                questions = [text for report in reports.values() for text in report.questions]
                if not questions:
                    return reports, problems
                # Together these files would leave a step, so start again without them.
                for place, report in reports.items():
                    if report.ambiguous:
                        own = (q for q in questions if q.partition(": ")[0] in report.targets)
                        problems[place] = next(own, questions[0])
                raise AmbiguousImportError(questions[0])

    def _remember(
        self, journal: Journal, before: Mapping[str, Watched], now: Mapping[str, Watched]
    ) -> None:
        changed = {place: each for place, each in now.items() if each != before.get(place)}
        watching.save_watched(journal.db, changed)
        known = {(place, each.problem) for place, each in before.items()}
        for place, each in changed.items():
            if each.problem and (place, each.problem) not in known:
                journal.write(EntryKind.SET_ASIDE, place, f"it is set aside. {each.problem}")
        searched = {each.folder for each in self.seen.values() if each.problem is None}
        watching.forget_watched(
            journal.db,
            (
                place
                for place, each in before.items()
                if each.problem and place not in self.seen and each.folder in (place, *searched)
            ),
        )


def _warnings(report: ImportReport) -> tuple[str, ...]:
    lines = (*report.skipped, *report.warnings)
    return tuple(
        storable(" ".join(line.splitlines())) for line in lines if not _TOLD_ELSEWHERE.search(line)
    )


def _gist(warning: str) -> str:
    return _NUMBER.sub("", warning).partition(" (and ")[0]


def _new_warnings(report: ImportReport, before: Watched | None) -> Iterator[str]:
    """A file is rewritten every day with its old faults, so only its new ones are told.

    Their lines and values move with each rerun, so warnings that differ only in numbers are alike.
    """
    told = Counter(_gist(line) for line in (before.warnings if before else ()))
    alike = defaultdict(list)
    for line in _warnings(report):
        alike[_gist(line)].append(line)
    for gist, lines in alike.items():
        if new := lines[told[gist] :]:
            more = f" (and {len(new) - 1} more like it)" if new[1:] else ""
            yield new[0] + more
