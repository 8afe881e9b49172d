from datetime import time, timedelta

import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.targets import read_targets
from kobesim_sched.transits import Transit

STAR = {"ra_deg": 247.5, "dec_deg": -0.5}


def only_star(path):
    (row,) = read_targets(path).rows
    return row.name, pytest.approx(row.fields)


@pytest.mark.parametrize(
    "text",
    [
        "name,ra,dec\nHD 1,247.5,-0.5\n",
        "Lista de estrellas;;\n\nNombre;Ascensión recta;Declinación\nHD 1;16:30:00,0;\u221200:30\n",
        "Target Name\tRA (J2000)\tDec. (J2000)\nHD 1\t16 30 00\t-00 30 00\n",
        "star,RA [h],DE_deg\nHD 1,16.5,-0.5\n",
        "id,name,ra_hours,dec\n7,HD 1,16.5,-0.5\n",
        "name,ra,dec\n,hourangle,deg\nHD 1,16.5,-0.5\n",
        "name ra dec\nHD 1 16 30 00 -00 30 00\n",
        "# name ra dec\nHD 1 247.5 -0.5\n",
        "#,name,ra,dec\n1,HD 1,247.5,-0.5\n",
        "name,coordinates\nHD 1,16 30 00 -00 30 00\n",
        "Name,RAh,RAm,RAs,DE-,DEd,DEm,DEs\nHD 1,16,30,0,-,0,30,0\n",
        "```\nname,ra,dec,vmag\nHD 1,247.5,-0.5,--\nhd1,,,\nTotal,247.5,-0.5,\n```\n",
    ],
)
def test_layouts(write, text):
    assert only_star(write(text)) == ("HD 1", STAR)


def test_every_field(write):
    text = (
        "name,pmRA (arcsec/yr),pm_dec,V,Teff (K),M* [Msun],mass,Lum,texp_min,cadence_d,P (d),"
        "T0 (BJD-2457000),weight,Prot,standard,paused,trend,aliases\n"
        'HD 1,-0.5,80,8.6,"4,090",1,0.6,0.1,15,5,86.5 d,2311.5,2,22,sí,no,1,GJ 2; hd1; Ross 3\n'
    )
    (row,) = read_targets(write(text)).rows
    assert row.aliases == ("GJ 2", "Ross 3")
    assert row.fields == {
        **{"pmra_mas_yr": -500, "pmdec_mas_yr": 80, "vmag": 8.6, "teff_k": 4090, "mass_sun": 0.6},
        **{"luminosity_sun": 0.1, "exposure_s": 900, "cadence_d": 5, "period_d": 86.5},
        **{"t0": 2459311.5, "weight": 2, "rotation_d": 22, "standard": True, "paused": False},
        "transits": (Transit(86.5, 2459311.5),),
        "trend": 1,
    }


@pytest.mark.parametrize("header", ["", "name\n", "Targets\nStar name\n", "# my stars\n"])
def test_a_bare_list(write, header):
    names = ["Vega", "Barnard's star", "GJ 15 A", "14 Her", "BD+10 123"]
    rows = read_targets(write(header + "\n".join(names) + " # new\n")).rows
    assert [(row.name, row.fields) for row in rows] == [(name, {}) for name in names]


def test_a_row_of_words_is_not_taken_for_the_header(write):
    rows = read_targets(write("name,type\nVega,star\nDeneb,star\n")).rows
    assert [row.name for row in rows] == ["Vega", "Deneb"]


def test_the_calar_alto_list(write):
    found = read_targets(
        write(
            "Object Name| RA | DEC |Eqnx. |m(V)| Time |Rep's| Remarks\n"
            "HD 1 |16:30:00.0|-00:30:00.0|2000| 8.6| s700|1| UT 20:00, priority 2; (1)\n"
            "GJ 2 |16:30:00.0|-00:30:00.0|J2000| 9.0| n80|1|\n\n(1) Only in good seeing\n"
        )
    )
    assert [row.fields for row in found.rows] == [
        STAR | {"vmag": 8.6, "exposure_s": 700},
        STAR | {"vmag": 9},
    ]
    assert "Rep's, Remarks" in found.warnings[0]
    assert "signal-to-noise" in found.warnings[1]


@pytest.mark.parametrize("kind", ["ascii.ecsv", "ascii.ipac", "ascii.mrt", "votable", "fits"])
def test_astropy_tables_keep_their_units(tmp_path, kind):
    table = Table({"name": ["HD 1"], "ra": [16.5], "dec": [-0.5], "exposure": [10.0]})
    table["ra"].unit, table["dec"].unit, table["exposure"].unit = "h", "deg", "min"
    table.write(tmp_path / "table", format=kind)
    assert only_star(tmp_path / "table") == ("HD 1", STAR | {"exposure_s": 600})


@pytest.mark.parametrize("kind", ["ascii.ecsv", "fits"])
def test_sky_coordinates_must_be_icrs(tmp_path, kind):
    for frame in ("icrs", "fk4"):
        table = Table(
            {"name": ["HD 1"], "coord": SkyCoord([247.5], [-0.5], unit="deg", frame=frame)}
        )
        table.write(tmp_path / frame, format=kind)
    assert only_star(tmp_path / "icrs") == ("HD 1", STAR)
    with pytest.raises(KobesimError, match="ICRS"):
        read_targets(tmp_path / "fk4")


def test_coordinates_that_excel_took_for_times(workbook):
    path = workbook(
        a=[["name", "ra", "dec"], ["HD 1", time(16, 30), timedelta(hours=67, minutes=15)]]
    )
    assert only_star(path) == ("HD 1", {"ra_deg": 247.5, "dec_deg": 67.25})


def test_an_uncalculated_formula_is_not_an_empty_cell(workbook):
    found = read_targets(workbook(a=[["name", "vmag"], ["HD 1", "=1+8"]]))
    assert found.warnings == ["vmag was left out ('=1+8' is not a number): row 2."]


def test_a_gaia_position_is_moved_to_2000(write):
    path = write("name,ra,dec,pmra,pmdec,ref_epoch\nHD 1,100,60,4500,-2250,2016.0\n")
    fields = read_targets(path).rows[0].fields
    assert (fields["ra_deg"], fields["dec_deg"]) == pytest.approx((99.96, 60.01))


def test_doubts_are_voiced(write):
    found = read_targets(write("name,ra,dec,M_V\nHD 1,16.5,3,7.1\n"))
    assert found.rows[0].fields == {"ra_deg": 16.5, "dec_deg": 3}
    assert "M_V" in found.warnings[0]
    assert "ra (h)" in found.warnings[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,ra,dec\nHD 1,10,20\nhd1,11,20\n", "line 3.*line 2.*ra_deg"),
        ("name,alias\nHD 1,GJ 2\nGl 2,\n", "line 3.*also names HD 1"),
        ("name,ra,dec\nHD 1,10,\n", "line 2.*half a position"),
        ("name,ra,dec\n,10,20\n", "line 2.*no name"),
        ("name,ra,dec\nHD 1,10,95\n", "line 2.*declination"),
        ("name,ra (B1950),dec\nHD 1,10,20\n", "b1950"),
        ("name,ra,dec,equinox\nHD 1,10,20,1950\n", "J2000"),
        ("name,ra (deg),dec\nHD 1,16:30:00,20\n", "looks like hours"),
        ("name,ra_h,ra_min,dec_deg\nHD 1,16,30,20\n", "part of a coordinate"),
        ("name ra dec vmag\nGJ 15 4.5 44.0\n", "line 2.*missing"),
        ("name ra dec\nGroombridge 34 4.5 44.0\n", "line 2.*quotes"),
        ("HD 1,10,20\nHD 2,11,21\n", "no header"),
        ("HD1 16:30:00 +20:00:00\n", "more than a name"),
        pytest.param("".join(f"HD {n}\n" for n in range(10_001)), "10,000 stars", id="too many"),
    ],
)
def test_doubt_is_refused(write, text, message):
    with pytest.raises(KobesimError, match=message):
        read_targets(write(text))
