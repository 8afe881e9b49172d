"""Velocities as VizieR, the journals and the fitting codes give them. The numbers are made up."""

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.velocities import ReadOptions, read_velocities

POINTS = [[2459311.5123, -3.25, 1.5], [2459312.7511, 4.5, 2.0], [2459320.6002, 41.0, 1.25]]
ROWS = ["2459311.5123,-3.25,1.5", "2459312.7511,4.5,2.0", "2459320.6002,41.0,1.25"]
REDUCED = "".join(row[3:] + "\n" for row in ROWS)
FULL = "".join(row + "\n" for row in ROWS)
IN_KM_S = "2459311.5123,-0.00325,0.0015\n2459312.7511,0.0045,0.002\n2459320.6002,0.041,0.00125\n"


def points(file):
    return file.rows[["bjd", "rv", "rv_err"]].round(6).to_numpy().tolist()


def groups(file):
    return file.rows.instrument.factorize(use_na_sentinel=False)[0].tolist()


def beside(*cells):
    return "".join(f"{row},{cell}\n" for row, cell in zip(ROWS, cells, strict=True))


VIZIER = {
    "aligned, with a star and wrapped headings": """\
#INFO request=asu-txt?-out=MJD&-out=RV   Full request
#Table J_X_1_veloc:
#---Details of Columns:
    HD         (I6)    HD number [ucd=meta.id;meta.main]
    Tel        (A5)    Telescope [ucd=meta.id;instr.tel]
    Tobs (d)   (F9.4)  [9000/9400] Julian date minus 2450000 [ucd=time.epoch]
    Vbar (m/s) (F5.2)  Radial velocity [ucd=spect.dopplerVeloc]
    s (km/s)   (F7.5)  Its uncertainty [ucd=stat.error]
    Sval       (F4.2)  ? S value [ucd=spect.index]
------ ----- --------- ----- ------- ----
                       Vbar          Sv
HD     Tel   Tobs (d)  (m/s) s (km/s al
------ ----- --------- ----- ------- ----
  1234 T 1.2 9311.5123 -3.25 0.00150
  1234 T 1.2 9312.7511  4.50 0.00200 0.31
  1234 T 3.6 9320.6002 41.00 0.00125 0.32

#END#
""",
    "aligned, with headings broken inside words": """\
------------ ----- ---- -
                   e_   I
             RV (  RV ( n
BJD (d)      m/s)  m/s) s
------------ ----- ---- -
2459311.5123 -3.25 1.50 a
2459312.7511  4.50 2.00 a
2459320.6002 41.00 1.25 b
""",
    "aligned and commented": """\
#---Details of Columns:
#    MJD (d)    (F10.4) Modified Julian date [ucd=time.epoch]
#    RV (m/s)   (F5.2)  Velocity [ucd=phys.veloc]
#    e_RV (m/s) (F4.2)  Error [ucd=stat.error]
#    f_RV       (A1)    [n] n for the new spectrograph [ucd=instr]
#--------- ----- ---- -
#MJD (d)   RV    e_RV f
#--------- ----- ---- -
59311.0123 -3.25 1.50
59312.2511  4.50 2.00
59320.1002 41.00 1.25 n
""",
    "bars, with a row of units": """\
Table: made-up
-------------------------------------
 Inst | JD-2450000 | RV      | e_RV
      | d          | km/s    | km/s
------|------------|---------|-------
 A    |  9311.5123 |-0.00325 |0.0015
 A    |  9312.7511 | 0.0045  |0.002
 B    |  9320.6002 | 0.041   |0.00125
-------------------------------------
""",
    "bars, under declarations without units": """\
#Column BJD  (F12.4) Date [ucd=time.epoch]
#Column RV   (F7.5)  Velocity [ucd=phys.veloc]
#Column e_RV (F3.1)  Error [ucd=stat.error]
#Column Inst (I1)    Code [ucd=meta.code]
#            |        |e_RV |In
#BJD (d)     |RV (km/s)|(m/s)|st
#------------|--------|-----|--
2459311.5123|-0.00325|1.5|1
2459312.7511|0.0045|2|1
2459320.6002|0.041|1.25|2
|||
""",
    "ruled by hand": "-- -- -- --\nbjd rv err tel\n-- -- -- --\n"
    + beside(*"aab").replace(",", " "),
    "bars, boxed": """\
+--------------+-------+------+-----+
| BJD          | RV    | e_RV | Set |
+--------------+-------+------+-----+
| 2459311.5123 | -3.25 |  1.5 | pre |
| 2459312.7511 |   4.5 |  2.0 | pre |
| 2459320.6002 |  41.0 | 1.25 | new |
+--------------+-------+------+-----+
""",
    "bars, under labels": """\
#  Label Format Unit  Explanations
#------------------------------------------
#  Date  F9.4   d     Date (BJD-2450000)
#  RV    F8.5   km/s  Velocity
#  e_RV  F7.5   km/s  Error
#  Ref   I1     ---   Spectrograph
#---------|--------|-------|-
#Date     |RV      |e_RV   |R
#---------|--------|-------|-
 9311.5123|-0.00325|0.00150|1
 9312.7511| 0.00450|0.00200|1
 9320.6002| 0.04100|0.00125|2
""",
    **{
        f"separated by {separator!r}": """\
#Column\tTobs\t(F9.4)\tMid-exposure, BJD_TDB - 2,450,000\t[ucd=time.epoch]
#Column\tVr1\t(F8.5)\tRadial velocity\t[ucd=phys.veloc]
#Column\te_Vr1\t(F4.2)\t?=-9.99 Uncertainty, in m/s\t[ucd=stat.error]
#Column\tSp\t(A1)\tSpectrograph used\t[ucd=meta.code]
"""
        + "Tobs,Vr1,e_Vr1,Sp\nd,km/s,m/s, \n---------,--------,----,-\n"
        "9311.5123,-0.00325,1.50,H\n9312.7511, 0.00450,2.00,H\n9320.6002, 0.04100,1.25,C\n".replace(
            ",", separator
        )
        for separator in "\t;|,"
    },
}


@pytest.mark.parametrize("layout", VIZIER)
def test_vizier(write, layout):
    file = read_velocities(write(VIZIER[layout]))
    assert (points(file), groups(file), file.skipped) == (POINTS, [0, 0, 1], [])


def test_a_second_vizier_table_is_refused(write):
    with pytest.raises(KobesimError, match="line 20: a second table"):
        read_velocities(write(2 * VIZIER["aligned, with a star and wrapped headings"]))


COLUMNS = [
    ("I", "---", "Source", "Where the velocity is from (1)"),
    ("F", "d", "Epoch", "Barycentric Julian date, less\n" + " " * 30 + "2450000 as in Paper I (2)"),
    ("F", "m/s", "RVel", "Radial velocity"),
    ("F", "m/s", "e_RVel", "Its uncertainty"),
    ("F", "---", "SVal", "?=9.999 S value"),
]
CELLS = [
    ["11", "9311.5123", "-3.25", "1.5", "0.31"],
    ["11", "9312.7511", "4.5", "2.0", "9.999"],
    ["14", "9320.6002", "41.0", "1.25", ""],
]
NOTES = "Note (1): 11 = HARPS (Pepe 2007);\n   14 = UCLES.\nNote (2): In the TDB scale."


@pytest.mark.parametrize("readme", [False, True])
def test_a_byte_by_byte_description(write, described, readme):
    header, body = described(COLUMNS, CELLS, NOTES)
    if readme:
        other = described(COLUMNS[:2], [row[:2] for row in CELLS])[0].replace("table1", "stars")
        path = write(f"File Summary:\n\n{other}\n{header}\n{'=' * 80}\n(End)  A. Name\n", "ReadMe")
        with pytest.raises(KobesimError, match="beside it"):
            read_velocities(path)
    file = read_velocities(write(body if readme else header + body, "table1.dat"))
    assert (points(file), list(file.rows.instrument)) == (POINTS, ["HARPS", "HARPS", "UCLES"])
    np.testing.assert_array_equal(file.rows.s_index, [0.31, np.nan, np.nan])


def test_a_row_that_has_slipped_keeps_its_sign_or_is_refused(write, described):
    header, body = described(COLUMNS, CELLS)
    assert points(read_velocities(write(header + body.replace("11 9311", "11  9311")))) == POINTS
    with pytest.raises(KobesimError, match=r"line 14.*out of line"):
        read_velocities(write(header + body.replace("14 9320", "14  9320")))


def test_a_votables_time_origin(write):
    cells = "".join(f"<TR><TD>{r[3:].replace(',', '</TD><TD>')}</TD></TR>" for r in ROWS)
    text = f"""<?xml version="1.0" encoding="UTF-16"?>
    <VOTABLE version="1.4" xmlns="http://www.ivoa.net/xml/VOTable/v1.3"><RESOURCE>
    <TIMESYS ID="t" timeorigin="2450000" timescale="TDB" refposition="BARYCENTER"/>
    <TABLE name="notes"><FIELD name="n" datatype="int"/></TABLE><TABLE name="rv">
    <FIELD name="when" ref="t" ucd="time.epoch" datatype="double" unit="d"/>
    <FIELD name="RV" datatype="double" unit="m.s-1"/><FIELD name="e_RV" datatype="double"/>
    <DATA><TABLEDATA>{cells}</TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>"""
    assert points(read_velocities(write(text.encode("utf-16")))) == POINTS


@pytest.mark.parametrize("kind", [fits.TableHDU, fits.BinTableHDU])
def test_a_fits_card_explains_its_column(tmp_path, kind):
    values = np.transpose(POINTS) - [[2450000], [0], [0]]
    form = "F12.4" if kind is fits.TableHDU else "D"
    names = ("Time", "RV", "e_RV")
    hdu = kind.from_columns(
        [fits.Column(n, form, array=v) for n, v in zip(names, values, strict=True)]
    )
    hdu.header.comments["TTYPE1"] = "Epoch of observation (BJD-2450000)"
    hdu.writeto(tmp_path / "a.fits")
    assert points(read_velocities(tmp_path / "a.fits")) == POINTS


@pytest.mark.parametrize("kind", ["ascii.ecsv", "ascii.ipac", "fits"])
def test_an_offset_in_the_comments_of_a_declared_table(tmp_path, kind):
    table = Table(rows=np.subtract(POINTS, [2450000, 0, 0]), names=["time", "rv", "rv_err"])
    table.meta["comments"] = ["Times are BJD - 2450000"]
    table.write(tmp_path / "table", format=kind)
    assert points(read_velocities(tmp_path / "table")) == POINTS


@pytest.mark.parametrize(
    "text",
    [
        "|bjd         |rv   |err |\n|double      |real |real|\n" + FULL.replace(",", " "),
        "Tmid,RV,eRV\n" + FULL,
        "t_mid,RV_HARPS,e_RV_HARPS\n" + FULL,
        "MidExp,rv_bary,rv_bary_err\n" + FULL,
        "OBS_BJD,RV,sigma_RV,SNR\n" + beside(80, 91, 77),
        "T_obs,Vhel,\u03c3,Date\n" + beside("2021-04-06", "2021-04-08", "2021-04-15"),
        "Tmid,RV,eRV,Epoch\n" + beside(1, 2, 3),
        "Tmid (BJD-2450000),RV,eRV,SNR\n" + REDUCED.replace("\n", ",80\n"),
        "# Column 1: BJD - 2450000\n# Column 2: RV (m/s)\n# Column 3: RV error\n" + REDUCED,
        "# time: days since BJD 2450000\ntime,rv,err\n" + REDUCED,
        "# 2450000 has been subtracted from the dates\ntime,rv,err\n" + REDUCED,
        "# Julian date minus 2,450,000\ntime,rv,err\n" + REDUCED,
        "# Transit at T0 = 2311.5 BTJD\nBJD-2450000,rv,err\n" + REDUCED,
        "# BJD-2450000 RV(m/s) e_RV(m/s)\n" + REDUCED,
        "# Velocities and their errors are in kilometres per second\nbjd,rv,err\n" + IN_KM_S,
        "# RV in km/s, FWHM in m/s\nbjd,rv,err\n" + IN_KM_S,
        "# FWHM and BIS in km/s\nbjd,rv,err\n" + FULL,
        "# RVs converted from km/s\nbjd,rv (m/s),err\n" + FULL,
        "# RVs in km/s; errors in m/s\nbjd,rv,err\n2459311.5123,-0.00325,1.5\n"
        "2459312.7511,0.0045,2\n2459320.6002,0.041,1.25\n",
        "# RV: km/s, errors in m/s\nbjd,rv,err\n2459311.5123,-0.00325,1.5\n"
        "2459312.7511,0.0045,2\n2459320.6002,0.041,1.25\n",
        "RV,eRV,Mid\n-3.25,1.5,59311.5123\n4.5,2,59312.7511\n41,1.25,59320.6002\n",
        "bjd,rv,err,added\n----,--,---,x\n" + FULL,
        "# -999 marks a missing value\nbjd,rv,err\n" + FULL + "2459330.5,-999.0,1.5\n",
    ],
)
def test_what_a_file_says_of_itself(write, text):
    assert points(read_velocities(write(text))) == POINTS


@pytest.mark.parametrize(
    ("text", "both", "options"),
    [
        (
            "# Times are BJD - 2457000\nBJD-2450000,rv,err\n2311.5,1,1\n",
            "'BJD-2450000'.*'Times are BJD - 2457000'.*--time-offset",
            ReadOptions(time_offset=2457000),
        ),
        (
            "# The dates are MJD\nJD-2400000,rv,err\n59311.5,1,1\n",
            "'JD-2400000'.*'The dates are MJD'.*--time-offset",
            ReadOptions(time_offset=2400000),
        ),
        (
            "# Velocities in km/s\nbjd,rv (m/s),err\n2459311.5,1,1\n",
            r"'rv \(m/s\)'.*'Velocities in km/s'.*--rv-unit",
            ReadOptions(rv_unit="m/s"),
        ),
        (
            "bjd,rv_kms,err\nd,m/s,m/s\n2459311.5,1,1\n",
            "'m/s'.*'rv_kms'.*--rv-unit",
            ReadOptions(rv_unit="m/s"),
        ),
        (
            "Tstart,Tend,rv,err\n2459311.5,2459311.51,1,1\n",
            "Tstart, Tend could each be the time",
            ReadOptions(columns="bjd=Tstart"),
        ),
        (
            "bjd,RV1,e_RV1,RV2,e_RV2\n2459311.5,1,1,5,1\n",
            "RV1, RV2 could each be the velocity",
            ReadOptions(columns="rv=RV1"),
        ),
    ],
)
def test_a_disagreement_is_refused_and_a_flag_settles_it(write, text, both, options):
    with pytest.raises(KobesimError, match=both):
        read_velocities(write(text))
    assert points(read_velocities(write(text), options)) == [[2459311.5, 1, 1]]


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"bjd,rv,err,{heading}\n" + beside("1", "1", "2")
            for heading in ("inst_id", "InstNum", "tel_index", "Dataset", "set", "offset", "Ref")
        ),
        *(
            f"bjd,rv,err,{heading}\n" + beside("L", "L", "K")
            for heading in ("Observatory", "Obs.", "source", "Facility", "n_Inst", "Data set")
        ),
        "bjd,rv,err,when\n" + beside("pre-2015", "pre-2015", "post-2015"),
        "bjd,rv,err,note\n" + beside("HARPS03", "HARPS03", "HARPS15"),
        "bjd,rv,err,Telescope,Dataset\n" + beside("3.6m,pre", "3.6m,pre", "3.6m,post"),
        "# epoch value error jitter_flag offset_flag\n"
        + beside("0,0", "0,0", "0,1").replace(",", " "),
        beside("0,0,-1", "0,0,-1", "0,1,-1").replace(",", " "),
        beside("0.0,0.0", "0.0,0.0", "1.0,1.0").replace(",", "\t"),
        beside("1", "1", "2"),
    ],
)
def test_zero_points_are_kept_apart(write, text):
    file = read_velocities(write(text))
    assert (points(file), groups(file)) == (POINTS, [0, 0, 1])
    assert groups(read_velocities(write(text), ReadOptions(columns="instrument=-"))) == [0, 0, 0]


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("bjd,rv,err,mode\n" + beside("HR", "HR", "HE"), "mode"),
        ("bjd,rv,err,Source\n" + beside("Lee09", "Kim12", "Roy20"), "Source"),
        ("bjd,rv,err,inst,drs\n" + beside("A,3", "A,4", "B,4"), "drs"),
        ("bjd,rv,err,offset\n" + beside("0.0", "0.0", "12.5"), "offset"),
        (beside("1", "2", "1"), "column 4"),
        (beside("0,0,-1", "0,0,-1", "1,0,-1"), "column 4"),
    ],
)
def test_a_column_that_may_part_zero_points_is_named(write, text, label):
    (warning,) = read_velocities(write(text)).warnings
    assert warning.startswith(f"{label} was not read")
    assert "--columns instrument=" in warning


@pytest.mark.parametrize(
    "text",
    [
        "bjd,rv,err,HD\n" + beside(12, 12, 34),
        "bjd,rv,err,Source\n" + beside("HD 12", "HD 12", "HD 34"),
    ],
)
def test_the_stars_of_one_table_are_kept_apart(write, text):
    file = read_velocities(write(text))
    assert (list(file.rows.target), groups(file)) == (["HD 12", "HD 12", "HD 34"], [0, 0, 0])


def test_a_vague_column_counts_where_the_velocities_bear_it_out(write):
    text = "bjd,rv,err,mode\n" + beside(*"AAB") + "2459321.5,{},1,B\n"
    assert groups(read_velocities(write(text.replace("41.0", "410").format(412)))) == [0, 0, 1, 1]
    assert groups(read_velocities(write(text.format(-40)))) == [0, 0, 0, 0]


def test_a_keck_file_with_an_unknown_exposure_keeps_its_indicators(write):
    text = beside("0.3,0.04,900,-1", "0.4,0.05,950,500", "0.5,0.06,990,500").replace(",", " ")
    assert list(read_velocities(write(text, "A.vels")).rows.s_index) == [0.3, 0.4, 0.5]


def test_a_refusal_names_an_encoding_that_was_guessed(write):
    path = write(("bjd,rv,\u03c3_rv,n\n" + beside(1, 1, 1)).encode("cp1253"))
    with pytest.raises(KobesimError, match="--encoding"):
        read_velocities(path)
    assert points(read_velocities(path, ReadOptions(encoding="cp1253"))) == POINTS


def test_rounded_times_do_not_excuse_two_series_run_together(write):
    text = "bjd,rv,err\n2459311.52,1,1\n2459311.52,{},1\n"
    assert len(read_velocities(write(text.format(3))).rows) == 2
    with pytest.raises(KobesimError, match="same time"):
        read_velocities(write(text.format(300)))


@pytest.mark.parametrize(
    ("role", "headings"),
    [
        ("s_index", ["Svalue", "S_MW", "S-index", "S", "S_HK", "CaII", "I_CaII", "RHKp"]),
        ("h_alpha", ["Halpha", "H\u03b1", "ha", "I_Ha", "H-alpha index", "Ha06"]),
        ("fwhm", ["FWHM (km/s)", "ccf_fwhm"]),
        ("dlw", ["dLW", "DLW (m2/s2)"]),
        ("crx", ["CRX", "chromatic index"]),
        ("contrast", ["CONTRAST", "ccf_contrast", "Contrast (%)"]),
        ("na_d", ["NaD1", "Na D", "I_NaD", "na_d"]),
        ("ca_irt", ["CaIRT1", "Ca IRT", "CaII-IRT-a", "ca_irt"]),
        ("bisector", ["BIS", "bis_span", "bispan", "BVS"]),
    ],
)
def test_indicators(write, role, headings):
    for heading in headings:
        for none in ("", "-99", "-999.0", "99.99", "-9.99", "nan", "...", "-99999"):
            file = read_velocities(write(f"bjd,rv,err,{heading}\n" + beside(0.31, none, 0.35)))
            np.testing.assert_array_equal(
                file.rows[role], [0.31, np.nan, 0.35], f"{heading} {none}"
            )


def test_log_rhk_stands_in_for_an_s_index_that_is_absent(write):
    text = "bjd,rv,err,log R'HK,S_MW\n" + beside("-5,{0}", "-4,{0}", "-9.99,{0}")
    np.testing.assert_allclose(
        read_velocities(write(text.format(-1))).rows.s_index, [1, 10, np.nan]
    )
    assert list(read_velocities(write(text.format(0.3))).rows.s_index) == [0.3] * 3


def test_an_odd_indicator_costs_that_cell(write):
    file = read_velocities(write("bjd,rv,err,bis\n" + beside("-1", "(2.5)", "<3")))
    np.testing.assert_array_equal(file.rows.bisector, [-1, np.nan, np.nan])
    assert "line 3, 4" in file.warnings[0]


@pytest.mark.parametrize("title", ["# {}", "{},,"])
def test_instruments_that_only_head_blocks_of_rows_are_not_pooled_in_silence(write, title):
    lines = ["bjd,rv,err", title.format("HARPS"), *ROWS[:2], title.format("HIRES"), ROWS[2]]
    assert "HARPS, HIRES seem to head" in read_velocities(write("\n".join(lines))).warnings[0]
