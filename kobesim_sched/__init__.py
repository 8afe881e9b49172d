"""Nightly queues for radial-velocity surveys.

Begin with `Survey` for a survey folder, `Study` for one star, or `KobesimScheduler` to use the
sequencer from astroplan. Each loads on first use, which keeps the command line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kobesim_sched.errors import KobesimError
from kobesim_sched.records import AssignedNight, Outcome, Target

if TYPE_CHECKING:
    from kobesim_sched.forecast.dates import Candidate
    from kobesim_sched.inference.priors import Priors
    from kobesim_sched.planning.scheduler import KobesimScheduler
    from kobesim_sched.queue import Backup, Queue, Skipped, Visit
    from kobesim_sched.readers.velocities import ReadOptions
    from kobesim_sched.reports.signals import ListedSignal, RivalPeriod
    from kobesim_sched.settings import Settings
    from kobesim_sched.sky.night import Limits
    from kobesim_sched.sky.site import Site
    from kobesim_sched.study import Fit, Forecast, Gain, Study
    from kobesim_sched.survey import Survey
    from kobesim_sched.workflow.analysis.breaks import SuggestedBreak
    from kobesim_sched.workflow.analysis.status import (
        DetectedPlanet,
        Hours,
        Month,
        StarStatus,
        Status,
    )
    from kobesim_sched.workflow.importing import AmbiguousImportError, ImportReport
    from kobesim_sched.workflow.night.astroplan_night import AstroplanNight
    from kobesim_sched.workflow.night.listing import ListedNight
    from kobesim_sched.workflow.velocities.listing import Break, EarlierVelocity, Velocity

__all__ = [
    "AmbiguousImportError",
    "AssignedNight",
    "AstroplanNight",
    "Backup",
    "Break",
    "Candidate",
    "DetectedPlanet",
    "EarlierVelocity",
    "Fit",
    "Forecast",
    "Gain",
    "Hours",
    "ImportReport",
    "KobesimError",
    "KobesimScheduler",
    "Limits",
    "ListedNight",
    "ListedSignal",
    "Month",
    "Outcome",
    "Priors",
    "Queue",
    "ReadOptions",
    "RivalPeriod",
    "Settings",
    "Site",
    "Skipped",
    "StarStatus",
    "Status",
    "Study",
    "SuggestedBreak",
    "Survey",
    "Target",
    "Velocity",
    "Visit",
]

_MODULES = {
    "AmbiguousImportError": "workflow.importing",
    "AstroplanNight": "workflow.night.astroplan_night",
    "Backup": "queue",
    "Break": "workflow.velocities.listing",
    "Candidate": "forecast.dates",
    "DetectedPlanet": "workflow.analysis.status",
    "EarlierVelocity": "workflow.velocities.listing",
    "Fit": "study",
    "Forecast": "study",
    "Gain": "study",
    "Hours": "workflow.analysis.status",
    "ImportReport": "workflow.importing",
    "KobesimScheduler": "planning.scheduler",
    "Limits": "sky.night",
    "ListedNight": "workflow.night.listing",
    "ListedSignal": "reports.signals",
    "Month": "workflow.analysis.status",
    "Priors": "inference.priors",
    "Queue": "queue",
    "ReadOptions": "readers.velocities",
    "RivalPeriod": "reports.signals",
    "Settings": "settings",
    "Site": "sky.site",
    "Skipped": "queue",
    "StarStatus": "workflow.analysis.status",
    "Status": "workflow.analysis.status",
    "Study": "study",
    "SuggestedBreak": "workflow.analysis.breaks",
    "Survey": "survey",
    "Velocity": "workflow.velocities.listing",
    "Visit": "queue",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
