"""The five commands, on 113 real stars."""

import csv
import re
from datetime import date

import pytest
from astroplan import PriorityScheduler
from helpers import Cli, check_with_astropy, names

from kobesim_sched import KobesimScheduler, Survey
from kobesim_sched.sky.offline import offline


@pytest.fixture(scope="module")
def keck(shared_data, tmp_path_factory):
    cli, data = Cli(tmp_path_factory.mktemp("keck")), shared_data / "survey"
    cli("init")
    cli("targets", "import", data / "targets.csv")
    assert cli.json("rv", "import", *sorted(data.glob("rv/*.vels")))["added"] == 6871
    cli("nights", "import", data / "nights.txt")
    with (data / "targets.csv").open() as file:
        cli.positions = {
            row["name"]: (float(row["ra"]), float(row["dec"])) for row in csv.DictReader(file)
        }
    return cli


@pytest.mark.parametrize(
    "night",
    ["2014-12-20", "2015-06-21", "2015-01-04", "2015-03-28"],
    ids=["winter", "summer", "full Moon", "clock change"],
)
def test_no_exposure_breaks_a_constraint(keck, night):
    queue = keck.json("tonight", "--date", night, "--force")
    assert len(queue["queue"]) > 20
    check_with_astropy(queue, keck.positions)
    assert sorted(names(queue["queue"] + queue["backups"] + queue["skipped"])) == sorted(
        keck.positions
    )
    assert all(skipped["reason"] for skipped in queue["skipped"])
    exposures = re.findall(r"\|s(\d+)\|", (keck.folder / queue["file"]).read_text())
    assert list(map(int, exposures)) == [visit["exposure_s"] for visit in queue["queue"]]


def test_planets_are_found_and_binaries_are_not_taken_for_them(keck):
    stars = {star["name"]: star for star in keck.json("status", "--date", "2014-12-20")["targets"]}
    for name, period in (("HIP57087", 2.644), ("GL687", 38.14)):
        assert stars[name]["state"] == "detected"
        assert stars[name]["period"] == pytest.approx(period, rel=0.001)
    for name in ("HIP63510", "HIP42220"):
        assert (stars[name]["state"], stars[name]["planets"]) == ("monitoring", [])
        assert "binary" in stars[name]["warnings"][0]
    assert stars["HD173739"]["trend"] == 1
    queue = keck.json("tonight", "--date", "2014-12-20", "--dry-run")["queue"]
    assert queue and not [v for v in queue if stars[v["target"]]["flagged"] and v["period"]]


def test_a_second_import_adds_nothing(keck, shared_data):
    data = shared_data / "survey"
    for kind, files in (
        ("targets", ["targets.csv"]),
        ("nights", ["nights.txt"]),
        ("rv", data.glob("rv/GL*")),
    ):
        report = keck.json(kind, "import", *(data / file for file in files))
        assert (report["added"], report["updated"]) == (0, 0)
        assert report["unchanged"] > 100


def test_the_queue_is_near_its_upper_bound(keck):
    queue = keck.json("tonight", "--date", "2015-06-21", "--force", "--dry-run", "--bound")
    assert 0.96 < queue["total_priority"] / queue["upper_bound"] <= 1


@offline()
def test_the_nights_blocks_go_through_either_scheduler(keck):
    night, worth = Survey(keck.folder).astroplan_night(date(2015, 6, 21)), []
    for scheduler in (KobesimScheduler, PriorityScheduler):
        run = scheduler([*night.constraints], night.observer, night.transitioner)
        schedule = run(night.blocks[:12], night.schedule())
        worth.append(sum(1 / block.priority for block in schedule.observing_blocks))
    assert worth[0] >= worth[1] - 1e-9 > 0
