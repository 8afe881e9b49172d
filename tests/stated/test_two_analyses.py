"""The stated and the learnt analysis each give their own answers, and agree with themselves."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import numpy as np
import pytest
from helpers import DECEMBER_20, simulated
from stars import assess, indicator, plus, spots

import kobesim_sched
from kobesim_sched import Priors, ReadOptions, Settings, Study
from kobesim_sched.forecast.progress import towards_detection
from kobesim_sched.inference.learnt.noise import Noise
from kobesim_sched.inference.learnt.spots import Spots
from kobesim_sched.signals import activity
from kobesim_sched.signals import limits as sensitivity
from kobesim_sched.signals.options import AnalysisSettings, Assumptions
from kobesim_sched.simulation.world import CALAR_ALTO
from kobesim_sched.workflow import cache


def study(series):
    return Study("SIM", series, Settings(site=CALAR_ALTO))


@pytest.mark.parametrize(("period", "real"), [(17, 1), (150, 0), (63, 0)])
def test_a_stated_signal_has_the_chance_of_its_own_period(period, real):
    fit = study(simulated((17, 8), points=50)).fit(period=period).to_dict()
    assert fit["p_real"] == fit["signals"][0]["p_real"] == pytest.approx(real, abs=0.01)
    assert fit["p_any_period"] > 0.99


def test_a_fit_that_leaves_its_stated_period_says_so_and_has_the_chance_of_the_new_one():
    # The prior at 41 d is 4 d wide, so 17 d costs 18 in ln B, which this planet outweighs.
    fit = study(simulated((17, 8), points=50)).fit(period=41)
    assert fit.period == pytest.approx(17, rel=0.01) and fit.signals[0].p_real > 0.99
    assert "moved from 41 d" in fit.to_dict()["warnings"][0]


def test_a_signal_out_of_phase_with_its_conjunction_is_not_certain():
    tight = Priors(period_sigma_d=1e-4, t0_sigma_d=0.01)
    fit = study(simulated((17, 8), points=50)).fit(period=17, t0=DECEMBER_20, priors=tight)
    # An orbit of e = 0.89 can keep that conjunction and fit a part of the signal. So ln B is only
    # -3, and the chance is the 5% that this gives from even odds, and not under 1%.
    assert fit.ln_b < -2
    assert fit.signals[0].p_real < 0.1
    assert fit.signals[0].p_real == pytest.approx(1 / (1 + np.exp(-fit.ln_b)))


@pytest.mark.parametrize("amplitude", [0, 2.5, 3.2])
def test_a_learnt_fits_expected_gain_is_the_queues(amplitude):
    fit = study(simulated((23, amplitude), points=45, seed=3)).fit()
    jd = DECEMBER_20 + np.arange(20) + 0.5
    queues = towards_detection(fit.assessment, jd, 6.0)[0]
    assert queues.max() > 0.01
    assert [gain.expected_gain for gain in fit.gains(jd)] == pytest.approx(queues)


def test_both_fits_tell_one_story(shared_data):
    study = Study.from_file(shared_data / "spectrographs/rv/GJ3998.csv", ReadOptions(rv_unit="m/s"))
    for fit in (study.fit().to_dict(), study.fit(planets=3, rotation=30.4).to_dict()):
        assert fit["period"] == pytest.approx(42, rel=0.01)
        assert any("S index also varies" in each for each in fit["warnings"])
        assert not fit["detected"] and 0.5 < fit["p_real"] < 0.99


def test_a_learnt_fit_predicts_among_its_own_velocities_too():
    series = simulated((23, 12), points=60)
    gains = study(series).fit().gains(series.bjd[:20])
    assert np.std([gain.rv for gain in gains] - series.rv[:20]) < 3


def test_the_table_of_stars_gives_a_chance_only_beside_a_period(small):
    small.measure("S1", simulated(points=30, seed=4))
    assert small.star("S1")["period"] is None
    assert small.star("S1")["p_real"] is not None
    lines = small("status", "--date", "2020-12-20").stdout.splitlines()
    (row,) = [line.split() for line in lines if line.startswith("S1 ")]
    assert row[:3] == ["S1", "monitoring", "30"]
    assert len(row) == 4


def test_a_covariance_that_cannot_be_factored_is_an_error():
    noise = Noise(np.arange(5.0), np.full(5, -9.0), Spots(20, 50, 0.5, 1.0))
    with pytest.raises(np.linalg.LinAlgError):
        noise.whiten(np.ones(5))


@pytest.mark.parametrize("library", ["numpy", "scipy", "numba"])
def test_the_cache_is_keyed_by_the_libraries_versions(library, monkeypatch):
    before = cache._code_digest.__wrapped__()
    monkeypatch.setattr(
        cache, "version", lambda n, real=cache.version: real(n) + "x" * (n == library)
    )
    assert cache._code_digest.__wrapped__() != before


def test_limits_fit_the_indicators_on_the_grid_that_the_verdicts_used(monkeypatch):
    series = simulated(points=70)
    active = spots(series, 25, 3)
    index, priors, fit = indicator(series, active, noise=0.2), [], activity.Indicator.of

    def watched(name, exposures, grid, bin_hours):
        priors.append(grid.rotation_prior)
        return fit(name, exposures, grid, bin_hours)

    monkeypatch.setattr(activity.Indicator, "of", watched)
    analysis = assess(plus(series, active), index)
    periods = np.array([10.0, 40.0])
    sensitivity.sensitivity_of(analysis, periods, AnalysisSettings(), Assumptions(), index)
    assert not np.allclose(analysis.solution.grid.rotation_prior, priors[0])
    assert np.array_equal(priors[-1], priors[0])


def test_no_files_import_each_other_in_a_circle():
    """Imports inside functions and for type checkers count too."""
    root = Path(kobesim_sched.__file__).parent
    files = {
        ".".join(path.relative_to(root.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in root.rglob("*.py")
    }
    graph = {name: set() for name in files}
    for name, path in files.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            for each in node.names if isinstance(node, ast.ImportFrom) else ():
                inner = f"{node.module}.{each.name}"
                graph[name].add(inner if inner in files else node.module)
            if isinstance(node, ast.Import):
                graph[name].update(each.name for each in node.names)
    TopologicalSorter(graph).prepare()
    assert not [name for name in graph if ".workflow" in name and "kobesim_sched" in graph[name]]
