"""A transiting planet's density."""

import math

from kobesim_sched.transits import Transit

_EARTH_DENSITY_G_CM3 = 5.514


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
