"""For each doubt, a simulated star that would get a false planet without it."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import simulated
from rules import is_a_doubt
from stars import assess, plus, with_orbit

from kobesim_sched.inference.series import Series
from kobesim_sched.signals import rules


def a_year():
    return simulated((365.25, 3), points=120, span=3500, noise=1.5), {}


def a_day():
    series = simulated(points=90, span=900, noise=1)
    return plus(series, 9 * np.sin(2 * np.pi * series.bjd * (2 + 2 / 365.25))), {}


def a_harmonic():
    return simulated((61, 210), (20.4, 9), points=70, span=1500), {}


def beside_a_drift(*signals):
    series = simulated(*signals, points=80, span=3000, noise=1.5)
    return plus(series, 0.5 * series.time), {}


def a_slow_wander():
    return simulated((1100, 3.3), points=150, span=2000, noise=1), {}


def a_brown_dwarf():
    return simulated((11.3, 3000), noise=5), {"mass_sun": 0.7}


def orbits_too_close():
    return simulated((30, 90), (33, 70), points=60, span=900), {"mass_sun": 0.7}


def one_odd_run():
    """A spike every 490 d, of which one run has seen the rise and the fall."""
    elsewhere = simulated(points=40, span=2500, noise=1.5).bjd
    far = np.abs((elsewhere - 2_458_000 + 245) % 490 - 245) > 30
    bjd = np.sort(np.append(elsewhere[far], 2_458_000.5 + np.arange(-24, 25, 2)))
    noise = np.random.default_rng(0).normal(0, 1.5, len(bjd))
    series = Series.from_points(bjd, noise, np.full(len(bjd), 1.5))
    return with_orbit(series, 490, 12, e=0.8, conjunction=2_458_000), {}


def a_broken_reduction():
    series = simulated((17.3, 20), points=60)
    return replace(series, rv=series.rv - 400 * (np.arange(60) % 10 == 3)), {}


CASES = [
    ("calendar", a_year, 365.25, "about a year"),
    ("calendar", a_day, 0.4986, "daily alias"),
    ("harmonic_leftover", a_harmonic, 20.4, "leftover"),
    ("slow_leftover", lambda: beside_a_drift((900, 15)), 900, "imperfect fit"),
    ("slow_leftover", lambda: beside_a_drift((900, 40), (7.7, 8)), 7.7, "fit is poor"),
    ("slow_wander", a_slow_wander, 1100, "years long"),
    ("companion", a_brown_dwarf, 11.3, "Jupiters"),
    ("crowding", orbits_too_close, 33, "no planet could keep"),
    ("one_run", one_odd_run, 490, "one run"),
    ("broken_series", a_broken_reduction, 17.3, "may be broken"),
]


def nearest(analysis, period):
    """The strongest signal near this period."""
    return next(each for each in analysis.signals if abs(each.period_d / period - 1) < 0.05)


def test_every_doubt_has_a_case():
    assert {case[0] for case in CASES} == {n for n, e in vars(rules).items() if is_a_doubt(n, e)}


@pytest.mark.parametrize(("doubt", "star", "period", "words"), CASES)
def test_the_doubt_stops_a_claim_that_nothing_else_would(doubt, star, period, words, monkeypatch):
    series, given = star()
    found = nearest(assess(series, **given), period)
    assert found.kind != "planet" and words.lower() in found.why.lower()
    monkeypatch.setattr(rules, doubt, lambda *_: ())
    assert nearest(assess(series, **given), period).kind == "planet"
