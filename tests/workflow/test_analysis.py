"""The analysis as users meet it: the cache, wild points, breaks, and `fit` beside the queue."""

import json
import pickle
from datetime import date

import numpy as np
import pytest
from helpers import DECEMBER_20, simulated, write_series
from stars import assess, plus, spots

from kobesim_sched import Survey
from kobesim_sched.workflow import cache
from kobesim_sched.workflow.analysis import stars
from kobesim_sched.workflow.cache import from_json, to_json

NIGHT = date(2020, 12, 20)


@pytest.fixture
def host(small):
    small.measure("S3", simulated((23, 7)))
    return small


def edit(cli, old, new):
    path = cli.folder / "survey.toml"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_an_assessment_comes_back_from_plain_data_as_it_went_in():
    series = simulated((23, 9), (9.1, 1.8), points=70)
    analysis = assess(plus(series, spots(series, 31, 2) + 60 * (np.arange(70) == 5)), period_d=50)
    text = to_json(analysis)
    back = from_json(text, type(analysis))
    assert to_json(back) == text
    assert back.solution.hypothesis.ln_z == analysis.solution.hypothesis.ln_z
    assert back.planets[0].kind is analysis.planets[0].kind


def test_a_full_cache_is_used_and_gives_the_same_queue(host, monkeypatch):
    first = host.json("tonight", "--date", NIGHT, "--dry-run")
    monkeypatch.setattr(stars, "_assess_all", None)
    assert host.json("tonight", "--date", NIGHT, "--dry-run") == first


@pytest.mark.parametrize(
    ("old", "new"),
    [("max = 10000.0", "max = 40.0"), ("detection_ln_b = 6.0", "detection_ln_b = 60.0")],
    ids=["priors", "settings"],
)
def test_the_cache_follows_the_priors_and_the_settings(host, old, new):
    before = host.star("S3")
    edit(host, old, new)
    after = host.star("S3")
    assert (after["ln_b"], after["state"]) != (before["ln_b"], before["state"])


def test_the_seed_changes_no_verdict_but_does_reach_a_stated_fit(host):
    before, stated = host.star("S3"), host.json("fit", "S3", "--plain")["ln_b"]
    edit(host, "seed = 0", "seed = 5")
    for entry in (host.folder / "cache").iterdir():
        entry.unlink()
    assert host.star("S3") == before
    assert host.json("fit", "S3", "--plain")["ln_b"] != stated


class Payload:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_an_entry_with_a_right_checksum_can_still_run_nothing(host, tmp_path):
    before, proof = host.star("S3"), tmp_path / "ran"
    named = json.dumps({"is": "Path", "path": "x"}).encode()
    for body in (pickle.dumps(Payload(proof)), named, b"[1]"):
        for entry in (host.folder / "cache").glob("*.analysis"):
            entry.write_bytes(cache._checksum(entry.stem, body) + b"\n" + body)
        assert host.star("S3") == before
    assert not proof.exists()


def test_a_study_can_stop_before_a_night(host):
    survey = Survey(host.folder)
    early = survey.study("S3", before=date(2020, 7, 1)).series
    assert 0 < len(early) < len(survey.study("S3").series) == 40
    assert early.bjd[-1] < 2459032


def test_a_wild_point_is_named_on_import_listed_and_can_be_accepted(host):
    before, bjd = host.star("S3"), DECEMBER_20 - 4.5
    (host.folder / "new.csv").write_text(f"bjd,rv,rv_err\n{bjd},75,1.3\n")
    said = host("rv", "import", host.folder / "new.csv", "--target", "S3").stderr
    assert f"rv accept S3 {bjd:.5f}" in said
    rows = host.json("rv", "list", "S3")
    assert [row["bjd"] for row in rows if row["suspect"]] == [bjd]
    assert (host.star("S3")["signals"], host.star("S3")["n_suspect"]) == (before["signals"], 1)
    host("rv", "accept", "S3", bjd)
    assert not any(row["suspect"] for row in host.json("rv", "list", "S3"))
    assert host.star("S3")["signals"] != before["signals"]


def test_a_step_in_many_stars_is_suggested_as_a_break_until_it_is_declared(small):
    for n in range(8):
        series = simulated(points=50, seed=n)
        small.measure(f"S{n}", plus(series, 7 * (series.bjd > 2459060)), "--instrument", "X")
    (suggested,) = small.json("status", "--date", NIGHT)["suggested_breaks"]
    assert abs((date.fromisoformat(suggested["night"]) - date(2020, 7, 29)).days) <= 2
    assert f"rv break X {suggested['night']}" in small("status", "--date", NIGHT).stdout
    small("rv", "break", "X", suggested["night"])
    assert small.json("status", "--date", NIGHT)["suggested_breaks"] == []


def test_after_a_break_the_queue_and_the_forecast_expect_only_a_zero_point(small):
    small.measure("S3", simulated((12, 1.8), points=60, span=400), "--instrument", "X")
    small("rv", "break", "X", "2020-12-18")
    (visit,) = [v for v in small.json("tonight", "--date", NIGHT)["queue"] if v["target"] == "S3"]
    assert visit["expected_gain"] == 0
    assert visit["reason"].startswith(
        f"sets a new zero point; candidate at {visit['period']:.4g} d"
    )
    assert "new zero point" in small.json("forecast", "S3", "--from", NIGHT)["warnings"][-1]


def test_fit_reports_what_the_queue_sees_unless_a_model_is_stated(host):
    star, learnt = host.star("S3"), host.json("fit", "S3")
    shared = [{key: each[key] for key in star["signals"][0]} for each in learnt["signals"]]
    assert (learnt["ln_b"], shared) == (star["ln_b"], star["signals"])
    file = write_series(host.folder / "one.csv", simulated((23, 7)))
    plain = host.json("fit", "--file", file, "--plain")
    assert plain["model"] == "stated"
    for flags in (["--planets", 1], ["-star", "S3"]):
        assert host.json("fit", "--file", file, *flags)["ln_b"] == plain["ln_b"]
    assert "--plain" in host.refusal("fit", "S3", "--plain", "--rotation", 30)
