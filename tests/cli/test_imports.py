import json
from dataclasses import replace

import numpy as np
import pytest
from helpers import simulated, write_series

from kobesim_sched.inference.series import Series
from kobesim_sched.readers import simbad

SERIES = simulated(points=12)


def test_every_real_format_reaches_the_ledger_once(shared_data, cli):
    folder = shared_data / "formats"
    for number, (file, expected) in enumerate(
        json.loads((folder / "expected.json").read_text()).items()
    ):
        cli.add(f"S{number}", 10, 10)
        command = ["rv", "import", folder / file, "--target", f"S{number}"]
        if file.startswith("epic"):
            assert "--time-offset" in cli.refusal(*command)
            command += ["--time-offset", 2454833]
        assert cli.json(*command)["added"] == expected["rows"], file
        assert cli.json(*command)["unchanged"] == expected["rows"], file
        rows = cli.json("rv", "list", f"S{number}")
        first = min(rows, key=lambda row: abs(row["bjd"] - expected["first_bjd"]))
        assert (first["rv"], first["rv_err"]) == pytest.approx(
            (expected["first_rv"], expected["first_rv_err"])
        )
        assert len({row["instrument"] for row in rows}) == expected["instruments"]


def test_rows_that_share_a_time_are_not_doubled_by_a_changed_file(shared_data, small):
    copy = small.folder / "S1.txt"
    for extra in ("", "2457300.5 1.0 1.0 j 0.1\n"):
        copy.write_text((shared_data / "formats" / "164922_fixed.txt").read_text() + extra)
        report = small.json("rv", "import", copy)
    assert (report["added"], report["updated"], report["unchanged"]) == (1, 0, 401)


@pytest.mark.parametrize("shift_s", [0, 2, 69])
def test_a_new_reduction_updates_its_points_and_keeps_the_old_values(small, shift_s):
    small.measure("S1", SERIES, "--instrument", "VIS")
    again = replace(SERIES, bjd=SERIES.bjd + shift_s / 86400, rv=SERIES.rv + 1).with_point(
        2459200.5, 0, 2
    )
    report = small.measure("S1", again, file="version2.csv")
    assert (report["added"], report["updated"]) == (1, 12)
    rows = small.json("rv", "list", "S1")
    np.testing.assert_allclose([row["rv"] for row in rows], again.rv, atol=1e-5)
    np.testing.assert_allclose([row["earlier"][0]["rv"] for row in rows[:12]], SERIES.rv, atol=1e-5)
    assert {row["instrument"] for row in rows} == {"VIS"}


@pytest.mark.parametrize(
    ("shift_d", "change", "flags"),
    [(0.5, 0, []), (0, 0, ["--instrument", "CARMENES-VIS"]), (400 / 86400, 1, [])],
    ids=["MJD for JD", "another label", "JD to BJD"],
)
def test_a_file_that_has_grown_and_slipped_is_not_doubled(small, shift_d, change, flags):
    small.measure("S1", SERIES, "--instrument", "CARMENES")
    slipped = replace(SERIES, bjd=SERIES.bjd + shift_d, rv=SERIES.rv + change)
    report = small.measure("S1", slipped.with_point(2459200.5, 0, 2), *flags)
    assert (report["added"], report["updated"]) == (1, 12)
    assert report["files"][0]["warnings"]


def test_two_arms_in_one_file_are_both_kept(small):
    path = small.folder / "S1.csv"
    path.write_text("bjd,a,ea,b,eb\n2459000.5,1,2,5,3\n2459001.5,2,2,6,3\n")
    for added in (2, 0):
        for arm in "ab":
            flags = ("--columns", f"bjd,{arm},e{arm}", "--instrument", arm)
            report = small.json("rv", "import", path, *flags)
            assert (report["added"], report["updated"]) == (added, 0)


def test_the_next_exposure_and_a_second_arm_are_new_points(small):
    small.measure("S1", SERIES, "--instrument", "VIS")
    following = Series.from_points([SERIES.bjd[-1] + 60 / 86400], [1], [2])
    assert small.measure("S1", following, "--instrument", "vis")["added"] == 1
    assert small.measure("S1", replace(SERIES, rv=-SERIES.rv), "--instrument", "NIR")["added"] == 12
    assert {row["instrument"] for row in small.json("rv", "list", "S1")} == {"VIS", "NIR"}


def test_reading_a_file_again_with_other_flags_corrects_it(small):
    reduced = replace(SERIES, bjd=SERIES.bjd - 2400000.5)
    small.measure("S1", reduced)
    assert (
        small.measure("S1", reduced, "--time-offset", 2400000.5, "--instrument", "A")["updated"]
        == 12
    )
    np.testing.assert_allclose(
        [row["bjd"] for row in small.json("rv", "list", "S1")], SERIES.bjd, atol=1e-5, rtol=0
    )


def test_a_jump_in_zero_point_and_a_file_given_to_two_stars_are_pointed_out(small):
    small.measure("S1", SERIES)
    assert "S1 has this same file too" in small.measure("S2", SERIES)["files"][0]["warnings"][0]
    later = replace(SERIES, bjd=SERIES.bjd + 400, rv=SERIES.rv + 3000)
    assert "zero point" in small.measure("S1", later)["files"][0]["warnings"][0]


def test_one_bad_file_or_a_dry_run_stores_nothing(small):
    good, stray = (write_series(small.folder / f"{name}.csv", SERIES) for name in ("S1", "S99"))
    assert "--target" in small.refusal("rv", "import", good, stray)
    assert "12 added" in small("rv", "import", good, "--dry-run").stdout
    assert small.json("rv", "list", "S1") == []


def test_an_unknown_star_in_a_column_is_refused_with_its_line(small):
    path = small.folder / "all.csv"
    path.write_text("star,bjd,rv,rv_err\nS1,2459000.5,1,2\nS77,2459000.6,1,2\n")
    assert "all.csv, line 3: No star is called 'S77'" in small.refusal("rv", "import", path)
    assert "holds 2 stars" in small.refusal("rv", "import", path, "--target", "S1")


def test_a_rejected_point_is_kept_unused_and_stays_so(small):
    small.measure("S1", SERIES)
    small("rv", "reject", "S1", f"{SERIES.bjd[3]:.3f}", "--reason", "moonlight")
    small.measure("S1", SERIES)
    assert small.star("S1")["n_rv"] == len(small.json("rv", "list", "S1")) == 11
    assert small.json("rv", "list", "S1", "--all")[3]["rejected"] == "moonlight"
    small("rv", "reject", "S1", f"{SERIES.bjd[3]:.3f}", "--undo")
    assert small.star("S1")["n_rv"] == 12
    assert "no velocity at" in small.refusal("rv", "reject", "S1", 2450000)


def test_activity_indicators_are_kept_and_reach_the_verdict(small):
    series, path = simulated((23, 6)), small.folder / "S1.csv"
    s_index = 1 + 0.01 * simulated((23, 4)).rv
    np.savetxt(
        path,
        np.column_stack([series.bjd, series.rv, series.rv_err, s_index]),
        delimiter=",",
        header="bjd,rv,rv_err,s_index",
        comments="",
    )
    small("rv", "import", path)
    assert small.json("rv", "list", "S1")[0]["s_index"] == pytest.approx(s_index[0])
    (signal,) = small.star("S1")["signals"]
    assert (signal["kind"], "S index" in signal["why"]) == ("rotation", True)
    assert "S index" in small.star("S1")["warnings"][0]


def test_spellings_and_aliases_are_one_star(cli):
    cli.add("HD 147379", "16:16:42.7", "+67:14:20", "--alias", "GJ 617 A")
    assert "already names" in cli.refusal("targets", "add", "hd147379", "--ra", 1, "--dec", 1)
    assert cli.measure("Gl617A", SERIES)["files"][0]["targets"] == ["HD 147379"]
    cli("targets", "set", "hd_147379", "--rename", "KOBE-7")
    (star,) = cli.json("targets", "list")
    assert (star["name"], sorted(star["aliases"])) == ("KOBE-7", ["GJ 617 A", "HD 147379"])
    assert "pause it" in cli.refusal("targets", "remove", "kobe7")


def test_every_setting_of_a_star_can_be_undone(small):
    small("targets", "set", "S1", "--unset", "exposure")
    before = small.json("targets", "list")
    flags = {
        "period": 12,
        "t0": 2459000,
        "trend": 0,
        "exposure": 300,
        "cadence": 3,
        "weight": 2,
        "rotation": 30,
        "ignore-period": 5,
        "planet": 86.5,
        "precision": 0.15,
        "mass-err": 0.03,
    }
    small(
        "targets",
        "set",
        "S1",
        "--pause",
        "--standard",
        *(w for k, v in flags.items() for w in (f"--{k}", v)),
    )
    star = small.json("targets", "list")[1]
    assert (star["period"], star["trend"], star["exposure_s"], star["paused"]) == (12, 0, 300, True)
    small("targets", "set", "S1", "--planet", 9, "--planet", 400)
    star = small.json("targets", "list")[1]
    assert (star["planets"], star["precision"], star["mass_err"]) == ([86.5, 9, 400], 0.15, 0.03)
    assert "planets [86.5, 9.0, 400.0]; precision 0.15" in small("targets", "list").stdout
    small("targets", "set", "S1", "--unset", "planet", "--planet", 9)
    assert small.json("targets", "list")[1]["planets"] == [9]
    small(
        "targets",
        "set",
        "S1",
        "--resume",
        "--no-standard",
        "--period",
        "none",
        *(w for k in flags for w in ("--unset", k)),
    )
    assert small.json("targets", "list") == before
    assert "period_d is -3" in small.refusal("targets", "set", "S1", "--period", -3)


def test_simbad_is_asked_once_in_one_batch_and_never_by_tonight(cli, monkeypatch):
    asked = []

    def resolve(wanted):
        asked.append(list(wanted))
        return {name: {"ra_deg": 90.0, "dec_deg": 40.0, "vmag": 9.0} for name in wanted}

    monkeypatch.setattr(simbad, "resolve_names", resolve)
    path = cli.folder / "stars.csv"
    path.write_text("name,ra,dec,vmag\nA,,,7.5\nB,,,\nC,80,30,\n")
    for _ in range(2):
        cli("targets", "import", path)
    cli("tonight", "--date", "2020-12-20")
    assert asked == [["A", "B"]]
    assert [(star["ra"], star["vmag"]) for star in cli.json("targets", "list")] == [
        (90, 7.5),
        (90, 9),
        (80, None),
    ]
