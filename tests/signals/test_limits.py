"""The limits' short cut, against orbits that are really added and analysed."""

from dataclasses import replace

import numpy as np
import pytest
from hard_cases import found_at_limits
from helpers import simulated, write_series

from kobesim_sched import Priors, Study
from kobesim_sched.inference.series import Series
from kobesim_sched.reports.tables import significant
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.limits import reached_by, sensitivity_of
from kobesim_sched.signals.options import AnalysisSettings, Assumptions

SETTINGS = AnalysisSettings()
QUIET = simulated(points=60, span=1500, seed=3)


def limits(series, periods, indicators=None, settings=SETTINGS, **assumed):
    """The 50% and the 90% limit at each period."""
    assumptions, indicators = Assumptions(**assumed), indicators or {}
    assessment = Assessor(settings, Priors()).assess(series, assumptions, indicators)
    found = sensitivity_of(assessment, np.array(periods, float), settings, assumptions, indicators)
    return reached_by(found.least_k, 0.5), reached_by(found.least_k, 0.9)


def share_found(series, period, k, indicators=None, phases=10):
    found = 0
    for phase in (np.arange(phases) + 0.3) / phases:
        added = k * np.sin(2 * np.pi * (series.time / period + phase))
        assessment = Assessor(SETTINGS, Priors()).assess(
            replace(series, rv=series.rv + added), Assumptions(), indicators
        )
        found += any(abs(planet.period_d / period - 1) < 0.1 for planet in assessment.planets)
    return found / phases


def test_the_summary_keeps_the_blind_spots(tmp_path):
    limits = Study.from_file(write_series(tmp_path / "quiet.csv", QUIET)).limits()
    (star,) = limits.targets
    worst = max(k for k, period in zip(star.k90, star.period, strict=True) if k and period < 500)
    assert f" {significant(worst, 3)} " in limits.render()


# One star has a weak signal that the null can drop. The other's period is near the year.
@pytest.mark.parametrize(("name", "period"), [("HD97101B", 24.9), ("GL109", 360)])
def test_the_limits_are_right_to_15_percent_on_real_stars(shared_data, name, period):
    study = Study.from_file(next((shared_data / "survey" / "rv").glob(f"{name}[._]*")))
    (k50,), (k90,) = limits(study.series, [period], study.indicators)

    def share(k):
        return share_found(study.series, period, k, study.indicators)

    assert share(k50 / 1.15) <= 0.5 <= share(k50 * 1.15)
    assert share(k90 / 1.15) <= 0.9 <= share(k90 * 1.15)


@pytest.mark.parametrize("given", [False, True])
def test_the_limits_hold_at_a_cycle_and_at_the_rotation(given):
    assert min(found_at_limits([2, given], given=given, phases=6)) >= 0.66


def test_a_given_rotation_hides_no_giant():
    at_rotation, elsewhere = limits(QUIET, [30, 47], rotation_d=30)[1]
    assert 3 * elsewhere < at_rotation < 30


def test_the_year_and_a_period_seen_in_an_indicator_need_a_larger_planet():
    (year, other, plain), _ = limits(QUIET, [365, 250, 23])
    assert year > 2 * other
    index = Series.from_points(QUIET.bjd, np.sin(2 * np.pi * QUIET.time / 23), np.ones(60))
    index = replace(index, rv=index.rv + np.random.default_rng(0).normal(0, 0.3, 60))
    assert limits(QUIET, [23], {"S index": index})[0] > 1.5 * plain


def test_a_period_whose_daily_alias_fits_as_well_is_never_found():
    at_one_hour = replace(QUIET, bjd=np.floor(QUIET.bjd) + 0.5)
    (short, long), _ = limits(at_one_hour, [1.3, 40])
    assert np.isinf(short) and long < 5
    assert share_found(at_one_hour, 1.3, 20, phases=2) == 0
    assert limits(QUIET, [1.3])[0] < 5


def test_nothing_is_found_past_the_baseline_at_an_ignored_period_or_in_few_epochs():
    k50, _ = limits(QUIET, [1600, 50, 70], ignored_periods_d=(50,))
    assert list(np.isinf(k50)) == [True, True, False]
    assert np.isinf(limits(simulated(points=6), [5, 20])).all()


def test_an_orbit_that_would_be_a_companion_is_no_planet():
    noisy = simulated(points=30, span=1500, noise=300, seed=1)
    assert np.isinf(limits(noisy, [200], mass_sun=1.0)[0])
    assert np.isfinite(limits(noisy, [4], mass_sun=1.0)[0])


def test_a_stricter_threshold_raises_the_limits():
    strict = AnalysisSettings(detection_ln_b=15)
    assert (limits(QUIET, [5, 80], settings=strict)[0] > 1.15 * limits(QUIET, [5, 80])[0]).all()


def test_a_known_planet_does_not_hide_others():
    hosting = simulated((9.1, 40), points=60, span=1500, seed=3)
    assert limits(hosting, [5, 80])[0] == pytest.approx(limits(QUIET, [5, 80])[0], rel=0.25)


def test_a_limit_is_given_even_where_an_orbit_would_be_too_close_to_a_planets():
    series = simulated((47.3, 9), points=70, span=900, noise=1)
    near, far = limits(series, [52, 60], mass_sun=0.6)[1]
    assert near < 2 * far
