"""Targets that lie close enough together for an observer to take one for the other."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import erfa
import numpy as np

from kobesim_sched.records import Target
from kobesim_sched.sky.almanac import directions

# Two stars within this distance can both be near the middle of an acquisition camera's field.
_CONFUSED_ARCSEC = 60.0
_ARCSEC = np.radians(1 / 3600)
_MOST_PAIRS_NAMED = 8
COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


@dataclass(frozen=True)
class Neighbour:
    target: Target
    distance_arcsec: float
    direction: str  # in which it lies

    def __str__(self) -> str:
        magnitude = "" if self.target.vmag is None else f" (V {self.target.vmag:.1f})"
        where = f"{self.distance_arcsec:.0f} arcsec {self.direction}"
        where = where if self.distance_arcsec >= 1 else "at the same position"
        return f"{self.target.name}{magnitude} is {where}"


def close_neighbours(targets: Sequence[Target], jd: float) -> dict[str, Neighbour]:
    """By the name of each target that has a close neighbour at that date, its nearest one."""
    vectors, reach = directions(targets, jd), _CONFUSED_ARCSEC * _ARCSEC
    order = np.argsort(vectors[:, 2], kind="stable")
    heights = vectors[order, 2]
    firsts, afters = np.searchsorted(heights, [heights - reach, heights + reach])
    found = {}
    for place in np.flatnonzero(afters - firsts > 1).tolist():
        own, others = order[place], order[firsts[place] : afters[place]]
        others = others[others != own]
        distances = np.linalg.norm(vectors[others] - vectors[own], axis=1)
        if distances.min() <= reach:
            nearest = others[distances.argmin()]
            turns = erfa.pap(vectors[own], vectors[nearest]) / (2 * np.pi)
            direction = COMPASS[round(turns * len(COMPASS)) % len(COMPASS)]
            arcsec = float(distances.min() / _ARCSEC)
            found[targets[own].name] = Neighbour(targets[nearest], arcsec, direction)
    return found


def confusion_warnings(neighbours: dict[str, Neighbour], unnoted: Collection[str]) -> list[str]:
    """A warning of the close pairs that hold one of these stars, if there are any."""
    pairs = {
        " and ".join(sorted([name, each.target.name])): each.distance_arcsec
        for name, each in neighbours.items()
        if name in unnoted
    }
    named = [f"{pair} ({pairs[pair]:.0f} arcsec)" for pair in sorted(pairs)[:_MOST_PAIRS_NAMED]]
    named += [f"{len(pairs) - len(named)} more pairs"] * (len(pairs) > len(named))
    advice = "Say which is which with `targets set NAME --note`."
    return [f"Close enough to be confused: {'; '.join(named)}. {advice}"] if pairs else []
