"""The quick arithmetic of the learnt noise, against plain linear algebra and the fast engine."""

import numpy as np
import pytest
from helpers import simulated
from hypothesis import given
from hypothesis import strategies as st
from stars import assess, plus, spots, with_orbit

from kobesim_sched import Priors
from kobesim_sched.inference.learnt.elements import linearised, unit_curves
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.peaks import sinusoid_fits, spectrum
from kobesim_sched.inference.learnt.predictor import divergence, predict_epochs
from kobesim_sched.inference.learnt.sampling import sampled
from kobesim_sched.inference.learnt.spots import SpotGrid
from kobesim_sched.inference.model import Model, Planet
from kobesim_sched.inference.priors import Activity
from kobesim_sched.inference.radvel_curve import radvel_curve
from kobesim_sched.signals.assessment import LN_B_ERROR
from kobesim_sched.stated.engines import fit_in_turn
from kobesim_sched.stated.engines.fast import FastEngine
from kobesim_sched.stated.gains import expected_gains

GRID = SpotGrid.around(Activity())


@pytest.fixture(scope="module", params=[0, 1])
def spotted(request):
    series = simulated((17.3, 6), points=90, span=400, noise=1.5)
    analysis = assess(plus(series, spots(series, 31, 4, seed=request.param) + 0.2 * series.time))
    assert analysis.solution.hypothesis.best.noise.spots is not None
    return analysis


@given(st.integers(1, 255))
def test_every_member_is_the_kernel_that_a_user_can_state(member):
    time, own = np.linspace(0, 12, 300), GRID.member(member, 9.0)
    time = time * own.decay_d / 2
    lags, ours = time[:, None] - time, own.covariance(time, time) / own.variance
    assert np.abs(ours - Activity(**own.activity.model_dump()).correlation(lags)).max() < 0.05
    assert np.abs(ours - own.activity.correlation(lags)).max() < 1e-9


@given(st.integers(0, 255), st.integers(0, 5))
def test_the_whole_grid_is_factored_as_each_member_would_be(member, seed):
    rng = np.random.default_rng(seed)
    time, variance = np.sort(rng.uniform(-3000, 3000, 60) ** 3 / 9e6), rng.uniform(4, 30, 60)
    columns = rng.normal(size=(4, 60))
    gram, ln_det = GRID.grams(GRID.waves(time), variance, 9.0, columns)
    covariance = np.diag(variance - np.minimum(variance, 9) * GRID.spot_share[member])
    if member:
        covariance += GRID.member(member, 9.0).covariance(time, time)
    plain = columns @ np.linalg.solve(covariance, columns.T)
    assert gram[..., member] == pytest.approx(plain, abs=1e-4 * plain.max())
    assert ln_det[member] == pytest.approx(np.linalg.slogdet(covariance)[1], abs=2e-3)


@given(st.floats(0, 0.9), st.floats(-3, 3))
def test_an_orbit_is_radvels(e, omega):
    time = np.linspace(0, 50, 40)
    # At periastron the mean longitude is the argument of periastron.
    orbit = np.array([[1 / 23, 1, omega / (2 * np.pi), e * np.cos(omega), e * np.sin(omega)]])
    half = np.arctan(np.sqrt((1 - e) / (1 + e)) * np.tan((np.pi / 2 - omega) / 2))
    conjunction = 23 / (2 * np.pi) * (2 * half - e * np.sin(2 * half))
    theirs = radvel_curve(time, 23, conjunction, e, omega, 1.0)
    assert unit_curves(time, orbit)[0] == pytest.approx(theirs, abs=1e-5)
    step = 1e-6 * np.array([0.01, 1, -1, 1, -1])
    (before, slopes), after = linearised(time, orbit), linearised(time, orbit + step)[0]
    assert after - before == pytest.approx(step @ slopes, abs=0.02 * np.abs(after - before).max())


def test_the_fft_scan_is_the_exact_fit_at_every_frequency(spotted):
    fit = spotted.solution.hypothesis
    frequency, power = spectrum(fit, fit.best, 0.5)
    assert frequency[-1] == pytest.approx(2, rel=0.01)
    exact = sinusoid_fits(fit, fit.best, frequency)[3] / fit.best.chi2
    assert np.abs(power - exact).max() < 0.05 * exact.max()


def test_the_small_predictor_is_the_whole_conditional(spotted):
    fit = spotted.solution.hypothesis
    bjd = fit.star.series.bjd[-1] + np.array([0.5, 2, 9, 30, 80])
    mean, variance = predict_epochs(fit, bjd, np.full(5, 1.5), np.zeros(5, dtype=int))
    quick = spotted.predictor.predict(bjd)
    assert quick[0] == pytest.approx(mean, abs=0.15)
    assert quick[1] == pytest.approx(variance, rel=0.02)
    assert variance[0] < 0.7 * variance[-1]


BARELY_COVERED = pytest.mark.xfail(
    strict=True,
    reason="These spots leave an orbit of 343 d in 400 d of data. The predictor is linear in its "
    "elements and the samples are not, so a month ahead their variances part.",
)


@pytest.mark.parametrize("spotted", [pytest.param(0, marks=BARELY_COVERED), 1], indirect=True)
def test_samples_predict_what_the_predictor_does(spotted):
    fit = spotted.solution.hypothesis
    bjd = fit.star.series.bjd[-1] + np.array([2, 9, 30, 80])
    posterior = sampled(fit, np.random.default_rng(0), 1000)
    mean, spread = posterior.predict(bjd)
    total = mean.var(0) + (spread + posterior.next_jitter**2).mean(0) + 1.5**2
    quick = spotted.predictor.predict(bjd)
    assert mean.mean(0) == pytest.approx(quick[0], abs=0.7)
    assert total == pytest.approx(quick[1], rel=0.25)


@pytest.mark.parametrize(("amplitude", "e"), [(3, 0), (5, 0.2), (12, 0.5)])
def test_in_white_noise_ln_b_and_the_gains_are_the_fast_engines(amplitude, e):
    series = with_orbit(simulated(points=70, span=600, seed=4), 61, amplitude, e)
    series = plus(series, np.random.default_rng(1).normal(0, 1.5, 70))
    analysis = assess(series, period_d=61, trend=0)
    fit = analysis.solution.hypothesis
    # The paper's prior on the jitter is flat, so ours is taken out.
    within, without = (
        (each.ln_z_by_member - each.ln_noise_prior(each.scales))[0]
        for each in (fit, Hypothesis(fit.star))
    )
    ours = within - without
    model = Model(series).with_planet(Planet(Priors().period_near(61)))
    null, planet = fit_in_turn(FastEngine(tolerance=0.05), model, np.random.default_rng(0))
    assert ours == pytest.approx(planet.ln_z - null.ln_z, abs=2 * LN_B_ERROR)
    assert analysis.signals[0].k_err == pytest.approx(planet.amplitudes.std(), rel=0.2)
    bjd, empty = series.bjd[-1] + np.arange(5, 60, 11.0), Hypothesis(fit.star)
    white = [
        type(analysis.predictor).of(each, each.white, each.next_white_variance(0, 1)).predict(bjd)
        for each in (fit, empty)
    ]
    assert divergence(*white) == pytest.approx(expected_gains(null, planet, bjd), abs=0.1, rel=0.2)
