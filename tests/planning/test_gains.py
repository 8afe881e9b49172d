"""The queue's gains, against what a new velocity really does."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import DECEMBER_20, priority_of, simulated
from stars import assess, plus, spots

from kobesim_sched import Target
from kobesim_sched.forecast.progress import towards_detection, visits_to_precision
from kobesim_sched.inference.series import Series
from kobesim_sched.planning.priority import Chances
from kobesim_sched.planning.stars import Star

TARGET = Target("a", 90, 40)
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(5)


def priority(analysis, day, target=TARGET, **facts):
    star = Star(target, analysis, 60, DECEMBER_20 - 10.0, **facts)
    return priority_of(star, Chances(DECEMBER_20 + day + np.arange(90.0), np.full(90, 0.7), 90))


def refitted_gain(series, jd):
    """The change in ln B from whole new analyses, averaged over the velocities predicted."""
    before = assess(series)
    mean, variance = before.predictor.predict(np.array([jd]))
    grown = (series.with_point(jd, rv, series.next_error) for rv in mean + NODES * variance**0.5)
    afters = [assess(each) for each in grown]
    ln_b = [(after.signals or [after.hint])[0].ln_b for after in afters]
    return WEIGHTS @ ln_b / WEIGHTS.sum() - before.signals[0].ln_b


def on_a_new_instrument(series):
    columns = map(np.append, (series.bjd, series.rv, series.rv_err), (DECEMBER_20 - 1, 512, 2))
    return Series.from_points(*columns, ["old"] * len(series) + ["new"])


@pytest.mark.parametrize("kind", ["white", "spotted", "new instrument"])
def test_the_expected_gain_agrees_with_a_refit(kind):
    series = simulated((40, 2.4), points=60, span=400)
    if kind == "spotted":
        series = simulated((11.3, 1.5), points=70, span=300, noise=1.5)
        series = plus(series, spots(series, 30, 3))
    elif kind == "new instrument":
        series = on_a_new_instrument(series)
    jd = DECEMBER_20 + np.array([1.0, 4, 8, 10])
    gains = towards_detection(assess(series), jd, 6)[0]
    assert gains == pytest.approx([refitted_gain(series, each) for each in jd], abs=0.12, rel=0.3)


@pytest.mark.parametrize("seed", [5, 8])
def test_the_gain_of_a_weak_signal_allows_for_every_noise_that_could_explain_it(seed):
    series = simulated((40, 2.2), points=45, span=250, seed=seed)
    jd = series.bjd[-1] + np.array([2.0, 6, 12, 20, 30])
    misses = towards_detection(assess(series), jd, 6)[0] - [refitted_gain(series, t) for t in jd]
    assert np.abs(misses).mean() < 0.018


def test_the_first_velocity_of_an_instrument_only_sets_its_zero_point():
    series = simulated((40, 2.4), points=60, span=400)
    before, after = assess(series), assess(on_a_new_instrument(series))
    assert after.candidate.ln_b == pytest.approx(before.candidate.ln_b, abs=0.1)
    assert max(priority(after, day).expected_gain for day in range(0, 40, 4)) < 0.6
    awaited = priority(before, 10, new_zero_point=True)
    assert awaited.expected_gain == 0
    assert awaited.value == awaited.overdue


def test_dates_that_tell_aliases_apart_are_worth_most():
    bjd = 2459000 + 30.0 * np.arange(24)
    rv = 12 * np.sin(2 * np.pi * bjd / 43) + np.random.default_rng(0).normal(0, 1, 24)
    analysis = assess(Series.from_points(bjd, rv, np.ones(24)))
    _, (on_the_beat, *off_it) = towards_detection(
        analysis, bjd[-1] + np.array([30, 8, 15, 22.0]), 6
    )
    assert max(off_it) > 3 * on_the_beat


def test_a_doubt_lowers_the_priority():
    analysis = assess(simulated((40, 2.4), points=60, span=400))
    lead = analysis.open_signals[0]
    halved = replace(lead, aliases=tuple(replace(o, chance=o.chance / 10) for o in lead.aliases))
    doubted = replace(analysis, open_signals=(halved, *analysis.open_signals[1:]))
    cadence = priority(analysis, 0).overdue
    assert priority(doubted, 0).value - cadence < 0.5 * (priority(analysis, 0).value - cadence)


def test_a_precision_goal_keeps_a_planet_in_the_queue_until_it_is_met():
    analysis = assess(simulated((40, 6), points=40))
    (planet,) = analysis.planets
    wanted = replace(TARGET, precision=0.5 * planet.k_err / planet.k)
    at_the_node, at_the_peak = (priority(analysis, day, wanted) for day in (0, 10))
    assert at_the_peak.for_mass
    assert at_the_peak.value > 3 * at_the_node.value
    met = priority(analysis, 10, replace(TARGET, precision=0.3))
    assert not met.for_mass
    assert visits_to_precision(analysis, planet, 0.3) == 0
    # Halving the error takes three times as much again, at visits worth 1.5 of the usual.
    assert visits_to_precision(analysis, planet, wanted.precision) == pytest.approx(80, rel=0.3)


def test_the_fall_in_ks_variance_is_that_of_a_refit():
    series = simulated((40, 9), points=50)
    analysis, jd = assess(series), np.array([DECEMBER_20 + 10.0])
    (planet,) = analysis.planets
    mean, variance = analysis.predictor.predict(jd)
    (after,) = assess(series.with_point(jd[0], mean[0] + variance[0] ** 0.5, 2.0)).planets
    added = analysis.predictor.amplitude_information(planet.place, jd)[0]
    assert added == pytest.approx(after.k_err**-2 - planet.k_err**-2, rel=0.3)
