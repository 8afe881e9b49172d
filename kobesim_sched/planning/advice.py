"""Which visit to make next, for an observer who may have fallen behind the plan.

The night's page cannot plan. It is given an order of preference for each part of the night, and
offers the first visit in it that is not done and can be made.
"""

from collections.abc import Sequence

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.planning.problem import NightProblem, Placement

SLOT_S = 600  # each order holds for this long
# A visit that is this late has been missed, and is made only if it is worth its time.
LATE_S = 600
# A missed visit competes with those that are planned within this time.
_SOON_S = 1800
# A visit counts up to twice as much as its last chance draws within this time.
_URGENT_S = 3600
# Rounding leaves the telescope idle for less than this between two visits.
_IDLE_S = 120


def priority_rates(problem: NightProblem) -> Floats:
    """Each job's priority for each second that it takes; infinite if it is required."""
    rate = problem.value / (problem.duration_s + problem.first_gap_s)
    return rate if problem.required is None else np.where(problem.required, np.inf, rate)


def earliest_starts_s(problem: NightProblem, plan: Sequence[Placement]) -> dict[int, float]:
    """For each planned job, when the unbroken run of visits that it belongs to starts.

    An observer may get ahead within a run. A gap before it is there because its stars are better
    placed later, so they are not to be taken across that.
    """
    starts_s: dict[int, float] = {}
    for before, placed in zip([None, *plan], plan, strict=False):
        starts_s[placed.job] = placed.start_s
        if before is not None:
            busy_s = problem.duration_s[before.job] + problem.gap_s[before.job, placed.job]
            if placed.start_s < before.start_s + busy_s + _IDLE_S:
                starts_s[placed.job] = starts_s[before.job]
    return starts_s


def orders_of_preference(problem: NightProblem, plan: Sequence[Placement]) -> list[list[int]]:
    """For each slot of the night, the jobs that the telescope can go to in it, the best first.

    An observer who is on time is offered the plan in its own order. A missed visit goes ahead of a
    planned one if it gives more priority for each second, and the jobs outside the plan come last.
    """
    job, first_s, last_s = problem.start_windows()
    rate = priority_rates(problem)
    last_chance_s = np.zeros(len(rate))
    np.maximum.at(last_chance_s, job, last_s)
    planned_s = {placed.job: placed.start_s for placed in plan}
    longest_gap_s, orders = problem.gap_s.max(initial=0), []
    for now_s in range(0, problem.step_s * problem.allowed.shape[1], SLOT_S):
        worth = rate * (2 - np.clip((last_chance_s - now_s) / _URGENT_S, 0, 1))
        up = np.unique(job[(first_s < now_s + SLOT_S + longest_gap_s) & (last_s >= now_s)])
        by_worth = up[np.argsort(-worth[up], kind="stable")].tolist()
        own = [each for each in by_worth if each in planned_s]
        missed = [each for each in own if planned_s[each] < now_s - LATE_S]
        order = []
        for coming in sorted(set(own) - set(missed), key=planned_s.__getitem__):
            can_wait = planned_s[coming] > now_s + _SOON_S
            while missed and (can_wait or worth[missed[0]] > worth[coming]):
                order.append(missed.pop(0))
            order.append(coming)
        orders.append([*order, *missed, *(each for each in by_worth if each not in planned_s)])
    return orders
