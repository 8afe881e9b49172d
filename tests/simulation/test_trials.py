from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import pytest
from precision_trial import POLICIES, weigh_planets

from kobesim_sched import KobesimError, Target
from kobesim_sched.planning.options import QueueSettings
from kobesim_sched.records import night_number
from kobesim_sched.simulation.campaign import VISIT_HOURS, Score, run_campaign
from kobesim_sched.simulation.kobe import compare, simulate_kobe
from kobesim_sched.simulation.paper import efficiency_run, false_period_run, simulate_paper
from kobesim_sched.simulation.world import Calendar, TruePlanet, TrueStar

START = date(2021, 1, 1)


def star(name, planets, rng, noise=2.0, days=500):
    truths = [TruePlanet(period, k, 2459000.0) for period, k in planets]
    return TrueStar(
        Target(name, 90, 85),
        truths,
        night_number(START),
        rng.normal(0, noise, days),
        np.full(days, noise),
    )


def test_both_planets_of_a_simulated_kobe_1_are_found():
    rng = np.random.default_rng(0)
    host = star("KOBE-1", [(8.54, 3.75), (29.67, 3.5)], rng, noise=2.5)
    score = run_campaign([host], Calendar.drawn(START, 400, rng), QueueSettings())
    assert np.isfinite(score.found_after_d).all()
    assert score.false_detections == 0


@pytest.mark.xfail(
    strict=True,
    reason="This planet needs twice its share of the visits while its hint is still under 10% "
    "likely. Chasing hints that hard loses planets on real noise, so the queue misses it.",
)
def test_the_forecast_finds_a_planet_sooner_than_the_cadence_in_the_same_time():
    rng = np.random.default_rng(1)
    stars = [star(f"S{n}", [(11, 3.0)] if n == 0 else [], rng) for n in range(5)]
    calendar = Calendar.drawn(START, 500, rng, hours=VISIT_HOURS)
    cadence, ours = (
        run_campaign(stars, calendar, QueueSettings(**q)) for q in ({"gain_weight": 0}, {})
    )
    assert cadence.visits.sum() == ours.visits.sum() > 150
    assert ours.found_after_d[0] < 0.8 * cadence.found_after_d[0]
    assert (ours.visits[1:] >= cadence.visits[1:] / 2).all()


def test_velocities_that_come_late_cost_no_visit():
    rng = np.random.default_rng(2)
    stars = [star(f"S{n}", [(11, 6.0)] if n == 0 else [], rng, days=200) for n in range(3)]
    calendar = Calendar.drawn(START, 200, rng, hours=2 * VISIT_HOURS)
    prompt, late = (
        run_campaign(stars, calendar, QueueSettings(), refit_fraction=0.5, delay_d=days)
        for days in (0, 7)
    )
    assert prompt.visits.sum() == late.visits.sum() > 100
    assert np.isfinite(late.found_after_d[0])


def test_a_simulated_star_gets_its_second_visit():
    rng = np.random.default_rng(2)
    once = star("S", [], rng, days=20)
    twice = replace(once, target=replace(once.target, visits=2))
    calendar = Calendar.drawn(START, 20, rng)
    visits = [run_campaign([each], calendar, QueueSettings()).visits[0] for each in (once, twice)]
    assert visits == [len(calendar.clear), 2 * len(calendar.clear)]


def test_policies_are_compared_planet_by_planet():
    def score(days, false, visits):
        return Score(np.array(days, dtype=float), false, np.array(visits), np.array([True, False]))

    ours, base = (
        score([100, 300, 700, np.inf], 1, [30, 1]),
        score([200, 400, np.inf, np.inf], 0, [40, 50]),
    )
    figures = compare([ours], [base], 913)
    wanted = {
        "detections": 3,
        "first_year": 2,
        "time_ratio": 0.625,
        "detections_ratio": 1.5,
        "least_visit_share": 0.75,
    }
    assert {key: figures[key] for key in wanted} == wanted


def test_the_queue_beats_the_cadence_in_the_papers_test():
    runs = np.array([efficiency_run(7, run, 20) for run in range(5)])
    cadence, _, _, ours = np.median(runs, axis=0)
    assert runs[..., 2].all()
    assert ours[0] < cadence[0]
    assert ours[1] < 0.8 * cadence[1]


@pytest.mark.parametrize("vanishes", [False, True])
def test_the_queue_lets_go_of_a_false_period(vanishes):
    paper, ours = zip(*(false_period_run(7, run, vanishes) for run in range(5)), strict=True)
    assert not any(each["let_go"] for each in paper)
    assert all(each["let_go"] and not each["ever_claimed_false"] for each in ours)
    # With spots allowed for, 60 points are enough to claim the true planet in about half the runs.
    assert any(each["found_true"] for each in ours) == (not vanishes)


@pytest.mark.parametrize("world", ["quiet", "rough"])
def test_kobe_prints_and_draws_the_world_that_was_asked_for(cli, tmp_path, monkeypatch, world):
    shrunk = partial(simulate_kobe, stars=3, days=70)
    monkeypatch.setattr("kobesim_sched.simulation.kobe.simulate_kobe", shrunk)
    command = ("simulate", "kobe", "--world", world, "--runs", 1, "--jobs", 1)
    assert f"The {world} world" in cli(*command, "--plot", tmp_path / "kobe.svg").stdout
    assert f"the {world} world" in (tmp_path / "kobe.svg").read_text()
    result = shrunk(runs=1, jobs=1, world=world)
    assert cli.json(*command) == result
    cadence, queue = result.results
    assert (cadence.policy, queue.policy) == ("cadence", "kobesim")
    assert cadence.visits == queue["visits"] > 15
    assert queue.curve.mean[-1] == queue.detections


def test_a_misspelt_world_is_refused():
    with pytest.raises(KobesimError, match="quiet"):
        simulate_kobe(world="Rough")


def test_paper_prints_and_draws(cli, tmp_path, monkeypatch):
    result = simulate_paper(runs=1, jobs=1, masses=(60,))
    monkeypatch.setattr("kobesim_sched.simulation.paper.simulate_paper", lambda **_: result)
    printed = cli("simulate", "paper", "--plot", tmp_path / "paper.svg").stdout
    assert printed.count("kobesim") == 3
    assert "0%, 61%" in printed
    assert "Simulated" in (tmp_path / "paper.svg").read_text()
    assert result.results[0].points_saved == result["results"][0]["span_saved"] == 0
    assert [row.let_go for row in result.false_periods] == [0, 1, 0, 1]


def test_a_precision_goal_is_reached_in_fewer_visits_than_at_a_fixed_cadence():
    cadence, queue = (weigh_planets(0, policy, hosts=3) for policy in POLICIES.values())
    assert all(each.reached and abs(each.sigmas_off) < 3.5 for each in cadence + queue)
    assert sum(each.visits for each in queue) < sum(each.visits for each in cadence)
