"""The pipelines' own files. All are simulated, except those that come through `shared_data`."""

import numpy as np
import pytest
from astropy.table import Table

from kobesim_sched.errors import KobesimError
from kobesim_sched.names import names_in_file_name
from kobesim_sched.readers.velocities import ReadOptions, read_velocities

GOOD = np.array([0, 1, 3, 5])


def result(folder, ending=".rvc.dat", **options):
    return read_velocities(folder / f"{folder.name}{ending}", ReadOptions(**options))


def edit(folder, ending, change):
    path = folder / f"{folder.name}{ending}"
    path.write_text("".join(change(path.read_text().splitlines(keepends=True))))


@pytest.mark.parametrize("ending", [".rvc.dat", ".dat", ".srv.dat"])
def test_a_serval_run_is_joined_and_its_flags_are_heeded(serval, ending):
    file = result(serval(), ending)
    expected = {
        "rv": GOOD - 2.5,
        "crx": GOOD - 1,
        "dlw": -GOOD,
        "h_alpha": 0.9 + GOOD / 100,
        "na_d": 0.2 + GOOD / 100,
        "ca_irt": 0.5 + GOOD / 100,
        "exposure_s": 600 + GOOD,
    }
    for column, values in expected.items():
        np.testing.assert_allclose(file.rows[column], values, err_msg=column)
    assert file.rows[["s_index", "fwhm"]].isna().all(axis=None)
    assert (file.pipeline, file.header_target, file.warnings) == ("serval", "HIP1", [])
    assert (set(file.rows.instrument), file.rows.corrected.any()) == ({"CARM_VIS"}, False)
    assert list(file.flagged.bjd // 1 - 2459300) == ([4] if ending == ".dat" else [2, 4])
    assert "Moon" in file.flagged.reason.iloc[-1]
    assert "Moon" in file.skipped[-1]


def test_rows_are_joined_by_time_when_an_index_file_is_old_or_half_written(serval):
    folder = serval()
    edit(folder, ".halpha.dat", lambda lines: [lines[3], lines[0]])
    edit(folder, ".nad.dat", lambda lines: [*lines[:5], lines[5][:19]])
    edit(folder, ".cairt.dat", lambda lines: ["\0"])
    edit(folder, ".brv.dat", lambda lines: [])
    file = result(folder)
    np.testing.assert_array_equal(file.rows.h_alpha, [0.9, np.nan, 0.93, np.nan])
    np.testing.assert_array_equal(file.rows.na_d, [0.2, 0.21, 0.23, np.nan])
    np.testing.assert_array_equal(file.rows.exposure_s, 600 + GOOD)
    assert file.rows.ca_irt.isna().all()
    assert "cairt" in file.warnings[0]


def test_an_appended_row_replaces_the_earlier_one(serval):
    folder = serval()
    again = "2459302.412346 0.7 1.5 3 0.3 3.7 1.47 12 0\n2459300.412346 -2.4 1.5 3 0.3 0.6 1 12 0\n"
    edit(folder, ".rvc.dat", lambda lines: [*lines, again])
    file = result(folder)
    assert list(file.rows.rv) == [-1.5, 0.5, 2.5, 0.7, -2.4]
    assert list(file.flagged.line) == [5]


def test_only_carmenes_needs_a_drift(write):
    text = "2459300.4 1.0 1.5 nan nan 1.0 1.5 12 0\n"
    assert len(read_velocities(write(text, "HD1.rvc.dat")).rows) == 1
    with pytest.raises(KobesimError, match="line 1: its drift was not measured"):
        read_velocities(write(text, "HD1_vis.rvc.dat"))


@pytest.mark.parametrize(
    ("where", "command", "instrument"),
    [
        ("out/HIP1", "CARM_NIR", "CARM_NIR"),
        ("CARM_NIR/2021/HIP1", None, "CARM_NIR"),
        ("out/HIP1_nir", None, "CARM_NIR"),
        ("CARM_NIR/HIP1", "CARM_N", "CARM_NIR"),
        ("CARM_VIS/HIP1", "HARPS", "HARPS"),
        ("visits/HIP1", None, None),
    ],
)
def test_the_arm(serval, where, command, instrument):
    assert set(result(serval(where, command)).rows.instrument) == {instrument}


def test_a_tag_that_contradicts_the_command_is_refused(serval):
    with pytest.raises(KobesimError, match=r"CARM_VIS, but lastcmd\.txt says CARM_NIR"):
        result(serval(instrument="CARM_NIR"))


def test_no_name_merges_the_arms(serval):
    both = serval(), serval("CARM_NIR/HIP1_nir", "CARM_NIR")
    for given, names in {
        "CARMENES": ["CARMENES", "CARMENES_NIR"],
        "CARM_VIS": ["CARM_VIS", "CARM_NIR"],
        "carmenes-nir": ["carmenes-vis", "carmenes-nir"],
    }.items():
        assert [result(each, instrument=given).rows.instrument[0] for each in both] == names


@pytest.mark.parametrize(
    "ending", [".crx.dat", ".dlw.dat", ".halpha.dat", ".pre.dat", ".badrv.dat"]
)
def test_a_by_product_is_not_taken_for_velocities(serval, ending):
    folder = serval()
    with pytest.raises(KobesimError, match="by-products"):
        result(folder, ending)
    assert len(result(folder, ending, columns="1,2,3", rv_unit="m/s").rows)


def test_kobes_table(tmp_path):
    columns = {
        "BJD": [2459300.4, 2459301.4, 2459302.4],
        "RVd": [-20.001, -20.002, -20.003],
        "eRVd": [0.1] * 3,
        "RVc": [-20.004, -20.005, -20.006],
        "eRVc": [0.2] * 3,
        "NZP": [0.003] * 3,
        **{name: [7.1, 7.2, 7.3] for name in ("FWHM", "BIS", "CONTRAST", "CRX", "DLW")},
        "rvflag": [True, False, True],
    }
    Table(columns).write(path := tmp_path / "KOBE-001_RVs.fits")
    file = read_velocities(path)
    np.testing.assert_allclose(file.rows[["rv", "rv_err"]], [[-20004, 200], [-20006, 200]])
    for role in ("fwhm", "bisector", "contrast", "crx", "dlw"):
        assert list(file.rows[role]) == [7.1, 7.3]
    assert (file.pipeline, list(file.flagged.bjd), file.warnings) == ("kobe", [2459301.4], [])
    assert (set(file.rows.instrument), file.rows.corrected.all()) == ({"CARM_VIS"}, True)
    assert "KOBE-001" in names_in_file_name(path)
    assert not read_velocities(path, ReadOptions(columns="rv=RVd")).rows.corrected.any()


@pytest.mark.parametrize("header", ["", "# file bjd rv erv a rvc b c d e berv f g h\n"])
def test_shaqs_table(write, header):
    row = "a.fits 245930{0}.4 -20.01 0.002 0 -20.00{0} 0 3.0 0.3 {0} 12.1 7.{0}5 0.01 -0.0{0}5\n"
    file = read_velocities(write(header + "".join(map(row.format, range(3))), "KOBE-001_RVs.dat"))
    np.testing.assert_allclose(
        file.rows[["rv", "rv_err", "fwhm", "bisector"]],
        [[-20000, 2, 7.05, -0.005], [-20001, 2, 7.15, -0.015]],
    )
    assert (file.pipeline, list(file.flagged.bjd), file.warnings) == ("shaq", [2459302.4], [])
    assert set(file.rows.instrument) == {"CARM_VIS"}


@pytest.mark.parametrize(
    ("heading", "secular"), [("SA [Km/s]", 0.002), ("SA", 0.002), ("SA", 2), ("SA [m/s]", 2)]
)
def test_sbarts_list(tmp_path, heading, secular):
    folder = tmp_path / "KOBE-001_sbart/run2/Iteration_0/RV_step/individual_subInst"
    folder.mkdir(parents=True)
    (path := folder / "full_RVlist_TM_1-0-0.txt").write_text(
        f"  BJD    RVc [Km/s]   RVc_ERR [Km/s]   {heading}   DLW  DLW_ERR  QC\n"
        f" 59300.4  -20.001  0.0015  {secular}  -1.0  2.0  1\n"
        f" 59301.4  -20.002  0.0015  {secular}  3.0  2.0  0\n"
    )
    file = read_velocities(path)
    np.testing.assert_allclose(file.rows[["bjd", "rv", "dlw"]], [[2459300.4, -20003, -1]], 1e-12)
    assert (file.pipeline, file.header_target) == ("sbart", "KOBE-001")
    assert (file.rows.instrument[0], list(file.flagged.bjd)) == ("CARM_VIS", [2459301.4])
    assert len(file.warnings) == (heading == "SA [m/s]")


def test_the_consortiums_two_files_agree(shared_data, write):
    for path in (shared_data / "pipelines/carmenes_avc").glob("*.avcn.dat"):
        expected = np.loadtxt(str(path).replace(".avcn", ".avc"))
        for file in (read_velocities(path), read_velocities(write(path.read_bytes()))):
            np.testing.assert_array_equal(file.rows[["bjd", "rv", "rv_err"]], expected)
            assert len(file.flagged) == len(np.loadtxt(path)) - len(expected) > 0
            assert (file.pipeline, file.rows.corrected.all()) == ("carmenes", True)
            assert set(file.rows.instrument) == {"CARM_VIS"}
            assert not any("instrument" in warning for warning in file.warnings)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "2457755 -3.4 0.98 13.0 0.0\n2457756 -0.7 0.71 0.0 1.0\n"),
        ("nzp.txt", "2457755 -3.4 0.98\n2457756 -0.7 0.71\n"),
        ("a.csv", "jd,nzp,e_nzp\n2457755,-3.4,0.98\n"),
        ("a.csv", "jd,zero_point,err,stars\n2457755,-3.4,0.98,13\n"),
    ],
)
def test_zero_points_are_not_velocities(write, name, text):
    with pytest.raises(KobesimError, match="rv zero-points --import"):
        read_velocities(write(text, name))


@pytest.mark.parametrize(
    ("name", "rest", "is_kecks"),
    [
        ("a.txt", "0.4428 0.03512 1581 500", True),
        ("a.txt", "0.4428 -1.00000 1581 500", True),
        ("a.vels", "0.44 0.035 1581 500", True),
        ("a.vels", "0.9123 0.00212 150 900", False),
        ("a.txt", "0.912 0.035 150 900", False),
    ],
)
def test_seven_columns_are_not_always_kecks(write, name, rest, is_kecks):
    file = read_velocities(write(f"2459300.4 1.25 1.51 {rest}\n", name))
    assert file.rows[["s_index", "exposure_s"]].notna().to_numpy().tolist() == [[is_kecks] * 2]
    assert any("h_alpha=4" in warning for warning in file.warnings) != is_kecks


def test_every_column_of_a_table_is_read_or_named(write):
    text = "bjd,avc,e_avc,FWHM,dLW,texp (min),airmass\n2459300.4,1,2,7.1,0.5,10,1.2\n"
    file = read_velocities(write(text))
    assert list(file.rows.loc[0, ["fwhm", "dlw", "exposure_s", "corrected"]]) == [7.1, 0.5, 600, 1]
    assert "Not read: airmass." in file.understood
