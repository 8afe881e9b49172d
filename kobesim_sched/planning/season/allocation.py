"""Sharing time among stars so that the last second buys the same everywhere. No astronomy."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices

# The price of a second is sought between these, in worth. The search halves the ratio's logarithm.
_PRICES, _HALVINGS = (1e-18, 1e6), 45


@dataclass(frozen=True, eq=False)
class Menu:
    """The ways to observe one star: each number of visits at each exposure, both rising."""

    visits: Indices
    exposures_s: Floats
    overhead_s: float
    worth: Floats  # (visits, exposures)

    @property
    def cost_s(self) -> Floats:
        return np.asarray(np.outer(self.visits, self.exposures_s + self.overhead_s), dtype=float)


@dataclass(frozen=True, eq=False)
class Allocation:
    """Each star's visits and their exposure."""

    visits: Indices
    exposures_s: Floats
    short: bool = False  # the time does not pay for every star's least number of visits


def allocate(menus: Sequence[Menu], seconds: float, prices: Floats | None = None) -> Allocation:
    """The choice of the most worth that fits. Less than one visit's time is left over, unless
    every star has all that its menu offers. `prices` are factors on what each star's time costs."""
    size = max(menu.worth.size for menu in menus)
    worth, cost_s = np.full((len(menus), size), -np.inf), np.zeros((len(menus), size))
    for row, menu in enumerate(menus):
        worth[row, : menu.worth.size] = menu.worth.ravel()
        cost_s[row, : menu.worth.size] = menu.cost_s.ravel()
    rows = np.arange(len(menus))
    if prices is not None:
        worth /= prices[:, None]
    if cost_s[:, 0].sum() > seconds:
        return _cut_back(menus, seconds)

    def chosen_at(price: float) -> Indices:
        return np.asarray((worth - price * cost_s).argmax(axis=1))

    cheap, dear = _PRICES
    for _ in range(_HALVINGS):
        price = (cheap * dear) ** 0.5
        if cost_s[rows, chosen_at(price)].sum() > seconds:
            cheap = price
        else:
            dear = price
    # The stars on the margin, which would take more at a price just lower, share what is left.
    fitting, wanted = chosen_at(dear), chosen_at(cheap)
    visits, exposures_s = np.transpose([_entry(*each) for each in zip(menus, fitting, strict=True)])
    left_s = seconds - cost_s[rows, fitting].sum()
    for row in np.flatnonzero(wanted != fitting).tolist():
        most, exposure_s = _entry(menus[row], wanted[row])
        own_s, visit_s = left_s + cost_s[row, fitting[row]], exposure_s + menus[row].overhead_s
        if (paid_for := min(own_s // visit_s, most)) >= visits[row]:
            visits[row], exposures_s[row], left_s = paid_for, exposure_s, own_s - paid_for * visit_s
    for row in np.argsort(-visits, kind="stable").tolist():
        visit_s = exposures_s[row] + menus[row].overhead_s
        more = min(left_s // visit_s, menus[row].visits[-1] - visits[row])
        visits[row], left_s = visits[row] + more, left_s - more * visit_s
    return Allocation(visits.astype(np.int64), exposures_s)


def _entry(menu: Menu, place: int) -> tuple[float, float]:
    row, column = divmod(place, len(menu.exposures_s))
    return float(menu.visits[row]), float(menu.exposures_s[column])


def _cut_back(menus: Sequence[Menu], seconds: float) -> Allocation:
    """Every star gets the same share of its least visits, at its shortest exposure."""
    least, exposures_s = np.transpose([_entry(menu, 0) for menu in menus])
    visit_s = exposures_s + [menu.overhead_s for menu in menus]
    share = least * seconds / (least @ visit_s)
    visits = np.floor(share)
    left_s = seconds - visits @ visit_s
    for row in np.lexsort((visits - share, visits > 0)):
        if visits[row] < least[row] and visit_s[row] <= left_s:
            visits[row], left_s = visits[row] + 1, left_s - visit_s[row]
    return Allocation(visits.astype(np.int64), exposures_s, short=True)
