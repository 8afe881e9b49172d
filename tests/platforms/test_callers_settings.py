"""The library leaves the settings of the program that calls it as they were."""

import logging
import os
import subprocess
import sys
from datetime import date

import pytest
from helpers import simulated, write_series

from kobesim_sched import Study, Target

# As on Windows, there is no curses. A first fit imports the libraries that any engine needs,
# some of which add warning filters of their own.
MCMC_FIT = """
import os, sys, warnings
sys.modules["_curses"] = None
import matplotlib
from kobesim_sched import Study

study = Study.from_file(sys.argv[1])
study.fit(period=40)

def settings():
    return {**matplotlib.rcParams}, {**os.environ}, warnings.formatwarning, [*warnings.filters]

matplotlib.use("agg")
before = settings()
print(study.fit(period=40, engine="mcmc", steps=20, walkers=2).ln_b)
assert settings() == before
assert "radvel" not in sys.modules
"""


@pytest.fixture
def velocities(tmp_path):
    return write_series(tmp_path / "rv.csv", simulated((40, 5), points=20))


def test_an_mcmc_fit_needs_neither_home_nor_curses_and_changes_no_setting(velocities):
    unset = ("HOME", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "NUMEXPR_NUM_THREADS")
    environment = {key: value for key, value in os.environ.items() if key not in unset}
    command = [sys.executable, "-c", MCMC_FIT, velocities]
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert abs(float(result.stdout)) < 1000


def test_saving_a_forecast_leaves_logging_disabled(velocities, tmp_path):
    fit = Study.from_file(velocities).fit(period=40)
    forecast = fit.forecast(date(2020, 12, 20), target=Target("star", 90, 50), look_ahead=40)
    logging.disable(logging.CRITICAL)
    try:
        forecast.save(tmp_path, figures="svg")
        assert not logging.getLogger().isEnabledFor(logging.CRITICAL)
    finally:
        logging.disable(logging.NOTSET)
