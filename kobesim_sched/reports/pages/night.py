"""The night's page: what to observe now, the queue, and all that its script looks up.

In those tables, stars are named by their place in `NightTables.stars`, and times are seconds from
`origin`.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np
from markupsafe import Markup

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.planning.advice import (
    LATE_S,
    SLOT_S,
    earliest_starts_s,
    orders_of_preference,
    priority_rates,
)
from kobesim_sched.planning.options import Instrument
from kobesim_sched.planning.priority import LEAST_LIGHT, slowed
from kobesim_sched.planning.problem import NightProblem, Placement
from kobesim_sched.planning.sequencer import sequence
from kobesim_sched.planning.visits import LEAST_GAP_S
from kobesim_sched.queue import Entry, Observable, Queue, Tick
from kobesim_sched.records import SAME_VISIT_D, Target
from kobesim_sched.reports.night_log import LOG_FORMAT, MOST_BYTES, OLD_LOG_FORMAT, fingerprint
from kobesim_sched.reports.pages.rendering import render_page
from kobesim_sched.reports.pages.svg import Chart, Scale
from kobesim_sched.sky.almanac import (
    azimuths_and_altitudes_deg,
    directions,
    moon_seen_from,
    separations_deg,
)
from kobesim_sched.sky.neighbours import COMPASS
from kobesim_sched.sky.night import Mask, out_of_wind
from kobesim_sched.sky.site import SECONDS_PER_DAY, to_datetime, to_jd

SLOWDOWNS = {
    1.0: "clear",
    1.5: "haze or poor seeing",
    2.0: "thin cloud",
    3.0: "cloud",
    4.0: "thick cloud",
    6.0: "only bright stars",
}
_WIND_REACHES_DEG = (45, 90)  # to either side of the wind
_STEP_S = 60  # a queue's windows start and end on whole minutes
# The weather will change again before the last per cent of a poor sky's plan could matter.
_EFFORT = 0.1

_LISTED_SLOWDOWNS = (2.0, 4.0)  # the skies whose plans are written out, for use on paper
_HOUR = timedelta(hours=1)


@dataclass(frozen=True)
class SkyPlan:
    """The night as it would be planned for one slowdown."""

    slowdown: float
    problem: NightProblem
    placements: list[Placement]


@dataclass(frozen=True, eq=False)
class NightTables:
    queue: Queue

    @cached_property
    def stars(self) -> list[Observable]:
        return [*self.queue.queue, *self.queue.backups, *self.queue.spares]

    @cached_property
    def visit_numbers(self) -> list[int]:
        """Which of its star's visits of the night each one is, counted from 1."""
        seen, numbers = Counter(self.queue.done), []
        for star in self.stars:
            seen[star.target] += 1
            numbers.append(seen[star.target])
        return numbers

    @cached_property
    def origin(self) -> datetime:
        noon = to_datetime(self.queue.site.noon_jd(self.queue.night))
        return self.queue.dark_start or noon

    @cached_property
    def plans(self) -> list[SkyPlan]:
        """For each slowdown that the page offers. That of the queue keeps the queue's own plan."""
        own, plans = self.queue.conditions.slowdown, []
        for slowdown in sorted({*SLOWDOWNS, own}):
            problem = self._problem(slowdown)
            if slowdown == own:
                visits = enumerate(self.queue.queue)
                placements = [Placement(n, self._seconds(visit.start)) for n, visit in visits]
            else:
                placements = sequence(problem, effort=_EFFORT)
            plans.append(SkyPlan(slowdown, problem, placements))
        return plans

    def time_of(self, placement: Placement) -> datetime:
        return self.origin + timedelta(seconds=placement.start_s)

    def for_script(self) -> dict[str, Any]:
        queue, hours = self.queue, self.queue.hours
        whole = [(self.origin, queue.dark_end or self.origin)]
        # An old queue does not say how many visits a star may have.
        most = dict(zip((star.target for star in self.stars), self.visit_numbers, strict=True))
        exposures_s = [star.exposure_s for star in self.stars] or [0]
        return {
            "origin": self.origin.timestamp(),
            "length": int(self._grid_s[-1]),
            "noon": self._seconds(to_datetime(queue.site.noon_jd(queue.night))),
            "from": self._seconds(queue.replanned_from or self.origin),
            "parts": [[*map(self._seconds, span)] for span in queue.parts or whole],
            "slot": SLOT_S,
            "late": LATE_S,
            "rest": LEAST_GAP_S,
            "visits": [max(star.visits, most[star.target]) for star in self.stars],
            "usualVisit": self._instrument.overhead_s + float(np.median(exposures_s)),
            "ownSky": [plan.slowdown for plan in self.plans].index(queue.conditions.slowdown),
            "budget": None if hours is None else hours * 3600,
            "overhead": self._instrument.overhead_s,
            "gaps": self._gaps_s.astype(int).tolist(),
            "skies": [self._sky_table(plan) for plan in self.plans],
            "winds": [_windows_s(self._allowed & clear) for clear in self.winds.values()],
        }

    @cached_property
    def winds(self) -> dict[str, Mask]:
        """Where each star is clear of each wind that the page offers, by that wind's name."""
        found = {"none": np.ones_like(self._allowed)}
        for reach in _WIND_REACHES_DEG:
            for point, name in enumerate(COMPASS):
                first, last = ((point * 360 // len(COMPASS) + to) % 360 for to in (-reach, reach))
                label = f"{name}, avoid {first}\N{EN DASH}{last}\N{DEGREE SIGN}"
                found[label] = out_of_wind(*self._azimuths_and_altitudes, (first, last))
        return found

    def altitude_deg(self, star: int, moment: datetime) -> float:
        altitudes = self._azimuths_and_altitudes[1][star]
        return float(np.interp(self._seconds(moment), self._grid_s, altitudes))

    def _seconds(self, moment: datetime) -> float:
        return (moment - self.origin).total_seconds()

    @cached_property
    def _instrument(self) -> Instrument:
        pace = self.queue.pace.model_dump() if self.queue.pace else {}
        return Instrument().model_copy(update=pace)

    @cached_property
    def _grid_s(self) -> Floats:
        return np.arange(0, self._seconds(self.queue.dark_end or self.origin) + 1, _STEP_S)

    @cached_property
    def _vectors(self) -> Floats:
        return directions([Target(each.target, each.ra, each.dec) for each in self.stars], 0.0)

    @cached_property
    def _azimuths_and_altitudes(self) -> tuple[Floats, Floats]:
        jd = to_jd(self.origin) + self._grid_s / SECONDS_PER_DAY
        return azimuths_and_altitudes_deg(self.queue.site, self._vectors, jd)

    @cached_property
    def _gaps_s(self) -> Floats:
        slews_s = separations_deg(self._vectors) / self._instrument.slew_deg_s
        return np.ceil(self._instrument.overhead_s + slews_s)

    @cached_property
    def _allowed(self) -> Mask:
        """The queue's windows hold every limit that it was planned with, a plugin's included."""
        allowed = np.zeros((len(self.stars), len(self._grid_s)), dtype=bool)
        for row, star in zip(allowed, self.stars, strict=True):
            for start, end in ((star.window_start, star.window_end), *star.other_windows):
                row |= (self._grid_s >= self._seconds(start)) & (self._grid_s <= self._seconds(end))
        return allowed

    def _problem(self, slowdown: float) -> NightProblem:
        clear_s = np.array([each.clear_exposure_s or each.exposure_s for each in self.stars], float)
        # An old queue does not say what the longest exposure was, but none of its own is past it.
        longest_s = max(self._instrument.max_exposure_s, clear_s.max(initial=0))
        exposures_s, light = slowed(clear_s, slowdown, longest_s)
        planned_light = slowed(clear_s, self.queue.conditions.slowdown, longest_s)[1]
        standard = np.array(
            [isinstance(s, Entry) and s.state == "standard" for s in self.stars], bool
        )
        return NightProblem(
            step_s=_STEP_S,
            allowed=self._allowed & (standard | (light >= LEAST_LIGHT))[:, None],
            airmass=1 / np.sin(np.radians(np.maximum(self._azimuths_and_altitudes[1], 1))),
            duration_s=exposures_s,
            value=np.array([star.priority for star in self.stars]) * light / planned_light,
            gap_s=self._gaps_s,
            required=standard,
            budget_s=None if self.queue.hours is None else self.queue.hours * 3600,
            first_gap_s=self._instrument.overhead_s,
        )

    def _sky_table(self, plan: SkyPlan) -> dict[str, Any]:
        """A star that is too faint for this sky has no exposure. Rank 0 gives most a second."""
        exposures = zip(plan.problem.duration_s, plan.problem.allowed, strict=True)
        earliest_s = earliest_starts_s(plan.problem, plan.placements)
        return {
            "exposures": [int(seconds) if when.any() else None for seconds, when in exposures],
            "planned": {placed.job: int(placed.start_s) for placed in plan.placements},
            "notBefore": {job: int(start_s) for job, start_s in earliest_s.items()},
            "ranks": np.argsort(np.argsort(-priority_rates(plan.problem), kind="stable")).tolist(),
            "orders": orders_of_preference(plan.problem, plan.placements),
        }


def _windows_s(allowed: Mask) -> list[list[list[int]]]:
    """For each star, the first and last second of each span in which it is allowed."""
    edges = (np.flatnonzero(np.diff(row, prepend=False, append=False)) for row in allowed)
    return [((each.reshape(-1, 2) - [0, 1]) * _STEP_S).tolist() for each in edges]


def night_page(queue: Queue) -> str:
    tables = NightTables(queue)
    grades = [star.grade or "B" for star in tables.stars]  # an old queue has none
    own, done = queue.conditions.slowdown, Counter(queue.done)
    # An old queue does not say how many hours the programme has.
    hours = queue.night_hours or ((queue.dark_end or tables.origin) - tables.origin) / _HOUR
    return render_page(
        "night.html",
        night=queue,
        tables=tables,
        grades=grades,
        done=[(name, number + 1) for name, count in done.items() for number in range(count)],
        sky_names=SLOWDOWNS,
        poor_skies=[
            p for p in tables.plans if p.slowdown in _LISTED_SLOWDOWNS and p.slowdown > own
        ],
        chart=_altitude_chart(tables, grades) if queue.queue else None,
        gaps={
            index: gap
            for gap in queue.gaps
            for index, visit in enumerate(queue.queue)
            if visit.start == gap[1]
        },
        hours=math.ceil(round(10 * hours, 6)) / 10,
        data=tables.for_script() | _for_the_log(queue),
    )


def _for_the_log(queue: Queue) -> dict[str, Any]:
    """What the script needs to make, load and save ticks."""
    own = {"id", "target", "star", "revision"}
    return {
        "log": {
            "format": LOG_FORMAT,
            "survey": queue.survey,
            "night": str(queue.night),
            "revision": queue.revision,
            "queue": fingerprint(queue),
        },
        "formats": [LOG_FORMAT, OLD_LOG_FORMAT],
        "mostBytes": MOST_BYTES,
        "sameVisit": SAME_VISIT_D * SECONDS_PER_DAY,
        "blank": {name: f.default for name, f in Tick.model_fields.items() if name not in own},
        "stars": list(queue.star_keys.items()),
        "ticks": [tick.model_dump(mode="json") for tick in queue.ticks],
    }


def _altitude_chart(tables: NightTables, grades: Sequence[str]) -> Markup:
    """Each visit at its time and altitude, with the Moon. Times are in hours from dusk."""
    queue, dusk = tables.queue, tables.origin
    length_h = ((queue.dark_end or dusk) - dusk) / _HOUR
    chart = Chart(
        "The visits by grade, and the Moon (dotted) while it is up",
        Scale(0, length_h),
        height=210,
        width=760,
    )
    panel, hours = chart.panel(Scale(0, 92)), np.linspace(0, length_h, 60)
    moon = moon_seen_from(queue.site, to_jd(dusk) + hours / 24)[1]
    panel.dots(hours[moon > 0], moon[moon > 0], None, "moon")
    panel.level(queue.limits.min_altitude_deg, "threshold")
    for index, visit in enumerate(queue.queue):
        ends = (visit.start, visit.end)
        panel.line(
            np.array([(each - dusk) / _HOUR for each in ends]),
            np.array([tables.altitude_deg(index, each) for each in ends]),
            f"visit grade-{grades[index]}",
            f"{visit.target}, {visit.start:%H:%M}",
        )
    whole_hours = (dusk.replace(minute=0) + n * _HOUR for n in range(1, int(length_h) + 2))
    ticks = {(each - dusk) / _HOUR: f"{each:%H}" for each in whole_hours}
    return chart.svg(
        "UT", "Altitude (deg)", "night", {h: t for h, t in ticks.items() if h <= length_h}
    )
