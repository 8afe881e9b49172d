"""Simulated stars for the tests of the learnt analysis, and short ways to assess them."""

from dataclasses import replace

import numpy as np

from kobesim_sched import Priors
from kobesim_sched.inference.priors import Activity
from kobesim_sched.inference.radvel_curve import radvel_curve
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.options import AnalysisSettings, Assumptions


def assess(series, indicators=None, settings=None, priors=None, **assumed):
    assessor = Assessor(settings or AnalysisSettings(), priors or Priors())
    return assessor.assess(series, Assumptions(**assumed), indicators)


def periods(signals):
    return sorted(signal.period_d for signal in signals)


def signal_at(analysis, period, within=0.05):
    (found,) = [each for each in analysis.signals if abs(each.period_d / period - 1) < within]
    return found


def plus(series, values):
    return replace(series, rv=series.rv + values)


def with_orbit(series, period, amplitude, e=0.0, omega=1.0, conjunction=2_459_000.0):
    return plus(series, radvel_curve(series.bjd, period, conjunction, e, omega, amplitude))


def spots(series, rotation, amplitude, seed=0):
    """A draw from the quasi-periodic kernel at the series' times."""
    kernel = Activity(rotation_d=rotation).correlation(series.bjd[:, None] - series.bjd)
    factor = np.linalg.cholesky(kernel + 1e-8 * np.eye(len(series)))
    return amplitude * factor @ np.random.default_rng(seed).standard_normal(len(series))


def indicator(series, values, noise=0.5, seed=9):
    values = values / np.std(values) + np.random.default_rng(seed).normal(0, noise, len(series))
    return {"S index": Series.from_points(series.bjd, values, np.ones(len(series)))}
