"""A star's velocities, and the choice between the learnt model and a stated one."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from kobesim_sched.errors import KobesimError
from kobesim_sched.inference.priors import MAX_PLANETS, Priors
from kobesim_sched.inference.series import Series
from kobesim_sched.ledger.velocities import places_of_star
from kobesim_sched.names import instrument_key, star_key
from kobesim_sched.readers.velocities import ReadOptions, VelocityFile, read_velocities
from kobesim_sched.records import as_night, check_target_value
from kobesim_sched.registry import Registry
from kobesim_sched.reports.findings.limits import (
    PERIODS_D,
    DetectionLimits,
    SearchedStar,
    detection_limits,
)
from kobesim_sched.reports.findings.listed_planet import Host
from kobesim_sched.reports.tables import as_ecsv
from kobesim_sched.settings import Settings, changed, load_priors, validated
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.headline import Headline
from kobesim_sched.signals.limits import sensitivity_of
from kobesim_sched.signals.options import Assumptions
from kobesim_sched.signals.shared import with_shared_as_systematic
from kobesim_sched.stated.analysis import Analyst
from kobesim_sched.stated.engines import make_engine
from kobesim_sched.study.data import StarData
from kobesim_sched.study.dates import FirstEstimate
from kobesim_sched.study.fit import Fit
from kobesim_sched.transits import is_same_planet
from kobesim_sched.workflow.analysis.stars import signals_shared_by
from kobesim_sched.workflow.breaks import UNNAMED_INSTRUMENT, instrument_of
from kobesim_sched.workflow.snapshot import Snapshot, indicator_series

if TYPE_CHECKING:
    from astropy.table import Table

_PAPER_MIN_ALTITUDE_DEG = 20.0


@dataclass(frozen=True, repr=False)
class Study(StarData):
    """A star's velocities, with the settings and the calendar that go with them.

    Make one with `Study.from_file`, `Study.from_table` or `Survey.study`.

    Attributes:
        name: The star.
        series: Its exposures: times (BJD), velocities and errors (m/s), and instruments.
        settings: The survey's settings, or the paper's for a file.
        target: Its position and properties, if they are known.
        nights: The assigned nights by date; None if every night counts.
        indicators: Its activity indicators by name, each in units of its own scatter.
        notes: How its file was read.
        accepted_bjd: The exposures that screening must keep, each as a time, or as a time and an
            instrument.
        new_zero_point: Whether a break lies after its last velocity.
        corrected: Whether the survey's nightly zero points have been taken off `series`.
        inputs: The files that it was read from, which nothing that is saved may replace.
        shared_signals: The signals that the survey's stars have in common, which are no planets.
        exposures: Every exposure as it was imported, by column, for `Fit.velocities`.
    """

    @classmethod
    def from_file(
        cls, path: str | Path, options: ReadOptions | None = None, *, name: str | None = None
    ) -> Self:
        """Read one star's velocities, with the paper's settings and Calar Alto as the site.

        Args:
            path: The velocity file.
            options: How to read it, where the file does not say.
            name: The star; needed only if the file holds several.

        Returns:
            The study, with what was understood of the file in its `notes`.

        Raises:
            KobesimError: If the file cannot be read without guessing.
        """
        plugins = Registry()
        file = read_velocities(path, options or ReadOptions(), plugins.read_velocities)
        rows = _rows_of(file, name)
        points = {column: rows[column].to_numpy() for column in rows}
        points["instrument"] = rows["instrument"].fillna(UNNAMED_INSTRUMENT).to_numpy(str)
        series = Series.from_points(*(points[key] for key in ("bjd", "rv", "rv_err", "instrument")))
        place = {
            "site": plugins.site("CAHA").settings["site"],
            "limits": {"min_altitude_deg": _PAPER_MIN_ALTITUDE_DEG},
        }
        notes = (*file.understood, *file.skipped, *file.warnings, *plugins.warnings)
        name = name or file.header_target or Path(path).stem
        return cls(
            name,
            series,
            validated(Settings, place, where="CAHA"),
            None,
            None,
            indicator_series(points),
            notes,
            inputs=(Path(path).resolve(),),
            exposures=points,
        )

    @classmethod
    def from_table(
        cls,
        table: "Table | pd.DataFrame",
        options: ReadOptions | None = None,
        *,
        name: str | None = None,
    ) -> Self:
        """Take one star's velocities from an astropy table or a pandas DataFrame.

        Its columns are recognised as those of a file are. An astropy table's units are used, and a
        column of `Time` is taken as Julian dates on its own scale.

        Args:
            table: The velocities, with a row for each exposure.
            options: How to read it, where its names and units do not say.
            name: The star; needed only if the table holds several.

        Returns:
            The study, as `from_file` gives it. Its `notes` name any row that was left out.

        Raises:
            KobesimError: If the table cannot be read without guessing.
        """
        from astropy.table import Table
        from astropy.time import Time

        if not isinstance(table, Table | pd.DataFrame):
            raise KobesimError("Give an astropy table or a DataFrame; for a file, use `from_file`.")
        own = Table(table, meta={}) if isinstance(table, Table) else Table.from_pandas(table)
        for column in own.colnames:
            if isinstance(own[column], Time):
                own[column] = own[column].jd
        text = as_ecsv(own)
        header = len(text.splitlines()) - len(own)

        def by_row(message: str) -> str:
            """The table's rows are counted from 1, where the file has its header first."""
            return re.sub(r"\bline (\d+)", lambda m: f"row {max(int(m[1]) - header, 0)}", message)

        with TemporaryDirectory() as folder:
            (path := Path(folder) / "table.ecsv").write_text(text, encoding="utf-8")
            try:
                study = cls.from_file(path, options, name=name)
            except KobesimError as error:
                raise KobesimError(by_row(str(error)).replace(str(path), "The table")) from None
        notes = (by_row(note) for note in study.notes if not note.startswith("File: "))
        return replace(study, notes=tuple(notes), inputs=())

    def part(
        self, *, since: date | None = None, until: date | None = None, without: Sequence[str] = ()
    ) -> Self:
        """Choose some of the velocities, to be fitted under the same model.

        Args:
            since: The first night to keep.
            until: The last night to keep.
            without: The instruments to leave out. A name covers both sides of a break.

        Returns:
            The study of those velocities alone.

        Raises:
            KobesimError: If an instrument is not among the star's, or no velocity is left.
        """
        site, labels = self.settings.site, self.series.instruments
        first = site.noon_jd(as_night(since)) if since else -math.inf
        last = site.noon_jd(as_night(until)) + 1 if until else math.inf
        dropped = []
        for name in [without] if isinstance(without, str) else without:
            own = [
                each
                for each in labels
                if instrument_key(name) in map(instrument_key, (each, instrument_of(each)))
            ]
            if not own:
                raise KobesimError(
                    f"{self.name} has no velocity from {name!r}; choose from {', '.join(labels)}."
                )
            dropped += own

        def chosen(series: Series) -> Series:
            is_dropped = np.isin(series.instruments, dropped)[series.instrument]
            return series.subset((first <= series.bjd) & (series.bjd < last) & ~is_dropped)

        if not len(series := chosen(self.series)):
            raise KobesimError(
                f"That leaves {self.name} no velocity; choose more nights or instruments."
            )
        indicators = {
            name: kept for name, each in self.indicators.items() if len(kept := chosen(each))
        }
        how = [f"since {since}"] * bool(since) + [f"until {until}"] * bool(until)
        how += [f"without {name}" for name in dropped]
        note = f"{len(series)} of the {len(self.series)} exposures are chosen: {', '.join(how)}."
        return replace(self, series=series, indicators=indicators, notes=(*self.notes, note))

    def fit(
        self,
        *,
        period: float | None = None,
        t0: float | None = None,
        trend: int | None = None,
        rotation: float | None = None,
        mass: float | None = None,
        planets: int | Literal["auto"] | None = "auto",
        priors: Priors | str | Path | None = None,
        bin_hours: float | None = None,
        engine: Literal["fast", "mcmc"] | None = None,
        steps: int | None = None,
        walkers: int | None = None,
        seed: int | None = None,
        plain: bool = False,
    ) -> Fit:
        """Weigh the evidence for a planet, and fit its orbit.

        With no model stated, the result is what the queue sees: wild points are set aside, the
        noise is learnt, and every signal is found and judged. Giving `period`, `t0`, `rotation`,
        `planets`, `priors` or the mcmc engine states a model, and exactly that model is weighed, on
        every point and under the paper's priors. What is left out comes from the star and the
        settings.

        Args:
            period: The centre of the period's prior in days; by default the highest peak.
            t0: A time of inferior conjunction (BJD), as a prior.
            trend: The degree of the drift, 0 to 2; by default the data decide.
            rotation: The star's rotation period in days, which adds spots to a stated model.
            mass: The star's mass in Suns, for minimum masses.
            planets: Weigh this many planets, 1 to 3, against one fewer. None goes on adding them
                while each is detected. "auto" states no number: a stated model then has one.
            priors: The priors, or a TOML file of them.
            bin_hours: One instrument's exposures within this many hours are averaged.
            engine: "fast", or "mcmc" for the paper's method.
            steps: The mcmc engine's steps of warm-up.
            walkers: Its walkers for each parameter.
            seed: The seed of the random draws.
            plain: Follow the paper's procedure: the highest peak, white noise and every point.

        Returns:
            The fit.

        Raises:
            KobesimError: If a value is out of range, or there are too few points for the model.
        """
        given: dict[str, Any] = {
            "period_d": period,
            "t0": t0,
            "trend": trend,
            "rotation_d": rotation,
            "mass_sun": mass,
        }
        given = self._checked(given)
        if isinstance(planets, int) and not 1 <= planets <= MAX_PLANETS:
            raise KobesimError(f"Cannot fit {planets} planets; ask for 1 to {MAX_PLANETS}.")
        inputs = self.inputs
        if isinstance(priors, str | Path):
            inputs += (Path(priors).resolve(),)
            priors = load_priors(Path(priors), self.settings.priors)
        analysis = changed(
            self.settings.analysis,
            bin_hours=bin_hours,
            engine=engine,
            mcmc_steps=steps,
            mcmc_walkers=walkers,
        )
        settings = changed(self.settings, analysis=analysis, priors=priors, seed=seed)
        study = replace(self, settings=settings, inputs=inputs)
        assumptions = study._assumptions()
        if plain:
            if rotation is not None:
                raise KobesimError("--plain has white noise; leave out either it or --rotation.")
            assumptions = replace(assumptions, period_d=None, t0=None, rotation_d=None)
            white = settings.priors.model_copy(update={"activity": None})
            study = replace(study, settings=settings.model_copy(update={"priors": white}))
        assumptions = replace(assumptions, **given)
        stated = plain or planets != "auto" or settings.analysis.engine == "mcmc"
        stated = stated or any(each is not None for each in (period, t0, rotation, priors))
        with threadpool_limits(1):
            learnt = None if stated else study._learnt_fit(assumptions)
            if not (learnt or plain) and assumptions.transits:
                assumptions = _with_transit_stated(assumptions)
            return learnt or study._stated_fit(assumptions, 1 if planets == "auto" else planets)

    def limits(
        self,
        *,
        mass: float | None = None,
        teff: float | None = None,
        luminosity: float | None = None,
        before: date | None = None,
    ) -> DetectionLimits:
        """Say which planets would have been found, had they been in the star's velocities.

        Args:
            mass: The star's mass in Suns, for minimum masses; by default the target's.
            teff: Its effective temperature in K, for the habitable zone; likewise.
            luminosity: Its luminosity in Suns, for the habitable zone; likewise.
            before: Use only the velocities taken before this night; by default all of them.

        Returns:
            The limits against period, with this star as their only target.

        Raises:
            KobesimError: If a value is one that no star has.
        """
        given: dict[str, Any] = {"mass_sun": mass, "teff_k": teff, "luminosity_sun": luminosity}
        host = Host.of(self.target) if self.target else Host(self.name)
        host = replace(host, **self._checked(given))
        study = self if before is None else self.before(before)
        assumptions = replace(self._assumptions(), mass_sun=host.mass_sun)
        with threadpool_limits(1):
            assessment = study._assess(assumptions)
            sensitivity = sensitivity_of(
                assessment, PERIODS_D, self.settings.analysis, assumptions, study.indicators
            )
        return detection_limits(self.name, [SearchedStar(host, assessment, sensitivity)])

    def before(self, night: date) -> Self:
        """Leave out the velocities that were taken from a night on.

        Args:
            night: The local date of that night's evening, at the study's site.

        Returns:
            The study as it stood that afternoon. It may have no velocities.
        """
        jd = self.settings.site.noon_jd(as_night(night))
        earlier = {name: each.subset(each.bjd < jd) for name, each in self.indicators.items()}
        return replace(self, series=self.series.subset(self.series.bjd < jd), indicators=earlier)

    def _checked(self, values: dict[str, Any]) -> dict[str, Any]:
        """Those of a target's fields that were given."""
        given = {key: value for key, value in values.items() if value is not None}
        for key, value in given.items():
            check_target_value(key, value, where=self.name)
        return given

    def _assumptions(self) -> Assumptions:
        return Assumptions.of(self.target, self.accepted_bjd) if self.target else Assumptions()

    def _assess(self, assumptions: Assumptions) -> Assessment:
        assessor = Assessor(self.settings.analysis, self.settings.priors)
        assessment = assessor.assess(self.series, assumptions, self.indicators)
        return with_shared_as_systematic(assessment, self.shared_signals)

    def _learnt_fit(self, assumptions: Assumptions) -> Fit | None:
        """None if there are too few points to learn the noise from."""
        assessment = self._assess(assumptions)
        if assessment.first_estimates:
            return Fit(self, assumptions, FirstEstimate(assessment), assessment)
        signal = Headline.of(assessment, self.settings.seed)
        return None if signal is None else Fit(self, assumptions, signal, assessment)

    def _stated_fit(self, assumptions: Assumptions, planets: int | None) -> Fit:
        settings, series, indicators = self.settings, self.series, self.indicators
        analyst = Analyst(
            settings.analysis, settings.priors, make_engine(settings.analysis), settings.seed
        )
        result = analyst.analyse(series, assumptions, planets=planets, indicators=indicators)
        if not result.signals:
            result = analyst.analyse(series, assumptions, planets=1, indicators=indicators)
        if len(result.signals) < (planets or 1):
            raise KobesimError(f"Too few points for {planets} planets and a trend; add velocities.")
        return Fit(self, assumptions, result)


def _with_transit_stated(assumptions: Assumptions) -> Assumptions:
    """A stated model takes the period and t0 that it is not given from the star's first transit."""
    period, transits = assumptions.period_d, assumptions.transits
    own = next((t for t in transits if period is None or is_same_planet(t.period_d, period)), None)
    if own is None:
        return assumptions
    return replace(assumptions, period_d=period or own.period_d, t0=assumptions.t0 or own.t0)


def _rows_of(file: VelocityFile, name: str | None) -> pd.DataFrame:
    keys = file.rows["target"].dropna().map(star_key)
    if keys.nunique() <= 1:
        return file.rows
    if name is None or not (keys == star_key(name)).any():
        raise KobesimError(
            f"{file.path} holds {keys.nunique()} stars; name one of them, such as "
            f"{file.rows['target'].dropna().iloc[0]!r}."
        )
    return file.rows.loc[keys.index[keys == star_key(name)]]


def study_of(snapshot: Snapshot, name: str, *, everything: bool) -> Study:
    """A survey's star, with its velocities before the snapshot's night or with `everything`."""
    folder = snapshot.folder
    target = snapshot.targets.by_id[number := snapshot.targets.id_of(name)]
    records = {n: snapshot.record(n, everything=everything) for n in snapshot.targets.by_id}
    record = records[number]
    with folder.reading() as db:
        places = places_of_star(db, number)
    return Study(
        target.name,
        record.series,
        folder.settings,
        target,
        snapshot.nights or None,
        record.indicators,
        accepted_bjd=record.accepted_bjd,
        new_zero_point=record.new_zero_point,
        corrected=record.corrected,
        inputs=tuple(folder.path.resolve() / place for place in places),
        shared_signals=tuple(signals_shared_by(records.values(), folder.settings)),
        exposures=snapshot.exposures(number, everything=everything),
    )
