"""Finding every signal, with no hint."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import simulated
from stars import assess, indicator, periods, plus, signal_at, spots, with_orbit
from starspots import spotted_star

from kobesim_sched import Priors
from kobesim_sched.inference.priors import Activity
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.options import AnalysisSettings


def test_six_planets_from_half_a_day_to_years_are_fitted_together():
    truth = [(0.8137, 9), (5.3, 12), (13.1, 7), (44.4, 15), (160, 25), (900, 40)]
    analysis = assess(simulated(*truth, points=170, span=2200))
    assert periods(analysis.planets) == pytest.approx([p for p, _ in truth], rel=0.01)
    for period, amplitude in truth:
        found = signal_at(analysis, period)
        assert abs(found.k - amplitude) < 3.5 * found.k_err < 2


def test_two_like_planets_that_hide_each_other_are_both_found():
    analysis = assess(simulated((7.3, 10), (19.1, 10), points=27, noise=1.2, seed=3))
    assert periods(analysis.planets) == pytest.approx([7.3, 19.1], rel=0.01)


def test_a_giants_error_bar_comes_from_the_data():
    pulls = []
    for seed in range(12):
        series = simulated(points=45, span=4000, noise=3, seed=seed)
        (giant,) = assess(with_orbit(series, 1900, 25, 0.2)).planets
        assert giant.period_err_d > 8
        pulls.append((giant.period_d - 1900) / giant.period_err_d)
    assert 0.5 < np.sqrt(np.mean(np.square(pulls))) < 1.6


@pytest.mark.parametrize("period", [14.8, 2300])
def test_a_stellar_companion_does_not_end_the_search(period):
    series = with_orbit(simulated((5.7, 9), points=70, span=3000), period, 4000, 0.4)
    analysis = assess(series, mass_sun=0.7)
    assert signal_at(analysis, period).kind == "companion"
    assert periods(analysis.planets) == pytest.approx([5.7], rel=0.01)
    assert analysis.flagged


def test_a_drift_is_a_trend_and_an_open_orbit_is_no_planet():
    series = simulated((11.3, 8), points=60, span=800)
    drifting = assess(plus(series, 0.3 * series.time))
    assert (drifting.solution.trend, periods(drifting.signals)) == (1, pytest.approx([11.3], 0.01))
    curved = assess(with_orbit(series, 1150, 80))
    assert periods(curved.planets) == pytest.approx([11.3], rel=0.01)
    assert "not closed" in signal_at(curved, 1150, within=0.3).why


def test_noise_alone_gives_no_planet_and_a_small_chance():
    analyses = [assess(simulated(points=40, seed=seed)) for seed in range(30)]
    assert not any(analysis.planets for analysis in analyses)
    assert np.median([analysis.hint.p_real for analysis in analyses]) < 0.05
    assert sum(analysis.candidate is not None for analysis in analyses) <= 2


def test_a_signal_with_an_equal_alias_is_no_planet():
    bjd = 2459000 + 30.0 * np.arange(24)
    rv = 12 * np.sin(2 * np.pi * bjd / 43) + np.random.default_rng(0).normal(0, 1, 24)
    analysis = assess(Series.from_points(bjd, rv, np.ones(24)))
    assert analysis.signals[0].ln_b > 6
    assert not analysis.planets
    assert "rival" in analysis.signals[0].why


def test_rotation_is_learnt_and_a_planet_beside_it_is_found():
    series = simulated((6.7, 4), points=110, span=350, noise=1.5)
    active = plus(series, spots(series, 32, 5))
    analysis = assess(active, indicator(series, spots(series, 32, 1, seed=5)))
    assert periods(analysis.planets) == pytest.approx([6.7], rel=0.01)
    assert analysis.rotation_d == pytest.approx(32, rel=0.08)
    assert assess(series).rotation_d is None


def test_a_given_rotation_narrows_the_same_grid():
    series = simulated(points=60, noise=1.5)
    active = plus(series, spots(series, 32, 4))
    blind, told = (assess(active, rotation_d=given).solution for given in (None, 32))
    assert told.grid.rotations_d[[0, -1]] == pytest.approx([27.5, 37.2], rel=0.01)
    assert told.hypothesis.ln_z > blind.hypothesis.ln_z + 1


def test_physical_spots_make_no_planets_and_hide_few():
    found = 0
    for number in range(40):
        star = spotted_star(np.random.default_rng([5, number]), host=number % 2 == 0)
        planets = assess(star.series, {"S index": star.indicator}, mass_sun=0.6).planets
        assert all(star.planet and star.planet.matches(each.period_d) for each in planets)
        found += len(planets)
    assert found >= 16


def test_the_period_limits_bound_what_is_chased_and_not_what_is_fitted():
    series = simulated((1.37, 12), (40, 2.2), points=60, span=400)
    narrow = assess(series, settings=AnalysisSettings(period_min_d=2, period_max_d=30))
    assert periods(narrow.planets) == pytest.approx([1.37], rel=0.01)
    assert (narrow.candidate, signal_at(narrow, 40).kind) == (None, "candidate")
    assert assess(series).candidate.period_d == pytest.approx(40, rel=0.03)


def test_an_ignored_period_gives_way_to_the_next():
    analysis = assess(simulated((23, 9), (9.1, 4), points=60), ignored_periods_d=(23.2,))
    assert periods(analysis.signals) == pytest.approx([9.1], rel=0.01)


def test_the_harmonic_of_an_ignored_signal_is_no_planet():
    analysis = assess(with_orbit(simulated(points=90), 7.3, 25, 0.25), ignored_periods_d=(7.3,))
    assert "harmonic of the ignored" in signal_at(analysis, 3.65).why
    assert not analysis.planets


def test_pinning_a_period_keeps_to_it_and_leaves_its_chance_alone():
    noise = assess(simulated(points=60, span=3000), period_d=13.85)
    assert noise.candidate.period_d == pytest.approx(13.85, rel=0.031)
    series = simulated((12, 1.8), points=60, span=400)
    blind, pinned = (assess(series, period_d=given).candidate for given in (None, 12))
    assert pinned.p_real == pytest.approx(blind.p_real, abs=0.1)


def test_a_known_planet_that_the_velocities_lack_or_place_elsewhere_gets_a_warning():
    series = simulated((38.1, 8), points=50)
    assert "do not show it" in assess(series, known_periods_d=(23.71,)).warnings[0]
    assert "not the 36 d" in assess(series, known_periods_d=(36,)).warnings[0]
    assert "until it has" in assess(simulated(points=6), known_periods_d=(36,)).warnings[0]


def test_a_pinned_period_is_followed_whatever_the_data_say():
    analysis = assess(simulated((9.1, 8), points=50), period_d=365.25)
    assert periods(analysis.planets) == pytest.approx([9.1], rel=0.01)
    assert analysis.candidate.followed_period_d == 365.25
    assert analysis.candidate.ln_b < 0
    assert [lead.aliases[0].chance for lead in analysis.open_signals if lead.pinned] == [1]


def test_a_transits_ephemeris_counts_for_a_signal_in_phase_and_against_one_out_of_it():
    series = with_orbit(simulated(points=40), 7.31, 2.5, conjunction=2_459_100.0)
    tight = Priors(period_sigma_d=1e-4, t0_sigma_d=0.01)
    unknown, right, wrong = (
        assess(series, priors=tight, period_d=7.31, t0=t0).signals[0].ln_b
        for t0 in (None, 2_459_100.0, 2_459_103.6)
    )
    assert wrong + 5 < unknown < right - 1


def test_a_known_planet_is_in_both_hypotheses_and_is_not_chased():
    series = simulated((40, 2.2), points=60, span=400)
    assert assess(series).candidate is not None
    analysis = assess(series, known_periods_d=(40.1, 3.333))
    assert analysis.candidate is None
    assert periods(analysis.planets) == pytest.approx([3.333, 40], rel=0.01)
    assert all(abs(o.period_d - 40) > 2 for lead in analysis.open_signals for o in lead.aliases)


def test_a_changed_amplitude_prior_changes_ln_b_by_its_ratio():
    series = simulated((23, 6))
    narrow, wide = (
        assess(series, priors=Priors(amplitude={"max": most})).signals[0].ln_b for most in (30, 300)
    )
    assert narrow - wide == pytest.approx(np.log(10), abs=0.05)


def test_the_zero_of_time_and_of_velocity_change_nothing():
    series = simulated((23, 5), seed=2)
    moved = replace(series, bjd=series.bjd - 1234.5, rv=series.rv - 31_000)
    assert assess(moved).signals[0].ln_b == pytest.approx(assess(series).signals[0].ln_b, abs=0.02)


@pytest.mark.parametrize(("period", "amplitude"), [(0.41, 60), (0.355, 12)])
def test_a_planet_under_half_a_day_is_found_at_its_own_period(period, amplitude):
    analysis = assess(simulated((period, amplitude), points=60, span=600))
    assert periods(analysis.planets) == pytest.approx([period], rel=1e-3)


@pytest.mark.parametrize("period", [0.18, 0.27, 0.45])
def test_a_planet_under_half_a_day_is_never_claimed_at_an_alias(period):
    analysis = assess(simulated((period, 12), points=60, span=600))
    assert periods(analysis.planets) in ([], pytest.approx([period], rel=1e-3))


def test_averaging_does_not_shrink_a_short_orbit():
    nights = simulated(points=25).bjd
    bjd = (nights[:, None] + np.linspace(0, 0.075, 4)).ravel()
    rv = 10 * np.sin(2 * np.pi * bjd / 0.18) + np.random.default_rng(0).normal(0, 1, 100)
    series = Series.from_points(bjd, rv, np.ones(100))
    (planet,) = assess(series, known_periods_d=(0.18,)).planets
    assert planet.k == pytest.approx(10, rel=0.06)


def test_two_planets_that_one_set_of_spots_could_stand_for_are_both_found():
    series = simulated((46.8, 3.2), (22.7, 2.3), (6.8, 1.6), points=150, span=1100, noise=0.5)
    analysis = assess(plus(series, spots(series, 15, 1.4)))
    assert periods(analysis.planets) == pytest.approx([6.8, 22.7, 46.8], rel=0.02)


def test_spots_sharper_than_the_kernel_can_follow_get_a_warning():
    priors = Priors(activity=Activity(smoothness=0.3))
    assert any("smoothness" in each for each in assess(simulated(), priors=priors).warnings)
