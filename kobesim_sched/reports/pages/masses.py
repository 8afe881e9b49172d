"""What the survey's page says of the progress towards each planet's mass."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from kobesim_sched.planning.options import QueueSettings
from kobesim_sched.planning.stars import Star
from kobesim_sched.signals.doubts import Kind


@dataclass(frozen=True)
class MassGoal:
    """One row of the table of masses. `precision` and `goal` are errors of K, as fractions of K."""

    star: str
    period_d: float
    precision: float | None  # None if K is only a limit
    goal: float
    visits_left: int
    why_done: str


def mass_goals(star: Star, status: Mapping[str, Any], settings: QueueSettings) -> list[MassGoal]:
    """The planets that `status` lists with a goal, and then the transiting candidates."""
    name, goal = star.target.name, status["precision_goal"]
    goals = [
        MassGoal(name, each["period"], each["precision"], goal, each["visits_left"], "reached")
        for each in status["planets"]
        if goal and each["visits_left"] is not None
    ]
    for weighing in star.weighings(settings):
        if (signal := weighing.planet).kind == Kind.CANDIDATE:
            precision = None if signal.k_limit else signal.k_err / signal.k
            why = star.why_not_followed(signal, settings) or ""
            goals.append(
                MassGoal(name, signal.period_d, precision, weighing.goal, weighing.visits_left, why)
            )
    return goals
