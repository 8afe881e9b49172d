"""What a signal is taken for, given its evidence, its rivals and its doubts.

Four other places set a kind: `transiting.py` for a planet with an ephemeris, `explanations.py` and
`verdicts.py` for a peak that a regressor or the spots have absorbed, and `shared.py` for a signal
that stars share.
"""

from dataclasses import replace

from kobesim_sched.signals.assessment import DOUBT_ALLOWED, Verdict
from kobesim_sched.signals.doubts import Kind
from kobesim_sched.signals.options import AnalysisSettings
from kobesim_sched.wording import rounded_beside, sentence

# An orbit has closed if the velocities span it, or nearly do and fix its period to a tenth.
_NEARLY_CLOSED, _FIXED_PERIOD = 0.85, 0.1
_LOOSE_PERIOD = 0.2  # with an error past this share of its period, an orbit is not yet known


def with_kind(verdict: Verdict, settings: AnalysisSettings, baseline_d: float) -> Verdict:
    """The verdict with its kind, and the sentence that says why."""
    kind, why = _kind(verdict, settings, baseline_d)
    return replace(verdict, kind=kind, why=sentence(why))


def _kind(verdict: Verdict, settings: AnalysisSettings, baseline_d: float) -> tuple[Kind, str]:
    doubts, threshold = verdict.doubts, settings.detection_ln_b
    against = sum(doubt.odds for doubt in doubts)
    evidence = f"ln B is {rounded_beside(verdict.ln_b, threshold)}"
    if doubts and doubts[0].kind == Kind.COMPANION:
        return Kind.COMPANION, doubts[0].reason
    if verdict.known:
        shown = f"these velocities {'show it' if verdict.is_seen else 'do not show it yet'}"
        return Kind.PLANET, f"it is listed as a known planet, and {shown}"
    if against > 1 and doubts[0].kind != Kind.CANDIDATE:
        return doubts[0].kind, doubts[0].reason
    mimic = verdict.mimic
    if mimic and mimic.odds > 1:
        return mimic.kind, mimic.reason
    cycles = baseline_d / verdict.period_d
    fixed = verdict.period_err_d < _FIXED_PERIOD * verdict.period_d
    doubt = f", and {doubts[0].reason}" if against > DOUBT_ALLOWED else ""
    if cycles < (_NEARLY_CLOSED if fixed else 1):
        covered = f"the velocities span {rounded_beside(100 * cycles, 100, 0)}% of it"
        return Kind.CANDIDATE, f"its orbit has not closed: {covered}{doubt}"
    if verdict.period_err_d > _LOOSE_PERIOD * verdict.period_d and verdict.ln_b > threshold:
        loose = f"its period is known only to {verdict.period_err_d / verdict.period_d:.0%}"
        return Kind.CANDIDATE, f"{evidence}, but {loose}{doubt}"
    if verdict.place is None and verdict.ln_b > threshold:
        return (
            Kind.CANDIDATE,
            f"{evidence} for a circular orbit, but no further orbit is fitted",
        )
    if verdict.ln_b <= threshold:
        if mimic and mimic.odds and not doubt:
            doubt = f", since {mimic.reason}"
        return Kind.CANDIDATE, f"{evidence}, short of the {threshold:g} that a planet needs{doubt}"
    if sum(each.odds for each in verdict.rivals) >= settings.rival_odds:
        rival = verdict.rivals[0]
        others = ", and there are others" * (rival.odds < settings.rival_odds)
        return Kind.CANDIDATE, f"{evidence}, but {rival.clause}{others}{doubt}"
    if doubt:
        return Kind.CANDIDATE, f"{evidence}, but {doubts[0].reason}"
    return Kind.PLANET, f"{evidence} with spots allowed for, and no other cause or period fits"
