import csv
import re
from datetime import date

import numpy as np
import pytest
import radvel
from helpers import DECEMBER_20, simulated, write_series

from kobesim_sched.inference.series import Series

WHERE = ("--ra", 90, "--dec", 40, "--from", "2020-12-20")


@pytest.fixture
def file(tmp_path):
    return write_series(tmp_path / "star.csv", simulated((40, 3), points=32, seed=1))


def test_an_original_command_line_gives_the_papers_products(cli, file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assigned = range(2459204, 2459300, 2)
    (tmp_path / "schedule.txt").write_text("# nights\n" + "\n".join(map(str, assigned)))
    old = (
        f"-obs 37.2236 -2.5462 2168 -star ../K1 -file {file} -sch schedule.txt -P 40 -t0 "
        "2459184 -minalt 25 "
        "-texp 900 -Nph 10 -beta True -ab 1 5 -wh False -max_da 60 -n 500 -nw 4"
    )
    result = cli.json("forecast", *old.split(), *WHERE)
    with (tmp_path / "outputs" / "K1_forecast.csv").open() as table:
        header, *rows = csv.reader(table)
    assert header[:7] == [
        "Calendar_day",
        "JD",
        "phase",
        "lBF",
        "sigma_lBF",
        "delta_lBF",
        "sigma_delta_lBF",
    ]
    candidates = result["candidates"]
    assert [row[0] for row in rows] == [candidate["night"] for candidate in candidates]
    assert all(int(row[1]) in assigned and int(row[1]) <= 2459264 for row in rows)
    assert sorted(int(candidate["phase"] * 10) for candidate in candidates) == list(range(10))
    scores = [candidate["score"] for candidate in candidates]
    assert scores == sorted(scores, reverse=True)
    assert float(rows[0][3]) == pytest.approx(
        result["ln_b"] + candidates[0]["delta_ln_b"], abs=1e-3
    )
    figures = sorted(
        path.name for path in (tmp_path / "outputs").glob("*.pdf") if path.stat().st_size > 5000
    )
    assert figures == [
        f"K1_{name}.pdf" for name in ("corner", "gains", "periodogram", "velocities")
    ]


def test_without_the_beta_weight_the_chosen_gain_alone_ranks(cli, file):
    for rank_by, key in (("paper", "delta_ln_b"), ("expected", "expected_gain")):
        flags = ("-beta", "False", "--rank-by", rank_by, "-obs_n", "lapalma")
        gains = [
            each[key] for each in cli.json("forecast", "--file", file, *WHERE, *flags)["candidates"]
        ]
        assert gains == sorted(gains, reverse=True)


def test_a_star_that_has_set_gets_the_night_that_it_is_back(cli, file):
    result = cli.json(
        "forecast", "--file", file, "--ra", 270, "--dec", -20, "--from", "2020-12-01", "-max_da", 30
    )
    (candidate,) = result["candidates"]
    assert result["has_set"]
    assert date(2021, 2, 10) < date.fromisoformat(candidate["night"]) < date(2021, 3, 15)
    assert candidate["score"] != 0


def test_a_refit_for_each_candidate_confirms_the_gains(cli, file):
    command = ("forecast", "--file", file, *WHERE, "-Nph", 3)
    quick, refitted = (
        {c["night"]: c["delta_ln_b"] for c in cli.json(*command, *more)["candidates"]}
        for more in ([], ["--refit"])
    )
    assert quick != refitted
    assert quick == pytest.approx(refitted, abs=0.08)


def test_a_ledger_star_uses_the_surveys_nights_and_follows_its_second_planet(small):
    small.measure("S3", simulated((7.3, 9), (31, 1.7), points=60, seed=2))
    small("nights", "add", "2020-12-22", "2020-12-24")
    result = small.json("forecast", "s3", "--from", "2020-12-20")
    assert {each["night"] for each in result["candidates"]} <= {
        "2020-12-22",
        "2020-12-23",
        "2020-12-24",
    }
    star = small.star("S3")
    assert (star["state"], len(star["planets"]), len(result["planets"])) == ("active", 1, 2)
    assert (result["period"], star["period"]) == pytest.approx((31, 31), rel=0.03)
    assert small.json("fit", "S3", "--plain")["period"] == pytest.approx(7.3, rel=0.01)
    assert small.json("fit", "S3")["ln_b"] == star["ln_b"]
    assert small.json("fit", "S3", "--planets", 2)["period"] == pytest.approx(31, rel=0.03)


def test_the_orbit_is_reported_in_radvels_conventions(cli, tmp_path):
    quiet, truth = (
        simulated(points=80, noise=1),
        {"period": 21.0, "k": 15.0, "e": 0.4, "omega": 60.0},
    )
    periastron = radvel.orbit.timetrans_to_timeperi(2459050.0, 21.0, 0.4, np.radians(60))
    rv = quiet.rv + radvel.kepler.rv_drive(quiet.bjd, [21.0, periastron, 0.4, np.radians(60), 15.0])
    path = write_series(tmp_path / "e.csv", Series.from_points(quiet.bjd, rv, quiet.rv_err))
    orbit = cli.json("fit", "--file", path, "--mass", 0.7, "--t0", 2459051)["orbit"]
    truth |= {"t0": 2459050.0, "msini_earth": radvel.utils.Msini(15.0, 21.0, 0.7, 0.4)}
    for key, value in truth.items():
        assert abs(orbit[key]["median"] - value) < 1.6 * (orbit[key]["high"] - orbit[key]["low"]), (
            key
        )
    assert "m sin i" in cli("fit", "--file", path, "--mass", 0.7).stdout


def test_hd147379_has_its_published_orbit(shared_data, cli):
    """P = 86.54 d and K = 5.14 m/s (Reiners et al. 2018). That period needs the Keck baseline."""
    alone, both = (
        cli.json("fit", "--file", shared_data / "evidence" / f"hd147379_{name}.csv", "--plain")[
            "orbit"
        ]
        for name in ("carmenes", "two_instruments")
    )
    period = alone["period"]
    assert abs(period["median"] - 86.54) < 3 * (period["median"] - period["low"])
    assert both["period"]["median"] == pytest.approx(86.54, abs=0.1)
    assert (alone["k"]["median"], both["k"]["median"]) == pytest.approx((5.14, 5.14), abs=0.4)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["-P", -5], "period_d is -5"),
        (["-P", "nan"], "period_d is nan"),
        (["-Nph", 0], "phases = 0"),
        (["-texp", 0], "exposure_s is 0"),
        (["--file", "absent.txt"], "absent.txt"),
        (["--priors", "absent.toml"], "absent.toml"),
        (["-obs", 137, 0, 0], "latitude_deg"),
        (["-obs_n", "Atlantis"], "Calar Alto"),
        (["--dec", -80], "never above 20 deg"),
    ],
)
def test_mistakes_get_a_clear_message(cli, file, flags, words):
    assert words in cli.refusal("forecast", "--file", file, *WHERE, *flags)


def test_too_few_points_no_position_and_a_schedule_that_has_run_out(cli, file, tmp_path):
    few = write_series(tmp_path / "few.csv", simulated(points=3))
    assert "Too few points" in cli.refusal("fit", "--file", few)
    assert "--ra and --dec" in cli.refusal("forecast", "--file", file)
    (tmp_path / "old.txt").write_text("2459000\n2459001\n")
    assert "run out" in cli.refusal(
        "forecast", "--file", file, *WHERE, "-sch", tmp_path / "old.txt"
    )
    cli.add("bare", 10, 10)
    assert "Too few points" in cli.refusal("fit", "bare")


def test_a_forecast_from_a_file_leaves_out_later_velocities_and_dates_its_times(cli):
    series = simulated((12, 6), points=60)
    path = write_series(cli.folder / "whole.csv", series)
    earlier = write_series(cli.folder / "early.csv", series.subset(series.bjd < DECEMBER_20 - 60))
    flags = "--ra", 120, "--dec", 40, "--from", "2020-10-21"
    whole, part = (cli.json("forecast", "--file", each, *flags) for each in (path, earlier))
    assert whole["candidates"] == part["candidates"]
    assert re.search(
        r"2020-10-2\d +0\d:\d\d on 10-", cli("forecast", "--file", path, *flags).stdout
    )
    assert "later --from" in cli.refusal("forecast", "--file", path, *flags[:-1], "2001-01-01")
