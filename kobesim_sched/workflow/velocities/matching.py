"""Telling which rows of a file are exposures that the ledger already holds."""

import numpy as np
import pandas as pd

from kobesim_sched.inference.arrays import Floats, Indices

UNNAMED_INSTRUMENT = "unnamed"
_SAME_D = 5 / 86_400
# A new reduction can move a time by the 69 s between UTC and TDB, or to the flux-weighted middle.
_SHIFTED_D = 150 / 86_400
# Or by the light's travel time to the barycentre; but so long could also be the next exposure.
BARYCENTRIC_D = 600 / 86_400
_MJD_MISTAKE_D = 0.51
_CONVINCING = 3


def match_exposures(
    rows: pd.DataFrame, stored: pd.DataFrame, file_name: str, sha256: str
) -> Indices:
    """For each row, the place in `stored` of the same exposure; -1 if it is new."""
    ours = np.char.lower(rows["instrument"].fillna("").to_numpy(str))
    theirs = np.char.lower(stored["instrument"].to_numpy(str))
    groups = [(ours == name, theirs == name) for name in np.unique(ours) if name]
    # Two named instruments at one time are two arms of a spectrograph; an unnamed one is either.
    groups += [(ours == "", theirs != ""), (ours != "", theirs == UNNAMED_INSTRUMENT)]
    match = np.full(len(rows), -1)

    def unmatched(new: np.ndarray | bool, old: np.ndarray | bool) -> tuple[Indices, Indices]:
        free = ~np.isin(np.arange(len(stored)), match)
        return np.flatnonzero(new & (match < 0)), np.flatnonzero(old & free)

    def settle(a: Indices, b: Indices, partner: Indices) -> bool:
        match[a[partner >= 0]] = b[partner[partner >= 0]]
        return bool((partner >= 0).any())

    same_file = (stored["sha256"] == sha256).to_numpy()
    same_name = (stored["file_name"] == file_name).to_numpy()
    time, stored_time = rows["bjd"].to_numpy(), stored["bjd"].to_numpy()
    for new, old in groups:
        # The very same file, read with other flags, matches by line wherever its times now fall.
        a, b = unmatched(new, old & same_file)
        settle(a, b, _by_key(rows["line"].to_numpy()[a], stored["line"].to_numpy()[b]))
        for among, reach in ((old & same_name, BARYCENTRIC_D), (old, _SHIFTED_D)):
            # Repeated, because rows that share a time stamp pair off one at a time.
            a, b = unmatched(new, among)
            while settle(a, b, pair_off(time[a], stored_time[b], reach)):
                a, b = unmatched(new, among)
    a, b = unmatched(True, True)
    if len(a) and len(b):
        settle(a, b, _by_values(rows.iloc[a], stored.iloc[b]))
    return match


def _by_key(keys: np.ndarray, others: np.ndarray) -> Indices:
    places = {key: at for at, key in enumerate(others.tolist())}
    return np.array([places.get(key, -1) for key in keys.tolist()], dtype=np.int64)


def _by_values(rows: pd.DataFrame, stored: pd.DataFrame) -> Indices:
    """The same measurements under another instrument's name, or with MJD mistaken for JD."""
    ours, theirs = (
        frame[["bjd", "rv", "rv_err"]].reset_index(drop=True).reset_index().sort_values("bjd")
        for frame in (rows, stored)
    )
    pairs = pd.merge_asof(
        ours,
        theirs.assign(then=theirs["bjd"]),
        on="bjd",
        by=["rv", "rv_err"],
        direction="nearest",
        tolerance=_MJD_MISTAKE_D,
    )
    pairs = pairs.assign(gap=(pairs["bjd"] - pairs["then"]).abs()).dropna()
    pairs = pairs.sort_values("gap").drop_duplicates("index_y")
    # Rounded values can repeat by chance within a night, but not through most of a file.
    if pairs["rv"].nunique() < max(_CONVINCING, 0.25 * min(len(rows), len(stored))):
        pairs = pairs[pairs["gap"] <= _SAME_D]
    partner = np.full(len(rows), -1)
    partner[pairs["index_x"].to_numpy(int)] = pairs["index_y"].to_numpy(int)
    return partner


def pair_off(times: Floats, others: Floats, reach_d: float) -> Indices:
    """Each time's partner among the others, where they are each other's nearest and close."""
    if len(times) == 0 or len(others) == 0:
        return np.full(len(times), -1)
    nearest = _nearest(times, others)
    mutual = _nearest(others, times)[nearest] == np.arange(len(times))
    gap = np.abs(times - others[nearest])
    # One near miss is the next exposure of a bright star; a whole file of them is no chance.
    shifted = (mutual & (gap > _SAME_D) & (gap <= reach_d)).sum()
    moved = shifted >= max(_CONVINCING, 0.6 * min(len(times), len(others)))
    return np.where(mutual & (gap <= (reach_d if moved else _SAME_D)), nearest, -1)


def _nearest(times: Floats, others: Floats) -> Indices:
    order = np.argsort(others, kind="stable")
    ordered = others[order]
    return order[np.searchsorted((ordered[1:] + ordered[:-1]) / 2, times)]
