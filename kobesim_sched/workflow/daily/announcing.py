"""The news of the stars: what their analyses say now that they did not say at the last run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

from kobesim_sched.ledger import watching
from kobesim_sched.ledger.rows import Database
from kobesim_sched.ledger.watching import Announcement, Untold
from kobesim_sched.planning.stars import Star
from kobesim_sched.settings import Settings
from kobesim_sched.signals.doubts import Kind
from kobesim_sched.workflow.analysis.decisions import FRESH_FOR, goal_reached, matters, signal_text
from kobesim_sched.workflow.analysis.news import is_same_period

# A new reduction may move a wild point's time by minutes, and it is still the same point.
_SAME_EPOCH_D = 0.01

_Told = Iterator[tuple[Announcement | None, str | None]]  # what to remember, and what to say


def announce(db: Database, stars: Mapping[int, Star], night: date, settings: Settings) -> None:
    """Leave the news in the ledger, to be told at the end of the run. `stars` are by their ids."""
    before = watching.load_announcements(db)
    if any(each.night > night for own in before.values() for each in own):
        return  # a replay of an earlier night knows less, which is no news
    for number, star in stars.items():
        if star.analysis.failed or star.target.paused:
            continue
        old = before.get(number, [])
        told = [
            *_signals(star, [a for a in old if a.kind in ("planet", "candidate")], night, settings),
            *_wild_points(star, [a for a in old if a.kind == "wild point"], night, settings),
            *_goal(star, [a for a in old if a.kind == "goal"], night, settings),
        ]
        if set(kept := [each for each, _ in told if each]) != set(old):
            watching.save_announcements(db, number, kept)
        sentences = (f"{star.target.name}: {text}" for _, text in told if text)
        watching.add_untold(db, (Untold("news", "", each) for each in sentences))


def _signals(star: Star, old: list[Announcement], night: date, settings: Settings) -> _Told:
    for signal in star.analysis.signals:
        earlier = next((a for a in old if is_same_period(signal.period_d, a.value)), None)
        old = [each for each in old if each is not earlier]
        if signal.kind not in (Kind.PLANET, Kind.CANDIDATE):
            if earlier:
                yield (
                    None,
                    f"the {earlier.kind} at {earlier.value:.5g} d is no planet. {signal.why}",
                )
            continue
        now = Announcement(
            "planet" if signal.kind == Kind.PLANET else "candidate", signal.period_d, night
        )
        if earlier is None:
            if signal.kind == Kind.PLANET or matters(signal, settings):
                # The user knows of a planet that they listed themselves.
                yield now, None if signal.known else f"a new {signal_text(signal)}"
        elif earlier.kind == now.kind:
            yield replace(earlier, value=now.value), None
        else:
            yield now, f"the {earlier.kind} is now a {signal_text(signal)}"
    for gone in old:
        yield None, f"the {gone.kind} at {gone.value:.5g} d has faded."


def _wild_points(star: Star, old: Sequence[Announcement], night: date, settings: Settings) -> _Told:
    """A point is told of once, even if screening later takes it back and sets it aside again."""
    yield from ((each, None) for each in old)
    older = []
    for suspect in star.analysis.suspects:
        if any(abs(each.value - suspect.bjd) < _SAME_EPOCH_D for each in old):
            continue
        yield Announcement("wild point", suspect.bjd, night), None
        taken = settings.site.night_of(suspect.bjd)
        if night - taken <= FRESH_FOR:
            yield None, f"a wild point on the night of {taken}. {suspect.why}"
        else:
            older.append(str(taken))
    if older:
        points = "wild points on the nights" if older[1:] else "a wild point on the night"
        yield None, f"{points} of {', '.join(older)}; see `rv list`."


def _goal(star: Star, old: Sequence[Announcement], night: date, settings: Settings) -> _Told:
    goal = next((w.goal for w in star.weighings(settings.queue)), star.goal(settings.queue))
    if reached := [each for each in old if each.value == goal]:
        yield reached[0], None
    elif goal and (text := goal_reached(star, settings)):
        yield Announcement("goal", goal, night), f"its goal is reached. {text}"
