"""What a plugin can add. It is a module with `@hookimpl` functions of these names, announced by
an entry point in the group "kobesim_sched"."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    from astroplan import Constraint
    from pandas import DataFrame

    from kobesim_sched.queue import Queue

PROJECT = "kobesim_sched"
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@dataclass(frozen=True)
class SiteProfile:
    """A place that `init --site` knows. `settings` holds tables of survey.toml."""

    names: tuple[str, ...]
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


@dataclass(frozen=True)
class QueueFormat:
    """`render` gets the queue and the options under [plugins.formats.NAME], and returns text."""

    suffix: str
    render: Callable[["Queue", Mapping[str, Any]], str]


@hookspec
def kobesim_sites() -> list[SiteProfile]:
    """Sites, each with its limits and instrument defaults."""
    raise NotImplementedError


@hookspec
def kobesim_constraints() -> dict[str, Callable[..., "Constraint"]]:
    """Makers of astroplan constraints, by name. A survey turns one on with a table
    [plugins.constraints.NAME], whose keys become its arguments."""
    raise NotImplementedError


@hookspec
def kobesim_read_velocities(path: Path) -> "DataFrame | None":
    """None for a file that is not this plugin's; else columns bjd, rv and rv_err (full BJD, m/s),
    and optionally target, instrument, s_index, h_alpha, fwhm and bisector."""
    raise NotImplementedError


@hookspec
def kobesim_queue_formats() -> dict[str, QueueFormat]:
    """Formats for `export` and for the nightly file, by name."""
    raise NotImplementedError
