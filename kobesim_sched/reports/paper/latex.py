"""A star's tables as one LaTeX file, which compiles alone and can also be put into a paper."""

from collections.abc import Sequence

import numpy as np
from astropy.table import Table

from kobesim_sched.inference.posterior import Interval
from kobesim_sched.records import night_from_number
from kobesim_sched.reports.findings.listed_planet import listed_planets
from kobesim_sched.reports.findings.planets import PlanetTable
from kobesim_sched.reports.paper.evidence import StarEvidence
from kobesim_sched.reports.tables import latex_escaped, latex_text, to_its_error
from kobesim_sched.signals.subsets import agreement_of

_SPEED = r"m\,s$^{-1}$"
_PER_YEAR = {"trend_1": r"\,yr$^{-1}$", "trend_2": r"\,yr$^{-2}$"}
_OPENING = r"""% This file compiles as it is. It can also be read into a paper with \input.
\makeatletter\ifx\@onlypreamble\@notprerr\def\kobesimend{}\else
\documentclass{article}\setlength{\textwidth}{184mm}\setlength{\oddsidemargin}{-12mm}
\begin{document}\def\kobesimend{\end{document}}\fi\makeatother
"""


def latex_tables(star: StarEvidence, models: Table, samples: Table) -> str:
    name = latex_escaped(star.host.name)
    tables = [
        (f"Models of {name}.", _models(models)),
        (f"The offsets, trend and noise of {name}.", _noise(star, samples)),
    ]
    if planets := listed_planets(star.host, star.assessment):
        night = str(night_from_number(int(star.series.bjd[-1]) + 2))
        listed = PlanetTable(night=night, planets=planets, warnings=[]).render("latex")
        tables.insert(0, (f"The orbits around {name}, at their mean elements.", listed))
    tables += [
        (
            f"The {each.verdict.kind} of {name} at {each.period_d:.5g}\\,d, in parts.",
            _subsets(star, n),
        )
        for n, each in enumerate(star.planets)
    ]
    return "\n".join([_OPENING, *(_floated(*each) for each in tables), "\\kobesimend\n"])


def _floated(title: str, tabular: str) -> str:
    """The tabular's notes, which are comments, become its caption."""
    lines = tabular.splitlines()
    notes = (line[2:] for line in lines if line.startswith("% ") and "targets set" not in line)
    caption = " ".join([title, *notes])
    body = [line for line in lines if not line.startswith("% ")]
    opening = r"\begin{table*}\centering\renewcommand{\arraystretch}{1.25}"
    return "\n".join([opening, rf"\caption{{{caption}}}", *body, "\\end{table*}\n"])


def _models(models: Table) -> str:
    columns = [("l", "Planets", ""), ("r", "Added period", "d"), ("l", "Kind", "")]
    columns += [("r", r"$\ln Z$", "")]
    columns += [("r", r"$\ln Z$", which) for which in ("white noise", "spots", "circular")]
    rows = [
        [
            str(row["planets"]),
            *((f"{row['period']:.5g}", row["kind"]) if row["planets"] else ("--", "--")),
            *(f"${row[name]:z.1f}$" for name in models.colnames if name.startswith("ln_z")),
            f"${row['ln_b']:z.1f}$" if row["planets"] else "--",
        ]
        for row in models
    ]
    notes = [
        r"Each $\ln Z$ is counted from that of no planet, and is good to about 0.5.",
        "The first and the circular one are summed over white noise and spots.",
        r"$\ln B$ is that of the added signal beside the others, with lasting spots in the null.",
    ]
    return latex_text([*columns, ("r", r"$\ln B$", "")], rows, notes)


def _noise(star: StarEvidence, samples: Table) -> str:
    instruments = star.fit.star.series.instruments
    shown = [
        (name, latex_escaped(samples[name].description), _SPEED + _PER_YEAR.get(name, ""))
        for name in samples.colnames
        if name.startswith(("offset_", "trend_", "regressor_"))
    ]
    shown += [
        (f"jitter_{name}", f"Jitter of {latex_escaped(name)}", _SPEED) for name in instruments
    ]
    shown.append(("spots_amplitude", "Scatter of the spots", _SPEED))
    if star.assessment.rotation_d:
        shown.append(("rotation", "Rotation period", "d"))
    rows = [["", label, _interval(samples[name]), unit] for name, label, unit in shown]
    columns = [("l", "", ""), ("l", "Parameter", ""), ("c", "Value", ""), ("l", "Unit", "")]
    notes = [r"Each is a median with its central 68\%."]
    notes += ["An indicator's part has unit variance."] * ("regressor_1" in samples.colnames)
    return latex_text(columns, rows, notes)


def _interval(samples: Sequence[float]) -> str:
    own = Interval.of(np.asarray(samples))
    middle, widest = to_its_error(
        own.median, max(own.high - own.median, own.median - own.low, 0.01)
    )
    places = len(widest.partition(".")[2])
    return (
        f"${middle}^{{+{own.high - own.median:.{places}f}}}_{{-{own.median - own.low:.{places}f}}}$"
    )


def _subsets(star: StarEvidence, index: int) -> str:
    signal = star.planets[index]
    agreement = agreement_of(signal.within, signal.place)

    def cell(value: float | None, error: float | None) -> str:
        return "--" if value is None else r"${}\pm{}$".format(*to_its_error(value, error or 0))

    rows = [
        [
            "",
            latex_escaped(e.label),
            str(e.n),
            cell(e.k, e.k_err),
            cell(e.phase_shift, e.phase_shift_err),
        ]
        for e in agreement.subsets
    ]
    columns = [("l", "", ""), ("l", "Part", ""), ("r", "Epochs", ""), ("c", "$K$", _SPEED)]
    notes = [latex_escaped(agreement.statement)]
    return latex_text([*columns, ("c", "Phase shift", "cycles")], rows, notes)
