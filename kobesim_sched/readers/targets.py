"""Target lists."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class TargetRow:
    line: int
    name: str
    fields: dict[str, float | int | bool]
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class TargetList:
    rows: list[TargetRow]
    understood: list[str]
    warnings: list[str]


def read_targets(path: str | Path, encoding: str | None = None) -> TargetList:
    raise NotImplementedError
