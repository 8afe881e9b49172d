"""A star's signals, as users see them."""

from collections.abc import Sequence

from kobesim_sched.results import Result
from kobesim_sched.signals.assessment import LN_B_ERROR, Rival, Verdict
from kobesim_sched.signals.doubts import Kind
from kobesim_sched.signals.subsets import Agreement, Subset


class RivalPeriod(Result):
    """Another period that would explain the same signal.

    Attributes:
        period: In days.
        odds: Of this period to the signal's own.
    """

    period: float
    odds: float


class ListedSignal(Result):
    """One periodic signal in a star's velocities.

    Attributes:
        period: In days.
        period_err: Its error in days.
        k: The semi-amplitude in m/s.
        k_err: Its error in m/s.
        e: The eccentricity.
        kind: "planet", "candidate", "companion", "rotation", "cycle" or "systematic".
        why: The reason for that kind, in a sentence.
        ln_b: The natural log of its Bayes factor against the model with all the other signals.
        ln_b_err: The error of that.
        p_real: The chance that it is a planet at this period.
        rivals: Other periods that would explain it, likeliest first.
        known: Whether the user listed it as a known planet.
        detected: Whether its kind is "planet".
    """

    period: float
    period_err: float
    k: float
    k_err: float
    e: float
    kind: str
    why: str
    ln_b: float
    ln_b_err: float
    p_real: float
    rivals: list[RivalPeriod]
    known: bool
    detected: bool


class FittedSignal(ListedSignal):
    """A `ListedSignal` of one star's fit, with how it holds in parts of the data.

    Attributes:
        subsets: Its K and phase in each season, and then on each instrument. It is empty unless
            the signal is a planet or a candidate.
        consistent: Whether those agree; None if that cannot be told.
        agreement: The same in a sentence; None if it has no subsets.
    """

    subsets: list[Subset]
    consistent: bool | None
    agreement: str | None


def fitted_signal(listed: ListedSignal, parts: Agreement | None) -> FittedSignal:
    if parts is None:
        return FittedSignal(**listed, subsets=[], consistent=None, agreement=None)
    return FittedSignal(
        **listed, subsets=parts.subsets, consistent=parts.consistent, agreement=parts.statement
    )


def rival_periods(rivals: Sequence[Rival]) -> list[RivalPeriod]:
    return [RivalPeriod(period=rival.period_d, odds=rival.odds) for rival in rivals]


def listed_signal(signal: Verdict) -> ListedSignal:
    return ListedSignal(
        period=signal.period_d,
        period_err=signal.period_err_d,
        k=signal.k,
        k_err=signal.k_err,
        e=signal.e,
        kind=str(signal.kind),
        why=signal.why,
        ln_b=float(signal.ln_b),
        ln_b_err=LN_B_ERROR,
        p_real=float(signal.p_real),
        rivals=rival_periods(signal.rivals),
        known=signal.known,
        detected=signal.kind == Kind.PLANET,
    )
