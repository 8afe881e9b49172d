from dataclasses import replace

import numpy as np
import pytest
from helpers import simulated

from kobesim_sched import Priors, Target
from kobesim_sched.habitable import effective_fluxes, habitable_zone
from kobesim_sched.inference.priors import Activity
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.options import AnalysisSettings, Assumptions
from kobesim_sched.simulation.world import spotted
from kobesim_sched.stated.analysis import Analyst
from kobesim_sched.stated.engines import make_engine
from kobesim_sched.stated.engines.fast import FastEngine


def analyse(series, indicators=None, **assumed):
    settings = AnalysisSettings()
    analyst = Analyst(settings, Priors(), FastEngine(tolerance=0.04, max_rounds=30, samples=512))
    return analyst.analyse(series, Assumptions(**assumed), indicators=indicators)


def periods(signals):
    return sorted(signal.period_d for signal in signals)


def test_three_planets_are_found_one_after_another():
    analysis = analyse(simulated((7.3, 9), (19.1, 6), (61, 4), points=110, span=500))
    assert periods(analysis.planets) == pytest.approx([7.3, 19.1, 61], rel=0.02)
    assert analysis.candidate is None


def test_a_weak_second_peak_is_a_candidate_against_the_first_planet():
    analysis = analyse(simulated((7.3, 9), (31, 1.7), points=60, seed=2))
    assert periods(analysis.planets) == pytest.approx([7.3], rel=0.01)
    assert analysis.candidate.period_d == pytest.approx(31, rel=0.03)
    assert (
        len(analysis.candidate.null.model.planets),
        len(analysis.candidate.planet.model.planets),
    ) == (1, 2)


def test_a_strong_signal_with_an_equal_alias_is_not_detected():
    bjd = 2459000 + 30.0 * np.arange(24)
    rv = 12 * np.sin(2 * np.pi * bjd / 43) + np.random.default_rng(0).normal(0, 1, 24)
    analysis = analyse(Series.from_points(bjd, rv, np.ones(24)))
    assert analysis.candidate.ln_b > 6
    assert analysis.candidate.rivals[0].odds > 0.2
    assert any("rival" in warning for warning in analysis.warnings)


def test_an_equally_strong_second_planet_is_no_rival():
    analysis = analyse(simulated((8.54, 5), (29.0, 5), points=150, span=500, seed=1), period_d=8.54)
    assert periods(analysis.planets) == pytest.approx([8.54, 29.0], rel=0.01)


@pytest.mark.parametrize(("amplitude", "flagged"), [(200, False), (4000, True), (30_000, True)])
def test_a_hot_jupiter_is_a_planet_and_a_binary_is_not(amplitude, flagged):
    analysis = analyse(simulated((11.3, amplitude), noise=5), mass_sun=0.7)
    assert analysis.flagged == flagged
    assert len(analysis.planets) == (not flagged)
    assert analysis.candidate is None


def test_a_planet_on_a_steep_drift_is_no_binary():
    series = simulated((11.3, 20), points=50, span=800)
    analysis = analyse(replace(series, rv=series.rv + 0.3 * series.time))
    assert periods(analysis.planets) == pytest.approx([11.3], rel=0.01)
    assert "distant companion" in analysis.warnings[0]


def test_the_daily_alias_of_a_very_short_period_carries_a_warning():
    warnings = analyse(simulated((0.8137, 12), points=60)).warnings
    assert any("daily alias of 0.81" in warning for warning in warnings)


def test_a_transits_narrow_prior_does_not_inflate_a_peak_found_in_the_data():
    series, settings = simulated((23, 3)), AnalysisSettings()
    wide, narrow = (
        Analyst(settings, priors, make_engine(settings)).analyse(series, Assumptions()).signals[0]
        for priors in (Priors(), Priors(period_sigma_d=1e-4))
    )
    assert wide.ln_b == narrow.ln_b


def test_the_alias_of_a_long_period_is_not_followed():
    series = simulated(points=200, span=3000)
    in_season = series.bjd % 365.25 < 120
    bjd = series.bjd[in_season]
    rv = series.rv[in_season] + 10 * np.sin(2 * np.pi * bjd / 700)
    analysis = analyse(Series.from_points(bjd, rv, series.rv_err[in_season]))
    assert not analysis.signals
    assert "past the periods searched" in analysis.warnings[0]


@pytest.mark.parametrize(
    ("period", "assumed", "words"),
    [
        (29.5, {}, "the Moon's month"),
        (364, {}, "a year"),
        (1.003, {"period_d": 1.003}, "a day"),
        (41, {"period_d": 41, "rotation_d": 40}, "the star's rotation"),
    ],
)
def test_suspect_periods_carry_a_warning(period, assumed, words):
    warnings = analyse(simulated((period, 8), span=1200), **assumed).warnings
    assert any(f"is near {words}" in warning for warning in warnings)


def test_an_indicator_that_shares_the_period_is_named():
    series = simulated((23, 6))
    indicators = {"S index": simulated((23, 3), seed=1), "FWHM": simulated((9, 3), seed=2)}
    (warning,) = analyse(series, indicators).warnings
    assert warning.startswith("the S index also varies")


def test_a_planet_beside_the_pinned_period_is_reported_where_it_is():
    analysis = analyse(simulated((17.3, 8)), period_d=14)
    assert periods(analysis.planets) == pytest.approx([17.3], rel=0.01)
    assert "the fit moved from 14 d" in analysis.warnings[0]


def test_an_ignored_period_gives_way_to_the_next():
    analysis = analyse(simulated((23, 9), (9.1, 4), points=60), ignored_periods_d=(23.2,))
    assert periods(analysis.planets) == pytest.approx([9.1], rel=0.01)


def test_the_activity_model_silences_rotation_and_keeps_a_planet():
    activity, white, modelled, found = Activity(rotation_d=32, amplitude=4, decay_d=80), 0, 0, 0
    for seed in range(8):
        series = simulated(points=90, span=300, noise=1.5, seed=seed)
        spots = spotted(activity, 301, np.random.default_rng(seed))[0][
            (series.bjd - series.bjd[0]).astype(int)
        ]
        active = replace(series, rv=series.rv + spots)
        white += any(signal.ln_b > 6 for signal in analyse(active).signals)
        modelled += any(signal.ln_b > 6 for signal in analyse(active, rotation_d=32).signals)
        if seed < 3:
            host = replace(active, rv=active.rv + 3.5 * np.sin(2 * np.pi * series.bjd / 6.7))
            found += periods(analyse(host, rotation_d=32).planets) == pytest.approx([6.7], rel=0.01)
    assert white >= 3
    assert modelled <= white / 3
    assert found == 3


def test_the_habitable_zone_has_kopparapus_fluxes():
    assert effective_fluxes(4400) == pytest.approx(
        [1.553244, 0.968104, 0.280457, 0.252093], abs=1e-6
    )
    sun = habitable_zone(Target("Sun", 0, 0, teff_k=5780, mass_sun=1, luminosity_sun=1))
    assert (
        sun.optimistic_d[0]
        < sun.conservative_d[0]
        < 365.25
        < sun.conservative_d[1]
        < sun.optimistic_d[1]
    )
    assert habitable_zone(Target("hot", 0, 0, teff_k=9000, mass_sun=2, luminosity_sun=20)) is None
