"""The units in which the columns of a target list may come, and the values that they may hold."""

from kobesim_sched.readers.targets.headings import LOWER_ERRORS
from kobesim_sched.records import TARGET_RANGES
from kobesim_sched.transits import TRANSIT_RANGES

_DAYS = {"d": 1.0, "h": 1 / 24, "yr": 365.25}
PROPER_MOTION = {"mas/yr": 1.0, "mas": 1.0, "arcsec/yr": 1000.0, "arcsec": 1000.0}
_SOLAR_MASS = {"msun": 1.0, "solar": 1.0}
_EARTH_RADII = {"rearth": 1.0, "rjup": 11.209}
# What multiplies a column in each unit to give its field's unit, which is the first.
SCALES: dict[str, dict[str, float]] = {
    "pmra_mas_yr": PROPER_MOTION | {"s/yr": 15_000.0},
    "pmdec_mas_yr": PROPER_MOTION,
    "motions": PROPER_MOTION,
    "vmag": {"mag": 1.0, "v": 1.0},
    "teff_k": {"k": 1.0},
    "mass_sun": _SOLAR_MASS,
    "mass_err_sun": _SOLAR_MASS,
    "luminosity_sun": {"lsun": 1.0, "solar": 1.0},
    "exposure_s": {"s": 1.0, "min": 60.0, "h": 3600.0},
    "cadence_d": _DAYS,
    "period_d": _DAYS,
    "known_periods_d": _DAYS,
    "rotation_d": _DAYS,
    "precision": {"fraction": 1.0, "%": 0.01},
    "period_err_d": _DAYS | {"min": 1 / 1440, "s": 1 / 86_400},
    "t0_err_d": _DAYS | {"min": 1 / 1440, "s": 1 / 86_400},
    "duration_h": {"h": 1.0, "d": 24.0, "min": 1 / 60},
    "radius_earth": _EARTH_RADII,
    "radius_err_earth": _EARTH_RADII,
}
SCALES |= {lower: SCALES[upper] for lower, upper in LOWER_ERRORS.items()}
RANGES = TRANSIT_RANGES | TARGET_RANGES
RANGES |= {lower: RANGES[upper] for lower, upper in LOWER_ERRORS.items()}
