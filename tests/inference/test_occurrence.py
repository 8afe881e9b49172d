"""The one prior on planets, against the published rates that it is taken from."""

import numpy as np
import pytest

from kobesim_sched.inference.kepler import semi_amplitude
from kobesim_sched.inference.learnt.occurrence import (
    ln_amplitude_prior,
    ln_frequency_prior,
    planets_above,
)


def planets(longest_d, least_earth):
    """For each Sun-like star."""
    periods = np.geomspace(0.5, longest_d, 400)
    least = np.array([semi_amplitude(least_earth, each, 1.0) for each in periods])
    return planets_above(least, periods).mean() * np.log(longest_d / 0.5)


def test_the_rates_are_the_published_ones():
    # Mayor et al. (2011) count hosts, some of which have several planets.
    assert planets(3652, 0.01) == pytest.approx(1, abs=0.05)
    assert 0.5 < planets(100, 0.01) < 0.5 * 1.5
    assert 0.14 < planets(3652, 50) < 0.14 * 2.2


@pytest.mark.parametrize("period", [2.0, 40.0, 900.0])
def test_the_counts_are_the_integrals_of_the_densities_that_ln_b_uses(period):
    k = np.geomspace(3, 1e6, 4000)
    density = np.exp(ln_amplitude_prior(k, 1 / period) + ln_frequency_prior(1 / period)) / period
    assert (density * np.gradient(k)).sum() == pytest.approx(planets_above(3, period), rel=0.01)
