from dataclasses import replace

import numpy as np
import pytest
from astropy.timeseries import LombScargle
from helpers import simulated

from kobesim_sched.inference.model import Model
from kobesim_sched.inference.periodogram import Grid, periodogram
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.options import AnalysisSettings
from kobesim_sched.stated.search import notice_trend, search


def test_the_periodogram_and_its_false_alarms_agree_with_astropy():
    series = replace(simulated((23, 2)), rv_err=np.linspace(1, 3, 40))
    grid = Grid.between(2, 400, series.baseline_d)
    ours, theirs = (
        periodogram(Model(series), grid),
        LombScargle(series.bjd, series.rv, series.rv_err),
    )
    np.testing.assert_allclose(ours.power, theirs.power(grid.frequency, method="slow"), atol=1e-6)
    for power in (0.3, 0.45, 0.7):
        chance = theirs.false_alarm_probability(power, maximum_frequency=0.5)
        assert ours.false_alarm(power) == pytest.approx(chance, rel=0.02)
    assert ours.false_alarm(ours.level(0.01)) == pytest.approx(0.01)


def test_noise_passes_the_false_alarm_limit_about_as_often_as_it_says():
    found = [
        search(Model(simulated(points=30, seed=seed)), None, AnalysisSettings())
        for seed in range(200)
    ]
    assert 0.03 < np.mean([each.peak.false_alarm < 0.1 for each in found]) < 0.15
    assert np.median([each.blind.p_any_period for each in found]) < 0.5


def test_a_strong_signal_takes_the_whole_blind_posterior():
    blind = search(Model(simulated((23, 6))), None, AnalysisSettings()).blind
    assert blind.p_any_period > 0.999
    assert blind.share[blind.mode_at(23)] > 0.99


def test_exact_aliases_are_all_modes():
    """With a visit every 30 d, the periods 1/(1/45 + n/30) cannot be told apart."""
    bjd = 2459000 + 30.0 * np.arange(24)
    rv = 8 * np.sin(2 * np.pi * bjd / 45) + np.random.default_rng(0).normal(0, 1, 24)
    settings = AnalysisSettings(period_min_d=12)
    blind = search(Model(Series.from_points(bjd, rv, np.ones(24))), None, settings).blind
    assert None not in (blind.mode_at(45), blind.mode_at(18), blind.mode_at(90))


@pytest.mark.parametrize(("linear", "quadratic", "degree"), [(0, 0, 0), (20, 0, 1), (5, 30, 2)])
def test_a_drift_is_noticed(linear, quadratic, degree):
    series = simulated((23, 3), points=50, span=1500)
    x = series.time / 750
    drifting = replace(series, rv=series.rv + linear * x + quadratic * x**2)
    assert notice_trend(Model(drifting), 2, 400) == degree


def test_one_orbit_of_a_planet_is_not_taken_for_a_drift():
    assert notice_trend(Model(simulated((140, 10), points=25, span=130)), 2, 400) == 0
