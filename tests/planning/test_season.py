"""The season's planner: its sharing of time, its learning of noise, and its forecasts."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import DECEMBER_20, NIGHT, simulated
from hypothesis import given
from hypothesis import strategies as st
from stars import assess, plus, spots

from kobesim_sched import Target
from kobesim_sched.planning.options import ExposureLaw, Instrument, QueueSettings
from kobesim_sched.planning.prospects import with_prospects
from kobesim_sched.planning.season.harvest import advice_for, harvest_of, with_measured_limits
from kobesim_sched.planning.season.noise import PastVisits, noise_budgets
from kobesim_sched.planning.season.options import WORTH_OUTSIDE_ZONE, Allotment, SeasonSettings
from kobesim_sched.planning.season.planner import Menu, SeasonPlanner, allocate
from kobesim_sched.planning.season.reach import planets_in_the_ranges
from kobesim_sched.planning.season.span import Span, StarNights
from kobesim_sched.planning.stars import Star
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.limits import sensitivity_of
from kobesim_sched.signals.options import AnalysisSettings, Assumptions
from kobesim_sched.sky.outlook import Seasons

INSTRUMENT = Instrument(exposure_law=ExposureLaw(reference_vmag=10.5, reference_s=700))
TARGET = Target("S", 90, 80, vmag=10.5, mass_sun=0.6)
K_DWARF = replace(TARGET, teff_k=4000, luminosity_sun=0.08)  # its zone is from 48 to 210 d


def observed(series, target=TARGET, exposure_s=700.0):
    past = PastVisits(series.bjd, series.rv_err, np.full(len(series), exposure_s))
    return Star(target, assess(series), len(series), float(series.bjd[-1])), past


def unobserved(**fields):
    return Star(replace(TARGET, **fields), Assessment(0)), PastVisits()


def planner_of(*entries, nights=365, hours=1.0, up=None, **season):
    stars, past = zip(*entries, strict=True)
    up = np.ones((len(stars), nights), dtype=bool) if up is None else up
    span = Span(DECEMBER_20 + np.arange(nights), np.full(nights, hours), np.full(nights, 0.7), up)
    settings = QueueSettings(), AnalysisSettings(), SeasonSettings(**season)
    return SeasonPlanner(stars, past, span, INSTRUMENT, *settings)


def measured(reach, star):
    found = sensitivity_of(star.analysis, reach.periods_d, AnalysisSettings(), Assumptions(), {})
    return with_measured_limits(reach, found)


@pytest.fixture(scope="module")
def quiet():
    return observed(simulated(seed=3))


def random_menus(seed):
    rng, menus = np.random.default_rng(seed), []
    for _ in range(3):
        visits, exposures_s = np.arange(rng.integers(1, 3), 13), np.array([100.0, 200.0])
        information = np.outer(visits, 1 / (rng.uniform(50, 500) / exposures_s + 1))
        menus.append(Menu(visits, exposures_s, 120, rng.uniform(0.5, 2) * information**0.35))
    return menus


@given(st.integers(0, 1000), st.floats(3000, 7500))
def test_the_allocation_fills_the_time_and_is_nearly_the_best_of_all_choices(seed, seconds):
    menus = random_menus(seed)
    chosen = allocate(menus, seconds)
    assert 0 <= seconds - chosen.visits @ (chosen.exposures_s + 120) < 320
    worth = sum(
        menu.worth[visits - menu.visits[0], int(exposure_s == 200)]
        for menu, visits, exposure_s in zip(menus, chosen.visits, chosen.exposures_s, strict=True)
    )
    every = [np.column_stack([menu.cost_s.ravel(), menu.worth.ravel()]) for menu in menus]
    totals = every[0][:, None, None] + every[1][:, None] + every[2]
    assert worth > 0.95 * totals[totals[..., 0] <= seconds][:, 1].max()


def test_too_little_time_is_shared_evenly_and_never_overspent():
    menu = Menu(np.array([10, 20]), np.array([80.0]), 120, np.array([[1.0], [2.0]]))
    chosen = allocate([menu] * 3, 2900)
    assert chosen.short and sorted(chosen.visits) == [4, 5, 5]


def test_the_seasons_planets_are_those_of_the_one_prior():
    assert planets_in_the_ranges(0.7) == pytest.approx(0.5, abs=0.1)


def test_a_cadence_asks_for_the_visits_that_a_night_by_night_count_gives():
    rng = np.random.default_rng(0)
    nights = np.flatnonzero(rng.random(3000) < 0.55)
    own, usable = StarNights(nights, np.full(len(nights), 0.7)), rng.random(len(nights)) < 0.7
    last, count = -99, 0
    for night in nights[usable]:
        if night - last >= 20:
            last, count = night, count + 1
    assert own.visits_at(20) == pytest.approx(count, rel=0.1)
    assert own.cadence_for(round(own.visits_at(20))) == pytest.approx(20, rel=0.03)


def test_a_new_star_takes_its_photons_from_its_magnitude_and_the_rest_from_the_others(quiet):
    stars, past = zip(quiet, unobserved(vmag=8.0), strict=True)
    old, new = noise_budgets(stars, past, INSTRUMENT)
    assert (old.photons, new.photons) == pytest.approx((2**2 * 700, 2**2 * 70))
    assert (new.jitter, new.spots) == pytest.approx((old.jitter, old.spots))


def test_short_exposures_are_not_mistaken_for_a_faint_star(quiet):
    star, past = quiet
    halved = replace(past, errors=past.errors * 2**0.5, exposures_s=past.exposures_s / 2)
    before, after = noise_budgets([star, star], [past, halved], INSTRUMENT)
    assert after.photons == pytest.approx(before.photons)


def test_an_active_star_keeps_only_its_least_visits_and_a_quiet_one_gets_the_rest(quiet):
    series = simulated(points=60, seed=4)
    active = observed(plus(series, spots(series, 25, 15)))
    planner = planner_of(quiet, quiet, active, least_visits_per_year=12)
    plan = planner.planned(40)
    assert plan.visits[2] == 12 and plan.visits[:2].min() > 60
    assert advice_for(planner, plan, planner.unplanned(40))[2] == "too active to be worth more"
    ample = advice_for(planner, planner.planned(400), planner.unplanned(400))
    assert ample[0] == "worth a longer visit every night"
    with_plan, without = (
        harvest_of(planner.reaches, each).planets.sum() for each in (plan, planner.unplanned(40))
    )
    assert with_plan > 1.1 * without


def test_the_exposure_balances_photons_against_jitter_and_overhead_within_its_factor():
    free, held = (planner_of(unobserved(), exposure_factor=each) for each in (5, 1.5))
    noise = free.reaches[0].noise
    best_s = np.sqrt(noise.photons * free.overhead_s / (noise.jitter + 0.45 * noise.spots))
    assert free.planned(20).exposures_s[0] == pytest.approx(best_s, rel=0.25)
    assert held.planned(20).exposures_s[0] == 467


def test_stars_that_have_long_nights_to_themselves_get_longer_exposures():
    up = np.zeros((8, 200), dtype=bool)
    up[:2, :100] = up[2:, 100:] = True
    planner = planner_of(*[unobserved()] * 8, nights=200, up=up)
    exposures_s = planner.planned(planner.span.usable_hours).exposures_s
    assert exposures_s[:2].min() > 1.5 * exposures_s[2:].max()


def test_what_the_user_set_is_kept():
    settings = [{"cadence_d": 30}, {"exposure_s": 123}, {"paused": True}, {"standard": True}]
    settings += [{"weight": 0}, {"period_d": 9.0, "vmag": 12}, {}]
    planner = planner_of(*(unobserved(**each) for each in settings))
    plan = planner.planned(170)
    assert plan.visits[[0, 2, 3, 4]] == pytest.approx([12, 0, 255, 10], abs=1)
    assert plan.visits[5] >= 365 / 9
    assert plan.exposures_s[[1, 3, 5]].tolist() == [123, 700, 2787]
    assert planner.allotments(plan)[2] is None


@pytest.mark.parametrize(("cadence_d", "exposure_s"), [(None, None), (30, None), (None, 123)])
def test_the_queue_follows_the_plan_unless_the_user_said_otherwise(cadence_d, exposure_s):
    star = replace(
        unobserved(cadence_d=cadence_d, exposure_s=exposure_s)[0], allotment=Allotment(3, 400)
    )
    assert star.cadence_d(QueueSettings()) == (cadence_d or 3)
    assert star.exposure_s(INSTRUMENT) == (exposure_s or 400)


def test_the_forecast_limit_is_what_the_later_velocities_give():
    ratios = []
    for seed in range(3):
        series = simulated(points=130, span=600, seed=seed, end=DECEMBER_20 + 365)
        early = series.subset(series.bjd < DECEMBER_20)
        (star, past), (later, whole) = observed(early), observed(series)
        reach = measured(planner_of((star, past)).reaches[0], star)
        foretold = reach.k_after(np.array(len(series) - len(early), float), np.array(700.0))
        assert (reach.k_after(np.array(0.0), np.array(700.0)) == reach.k_now).all()
        ratios.append(
            np.median(foretold / measured(planner_of((later, whole)).reaches[0], later).k_now)
        )
    assert np.median(ratios) == pytest.approx(1, abs=0.2)


def test_one_visit_barely_moves_a_limit_and_opens_no_blind_spot():
    star, past = observed(simulated(points=80, span=600))
    reach = planner_of((star, past)).reaches[0]
    now = reach.k_now * [1, 1, 5, np.inf, np.inf, 1, 1, 1]
    after = replace(reach, measured_k=now).k_after(np.array(1.0), np.array(700.0))
    assert after == pytest.approx(now, rel=0.04)


@pytest.mark.parametrize(("period", "inside"), [(9.1, False), (70.0, True)])
def test_the_habitable_aim_discounts_a_candidate_outside_the_zone(period, inside):
    tried = (
        observed(simulated((period, k), span=500, seed=2), K_DWARF) for k in (3, 2.6, 2.3, 3.4)
    )
    star, past = next(each for each in tried if each[0].analysis.candidate)
    assert star.analysis.candidate.period_d == pytest.approx(period, rel=0.05)
    aimed = replace(star, aim="habitable")
    settings = Seasons(np.ones((2, 36), bool)), INSTRUMENT, QueueSettings(), AnalysisSettings()
    usual, now = (
        with_prospects([each] * 2, NIGHT, *settings)[0].prospect for each in (star, aimed)
    )
    assert now.hinted / usual.hinted == pytest.approx(1 if inside else WORTH_OUTSIDE_ZONE, abs=0.1)
    counted, worth = planner_of((aimed, past)).reaches[0].planets(np.array(99.0), np.array(700.0))
    assert (counted > 0.4) == inside and (worth > counted) != inside
