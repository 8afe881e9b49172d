import json
import shutil
from dataclasses import replace
from datetime import date

import astropy.units as u
import numpy as np
import pytest
import radvel
from astropy.table import Table
from helpers import Cli, simulated, write_series

from kobesim_sched import KobesimError, Survey
from kobesim_sched.signals.assessor import Assessor

STAR = ("--mass", 0.6, "--teff", 4000, "--luminosity", 0.02)


@pytest.fixture
def found(cli):
    """A planet in the habitable zone, one whose star has no mass, and a star with no velocities."""
    cli.add("warm_1", 90, 60, *STAR)
    cli.add("massless", 100, 60)
    cli.add("new", 110, 60, *STAR)
    # A planet's own freedom of shape hides others beside it, and more so the larger it is. At 9 m/s
    # this zone's limit is 11.7 Earth masses, and the count of zones that are ruled out would be 0.
    cli.measure("warm_1", simulated((47.3, 6), points=70, span=900, noise=1.0))
    cli.measure("massless", simulated((7, 12)))
    return cli


def test_the_neptune_of_hip57087(cli, shared_data):
    cli("targets", "import", shared_data / "survey" / "targets.csv")
    cli("rv", "import", *(shared_data / "survey" / "rv").glob("HIP57087[._]*"))
    (planet,) = (each for each in cli.json("planets")["planets"] if each["kind"] == "planet")
    assert planet["period"] == pytest.approx(2.6439, abs=5e-5)
    assert planet["k"] == pytest.approx(17.1, abs=0.5)
    assert planet["msini_earth"] == pytest.approx(21, abs=1)
    assert (planet["habitable_zone"], planet["zone_place"]) == (False, "too hot")


def test_an_eccentric_orbit_comes_back_in_radvels_conventions(cli):
    cli.add("star", 90, 60, "--mass", 0.6)
    series, omega, conjunction = simulated(points=60, noise=1.0), np.radians(250), 2459040.0
    periastron = radvel.orbit.timetrans_to_timeperi(conjunction, 21, 0.35, omega)
    curve = radvel.kepler.rv_drive(series.bjd, np.array([21, periastron, 0.35, omega, 20]))
    cli.measure("star", replace(series, rv=series.rv + curve))
    (exact,) = Survey(cli.folder).planets().planets
    assert exact.e == pytest.approx(0.35, abs=3 * exact.e_err) and exact.e_err < 0.02
    assert exact.omega_deg == pytest.approx(250, abs=3 * exact.omega_err_deg)
    off = (exact.t_conj - conjunction + 10.5) % 21 - 10.5
    assert abs(off) < 3 * exact.t_conj_err < 1 and exact.omega_err_deg < 4
    mass = radvel.utils.Msini(exact.k, exact.period, 0.6, exact.e, Msini_units="earth")
    assert exact.msini_earth == pytest.approx(mass, rel=2e-3)
    assert exact.a_au == pytest.approx(radvel.utils.semi_major_axis(exact.period, 0.6), rel=1e-3)
    assert exact.msini_earth_err / mass == pytest.approx(exact.k_err / exact.k, rel=0.3)
    cli("targets", "set", "star", "--mass-err", 0.09)
    (loose,) = Survey(cli.folder).planets().planets
    assert loose.msini_earth_err == pytest.approx(np.hypot(exact.msini_earth_err, 0.1 * mass), 0.01)
    assert loose.a_au_err == pytest.approx(0.05 * exact.a_au, rel=0.01)


def test_the_planet_table_in_every_format(found, tmp_path):
    warm, massless = found.json("planets")["planets"]
    assert warm["habitable_zone"] is True
    assert [massless[key] for key in ("msini_earth", "a_au", "habitable_zone")] == [None] * 3
    found("planets", "-o", tmp_path / "planets.ecsv")
    table = Table.read(tmp_path / "planets.ecsv")
    assert table.colnames == list(warm)
    assert (table["k_err"].unit, table["msini_earth"].unit) == (u.m / u.s, u.earthMass)
    assert table["period"][0] == warm["period"] and table["msini_earth"].mask[1]
    assert found("planets", "--format", "csv").stdout.splitlines()[0] == ",".join(warm)
    rows = [
        line for line in found("planets", "--format", "latex").stdout.split("\n") if "&" in line
    ]
    assert rows[2].startswith(r"warm\_1 & planet & $47") and {row.count("&") for row in rows} == {
        10
    }
    assert "conservative" in found("planets").stdout
    found("planets", "--json", "-o", tmp_path / "planets.json")
    assert json.loads((tmp_path / "planets.json").read_text())["planets"] == [warm, massless]
    assert "no planet or candidate" in found("planets", "--date", "2015-01-01").stdout
    assert found.run("planets", "--json", "--format", "csv").exit_code == 2
    with pytest.raises(KobesimError, match="no format 'tex'"):
        Survey(found.folder).planets().render("tex")


def test_a_weak_known_planet_and_an_open_orbit_claim_no_more_than_is_known(cli):
    cli.add("weak", 90, 60, "--mass", 0.6)
    cli("targets", "set", "weak", "--planet", 13.37, "--planet", 4000)
    cli.measure("weak", simulated())
    cli.add("open", 90, 50, "--mass", 0.6)
    cli("targets", "set", "open", "--trend", 0)
    cli.measure("open", simulated((420, 60)))
    weak, unseen, unclosed = cli.json("planets")["planets"]
    assert unseen["k"] is unseen["msini_earth"] is None and unseen["a_au"] > 4
    assert weak["known"] and weak["e"] is weak["t_conj"] is None
    assert weak["msini_earth"] < weak["msini_earth_upper"] < 10
    assert not unclosed["closed"] and unclosed["period_err"] is unclosed["msini_earth_err"] is None
    rows = cli("planets").stdout.splitlines()
    assert "< " in rows[2] and "+/-" not in rows[4] and "~4" in rows[4]


def test_the_limits_of_a_survey_and_of_one_star(found, tmp_path):
    result = found.json("limits", "--plot", tmp_path / "survey.svg")
    warm, massless, new = result["targets"]
    assert found.json("limits", "warm 1")["targets"] == [warm]
    rows = zip(warm["period"], warm["k50"], warm["k90"], warm["msini90"], strict=True)
    for period, k50, k90, mass in rows:
        assert (k50 is None) == (period > 850)
        if k90 is not None:
            assert k50 <= k90
            assert mass == pytest.approx(radvel.utils.Msini(k90, period, 0.6, 0), rel=5e-3)
    assert any(massless["k90"]) and not any(massless["msini90"]) and not any(new["k50"])
    assert warm["habitable_msini50"] < warm["habitable_msini90"] < 10
    assert result["ruled_out"][1] == {"msini_earth": 10, "stars": 1, "out_of": 1}
    grid = result["completeness"]
    crossing = grid["levels"][np.searchsorted(grid["share"][10], 0.5)]
    assert grid["n_stars"] == 1 and crossing == pytest.approx(warm["msini50"][10], rel=0.13)
    assert "Habitable zone" in (tmp_path / "survey.svg").read_text().replace("Median h", "H")
    assert "ruled out for 1 of 1 stars" in found("limits").stdout
    table = Table.read(found("limits", "massless", "--format", "ecsv").stdout, format="ascii.ecsv")
    assert table["k50"].unit == u.m / u.s and table["k50"].tolist() == massless["k50"]
    assert "With 0 epochs" in found("limits", "new").stdout
    assert "enough epochs" in found.refusal("limits", "new", "--plot", tmp_path / "new.png")
    assert ".png" in found.refusal("limits", "--plot", tmp_path / "limits.txt")


def test_the_limits_of_a_file(cli, tmp_path):
    file = write_series(tmp_path / "star.csv", simulated(points=60, span=900))
    bare = cli.json("limits", "--file", file, "--plot", tmp_path / "star.svg")
    assert bare["completeness"]["quantity"] == "k"
    assert "Semi-amplitude" in (tmp_path / "star.svg").read_text()
    (star,) = cli.json("limits", "--file", file, *STAR)["targets"]
    (early,) = cli.json("limits", "--file", file, *STAR, "--date", "2019-12-01")["targets"]
    assert early["n_epochs"] < 60 and early["habitable_msini50"] > star["habitable_msini50"]
    assert "mass_sun is 600" in cli.refusal("limits", "--file", file, "--mass", 600)
    assert cli.run("limits", "--mass", 1).exit_code == 2


def test_a_star_that_could_not_be_analysed_is_named(cli, monkeypatch):
    for name, points, flags in (("known", 5, ("--planet", 12)), ("big", 30, ()), ("new", 0, ())):
        cli.add(name, 90, 60, *flags)
        if points:
            cli.measure(name, simulated(points=points))
    shutil.rmtree(cli.folder / "cache", ignore_errors=True)
    sound = Assessor.assess

    def assess(self, series, *rest):
        if len(series) == 30:
            raise MemoryError
        return sound(self, series, *rest)

    monkeypatch.setattr(Assessor, "assess", assess)
    known, big = cli.json("planets")["warnings"]
    assert "known: its known planets are not fitted" in known and "big: " in big
    assert "MemoryError" in big and big in cli("planets").stdout
    assert known in cli("planets", "--format", "csv").stderr
    assert "MemoryError" in cli("limits").stdout


def test_an_output_never_replaces_an_input_or_takes_another_formats_name(cli, tmp_path):
    file = write_series(tmp_path / "A_radvel_data.csv", simulated())
    (link := tmp_path / "A_forecast.csv").hardlink_to(file)
    text, place = file.read_text(), ("--ra", 90, "--dec", 50, "--target", "A")
    for command in (
        ("limits", "--file", file, "-o", tmp_path / ".." / tmp_path.name / file.name),
        ("fit", "--file", file, "--radvel", tmp_path / "A.py"),
        ("forecast", "--file", link, *place, "--out", tmp_path),
    ):
        assert "is read from" in cli.refusal(*command)
    assert file.read_text() == link.read_text() == text
    for command, name in (("planets", "p.XLSX"), ("limits", "l.html"), ("report", "r.pdf")):
        assert "cannot write" in cli.refusal(command, "-o", tmp_path / name)
    assert "cannot write" in cli.refusal("export", "--format", "csv", "-o", tmp_path / "q.ods")


@pytest.mark.parametrize(
    ("flags", "why"),
    [
        (("--teff", 2566, "--luminosity", 0.0005), "only from 2600 to 7200 K"),
        (("--teff", 3000), "needs the star's luminosity."),
    ],
)
def test_a_star_with_no_habitable_zone_is_told_the_real_reason(cli, flags, why):
    cli.add("cool", 90, 60, "--mass", 0.09, *flags)
    assert why in cli("limits", "cool").stdout


def test_a_site_is_said_back_in_words(tmp_path):
    said = Cli(tmp_path)("init", "--lat", -29.26, "--lon", 70.73).stdout
    assert "29.26 deg south and 70.73 deg east" in said and "19:17 UT" in said


@pytest.mark.parametrize("wrong", [{"jobs": 0}, {"jobs": 1.5}, {"runs": 0}, {"seed": -1}])
def test_a_simulation_refuses_numbers_out_of_range(survey, wrong):
    with pytest.raises(KobesimError, match=f"{next(iter(wrong))} is"):
        survey.simulate(days=2, **wrong)


def test_every_table_of_planets_has_every_doubt(small):
    small.measure("S1", simulated((35, 4.5), points=36, span=200))
    table = Survey(small.folder).planets(date(2020, 12, 20))
    (candidate,) = table.planets
    assert candidate.ln_b < 3 and "spots that turn" in candidate.doubt
    for format in ("table", "csv", "latex"):
        assert "spots that turn" in " ".join(table.render(format).split())
