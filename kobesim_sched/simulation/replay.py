"""A survey's own nights played again, with planets added to its real velocities.

Each policy keeps a share of the visits that were really made, and sees only those. It knows when
each star is up and when the programme ends, but not which stars a later night will offer.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.inference.arrays import SIGMA_PER_DEVIATION, Floats, Indices
from kobesim_sched.inference.series import Series
from kobesim_sched.planning.night import Night, Planner
from kobesim_sched.planning.options import USUAL_GAIN_WEIGHT, Instrument
from kobesim_sched.planning.priority import Policy
from kobesim_sched.planning.stars import Star
from kobesim_sched.records import AssignedNight, Progress, Target, night_from_number, night_number
from kobesim_sched.results import Result
from kobesim_sched.settings import Settings
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.options import Assumptions
from kobesim_sched.simulation.loop import (
    SEQUENCER_EFFORT,
    STEP_S,
    Measured,
    Visit,
    World,
    closed_loop,
)
from kobesim_sched.simulation.workers import check_counts, run_all
from kobesim_sched.simulation.world import log_uniform, power_law
from kobesim_sched.sky.night import NightSky
from kobesim_sched.sky.outlook import Outlook, Seasons
from kobesim_sched.sky.site import SECONDS_PER_DAY, Site

POLICIES = ("even", "cadence", "kobesim", "all")
_MOST_SCATTER_M_S = 7.0
_HOSTS, _PERIODS_D, _AMPLITUDES_M_S, _AMPLITUDE_SLOPE = 0.7, (5.0, 200.0), (2.0, 20.0), -0.7
_LONGEST_GAP_D = 20.0  # a longer one is between two seasons, and says nothing of the cadence
_SAME_PERIOD = 0.05
_REFIT_FRACTION = 0.25
# Every visit costs the same, so that a night's hours are a number of visits.
_VISIT_S = 60
INSTRUMENT = Instrument(exposure_s=_VISIT_S - 1, overhead_s=0, slew_deg_s=1e6)


class ReplayFigures(Result):
    """What one policy claims at the end of a replay, as means over the runs.

    Attributes:
        policy: "even", "cadence", "kobesim" or "all".
        added: The planets that were added to the velocities.
        own: The planets that the survey's untouched velocities give too.
        false_detections: Any other claims.
        gain: `added` and `own` over the cadence's, less 1; None if the cadence finds nothing.
        gain_err: Its standard error, from the runs in pairs; None after a single run.
    """

    policy: str
    added: float
    own: float
    false_detections: float
    gain: float | None
    gain_err: float | None


class ReplayTrial(Result):
    """What `simulate replay --json` prints.

    Attributes:
        scenario: "replay".
        runs: How many sets of planets were added.
        seed: The seed that they were drawn from.
        keep: The share of each night's visits that a policy kept.
        stars: How many stars were replayed.
        nights: The nights on which any of them was observed.
        results: Each policy's figures.
    """

    scenario: str
    runs: int
    seed: int
    keep: float
    stars: int
    nights: int
    results: list[ReplayFigures]


@dataclass(frozen=True, eq=False)
class RealStar:
    """A star with one velocity on each of its `nights`, as `night_number` counts them."""

    target: Target
    measured: Measured
    nights: Indices

    @classmethod
    def of(cls, target: Target, measured: Measured, site: Site, keep: float) -> Self:
        """The star as a blind survey would know it, with the cadence that `keep` allows."""
        series = _nightly(measured.series, site)
        # An indicator's errors stay 1, since it is in units of its scatter.
        indicators = {name: _nightly(each, site) for name, each in measured.indicators.items()}
        gaps_d = np.minimum(np.diff(series.bjd), _LONGEST_GAP_D)
        known = ("teff_k", "mass_sun", "luminosity_sun", "rotation_d", "ignored_periods_d")
        blind = Target(
            target.name,
            target.ra_deg,
            target.dec_deg,
            cadence_d=float(np.clip(gaps_d.mean() / keep, 1, 365)),
            **{name: getattr(target, name) for name in known},
        )
        return cls(blind, Measured(series, indicators), site.night_numbers(series.bjd))

    @property
    def scatter_m_s(self) -> float:
        series = self.measured.series
        owners = range(len(series.instruments))
        medians = np.array([np.median(series.rv[series.instrument == each]) for each in owners])
        misses = series.rv - medians[series.instrument]
        return SIGMA_PER_DEVIATION * float(np.median(np.abs(misses)))

    def with_planet(self, period_d: float, k_m_s: float, phase: float) -> Self:
        series = self.measured.series
        rv = series.rv + k_m_s * np.sin(2 * np.pi * (series.time / period_d + phase))
        return replace(self, measured=replace(self.measured, series=replace(series, rv=rv)))

    def kept(self, nights: Indices, site: Site) -> Measured:
        """What was measured on these nights, and on no other."""
        series, *indicators = (
            each.subset(np.isin(site.night_numbers(each.bjd), nights))
            for each in (self.measured.series, *self.measured.indicators.values())
        )
        named = zip(self.measured.indicators, indicators, strict=True)
        return Measured(series, {name: each for name, each in named if len(each)})


def _nightly(series: Series, site: Site) -> Series:
    """One mean for each night, from the instrument that came first in it."""
    _, first, night = np.unique(
        site.night_numbers(series.bjd), return_index=True, return_inverse=True
    )
    own = series.instrument == series.instrument[first][night]
    return series.subset(own).averaged(night[own])[0]


def replayed_stars(
    stars: Sequence[tuple[Target, Measured]], site: Site, keep: float, least_nights: int
) -> list[RealStar]:
    """Those that are observed often enough, and are quiet enough, to show a small planet."""
    often = [
        RealStar.of(target, own, site, keep)
        for target, own in stars
        if len(np.unique(site.night_numbers(own.series.bjd))) >= least_nights
    ]
    return [star for star in often if star.scatter_m_s < _MOST_SCATTER_M_S]


def with_added_planets(
    stars: Sequence[RealStar], rng: np.random.Generator
) -> tuple[list[RealStar], list[float]]:
    """The stars, and the period that each was given; NaN if it has none."""
    changed, periods_d = [], []
    for star in stars:
        period_d = log_uniform(rng, _PERIODS_D)
        k = power_law(rng, _AMPLITUDES_M_S, _AMPLITUDE_SLOPE)
        phase, is_host = rng.random(), rng.random() < _HOSTS
        changed.append(star.with_planet(period_d, is_host * k, phase))
        periods_d.append(period_d if is_host else math.nan)
    return changed, periods_d


def world_of(stars: Sequence[RealStar], site: Site, keep: float) -> World:
    """The nights on which any of the stars was observed. The part of a visit that is left over on
    one is carried to the next."""
    seasons = Seasons.as_observed([star.nights for star in stars])
    observed = np.unique(np.concatenate([star.nights for star in stars]))
    days = np.arange(observed[0], observed[-1] + 1)
    midnights = site.noon_jd(night_from_number(days[0])) + 0.5 + days - days[0]
    ahead = Outlook(days, np.where(seasons.on(days), midnights, np.nan))
    offers = np.full((len(stars), len(observed)), np.nan)
    for row, star in zip(offers, stars, strict=True):
        row[np.searchsorted(observed, star.nights)] = star.measured.series.bjd
    kept = np.diff(np.floor(keep * np.isfinite(offers).sum(axis=0).cumsum() + 1e-9), prepend=0)
    nights = []
    for number, offered_jd, count in zip(observed, offers.T, kept.tolist(), strict=True):
        if count:
            assigned = AssignedNight(night_from_number(number), hours=count * _VISIT_S / 3600)
            sky = _sky_of(assigned, offered_jd, site)
            nights.append(Night(site, assigned, sky, ahead, np.full(12, keep)))

    def reduce(_: Star, measured: Measured, visit: Visit) -> Measured:
        earlier = site.night_numbers(measured.series.bjd)
        return stars[visit.index].kept(np.append(earlier, night_number(visit.night)), site)

    return World(nights, seasons, reduce)


def _sky_of(assigned: AssignedNight, offered_jd: Floats, site: Site) -> NightSky:
    """Each star that was observed is up all night, and highest when it really was observed."""
    jd = site.noon_jd(assigned.night) + np.arange(0, SECONDS_PER_DAY, STEP_S) / SECONDS_PER_DAY
    altitude, always = 90 - np.abs(jd - np.nan_to_num(offered_jd)[:, None]), np.ones(len(jd), bool)
    rules = {"not observed that night": np.isfinite(offered_jd)[:, None] & always}
    low = np.full(len(jd), -90.0)
    return NightSky(assigned.night, jd, STEP_S, altitude, low, low, 0.0, always, always, rules)


def policy_of(name: str, settings: Settings, stars: Sequence[RealStar]) -> Policy:
    """The survey's own settings, as far as the policy follows them."""
    own, last = settings.queue, night_from_number(max(star.nights[-1] for star in stars))
    changes: dict[str, Mapping[str, float]] = {
        "even": {"gain_weight": 0, "detected_slowdown": 1},
        "cadence": {"gain_weight": 0},
        "kobesim": {"gain_weight": own.gain_weight or USUAL_GAIN_WEIGHT},
    }
    queue = own.model_copy(update={"programme_ends": last, "precision": None, **changes[name]})
    return Policy(queue, settings.forecast, settings.analysis.detection_ln_b)


def replayed(
    stars: Sequence[RealStar], policy: Policy, settings: Settings, keep: float
) -> list[Star]:
    """Each star as it stands at the end, under one policy."""
    ends = [Star(star.target, Assessment(0), aim=policy.queue.aim) for star in stars]
    is_blind = policy.queue.gain_weight == 0 and policy.queue.detected_slowdown == 1
    for seen in closed_loop(
        ends,
        [Measured() for _ in stars],
        world_of(stars, settings.site, keep),
        Planner(policy, INSTRUMENT, SEQUENCER_EFFORT),
        Assessor(settings.analysis, settings.priors),
        refit_fraction=math.inf if is_blind else _REFIT_FRACTION,
    ):
        ends[seen.index] = seen.star
    return ends


def claims_from_all(star: RealStar, settings: Settings) -> list[float]:
    """The periods of the planets that all the star's nights give."""
    own, assessor = star.measured, Assessor(settings.analysis, settings.priors)
    analysis = assessor.assess(own.series, Assumptions.of(star.target), own.indicators)
    return [planet.period_d for planet in analysis.planets]


def count_claims(
    claims: Sequence[Sequence[float]], added_d: Sequence[float], own_d: Sequence[Sequence[float]]
) -> list[int]:
    """How many of the stars' claims are added planets, their own, and false."""
    counts = [0, 0, 0]
    for claimed, added, own in zip(claims, added_d, own_d, strict=True):
        left = [(added, 0), *((period, 1) for period in own)]
        for claim in claimed:
            match = next((e for e in left if abs(claim / e[0] - 1) <= _SAME_PERIOD), None)
            counts[match[1] if match else 2] += 1
            left = [each for each in left if each is not match]
    return counts


def one_replay(
    stars: Sequence[RealStar],
    own_d: Sequence[Sequence[float]],
    settings: Settings,
    keep: float,
    policy: str,
    seed: int,
    run: int,
) -> list[int]:
    stars, added_d = with_added_planets(stars, np.random.default_rng([seed, run]))
    if policy == "all":
        return count_claims([claims_from_all(star, settings) for star in stars], added_d, own_d)
    ends = replayed(stars, policy_of(policy, settings, stars), settings, keep)
    return count_claims(
        [[p.period_d for p in star.analysis.planets] for star in ends], added_d, own_d
    )


def figures_of(policy: str, counts: Floats, baseline: Floats) -> ReplayFigures:
    """From each run's counts (runs, 3) under the policy, and under the cadence."""
    found, base = counts[:, :2].sum(axis=1), baseline[:, :2].sum(axis=1)
    added, own, false = counts.mean(axis=0).tolist()
    gain = error = None
    if base.any():
        gain = float(found.sum() / base.sum()) - 1
    if gain is not None and len(base) > 1:
        error = float(np.std(found - (1 + gain) * base, ddof=1) / len(base) ** 0.5 / base.mean())
    return ReplayFigures(
        policy=policy, added=added, own=own, false_detections=false, gain=gain, gain_err=error
    )


def simulate_replay(
    settings: Settings,
    survey: Sequence[tuple[Target, Measured]],
    *,
    keep: float,
    least_nights: int,
    runs: int,
    seed: int,
    jobs: int,
    progress: Progress | None,
) -> ReplayTrial:
    if not 0 < keep <= 1:
        raise KobesimError(f"keep is {keep:g}; give a share of more than 0, up to 1.")
    check_counts(least_nights=(least_nights, 2), runs=(runs, 1), seed=(seed, 0))
    stars = replayed_stars(survey, settings.site, keep, least_nights)
    if len(stars) < 2:
        raise KobesimError(
            f"A replay chooses among stars with {least_nights} nights or more and a scatter under "
            f"{_MOST_SCATTER_M_S:g} m/s, and this survey has {len(stars) or 'none'}. Import more "
            "velocities, or give a lower --least-nights."
        )
    own_d = run_all(claims_from_all, [(star, settings) for star in stars], jobs, None)
    cases = [
        (stars, own_d, settings, keep, policy, seed, run)
        for run in range(runs)
        for policy in POLICIES
    ]
    counts = np.reshape(run_all(one_replay, cases, jobs, progress), (runs, len(POLICIES), 3))
    baseline = counts[:, POLICIES.index("cadence")]
    return ReplayTrial(
        scenario="replay",
        runs=runs,
        seed=seed,
        keep=keep,
        stars=len(stars),
        nights=len(np.unique(np.concatenate([star.nights for star in stars]))),
        results=[figures_of(name, counts[:, n], baseline) for n, name in enumerate(POLICIES)],
    )
