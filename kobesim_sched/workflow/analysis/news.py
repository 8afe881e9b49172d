"""The news: what the analyses say now that the journal has not yet said.

`daily` and `tonight` write it into the journal. `status` and the survey's page read it from there,
and add whatever has come up since.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from kobesim_sched.forecast.weighing import DEFAULT_GOAL
from kobesim_sched.inference.kepler import minimum_mass_earth
from kobesim_sched.ledger import watching
from kobesim_sched.ledger.journal import (
    FINDINGS,
    NEWS,
    EntryKind,
    Journal,
    JournalEntry,
    load_entries,
)
from kobesim_sched.ledger.watching import Announcement
from kobesim_sched.planning.stars import Star
from kobesim_sched.settings import Settings
from kobesim_sched.signals.assessment import Verdict
from kobesim_sched.signals.doubts import Kind
from kobesim_sched.workflow.snapshot import RECENT, Snapshot
from kobesim_sched.workflow.zero_points.corrections import list_corrections

_SAME_PERIOD = 0.05
# A new reduction may move a wild point's time by minutes, and it is still the same point.
_SAME_EPOCH_D = 0.01
# Each of these lies well past the limit at which the opposite is news, so that nothing which hovers
# at a limit is told of day after day.
_FADED_CHANCE, _CORRECTION_WORTH_TELLING_M_S = 0.05, 1.0

_Said = tuple[EntryKind, str]
_Told = Iterator[tuple[Announcement | None, _Said | None]]  # what to remember, and what to say


@dataclass(frozen=True)
class _Event:
    kind: EntryKind
    subject: str
    text: str
    star: int | None = None
    new: bool | None = None  # whether an instrument is now corrected


def record_news(journal: Journal, snapshot: Snapshot, stars: Sequence[Star]) -> None:
    """Write what is new into the journal. `stars` are in the ledger's order."""
    # Another command may have written some of it since the snapshot was read.
    before = watching.load_announcements(journal.db)
    corrections = load_entries(journal.db, kinds=[EntryKind.CORRECTION])
    events, now = _unrecorded(snapshot, stars, before, corrections)
    for number, own in now.items():
        if set(own) != set(before.get(number, [])):
            watching.save_announcements(journal.db, number, own)
    for each in events:
        journal.write(each.kind, each.subject, each.text, star=each.star, new=each.new)


def recent_news(snapshot: Snapshot, stars: Sequence[Star]) -> list[JournalEntry]:
    """The last month's news as of the snapshot's night, the newest first."""
    later = {each.night for each in snapshot.entries if each.night > str(snapshot.night)}
    unknown = {night for night in later if snapshot.knows_less_than(date.fromisoformat(night))}
    recorded = [e for e in snapshot.entries if e.kind in NEWS and e.night not in unknown]
    unrecorded = [
        JournalEntry(
            **dict.fromkeys(("time", "who", "reason", "field", "old")),
            night=str(snapshot.night),
            kind=str(each.kind),
            subject=each.subject,
            star=None if each.star is None else each.subject,
            text=each.text,
            new=each.new,
        )
        for each in _unrecorded(snapshot, stars, snapshot.announced, snapshot.told_corrections)[0]
    ]
    # Within a day, a planet comes before a wild point.
    by_weight = sorted([*unrecorded, *reversed(recorded)], key=lambda each: NEWS.index(each.kind))
    return sorted(by_weight, key=lambda each: each.night, reverse=True)


def _unrecorded(
    snapshot: Snapshot,
    stars: Sequence[Star],
    before: Mapping[int, list[Announcement]],
    corrections: Sequence[JournalEntry],
) -> tuple[list[_Event], dict[int, list[Announcement]]]:
    """The new events, and all that will have been said of each star once they are."""
    nights = [date.fromisoformat(each.night) for each in snapshot.entries if each.kind in FINDINGS]
    nights += [each.night for own in before.values() for each in own]
    if snapshot.knows_less_than(max(nights, default=snapshot.night)):
        return [], {}  # a replay of an earlier night knows less, which is no news
    events, now = list(_corrections(snapshot, corrections)), {}
    for number, star in zip(snapshot.targets.by_id, stars, strict=True):
        if star.analysis.failed or star.target.paused:
            continue
        told: list[tuple[Announcement | None, _Said | None]] = []
        for tell, kinds in _TELLERS:
            own = [each for each in before.get(number, []) if each.kind in kinds]
            told += tell(star, own, snapshot.night, snapshot.settings)
        now[number] = [each for each, _ in told if each]
        events += [_Event(said[0], star.target.name, said[1], number) for _, said in told if said]
    return events, now


def _corrections(snapshot: Snapshot, earlier: Sequence[JournalEntry]) -> Iterator[_Event]:
    was_applied = {each.subject: each.new for each in earlier}
    for each in list_corrections(snapshot.zero_points()):
        is_large = each.size >= _CORRECTION_WORTH_TELLING_M_S
        if each.applied and is_large and not was_applied.get(each.instrument):
            text = f"its nightly zero points are now taken off. {each.why}"
        elif was_applied.get(each.instrument) and not each.applied:
            text = f"its nightly zero points are no longer taken off. {each.why}"
        else:
            continue
        yield _Event(EntryKind.CORRECTION, each.instrument, text, new=each.applied)


def _is_at(signal: Verdict, told: Announcement) -> bool:
    return abs(signal.period_d / told.value - 1) < _SAME_PERIOD


def _signals(star: Star, old: list[Announcement], night: date, settings: Settings) -> _Told:
    blind, new = [each for each in star.analysis.signals if not each.transit], []
    for signal in (*star.analysis.transiting, *blind):
        earlier = next((each for each in old if _is_at(signal, each)), None)
        old = [each for each in old if not _is_at(signal, each)]
        if signal.transit:
            yield from _mass(star, signal, earlier, night)
        elif earlier:
            yield _what_became_of(earlier, signal, night, settings)
        elif signal.kind == Kind.PLANET or matters(signal, settings):
            new.append(signal)
    for signal in new:
        now, kind = _announced(signal, night), EntryKind(signal.kind)
        if signal.known:  # the user knows of a planet that they listed themselves
            yield now, None
        elif old:
            was = old.pop(0)
            text = f"the period has changed from that of the {was.kind} at {was.value:.5g} d."
            yield now, (EntryKind.FADED, text)
            yield None, (kind, f"a new {_signal_text(signal)}")
        else:
            yield now, (kind, f"a new {_signal_text(signal)}")
    for gone in (each for each in old if each.kind != "mass"):
        yield None, (EntryKind.FADED, f"the {gone.kind} at {gone.value:.5g} d has faded.")


def _announced(signal: Verdict, night: date) -> Announcement:
    kind: watching.AnnouncedKind = "planet" if signal.kind == Kind.PLANET else "candidate"
    return Announcement(kind, signal.period_d, night)


def _what_became_of(
    earlier: Announcement, signal: Verdict, night: date, settings: Settings
) -> tuple[Announcement | None, _Said | None]:
    was, now = f"the {earlier.kind} at {earlier.value:.5g} d", _announced(signal, night)
    if not signal.may_be_planet:
        return None, (EntryKind.FADED, f"{was} is no planet. {signal.why}")
    is_doubtful = signal.p_real < _FADED_CHANCE and not matters(signal, settings)
    if signal.kind == Kind.CANDIDATE and is_doubtful:
        return None, (EntryKind.FADED, f"{was} has faded. {signal.why}")
    if earlier.kind == now.kind:
        return replace(earlier, value=now.value), None
    if signal.kind == Kind.PLANET:
        return now, (EntryKind.PLANET, f"the {earlier.kind} is now a {_signal_text(signal)}")
    return now, (EntryKind.FADED, f"{was} is a candidate again. {signal.why}")


def _mass(star: Star, planet: Verdict, earlier: Announcement | None, night: date) -> _Told:
    """A transiting planet is known to exist, so its news is its mass."""
    which = f"the transiting planet at {planet.followed_period_d:.5g} d"
    if earlier and earlier.kind != "candidate":
        if planet.k_limit is None:
            yield earlier, None
        else:
            yield None, (EntryKind.FADED, f"{which} has only an upper limit again. {planet.why}")
    elif planet.kind == Kind.PLANET and planet.is_seen:
        text = f"a first mass for {which}, with K = {planet.k:.1f} +/- {planet.k_err:.1f} m/s"
        if star.target.mass_sun:
            k, period_d, e = np.array([[planet.k], [planet.period_d], [planet.e]])
            (mass,) = minimum_mass_earth(k, period_d, e, star.target.mass_sun)
            text += f", or {mass:.1f} Earth masses"
        yield Announcement("mass", planet.period_d, night), (EntryKind.MASS, f"{text}.")


def _wild_points(star: Star, old: list[Announcement], night: date, settings: Settings) -> _Told:
    """A point is told of once, even if screening later takes it back and sets it aside again."""
    yield from ((each, None) for each in old)
    older = []
    for suspect in star.analysis.suspects:
        if any(abs(each.value - suspect.bjd) < _SAME_EPOCH_D for each in old):
            continue
        yield Announcement("wild point", suspect.bjd, night), None
        taken = settings.site.night_of(suspect.bjd)
        if night - taken <= RECENT:
            text = f"a wild point on the night of {taken}. {suspect.why}"
            yield None, (EntryKind.WILD_POINT, text)
        else:
            older.append(str(taken))
    if older:
        points = "wild points on the nights" if older[1:] else "a wild point on the night"
        yield None, (EntryKind.WILD_POINT, f"{points} of {', '.join(older)}; see `rv list`.")


def _goal(star: Star, old: list[Announcement], night: date, settings: Settings) -> _Told:
    goal = next((w.goal for w in star.weighings(settings.queue)), star.goal(settings.queue))
    if reached := [each for each in old if each.value == goal]:
        yield reached[0], None
    elif goal and (text := goal_reached(star, settings)):
        yield Announcement("goal", goal, night), (EntryKind.GOAL, f"its goal is reached. {text}")


_TELLERS = (
    (_signals, ("planet", "candidate", "mass")),
    (_wild_points, ("wild point",)),
    (_goal, ("goal",)),
)


def _signal_text(signal: Verdict) -> str:
    """The end of a sentence that opens with an article."""
    return (
        f"{signal.kind} at {signal.period_d:.5g} d, with K = {signal.k:.1f} m/s and "
        f"ln B = {signal.ln_b:.1f}."
    )


def goal_reached(star: Star, settings: Settings) -> str | None:
    """A sentence, if the K of every planet is known as well as the star's goal asks, or has a
    useful upper limit."""
    goal, planets = star.goal(settings.queue), star.analysis.planets
    weighings = star.weighings(settings.queue)
    if star.short_of_goal(settings.queue) or any(each.is_refuted for each in weighings):
        return None
    limited = [each for each in weighings if each.has_useful_limit]
    texts = [
        f"The transiting planet at {each.transit.period_d:.5g} d has a K under "
        f"{each.planet.k_limit:.1f} m/s, which is a useful limit."
        for each in limited
    ]
    weighed = [planet for planet in planets if goal and not planet.transit]
    weighed += [each.planet for each in weighings if each not in limited]
    if weighed:
        worst = max(planet.k_err / planet.k for planet in weighed)
        texts.insert(0, f"K is known to {worst:.1%}, and the goal was {goal or DEFAULT_GOAL:.1%}.")
    return " ".join(texts) or None


def matters(signal: Verdict, settings: Settings) -> bool:
    """Whether it takes the survey's time, or would be a planet but for a doubt or a rival."""
    strong = signal.kind == Kind.CANDIDATE and signal.ln_b > settings.analysis.detection_ln_b
    return signal.chased or strong
