from itertools import pairwise

import astropy.units as u
import numpy as np
import pytest
from astroplan import (
    AirmassConstraint,
    AltitudeConstraint,
    AtNightConstraint,
    Constraint,
    FixedTarget,
    MoonSeparationConstraint,
    Observer,
    ObservingBlock,
    PriorityScheduler,
    Schedule,
    TimeConstraint,
    TransitionBlock,
    Transitioner,
)
from astropy.coordinates import AltAz, EarthLocation, SkyCoord, get_body
from astropy.time import Time

from kobesim_sched.astroplan_adapter.scheduler import KobesimScheduler
from kobesim_sched.sky.offline import offline

SITE = EarthLocation.from_geodetic(-2.5462 * u.deg, 37.2236 * u.deg, 2168 * u.m)
START = Time("2014-12-20 22:00")  # a right ascension of 57 degrees is on the meridian
SLEW = Transitioner(1 * u.deg / u.s)


@pytest.fixture(autouse=True)
def no_downloads():
    with offline():
        yield


def block(name, ra=60, dec=40, minutes=10, priority=1, **options):
    target = FixedTarget(SkyCoord(ra, dec, unit="deg"), name)
    return ObservingBlock(target, minutes * u.min, priority, **options)


def scattered(count, **options):
    rng = np.random.default_rng(count)
    return [
        block(
            f"s{n}", rng.uniform(20, 110), rng.uniform(0, 70), rng.uniform(5, 15), n + 1, **options
        )
        for n in range(count)
    ]


def after(minutes):
    return START + minutes * u.min


def minutes_in(time):
    return (time - START).to_value(u.min)


def run(blocks, schedule=None, constraints=None, transitioner=SLEW, minutes=60, **options):
    scheduler = KobesimScheduler(constraints, Observer(SITE), transitioner, effort=0.2, **options)
    schedule = schedule or Schedule(START, after(minutes))
    assert scheduler(blocks, schedule) is schedule
    assert_whole(schedule, transitioner)
    return schedule


def names(schedule):
    return [one.target.name for one in schedule.observing_blocks]


def assert_whole(schedule, transitioner):
    """The slots tile the schedule, and the transitioner itself is content with every pause."""
    edges = [schedule.start_time]
    for slot in schedule.slots:
        assert abs((slot.start - edges[-1]).sec) < 1e-3
        assert slot.occupied == (slot.block is not None)
        if slot.block is not None:
            assert slot.duration.sec == pytest.approx(slot.block.duration.to_value(u.s), abs=1e-3)
            assert abs((slot.block.start_time - slot.start).sec) < 1e-3
        edges.append(slot.end)
    assert abs((schedule.end_time - edges[-1]).sec) < 1e-3
    for old, new in pairwise(schedule.observing_blocks):
        needed = transitioner(old, new, old.end_time, Observer(SITE))
        needed_s = 0 if needed is None else needed.duration.to_value(u.s)
        assert (new.start_time - old.end_time).sec >= needed_s - 1e-3


def test_no_unused_row_between_two_blocks_is_under_a_second():
    table = run(scattered(12)).to_table(show_unused=True)[:-1]
    unused = table[table["target"] == "Unused Time"]
    assert len(table) > 10 and (60 * unused["duration (minutes)"] >= 1 - 1e-3).all()


def test_plain_astropy_agrees_that_every_constraint_holds_throughout():
    dusk = Time("2014-12-06 17:30")  # twilight, with the full Moon rising among the stars
    constraints = [
        AtNightConstraint.twilight_astronomical(),
        AltitudeConstraint(min=30 * u.deg),
        MoonSeparationConstraint(min=25 * u.deg),
    ]
    schedule = run(scattered(40), Schedule(dusk, dusk + 3 * u.h), constraints)
    assert 8 < len(schedule.observing_blocks) < 30
    for one in schedule.observing_blocks:
        times = one.start_time + np.linspace(0, 1, 16) * one.duration
        frame = AltAz(obstime=times, location=SITE)
        assert one.target.coord.transform_to(frame).alt.deg.min() >= 30
        assert get_body("sun", times, SITE).transform_to(frame).alt.deg.max() <= -18
        star = one.target.coord.transform_to(frame)
        assert get_body("moon", times, SITE).transform_to(frame).separation(star).deg.min() >= 25
    assert list(schedule.to_table()["target"][1::2]) == ["TransitionBlock"] * (
        len(names(schedule)) - 1
    )


def test_lies_between_the_priority_scheduler_and_its_bound():
    blocks = scattered(10)
    ours = KobesimScheduler([], Observer(SITE), SLEW)
    with pytest.raises(RuntimeError, match="first call"):
        ours.upper_bound()
    mine, theirs = (
        sum(
            1 / one.priority
            for one in scheduler(blocks, Schedule(START, after(60))).observing_blocks
        )
        for scheduler in (ours, PriorityScheduler([], Observer(SITE), SLEW))
    )
    assert ours.total_value == pytest.approx(mine)
    assert theirs <= mine <= ours.upper_bound() < sum(1 / one.priority for one in blocks)


def test_leaves_the_callers_objects_alone():
    own, shared, observer = [AirmassConstraint(2)], [AltitudeConstraint(20 * u.deg)], Observer(SITE)
    blocks, before = [block("a", constraints=own), block("b", 70)], dict(vars(observer))
    schedule = KobesimScheduler(shared, observer, SLEW)(blocks, Schedule(START, after(60)))
    assert sorted(names(schedule)) == ["a", "b"]
    assert (len(own), len(shared), len(blocks)) == (1, 1, 2)
    assert [one.start_time for one in blocks] == [None, None]
    assert vars(observer).keys() == before.keys()
    assert all(shared[0] in one.constraints for one in schedule.observing_blocks)


def test_tells_apart_stars_of_one_right_ascension():
    blocks = [
        block("high", 60, 30, constraints=[AltitudeConstraint(40 * u.deg)]),
        block("low", 60, -30, constraints=[AltitudeConstraint(41 * u.deg)]),
    ]
    assert names(run(blocks)) == ["high"]


def test_ignores_what_the_observer_remembers():
    observer = Observer(SITE)
    scheduler = KobesimScheduler([], observer, SLEW)
    north, south = block("north", 60, 30), block("south", 60, -70)
    times = START + np.arange(61.0) * 60 * u.s
    AltitudeConstraint()(observer, [north.target], times, grid_times_targets=True)
    assert names(scheduler([north], Schedule(START, after(60)))) == ["north"]
    assert names(scheduler([south], Schedule(START, after(60)))) == []


def test_a_blocks_own_constraints_bind_it_alone():
    blocks = [
        block("late", constraints=[TimeConstraint(after(45), after(58))]),
        block("early", constraints=[TimeConstraint(max=after(12))]),
        block("too low", 60, -20, constraints=[AirmassConstraint(1.3)]),
        block("high", 60, 30, constraints=[AirmassConstraint(1.3)]),
        block("free", 60, -20),
    ]
    placed = {one.target.name: one for one in run(blocks).observing_blocks}
    assert placed.keys() == {"late", "early", "high", "free"}
    assert placed["early"].end_time < after(12)
    assert after(45) < placed["late"].start_time < placed["late"].end_time < after(58)


class Peak(Constraint):
    def __init__(self, minute):
        self.minute = minute

    def compute_constraint(self, times, observer, targets):
        return np.clip(1 - np.abs(minutes_in(times) - self.minute) / 100, 0, 1)


def test_a_high_score_outranks_airmass():
    (by_airmass,) = run([block("a")], minutes=180).observing_blocks
    (by_own,) = run([block("a", constraints=[Peak(150)])], minutes=180).observing_blocks
    (by_shared,) = run([block("a")], constraints=[Peak(150)], minutes=180).observing_blocks
    assert minutes_in(by_airmass.start_time) < 20
    assert minutes_in(by_own.start_time) == pytest.approx(145, abs=1)
    assert minutes_in(by_shared.start_time) == pytest.approx(145, abs=1)


@pytest.mark.parametrize(
    ("priorities", "winner"),
    [([2, 1, 3], "1"), ([0.01, 0, 1], "0"), ([0, -2, -1], "-2"), ([np.inf, 9], "9")],
)
def test_the_lowest_priority_number_wins(priorities, winner):
    blocks = [block(str(priority), priority=priority) for priority in priorities]
    assert names(run(blocks, minutes=15)) == [winner]


def test_a_value_function_overrides_priorities():
    blocks = [block("first", priority=1), block("second", priority=2)]
    assert names(run(blocks, minutes=15, value=lambda one: one.priority)) == ["second"]
    with pytest.raises(ValueError, match="finite value"):
        run(blocks, value=lambda one: -1)


def test_nothing_to_place_leaves_the_schedule_open():
    for blocks, minutes in [([], 60), ([block("never up", dec=-80)], 60), ([block("a")], 0)]:
        assert len(run(blocks, minutes=minutes).open_slots) == 1


def test_fills_a_schedule_to_the_second_off_the_grid():
    blocks = [block("a", minutes=7.5), block("b", minutes=7.25)]
    assert len(names(run(blocks, minutes=14.75))) == 2


def test_groups_blocks_to_save_reconfigurations():
    times = {"filter": {("B", "V"): 5 * u.min, "default": 30 * u.min}}
    blocks = [block(f"{n}", 60 + n, configuration={"filter": "VB"[n % 2]}) for n in range(4)]
    schedule = run(blocks, transitioner=Transitioner(1 * u.deg / u.s, times), minutes=46)
    assert [one.configuration["filter"] for one in schedule.observing_blocks] == list("BBVV")
    assert schedule.scheduled_blocks[3].components["filter:B to V"] == 5 * u.min


def test_the_stock_transitioner_is_not_asked_about_each_pair(monkeypatch):
    calls = []
    monkeypatch.setattr(Transitioner, "__call__", lambda *arguments: calls.append(arguments))
    schedule = KobesimScheduler([], Observer(SITE), SLEW)(scattered(8), Schedule(START, after(60)))
    assert len(names(schedule)) > 3
    assert calls == []


class Settling(Transitioner):
    def __call__(self, old, new, start, observer):
        stock = super().__call__(old, new, start, observer)
        return TransitionBlock({**(stock.components if stock else {}), "settle": 2 * u.min}, start)


class SlewingDuringReadout(Transitioner):
    def __call__(self, old, new, start, observer):
        stock = super().__call__(old, new, start, observer)
        slew = stock.duration if stock else 0 * u.s
        return TransitionBlock({"both": max(3 * slew, 60 * u.s)}, start)


def slower_late_in_the_night(old, new, start, observer):
    return TransitionBlock({"wait": (30 + 5 * minutes_in(start)) * u.s}, start)


@pytest.mark.parametrize(
    "transitioner",
    [
        Settling(1 * u.deg / u.s),
        SlewingDuringReadout(1 * u.deg / u.s),
        slower_late_in_the_night,
        lambda *_: None,
    ],
)
def test_obeys_any_transitioner(transitioner):
    schedule = run(scattered(7), transitioner=transitioner)
    assert len(names(schedule)) >= 4
    assert "s0" in names(schedule)


def test_works_around_blocks_already_there():
    schedule = Schedule(START, after(90))
    theirs = [block("theirs 1", 100, 10), block("theirs 2", 20, 60)]
    schedule.insert_slot(after(20.25), theirs[0])
    stale = SLEW(*theirs, theirs[0].end_time, Observer(SITE))
    schedule.insert_slot(theirs[0].end_time, stale)
    schedule.insert_slot(after(60), theirs[1])
    run(scattered(12), schedule)
    assert [minutes_in(one.start_time) for one in theirs] == pytest.approx([20.25, 60])
    first, second = (schedule.observing_blocks.index(one) for one in theirs)
    assert 0 < first < second - 1 < len(names(schedule)) - 2
    assert stale not in schedule.scheduled_blocks
    kinds = [type(one) for one in schedule.scheduled_blocks]
    assert kinds == [ObservingBlock, TransitionBlock] * (len(kinds) // 2) + [ObservingBlock]


def test_keeps_reserved_dead_time():
    schedule = Schedule(START, after(60))
    calibration = TransitionBlock.from_duration(25 * u.min)
    schedule.insert_slot(START, block("theirs 1", minutes=5))
    schedule.insert_slot(after(5), calibration)
    schedule.insert_slot(after(55), block("theirs 2", minutes=5))
    run(scattered(6), schedule)
    assert schedule.scheduled_blocks[1] is calibration
    assert len(names(schedule)) > 2


def test_the_priority_scheduler_can_add_to_our_schedule():
    schedule = run([block("ours", 65)])
    PriorityScheduler([], Observer(SITE), SLEW, time_resolution=1 * u.min)([block("b")], schedule)
    assert sorted(names(schedule)) == ["b", "ours"]


@pytest.mark.parametrize("body", ["mars", "moon"])
def test_a_slew_to_the_moon_or_a_planet_is_between_the_places_that_the_observer_sees(body):
    dusk = Time("2014-12-30 17:30")
    seen = get_body(body, dusk, SITE)
    blocks = [
        ObservingBlock(FixedTarget(seen, body), 20 * u.s, 1),
        block("star", seen.ra.deg, seen.dec.deg + 5, minutes=1 / 3),
    ]
    # There is no room for a slew that is much too long.
    schedule = run(blocks, Schedule(dusk, dusk + 48 * u.s))
    first, second = schedule.observing_blocks
    (slew,) = (one for one in schedule.scheduled_blocks if isinstance(one, TransitionBlock))
    theirs = SLEW(first, second, first.end_time, Observer(SITE))
    slew_s = slew.components["slew_time"].to_value(u.s)  # the rest is the wait for a whole second
    assert slew_s == pytest.approx(theirs.duration.to_value(u.s), abs=0.01)
    assert slew_s == pytest.approx(5, abs=0.2)
