"""A sample of the California Legacy Survey, whose answers are published."""

from datetime import date

import pytest

from kobesim_sched import ReadOptions, Survey

NAMES = ["HIP109388", "HIP83043", "GL687", "HD75732", "GL388", "GL908", "HD147379A", "HD3651"]


@pytest.fixture(scope="module")
def stars(shared_data, tmp_path_factory):
    survey, data = Survey.create(tmp_path_factory.mktemp("legacy")), shared_data / "legacy"
    survey.import_targets(data / "targets.csv")
    files = [data / "rv" / f"{name}_KECK.vels" for name in NAMES]
    # With the break in place before most of the import, no star is analysed twice.
    survey.import_velocities(files[:1], ReadOptions(instrument="HIRES"))
    survey.add_break("HIRES", date(2004, 8, 19))
    survey.import_velocities(files[1:], ReadOptions(instrument="HIRES"))
    return {star.name: star for star in survey.status(date(2015, 1, 31)).targets}


@pytest.mark.parametrize(
    ("name", "periods"),
    [
        ("HIP109388", [1940]),
        ("HIP83043", [604.8]),
        ("GL687", [38.15]),
        ("HD75732", [0.7365, 14.65, 44.38, 261, 4400]),
        ("HD3651", [62.24]),
    ],
)
def test_published_planets_are_found(stars, name, periods):
    found = sorted(planet.period for planet in stars[name].planets)
    assert found == pytest.approx(periods, rel=0.02)


def test_rotation_and_the_year_are_neither_planets_nor_chased(stars):
    assert len(stars["GL687"].planets) == 1
    for name in ("GL388", "GL908"):
        assert (stars[name].state, stars[name].planets) == ("monitoring", [])
    assert stars["HD147379A"].period in (None, pytest.approx(86.6, rel=0.01))


def test_published_rotation_periods_are_learnt(stars):
    # Bourrier et al. (2018) give 38.8 d for 55 Cnc, and Burt et al. (2014) about 60 d for GJ 687.
    assert stars["HD75732"].rotation == pytest.approx(38.8, rel=0.1)
    assert stars["GL687"].rotation == pytest.approx(60, rel=0.1)


def status_of(shared_data, folder, names):
    survey, data = Survey.create(folder), shared_data / "spectrographs"
    survey.import_targets(data / "targets.csv")
    files = [data / "rv" / f"{name}.csv" for name in names]
    survey.import_velocities(files, ReadOptions(rv_unit="m/s"))
    return {star.name: star for star in survey.status(date(2022, 12, 31)).targets}


def test_a_sample_from_other_spectrographs(shared_data, tmp_path):
    published = {"GJ581": [3.149, 5.369, 12.92], "GJ674": [4.694], "HD13808": [14.18, 53.75]}
    broken = {"HD83443": 2.9856, "HD27631": 2208}
    stars = status_of(shared_data, tmp_path, [*published, *broken, "GJ551"])
    claimed = {name: sorted(p.period for p in star.planets) for name, star in stars.items()}
    for name, periods in published.items():
        assert claimed[name] == pytest.approx(periods, rel=0.01)
    # Proxima's planet is too weak in these velocities to be claimed, but it leads the candidates.
    assert stars["GJ551"].period == pytest.approx(11.19, rel=0.01)
    assert claimed["GJ551"] in ([], pytest.approx([11.19], rel=0.01))
    # These two reductions are broken. One planet still shows, and nothing false may be claimed.
    assert any(abs(each.period / 2.9856 - 1) < 0.01 for each in stars["HD83443"].signals)
    for name, period in broken.items():
        assert all(each == pytest.approx(period, rel=0.05) for each in claimed[name])
    # The rotation of GJ 581 and of GJ 674 is not followed without a word.
    assert stars["GJ581"].state == "detected"
    assert any("spots that turn" in each for each in stars["GJ674"].warnings)


def test_the_given_rotation_of_carmeness_active_dwarfs_is_no_planet(shared_data, tmp_path):
    data, names = shared_data / "pipelines" / "carmenes_survey", ("J07446+035", "J22468+443")
    heading, *rows = (data / "rv.csv").read_text().splitlines()
    kept = [row for row in rows if row.startswith(names)]
    (tmp_path / "rv.csv").write_text("\n".join([heading, *kept]) + "\n")
    survey = Survey.create(tmp_path / "survey")
    survey.import_targets(data / "targets.csv")
    survey.import_velocities([tmp_path / "rv.csv"], ReadOptions(rv_unit="m/s"))
    stars = [star for star in survey.status(date(2021, 1, 31)).targets if star.name in names]
    assert [star.planets for star in stars] == [[], []]
    assert all(star.signals[0].kind == "rotation" for star in stars)
