"""What the headings of target lists mean."""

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
        "vmag": "vmag v magv vmagnitude magnitudev magnitudv vband fluxv syvmag stvj mv mag "
        "magnitude magnitud m",
        "teff_k": "teff tef teffective effectivetemperature temperaturaefectiva stteff starteff "
        "stellarefftemp stellarteff koisteff teffgspphot teffval logteff temperature temperatura "
        "temp effectivetemperaturevalue",
        "mass_sun": "mstar stellarmass starmass masaestelar stmass mass masa koismass massflame",
        "mass_err_sun": "masserr masserror emass massunc massuncertainty sigmamass errmass "
        "mstarerr emstar stellarmasserr stellarmasserror starmasserr starmasserrormax stmasserr1 "
        "stmasserr stmasserr2 koismasserr1 errormasa masaerr",
        "luminosity_sun": "luminosity luminosidad lum lstar lbol stellarluminosity stlum lumflame "
        "lumval l logl loglum loglbol loglstar",
        "exposure_s": "exposure exptime texp exposuretime exp exposicion tiempodeexposicion "
        "tiempoexposicion integrationtime time",
        "cadence_d": "cadence cadencia",
        "period_d": "period periodo per porb orbitalperiod periodoorbital orbitalperiodvalue "
        "plorbper koiperiod p",
        "t0": "t0 tc tconj t0bjd t0jd transittime pltranmid transitepoch transitepochvalue "
        "transitmidpoint orbitalepochvalue koitime0 koitime0bk epochvalue",
        "period_err_d": "perioderr perioderror eperiod eper eporb perr pererr porberr periodunc "
        "perioduncertainty sigmaperiod errperiod orbitalperioderr orbitalperioderror "
        "plorbpererr1 plorbpererr koiperioderr1 perioderr1 perioderrd errorperiodo",
        "period_lower_err_d": "plorbpererr2 koiperioderr2 perioderr2",
        "t0_err_d": "t0err t0error et0 etc tcerr tconjerr t0unc sigmat0 errt0 epocherr epocherror "
        "eepoch transitepocherr transitepocherror orbitalepocherror transitmidpointerr "
        "pltranmiderr1 pltranmiderr koitime0err1 koitime0bkerr1 t0err1 t0errd t0bjderr",
        "t0_lower_err_d": "pltranmiderr2 koitime0err2 koitime0bkerr2 t0err2",
        "duration_h": "transitduration transitdurationvalue transithours pltrandurh pltrandur "
        "koiduration t14 tdur duration duracion dur",
        "radius_earth": "planetradius planetradiusvalue plrade koiprad radiusearth rp rplanet "
        "radius",
        "radius_err_earth": "planetradiuserr planetradiuserror plradeerr1 plradeerr koipraderr1 "
        "radiuseartherr radiuserrearth erp rperr radiuserr radiuserror",
        "radius_lower_err_earth": "plradeerr2 koipraderr2",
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
        "equinox": "equinox eqnx equinoccio",
        "epoch": "refepoch pmepoch posepoch coordepoch positionepoch epochpos epochofposition "
        "referenceepoch eppos epos epoch epoca ep",
    }
)
# Archives give an error downwards beside each error upwards, and the two are averaged.
LOWER_ERRORS = {
    "period_lower_err_d": "period_err_d",
    "t0_lower_err_d": "t0_err_d",
    "radius_lower_err_earth": "radius_err_earth",
}
# These mean something only beside a period and a time of transit.
TRANSIT_ROLES = (*LOWER_ERRORS, *LOWER_ERRORS.values(), "duration_h", "radius_earth")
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
