from datetime import date

import numpy as np
import pytest
from distributed import LocalCluster
from helpers import simulated

from kobesim_sched import Target
from kobesim_sched.planning.options import QueueSettings
from kobesim_sched.records import night_number
from kobesim_sched.reports.trial_figures import save_trial_figure
from kobesim_sched.simulation.campaign import VISIT_HOURS, Score, run_campaign
from kobesim_sched.simulation.comparison import compare, simulate_kobe
from kobesim_sched.simulation.paper import efficiency_run, false_period_run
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


def test_the_forecast_finds_a_planet_sooner_than_the_cadence_in_the_same_time():
    rng = np.random.default_rng(1)
    stars = [star(f"S{n}", [(31, 3.5)] if n == 0 else [], rng) for n in range(5)]
    calendar = Calendar.drawn(START, 500, rng, hours=VISIT_HOURS)
    cadence, ours = (
        run_campaign(stars, calendar, QueueSettings(**q)) for q in ({"gain_weight": 0}, {})
    )
    assert cadence.visits.sum() == ours.visits.sum() > 150
    assert ours.found_after_d[0] < 0.8 * cadence.found_after_d[0]
    assert (ours.visits[1:] >= cadence.visits[1:] / 2).all()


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
    paper, ours = false_period_run(7, 0, vanishes)
    assert not paper["let_go"]
    assert ours == {"ever_claimed_false": False, "let_go": True, "found_true": not vanishes}


def test_kobe_prints_and_draws(cli, tmp_path, monkeypatch):
    small = simulate_kobe(runs=2, jobs=1, stars=4, days=200)
    monkeypatch.setattr("kobesim_sched.simulation.comparison.simulate_kobe", lambda **_: small)
    assert "True detections" in cli("simulate", "kobe", "--plot", tmp_path / "kobe.png").stdout
    assert [row["policy"] for row in cli.json("simulate", "kobe")["results"]] == [
        "cadence",
        "kobesim",
    ]
    assert small["results"][0]["visits"] == small["results"][1]["visits"] > 50
    assert (tmp_path / "kobe.png").stat().st_size > 5000


def test_paper_prints_and_draws(cli, tmp_path):
    printed = cli(
        "simulate", "paper", "--runs", 1, "--jobs", 1, "--plot", tmp_path / "paper.svg"
    ).stdout
    assert printed.count("kobesim") == 6
    assert "33%, 47%" in printed
    assert "Simulated" in (tmp_path / "paper.svg").read_text()


def test_a_survey_is_carried_forward_alike_here_and_on_a_dask_cluster(cli, tmp_path):
    cli.add("promising", 90, 60, "--mass", 0.6)
    cli.add("new", 100, 60)
    cli.measure("promising", simulated((40, 3), points=32, seed=1))
    command = ("simulate", "survey", "--date", "2020-12-20", "--days", 60, "--runs", 3)
    here = cli.json(*command, "--jobs", 1)
    promising, new = here["results"]
    assert promising["p_confirmed"] > 0.5
    assert "2020-12-20" <= promising["confirmed_by"] <= "2021-02-18"
    assert 3 < promising["reach_mass_earth"] < 12
    assert new["reach_k"] > promising["reach_k"]
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp://",
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        **local,
    ) as cluster:
        assert cli.json(*command, "--dask", cluster.scheduler_address) == here
        assert cluster.scheduler.transition_counter > 0
    assert "promising" in cli(*command, "--jobs", 1).stdout
    save_trial_figure(here, tmp_path / "survey.pdf")
    assert (tmp_path / "survey.pdf").stat().st_size > 5000


def test_skipped_refits_miss_no_confirmation_on_a_long_series(cli, monkeypatch):
    cli.add("faint", 90, 70)
    cli.measure("faint", simulated((12, 1.23), points=200, span=500, seed=1))
    assert 0 < cli.star("faint")["ln_b"] < 3
    command = ("simulate", "survey", "--date", "2020-12-20", "--days", 35, "--runs", 4, "--jobs", 1)
    (quick,) = cli.json(*command)["results"]
    monkeypatch.setattr("kobesim_sched.simulation.forward._REFIT_FRACTION", 0)
    (exact,) = cli.json(*command)["results"]
    assert quick["p_confirmed"] == exact["p_confirmed"] > 0
