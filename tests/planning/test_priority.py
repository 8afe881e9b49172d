from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from helpers import DECEMBER_20, simulated
from hypothesis import given
from hypothesis import strategies as st

from kobesim_sched import Priors, Target
from kobesim_sched.forecast.options import ForecastSettings
from kobesim_sched.planning.options import ExposureLaw, Instrument, QueueSettings, WeatherSettings
from kobesim_sched.planning.priority import Chances, Policy
from kobesim_sched.planning.stars import Star
from kobesim_sched.planning.weather import clear_by_month
from kobesim_sched.records import Outcome
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.options import AnalysisSettings, Assumptions
from kobesim_sched.workflow.night.entries import explain

POLICY = Policy(QueueSettings(), ForecastSettings(), 6.0)
TARGET = Target("a", 90, 40)


@pytest.fixture(scope="module")
def active():
    """Its velocity crosses zero on DECEMBER_20, and peaks three days later. Its rotation is known,
    so spots cannot mimic the planet."""
    assessor = Assessor(AnalysisSettings(), Priors())
    analysis = assessor.assess(
        simulated((12, 1.8), points=60, span=400), Assumptions(rotation_d=33)
    )
    star = Star(TARGET, analysis, 60, DECEMBER_20 - 10.0)
    assert star.state == "active"
    return star


def chances(days, clear=0.7):
    return Chances(DECEMBER_20 + np.array(days, dtype=float), np.full(len(days), clear), 90)


def test_a_star_waits_for_its_good_phase(active):
    at_the_node, at_the_peak = (POLICY.priority(active, chances(range(d, d + 90))) for d in (0, 3))
    assert at_the_node.timing < 0.5 < at_the_peak.timing
    assert at_the_peak.expected_gain > 3 * at_the_node.expected_gain
    assert at_the_peak.value > 5 * at_the_node.value


def test_a_weak_candidate_waits_for_as_long_as_its_own_period_asks():
    series = simulated((9.3, 3), points=25, span=200, seed=10)
    strict = AnalysisSettings(false_alarm_limit=1e-6)
    analysis = Assessor(strict, Priors()).assess(series, Assumptions())
    assert analysis.candidate is None
    assert analysis.likeliest_open in analysis.signals

    def timings(period_of_hint):
        orbit = np.append(1 / period_of_hint, analysis.hint.orbit[1:])
        star = Star(TARGET, replace(analysis, hint=replace(analysis.hint, orbit=orbit)), 25)
        return [POLICY.priority(star, chances(range(d, d + 90))).timing for d in range(6)]

    assert timings(300) == timings(5)
    assert min(timings(5)) < 1


def test_bad_weather_ahead_makes_waiting_worth_less(active):
    days = [0, *range(2, 90)]
    fine, poor = (POLICY.priority(active, chances(days, clear)).timing for clear in (0.9, 0.2))
    assert poor > 1.5 * fine


def test_a_star_about_to_set_is_not_left_waiting(active):
    assert POLICY.priority(active, chances([0, 2, 3])).timing == 1
    assert POLICY.priority(active, chances([0, 2, 3, 11, 30, 50, 70])).timing < 1


@pytest.mark.parametrize(
    ("days", "words"),
    [
        ([3, 5, 6], "good phase"),
        (range(90), "adds evidence tonight"),
        ([0, 2, 3], "adds evidence tonight"),
        ([0], "seen 10 d ago"),
    ],
)
def test_a_phase_is_called_good_only_beside_the_coming_nights(active, days, words):
    priority = POLICY.priority(active, chances(days))
    assert explain(active, priority, "seen 10 d ago").reason.endswith(words)


def test_a_visit_with_no_velocity_yet_silences_the_forecast(active):
    waiting = POLICY.priority(replace(active, awaiting_velocity=True), chances(range(3, 90)))
    assert (waiting.expected_gain, waiting.timing) == (None, None)
    assert waiting.value < POLICY.priority(active, chances(range(3, 90))).value / 2


@given(st.floats(0, 5000), st.floats(0.01, 100))
def test_overdue_rises_and_is_bounded(days, more):
    star = Star(TARGET, Assessment(0), 0, 2459000.0)
    assert POLICY.overdue(star, 2459000 + days) < POLICY.overdue(star, 2459000 + days + more) < 3


def test_the_cadence_is_its_own_else_the_habitable_zones_else_the_surveys():
    dwarf = replace(TARGET, teff_k=4400, mass_sun=0.7, luminosity_sun=0.16)
    middle_au = (np.sqrt(0.16 / 0.968104) + np.sqrt(0.16 / 0.280457)) / 2
    cadences = [
        Star(t, Assessment(0)).cadence_d(QueueSettings())
        for t in (replace(dwarf, cadence_d=3), dwarf, TARGET)
    ]
    assert cadences == pytest.approx([3, 36.525 * np.sqrt(middle_au**3 / 0.7), 8], rel=1e-4)


@pytest.mark.parametrize(
    ("star", "seconds"),
    [
        ({"vmag": 10}, 400),
        ({"vmag": 11}, 1005),
        ({"vmag": 14}, 1800),
        ({"vmag": 3}, 60),
        ({}, 700),
        ({"vmag": 14, "exposure_s": 90}, 90),
    ],
)
def test_exposure_follows_the_law_within_the_instruments_limits(star, seconds):
    law = ExposureLaw(reference_vmag=10, reference_s=100, reference_snr=50, snr=100)
    instrument = Instrument(min_exposure_s=60, max_exposure_s=1800, exposure_law=law)
    assert instrument.exposure_for(replace(TARGET, **star)) == seconds


def test_the_ledger_moves_the_weather_month_by_month():
    lost = [Outcome(date(2020, 1, day), "lost", 10, 10) for day in range(1, 11)]
    clear = clear_by_month([*lost, Outcome(date(2020, 7, 1), "partial", 8, 2)], WeatherSettings())
    assert (clear[0], clear[1], clear[6]) == pytest.approx((0.35, 0.7, 7.75 / 11))
