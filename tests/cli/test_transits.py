import json
import shutil
import sqlite3
import subprocess
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astroplan import EclipsingSystem
from astropy.time import Time
from helpers import COMMAND, DECEMBER_20, check_with_astropy, names, simulated

NIGHT = ("--date", "2020-12-20")
MIDNIGHT = DECEMBER_20 + 0.5


def transit(period, t0):
    return "--transit", f"{period}+-1e-06", f"{t0}+-0.0005"


def visits(queue, name):
    """The start and end of each of a star's visits."""
    own = (each for each in queue["queue"] if each["target"] == name)
    return [[datetime.fromisoformat(each[key]) for key in ("start", "end")] for each in own]


def phase(visit, period, t0):
    return (Time(visit[0] + (visit[1] - visit[0]) / 2).jd - t0) / period % 1


def transits_of(cli, place=3):
    return cli.json("targets", "list")[place]["transits"]


def test_transits_are_added_replaced_and_undone(small):
    change = ("targets", "set", "S3")
    said = small(*change, "--transit", "3.2171+-1.7e-05", "2459016.5", *transit(9.5, 2459020.25))
    assert "0.05 d on the epoch" in said.stderr
    small(*change, "--transit-hours", 2, "--transit-hours", 3)
    small(*change, *transit(3.21712, 2459016.51))
    found = [(each["period"], each["t0_err"], each["duration_h"]) for each in transits_of(small)]
    assert found == [(3.21712, 0.0005, 2), (9.5, 0.0005, 3)]
    assert "once for each" in small.refusal(*change, *["--transit-hours", 1] * 3)
    assert "2457000" in small.refusal(*change, "--transit", 5, 1325.7)
    assert "2457000" in small.refusal(*change, "--t0", 1325.7)
    as_mjd = small.refusal(*change, "--transit", 5, 59101.1)
    assert "MJD, which gives 2459101.6" in as_mjd and "2400000, which gives 2459101.1" in as_mjd
    small(*change, "--unset", "transit")
    assert transits_of(small) == []
    assert "no transit" in small.refusal(*change, "--transit-hours", 2)


def test_a_period_with_a_t0_is_a_transit_and_goes_with_either(small):
    for flag in ("t0", "period", "transit"):
        small("targets", "set", "S3", "--period", 3.2171, "--t0", 2459016.5, "--transit-hours", 2)
        small("targets", "set", "S3", "--t0", 2459016.6)
        assert [(t["t0"], t["duration_h"]) for t in transits_of(small)] == [(2459016.6, 2)]
        small("targets", "set", "S3", "--unset", flag)
        assert transits_of(small) == []


def test_a_good_ephemeris_is_never_lost_in_silence(small):
    listed = small.folder / "list.csv"
    listed.write_text("name,ra,dec,period,t0\nS3,80,39,3.217,2458016.5\n")
    small("targets", "set", "S3", *transit(3.2171, 2459016.5))
    again = "--transit 3.2171+-1e-06 2459016.5+-0.0005"
    assert again in small("targets", "import", listed).stderr
    assert "a better" not in small("targets", "import", listed).stderr
    small("targets", "set", "S3", *again.split())
    assert again in small("targets", "set", "S3", "--period", 20).stderr


def test_an_older_surveys_user_is_told_once(tmp_path):
    stored = Path(__file__).parents[1] / "ledger" / "format_2"
    shutil.copytree(stored, tmp_path / "old")
    with closing(sqlite3.connect(tmp_path / "old" / "ledger.db")) as db, db:
        db.executescript((stored / "ledger.sql").read_text())
        db.execute("UPDATE targets SET period_d = 3.2171, t0 = 2459016.5 WHERE id = 1")
    command = [*COMMAND, "--survey", tmp_path / "old", "targets", "list", "--json"]
    first, second = (subprocess.run(command, capture_output=True, text=True) for _ in range(2))
    assert "now has a transit" in first.stderr and not second.stderr
    assert json.loads(first.stdout)[0]["transits"][0]["period"] == 3.2171


def test_a_new_candidate_is_queued_at_a_quadrature_and_never_in_transit(small):
    for name, period, hours in (("S2", 0.41, 1), ("S3", 0.7, 2), ("S4", 20.0, 14)):
        small("targets", "set", name, *transit(period, MIDNIGHT), "--transit-hours", hours)
    queue = small.json("tonight", *NIGHT, "--dry-run")
    for name, period, hours in (("S2", 0.41, 1), ("S3", 0.7, 2)):
        (visit,) = visits(queue, name)
        assert abs(np.sin(2 * np.pi * phase(visit, period, MIDNIGHT))) > 0.85
        system = EclipsingSystem(Time(MIDNIGHT, format="jd"), period * u.day, hours * u.hour)
        assert not system.in_primary_eclipse(Time(visit)).any()
    assert [each["target"] for each in queue["skipped"] if "transit" in each["reason"]] == ["S4"]


def test_a_night_is_worth_most_at_the_quadrature_that_is_lacking(small):
    priorities, reasons = [], []
    for late in (0.25, 0.5):
        small("targets", "set", "S3", *transit(10.0, MIDNIGHT - 10 * late))
        queue = small.json("tonight", *NIGHT, "--dry-run")["queue"]
        priorities.append({each["target"]: each["priority"] for each in queue})
        reasons += [each["reason"] for each in queue if each["target"] == "S3"]
    assert reasons == [f"mass of the 10 d transiting planet: {s} phase" for s in ("good", "poor")]
    assert priorities[0]["S3"] > priorities[0]["S2"] > priorities[1]["S3"]


def test_a_star_that_is_left_out_at_a_poor_phase_is_not_said_to_be_early(small):
    small("targets", "set", "S3", *transit(10.0, MIDNIGHT - 5))
    small("nights", "add", "2020-12-20", "--hours", 0.25)
    small("nights", "add", "2020-12-22")
    small("targets", "add", "S8", "--ra", 90, "--dec", 50, "--vmag", 5)
    skipped = small.json("tonight", *NIGHT, "--dry-run")["skipped"]
    (reason,) = (each["reason"] for each in skipped if each["target"] == "S3")
    assert reason.endswith("its planet's mass waits for a better phase")


def test_a_star_with_no_velocities_has_a_forecast_and_a_row(small):
    small("targets", "set", "S3", *transit(3.2171, MIDNIGHT), "--mass", 0.8)
    out = small.folder / "out"
    found = small.json("forecast", "S3", "--from", "2020-12-20", "--out", out)
    assert found["period"] == 3.2171 and (out / "S3_forecast.csv").exists()
    assert abs(np.sin(2 * np.pi * found["candidates"][0]["phase"])) > 0.85
    assert "K is not known" in small("forecast", "S3", "--from", "2020-12-20").stdout
    (row,) = small.json("planets", *NIGHT)["planets"]
    assert (row["period"], row["k"], row["msini_earth"]) == (3.2171, None, None)
    assert small.star("S3")["state"] == "active"


def test_the_table_gives_a_density_or_a_limit_and_the_follow_up_ends(small):
    for name, k in (("S2", 6), ("S3", 0)):
        flags = ("--mass", 1, "--transit-radius", "3+-0.1")
        small("targets", "set", name, *transit(3.2171, DECEMBER_20), *flags)
        small.measure(name, simulated((3.2171, -k), points=60, seed=k), file=f"{name}.csv")
    weighed, limited = small.json("planets", *NIGHT)["planets"]
    mass = weighed["k"] / 0.08946 * (3.2171 / 365.25) ** (1 / 3)
    assert weighed["msini_earth"] == pytest.approx(mass, rel=0.01)
    assert weighed["density"] == pytest.approx(5.51 * mass / 27, rel=0.01)
    assert limited["msini_earth"] is None and 0 < limited["msini_earth_upper"] < 4
    assert [small.star(name)["state"] for name in ("S2", "S3")] == ["detected", "monitoring"]
    goals = [each["text"] for each in small.json("status", *NIGHT)["decisions"]]
    assert any("useful limit" in each for each in goals) and any("20.0%" in each for each in goals)
    for format in ("table", "csv", "ecsv", "latex"):
        assert "S3" in small("planets", *NIGHT, "--format", format).stdout
    assert any("in a transit" in (p["suspect"] or "") for p in small.json("rv", "list", "S3"))
    assert ["e", "0", "fixed"] in [line.split() for line in small("fit", "S2").stdout.splitlines()]


def test_the_seasons_plan_keeps_the_visits_that_a_transits_usual_goal_needs(small):
    # A weight of 0 leaves the star only the least that it must have.
    small("targets", "set", "S3", *transit(3.2171, DECEMBER_20), "--weight", 0)
    small.measure("S3", simulated((3.2171, -1.8), points=60, seed=2))
    (planet,) = small.star("S3")["planets"]
    plan = small.json("outlook", *NIGHT, "--until", "2021-03-20")
    (star,) = (each for each in plan["targets"] if each["name"] == "S3")
    assert star["visits"] >= planet["visits_left"] > 90 / 8


def test_the_programmes_goal_settles_a_candidate_as_the_stars_own_does(small):
    small("targets", "set", "S3", *transit(3.2171, DECEMBER_20))
    small.measure("S3", simulated((3.2171, -1.2), points=60, seed=2))
    assert small.star("S3")["state"] == "active"
    small("targets", "set", "S3", "--precision", 0.5)
    assert small.star("S3")["state"] == "monitoring"
    small("targets", "set", "S3", "--unset", "precision")
    small.configure("[queue]\n", "[queue]\nprecision = 0.5\n")
    assert small.star("S3")["state"] == "monitoring"


def test_the_queue_names_the_planet_that_is_still_to_be_weighed(small):
    flags = (*transit(3.2171, DECEMBER_20), *transit(10.0, MIDNIGHT - 2.5), "--precision", 0.02)
    small("targets", "set", "S3", *flags, "--transit-radius", 2, "--transit-radius", 10)
    small.measure("S3", simulated((3.2171, -6)))
    (visit,) = (v for v in small.json("tonight", *NIGHT)["queue"] if v["target"] == "S3")
    assert visit["reason"].startswith("mass of the 3.217 d")


def test_an_import_counts_the_velocities_in_transit(small):
    small("targets", "set", "S3", *transit(10.0, MIDNIGHT))
    file = small.folder / "S3.csv"
    file.write_text("bjd,rv,rv_err\n" + "".join(f"{MIDNIGHT - d},{d},2\n" for d in (10, 13, 20)))
    said = small("rv", "import", file, "--rv-unit", "m/s").stderr
    assert "S3, 2 fell in transit" in said and "suspect" not in said


def test_an_old_ephemeris_draws_a_warning(small):
    small("targets", "set", "S3", "--transit", "2.5+-0.001", "2455000.5+-0.001")
    assert any("no longer gives the phase" in each for each in small.star("S3")["warnings"])
    queue = small.json("tonight", *NIGHT, "--dry-run")
    assert any("S3: the ephemeris" in each for each in queue["warnings"])
    assert not any("phase" in each["reason"] for each in queue["queue"])
    # The velocities find the phase again, but the transits are still avoided by the ephemeris.
    small.measure("S3", simulated((2.5003, 10)))
    assert any("timed by the velocities" in each for each in small.star("S3")["warnings"])


@pytest.mark.parametrize("flags", [(), transit(0.41, MIDNIGHT)])
def test_two_visits_go_through_the_queue_a_replan_the_page_and_the_closing(small, flags):
    small("targets", "set", "S3", "--visits", 2, *flags)
    queue = small.json("tonight", *NIGHT)
    check_with_astropy(queue, {f"S{n}": (20 + 20 * n, 30 + 3 * n) for n in range(8)})
    first, second = visits(queue, "S3")
    assert second[0] - first[1] >= timedelta(hours=2)
    assert "S3" not in names(queue["backups"] + queue["skipped"])
    if flags:
        one, other = (np.sin(2 * np.pi * phase(each, 0.41, MIDNIGHT)) for each in (first, second))
        assert one * other < -0.7
    page = small("export", *NIGHT, "--format", "html").stdout
    assert 'data-target="S3" data-visit="2"' in page

    replan = small.json("tonight", *NIGHT, "--from", f"{first[1] + timedelta(minutes=1):%H:%M}")
    (again,) = visits(replan, "S3")
    assert replan["done"].count("S3") == 1 and again[0] - first[1] >= timedelta(hours=2)
    assert any("second visit" in each["reason"] for each in replan["queue"])
    late = small.json("tonight", *NIGHT, "--from", f"{again[1] + timedelta(minutes=1):%H:%M}")
    assert late["done"].count("S3") == 2 and not visits(late, "S3")

    small("nights", "close", "2020-12-20", "--weather", "clear")
    assert small.json("nights", "list")[0]["observed"].count("S3") == 2
    small("nights", "close", "2020-12-20", "--weather", "partial", "--observed", "S3")
    assert small.json("nights", "list")[0]["observed"] == ["S3"]
