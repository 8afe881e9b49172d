import shutil
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import time_machine
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.time import Time
from helpers import DECEMBER_20, Cli, check_with_astropy, names, simulated

from kobesim_sched import Survey
from kobesim_sched.planning.priority import Policy
from kobesim_sched.signals.assessor import Assessor

NIGHT = ("--date", "2020-12-20")


def test_an_empty_survey_gets_a_plain_answer(cli):
    result = cli("tonight", *NIGHT)
    assert "no stars" in result.stderr
    assert cli.json("tonight", *NIGHT)["queue"] == []
    assert cli.json("status", *NIGHT)["targets"] == []
    assert not list((cli.folder / "queues").iterdir())


def test_stars_with_few_velocities_are_monitored_and_one_that_never_rises_is_explained(cli):
    for name, dec in (("none", 40), ("three", 45), ("south", -75)):
        cli.add(name, 90, dec)
    cli.measure("three", simulated(points=3))
    queue = cli.json("tonight", *NIGHT)
    assert {visit["target"]: visit["state"] for visit in queue["queue"]} == {
        "none": "monitoring",
        "three": "monitoring",
    }
    assert queue["skipped"] == [{"target": "south", "reason": "not above 30 deg for long enough"}]


def test_a_night_that_is_not_assigned_names_the_next(small):
    small("nights", "add", "2020-12-23")
    queue = small.json("tonight", *NIGHT)
    assert (queue["assigned"], queue["queue"], queue["next_night"]) == (False, [], "2020-12-23")
    assert len(queue["skipped"]) == 8
    assert "not assigned. The next is 2020-12-23" in small("tonight", *NIGHT).stdout
    assert len(small.json("tonight", *NIGHT, "--force")["queue"]) == 8


@pytest.mark.parametrize("latitude", [60, 78])
def test_a_site_with_no_dark_says_so(tmp_path, latitude):
    cli = Cli(tmp_path)
    cli("init", "--lat", latitude, "--lon", 15, "--timezone", "Europe/Oslo")
    cli.add("a", 270, 70)
    result = cli("tonight", "--date", "2021-06-21")
    assert "does not get dark" in result.stdout
    assert "<html" in cli("export", "--date", "2021-06-21", "--format", "html").stdout


@pytest.mark.parametrize("site", ["La Silla", "Keck", "Siding Spring"])
def test_every_site_gets_its_own_local_night(tmp_path, site):
    cli = Cli(tmp_path)
    cli("init", "--site", site)
    positions = {f"S{ra}": (ra, -10) for ra in range(0, 200, 25)}
    for name, position in positions.items():
        cli.add(name, *position)
    place = Survey(tmp_path).settings.site
    zone = ZoneInfo(place.timezone)
    for clock in (datetime(2020, 12, 20, 15, tzinfo=zone), datetime(2020, 12, 21, 2, tzinfo=zone)):
        with time_machine.travel(clock):
            assert Survey(tmp_path).current_night() == date(2020, 12, 20)
    queue = cli.json("tonight", *NIGHT)
    first, last = (
        datetime.fromisoformat(queue["queue"][i]["start"]).astimezone(zone) for i in (0, -1)
    )
    assert (first.day, last.day) == (20, 21)
    assert first.hour >= 18
    assert last.hour <= 6
    location = EarthLocation.from_geodetic(place.longitude_deg, place.latitude_deg, place.height_m)
    check_with_astropy(queue, positions, location, max_hour_angle_h=12)


def test_part_of_a_night_and_a_budget_of_hours_are_kept_to(small):
    small("nights", "add", "2020-12-20", "--start", "23:00", "--end", "00:30")
    visits = small.json("tonight", *NIGHT)["queue"]
    assert len(visits) == 6
    assert visits[0]["start"] >= "2020-12-20T23:02:00Z"
    assert visits[-1]["end"] <= "2020-12-21T00:30:00Z"
    small("nights", "add", "2020-12-20", "--hours", 0.75)
    assert len(small.json("tonight", *NIGHT)["queue"]) == 3
    assert "before it starts" in small.refusal(
        "nights", "add", "2020-12-20", "--start", "03:00", "--end", "21:00"
    )


def test_a_stars_own_windows_are_kept_to_and_can_be_undone(small):
    small("targets", "set", "S3", "--window", "2020-12-21T02:00", "2020-12-21T02:15")
    small("targets", "set", "S4", "--avoid", "2020-12-20T12:00", "2020-12-21T12:00")
    queue = small.json("tonight", *NIGHT)
    (visit,) = (visit for visit in queue["queue"] if visit["target"] == "S3")
    assert "2020-12-21T02:00:00Z" <= visit["start"] < visit["end"] <= "2020-12-21T02:15:00Z"
    assert queue["skipped"] == [{"target": "S4", "reason": "in a span that it must avoid"}]
    small("targets", "set", "S4", "--unset", "avoid")
    assert small.json("tonight", *NIGHT)["skipped"] == []


def test_standards_are_always_in_and_paused_stars_never(small):
    small("nights", "add", "2020-12-20", "--hours", 0.3)
    small("targets", "set", "S0", "--standard", "--weight", 0.001)
    small("targets", "set", "S1", "--pause", "--weight", 1000)
    queue = small.json("tonight", *NIGHT)
    assert names(queue["queue"]) == ["S0"]
    assert {"target": "S1", "reason": "paused"} in queue["skipped"]
    bright = [backup for backup in queue["backups"] if backup["poor_sky"]]
    assert sorted(names(bright)) == ["S5", "S6", "S7"]
    assert all(backup["window_start"] < backup["window_end"] for backup in bright)


def test_a_replan_leaves_out_what_is_done_and_overwrites_nothing(small):
    first = small.json("tonight", *NIGHT)
    text = (small.folder / first["file"]).read_text()
    done = [visit["target"] for visit in first["queue"] if visit["end"] <= "2020-12-21T01:30:00Z"]
    second = small.json("tonight", *NIGHT, "--from", "01:30")
    assert 0 < len(done) < 8
    assert sorted(second["done"]) == sorted(done)
    assert sorted(names(second["queue"]) + done) == sorted(names(first["queue"]))
    assert second["queue"][0]["start"] >= "2020-12-21T01:32:00Z"
    assert set(done) <= set(small.json("tonight", *NIGHT, "--from", "02:00")["done"])
    assert "S4" in names(small.json("tonight", *NIGHT, "--from", "01:30", "--none-done")["queue"])
    assert small.json("tonight", *NIGHT, "--from", "01:30", "--done", "s7")["done"] == ["S7"]
    assert (
        (small.folder / first["file"]).read_text()
        == text
        == small("export", *NIGHT, "--revision", 1).stdout
    )
    assert len(list((small.folder / "queues").iterdir())) == 5


def test_a_renamed_star_is_still_done(small):
    first = small.json("tonight", *NIGHT)["queue"][0]["target"]
    small("targets", "set", first, "--rename", "new name")
    assert "new name" in small.json("tonight", *NIGHT, "--from", "01:30")["done"]


def test_a_bare_date_to_avoid_is_that_whole_night(small):
    small("targets", "set", "S4", "--avoid", "2020-12-20", "2020-12-20")
    for night, left_out in (("2020-12-19", []), ("2020-12-20", ["S4"]), ("2020-12-21", [])):
        assert names(small.json("tonight", "--date", night)["skipped"]) == left_out


def test_an_export_never_replaces_the_surveys_own_files(small):
    file = small.json("tonight", *NIGHT)["file"]
    for name in ("ledger.db", "survey.toml", file):
        assert "own files" in small.refusal("export", *NIGHT, "-o", small.folder / name)


def test_a_dry_run_records_nothing(small):
    before = (small.folder / "ledger.db").read_bytes()
    assert len(small.json("tonight", *NIGHT, "--dry-run")["queue"]) == 8
    assert (small.folder / "ledger.db").read_bytes() == before
    assert "no queue for 2020-12-20" in small.refusal("export", *NIGHT)


def test_the_queue_is_the_same_with_a_full_empty_or_damaged_cache(small):
    small.measure("S2", simulated((40, 3.5), points=32, seed=1))
    plan = ("tonight", *NIGHT, "--dry-run")
    first = small.json(*plan)
    assert small.json(*plan) == first
    for path in (small.folder / "cache").iterdir():
        path.write_bytes(path.read_bytes()[:-9] + b"damaged!!")
    assert small.json(*plan) == first
    shutil.rmtree(small.folder / "cache")
    (small.folder / "cache").write_text("not even a folder")
    assert small.json(*plan) == first


def test_the_cache_is_used_until_data_or_settings_change(small, monkeypatch):
    small.measure("S2", simulated((40, 3.5), points=32, seed=1))
    small.star("S2")
    analysed, analyse = [], Assessor.assess
    monkeypatch.setattr(Assessor, "assess", lambda *a, **k: analysed.append(1) or analyse(*a, **k))
    small.star("S2")
    assert not analysed
    small("targets", "set", "S2", "--period", 12)
    assert (small.star("S2")["period"], len(analysed)) == (12, 1)


def test_a_past_night_is_replayed_without_later_velocities(small):
    small.measure("S2", simulated((23, 8)))
    assert small.star("S2")["state"] == "detected"
    early = small.star("S2", night="2020-03-01")
    assert (early["state"], early["n_rv"] < 10) == ("monitoring", True)


@pytest.mark.parametrize(("owner", "method"), [(Assessor, "assess"), (Policy, "forecast_for")])
def test_one_stars_failure_does_not_cost_the_queue(small, monkeypatch, owner, method):
    small.measure("S2", simulated((40, 3.5), points=32, seed=1))
    shutil.rmtree(small.folder / "cache")
    sound = getattr(owner, method)
    # Only the star with velocities fails.
    monkeypatch.setattr(
        owner, method, lambda _, first, *rest: 1 / 0 if first else sound(_, first, *rest)
    )
    queue = small.json("tonight", *NIGHT)
    assert len(queue["queue"]) == 8
    (warning,) = queue["warnings"]
    assert warning.startswith("S2: ")
    assert "ZeroDivisionError" in warning


def test_a_survey_set_to_the_mcmc_engine_is_planned_and_told_what_that_sets(small):
    small.measure("S2", simulated((40, 3.5), points=32, seed=1))
    fast = small.json("tonight", *NIGHT, "--dry-run")
    settings = small.folder / "survey.toml"
    settings.write_text(settings.read_text().replace('"fast"', '"mcmc"'))
    queue = small.json("tonight", *NIGHT)
    assert queue["queue"] == fast["queue"]
    assert "`fit` and `forecast`" in queue["warnings"][0]


def test_the_gain_constraint_scores_the_good_phase_highest(small):
    small.measure("S2", simulated((40, 2), points=60, span=400))
    small("targets", "set", "S2", "--rotation", 9)
    night = Survey(small.folder).astroplan_night(date(2020, 12, 20))
    assert [block.priority for block in night.blocks] == sorted(
        block.priority for block in night.blocks
    )
    stars = SkyCoord([60, 60, 80], [36, -36, 39], unit="deg")
    times = Time(DECEMBER_20 + np.array([0.0, 10.0]), format="jd")
    active, unknown, quiet = night.gain_constraint(
        night.observer, stars, times, grid_times_targets=True
    )
    assert 0 < active[0] < 0.4 < 0.7 < active[1] <= 1
    assert list(unknown) == list(quiet) == [1, 1]


@pytest.mark.parametrize("now", ["2027-01-02T07:00Z", "2027-06-21T23:00Z"])
def test_the_demo_plans_a_night_and_leaves_other_folders_alone(tmp_path, time_machine, now):
    time_machine.move_to(now)
    cli = Cli(tmp_path / "demo")
    queue = cli.json("demo", cli.folder)
    visited = names(queue["queue"])
    assert len([*set(visited), *queue["backups"], *queue["skipped"]]) == 50
    twice = [visit for visit in queue["queue"] if visited.count(visit["target"]) == 2]
    assert twice and all("transiting planet" in visit["reason"] for visit in twice)
    assert twice[0]["target"] in (cli.folder / "pages" / "tonight.html").read_text()
    offsets = [night["offset"] for night in cli.json("rv", "zero-points")]
    assert 2 < np.std(offsets) < 3
    assert f"zero points of {len(offsets)} nights" in cli("demo", cli.folder).stdout
    assert {"active", "standard"} <= {visit["state"] for visit in queue["queue"]}
    assert cli.json("status")["hours"]["lost"] > 0
    assert "not empty" in cli.refusal("demo", tmp_path)
