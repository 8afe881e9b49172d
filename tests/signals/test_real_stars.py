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
    survey.import_velocities(files, ReadOptions(instrument="HIRES"))
    survey.add_break("HIRES", date(2004, 8, 19))
    return {star.name: star for star in survey.status(date(2015, 1, 31)).targets}


@pytest.mark.parametrize(
    ("name", "periods"),
    [
        ("HIP109388", [1940]),
        ("HIP83043", [604.8]),
        ("GL687", [38.15]),
        ("HD75732", [0.7365, 14.65, 44.38, 261]),
        ("HD3651", [62.24]),
    ],
)
def test_published_planets_are_found(stars, name, periods):
    found = sorted(planet.period for planet in stars[name].planets)
    assert found[: len(periods)] == pytest.approx(periods, rel=0.02)


def test_rotation_and_the_year_are_neither_planets_nor_chased(stars):
    assert len(stars["GL687"].planets) == 1
    for name in ("GL388", "GL908"):
        assert (stars[name].state, stars[name].planets) == ("monitoring", [])
    assert stars["HD147379A"].period in (None, pytest.approx(86.6, rel=0.01))


def test_published_rotation_periods_are_learnt(stars):
    # Bourrier et al. (2018) give 38.8 d for 55 Cnc, and Burt et al. (2014) about 60 d for GJ 687.
    assert stars["HD75732"].rotation == pytest.approx(38.8, rel=0.1)
    assert stars["GL687"].rotation == pytest.approx(60, rel=0.1)
