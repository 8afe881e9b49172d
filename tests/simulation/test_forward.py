from dataclasses import replace

import numpy as np
import pytest
from distributed import LocalCluster
from helpers import simulated

from kobesim_sched import Priors
from kobesim_sched.inference.priors import Activity
from kobesim_sched.reports.figures.trials import save_trial_figure
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.doubts import Kind
from kobesim_sched.signals.options import AnalysisSettings, Assumptions
from kobesim_sched.simulation.futures import Future, chance_real
from kobesim_sched.simulation.loop import INDICATOR, Measured
from kobesim_sched.simulation.world import spotted


def assessed(series, indicators=None):
    return Assessor(AnalysisSettings(), Priors()).assess(series, Assumptions(), indicators)


def visits(analysis, measured, jd, seed):
    future = Future.drawn(analysis, measured, (2, 2), 2, np.random.default_rng(seed))
    return [future.observe(each) for each in jd]


def test_a_survey_is_carried_forward_alike_here_and_on_a_dask_cluster(cli, tmp_path):
    cli.add("promising", 90, 60, "--mass", 0.6)
    cli.add("new", 100, 60)
    cli.measure("promising", simulated((7.3, 4.4), points=32, seed=1))
    assert cli.star("promising")["state"] == "active"
    command = ("simulate", "survey", "--date", "2020-12-20", "--days", 40, "--runs", 3, "--seed", 1)
    here = cli.json(*command, "--jobs", 1)
    promising, _ = here["results"]
    assert promising["p_confirmed"] > 0.5
    assert "2020-12-20" <= promising["confirmed_by"] <= "2021-01-29"
    today = cli.json("limits", "promising")["targets"][0]
    assert 2 < promising["reach_k"] < today["k90"][np.searchsorted(today["period"], 30)]
    local = {"host": "127.0.0.1", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        **local,
    ) as cluster:
        assert cli.json(*command, "--dask", cluster.scheduler_address) == here
        assert cluster.scheduler.transition_counter > 0
    assert "promising" in cli(*command, "--runs", 1, "--jobs", 1).stdout
    save_trial_figure(here, tmp_path / "survey.pdf")
    assert (tmp_path / "survey.pdf").stat().st_size > 5000


def test_velocities_after_a_break_start_on_a_zero_point_of_their_own(cli, monkeypatch):
    cli.add("promising", 90, 60)
    cli.measure("promising", simulated((7.3, 4.4), points=32, seed=1))
    cli("rv", "break", cli.json("rv", "list", "promising")[0]["instrument"], "2020-12-19")
    counts, assess = [], Assessor.assess

    def watched(self, series, *others):
        counts.append(np.bincount(series.instrument).tolist())
        return assess(self, series, *others)

    monkeypatch.setattr(Assessor, "assess", watched)
    trial = cli.json(
        "simulate", "survey", "--date", "2020-12-20", "--days", 9, "--runs", 1, "--jobs", 1
    )
    assert counts[-1] == [32, trial["results"][0]["visits"]]


def test_skipped_refits_miss_no_confirmation_on_a_long_series(cli, monkeypatch):
    cli.add("faint", 90, 70)
    cli.measure("faint", simulated((7.3, 1.45), points=100, span=400, seed=1))
    assert 2 < cli.star("faint")["ln_b"] < 6
    command = ("simulate", "survey", "--date", "2020-12-20", "--days", 25, "--runs", 3, "--jobs", 1)
    (quick,) = cli.json(*command)["results"]
    monkeypatch.setattr("kobesim_sched.simulation.forward._REFIT_FRACTION", 0)
    (exact,) = cli.json(*command)["results"]
    assert quick["p_confirmed"] == exact["p_confirmed"] > 0


def test_a_stars_spots_and_its_indicator_go_on_from_where_they_are():
    series, rng = simulated(points=90, span=250, noise=1.0), np.random.default_rng(1)
    spots, index = spotted(Activity(amplitude=5, rotation_d=25), 251, rng, draws=2)
    day = (series.bjd - series.bjd[0]).round().astype(int)
    indicators = {INDICATOR: replace(series, rv=(index[day] + rng.normal(0, 1, 90)) / 5)}
    measured = Measured(replace(series, rv=series.rv + spots[day]), indicators)
    analysis, jd = assessed(measured.series, indicators), series.bjd[-1] + np.array([0.5, 400, 401])
    futures = [visits(analysis, measured, jd, seed) for seed in range(60)]
    soon, late, next_night = np.array([[each.rv for each in future] for future in futures]).T
    assert soon.mean() == pytest.approx(spots[day[-1]], abs=2) and soon.std() < 2.5
    assert late.std() == pytest.approx(measured.series.rv.std(), rel=0.2)
    assert np.corrcoef(late, next_night)[0, 1] > 0.6
    soon_index = np.mean([future[0].indicator for future in futures])
    assert soon_index == pytest.approx(index[day[-1]] / 5, abs=0.5)


def test_a_candidate_is_in_a_future_by_its_chance_and_rotation_never_is():
    series = simulated((7.3, 12), seed=1)
    analysis, jd = assessed(series), series.bjd[-1] + 300 + np.arange(12) * 0.6
    (planet,) = analysis.planets

    def share_with_it(**verdict):
        changed = replace(analysis, signals=(replace(planet, **verdict),))
        futures = [visits(changed, Measured(series), jd, seed) for seed in range(40)]
        misses = [[each.rv for each in own] - analysis.predictor.predict(jd)[0] for own in futures]
        return np.mean(np.std(misses, axis=1) < 5.5)

    assert share_with_it() > 0.9
    assert share_with_it(kind=Kind.CANDIDATE, p_real=0.5) == pytest.approx(0.5, abs=0.2)
    assert share_with_it(kind=Kind.ROTATION, p_real=0.5) < 0.15
    assert chance_real(replace(planet, kind=Kind.CYCLE)) == 0
