"""Wild points."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import simulated
from stars import assess, periods, plus, spots, with_orbit

from kobesim_sched.inference.model import Regressor
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.explanations import _step_fits


def with_point(series, bjd, rv):
    return series.with_point(bjd, rv, float(series.rv_err[0]))


@pytest.mark.parametrize("seed", range(8))
def test_one_wild_point_is_named_and_changes_nothing_else(seed):
    rng = np.random.default_rng(seed)
    signals = [[], [(15.5, 3)], [(38.1, 6)], [(90, 70), (6.1, 5)]][seed % 4]
    series = simulated(*signals, points=[25, 60][seed // 4], seed=seed)
    series = plus(series, spots(series, 30, 1.5, seed))
    at = int(rng.integers(len(series)))
    bjd = series.bjd[at] + 0.3
    clean, spoilt = assess(series), assess(with_point(series, bjd, series.rv[at] + 50))
    assert [each.bjd for each in spoilt.suspects if each not in clean.suspects][-1:] != []
    assert {each.bjd for each in spoilt.suspects} == {bjd, *(each.bjd for each in clean.suspects)}
    assert [(s.kind, s.ln_b) for s in spoilt.signals] == [(s.kind, s.ln_b) for s in clean.signals]


def test_a_wild_exposure_does_not_take_its_neighbours_with_it():
    series = simulated((38.1, 6))
    series = with_point(series, series.bjd[9] + 0.01, series.rv[9] + 1)
    spoilt = with_point(series, series.bjd[9] + 0.02, series.rv[9] + 50)
    (suspect,) = assess(spoilt).suspects
    assert suspect.exposures_bjd == (series.bjd[9] + 0.02,)
    assert "above" in suspect.why


def test_wild_points_do_not_hide_each_other():
    series = simulated((38.1, 6), points=40)
    wild = np.isin(np.arange(40), [3, 11, 12, 30]) * np.array([40, -35] * 20)
    analysis = assess(plus(series, wild))
    assert [each.bjd for each in analysis.suspects] == list(series.bjd[wild != 0])
    assert periods(analysis.planets) == pytest.approx([38.1], rel=0.02)


@pytest.mark.parametrize(("e", "seed"), [(0.7, 0), (0.8, 1), (0.85, 2), (0.9, 3), (0.9, 4)])
def test_an_eccentric_planet_keeps_its_periastron(e, seed):
    series = with_orbit(simulated(points=70, span=700, seed=seed), 111.4, 60, e, omega=0.4)
    assert np.abs(series.rv - np.median(series.rv)).max() > 40
    analysis = assess(series)
    assert analysis.suspects == ()
    (planet,) = analysis.planets
    assert (planet.period_d, planet.e) == pytest.approx((111.4, e), rel=0.01, abs=0.08)


def test_an_accepted_point_is_used():
    series = simulated((38.1, 6))
    spoilt = with_point(series, series.bjd[9] + 0.3, 50)
    analysis = assess(spoilt, accepted_bjd=(series.bjd[9] + 0.3,))
    assert analysis.suspects == ()
    assert analysis.solution.kept.all()


def test_sound_points_are_seldom_set_aside():
    assert sum(len(assess(simulated(points=50, seed=s)).suspects) for s in range(20)) <= 1


def test_an_instruments_only_points_are_not_judged():
    series = simulated((38.1, 6))
    bjd, rv = np.append(series.bjd, series.bjd[-1] + 3), np.append(series.rv, 9000)
    analysis = assess(Series.from_points(bjd, rv, np.full(41, 2), ["old"] * 40 + ["new"]))
    assert (analysis.suspects, len(analysis.planets)) == ((), 1)


def test_two_steps_cannot_stand_in_for_one_point():
    series = simulated(points=80, span=2000)
    wild = replace(series, rv=series.rv + 50 * (np.arange(80) == 50))
    between = series.bjd[[49, 50]].mean(keepdims=True)
    up = Regressor("step", "", between, np.ones(1), 0.0, 10.0)
    fit = assess(wild, accepted_bjd=(wild.bjd[50],)).solution.hypothesis.using((up,))
    ((step, _, _),) = _step_fits(fit, fit.white, 1.0)
    assert abs(np.searchsorted(series.bjd, step.bjd[0]) - 50) >= 3
