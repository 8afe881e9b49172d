"""Nightly zero points, from the import to every analysis."""

import shutil
from datetime import date, timedelta

import numpy as np
import pytest
from helpers import DECEMBER_20, Cli

from kobesim_sched import KobesimError, ReadOptions, Survey
from kobesim_sched.readers.zero_points import read_zero_points
from kobesim_sched.records import night_from_number
from kobesim_sched.signals.zero_points.nights import FittedStar
from kobesim_sched.simulation.world import CALAR_ALTO

STARS, NIGHTS = 16, 70
FIRST = DECEMBER_20 - 2 * NIGHTS - 10
AFTER = date(2020, 12, 20)


def observations(size, seed=0):
    """Each row is a star, a time and a velocity; and each night's zero point. S0 has a planet."""
    rng, rows = np.random.default_rng(seed), []
    offsets = size * rng.standard_normal(NIGHTS)
    for night, offset in enumerate(offsets):
        for star in (0, *(1 + rng.choice(STARS - 1, 7, replace=False))):
            bjd = FIRST + 2 * night + rng.uniform(0.3, 0.7)
            planet = 5 * np.sin(2 * np.pi * bjd / 13.3) * (star == 0)
            rows.append((star, bjd, 100 * star + offset + planet + rng.normal(0, 1.5)))
    return np.array(rows), offsets


def on_night(rows, night):
    return (rows[:, 1] - FIRST) // 2 == night


def evening(night):
    return night_from_number(FIRST + 2 * night)


def measure(survey, rows, instrument="CARMENES", file="rv.csv"):
    lines = [f"S{star:.0f},{bjd:.5f},{rv:.3f},1.5\n" for star, bjd, rv in rows]
    (survey.folder / file).write_text("star,bjd,rv,rv_err\n" + "".join(lines))
    options = ReadOptions(instrument=instrument, rv_unit="m/s")
    return survey.import_velocities(survey.folder / file, options)[0]


def survey_of(folder, rows):
    survey = Survey.create(folder)
    for star in range(STARS):
        survey.add_target(f"S{star}", ra_deg=20 + 9 * star, dec_deg=40)
    measure(survey, rows)
    return survey


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return survey_of(tmp_path_factory.mktemp("unsteady"), observations(3.0)[0])


@pytest.fixture
def unsteady(original, tmp_path):
    return Survey(shutil.copytree(original.folder, tmp_path / "copy"))


def taken_off(survey, name):
    return np.array([point.zero_point for point in survey.velocities(name)], dtype=float)


def test_zero_points_are_found_with_honest_errors_and_used(unsteady):
    rows, truth = observations(3.0)
    listed = Cli(unsteady.folder).json("rv", "zero-points")
    assert [(n["night"], n["stars"]) for n in listed] == [
        (str(evening(n)), 8) for n in range(NIGHTS)
    ]
    offset, error = np.transpose([(n["offset"], n["offset_err"]) for n in listed])
    assert np.std(offset - truth) < 0.75
    assert np.std((offset - truth) / error) == pytest.approx(1, abs=0.3)
    assert [p.rv for p in unsteady.velocities("S3")] == pytest.approx(
        rows[rows[:, 0] == 3, 2], abs=1e-3
    )
    series = unsteady.study("S3").series
    assert series.rv == pytest.approx(
        rows[rows[:, 0] == 3, 2] - taken_off(unsteady, "S3"), abs=1e-3
    )
    assert np.std(series.rv) < 2.1
    assert (series.rv_err > 1.55).all()


def test_no_star_corrects_itself(unsteady):
    stars = unsteady.status(AFTER).targets
    assert [(star.name, round(p.period, 0)) for star in stars for p in star.planets] == [("S0", 13)]
    assert stars[0].planets[0].k == pytest.approx(5, abs=0.6)
    rows, before = observations(3.0)[0], taken_off(unsteady, "S0")
    rows[on_night(rows, 30) & (rows[:, 0] == 0), 2] += 3
    measure(unsteady, rows)
    night = unsteady.zero_points(refit=True)[30].offset
    assert taken_off(unsteady, "S0")[30] == pytest.approx(before[30], abs=0.1)
    assert night > before[30] + 0.1


def test_a_steady_instrument_is_left_alone_but_for_its_bad_nights(tmp_path):
    rows = observations(0.2)[0]
    rows[on_night(rows, 20), 2] += 12
    rows[on_night(rows, 40), 2] += [25, -30, 14, -18, 40, -9, 22, -45]
    rows[on_night(rows, 50) & (rows[:, 0] == 0), 2] += 30
    survey = survey_of(tmp_path, rows)
    unusual = {n.night: n.state for n in survey.zero_points() if n.state != "not applied"}
    assert unusual == {str(evening(20)): "bad", str(evening(40)): "discordant"}
    assert np.flatnonzero(np.isfinite(taken_off(survey, "S0"))).tolist() == [20]
    assert taken_off(survey, "S0")[20] == pytest.approx(12, abs=2)
    points = survey.velocities("S0")
    assert [n for n, point in enumerate(points) if point.suspect] == [40, 50]
    assert len(survey.study("S0").series) == NIGHTS - 1
    survey.accept_velocities("S0", [points[40].bjd])
    assert len(survey.study("S0").series) == NIGHTS
    assert survey.status(AFTER).suggested_breaks == []


@pytest.mark.parametrize("bad", [0, 2, 3])
def test_a_bad_night_among_a_new_instruments_first_is_corrected_and_is_no_break(tmp_path, bad):
    survey, rng = survey_of(tmp_path, observations(0.0)[0]), np.random.default_rng(1)
    new = [
        (star, DECEMBER_20 - 6 + night + 0.3 + 0.02 * star, rng.normal(12 * (night == bad), 1.5))
        for night in range(4)
        for star in range(1, STARS)
    ]
    report = measure(survey, new, "NEW", "new.csv")
    assert any(str(night_from_number(DECEMBER_20 - 6 + bad)) in line for line in report.warnings)
    series = survey.study("S5").series
    assert np.ptp(series.rv[-4:]) < 7
    assert survey.status(AFTER).suggested_breaks == []


def test_a_step_is_taken_off_until_it_is_declared_as_a_break(tmp_path):
    rows = observations(0.0)[0]
    rows[rows[:, 1] > FIRST + 2 * 64, 2] += 12
    survey = survey_of(tmp_path, rows)
    assert "bad" not in {night.state for night in survey.zero_points()}
    assert np.std(survey.study("S3").series.rv) < 2
    (step,) = survey.status(AFTER).suggested_breaks
    assert (step.night, step.step) == (str(evening(64)), pytest.approx(12, abs=1.5))
    survey.add_break("CARMENES", evening(64))
    assert {night.state for night in survey.zero_points()} == {"not applied"}
    assert survey.status(AFTER).suggested_breaks == []


@pytest.mark.parametrize("size", [1.0, 3.0])
def test_a_new_survey_is_corrected_from_its_first_weeks_without_a_jump(tmp_path, size):
    rows, truth = observations(size)
    survey, earlier = survey_of(tmp_path, rows[rows[:, 1] < FIRST + 2 * 6]), None
    for nights in range(6, 20):
        measure(survey, rows[rows[:, 1] < FIRST + 2 * nights])
        now = np.nan_to_num(taken_off(survey, "S3"))
        if earlier is not None:
            assert np.ptp(now[: len(earlier)] - earlier) < 2.5
        earlier = now
    own = truth[((rows[rows[:, 0] == 3, 1] - FIRST) // 2).astype(int)][: len(now)]
    assert np.std(own - now) < 1.2


def test_a_steady_instruments_large_offsets_are_taken_off_by_degrees(tmp_path):
    rows, taken = observations(0.2)[0], []
    survey = survey_of(tmp_path, rows)
    for _ in range(12):
        rows[on_night(rows, 20), 2] += 0.5
        measure(survey, rows)
        survey.zero_points(refit=True)
        taken.append(np.nan_to_num(taken_off(survey, "S0"))[20])
    assert (taken[0], taken[-1]) == (0, pytest.approx(6, abs=1.5))
    assert np.abs(np.diff(taken)).max() < 2.5


def test_status_says_what_is_corrected_and_a_setting_overrules_it(unsteady):
    cli = Cli(unsteady.folder)
    measure(unsteady, observations(0.5, seed=1)[0] + [0, 1, 0], "HIRES", "hires.csv")
    measure(unsteady, [(1, FIRST + 0.9, 3)], "HARPS", "harps.csv")

    def told():
        listed = cli.json("status", "--date", AFTER)["zero_points"]
        points = cli.json("rv", "list", "S0")
        corrected = {each["instrument"] for each in points if each["zero_point"] is not None}
        assert corrected == {each["instrument"] for each in listed if each["applied"]}
        return {each["instrument"]: each for each in listed}, corrected

    listed, corrected = told()
    assert (corrected, listed["CARMENES"]["size"]) == ({"CARMENES"}, pytest.approx(3, abs=0.6))
    assert "too little" in listed["HIRES"]["why"] and "from 1 star:" in listed["HARPS"]["why"]
    cli.configure('apply = "auto"', 'apply = "always"')
    assert told()[1] == {"CARMENES", "HIRES"}
    cli.configure("instruments = {}", 'instruments = {carmenes = "never", HIRS = "never"}')
    assert told()[1] == {"HIRES"}
    assert "'HIRS'" in cli.json("status", "--date", AFTER)["warnings"][-1]


def test_one_stars_failure_in_the_fit_stops_nothing(tmp_path, monkeypatch):
    fit, failed = FittedStar.of, []

    def fail_once(*given):
        if not failed:
            failed.append(True)
            raise MemoryError
        return fit(*given)

    monkeypatch.setattr(FittedStar, "of", fail_once)
    rows, truth = observations(3.0)
    found = [night.offset for night in survey_of(tmp_path, rows).zero_points()]
    assert failed and np.std(found - truth) < 1
    assert not list((tmp_path / "cache").glob("*.zero-points")), "a refit must try that star again"


@pytest.mark.parametrize("output", [[], ["--json"]])
def test_a_refit_is_made_beside_a_table_whatever_is_printed(unsteady, monkeypatch, output):
    table, refits = unsteady.folder / "nzp.txt", []
    table.write_text("".join(f"{FIRST + 2 * n} {n % 3} 0.9\n" for n in range(20)))
    monkeypatch.setattr(Survey, "zero_points", lambda _, refit, reason: refits.append(refit) or [])
    Cli(unsteady.folder)("rv", "zero-points", "--import", table, "--refit", *output)
    assert refits == [True]


def test_a_new_night_and_a_rerun_leave_the_other_stars_as_they_were(tmp_path):
    rows = observations(3.0)[0]
    last = on_night(rows, NIGHTS - 1)
    survey = survey_of(tmp_path, rows[~last])
    absent = [f"S{star}" for star in range(STARS) if star not in rows[last, 0]]
    before = [survey.study(name).series.rv for name in absent]
    rows[rows[:, 0] == 0, 2] += 31 + np.random.default_rng(0).normal(0, 0.2, NIGHTS)
    measure(survey, rows)
    after = [survey.study(name).series.rv for name in absent]
    assert all(map(np.array_equal, before, after))
    assert survey.zero_points()[-1].offset == pytest.approx(observations(3.0)[1][-1], abs=2)


def test_a_rerun_that_mends_a_night_gives_it_a_new_zero_point(unsteady):
    rows, before = observations(3.0)[0], unsteady.zero_points()[10].offset
    rows[on_night(rows, 10), 2] += 8
    lines = [f"S{star:.0f},{bjd:.5f},{rv:.3f},1.5\n" for star, bjd, rv in rows]
    (unsteady.folder / "rv.csv").write_text("star,bjd,rv,rv_err\n" + "".join(lines))
    unsteady.import_velocities(unsteady.folder / "rv.csv", ReadOptions("CARMENES"), replace=True)
    assert unsteady.zero_points()[10].offset == pytest.approx(before + 8, abs=1)


def test_a_replay_uses_only_what_was_known_then(unsteady, tmp_path):
    rows, night = observations(3.0)[0], evening(40)
    early = survey_of(tmp_path / "early", rows[rows[:, 1] < FIRST + 80])
    assert unsteady.status(night).targets == early.status(night).targets
    assert unsteady.study("S0", night).series.rv[0] != unsteady.study("S0").series.rv[0]


def test_a_programmes_table_takes_the_place_of_ours_until_it_is_forgotten(unsteady):
    cli, ours, table = Cli(unsteady.folder), taken_off(unsteady, "S0"), unsteady.folder / "nzp.txt"
    truth = observations(3.0)[1].round(3)
    table.write_text("".join(f"{FIRST + 2 * n} {z} 0.9 8 0\n" for n, z in enumerate(truth[:-1])))
    assert "69 added" in cli("rv", "zero-points", "--import", table).stdout
    assert taken_off(unsteady, "S0")[:-1] == pytest.approx(truth[:-1])
    assert taken_off(unsteady, "S0")[-1] == pytest.approx(truth[-1], abs=2)
    assert unsteady.zero_points()[0].state == "given"
    assert unsteady.import_zero_points(table).unchanged == 69
    cli("rv", "zero-points", "--undo")
    assert taken_off(unsteady, "S0") == pytest.approx(ours)
    assert "No table" in cli.refusal("rv", "zero-points", "--undo")


def test_a_table_is_not_trusted_too_far(unsteady):
    table, truth = unsteady.folder / "nzp.csv", observations(3.0)[1]

    def load(*rows, instrument="CARMENES"):
        lines = (f"{evening(night)},{offset},{err},{instrument}\n" for night, offset, err in rows)
        table.write_text("night,offset,offset_err,instrument\n" + "".join(lines))
        return unsteady.import_zero_points(table)

    with pytest.raises(KobesimError, match="table of CARM_NIR"):
        load((0, 1, 1), instrument="CARM_NIR")
    assert load((0, -999, 0), (1, 0, 0), (2, 1.5, 1)).added == 1
    assert "nothing is taken off" in load((-500, 1, 1)).warnings[0]
    assert "Check its sign" in load(*((n, -z, 1) for n, z in enumerate(truth))).warnings[0]


def test_velocities_that_came_corrected_are_never_corrected_again(unsteady):
    unsteady.add_target("T", ra_deg=10, dec_deg=10)
    file, table = unsteady.folder / "T.avc.dat", unsteady.folder / "nzp.csv"
    file.write_text("".join(f"{FIRST + 2 * n + 0.5} {n % 3}.5 1.2\n" for n in range(12)))
    unsteady.import_velocities(file, ReadOptions(instrument="CARMENES"))
    table.write_text(f"night,nzp,e_nzp\n{evening(0)},4,1\n")
    unsteady.import_zero_points(table, instrument="CARMENES")
    assert np.isnan(taken_off(unsteady, "T")).all()


def test_the_radvel_setup_has_corrected_velocities_and_says_so(unsteady):
    result = Cli(unsteady.folder)("fit", "S0", "--radvel", unsteady.folder / "s0.py")
    assert "zero points" in result.stderr
    assert "nightly zero points" in (unsteady.folder / "s0.py").read_text()
    written = np.loadtxt(
        unsteady.folder / "s0_radvel_data.csv", delimiter=",", skiprows=1, usecols=1
    )
    assert written == pytest.approx(unsteady.study("S0").series.rv, abs=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        "2459204 -3.4 0.9 13 0\n2459205 1.25 1.1 7 1\n",
        "2459204.5 -3.4 0.9\n2459205.5 1.25 1.1\n",
        "Fecha;NZP;e_NZP\n20/12/2020;-3,4;0,9\n21/12/2020;1,25;1,1\n",
        "night,offset (km/s),offset_err\n2020-12-20,-0.0034,0.0009\n2020-12-21,0.00125,0.0011\n",
        "date,nzp,err\n2020-12-20,-3.4,0.9\n2020-12-21,1.25,1.1\n2020-12-22,nan,nan\n",
    ],
)
def test_a_table_reads_alike_however_it_is_written(tmp_path, text):
    (tmp_path / "nzp.txt").write_text(text)
    nights, offsets, errors, _ = zip(
        *read_zero_points(tmp_path / "nzp.txt", CALAR_ALTO).nights, strict=True
    )
    assert nights == (AFTER, AFTER + timedelta(days=1))
    assert (*offsets, *errors) == pytest.approx((-3.4, 1.25, 0.9, 1.1))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2459204.41 -3.4 0.9\n2459205.63 1.2 1.1\n", "file of velocities"),
        ("2459204 -3.4 0.9\n2459204 1.2 1.1\n", "line 2: the night of 2020-12-20 is there twice"),
        ("night,offset\n2020-12-20,1\n", "no column offset_err"),
        ("2459204 -3.4 -0.9\n2459205 1 1\n", "line 1"),
    ],
)
def test_a_table_that_is_not_one_is_refused(tmp_path, text, cause):
    (tmp_path / "nzp.txt").write_text(text)
    with pytest.raises(KobesimError, match=cause):
        read_zero_points(tmp_path / "nzp.txt", CALAR_ALTO)


def test_real_zero_points_agree_with_the_consortiums(shared_data, tmp_path):
    data, survey = shared_data / "pipelines" / "carmenes_survey", Survey.create(tmp_path)
    survey.import_targets(data / "targets.csv")
    survey.import_velocities(data / "rv.csv", ReadOptions(instrument="CARMENES", rv_unit="m/s"))
    table = np.loadtxt(data / "gtoc_vis_night_zero.txt")
    theirs = {str(night_from_number(jd)): offset for jd, offset, *_, flag in table if not flag}
    ours = [n for n in survey.zero_points() if n.stars >= 5 and n.night in theirs]
    assert len(ours) > 350
    assert np.std([n.offset - theirs[n.night] for n in ours]) < 1
