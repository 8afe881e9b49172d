import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import astropy.units as u
from astropy.coordinates.erfa_astrom import ErfaAstromInterpolator, erfa_astrom
from astropy.utils import iers

from kobesim_sched.sky.offline import offline


def astropys_settings():
    table = iers.earth_orientation_table._value  # asking for it would read the real one
    return iers.conf.auto_download, id(table), erfa_astrom.get(), [*warnings.filters]


def test_threads_that_overlap_stay_offline_and_restore_astropys_settings():
    def enter(stack):
        stack.enter_context(offline())
        stack.enter_context(erfa_astrom.set(ErfaAstromInterpolator(10 * u.min)))

    with iers.conf.set_temp("auto_download", True):
        before, first, second = astropys_settings(), ExitStack(), ExitStack()
        with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
            one.submit(enter, first).result()
            other.submit(enter, second).result()
            one.submit(first.close).result()
            still_offline = not iers.conf.auto_download
            other.submit(second.close).result()
        assert still_offline
        assert astropys_settings() == before
