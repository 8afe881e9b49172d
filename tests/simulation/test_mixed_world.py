"""The mixed world holds what the manual says, and its third policy follows a plan."""

from datetime import date, timedelta

import numpy as np
import pytest
from scipy import stats

from kobesim_sched.inference.kepler import semi_amplitude
from kobesim_sched.simulation import world
from kobesim_sched.simulation.kobe import simulate_kobe
from kobesim_sched.simulation.surveys import MIXED_INSTRUMENT, mixed_stars

START, DAYS = date(2021, 1, 1), 400


def follows(values, cdf):
    return stats.kstest(values, cdf).pvalue > 0.001


@pytest.fixture(scope="module")
def stars():
    """Their spots are replaced by a constant of 1000, which shows how each is scaled."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(world, "spotted", lambda _, days, rng, draws: np.full((draws, days), 1000.0))
        return mixed_stars(np.random.default_rng(0), 1000, START, DAYS)


def test_the_stars_differ_in_brightness_jitter_and_spots(stars):
    assert follows([star.target.vmag for star in stars], stats.uniform(8, 3.5).cdf)
    assert follows([np.median(star.noise) / 1000 for star in stars], stats.loguniform(0.7, 6).cdf)
    jitters = [stats.median_abs_deviation(star.noise, scale="normal") for star in stars]
    assert np.percentile(jitters, [10, 50, 90]) == pytest.approx(
        3 ** np.r_[0.1, 0.5, 0.9], rel=0.06
    )


def test_the_planets_follow_their_laws(stars):
    counts = np.bincount([len(star.planets) for star in stars]) / len(stars)
    assert counts == pytest.approx([0.368, 0.368, 0.184, 0.080], abs=0.035)
    planets = [planet for star in stars for planet in star.planets]
    assert follows([each.period_d for each in planets], stats.loguniform(5, 200).cdf)
    masses = [each.amplitude / semi_amplitude(1, each.period_d, 0.6) for each in planets]
    assert follows(masses, lambda m: (2**-0.7 - m**-0.7) / (2**-0.7 - 100**-0.7))


def test_a_quarter_of_the_exposure_doubles_the_photon_noise_in_velocity_and_indicator(stars):
    star, nights = stars[0], [START + timedelta(days=n) for n in range(DAYS)]
    usual_s = MIXED_INSTRUMENT.exposure_for(star.target)
    usual, short = ([star.observe(n, 2459000, s) for n in nights] for s in (usual_s, usual_s / 4))
    assert (usual[0].rv_err, short[0].rv_err) == pytest.approx((2, 4), rel=0.01)
    added = [(b.rv - a.rv, b.indicator - a.indicator) for a, b in zip(usual, short, strict=True)]
    assert np.std(added, axis=0) == pytest.approx([2, 1], rel=0.12)


def test_the_third_policy_takes_more_visits_in_the_same_hours():
    trial = simulate_kobe(runs=1, jobs=1, stars=14, days=30, world="mixed")
    _, queue, planned = trial.results
    assert [each.policy for each in trial.results] == ["cadence", "kobesim", "planned"]
    assert planned.visits > 1.1 * queue.visits
