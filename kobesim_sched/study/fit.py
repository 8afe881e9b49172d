"""The evidence and the orbit of one star's signal, and the dates that would add most to it."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from datetime import UTC, date, datetime
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import protect_inputs, safe_file_name, write_together, writing
from kobesim_sched.forecast.dates import Candidate, rank_dates
from kobesim_sched.forecast.progress import learnt_gains
from kobesim_sched.forecast.weighing import Weighing
from kobesim_sched.inference.learnt.sampling import as_hypothesis
from kobesim_sched.planning.stars import Star
from kobesim_sched.records import AssignedNight, Target, as_night, night_number
from kobesim_sched.reports.findings.listed_planet import Host
from kobesim_sched.reports.findings.radvel_setup import RadvelSetup
from kobesim_sched.reports.paper.evidence import StarEvidence
from kobesim_sched.reports.signals import FittedSignal, fitted_signal, listed_signal
from kobesim_sched.reports.summary import learnt_summary, stated_signals, stated_summary
from kobesim_sched.reports.tables import as_ecsv
from kobesim_sched.settings import Settings, changed
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.headline import Headline
from kobesim_sched.signals.options import Assumptions
from kobesim_sched.signals.subsets import agreement_of
from kobesim_sched.sky.almanac import night_at
from kobesim_sched.sky.site import Site, join_nights, to_iso
from kobesim_sched.stated.analysis import Analysis
from kobesim_sched.stated.cautions import indicator_cautions
from kobesim_sched.stated.engines import make_engine
from kobesim_sched.stated.gains import gains_for_ranking, stated_gains
from kobesim_sched.stated.signal import Signal
from kobesim_sched.study.data import Gain, StarData
from kobesim_sched.study.dates import FirstEstimate, outlook_for, transit_dates

if TYPE_CHECKING:
    from astropy.table import Table
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Fit:
    """One signal of a star, weighed against the model without it.

    For a stated model that is its last planet. Otherwise it is the first transiting planet, else
    the signal that the queue follows, else the strongest planet, else the best peak. `signals`
    lists them all.

    Attributes:
        study: The star's data, with the settings that were used.
        assumptions: What was taken as known of the star.
        analysis: The sampled posteriors with and without the signal. A star with a transit and
            very few velocities has only a first estimate.
        assessment: The queue's whole analysis of the star; None for a stated model.
    """

    study: StarData
    assumptions: Assumptions
    analysis: Analysis | Headline | FirstEstimate
    assessment: Assessment | None = None

    def __repr__(self) -> str:
        model = "stated" if self.assessment is None else "learnt"
        lines = [
            f"  {each.kind} at {each.period:.6g} d: K = {each.k:.2f} +/- {each.k_err:.2f} m/s, "
            f"ln B = {each.ln_b:.1f}"
            for each in self.signals
        ]
        heading = f"Fit of {self.study.name}: {len(self.study.series)} exposures, {model} model"
        return "\n".join([heading, *(lines or ["  no signal"])])

    @property
    def signal(self) -> Signal | Headline:
        """The two posteriors, as `signal.null` and `signal.planet`."""
        if isinstance(self.analysis, FirstEstimate):
            raise KobesimError(f"{self.study.name} has too few velocities for that; add some.")
        return self.analysis.signals[-1]

    @property
    def _weighed(self) -> Signal | Headline | FirstEstimate:
        return self.analysis if isinstance(self.analysis, FirstEstimate) else self.signal

    @property
    def period(self) -> float:
        """The signal's period in days."""
        return self._weighed.period_d

    @property
    def ln_b(self) -> float:
        """The natural log of its Bayes factor."""
        return self._weighed.ln_b

    @property
    def ln_b_err(self) -> float:
        """The error of `ln_b`, from the sampling or the approximation that gave it."""
        return self._weighed.ln_b_err

    @property
    def signals(self) -> list[FittedSignal]:
        """Every signal of the star, each with its kind, the reason for it, and how it holds in
        each season and on each instrument."""
        if isinstance(self.analysis, Analysis):
            fit, under = as_hypothesis(self.signal.planet)
            listed = enumerate(stated_signals(self.analysis))
            return [fitted_signal(each, agreement_of(fit, place, under)) for place, each in listed]
        found = self.analysis.assessment
        return [
            fitted_signal(listed_signal(e), Headline(found, e).agreement) for e in found.signals
        ]

    def gains(self, jd: Sequence[float]) -> list[Gain]:
        """Say what one more velocity would add to ln B.

        Args:
            jd: The times at which it might be taken (BJD).

        Returns:
            One gain for each time.
        """
        if len(jd) == 0:
            return []
        times, signal = np.array(jd, dtype=float), self.signal
        if isinstance(signal, Headline):
            gains = learnt_gains(signal, times)
        else:
            gains = stated_gains(signal.null, signal.planet, times)
        columns = {"jd": times, **vars(gains)}
        return [
            Gain(**{key: float(column[i]) for key, column in columns.items()})
            for i in range(len(times))
        ]

    def to_dict(self, at: Sequence[float] = ()) -> dict[str, Any]:
        """Give the fit as plain values.

        Args:
            at: Times (BJD) at which to give the gains too.

        Returns:
            What `fit --json` prints.
        """
        study, mass = self.study, self.assumptions.mass_sun
        about = {
            "target": study.name,
            "n_exposures": len(study.series),
            "engine": study.settings.analysis.engine,
        }
        if isinstance(self.analysis, Analysis):
            summary = stated_summary(self.analysis, mass)
        elif isinstance(self.analysis, FirstEstimate):
            summary = self.analysis.summary()
        else:
            searched = study.settings.analysis.period_min_d, study.settings.analysis.period_max_d
            peak = self.analysis.periodogram(*searched).peak()
            summary = learnt_summary(self.analysis, peak, mass)
            # A stated fit gives this warning, and the two must not tell different stories.
            if self.analysis.verdict.may_be_planet:
                given = self.period, study.indicators, study.settings.analysis
                summary["warnings"] += indicator_cautions(*given)
        if study.new_zero_point:
            summary["warnings"].append(
                "after the break, the next velocity only sets a new zero point and adds nothing; "
                "these gains hold once that zero point is well known"
            )
        return about | summary | {"signals": self.signals, "gains": self.gains(at)}

    def save_radvel(self, path: str | Path) -> list[Path]:
        """Write a radvel setup and its data, for an independent fit of the same signals.

        The setup has our signals, zero points, trend and noise, and says how it differs from our
        model. Points that were set aside are in the data file, and are left out of the fit.

        Args:
            path: The setup file, whose name ends in .py. The data of NAME.py go beside it, in
                NAME_radvel_data.csv. Both are replaced if they exist.

        Returns:
            The paths of the setup and of the data.

        Raises:
            KobesimError: If the name has another ending, or a file cannot be written or is one
                that the fit was read from.
        """
        files = self._radvel_setup().files(Path(path), self.study.inputs)
        write_together(files)
        return list(files)

    @property
    def _host(self) -> Host:
        host = Host.of(self.study.target) if self.study.target else Host(self.study.name)
        return replace(host, mass_sun=self.assumptions.mass_sun)

    def _radvel_setup(self) -> RadvelSetup:
        posterior, solution = (
            self.signal.planet,
            self.assessment.solution if self.assessment else None,
        )
        series = solution.series if solution else posterior.model.series
        kept = solution.kept if solution else np.ones(len(series), dtype=bool)
        given = self._host, posterior, self.signals, series, kept
        return RadvelSetup(*given, learnt=solution is not None, corrected=self.study.corrected)

    @cached_property
    def _evidence(self) -> StarEvidence:
        study, found, series = self.study, self.assessment, self.study.series
        if found is None or found.solution is None:
            raise KobesimError(
                f"The evidence for a paper needs the learnt model of {study.name}: state no model, "
                f"and give at least {study.settings.analysis.min_epochs} epochs."
            )
        names = np.array(series.instruments)[series.instrument]
        exposures = study.exposures or vars(series) | {"instrument": names}
        data = series, study.indicators, exposures
        settings = study.settings.analysis, study.settings.priors, study.settings.seed
        return StarEvidence(self._host, found, found.solution, *data, self.assumptions, *settings)

    def models(self) -> "Table":
        """Weigh every model from no planet to one more than was found.

        Returns:
            ln Z of each, with and without spots, and for circular orbits.

        Raises:
            KobesimError: If the model was stated.
        """
        from kobesim_sched.reports.paper.tables import models_table

        return models_table(self._evidence)

    def samples(self) -> "Table":
        """Draw from the posterior of every orbit, the jitters, the spots and the rotation.

        Returns:
            A row for each of 4,000 draws. The orbits are numbered by period, as in `period_1`.

        Raises:
            KobesimError: If the model was stated.
        """
        from kobesim_sched.reports.paper.tables import samples_table

        return samples_table(self._evidence)

    def velocities(self) -> "Table":
        """List every exposure, as a table for the CDS.

        Returns:
            Each with its zero point, its indicators and its residual, or why it was left out.

        Raises:
            KobesimError: If the model was stated.
        """
        from kobesim_sched.reports.paper.tables import velocities_table

        return velocities_table(self._evidence)

    def latex(self) -> str:
        """Write the tables of the orbits, the models, the noise and each signal's subsets.

        Returns:
            LaTeX that compiles as it is, and that a paper can also read with its `input` command.

        Raises:
            KobesimError: If the model was stated.
        """
        from kobesim_sched.reports.paper.latex import latex_tables

        return latex_tables(self._evidence, self.models(), self.samples())

    def figures(self) -> dict[str, "Figure"]:
        """Draw the figures for a paper.

        Returns:
            matplotlib figures by name: "series", "periodograms" and "corner_noise"; and if there is
            a planet or a candidate, "aliases", "growth", and "fold_1" and "corner_1" for the first.

        Raises:
            KobesimError: If the model was stated.
        """
        from kobesim_sched.reports.paper.figures import star_figures

        return star_figures(self._evidence, self.samples())

    def save(self, folder: str | Path, *, figures: str | None = "pdf") -> list[Path]:
        """Write all those tables and figures, a setup for radvel, and a README that explains them.

        Args:
            folder: A new or empty folder, or one that this call wrote. Its earlier files are
                replaced, and any that you added stay.
            figures: Their format, "pdf", "png" or "svg"; None leaves them out.

        Returns:
            The files that were written.

        Raises:
            KobesimError: If the model was stated, or the folder is another's or cannot be written.
        """
        from kobesim_sched.reports.figures.style import figure_format, rendered, styled
        from kobesim_sched.reports.paper.evidence import earlier_files, readme, save_folder
        from kobesim_sched.reports.paper.figures import star_figures
        from kobesim_sched.reports.paper.latex import latex_tables

        earlier_files(folder := Path(folder))
        tables = {
            "models": self.models(),
            "samples": self.samples(),
            "velocities": self.velocities(),
        }
        files: dict[str, str | bytes] = {f"{n}.ecsv": as_ecsv(table) for n, table in tables.items()}
        files["tables.tex"] = latex_tables(self._evidence, tables["models"], tables["samples"])
        setup = self._radvel_setup().files(folder / "radvel_setup.py")
        files |= {path.name: text for path, text in setup.items()}
        if figures:
            format = figure_format(Path(f"figure.{figures}"))
            with styled():
                drawn = star_figures(self._evidence, tables["samples"])
                files |= {f"{n}.{format}": rendered(f, format) for n, f in drawn.items()}
        text = readme(self._evidence, list(files), self.study.notes, self.to_dict()["warnings"])
        return save_folder(folder, {"README.txt": text, **files}, self.study.inputs)

    def forecast(
        self,
        start: date | None = None,
        *,
        target: Target | None = None,
        site: Site | None = None,
        nights: Sequence[AssignedNight] | None = None,
        min_altitude: float | None = None,
        exposure: float | None = None,
        phases: int | None = None,
        beta: bool | None = None,
        beta_ab: tuple[float, float] | None = None,
        look_ahead: int | None = None,
        rank_by: Literal["paper", "expected"] = "paper",
        refit: bool = False,
    ) -> "Forecast":
        """Rank the dates on which the star could next be observed, as KOBEsim does.

        A star with transiting planets needs no velocities. Each of its dates has the hour that
        would tell most of their K, and is ranked by the expected gain.

        Args:
            start: The first night to consider; by default tonight.
            target: The star's position, if the study has none.
            site: The observatory; by default the study's.
            nights: The assigned nights; by default the study's, else every night.
            min_altitude: The lowest altitude in degrees.
            exposure: The exposure time in seconds.
            phases: How many bins of orbital phase there are, with one candidate date in each.
            beta: Whether nearer dates are preferred.
            beta_ab: The two parameters of the beta density that weighs the wait.
            look_ahead: How many days ahead to look.
            rank_by: "paper" for the paper's gain, or "expected" for the one that the queue uses.
            refit: Take each date's gain from a whole new fit, as the paper does.

        Returns:
            The candidate dates, best first.

        Raises:
            KobesimError: If the star has no position or can never be observed, if the nights have
                run out, or if `refit` is asked of a model that was not stated.
        """
        if refit and self.assessment is not None:
            raise KobesimError("A refit needs a stated model; give a period, or ask for plain.")
        study = self.study
        if (target := target or study.target) is None:
            raise KobesimError(f"The position of {study.name} is not known; give --ra and --dec.")
        a, b = beta_ab or (None, None)
        ranking = changed(
            study.settings.forecast,
            phases=phases,
            beta=beta,
            beta_a=a,
            beta_b=b,
            look_ahead_d=look_ahead,
        )
        limits = changed(study.settings.limits, min_altitude_deg=min_altitude)
        settings = changed(study.settings, forecast=ranking, limits=limits, site=site)
        start = as_night(start or night_at(settings.site, datetime.now(UTC)))
        calendar = study.nights if nights is None else join_nights(nights, settings.site)
        exposure = replace(target, exposure_s=exposure).exposure_s if exposure is not None else None
        exposure = exposure or settings.instrument.exposure_for(target)
        outlook = outlook_for(settings, target, calendar, start, exposure)
        if weighings := self._weighings(target):
            dates = transit_dates(weighings, settings, target, calendar, outlook, start, exposure)
            return Forecast(self, target, settings, start, "expected", dates)
        signal = self.signal
        if isinstance(signal, Headline):
            gains_at = partial(learnt_gains, signal)
        else:
            rng = np.random.default_rng(settings.seed + 1)
            engine = (make_engine(settings.analysis), rng) if refit else None
            gains_at = partial(gains_for_ranking, signal.null, signal.planet, refit=engine)
        candidates = rank_dates(
            signal.planet,
            gains_at,
            outlook.nights,
            outlook.best_jd[0],
            night_number(start),
            ranking,
            by_expected_gain=rank_by == "expected",
        )
        return Forecast(self, target, settings, start, rank_by, candidates)

    def _weighings(self, target: Target) -> list[Weighing]:
        """The transiting planets that are still to be weighed, or else all of them."""
        star, queue = Star(target, self.assessment or Assessment(0)), self.study.settings.queue
        return star.unweighed(queue) or star.weighings(queue)


@dataclass(frozen=True, repr=False)
class Forecast:
    """The dates on which one star could next be observed.

    Attributes:
        fit: The fit that they follow from.
        target: The star.
        settings: The settings that were used.
        start: The first night that was considered.
        rank_by: Which gain ranks them, "paper" or "expected".
        candidates: The dates, best first.
    """

    fit: Fit
    target: Target
    settings: Settings
    start: date
    rank_by: str
    candidates: list[Candidate]

    def __repr__(self) -> str:
        best = ", ".join(f"{each.night} ({each.delta_ln_b:+.2f})" for each in self.candidates[:3])
        return (
            f"<Forecast of {self.target.name}: the best of {len(self.candidates)} dates are {best}>"
        )

    def to_dict(self) -> dict[str, Any]:
        """Give the forecast as plain values.

        Returns:
            What `forecast --json` prints.
        """
        about = {"site": self.settings.site.name, "from": str(self.start), "rank_by": self.rank_by}
        found = self.fit.to_dict()
        del found["gains"]
        if self.fit.assessment:
            found["warnings"] += Star(self.target, self.fit.assessment).phase_warnings(
                self.candidates[0].jd
            )
        wait_d = (self.candidates[0].night - self.start).days
        dates = [asdict(each) | {"night": str(each.night)} for each in self.candidates]
        has_set = wait_d > self.settings.forecast.look_ahead_d
        return found | about | {"has_set": has_set, "candidates": dates}

    def save(self, folder: str | Path, *, figures: str | None = "pdf") -> list[Path]:
        """Write the paper's table and the four figures, which need a fit to draw.

        Args:
            folder: Where to write them; it is made if need be.
            figures: Their format, "pdf", "png" or "svg"; None writes the table alone.

        Returns:
            The files that were written.

        Raises:
            KobesimError: If the format is unknown, the folder cannot be written, or a file would
                replace one that the fit was read from.
        """
        fit, target, folder = self.fit, self.target, Path(folder)
        contents: dict[str, str | bytes] = {"forecast.csv": self._table()}
        if figures and not isinstance(fit.analysis, FirstEstimate):
            from kobesim_sched.reports.figures.forecast import figure_files
            from kobesim_sched.reports.figures.style import figure_format

            format = figure_format(Path(f"figure.{figures}"))
            contents |= figure_files(
                fit.signal, target, self.settings.analysis, self.candidates, format, fit.assessment
            )
        paths = [folder / f"{safe_file_name(target.name)}_{name}" for name in contents]
        protect_inputs(paths, fit.study.inputs)
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
        write_together(dict(zip(paths, contents.values(), strict=True)))
        return paths

    def _table(self) -> str:
        """The paper's seven columns, under its names, and then ours."""
        rows = [
            {
                "Calendar_day": each.night,
                "JD": night_number(each.night),
                "phase": each.phase,
                "lBF": self.fit.ln_b + each.delta_ln_b,
                "sigma_lBF": math.hypot(self.fit.ln_b_err, each.delta_ln_b_err),
                "delta_lBF": each.delta_ln_b,
                "sigma_delta_lBF": each.delta_ln_b_err,
                "expected_gain": each.expected_gain,
                "score": each.score,
                "best_jd": each.jd,
                "best_utc": to_iso(each.jd),
                "rv": each.rv,
                "rv_err": each.rv_err,
            }
            for each in self.candidates
        ]
        return pd.DataFrame(rows).to_csv(index=False, float_format="%.4f", lineterminator="\n")
