"""radvel's Keplerian curve, which shares no code with ours, without importing all of radvel.

`import radvel` takes seconds, needs HOME and curses, which Windows lacks, and changes the
caller's matplotlib settings, warning filters and thread counts. The two modules that we need do
none of that, so they are loaded on their own under a private name.
"""

import builtins
import sys
import threading
from functools import cache
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, module_from_spec
from types import ModuleType
from typing import Any

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.inference.arrays import Floats

_PRIVATE_NAME = "_kobesim_radvel"
_QUICK_SOLVER_LIMIT = 0.99  # radvel's rv_drive takes any higher eccentricity for this one
_loading = threading.Lock()


def radvel_curve(
    time_d: Floats,
    period_d: float,
    conjunction_d: float,
    eccentricity: float,
    omega_rad: float,
    amplitude: float,
) -> Floats:
    """The star's velocity that one planet causes, as radvel computes it.

    Args:
        time_d: Times in days, as a one-dimensional array of floats.
        period_d: The orbital period in days.
        conjunction_d: A time of inferior conjunction, on the scale of `time_d`.
        eccentricity: From 0 up to, but not including, 1.
        omega_rad: The star's argument of periastron in radians.
        amplitude: The semi-amplitude K in m/s.

    Returns:
        The velocity in m/s at each time.

    Raises:
        KobesimError: If radvel is not installed.
    """
    radvel = _radvel()
    periastron_d = radvel.orbit.timetrans_to_timeperi(
        conjunction_d, period_d, eccentricity, omega_rad
    )
    if eccentricity <= _QUICK_SOLVER_LIMIT:
        elements = [period_d, periastron_d, eccentricity, omega_rad, amplitude]
        return radvel.kepler.rv_drive(time_d, elements)
    anomaly = np.atleast_1d(radvel.orbit.true_anomaly(time_d, periastron_d, period_d, eccentricity))
    return amplitude * (np.cos(anomaly + omega_rad) + eccentricity * np.cos(omega_rad))


@cache
def _radvel() -> ModuleType:
    """A package that holds only radvel's `kepler` and `orbit`."""
    installed = find_spec("radvel")
    if installed is None:
        raise KobesimError("radvel is not installed; run `pip install radvel`.")
    package = module_from_spec(ModuleSpec(_PRIVATE_NAME, None, is_package=True))
    package.__path__ = list(installed.submodule_search_locations or ())

    def import_within(name: str, *args: Any, **options: Any) -> ModuleType:
        if name in ("radvel", "radvel.kepler", "radvel.orbit"):
            return package
        return builtins.__import__(name, *args, **options)

    with _loading:
        sys.modules[_PRIVATE_NAME] = package
        for name in ("kepler", "orbit"):
            spec = find_spec(f"{_PRIVATE_NAME}.{name}")
            assert spec is not None and spec.loader is not None
            module = module_from_spec(spec)
            # Both say `import radvel` to reach each other, and must be given this package.
            vars(module)["__builtins__"] = vars(builtins) | {"__import__": import_within}
            spec.loader.exec_module(module)
            setattr(package, name, module)
    return package
