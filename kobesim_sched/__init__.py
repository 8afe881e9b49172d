"""Nightly queues for radial-velocity surveys.

Begin with `Survey` for a survey folder, `Study` for one star, or `KobesimScheduler` to use the
sequencer from astroplan. Each loads on first use, which keeps the command line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kobesim_sched.errors import KobesimError
from kobesim_sched.records import AssignedNight, Target

if TYPE_CHECKING:
    from kobesim_sched.inference.priors import Priors
    from kobesim_sched.planning.scheduler import KobesimScheduler
    from kobesim_sched.queue import Queue
    from kobesim_sched.readers.velocities import ReadOptions
    from kobesim_sched.sky.site import Site
    from kobesim_sched.study import Study
    from kobesim_sched.survey import Survey

__all__ = [
    "AssignedNight",
    "KobesimError",
    "KobesimScheduler",
    "Priors",
    "Queue",
    "ReadOptions",
    "Site",
    "Study",
    "Survey",
    "Target",
]

_MODULES = {
    "KobesimScheduler": "planning.scheduler",
    "Priors": "inference.priors",
    "Queue": "queue",
    "ReadOptions": "readers.velocities",
    "Site": "sky.site",
    "Study": "study",
    "Survey": "survey",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
