"""A night is filled whatever is known of the nights before it, and says what it cannot use."""

from datetime import date, time

import numpy as np
import pytest
from astropy.coordinates import SkyCoord, get_body
from astropy.time import Time
from helpers import CALAR_ALTO, NIGHT, names, simulated

from kobesim_sched import AssignedNight, Survey

TONIGHT = ("tonight", "--date", "2020-12-20")
WEEKEND = ("2020-12-20", "2020-12-21", "2020-12-23")


def hours_of(span):
    return (span[1] - span[0]).total_seconds() / 3600


@pytest.fixture(scope="module")
def five_nights(tmp_path_factory, shared_data):
    """The real survey, with five nights closed as clear and no velocity from any."""
    survey = Survey.create(tmp_path_factory.mktemp("late"))
    survey.import_targets(shared_data / "survey" / "targets.csv")
    survey.import_velocities(sorted((shared_data / "survey" / "rv").iterdir()))
    nights = [date(2014, 9, day) for day in range(12, 17)]
    survey.add_nights([AssignedNight(night) for night in nights])
    queues = []
    for night in nights:
        queues.append(survey.tonight(night))
        survey.close_night(night, weather="clear")
    return survey, queues


def test_late_velocities_leave_no_night_idle(five_nights):
    for queue in five_nights[1]:
        busy_h = sum(visit.exposure_s + queue.pace.overhead_s for visit in queue.queue) / 3600
        # The slews and whatever is handed back take the rest.
        slews_h = (
            np.sum(
                [
                    SkyCoord(a.ra, a.dec, unit="deg")
                    .separation(SkyCoord(b.ra, b.dec, unit="deg"))
                    .deg
                    for a, b in zip(queue.queue, queue.queue[1:], strict=False)
                ]
            )
            / 3600
        )
        assert busy_h + slews_h >= 0.85 * hours_of((queue.dark_start, queue.dark_end))
        assert not [each for each in queue.skipped if "velocity" in each.reason]


def test_a_grade_means_the_same_on_every_night(five_nights):
    visits = [visit for queue in five_nights[1] for visit in queue.queue]
    by_grade = {grade: [v.priority for v in visits if v.grade == grade] for grade in "ABC"}
    assert max(by_grade["C"]) < 1 <= min(by_grade["B"]) <= max(by_grade["B"]) <= 6
    assert min(by_grade["A"]) > 6
    assert all(v.reason.startswith("filler") == (v.grade == "C") for v in visits)


def test_the_list_for_a_poor_sky_keeps_its_bright_stars(five_nights):
    first, last = (
        {each.target for each in (*queue.queue, *queue.backups) if each.poor_sky}
        for queue in five_nights[1][::4]
    )
    assert first == last


def test_time_that_no_star_can_use_is_listed_and_not_counted_as_on_sky(small):
    survey = Survey(small.folder)
    queue = survey.tonight(NIGHT)
    dark_h, busy_h = hours_of((queue.dark_start, queue.dark_end)), 8 * 820 / 3600
    assert queue.free_hours == pytest.approx(sum(map(hours_of, queue.free)), abs=0.01)
    assert dark_h - busy_h - 1 < queue.free_hours < dark_h - busy_h + 0.2
    assert not [v for v in queue.queue for a, b in queue.free if a < v.end and v.start < b]
    assert "free to hand back" in survey.export(queue)
    assert small(*TONIGHT, "--dry-run").stdout.count("free\n") == len(queue.free)
    small("nights", "close", "2020-12-20", "--weather", "clear")
    hours = survey.status(NIGHT).hours
    assert (hours.used, hours.on_sky) == pytest.approx((dark_h, busy_h), abs=0.1)


def test_a_shared_night_hands_back_only_its_own_hours(survey):
    survey.add_nights([AssignedNight(NIGHT, hours=4)])
    queue = survey.tonight(NIGHT)
    assert (queue.free, queue.free_hours) == ((), pytest.approx(4 - 8 * 820 / 3600, abs=0.1))
    assert "A shared night: 4.0 h to use" in survey.export(queue)
    start, end = queue.gaps[0]
    assert hours_of((start, end)) > 1 / 3 and not [v for v in queue.queue if start < v.end <= end]
    assert f"no visit in {start:%H:%M}-{end:%H:%M}" in survey.export(queue)


def test_a_half_night_is_shown_and_gets_the_blame(small):
    small.add("evening", 0, 37)
    survey = Survey(small.folder)
    survey.add_nights([AssignedNight(NIGHT, start=time(0, 15))])
    queue = survey.tonight(NIGHT)
    reasons = {each.target: each.reason for each in queue.skipped}
    assert reasons["evening"] == "can be observed only outside our part of the night"
    for text in (survey.export(queue), survey.export(queue, "html"), small(*TONIGHT).stdout):
        assert "has the telescope for 00:15-05:" in text


def test_an_exposure_that_the_limits_change_is_told(cli):
    for name, vmag in (("faint", 12), ("usual", 10), ("bright", 5.2)):
        cli.add(name, 90, 40 + vmag, "--vmag", vmag)
    short, long = cli.json(*TONIGHT)["warnings"]
    assert "get 1800 s are underexposed, since it asks for: faint 2787 s." in short
    assert "get 60 s may saturate, since it asks for: bright 5 s." in long


def test_the_moons_distance_agrees_with_astropy(survey):
    visits = survey.tonight(NIGHT).queue
    assert {visit.moon_deg is None for visit in visits} == {True, False}
    for visit in (each for each in visits if each.moon_deg):
        moon = get_body("moon", Time(visit.start), CALAR_ALTO)
        star = SkyCoord(visit.ra, visit.dec, unit="deg").transform_to(moon.frame)
        assert visit.moon_deg == pytest.approx(moon.separation(star).deg, abs=0.15)


@pytest.fixture
def weekend(small):
    """Three nights, each with time for three of the eight stars."""
    for night in WEEKEND:
        small("nights", "add", night, "--hours", 0.75)
    return small


def test_a_weekend_is_planned_as_if_each_night_goes_to_plan(weekend):
    first, second, third = weekend.json(*TONIGHT, "--nights", 3)["nights"]
    assert tuple(each["night"] for each in (first, second, third)) == WEEKEND
    assert len({name for each in (first, second, third) for name in names(each["queue"])}) == 8
    assert (first["first_if_lost"], third["planned_after"]) == ([], list(WEEKEND[:2]))
    for before, queue in ((first, second), (second, third)):
        assert set(names(queue["first_if_lost"])) == set(names(before["queue"]))
        assert not queue["warnings"]
        listed = (weekend.folder / queue["file"]).read_text().split(f"{before['night']} was lost")
        assert all(name in listed[1] for name in names(before["queue"]))
    assert weekend.star("S0", "2020-12-24")["last_visit"] is None


def test_daily_keeps_a_queue_that_was_made_ahead_until_the_night_before_is_known(weekend):
    weekend(*TONIGHT, "--nights", 2)
    assert weekend.json("daily", "--date", WEEKEND[1])["revision"] == 1
    weekend("nights", "close", WEEKEND[0], "--weather", "lost")
    assert weekend.json("daily", "--date", WEEKEND[1])["revision"] == 2


def test_daily_plans_again_once_any_night_that_a_queue_counted_on_is_lost(weekend):
    weekend(*TONIGHT, "--nights", 3)
    weekend("nights", "close", WEEKEND[0], "--weather", "lost")
    assert weekend.json("daily", "--date", WEEKEND[2])["revision"] == 2


def test_no_star_is_both_queued_and_to_be_added_if_a_night_is_lost(small):
    for night in WEEKEND[:2]:
        small("nights", "add", night, "--hours", 1.5)
    first, second = small.json(*TONIGHT, "--nights", 2)["nights"]
    repeated = set(names(first["queue"])) & set(names(second["queue"]))
    assert set(second["kept_if_lost"]) == repeated != set()
    assert set(names(second["first_if_lost"])) == set(names(first["queue"])) - repeated != set()


def test_the_seasons_plan_stops_at_the_programmes_end(weekend):
    weekend.configure("# programme_ends = 2027-12-31", "programme_ends = 2020-12-21")
    outlook = ("outlook", "--date", WEEKEND[0])
    assert weekend.json(*outlook)["hours"] == weekend.json(*outlook, "--until", WEEKEND[1])["hours"]
    weekend.configure("2020-12-21", "2027")
    assert "such as 2027-12-31" in weekend.refusal(*outlook)


def test_nights_that_cannot_be_planned_at_once_are_refused(weekend):
    assert "1 to 31" in weekend.refusal(*TONIGHT, "--nights", 0)
    assert "nights add" in weekend.refusal("tonight", "--date", "2021-01-01", "--nights", 2)
    assert "that night alone" in weekend.run(*TONIGHT, "--nights", 2, "--slowdown", 2).stderr
    result = weekend("tonight", "--date", "2020-12-22", "--nights", 2, "--dry-run")
    assert "1 of 2 are planned" in result.stderr
    assert not list((weekend.folder / "queues").iterdir())


def test_the_programmes_end_changes_what_a_visit_is_worth(small):
    small.measure("S3", simulated((12, 1.8), points=60, span=400))

    def planned():
        queue = small.json(*TONIGHT, "--dry-run")
        return queue["usual_planets"], queue["warnings"]

    by_default = planned()
    small.configure("# programme_ends = 2027-12-31", "programme_ends = 2021-12-20")
    assert planned() == by_default
    small.configure("2021-12-20", "2028-12-20")
    assert planned()[0] < 0.5 * by_default[0]
    small.configure("2028-12-20", "2020-06-01")
    assert planned()[0] == by_default[0]
    assert "2020-06-01, which has passed" in planned()[1][0]
