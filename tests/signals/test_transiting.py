from dataclasses import replace

import numpy as np
import pytest
from helpers import DECEMBER_20, simulated

from kobesim_sched.inference.priors import Priors
from kobesim_sched.inference.radvel_curve import radvel_curve
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.options import AnalysisSettings, Assumptions
from kobesim_sched.transits import Transit

TRANSIT = Transit(3.2171, DECEMBER_20 - 900 * 3.2171, 3e-6, 0.001, 2.0)


def assess(series, *transits, **assumed):
    assumptions = Assumptions(transits=transits or (TRANSIT,), **assumed)
    return Assessor(AnalysisSettings(), Priors()).assess(series, assumptions)


def with_orbit(series, k, late=0.0, e=0.0, omega=np.pi / 2, transit=TRANSIT):
    t0 = transit.t0 + late * transit.period_d
    return replace(
        series, rv=series.rv + radvel_curve(series.bjd, transit.period_d, t0, e, omega, k)
    )


def test_noise_seldom_gets_a_mass_and_a_faint_k_has_no_bias():
    noises = [simulated(seed=seed) for seed in range(40)]
    empty = [assess(each).transiting[0] for each in noises]
    assert sum(each.k_limit is None for each in empty) <= 2
    assert sum(each.k < 0 for each in empty) >= 12
    assert {each.followed_period_d for each in empty} == {TRANSIT.period_d}
    # With each noise and its opposite, the mean has no luck in it.
    both = [replace(each, rv=sign * each.rv) for each in noises[:20] for sign in (1, -1)]
    faint = [assess(with_orbit(each, 1.0)).transiting[0] for each in both]
    assert np.mean([each.k for each in faint]) == pytest.approx(1, abs=0.1)
    assert 0.5 <= np.mean([abs(each.k - 1) < each.k_err for each in faint]) <= 0.85


@pytest.mark.parametrize("late", [0.25, 0.4, 0.5, 0.75])
@pytest.mark.parametrize("transit", [TRANSIT, Transit(3.2, DECEMBER_20 - 150.25)])
def test_a_strong_signal_out_of_phase_is_not_the_planet(transit, late):
    found = assess(with_orbit(simulated(), 12, late, transit=transit), transit)
    (planet,) = found.transiting
    assert "out of phase" in planet.doubt
    # If it is the epoch that is wrong, the planet has the whole of that signal.
    assert planet.k_limit > 12
    assert not found.planets and any("out of phase" in each for each in found.warnings)


@pytest.mark.parametrize(("e", "omega"), [(0.3, 0.2), (0.55, 3.3), (0.7, 2.0)])
def test_an_eccentric_giant_is_one_planet_at_its_ephemeris(e, omega):
    (planet,) = assess(with_orbit(simulated(points=50), 80, e=e, omega=omega)).signals
    assert (planet.kind, planet.doubt) == ("planet", None)
    assert (planet.k, planet.e) == (pytest.approx(80, rel=0.04), pytest.approx(e, abs=0.03))


def test_a_rough_ephemeris_is_not_taken_as_exact():
    rough, true = Transit(3.2, DECEMBER_20 - 400.5), Transit(3.2171, DECEMBER_20 - 400.5)
    (planet,) = assess(with_orbit(simulated(), 8, transit=true), rough).transiting
    assert planet.followed_period_d == pytest.approx(3.2171, abs=0.002)
    assert (planet.k, planet.doubt) == (pytest.approx(8, abs=1.2), None)
    for seed in range(5):
        (nothing,) = assess(simulated(seed=seed), rough).transiting
        assert nothing.k_limit > 1 and "too rough" in nothing.doubt


@pytest.mark.parametrize("span", [45, 300])
@pytest.mark.parametrize("period", [2.4995, 2.5003, 2.5015])
def test_a_planet_is_not_out_of_phase_because_its_ephemeris_is_old(period, span):
    old = Transit(2.5, DECEMBER_20 - 4200.25, 0.001, 0.001)
    series = with_orbit(simulated(span=span, seed=1), 10, transit=replace(old, period_d=period))
    (planet,) = assess(series, old).transiting
    assert (planet.k, planet.doubt) == (pytest.approx(10, abs=1.2), None)
    assert abs(planet.period_d - period) < 3 * planet.period_err_d


def test_k_is_fitted_beside_a_planet_that_nobody_named():
    found = assess(with_orbit(simulated((41, 30)), 3))
    assert found.transiting[0].k == pytest.approx(3, abs=1) and found.transiting[0].k_err < 0.7
    assert sorted(round(each.period_d) for each in found.planets) == [3, 41]


def test_velocities_in_transit_are_left_out_unless_they_are_accepted():
    series = with_orbit(simulated(), 3)
    during = [DECEMBER_20 - n * TRANSIT.period_d + 0.02 for n in (20, 40)]
    spoilt = series.with_point(during[0], 5, 2).with_point(during[1], 5, 2)
    found = assess(spoilt)
    assert set(during) <= {each.bjd for each in found.in_transit}
    assert found.transiting[0].k == assess(series).transiting[0].k
    assert assess(spoilt, accepted_bjd=(during[0],)).n_epochs == found.n_epochs + 1


def test_an_ephemeris_that_has_lost_the_phase_leaves_nothing_out():
    old = Transit(3.2171, TRANSIT.t0, 0.002, 0.001, 2.0)
    assert not assess(simulated().with_point(DECEMBER_20 - 20 * 3.2171, 0, 2), old).in_transit


def test_exposures_are_not_averaged_over_much_of_a_short_orbit():
    short, rng = Transit(0.2213, DECEMBER_20, 1e-7, 1e-4, 0.5), np.random.default_rng(1)
    bjd = (simulated(points=20).bjd[:, None] + [0, 0.04, 0.08]).ravel()
    series = Series.from_points(bjd, rng.normal(0, 1, 60), np.ones(60))
    (planet,) = assess(with_orbit(series, 10, transit=short), short).transiting
    assert planet.k == pytest.approx(10, abs=0.5)
