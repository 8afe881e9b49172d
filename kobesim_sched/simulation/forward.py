"""A real survey carried forward, in futures that agree with what it has measured."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.forecast.analysis import Analyst
from kobesim_sched.forecast.habitable import habitable_zone
from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.circular import CircularEngine
from kobesim_sched.inference.kepler import semi_amplitude
from kobesim_sched.inference.model import Model, Planet
from kobesim_sched.inference.posterior import Posterior
from kobesim_sched.inference.series import Series
from kobesim_sched.planning.night import Planner
from kobesim_sched.planning.priority import Policy
from kobesim_sched.planning.stars import Star, State
from kobesim_sched.planning.weather import clear_by_month
from kobesim_sched.records import AssignedNight, Outcome, night_from_number, night_number
from kobesim_sched.settings import Settings
from kobesim_sched.simulation.loop import SEQUENCER_EFFORT, closed_loop
from kobesim_sched.simulation.workers import Progress, run_all
from kobesim_sched.simulation.world import SAME_PERIOD, Calendar

_REFIT_FRACTION = 0.15
_ASSUMED_ERROR = 3.0  # m/s, in a survey with no velocities at all
_REACH_PERIOD_D = 30.0  # for a star with no habitable zone


@dataclass(frozen=True)
class _Truth:
    """One draw from what is known of a star."""

    sample: Posterior | None
    error: float
    level: float = 0.0

    def velocity(self, jd: float, rng: np.random.Generator) -> float:
        if self.sample is None:
            return rng.normal(self.level, self.error)
        mean, activity = self.sample.predict(np.array([jd]))
        return rng.normal(
            mean.item(), np.sqrt(self.error**2 + self.sample.next_jitter**2 + activity).item()
        )

    @property
    def noise(self) -> float:
        if self.sample is None:
            return self.error
        return float(
            np.sqrt(
                self.error**2 + self.sample.next_jitter.item() ** 2 + self.sample.noise[0, -1] ** 2
            )
        )


def chance_real(star: Star) -> float:
    """That the candidate is a signal, and at this period rather than a rival's."""
    if (signal := star.analysis.candidate) is None:
        return 0.0
    blind = signal.search.blind
    own = blind.mode_at(signal.period_d)
    if own is not None:
        return blind.p_real * float(blind.share[own])
    return 0.5 + 0.5 * float(np.tanh(signal.ln_b / 2))


def _draw_truth(star: Star, series: Series, usual_error: float, rng: np.random.Generator) -> _Truth:
    analysis = star.analysis
    if analysis.model is None:
        known = len(series) > 0
        return _Truth(
            None, series.next_error if known else usual_error, series.rv[-1] if known else 0.0
        )
    if analysis.signals:
        last = analysis.signals[-1]
        fit = last.planet if last.detected or rng.random() < chance_real(star) else last.null
    else:
        fit = CircularEngine().fit(analysis.model, None, rng)
    return _Truth(fit.subset(rng.integers(len(fit), size=1)), analysis.model.series.next_error)


def _one_future(
    settings: Settings,
    stars: Sequence[Star],
    series: Sequence[Series],
    nights: Sequence[AssignedNight],
    clear: Floats,
    seed: int,
    run: int,
) -> list[dict[str, float]]:
    rng = np.random.default_rng([seed, run])
    usual = float(np.median([each.next_error for each in series if len(each)] or [_ASSUMED_ERROR]))
    truths = [_draw_truth(star, own, usual, rng) for star, own in zip(stars, series, strict=True)]
    calendar = Calendar(
        list(nights), {n.night for n in nights if rng.random() < clear[n.night.month - 1]}
    )
    policy = Policy(settings.queue, settings.forecast, settings.analysis.detection_ln_b)
    analyst = Analyst(settings.analysis, settings.priors, CircularEngine(), settings.seed)
    ends = [{"visits": 0.0, "confirmed": np.inf, "dropped": np.inf} for _ in stars]
    final = list(series)
    for seen in closed_loop(
        stars,
        series,
        lambda index, night, jd: (truths[index].velocity(jd, rng), truths[index].error),
        calendar,
        settings.site,
        settings.limits,
        Planner(policy, settings.instrument, SEQUENCER_EFFORT),
        analyst,
        clear_by_month=clear,
        refit_fraction=_REFIT_FRACTION,
    ):
        end, candidate, final[seen.index] = (
            ends[seen.index],
            stars[seen.index].analysis.candidate,
            seen.series,
        )
        end["visits"] += 1
        if candidate and end["confirmed"] == np.inf:
            same = [
                s
                for s in seen.star.analysis.signals
                if abs(s.period_d / candidate.period_d - 1) < SAME_PERIOD
            ]
            # Dropped counts from when it last left, since a weak peak comes and goes.
            end["dropped"] = np.inf if same else min(end["dropped"], night_number(seen.night))
            if same and same[0].detected:
                end["confirmed"] = night_number(seen.night)
    for end, star, own, truth in zip(ends, stars, final, truths, strict=True):
        end["reach"] = _least_amplitude(own, truth.noise, _reach_period_d(star), analyst, rng)
    return ends


def _reach_period_d(star: Star) -> float:
    zone = habitable_zone(star.target)
    return zone.middle_d if zone else _REACH_PERIOD_D


def _least_amplitude(
    series: Series, noise: float, period_d: float, analyst: Analyst, rng: np.random.Generator
) -> float:
    """The K at which a planet put into noise at these epochs just passes the threshold."""
    series = series.binned(analyst.settings.bin_hours)
    if len(series) < max(analyst.settings.min_epochs, len(series.instruments) + 6):
        return np.inf
    shape, quiet = (
        np.sin(2 * np.pi * (series.time / period_d + rng.random())),
        rng.normal(0, noise, len(series)),
    )
    low, high = np.log(0.1 * noise), np.log(30 * noise)
    for _ in range(7):
        middle = (low + high) / 2
        model = Model(replace(series, rv=quiet + np.exp(middle) * shape), analyst.priors)
        null = analyst.engine.fit(model, None, rng)
        fit = analyst.engine.fit(
            model.with_planet(Planet(model.priors.period_near(period_d))), null, rng
        )
        low, high = (
            (low, middle)
            if fit.ln_z - null.ln_z > analyst.settings.detection_ln_b
            else (middle, high)
        )
    return float(np.exp((low + high) / 2))


def simulate_forward(
    settings: Settings,
    stars: Sequence[Star],
    series: Sequence[Series],
    nights: Sequence[AssignedNight],
    outcomes: Sequence[Outcome],
    *,
    runs: int,
    seed: int,
    jobs: int,
    progress: Progress | None,
) -> dict[str, Any]:
    if not stars:
        raise KobesimError(
            "The survey has no stars to carry forward; add some with `targets import`."
        )
    if not nights:
        raise KobesimError(
            "No night is assigned in that span; add nights, or give another --date or --days."
        )
    clear = clear_by_month(outcomes, settings.weather)
    cases = [(settings, stars, series, nights, clear, seed, run) for run in range(runs)]
    futures = run_all(_one_future, cases, jobs, progress)
    results = [
        _star_summary(
            star, {key: np.array([future[i][key] for future in futures]) for key in futures[0][i]}
        )
        for i, star in enumerate(stars)
        if star.state != State.PAUSED
    ]
    confirmed = [sum(np.isfinite(end["confirmed"]) for end in future) for future in futures]
    return {
        "scenario": "survey",
        "runs": runs,
        "seed": seed,
        "first_night": str(nights[0].night),
        "last_night": str(nights[-1].night),
        "nights": len(nights),
        "confirmed": float(np.mean(confirmed)),
        "confirmed_interval": np.percentile(confirmed, [16, 84]).tolist(),
        "results": results,
    }


def _star_summary(star: Star, ends: dict[str, Floats]) -> dict[str, Any]:
    def typical(nights: Floats) -> str | None:
        reached = nights[np.isfinite(nights)]
        return str(night_from_number(int(np.median(reached)))) if len(reached) else None

    candidate, period, mass = star.analysis.candidate, _reach_period_d(star), star.target.mass_sun
    reach = (
        None
        if star.analysis.flagged or not np.isfinite(np.median(ends["reach"]))
        else float(np.median(ends["reach"]))
    )
    return {
        "name": star.target.name,
        "state": str(star.state),
        "period": star.period_d,
        "ln_b": star.ln_b,
        "visits": float(ends["visits"].mean()),
        "p_real": candidate and chance_real(star),
        "p_confirmed": candidate and float(np.isfinite(ends["confirmed"]).mean()),
        "confirmed_by": typical(ends["confirmed"]),
        "p_dropped": candidate and float(np.isfinite(ends["dropped"]).mean()),
        "dropped_by": typical(ends["dropped"]),
        "reach_period": period,
        "reach_k": reach,
        "reach_mass_earth": reach and mass and reach / semi_amplitude(1, period, mass),
    }
