"""A forecast's table and figures, as files."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Protocol

import pandas as pd

from kobesim_sched.files import protect_inputs, safe_file_name, staging, write_together
from kobesim_sched.forecast.dates import Candidate
from kobesim_sched.records import Target, night_number
from kobesim_sched.reports.signals import WeighedSignal
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.headline import Headline
from kobesim_sched.signals.options import AnalysisSettings
from kobesim_sched.signals.separation import set_aside
from kobesim_sched.sky.site import to_iso


class _Evidence(Protocol):
    @property
    def ln_b(self) -> float: ...
    @property
    def ln_b_err(self) -> float: ...


def table_file(signal: _Evidence, candidates: Sequence[Candidate]) -> dict[str, str | bytes]:
    return {"forecast.csv": forecast_table(signal, candidates)}


def forecast_table(signal: _Evidence, candidates: Sequence[Candidate]) -> str:
    """The paper's seven columns, under its names, and then ours."""
    rows = [
        {
            "Calendar_day": each.night,
            "JD": night_number(each.night),
            "phase": each.phase,
            "lBF": signal.ln_b + each.delta_ln_b,
            "sigma_lBF": math.hypot(signal.ln_b_err, each.delta_ln_b_err),
            "delta_lBF": each.delta_ln_b,
            "sigma_delta_lBF": each.delta_ln_b_err,
            "expected_gain": each.expected_gain,
            "score": each.score,
            "best_jd": each.jd,
            "best_utc": to_iso(each.jd),
            "rv": each.rv,
            "rv_err": each.rv_err,
        }
        for each in candidates
    ]
    return pd.DataFrame(rows).to_csv(index=False, float_format="%.4f", lineterminator="\n")


def figure_files(
    signal: WeighedSignal,
    target: Target,
    settings: AnalysisSettings,
    candidates: Sequence[Candidate],
    format: str,
    assessment: Assessment | None,
) -> dict[str, str | bytes]:
    """`assessment` is the one that the signal came from; None for a stated model."""
    from kobesim_sched.reports.figures import forecast
    from kobesim_sched.reports.style import rendered, styled

    aside = set_aside(assessment.solution) if assessment and assessment.solution else None
    circular = isinstance(signal, Headline) and signal.verdict.is_held_circular
    with styled():
        drawn = {
            "periodogram": forecast.periodogram_figure(signal, target, settings),
            "velocities": forecast.velocities_figure(signal, target, aside),
            "gains": forecast.gains_figure(signal, target, candidates),
            # The learnt noise has a few levels, and no smooth posterior to draw.
            "corner": forecast.corner_figure(
                signal, target, noise=assessment is None, circular=circular
            ),
        }
        return {f"{name}.{format}": rendered(figure, format) for name, figure in drawn.items()}


def save_files(
    folder: Path, target: Target, contents: dict[str, str | bytes], inputs: Iterable[Path]
) -> list[Path]:
    """Write each under its name, with the star's in front, unless one is among the `inputs`."""
    paths = [folder / f"{safe_file_name(target.name)}_{name}" for name in contents]
    protect_inputs(paths, inputs)
    with staging(folder, folder):
        folder.mkdir(parents=True, exist_ok=True)
    write_together(dict(zip(paths, contents.values(), strict=True)))
    return paths
