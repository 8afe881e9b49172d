from pathlib import Path

import numpy as np
import pytest
from helpers import simulated
from scipy.stats import multivariate_normal

from kobesim_sched import Study
from kobesim_sched.inference.model import Model
from kobesim_sched.stated.engines.mcmc import McmcEngine, perrakis

SIMULATED = Path(__file__).with_name("simulated")


def test_the_perrakis_estimator_finds_a_known_integral():
    rng, normal = np.random.default_rng(0), multivariate_normal([1, -2], [[1, 0.6], [0.6, 2]])
    ln_z, error = perrakis(normal.rvs(20_000, rng), lambda x: normal.logpdf(x) + 3.5, rng)
    assert error < 0.01
    assert ln_z == pytest.approx(3.5, abs=0.02)


@pytest.mark.parametrize(
    ("case", "period"),
    [("sim_25_points", 59.0), ("hd147379_first_40", 86.5), ("hd147379_carmenes", 86.5)],
)
def test_the_engines_agree(request, case, period):
    real = not case.startswith("sim_")
    folder = request.getfixturevalue("shared_data") / "evidence" if real else SIMULATED
    study = Study.from_file(folder / f"{case}.csv")
    fast = study.fit(period=period, bin_hours=0, trend=0)
    mcmc = study.fit(period=period, bin_hours=0, trend=0, engine="mcmc", steps=1200)
    assert mcmc.ln_b == pytest.approx(fast.ln_b, abs=0.3)
    dates = study.series.bjd[-1] + np.arange(5, 60, 11)
    for a, b in zip(fast.gains(dates), mcmc.gains(dates), strict=True):
        error = np.hypot(a["delta_ln_b_err"], b["delta_ln_b_err"])
        assert abs(a["delta_ln_b"] - b["delta_ln_b"]) < 4 * error
    assert any("autocorrelation times" in warning for warning in mcmc.analysis.warnings)


def test_thinning_by_the_number_of_walkers_does_not_follow_one_walker():
    # 400 steps are kept, so 400 samples are one for each step.
    engine = McmcEngine(steps=1000, samples=400)
    offsets = engine.fit(Model(simulated(points=30)), None, np.random.default_rng(0)).linear[:, 0]
    assert np.corrcoef(offsets[:-1], offsets[1:])[0, 1] < 0.4


def test_a_seed_fixes_the_result_whatever_numpys_global_state():
    study = Study.from_file(SIMULATED / "sim_10_points.csv")
    results = []
    for global_seed in (1, 2):
        np.random.seed(global_seed)  # noqa: NPY002
        results.append(study.fit(period=60, engine="mcmc", steps=20, walkers=2).ln_b)
    assert results[0] == results[1]
