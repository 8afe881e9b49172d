"""The installed plugins. A broken one is named, and is fatal only where it is needed."""

import re
from collections.abc import Callable, Mapping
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


_OFFERS: dict[str, type] = {
    "kobesim_sites": SiteProfile,
    "kobesim_constraints": object,
    "kobesim_queue_formats": QueueFormat,
}


class Registry:
    """What the installed plugins offer. Where two offer one name, the one called first wins."""

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager(hooks.PROJECT)
        self._manager.add_hookspecs(hooks)
        self._manager.register(formats, "built-in formats")
        self._manager.register(observatories, "built-in sites")
        self._broken: dict[str, str] = {}
        for point in sorted(entry_points(group=hooks.PROJECT), key=lambda point: point.name):
            if not self._manager.has_plugin(point.name):
                self._load(point.name, point.load)
        for hook in (*_OFFERS, "kobesim_read_velocities"):
            for implementation in getattr(self._manager.hook, hook).get_hookimpls():
                if not _is_wrapper(implementation):
                    implementation.function = self._guarded(hook, implementation)
        self.sites: list[SiteProfile] = [
            profile for offered in self._offers("kobesim_sites") for profile in offered
        ]
        self.constraint_makers: dict[str, Any] = self._by_name("kobesim_constraints")
        self.formats: dict[str, QueueFormat] = self._by_name("kobesim_queue_formats")

    def _load(self, name: str, load: Any) -> None:
        try:
            self._manager.register(load(), name)
            self._manager.check_pending()
        except (Exception, SystemExit) as error:
            self._broken[name] = repr(error)
            if self._manager.has_plugin(name):
                self._manager.unregister(name=name)

    def _guarded(self, hook: str, implementation: pluggy.HookImpl) -> Callable[..., Any]:
        """The plugin's function, made to note a failure under its name and give no result."""
        function = implementation.function

        def guarded(*args: Any, **keywords: Any) -> Any:
            try:
                return _checked(hook, function(*args, **keywords))
            except Exception as error:
                if isinstance(error, KobesimError) and hook not in _OFFERS:
                    raise  # a reader refuses a file of its own
                where = "".join(f" on {path.name}" for path in args)
                self._broken[implementation.plugin_name] = f"{error!r}{where}"
                return None

        return guarded

    def _call(self, hook: str, **arguments: Any) -> Any:
        """Calls a hook as pluggy does. If its wrappers fail, it is called again without them."""
        caller = getattr(self._manager.hook, hook)
        try:
            result = caller(**arguments)
            return [_checked(hook, each) for each in result] if hook in _OFFERS else result
        except Exception as error:
            if isinstance(error, KobesimError) and hook not in _OFFERS:
                raise
            # Every other function is guarded, so the fault is in a wrapper.
            wrappers = [each for each in caller.get_hookimpls() if _is_wrapper(each)]
            self._broken |= {each.plugin_name: repr(error) for each in wrappers}
        without = self._manager.subset_hook_caller(hook, [each.plugin for each in wrappers])
        return without(**arguments)

    def _offers(self, hook: str) -> list[Any]:
        """What each plugin offers, with the one that takes precedence last."""
        return [offered for offered in reversed(self._call(hook)) if offered]

    def _by_name(self, hook: str) -> dict[str, Any]:
        return {name: item for offered in self._offers(hook) for name, item in offered.items()}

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
        return self._call("kobesim_read_velocities", path=path)


def _is_wrapper(implementation: pluggy.HookImpl) -> bool:
    return implementation.wrapper or implementation.hookwrapper


def _checked(hook: str, offered: Any) -> Any:
    """One plugin's result as a list of sites, or as a dictionary by name, of the right objects."""
    if hook not in _OFFERS or offered is None:
        return offered
    offered = list(offered) if hook == "kobesim_sites" else dict(offered)
    items = offered.values() if isinstance(offered, dict) else offered
    if not all(isinstance(item, _OFFERS[hook]) for item in items):
        raise TypeError(f"{hook} must give {_OFFERS[hook].__name__} objects")
    return offered
