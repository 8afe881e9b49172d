"""What a plugin can add.

A plugin is a module with `@hookimpl` functions of these names, announced by an entry point in the
group "kobesim_sched". They are called in pluggy's order, and may be pluggy wrappers.
"""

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
    """A place that `init --site` knows.

    Args:
        names: Its names, the usual one first. Letter case, spaces and punctuation are ignored.
        settings: The tables of survey.toml that a new survey there starts with, by their names.
            "site" must be among them, with `latitude_deg` and `longitude_deg`.
    """

    names: tuple[str, ...]
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


@dataclass(frozen=True)
class QueueFormat:
    """A way to write a queue to a file.

    Args:
        suffix: The ending of the file's name, with its dot.
        render: Takes the queue and the options under [plugins.formats.NAME] in survey.toml, and
            returns the file's text. It may raise `KobesimError` to refuse them.
    """

    suffix: str
    render: Callable[["Queue", Mapping[str, Any]], str]


@hookspec
def kobesim_sites() -> list[SiteProfile]:
    """Offer observatories, each with its limits and instrument defaults.

    Returns:
        A profile for each site.
    """
    raise NotImplementedError


@hookspec
def kobesim_constraints() -> dict[str, Callable[..., "Constraint"]]:
    """Offer astroplan constraints, which a survey turns on with a table [plugins.constraints.NAME].

    Returns:
        By name, a class or function that takes the keys of that table and gives a constraint.
    """
    raise NotImplementedError


@hookspec(firstresult=True)
def kobesim_read_velocities(path: Path) -> "DataFrame | None":
    """Read a file of velocities. The first plugin to give a table wins over the built-in reader.

    Args:
        path: The file to import.

    Returns:
        None for a file that is not this plugin's. Otherwise a table with the columns bjd (a full
        BJD, in days), rv and rv_err (m/s), and optionally target, instrument, exposure_s
        (seconds), corrected (true where the nightly zero point is already off) and the indicators
        s_index, h_alpha, fwhm, bisector, crx, dlw, contrast, na_d and ca_irt.

    Raises:
        KobesimError: To refuse a file that is this plugin's, with a message for the user.
    """
    raise NotImplementedError


@hookspec
def kobesim_queue_formats() -> dict[str, QueueFormat]:
    """Offer formats for `export` and for the file that `tonight` writes.

    Returns:
        The formats, by the names that users give.
    """
    raise NotImplementedError
