"""Velocities taken in a transit, where the Rossiter-McLaughlin effect moves them."""

import numpy as np

from kobesim_sched.inference.series import Series
from kobesim_sched.signals.assessment import InTransit
from kobesim_sched.transits import (
    LOST_PHASE,
    Transit,
    days_from_transit,
    duration_d,
    timing_error_d,
)


def taken_in_transit(
    exposures: Series, transits: tuple[Transit, ...], accepted: np.ndarray
) -> tuple[np.ndarray, tuple[InTransit, ...]]:
    """Which exposures are left out, and the same with the reasons. A transit is widened by the
    error of its time, to at most twice its length. Those that the user has `accepted` stay, and so
    do those of a date for which the ephemeris does not give the phase."""
    left_out, reasons = np.zeros(len(exposures), dtype=bool), []
    for transit in transits:
        half_d, error_d = duration_d(transit) / 2, timing_error_d(transit, exposures.bjd)
        own = days_from_transit(transit, exposures.bjd) < half_d + np.minimum(error_d, half_d)
        own &= (error_d <= LOST_PHASE * transit.period_d) & ~accepted & ~left_out
        why = (
            f"It was taken in a transit of the {transit.period_d:.6g} d planet, so it is left out."
        )
        for bjd, owner in zip(exposures.bjd[own].tolist(), exposures.instrument[own], strict=True):
            reasons.append(InTransit(bjd, (bjd,), exposures.instruments[owner], why))
        left_out |= own
    return left_out, tuple(reasons)
