"""Target lists as catalogues and archives serve them. The stars are made up."""

import astropy.units as u
import pytest
from astropy.coordinates import SkyCoord
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.targets import read_targets
from kobesim_sched.transits import Transit

# One star, which moves by 0.001 deg a year along each axis.
STAR = {"ra_deg": 100, "dec_deg": 60, "pmra_mas_yr": 1800, "pmdec_mas_yr": -3600}
AT_2000, AT_2016 = "100.0,60.0,1800,-3600", "100.015992,59.983999,1800,-3600"
AT_2015_5, AT_1991 = "100.015493,59.984499,1800,-3600", "99.991248,60.008750,1800,-3600"
GAIA = "9000000000000000128"


def star(path):
    (row,) = read_targets(path).rows
    return row


def assert_is_the_star(row, **more):
    assert row.fields == pytest.approx(STAR | more, abs=2e-5)


def vizier(columns, cells, above=""):
    """A tab-separated answer, from (name, unit, explanation) columns."""
    lines = [f"#Column\t{name}\t(F9.5)\t{text}\t[ucd=meta]" for name, _, text in columns]
    for part in ([c[0] for c in columns], [c[1] for c in columns], ["---"] * len(columns)):
        lines.append("\t".join(part))
    return above + "\n".join(lines) + "\n" + cells.replace(",", "\t") + "\n"


def pair(ra, dec, text, unit="deg"):
    return [(ra, unit, f"Right ascension {text}"), (dec, unit, f"Declination {text}")]


NAME, MOTIONS = [("Name", " ", "Star")], [("pmRA", "mas/yr", "In RA"), ("pmDE", "mas/yr", "In Dec")]
EPOCHS = [
    f"designation,ra,dec,pmra,pmdec,ref_epoch\nGaia DR2 {GAIA},{AT_2015_5},2015.5\n",
    f"SOURCE_ID,RA,DEC,PMRA,PMDEC,REF_EPOCH\n{GAIA},{AT_2016},2016\n",
    f"designation,ra,dec,pmra,pmdec\nGaia DR2 {GAIA},{AT_2015_5}\n",
    f"source_id,ra,dec,pmra,pmdec\n{GAIA},{AT_2016}\n",
    f"DR3Name,RA_ICRS,DE_ICRS,pmRA,pmDE\nGaia DR3 {GAIA},{AT_2016}\n",
    f"Source,RA_ICRS,DE_ICRS,RAJ2000,DEJ2000,pmRA,pmDE,Epoch\n{GAIA},1,2,{AT_2000},2016\n",
    f"name,RAJ2000,DEJ2000,pmRA,pmDE,Epoch\nA,{AT_2016},J2016.0\n",
    f"name,ra,dec,pmra,pmdec\nGaia DR3 {GAIA},{AT_2000}\n",
    f"HIP,RAICRS,DEICRS,pmRA,pmDE\n7,{AT_1991}\n",
    f"name,RA (J2016.0),Dec (J2016.0),pmra,pmdec\nA,{AT_2016}\n",
    f'name,"RA (deg, Ep=2015.5)","Dec (deg, Ep=2015.5)",pmra,pmdec\nA,{AT_2015_5}\n',
    f"name,ra_2016,dec_2016,pmra,pmdec\nA,{AT_2016}\n",
    f"name,alpha_J2000,delta_J2000,pmra,pmdec,astrometry_epoch\nA,{AT_2016},2016.0\n",
    f"name,RAJ2016,DEJ2016,pmra,pmdec\nA,{AT_2016}\n",
    f"name,ra,dec,pmra,pmdec,EpPos\nA,{AT_2016},2016.0\n",
    f"# Positions from Gaia DR3 (2016.0)\nname,ra,dec,pmra,pmdec\nA,{AT_2016}\n",
    f"name,gaia_ra,gaia_dec,pmra,pmdec,pos_epoch\nA,{AT_2016},2016\n",
    *(
        f"# {comment}\nname,ra,dec,pmra,pmdec\nA,{cells}\n"
        for comment, cells in [
            ("Positions are from Gaia DR3 (epoch 2016.0).", AT_2016),
            ("epoch = 2015.5", AT_2015_5),
            ("Epoch of the positions: J1991.25", AT_1991),
            ("Coordinates: ICRS, J2016.0", AT_2016),
            ("Equinox J2000, epoch 2016.0", AT_2016),
            ("ra: right ascension at epoch 2016", AT_2016),
            ("Gaia positions, propagated from epoch 2016.0 to J2000", AT_2000),
            ("Positions from Gaia DR3, compiled in 2023", AT_2000),
            ("Coordinates are J2000", AT_2000),
        ]
    ),
    vizier(NAME + pair("RA_ICRS", "DE_ICRS", "(ICRS) at Ep=2015.5") + MOTIONS, f"A,{AT_2015_5}"),
    vizier(NAME + pair("RArad", "DErad", "in ICRS, Ep=1991.25") + MOTIONS, f"A,{AT_1991}"),
    vizier(
        NAME + pair("RAJ2000", "DEJ2000", "(J2000)") + MOTIONS,
        f"A,{AT_1991}",
        "#Coosys\tJ2000_1991.250:\teq_FK5 J2000\n",
    ),
    vizier(
        NAME
        + pair("_RAJ2000", "_DEJ2000", "at Epoch=J2000, proper motions taken into account")
        + MOTIONS,
        f"A,{AT_2000}",
        "#Coosys\tJ2000:\teq_FK5 J2000\n#Coosys\tH_2016.000:\tICRS\n",
    ),
    vizier(
        NAME + pair("RAhms", "DEdms", "in h m s, ICRS (J1991.25)", " ") + MOTIONS,
        "A,06 39 57.900,+60 00 31.50,1800,-3600",
    ),
    vizier(
        NAME + pair("RA1950", "DE1950", "(B1950)") + pair("_RA.icrs", "_DE.icrs", "") + MOTIONS,
        f"A,1,2,{AT_2000}",
    ),
    f"""<VOTABLE version="1.3" xmlns="http://www.ivoa.net/xml/VOTable/v1.3"><RESOURCE>
    <COOSYS ID="GAIADR3" epoch="J2016.0" system="ICRS"/><TABLE>
    <FIELD name="id" datatype="char" arraysize="*"/>
    <FIELD name="a" ucd="pos.eq.ra;meta.main" ref="GAIADR3" datatype="double" unit="deg"/>
    <FIELD name="b" ucd="pos.eq.dec;meta.main" ref="GAIADR3" datatype="double" unit="deg"/>
    <FIELD name="c" ucd="pos.pm;pos.eq.ra" datatype="double" unit="mas.yr**-1"/>
    <FIELD name="d" ucd="pos.pm;pos.eq.dec" datatype="double" unit="mas.yr**-1"/>
    <FIELD name="mass" datatype="float"><VALUES null="9.99"/></FIELD>
    <DATA><TABLEDATA><TR><TD>A</TD><TD>{AT_2016.replace(",", "</TD><TD>")}</TD><TD>9.99</TD></TR>
    </TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>""",
]


@pytest.mark.parametrize("text", EPOCHS, ids=range(len(EPOCHS)))
def test_an_epoch_counts_wherever_it_is_stated(write, text):
    assert_is_the_star(star(write(text)))


@pytest.mark.filterwarnings("ignore:ERFA")
@given(st.floats(0, 359), st.floats(-89.99, 89.99), st.floats(-9e3, 9e3), st.floats(-9e3, 9e3))
def test_the_move_to_2000_agrees_with_astropy(write, ra, dec, east, north):
    text = f"name,ra,dec,pmra,pmdec,epoch\nA,{ra:.9f},{dec:.9f},{east:.5f},{north:.5f},2016\n"
    fields, rate = star(write(text)).fields, u.mas / u.yr
    moved = SkyCoord(
        ra * u.deg, dec * u.deg, 2 * u.pc, pm_ra_cosdec=east * rate, pm_dec=north * rate
    ).apply_space_motion(dt=Time("J2000") - Time("J2016"))
    assert moved.separation(SkyCoord(fields["ra_deg"], fields["dec_deg"], unit="deg")) < 1 * u.mas


@pytest.mark.parametrize(
    "text",
    [
        "# proper motions (arcsec/yr)\nname,ra,dec,pmra,pmdec\nA,100,60,1.8,-3.6\n",
        '# pmra and pmdec in "/yr\nname,ra,dec,pmra,pmdec\nA,100,60,1.8,-3.6\n',
        "# Units: deg, deg, arcseconds per year\nname,ra,dec,pmra,pmdec\nA,100,60,1.8,-3.6\n",
        "# pmra in s/yr, pmdec in arcsec/yr\nname,ra,dec,pmra,pmdec\nA,100,60,0.24,-3.6\n",
        "# pmra: mas/yr, without cos(dec)\nname,ra,dec,pmra,pmdec\nA,100,60,3600,-3600\n",
        "# pmra [arcsec/yr]\nname,ra,dec,pmra,pmdec\nA,100,60,1.8,-3.6\n",
        "# Annual motion in arcsec\nname,ra,dec,pmra,pmdec\nA,100,60,1.8,-3.6\n",
        "# COLUMN rastr: RA [sexagesimal]\n# COLUMN decstr: Dec [sexagesimal]\n"
        "hostname,rastr,decstr,sy_pmra,sy_pmdec\nA,06h40m03.718s,+59d59m04.20s,1800,-3600\n",
        "# Stars faster than 0.5 arcsec/yr\nname,ra,dec,pmra,pmdec\nA,100,60,1800,-3600\n",
        "# RA is in hours\nname,ra,dec,pmra,pmdec\nA,6.66666667,60,1800,-3600\n",
        "# RA and Dec in radians\nname,ra,dec,pmra,pmdec\nA,1.74532925,1.04719755,1800,-3600\n",
        "A               06 40 00.00 +60 00 00.0 2000 pmra=0.24 pmdec=-3.6 rotdest=12 # faint\n",
        "My list\nHD 12 34\t06:40:00 60:00:00 J2000 PMRA=+0.24 PMDEC=-3.6 300s B5\n",
        "A 06 40 03.838 +59 59 02.40 2000 pmra=1800 pmdec=-3600 pmepoch=2016.0\n",
        "#;typed ident;identifier;coord1 (ICRS,J2000/2000);pm\n-;-;-;-;-\n"
        "1;A;* alf Fic;100.0 +60.0;1800 -3600\n",
        " # |identifier|coord1 (FK4,B1950/1950)|coord2 (ICRS,J2016/2000)|pm\n"
        "1  |A         |06 35 30 +60 03 00     |06 40 03.838 +59 59 02.40|1800 -3600\n====\n",
        "main_id,RA_d,DEC_d,PMRA,PMDEC\nA,100,60,1800,-3600\n",
    ],
)
def test_units_and_starlists(write, text):
    assert_is_the_star(star(write(text)))


def test_a_journals_table(write, described):
    columns = [
        *(("I", "---", "HD", "? Number"), ("I", "---", "HIP", "Number")),
        *(
            ("I", "h", "RAh", "Hour of right ascension (J2000) at epoch 2016"),
            ("I", "min", "RAm", ""),
        ),
        *(("F", "s", "RAs", ""), ("A", "---", "DE-", "Sign"), ("I", "deg", "DEd", "")),
        *(("I", "arcmin", "DEm", ""), ("F", "arcsec", "DEs", "")),
        *(("F", "arcsec/yr", "pmRA", ""), ("F", "arcsec/yr", "pmDE", "")),
        *(("F", "mag", "VMag", "Absolute magnitude"), ("F", "mag", "Vmag", "[5/12]?=1 V")),
        *(("F", "[K]", "logTeff", "Temperature"), ("F", "[solLum]", "L*", "Luminosity")),
        *(("F", "jovMass", "Mass", "Planet's mass"), ("F", "solMass", "M*", "Mass (1)")),
        *(("F", "solMass", "e_M*", "*?=-1 Its error"), ("F", "d", "Per", "Rotation period")),
    ]
    place = ["06", "40", "03.838", "+", "59", "59", "02.40", "1.8", "-3.6"]
    rows = [
        ["12", "7", *place, "7.1", "9.5", "3.6", "-1", "2.0", "0.70", "0.03", "31.5"],
        ["", "8", *place, "7.1", "1.00", "3.6", "-1", "2.0", "9.99", "-1", "31.5"],
    ]
    text = "".join(described(columns, rows, "Note (1): 9.99 indicates that no value is known."))
    first, second = read_targets(write(text)).rows
    assert (first.name, first.aliases, second.name) == ("HD 12", ("HIP 7",), "HIP 8")
    both = {"teff_k": 10**3.6, "luminosity_sun": 0.1, "rotation_d": 31.5}
    assert_is_the_star(first, vmag=9.5, mass_sun=0.7, mass_err_sun=0.03, **both)
    assert_is_the_star(second, **both)


def test_viziers_logarithms(write):
    columns = [*NAME, ("Lum", "[Lsun]", "Luminosity"), ("Plx", "mas", ""), ("B-V", "mmag", "")]
    assert star(write(vizier(columns, "A,-1,50,3"))).fields == pytest.approx(
        {"luminosity_sun": 0.1}
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            f"# Positions at epoch 2000\nname,ra,dec,pmra,pmdec,ref_epoch\nA,{AT_2016},2016.0\n",
            "line 3: ref_epoch is '2016.0', but a comment says 'Positions at epoch 2000'",
        ),
        (
            "# epoch 2015.5\nname,ra (J2016),dec (J2016)\nA,1,2\n",
            r"'ra \(J2016\)', but a comment says 'epoch 2015.5'",
        ),
        (
            "# Proper motions in arcsec/yr\nname,pmra (mas/yr)\nA,1\n",
            r"'pmra \(mas/yr\)', but a comment says 'Proper motions in arcsec/yr'",
        ),
        ("name,GLON,GLAT\nA,1,2\n", "galactic"),
        ("name,x,y\nA,06:40:00,+60:00:00\n", "y seems to hold positions"),
        ("# Coordinates are B1950\nname,ra,dec\nA,1,2\n", "not J2000"),
        (vizier(NAME + pair("RA1950", "DE1950", "(B1950)"), "A,1,2"), "not J2000"),
        ("A 06 40 00 +60 00 00 2000\nB 06 40 00 +60 00 00 1950\n", "line 2.*equinox"),
        ("A 06 40 00 +60 00 00 2000\nB 06 40 00 +60 00 2000\n", "line 2.*starlist"),
        ("B 06 40 00 +60 00 2000\nA 06 40 00 +60 00 00 2000\n", "line 1.*starlist"),
        ("name,ra,dec,epoch\nA,1,2,2459311.5\n", "head the column t0"),
    ],
)
def test_a_disagreement_or_another_frame_is_refused(write, text, message):
    with pytest.raises(KobesimError, match=message):
        read_targets(write(text))


def test_a_column_that_may_be_an_epoch_is_named(write):
    warnings = read_targets(write("name,ra,dec,EpRAm\nA,100,60,1991.3\n")).warnings
    assert warnings[1].startswith("EpRAm may be the epoch")


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("TIC,Source\n99,spoc\n98,qlp\n", ["TIC 99", "TIC 98"]),
        ("TIC ID,CTOI\n99,99.01\n99,99.02\n", ["TIC 99"]),
        ("toi,tid\n901.01,99\n901.02,99\n", ["TOI-901"]),
        ("TOI\tTIC\n1,901.01\t99\n", ["TOI-1901"]),
        ("kepid,kepoi_name\n99,K00901.01\n", ["KOI-901"]),
        ("id,HD,GJ\n1,12,\n2,,15A\n", ["HD 12", "GJ 15A"]),
        ("ID,HD\nKOBE-1,12\n", ["KOBE-1"]),
        ("TYC1,TYC2,TYC3,RAmdeg,DEmdeg\n0012,00034,1,100,60\n", ["TYC 12-34-1"]),
        ("source_id,HIP\n9.1E+18,7\n", ["HIP 7"]),
        ("pl_name,ra,dec\nFic 1 b,1,2\nFic 1 c,1,2\n", ["Fic 1"]),
        ("name,star_name,orbital_period\nFic 1 b,Fic 1,3\nFic 1 c,Fic 1,9\n", ["Fic 1"]),
    ],
)
def test_names(write, text, names):
    assert [row.name for row in read_targets(write(text)).rows] == names


@pytest.mark.parametrize("name", ["9,10442E+18", "9.1e18", "9104420123456780000"])
def test_a_rounded_number_is_a_doubtful_name(write, name):
    assert "rounded" in read_targets(write(f"source_id;ra;dec\n{name};100;60\n")).warnings[0]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Epoch (BJD)", "2459016.5"),
        ("Epoch (BTJD)", "2016.5"),
        ("Transit Epoch (BJD-2457000)", "2016.5"),
        ("Epoch", "2459016.5"),
        ("koi_time0bk", "4183.5"),
    ],
)
def test_an_epoch_of_transit_is_not_that_of_the_position(write, heading, cell):
    text = f"TOI,RA,Dec,pmra,pmdec,{heading},Period\n9.01,{AT_2000},{cell},5\n9.02,{AT_2000},,8\n"
    row = star(write(text))
    assert row.fields.pop("transits") == (Transit(5, 2459016.5),)
    assert_is_the_star(row, t0=2459016.5, period_d=5)


def test_times_of_transit_that_look_like_years_move_no_star(write):
    text = (
        f"name,ra,dec,pmra,pmdec,epoch,period\nA,{AT_2000},2016.3312,5\nB,{AT_2000},2020.1234,5\n"
    )
    found = read_targets(write(text))
    assert_is_the_star(found.rows[0], period_d=5)
    assert found.warnings[0].startswith("epoch was left out")


def test_the_archives_rows_for_each_planet_and_paper(write):
    found = read_targets(
        write(
            "pl_name,hostname,default_flag,pl_orbper,pl_tranmid,st_mass,st_masserr1,st_masserr2\n"
            "Fic 1 b,Fic 1,0,8.9,,0.9,,\nFic 1 b,Fic 1,1,8.41,2459016.5,0.71,0.03,-0.02\n"
            "Fic 1 c,Fic 1,0,41.7,,0.75,,\nFic 1 c,Fic 1,0,41.8,,,,\n"
        )
    )
    fields = {"known_periods_d": (8.41, 41.7), "mass_sun": 0.71, "mass_err_sun": 0.025}
    fields["transits"] = (Transit(8.41, 2459016.5),)
    assert [row.fields for row in found.rows] == [fields]
    assert "keeps the mass_sun of its first row" in found.warnings[-1]


def test_the_archives_candidates_are_followed(write):
    fields = star(write("toi,tfopwg_disp,pl_orbper,pl_tranmid\n9.01,PC,8.4,2459016.5\n")).fields
    assert fields == {"period_d": 8.4, "t0": 2459016.5, "transits": (Transit(8.4, 2459016.5),)}


@pytest.mark.parametrize(
    "cell", ["8.5; 41", "8.5 41", "8.5,41", "[8.5, 41.0]", "b: 8.5 d, c: 41 d", "8,5; 41", "8.5|41"]
)
def test_known_planets_precision_and_mass_error(write, cell):
    fields = star(write(f'name,planets,precision,mass_err\nA,"{cell}",15%,0.02\n')).fields
    assert fields == {"known_periods_d": (8.5, 41), "precision": 0.15, "mass_err_sun": 0.02}


@pytest.mark.parametrize(
    ("heading", "cell", "said"),
    [
        *(("teff", "40", "'40'"), ("teff", "-999", "'-999'"), ("vmag", "bright", "'bright'")),
        *(("vmag", "0", "no value"), ("vmag", "99.99", "'99.99'"), ("vmag", "(9.1)", "(9.1)")),
        *(("pmra", "-9999", "no value"), ("mass", ">0.5", "'>0.5'"), ("t0", "0", "no value")),
        *(("exposure", "1.200", "thousands"), ("mass (Mjup)", "2", "mjup")),
        *(("paused", "maybe", "yes or no"), ("trend", "5", "0, 1, 2"), ("precision", "15", "'15'")),
        *(("planets", "2", "not read"), ("planets", "8.5?", "'8.5?'")),
        ("precision (m/s)", "0.5", "m/s"),
    ],
)
def test_an_odd_cell_costs_only_itself(write, heading, cell, said):
    found = read_targets(write(f"name;ra;dec;{heading}\nA;100,5;2,5;{cell}\n"))
    assert found.rows[0].fields == {"ra_deg": 100.5, "dec_deg": 2.5}
    assert said in found.warnings[0]


@pytest.mark.parametrize(
    "comment",
    [
        *("Masses of 9.99 are unknown", "mass: 9.99 = no data", "Missing masses are given as 9.99"),
        "mass = 9.99 means that no value was measured",
    ],
)
def test_a_comment_can_declare_a_mark_for_no_value(write, comment):
    assert star(write(f"# {comment}\nname,vmag,mass\nA,9.99,9.99\n")).fields == {"vmag": 9.99}


@pytest.mark.parametrize(
    ("headings", "limit", "measured"),
    [("l_Prot,Prot", "<,12", ",22"), ("st_rotp,st_rotplim", "12,1", "22,0")],
)
def test_a_value_that_another_column_marks_as_a_limit_is_left_out(write, headings, limit, measured):
    stars = read_targets(write(f"name,ra,dec,{headings}\nA,10,20,{limit}\nB,11,21,{measured}\n"))
    assert [row.fields.get("rotation_d") for row in stars.rows] == [None, 22]
    assert "marks it as a limit): line 2" in stars.warnings[0]


@pytest.mark.parametrize(
    "header",
    [
        "# L is the log of the luminosity\nname,ra,dec,L",
        "name,ra,dec,Stellar Luminosity [log(Solar)]",
    ],
)
def test_a_luminosity_that_is_said_to_be_a_logarithm(write, header):
    assert star(write(f"{header}\nA,10,20,1.0\n")).fields["luminosity_sun"] == pytest.approx(10)


@pytest.mark.parametrize("epoch", ["2016.381204", "1412.12"])
def test_a_time_of_transit_does_not_move_the_star(write, epoch):
    text = f"TOI,ra,dec,pmra,pmdec,Epoch,Period\n101.01,{AT_2000},{epoch},6.5\n"
    assert_is_the_star(star(write(text)), period_d=6.5)


def test_positions_said_to_be_gaias_but_with_no_epoch_are_doubted(write):
    stars = read_targets(write(f"# Coordinates from Gaia\nname,ra,dec,pmra,pmdec\nA,{AT_2016}\n"))
    assert "No epoch is stated" in stars.warnings[0]
