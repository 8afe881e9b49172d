import csv
import io
import json

import pytest
from astropy.coordinates import Angle
from astropy.table import Table
from helpers import names
from hypothesis import given
from hypothesis import strategies as st
from kobesim_caha.target_list import declination, right_ascension

NIGHT = ("--date", "2020-12-20")
AWKWARD = ["a|b", "Ñandú α", "=1+1", "#5", "x'); DROP TABLE targets;--", '[bold]"q", <b>']  # noqa: RUF001


@pytest.mark.parametrize(
    ("degrees", "text"),
    [
        (-0.5, "-00:30:00.0"),
        (10.999999, "+11:00:00.0"),
        (-1e-9, "+00:00:00.0"),
        (90, "+90:00:00.0"),
    ],
)
def test_declinations_at_the_edges(degrees, text):
    assert declination(degrees) == text


def test_seconds_that_round_to_sixty_carry():
    assert (right_ascension(14.99999), right_ascension(359.99999)) == ("01:00:00.0", "00:00:00.0")


@given(st.floats(0, 359.999), st.floats(-90, 90))
def test_astropy_reads_the_coordinates_back(ra, dec):
    assert Angle(right_ascension(ra), "hourangle").deg == pytest.approx(ra, abs=0.051 / 240)
    assert Angle(declination(dec), "deg").deg == pytest.approx(dec, abs=0.051 / 3600)


def test_awkward_names_stay_text_in_every_format(cli):
    for number, name in enumerate(AWKWARD):
        cli.add(name, 60 + 15 * number, -0.5)
    printed = cli("tonight", *NIGHT).stdout
    assert all(name in printed for name in AWKWARD)

    def export(kind):
        return cli("export", *NIGHT, "--format", kind).stdout

    order = names(json.loads(export("json"))["queue"])
    assert order == AWKWARD == list(Table.read(export("ecsv"), format="ascii.ecsv")["target"])
    assert names(csv.DictReader(io.StringIO(export("csv")))) == [
        f"'{n}" if n == "=1+1" else n for n in order
    ]
    header, *rows = (line for line in export("caha").splitlines() if not line.startswith("#"))
    assert export("caha").isascii()
    assert header == "Object Name| RA | DEC |Eqnx. |m(V)| Time |Rep's| Remarks"
    assert [row.split("|")[0] for row in rows] == [
        "a/b",
        "Nandu alpha",
        "_=1+1",
        "_#5",
        *AWKWARD[4:],
    ]
    assert all(row.split("|")[2:7] == ["-00:30:00.0", "2000", "", "s700", "1"] for row in rows)


def test_the_list_points_where_the_star_is_tonight(cli):
    cli.add("fast", 90, 40, "--pmra", 0, "--pmdec", -4750)
    cli("tonight", *NIGHT)
    assert "|06:00:00.0|+39:58:20.4|" in cli("export", *NIGHT).stdout


def test_the_list_claims_proper_motion_only_where_there_is_one(cli):
    def notes():
        cli("tonight", *NIGHT)
        lines = cli("export", *NIGHT).stdout.splitlines()
        return " ".join(line[2:] for line in lines if line.startswith("#"))

    cli.add("still", 80, 40)
    assert "No proper motion is applied" in notes()
    cli.add("fast", 90, 40, "--pmra", 0, "--pmdec", -4750)
    assert "except for these stars, for which the target list gives none: still." in notes()
    cli("targets", "set", "still", "--pmra", 10, "--pmdec", 10)
    assert "Proper motion is applied up to this night." in notes()


def test_the_columns_can_be_changed(small):
    settings = small.folder / "survey.toml"
    text = settings.read_text()
    settings.write_text(text + '[plugins.formats.caha]\ncolumns = ["UT", "Object Name"]\n')
    assert (
        (small.folder / small.json("tonight", *NIGHT)["file"])
        .read_text()
        .startswith("UT|Object Name\n")
    )
    settings.write_text(text + '[plugins.formats.caha]\ncolumns = ["Colour"]\n')
    assert "Colour" in small.refusal("tonight", *NIGHT)
    assert len(list(small.folder.glob("queues/*"))) == 1
