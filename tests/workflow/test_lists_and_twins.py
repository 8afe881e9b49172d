"""A list that comes back whole, and one star made of two."""

import csv
import shutil
import tempfile
from datetime import time

import pytest
from helpers import NIGHT, simulated
from hypothesis import given
from hypothesis import strategies as st

from kobesim_sched import KobesimError, Survey, Transit
from kobesim_sched.records import TARGET_RANGES
from kobesim_sched.workflow.targets.editing import target_row

AWKWARD = ["=1+1", "-GJ 1", "'quoted", "nan", "0012", "1e5", "τ Cet, A", "#7", 'a "b"; c', "[1]"]
PERIODS = st.lists(st.sampled_from([1.1, 7.123456789, 365.25]), unique=True)
SPANS = st.lists(st.floats(2459000, 2460000).map(lambda jd: (jd, jd + 1 / 3)), max_size=2)
NUMBERS = ("pmra_mas_yr", "vmag", "teff_k", "mass_sun", "exposure_s", "weight", "rotation_d")
FIELDS = st.fixed_dictionaries(
    {"ra_deg": st.floats(0, 359.99), "dec_deg": st.floats(-90, 90)},
    optional={
        **{name: st.floats(*TARGET_RANGES[name]) for name in NUMBERS},
        **dict.fromkeys(("paused", "standard"), st.booleans()),
        **dict.fromkeys(("ignored_periods_d", "known_periods_d"), PERIODS),
        **dict.fromkeys(("windows", "avoid"), SPANS),
        "trend": st.integers(0, 2),
        "visits": st.integers(1, 2),
        "note": st.sampled_from(AWKWARD) | st.text(max_size=30),
        "transits": st.just(
            [
                Transit(3.217134, 2459001.25, 2e-5, 1e-3, 2.5, name="TOI-9001.01"),
                Transit(9, 2459003),
            ]
        ),
    },
)


@given(st.lists(FIELDS, min_size=1, max_size=3), st.permutations(AWKWARD))
def test_a_list_that_is_written_comes_back_whole(new_survey, stars, names):
    with tempfile.TemporaryDirectory() as folder:
        one, other = (Survey(shutil.copytree(new_survey, f"{folder}/{n}")) for n in range(2))
        for at, fields in enumerate(stars):
            one.add_target(names[at], aliases=names[3 + 2 * at : 3 + 3 * at], **fields)
        (path := one.folder / "list.csv").write_text(one.export_targets(), encoding="utf-8")
        other.import_targets(path)
        assert list(map(target_row, other.targets())) == list(map(target_row, one.targets()))
        assert other.targets() == one.targets()
        assert one.import_targets(path).unchanged == len(stars)
        with path.open(encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file))
        assert not any(
            row[key].startswith(tuple("=+-@")) for row in rows for key in ("name", "note")
        )


def test_a_cell_that_cannot_be_read_names_its_line(small):
    small("targets", "list", "-o", path := small.folder / "list.csv")
    path.write_text(path.read_text().replace(",no,no,", ",perhaps,no,", 1))
    assert "line 2: paused is" in small.refusal("targets", "import", path)


def test_a_second_catalogues_twin_is_not_queued_and_can_be_merged(small):
    (path := small.folder / "other.csv").write_text("name,ra,dec,teff\nHD 2,60.0003,36,4100\n")
    assert "targets merge S2 'HD 2'" in small("targets", "import", path).stderr
    assert "HD 2" not in [v["target"] for v in small.json("tonight", "--date", NIGHT)["queue"]]
    small("targets", "merge", "S2", "HD 2")
    assert "0 added" in small("targets", "import", path).stdout
    star = small.json("targets", "list")[2]
    assert (star["aliases"], star["teff"], star["paused"]) == (["HD 2"], 4100, False)


def test_a_merge_hands_over_velocities_visits_and_names(small, survey):
    series = simulated(points=8)
    survey.add_target("T", ra_deg=60, dec_deg=36, aliases=["U"], rotation_d=30, vmag=9.5)
    small.measure("S2", series.subset(slice(0, 5)), "--instrument", "VIS")
    small.measure("T", series.subset(slice(3, 8)), "--instrument", "VIS", file="t.csv")
    survey.reject_velocities("T", [series.bjd[-1]], reason="moon")
    survey.update_target("S2", paused=True)
    survey.tonight(NIGHT)
    survey.close_night(NIGHT, "partial", observed=["T"])
    merged = survey.merge_targets("S2", "U")
    assert (merged.aliases, merged.rotation_d, merged.vmag) == (("T", "U"), 30, 10)
    assert [row.bjd for row in survey.velocities("T")] == pytest.approx(series.bjd[:-1], abs=1e-5)
    rows = survey.velocities("S2", rejected=True)
    assert [len(row.earlier) for row in rows] == [0, 0, 0, 1, 1, 0, 0, 0]
    assert survey.nights()[0].observed == ["S2"]
    assert survey.tonight(NIGHT, start=time(5), dry_run=True).done == ("S2",)
    assert {each.subject for each in survey.log("S2")} == {"S2", "T"}


def test_a_merge_outlives_both_lists(cli):
    for name, rotation in (("A", 20), ("HD 1", 19)):
        (cli.folder / f"{name}.csv").write_text(f"name,ra,dec,rotation\n{name},10,70,{rotation}\n")
        cli("targets", "import", cli.folder / f"{name}.csv")
    cli("targets", "set", "A", "--rotation", 27)
    cli("targets", "merge", "A", "HD 1")
    for name in ("HD 1", "A"):
        cli("targets", "import", cli.folder / f"{name}.csv")
    assert cli.json("targets", "list")[0]["rotation"] == 27


@pytest.mark.parametrize(("other", "words"), [("s2", "already"), ("S3", "deg apart")])
def test_a_merge_that_is_a_slip_is_refused(survey, other, words):
    with pytest.raises(KobesimError, match=words):
        survey.merge_targets("S2", other)


@pytest.mark.parametrize("period", [6.434268, 11.5])
def test_a_revised_period_is_still_one_planet(cli, period):
    heading = "TIC ID,TOI,RA,Dec,Period (days),Epoch (BJD),Duration (hours)\n"
    for each in (3.217134, period):
        row = f"123,9001.01,10:00:00,+40:00:00,{each},2459001.25,2\n"
        (cli.folder / "toi.csv").write_text(heading + row)
        cli("targets", "import", cli.folder / "toi.csv")
    (planet,) = cli.json("targets", "list")[0]["transits"]
    assert (planet["period"], planet["name"]) == (period, "TOI-9001.01")
