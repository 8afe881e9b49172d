"""The coming nights on which one star can be observed, and the hours that would tell most of its
transiting planets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.forecast.dates import Candidate, choose_nights, scores
from kobesim_sched.forecast.weighing import Weighing
from kobesim_sched.planning.visits import HourFinder
from kobesim_sched.records import LAST_NIGHT, AssignedNight, Target, night_from_number, night_number
from kobesim_sched.reports.signals import listed_signal
from kobesim_sched.settings import Settings
from kobesim_sched.signals.assessment import Assessment, Verdict
from kobesim_sched.signals.transiting import is_measured_at_all
from kobesim_sched.sky.almanac import rough_sky
from kobesim_sched.sky.outlook import Outlook, make_outlook
from kobesim_sched.transits import phase_at

_A_YEAR_D = 366


def outlook_for(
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


@dataclass(frozen=True, eq=False)
class FirstEstimate:
    """The transiting planets of a star that has too few velocities for a fit, or none."""

    assessment: Assessment
    ln_b = ln_b_err = 0.0  # there is no evidence yet, either way

    @property
    def verdict(self) -> Verdict:
        return self.assessment.transiting[0]

    @property
    def period_d(self) -> float:
        return self.verdict.followed_period_d

    def summary(self) -> dict[str, Any]:
        """With the keys that every fit has."""
        planets = [
            listed_signal(each) | ({} if is_measured_at_all(each) else {"k": None, "k_err": None})
            for each in self.assessment.transiting
        ]
        return {
            "model": "ephemeris",
            "n_points": self.assessment.n_epochs,
            "period": self.period_d,
            "ln_b": self.ln_b,
            "ln_b_err": self.ln_b_err,
            "detected": False,
            "planets": planets,
            "warnings": list(self.assessment.warnings),
        }


def transit_dates(
    weighings: Sequence[Weighing],
    settings: Settings,
    target: Target,
    calendar: Mapping[date, AssignedNight] | None,
    outlook: Outlook,
    start: date,
    exposure_s: float,
) -> list[Candidate]:
    """Each date at its best hour, the best first. A gain is that of planets with the K that their
    radii and the velocities so far suggest. The phase is that of the first planet."""
    first, ranking = night_number(start), settings.forecast
    nights = outlook.nights[np.isfinite(outlook.best_jd[0])]
    nights = nights[: max(int(np.sum(nights - first <= ranking.look_ahead_d)), 1)]
    times = []
    for night in map(night_from_number, nights):
        assigned = calendar[night] if calendar else AssignedNight(night)
        sky = rough_sky(settings.site, settings.limits, assigned, [target])
        times.append(HourFinder(sky, 0, exposure_s, weighings).best_jd())
    phases = phase_at(weighings[0].transit, np.array(times))
    chosen = choose_nights(nights, phases, first, ranking)
    nights, jd, phases = nights[chosen], np.array(times)[chosen], phases[chosen]
    gains = np.sum([0.5 * each.likely_k**2 * each.information(jd) for each in weighings], axis=0)
    rv, variance = weighings[0].predictor.predict(jd)
    score = scores(gains, (nights - first + 1).astype(float), ranking)
    columns = np.column_stack([jd, phases, rv, np.sqrt(variance), gains, 0 * gains, gains, score])
    order = np.argsort(-score, kind="stable")
    return [Candidate(night_from_number(nights[i]), *columns[i].tolist()) for i in order]
