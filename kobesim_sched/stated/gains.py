"""What one more velocity would add to ln B, without a refit.

Z(data + y) / Z(data) is the posterior predictive density of y, so the change in ln B is
ln p(y | data, planet) - ln p(y | data, no planet), from the samples already in hand.
"""

import math
from dataclasses import replace

import numpy as np

from kobesim_sched.forecast.progress import Gains
from kobesim_sched.inference.arrays import Floats, log_sum_exp
from kobesim_sched.inference.posterior import Posterior
from kobesim_sched.kernels import compiled
from kobesim_sched.stated.engines import Engine, fit_in_turn

_BLOCKS = 10
_SAMPLES_FOR_RANKING = 2000
_NODES = 24
_REACH = 4.5  # standard deviations of the prediction that the nodes cover


def stated_gains(
    null: Posterior, planet: Posterior, bjd: Floats, most_samples: int | None = None
) -> Gains:
    """Both kinds of gain at these times. The slower, expected gain uses at most so many samples.

    For the paper's gain the velocity comes out as predicted, with the prediction's spread and the
    star's median error in quadrature as its error.
    """
    predictions = [(*fit.predict(bjd), fit.next_jitter**2) for fit in (null, planet)]

    def estimate(blocks: int) -> tuple[Floats, Floats, Floats]:
        """Each result is (blocks, times), from that block of the samples alone."""
        without, within = (
            [_in_blocks(part, blocks) for part in prediction] for prediction in predictions
        )
        rv = within[0].mean(axis=0)
        error2 = within[0].var(axis=0) + within[1].mean(axis=0) + planet.model.series.next_error**2

        def ln_density(mean: Floats, activity: Floats, jitter2: Floats) -> Floats:
            variance = error2 + activity + jitter2
            terms = -0.5 * ((rv - mean) ** 2 / variance + np.log(variance))
            return log_sum_exp(terms, axis=0) - math.log(len(mean))

        return rv, np.sqrt(error2), ln_density(*within) - ln_density(*without)

    rv, rv_err, delta_ln_b = (result[0] for result in estimate(1))
    scatter = estimate(_BLOCKS)[2].std(axis=0, ddof=1)
    if most_samples:
        null, planet = null.thinned(most_samples), planet.thinned(most_samples)
    expected = expected_gains(null, planet, bjd)
    return Gains(rv, rv_err, delta_ln_b, scatter / math.sqrt(_BLOCKS), expected)


def gains_for_ranking(
    null: Posterior,
    planet: Posterior,
    bjd: Floats,
    refit: tuple[Engine, np.random.Generator] | None = None,
) -> Gains:
    """The same for many dates, with the slower expected gain taken from fewer samples. With
    `refit`, the paper's gain comes from a whole new fit for each date, as in the paper."""
    gains = stated_gains(null, planet, bjd, _SAMPLES_FOR_RANKING)
    if refit is None:
        return gains
    points = zip(bjd, gains.rv, gains.rv_err, strict=True)
    delta, error = np.transpose([_refitted(null, planet, point, *refit) for point in points])
    return replace(gains, delta_ln_b=delta, delta_ln_b_err=error)


def _refitted(
    null: Posterior,
    planet: Posterior,
    point: tuple[float, float, float],
    engine: Engine,
    rng: np.random.Generator,
) -> tuple[float, float]:
    grown = replace(planet.model, series=planet.model.series.with_point(*point))
    new_null, new_planet = fit_in_turn(engine, grown, rng)
    error = math.hypot(*(fit.ln_z_err for fit in (null, planet, new_null, new_planet)))
    return new_planet.ln_z - new_null.ln_z - (planet.ln_z - null.ln_z), error


def _in_blocks(values: Floats, blocks: int) -> Floats:
    """(samples, times) as (samples of a block, blocks, times)."""
    length = len(values) // blocks
    return values[: length * blocks].reshape(blocks, length, -1).swapaxes(0, 1)


def expected_gains(null: Posterior, planet: Posterior, bjd: Floats) -> Floats:
    """Delta ln B averaged over the velocities that the planet predicts.

    It is the Kullback-Leibler divergence between the two predictions, so never negative.
    """
    error2 = planet.model.series.next_error**2
    moments = []
    for fit in (planet, null):
        mean, activity = fit.predict(bjd)
        moments += [mean.T.copy(), (activity + fit.next_jitter**2 + error2).T.copy()]
    return _divergence(*moments)


@compiled
def _mixture_density(mean: Floats, variance: Floats, first: float, step: float) -> Floats:
    """An equal mixture of normals at evenly spaced nodes, less its factor of 1 / sqrt(2 pi)."""
    density = np.zeros(_NODES)
    for s in range(len(mean)):
        # Outwards from the nearest node, each value is the last times a shrinking ratio.
        centre = min(max(round((mean[s] - first) / step), 0), _NODES - 1)
        offset, rate = first + centre * step - mean[s], -0.5 / variance[s]
        height = math.exp(rate * offset * offset) / math.sqrt(variance[s]) / len(mean)
        shrink = math.exp(2 * rate * step * step)
        density[centre] += height
        for direction in (-1, 1):
            value, ratio = height, math.exp(rate * step * (step + 2 * direction * offset))
            for node in range(centre + direction, _NODES if direction > 0 else -1, direction):
                value *= ratio
                if value < 1e-280:
                    break
                ratio *= shrink
                density[node] += value
    return density


@compiled
def _divergence(mean: Floats, variance: Floats, null_mean: Floats, null_variance: Floats) -> Floats:
    gains = np.zeros(len(mean))
    for t in range(len(mean)):
        centre, spread2 = 0.0, 0.0
        for s in range(mean.shape[1]):
            centre += mean[t, s] / mean.shape[1]
        for s in range(mean.shape[1]):
            spread2 += ((mean[t, s] - centre) ** 2 + variance[t, s]) / mean.shape[1]
        step = 2 * _REACH * math.sqrt(spread2) / (_NODES - 1)
        first = centre - _REACH * math.sqrt(spread2)
        planet = _mixture_density(mean[t], variance[t], first, step)
        null = _mixture_density(null_mean[t], null_variance[t], first, step)
        total, mass = 0.0, 1e-300
        for node in range(_NODES):
            total += planet[node] * math.log((planet[node] + 1e-280) / (null[node] + 1e-280))
            mass += planet[node]
        gains[t] = max(total / mass, 0.0)
    return gains
