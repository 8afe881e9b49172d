"""Steps in an instrument's zero point: in one star, and shared by many."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.noise import Projection

_FEWEST_STARS = 5
_SIGMAS = 5.0
_SMALLEST_STEP_M_S = 0.5
_MOST_SIGMAS_A_STAR = 3.0  # so that one binary cannot speak for the instrument
_AGREEING = 0.65  # of the stars that can tell


@dataclass(frozen=True, eq=False)
class Steps:
    """A step fitted in each gap between one instrument's epochs of one star."""

    instrument: str
    bjd: Floats  # the epochs, one more than the gaps
    size: Floats  # m/s, later less earlier
    error: Floats


def fit_steps(fit: Hypothesis, under: Projection | None = None) -> list[Steps]:
    """The steps that the residuals allow, by default under the likeliest noise."""
    series, best, found = fit.star.series, under or fit.best, []
    precision = best.precision
    for index, name in enumerate(series.instruments):
        own = np.flatnonzero(series.instrument == index)
        if len(own) > 1:
            # With the offset fitted, a rise of the later points is a fall of the earlier ones.
            weight = precision[np.ix_(own, own)].cumsum(0).cumsum(1).diagonal()[:-1]
            weight = np.maximum(weight, 1e-12)
            size = -best.weighted_residuals[own].cumsum()[:-1] / weight
            found.append(Steps(name, series.bjd[own], size, weight**-0.5))
    return found


def without_steps(fit: Hypothesis) -> Hypothesis:
    """The fit with no step among its regressors, so that each shows in its residuals."""
    others = tuple(each for each in fit.regressors if each.part != "step")
    return fit if len(others) == len(fit.regressors) else fit.using(others)


@dataclass(frozen=True)
class SharedStep:
    instrument: str
    after_bjd: float  # it lies between these two times
    before_bjd: float
    size: float  # m/s
    error: float
    stars: int


def shared_steps(stars: Iterable[Steps]) -> list[SharedStep]:
    """For each instrument, the likeliest date at which many stars step alike, if there is one."""
    by_instrument: dict[str, list[Steps]] = defaultdict(list)
    for steps in stars:
        by_instrument[steps.instrument].append(steps)
    found = (_shared_step(name, own) for name, own in by_instrument.items())
    return [step for step in found if step is not None]


def _shared_step(instrument: str, stars: list[Steps]) -> SharedStep | None:
    times = np.unique(np.concatenate([star.bjd for star in stars]))
    # Zero points change by day, so only the gaps between nights are tried.
    gaps = np.flatnonzero(np.diff(times) > 0.4)
    if len(stars) < _FEWEST_STARS or not len(gaps):
        return None
    sigmas, inverse = np.zeros((2, len(stars), len(gaps)))
    for row, star in enumerate(stars):
        place = np.searchsorted(star.bjd, times[gaps], side="right") - 1
        spans = (place >= 0) & (place < len(star.size))
        inverse[row, spans] = 1 / star.error[place[spans]]
        sigmas[row, spans] = star.size[place[spans]] * inverse[row, spans]
    weight = np.maximum((inverse**2).sum(axis=0), 1e-12)
    size = (np.clip(sigmas, -_MOST_SIGMAS_A_STAR, _MOST_SIGMAS_A_STAR) * inverse).sum(0) / weight
    at = int(np.argmax(np.abs(size) * np.sqrt(weight)))
    telling = inverse[:, at] > 0
    agreeing = np.average(sigmas[:, at] * size[at] > 0, weights=inverse[:, at] + 1e-12)
    clear = abs(size[at]) > max(_SIGMAS / np.sqrt(weight[at]), _SMALLEST_STEP_M_S)
    if not clear or telling.sum() < _FEWEST_STARS or agreeing < _AGREEING:
        return None
    # Clipping found the date, but would understate a large step.
    sizes = sigmas[telling, at] / inverse[telling, at]
    order = np.argsort(sizes)
    shares = np.cumsum(inverse[telling, at][order] ** 2) / weight[at]
    return SharedStep(
        instrument,
        float(times[gaps[at]]),
        float(times[gaps[at] + 1]),
        float(sizes[order][np.searchsorted(shares, 0.5)]),
        float(weight[at] ** -0.5),
        int(telling.sum()),
    )
