"""The methods of `Survey` that say what it has found, and may yet find."""

from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger.connection import transaction
from kobesim_sched.ledger.velocities import places_of_star
from kobesim_sched.survey.folder import SurveyFolder
from kobesim_sched.workflow.analysis.stars import signals_shared_by
from kobesim_sched.workflow.analysis.status import Status, survey_status

if TYPE_CHECKING:
    from kobesim_sched.reports.findings.limits import DetectionLimits
    from kobesim_sched.reports.findings.occurrence import Occurrence
    from kobesim_sched.reports.findings.planets import PlanetTable
    from kobesim_sched.simulation.forward import SurveyTrial
    from kobesim_sched.simulation.replay import ReplayTrial
    from kobesim_sched.study import Study


class ResultMethods(SurveyFolder):
    def study(self, name: str, before: date | None = None) -> "Study":
        """Take one star out of the ledger, to fit it and forecast it.

        Args:
            name: The star.
            before: Use only the velocities taken before this night; by default all of them.

        Returns:
            The star's velocities with the survey's settings and nights.

        Raises:
            KobesimError: If the star is unknown.
        """
        from kobesim_sched.study import Study

        snapshot = self._snapshot(before)
        target = snapshot.targets.by_id[number := snapshot.targets.id_of(name)]
        records = {n: snapshot.record(n, everything=before is None) for n in snapshot.targets.by_id}
        record = records[number]
        with transaction(self._ledger, write=False) as db:
            places = places_of_star(db, number)
        return Study(
            target.name,
            record.series,
            self.settings,
            target,
            snapshot.nights or None,
            record.indicators,
            accepted_bjd=record.accepted_bjd,
            new_zero_point=record.new_zero_point,
            corrected=record.corrected,
            inputs=tuple(self.folder.resolve() / place for place in places),
            shared_signals=tuple(signals_shared_by(records.values(), self.settings)),
            exposures=snapshot.exposures(number, everything=before is None),
        )

    def status(self, night: date | None = None) -> Status:
        """Say where the survey stands on the afternoon of a night, from earlier velocities alone.

        Args:
            night: The night; by default tonight.

        Returns:
            What needs attention, the news, every star's state and the hours used, as
            `status --json` prints them.

        Raises:
            KobesimError: If the night is outside 1950 to 2099.
        """
        snapshot = self._snapshot(night)
        return survey_status(snapshot, self.settings, self._stars(snapshot))

    def planets(self, night: date | None = None) -> "PlanetTable":
        """List every planet and candidate, with its orbit and its minimum mass.

        Args:
            night: Use the velocities taken before this night; by default tonight.

        Returns:
            The table, as `planets --json` prints it. Its `render` gives CSV, ECSV or LaTeX.

        Raises:
            KobesimError: If the night is outside 1950 to 2099.
        """
        from kobesim_sched.workflow.analysis.planets import planet_table

        snapshot = self._snapshot(night)
        return planet_table(snapshot.night, self._stars(snapshot))

    def limits(self, name: str | None = None, night: date | None = None) -> "DetectionLimits":
        """Say which planets would have been found, had they been in the stars' velocities.

        Args:
            name: One star; by default all of them.
            night: Use the velocities taken before this night; by default tonight.

        Returns:
            The limits against period, as `limits --json` prints them. Their `render` gives a
            table, and their `plot` draws the figure.

        Raises:
            KobesimError: If the star is unknown, or the night is outside 1950 to 2099.
        """
        from kobesim_sched.reports.findings.limits import detection_limits
        from kobesim_sched.workflow.analysis.limits import search_stars

        if name is not None:
            return self.study(name, self._night(night)).limits()
        snapshot = self._snapshot(night)
        stars = self._stars(snapshot)
        searched = search_stars(snapshot, self.settings, stars, progress=self._progress)
        return detection_limits(self.settings.name, searched)

    def occurrence(
        self,
        period: tuple[float, float] | None = None,
        mass: tuple[float, float] = (3, 30),
        *,
        habitable: bool = False,
        night: date | None = None,
    ) -> "Occurrence":
        """Say how many planets a star has, from the detections and each star's completeness.

        Args:
            period: The shortest and the longest period in days; by default 2 and 100.
            mass: The least and the greatest minimum mass, in Earth masses.
            habitable: Use each star's conservative habitable zone in place of `period`.
            night: Use the velocities taken before this night; by default tonight.

        Returns:
            The rate and its interval, as `occurrence --json` prints them. Its `plot` draws the map.

        Raises:
            KobesimError: If the box is out of range or no planet in it could have been found, if
                both `period` and `habitable` are given, or if no star has a mass and enough epochs.
        """
        from kobesim_sched.reports.findings.occurrence import check_box, occurrence_of
        from kobesim_sched.workflow.analysis.limits import search_stars

        if habitable and period:
            raise KobesimError("Give --period or --habitable, not both.")
        period = None if habitable else period or (2, 100)
        check_box(period, mass)
        snapshot = self._snapshot(night)
        searched = search_stars(
            snapshot, self.settings, self._stars(snapshot), progress=self._progress
        )
        return occurrence_of(searched, period, mass, self.settings.analysis.detection_ln_b)

    def report(self, night: date | None = None) -> str:
        """Make the survey's page as of the afternoon of a night.

        Args:
            night: The night; by default tonight.

        Returns:
            The page, as self-contained HTML.

        Raises:
            KobesimError: If the night is outside 1950 to 2099.
        """
        from kobesim_sched.workflow.analysis.reporting import survey_report
        from kobesim_sched.workflow.season.history import History

        snapshot = self._snapshot(night)
        history = History.read(self._ledger, snapshot, self.settings)
        return survey_report(history, self._stars(snapshot), self._progress)

    def simulate(
        self,
        night: date | None = None,
        *,
        days: int = 365,
        runs: int = 10,
        seed: int = 0,
        jobs: int = -1,
        plan: bool | None = None,
    ) -> "SurveyTrial":
        """Carry the survey forward in simulation, over its assigned nights.

        Args:
            night: The first night; by default tonight.
            days: How many days to run for.
            runs: How many simulated futures to draw.
            seed: The seed of the random numbers.
            jobs: How many processes to use; -1 is one for each core.
            plan: Whether a season's plan steers the queue; by default, whether one is in force.

        Returns:
            What the survey may expect to find, as `simulate survey --json` prints it.

        Raises:
            KobesimError: If the survey has no stars or no nights to simulate, or a number is out
                of range.
        """
        from kobesim_sched.simulation.forward import simulate_forward
        from kobesim_sched.simulation.loop import Measured
        from kobesim_sched.simulation.replanning import Replanner
        from kobesim_sched.workflow.season.history import History
        from kobesim_sched.workflow.season.planning import Request, season_planner

        for name, value, least in (("days", days, 1), ("runs", runs, 1), ("seed", seed, 0)):
            if value < least:
                raise KobesimError(f"{name} is {value}; give {least} or more.")
        snapshot = self._snapshot(night)
        history, measured = History.read(self._ledger, snapshot, self.settings), []
        for number in snapshot.targets.by_id:
            record = snapshot.record(number)
            measured.append(Measured(record.series, record.indicators, history.visits_of(number)))
        ahead = snapshot.assigned_from(snapshot.night, days)
        stars = [replace(star, allotment=None) for star in self._stars(snapshot)]
        replanner = None
        if stars and ahead and (snapshot.plan_in_force if plan is None else plan):
            request = Request.in_force(snapshot, self.settings)
            if not snapshot.plan_in_force or not (request.until or snapshot.nights):
                request = replace(request, until=ahead[-1].night)
            replanner = Replanner.like(season_planner(history, stars, request), request.hours)
        return simulate_forward(
            self.settings,
            stars,
            measured,
            ahead,
            snapshot.past_outcomes,
            replanner,
            runs=runs,
            seed=seed,
            jobs=jobs,
            progress=self._progress,
        )

    def replay(
        self,
        *,
        keep: float = 0.4,
        least_nights: int = 50,
        runs: int = 20,
        seed: int = 0,
        jobs: int = -1,
    ) -> "ReplayTrial":
        """Add planets to the survey's own velocities, and play its nights again under each policy.

        This tells what the queue would have gained over a cadence, on these stars' real noise.
        Nothing in the ledger changes.

        Args:
            keep: The share of each night's visits that a policy may keep, over 0 and up to 1.
            least_nights: A star with velocities on fewer nights is left out, as is one that
                scatters by 7 m/s or more.
            runs: How many sets of planets to add.
            seed: The seed of the random numbers.
            jobs: How many processes to use; -1 is one for each core.

        Returns:
            What each policy finds, as `simulate replay --json` prints it.

        Raises:
            KobesimError: If fewer than two stars can be replayed, or a number is out of range.
        """
        from kobesim_sched.simulation.loop import Measured
        from kobesim_sched.simulation.replay import simulate_replay

        snapshot, stars = self._snapshot(None), []
        for number, target in snapshot.targets.by_id.items():
            record = snapshot.record(number, everything=True)
            stars.append((target, Measured(record.series, record.indicators)))
        return simulate_replay(
            self.settings,
            stars,
            keep=keep,
            least_nights=least_nights,
            runs=runs,
            seed=seed,
            jobs=jobs,
            progress=self._progress,
        )
