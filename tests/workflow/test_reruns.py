"""A rerun that moves, drops or reassigns rows leaves only its own rows in use."""

from datetime import date

import pytest
from astropy.table import Table
from simulated_pipeline import Pipeline

from kobesim_sched import AmbiguousImportError, ReadOptions, Survey

TIMES = [2459300.4 + 1.01 * n for n in range(8)]
TDB_D = 69 / 86_400


@pytest.fixture
def load(survey):
    def load(rows, file="S1.csv", header="bjd,rv,rv_err", **flags):
        lines = [",".join(map(str, [*row, 1])) + "\n" for row in rows if row[-1] is not None]
        (survey.folder / file).parent.mkdir(exist_ok=True)
        (survey.folder / file).write_text(f"{header}\n{''.join(lines)}")
        return survey.import_velocities(survey.folder / file.partition("/")[0], **flags)[0]

    return load


def series(*values):
    return list(zip(TIMES, values, strict=False))


def in_use(survey, star="S1"):
    return [row.rv for row in survey.velocities(star)]


@pytest.mark.parametrize("replace", [False, True])
@pytest.mark.parametrize("file", ["S1.csv", "S1_v2.csv", "S1_other.csv"])
def test_a_dropped_row_is_retired_and_comes_back(survey, load, file, replace):
    load(series(1, -2, 0, 2))
    report = load(series(31, 28, None, 32), file, replace=replace)
    assert (report.updated, report.retired, in_use(survey)) == (3, 1, [31, 28, 32])
    retired = survey.velocities("S1", rejected=True)[2]
    assert (retired.rv, "retired" in retired.rejected, file in retired.rejected) == (0, True, True)
    load(series(41, 38, 40, 42), file)
    assert in_use(survey) == [41, 38, 40, 42]


def test_an_old_copy_neither_retires_nor_brings_back(survey, load):
    for values in ((1, 2, 3), (1, 2, 3, 4), (1, 2, 3)):
        load(series(*values))
    assert in_use(survey) == [1, 2, 3, 4]
    load(series(1, None, 3, 4, 5))
    assert "--replace" in load(series(1, 2, 3, 4)).warnings[0]
    assert in_use(survey) == [1, 3, 4, 5]


@pytest.mark.parametrize("file", ["S1.csv", "pipeline/S1.csv"])
def test_a_file_that_is_saved_over_each_night_loses_nothing(survey, load, file):
    load(series(1, 2), file)
    load(series(None, None, 3, 4, 5), file)
    assert load(series(None, None, 3.5, None, 5.5), file).retired == 1
    assert in_use(survey) == [1, 2, 3.5, 5.5]


def test_a_file_in_a_folder_that_has_lost_most_rows_needs_replace(survey, load):
    load(series(1, 2, 3, 4, 5), "pipeline/S1.csv")
    with pytest.raises(AmbiguousImportError, match=r"lost 3 of its 5 rows.*--replace"):
        load(series(1, 2), "pipeline/S1.csv")
    assert load(series(1, 2), "pipeline/S1.csv", replace=True).retired == 3


@pytest.mark.parametrize(
    ("rerun", "expected"), [("143", [[0], [], [2], [1]]), ("132", [[0], [2], [1], []])]
)
def test_a_row_that_moves_to_another_star_leaves_the_first(survey, load, rerun, expected):
    for stars in ("123", rerun):
        rows = [(f"S{n}", TIMES[0] + at / 20, at) for at, n in enumerate(stars)]
        load(rows, "night.csv", "star,bjd,rv,rv_err")
    assert [in_use(survey, f"S{n}") for n in "1234"] == expected


@pytest.mark.parametrize("heir", ["S1_early", "S1_next"])
def test_a_row_that_moves_to_another_file_stays_in_use(survey, load, heir):
    load(series(1, 2, 3), "pipeline/S1_main.csv")
    (survey.folder / f"pipeline/{heir}.csv").write_text(f"bjd,rv,rv_err\n{TIMES[2]},3,1\n")
    load(series(1, 2), "pipeline/S1_main.csv")
    assert in_use(survey) == [1, 2, 3]


@pytest.mark.parametrize("file", ["night.csv", "again.csv"])
@pytest.mark.parametrize("change", [0, 0.4])
def test_a_nights_file_whose_times_all_move_is_stored_once(load, file, change):
    rows = [(f"S{n}", TIMES[0] + n / 20, n) for n in range(3)]
    load(rows, "night.csv", "star,bjd,rv,rv_err")
    moved = [(star, bjd + TDB_D, rv + change) for star, bjd, rv in rows]
    report = load(moved, file, "star,bjd,rv,rv_err")
    assert (report.added, report.updated) == (0, 3)


@pytest.mark.parametrize("count", [1, 2])
def test_a_short_file_whose_heading_is_corrected_is_stored_once(survey, load, count):
    rows = [(round(bjd - 2_400_000, 2), rv) for bjd, rv in series(3, -4)[:count]]
    load(rows, header="rjd,rv,rv_err")
    assert load(rows, header="mjd,rv,rv_err").added == 0
    assert survey.velocities("S1")[0].bjd == pytest.approx(TIMES[0] + 0.5, abs=1e-6)


def test_dlw_that_the_last_release_stored_as_fwhm_is_not_kept_twice(survey, load):
    load([(TIMES[0], 7.5, 1)], header="bjd,fwhm,rv,rv_err")
    load([(TIMES[0], 7.5, 1)], header="bjd,dlw,rv,rv_err")
    assert survey.velocities("S1")[0].indicators == {"dlw": 7.5}


@pytest.fixture
def pipeline(tmp_path):
    pipeline = Pipeline(tmp_path / "pipeline")
    for day in range(1, 5):
        pipeline.observe("S1", date(2020, 12, day))
    pipeline.reduce("S1")
    return pipeline


def test_a_row_that_is_flagged_later_is_retired_with_the_flag(survey, pipeline):
    survey.import_velocities(pipeline.result("S1").parent.iterdir())
    pipeline.exposures["S1"][1].has_drift = False
    pipeline.reduce("S1")
    survey.import_velocities(pipeline.folder)
    first, second, *_ = survey.velocities("S1", rejected=True)
    assert "drift" in second.rejected
    assert (first.exposure_s, set(first.indicators)) == (700, {"crx", "dlw"})


def test_a_folder_that_has_moved_is_the_same_series(survey, pipeline):
    survey.import_velocities(pipeline.folder)
    pipeline.folder = pipeline.folder.rename(pipeline.folder.with_name("elsewhere"))
    del pipeline.exposures["S1"][-1]
    pipeline.reduce("S1")
    assert survey.import_velocities(pipeline.folder)[0].retired == 1


@pytest.mark.parametrize("copied", [False, True])
def test_a_rerun_keeps_the_name_that_the_user_gave_its_instrument(survey, pipeline, copied):
    survey.import_velocities(pipeline.folder, ReadOptions("CARMENES"))
    if copied:
        pipeline.folder = pipeline.folder.with_name("second")
    pipeline.observe("S1", date(2020, 12, 9))
    pipeline.reduce("S1")
    survey.import_velocities(pipeline.folder)
    assert [row.instrument for row in survey.velocities("S1", rejected=True)] == ["CARMENES"] * 5


def test_two_runs_on_the_same_spectra_are_not_mixed(survey, pipeline):
    Pipeline(pipeline.folder / "trial", pipeline.rng, pipeline.exposures).reduce("S1")
    with pytest.raises(AmbiguousImportError, match="other values for the same exposures"):
        survey.import_velocities(pipeline.folder)


@pytest.mark.parametrize("instrument", [None, "CARMENES"])
def test_the_settings_choose_between_two_pipelines(survey, pipeline, instrument):
    survey.update_target("S1", aliases="KOBE-001")
    times = [each.bjd + 20 / 86_400 for each in pipeline.exposures["S1"][:2]]
    columns = {"BJD": times, "RVc": [-20.004, -20.005], "eRVc": [0.002] * 2, "rvflag": [True] * 2}
    Table(columns).write(pipeline.folder / "KOBE-001_RVs.fits")
    with pytest.raises(AmbiguousImportError, match='pipeline = "kobe"'):
        survey.import_velocities(pipeline.folder)
    settings = survey.folder / "survey.toml"
    text = settings.read_text()
    serval, kobe = [("S1.rvc.dat", False)] * 4, [("KOBE-001_RVs.fits", True)] * 2
    for choice, expected in (("kobe", kobe), ("serval", serval), ("kobe", kobe)):
        settings.write_text(text.replace('# pipeline = "serval"', f'pipeline = "{choice}"'))
        Survey(survey.folder).import_velocities(pipeline.folder, ReadOptions(instrument))
        assert [(row.source, row.corrected) for row in survey.velocities("S1")] == expected
