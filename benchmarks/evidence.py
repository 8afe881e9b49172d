"""The fast engine on one core: against the references, against dynesty, and on EPRV3."""

import json
from dataclasses import replace
from pathlib import Path

import dynesty
import numpy as np
from common import DATA, Targets, timed
from radvel.kepler import rv_drive
from radvel.orbit import timetrans_to_timeperi
from scipy.special import ndtri

from kobesim_sched import Priors, ReadOptions, Study
from kobesim_sched.inference.series import Series
from kobesim_sched.stated.engines import fit_in_turn
from kobesim_sched.stated.engines.fast import FastEngine

SEEDS = 20
AGAINST_DYNESTY = {"sim_25_points.csv": 59.0, "hd147379_first_40.csv": 86.5}
# The bounds on each planet's period, and the challenge's medians of ln B10 and ln B21.
EPRV3 = {
    "rvs_0001.txt": ([(39.8107, 44.6684), (11.4815, 12.8825)], (46.49, 50.82)),
    "rvs_0002.txt": ([(15.4882, 16.2181), (14.7911, 17.0608)], (73.05, -1.8)),
    "rvs_0003.txt": ([(81.2831, 107.152), (38.0189, 42.658)], (17.95, 13.1)),
}
EPRV3_PRIORS = {
    "amplitude": {"kind": "modified-jeffreys", "max": 999},
    "jitter": {"kind": "modified-jeffreys", "max": 99},
    "eccentricity": {"kind": "rayleigh", "scale": 0.2, "max": 1},
    "activity": {"amplitude": 3**0.5, "rotation_d": 20, "decay_d": 50},
}


def references(targets: Targets, folder: Path) -> None:
    """The reference cases.

    The fast engine's ln B and gains are compared with those of long runs of other samplers, on
    simulated and real velocities. Each case is fitted with 20 seeds, on one core.
    """
    seconds, worst_gain = [], 0.0
    for file, case in json.loads((DATA / "evidence" / "expected.json").read_text()).items():
        pairs = zip(case["args"][::2], case["args"][1::2], strict=True)
        options = {flag[2:].replace("-", "_"): json.loads(value) for flag, value in pairs}
        study = Study.from_file(DATA / "evidence" / file)
        times, fits = zip(
            *(timed(study.fit, seed=seed, **options) for seed in range(SEEDS)), strict=True
        )
        seconds.append(np.median(times))
        miss = max(abs(fit.ln_b - case["ln_b"]) for fit in fits)
        targets.show(f"{file}: worst miss in {SEEDS} seeds", miss, most=case["tolerance"])
        for fit in fits if "gains" in case else ():
            ours = fit.gains([gain["jd"] for gain in case["gains"]])
            misses = (
                a["delta_ln_b"] - b["delta_ln_b"] for a, b in zip(ours, case["gains"], strict=True)
            )
            worst_gain = max(worst_gain, *map(abs, misses))
    targets.show("worst miss of a gain", worst_gain, most=0.05)
    targets.show("median time for a star (s)", np.median(seconds), most=0.3)


def nested_ln_b(series: Series, period_d: float) -> tuple[float, float]:
    """dynesty on all seven parameters and on the null's two.

    It takes random walks: its default, uniform draws in ellipsoids, stalls on these posteriors.
    """

    def from_unit_cube(cube: np.ndarray) -> np.ndarray:
        values = [200 * cube[0] - 100, 100 * cube[1]]
        if len(cube) > 2:
            e = -0.18 * np.log1p(cube[5] * np.expm1(-0.9 / 0.18))
            period = period_d + 4 * ndtri(cube[3])
            values += [1e4 * cube[2], period, cube[4] * period, e, 2 * np.pi * cube[6]]
        return np.array(values)

    def ln_likelihood(values: np.ndarray) -> float:
        residuals, variance = series.centred_rv - values[0], series.rv_err**2 + values[1] ** 2
        if len(values) > 2:
            k, period, conjunction, e, omega = values[2:]
            periastron = timetrans_to_timeperi(conjunction, period, e, omega)
            residuals = residuals - rv_drive(series.time, [period, periastron, e, omega, k])
        return -0.5 * np.sum(residuals**2 / variance + np.log(variance))

    results = []
    for size in (2, 7):
        sampler = dynesty.NestedSampler(
            ln_likelihood, from_unit_cube, size, sample="rwalk", rstate=np.random.default_rng(0)
        )
        sampler.run_nested(print_progress=False)
        results.append(sampler.results)
    null, planet = results
    return planet.logz[-1] - null.logz[-1], np.hypot(planet.logzerr[-1], null.logzerr[-1])


def against_dynesty(targets: Targets, folder: Path) -> None:
    """Against dynesty.

    dynesty samples all the parameters of two reference cases by random walks. The fast engine is
    asked for the same error in ln B.
    """
    for file, period in AGAINST_DYNESTY.items():
        fit = Study.from_file(DATA / "evidence" / file).fit(period=period, bin_hours=0, trend=0)
        model = fit.signal.planet.model
        theirs, (ln_b, error) = timed(nested_ln_b, model.series, period)
        engine = replace(FastEngine(), tolerance=error / 2**0.5)
        ours, fits = timed(fit_in_turn, engine, model, np.random.default_rng(0))
        targets.show(f"{file}: dynesty's ln B", ln_b, error=error)
        targets.show("  ours", fits[1].ln_z - fits[0].ln_z, error=fits[1].ln_z_err)
        targets.show("  times quicker, at its error or better", theirs / ours, least=100)


def eprv3(targets: Targets, folder: Path) -> None:
    """The EPRV3 evidence challenge.

    Three of its simulated series (Nelson et al. 2020) are fitted with two planets in correlated
    noise, under its narrow priors. Our ln B is compared with the median of its teams.
    """
    for file, (bounds, medians) in EPRV3.items():
        periods = [{"kind": "log-uniform", "min": low, "max": high} for low, high in bounds]
        study = Study.from_file(DATA / "eprv3" / file, ReadOptions(any_time_zero=True))
        priors = Priors.model_validate(EPRV3_PRIORS | {"periods": periods})
        seconds, fit = timed(study.fit, planets=2, priors=priors, bin_hours=0, trend=0)
        for signal, median, most in zip(fit.analysis.signals, medians, (1.0, 1.5), strict=True):
            targets.show(
                f"{file}: ln B {signal.ln_b:.2f} misses {median} by",
                abs(signal.ln_b - median),
                most=most,
            )
        targets.show("  both (s)", seconds, most=60)
