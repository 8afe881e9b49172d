"""One night's plan: every star's priority, and the sequence of the visits that fit."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.planning.options import Instrument
from kobesim_sched.planning.priority import Chances, Policy, Priority
from kobesim_sched.planning.problem import ROUNDING_S, NightProblem
from kobesim_sched.planning.sequencer import sequence
from kobesim_sched.planning.stars import Star, State
from kobesim_sched.planning.visits import HourFinder, Hours
from kobesim_sched.planning.worth import LEAST_LIGHT, slowed
from kobesim_sched.records import night_number
from kobesim_sched.sky.almanac import directions, separations_deg
from kobesim_sched.sky.night import Mask, NightSky
from kobesim_sched.sky.outlook import Outlook
from kobesim_sched.sky.site import SECONDS_PER_DAY, to_datetime

_ORDINAL_1970 = 2_440_588
_SECOND_VISIT = 0.5  # of the first one's priority, unless the forecast of a mass gives it more


@dataclass(frozen=True)
class Ranking:
    """Stars are named by their place in the list that was ranked."""

    priorities: dict[int, Priority]  # of those that can be observed
    left_out: dict[int, str]  # the others, with the reason
    failures: dict[int, str]  # those whose forecast failed, and that go by their cadence
    windows: dict[int, Mask] = field(default_factory=dict)  # of those whose hours matter
    seconds: dict[int, tuple[Priority, Mask]] = field(default_factory=dict)  # visits of the night


def with_second_visits(
    stars: Sequence[Star], sky: NightSky, ranking: Ranking
) -> tuple[list[Star], NightSky, Ranking]:
    """The night with each second visit as one more star at the end of the list, and with each
    visit's window among the sky's rules."""
    if not ranking.windows:
        return list(stars), sky, ranking
    places = [*range(len(stars)), *ranking.seconds]
    seconds = dict(enumerate(ranking.seconds.values(), start=len(stars)))
    windows = np.ones((len(places), len(sky.jd)), dtype=bool)
    for place, window in (ranking.windows | {n: each[1] for n, each in seconds.items()}).items():
        windows[place] = window
    sky = sky.of_stars(places)
    priorities = ranking.priorities | {place: each[0] for place, each in seconds.items()}
    return (
        [stars[place] for place in places],
        replace(sky, rules=sky.rules | {"outside the best hours for this visit": windows}),
        Ranking(priorities, ranking.left_out, ranking.failures),
    )


def _as_second(priority: Priority) -> Priority:
    share = max(priority.forecast_share * priority.for_mass, _SECOND_VISIT)
    return replace(priority, value=priority.value * share)


@dataclass(frozen=True)
class Planner:
    policy: Policy
    instrument: Instrument
    effort: float = 1.0
    slowdown: float = 1.0  # tonight's; the nights ahead are taken to be clear

    def exposures_s(self, stars: Sequence[Star]) -> Floats:
        """The stars' exposures under a clear sky."""
        return np.array([star.exposure_s(self.instrument) for star in stars], dtype=float)

    def exposures_tonight(self, stars: Sequence[Star]) -> tuple[Floats, Floats]:
        """Their exposures in seconds with the slowdown, and the share of their light in those."""
        return slowed(self.exposures_s(stars), self.slowdown, self.instrument.max_exposure_s)

    def rank(
        self,
        stars: Sequence[Star],
        sky: NightSky,
        outlook: Outlook,
        clear_by_month: Floats,
        done: Collection[str] = (),
        first_visits: Mapping[int, float | None] | None = None,
    ) -> Ranking:
        """`first_visits` has the stars that may have two visits, by their places. With each is
        the time (JD) of its first if that has been made, and else None."""
        first_visits = first_visits or {}
        exposures, light = self.exposures_tonight(stars)
        horizon = self.policy.forecast.look_ahead_d
        tonight, obstacles = sky.best_times(exposures), sky.obstacles(exposures)
        ahead = outlook.between(night_number(sky.night) + 1, night_number(sky.night) + horizon)
        months = (ahead.nights - _ORDINAL_1970).astype("datetime64[D]").astype("datetime64[M]")
        clear = np.append(1.0, clear_by_month[months.astype(int) % 12])
        times = np.column_stack([tonight, ahead.best_jd])
        ranking = Ranking({}, {}, {})
        for index, star in enumerate(stars):
            if star.state == State.PAUSED:
                ranking.left_out[index] = "paused"
            elif star.target.name in done:
                ranking.left_out[index] = "already observed tonight"
            elif index in obstacles:
                ranking.left_out[index] = obstacles[index]
            elif light[index] < LEAST_LIGHT and star.state != State.STANDARD:
                ranking.left_out[index] = f"too faint for a slowdown of {self.slowdown:g}"
            elif self._waits_for_velocity(star, tonight[index]):
                when = f"{to_datetime(star.last_visit_jd or 0):%Y-%m-%d %H:%M} UT"
                ranking.left_out[index] = f"observed at {when}; waiting for its velocity"
            else:
                seen = np.isfinite(times[index])
                windows: tuple[Mask, ...] = ()
                try:
                    hours = self._hours(star, sky, index, exposures[index], first_visits)
                    windows = hours.windows
                    chances = Chances(
                        times[index, seen], clear[seen], horizon, hours.share, hours.paired
                    )
                    found = self.policy.priority(star, chances)
                    if not np.isfinite(found.value):
                        raise ArithmeticError("the priority is not a number")
                except Exception as error:
                    overdue = self.policy.overdue(star, tonight[index])
                    found = Priority(star.target.weight * overdue, overdue)
                    ranking.failures[index] = f"its forecast failed ({error!r})"
                if light[index] < 1:
                    found = replace(found, value=found.value * float(light[index]))
                ranking.priorities[index] = _as_second(found) if first_visits.get(index) else found
                if windows:
                    ranking.windows[index] = windows[0]
                if windows[1:]:
                    ranking.seconds[index] = _as_second(found), windows[1]
        return ranking

    def _hours(
        self,
        star: Star,
        sky: NightSky,
        index: int,
        exposure_s: float,
        first_visits: Mapping[int, float | None],
    ) -> Hours:
        queue, earlier_jd = self.policy.queue, first_visits.get(index)
        finder = HourFinder(
            sky, index, exposure_s, star.unweighed(queue) if queue.gain_weight else []
        )
        both = finder.for_two() if index in first_visits and earlier_jd is None else None
        return both or (finder.for_one(earlier_jd) if finder.weighings else Hours((), None))

    def _waits_for_velocity(self, star: Star, jd: float) -> bool:
        """Not for ever: a velocity may never come, so the star returns at its cadence."""
        waiting = star.awaiting_velocity and star.state != State.STANDARD
        return waiting and self.policy.overdue(star, jd) < 1

    def problem(
        self, stars: Sequence[Star], sky: NightSky, ranking: Ranking, hours: float | None
    ) -> NightProblem:
        """Its jobs are the ranked stars, in the order of `ranking.priorities`."""
        chosen = list(ranking.priorities)
        ranked = [stars[index] for index in chosen]
        apart = separations_deg(
            directions([star.target for star in ranked], night_number(sky.night))
        )
        allowed = sky.allowed[chosen]
        for job, index in enumerate(chosen):
            if index in ranking.windows:
                allowed[job] &= ranking.windows[index]
        return NightProblem(
            step_s=sky.step_s,
            allowed=allowed,
            airmass=sky.airmass[chosen],
            duration_s=self.exposures_tonight(ranked)[0],
            value=np.array([priority.value for priority in ranking.priorities.values()]),
            gap_s=np.ceil(self.instrument.overhead_s + apart / self.instrument.slew_deg_s),
            required=np.array([star.state == State.STANDARD for star in ranked], dtype=bool),
            budget_s=None if hours is None else hours * 3600,
            first_gap_s=self.instrument.overhead_s,
        )

    def starts(
        self,
        problem: NightProblem,
        sky: NightSky,
        ranking: Ranking,
        first_slew_s: Floats | None = None,
    ) -> dict[int, float]:
        """When each chosen star's exposure starts (JD), in order.

        `first_slew_s` is what each star would cost the budget if it came first.
        """
        chosen = list(ranking.priorities)
        placements = sequence(problem, effort=self.effort)
        if problem.budget_s is not None and first_slew_s is not None:
            # The first star is known only afterwards, so its slew is set aside and the rest is
            # planned again. The reserve grows each time, so this ends.
            while placements:
                slew_s = float(first_slew_s[chosen[placements[0].job]])
                if (
                    not slew_s
                    or problem.cost_s(placements) + slew_s <= problem.budget_s + ROUNDING_S
                ):
                    break
                reserved = replace(problem, first_gap_s=problem.first_gap_s + slew_s)
                placements = sequence(reserved, effort=self.effort)
        return {
            chosen[placed.job]: float(sky.jd[0] + placed.start_s / SECONDS_PER_DAY)
            for placed in placements
        }
