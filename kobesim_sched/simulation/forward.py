"""A real survey carried forward, in futures that agree with what it has measured."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.habitable import habitable_zone
from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.kepler import semi_amplitude
from kobesim_sched.planning.night import Planner
from kobesim_sched.planning.priority import Policy
from kobesim_sched.planning.season.span import clear_by_month
from kobesim_sched.planning.stars import Star, State
from kobesim_sched.records import AssignedNight, Outcome, Progress, night_from_number, night_number
from kobesim_sched.results import Result
from kobesim_sched.settings import Settings
from kobesim_sched.signals.assessment import Assessment, Verdict
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.doubts import Kind
from kobesim_sched.signals.limits import reached_by, sensitivity_of
from kobesim_sched.signals.options import Assumptions
from kobesim_sched.simulation.futures import Future, chance_real
from kobesim_sched.simulation.loop import (
    SEQUENCER_EFFORT,
    Measured,
    Observed,
    Replanner,
    World,
    closed_loop,
)
from kobesim_sched.simulation.workers import run_all
from kobesim_sched.simulation.world import SAME_PERIOD, Calendar, Measurement

_REFIT_FRACTION = 0.25
_ASSUMED_ERROR = 3.0  # m/s, in a survey with no velocities at all
_REACH_PERIOD_D = 30.0  # for a star with no habitable zone


class StarProspects(Result):
    """What may become of one star. The chances and dates are None if it has no candidate.

    Attributes:
        name: The star.
        state: Its state today, as in `StarStatus`.
        period: In days, of the candidate that is followed, else of its strongest planet.
        ln_b: The natural log of that signal's Bayes factor today.
        visits: The mean number of further visits.
        p_real: The chance that the candidate is a planet, and so is in a future.
        p_confirmed: The share of the futures in which it comes to be called a planet.
        confirmed_by: The median night of that, such as "2027-03-14".
        p_dropped: The share that end with it no longer followed.
        dropped_by: The median night on which it was last let go.
        reach_period: The middle of the habitable zone in days, or 30 d for a star without one.
        reach_k: The semi-amplitude in m/s that would be found half of the time at that period,
            with all the epochs at the end; None if none would.
        reach_mass_earth: The same, as a minimum mass in Earth masses.
    """

    name: str
    state: str
    period: float | None
    ln_b: float | None
    visits: float
    p_real: float | None
    p_confirmed: float | None
    confirmed_by: str | None
    p_dropped: float | None
    dropped_by: str | None
    reach_period: float
    reach_k: float | None
    reach_mass_earth: float | None


class SurveyTrial(Result):
    """A survey carried forward in simulation.

    Attributes:
        scenario: "survey".
        runs: How many futures were drawn.
        seed: The seed of their random numbers.
        first_night: The first assigned night of the span.
        last_night: The last.
        nights: How many there are.
        planned: Whether a season's plan steered the queue.
        confirmed: The mean number of today's candidates that come to be called planets.
        confirmed_interval: The range of that number in the central 68% of the futures.
        results: Each star that is not paused.
    """

    scenario: str
    runs: int
    seed: int
    first_night: str
    last_night: str
    nights: int
    planned: bool
    confirmed: float
    confirmed_interval: list[float]
    results: list[StarProspects]


@dataclass
class _Fate:
    """One star in one future. A night is given by its number, and is infinite if it never came."""

    candidate: Verdict | None
    analysis: Assessment
    measured: Measured
    confirmed: float = math.inf
    dropped: float = math.inf
    last_night: float = math.inf

    def visit(self, seen: Observed) -> None:
        self.last_night, self.measured = night_number(seen.night), seen.measured
        analysis = self.analysis = seen.star.analysis
        if self.candidate is None or math.isfinite(self.confirmed):
            return
        period = self.candidate.period_d
        same = [each for each in analysis.signals if abs(each.period_d / period - 1) < SAME_PERIOD]
        if any(each.kind == Kind.PLANET for each in same):
            self.confirmed, self.dropped = self.last_night, math.inf
        elif any(each.chased for each in same):
            # Dropped counts from when it last left, since a weak peak comes and goes.
            self.dropped = math.inf
        else:
            self.dropped = min(self.dropped, self.last_night)


def _usual_noise(stars: Sequence[Star], measured: Sequence[Measured]) -> tuple[float, float]:
    """The survey's median error, and its stars' median scatter about their fits, in m/s."""
    errors = [each.series.next_error for each in measured if len(each.series)] or [_ASSUMED_ERROR]
    fits = [star.analysis.solution.hypothesis for star in stars if star.analysis.solution]
    scatters = [math.sqrt(fit.typical_variance) for fit in fits]
    return float(np.median(errors)), float(np.median(scatters or errors))


def _one_future(
    settings: Settings,
    stars: Sequence[Star],
    measured: Sequence[Measured],
    nights: Sequence[AssignedNight],
    clear: Floats,
    replanner: Replanner | None,
    seed: int,
    run: int,
) -> list[tuple[float, float, float, float]]:
    """Each star's visits, the nights on which it was confirmed and dropped, and its reach."""
    rng, usual = np.random.default_rng([seed, run]), _usual_noise(stars, measured)
    usable = {each.night for each in nights if rng.random() < clear[each.night.month - 1]}
    futures, fates = [], []
    for star, own, own_rng in zip(stars, measured, rng.spawn(len(stars)), strict=True):
        futures.append(
            Future.drawn(star.analysis, own, usual, settings.analysis.bin_hours, own_rng)
        )
        fates.append(_Fate(star.analysis.candidate, star.analysis, own))
    earlier_s = [
        np.median(
            own.visits.exposures_s
            if len(own.visits.jd)
            else settings.instrument.exposure_for(star.target)
        )
        for star, own in zip(stars, measured, strict=True)
    ]
    policy = Policy(settings.queue, settings.forecast, settings.analysis.detection_ln_b)
    assessor = Assessor(settings.analysis, settings.priors)
    planner = Planner(policy, settings.instrument, SEQUENCER_EFFORT)
    world = World.under_the_sky(
        settings.site,
        settings.limits,
        Calendar(list(nights), usable),
        clear,
        [star.target for star in stars],
        planner.exposures_s(stars),
        lambda visit: _shortened(
            futures[visit.index].observe(visit.jd), visit.exposure_s / earlier_s[visit.index], rng
        ),
    )
    # A velocity that is awaited today never comes in a future.
    stars = [replace(star, awaited_jd=()) for star in stars]
    for seen in closed_loop(
        stars,
        measured,
        world,
        planner,
        assessor,
        refit_fraction=_REFIT_FRACTION,
        replanner=replanner,
    ):
        fates[seen.index].visit(seen)
    ends: list[tuple[float, float, float, float]] = []
    for star, before, fate in zip(stars, measured, fates, strict=True):
        assumptions, own = Assumptions.of(star.target), fate.measured
        visits = len(own.series) - len(before.series)
        period = np.array([_reach_period_d(star)])
        found = sensitivity_of(
            fate.analysis, period, settings.analysis, assumptions, own.indicators
        )
        ends.append((visits, fate.confirmed, fate.dropped, reached_by(found.least_k, 0.5)[0]))
    return ends


def _shortened(taken: Measurement, share: float, rng: np.random.Generator) -> Measurement:
    """With the further photon noise of an exposure that is this share of the star's earlier ones.
    A longer one is given no credit, since noise that is drawn cannot be taken out again."""
    if share >= 1:
        return taken
    further = rng.normal(0, taken.rv_err * math.sqrt(1 / share - 1))
    return replace(taken, rv=taken.rv + further, rv_err=taken.rv_err / math.sqrt(share))


def _reach_period_d(star: Star) -> float:
    zone = habitable_zone(star.target)
    return zone.middle_d if zone else _REACH_PERIOD_D


def simulate_forward(
    settings: Settings,
    stars: Sequence[Star],
    measured: Sequence[Measured],
    nights: Sequence[AssignedNight],
    outcomes: Sequence[Outcome],
    replanner: Replanner | None,
    *,
    runs: int,
    seed: int,
    jobs: int,
    progress: Progress | None,
) -> SurveyTrial:
    if not stars:
        raise KobesimError(
            "The survey has no stars to carry forward; add some with `targets import`."
        )
    if not nights:
        raise KobesimError(
            "No night is assigned in that span; add nights, or give another --date or --days."
        )
    clear = clear_by_month(outcomes, settings.weather)
    cases = [
        (settings, stars, measured, nights, clear, replanner, seed, run) for run in range(runs)
    ]
    ends = np.array(run_all(_one_future, cases, jobs, progress)).transpose(1, 2, 0)
    confirmed = np.isfinite(ends[:, 1]).sum(axis=0)
    return SurveyTrial(
        scenario="survey",
        runs=runs,
        seed=seed,
        first_night=str(nights[0].night),
        last_night=str(nights[-1].night),
        nights=len(nights),
        planned=replanner is not None,
        confirmed=float(confirmed.mean()),
        confirmed_interval=np.percentile(confirmed, [16, 84]).tolist(),
        results=[
            _prospects(star, *own)
            for star, own in zip(stars, ends, strict=True)
            if star.state != State.PAUSED
        ],
    )


def _prospects(
    star: Star, visits: Floats, confirmed: Floats, dropped: Floats, reaches: Floats
) -> StarProspects:
    def typical(nights: Floats) -> str | None:
        reached = nights[np.isfinite(nights)]
        return str(night_from_number(int(np.median(reached)))) if len(reached) else None

    candidate, period, mass = star.analysis.candidate, _reach_period_d(star), star.target.mass_sun
    median = float(np.median(reaches))
    reach = median if math.isfinite(median) else None
    return StarProspects(
        name=star.target.name,
        state=str(star.state),
        period=star.period_d,
        ln_b=star.ln_b,
        visits=float(visits.mean()),
        p_real=chance_real(candidate) if candidate else None,
        p_confirmed=float(np.isfinite(confirmed).mean()) if candidate else None,
        confirmed_by=typical(confirmed),
        p_dropped=float(np.isfinite(dropped).mean()) if candidate else None,
        dropped_by=typical(dropped),
        reach_period=period,
        reach_k=reach,
        reach_mass_earth=reach / semi_amplitude(1, period, mass) if reach and mass else None,
    )
