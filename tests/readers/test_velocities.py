import gzip

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from hypothesis import given
from hypothesis import strategies as st

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.velocities import ReadOptions, read_velocities

POINTS = [[2459311.5, -3.25, 1.5], [2459312.75, 4.5, 2.0]]
PLAIN = "2459311.5 -3.25 1.5\n2459312.75 4.5 2.0\n"
CSV = PLAIN.replace(" ", ",")


def points(file):
    return file.rows[["bjd", "rv", "rv_err"]].round(6).to_numpy().tolist()


def series(count):
    return "".join(f"{2459000.5 + n} {n % 7 - 3} 1.5\n" for n in range(count))


@pytest.mark.parametrize(
    "text",
    [
        "jd rv erv\n" + PLAIN,
        "BJD  Radial Velocity  RV error\n" + PLAIN,
        "when speed doubt\n" + PLAIN,
        "RV data for star X\n\n" + PLAIN,
        "Star,HD 1\n" + CSV,
        PLAIN.replace(".", ","),
        PLAIN.replace("\n", " nan 0.3 # cloudy, windy\r"),
        "2459311.5\t-3.25 1.5\n2459312.75\t\t4.5\t2.0\n",
        "# err bjd rv\n1.5 2459311.5 -3.25\n2 2459312.75 4.5\n",
        "# BJD, RV, error\n" + PLAIN,
        "BJD - 2457000  RV (km/s)  e_RV (m s-1)\n2311.5 -0.00325 1.5\n2312.75 0.0045 2\n",
        "MJD,rv_kms,rv_err_kms\n59311,-0.00325,0.0015\n59312.25,0.0045,0.002\n",
        "btjd,vrad,svrad\nd,m/s,m/s\n2311.5,\u22123.25,1.5\n2312.75,+4.5,2\n",
        "# times are BJD - 2450000\n9311.5 -3.25 1.5\n9312.75 4.5 2\n",
        "rjd\tvrad\tsvrad\nN\tN\tN\n59311.5\t-0.00325\t0.0015\n59312.75\t0.0045\t0.002\n",
        "sep=;\nMedidas;;\n;;\nFecha juliana;Velocidad radial;Error\n"
        "2.459.311,5;-3,25;1,5\n2459312,75;4,5;2\n",
        'bjd,rv,rv_err\n"2,459,311.5",-3.25,1.5\nbjd,rv,rv_err\n2459312.75,4.5D0,2\n',
        "time,rv,err\n2021-04-07T00:00:00,-3.25,1.5\n2021-04-08 06:00,4.5,2\n",
        "| bjd | rv | err |\n|---|---|---|\n| 2459311.5 | -3.25 | 1.5 |\n"
        "| 2459312.75 | 4.5 | 2 |\n",
        "bjd rv err\n0 2459311.5 -3.25 1.5\n1 2459312.75 4.5 2\n",
        "bjd rv err note\n2459311.5 -3.25 1.5 cloudy\n2459312.75 4.5 2\n",
        "bjd,rv,e_rv,rvc,e_rvc\n2459311.5,9,9,-3.25,1.5\n2459312.75,9,9,4.5,2\n",
        "a.fits 2459311.5 -20.1 0.0015 0 -0.00325\nb.fits 2459312.75 -20.1 0.002 0 0.0045\n",
    ],
)
def test_layouts(write, text):
    file = read_velocities(write(text, "KOBE-7_RVs.dat" if "fits" in text else "x"))
    assert (points(file), file.skipped) == (POINTS, [])


def test_shaq_under_another_name_needs_velocities_that_bear_it_out(write):
    text = "7 2459311.5 -20.11 0.002 0 -20.12 0\n8 2459312.5 -20.13 0.003 0 -20.14 0\n"
    assert points(read_velocities(write(text)))[0] == [2459311.5, -20120, 2]
    with pytest.raises(KobesimError, match="--columns"):
        read_velocities(write(text.replace("-20.12", "7.1").replace("-20.14", "7.2")))


@pytest.mark.parametrize("error", ["SPECTRO_CCF_ERV", "SPECTRO_CCF_RV_ERR"])
def test_kobesim_fits(tmp_path, write, error):
    names = ["OBJ_DATE_BJD", "SPECTRO_CCF_RV", error]
    table = Table(rows=np.array(POINTS) - [2400000, 0, 0], names=names, meta={"OBJECT": "HD 1"})
    table.write(tmp_path / "a.fits")
    for path in (tmp_path / "a.fits", write(gzip.compress((tmp_path / "a.fits").read_bytes()))):
        file = read_velocities(path)
        assert (points(file), file.header_target, file.warnings) == (POINTS, "HD 1", [])


@pytest.mark.parametrize("kind", ["ascii.ecsv", "ascii.ipac", "ascii.mrt", "votable", "fits"])
def test_declared_units(tmp_path, kind):
    table = Table(rows=np.array(POINTS) / [1, 1000, 1], names=["bjd", "rv", "rv_err"])
    table["rv"].unit, table["rv_err"].unit = "km/s", "m/s"
    table.write(tmp_path / "table", format=kind)
    assert points(read_velocities(tmp_path / "table")) == POINTS


def test_workbook_takes_the_sheet_with_the_table(workbook):
    file = read_velocities(
        workbook(notes=[["hello"]], rv=[["RVs"], [], ["BJD", "RV", "err"], *POINTS])
    )
    assert (points(file), list(file.rows.line)) == (POINTS, [4, 5])
    assert "'notes'" in file.warnings[0]


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("", "2,3,1"),
        ("", "rv_err,bjd,rv"),
        ("", "error=1, time=2, rv=3"),
        ("a b c\n", "B,c,a"),
        ("# a b c\n", "b,c,a"),
        ("a b c\n", "rv_err,bjd,rv"),
        ("a t vel\n", "rv_err=a"),
        ("errvel t vel\n", "t,vel,errvel"),
        ("errvel t vel\n", "errvel,t,vel"),
    ],
)
def test_columns_flag(write, header, columns):
    path = write(header + "1.5 2459311.5 -3.25\n2 2459312.75 4.5\n")
    assert points(read_velocities(path, ReadOptions(columns=columns))) == POINTS


def test_columns_flag_skips_with_a_dash(write):
    path = write("9 2459311.5 -3.25 1.5\n9 2459312.75 4.5 2\n")
    assert points(read_velocities(path, ReadOptions(columns="-,bjd,rv,rv_err"))) == POINTS


@pytest.mark.parametrize("columns", ["1,2", "1,2,9", "1,1,2", "x=1", "a,b,c", "0,1,2", ",,", "rv="])
def test_bad_columns_flag(write, columns):
    with pytest.raises(KobesimError, match="--columns"):
        read_velocities(write(PLAIN), ReadOptions(columns=columns))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2459311.5 -3.2 0.2\n2459312.5 4.1 0.15\n", "--rv-unit"),
        ("# RVs in km/s\n" + PLAIN, "--rv-unit"),
        ("2459311.5 3 1.5 A\n2459312.5 0.003 0.001 B\n", "one instrument"),
        ("bjd,rv (pc/yr),err\n" + CSV, "--rv-unit"),
        ("9311.5 3 1.5\n", "line 1.*--time-offset"),
        (PLAIN + "59313.5 1 1\n", "line 3"),
        (PLAIN + "2459311.500001 9 1.5\n", "line 3: line 1 has the same time"),
        ("bjd,rv,err\n2459311,5,-3,25,1,5\n", "line 2.*6 cells"),
        ('bjd,rv,err\n2459311.5,"1,234",2.5\n', "line 2.*thousands"),
        ("bjd,rv,err\n2459311.5,(3.2),2.5\n2459312.5,1,1\n", "line 2.*negative"),
        ("2459311.5 1.5 -3.25\n2459312.75 2 -4.5\n", "not the error"),
        ("bjd,rv\n2459311.5,1\n", "no error column"),
        ("bjd,rv,rv,err\n2459311.5,1,2,1\n", "two columns"),
        ("bjd,rv,err\n" + CSV + "bjd,err,rv\n2459315.5,1,2\n", "line 4.*second table"),
        ("star,bjd,rv,err\nHD 1,2459311.5,1,1\n,2459312.5,1,1\n", "line 3.*star"),
        ('bjd,rv,err,note\n2459311.5,1,1,"a\n2459312.5,1,1,b\n', "line 2.*quote"),
    ],
)
def test_doubt_is_refused(write, text, message):
    with pytest.raises(KobesimError, match=message):
        read_velocities(write(text))


def test_flags_overrule_the_file_aloud(write):
    path = write("mjd,rv (m/s),err (m/s),inst\n59311,0.2,0.1,A\n")
    file = read_velocities(path, ReadOptions("B", "km/s", 2400000))
    assert (points(file), file.rows.instrument[0]) == ([[2459311, 200, 100]], "B")
    assert sum("was followed" in warning for warning in file.warnings) == 3


def test_reduced_times_warn_of_mjd(write):
    file = read_velocities(write(PLAIN.replace("2459", "59")))
    assert points(file) == POINTS
    assert "--time-offset 2400000.5" in file.warnings[0]


def test_the_instrument_flag_never_merges_instruments(write):
    file = read_velocities(write("2459311.5 1 1 A\n2459312.5 2 1 B\n"), ReadOptions(instrument="C"))
    assert list(file.rows.instrument) == ["A", "B"]


@pytest.mark.parametrize("header", ["", "star bjd rv err inst\n"])
def test_many_stars(write, header):
    text = "HD 1 2459311.5 1 1 HARPS\nGJ 2 2459311.5 2 1 HIRES\nhd_1 2459312.5 3 1 harps\n"
    rows = read_velocities(write(header + text)).rows
    assert list(rows.target) == ["HD 1", "GJ 2", "HD 1"]
    assert list(rows.instrument) == ["HARPS", "HIRES", "HARPS"]


def test_each_unusable_row_is_reported(write):
    bad = "2459320.5 nan 1\n2459321.5 1 0\n2459322.5 -99999 1\n2459323.5 1\nnan 1 1\n"
    file = read_velocities(write(PLAIN + "2459313.5 1 1\n" + bad))
    assert len(file.rows) == 3
    assert [line.split(":")[0] for line in file.skipped] == [f"line {n}" for n in range(4, 9)]


def test_an_empty_cell_in_aligned_columns_shifts_nothing(write):
    text = "bjd        rv    err  sindex\n2459311.5  3.25  1.5  0.81\n2459312.5        1.4  0.82\n"
    file = read_velocities(write(text))
    assert (len(file.rows), file.skipped) == (1, ["line 3: no usable velocity ('')"])


def test_repeats_are_kept_once_and_outliers_kept(write):
    file = read_velocities(write(series(20) + series(1) + "2459100.5 500 1.5\n"))
    assert len(file.rows) == 21
    assert "once: line 21" in file.warnings[0]
    assert "Outlier at line 22" in file.warnings[1]


def test_the_odd_shared_time_in_a_long_series_is_kept(write):
    file = read_velocities(write(series(200) + "2459000.5 1 1.5\n"))
    assert len(file.rows) == 201
    assert "line 1, 201" in file.warnings[0]


def test_a_comma_in_a_title_is_not_the_separator(write):
    text = "Season 2021, version 2\nBJD RV e_RV\n2459000,25 0,0 1,0\n"
    assert points(read_velocities(write(text))) == [[2459000.25, 0, 1]]


def test_a_plugin_reads_first_and_is_checked(write):
    path = write(PLAIN)
    frame = pd.DataFrame({"bjd": [2459000.5, 2459001.5], "rv": [1, None], "rv_err": 0.2})
    file = read_velocities(path, custom=lambda _: frame.assign(target="HD 1", instrument=None))
    assert (points(file), len(file.skipped)) == ([[2459000.5, 1, 0.2]], 1)
    assert (file.rows.target[0], file.rows.instrument[0]) == ("HD 1", None)
    extras = frame.assign(corrected=True, exposure_s=600, crx=-1)
    row = read_velocities(path, custom=lambda _: extras).rows.iloc[0]
    assert (row.corrected, row.exposure_s, row.crx) == (True, 600, -1)
    assert points(read_velocities(path, custom=lambda _: None)) == POINTS
    for broken in (lambda _: 1 / 0, lambda _: frame[["rv"]], lambda _: frame.assign(bjd=5)):
        with pytest.raises(KobesimError, match=path.name):
            read_velocities(path, custom=broken)


@given(
    values=st.lists(st.tuples(st.floats(-900, 900), st.floats(0.5, 30)), min_size=1, max_size=6),
    order=st.permutations([0, 1, 2]),
    style=st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("  ", "."), (" ", ",")]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    title=st.sampled_from([[], ["Campaña de 2021, versión 2", ""], ["# año 2021"]]),
)
def test_any_way_of_saving_gives_the_same_points(
    write, values, order, style, newline, encoding, title
):
    expected = [[2459000.25 + n, round(rv, 2), round(err, 2)] for n, (rv, err) in enumerate(values)]
    separator, mark = style
    rows = [["BJD", "RV", "e_RV"], *([str(v).replace(".", mark) for v in row] for row in expected)]
    lines = title + [separator.join(row[at] for at in order) for row in rows]
    assert points(read_velocities(write(newline.join(lines).encode(encoding)))) == expected
