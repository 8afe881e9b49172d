"""One planet or candidate with its orbit, mass and density, as users see it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from kobesim_sched.habitable import HabitableZone, zone_around
from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.kepler import (
    EARTH_MASSES_PER_SUN,
    longitude_at_conjunction,
    minimum_mass_earth,
    wrapped,
)
from kobesim_sched.inference.learnt.elements import (
    AMPLITUDE,
    ECOSW,
    ELEMENTS,
    ESINW,
    FREQUENCY,
    in_root_basis,
)
from kobesim_sched.records import Target
from kobesim_sched.results import Result
from kobesim_sched.signals.assessment import Assessment, Verdict
from kobesim_sched.signals.doubts import YEAR_D, Kind
from kobesim_sched.signals.transiting import is_measured_at_all
from kobesim_sched.transits import Transit

_Values = dict[str, tuple[float, float | None]]  # each with its error
_NUDGE = 1e-3  # in errors
ERROR_OF = {name: f"{name}_err" for name in ("period", "k", "e", "t_conj", "msini_earth", "a_au")}
ERROR_OF["omega_deg"] = "omega_err_deg"

_EARTH_DENSITY_G_CM3 = 5.514


@dataclass(frozen=True)
class Host:
    """A star's own properties. Unlike a `Target` it needs no position, which a file may lack."""

    name: str
    mass_sun: float | None = None
    mass_err_sun: float | None = None
    teff_k: float | None = None
    luminosity_sun: float | None = None

    @classmethod
    def of(cls, target: Target) -> Self:
        return cls(
            target.name, target.mass_sun, target.mass_err_sun, target.teff_k, target.luminosity_sun
        )

    @property
    def zone(self) -> HabitableZone | None:
        return zone_around(self.teff_k, self.mass_sun, self.luminosity_sun)


class ListedPlanet(Result):
    """A planet or a candidate. Errors are one sigma, and a value that is not known is None.

    Attributes:
        target: The star.
        kind: "planet" or "candidate"; or "companion", if it transits but is too heavy.
        period: In days.
        period_err: Its error in days.
        k: The semi-amplitude in m/s; None if it is under two errors and the orbit has not closed.
            A transiting planet's may be negative, and is None only with too few velocities.
        k_err: Its error in m/s.
        e: The eccentricity; None if the orbit has not closed or K is under two errors. It is 0,
            with no error, if a transiting planet's orbit was taken as circular.
        e_err: Its error.
        omega_deg: The star's argument of periastron in degrees; None if e is under its error.
        omega_err_deg: Its error in degrees.
        t_conj: The time of inferior conjunction (BJD) that is nearest the middle of the data. A
            transit would happen then.
        t_conj_err: Its error in days.
        msini_earth: The minimum mass in Earth masses; None without K or the star's mass, and for a
            transiting planet that has only an upper limit.
        msini_earth_err: Its error, which includes that of the star's mass where there is one.
        msini_earth_upper: If K is under two errors, the mass at K plus two errors; else None.
        a_au: The semi-major axis in au.
        a_au_err: Its error in au.
        ln_b: The natural log of its Bayes factor against the model with all the other signals.
        p_real: The chance that it is a planet at this period, from these velocities alone.
        habitable_zone: Whether it is in the conservative habitable zone; None with no zone.
        zone_place: "too hot", "optimistic", "conservative" or "too cold".
        closed: Whether the velocities cover the orbit. If not, its values are only those of one
            orbit among many that fit, and have no errors.
        known: Whether the user listed it as a known planet.
        pinned: Whether the user pinned its period. This or `known` gives `ln_b` other priors.
        exact_star_mass: Whether its errors take the star's mass as exact, for want of an error.
        doubt: What speaks against it; None if nothing does.
        why: The reason for its kind, in a sentence.
        transiting: Whether it has an ephemeris of transits. If so, its minimum mass is its mass.
        radius_earth: A transiting planet's radius in Earth radii, if it was given.
        radius_earth_err: Its error.
        density: Its density in g/cm^3; None without a mass and a radius.
        density_err: Its error.
        density_upper: The density at `msini_earth_upper`.
    """

    target: str
    kind: str
    period: float
    period_err: float | None
    k: float | None
    k_err: float | None
    e: float | None
    e_err: float | None
    omega_deg: float | None
    omega_err_deg: float | None
    t_conj: float | None
    t_conj_err: float | None
    msini_earth: float | None
    msini_earth_err: float | None
    msini_earth_upper: float | None
    a_au: float | None
    a_au_err: float | None
    ln_b: float
    p_real: float
    habitable_zone: bool | None
    zone_place: str | None
    closed: bool
    known: bool
    pinned: bool
    exact_star_mass: bool
    doubt: str | None
    why: str
    transiting: bool
    radius_earth: float | None
    radius_earth_err: float | None
    density: float | None
    density_err: float | None
    density_upper: float | None


def listed_planets(host: Host, assessment: Assessment) -> list[ListedPlanet]:
    """One star's planets and candidates, by period."""
    fit = assessment.predictor
    if fit is None:
        return []
    wanted = [each for each in assessment.signals if each.may_be_planet]
    wanted += [each for each in assessment.transiting if each not in wanted]
    return [
        _listed(host, signal, fit.epoch, fit.baseline_d)
        for signal in sorted(wanted, key=lambda signal: signal.period_d)
    ]


def _listed(host: Host, signal: Verdict, epoch: float, baseline_d: float) -> ListedPlanet:
    closed = signal.period_d <= baseline_d or (signal.kind == Kind.PLANET and not signal.known)
    closed, weak = closed or signal.transit is not None, signal.k_limit is not None
    values: _Values = {
        "period": (signal.period_d, signal.period_err_d),
        "k": (signal.k, signal.k_err),
    }
    if closed and not weak:
        values |= _shape(signal, epoch)
    upper = None
    if host.mass_sun is not None:
        values |= _sizes(signal, host.mass_sun, host.mass_err_sun or 0.0)
        if closed and weak and is_measured_at_all(signal):
            highest = np.array([[signal.orbit[FREQUENCY], signal.k_limit, 0, 0, 0]])
            upper = float(_minimum_mass(highest, host.mass_sun)[0])
    if signal.transit:
        values = _of_transiting(signal, values)
    if weak and not closed:
        # The velocities say nothing of it, as of a known giant that they cover a sliver of.
        values = {name: values[name] for name in ("period", "a_au") if name in values}
    fields: dict[str, Any] = {}
    for name, error_name in ERROR_OF.items():
        value, error = values.get(name, (None, None))
        fields |= {name: value, error_name: error if closed else None}
    fields |= density_fields(signal.transit, values.get("msini_earth"), upper)
    place = host.zone.place_of(signal.period_d) if host.zone else None
    return ListedPlanet(
        target=host.name,
        kind=str(signal.kind),
        msini_earth_upper=upper,
        ln_b=float(signal.ln_b),
        p_real=float(signal.p_real),
        habitable_zone=None if place is None else place == "conservative",
        zone_place=place,
        closed=bool(closed),
        known=signal.known,
        pinned=signal.pinned,
        exact_star_mass=host.mass_sun is not None and not host.mass_err_sun,
        doubt=signal.doubt,
        why=signal.why,
        transiting=signal.transit is not None,
        **fields,
    )


def _of_transiting(signal: Verdict, fitted: _Values) -> _Values:
    """Its ephemeris stands unless the velocities better it, and a limit takes the mass's place."""
    anchor, values = signal.anchor, dict(fitted)
    assert anchor is not None and anchor.t0 is not None
    if signal.followed_period_d == anchor.period_d:
        values["period"] = anchor.period_d, anchor.sigma_d
    values.setdefault("t_conj", (anchor.t0, anchor.t0_sigma_d))
    if anchor.shape != "eccentric" and "e" in values:
        values["e"] = 0.0, None
        values.pop("omega_deg", None)
    if signal.k_limit is not None:
        values.pop("msini_earth", None)
    if not is_measured_at_all(signal):
        del values["k"]
    return values


def _propagated(
    signal: Verdict, function: Callable[[Floats], Floats], *, in_turns: bool = False
) -> tuple[float, float]:
    """A function of the orbit's elements, and its error to first order."""
    errors = np.sqrt(signal.covariance.diagonal())
    values = function(signal.orbit + np.vstack([np.zeros(ELEMENTS), _NUDGE * np.diag(errors)]))
    changes = values[1:] - values[0]
    slopes = (wrapped(changes) if in_turns else changes) / (_NUDGE * errors)
    return float(values[0]), math.sqrt(max(slopes @ signal.covariance @ slopes, 0))


def _eccentricity(orbits: Floats) -> Floats:
    return np.hypot(orbits[:, ECOSW], orbits[:, ESINW])


def _minimum_mass(orbits: Floats, star_sun: float) -> Floats:
    periods = 1 / orbits[:, FREQUENCY]
    return minimum_mass_earth(orbits[:, AMPLITUDE], periods, _eccentricity(orbits), star_sun)


def _shape(signal: Verdict, epoch: float) -> dict[str, tuple[float, float]]:
    def turns_to_conjunction(orbits: Floats) -> Floats:
        _, longitude, secosw, sesinw = in_root_basis(orbits).T
        return np.asarray(longitude_at_conjunction(secosw, sesinw) - longitude)

    def argument(orbits: Floats) -> Floats:
        return np.arctan2(orbits[:, ESINW], orbits[:, ECOSW]) / (2 * np.pi)

    first = float(wrapped(turns_to_conjunction(signal.orbit[None]))[0])

    def conjunction(orbits: Floats) -> Floats:
        return (first + wrapped(turns_to_conjunction(orbits) - first)) / orbits[:, FREQUENCY]

    e, e_err = _propagated(signal, _eccentricity)
    time, time_err = _propagated(signal, conjunction)
    shape = {"e": (e, e_err), "t_conj": (epoch + time, time_err)}
    if e > e_err:
        turns, error = _propagated(signal, argument, in_turns=True)
        shape["omega_deg"] = (360 * turns % 360, 360 * error)
    return shape


def _sizes(signal: Verdict, star_sun: float, star_err_sun: float) -> dict[str, tuple[float, float]]:
    msini, msini_err = _propagated(signal, lambda orbits: _minimum_mass(orbits, star_sun))
    total = star_sun + msini / EARTH_MASSES_PER_SUN
    a_au, loose = (total * (signal.period_d / YEAR_D) ** 2) ** (1 / 3), star_err_sun / total
    return {
        "msini_earth": (msini, math.hypot(msini_err, 2 / 3 * loose * msini)),
        "a_au": (a_au, a_au / 3 * math.hypot(loose, 2 * signal.period_err_d / signal.period_d)),
    }


def density_fields(
    transit: Transit | None, mass: tuple[float, float | None] | None, mass_limit: float | None
) -> dict[str, float | None]:
    """The radius and the density, as fields of `ListedPlanet`. `mass` is in Earths, with its
    error; it is not used if there is a limit."""
    radius = transit.radius_earth if transit else None
    radius_err = transit.radius_err_earth if transit else None
    density = error = limit = None
    if radius and mass_limit is not None:
        limit = _EARTH_DENSITY_G_CM3 * mass_limit / radius**3
    elif radius and mass:
        density = _EARTH_DENSITY_G_CM3 * mass[0] / radius**3
        error = density * math.hypot((mass[1] or 0) / mass[0], 3 * (radius_err or 0) / radius)
    return {
        "radius_earth": radius,
        "radius_earth_err": radius_err,
        "density": density,
        "density_err": error,
        "density_upper": limit,
    }
