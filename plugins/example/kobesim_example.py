"""A plugin for a made-up observatory. It uses every hook once."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from astroplan import Constraint

from kobesim_sched import Queue
from kobesim_sched.hooks import QueueFormat, SiteProfile, hookimpl


@hookimpl
def kobesim_sites() -> list[SiteProfile]:
    site = {"name": "Example Peak", "latitude_deg": 28.3, "longitude_deg": -16.5, "height_m": 2400}
    settings: dict[str, dict[str, Any]] = {
        "site": site,
        "instrument": {"name": "EXSPEC", "overhead_s": 90},
        "queue": {"format": "timetable"},
    }
    return [SiteProfile(("Example Peak", "example"), settings)]


class Mast(Constraint):
    """A radio mast hides the sky between two azimuths."""

    def __init__(self, from_deg: float, to_deg: float) -> None:
        self.from_deg, self.to_deg = from_deg, to_deg

    def compute_constraint(self, times: Any, observer: Any, targets: Any) -> Any:
        azimuth = observer.altaz(times, targets).az.deg
        return (azimuth < self.from_deg) | (azimuth > self.to_deg)


@hookimpl
def kobesim_constraints() -> dict[str, type[Constraint]]:
    return {"mast": Mast}


@hookimpl
def kobesim_read_velocities(path: Path) -> pd.DataFrame | None:
    if path.suffix != ".exspec":
        return None
    exposures = pd.DataFrame(json.loads(path.read_text(encoding="utf-8")))
    return pd.DataFrame(
        {
            "bjd": exposures["mjd"] + 2_400_000.5,
            "rv": exposures["cm_s"] / 100,
            "rv_err": exposures["error_cm_s"] / 100,
            "instrument": "EXSPEC",
        }
    )


def timetable(queue: Queue, options: Mapping[str, Any]) -> str:
    return "".join(f"{visit.start:%H:%M} {visit.target}\n" for visit in queue.queue)


@hookimpl
def kobesim_queue_formats() -> dict[str, QueueFormat]:
    return {"timetable": QueueFormat(".txt", timetable)}
