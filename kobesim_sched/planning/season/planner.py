"""Choosing each star's visits and exposure, so that the last second buys the same everywhere."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.planning.options import Instrument, QueueSettings
from kobesim_sched.planning.season.noise import PastVisits
from kobesim_sched.planning.season.options import Allotment, SeasonSettings
from kobesim_sched.planning.season.reach import Reach, reaches_of
from kobesim_sched.planning.season.span import Span
from kobesim_sched.planning.stars import Star, State
from kobesim_sched.signals.options import AnalysisSettings

# The price of a second is sought between these, in worth. The search halves the ratio's logarithm.
_PRICES, _HALVINGS = (1e-18, 1e6), 45

_USUAL_SLEW_DEG = 15.0  # about the mean in the queues of a survey of a hundred stars
_VISIT_STEPS, _EXPOSURE_STEPS = 48, 9
# In planets. It lets time that can find nothing more still go where it lowers a limit most.
_WORTH_OF_DEPTH = 1e-6
# Each round multiplies the price of a night by this power of the share of it that is filled.
_PRICE_ROUNDS, _PRICE_POWER, _CHEAPEST = 6, 4, 0.01
_TINY = 1e-9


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


@dataclass(frozen=True, eq=False)
class SeasonPlanner:
    """The stars are those of `span`, in its order. They share one aim."""

    stars: Sequence[Star]
    past: Sequence[PastVisits]
    span: Span
    instrument: Instrument
    queue: QueueSettings
    analysis: AnalysisSettings
    season: SeasonSettings

    @property
    def overhead_s(self) -> int:
        """Of one visit, its slew included."""
        return visit_overhead_s(self.instrument)

    @lazy
    def reaches(self) -> list[Reach]:
        nights = [self.span.of_star(index) for index in range(len(self.stars))]
        settings = self.instrument, self.analysis, self.season.planets_per_star
        return reaches_of(self.stars, self.past, nights, *settings)

    @lazy
    def menus(self) -> list[Menu]:
        return [self._menu(reach) for reach in self.reaches]

    def _menu(self, reach: Reach) -> Menu:
        least, most = self._bounds(reach)
        visits = np.unique(np.rint(np.linspace(least, most, _VISIT_STEPS))).astype(np.int64)
        exposures_s, column = self._exposures_s(reach.star), visits[:, None].astype(float)
        depth = np.log1p(column / (reach.noise.photons / exposures_s + reach.noise.jitter))
        worth = reach.star.target.weight * reach.planets(column, exposures_s)[1]
        return Menu(visits, exposures_s, self.overhead_s, worth + _WORTH_OF_DEPTH * depth)

    def _bounds(self, reach: Reach) -> tuple[int, int]:
        """The least and the most visits that the plan may give a star."""
        star, most = reach.star, reach.nights.most_visits
        if star.state == State.PAUSED or not most:
            return 0, 0
        if star.state == State.STANDARD:
            return most, most
        usual = max(round(reach.nights.visits_at(star.unplanned_cadence_d(self.queue))), 1)
        if star.target.cadence_d is not None:
            return usual, usual
        least = math.ceil(self.season.least_visits_per_year * self.span.years - 0.5)
        if star.target.period_d is not None or star.target.ephemerides:
            least = max(least, usual)
        for planet in star.short_of_goal(self.queue):
            least = max(least, star.visits_left(planet, self.queue) or 0)
        least = min(max(least, 1), most)
        return least, most if star.target.weight else least

    def _exposures_s(self, star: Star) -> Floats:
        """Those that the plan may choose from. It keeps that of a star that the user follows."""
        instrument, target, factor = self.instrument, star.target, self.season.exposure_factor
        usual_s = instrument.exposure_for(target)
        if target.exposure_s or target.standard or self.is_followed(star):
            return np.array([float(usual_s)])
        shortest_s = math.ceil(max(usual_s / factor, instrument.min_exposure_s))
        longest_s = max(math.floor(min(usual_s * factor, instrument.max_exposure_s)), usual_s)
        choices_s = usual_s * np.geomspace(1 / factor, factor, _EXPOSURE_STEPS)
        return np.unique(np.rint(choices_s).clip(shortest_s, longest_s))

    def is_followed(self, star: Star) -> bool:
        """Whether the user has asked for a period, a transit or a mass to be followed."""
        target = star.target
        return bool(target.period_d or target.ephemerides or star.short_of_goal(self.queue))

    def planned(self, hours: float) -> Allocation:
        """The best use of these hours.

        A star has one visit a night, so short exposures may leave a long night part empty. Time on
        such nights is made cheaper, until the stars that are up then take it in longer exposures.
        """
        if hours in self._plans:
            return self._plans[hours]
        span, plan = self.span, allocate(self.menus, hours * 3600)
        price, nights = np.ones(len(span.nights)), span.up * span.clear
        for _ in range(_PRICE_ROUNDS):
            filled = self.shares_filled(plan, hours)
            before, price = (
                price,
                np.clip(price * np.minimum(filled, 2) ** _PRICE_POWER, _CHEAPEST, 1),
            )
            if np.array_equal(price, before):
                break
            prices = (nights @ price + _TINY) / (nights.sum(axis=1) + _TINY)
            plan = allocate(self.menus, hours * 3600, prices)
        self._plans[hours] = plan
        return plan

    def shares_filled(self, plan: Allocation, hours: float) -> Floats:
        """The share of each night that one visit to every star that is up would take."""
        span = self.span
        supply_s = span.hours * 3600 * hours / max(span.usable_hours, _TINY)
        wanted = np.array([menu.visits[-1] > 0 for menu in self.menus])
        demand_s = (wanted * (plan.exposures_s + self.overhead_s)) @ span.up
        return np.asarray((demand_s + _TINY) / (supply_s + _TINY))

    @lazy
    def _plans(self) -> dict[float, Allocation]:
        return {}

    def unplanned(self, hours: float) -> Allocation:
        """What the queue would do with these hours and no plan. Stars keep their usual exposures,
        and share the time by their usual cadences; one with a candidate gets at least the time
        that the plan would give it."""
        plan, overhead_s = self.planned(hours), self.overhead_s
        exposures_s = np.array([self.instrument.exposure_for(s.target) for s in self.stars], float)
        most = np.array([menu.visits[-1] for menu in self.menus])
        visit_s = exposures_s + overhead_s
        kept = [
            len(menu.visits) == 1 or star.state == State.ACTIVE or self.is_followed(star)
            for star, menu in zip(self.stars, self.menus, strict=True)
        ]
        least = np.minimum(plan.visits * (plan.exposures_s + overhead_s) / visit_s, most) * kept
        asked = [r.nights.visits_at(r.star.unplanned_cadence_d(self.queue)) for r in self.reaches]
        scales = np.append(0, np.geomspace(1e-3, 1e3, 200))
        costs_s = np.clip(np.outer(scales, asked), least, most) @ visit_s
        scale = np.interp(hours * 3600, costs_s, scales)
        visits = np.rint(np.clip(scale * np.array(asked), least, most))
        return Allocation(visits.astype(np.int64), exposures_s)

    def allotments(self, plan: Allocation) -> list[Allotment | None]:
        """The cadence and exposure that make the queue follow a plan. A star that is paused or is
        never up has none. One for which no time was left still waits for a visit."""
        return [
            Allotment(round(reach.nights.cadence_for(max(visits, 1)), 2), exposure_s)
            if menu.visits[-1]
            else None
            for reach, menu, visits, exposure_s in zip(
                self.reaches,
                self.menus,
                plan.visits.tolist(),
                plan.exposures_s.tolist(),
                strict=True,
            )
        ]


def visit_overhead_s(instrument: Instrument) -> int:
    return math.ceil(instrument.overhead_s + _USUAL_SLEW_DEG / instrument.slew_deg_s)
