from datetime import date, datetime, timedelta

import numpy as np
import pytest
from helpers import DECEMBER_20, names, simulated

from kobesim_sched.inference.series import Series


def reduced(visit, rng):
    jd = datetime.fromisoformat(visit["start"]).timestamp() / 86400 + 2440587.5 + 0.004
    planet = 9 * np.sin(2 * np.pi * (jd - DECEMBER_20) / 9.3) if visit["target"] == "S3" else 0
    return f"{visit['target']},{jd:.5f},{planet + rng.normal(0, 2):.2f},2"


def test_thirty_simulated_nights_by_the_command_line_alone(small):
    """S3 has a planet. Every fifth night is lost, velocities come a night late, and one night is
    planned again after cloud."""
    rng, first = np.random.default_rng(0), date(2020, 12, 1)
    small("nights", "add", first, first + timedelta(days=29), "--hours", 1)
    small("targets", "set", "S0", "--standard")
    small.measure("S3", simulated((9.3, 9), points=9, span=60, end=DECEMBER_20 - 22))
    unreduced, lost, visits = [], [], {}
    for day in range(30):
        night = first + timedelta(days=day)
        queue = small.json("tonight", "--date", night)
        queued = names(queue["queue"])
        assert not any("left open" in warning for warning in queue["warnings"])
        assert "S0" in queued
        awaited = set(names(unreduced)) - {"S0"}
        assert all(each["grade"] == "C" for each in queue["queue"] if each["target"] in awaited)
        # All but a standard were equally hidden by the cloud; most are still the most overdue.
        assert not lost or len(set(lost) & set(queued)) >= 2
        if unreduced:
            rows = [reduced(visit, rng) for visit in unreduced]
            (small.folder / "reduced.csv").write_text("\n".join(["star,bjd,rv,rv_err", *rows]))
            assert small.json("rv", "import", small.folder / "reduced.csv")["added"] == len(rows)
        unreduced, lost = queue["queue"], []
        if day % 5 == 4:
            unreduced, lost = [], queued
            small("nights", "close", night, "--weather", "lost", "--cause", "cloud")
        elif day == 7:
            again = small.json("tonight", "--date", night, "--from", "01:30", "--none-done")
            assert again["revision"] == 2
            unreduced = again["queue"][:2]
            observed = [word for name in names(unreduced) for word in ("--observed", name)]
            small("nights", "close", night, "--weather", "partial", "--hours-lost", 0.5, *observed)
        else:
            small("nights", "close", night, "--weather", "clear")
        for name in names(unreduced):
            visits[name] = visits.get(name, 0) + 1
    status = small.json("status", "--date", "2020-12-31")
    stars = {star["name"]: star for star in status["targets"]}
    assert 0.9 * 23.5 < status["hours"].pop("on_sky") < 23.5
    assert status["hours"] == {"assigned": 30, "used": 23.5, "lost": 6.5, "open": 0, "remaining": 0}
    assert stars["S3"]["state"] == "detected"
    assert stars["S3"]["period"] == pytest.approx(9.3, rel=0.02)
    assert {name: star["n_rv"] - 9 * (name == "S3") for name, star in stars.items()} == visits
    assert min(visits.values()) >= 5
    assert len(list((small.folder / "queues").iterdir())) == 31


def test_a_visit_counts_before_its_velocity_comes_and_a_mistake_can_be_corrected(small):
    small("tonight", "--date", "2020-12-19")
    assert "2020-12-19" in small("tonight", "--date", "2020-12-20", "--dry-run").stderr
    small("nights", "close", "2020-12-19", "--weather", "partial", "--observed", "S1")
    small("nights", "close", "2020-12-19", "--weather", "partial", "--observed", "s 2")
    for night, reason in (
        ("2020-12-20", "filler; due in 7 d"),
        ("2020-12-29", "due; seen 10 d ago"),
    ):
        queue = small.json("tonight", "--date", night, "--dry-run")["queue"]
        assert {v["target"]: v["reason"] for v in queue if "never" not in v["reason"]} == {
            "S2": reason
        }
    assert small.star("S2")["awaiting_velocity"]
    small.measure("S2", Series.from_points([DECEMBER_20 - 0.5], [1.0], [2.0]))
    star = small.star("S2")
    assert (star["awaiting_velocity"], star["last_visit"]) == (False, "2020-12-20T00:00:00Z")
    assert star["last_night"] == "2020-12-19"
    assert "2020-12-19" in next(
        row for row in small("status").stdout.splitlines() if row[:3] == "S2 "
    )
    small("nights", "reopen", "2020-12-19")
    assert small.json("nights", "list")[0]["weather"] is None


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["2020-12-19", "--weather", "lost", "--observed", "S1"], "use --weather partial"),
        (
            ["2020-12-19", "--weather", "clear", "--observed", "S1", "--observed", "nobody"],
            "No star is called",
        ),
        (["2020-12-19", "--weather", "partial", "--hours-lost", 30], "--hours-lost from 0"),
        (["2020-11-19", "--weather", "clear"], "not assigned"),
    ],
)
def test_a_doubtful_closing_is_refused_whole(small, flags, words):
    small("nights", "add", "2020-12-19")
    assert words in small.refusal("nights", "close", *flags)
    assert [night["weather"] for night in small.json("nights", "list")] == [None]


@pytest.mark.parametrize(("later", "words"), [([(13, 12)], "has changed from"), ([], "has faded")])
def test_status_says_when_a_period_has_changed_or_faded(small, later, words):
    small.measure("S2", simulated((40, 5), points=18, span=100, end=DECEMBER_20 - 210, seed=1))
    small("tonight", "--date", "2020-05-25")
    assert small.star("S2", "2020-05-25")["period"] == pytest.approx(40, rel=0.15)
    small.measure("S2", simulated(*later, points=150, span=190, seed=2), file="later.csv")
    assert any(words in warning for warning in small.star("S2")["warnings"])


def test_a_second_candidate_that_goes_has_faded_and_not_changed_to_the_first_planet(small):
    early = simulated((13, 20), (40, 6), points=28, span=100, end=DECEMBER_20 - 210, seed=1)
    small.measure("S2", early)
    small("tonight", "--date", "2020-05-25")
    before = small.star("S2", "2020-05-25")
    assert (before["state"], len(before["planets"])) == ("active", 1)
    small.measure("S2", simulated((13, 20), points=150, span=190, seed=2), file="later.csv")
    after = small.star("S2")
    assert after["state"] == "detected"
    assert any("has faded" in warning for warning in after["warnings"])


def test_a_weak_candidate_has_the_same_chance_in_the_queue_the_status_and_the_table(small):
    small.measure("S3", simulated((9.3, 3), points=25, span=200, end=DECEMBER_20 - 3, seed=10))
    night = ("--date", "2020-12-20")
    (listed,) = small.json("planets", *night)["planets"]
    star = small.json("status", *night)["targets"][3]
    (visit,) = (v for v in small.json("tonight", *night)["queue"] if v["target"] == "S3")
    assert (listed["kind"], star["state"]) == ("candidate", "monitoring")
    assert [star["p_real"], visit["p_real"]] == pytest.approx([listed["p_real"]] * 2)
