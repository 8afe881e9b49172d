"""radvel itself loads our setups and fits them."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import radvel
from helpers import simulated, write_series

from kobesim_sched import KobesimError, ReadOptions, Study, Survey, Target
from kobesim_sched.inference.series import Series


@pytest.fixture(scope="module")
def real(shared_data, tmp_path_factory):
    survey, folder = Survey.create(tmp_path_factory.mktemp("real")), shared_data / "survey"
    survey.import_targets(folder / "targets.csv")
    files = [file for name in STARS for file in (folder / "rv").glob(f"{name}[._]*")]
    survey.import_velocities(files, ReadOptions(instrument="HIRES"))
    return survey


def loaded(fit, path):
    fit.save_radvel(path)
    return radvel.utils.initialize_posterior(str(path))


# How many planets each has at least, and whether the break of 2004 is declared.
STARS = {
    "HIP57087": (1, True),
    "HIP109388": (2, False),
    "HIP83043": (1, False),
    "GL686": (0, False),
    "HD285968": (0, False),
}


@pytest.mark.parametrize("name", STARS)
def test_radvels_best_k_is_within_one_error_of_ours(real, tmp_path, name):
    planets, broken = STARS[name]
    if broken:
        real.add_break("HIRES", date(2004, 8, 19))
    fit = real.study(name).fit()
    if broken:
        real.remove_break("HIRES", date(2004, 8, 19))
    setup, posterior = loaded(fit, tmp_path / "star.py")
    best = radvel.fitting.maxlike_fitting(posterior, verbose=False).params
    assert len(setup.instnames) == 1 + broken
    assert sum(signal.detected for signal in fit.signals) >= planets
    periods = np.array([best[f"per{n + 1}"].value for n in range(setup.nplanets)])
    likely = [signal for signal in fit.signals if signal.ln_b > 2]
    assert likely
    for signal in likely:
        number = 1 + np.abs(periods - signal.period).argmin()
        assert best[f"k{number}"].value == pytest.approx(signal.k, abs=signal.k_err)


@pytest.fixture
def study(tmp_path):
    """An eccentric planet, a curved drift, a sinusoid at 31 d and a wild point, on two instruments
    whose names are the same but for signs."""
    plain = simulated((31, 6), points=70, span=600, noise=1.0, seed=2)
    rv = plain.rv + radvel.kepler.rv_drive(plain.bjd, np.array([12.3, 2459000, 0.4, 1.0, 25]))
    rv += 0.05 * plain.time + 3e-4 * plain.time**2 + 1000 * (np.arange(70) % 2)
    rv[20] += 60
    names = ['N"A\n', "N_A"] * 35
    target = Target("a'b\"\\ τ #1", 10, 10, mass_sun=0.7, ignored_periods_d=(31,))
    return replace(
        Study.from_file(write_series(tmp_path / "rv.csv", plain)),
        name=target.name,
        series=Series.from_points(plain.bjd, rv, plain.rv_err, names),
        target=target,
    )


def test_the_setup_starts_on_our_curve_and_keeps_names_and_wild_points(study, tmp_path):
    fit = study.fit()
    setup, posterior = loaded(fit, tmp_path / "it's.py")
    assert setup.starname == study.name
    assert sorted(setup.instrument_of.values()) == ['N"A\n', "N_A"]
    rows = pd.read_csv(tmp_path / "it's_radvel_data.csv")
    assert list(rows.index[rows["used"] == 0]) == [20] and len(setup.data) == 69
    ours = fit.assessment.solution.hypothesis
    residuals = ours.residuals - ours.best.step @ ours.columns
    assert (setup.nplanets, ours.trend) == (1, 2)  # the sinusoid is taken off the data
    for index, own in enumerate(posterior.likelihood.like_list):
        misses = own.y - own.model(own.x) - posterior.params[own.gamma_param].value
        assert misses == pytest.approx(residuals[ours.star.series.instrument == index], abs=0.3)


def test_a_rotation_is_not_made_a_planet(study, tmp_path):
    series = simulated((23, 4), (9.1, 9), points=80, span=700, noise=1.0)
    target = Target("spotted", 10, 10, rotation_d=23)
    fit = replace(study, series=series, target=target).fit()
    assert {each.kind for each in fit.signals} == {"planet", "rotation"}
    setup, posterior = loaded(fit, tmp_path / "star.py")
    assert setup.nplanets == 1 and posterior.params["per1"].value == pytest.approx(9.1, abs=0.01)
    assert np.std(posterior.likelihood.residuals()) < 1.5


def test_a_star_with_no_signal_gets_no_planet_to_fit(study, tmp_path):
    fit = replace(study, series=simulated(points=40), target=None).fit()
    _, posterior = loaded(fit, tmp_path / "star.py")
    best = radvel.fitting.maxlike_fitting(posterior, verbose=False)
    assert best.params["k1"].value == 0 and np.isfinite(best.logprob())


def test_a_stated_model_is_written_with_every_point(cli, tmp_path):
    file = write_series(tmp_path / "star.csv", simulated((17, 8), points=30))
    before = file.read_text()
    ours = cli.json("fit", "--file", file, "--period", 17, "--radvel", tmp_path / "star.py")
    setup, posterior = radvel.utils.initialize_posterior(str(tmp_path / "star.py"))
    best = radvel.fitting.maxlike_fitting(posterior, verbose=False).params
    assert ours["orbit"]["k"]["low"] < best["k1"].value < ours["orbit"]["k"]["high"]
    assert len(setup.data) == 30 and not hasattr(setup, "hnames")
    assert file.read_text() == before
    assert ".py" in cli.refusal("fit", "--file", file, "--radvel", file)
    assert "Cannot write" in cli.refusal("fit", "--file", file, "--radvel", tmp_path / "no/a.py")


def test_what_a_step_explains_is_taken_off_before_radvel_fits(tmp_path):
    series = simulated((17.3, 8), points=60, span=2500)
    stepped = replace(series, rv=series.rv + 30 * (series.time > 300))
    fit = Study.from_file(write_series(tmp_path / "star.csv", stepped)).fit()
    setup, posterior = loaded(fit, tmp_path / "setup.py")
    assert np.ptp(setup.data["explained"]) == pytest.approx(30, abs=2)
    best = radvel.fitting.maxlike_fitting(posterior, verbose=False)
    assert best.params["k1"].value == pytest.approx(8, abs=1)
    assert np.std(best.likelihood.residuals()) < 2.5


@pytest.mark.parametrize("through_survey", [False, True])
def test_nothing_that_python_saves_replaces_what_the_fit_was_read_from(
    survey, tmp_path, monkeypatch, through_survey
):
    monkeypatch.chdir(tmp_path)
    file = write_series(Path("A_radvel_data.csv"), simulated((17, 8), points=12))
    Path("S0_forecast.csv").hardlink_to(file)
    Path("priors.py").write_text('amplitude = {kind = "uniform", max = 99}')
    if through_survey:
        survey.import_velocities([file], target="S0")
    study = survey.study("S0") if through_survey else Study.from_file(file)
    fit = study.fit(period=17, trend=0, priors="priors.py", plain=True)
    forecast = fit.forecast(date(2020, 12, 20), target=survey.target("S0"), look_ahead=5)
    monkeypatch.chdir(survey.folder)
    before = {each: each.read_bytes() for each in tmp_path.glob("*.*")}
    for name in ("A.py", "priors.py"):
        with pytest.raises(KobesimError, match="is read from"):
            fit.save_radvel(tmp_path / name)
    with pytest.raises(KobesimError, match="is read from"):
        forecast.save(tmp_path, figures=None)
    assert before == {each: each.read_bytes() for each in tmp_path.glob("*.*")}
    assert fit.save_radvel(tmp_path / "B.py") == fit.save_radvel(tmp_path / "B.py")
