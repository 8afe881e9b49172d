import pytest

from kobesim_sched.readers.targets import read_targets
from kobesim_sched.transits import Transit

B = Transit(3.2171, 2459016.5123, 1.7e-05, 0.0011, 2.4, 2.2, 0.1)
C = Transit(11.20754, 2459020.9204, duration_h=3.1)
LISTS = {
    "ExoFOP": "TOI,RA,Dec,Epoch (BJD),Epoch (BJD) err,Period (days),Period (days) err,"
    "Duration (hours),Duration (hours) err,Planet Radius (R_Earth),Planet Radius (R_Earth) err\n"
    "9.01,10,20,2459016.5123,0.0011,3.2171,1.7e-05,2.4,0.3,2.2,0.1\n"
    "9.02,10,20,2459020.9204,,11.20754,,3.1,,,\n9.03,10,20,2459030.1,0.002,0,,5,,,\n",
    "the archive's candidates": "toi,ra,dec,pl_tranmid,pl_tranmiderr1,pl_tranmiderr2,pl_orbper,"
    "pl_orbpererr1,pl_orbpererr2,pl_trandurh,pl_rade,pl_radeerr1\n"
    "9.01,10,20,2459016.5123,0.0012,-0.0010,3.2171,1.7E-5,-1.7E-5,2.4,2.2,0.1\n"
    "9.02,10,20,2459020.9204,,,11.20754,,,3.1,,\n",
    "the archive's planets": "pl_name,hostname,tran_flag,pl_orbper,pl_orbpererr1,pl_tranmid,"
    "pl_tranmiderr1,pl_trandur,pl_rade,pl_radeerr1\n"
    "A b,A,1,3.2171,0.000017,2459016.5123,0.0011,2.4,2.2,0.1\n"
    "A c,A,1,11.20754,,2459020.9204,,3.1,,\nA d,A,0,80.1,0.2,2459100.5,2,,,\n",
    "Kepler's": "kepoi_name,ra,dec,koi_period,koi_period_err1,koi_time0bk,koi_time0bk_err1,"
    "koi_duration,koi_prad,koi_prad_err1\nK00009.01,10,20,3.2171,1.7e-05,4183.5123,0.0011,2.4,2.2,0.1"
    "\nK00009.02,10,20,11.20754,,4187.9204,,3.1,,\n",
    "by hand": "name,period,t0 (BTJD),duration (min),radius (R_Earth)\n"
    "A,3.2171+-1.7e-05,2016.5123 +/- 0.0011,144,2.2\N{PLUS-MINUS SIGN}0.1\n"
    "A,11.20754,2020.9204,186,\n",
}


@pytest.mark.parametrize("kind", LISTS)
def test_each_row_of_a_star_gives_one_of_its_transits(write, kind):
    found = read_targets(write(LISTS[kind]))
    (row,) = found.rows
    assert [vars(each) | {"name": None} for each in row.fields["transits"]] == [
        pytest.approx(vars(each), abs=1e-8) for each in (B, C)
    ]
    assert any("no error" in each and "line 3" in each for each in found.warnings)
    names = {"the archive's planets": "A c", "Kepler's": "KOI-9.02", "by hand": None}
    assert row.fields["transits"][1].name == names.get(kind, "TOI-9.02")


def test_a_short_epoch_is_left_out_with_the_offsets_that_would_fit(write):
    found = read_targets(write("name,period,t0\nA,3.2171,1325.7\n"))
    assert "transits" not in found.rows[0].fields
    assert "2458325.7" in found.warnings[0] and "2456158.7" in found.warnings[0]


def test_a_radius_with_no_unit_may_be_the_stars(write):
    (row,) = read_targets(write("name,period,t0,radius\nA,3.2171,2459016.5,0.7\n")).rows
    assert row.fields["transits"] == (Transit(3.2171, 2459016.5),)


@pytest.mark.parametrize(
    "text",
    [
        "name,period (h),period_err,t0,Rp (RJup),e_Rp\nA,12,0.024,2459016.5,2,0.1\n",
        "name,period,t0,Rp (RJup)\nA,0.5000(10),2459016.5,2.0(1)\n",
    ],
)
def test_an_error_has_its_values_unit_and_may_be_in_brackets(write, text):
    (transit,) = read_targets(write(text)).rows[0].fields["transits"]
    assert (transit.period_err_d, transit.radius_err_earth) == pytest.approx((0.001, 1.1209))


@pytest.mark.parametrize(
    ("cells", "said", "followed"),
    [
        ("3.2171,2.45902E+06,2.4", "a spreadsheet has rounded", False),
        (",2459016.5123,2.4", "has no period", False),
        ("3.2171,2459016.5123,0.1", "'duration (d)'", True),
    ],
)
def test_a_doubtful_ephemeris_draws_a_warning(write, cells, said, followed):
    found = read_targets(write(f"name,period,t0,duration\nA,{cells}\n"))
    assert any(said in each and "line 2" in each for each in found.warnings)
    assert ("transits" in found.rows[0].fields) == followed
