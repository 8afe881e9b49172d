"""Radial-velocity files."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd


@dataclass(frozen=True)
class ReadOptions:
    instrument: str | None = None
    rv_unit: str | None = None
    time_offset: float | None = None
    columns: str | None = None
    encoding: str | None = None
    any_time_zero: bool = False


@dataclass(frozen=True)
class VelocityFile:
    path: Path
    rows: pd.DataFrame
    header_target: str | None
    understood: list[str]
    skipped: list[str]
    warnings: list[str]
    absolute_times: bool


def read_velocities(
    path: str | Path,
    options: ReadOptions = ReadOptions(),  # noqa: B008
    custom: Callable[[Path], pd.DataFrame | None] | None = None,
) -> VelocityFile:
    raise NotImplementedError
