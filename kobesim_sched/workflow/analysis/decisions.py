"""What the survey cannot settle by itself, and asks a person to decide."""

import shlex
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from kobesim_sched.forecast.weighing import DEFAULT_GOAL
from kobesim_sched.planning.stars import Star
from kobesim_sched.records import Finding
from kobesim_sched.reports.decisions import Decision, Topic
from kobesim_sched.settings import Settings
from kobesim_sched.signals.assessment import DOUBT_ALLOWED, Verdict
from kobesim_sched.signals.doubts import Kind, odds_text
from kobesim_sched.workflow.analysis.breaks import SuggestedBreak
from kobesim_sched.workflow.analysis.news import known_since, period_news
from kobesim_sched.workflow.analysis.suspects import accept_command
from kobesim_sched.workflow.daily.searching import files_set_aside
from kobesim_sched.workflow.snapshot import Snapshot
from kobesim_sched.workflow.velocities.breaks import instrument_of
from kobesim_sched.workflow.zero_points.listing import bad_night_command, bad_night_text, bad_nights

_NEW_FOR = timedelta(days=14)
# For so long, an observer may still be able to say what went wrong with a velocity.
FRESH_FOR = timedelta(days=30)


def open_decisions(
    snapshot: Snapshot, settings: Settings, stars: Sequence[Star], breaks: Sequence[SuggestedBreak]
) -> list[Decision]:
    """The most pressing first. Routine notes, such as that a trend is fitted, are not among them,
    and nor is anything about a paused star."""
    found = [*_about_the_survey(snapshot, breaks), *_about_suspects(snapshot, stars)]
    pairs = zip(snapshot.targets.by_id, stars, strict=True)
    new: list[tuple[date, Decision]] = []
    for number, star in sorted(pairs, key=lambda pair: -(pair[1].ln_b or 0)):
        if not star.target.paused:
            history = snapshot.history.get(number, [])
            found += [
                Decision(topic=str(topic), star=star.target.name, text=text, command=command)
                for topic, text, command in _about(star, history, snapshot.night, settings)
            ]
            new += _new_signals(star, history, snapshot.night, settings)
    found += [decision for _, decision in sorted(new, key=lambda pair: pair[0], reverse=True)]
    for each in files_set_aside(snapshot.watched, snapshot.folder, settings.daily):
        text = f"{each.file}: {each.reason}"
        found.append(Decision(topic=str(Topic.SET_ASIDE), star=None, text=text, command=None))
    return sorted(found, key=lambda decision: list(Topic).index(Topic(decision.topic)))


def _command(*words: object) -> str:
    return shlex.join(map(str, words))


def _sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."


def _about_the_survey(snapshot: Snapshot, breaks: Sequence[SuggestedBreak]) -> Iterator[Decision]:
    for each in breaks:
        text = (
            f"{each.instrument} stepped by {each.step:+.1f} +/- {each.step_err:.1f} m/s by the "
            f"night of {each.night}, going by {each.stars} stars. If the instrument changed at "
            "about that time, declare a break, with the true date if it is known."
        )
        command = _command("rv", "break", each.instrument, each.night)
        yield Decision(topic=str(Topic.BREAK), star=None, text=text, command=command)
    for bad in bad_nights(snapshot):
        fresh = snapshot.night - date.fromisoformat(bad.night) <= FRESH_FOR
        yield Decision(
            topic=str(Topic.BAD_NIGHT if fresh else Topic.OLD_BAD_NIGHT),
            star=None,
            text=f"{bad_night_text(bad)} If something went wrong that night, reject it.",
            command=bad_night_command(bad),
        )
    last_bjd = snapshot.velocities["bjd"].max(initial=0)
    for night in sorted(snapshot.open_nights, reverse=True):
        text, closing = f"The night of {night} got a queue", None
        if last_bjd >= snapshot.site.noon_jd(night):
            text += ", and its velocities can say how it went."
            closing = _command("nights", "close", night)
        else:
            text += ", and no velocities have come since. If none will, close it as lost."
        yield Decision(topic=str(Topic.OPEN_NIGHT), star=None, text=text, command=closing)


def _about_suspects(snapshot: Snapshot, stars: Sequence[Star]) -> Iterator[Decision]:
    """The latest first."""
    suspects = [(s, star) for star in stars for s in star.analysis.suspects]
    for suspect, star in sorted(suspects, key=lambda pair: -pair[0].bjd):
        if star.target.paused or star.analysis.solution is None:
            continue
        night = snapshot.site.night_of(suspect.bjd)
        fresh = snapshot.night - night <= FRESH_FOR
        instruments = {instrument_of(name) for name in star.analysis.solution.series.instruments}
        instrument = instrument_of(suspect.instrument)
        instrument_if_needed = instrument if instruments != {instrument} else None
        yield Decision(
            topic=str(Topic.FRESH_SUSPECT if fresh else Topic.OLD_SUSPECT),
            star=star.target.name,
            text=f"Night of {night}. {suspect.why} Accept it if it is sound.",
            command=accept_command(star.target.name, suspect.exposures_bjd, instrument_if_needed),
        )


def _about(
    star: Star, history: Sequence[Finding], night: date, settings: Settings
) -> Iterator[tuple[Topic, str, str | None]]:
    analysis, change = star.analysis, ("targets", "set", star.target.name)
    if analysis.failed:
        yield Topic.FAILED, _sentence(analysis.warnings[0]), None
        return
    for news in period_news(star, history, night):
        yield Topic.CHANGED, _sentence(news), None
    for signal in analysis.signals:
        period = f"{signal.period_d:.6g}"
        if _has_close_rival(signal, settings):
            rival = signal.rivals[0]
            text = (
                f"{rival.period_d:.5g} d rivals {signal.period_d:.5g} d, at odds of "
                f"{odds_text(rival.odds)}. If you know which is right, pin it."
            )
            yield Topic.RIVAL, text, _command(*change, "--period", period)
        elif signal.is_given_rotation and signal.place is not None:
            text = (
                f"At {signal.period_d:.5g} d (K = {signal.k:.1f} m/s), {signal.doubt}. It counts "
                "as a planet only if you list it as one, or correct the rotation period."
            )
            yield Topic.DOUBTED, text, _command(*change, "--planet", period)
        elif _is_doubted(signal, settings):
            text = f"At {signal.period_d:.5g} d (ln B = {signal.ln_b:.1f}), {signal.doubt}."
            if signal.transit:
                yield Topic.DOUBTED, f"{text} Check its ephemeris.", None
            elif signal.known:
                yield Topic.DOUBTED, f"{text} It is listed as a known planet.", None
            elif signal.pinned:
                command = _command(*change, "--unset", "period")
                yield Topic.DOUBTED, f"{text} If it is no planet, unpin it.", command
            else:
                command = _command(*change, "--ignore-period", period)
                yield Topic.DOUBTED, f"{text} If it is no planet, have it ignored.", command
    pause = _command(*change, "--pause")
    if reached := goal_reached(star, settings):
        if analysis.candidate:
            yield Topic.GOAL, f"{reached} A further candidate is still being followed.", None
        else:
            yield Topic.GOAL, f"{reached} It keeps a slow cadence unless you pause it.", pause
    if analysis.flagged:
        yield Topic.BINARY, _sentence(analysis.warnings[0]), pause


def _new_signals(
    star: Star, history: Sequence[Finding], night: date, settings: Settings
) -> Iterator[tuple[date, Decision]]:
    """Those that the queues of a fortnight ago did not know of, each with the night it came."""
    for signal in star.analysis.signals:
        is_ours = signal.kind == Kind.PLANET or (signal.chased and not signal.pinned)
        in_question = _has_close_rival(signal, settings) or _is_doubted(signal, settings)
        if signal.known or signal.transit or in_question or not is_ours:
            continue
        since = known_since(star, signal, history, night)
        if night - since < _NEW_FOR:
            text = f"A {signal_text(signal)}"
            text += f" It has been one since {since}." if since < night else ""
            yield (
                since,
                Decision(topic=str(Topic.NEW), star=star.target.name, text=text, command=None),
            )


def signal_text(signal: Verdict) -> str:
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


def _has_close_rival(signal: Verdict, settings: Settings) -> bool:
    close = bool(signal.rivals) and signal.rivals[0].odds > DOUBT_ALLOWED
    return close and signal.ln_b > 0 and signal.anchor is None and matters(signal, settings)


def _is_doubted(signal: Verdict, settings: Settings) -> bool:
    return signal.doubt is not None and (
        signal.known or bool(signal.transit) or matters(signal, settings)
    )
