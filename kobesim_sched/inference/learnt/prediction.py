"""What a hypothesis predicts, spots included."""

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.inference.learnt.elements import linearised
from kobesim_sched.inference.learnt.hypothesis import Hypothesis


def columns_at(fit: Hypothesis, time: Floats, instrument: Indices) -> tuple[Floats, Floats]:
    """The fitted velocities without the spots, and the hypothesis's columns, at other times."""
    star, x = fit.star, 2 * time / fit.star.series.baseline_d
    design = np.vstack([star.null.columns(time, instrument), *[x, x * x][: fit.trend]])
    curve, slopes = linearised(time, fit.orbits)
    mean = star.series.zero_points[instrument] + fit.linear @ design + curve
    return mean, np.vstack([design, slopes])


def predict_epochs(
    fit: Hypothesis, bjd: Floats, errors: Floats, instrument: Indices
) -> tuple[Floats, Floats]:
    """Mean (m/s) and variance of velocities taken at any times, with these errors."""
    series, best = fit.star.series, fit.best
    time = bjd - series.epoch
    mean, columns = columns_at(fit, time, instrument)
    mean, loose = mean + best.step @ columns, best.unmix @ columns
    variance = fit.scale * fit.white_variance(errors**2 + fit.excess[instrument], fit.member)
    if spots := best.noise.spots:
        cross = best.noise.whiten(spots.covariance(time, series.time))
        mean += cross @ best.residuals
        variance += spots.variance - (cross**2).sum(axis=1)
        loose -= best.basis @ cross.T
    return mean, variance + (loose**2).sum(axis=0) + unexplained_variance(fit, bjd)


def unexplained_variance(fit: Hypothesis, bjd: Floats) -> Floats:
    """The variance (m/s)^2 of what the indicators would explain, at the times without them."""
    if not fit.regressors:
        return np.zeros(len(bjd))
    unknown = np.array([~each.is_known(bjd) for each in fit.regressors])
    sizes = fit.coefficients[:, None] * unknown
    covariance = np.atleast_2d(np.cov(fit.columns[fit.regressor_terms]))
    return np.asarray(np.einsum("it,ij,jt->t", sizes, covariance, sizes))
