"""One star's evidence: what its tables and figures are made from, their folder and its README."""

import json
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import protect_inputs, write_together, writing
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.spots import ROTATING, WHITE
from kobesim_sched.inference.priors import Priors
from kobesim_sched.inference.series import Series
from kobesim_sched.reports.findings.listed_planet import Host
from kobesim_sched.signals.activity import StarActivity
from kobesim_sched.signals.assessment import Assessment, Solution
from kobesim_sched.signals.doubts import Kind
from kobesim_sched.signals.headline import Headline
from kobesim_sched.signals.options import AnalysisSettings, Assumptions

# It lists the files that we wrote, so that no other is ever replaced or removed.
_MANIFEST = ".kobesim-evidence"
_ABOUT = {
    "models.ecsv": "ln Z from no planet to one more than was found. Each adds one signal to the "
    "model before it, and all the orbits are fitted again. The priors are those of a blind search, "
    "unless a period was given. ln Z comes from Laplace's approximation, summed over a grid of "
    "noise models, and is good to about 0.5. It leaves out spots that last, which ln B counts.",
    "samples.ecsv": "Draws from a normal approximation to the orbits' joint posterior, and from "
    "the grid of noise models, spread evenly within its cells. The noise, the rotation and any "
    "orbit that the data barely cover are drawn on their own, so their correlations are lost.",
    "velocities.ecsv": "Every exposure, with its nightly zero point, its indicators and its "
    "residual, or why it was left out. The header gives each column's unit and meaning.",
    "tables.tex": "The orbits, the models, the noise, and each signal by season and instrument. It "
    "compiles with pdflatex as it is, and can be read into a paper with \\input.",
    "radvel_setup.py": "The same model for radvel, to check our fit. It says how to run it.",
    "radvel_setup_radvel_data.csv": "The epochs that radvel_setup.py reads.",
    "series": "The epochs less their offsets and what the indicators explain; the model; and what "
    "it leaves. That is after any orbit or spots that are too quick to draw.",
    "periodograms": "Those of the velocities, of what the orbits leave, of each indicator and of "
    "the times of observation. All assume white noise. The dashed line is a false-alarm "
    "probability of 1%. Orange marks the planets and candidates, and blue the rotation.",
    "fold": "One signal against its phase, with the rest of the model taken off. The bands hold "
    "68% and 95% of the posterior. Error bars leave out the jitter. Squares are weighted means.",
    "corner": "The samples of one orbit, or of the noise. The contours hold 39% and 86% of them. "
    "These figures need two columns.",
    "aliases": "Each signal's period in orange, and its rivals in blue with their ln odds.",
    "growth": "ln B as the epochs came in. The earlier values are rough, since the orbits are not "
    "fitted again. The dashed line is the threshold.",
}
_PRIORS = (
    "K and the period have the occurrence of real planets as their prior (Mayor et al. 2011; "
    "Fulton et al. 2021). A pinned period has the priors of Balsalobre-Ruza et al. (2023).",
    "e cos omega and e sin omega have a Student's t prior of four degrees of freedom, with a mean "
    "e near 0.17, up to 0.97. The offsets have flat priors, the trend a normal one, and each "
    "regressor a Cauchy one.",
    f"The noise is white with a prior of {WHITE:.0%}, has rotating spots with {ROTATING:.0%}, "
    "and is otherwise correlated with no period. The rotation's prior comes from the indicators "
    "and the star's mass. docs/verdicts.md in kobesim-sched gives the whole model.",
)


@dataclass(frozen=True, eq=False)
class StarEvidence:
    """An assessed star. `series` and `indicators` are what the analysis was given, and `exposures`
    is as in `Study`."""

    host: Host
    assessment: Assessment
    solution: Solution
    series: Series
    indicators: Mapping[str, Series]
    exposures: Mapping[str, np.ndarray]
    assumptions: Assumptions
    settings: AnalysisSettings
    priors: Priors
    seed: int

    @property
    def fit(self) -> Hypothesis:
        return self.solution.hypothesis

    @lazy
    def activity(self) -> StarActivity:
        given = self.indicators, self.assumptions, self.priors
        return StarActivity.of(self.solution.series, *given, self.settings.bin_hours)

    @lazy
    def signals(self) -> list[Headline]:
        """The planets and candidates by period, and then any other orbit of the fit. A signal's
        number in the tables and figures is its place here, counted from 1."""
        listed = [
            Headline(self.assessment, each, self.seed)
            for each in self.assessment.signals
            if each.place is not None or each.kind == Kind.CANDIDATE
        ]
        return sorted(listed, key=lambda each: (not each.verdict.may_be_planet, each.period_d))

    @property
    def planets(self) -> list[Headline]:
        """With the candidates."""
        return [each for each in self.signals if each.verdict.may_be_planet]


def earlier_files(folder: Path) -> list[str]:
    """Those that an earlier run wrote. A folder with other files and none of ours is refused."""
    with writing(folder):
        if (folder / _MANIFEST).is_file():
            return (folder / _MANIFEST).read_text("utf-8", "replace").split()
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise KobesimError(
                f"{folder} exists, and `fit --out` did not write it; give a new or empty folder."
            )
    return []


def save_folder(
    folder: Path, contents: Mapping[str, str | bytes], inputs: Iterable[Path]
) -> list[Path]:
    ours, paths = earlier_files(folder), [folder / name for name in contents]
    if foreign := [path for path in paths if path.exists() and path.name not in ours]:
        raise KobesimError(
            f"`fit --out` did not write {foreign[0]}; move it, or give a new folder."
        )
    stale = [p for p in folder.glob("*") if p.name in ours and p.name not in contents]
    protect_inputs([*paths, *stale], inputs)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    files = {_MANIFEST: "\n".join(contents) + "\n", **contents}
    write_together({folder / name: content for name, content in files.items()})
    for path in stale:
        with suppress(OSError):
            path.unlink()
    return paths


def readme(
    star: StarEvidence, files: Sequence[str], notes: Sequence[str], warnings: Sequence[str]
) -> str:
    """`notes` say how the velocities were read and chosen, and `warnings` are those of `fit`."""
    fit = star.fit

    def item(text: str) -> str:
        return textwrap.fill(text, 100, initial_indent="- ", subsequent_indent="  ")

    signals = [
        f"{number}: {each.verdict.kind} at {each.period_d:.6g} d. {each.verdict.why}"
        for number, each in enumerate(star.signals, 1)
    ]
    model = [
        f"{len(star.series)} exposures are in use. They make {len(star.solution.series)} epochs, "
        f"of which {len(fit.star.series)} are fitted.",
        f"Each instrument has an offset and a jitter, and the trend is of degree {fit.trend}.",
        *(f"This is fitted as a linear term: {each.label}." for each in fit.regressors),
        *notes,
        *(f"Note: {each}." for each in warnings),
    ]
    described: dict[str, list[str]] = {}
    for name in files:
        kind = name if name in _ABOUT else Path(name).stem.split("_")[0]
        described.setdefault(_ABOUT[kind], []).append(name)
    given = {key: value for key, value in vars(star.assumptions).items() if value not in (None, ())}
    changed = star.priors.model_dump(mode="json", exclude_defaults=True)
    settings = [
        f"A planet needs a ln B over {star.settings.detection_ln_b:g}, and exposures within "
        f"{star.settings.bin_hours:g} h make one epoch. The seed is {star.seed}.",
        f"Periods are sought from {star.settings.shortest_d:g} d up.",
        *_PRIORS,
        f"Given of the star: {json.dumps(given, default=str) if given else 'nothing'}.",
        *[f"These priors were changed: {json.dumps(changed)}."] * bool(changed),
        "All of [analysis] in survey.toml, of which some apply only to a stated model or to the "
        f"queue: {json.dumps(star.settings.model_dump(mode='json'))}.",
    ]
    sections = {
        f"The evidence on {star.host.name}, by kobesim-sched {version('kobesim-sched')}": map(
            item, model
        ),
        "Signals, as they are numbered in the files": map(item, signals or ["There is none."]),
        "Files": (item(f"{', '.join(names)}: {about}") for about, names in described.items()),
        "Settings and priors": map(item, settings),
    }
    return "\n".join("\n".join([title, "", *lines, ""]) for title, lines in sections.items())
