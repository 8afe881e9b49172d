"""Telling which rows of a file are exposures that the ledger already holds."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.ledger.velocities import Points, Source
from kobesim_sched.sky.night import Mask
from kobesim_sched.workflow.breaks import UNNAMED_INSTRUMENT, instrument_keys
from kobesim_sched.workflow.velocities.sources import is_same_file

SAME_D = 5 / 86_400
# A new reduction can move a time by the 69 s between UTC and TDB, or to the flux-weighted middle.
SHIFTED_D = 150 / 86_400
# Or by the light's travel time to the barycentre; but so long could also be the next exposure.
BARYCENTRIC_D = 600 / 86_400
_MJD_MISTAKE_D = 0.51
# The usual zero points of time, such as 2450000 and 2457000, are at least this far apart.
_OTHER_OFFSET_D = 1000
_STRETCH_D = 250_000.0  # longer than the dates that the ledger takes, even when shifted
_CONVINCING = 3
_MOST_OF_A_FILE = 0.6
_TELLING_DIGITS = 2.5  # significant ones, in a file's velocities on average


@dataclass(frozen=True)
class Stored:
    """What the ledger holds of one star: its points, their earlier values, and their files."""

    points: Points
    earlier: Points
    sources: Mapping[int, Source]

    def from_source(self, test: Callable[[Source], bool], points: Points | None = None) -> Mask:
        """Which points, by default the present ones, are from a file that passes this test."""
        numbers = (self.points if points is None else points)["source_id"].tolist()
        passed = {number: test(self.sources[number]) for number in set(numbers)}
        return np.array([passed[number] for number in numbers], dtype=bool)

    def same_file(self, source: Source, points: Points | None = None) -> Mask:
        return self.from_source(lambda other: is_same_file(other, source), points)

    def same_name(self, source: Source, points: Points | None = None) -> Mask:
        return self.from_source(lambda other: other.file_name == source.file_name, points)

    def same_content(self, source: Source, points: Points | None = None) -> Mask:
        return self.from_source(lambda other: other.sha256 == source.sha256, points)


def times_have_moved(stars: Iterable[tuple[Points, Stored]], source: Source) -> bool:
    """Whether most of a file's rows, of all its stars together, lie just beside stored points."""
    shifted = row_count = point_count = namesakes = 0
    for rows, stored in stars:
        row_count += len(rows)
        if len(stored.points) == 0:
            continue
        same_name = stored.same_name(source)
        nearest, gap = _mutually_nearest(rows["bjd"], stored.points["bjd"])
        reach_d = np.where(same_name[nearest], BARYCENTRIC_D, SHIFTED_D)
        shifted += int(((gap > SAME_D) & (gap <= reach_d)).sum())
        point_count += len(stored.points)
        namesakes += int(same_name.sum())
    return _is_no_chance(shifted, min(row_count, namesakes or point_count))


def _is_no_chance(near_misses: int, possible: int) -> bool:
    """One near miss is the next exposure of a bright star; a whole file of them is no chance."""
    return near_misses >= max(_CONVINCING, _MOST_OF_A_FILE * possible)


def match_exposures(
    rows: Points, stored: Stored, source: Source, *, moved: bool = False, whole: bool = False
) -> Indices:
    """For each row, the place in `stored.points` of the same exposure; -1 if it is new.

    The surest evidence is used first, and each stored point is matched at most once. `moved` says
    that the times of the file as a whole have moved. A `whole` file is the whole of its series, so
    a row beside a point that it no longer has is that point.
    """
    pairs = _Pairs(rows, stored.points)
    same_content = stored.same_content(source)
    same_name = stored.same_name(source)
    same_file = stored.same_file(source)
    measurement = ["bjd", "rv", "rv_err"]
    for new, old in pairs.same_instrument():
        pairs.by_columns([*measurement, "line"], new, old)
    if (pairs.match >= 0).all():
        return pairs.match
    pairs.by_columns([*measurement, "line"], True, same_content)
    for new, old in pairs.same_instrument():
        # The very same file, read with other flags, matches by line wherever its times now fall.
        pairs.by_columns(["line"], new, old & same_content)
        pairs.by_columns(measurement, new, old)
    pairs.keep_arms_apart()
    pairs.by_columns(measurement, True, True)
    pairs.by_earlier_values(stored.earlier, measurement)
    for new, old in pairs.either_unnamed():
        pairs.by_columns(["line"], new, old & same_content)
    pairs.by_values_at_other_times(same_name)
    for among, reach_d, believed in (
        (same_file, BARYCENTRIC_D, moved),
        (same_name, BARYCENTRIC_D, moved),
        (True, SHIFTED_D, moved),
        (same_file & whole & ~stored.points["retired"], BARYCENTRIC_D, True),
    ):
        for new, old in pairs.comparable():
            pairs.by_time(new, old & among, reach_d, believed)
    for new, old in pairs.comparable():
        pairs.by_values_at_mended_times(new, old & same_name)
        pairs.by_values_of_a_whole_file(new, old)
    return pairs.match


class _Pairs:
    """A matching in progress. Each `by_` method pairs some of the rows and points still free."""

    def __init__(self, rows: Points, points: Points) -> None:
        self.rows, self.points = rows, points
        self.ours, self.theirs = instrument_keys(rows), instrument_keys(points)
        self.match = np.full(len(rows), -1)
        self.taken = np.zeros(len(points), dtype=bool)
        self._arms: list[tuple[str, str]] = []

    def _free(self, new: Mask | bool, old: Mask | bool) -> tuple[Indices, Indices]:
        return np.flatnonzero(new & (self.match < 0)), np.flatnonzero(old & ~self.taken)

    def _settle(self, a: Indices, b: Indices, partner: Indices) -> bool:
        found = partner >= 0
        for ours, theirs in self._arms:
            found[found] = (self.ours[a[found]] != ours) | (
                self.theirs[b[partner[found]]] != theirs
            )
        self.match[a[found]] = b[partner[found]]
        self.taken[b[partner[found]]] = True
        return bool(found.any())

    def _unmatched_instruments(self) -> list[str]:
        return sorted(set(self.ours[self.match < 0].tolist()))

    def keep_arms_apart(self) -> None:
        """Instruments that share times and mostly differ are two arms, even where they agree."""
        for key in set(self._unmatched_instruments()) - {UNNAMED_INSTRUMENT}:
            rows = self.rows[self.ours == key]
            for other in set(self.theirs.tolist()) - {key, UNNAMED_INSTRUMENT}:
                points = self.points[self.theirs == other]
                together = rows[near(rows["bjd"], points["bjd"], SAME_D)]
                if len(together) and np.mean(_equal_values(together, points, 0, SAME_D) < 0) > 0.5:
                    self._arms.append((key, other))

    def same_instrument(self) -> Iterator[tuple[Mask, Mask]]:
        for key in self._unmatched_instruments():
            yield self.ours == key, self.theirs == key

    def either_unnamed(self) -> Iterator[tuple[Mask, Mask]]:
        """Two named instruments at one time are two arms; an unnamed one could be either.

        An instrument that has observed alongside the rows' own is another arm, whatever its name.
        """
        times = self.points["bjd"]
        for key in self._unmatched_instruments():
            new = self.ours == key
            for other in sorted(set(self.theirs[~self.taken].tolist()) - {key}):
                if UNNAMED_INSTRUMENT not in (key, other):
                    continue
                matched = set(self.theirs[self.match[new & (self.match >= 0)]].tolist())
                own, old = np.isin(self.theirs, [key, *matched]), self.theirs == other
                if not near(times[old], times[own & ~old], SHIFTED_D).any():
                    yield new, old

    def comparable(self) -> Iterator[tuple[Mask, Mask]]:
        yield from self.same_instrument()
        yield from self.either_unnamed()

    def by_columns(self, columns: list[str], new: Mask | bool, old: Mask | bool) -> None:
        a, b = self._free(new, old)
        if len(a) and len(b):
            ours, theirs = self.rows[columns][a].tolist(), self.points[columns][b].tolist()
            self._settle(a, b, _by_key(ours, theirs))

    def by_earlier_values(self, earlier: Points, columns: list[str]) -> None:
        """An old file's rows are still its points, however far a later file has moved them."""
        was = dict(zip(earlier[columns].tolist(), earlier["id"].tolist(), strict=True))
        a, b = self._free(True, True)
        if was and len(a):
            ids = [was.get(row) for row in self.rows[columns][a].tolist()]
            self._settle(a, b, _by_key(ids, self.points["id"][b].tolist()))

    def by_time(self, new: Mask, old: Mask, reach_d: float, believed: bool) -> None:
        # Repeated, because rows that share a time stamp pair off one at a time.
        while True:
            a, b = self._free(new, old)
            partner = pair_off(self.rows["bjd"][a], self.points["bjd"][b], reach_d, believed)
            if not self._settle(a, b, partner):
                return

    def by_values_at_mended_times(self, new: Mask, old: Mask) -> None:
        """Even one value is its own file's old point, if it is minutes or half a day away."""
        for shift_d, reach_d in ((0, BARYCENTRIC_D), (0.5, SHIFTED_D), (-0.5, SHIFTED_D)):
            a, b = self._free(new, old)
            if len(a) and len(b):
                self._settle(a, b, _equal_values(self.rows[a], self.points[b], shift_d, reach_d))

    def by_values_of_a_whole_file(self, new: Mask, old: Mask) -> None:
        """Even a file of two rows is an earlier one with its times mended, if it repeats all of
        that one's measurements, and they have too many digits to do so by chance."""
        columns, sources = ["rv", "rv_err"], self.points["source_id"]
        a, b = self._free(new, old)
        ours = self.rows[columns][a].tolist()
        for number in set(sources[b].tolist()) if ours else ():
            own = np.flatnonzero(sources == number)
            theirs = self.points[columns][own].tolist()
            digits = sum(len(f"{abs(rv):.6g}".replace(".", "").strip("0")) for rv, _ in set(theirs))
            is_telling = digits >= _TELLING_DIGITS * len(own) > _TELLING_DIGITS
            if is_telling and not self.taken[own].any() and set(theirs) <= set(ours):
                self._settle(a, own, _by_key(ours, theirs))
                return

    def by_values_at_other_times(self, same_name: Mask) -> None:
        """The same measurements, with MJD mistaken for JD or with another time offset."""
        a, b = self._free(True, True)
        if not (len(a) and len(b)):
            return
        rows, points = self.rows[a], self.points[b]
        if set(signal_to_noise(rows).tolist()).isdisjoint(signal_to_noise(points).tolist()):
            return
        # Rounded values can repeat by chance, but not through much of a file.
        enough = max(_CONVINCING, 0.25 * min(len(a), len(b)))
        partner = _equal_values(rows, points, 0, _MJD_MISTAKE_D)
        if len(np.unique(rows["rv"][partner >= 0])) >= enough:
            self._settle(a, b, partner)
            return
        self._settle(a, b, _equal_values(rows, points, 0, SAME_D))
        a, b = self._free(True, True)
        if not (len(a) and len(b)):
            return
        rows, points = self.rows[a], self.points[b]
        shift_d = _commonest_shift_d(rows, points)
        partner = _equal_values(rows, points, shift_d, BARYCENTRIC_D)
        found = partner[partner >= 0]
        distinct = len(np.unique(points["rv"][found]))
        whole_file = len(found) == same_name[b].sum() and same_name[b[found]].all()
        grown = whole_file and 0 < len(found) < len(self.rows)
        other_offset = abs(shift_d) >= _OTHER_OFFSET_D
        convincing = distinct >= enough or (whole_file and distinct >= _CONVINCING)
        if (convincing and (other_offset or grown)) or (other_offset and grown):
            self._settle(a, b, partner)


def _by_key(keys: Iterable[Hashable], others: Iterable[Hashable]) -> Indices:
    places = defaultdict(list)
    for at, key in reversed(list(enumerate(others))):
        places[key].append(at)
    return np.array([places[key].pop() if places.get(key) else -1 for key in keys], dtype=np.int64)


def signal_to_noise(points: Points) -> Floats:
    """What a measurement keeps when it is read again in another unit."""
    return np.round(points["rv"] / points["rv_err"], 7)


def _places_by_value(points: Points) -> dict[float, list[int]]:
    places = defaultdict(list)
    for at, value in enumerate(signal_to_noise(points).tolist()):
        places[value].append(at)
    return dict(places)


def _equal_values(rows: Points, points: Points, shift_d: float, reach_d: float) -> Indices:
    """Each row's partner among the points of equal value, once their times are shifted."""
    values = np.concatenate([signal_to_noise(rows), signal_to_noise(points)])
    # Each value gets a stretch of the time axis to itself, so that one search serves them all.
    stretch = np.unique(values, return_inverse=True)[1] * _STRETCH_D
    times = rows["bjd"] - shift_d
    nearest, gap = _mutually_nearest(
        times + stretch[: len(rows)], points["bjd"] + stretch[len(rows) :]
    )
    return np.where(gap <= reach_d, nearest, -1)


def _commonest_shift_d(rows: Points, points: Points) -> float:
    """Time offsets differ by whole or half days. Values that often repeat get no vote."""
    theirs, votes = _places_by_value(points), Counter[float]()
    for value, time in zip(signal_to_noise(rows).tolist(), rows["bjd"].tolist(), strict=True):
        if len(places := theirs.get(value, [])) <= _CONVINCING:
            votes.update(round(2 * (time - points["bjd"][at])) / 2 for at in places)
    return votes.most_common(1)[0][0] if votes else 0.0


def pair_off(times: Floats, others: Floats, reach_d: float, believed: bool = False) -> Indices:
    """Each time's partner among the others, where they are each other's nearest and close.

    They may be up to `reach_d` apart if most of them are, or if a shift is `believed` already.
    """
    if len(times) == 0 or len(others) == 0:
        return np.full(len(times), -1)
    nearest, gap = _mutually_nearest(times, others)
    shifted = int(((gap > SAME_D) & (gap <= reach_d)).sum())
    moved = believed or _is_no_chance(shifted, min(len(times), len(others)))
    return np.where(gap <= (reach_d if moved else SAME_D), nearest, -1)


def near(times: Floats, others: Floats, reach_d: float) -> Mask:
    """Which of the times have one of the others within reach."""
    if len(others) == 0:
        return np.zeros(len(times), dtype=bool)
    return np.abs(times - others[_nearest(times, others)]) <= reach_d


def _mutually_nearest(times: Floats, others: Floats) -> tuple[Indices, Floats]:
    """Each time's nearest other, and the days between; infinite if that other has a nearer time."""
    nearest = _nearest(times, others)
    mutual = _nearest(others, times)[nearest] == np.arange(len(times))
    return nearest, np.where(mutual, np.abs(times - others[nearest]), np.inf)


def _nearest(times: Floats, others: Floats) -> Indices:
    order = np.argsort(others, kind="stable")
    ordered = others[order]
    return order[np.searchsorted((ordered[1:] + ordered[:-1]) / 2, times)]
