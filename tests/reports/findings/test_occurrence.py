"""`occurrence`, against counting where every planet is seen, and against known incompleteness."""

import math
import shutil

import numpy as np
import pytest
from helpers import DECEMBER_20, Cli, simulated
from scipy.stats import gamma

from kobesim_sched import Survey
from kobesim_sched.reports.findings.occurrence import _CELLS, _rate

GIANTS = "--period", 3, 30, "--mass", 50, 1000


@pytest.fixture(scope="module")
def cli(tmp_path_factory, new_survey):
    """Of six like stars, two have a giant. Three more stars cannot be counted."""
    cli = Cli(shutil.copytree(new_survey, tmp_path_factory.mktemp("rates") / "survey"))
    star = "--mass", 0.6, "--teff", 4000, "--luminosity", 0.08
    flags = dict.fromkeys(range(7), star) | {7: (), 8: (*star, "--period", 3, "--t0", DECEMBER_20)}
    for number, own in flags.items():
        cli.add(f"S{number}", 20 * number, 40, *own)
        planets = {0: [(7.3, 60)], 1: [(13.1, 50)], 7: [(9.4, 60)]}.get(number, [])
        if number != 6:
            series = simulated(*planets, points=50, span=600, seed=number)
            cli.measure(f"S{number}", series, file=f"{number}.csv")
    return cli


def test_where_every_planet_is_found_the_rate_is_a_poisson_count(cli):
    found = cli.json("occurrence", *GIANTS)
    assert (found["planets"], found["stars"]) == (2, 6)
    assert found["effective_stars"] == pytest.approx(6, abs=0.05)
    expected = [2 / 6, *gamma.ppf([0.15865, 0.84135], 2.5) / 6]
    assert [found[key] for key in ("rate", "low", "high")] == pytest.approx(expected, rel=0.01)
    said = " ".join(found["warnings"])
    assert all(words in said for words in ("S6", "too few", "S7", "no mass", "S8", "transit"))


def test_with_no_planet_there_is_an_upper_limit_from_the_limits_own_completeness(cli):
    found = cli.json("occurrence", "--period", 20, 60, "--mass", 7, 21)
    assert (found["planets"], found["rate"], found["low"]) == (0, None, None)
    assert found["high"] == pytest.approx(-math.log(0.05) / found["effective_stars"])
    shares = []
    for star in Survey(cli.folder).limits().targets[:6]:
        own = [m for p, m in zip(star.period, star.msini50, strict=True) if 20 < p < 60]
        shares.append(np.mean(np.clip(np.log(21 / np.array(own)) / np.log(3), 0, 1)))
    assert 0.5 < sum(shares) < 5.5
    assert found["effective_stars"] == pytest.approx(sum(shares), rel=0.15)


def test_the_habitable_zone_has_a_map_and_a_sentence(cli, tmp_path):
    printed = cli("occurrence", "--habitable", "--mass", 50, 500, "--plot", tmp_path / "map.png")
    assert "under 0.5 planets of 50 to 500 Earth masses in its habitable zone" in printed.stdout
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        (("--period", 30, 3), "lesser value first"),
        (("--mass", "nan", 3), "lesser value first"),
        (("--habitable", "--period", 3, 30), "not both"),
        (("--mass", 0.1, 0.2), "give greater masses"),
        (("--date", "2010-01-01"), "No star can be counted"),
    ],
)
def test_a_box_that_tells_nothing_is_refused(cli, flags, remedy):
    assert remedy in cli.refusal("occurrence", *flags)


@pytest.mark.parametrize("tilt", [-2.0, 0.0, 1.0])
def test_the_rate_is_right_when_the_unseen_planets_are_the_commoner_or_the_rarer(tilt):
    rng, stars = np.random.default_rng(0), 20_000
    places = rng.random((stars // 2, 2))
    if tilt:
        places[:, 1] = np.log1p(places[:, 1] * np.expm1(tilt)) / tilt
    seen = stars * np.tile(_CELLS, (len(_CELLS), 1))  # completeness rises with the mass
    found = _rate(seen, places[rng.random(len(places)) < places[:, 1]], (3.0, 2.3))
    assert found["rate"] == pytest.approx(0.5, rel=0.07)
    assert found["low"] < found["rate"] < found["high"]
