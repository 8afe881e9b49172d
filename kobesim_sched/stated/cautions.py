"""Reasons to doubt that a signal is a planet."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from kobesim_sched.inference.kepler import EARTH_MASSES_PER_JUPITER
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.periodogram import Grid, HighestPeak, periodogram
from kobesim_sched.inference.posterior import Posterior, orbit_samples
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.options import AnalysisSettings, Assumptions
from kobesim_sched.signals.rules import DEUTERIUM_LIMIT, LIGHT_STAR_SUN
from kobesim_sched.stated.signal import Signal

_RHYTHMS = {
    "half a day": 0.5,
    "a day": 1.0,
    "half a year": 182.625,
    "a year": 365.25,
    "the Moon's month": 29.5306,
}
_PILED_UP = 0.84  # of the samples, against a prior's upper limit
_INDICATOR_FALSE_ALARM = 0.003
_SPIKY_ECCENTRICITY = 0.75
_ALIAS_LN_ODDS = 4.0


def period_cautions(period_d: float, model: Model) -> list[str]:
    """Warnings for a period that the observing calendar or the star itself could make."""
    rhythms = [(name, days, 0.02) for name, days in _RHYTHMS.items()]
    if model.activity and (rotation := model.activity.rotation_d):
        # Spots at different latitudes turn at different rates, hence the wider band.
        rhythms += [
            ("the star's rotation", rotation, 0.1),
            ("half the star's rotation", rotation / 2, 0.05),
        ]
    resolution = 0.5 * period_d / model.series.baseline_d
    cautions = [
        f"the period of {period_d:.4g} d is near {name} ({days:.4g} d)"
        for name, days, band in rhythms
        if abs(period_d / days - 1) < max(band, min(resolution, 0.1))
    ]
    if period_d > model.series.baseline_d:
        cautions.append(f"the velocities span less than one period of {period_d:.4g} d")
    return cautions


def has_moved(period_d: float, fit: Posterior) -> bool:
    """Whether the fit has left the peak that it was aimed at, as a wide prior allows."""
    miss = abs(1 / fit.period_d - 1 / period_d)
    return miss > max(2 / fit.model.series.baseline_d, 0.01 / period_d)


def fit_cautions(period_d: float, fit: Posterior, beyond: HighestPeak | None) -> list[str]:
    """Warnings for a fit that favours a planet, though perhaps not the one that was meant."""
    orbit, resolution = orbit_samples(fit), 1 / fit.model.series.baseline_d
    fitted, e = (float(np.median(orbit[key])) for key in ("period", "e"))
    cautions = []
    if has_moved(period_d, fit):
        cautions.append(f"the fit moved from {period_d:.5g} d to {fitted:.5g} d")
    if e > _SPIKY_ECCENTRICITY:
        cautions.append(f"at e = {e:.2f} the orbit may rest on a few points; look for outliers")
    if beyond and abs(1 / beyond.period_d - 1 / period_d) > resolution:
        cautions.append(f"a signal near {beyond.period_d:.0f} d is stronger")
    return cautions


def indicator_cautions(
    period_d: float, indicators: Mapping[str, Series], settings: AnalysisSettings
) -> list[str]:
    """Warnings for the activity indicators that vary at this period."""
    cautions = []
    for name, exposures in indicators.items():
        # Each epoch counts once: exposures of one night do not vary independently.
        series = exposures.binned(settings.bin_hours)
        series = replace(series, rv_err=np.ones(len(series)))
        if len(series) < max(settings.min_epochs, len(series.instruments) + 8):
            continue
        width = min(max(1 / series.baseline_d, 0.01 / period_d), 0.5 / period_d)
        band = Grid.around(1 / period_d, width, series.baseline_d)
        # A magnetic cycle would drown the rest, so a slow trend is fitted with it.
        powers = periodogram(Model(series, trend=2), band)
        trials = 1 + 2 * width * series.baseline_d * 2
        chance = trials * (1 - powers.peak().power) ** ((powers.degrees_of_freedom - 2) / 2)
        if chance < _INDICATOR_FALSE_ALARM:
            cautions.append(
                f"the {name} also varies at {period_d:.4g} d, or too near it to tell "
                f"(false-alarm probability {chance:.1g} there): this may be stellar activity"
            )
    return cautions


def short_alias_cautions(signal: Signal, settings: AnalysisSettings) -> list[str]:
    """A warning if a daily alias fits better, since nightly sampling shows an orbit of about a day
    as one of several days."""
    model, found = signal.null.model, signal.search
    null, frequency = replace(model, planets=()), 1 / signal.period_d
    if not settings.period_min_d <= signal.period_d <= settings.period_max_d:
        return []

    def best(centre: float) -> HighestPeak:
        # Wide enough for the solar and the sidereal day.
        width = min(0.003 + 1 / model.series.baseline_d, centre / 2)
        band = Grid.around(centre, width, model.series.baseline_d)
        return periodogram(null, band, noise=found.noise, curves=found.curves).peak()

    own = best(frequency)
    alias = max(
        (best(max(abs(1.0014 + sign * frequency), 0.01)) for sign in (-1, 1)), key=lambda p: p.power
    )
    ln_odds = len(model.series) / 2 * np.log((1 - own.power + 1e-9) / (1 - alias.power + 1e-9))
    if ln_odds < _ALIAS_LN_ODDS:
        return []
    return [
        f"{signal.period_d:.5g} d may be the daily alias of {alias.period_d:.5g} d, which fits "
        "better; pin that period to weigh it"
    ]


def beyond_the_priors(
    fit: Posterior, assumptions: Assumptions, settings: AnalysisSettings
) -> str | None:
    """Why this fit is of no planet that the priors can describe, if it is not."""
    series, priors = fit.model.series, fit.model.priors
    scatter = float(np.std(series.centred_rv))
    large = scatter > settings.companion_scatter_m_s
    if large and (jupiters := _jupiter_masses(fit, assumptions)) > DEUTERIUM_LIMIT:
        return f"probably a binary: the signal needs a companion of {jupiters:.0f} Jupiter masses"
    jitter = fit.noise[:, np.bincount(series.instrument).argmax()]
    if np.mean(jitter > 0.75 * priors.jitter.max) > _PILED_UP:
        return (
            f"the priors cannot describe it: the velocities scatter by {scatter:.0f} m/s, and no "
            f"orbit brings the jitter under its limit of {priors.jitter.max:g} m/s; a binary?"
        )
    if np.mean(fit.amplitudes[:, -1] > 0.9 * priors.amplitude.max) > _PILED_UP:
        return f"the signal is larger than the prior's limit of {priors.amplitude.max:g} m/s"
    return None


def unexplained_scatter(
    series: Series, signals: Sequence[Signal], settings: AnalysisSettings
) -> str | None:
    """A star that moves this much is taken for a binary, unless planets account for it: for
    most of it, or, once one is detected, for most of what the drift leaves."""
    scatter = float(np.std(series.centred_rv))
    if scatter <= settings.companion_scatter_m_s:
        return None
    if signals:
        fit = signals[-1].planet.thinned(128)
        explained = np.var(fit.planet_curves.sum(axis=0))
        left = np.var(np.median(fit.residuals(), axis=0))
        if explained > 0.5 * scatter**2 or (signals[0].detected and explained > 3 * left):
            return None
    return (
        f"probably a binary: the velocities scatter by {scatter:.0f} m/s, which no planet explains"
    )


def _jupiter_masses(fit: Posterior, assumptions: Assumptions) -> float:
    orbit = orbit_samples(fit, star_mass_sun=assumptions.mass_sun or LIGHT_STAR_SUN)
    return float(np.median(orbit["msini_earth"])) / EARTH_MASSES_PER_JUPITER
