"""Lists of assigned nights."""

from dataclasses import dataclass
from pathlib import Path

from kobesim_sched.records import AssignedNight


@dataclass(frozen=True)
class NightList:
    nights: list[AssignedNight]
    understood: list[str]
    warnings: list[str]


def read_nights(path: str | Path, encoding: str | None = None) -> NightList:
    raise NotImplementedError
