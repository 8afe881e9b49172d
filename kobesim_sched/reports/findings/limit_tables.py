"""The detection limits in each of their formats."""

import math
from collections.abc import Sequence

from kobesim_sched.reports.findings import tables
from kobesim_sched.reports.findings.star_limits import RuledOut, StarLimits

_BY_PERIOD = {"period": "d", "k50": "m / s", "k90": "m / s"}
_BY_PERIOD |= {"msini50": "earthMass", "msini90": "earthMass"}
_COLUMNS: tables.Columns = {
    "name": (str, None),
    **{name: (float, unit) for name, unit in _BY_PERIOD.items()},
    "habitable_msini90": (float, "earthMass"),
}
_SPEED, _EARTHS = r"m\,s$^{-1}$", r"$M_\oplus$"
# Each column's plain heading; then its LaTeX alignment, heading and unit.
_MASS_HEADINGS = {
    ">m sin i 50% (Earths)": ("r", r"$(m \sin i)_{50}$", _EARTHS),
    ">m sin i 90% (Earths)": ("r", r"$(m \sin i)_{90}$", _EARTHS),
}
_PERIOD_HEADINGS = {
    ">Period (d)": ("r", "$P$", "d"),
    ">K 50% (m/s)": ("r", "$K_{50}$", _SPEED),
    ">K 90% (m/s)": ("r", "$K_{90}$", _SPEED),
    **_MASS_HEADINGS,
}
_STAR_HEADINGS = {
    "Star": ("l", "Star", ""),
    ">Epochs": ("r", "Epochs", ""),
    ">Zone from (d)": ("r", r"$P_\mathrm{inner}$", "d"),
    ">to (d)": ("r", r"$P_\mathrm{outer}$", "d"),
    **_MASS_HEADINGS,
}
_PERIODS_A_ROW = 4


def limits_text(stars: Sequence[StarLimits], ruled_out: Sequence[RuledOut], format: str) -> str:
    tables.check_format(format)
    if format in ("table", "latex"):
        return _summary(stars, ruled_out, as_latex=format == "latex")
    rows = [
        {"name": star.name, "habitable_msini90": star.habitable_msini90}
        | {name: star[name][place] for name in _BY_PERIOD}
        for star in stars
        for place in range(len(star.period))
    ]
    if format == "csv":
        return tables.csv_text(_COLUMNS, rows)
    return tables.ecsv_text(_COLUMNS, rows, {})


def _summary(stars: Sequence[StarLimits], ruled_out: Sequence[RuledOut], *, as_latex: bool) -> str:
    def cells(*values: float | None) -> list[str]:
        missing = "--" if as_latex else "-"
        return [missing if value is None else tables.significant(value, 3) for value in values]

    if len(stars) == 1:
        star, headings = stars[0], _PERIOD_HEADINGS
        reached = [place for place, k in enumerate(star.k50) if k is not None]
        places = range(0, max(reached, default=-1) + 1, _PERIODS_A_ROW)
        worst = [_least_sensitive(star, range(at, at + _PERIODS_A_ROW)) for at in places]
        rows = [cells(*(star[name][place] for name in _BY_PERIOD)) for place in worst]
        notes = _star_notes(star)
        if not rows and not as_latex:
            return "\n".join([*notes, ""])
    else:
        headings, notes = _STAR_HEADINGS, _survey_notes(stars, ruled_out)
        rows = [
            [
                star.name,
                str(star.n_epochs),
                *(cells(*star.habitable_period) if star.habitable_period else cells(None, None)),
                *cells(star.habitable_msini50, star.habitable_msini90),
            ]
            for star in stars
        ]
    if as_latex:
        return tables.latex_text(list(headings.values()), rows, notes)
    return tables.plain_text(list(headings), rows, notes)


def _least_sensitive(star: StarLimits, places: range) -> int:
    """A summary must not pass over the blind spots, such as the year and the rotation."""
    present = [place for place in places if place < len(star.period)]
    return max(present, key=lambda place: star.k90[place] or math.inf)


def _star_notes(star: StarLimits) -> list[str]:
    warnings = [f"{star.name}: {warning}." for warning in star.warnings]
    if not any(star.k50):
        none = f"With {star.n_epochs} epochs, no planet could have been found around {star.name}."
        return [none, *warnings]
    about = (
        f"Circular orbits that would have been called a planet 50% and 90% of the time, in the "
        f"{star.n_epochs} epochs of {star.name}. Each row is the least sensitive of "
        f"{_PERIODS_A_ROW} neighbouring periods."
    )
    if star.habitable_period is None:
        return [about, *warnings]
    inner, outer = (tables.significant(edge, 3) for edge in star.habitable_period)
    mass = star.habitable_msini90
    found = "no mass" if mass is None else f"{tables.significant(mass, 3)} Earth masses"
    zone = f"In the habitable zone ({inner} to {outer} d)"
    return [about, f"{zone}, {found} would have been found 90% of the time."]


def _survey_notes(stars: Sequence[StarLimits], ruled_out: Sequence[RuledOut]) -> list[str]:
    return [
        "Minimum masses that would have been found 50% and 90% of the time in each habitable zone.",
        *(
            f"A planet of {each.msini_earth:g} Earth masses there is ruled out for {each.stars} of "
            f"{each.out_of} stars."
            for each in ruled_out
        ),
        *tables.shared_notes((star.name, each) for star in stars for each in star.warnings),
    ]
