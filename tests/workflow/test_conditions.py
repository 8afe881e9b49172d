"""A night's conditions, the observer's notes and grades, and the log that comes back."""

import json
from datetime import UTC, date, datetime, time

import numpy as np
import pytest
from astroplan import Observer
from astropy.coordinates import SkyCoord
from astropy.time import Time
from helpers import CALAR_ALTO, Cli, names, simulated

from kobesim_sched import KobesimError
from kobesim_sched.planning.priority import Priority
from kobesim_sched.reports.night_log import LOG_FORMAT, fingerprint
from kobesim_sched.sky.offline import offline
from kobesim_sched.workflow.analysis.stars import analyse_stars
from kobesim_sched.workflow.night.entries import explain
from kobesim_sched.workflow.night.planner_inputs import make_planner
from kobesim_sched.workflow.snapshot import Snapshot

NIGHT = date(2020, 12, 20)
TONIGHT = ("tonight", "--date", NIGHT)


def test_a_slowdown_lengthens_exposures_for_that_queue_alone(small, survey):
    for name, exposure_s in (("S0", 100), ("S1", 1500)):
        survey.update_target(name, exposure_s=exposure_s)
    clear = survey.tonight(NIGHT, dry_run=True)
    queue = small.json(*TONIGHT, "--slowdown", 3)
    slow = {visit["target"]: visit for visit in queue["queue"]}
    assert (slow["S0"]["exposure_s"], slow["S2"]["exposure_s"]) == (300, 1800)
    assert slow["S2"]["priority"] == pytest.approx(slow["S0"]["priority"] * 1800 / 2100)
    assert queue["skipped"] == [{"target": "S1", "reason": "too faint for a slowdown of 3"}]
    assert survey.queue(NIGHT).conditions.slowdown == 3
    assert "a slowdown of 3" in small("export", "--date", NIGHT).stdout
    assert survey.tonight(NIGHT, dry_run=True) == clear


@pytest.mark.parametrize(("first", "last"), [(300, 60), (45, 200)])
def test_no_exposure_points_into_the_wind(small, first, last):
    small.add("polar", 90, 85)
    queue = small.json(*TONIGHT, "--avoid-azimuth", first, last)
    assert queue["conditions"]["avoid_azimuth"] == [first, last] and len(queue["queue"]) > 4
    assert ("polar" in names(queue["skipped"])) == (first > last)
    with offline():
        for visit in queue["queue"]:
            start, end = Time([visit["window_start"], visit["window_end"]])
            star = SkyCoord(visit["ra"], visit["dec"], unit="deg")
            times = start + (end - start) * np.linspace(0, 1, 12)
            azimuth = Observer(CALAR_ALTO).altaz(times, star).az.deg
            assert ((azimuth - first) % 360 > (last - first) % 360).all()


def test_visits_in_lost_time_are_not_done_and_the_loss_is_remembered(small, survey):
    start, end = (datetime(2020, 12, day, hour, tzinfo=UTC) for day, hour in ((20, 22), (21, 1)))
    visits = survey.tonight(NIGHT).queue
    early = sorted(visit.target for visit in visits if visit.end <= start)
    assert early and any(start < visit.end < end for visit in visits)
    assert small.json(*TONIGHT, "--from", "01:00", "--lost", "22:00", "01:00")["done"] == early
    assert survey.tonight(NIGHT, start=time(1, 1)).conditions.lost == ((start, end),)
    outcome = survey.close_night(NIGHT, observed=[visit.target for visit in visits])
    assert (outcome.weather, outcome.hours_lost) == ("partial", pytest.approx(3))
    ahead = survey.tonight(NIGHT, lost=[(time(22), time(1))]).queue
    assert len(ahead) == 8 and all(visit.end <= start or visit.start > end for visit in ahead)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--slowdown", "0.5"), "from 1 to 20"),
        (("--slowdown", "nan"), "from 1 to 20"),
        (("--avoid-azimuth", "90", "90"), "two different"),
        (("--avoid-azimuth", "10", "400"), "from 0 to 360"),
        (("--lost", "03:00", "22:00"), "before it starts"),
    ],
)
def test_impossible_conditions_are_refused(small, flags, words):
    assert words in small.refusal(*TONIGHT, *flags)


def test_notes_grades_and_close_pairs_reach_the_list(small):
    small("targets", "set", "S1", "--note", "=NE one | of a\n6\N{DOUBLE PRIME} pair", "--weight", 3)
    small("targets", "set", "S2", "--note", "long " * 20, "--weight", 0.1)
    added = small("targets", "add", "twin", "--ra", 80.004, "--dec", 39.003, "--vmag", 12)
    assert "S3 and twin (16 arcsec)" in added.stderr
    assert "S3 and twin" in small(*TONIGHT).stderr
    text = small("export", "--date", NIGHT).stdout
    rows = {line.split("|")[0]: line.split("|")[7:] for line in text.splitlines()}
    assert rows["S1"][0].endswith("grade A; _=NE one / of a 6'' pair")
    assert rows["S2"][0].endswith("grade C; (1)") and "# (1) S2: long long" in text
    assert rows["S3"][0].endswith("grade B; twin (V 12.0) is 16 arcsec north-east")
    assert "500 characters" in small.refusal("targets", "set", "S1", "--note", "x" * 501)
    small("targets", "set", "S1", "--note", "")
    assert small.json("targets", "list")[1]["note"] is None


def test_the_stars_for_a_poor_sky_are_the_brightest_of_all(small):
    small("nights", "add", NIGHT, "--hours", 0.8)
    for name in ("S6", "S7"):
        small("targets", "set", name, "--weight", 5)
    queue = small.json(*TONIGHT)
    bright = [each["target"] for each in queue["queue"] + queue["backups"] if each["poor_sky"]]
    assert sorted(bright) == ["S5", "S6", "S7"]


def test_a_reason_never_says_to_wait_and_names_no_faint_hint(small, survey):
    small.measure("S2", simulated((40, 1.5), points=32, seed=1))
    star = analyse_stars(Snapshot(survey._folder, NIGHT))[2]
    policy, jd = make_planner(survey.settings).policy, star.last_visit_jd + 9
    faint, fair = (
        explain(star, Priority(9, 1, p, 0.04, forecast_share=0.5), policy, jd) for p in (0.01, 0.2)
    )
    assert (faint.reason, faint.doubt) == ("due; seen 9 d ago; raised by a weak hint", None)
    assert fair.reason.startswith("hint at ") and fair.reason.endswith(" of 6, +0.04 tonight")
    early = Priority(0.5, 0.25, 0.01, 0.04, forecast_share=0.5)  # the cadence alone gives 6 d
    assert explain(star, early, policy, star.last_visit_jd + 2).reason == "filler; due in about 2 d"


def log_of(queue, /, **changes):
    visits = [{"target": "S1", "visit": 1, "time": "2020-12-20T21:00:00.000Z"}, {"target": "S0"}]
    log = {"format": LOG_FORMAT, "survey": queue.survey, "night": str(queue.night)}
    log |= {"revision": queue.revision, "queue": fingerprint(queue), "visits": visits}
    return json.dumps(log | {"hours_lost": 0, "cause": None} | changes, indent=1)


def test_a_log_that_is_damaged_or_of_another_night_or_survey_is_refused(small, survey, tmp_path):
    queue, path = survey.tonight(NIGHT), tmp_path / "log.json"
    twin = Cli(tmp_path / "elsewhere" / "survey")
    twin("init")
    twin.add("S1", 40, 30)
    for text, words in (
        (log_of(queue, night="2020-12-19"), "night of 2020-12-19"),
        (log_of(queue, survey="other", queue="0"), "the survey 'other'"),
        (log_of(type(queue)(**twin.json(*TONIGHT))), "did not issue"),
        (log_of(queue)[:-20], "damaged at line"),
        ("[" * 100_000, "not a night's log"),
        (queue.model_dump_json(), "not a night's log"),
        (log_of(queue, hours_lost="two"), "hours_lost"),
        (log_of(queue, hours_lost=20), "had 11."),
        (log_of(queue, visits=[{"target": "S1"}, {"target": 7}]), "visits 2 target"),
        (log_of(queue, visits=[{"target": "nobody"}]), "No star is called"),
        (log_of(queue, visits=[{"target": "S1", "time": "2020-12-22T01:00Z"}]), "not within"),
        (log_of(queue, visits=[]), "no visits and no lost hours"),
    ):
        path.write_text(text)
        assert words in small.refusal("nights", "close", NIGHT, "--log", path)
    with pytest.raises(KobesimError, match="Cannot read"):
        survey.close_night(NIGHT, log=tmp_path / "absent.json")
    assert survey.nights()[0].weather is None


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_log_follows_a_renamed_star_and_may_hold_two_visits(survey, tmp_path, encoding):
    queue, path = survey.tonight(NIGHT), tmp_path / "log.json"
    visits = [{"target": "S1", "visit": n, "time": f"2020-12-20T2{n}:00Z"} for n in (1, 2)]
    path.write_text(log_of(queue, visits=visits), encoding=encoding)
    survey.update_target("S1", name="new")
    outcome = survey.close_night(NIGHT, log=path)
    assert (outcome.weather, outcome.observed) == ("clear", ("new", "new"))
