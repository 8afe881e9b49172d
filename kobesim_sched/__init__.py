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
    from kobesim_sched.reports.findings.limits import (
        Completeness,
        DetectionLimits,
        RuledOut,
        StarLimits,
    )
    from kobesim_sched.reports.findings.planets import ListedPlanet, PlanetTable
    from kobesim_sched.reports.signals import ListedSignal, RivalPeriod
    from kobesim_sched.settings import Settings
    from kobesim_sched.simulation.comparison import DetectionCurve, KobeTrial, PolicyFigures
    from kobesim_sched.simulation.forward import StarProspects, SurveyTrial
    from kobesim_sched.simulation.paper import FalsePeriod, PaperTrial, Savings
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
    "Completeness",
    "DetectedPlanet",
    "DetectionCurve",
    "DetectionLimits",
    "EarlierVelocity",
    "FalsePeriod",
    "Fit",
    "Forecast",
    "Gain",
    "Hours",
    "ImportReport",
    "KobeTrial",
    "KobesimError",
    "KobesimScheduler",
    "Limits",
    "ListedNight",
    "ListedPlanet",
    "ListedSignal",
    "Month",
    "Outcome",
    "PaperTrial",
    "PlanetTable",
    "PolicyFigures",
    "Priors",
    "Queue",
    "ReadOptions",
    "RivalPeriod",
    "RuledOut",
    "Savings",
    "Settings",
    "Site",
    "Skipped",
    "StarLimits",
    "StarProspects",
    "StarStatus",
    "Status",
    "Study",
    "SuggestedBreak",
    "Survey",
    "SurveyTrial",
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
    "Completeness": "reports.findings.limits",
    "DetectedPlanet": "workflow.analysis.status",
    "DetectionCurve": "simulation.comparison",
    "DetectionLimits": "reports.findings.limits",
    "EarlierVelocity": "workflow.velocities.listing",
    "FalsePeriod": "simulation.paper",
    "Fit": "study",
    "Forecast": "study",
    "Gain": "study",
    "Hours": "workflow.analysis.status",
    "ImportReport": "workflow.importing",
    "KobeTrial": "simulation.comparison",
    "KobesimScheduler": "planning.scheduler",
    "Limits": "sky.night",
    "ListedNight": "workflow.night.listing",
    "ListedPlanet": "reports.findings.planets",
    "ListedSignal": "reports.signals",
    "Month": "workflow.analysis.status",
    "PaperTrial": "simulation.paper",
    "PlanetTable": "reports.findings.planets",
    "PolicyFigures": "simulation.comparison",
    "Priors": "inference.priors",
    "Queue": "queue",
    "ReadOptions": "readers.velocities",
    "RivalPeriod": "reports.signals",
    "RuledOut": "reports.findings.limits",
    "Savings": "simulation.paper",
    "Settings": "settings",
    "Site": "sky.site",
    "Skipped": "queue",
    "StarLimits": "reports.findings.limits",
    "StarProspects": "simulation.forward",
    "StarStatus": "workflow.analysis.status",
    "Status": "workflow.analysis.status",
    "Study": "study",
    "SuggestedBreak": "workflow.analysis.breaks",
    "Survey": "survey",
    "SurveyTrial": "simulation.forward",
    "Velocity": "workflow.velocities.listing",
    "Visit": "queue",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
