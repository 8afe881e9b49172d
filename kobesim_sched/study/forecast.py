"""One star's ranked dates."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.forecast.dates import Candidate
from kobesim_sched.records import LAST_NIGHT, AssignedNight, Target
from kobesim_sched.reports.summaries import forecast_summary
from kobesim_sched.settings import Settings
from kobesim_sched.sky.outlook import Outlook, make_outlook

if TYPE_CHECKING:
    from kobesim_sched.study.fit import Fit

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


@dataclass(frozen=True)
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

    fit: "Fit"
    target: Target
    settings: Settings
    start: date
    rank_by: str
    candidates: list[Candidate]

    def to_dict(self) -> dict[str, Any]:
        """Give the forecast as plain values.

        Returns:
            What `forecast --json` prints.
        """
        about = {"site": self.settings.site.name, "from": str(self.start), "rank_by": self.rank_by}
        found = self.fit.to_dict()
        del found["gains"]
        return found | about | forecast_summary(self.candidates, self.start, self.settings.forecast)

    def save(self, folder: str | Path, *, figures: str | None = "pdf") -> list[Path]:
        """Write the paper's table and the four figures.

        Args:
            folder: Where to write them; it is made if need be.
            figures: Their format, "pdf", "png" or "svg"; None writes the table alone.

        Returns:
            The files that were written.

        Raises:
            KobesimError: If the folder cannot be written.
        """
        from kobesim_sched.reports.forecast_files import save_forecast

        return save_forecast(
            Path(folder),
            self.fit.analysis,
            self.target,
            self.candidates,
            figures,
            self.fit.assessment,
        )
