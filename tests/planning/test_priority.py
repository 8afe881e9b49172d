from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from helpers import DECEMBER_20, NIGHT, priority_of, simulated
from hypothesis import given
from hypothesis import strategies as st

from kobesim_sched import Priors, Target
from kobesim_sched.forecast.options import ForecastSettings
from kobesim_sched.planning.options import ExposureLaw, Instrument, QueueSettings, WeatherSettings
from kobesim_sched.planning.priority import Chances, Policy, planets_of_a_usual_visit
from kobesim_sched.planning.prospects import with_prospects
from kobesim_sched.planning.season.span import clear_by_month
from kobesim_sched.planning.stars import Prospect, Star
from kobesim_sched.records import Outcome
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.options import AnalysisSettings, Assumptions
from kobesim_sched.sky.outlook import Seasons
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
    at_the_node, at_the_peak = (priority_of(active, chances(range(d, d + 90))) for d in (0, 3))
    assert at_the_node.timing < 0.5 < at_the_peak.timing
    assert at_the_peak.expected_gain > 3 * at_the_node.expected_gain
    # At a node it keeps its cadence's claim. All that is over that is the forecast's.
    assert at_the_peak.value - at_the_peak.overdue > 5 * (at_the_node.value - at_the_node.overdue)


def test_a_weak_candidate_waits_for_as_long_as_its_own_period_asks():
    series = simulated((9.3, 3), points=25, span=200, seed=10)
    strict = AnalysisSettings(false_alarm_limit=1e-6)
    analysis = Assessor(strict, Priors()).assess(series, Assumptions())
    assert analysis.candidate is None
    assert analysis.likeliest_open in analysis.signals

    def timings(period_of_hint):
        orbit = np.append(1 / period_of_hint, analysis.hint.orbit[1:])
        star = Star(TARGET, replace(analysis, hint=replace(analysis.hint, orbit=orbit)), 25)
        return [priority_of(star, chances(range(d, d + 90))).timing for d in range(6)]

    assert timings(300) == timings(5)
    assert min(timings(5)) < 1


def test_bad_weather_ahead_makes_waiting_worth_less(active):
    days = [0, *range(2, 90)]
    fine, poor = (priority_of(active, chances(days, clear)).timing for clear in (0.9, 0.2))
    assert poor > 1.5 * fine


def test_a_star_about_to_set_is_not_left_waiting(active):
    assert priority_of(active, chances([0, 2, 3])).timing == 1
    assert priority_of(active, chances([0, 2, 3, 11, 30, 50, 70])).timing < 1


def test_a_reason_gives_the_facts(active):
    def reason(star, day):
        priority = priority_of(star, chances(range(day, day + 90)))
        return explain(star, priority, POLICY, DECEMBER_20 + day).reason, priority

    text, priority = reason(active, 3)
    facts = f"ln B {active.ln_b:.1f} of 6, +{priority.expected_gain:.1f} tonight"
    assert text == f"candidate at {active.period_d:.4g} d: {facts}"
    plain = Star(TARGET, Assessment(0), 0, DECEMBER_20 - 4.0)
    assert [reason(plain, day)[0] for day in (0, 5)] == ["filler; due in 4 d", "due; seen 9 d ago"]
    assert reason(replace(plain, target=replace(TARGET, weight=0.5)), 5)[0] == "filler; due in 7 d"


def test_a_visit_with_no_velocity_yet_counts_as_made_and_bars_nothing(active):
    ahead = chances(range(3, 90))
    seen = priority_of(replace(active, last_visit_jd=DECEMBER_20 - 3.0), ahead)
    awaited = priority_of(active.after_visit(DECEMBER_20 - 3.0), ahead)
    assert awaited.expected_gain == seen.expected_gain > 0
    assert awaited.value == pytest.approx(seen.value, rel=0.1)


def test_a_pinned_period_waits_once_its_awaited_visits_should_settle_it():
    target = replace(TARGET, period_d=12)
    series = simulated((12, 1.5), points=40, span=400)
    analysis = Assessor(AnalysisSettings(), Priors()).assess(series, Assumptions.of(target))
    star, ahead = Star(target, analysis, 40, DECEMBER_20 - 1.0), chances(range(3, 90))
    many = tuple(DECEMBER_20 - np.linspace(1, 9, 300))
    assert priority_of(replace(star, awaited_jd=many[:1]), ahead).forecast_share > 0.9
    assert priority_of(replace(star, awaited_jd=many), ahead).forecast_share == 0
    long_ago = tuple(jd - 60 for jd in many)
    assert priority_of(replace(star, awaited_jd=long_ago), ahead).forecast_share > 0.9


def test_a_star_that_was_just_seen_is_worth_little_however_good_its_hint(active):
    ahead = chances(range(3, 90))
    fresh, rested = (
        priority_of(replace(active, last_visit_jd=DECEMBER_20 + 3 - days), ahead) for days in (1, 8)
    )
    assert rested.value == pytest.approx(8 * fresh.value)
    assert rested.value > 2


def prospect(star, ends):
    settings = Instrument(), QueueSettings(programme_ends=ends), AnalysisSettings()
    return with_prospects([star], NIGHT, Seasons(np.ones((1, 36), bool)), *settings)[0].prospect


def test_a_good_candidate_that_has_time_to_prove_itself_needs_no_extra_visits(active):
    soon, next_year, in_a_decade = (
        prospect(active, ends).hinted
        for ends in (date(2021, 2, 1), date(2021, 9, 1), date(2030, 12, 1))
    )
    assert soon > 3 * next_year > 9 * in_a_decade


def test_a_weak_hint_is_let_go_when_no_time_is_left_to_confirm_it():
    series = simulated((12, 1.2), points=40, span=400)
    star = Star(TARGET, Assessor(AnalysisSettings(), Priors()).assess(series, Assumptions()), 40)
    assert prospect(star, date(2021, 12, 1)).hinted > 10 * prospect(star, date(2021, 1, 1)).hinted


@given(st.lists(st.tuples(st.floats(0, 1), st.floats(0, 1)), min_size=1, max_size=60))
def test_hints_together_are_worth_at_most_as_much_as_the_cadences(prospects):
    stars = [Star(TARGET, Assessment(0), prospect=Prospect(*each)) for each in prospects]
    hints = sum(star.prospect.hinted for star in stars) / planets_of_a_usual_visit(stars)
    assert hints <= len(stars) + 1e-9


@given(st.floats(0, 5000), st.floats(0.01, 100), st.sampled_from([(0, 3), (400, 5)]))
def test_overdue_rises_and_is_bounded(days, more, weight_and_cap):
    star, (weight, cap) = Star(TARGET, Assessment(0), 0, 2459000.0), weight_and_cap
    policy = replace(POLICY, queue=QueueSettings(gain_weight=weight))
    assert policy.overdue(star, 2459000 + days) < policy.overdue(star, 2459000 + days + more) < cap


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
