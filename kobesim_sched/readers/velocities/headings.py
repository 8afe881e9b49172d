"""What the headings of velocity files mean, and the --columns flag that overrules them."""

import re
from pathlib import Path

from kobesim_sched.readers.tables.headings import key_of, known_key, readings, spellings
from kobesim_sched.readers.tables.table import Table, refusal
from kobesim_sched.readers.values import quoted
from kobesim_sched.readers.velocities.reduction import FLAG
from kobesim_sched.records import INDICATORS
from kobesim_sched.wording import listed

REQUIRED = ("bjd", "rv", "rv_err")
OPTIONAL_NUMBERS = (*INDICATORS, "exposure_s")

# Within a role the more fully corrected quantity comes first, and a stand-in last.
KEYS = spellings(
    {
        "bjd": "bjd bjdtdb tdbbjd bjdutc drsbjd barycentricjuliandate objdatebjd btjd tbjd bkjd "
        "bmjd mbjd rjd rbjd jdb hjd jd jdtdb jdutc juliandate julianday fechajuliana diajuliano "
        "dj mjd mjdobs hmjd timebjd timejd timemjd time times t tiempo epoch obstime datetime "
        "dateobs date fecha",
        "rv": "avc avcn rvmlcnzp drvmlcnzp rvc rvcorr spectroccfrv drsccfrvc rv rvs vrad mnvel "
        "vel rvel radvel radialvelocity velocity velocidadradial velocidad vr hrv drv deltarv "
        "rvdrs ccfrv drsccfrv value",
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

_IN_ORDER = (*REQUIRED, "instrument")
NO_COLUMN = -1  # what `instrument=-` asks for
COLUMNS_REMEDY = "say which is which with --columns TIME,RV,ERROR (headings, or numbers from 1)"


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


def parse_columns_flag(path: Path, flag: str | None) -> list[tuple[str | None, str]]:
    """The items of --columns, each with its role if it was given as role=column."""
    items: list[tuple[str | None, str]] = []
    for item in flag.split(",") if flag else []:
        left, equals, right = (part.strip() for part in item.partition("="))
        role = (FLAG if left == FLAG else role_of(left)) if equals else None
        if equals and not role:
            roles = ", ".join((*_IN_ORDER, "target", FLAG, *OPTIONAL_NUMBERS))
            raise refusal(path, f"{quoted(left)} in --columns is not a role; use one of {roles}.")
        items.append((role, right if equals else left))
    return items


def asked_columns(table: Table, asked: list[tuple[str | None, str]]) -> dict[str, int]:
    plain_items = [item for role, item in asked if role is None]
    declined = {role: NO_COLUMN for role, item in asked if role and item == "-"}
    pairs = [(role, _find(table, item)) for role, item in asked if role and item != "-"]
    named = [role_of(item) for item in plain_items if item not in ("-", "")]
    in_header = all(_matches(table, item) for item in plain_items)
    if named and all(named) and not in_header and _lists_roles(table, plain_items):
        if len(plain_items) > len(table.columns):
            raise table.refusal(
                f"--columns lists more than its {len(table.columns)} columns; {COLUMNS_REMEDY}."
            )
        pairs += [(role, at) for at, item in enumerate(plain_items) if (role := role_of(item))]
    elif len(plain_items) > len(_IN_ORDER) or len(plain_items) in (1, 2):
        raise table.refusal(
            f"--columns takes three or four columns, or role=column; {COLUMNS_REMEDY}."
        )
    else:
        # `errvel,t,vel` can mean only one thing, in whatever order it comes.
        clear = set(REQUIRED) <= set(named) and all(named)
        order = [role for role in named if role] if clear else _IN_ORDER
        pairs += [
            (role, _find(table, item)) for role, item in zip(order, plain_items, strict=False)
        ]
    given = dict(pairs)
    if len(set(given.values())) < len(pairs):
        raise table.refusal("--columns uses a role or a column twice; give each once.")
    return given | declined


def _lists_roles(table: Table, items: list[str]) -> bool:
    """Role names stand in for a header that is absent or that says nothing we know."""
    return "-" in items or not any(role_of(column.name) for column in table.columns)


def _matches(table: Table, item: str) -> list[int]:
    exact = [at for at, column in enumerate(table.columns) if item and column.name == item]
    key = key_of(item)
    return exact or [
        at for at, column in enumerate(table.columns) if key and key in dict(readings(column.name))
    ]


def _find(table: Table, item: str) -> int:
    if re.fullmatch(r"[0-9]{1,6}", item) and 1 <= int(item) <= len(table.columns):
        return int(item) - 1
    if len(found := _matches(table, item)) == 1:
        return found[0]
    headings = listed(column.name for column in table.columns if column.name)
    raise table.refusal(
        f"{quoted(item)} in --columns is not one column of the file; give a number from 1 to "
        f"{len(table.columns)}{f' or one of {headings}' if headings else ''}."
    )
