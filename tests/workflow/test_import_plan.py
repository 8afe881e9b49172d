"""An import ends with the right data, or with a refusal and an unchanged ledger."""

import json
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from helpers import simulated, write_series

from kobesim_sched import AmbiguousImportError, ReadOptions
from kobesim_sched.inference.series import Series

VIS = simulated(points=12)
NIR = replace(VIS, rv=np.random.default_rng(5).normal(0, 2, 12))


def part(series, rows, rv=0.0, days=0.0):
    return Series.from_points(series.bjd[rows] + days, series.rv[rows] + rv, series.rv_err[rows])


def moved(series, rv=0.0, days=0.0):
    return part(series, slice(None), rv, days)


@pytest.fixture
def load(survey):
    def load(series, file, instrument=None, *, replace=False, **reading):
        path = write_series(survey.folder / file, series)
        options = ReadOptions(instrument, **reading)
        return survey.import_velocities(path, options, target="S1", replace=replace)[0]

    return load


@pytest.fixture
def refused(survey, load):
    def refused(*args, **flags):
        before = (survey.folder / "ledger.db").read_bytes()
        with pytest.raises(AmbiguousImportError) as caught:
            load(*args, **flags)
        assert (survey.folder / "ledger.db").read_bytes() == before
        return str(caught.value)

    return refused


def holds(survey, **expected):
    rows = survey.velocities("S1")
    assert {row.instrument for row in rows} == set(expected)
    for name, series in expected.items():
        own = np.array([(row.bjd, row.rv) for row in rows if row.instrument == name])
        np.testing.assert_allclose(own.T, [series.bjd, series.rv], atol=1e-5, rtol=0)


@pytest.mark.parametrize("first", ["VIS", None])
@pytest.mark.parametrize(
    ("second", "files"),
    [
        (NIR, ("a.csv", "b.csv")),
        (replace(VIS, rv=VIS.rv + 1, rv_err=3 * VIS.rv_err), ("a.csv", "b.csv")),
        (moved(VIS, 1), ("star_vis.csv", "star_nir.csv")),
        (moved(VIS, 1), ("vis/rv.csv", "nir/rv.csv")),
    ],
    ids=["other noise", "other errors", "file names", "folder names"],
)
def test_an_unnamed_second_arm_is_refused_until_named(survey, load, refused, first, second, files):
    load(VIS, files[0], first)
    assert "--instrument" in refused(second, files[1])
    assert load(second, files[1], "NIR").added == 12
    holds(survey, **{first or "unnamed": VIS, "NIR": second})


def test_two_arms_under_one_name_are_refused_if_their_files_tell_them_apart(load, refused):
    load(VIS, "vis.csv", "CARMENES")
    assert "second arm" in refused(NIR, "nir.csv", "CARMENES")
    assert "second arm" in load(NIR, "other.csv", "CARMENES").warnings[0]


def test_replace_settles_a_reduction_that_looks_like_another_arm(survey, load, refused):
    load(VIS, "a.csv", "VIS")
    assert "--replace" in refused(NIR, "b.csv")
    assert load(NIR, "b.csv", replace=True).updated == 12
    holds(survey, VIS=NIR)


def test_unnamed_rows_go_to_the_arm_of_their_own_file_or_are_refused(survey, load, refused):
    load(VIS, "a.csv", "VIS")
    load(NIR, "b.csv", "NIR")
    for series, file in ((VIS, "a.csv"), (NIR, "b.csv"), (VIS, "copy.csv")):
        assert load(series, file).unchanged == 12
    assert "NIR and VIS" in refused(moved(VIS, 1), "c.csv", replace=True)
    assert load(moved(VIS, 1), "a.csv").updated == 12
    holds(survey, VIS=moved(VIS, 1), NIR=NIR)


@pytest.mark.parametrize("labels", [(None, "NIR"), ("VIS", "NIR")])
def test_two_arms_that_grow_a_point_at_a_time_stay_apart(survey, load, labels):
    close = Series.from_points(VIS.bjd, [*NIR.rv[:10], *(VIS.rv[10:] + 0.1)], VIS.rv_err)
    for count, order in ((10, 1), (11, 1), (12, -1)):
        for series, file, label in list(zip((VIS, close), "ab", labels, strict=True))[::order]:
            load(part(series, slice(count)), f"{file}.csv", label)
    holds(survey, **{labels[0] or "unnamed": VIS, "NIR": close})


@pytest.mark.parametrize("instrument", ["VIS", None])
@pytest.mark.parametrize("file", ["a.csv", "b.csv"])
def test_a_whole_new_reduction_needs_no_flag_even_on_another_zero_point(
    survey, load, instrument, file
):
    load(VIS, "a.csv", instrument)
    again = replace(VIS, rv=VIS.rv + 500 + 0.3 * NIR.rv)
    report = load(again, file, instrument)
    assert (report.updated, any("zero point" in text for text in report.warnings)) == (12, False)
    holds(survey, **{instrument or "unnamed": again})


@pytest.mark.parametrize("file", ["a.csv", "b.csv"])
def test_part_of_a_series_on_another_zero_point_is_refused(survey, load, refused, file):
    load(VIS, "a.csv", "VIS")
    late = part(VIS, slice(6, None), rv=500)
    assert "6 points of VIS move by +500.0 m/s" in refused(late, file, "VIS")
    assert "zero point" in load(late, file, "VIS", replace=True).warnings[-1]
    # The other half closes the step, so it needs no flag.
    load(part(VIS, slice(6), rv=500), "c.csv", "VIS")
    holds(survey, VIS=moved(VIS, 500))


def test_a_step_inside_a_whole_file_or_a_small_one_is_pointed_out(load):
    load(VIS, "a.csv", "VIS")
    assert "+3.0 m/s" in load(part(VIS, slice(6), rv=3), "b.csv", "VIS").warnings[-1]
    stepped = replace(VIS, rv=VIS.rv + 0.1 * NIR.rv + 500 * (np.arange(12) >= 6))
    assert "6 points of VIS move by" in load(stepped, "c.csv", "VIS").warnings[-1]


def test_points_that_were_set_aside_may_be_left_behind_with_a_warning(survey, load):
    load(VIS, "a.csv", "VIS")
    survey.reject_velocities("S1", VIS.bjd[:1])
    report = load(part(VIS, slice(1, None), rv=500), "b.csv", "VIS")
    assert (report.updated, "against its other 1" in report.warnings[-1]) == (11, True)


def test_a_new_reduction_may_come_as_several_files_or_stop_at_a_break(survey, load):
    load(VIS, "a.csv", "VIS")
    halves = [part(VIS, rows, rv=500) for rows in (slice(6), slice(6, None))]
    paths = [write_series(survey.folder / f"half{n}.csv", each) for n, each in enumerate(halves)]
    reports = survey.import_velocities(paths, ReadOptions("VIS"), target="S1")
    assert [(report.updated, report.warnings) for report in reports] == [(6, [])] * 2
    survey.add_break("VIS", date.fromordinal(int(VIS.bjd[6]) - 1_721_425))
    assert load(part(VIS, slice(6, None), rv=900), "late.csv", "VIS").warnings == []


@pytest.mark.parametrize("days", [0, 69 / 86400])
@pytest.mark.parametrize("second", ["second.csv", "first.csv"])
def test_a_superseded_file_changes_nothing_unless_asked(survey, load, days, second):
    load(VIS, "first.csv", "VIS")
    load(moved(VIS, 1, days), second, "VIS")
    report = load(VIS, "first.csv", "VIS")
    assert (report.unchanged, "--replace" in report.warnings[0]) == (12, True)
    holds(survey, VIS=moved(VIS, 1, days))
    assert load(VIS.with_point(2459200.5, 0, 2), "grown.csv", "VIS").updated == 0
    assert load(VIS, "first.csv", "VIS", replace=True).updated == 12
    holds(survey, VIS=VIS.with_point(2459200.5, 0, 2))


def test_the_file_in_force_can_be_read_wrongly_and_then_rightly_again(survey, load):
    for unit in ("m/s", "km/s", "m/s"):
        load(moved(VIS, 0), "a.csv", "VIS", rv_unit=unit)
    holds(survey, VIS=VIS)


def test_one_rule_of_letter_case_holds_at_every_import(survey):
    path, labels = survey.folder / "S1.csv", ["j", "J", "HARPS", "harps"] * 3
    rows = [f"{t},{v},2,{name}" for t, v, name in zip(VIS.bjd, VIS.rv, labels, strict=True)]
    for count in (3, 8, 12):
        path.write_text("\n".join(["bjd,rv,rv_err,instrument", *rows[:count]]))
        assert survey.import_velocities(path)[0].updated == 0
    assert [row.instrument for row in survey.velocities("S1")] == ["j", "J", "HARPS", "HARPS"] * 3


@pytest.mark.parametrize(
    ("had", "wrong", "file", "wrong_unit"),
    [
        (8, 2450000, "a.csv", "m/s"),
        (8, 2450000, "renamed.csv", "m/s"),
        (8, 2456999, "a.csv", "m/s"),
        (8, 2450000, "a.csv", "km/s"),
        (1, 2450000, "a.csv", "m/s"),
    ],
)
def test_a_grown_file_with_a_corrected_offset_is_stored_once(
    survey, load, had, wrong, file, wrong_unit
):
    short = moved(VIS, days=-2457000)
    load(part(short, slice(had)), "a.csv", time_offset=wrong, rv_unit=wrong_unit)
    report = load(part(short, slice(10)), file, time_offset=2457000, rv_unit="m/s")
    assert (report.added, report.updated) == (10 - had, had)
    holds(survey, unnamed=part(VIS, slice(10)))


def test_rounded_values_that_recur_in_another_season_are_new_points(load):
    rng = np.random.default_rng(0)
    for start in (2450000.5, 2455000.5):
        season = Series.from_points(start + np.arange(200), rng.integers(-5, 6, 200), [2] * 200)
        assert load(season, "a.csv").added == 200


def test_target_does_not_overrule_the_files_own_star_unasked(small):
    path = small.folder / "night.csv"
    path.write_text("star,bjd,rv,rv_err\nS2,2459000.5,1,2\n")
    command = ("rv", "import", path, "--target", "S1")
    assert "says S2, but --target says S1" in small.refusal(*command)
    assert small.json("rv", "list", "S1") == []
    assert small.json(*command, "--force-target")["added"] == 1
    assert "name says S3" in small.measure("S4", VIS, file="S3.csv")["files"][0]["warnings"][0]


def test_a_dry_run_prints_the_plan_that_is_then_followed(small):
    small.measure("S1", part(VIS, slice(8)), "--instrument", "VIS")
    before = (small.folder / "ledger.db").read_bytes()
    again = replace(VIS, rv=VIS.rv + 0.2 * (np.arange(12) < 3))
    planned = small.measure("S1", again, "--dry-run")
    assert [planned[key] for key in ("added", "updated", "unchanged", "ambiguous")] == [4, 3, 5, 0]
    other = write_series(small.folder / "other.csv", NIR)
    result = small.run("rv", "import", other, "--target", "S1", "--dry-run", "--json")
    assert (result.exit_code, json.loads(result.stdout)["ambiguous"]) == (1, 8)
    assert (small.folder / "ledger.db").read_bytes() == before
    assert small.measure("S1", again) == planned | {"dry_run": False}
