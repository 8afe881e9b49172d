"""What the headings of target lists mean, and the units that their columns may have."""

import re

from kobesim_sched.readers.catalogues import catalogue_of
from kobesim_sched.readers.tables.headings import is_phrase, known_key, spellings, words_of

# Within a role, earlier headings are preferred.
KEYS = spellings(
    {
        "name": "name targetname starname objectname target star object nombre estrella objeto "
        "nombreestrella nombredelaestrella nombredelobjeto objetivo objname obj hostname "
        "plhostname host hoststar mainid simbadname names targets stars objects estrellas nombres "
        "objetos targetid starid identifier identificador designation objidcatname source "
        "sourcename karmn id ident",
        "planet_name": "plname planetname",
        "ra_deg": "ra raj2000 ra2000 ramdeg raicrs rightascension ar arj2000 ar2000 ascensionrecta "
        "alpha alfa \u03b1 radeg rarad rahms rastr rahramras coordra coordsra skycoordra "
        "positionra alphaj2000 alpha2000 alphaicrs",
        "dec_deg": "dec decj2000 dej2000 dec2000 de2000 demdeg decicrs deicrs declination "
        "declinacion de decl delta δ decdeg dedeg derad decdms dedms decstr dededdemdes coorddec "
        "coordsdec skycoorddec positiondec deltaj2000 delta2000 deltaicrs",
        "position": "coordinates coords coord radec coordenadas position posicion coord1 coord2 "
        "coord3 objposcoordinateshmsdms",
        "pmra_mas_yr": "pmra pmracosdec pmracosde pmalpha mura mualpha μ\u03b1 propermotionra "
        "pmar mpar movimientopropioar sypmra stpmra rapm muracosdec mualphacosdelta "
        "μ\u03b1cosδ rapropermotion",
        "pmdec_mas_yr": "pmdec pmde pmdelta mudec mude mudelta μδ propermotiondec mpdec "
        "movimientopropiodec sypmdec stpmdec decpm depm decpropermotion",
        "motions": "pm propermotion propermotions",
        "vmag": "vmag v magv vmagnitude magnitudev magnitudv vband fluxv syvmag stvj vmagvalue "
        "mv mag magnitude magnitud m",
        "teff_k": "teff tef teffective effectivetemperature temperaturaefectiva stteff starteff "
        "stellarefftemp stellarteff koisteff teffgspphot teffval logteff temperature temperatura "
        "temp effectivetemperaturevalue",
        "mass_sun": "mstar stellarmass starmass masaestelar stmass mass masa koismass massflame",
        "mass_err_sun": "masserr masserror emass massunc massuncertainty sigmamass errmass "
        "mstarerr emstar stellarmasserr stellarmasserror starmasserr starmasserror stmasserr "
        "koismasserr errormasa masaerr",
        "luminosity_sun": "luminosity luminosidad lum lstar lbol stellarluminosity stlum lumflame "
        "lumval l logl loglum loglbol loglstar",
        "exposure_s": "exposure exptime texp exposuretime exp exposicion tiempodeexposicion "
        "tiempoexposicion integrationtime time",
        "cadence_d": "cadence cadencia",
        "period_d": "period periodo per porb orbitalperiod periodoorbital orbitalperiodvalue "
        "plorbper koiperiod p",
        "t0": "t0 tzerotr tc tconj t0bjd t0jd transittime pltranmid transitepoch transitepochvalue "
        "transitmidpoint orbitalepochvalue koitime0 koitime0bk epochvalue",
        "period_err_d": "perioderr perioderror eperiod eper eporb perr pererr porberr periodunc "
        "perioduncertainty sigmaperiod errperiod orbitalperioderr orbitalperioderror plorbpererr "
        "koiperioderr perioderrd errorperiodo",
        "t0_err_d": "t0err t0error et0 tzerotrerror etc tcerr tcerror tconjerr tconjerror t0unc "
        "sigmat0 errt0 epocherr epocherror eepoch transitepocherr transitepocherror t0errd "
        "orbitalepocherror transitmidpointerr pltranmiderr koitime0err koitime0bkerr t0bjderr",
        "duration_h": "transitduration transitdurationvalue transithours pltrandurh pltrandur "
        "koiduration t14 tdur duration duracion dur",
        "radius_earth": "planetradius planetradiusvalue plrade koiprad radiusearth rp rplanet "
        "radius",
        "radius_err_earth": "planetradiuserr planetradiuserror plradeerr koipraderr "
        "radiuseartherr radiuserrearth erp rperr radiuserr radiuserror",
        "transit_flag": "tranflag pltranflag",
        "discovery": "discoverymethod pldiscmethod detectiontype detectionmethod",
        "radius_method": "radiusmeasurementtype radiusdetectiontype",
        "default_flag": "defaultflag",
        "visits": "visitspernight visitsanight nightlyvisits",
        "known_periods_d": "knownplanets knownplanet knownperiods knownperiod planetperiods "
        "planets planet planetas planeta planetasconocidos",
        "precision": "precision kprecision precisiongoal massprecision",
        "weight": "weight peso",
        "trend": "trend tendencia",
        "rotation_d": "rotation prot rotationperiod rotacion periododerotacion strotp",
        "paused": "paused pause pausado pausada pausa",
        "standard": "standard rvstandard isstandard estandar",
        "aliases": "aliases alias othernames othername altname altnames aka otrosnombres",
        "host_aliases": "staralternatenames",
        "equinox": "equinox eqnx equinoccio",
        "epoch": "refepoch pmepoch posepoch coordepoch positionepoch epochpos epochofposition "
        "referenceepoch eppos epos epoch epoca ep",
    }
)
ERROR_OF = {
    "period_d": "period_err_d",
    "t0": "t0_err_d",
    "radius_earth": "radius_err_earth",
    "mass_sun": "mass_err_sun",
}
# These mean something only beside a period and a time of transit.
TRANSIT_ROLES = ("period_err_d", "t0_err_d", "duration_h", "radius_earth", "radius_err_earth")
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
_AXES = {
    "ra_deg": re.compile(r"ra(?:j?\d{4}|icrs|deg)?|ascension"),
    "dec_deg": re.compile(r"(?:dec|de(?=j?\d{4}|icrs|deg))(?:j?\d{4}|icrs|deg)?|declination"),
}
_NOT_A_POSITION = re.compile(
    r"pm|mu|motion|e|err\d?|error|unc|sig|sigma|corr?|off|offset|rate|ep|epoch|d|delta|flag|obs"
)


def role_of(heading: str) -> str | None:
    if key := known_key(heading, KEYS):
        return KEYS[key]
    if catalogue_of(heading):
        return "name"
    return None if is_phrase(heading) else axis_in(heading)


def axis_in(heading: str) -> str | None:
    """The coordinate that an unknown heading such as `gaia_ra` or `DEJ2016` holds."""
    words = words_of(re.sub(r"\(.*\)|\[.*\]", "", heading))
    if len(words) > 3 or any(map(_NOT_A_POSITION.fullmatch, words)):
        return None
    return next((role for role, axis in _AXES.items() if any(map(axis.fullmatch, words))), None)
