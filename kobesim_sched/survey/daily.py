"""The method of `Survey` that does an afternoon's whole work."""

from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Literal

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import clear_abandoned
from kobesim_sched.ledger import watching
from kobesim_sched.ledger.connection import checked_once, taking_turns, transaction
from kobesim_sched.ledger.watching import Untold
from kobesim_sched.names import clean_name
from kobesim_sched.queue import Conditions, Queue
from kobesim_sched.records import AssignedNight
from kobesim_sched.survey.planning import PlanningMethods
from kobesim_sched.survey.results import ResultMethods
from kobesim_sched.workflow.daily.announcing import announce
from kobesim_sched.workflow.daily.housekeeping import LastRun, rotate_backups, write_if_changed
from kobesim_sched.workflow.daily.intake import Intake
from kobesim_sched.workflow.daily.searching import SetAside, Sighting, files_set_aside, search
from kobesim_sched.workflow.daily.summary import DailyReport, summarise
from kobesim_sched.workflow.night.closing import close_from_velocities
from kobesim_sched.workflow.snapshot import Snapshot

_NIGHTS_PAGE, _SURVEYS_PAGE = "pages/tonight.html", "pages/report.html"
# Long enough for another run's first analysis of a large survey.
_WAIT_FOR_ANOTHER_RUN_S = 1800
# A queue that differs only in these is the same plan.
_NOT_OF_THE_PLAN = {"revision", "file", "warnings", "upper_bound"}


class DailyMethods(PlanningMethods, ResultMethods):
    def daily(
        self,
        folders: str | Path | Iterable[str | Path] = (),
        night: date | None = None,
        *,
        instrument: str | None = None,
    ) -> DailyReport:
        """Do the afternoon's whole work, from the pipeline's folders to the queue and both pages.

        It imports what has changed, closes earlier nights from their velocities, brings an applied
        season's plan up to date, plans the night, writes pages/tonight.html and pages/report.html,
        and backs the ledger up. A file that cannot be imported is set aside, and the rest goes on.
        With nothing new, nothing changes. Each step is a transaction of its own, and the next run
        finishes the work of one that was stopped.

        Args:
            folders: Folders to search, as well as those that survey.toml lists.
            night: The night to plan; by default tonight.
            instrument: The instrument of the files; by default survey.toml's, else their own.

        Returns:
            What has changed since the last run, as `daily --json` prints it.

        Raises:
            KobesimError: If the night is outside 1950 to 2099, a plugin that the survey needs is
                missing, a file cannot be written, or another run goes on for half an hour.
        """
        night, options = AssignedNight(night or self.current_night()).night, self.settings.daily
        instrument = options.instrument if instrument is None else instrument
        instrument = None if instrument is None else clean_name(instrument)
        given = [folders] if isinstance(folders, str | Path) else folders
        listed = [self.folder / Path(each).expanduser() for each in options.folders]
        with taking_turns(self.folder / ".daily.lock", _WAIT_FOR_ANOTHER_RUN_S):
            seen = search([*listed, *map(Path, given)], self.folder, options)
            digests = [(place, each.digest, each.problem) for place, each in seen.items()]
            last_run = LastRun(self._ledger, night, self.settings, instrument, digests)
            unchanged, revision = last_run.still_holds()
            if unchanged:
                return summarise(night, revision)
            with checked_once(self._ledger):
                return self._afternoon(night, seen, instrument, last_run)

    def _afternoon(
        self, night: date, seen: dict[str, Sighting], instrument: str | None, last_run: LastRun
    ) -> DailyReport:
        clear_abandoned(self.folder)
        imports = Intake(self._ledger, self.settings, self._plugins, seen, instrument).run()
        self._tell("news", self._keep_zero_points())
        with transaction(self._ledger, write=True) as db:
            closed = close_from_velocities(db, self.settings, night)
            watching.add_untold(db, (Untold("closed", str(o.night), o.weather) for o in closed))
        snapshot = self._snapshot(night)
        stars = dict(zip(snapshot.targets.by_id, self._stars(snapshot), strict=True))
        with transaction(self._ledger, write=True) as db:
            announce(db, stars, night, self.settings)
        if snapshot.applied_plan:
            from kobesim_sched.workflow.season.planning import renew_plan

            self._tell("news", renew_plan(self._ledger, snapshot, self.settings, [*stars.values()]))
        new_data = any(each.added or each.updated or each.retired for each in imports)
        queue, is_new = self._queue_in_force(snapshot, new_data=new_data)
        outputs = self._publish(queue)
        with transaction(self._ledger, write=True) as db:
            untold = watching.take_untold(db)
        revision = queue.revision if queue.assigned else None
        try:
            rotate_backups(self._ledger, night, self.settings.daily.ledger_copies)
            last_run.record(outputs, revision)
        except KobesimError as error:
            untold.append(Untold("warning", "", f"No backup was made. {error}"))
        issued = queue.file if is_new else None
        return summarise(night, revision, issued, imports, untold, self._set_aside())

    def _queue_in_force(self, snapshot: Snapshot, *, new_data: bool) -> tuple[Queue, bool]:
        """The night's queue, and whether it has just been issued."""
        night = snapshot.night
        if snapshot.issued:
            queue = self.queue(night)
            if why := self._why_it_must_stay(queue, snapshot):
                text = (
                    f"Revision {queue.revision} of the queue stays in force, since {why}. To plan "
                    "the night with the new velocities, run `tonight`."
                )
                self._tell("news", [text] if new_data else [])
                return queue, False
            plans = (queue, self.tonight(night, dry_run=True))
            old, new = (each.model_dump_json(exclude=_NOT_OF_THE_PLAN) for each in plans)
            if old == new or not snapshot.targets.by_id:
                return queue, False
        queue = self.tonight(night)
        if queue.revision is not None:
            self._tell("warning", queue.warnings)
        return queue, queue.revision is not None

    def _why_it_must_stay(self, queue: Queue, snapshot: Snapshot) -> str | None:
        if queue.replanned_from or queue.done:
            return "it was planned again during the night"
        if queue.conditions != Conditions():
            return "it was planned for stated conditions"
        if snapshot.assigned(queue.night) is None:
            return "the night is not assigned"
        if queue.night in snapshot.outcomes:
            return "the night is closed"
        is_dark = queue.dark_start is not None and datetime.now(UTC) > queue.dark_start
        return "the night has begun" if is_dark and queue.night == self.current_night() else None

    def _publish(self, queue: Queue) -> list[str]:
        """Write the pages, and the queue's file if a run that was killed has left it unwritten."""
        outputs = [_NIGHTS_PAGE, _SURVEYS_PAGE]
        if queue.file and queue.file.endswith(
            self._plugins.queue_format(self.settings.queue.format).suffix
        ):
            outputs.append(queue.file)
            if not (self.folder / queue.file).exists():
                write_if_changed(self.folder / queue.file, self.export(queue))
        write_if_changed(self.folder / _NIGHTS_PAGE, self.export(queue, "html"))
        write_if_changed(self.folder / _SURVEYS_PAGE, self.report(queue.night))
        return outputs

    def _tell(self, kind: Literal["news", "warning"], sentences: Sequence[str]) -> None:
        if sentences:
            with transaction(self._ledger, write=True) as db:
                watching.add_untold(db, (Untold(kind, "", text) for text in sentences))

    def _set_aside(self) -> list[SetAside]:
        with transaction(self._ledger, write=False) as db:
            return files_set_aside(watching.load_watched(db), self.folder, self.settings.daily)
