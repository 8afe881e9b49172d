"""Our scheduler against astroplan's two and most-overdue-first, on crowded nights."""

import time
import warnings
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astroplan import (
    AltitudeConstraint,
    AtNightConstraint,
    Constraint,
    FixedTarget,
    MoonSeparationConstraint,
    Observer,
    ObservingBlock,
    PriorityScheduler,
    Schedule,
    SequentialScheduler,
    TransitionBlock,
    Transitioner,
)
from astroplan.target import get_skycoord
from astropy.coordinates import NonRotationTransformationWarning, SkyCoord
from astropy.time import Time
from common import DATA, Targets, real_survey
from joblib import Parallel, delayed
from numpy.typing import NDArray

from kobesim_sched import KobesimScheduler, Survey
from kobesim_sched.records import night_from_number
from kobesim_sched.sky.offline import offline

EXPOSURES_S = (300, 600, 720, 900, 1200, 1800)  # whole minutes: PriorityScheduler rounds down
OVERHEAD = 120 * u.s
SLEW_RATE = 1 * u.deg / u.s
RESOLUTION_S = 20  # astroplan's default; PriorityScheduler rounds each transition up to it
NIGHTS, LEAST_SHARE_OF_BOUND = 20, 0.98
MOST_SECONDS = {60: 1.0, 600: 10.0}
OURS = "KobesimScheduler"


@dataclass(frozen=True)
class Star:
    name: str
    ra_deg: float
    dec_deg: float
    priority: float  # ours: higher is better
    overdue: float


@dataclass(frozen=True)
class Outcome:
    priority: float
    visits: int
    idle_min: float
    airmass: float
    cpu_s: float


def stars_of_night(survey: Survey, night_jd: int) -> list[Star]:
    """The stars that can be observed, with the survey's own priorities."""
    night = night_from_number(night_jd)
    overdue = {
        star["name"]: (night - date.fromisoformat(star["last_visit"][:10])).days / star["cadence_d"]
        for star in survey.status(night)["targets"]
    }
    return [
        Star(b.name, b.target.ra.deg, b.target.dec.deg, 1 / b.priority, overdue[b.name])
        for b in survey.astroplan_night(night).blocks
    ]


def calar_alto() -> Observer:
    return Observer(longitude=-2.5462 * u.deg, latitude=37.2236 * u.deg, elevation=2168 * u.m)


def sky_constraints() -> list[Constraint]:
    return [
        AtNightConstraint.twilight_astronomical(),
        AltitudeConstraint(min=30 * u.deg),
        MoonSeparationConstraint(min=20 * u.deg),
    ]


def transitioner() -> Transitioner:
    return Transitioner(SLEW_RATE, {"target": {"default": OVERHEAD}})


def dark_time(night_jd: int) -> tuple[Time, Time]:
    """From dusk, for a whole number of minutes."""
    dusk = calar_alto().twilight_evening_astronomical(Time(night_jd, format="jd"), which="next")
    dawn = calar_alto().twilight_morning_astronomical(dusk, which="next")
    start = dusk + 5 * u.s
    return start, start + np.floor((dawn - start - 5 * u.s).to(u.min))


def make_blocks(stars: list[Star], seed: int) -> list[ObservingBlock]:
    """Best first, since SequentialScheduler reads no priority and takes the first that it can."""
    exposures_s = np.random.default_rng([seed, 1]).choice(EXPOSURES_S, len(stars))
    blocks = [
        ObservingBlock(
            FixedTarget(SkyCoord(star.ra_deg, star.dec_deg, unit="deg"), star.name),
            exposure_s * u.s,
            1 / star.priority if star.priority else np.inf,
            configuration={"target": star.name},
        )
        for star, exposure_s in zip(stars, exposures_s, strict=True)
    ]
    return sorted(blocks, key=lambda block: block.priority)


class Visibility(AltitudeConstraint):
    """The sky constraints looked up in a table, on the grid that the other schedulers use.

    SequentialScheduler asks for the Sun and Moon afresh for every block at every step, which takes
    minutes a night. It only adds its horizon if no constraint is an AltitudeConstraint.
    """

    def __init__(self, blocks: list[ObservingBlock], start: Time, end: Time) -> None:
        self.start = start
        instants = round((end - start).sec / RESOLUTION_S) + 1
        times = start + np.arange(instants) * RESOLUTION_S * u.s
        targets, observer = get_skycoord([block.target for block in blocks]), calar_alto()
        met = [one(observer, targets, times, grid_times_targets=True) for one in sky_constraints()]
        names = [block.target.name for block in blocks]
        self.allowed = dict(zip(names, np.all(met, axis=0), strict=True))

    def holds(self, name: str, start_s: float, end_s: float) -> bool:
        first = int(np.floor(start_s / RESOLUTION_S + 1e-4))
        last = int(np.ceil(end_s / RESOLUTION_S - 1e-4))
        return last < len(self.allowed[name]) and bool(self.allowed[name][first : last + 1].all())

    def __call__(self, observer: Observer, target: FixedTarget, times: Time) -> bool:
        offsets_s = ((times.jd1 - self.start.jd1) + (times.jd2 - self.start.jd2)) * 86400
        return self.holds(target.name, offsets_s[0], offsets_s[-1])


class Slews:
    """The transitioner's answers looked up in a table, for the same reason."""

    def __init__(self, blocks: list[ObservingBlock]) -> None:
        targets = get_skycoord([block.target for block in blocks])
        slew_s = (targets[:, None].separation(targets) / SLEW_RATE).to_value(u.s)
        self.gap_s: NDArray[np.float64] = np.where(slew_s > 1, slew_s, 0) + OVERHEAD.to_value(u.s)
        self.row = {block.target.name: row for row, block in enumerate(blocks)}

    def seconds(self, old: ObservingBlock, new: ObservingBlock) -> float:
        return self.gap_s[self.row[old.target.name], self.row[new.target.name]]

    def __call__(
        self, old: ObservingBlock, new: ObservingBlock, start: Time, observer: Observer
    ) -> TransitionBlock:
        return TransitionBlock({"slew and overhead": self.seconds(old, new) * u.s}, start)


Visits = list[tuple[ObservingBlock, float]]  # with starts, in seconds after dusk


def most_overdue_first(
    blocks: list[ObservingBlock], stars: list[Star], visibility: Visibility, slews: Slews
) -> Visits:
    """Whenever the telescope is free, takes the most overdue star that can be observed."""
    overdue = {star.name: star.overdue for star in stars}
    waiting = sorted(blocks, key=lambda block: -overdue[block.target.name])
    length_s = len(visibility.allowed[blocks[0].target.name]) * RESOLUTION_S
    visits: Visits = []
    now_s = free_s = 0.0
    while now_s < length_s:
        for block in waiting:
            start_s = max(now_s, free_s + slews.seconds(visits[-1][0], block)) if visits else now_s
            end_s = start_s + block.duration.to_value(u.s)
            if visibility.holds(block.target.name, start_s, end_s):
                visits.append((block, start_s))
                waiting.remove(block)
                now_s = free_s = end_s
                break
        else:
            now_s += RESOLUTION_S
    return visits


def judge(visits: Visits, start: Time, end: Time, slews: Slews, cpu_s: float) -> Outcome:
    blocks = [block for block, _ in visits]
    durations_s = np.array([block.duration.to_value(u.s) for block in blocks])
    middles = start + (np.array([start_s for _, start_s in visits]) + durations_s / 2) * u.s
    airmass = calar_alto().altaz(middles, get_skycoord([block.target for block in blocks])).secz
    busy_s = durations_s.sum() + sum(slews.seconds(*pair) for pair in pairwise(blocks))
    priority = sum(1 / block.priority for block in blocks)
    return Outcome(priority, len(blocks), ((end - start).sec - busy_s) / 60, airmass.mean(), cpu_s)


def compare(stars: list[Star], night_jd: int) -> tuple[float, float, dict[str, Outcome]]:
    """The bound, the hours asked for over the hours of dark, and each scheduler's outcome."""
    warnings.simplefilter("ignore", NonRotationTransformationWarning)
    start, end = dark_time(night_jd)
    blocks = make_blocks(stars, night_jd)
    visibility, slews = Visibility(blocks, start, end), Slews(blocks)
    blocks = [block for block in blocks if visibility.allowed[block.target.name].any()]
    resolution = {"time_resolution": RESOLUTION_S * u.s}
    ours = KobesimScheduler(sky_constraints(), calar_alto(), transitioner(), **resolution)
    schedulers = {
        OURS: ours,
        "PriorityScheduler": PriorityScheduler(
            sky_constraints(), calar_alto(), transitioner(), **resolution
        ),
        "SequentialScheduler": SequentialScheduler([visibility], calar_alto(), slews, **resolution),
    }
    outcomes = {}
    for name, scheduler in schedulers.items():
        began = time.process_time()
        placed = scheduler(blocks, Schedule(start, end)).observing_blocks
        cpu_s = time.process_time() - began
        visits = [(block, (block.start_time - start).sec) for block in placed]
        outcomes[name] = judge(visits, start, end, slews, cpu_s)
    began = time.process_time()
    visits = most_overdue_first(blocks, stars, visibility, slews)
    outcomes["most overdue first"] = judge(visits, start, end, slews, time.process_time() - began)
    asked_s = sum((block.duration + OVERHEAD).to_value(u.s) for block in blocks)
    return ours.upper_bound(), asked_s / (end - start).sec, outcomes


def compare_in_worker(*case: Any) -> tuple[float, float, dict[str, Outcome]]:
    with offline():  # as a decorator it cannot be pickled
        return compare(*case)


@offline()
def cpu_seconds(count: int, real: list[Star]) -> float:
    """For that many stars, all of them up at some time in one of the year's longest nights."""
    night_jd, rng = 2457012, np.random.default_rng(count)
    stars = [
        Star(f"star {n}", rng.uniform(0, 200), rng.uniform(0, 75), like.priority, like.overdue)
        for n, like in enumerate(real[row] for row in rng.integers(len(real), size=count))
    ]
    blocks, schedule = make_blocks(stars, count), Schedule(*dark_time(night_jd))
    began = time.process_time()
    KobesimScheduler(sky_constraints(), calar_alto(), transitioner())(blocks, schedule)
    return time.process_time() - began


def report_quality(
    targets: Targets, results: list[tuple[float, float, dict[str, Outcome]]]
) -> None:
    bounds, demands, nights = zip(*results, strict=True)
    targets.heading(
        f"The stars ask for {min(demands):.1f} to {max(demands):.1f} times the dark hours"
    )
    beaten, past_the_bound = 0, 0
    ours = np.array([night[OURS].priority for night in nights])
    for name in nights[0]:
        table = np.array([list(vars(night[name]).values()) for night in nights])
        share = table[:, 0] / bounds
        _, _, idle_min, airmass, _ = table.mean(axis=0)
        least = LEAST_SHARE_OF_BOUND if name == OURS else None
        targets.show(f"{name}: mean share of the bound", share.mean(), least=least)
        targets.show("  on its worst night", share.min())
        targets.show("  idle minutes", idle_min)
        targets.show("  mean airmass", airmass)
        beaten += (table[:, 0] > ours + 1e-9).sum()
        past_the_bound += (share > 1).sum()
    targets.show("times that another scheduler did better", beaten, most=0)
    targets.show("times that one passed the bound", past_the_bound, most=0)


@offline()
def real_nights(folder: Path, count: int) -> list[tuple[list[Star], int]]:
    """The stars and the number of each of so many nights, spread over the real survey's year."""
    assigned, survey = np.loadtxt(DATA / "survey" / "nights.txt", dtype=int), real_survey(folder)
    nights = [int(part[len(part) // 2]) for part in np.array_split(assigned, count)]
    return [(stars_of_night(survey, night), night) for night in nights]


def crowded(targets: Targets, folder: Path) -> None:
    """The sequencer on crowded nights.

    Twenty nights are taken across the real survey's year, with its own priorities and exposures of
    5 to 30 minutes. Ours and astroplan's two schedulers get the same blocks, constraints and
    transitioner. [The bound](sequencer.md#the-bound) is on the summed priority.
    """
    nights = real_nights(folder, NIGHTS)
    report_quality(targets, Parallel(2)(delayed(compare_in_worker)(*each) for each in nights))


def speed(targets: Targets, folder: Path) -> None:
    """The cost of sequencing a night.

    `KobesimScheduler` fills one of the year's longest nights, from stars with the real survey's
    priorities.
    """
    stars = real_nights(folder, NIGHTS)[0][0]
    cpu_seconds(5, stars)  # compiles
    for count, most in MOST_SECONDS.items():
        targets.show(f"{count} stars (s of CPU)", cpu_seconds(count, stars), most=most)
