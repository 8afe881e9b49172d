"""Lasting spots and cycles as members of the null. benchmarks/hard_cases.py tries more stars."""

import hard_cases
import numpy as np
import pytest
from helpers import simulated
from scipy.special import logsumexp
from stars import assess, indicator, periods, plus, signal_at

from kobesim_sched.inference.learnt.predictor import divergence
from kobesim_sched.signals import mimics, verdicts


def changing_spots():
    series = simulated(points=70, span=1400, noise=4)
    size, phase = 22 + 5 * np.sin(series.time / 170), 0.35 * np.sin(series.time / 230 + 1)
    return plus(series, size * np.sin(2 * np.pi * series.time / 2.9 + phase)), {"mass_sun": 0.3}


def at_the_given_rotation():
    return simulated((4.35, 40), points=80, span=1500), {"rotation_d": 4.35}


def in_step_with_an_indicator():
    series = simulated((13.1, 5), points=120, span=3500)
    return series, {"indicators": indicator(series, np.sin(2 * np.pi * series.bjd / 26.2))}


def a_cycle_in_a_noisy_indicator():
    series = simulated((1900, 8), points=110, span=6000, noise=1.5)
    return series, {"indicators": indicator(series, series.rv, noise=1.2)}


@pytest.mark.parametrize(
    ("star", "period", "kind", "words"),
    [
        (changing_spots, 2.9, "candidate", "long-lived spots"),
        (at_the_given_rotation, 4.35, "rotation", "that was given"),
        (in_step_with_an_indicator, 13.1, "rotation", "varies steadily at twice"),
        (a_cycle_in_a_noisy_indicator, 1900, "cycle", "follows it"),
    ],
)
def test_a_mimic_stops_a_claim_that_nothing_else_would(star, period, kind, words, monkeypatch):
    series, given = star()

    def nearest():
        signals = assess(series, **given).signals
        return next(each for each in signals if abs(each.period_d / period - 1) < 0.05)

    found = nearest()
    assert (found.kind, found.ln_b < 6, found.doubts) == (kind, True, ())
    assert words in found.why.lower()
    monkeypatch.setattr(verdicts, "mimics_of", lambda *_, **__: [])
    assert nearest().kind == "planet"


@pytest.mark.parametrize("period", [7.3, 8.9])
def test_lasting_spots_are_seldom_a_planet_at_any_period(period, monkeypatch):
    monkeypatch.setattr(hard_cases, "STARS", 16)
    spots, planet = hard_cases.spots(6, period, rotations=100), hard_cases.orbit(4, period)
    false, true = (hard_cases.claims(each, 70, 1400, mass_sun=0.3) for each in (spots, planet))
    assert np.mean(list(map(bool, false))) <= 0.25
    assert np.mean(list(map(bool, true))) >= 0.9


@pytest.mark.parametrize(("period", "giant"), [(12, 90), (30, 40), (60, 25)])
def test_a_giant_at_the_given_rotation_is_a_planet_and_spots_there_are_not(period, giant):
    series = simulated((period, giant), points=60, span=1200)
    assert periods(assess(series, rotation_d=period).planets) == pytest.approx([period], rel=0.01)
    for seed, rotations in enumerate((5, 30, 100, 1000)):
        quiet, rng = simulated(points=60, span=1200, seed=seed), np.random.default_rng(seed)
        spots = hard_cases.spots(6, period, rotations)(quiet.time, rng)
        assert not assess(plus(quiet, spots), rotation_d=period).planets


def test_the_spots_evidence_is_that_of_the_whole_covariance():
    fit = assess(simulated((9.1, 6), points=50, span=900)).solution.hypothesis
    bare, frequency, noise = fit.without(0), fit.orbits[0, 0], fit.best.noise
    gap, lag = mimics.Gap(bare, noise, frequency), bare.star.series.time[:, None]
    lag, under = lag - lag.T, bare.under(noise)
    turning = sum(
        w * np.cos(2 * np.pi * n * frequency * lag) for n, w in enumerate(mimics._HARMONICS)
    )
    sizes = np.hypot(*gap._there) * mimics._SIZES

    def dense(life_d):
        shape, ln_z = under.precision @ (turning * np.exp(-0.5 * (lag / life_d) ** 2)), []
        for size in sizes:
            widened = np.eye(len(lag)) + size**2 * shape
            left = bare.residuals @ np.linalg.solve(widened, under.weighted_residuals)
            fitted = bare.ln_z_under(under, under.chi2 - left) - 0.5 * np.linalg.slogdet(widened)[1]
            ln_z.append(fitted - 0.5 * np.log(size * 9.1 / 100) ** 2)
        blur = 1 / (
            2 * np.pi * life_d * np.sqrt(1 + bare.star.series.baseline_d / (np.pi * life_d))
        )
        width = np.hypot(blur, np.sqrt(fit.covariance_of(0)[0, 0]))
        return logsumexp(ln_z) + np.log(np.log(sizes[1] / sizes[0]) * width / frequency)

    for life_d in (150, 1000):
        assert gap.with_spots(1, life_d)(np.zeros((1, 2))) == pytest.approx(dense(life_d), abs=0.3)


def test_a_forecast_expects_less_of_a_visit_if_spots_would_predict_the_same(monkeypatch):
    series, later = simulated((6.1, 8), points=30, span=60), 2459200.5 + np.arange(6)
    monkeypatch.setattr(mimics, "_ACTIVE_SHARE", 0.5)

    def gain():
        analysis = assess(series, settings=hard_cases.AnalysisSettings(detection_ln_b=99))
        assert signal_at(analysis, 6.1).kind == "candidate"
        own = analysis.open_signals[0]
        return divergence(own.aliases[0].predictor.predict(later), own.null.predict(later)).mean()

    with_spots = gain()
    monkeypatch.setattr(verdicts, "mimics_of", lambda *_, **__: [])
    assert 0 < with_spots < 0.7 * gain()


def test_an_indicator_of_noise_seldom_takes_a_young_candidate_for_rotation():
    kinds = []
    for seed in range(30):
        series = simulated((31, 7), points=20, span=120, seed=seed)
        noise = indicator(series, np.sin(series.bjd), noise=100, seed=seed)
        kinds += ["steadily" in each.why for each in assess(series, noise).signals]
    assert sum(kinds) <= 1 < len(kinds)
