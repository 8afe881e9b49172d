"""What has changed about a star since earlier queues followed it."""

from collections.abc import Sequence
from datetime import date

from kobesim_sched.planning.stars import Star, State
from kobesim_sched.records import Finding
from kobesim_sched.signals.assessment import Verdict
from kobesim_sched.signals.doubts import Kind

_NEWS_FOR_D = 30
_SAME_PERIOD = 0.05
_FADED_LN_B = 3.0


def is_same_period(period_d: float | None, other_d: float | None) -> bool:
    return bool(period_d and other_d and abs(period_d / other_d - 1) < _SAME_PERIOD)


def known_since(star: Star, signal: Verdict, history: Sequence[Finding], night: date) -> date:
    """The first night whose queue knew of a planet or a candidate; `night` if none has yet."""
    if signal.kind != Kind.PLANET:
        return next(
            (f.night for f in history if is_same_period(signal.period_d, f.period_d)), night
        )

    # A finding counts the planets and names only one, which need not be the strongest today.
    def first_named(planet: Verdict) -> date:
        detected = (f for f in history if f.state == State.DETECTED)
        return next(
            (f.night for f in detected if is_same_period(planet.period_d, f.period_d)), night
        )

    older, since = sorted(star.analysis.planets, key=first_named).index(signal), night
    for finding in reversed(history):
        if finding.n_planets <= older:
            break
        since = finding.night
    return since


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
        if not any(is_same_period(period, old) for period in periods):
            was = f"{old:.5g} d (followed on {finding.night})"
            # When a further candidate goes, the first planet's period is not a new one.
            further = finding.state == "active" and finding.n_planets > 0
            if star.analysis.candidate or (star.period_d and not further):
                return [f"the period has changed from {was} to {star.period_d:.5g} d"]
            return [f"the signal at {was} has faded"]
        if is_same_period(star.period_d, old) and finding.ln_b is not None:
            best_ln_b = max(finding.ln_b, best_ln_b if best_ln_b is not None else finding.ln_b)
    if best_ln_b is not None and star.ln_b is not None and star.ln_b < best_ln_b - _FADED_LN_B:
        return [
            f"the signal at {star.period_d:.5g} d has faded: "
            f"ln B fell from {best_ln_b:.1f} to {star.ln_b:.1f}"
        ]
    return []
