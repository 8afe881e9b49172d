"""Indicators and steps as parts of the model, and what follows that model."""

import numpy as np
import pytest
from helpers import DECEMBER_20, simulated
from stars import assess, indicator, periods, plus, signal_at, spots

from kobesim_sched.inference.series import Series
from kobesim_sched.signals.limits import reached_by, sensitivity_of
from kobesim_sched.signals.options import AnalysisSettings, Assumptions
from kobesim_sched.simulation.futures import Future
from kobesim_sched.simulation.loop import Measured


@pytest.fixture(scope="module")
def active():
    """A habitable-zone planet of 2 m/s under 5 m/s of spots, which the S index follows well."""
    series = simulated((150, 2), points=110, span=1100, noise=1)
    activity = spots(series, 33, 5)
    series, index = plus(series, activity), indicator(series, activity, noise=0.1)
    return series, index, assess(series, index)


def test_an_indicator_uncovers_a_small_planet(active):
    series, _, analysis = active
    assert not assess(series).planets
    assert periods(analysis.planets) == pytest.approx([150], rel=0.03)


def test_an_indicator_of_pure_noise_costs_a_planet_next_to_nothing():
    series = simulated((150, 3), points=70, span=1100)
    alone = signal_at(assess(series), 150).ln_b
    for seed in range(4):
        analysis = assess(series, indicator(series, np.sin(series.bjd), noise=100, seed=seed))
        assert signal_at(analysis, 150).ln_b == pytest.approx(alone, abs=1)


def test_tomorrows_indicator_is_not_known_today(active):
    series, _, analysis = active
    fit = analysis.solution.hypothesis
    _, variance = analysis.predictor.predict(np.array([series.bjd[-1] + 200]))
    assert fit.typical_variance < 2**2 and 3.5**2 < variance[0] < 7**2


def test_limits_gain_from_the_indicator_too(active):
    series, index, analysis = active
    given = np.array([90.0]), AnalysisSettings(), Assumptions()
    helped = reached_by(sensitivity_of(analysis, *given, index).least_k, 0.5)
    alone = reached_by(sensitivity_of(assess(series), *given, {}).least_k, 0.5)
    assert helped < 0.6 * alone


def test_a_simulated_future_keeps_the_indicator_and_the_velocities_together(active):
    series, index, analysis = active
    future = Future.drawn(analysis, Measured(series, index), (1, 1), 2, np.random.default_rng(0))
    visits = [future.observe(DECEMBER_20 + 0.5 + 7 * week) for week in range(60)]
    assert np.corrcoef([(each.rv, each.indicator) for each in visits], rowvar=False)[0, 1] > 0.7


def test_the_slow_part_of_an_indicator_cannot_stand_in_for_a_giant():
    series = simulated((1500, 50), points=30, span=4000)
    analysis = assess(series, indicator(series, series.rv, noise=0.05))
    assert signal_at(analysis, 1500).kind == "planet"


@pytest.mark.parametrize("size", [15, 25, -200])
@pytest.mark.parametrize("seed", range(3))
def test_an_undeclared_step_is_fitted_and_named(size, seed):
    series = simulated(points=60, span=2500, seed=seed)
    analysis = assess(plus(series, size * (series.time > 400 * (seed - 1))))
    assert not analysis.planets and analysis.candidate is None
    assert any("a step of" in each and "rv break" in each for each in analysis.warnings)


def test_a_step_is_expected_where_the_instrument_is_known_to_have_changed():
    own = simulated(points=50, span=2500, end=2_458_400)
    rv, ln_z = own.rv + 15 * (own.bjd > 2_457_170), {}
    for name in ("HARPS", "HARPS-N"):
        analysis = assess(Series.from_points(own.bjd, rv, own.rv_err, [name] * 50))
        ln_z[name] = analysis.solution.hypothesis.ln_z
    assert ln_z["HARPS"] > ln_z["HARPS-N"] + 4
