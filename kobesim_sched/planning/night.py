"""One night's plan: every star's priority, and the sequence of the visits that fit.

`Planner.plan` is a pure function of the stars and the sky. `tonight` and every simulation call it.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.planning.options import Instrument
from kobesim_sched.planning.priority import (
    LEAST_LIGHT,
    Chances,
    Policy,
    Priority,
    planets_of_a_usual_visit,
    slowed,
)
from kobesim_sched.planning.problem import ROUNDING_S, NightProblem
from kobesim_sched.planning.sequencer import sequence
from kobesim_sched.planning.stars import Star, State
from kobesim_sched.planning.visits import LEAST_GAP_S, HourFinder, Hours
from kobesim_sched.records import AssignedNight, night_number
from kobesim_sched.sky.almanac import directions, separations_deg
from kobesim_sched.sky.night import Mask, NightSky, our_part
from kobesim_sched.sky.outlook import Outlook
from kobesim_sched.sky.site import SECONDS_PER_DAY, Site

_NIGHT_OF_1970 = 2_440_588
_SECOND_VISIT = 0.5  # of the first one's priority, unless the forecast of a mass gives it more
_HALF_SECOND = 0.5 / SECONDS_PER_DAY


@dataclass(frozen=True, eq=False)
class Night:
    """A night to plan, and what is known of those that follow."""

    site: Site
    assigned: AssignedNight
    sky: NightSky
    ahead: Outlook
    clear_by_month: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class SoFar:
    """How far a night has got. Times are JD, and the arrays have a value for each star."""

    from_jd: float | None = None
    lost: Sequence[tuple[float, float]] = ()  # the spans that are or will be lost
    visited: Sequence[str] = ()  # the star of each visit that has been made
    ended_jd: Mapping[str, float] = field(default_factory=dict)  # each star's last, where known
    given_up: Mapping[str, str] = field(default_factory=dict)  # with the observer's reasons
    spent_s: float = 0.0  # of a shared night's hours
    slew_s: Floats | None = None  # from where the telescope stands
    ready_jd: Floats | None = None  # the earliest that an exposure could start


@dataclass(frozen=True, eq=False)
class Ranking:
    """Stars are named by their place in `stars`. One that has two visits to come is there twice,
    the second time after all the others. The sky has the best hours of each among its rules."""

    stars: Sequence[Star]
    sky: NightSky
    planner: "Planner"
    usual_planets: float  # that a visit of priority 1 is expected to add
    priorities: dict[int, Priority]  # of those that can be observed
    left_out: dict[int, str]  # the others, with the reason
    failures: dict[int, str]  # those whose forecast failed, and that go by their cadence


@dataclass(frozen=True, eq=False)
class Plan:
    ranking: Ranking
    problem: NightProblem  # its jobs are in the order of `ranking.priorities`
    starts: dict[int, float]  # when each chosen star's exposure starts (JD), in order


_AT_DUSK = SoFar()


@dataclass(frozen=True)
class Planner:
    policy: Policy
    instrument: Instrument
    effort: float = 1.0
    slowdown: float = 1.0  # tonight's; the nights ahead are taken to be clear

    def plan(self, stars: Sequence[Star], night: Night, so_far: SoFar = _AT_DUSK) -> Plan:
        ranking, hours = self.rank(stars, night, so_far), night.assigned.hours
        budget_s = None if hours is None else max(hours * 3600 - so_far.spent_s, 0)
        problem = self.problem(ranking, budget_s)
        return Plan(ranking, problem, self._starts(problem, ranking, so_far.slew_s))

    def exposures_s(self, stars: Sequence[Star]) -> Floats:
        """The stars' exposures under a clear sky."""
        return np.array([star.exposure_s(self.instrument) for star in stars], dtype=float)

    def exposures_tonight(self, stars: Sequence[Star]) -> tuple[Floats, Floats]:
        """Their exposures in seconds with the slowdown, and the share of their light in those."""
        return slowed(self.exposures_s(stars), self.slowdown, self.instrument.max_exposure_s)

    def rank(self, stars: Sequence[Star], night: Night, so_far: SoFar = _AT_DUSK) -> Ranking:
        made, earlier_jd = Counter(so_far.visited), _first_visits_jd(stars, night, so_far)
        sky = self._sky_left(night, so_far, earlier_jd)
        exposures, light = self.exposures_tonight(stars)
        horizon, usual = self.policy.forecast.look_ahead_d, planets_of_a_usual_visit(stars)
        tonight, obstacles = sky.best_times(exposures), sky.obstacles(exposures)
        ahead = night.ahead.between(night_number(sky.night) + 1, night_number(sky.night) + horizon)
        months = (ahead.nights - _NIGHT_OF_1970).astype("datetime64[D]").astype("datetime64[M]")
        clear = np.append(1.0, night.clear_by_month[months.astype(int) % 12])
        times = np.column_stack([tonight, ahead.best_jd])
        ranking, windows = Ranking(stars, sky, self, usual, {}, {}, {}), {}
        for index, star in enumerate(stars):
            if star.state == State.PAUSED:
                ranking.left_out[index] = "paused"
            elif made[star.target.name] >= star.target.visits:
                ranking.left_out[index] = "already observed tonight"
            elif star.target.name in so_far.given_up:
                ranking.left_out[index] = f"given up tonight: {so_far.given_up[star.target.name]}"
            elif index in obstacles:
                ranking.left_out[index] = obstacles[index]
            elif light[index] < LEAST_LIGHT and star.state != State.STANDARD:
                ranking.left_out[index] = f"too faint for a slowdown of {self.slowdown:g}"
            else:
                seen = np.isfinite(times[index])
                try:
                    hours = self._hours(star, sky, index, exposures[index], earlier_jd[index])
                    windows[index] = hours.windows
                    chances = Chances(
                        times[index, seen], clear[seen], horizon, hours.share, hours.paired
                    )
                    found = self.policy.priority(star, chances, usual)
                    if not np.isfinite(found.value):
                        raise ArithmeticError("the priority is not a number")
                except Exception as error:
                    found = self.policy.by_cadence(star, float(tonight[index]))
                    ranking.failures[index] = f"its forecast failed ({error!r})"
                if light[index] < 1:
                    found = replace(found, value=found.value * float(light[index]))
                ranking.priorities[index] = _as_second(found) if earlier_jd[index] else found
        return _with_windows(ranking, windows)

    def _sky_left(self, night: Night, so_far: SoFar, earlier_jd: Floats) -> NightSky:
        """After a handover, a replan or lost time, the first star has yet to be acquired."""
        sky, overhead_s = night.sky, self.instrument.overhead_s
        ours = our_part(night.site, night.assigned, sky.jd, handover_s=overhead_s)
        ours &= sky.jd >= (so_far.from_jd or 0) + overhead_s / SECONDS_PER_DAY - _HALF_SECOND
        for start, end in so_far.lost:
            # No span may slip between two instants.
            ready = end + max(overhead_s, sky.step_s) / SECONDS_PER_DAY - _HALF_SECOND
            ours &= (sky.jd <= start + _HALF_SECOND) | (sky.jd >= ready)
        rules = dict(sky.rules)
        if so_far.ready_jd is not None:
            reached = sky.jd >= so_far.ready_jd[:, None] - _HALF_SECOND
            rules["too little time is left to slew to it"] = reached
        if earlier_jd.any():
            rested = sky.jd >= earlier_jd[:, None] + LEAST_GAP_S / SECONDS_PER_DAY
            rules["too soon after its first visit tonight"] = rested
        return replace(sky, ours=ours, rules=rules)

    def _hours(
        self, star: Star, sky: NightSky, index: int, exposure_s: float, earlier_jd: float
    ) -> Hours:
        queue = self.policy.queue
        finder = HourFinder(
            sky, index, exposure_s, star.unweighed(queue) if queue.gain_weight else []
        )
        both = finder.for_two() if star.target.visits > 1 and not earlier_jd else None
        return both or (finder.for_one(earlier_jd or None) if finder.weighings else Hours((), None))

    def problem(self, ranking: Ranking, budget_s: float | None) -> NightProblem:
        chosen, sky = list(ranking.priorities), ranking.sky
        ranked = [ranking.stars[index] for index in chosen]
        apart = separations_deg(
            directions([star.target for star in ranked], night_number(sky.night))
        )
        return NightProblem(
            step_s=sky.step_s,
            allowed=sky.allowed[chosen],
            airmass=sky.airmass[chosen],
            duration_s=self.exposures_tonight(ranked)[0],
            value=np.array([priority.value for priority in ranking.priorities.values()]),
            gap_s=np.ceil(self.instrument.overhead_s + apart / self.instrument.slew_deg_s),
            required=np.array([star.state == State.STANDARD for star in ranked], dtype=bool),
            budget_s=budget_s,
            first_gap_s=self.instrument.overhead_s,
        )

    def _starts(
        self, problem: NightProblem, ranking: Ranking, first_slew_s: Floats | None
    ) -> dict[int, float]:
        chosen, placements = list(ranking.priorities), sequence(problem, effort=self.effort)
        if problem.budget_s is not None and first_slew_s is not None:
            names = [star.target.name for star in ranking.stars]
            # The first star is known only afterwards, so its slew is set aside and the rest is
            # planned again. The reserve grows each time, so this ends.
            while placements:
                slew_s = float(first_slew_s[names.index(names[chosen[placements[0].job]])])
                if (
                    not slew_s
                    or problem.cost_s(placements) + slew_s <= problem.budget_s + ROUNDING_S
                ):
                    break
                reserved = replace(problem, first_gap_s=problem.first_gap_s + slew_s)
                placements = sequence(reserved, effort=self.effort)
        return {
            chosen[placed.job]: float(ranking.sky.jd[0] + placed.start_s / SECONDS_PER_DAY)
            for placed in placements
        }


def _first_visits_jd(stars: Sequence[Star], night: Night, so_far: SoFar) -> Floats:
    """For each star that may have a second visit, when its first ended; else 0. One whose time is
    not known may only just have ended."""
    sky, dawn = night.sky, night.site.noon_jd(night.sky.night) + 1
    now = so_far.from_jd or float(sky.jd[sky.dark].min(initial=dawn))
    return np.array(
        [
            so_far.ended_jd.get(each.name, now)
            if each.visits > 1 and each.name in so_far.visited
            else 0.0
            for each in (star.target for star in stars)
        ]
    )


def _with_windows(ranking: Ranking, windows: Mapping[int, tuple[Mask, ...]]) -> Ranking:
    """With the best hours of each star's visits as a rule, and each second visit as a star."""
    if not any(windows.values()):
        return ranking
    count, twice = len(ranking.stars), [index for index, own in windows.items() if own[1:]]
    places, seconds = [*range(count), *twice], dict(enumerate(twice, start=count))
    sky = ranking.sky.of_stars(places)
    allowed = np.ones_like(sky.allowed)
    for place, index in enumerate(places):
        if own := windows.get(index):
            allowed[place] = own[place in seconds]
    priorities = ranking.priorities
    return replace(
        ranking,
        stars=[ranking.stars[index] for index in places],
        sky=replace(sky, rules=sky.rules | {"outside the best hours for this visit": allowed}),
        priorities=priorities | {place: _as_second(priorities[n]) for place, n in seconds.items()},
    )


def _as_second(priority: Priority) -> Priority:
    share = max(priority.forecast_share * priority.for_mass, _SECOND_VISIT)
    return replace(priority, value=priority.value * share)
