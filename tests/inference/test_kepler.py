import numpy as np
import pytest
import radvel
from hypothesis import given
from hypothesis import strategies as st

from kobesim_sched.inference.kepler import (
    longitude_at_conjunction,
    minimum_mass_earth,
    semi_amplitude,
    velocities,
)
from kobesim_sched.inference.radvel_curve import radvel_curve


@given(st.floats(1.1, 500), st.floats(0, 0.98), st.floats(-np.pi, np.pi), st.floats(-300, 300))
def test_the_keplerian_agrees_with_radvel(period, e, omega, conjunction):
    time = np.linspace(-3000, 3000, 701)
    h, k = np.sqrt(e) * np.cos(omega), np.sqrt(e) * np.sin(omega)
    longitude = longitude_at_conjunction(h, k) - conjunction / period
    ours = velocities(time, np.array([[[1 / period, longitude, h, k]]]), np.array([[7.0]]))[0]
    periastron = radvel.orbit.timetrans_to_timeperi(conjunction, period, e, omega)
    theirs = radvel.kepler.rv_drive(time, [period, periastron, e, omega, 7.0])
    np.testing.assert_allclose(ours, theirs, atol=1e-5)


@pytest.mark.parametrize(("amplitude", "period", "e"), [(5.0, 86.5, 0.1), (900.0, 12.0, 0.4)])
def test_the_minimum_mass_agrees_with_radvel(amplitude, period, e):
    ours = minimum_mass_earth(*np.array([[amplitude], [period], [e]]), 0.58)
    theirs = radvel.utils.Msini(amplitude, period, 0.58, e)
    # radvel leaves the companion's own mass out of Kepler's third law.
    assert ours[0] == pytest.approx(theirs * (1 + ours[0] / 332_946 / 0.58) ** (2 / 3), rel=1e-3)


def test_the_semi_amplitude_inverts_the_minimum_mass():
    k = np.array([semi_amplitude(20, 59, 0.5)])
    assert minimum_mass_earth(k, np.array([59.0]), np.zeros(1), 0.5)[0] == pytest.approx(20)


@pytest.mark.parametrize("e", [0.0, 0.4, 0.99])
def test_radvels_curve_loaded_on_its_own_is_that_of_the_whole_package(e):
    time = np.linspace(-300, 300, 71)
    periastron = radvel.orbit.timetrans_to_timeperi(3.0, 17.0, e, 1.0)
    whole = radvel.kepler.rv_drive(time, [17.0, periastron, e, 1.0, 7.0])
    np.testing.assert_array_equal(radvel_curve(time, 17.0, 3.0, e, 1.0, 7.0), whole)


@pytest.mark.parametrize("e", [0.995, 0.999])
def test_both_engines_have_the_same_curve_at_the_highest_eccentricities(e):
    time, h, k = np.linspace(-20, 20, 4001), np.sqrt(e) * np.cos(1.0), np.sqrt(e) * np.sin(1.0)
    orbit = [1 / 17, longitude_at_conjunction(h, k) - 3 / 17, h, k]
    ours = velocities(time, np.array([[orbit]]), np.array([[7.0]]))[0]
    np.testing.assert_allclose(radvel_curve(time, 17.0, 3.0, e, 1.0, 7.0), ours, atol=1e-4)
