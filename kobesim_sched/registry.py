"""The installed plugins. A broken one is named, and is fatal only where it is needed."""

import re
from collections.abc import Iterator, Mapping
from importlib.metadata import entry_points
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pluggy

from kobesim_sched import hooks, observatories
from kobesim_sched.errors import KobesimError
from kobesim_sched.hooks import QueueFormat, SiteProfile
from kobesim_sched.queue import Queue
from kobesim_sched.reports import formats

if TYPE_CHECKING:
    from astroplan import Constraint
    from pandas import DataFrame


class Registry:
    def __init__(self) -> None:
        self._manager = pluggy.PluginManager(hooks.PROJECT)
        self._manager.add_hookspecs(hooks)
        self._manager.register(formats, "built-in formats")
        self._manager.register(observatories, "built-in sites")
        self._broken: dict[str, str] = {}
        for point in sorted(entry_points(group=hooks.PROJECT), key=lambda point: point.name):
            if not self._manager.has_plugin(point.name):
                self._load(point.name, point.load)
        self.sites: list[SiteProfile] = []
        self.constraint_makers: dict[str, Any] = {}
        self.formats: dict[str, QueueFormat] = {}
        self._collect("kobesim_sites", self.sites.extend, SiteProfile)
        self._collect("kobesim_constraints", self.constraint_makers.update, object)
        self._collect("kobesim_queue_formats", self.formats.update, QueueFormat)

    def _load(self, name: str, load: Any) -> None:
        try:
            self._manager.register(load(), name)
            self._manager.check_pending()
        except (Exception, SystemExit) as error:
            self._broken[name] = repr(error)
            if self._manager.has_plugin(name):
                self._manager.unregister(name=name)

    def _implementations(self, hook: str) -> Iterator[pluggy.HookImpl]:
        # One by one, where pluggy would call them all, so that a failure has a name.
        yield from getattr(self._manager.hook, hook).get_hookimpls()

    def _collect(self, hook: str, keep: Any, kind: type) -> None:
        for implementation in self._implementations(hook):
            try:
                offered: Any = implementation.function() or []
                items = offered.values() if isinstance(offered, Mapping) else offered
                if not all(isinstance(item, kind) for item in items):
                    raise TypeError(f"{hook} must give {kind.__name__} objects")
                keep(offered)
            except Exception as error:
                self._broken[implementation.plugin_name] = repr(error)

    @property
    def warnings(self) -> list[str]:
        return [f"The plugin {name} is broken: {why}." for name, why in self._broken.items()]

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self._manager.list_name_plugin() if name not in self._broken]

    def _missing(self, what: str, known: list[str]) -> KobesimError:
        remedy = (
            f"choose from {', '.join(known)}, or install its plugin"
            if known
            else "install its plugin"
        )
        return KobesimError(" ".join([f"There is no {what}; {remedy}.", *self.warnings]))

    def require(self, names: tuple[str, ...]) -> None:
        for name in names:
            if name not in self.names:
                why = (
                    f"is broken ({self._broken[name]})"
                    if name in self._broken
                    else "is not installed"
                )
                raise KobesimError(
                    f"The survey needs the plugin {name}, which {why}; mend that, or take it "
                    "out of [plugins] required."
                )

    def site(self, name: str) -> SiteProfile:
        def key(text: str) -> str:
            return re.sub(r"[\W_]", "", text.casefold())

        for profile in reversed(self.sites):
            if key(name) in map(key, profile.names):
                return profile
        known = sorted(profile.names[0] for profile in self.sites)
        raise self._missing(f"site called {name!r} (its coordinates can be given instead)", known)

    def constraints(self, wanted: Mapping[str, Mapping[str, Any]]) -> dict[str, "Constraint"]:
        made = {}
        for name, options in wanted.items():
            if name not in self.constraint_makers:
                what = f"constraint called {name!r}, which survey.toml asks for"
                raise self._missing(what, sorted(self.constraint_makers))
            try:
                made[name] = self.constraint_makers[name](**options)
            except Exception as error:
                raise KobesimError(
                    f"The constraint {name} failed ({error!r}); check its options in survey.toml."
                ) from error
        return made

    def queue_format(self, name: str) -> QueueFormat:
        if name not in self.formats:
            raise self._missing(f"queue format called {name!r}", sorted(self.formats))
        return self.formats[name]

    def render(self, queue: Queue, name: str, options: Mapping[str, Any]) -> str:
        try:
            text = self.queue_format(name).render(queue, options)
            if not isinstance(text, str):
                raise TypeError("a format must return text")
        except KobesimError:
            raise
        except Exception as error:
            raise KobesimError(
                f"The queue format {name} failed ({error!r}); mend its plugin or choose another."
            ) from error
        return text

    def read_velocities(self, path: Path) -> "DataFrame | None":
        for implementation in self._implementations("kobesim_read_velocities"):
            try:
                frame = implementation.function(*[path for _ in implementation.argnames])
            except KobesimError:
                raise
            except Exception as error:
                self._broken[implementation.plugin_name] = f"{error!r} on {path.name}"
                continue
            if frame is not None:
                return frame
        return None
