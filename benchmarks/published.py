"""The verdicts against what has been published, by the scorers of the reference data."""

import sys
from collections import Counter
from datetime import date
from pathlib import Path

from common import DATA, Targets, scorer, spectrograph_survey

COMMAND = str(Path(sys.executable).with_name("kobesim-sched"))


def spectrographs(targets: Targets, folder: Path) -> None:
    """Real stars on other spectrographs.

    54 stars from HARPS and other spectrographs are judged as the Keck stars are. Six more have
    reductions that are known to be broken.
    """
    data = DATA / "spectrographs"
    status = spectrograph_survey(folder).status(date(2022, 12, 31))
    count = scorer("spectrographs").score(status, data)
    found, claims = count["found in reach"], count["claims"]
    targets.show(f"Other spectrographs: planets found, of {count['in reach']}", found, least=50)
    targets.show(f"  wrong claims, of {claims}", count["wrong"], most=0.05 * claims)
    targets.show("  wrong claims on broken series", count["wrong on broken"], most=1)


def carmenes(targets: Targets, folder: Path) -> None:
    """CARMENES's real dwarfs.

    104 stars of its first data release (Ribas et al. 2023) are analysed as one survey, and as two
    and four smaller ones. Our zero points are estimated from the uncorrected velocities, and
    compared with the consortium's.
    """
    data = DATA / "pipelines" / "carmenes_survey"
    for parts, corrected, least in ((1, False, 12), (2, False, 11), (4, False, 10), (1, True, 11)):
        count, miss = scorer("carmenes").score(data, corrected, COMMAND, parts=parts)
        label = f"CARMENES in surveys of {104 // parts}, {'' if corrected else 'un'}corrected"
        targets.show(f"{label}: published planets", count["found"], least=least)
        targets.show("  other claims", count["unpublished"], most=3)
        if not corrected:
            targets.show(
                "  zero points less the consortium's (m/s)", miss, most=1 if parts == 1 else None
            )


def injections(targets: Targets, folder: Path) -> None:
    """Small planets added to real stars.

    A fixed list of small planets is added, one at a time, to the velocities of both sets of stars.
    """
    together = 0
    for which, least, most in (("spectrographs", 42, 2), ("legacy", 157, 1)):
        table = DATA / "injections.csv"
        found, added, wrong = scorer("injections").score(which, DATA / which, table, COMMAND)
        targets.show(f"Small planets added to {which}: found, of {added}", found, least=least)
        targets.show("  wrong claims", wrong, most=most)
        together += found
    targets.show("Small planets found in both", together, least=215)


def hindsight(targets: Targets, folder: Path) -> None:
    """Real stars, part of the way through.

    Both sets of stars are judged as of three earlier dates. A likely candidate has a `p_real` of a
    half or more.
    """
    judge, count = scorer("hindsight"), Counter()
    for which in ("legacy", "spectrographs"):
        count.update(judge.score(judge.statuses(which, DATA / which, COMMAND), DATA / which))
    targets.show(f"Part of the way through: wrong claims, of {count['claims']}", count["wrong"])
    targets.show("  claims with a period over four errors off", count["astray"], most=2)
    published = count["published"]
    targets.show(f"  likely candidates later published, of {count['likely']}", published, least=14)
    targets.show("  over what p_real promised", published / count["expected"], least=0.8)
