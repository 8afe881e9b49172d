"""Lists and velocities as the archives and pipelines write them. Their stars are made up."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from astropy.coordinates import SkyCoord

from kobesim_sched import ReadOptions, Survey
from kobesim_sched.readers.targets import read_targets
from kobesim_sched.readers.velocities import read_velocities

FILES = Path(__file__).parent / "outside"


@pytest.fixture
def new(cli):
    return Survey(cli.folder)


@pytest.fixture
def listed(new):
    new.import_targets(FILES / "stars.csv")
    return new


def said(report):
    return " ".join([*report.understood, *report.warnings])


def ephemerides(star):
    return [(t.period_d, t.period_err_d, t.t0, t.t0_err_d) for t in star.ephemerides]


def arcsec_from(star, ra, dec):
    return (
        SkyCoord(star.ra_deg, star.dec_deg, unit="deg")
        .separation(SkyCoord(ra, dec, unit="deg"))
        .arcsec
    )


def in_use(survey, name):
    return np.array([p.rv for p in survey.velocities(name) if not p.rejected])


def test_exofops_positions_are_of_2015_and_a_flag_overrules_that(cli, new):
    report = new.import_targets(FILES / "exofop_fast_star.csv")
    assert arcsec_from(new.targets()[0], 120, 35) < 0.02
    assert "ExoFOP, so the positions were taken as of 2015.5" in said(report)
    cli("targets", "import", FILES / "exofop_fast_star.csv", "--epoch", 2000)
    assert arcsec_from(new.targets()[0], 120.004731, 34.994833) < 0.02
    new.import_targets(FILES / "exofop_fast_star.csv")
    assert arcsec_from(new.targets()[0], 120, 35) < 0.02
    assert "year" in cli.refusal("targets", "import", FILES / "stars.csv", "--epoch", 2459000)


@pytest.mark.parametrize(
    ("header", "cells", "is_moved"),
    [
        ("pl_name,hostname,ra,dec,sy_pmra,sy_pmdec", "A b,A", True),
        ("toi,tid,ra,dec,st_pmra,st_pmdec", "9.01,77", True),
        ("TIC ID,CTOI,RA,Dec,PM RA (mas/yr),PM Dec (mas/yr)", "77,77.01", True),
        ("pl_name,pl_hostname,ra,dec,st_pmra,st_pmdec", "A b,A", False),
        ("name,TIC ID,TOI,ra,dec,pmra,pmdec", "A,77,9.01", False),
        ("pl_name,ra,dec,pmra,pmdec", "A b", False),
        ("TIC ID,TOI,RAJ2000,DEJ2000,pmra,pmdec", "77,9.01", False),
        ("# epoch 2000\npl_name,hostname,ra,dec,sy_pmra,sy_pmdec", "A b,A", False),
    ],
)
def test_each_archive_has_its_epoch_unless_the_list_states_one(write, header, cells, is_moved):
    (row,) = read_targets(write(f"{header}\n{cells},120.004731,34.994833,900,-1200\n")).rows
    assert row.fields["dec_deg"] == pytest.approx(35 if is_moved else 34.994833, abs=1e-5)


@pytest.mark.parametrize("order", [1, -1])
def test_two_archives_lists_of_one_star_give_one_star_in_its_right_place(new, order):
    for name in ("exofop_fast_star.csv", "archive_same_star.csv")[::order]:
        new.import_targets(FILES / name)
    (star,) = new.targets()
    assert {star.name, *star.aliases} == {"TOI-9101", "TIC 999000101", "GJ 9921"}
    assert arcsec_from(star, 120, 35) < 0.02 and len(star.ephemerides) == 1


def test_catalogue_numbers_beside_a_name_are_aliases_and_running_numbers_are_not(write):
    text = "hostname,hd_name,hip_name,source_id,GL,ra,dec\nGJ 1,HD 22,HIP 43,1,343.561,1,2\n"
    assert read_targets(write(text)).rows[0].aliases == ("HD 22", "HIP 43")


def test_a_shared_number_joins_neither_a_pairs_stars_nor_two_that_the_survey_has(new, write):
    new.import_targets(write("name,HIP,ra,dec\nHD 7 A,55,10,20\nGJ 8,66,50,20\nGJ 9,,50.02,20\n"))
    report = new.import_targets(write("name,HIP,ra,dec\nHD 7 B,55,10.01,20\nGJ 9,66,50.02,20\n"))
    assert {star.name: star.aliases for star in new.targets()} == {
        "HD 7 A": ("HIP 55",),
        "HD 7 B": (),
        "GJ 8": ("HIP 66",),
        "GJ 9": (),
    }
    assert "targets merge 'GJ 8' 'GJ 9'" in said(report)


def test_keplers_candidates(new):
    new.import_targets(FILES / "kepler_candidates.csv")
    (star,) = new.targets()
    assert (star.name, star.ra_deg, star.dec_deg) == ("KOI-9301", 291.25, 44.5)
    assert ephemerides(star) == [(7.3120458, None, 2454968.41277, None)]


def test_the_encyclopaedias_errors_transits_and_radii(new):
    new.import_targets(FILES / "encyclopaedia.csv")
    host, other = new.targets()
    assert ephemerides(host) == [
        (6.41872, 0.0004, 2459105.3172, 0.002),
        (15.2231, 0.0009, 2459111.8044, 0.003),
    ]
    radius = host.transits[0].radius_earth, host.transits[0].radius_err_earth
    assert (host.mass_sun, radius) == (0.62, pytest.approx((2.2418, 0.11209)))
    assert (other.name, other.known_periods_d, other.ephemerides) == ("GJ 9912", (41.37,), ())


def test_in_the_encyclopaedia_a_radius_shows_a_transit_and_a_mass_is_the_planets(write):
    text = (
        "name,planet_status,mass,radius,orbital_period,tconj,tzero_tr,detection_type,star_name\n"
        "A b,Confirmed,0.7,1.3,3.5,2459000.5,,Radial Velocity,A\nB b,Candidate,0.2,,9.5,,,TTV,B\n"
    )
    known, candidate = (row.fields for row in read_targets(write(text)).rows)
    assert [(each.t0, each.name) for each in known["transits"]] == [(2459000.5, "A b")]
    assert "mass_sun" not in known and candidate == {"period_d": 9.5}


def test_a_list_that_is_imported_again_takes_back_a_transit_that_was_a_conjunction(new, write):
    new.import_targets(write("name,ra,dec,period,t0\nGJ 9912,171.5,38.25,41.37,2458020.4\n"))
    assert len(new.targets()[0].ephemerides) == 1
    new.import_targets(FILES / "encyclopaedia.csv")
    assert (new.targets()[0].ephemerides, new.targets()[0].period_d) == ((), None)


@pytest.mark.parametrize(
    "errors",
    [
        *("period_err_min,period_err_max", "period_err_lo,period_err_hi", "e_Per,E_Per", "e_P,E_P"),
        *("period_err2,period_err1", "period_lower_error,period_upper_error", "P_err-,P_err+"),
        "period_errm (d),period_errp (d)",
    ],
)
def test_errors_downwards_and_upwards_are_averaged(write, errors):
    text = f"name,period,t0,{errors}\nA,3.5,2459000.5,-0.002,0.004\nB,4.5,2459000.5,,0.004\n"
    found = [row.fields["transits"][0].period_err_d for row in read_targets(write(text)).rows]
    assert found == pytest.approx([0.003, 0.004])


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("t0_err_min", "14.4"),
        ("t0_err,t0_err_min", "0.01,14.4"),
        ("t0_err_lo_min,t0_err_hi_min", "7.2,21.6"),
    ],
)
def test_an_error_that_ends_in_min_and_has_no_max_is_in_minutes(write, headings, cells):
    (row,) = read_targets(write(f"name,period,t0,{headings}\nA,3.5,2459000.5,{cells}\n")).rows
    assert row.fields["transits"][0].t0_err_d == pytest.approx(0.01)


def test_a_planet_with_no_star_keeps_its_own_name(new):
    report = new.import_targets(FILES / "encyclopaedia_hostless.csv")
    assert [(star.name, star.known_periods_d) for star in new.targets()] == [
        ("GJ 9911", (6.41872, 15.2231)),
        ("Drifter J0910", ()),
    ]
    assert "has no time of transit" in said(report)


def test_the_tess_offices_list(cli, new):
    report = new.import_targets(FILES / "tess_office.csv")
    star = new.targets()[0]
    assert (star.name, star.vmag) == ("TOI-9201", 10.6)
    assert [each.t0 for each in star.ephemerides] == [2459510.4417, 2459514.0963]
    (false,) = (each for each in report.warnings if "false" in each)
    assert "TOI-9202.01" in false and "9201" not in false
    assert "BJD - 2457000" in said(report)
    cli("targets", "import", FILES / "tess_office.csv", "--time-offset", 2457000.5)
    assert new.targets()[0].ephemerides[0].t0 == 2459510.9417


def test_a_candidate_that_one_opinion_confirms_is_not_called_false(write):
    found = read_targets(write("TOI,TESS Disposition,TFOPWG Disposition\n1.01,EB,CP\n2.01,PC,FA\n"))
    assert found.warnings[-1].endswith("by line: TOI-2.01 (3).")


def test_a_default_row_with_no_epoch_takes_another_rows_ephemeris(new):
    new.import_targets(FILES / "archive_default_row.csv")
    (star,) = new.targets()
    assert ephemerides(star) == [(4.188226, 0.000003, 2459302.6641, 0.0004)]
    assert star.transits[0].duration_h == 2.2


@pytest.mark.parametrize("name", ["serval_append", "serval_append/GJ9901.dat"])
def test_servals_append_leaves_a_constant_star_constant(listed, tmp_path, name):
    run = shutil.copytree(FILES / "serval_append", tmp_path / "serval_append")
    np.savetxt(run / "GJ9901.dat", np.loadtxt(run / "GJ9901.rvc.dat")[:, :3], "%.6f")
    (report,) = listed.import_velocities(tmp_path / name)
    assert in_use(listed, "GJ 9901") == pytest.approx([0] * 12, abs=0.01)
    assert "3.00 m/s a year" in said(report)


def test_an_append_on_every_night_is_counted_from_the_first_run(tmp_path):
    days, rate = np.array([0.0, 40, 90, *range(400, 420)]), 4.5 / 365.25
    secular, rows = np.where(days < 100, rate * days, 0), np.ones((len(days), 9))
    rows[:, 0], rows[:, 1], rows[:, 8] = 2459000.5 + days, rate * days - secular, secular
    np.savetxt(tmp_path / "A.rvc.dat", rows, "%.5f")
    assert np.ptp(read_velocities(tmp_path / "A.rvc.dat").rows["rv"]) < 0.01


def test_harps_needs_no_drift(listed):
    listed.import_velocities(FILES / "serval_few_drifts")
    assert len(in_use(listed, "GJ 9902")) == 11


@pytest.mark.parametrize(
    ("missing", "instrument", "kept"), [(10, None, 11), (2, None, 9), (2, "HARPS-N", 11)]
)
def test_an_unnamed_spectrograph_needs_a_drift_if_most_rows_have_one(
    tmp_path, missing, instrument, kept
):
    rows = np.loadtxt(FILES / "serval_few_drifts" / "GJ9902.rvc.dat")
    rows[missing:, 3:5] = 0.3
    np.savetxt(tmp_path / "A.rvc.dat", rows, "%.6f")
    assert len(read_velocities(tmp_path / "A.rvc.dat", ReadOptions(instrument)).rows) == kept


@pytest.mark.parametrize(
    "method", ["Iteration_0/S-BART/Laplace", "S-BART/MCMC", "Iteration_1/RV_step/chi_squared"]
)
def test_sbarts_methods_are_no_stars(listed, tmp_path, method):
    run = FILES / "sbart" / "Farside" / "Iteration_0" / "S-BART" / "Laplace"
    shutil.copytree(run, tmp_path / "Farside" / method)
    listed.import_velocities(tmp_path / "Farside")
    assert len(in_use(listed, "Farside")) == 8


@pytest.mark.parametrize("by_shell", [False, True])
def test_lbls_copies_of_the_same_exposures_are_passed_over(listed, tmp_path, by_shell):
    run = shutil.copytree(FILES / "lblrdb", tmp_path / "lblrdb")
    for copy in ("lbl2_GJ9903_GJ9903_drift.rdb", "lbl_GJ9903_PROXIMA.rdb"):
        shutil.copy(run / "lbl2_GJ9903_GJ9903.rdb", run / copy)
    paths = sorted(run.iterdir()) if by_shell else run
    (report,) = listed.import_velocities(paths, ReadOptions("NIRPS"))
    assert (report.added, len(in_use(listed, "GJ 9903"))) == (8, 8)
    assert "nightly means" in read_velocities(run / "lbl2_GJ9903_GJ9903.rdb").warnings[0]


@pytest.mark.parametrize(
    ("file", "star", "rows", "good"),
    [("dace_quality.csv", "GJ 9901", 10, 8), ("rvbank_flag.csv", "GJ 9902", 12, 11)],
)
def test_spectra_that_an_archive_flags_are_not_used(listed, file, star, rows, good):
    listed.import_velocities(FILES / file, ReadOptions(columns="flag=-"), target=star)
    assert len(in_use(listed, star)) == rows
    (report,) = listed.import_velocities(FILES / file, target=star)
    assert (len(in_use(listed, star)), len(report.skipped)) == (good, rows - good)
    assert "instrument=" not in said(report)


def test_a_flag_of_unknown_meaning_is_named_and_can_be_chosen(write):
    rows = "".join(f"245900{n}.5,{n % 3},1.5,{4 * (n == 2)}\n" for n in range(6))
    path = write(f"bjd,rv,rv_err,f_RV\n{rows}")
    assert "--columns flag=4" in " ".join(read_velocities(path).warnings)
    chosen = read_velocities(path, ReadOptions(columns="flag=4"))
    assert (len(chosen.rows), chosen.warnings) == (5, [])


@pytest.mark.parametrize("flags", [(), ("--columns", "drs_bjd,drs_ccf_rvc,drs_dvrms")])
def test_esos_catalogue_has_two_units(cli, listed, flags):
    cli("rv", "import", FILES / "eso_catalogue.csv", *flags)
    first = listed.velocities("GJ 9901")[0]
    assert (first.rv, first.rv_err) == pytest.approx((-12299.247, 0.81))


def test_a_flag_gives_two_units(cli, listed, write):
    rows = (FILES / "eso_catalogue.csv").read_text().partition("\n")[2]
    path = write(f"star,bjd,rv,rv_err\n{rows}")
    assert "--rv-unit km/s,m/s" in " ".join(read_velocities(path).warnings)
    cli("rv", "import", path, "--rv-unit", "km/s,m/s")
    first = listed.velocities("GJ 9901")[0]
    assert (first.rv, first.rv_err) == pytest.approx((-12299.247, 0.81))


@pytest.mark.parametrize(("method", "transits"), [("TESS", 1), ("tránsito", 1), ("RV", 0)])
def test_only_a_method_that_is_known_rules_a_transit_out(write, method, transits):
    found = read_targets(write(f"name,period,t0,discovery method\nA,3.5,2459000.5,{method}\n"))
    assert len(found.rows[0].fields.get("transits", ())) == transits
    assert ("does not transit" in " ".join(found.warnings)) == (not transits)


def test_a_list_of_ones_own_is_no_encyclopaedia(write):
    (row,) = read_targets(write("name,mass,period,planet_status\nA,0.5,3.5,\n")).rows
    assert row.fields == {"mass_sun": 0.5, "period_d": 3.5}


@pytest.mark.parametrize("row", ["GJ 5 B,55,102,10.008,20", "GJ 6,55,,63,20"])
def test_another_number_or_position_tells_two_stars_apart(new, write, row):
    for each in ("HD 7,55,101,10,20", row):
        new.import_targets(write(f"name,HIP,TIC,ra,dec\n{each}\n"))
    assert [star.name for star in new.targets()] == ["HD 7", row.partition(",")[0]]


def test_the_encyclopaedias_pairs_may_share_a_name(write):
    text = "name,detection_type,star_name,star_alternate_names\n"
    text += 'HD 3 A b,RV,HD 3 A,"HIP 9, GJ 1"\nHD 3 B b,RV,HD 3 B,HIP 9\n'
    assert [row.aliases for row in read_targets(write(text)).rows] == [("GJ 1",), ()]


def test_a_position_that_cannot_be_moved_to_2000_does_not_replace_a_stored_one(new):
    new.add_target("GJ 9921", ra_deg=120, dec_deg=35)
    new.import_targets(FILES / "archive_same_star.csv")
    assert arcsec_from(new.targets()[0], 120, 35) < 0.02


def test_rvbank_as_the_cds_serves_it(write):
    rows = "".join(f"245900{n}.5,{n},1.5,41000,2,{8 * (n == 2)}\n" for n in range(5))
    found = read_velocities(write(f"BJD,DRVmlcnzp,e_DRVmlcnzp,RVdrs,e_RVdrs,Flag\n{rows}")).rows
    assert found["rv"].tolist() == [0, 1, 3, 4] and found["corrected"].all()


def test_a_column_of_chances_is_no_flag(write):
    rows = "".join(f"245900{n}.5,{n % 3},1.5,0.0{n}\n" for n in range(6))
    found = read_velocities(write(f"bjd,rv,rv_err,outlier\n{rows}"))
    assert len(found.rows) == 6 and "not read as a flag" in found.warnings[0]


@pytest.mark.parametrize(
    ("days", "starts", "is_known"),
    [
        ([0, 10, 215, 216, 400, 900], [0, 0, 200, 200, 400, 900], True),
        ([0, 0.1, 400, 900], [0, 0, 400, 900], False),
    ],
)
def test_the_secular_rate_is_taken_only_from_a_run_that_gives_it(tmp_path, days, starts, is_known):
    rows, rate = np.ones((len(days), 9)), 3 / 365.25
    rows[:, 0], rows[:, 1] = np.add(days, 2459000.5), rate * np.array(starts)
    rows[:, 8] = rate * np.subtract(days, starts)
    np.savetxt(tmp_path / "A.rvc.dat", rows, "%.3f")
    (tmp_path / "lastcmd.txt").write_text("serval A data -inst HARPS -append\n")
    found = read_velocities(tmp_path / "A.rvc.dat")
    assert (np.ptp(found.rows["rv"]) < 0.05) == is_known
    assert ("reduce all the spectra together" in " ".join(found.warnings)) != is_known


def test_of_lbls_folders_only_the_stars_velocities_are_read(listed, tmp_path):
    top = shutil.copytree(FILES / "lblrdb", tmp_path / "lbl" / "lblrdb").parent
    for other in ("lblrdb/drift.rdb", "lblrv/lines.csv", "lblreftable/ref_table.csv"):
        (top / other).parent.mkdir(exist_ok=True)
        (top / other).write_text("order,wave\n1,2\n")
    assert [report.added for report in listed.import_velocities(top)] == [8]
