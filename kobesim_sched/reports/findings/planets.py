"""The table of a survey's planets and candidates, in each of its formats."""

import re
from collections.abc import Callable

from kobesim_sched.reports import tables
from kobesim_sched.reports.findings.listed_planet import ERROR_OF, ListedPlanet
from kobesim_sched.results import Result

_UNITS = {"period": "d", "k": "m / s", "omega": "deg", "t": "d", "msini": "earthMass", "a": "AU"}
_UNITS |= {"radius": "earthRad", "density": "g / cm3"}
_TYPES: dict[str, type] = dict.fromkeys(("target", "kind", "zone_place", "doubt", "why"), str)
_TYPES |= dict.fromkeys(("habitable_zone", "closed", "known", "pinned", "exact_star_mass"), bool)
_TYPES["transiting"] = bool
_COLUMNS: tables.Columns = {
    name: (_TYPES.get(name, float), _UNITS.get(name.split("_")[0])) for name in ListedPlanet._fields
}
# The columns that are rounded to their errors. The plain table has fewer, to fit a terminal.
_PLAIN_HEADINGS = {
    "period": ">Period (d)",
    "k": ">K (m/s)",
    "e": ">e",
    "msini_earth": ">m sin i (Earths)",
    "a_au": ">a (au)",
}
_LATEX_JD_ZERO = 2_450_000
_LATEX_ZONES = {"too hot": "hot", "optimistic": "opt.", "conservative": "yes", "too cold": "cold"}
_LATEX_KEY = (
    "HZ is the habitable zone: yes in the conservative one, and opt. in the optimistic one."
)
_LATEX_HEADINGS = {
    "period": ("$P$", "d"),
    "k": ("$K$", r"m\,s$^{-1}$"),
    "e": ("$e$", ""),
    "omega_deg": (r"$\omega$", "deg"),
    "t_conj": (r"$T_\mathrm{c}$", f"BJD$-${_LATEX_JD_ZERO}"),
    "msini_earth": (r"$m \sin i$", r"$M_\oplus$"),
    "a_au": ("$a$", "au"),
}
_PLAIN_SIGNS = {"pm": "{} +/- {}", "about": "~{}", "under": "< {}", "none": ""}
_LATEX_SIGNS = {"pm": r"${}{{\pm}}{}$", "about": r"$\sim {}$", "under": "$< {}$", "none": "--"}
# With more characters than this across its measured values, the table would pass a page's 184 mm.
_MOST_LATEX_CHARACTERS = 76
_LATEX_ERROR = re.compile(r"\{\\pm\}(?:0\.0*)?([\d.]+)")
_UNCLOSED = "A value after {} is from an orbit that has not closed, and could be much larger."
_WEAK = (
    "An upper limit is given where K is under two errors; it is the mass at K plus two errors, "
    "with a negative K taken as zero."
)
_EXACT_MASS = "Where a star's mass has no error, those of its planets' masses leave it out."
_NAMED = "A known or pinned period has narrower priors, so its ln B is not that of a blind search."
_TRANSITING = "A transiting planet's K and ln B are at its ephemeris, and K may come out negative."
# With no error on the star's mass, the axis has only the period's, which would claim too much.
_LEAST_AXIS_ERROR = 0.01


class PlanetTable(Result):
    """A survey's planets and candidates.

    Attributes:
        night: They are from the velocities taken before this night, such as "2026-12-20".
        planets: The planets, then the candidates; each by star and then by period.
        warnings: Which stars could not be analysed, so that their planets are not listed, and
            which ephemerides no longer give the phase.
    """

    night: str
    planets: list[ListedPlanet]
    warnings: list[str]

    def render(self, format: str = "table") -> str:
        """Write the table as text.

        Args:
            format: "table" to be read, "csv", "ecsv" with units, or "latex". The first and the last
                are rounded to the errors.

        Returns:
            The whole text of the file.

        Raises:
            KobesimError: If the format is none of those.
        """
        tables.check_format(format)
        if format == "csv":
            return tables.csv_text(_COLUMNS, self.planets)
        if format == "ecsv":
            meta = {"night": self.night} | ({"warnings": self.warnings} if self.warnings else {})
            return tables.ecsv_text(_COLUMNS, self.planets, meta)
        return _latex(self) if format == "latex" else _plain(self)


def _cell(planet: ListedPlanet, name: str, signs: dict[str, str]) -> str:
    value, error = planet[name], planet[ERROR_OF.get(name, f"{name}_err")]
    if (limit := planet.get(f"{name}_upper")) is not None:
        return signs["under"].format(tables.significant(limit, 2))
    if value is None:
        return signs["none"]
    if name == "t_conj":
        value -= _LATEX_JD_ZERO
    if name == "e" and planet.transiting and error is None:
        return "0 (fixed)"
    if error is None:
        return signs["about"].format(tables.significant(value, 2))
    if name == "a_au" and error < _LEAST_AXIS_ERROR * value:
        return tables.significant(value, 3)
    return signs["pm"].format(*tables.to_its_error(value, error))


def _kind(planet: ListedPlanet) -> str:
    if planet.transiting:
        return f"transiting {planet.kind}"
    if planet.known:
        return "known planet"
    return f"pinned {planet.kind}" if planet.pinned else planet.kind


def _notes(table: PlanetTable, about: str, escaped: Callable[[str], str] = str) -> list[str]:
    notes = [_UNCLOSED.format(about)] * any(not each.closed for each in table.planets)
    notes += [_WEAK] * any(each.msini_earth_upper is not None for each in table.planets)
    if any(each.a_au is None for each in table.planets):
        notes.append("A minimum mass needs the star's mass: `targets set NAME --mass`.")
    notes += [_EXACT_MASS] * any(each.exact_star_mass for each in table.planets)
    notes += [_NAMED] * any(each.known or each.pinned for each in table.planets)
    notes += [_TRANSITING] * any(each.transiting for each in table.planets)
    notes += [
        escaped(f"{each.target} at {each.period:.5g} d is in doubt: {each.doubt}.")
        for each in table.planets
        if each.doubt
    ]
    return notes + [escaped(each) for each in table.warnings]


def _plain(table: PlanetTable) -> str:
    if not table.planets:
        none = f"There is no planet or candidate in the velocities from before {table.night}."
        return "\n".join([none, *table.warnings, ""])
    sized = any(each.radius_earth for each in table.planets)
    shown = _PLAIN_HEADINGS | ({"density": ">Density (g/cm3)"} if sized else {})
    headings = ["Star", "Kind", *shown.values(), ">ln B", ">p real", "Habitable zone"]
    rows = [
        [
            planet.target,
            _kind(planet),
            *(_cell(planet, name, _PLAIN_SIGNS) for name in shown),
            f"{planet.ln_b:z.1f}",
            f"{planet.p_real:.2f}",
            planet.zone_place or "",
        ]
        for planet in table.planets
    ]
    return tables.plain_text(headings, rows, _notes(table, "~"))


def _latex(table: PlanetTable) -> str:
    columns = [("l", "Star", ""), ("l", "Kind", "")]
    columns += [("c", heading, unit) for heading, unit in _LATEX_HEADINGS.values()]
    columns += [("r", r"$\ln B$", ""), ("l", "HZ", "")]
    rows = [
        [
            planet.target,
            "known" if planet.known else planet.kind + r"$^\dagger$" * planet.pinned,
            *(_cell(planet, name, _LATEX_SIGNS) for name in _LATEX_HEADINGS),
            f"${planet.ln_b:z.1f}$",
            _LATEX_ZONES.get(planet.zone_place or "", "--"),
        ]
        for planet in table.planets
    ]
    about = f"Planets and candidates in the velocities before {table.night}. Errors are one sigma."
    cells = (
        [_cell(each, name, _PLAIN_SIGNS) for each in table.planets] for name in _LATEX_HEADINGS
    )
    widths = [max((len(c.replace(" +/- ", "~")) for c in column), default=0) for column in cells]
    if sum(widths) > _MOST_LATEX_CHARACTERS:
        rows = [[name, *(_LATEX_ERROR.sub(r"(\1)", c) for c in rest)] for name, *rest in rows]
        about += " Each is in brackets, in units of the last digit unless it has a decimal point."
    pinned = ["A dagger marks a pinned period."] * any(each.pinned for each in table.planets)
    densities = [
        f"{tables.latex_escaped(each.target)} at {each.period:.5g} d has a density of {cell} "
        r"g\,cm$^{-3}$."
        for each in table.planets
        if (cell := _cell(each, "density", _LATEX_SIGNS)) != _LATEX_SIGNS["none"]
    ]
    notes = [
        about,
        _LATEX_KEY,
        *pinned,
        *densities,
        *_notes(table, r"$\sim$", tables.latex_escaped),
    ]
    return tables.latex_text(columns, rows, notes)
