"""Split nights, replans and closing."""

from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.time import Time
from helpers import simulated

from kobesim_sched import AssignedNight, KobesimError
from kobesim_sched.inference.series import Series
from kobesim_sched.planning.night import Planner
from kobesim_sched.sky.offline import offline
from kobesim_sched.sky.outlook import make_outlook
from kobesim_sched.sky.site import to_jd

NIGHT = date(2020, 12, 20)
EARLY, LATE = AssignedNight(NIGHT, time(19), time(21)), AssignedNight(NIGHT, time(2), time(5))


def at(hour, minute=0):
    return datetime(2020, 12, 20 + (hour < 12), hour, minute, tzinfo=UTC)


def stars(visits):
    return sorted(visit.target for visit in visits)


def spans(survey):
    return [(row.start, row.end) for row in survey.nights()]


def test_both_parts_of_a_split_night_are_stored_planned_and_counted(small, survey):
    assert survey.add_nights([LATE, EARLY]).added == 2
    assert spans(survey) == [("19:00", "21:00"), ("02:00", "05:00")]
    assert "02:00-05:00" in small("nights", "list").stdout
    for number in range(8):
        survey.update_target(f"S{number}", exposure_s=1500)
    visits = survey.tonight(NIGHT).queue
    early = [visit for visit in visits if at(19, 2) <= visit.start and visit.end <= at(21)]
    late = [visit for visit in visits if at(2, 2) <= visit.start and visit.end <= at(5)]
    assert (len(early) + len(late), bool(early), bool(late)) == (len(visits), True, True)
    again = survey.tonight(NIGHT, start=time(23))
    assert sorted(again.done) == stars(early)
    assert min(visit.start for visit in again.queue) >= at(2, 2)
    assert survey.close_night(NIGHT, "lost").hours_lost == pytest.approx(5, abs=0.1)


def test_the_outlook_and_astroplan_keep_out_of_a_gap(small, survey):
    small("nights", "add", NIGHT, "--start", "19:00", "--gap", "21:00", "02:00", "--end", "05:00")
    settings, (split,) = survey.settings, survey.study("S1").nights.values()
    best = make_outlook(
        settings.site, settings.limits, [split], survey.targets(), np.full(8, 700.0)
    )
    assert not ((best.best_jd > to_jd(at(21))) & (best.best_jd < to_jd(at(2)))).any()
    night, star = survey.astroplan_night(NIGHT), SkyCoord([90], [60], unit="deg")
    times = Time([at(20, 30), at(23), at(2, 1), at(2, 30)])
    with offline():
        passed = [
            each(night.observer, star, times, grid_times_targets=True) for each in night.constraints
        ]
    assert np.all(passed, axis=0).tolist() == [[True, False, False, True]]


def test_no_exposure_crosses_the_shortest_gap(survey):
    first, second = (time(23), time(23, 10, 10)), (time(23, 10, 40), time(23, 20))
    survey.add_nights([AssignedNight(NIGHT, *first), AssignedNight(NIGHT, *second)])
    settings, (split,) = survey.settings, survey.study("S1").nights.values()
    best = make_outlook(
        settings.site, settings.limits, [split], survey.targets(), np.full(8, 700.0)
    )
    assert np.isnan(best.best_jd).all()


def test_parts_that_meet_are_one_and_their_budgets_add(survey):
    halves = [AssignedNight(NIGHT, time(0), None, 2), AssignedNight(NIGHT, None, time(0), 1)]
    survey.add_nights(halves)
    assert (spans(survey), survey.nights()[0].hours) == ([(None, None)], 3)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (AssignedNight(NIGHT), "overlap"),
        (AssignedNight(NIGHT, time(20), time(22)), "overlap"),
        (AssignedNight(NIGHT, time(2), time(5), hours=1), "budget"),
        (AssignedNight(NIGHT, time(1), gaps=((time(4), time(3)),)), "gap"),
    ],
)
def test_parts_that_contradict_each_other_are_refused(survey, other, words):
    with pytest.raises(KobesimError, match=words):
        survey.add_nights([AssignedNight(date(2020, 12, 19)), EARLY, other])
    assert survey.nights() == []


def test_nights_that_are_given_back_keep_their_outcomes(small, survey):
    small("nights", "add", "2020-12-18", "2020-12-22")
    survey.add_nights([EARLY, LATE])
    survey.close_night(date(2020, 12, 19), "lost")
    assert "removed: 3." in small("nights", "remove", "2020-12-19", "2020-12-21").stdout
    listed = [(row.night[-2:], row.assigned, row.weather) for row in survey.nights()]
    assert listed == [("18", True, None), ("19", False, "lost"), ("22", True, None)]
    assert "No night from" in small.refusal("nights", "remove", NIGHT)
    assert small("nights", "remove", "2020-12-18").stderr == ""
    assert "every night counts" in small("nights", "remove", "2020-12-22").stderr


def test_an_earlier_replan_keeps_what_was_finished_by_then(survey):
    first = survey.tonight(NIGHT)
    survey.tonight(NIGHT, start=time(3))
    third = survey.tonight(NIGHT, start=time(23))
    finished = stars(visit for visit in first.queue if visit.end <= at(23))
    assert 0 < len(finished) < sum(visit.end <= at(3) for visit in first.queue)
    assert sorted(third.done) == finished
    assert sorted([*third.done, *stars(third.queue)]) == stars(first.queue)
    assert sorted(survey.close_night(NIGHT, "clear").observed) == stars(first.queue)


def test_what_the_observer_said_was_done_outweighs_the_plan_in_an_earlier_replan(survey):
    last = survey.tonight(NIGHT).queue[-1].target
    survey.tonight(NIGHT, start=time(1, 30), done=[last])
    assert survey.tonight(NIGHT, start=time(1), dry_run=True).done == (last,)


def test_a_replan_heeds_tonights_velocities_and_a_closed_night(small, survey):
    small.measure("S6", Series.from_points([to_jd(at(22))], [1], [2]))
    small.measure("S7", Series.from_points([to_jd(at(4))], [3], [2]))
    assert survey.tonight(NIGHT, start=time(1), dry_run=True).done == ("S6",)
    survey.close_night(NIGHT, "partial", observed=["S5"])
    assert survey.tonight(NIGHT, start=time(1), dry_run=True).done == ("S5", "S6")


@pytest.mark.parametrize(("hours", "after"), [(2, 1), (2, 5), (1.9, 4), (1.7, 6)])
def test_a_replanned_shared_night_keeps_to_its_budget_slews_included(survey, hours, after):
    for n in range(8):
        survey.add_target(f"T{n}", ra_deg=10 + 23 * n, dec_deg=65 - 50 * (n % 2), exposure_s=600)
        survey.update_target(f"S{n}", exposure_s=600)
    survey.add_nights([AssignedNight(NIGHT, hours=hours)])
    done = survey.tonight(NIGHT).queue[:after]
    again = survey.tonight(NIGHT, start=done[-1].end.time())
    rest = again.queue
    places = SkyCoord([(visit.ra, visit.dec) for visit in done + rest], unit="deg")
    slews = places[1:].separation(places[:-1]).deg
    spent_s = after * 720 + slews[: after - 1].sum()
    assert (hours - again.hours) * 3600 == pytest.approx(spent_s, abs=after)
    assert hours * 3600 - 900 < len(done + rest) * 720 + slews.sum() <= hours * 3600
    for (before, following), slew in zip(pairwise(done + rest), slews, strict=True):
        assert (following.start - before.end).total_seconds() >= 120 + slew - 1e-3


def test_the_slew_to_the_next_star_counts_against_the_budget(survey):
    survey.add_target("far", ra_deg=200, dec_deg=-10, exposure_s=700)
    counts = []
    # Two visits take 1640 s, and every other star is over 40 deg from the one that is done.
    for budget_s in (1680, 1900):
        survey.add_nights([AssignedNight(NIGHT, hours=budget_s / 3600)])
        counts.append(len(survey.tonight(NIGHT, start=time(1), done=["far"], dry_run=True).queue))
    assert counts == [0, 1]


def test_a_partial_night_loses_the_share_of_its_queue_that_was_missed(survey):
    survey.tonight(NIGHT)
    for observed, share in ((["S0", "S1"], 0.75), ([], 0.5)):
        outcome = survey.close_night(NIGHT, "partial", observed=observed)
        assert outcome.hours_lost == pytest.approx(share * outcome.hours)


def test_lost_nights_raise_the_worth_of_a_clear_one(small, survey, monkeypatch):
    # Tonight is at a node of its orbit, so a later night would be worth waiting for.
    small.measure("S2", simulated((12, 1.8), points=60, span=400))
    small("targets", "set", "S2", "--rotation", 33)
    seen, rank = [], Planner.rank
    monkeypatch.setattr(
        Planner, "rank", lambda *args: seen.append(args[2].clear_by_month[0]) or rank(*args)
    )

    def priority():
        return {v.target: v.priority for v in survey.tonight(NIGHT, dry_run=True).queue}["S2"]

    before = priority()
    for day in range(25):
        for start in (date(2020, 1, 1), date(2019, 12, 1)):
            survey.close_night(start + timedelta(days=day), "lost")
    assert priority() > before
    assert seen[1] < seen[0] - 0.2


def test_a_queue_file_that_the_ledger_has_forgotten_is_not_overwritten(survey):
    backup = survey.backup()
    file = survey.folder / survey.tonight(NIGHT).file
    text = file.read_text()
    backup.replace(survey.folder / "ledger.db")
    assert survey.tonight(NIGHT, start=time(3)).revision == 2
    assert file.read_text() == text
