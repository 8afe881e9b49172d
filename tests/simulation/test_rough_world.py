"""The rough world holds what the manual says, hides it from the planner, and scores every claim."""

from dataclasses import replace
from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from kobesim_sched import Target
from kobesim_sched.inference.kepler import semi_amplitude
from kobesim_sched.inference.priors import Activity
from kobesim_sched.planning.options import QueueSettings
from kobesim_sched.records import night_number
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.doubts import Kind
from kobesim_sched.signals.options import Assumptions
from kobesim_sched.simulation import surveys, world
from kobesim_sched.simulation.campaign import run_campaign
from kobesim_sched.simulation.world import Calendar, TruePlanet, TrueStar, spotted

START, DAYS = date(2021, 1, 1), 200


def follows(values, law):
    return stats.kstest(values, law.cdf).pvalue > 0.001


@pytest.fixture(scope="module")
def drawn():
    """Rough stars without their white noise, whose spots are replaced by constants that show how
    each draw is scaled: 1 in the velocities, and 1000 in the indicator."""
    rng, shapes = np.random.default_rng(0), []

    def constants(activity, days, rng, draws):
        shapes.append(activity)
        return activity.amplitude * np.outer([1.0, 1000.0], np.ones(days))

    quiet = [replace(s, noise=np.zeros(DAYS)) for s in surveys.kobe_stars(rng, 2000, START, DAYS)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(world, "spotted", constants)
        rough = [surveys.roughened(star, rng) for star in quiet]
    return SimpleNamespace(quiet=quiet, rough=rough, shapes=shapes)


def test_every_star_has_spots_and_an_indicator(drawn):
    assert follows([each.rotation_d for each in drawn.shapes], stats.uniform(20, 30))
    assert follows([each.decay_d / each.rotation_d for each in drawn.shapes], stats.uniform(2, 2))
    assert {each.smoothness for each in drawn.shapes} == {0.5}
    assert follows([np.median(star.noise) for star in drawn.rough], stats.loguniform(1, 4))
    indicators = np.array([star.indicator for star in drawn.rough])
    assert follows(indicators.mean(axis=1) / 1000, stats.loguniform(0.3, 3))
    assert indicators.std(axis=1).mean() == pytest.approx(1, abs=0.01)


def test_spots_are_independent_draws_of_the_quasi_periodic_kernel():
    activity = Activity(amplitude=2, rotation_d=30, decay_d=90)
    draws, lag = spotted(activity, 120, np.random.default_rng(0), draws=8000), np.arange(120)
    kernel = 4 * np.exp(-0.5 * (np.sin(np.pi * lag / 30) / 0.5) ** 2 - 0.5 * (lag / 90) ** 2)
    assert (draws * draws[:, :1]).mean(axis=0) == pytest.approx(kernel, abs=0.2)
    assert (draws[::2] * draws[1::2]).mean() == pytest.approx(0, abs=0.1)


def test_two_velocities_in_a_hundred_are_wild_and_their_errors_do_not_show_it(drawn):
    extra = np.concatenate([star.noise - np.median(star.noise) for star in drawn.rough])
    assert np.mean(extra != 0) == pytest.approx(0.02, abs=0.001)
    assert follows(extra[extra != 0], stats.norm(0, 15))
    assert all(np.ptp(star.errors) == 0 for star in drawn.rough)


def test_some_hosts_have_a_second_planet_and_some_stars_a_giant(drawn):
    assert [star.planets for star in drawn.quiet] == [star.planets[:1] for star in drawn.rough]
    hosts = [star.planets for star in drawn.rough if star.planets]
    pairs = [planets for planets in hosts if len(planets) == 2]
    assert len(pairs) / len(hosts) == pytest.approx(0.4, abs=0.04)
    ratios = np.array([second.period_d / first.period_d for first, second in pairs])
    assert np.mean(ratios > 1) == pytest.approx(0.5, abs=0.07)
    assert follows(np.maximum(ratios, 1 / ratios), stats.uniform(1.8, 2.2))
    masses = [second.amplitude / semi_amplitude(1, second.period_d, 0.6) for _, second in pairs]
    assert follows(masses, stats.loguniform(3, 30))
    giants = [star.giant for star in drawn.rough if star.giant]
    assert len(giants) / len(drawn.rough) == pytest.approx(0.1, abs=0.02)
    assert follows([each.period_d for each in giants], stats.loguniform(400, 4000))
    assert follows([each.amplitude for each in giants], stats.uniform(5, 35))


def test_the_analysis_is_given_only_the_velocities_and_indicators_that_were_observed(monkeypatch):
    rng, calls = np.random.default_rng(1), []
    (quiet,) = surveys.kobe_stars(rng, 1, START, 60)
    star = surveys.roughened(replace(quiet, planets=[TruePlanet(20, 5, 2459000)]), rng)
    assert star.target == Target("SIM-01", star.target.ra_deg, star.target.dec_deg, mass_sun=0.6)
    star = replace(star, target=replace(star.target, dec_deg=88, ra_deg=120))

    def spy(self, *given):
        calls.append(given)
        return Assessment(0)

    monkeypatch.setattr(Assessor, "assess", spy)
    calendar = Calendar.drawn(START, 60, rng)
    run_campaign([star], calendar, QueueSettings())
    series, assumptions, indicators = calls[-1]
    assert assumptions == Assumptions(mass_sun=0.6)
    seen = [star.observe(*visit) for visit in zip(sorted(calendar.clear), series.bjd, strict=True)]
    assert series.rv.tolist() == [each.rv for each in seen]
    assert series.rv_err.tolist() == [each.rv_err for each in seen]
    assert [each.rv.tolist() for each in indicators.values()] == [[each.indicator for each in seen]]


@pytest.mark.parametrize(("giant", "false"), [(None, 2), (TruePlanet(900, 20, 0), 1)])
def test_a_false_claim_counts_once_although_it_is_withdrawn(monkeypatch, giant, false):
    claims = {3: [(17, Kind.PLANET)], 4: [(17.1, Kind.PLANET)], 5: [(300, Kind.PLANET)]}
    claims |= {6: [(40, Kind.CANDIDATE), (9, Kind.CANDIDATE)], 8: [(41, Kind.PLANET)]}

    def scripted(self, series, *_):
        signals = [
            SimpleNamespace(period_d=period, kind=kind, chased=False)
            for period, kind in claims.get(len(series), [])
        ]
        return Assessment(len(series), signals=tuple(signals))

    monkeypatch.setattr(Assessor, "assess", scripted)
    planets, noise = [TruePlanet(40, 3, 0)], (np.zeros(60), np.ones(60))
    star = TrueStar(Target("S", 120, 88), planets, night_number(START), *noise, giant=giant)
    calendar = Calendar.drawn(START, 60, np.random.default_rng(0))
    score = run_campaign([star], calendar, QueueSettings(gain_weight=0))
    assert score.false_detections == false
    assert score.found_after_d.tolist() == [(sorted(calendar.clear)[7] - START).days]
    assert not score.undetected[0]
