"""Why each star has its share of the plan, in a few words."""

import numpy as np

from kobesim_sched.planning.season.allocation import Allocation, Menu
from kobesim_sched.planning.season.planner import SeasonPlanner
from kobesim_sched.planning.season.reach import Reach
from kobesim_sched.planning.stars import State

# A star's hours must differ by this factor from those without a plan for that to be worth saying.
_NOTABLE = 1.3
# With this share of its information in hand whatever is done, more visits change a limit little.
_MOSTLY_DONE = 0.7
# Under about this many epochs, even a quiet star shows only giant planets.
_FEW_EPOCHS = 25


def advice_for(planner: SeasonPlanner, plan: Allocation, unplanned: Allocation) -> list[str]:
    planned_s, usual_s = (
        each.visits * (each.exposures_s + planner.overhead_s) for each in (plan, unplanned)
    )
    return [
        _set_by_others(planner, reach, menu)
        or _by_worth(planner, reach, menu, plan.visits[n], planned_s[n] / max(usual_s[n], 1))
        for n, (reach, menu) in enumerate(zip(planner.reaches, planner.menus, strict=True))
    ]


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


def _by_worth(planner: SeasonPlanner, reach: Reach, menu: Menu, visits: int, ratio: float) -> str:
    """`ratio` is the star's hours with the plan over those without."""
    analysis, least = reach.star.analysis, visits <= menu.visits[0] < menu.visits[-1]
    if candidate := analysis.candidate:
        which = f"its candidate at {candidate.period_d:.4g} d"
        return f"more visits would do little for {which}" if least else f"settle {which}"
    if analysis.flagged and least:
        return "probably a binary; think of pausing it"
    if analysis.solution is None:
        have = "too few velocities" if len(reach.past.jd) else "no velocities yet"
        return f"{have}; planned from the survey's other stars"
    if least:
        return f"{_chief_drawback(planner, reach, menu)} to be worth more"
    if visits >= menu.visits[-1]:
        return "worth a visit on every night"
    if ratio > _NOTABLE:
        return "worth more time than it gets"
    return "worth less time than it gets" if ratio * _NOTABLE < 1 else "gets about the right time"


def _chief_drawback(planner: SeasonPlanner, reach: Reach, menu: Menu) -> str:
    usual_s, most = planner.instrument.exposure_for(reach.star.target), menu.visits[-1]
    noise = reach.noise
    # Each is a factor on the time that a limit takes, beside the survey's typical star.
    typical = np.median([each.noise.jitter + each.noise.spots for each in planner.reaches])
    typical_s = np.median([menu.exposures_s[0] + menu.overhead_s for menu in planner.menus])
    restless = (noise.jitter + noise.spots + 1) / (typical + 1)
    faint = (menu.exposures_s[0] + menu.overhead_s) / typical_s
    if restless > max(faint, _NOTABLE):
        return "too active" if noise.spots > noise.jitter else "too noisy"
    if reach.share_in_hand(np.array(most, float), np.array(usual_s, float)) > _MOSTLY_DONE:
        return "too well searched"
    if len(reach.past.jd) + most < _FEW_EPOCHS:
        return "too few nights left"
    return "too faint" if faint > _NOTABLE else "too hard to improve on"
