"""One star on its own: fit it, then rank its next dates. No survey folder is needed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from kobesim_sched.errors import KobesimError
from kobesim_sched.forecast.analysis import Analysis, Analyst
from kobesim_sched.forecast.dates import Candidate, rank_dates
from kobesim_sched.forecast.options import Assumptions
from kobesim_sched.forecast.signal import Signal
from kobesim_sched.inference.gains import expected_gains, paper_gains
from kobesim_sched.inference.priors import MAX_PLANETS, Priors
from kobesim_sched.inference.series import Series
from kobesim_sched.names import star_key
from kobesim_sched.readers.velocities import ReadOptions, VelocityFile, read_velocities
from kobesim_sched.records import (
    LAST_NIGHT,
    AssignedNight,
    Target,
    check_target_value,
    night_number,
)
from kobesim_sched.registry import Registry
from kobesim_sched.reports.summaries import fit_summary, forecast_summary
from kobesim_sched.settings import Settings, changed, load_priors, validated
from kobesim_sched.sky.almanac import night_at
from kobesim_sched.sky.outlook import Outlook, make_outlook
from kobesim_sched.sky.site import Site
from kobesim_sched.workflow.snapshot import indicator_series
from kobesim_sched.workflow.velocities.matching import UNNAMED_INSTRUMENT

_PAPER_MIN_ALTITUDE_DEG = 20.0
_A_YEAR_D = 366


@dataclass(frozen=True)
class Study:
    """A star's velocities, with the settings and the calendar that go with them.

    Make one with `Study.from_file` or `Survey.study`.
    """

    name: str
    series: Series
    settings: Settings
    target: Target | None = None
    nights: Mapping[date, AssignedNight] | None = None  # None: every night
    indicators: Mapping[str, Series] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # how its file was read

    @classmethod
    def from_file(
        cls, path: str | Path, options: ReadOptions | None = None, *, name: str | None = None
    ) -> Self:
        """With the paper's defaults, at Calar Alto unless `forecast` is told otherwise."""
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
        )

    def fit(
        self,
        *,
        period: float | None = None,
        t0: float | None = None,
        trend: int | None = None,
        rotation: float | None = None,
        mass: float | None = None,
        planets: int | None = 1,
        priors: Priors | str | Path | None = None,
        bin_hours: float | None = None,
        engine: Literal["fast", "mcmc"] | None = None,
        steps: int | None = None,
        walkers: int | None = None,
        seed: int | None = None,
    ) -> "Fit":
        """Weigh `planets` planets against one fewer; None takes as many as the queue would.

        What is left out comes from the star and the settings. `mass` is the star's, in Suns.
        """
        given: dict[str, Any] = {
            "period_d": period,
            "t0": t0,
            "trend": trend,
            "rotation_d": rotation,
            "mass_sun": mass,
        }
        given = {key: value for key, value in given.items() if value is not None}
        for key, value in given.items():
            check_target_value(key, value, where=self.name)
        if planets is not None and not 1 <= planets <= MAX_PLANETS:
            raise KobesimError(f"Cannot fit {planets} planets; ask for 1 to {MAX_PLANETS}.")
        if isinstance(priors, str | Path):
            priors = load_priors(Path(priors), self.settings.priors)
        analysis = changed(
            self.settings.analysis,
            bin_hours=bin_hours,
            engine=engine,
            mcmc_steps=steps,
            mcmc_walkers=walkers,
        )
        settings = changed(self.settings, analysis=analysis, priors=priors, seed=seed)
        assumptions = replace(
            Assumptions.of(self.target) if self.target else Assumptions(), **given
        )
        analyst = Analyst(
            settings.analysis, settings.priors, settings.analysis.make_engine(), settings.seed
        )
        with threadpool_limits(1):
            result = analyst.analyse(
                self.series, assumptions, planets=planets, indicators=self.indicators
            )
            if not result.signals:
                result = analyst.analyse(
                    self.series, assumptions, planets=1, indicators=self.indicators
                )
        if len(result.signals) < (planets or 1):
            raise KobesimError(f"Too few points for {planets} planets and a trend; add velocities.")
        return Fit(replace(self, settings=settings), assumptions, result)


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


@dataclass(frozen=True)
class Fit:
    """`period`, `ln_b` and the gains are about the last planet, against those before it."""

    study: Study
    assumptions: Assumptions
    analysis: Analysis

    @property
    def signal(self) -> Signal:
        return self.analysis.signals[-1]

    @property
    def period(self) -> float:
        return self.signal.period_d

    @property
    def ln_b(self) -> float:
        return self.signal.ln_b

    @property
    def ln_b_err(self) -> float:
        return self.signal.ln_b_err

    def gains(self, jd: Sequence[float]) -> list[dict[str, float]]:
        """What one more velocity at each of these times would add."""
        times, null, planet = np.array(jd, dtype=float), self.signal.null, self.signal.planet
        if len(times) == 0:
            return []
        columns = {"jd": times, **vars(paper_gains(null, planet, times))}
        columns["expected_gain"] = expected_gains(null, planet, times)
        return [
            {key: float(column[i]) for key, column in columns.items()} for i in range(len(times))
        ]

    def to_dict(self, at: Sequence[float] = ()) -> dict[str, Any]:
        """What `fit --json` prints."""
        study = self.study
        about = {
            "target": study.name,
            "n_exposures": len(study.series),
            "engine": study.settings.analysis.engine,
        }
        return (
            about
            | fit_summary(self.analysis, self.assumptions.mass_sun)
            | {"gains": self.gains(at)}
        )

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
        """Rank the dates from the night of `start` (tonight) on.

        `target` gives the position, if the study has none. With `refit`, each candidate's gain
        comes from a whole new fit, as in the paper.
        """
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
        start = start or night_at(settings.site, datetime.now(UTC))
        calendar = (
            study.nights if nights is None else {assigned.night: assigned for assigned in nights}
        )
        exposure = replace(target, exposure_s=exposure).exposure_s if exposure is not None else None
        outlook = _outlook(
            settings, target, calendar, start, exposure or settings.instrument.exposure_for(target)
        )
        engine = (settings.analysis.make_engine(), np.random.default_rng(settings.seed + 1))
        candidates = rank_dates(
            self.signal.null,
            self.signal.planet,
            outlook.nights,
            outlook.best_jd[0],
            night_number(start),
            ranking,
            by_expected_gain=rank_by == "expected",
            refit=engine if refit else None,
        )
        return Forecast(self, target, settings, start, rank_by, candidates)


def _outlook(
    settings: Settings,
    target: Target,
    calendar: Mapping[date, AssignedNight] | None,
    start: date,
    exposure_s: float,
) -> Outlook:
    """The look-ahead; or, if the star has set, as much more as it takes to see it again."""
    if calendar is not None and (last := max(calendar, default=date.min)) < start:
        raise KobesimError(
            f"The schedule has run out: its last night is {last}, before {start}. Add nights, or "
            "give an earlier --from."
        )
    for days in (settings.forecast.look_ahead_d, settings.forecast.look_ahead_d + 2 * _A_YEAR_D):
        dates = [start + timedelta(days=n) for n in range(min(days, (LAST_NIGHT - start).days) + 1)]
        nights = (
            [AssignedNight(d) for d in dates]
            if calendar is None
            else [calendar[d] for d in dates if d in calendar]
        )
        outlook = make_outlook(
            settings.site, settings.limits, nights, [target], np.array([exposure_s], dtype=float)
        )
        if np.isfinite(outlook.best_jd).any():
            return outlook
    when = "on any night" if calendar is None else "before the schedule runs out"
    raise KobesimError(
        f"{target.name} cannot be observed from {settings.site.name} {when}: it is never above "
        f"{settings.limits.min_altitude_deg:g} deg in our dark time for {exposure_s:g} s. Check "
        "its position, the site and the nights."
    )


@dataclass(frozen=True)
class Forecast:
    fit: Fit
    target: Target
    settings: Settings
    start: date
    rank_by: str
    candidates: list[Candidate]  # best first

    def to_dict(self) -> dict[str, Any]:
        """What `forecast --json` prints."""
        about = {"site": self.settings.site.name, "from": str(self.start), "rank_by": self.rank_by}
        found = self.fit.to_dict()
        del found["gains"]
        return found | about | forecast_summary(self.candidates, self.start, self.settings.forecast)

    def save(self, folder: str | Path, *, figures: str | None = "pdf") -> list[Path]:
        """Write the paper's table and, in this format (pdf, png or svg), the four figures."""
        from kobesim_sched.reports.forecast_files import save_forecast

        return save_forecast(Path(folder), self.fit.analysis, self.target, self.candidates, figures)
