"""The methods of `Survey` that plan the season."""

from datetime import date
from typing import TYPE_CHECKING, Literal

from kobesim_sched.records import as_night
from kobesim_sched.survey.folder import SurveyFolder

if TYPE_CHECKING:
    from kobesim_sched.reports.season import SeasonPlan


class OutlookMethods(SurveyFolder):
    def outlook(
        self,
        night: date | None = None,
        *,
        until: date | None = None,
        hours: float | None = None,
        aim: Literal["any", "habitable"] | None = None,
        apply: bool = False,
        reason: str | None = None,
    ) -> "SeasonPlan":
        """Plan the season: each star's visits and exposure, and what they are expected to find.

        Args:
            night: The plan's first night; by default tonight. Only earlier velocities are used.
            until: Its last night; by default the last that is assigned, or a year on in a survey
                without a calendar.
            hours: Plan this many usable hours, overheads included, on the same nights.
            aim: "any" planets, or those in the "habitable" zone; by default as in survey.toml.
            apply: Let the plan steer the queue's cadences and exposures, in place of any earlier
                one. Without this, nothing is changed.
            reason: Why it is applied, for the journal.

        Returns:
            The plan, as `outlook --json` prints it. Its `plot` draws the figure.

        Raises:
            KobesimError: If the survey has no stars, the span has no assigned night or is over ten
                years long, or `hours` or `aim` is not a possible value.
        """
        from kobesim_sched.workflow.analysis.limits import DAILY_PERIODS_D, search_stars
        from kobesim_sched.workflow.season.describing import describe
        from kobesim_sched.workflow.season.history import History
        from kobesim_sched.workflow.season.planning import (
            Request,
            apply_plan,
            plan_of,
            season_planner,
        )

        request, snapshot = Request(until and as_night(until), hours, aim), self._snapshot(night)
        request.nights(snapshot)  # refuses a span before any star is analysed
        stars, history = self._stars(snapshot), History.read(self._ledger, snapshot, self.settings)
        planner = season_planner(history, stars, request)
        searched = search_stars(snapshot, self.settings, stars, DAILY_PERIODS_D, self._progress)
        if apply:
            plan = plan_of(snapshot, planner, request)
            with self._changing(reason) as journal:
                apply_plan(journal, plan)
        kept = snapshot.applied_plan
        earlier = kept.made_on if kept and (kept.until or date.max) >= snapshot.night else None
        return describe(planner, history, searched, hours, snapshot.night if apply else earlier)

    def clear_outlook(self, *, reason: str | None = None) -> bool:
        """Remove the applied plan, so that every star has its usual cadence and exposure again.

        Args:
            reason: Why, for the journal.

        Returns:
            Whether there was one.
        """
        from kobesim_sched.workflow.season.planning import clear_plan

        with self._changing(reason) as journal:
            return clear_plan(journal)
