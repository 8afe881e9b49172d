"""Keeps astropy off the network and independent of today's date."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import astropy.units as u
import numpy as np
from astropy.coordinates.erfa_astrom import erfa_astrom
from astropy.utils import iers
from erfa import ErfaWarning

# Covers UT1 = UTC (under 0.9 s, or 0.004 deg) and the neglected polar motion.
ANGLE_MARGIN_DEG = 0.005

_lock = threading.Lock()
_settings = ExitStack()
_users = 0


@cache
def _steady_earth() -> iers.IERS:
    """Earth orientation with no corrections: it never expires and costs no second to read."""
    zeros = np.zeros(2)
    return iers.IERS(
        {
            "MJD": [0.0, 150_000.0] * u.day,
            "UT1_UTC": zeros * u.s,
            "PM_x": zeros * u.arcsec,
            "PM_y": zeros * u.arcsec,
        }
    )


@contextmanager
def offline() -> Iterator[None]:
    """Wrap every use of astropy's times and frames in this; it also works as a decorator.

    astropy's settings belong to the whole process, so the first thread to enter changes them and
    the last one to leave puts them back.
    """
    global _users
    with _lock:
        if _users == 0:
            _settings.enter_context(_offline_settings())
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                _settings.close()


@contextmanager
def _offline_settings() -> Iterator[None]:
    with (
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
        iers.earth_orientation_table.set(_steady_earth()),
        # Threads that each set an interpolator may restore one another's; this undoes that.
        erfa_astrom.set(erfa_astrom.get()),
        warnings.catch_warnings(),
    ):
        # ERFA calls any year "dubious" whose leap seconds are not yet announced.
        warnings.filterwarnings("ignore", message=".*dubious year", category=ErfaWarning)
        warnings.filterwarnings("ignore", category=iers.IERSStaleWarning)
        yield
