"""How much of a cloudy night an observer keeps by following the night's page."""

import shutil
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
from common import Targets, real_survey
from playwright.sync_api import Page, sync_playwright

from kobesim_sched import Queue, Survey
from kobesim_sched.planning.problem import Placement
from kobesim_sched.reports.pages.night import NightTables

NIGHTS = 20
MEAN_SPELL_S, SHORTEST_SPELL_S = 7200, 1200
# The chance of each slowdown. With None, the dome is closed.
SKIES = {1.0: 0.35, 1.5: 0.12, 2.0: 0.13, 3.0: 0.1, 4.0: 0.05, None: 0.25}
WINDY = 0.2
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
ASK_THE_PAGE = """([sky, wind, now, made, costs]) => {
    ticks = new Map();
    made.forEach((star, n) => {
        const time = dateOf(now - made.length + n).toISOString();
        addTick(newTick(starName(star), {time, seconds: costs[n]}));
    });
    byId("sky").value = sky;
    byId("wind").value = wind;
    return advice(situation(), now);
}"""


@dataclass(frozen=True)
class Spell:
    """Steady weather, in seconds from dusk. `wind` is a place in the page's list, 0 for none."""

    start_s: float
    end_s: float
    slowdown: float | None
    wind: int


def simulated_weather(length_s: float, rng: np.random.Generator) -> list[Spell]:
    """Each spell has another sky than the last, so every night has some cloud."""
    spells, start_s, skies = [], 0.0, list(SKIES)
    while start_s < length_s:
        sky = skies[rng.choice(len(skies), p=list(SKIES.values()))]
        if spells and sky == spells[-1].slowdown:
            continue
        lasts_s = SHORTEST_SPELL_S + rng.exponential(MEAN_SPELL_S - SHORTEST_SPELL_S)
        end_s = min(start_s + 60 * round(lasts_s / 60), length_s)
        wind = int(rng.integers(1, 9)) if rng.random() < WINDY else 0
        spells.append(Spell(start_s, end_s, sky, wind))
        start_s = end_s
    return spells


class Observer:
    """Makes visits under the weather, and adds up their priorities in the afternoon's queue."""

    def __init__(self, queue: Queue, spells: list[Spell]) -> None:
        self.tables, self.spells = NightTables(queue), spells
        self.problems = {plan.slowdown: plan.problem for plan in self.tables.plans}
        self.winds = list(self.tables.winds.values())
        self.start_again()

    def start_again(self) -> None:
        self.made, self.costs_s, self.free_s, self.priority = [], [], 0.0, 0.0

    def ready_s(self, star: int, spell: Spell) -> float:
        gaps_s = self.problems[1.0].gap_s
        return max(self.free_s, spell.start_s) + gaps_s[self.made[-1] if self.made else star, star]

    def observe(self, star: int, start_s: float, spell: Spell) -> None:
        """An exposure outlasts a change of sky, but is lost if the dome closes on it."""
        problem = self.problems[spell.slowdown]
        cost_s = problem.duration_s[star] + problem.gap_s[(self.made or [star])[-1], star]
        if sum(self.costs_s) + cost_s > (problem.budget_s or np.inf) + 1:
            return  # the hours of a shared night are used
        self.free_s = start_s + problem.duration_s[star]
        closures = [each.start_s for each in self.spells if each.slowdown is None]
        if closed := [each for each in closures if spell.start_s < each < self.free_s]:
            self.free_s = closed[0]
        else:
            self.made.append(star)
            self.costs_s.append(float(cost_s))
            self.priority += problem.value[star]

    def follow_the_page(self, page: Page, spell: Spell) -> None:
        sky = list(self.problems).index(spell.slowdown)
        while (now_s := max(self.free_s, spell.start_s)) < spell.end_s:
            asked = [sky, spell.wind, float(now_s), self.made, self.costs_s]
            if (advice := page.evaluate(ASK_THE_PAGE, asked)) is None:
                return
            self.free_s = min(advice["time"], spell.end_s)
            if self.free_s < spell.end_s:
                self.observe(advice["star"], self.ready_s(advice["star"], spell), spell)
            if self.free_s <= now_s:
                self.free_s = now_s + 60

    def replan(self, survey: Survey, spell: Spell) -> None:
        tables, now_s = self.tables, max(self.free_s, spell.start_s)
        names = [star.target for star in tables.stars]
        middle = 45 * (spell.wind - 1)
        queue = survey.tonight(
            tables.queue.night,
            start=tables.time_of(Placement(0, now_s)).time(),
            done=[names[star] for star in self.made],
            slowdown=spell.slowdown,
            avoid_azimuth=((middle - 45) % 360, (middle + 45) % 360) if spell.wind else None,
            dry_run=True,
            force=True,
        )
        for visit in queue.queue:
            start_s = (visit.start - tables.origin).total_seconds()
            if start_s - queue.pace.overhead_s < spell.end_s and self.free_s < spell.end_s:
                self.observe(names.index(visit.target), start_s, spell)

    def keep_to_the_list(self, _: object, spell: Spell) -> None:
        """In the printed order, dropping a visit whose time has passed or that cannot be made."""
        problem = self.problems[spell.slowdown]
        for star, visit in enumerate(self.tables.queue.queue):
            planned_s, ends_s = (
                (each - self.tables.origin).total_seconds() for each in (visit.start, visit.end)
            )
            now_s = max(self.free_s, spell.start_s)
            if star in self.made or ends_s < now_s or max(now_s, planned_s) >= spell.end_s:
                continue
            start_s = max(self.ready_s(star, spell), planned_s)
            first, last = int(start_s // 60), int(-(-(start_s + problem.duration_s[star]) // 60))
            allowed = (problem.allowed & self.winds[spell.wind])[star]
            if last < len(allowed) and allowed[first : last + 1].all():
                self.observe(star, start_s, spell)


def play_night(survey: Survey, page: Page, night: date, seed: int) -> list[float]:
    """The priority that is gathered by following the page, by replanning, and by the list."""
    queue, file = survey.tonight(night, dry_run=True, force=True), survey.folder / "night.html"
    file.write_text(survey.export(queue, "html"), encoding="utf-8")
    page.goto(file.as_uri())
    length_s = (queue.dark_end - queue.dark_start).total_seconds()
    observer = Observer(queue, simulated_weather(length_s, np.random.default_rng(seed)))
    totals = []
    for work, tool in (
        (observer.follow_the_page, page),
        (observer.replan, survey),
        (observer.keep_to_the_list, None),
    ):
        observer.start_again()
        for spell in observer.spells:
            if spell.slowdown is not None:
                work(tool, spell)
        totals.append(observer.priority)
    return totals


def by_the_page(targets: Targets, folder: Path) -> None:
    """Following the page on a cloudy night.

    Twenty nights of the real survey get simulated weather, which changes every couple of hours. One
    observer follows the page, whose own script runs in Chromium. One replans with `tonight --from`
    after every change, and one keeps to the printed list. Their visits' priorities are summed.
    """
    with sync_playwright() as playwright:
        survey = real_survey(folder)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(offline=True)
        later = [date.fromisoformat(row.night) for row in survey.nights() if row.night > "2014-10"]
        nights = later[:: len(later) // NIGHTS][:NIGHTS]
        totals = np.array([play_night(survey, page, night, n) for n, night in enumerate(nights)])
    by_page, replanned, by_list = totals.T
    share = by_page.sum() / replanned.sum()
    targets.show("Following the page, over replanning", share, least=0.95)
    targets.show("  on the worst night", (by_page / replanned)[replanned > 0].min())
    targets.show("Keeping to the printed list, over replanning", by_list.sum() / replanned.sum())
