"""Where the survey stands: its time, its weather and every star's progress."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

from kobesim_sched.planning.stars import Star
from kobesim_sched.planning.weather import clear_by_month
from kobesim_sched.records import Finding
from kobesim_sched.reports.summaries import rivals_summary, signals_summary
from kobesim_sched.settings import Settings
from kobesim_sched.sky.almanac import assigned_hours
from kobesim_sched.sky.site import to_iso
from kobesim_sched.workflow.snapshot import Snapshot

_NEWS_FOR_D = 30
_SAME_PERIOD = 0.05
_FADED_LN_B = 3.0
_KINDS_OF_TIME = ("assigned", "used", "lost", "open", "remaining")


def survey_status(snapshot: Snapshot, settings: Settings, stars: Sequence[Star]) -> dict[str, Any]:
    months = _months(snapshot, settings)
    return {
        "survey": settings.name,
        "night": str(snapshot.night),
        "hours": {kind: round(sum(month[kind] for month in months), 2) for kind in _KINDS_OF_TIME},
        "months": months,
        "open_nights": [str(night) for night in snapshot.open_nights],
        "targets": [
            _star_status(star, snapshot.history.get(number, []), snapshot.night, settings)
            for number, star in zip(snapshot.targets.by_id, stars, strict=True)
        ],
    }


def _months(snapshot: Snapshot, settings: Settings) -> list[dict[str, Any]]:
    """Dark hours by month. "open" is past time that was never closed; "remaining" is to come."""
    months: dict[str, dict[str, float]] = defaultdict(
        lambda: dict.fromkeys(("nights", *_KINDS_OF_TIME), 0)
    )
    for night in sorted({*snapshot.nights, *snapshot.outcomes}):
        month, outcome = months[f"{night:%Y-%m}"], snapshot.outcomes.get(night)
        if outcome and night <= snapshot.night:
            hours = outcome.hours
            month["used"] += hours - outcome.hours_lost
            month["lost"] += outcome.hours_lost
        else:
            hours = (
                outcome.hours
                if outcome
                else assigned_hours(settings.site, settings.limits, snapshot.nights[night])
            )
            month["open" if night < snapshot.night else "remaining"] += hours
        month["assigned"] += hours
        month["nights"] += 1
    clear = clear_by_month(snapshot.past_outcomes, settings.weather)
    return [
        {
            "month": name,
            **{k: round(v, 2) for k, v in month.items()},
            "clear_chance": round(float(clear[int(name[5:]) - 1]), 3),
        }
        for name, month in months.items()
    ]


def _star_status(
    star: Star, history: Sequence[Finding], night: date, settings: Settings
) -> dict[str, Any]:
    analysis, signal = star.analysis, star.signal
    found = signal.search if signal else None if analysis.flagged else analysis.remainder
    return {
        "name": star.target.name,
        "state": str(star.state),
        "n_rv": star.n_rv,
        "n_epochs": analysis.n_epochs,
        "period": star.period_d,
        "ln_b": star.ln_b,
        "ln_b_err": signal and signal.ln_b_err,
        "p_real": found and found.blind.p_real,
        "false_alarm": found and found.peak.false_alarm,
        "rivals": rivals_summary(signal),
        "planets": signals_summary(analysis.planets),
        "trend": analysis.model and analysis.model.trend,
        "flagged": analysis.flagged,
        "cadence_d": star.cadence_d(settings.queue),
        "last_visit": star.last_visit_jd and to_iso(star.last_visit_jd),
        "awaiting_velocity": star.awaiting_velocity,
        "warnings": [*analysis.warnings, *period_news(star, history, night)],
    }


def period_news(star: Star, history: Sequence[Finding], night: date) -> list[str]:
    """Whether a period that an earlier queue followed has lately changed or faded."""
    periods = [star.period_d, *(signal.period_d for signal in star.analysis.signals)]
    ended = night
    best_ln_b = None
    for finding in reversed(history):
        if (night - ended).days > _NEWS_FOR_D:
            break
        ended = finding.night
        if (old := finding.period_d) is None:
            continue
        if not any(period and abs(period / old - 1) < _SAME_PERIOD for period in periods):
            was = f"{old:.5g} d (followed on {finding.night})"
            # When a further candidate goes, the first planet's period is not a new one.
            further = finding.state == "active" and finding.n_planets > 0
            if star.analysis.candidate or (star.period_d and not further):
                return [f"the period has changed from {was} to {star.period_d:.5g} d"]
            return [f"the signal at {was} has faded"]
        if (
            star.period_d
            and abs(star.period_d / old - 1) < _SAME_PERIOD
            and finding.ln_b is not None
        ):
            best_ln_b = max(finding.ln_b, best_ln_b if best_ln_b is not None else finding.ln_b)
    if best_ln_b is not None and star.ln_b is not None and star.ln_b < best_ln_b - _FADED_LN_B:
        return [
            f"the signal at {star.period_d:.5g} d has faded: "
            f"ln B fell from {best_ln_b:.1f} to {star.ln_b:.1f}"
        ]
    return []
