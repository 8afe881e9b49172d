"""Telling which rows of a file are exposures that the ledger already holds."""

import numpy as np
import pandas as pd

from kobesim_sched.inference.arrays import Floats, Indices

UNNAMED_INSTRUMENT = "unnamed"
_SAME_D = 5 / 86_400
# A new reduction can move a time by the 69 s between UTC and TDB, or to the flux-weighted middle.
_SHIFTED_D = 150 / 86_400
_CONVINCING_SHIFTS = 3


def match_exposures(rows: pd.DataFrame, stored: pd.DataFrame, sha256: str) -> Indices:
    """For each row, the place in `stored` of the same exposure; -1 if it is new."""
    # The very same file, read with other flags, matches line by line wherever its times now fall.
    same_file = np.flatnonzero(stored["sha256"] == sha256)
    lines = dict(
        zip(stored["line"].to_numpy()[same_file].tolist(), same_file.tolist(), strict=True)
    )
    match = np.array([lines.get(line, -1) for line in rows["line"].tolist()], dtype=np.int64)
    ours = np.char.lower(rows["instrument"].fillna("").to_numpy(str))
    theirs = np.char.lower(stored["instrument"].to_numpy(str))
    groups = [(ours == name, theirs == name) for name in np.unique(ours) if name]
    # Two named instruments at one time are two arms of a spectrograph; an unnamed one is either.
    groups += [(ours == "", theirs != ""), (ours != "", theirs == UNNAMED_INSTRUMENT)]
    time, stored_time = rows["bjd"].to_numpy(), stored["bjd"].to_numpy()
    for new, old in groups:
        # Repeated, because rows that share a time stamp pair off one at a time.
        while True:
            a = np.flatnonzero(new & (match < 0))
            b = np.setdiff1d(np.flatnonzero(old), match)
            paired = _pair_off(time[a], stored_time[b])
            if (paired < 0).all():
                break
            match[a[paired >= 0]] = b[paired[paired >= 0]]
    return match


def _pair_off(times: Floats, others: Floats) -> Indices:
    """Each time's partner among the others, where they are each other's nearest and close."""
    if len(times) == 0 or len(others) == 0:
        return np.full(len(times), -1)
    nearest = _nearest(times, others)
    mutual = _nearest(others, times)[nearest] == np.arange(len(times))
    gap = np.abs(times - others[nearest])
    # One near miss is the next exposure of a bright star; a whole file of them is no chance.
    shifted = (mutual & (gap > _SAME_D) & (gap <= _SHIFTED_D)).sum()
    moved = shifted >= max(_CONVINCING_SHIFTS, 0.5 * min(len(times), len(others)))
    return np.where(mutual & (gap <= (_SHIFTED_D if moved else _SAME_D)), nearest, -1)


def _nearest(times: Floats, others: Floats) -> Indices:
    order = np.argsort(others, kind="stable")
    ordered = others[order]
    return order[np.searchsorted((ordered[1:] + ordered[:-1]) / 2, times)]
