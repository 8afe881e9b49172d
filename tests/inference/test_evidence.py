import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import simulated
from radvel.kepler import rv_drive
from radvel.orbit import timetrans_to_timeperi
from scipy.integrate import trapezoid
from scipy.stats import multivariate_normal

from kobesim_sched import Priors, ReadOptions, Study
from kobesim_sched.inference.model import Model, Planet
from kobesim_sched.inference.priors import Activity, LogUniformPeriod
from kobesim_sched.inference.series import Series
from kobesim_sched.stated.engines import fit_in_turn
from kobesim_sched.stated.engines.circular import CircularEngine
from kobesim_sched.stated.engines.fast import FastEngine
from kobesim_sched.stated.gains import expected_gains, stated_gains

SIMULATED = Path(__file__).with_name("simulated")
CASES = [
    "sim_10_points",
    "sim_25_points",
    "sim_noise_only",
    "sim_eccentric",
    "sim_trend",
    "sim_known_t0",
    "hd147379_first_40",
    "hd147379_carmenes",
    "hd147379_two_instruments",
    "gj436_keck",
]


def fits(series, period, engine=None, seed=0, **model):
    planet = Planet(Priors().period_near(period))
    full = Model(series, planets=(planet,), **model)
    return fit_in_turn(engine or FastEngine(), full, np.random.default_rng(seed))


def ln_b(pair):
    return pair[1].ln_z - pair[0].ln_z


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("seed", [1, 2])
def test_reference_values(request, cli, case, seed):
    real = not case.startswith("sim_")
    folder = request.getfixturevalue("shared_data") / "evidence" if real else SIMULATED
    expected = json.loads((folder / "expected.json").read_text())[f"{case}.csv"]
    gains = expected.get("gains", [])
    at = ",".join(str(gain["jd"]) for gain in gains)
    fit = cli.json(
        "fit", "--file", folder / f"{case}.csv", *expected["args"], "--seed", seed, "--at", at
    )
    assert fit["ln_b"] == pytest.approx(expected["ln_b"], abs=expected["tolerance"])
    assert 0 < fit["ln_b_err"] < 0.05
    for ours, theirs in zip(fit["gains"], gains, strict=True):
        assert ours["delta_ln_b"] == pytest.approx(theirs["delta_ln_b"], abs=0.05)
        assert (ours["rv"], ours["rv_err"]) == pytest.approx(
            (theirs["rv"], theirs["rv_err"]), abs=0.3
        )


@pytest.mark.parametrize(
    ("number", "bounds", "medians"),
    [
        (1, [(39.8107, 44.6684), (11.4815, 12.8825)], (46.49, 50.82)),
        (2, [(15.4882, 16.2181), (14.7911, 17.0608)], (73.05, -1.8)),
        (3, [(81.2831, 107.152), (38.0189, 42.658)], (17.95, 13.1)),
    ],
)
def test_the_eprv3_challenge(shared_data, tmp_path, number, bounds, medians):
    periods = ", ".join(f'{{kind = "log-uniform", min = {a}, max = {b}}}' for a, b in bounds)
    (tmp_path / "priors.toml").write_text(
        'amplitude = {kind = "modified-jeffreys", knee = 1, max = 999}\n'
        'jitter = {kind = "modified-jeffreys", knee = 1, max = 99}\n'
        'eccentricity = {kind = "rayleigh", scale = 0.2, max = 1}\n'
        "activity = {amplitude = 1.732, rotation_d = 20, decay_d = 50, smoothness = 0.5}\n"
        f"periods = [{periods}]\n"
    )
    path = shared_data / "eprv3" / f"rvs_000{number}.txt"
    study = Study.from_file(path, ReadOptions(any_time_zero=True))
    first, second = study.fit(
        planets=2, priors=tmp_path / "priors.toml", bin_hours=0, trend=0
    ).analysis.signals
    assert first.ln_b == pytest.approx(medians[0], abs=0.2)
    # From plain importance sampling of all seven parameters, with radvel and scipy alone.
    if independent := {1: 46.50, 3: 17.96}.get(number):
        assert first.ln_b == pytest.approx(independent, abs=0.1)
    assert second.ln_b == pytest.approx(medians[1], abs=1.0)


@pytest.mark.parametrize(
    ("priors", "t0"),
    [
        ({"amplitude": {"max": 10}}, None),
        ({"amplitude": {"max": 10}, "t0_sigma_d": 0.1}, 2459100.0),
        (
            {
                "amplitude": {"kind": "modified-jeffreys", "max": 10},
                "eccentricity": {"kind": "rayleigh", "scale": 0.2, "max": 1},
            },
            None,
        ),
    ],
)
def test_data_that_say_nothing_give_even_odds(priors, t0):
    """Which holds only if every prior, of both planets, integrates to one."""
    series = replace(simulated(points=12), rv_err=np.full(12, 1e5))
    planets = (Planet(Priors().period_near(3.0), t0), Planet(LogUniformPeriod(min=10, max=30)))
    model, rng = Model(series, Priors(**priors)), np.random.default_rng(0)
    fit = null = FastEngine().fit(model, None, rng)
    for planet in planets:
        fit = FastEngine().fit(fit.model.with_planet(planet), fit, rng)
        assert fit.ln_z - null.ln_z == pytest.approx(0, abs=0.06)


def keplerian(points, span, seed, *, period, k, e, omega):
    quiet = simulated(points=points, span=span, seed=seed)
    periastron = timetrans_to_timeperi(2459003.0, period, e, omega)
    return replace(quiet, rv=quiet.rv + rv_drive(quiet.bjd, [period, periastron, e, omega, k]))


@pytest.mark.parametrize("seed", range(6))
def test_a_strong_eccentric_orbit_is_not_lost_to_the_jitter(seed):
    series = keplerian(22, 1500, seed, period=11.3, k=60.0, e=0.75, omega=seed)
    null, planet = fits(series, 11.3, FastEngine(tolerance=0.04, max_rounds=30, samples=512))
    assert planet.ln_z - null.ln_z > 6
    assert np.median(planet.noise[:, 0]) < 3


def test_a_tight_and_distant_t0_gives_one_answer():
    series = keplerian(30, 700, 0, period=7.3, k=30.0, e=0.1, omega=1.0)
    priors = Priors(period_sigma_d=0.01, t0_sigma_d=0.001)
    model = Model(series, priors, planets=(Planet(priors.period_near(7.3), 2459003.0 - 7300),))
    runs = [fit_in_turn(FastEngine(), model, np.random.default_rng(seed)) for seed in range(3)]
    assert np.ptp([ln_b(pair) for pair in runs]) < 0.1
    assert max(planet.ln_z_err for _, planet in runs) < 0.03


def test_free_activity_agrees_with_plain_quadrature():
    series, activity = simulated((23, 4), points=25, span=120), Activity(rotation_d=23)
    model = Model(series, Priors(jitter={"max": 15}), activity=activity)
    correlation, wide = activity.correlation(series.bjd[:, None] - series.bjd), 1e3
    grid = np.linspace(0, 15, 46)

    def likelihood(jitter, amplitude):
        covariance = np.diag(series.rv_err**2 + jitter**2) + amplitude**2 * correlation + wide**2
        return multivariate_normal.pdf(series.rv, cov=covariance) * wide * np.sqrt(2 * np.pi)

    plain = (
        trapezoid(trapezoid([[likelihood(j, a) for j in grid] for a in grid], grid), grid) / 15**2
    )
    fit = FastEngine().fit(model, None, np.random.default_rng(0))
    assert fit.ln_z == pytest.approx(np.log(plain), abs=0.05)


@pytest.mark.parametrize("activity", [None, Activity(rotation_d=31, amplitude=2.5)])
def test_a_gain_equals_a_full_refit(activity):
    series = simulated((17, 4), points=25, span=150)
    before = fits(series, 17, activity=activity)
    jd = series.bjd[-1] + 4
    gain = stated_gains(*before, np.array([jd]))
    after = fits(series.with_point(jd, gain.rv[0], gain.rv_err[0]), 17, activity=activity, seed=1)
    assert gain.delta_ln_b[0] > 0.1
    assert ln_b(after) - ln_b(before) == pytest.approx(gain.delta_ln_b[0], abs=0.06)


def test_the_expected_gain_is_the_mean_gain_over_simulated_velocities():
    null, planet = (fit.thinned(500) for fit in fits(simulated((17, 4), points=25, span=150), 17))
    jd, rng = np.array([2459200.0, 2459204.0, 2459208.0]), np.random.default_rng(0)

    def moments(fit):
        return fit.predict(jd)[0], fit.next_jitter**2 + 4.0

    mean, variance = moments(planet)
    drawn = rng.normal(mean, np.sqrt(variance), (12, *mean.shape)).reshape(-1, 1, len(jd))

    def ln_density(mean, variance):
        return np.log(
            np.mean(np.exp(-0.5 * (drawn - mean) ** 2 / variance) / np.sqrt(variance), axis=1)
        )

    sampled = (ln_density(mean, variance) - ln_density(*moments(null))).mean(axis=0)
    np.testing.assert_allclose(expected_gains(null, planet, jd), sampled, atol=0.03)


def test_the_reported_error_matches_the_scatter_between_seeds():
    series = simulated((41, 3), points=20)
    runs = [fits(series, 41, FastEngine(tolerance=0.05, samples=256), seed) for seed in range(30)]
    reported = np.mean([np.hypot(null.ln_z_err, planet.ln_z_err) for null, planet in runs])
    assert 0.5 < np.std([ln_b(pair) for pair in runs]) / reported < 2


def test_offsets_and_the_order_of_points_do_not_matter():
    series = simulated((17, 4), points=30)
    labels = np.array(["A", "B"] * 15)
    plain = Series.from_points(series.bjd, series.rv, series.rv_err, labels)
    shifted = series.rv + np.where(labels == "A", -84_000.0, 31.0)
    moved = Series.from_points(series.bjd[::-1], shifted[::-1], series.rv_err, labels[::-1])
    assert ln_b(fits(moved, 17)) == pytest.approx(ln_b(fits(plain, 17)), abs=0.06)


@pytest.mark.parametrize("amplitude", [0, 2, 4])
def test_the_circular_engine_is_near_the_full_one(amplitude):
    series = simulated((41, amplitude), points=50, seed=amplitude)
    assert ln_b(fits(series, 41, CircularEngine())) == pytest.approx(
        ln_b(fits(series, 41)), abs=0.9
    )


def test_binning_averages_within_an_instrument_only():
    series = Series.from_points(
        [0, 0.01, 0.02, 1], [1, 4, 9, 5], [1, 2, 1, 1], ["A", "A", "B", "A"]
    )
    binned = series.binned(2)
    np.testing.assert_allclose(binned.rv, [1.6, 9, 5])
    np.testing.assert_allclose(binned.rv_err, [1.25**-0.5, 1, 1])
    assert len(series.binned(0)) == 4
