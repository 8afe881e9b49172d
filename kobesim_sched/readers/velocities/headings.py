"""What the headings of velocity files mean."""

import re

from kobesim_sched.indicators import INDICATORS
from kobesim_sched.readers.tables.headings import known_key, readings, spellings

REQUIRED = ("bjd", "rv", "rv_err")
OPTIONAL_NUMBERS = (*INDICATORS, "exposure_s")

# Within a role the more fully corrected quantity comes first, and a stand-in last.
KEYS = spellings(
    {
        "bjd": "bjd bjdtdb tdbbjd bjdutc drsbjd barycentricjuliandate objdatebjd btjd tbjd bkjd "
        "bmjd mbjd rjd rbjd jdb hjd jd jdtdb jdutc juliandate julianday fechajuliana diajuliano "
        "dj mjd mjdobs hmjd timebjd timejd timemjd time times t tiempo epoch obstime datetime "
        "dateobs date fecha",
        "rv": "avc avcn rvmlcnzp rvc rvcorr spectroccfrv drsccfrvc rv rvs vrad mnvel vel rvel "
        "radvel radialvelocity velocity velocidadradial velocidad vr hrv drv deltarv rvdrs ccfrv "
        "drsccfrv value",
        "rv_err": "err errs error errors errvel sigma sig uncertainty unc incertidumbre e \u03c3",
        "instrument": "instrument inst instr ins instrumentname instname insname instrumento "
        "spectrograph espectrografo spectro spectrometer tel telescope telescopio",
        "target": "target targetname star starname starid object objectname objname obj estrella "
        "objeto name nombre karmn objidcatname mainidsimbad",
        "s_index": "sindex svalue sval smw smwo shk sind sidx shkindex smwindex scaii spectrosmw "
        "caiihk cahk icaii caii caiiindex logrhk logrphk logrprimehk rhk rphk spectrorhk "
        "logrhkp logrhkprime rhkp rhkprime rprimehk",
        "h_alpha": "halpha halphaindex haindex iha ihalpha hindex ha h\u03b1 h\u03b1index ih\u03b1 "
        "halphaind haind halpha06 iha06 ha06 halpha16 iha16 ha16 spectrohalpha halphaew ewhalpha "
        "ewha pewha",
        "fwhm": "fwhm ccffwhm fwhmccf spectroccffwhm fwhmdrs drsccffwhm",
        "bisector": "bisector bis bisspan bispan bisectorspan ccfbis bisccf ccfbispan ccfbisspan "
        "spectroccfbispan bisdrs biss bvs bs vspan drsbisspan",
        "crx": "crx chromaticindex crxindex chromindex indicecromatico mlcrx",
        "dlw": "dlw differentiallinewidth difflinewidth dlwindex deltalw",
        "contrast": "contrast ccfcontrast contrastccf spectroccfcontrast contrastdrs contraste "
        "ccfcont cont drsccfcontrast",
        "na_d": "nad nadindex naindex nai naid inad ina inai spectrona naiindex sodium sodiumindex "
        "nad1 naid1 nad1index nad2 naid2 nad2index na",
        "ca_irt": "cairt cairtindex caiiirt cairt1 caiiirt1 cairta caiiirta cairt2 caiiirt2 cairtb "
        "caiiirtb cairt3 caiiirt3 cairtc caiiirtc irt irt1 irt2 irt3",
        "exposure_s": "exptime texp exposure exposuretime expt exp itime tiempodeexposicion "
        "exposicion",
    }
)
_ERROR_WORD = "uncertainty|incertidumbre|errorde(?:la)?|error|sigma|err|sig|unc|std|e"
_ERROR_FORMS = (
    re.compile(
        rf"(?:{_ERROR_WORD}|s|\u03c3)(?P<of>rv.*|v.*|avcn?|radial.*|mnvel|hrv|drv|ccfrv|.+rv)"
    ),
    re.compile(rf"(?P<of>.+?)(?:{_ERROR_WORD})"),
    re.compile(r"(?P<before>.*ccf)e(?P<of>rv)"),
    re.compile(rf"(?P<before>rv)(?:{_ERROR_WORD})(?P<of>.+)"),
)


def velocities_with_error(heading: str) -> set[str]:
    """The keys of the velocity columns that this heading could be the error of."""
    return {
        (match.groupdict().get("before") or "") + match["of"]
        for key, _ in readings(heading)
        for form in _ERROR_FORMS
        if (match := form.fullmatch(key))
    }


def role_of(heading: str) -> str | None:
    if key := known_key(heading, KEYS):
        return KEYS[key]
    if any(KEYS.get(key) == "rv" for key in velocities_with_error(heading)):
        return "rv_err"
    return None
