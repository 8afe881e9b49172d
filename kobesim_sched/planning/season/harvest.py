"""What a season's visits are expected to find, and why each star has its share of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.planning.season.planner import Allocation, Menu, SeasonPlanner
from kobesim_sched.planning.season.reach import Reach
from kobesim_sched.planning.stars import State
from kobesim_sched.signals.limits import Sensitivity, reached_by

# A star's hours must differ by this factor from those without a plan for that to be worth saying.
_NOTABLE = 1.3
# With this share of its information in hand whatever is done, more visits change a limit little.
_MOSTLY_DONE = 0.7
# Under about this many epochs, even a quiet star shows only giant planets.
_FEW_EPOCHS = 25


@dataclass(frozen=True, eq=False)
class Harvest:
    """For each star: the further planets expected, and its limit now and at the end. A limit is
    the minimum mass in Earth masses that is found half of the time, as a median over the periods
    that are aimed at; it is infinite if there is none."""

    planets: Floats
    msini_now: Floats
    msini_end: Floats


def with_measured_limits(reach: Reach, sensitivity: Sensitivity) -> Reach:
    """With the limits that were measured on the star's velocities in place of the formula's. Each
    period takes that of the nearest one that was searched."""
    apart = np.abs(np.log(reach.periods_d[:, None] / sensitivity.periods_d))
    return replace(reach, measured_k=reached_by(sensitivity.least_k, 0.5)[apart.argmin(axis=1)])


def harvest_of(reaches: Sequence[Reach], allocation: Allocation) -> Harvest:
    rows = []
    for reach, *given in zip(reaches, allocation.visits, allocation.exposures_s, strict=True):
        visits, exposure_s = (np.array(each, dtype=float) for each in given)
        limits = (reach.k_now, reach.k_after(visits, exposure_s))
        masses = [np.median(reach.in_earth_masses(k)) for k in limits]
        rows.append((reach.planets(visits, exposure_s)[0], *masses))
    return Harvest(*np.array(rows, dtype=float).T)


def advice_for(planner: SeasonPlanner, plan: Allocation, unplanned: Allocation) -> list[str]:
    planned_s, usual_s = (
        each.visits * (each.exposures_s + planner.overhead_s) for each in (plan, unplanned)
    )
    # Beside the survey's typical star: the variance that is not the photons', and a visit's time.
    restless = np.array([each.noise.jitter + each.noise.spots + 1 for each in planner.reaches])
    faint = np.array([menu.exposures_s[0] + menu.overhead_s for menu in planner.menus])
    restless, faint, advice = restless / np.median(restless), faint / np.median(faint), []
    for n, (reach, menu) in enumerate(zip(planner.reaches, planner.menus, strict=True)):
        at_least = plan.visits[n] <= menu.visits[0] < menu.visits[-1]
        drawback = _chief_drawback(reach, menu, restless[n], faint[n]) if at_least else None
        advice.append(
            _set_by_others(planner, reach, menu)
            or _by_analysis(reach, drawback)
            or _by_time(
                plan.visits[n] >= menu.visits[-1],
                planned_s[n] / max(usual_s[n], 1),
                plan.exposures_s[n] / unplanned.exposures_s[n],
            )
        )
    return advice


def _set_by_others(planner: SeasonPlanner, reach: Reach, menu: Menu) -> str | None:
    """For a star whose visits the user or the sky has decided."""
    star, target = reach.star, reach.star.target
    if star.state == State.PAUSED:
        return "paused"
    if not menu.visits[-1]:
        return "cannot be observed on these nights"
    if star.state == State.STANDARD:
        return "a standard, observed every night"
    if target.cadence_d is not None:
        return "keeps the cadence that you set"
    if not target.weight:
        return "has a weight of 0"
    if star.short_of_goal(planner.queue):
        return "observed until its planet's mass is known"
    if target.ephemerides:
        return "follows its transiting planet"
    return "follows the period that you set" if planner.is_followed(star) else None


def _by_analysis(reach: Reach, drawback: str | None) -> str | None:
    """`drawback` is given for a star that has only its least visits."""
    analysis = reach.star.analysis
    if candidate := analysis.candidate:
        which = f"its {candidate.period_d:.4g} d candidate"
        return f"more would do little for {which}" if drawback else f"settle {which}"
    if analysis.flagged and drawback:
        return "probably a binary; think of pausing it"
    if analysis.solution is None:
        have = "too few velocities" if len(reach.past.jd) else "no velocities yet"
        return f"{have}; planned as a typical star"
    return f"{drawback} to be worth more" if drawback else None


def _by_time(every_night: bool, ratio: float, exposure_ratio: float) -> str:
    """The ratios are of the star's hours and its exposure, with the plan over without it."""
    if every_night:
        length = "longer " if exposure_ratio > _NOTABLE else ""
        length = "shorter " if exposure_ratio * _NOTABLE < 1 else length
        return f"worth a {length}visit every night"
    if ratio > _NOTABLE:
        return "worth more time than usual"
    return "worth less time than usual" if ratio * _NOTABLE < 1 else "worth its usual time"


def _chief_drawback(reach: Reach, menu: Menu, restless: float, faint: float) -> str:
    most, longest_s = np.array(menu.visits[-1], float), np.array(menu.exposures_s[-1])
    if restless > max(faint, _NOTABLE):
        return "too active" if reach.noise.spots > reach.noise.jitter else "too noisy"
    if reach.share_in_hand(most, longest_s) > _MOSTLY_DONE:
        return "too well searched"
    if len(reach.past.jd) + most < _FEW_EPOCHS:
        return "too seldom up"
    return "too faint" if faint > _NOTABLE else "too slow to improve"
