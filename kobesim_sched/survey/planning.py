"""The methods of `Survey` that plan a night and hand out its queue."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, time
from typing import TYPE_CHECKING

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger import queues
from kobesim_sched.ledger.connection import transaction
from kobesim_sched.queue import Queue
from kobesim_sched.records import checked_text
from kobesim_sched.survey.folder import SurveyFolder
from kobesim_sched.workflow.night import issuing, tonight
from kobesim_sched.workflow.night.conditions import stated_conditions
from kobesim_sched.workflow.night.observer_log import LogFiles, added_up, read_logs
from kobesim_sched.workflow.night.ranking import foreseen, make_planner, night_to_plan

if TYPE_CHECKING:
    from kobesim_sched.workflow.night.astroplan_night import AstroplanNight

_MOST_NIGHTS, _FARTHEST_NIGHT_D = 31, 3653


class PlanningMethods(SurveyFolder):
    def tonight(
        self,
        night: date | None = None,
        *,
        start: time | None = None,
        done: Sequence[str] | None = None,
        dry_run: bool = False,
        force: bool = False,
        bound: bool = False,
        slowdown: float = 1.0,
        avoid_azimuth: tuple[float, float] | None = None,
        lost: Sequence[tuple[time, time]] = (),
        log: LogFiles = (),
        reason: str | None = None,
    ) -> Queue:
        """Plan a night, record the queue as a new revision, and write its file in queues/.

        Args:
            night: The night; by default tonight.
            start: Plan only the rest of the night, from this time (UTC). A night's first queue
                that is made after dark starts then by itself, unless `done` is given.
            done: The stars that were observed already. With `start`, and neither this nor `log`,
                the visits that the night's queues had finished by then are assumed. A star with a
                tick or a velocity from earlier in the night is done in any case.
            dry_run: Plan it, but record and write nothing.
            force: Plan it even if it is not assigned.
            bound: Also find the most that any sequence could be worth.
            slowdown: The factor, from 1 to 20, by which cloud or seeing lengthens each exposure.
            avoid_azimuth: Keep out of the azimuths from the first eastwards to the second, in
                degrees east of north. They may wrap, as in (315, 45).
            lost: The start and end (UTC) of each span that is lost. Nothing is planned in one, and
                no visit that was planned in one counts as done. A later replan remembers them.
            log: A file that the night's page saved, or several. Their ticks are added to the
                ledger's, and say what is done and what is given up. Nothing is then assumed.
            reason: Why it is planned again, for the journal.

        Returns:
            The queue. For a night that is not assigned it is empty, and names the next that is.

        Raises:
            KobesimError: If a star in `done` is unknown, a condition is out of range, a plugin that
                the survey needs is missing or fails, or the file cannot be written. Also if a log
                is damaged or of another night or survey, or is given by day with no `start`.
        """
        snapshot, settings = self._snapshot(night), self.settings
        conditions = stated_conditions(settings.site, snapshot.night, slowdown, avoid_azimuth, lost)
        if not (snapshot.assigned(snapshot.night) or force):
            return tonight.empty_queue(snapshot, settings)
        self._plugins.queue_format(settings.queue.format)
        constraints = self._plugins.constraints(settings.plugins.constraints)
        reason, stars = checked_text(reason, "reason"), self._stars(snapshot)
        if start is None and done is None and not snapshot.issued:
            start = tonight.start_if_dark(snapshot, datetime.now(UTC))
        done, logged = [done] if isinstance(done, str) else done, None
        if log:
            if (
                start is None
                and (start := tonight.start_if_dark(snapshot, datetime.now(UTC))) is None
            ):
                raise KobesimError("A log replans the rest of a night; give --from HH:MM with it.")
            logged = read_logs(log, snapshot.night, settings, snapshot.issued, snapshot.targets)
            snapshot = replace(snapshot, ticks=added_up([*snapshot.ticks, *logged.ticks]))
            done = done or ()
        queue = tonight.plan_queue(
            snapshot,
            settings,
            stars,
            constraints,
            start=start,
            done=done,
            with_bound=bound,
            conditions=conditions,
        )
        queue = queue.model_copy(update={"warnings": (*queue.warnings, *self._plugins.warnings)})
        if dry_run or not stars:
            return queue
        return issuing.issue(
            queue,
            snapshot,
            stars,
            self._ledger,
            self._plugins,
            self.current_night(),
            reason,
            logged,
        )

    def plan_nights(
        self,
        count: int,
        night: date | None = None,
        *,
        dry_run: bool = False,
        bound: bool = False,
        reason: str | None = None,
    ) -> list[Queue]:
        """Plan and issue the next assigned nights at once, as for a weekend.

        Each is planned as if those before it go to plan, and lists the visits to take first if the
        night before was lost. `daily` leaves such a queue in force while an earlier night is open.

        Args:
            count: How many assigned nights, from 1 to 31.
            night: The first night that may be among them; by default tonight.
            dry_run: Plan them, but record and write nothing.
            bound: Also find the most that any sequence of the first could be worth.
            reason: Why they are planned, for the journal.

        Returns:
            The queues in order. They are fewer than `count` if the calendar ends sooner.

        Raises:
            KobesimError: If `count` is out of range, no night is left in the calendar, a plugin
                that the survey needs is missing or fails, or a file cannot be written.
        """
        if not 1 <= count <= _MOST_NIGHTS:
            raise KobesimError(f"Cannot plan {count} nights at once; give 1 to {_MOST_NIGHTS}.")
        snapshot = self._snapshot(night)
        ahead = snapshot.assigned_from(snapshot.night, _FARTHEST_NIGHT_D)[:count]
        if not ahead:
            raise KobesimError(
                f"No night is assigned from {snapshot.night} on; add some with `nights add`."
            )
        first, *later = (each.night for each in ahead)
        queues = [self.tonight(first, dry_run=True, bound=bound)]
        snapshot = self._snapshot(first)
        stars, reason = self._stars(snapshot), checked_text(reason, "reason")
        constraints = self._plugins.constraints(self.settings.plugins.constraints)
        queues += tonight.plan_following(queues[0], snapshot, stars, constraints, later)
        if len(queues) < count:
            short = f"The calendar ends with this night, so {len(queues)} of {count} are planned."
            queues[-1] = queues[-1].model_copy(update={"warnings": (*queues[-1].warnings, short)})
        if dry_run or not stars:
            return queues
        given = snapshot, stars, self._ledger, self._plugins, self.current_night(), reason
        return [issuing.issue(queue, *given) for queue in queues]

    def queue(self, night: date | None = None, revision: int | None = None) -> Queue:
        """Fetch a queue as it was issued, with the names that its stars had then.

        Args:
            night: The night; by default tonight.
            revision: Which of its queues, counted from 1; by default the last.

        Returns:
            The queue.

        Raises:
            KobesimError: If no such queue was issued.
        """
        night = self._night(night)
        with transaction(self._ledger, write=False) as db:
            document, issued = queues.load_queue(db, night, revision), queues.latest_revisions(db)
        if document is None:
            which = f"revision {revision} of a queue" if revision else "queue"
            hint = f", or give --date (the last is for {max(issued)})" if issued else ""
            raise KobesimError(f"There is no {which} for {night}; make one with `tonight`{hint}.")
        return Queue.model_validate_json(document)

    def export(self, queue: Queue, format: str | None = None) -> str:
        """Write a queue as text.

        Args:
            queue: A queue from `tonight` or `queue`.
            format: "caha", "csv", "ecsv", "json", "html" or a plugin's; by default the survey's.

        Returns:
            The text of the file.

        Raises:
            KobesimError: If the format is unknown, or cannot hold this queue.
        """
        format = format or self.settings.queue.format
        if format == "html" and queue.pace is None:
            queue = queue.model_copy(update={"pace": tonight.pace_of(self.settings)})
        return self._plugins.render(queue, format, self.settings.plugins.formats.get(format, {}))

    def astroplan_night(self, night: date | None = None) -> "AstroplanNight":
        """Describe a night in astroplan's terms, for any astroplan scheduler.

        Args:
            night: The night; by default tonight.

        Returns:
            Its observer, blocks, constraints and transitioner.

        Raises:
            KobesimError: If the programme has no dark time that night.
        """
        from kobesim_sched.workflow.night.astroplan_night import astroplan_night

        snapshot = self._snapshot(night)
        constraints = self._plugins.constraints(self.settings.plugins.constraints)
        stars = foreseen(snapshot, self._stars(snapshot))
        ranked = make_planner(self.settings).rank(
            stars, night_to_plan(snapshot, stars, constraints)
        )
        return astroplan_night(ranked, self.settings, constraints)
