"""What the survey cannot settle by itself, and asks a person to decide."""

import shlex
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from kobesim_sched.planning.stars import Star
from kobesim_sched.records import Finding
from kobesim_sched.reports.decisions import Decision, Topic
from kobesim_sched.settings import Settings
from kobesim_sched.signals.assessment import DOUBT_ALLOWED, Verdict
from kobesim_sched.signals.doubts import Kind
from kobesim_sched.workflow.analysis.breaks import SuggestedBreak
from kobesim_sched.workflow.analysis.news import period_news
from kobesim_sched.workflow.snapshot import Snapshot
from kobesim_sched.workflow.velocities.breaks import instrument_of

_NEW_FOR = timedelta(days=14)
# For so long, an observer may still be able to say what went wrong with a velocity.
_FRESH_FOR = timedelta(days=30)
_SAME_PERIOD = 0.05


def open_decisions(
    snapshot: Snapshot, settings: Settings, stars: Sequence[Star], breaks: Sequence[SuggestedBreak]
) -> list[Decision]:
    """The most pressing first. Routine notes, such as that a trend is fitted, are not among them,
    and nor is anything about a paused star."""
    found = [*_about_the_survey(snapshot, breaks), *_about_suspects(snapshot, stars)]
    pairs = zip(snapshot.targets.by_id, stars, strict=True)
    for number, star in sorted(pairs, key=lambda pair: -(pair[1].ln_b or 0)):
        if not star.target.paused:
            history = snapshot.history.get(number, [])
            found += [
                Decision(topic=str(topic), star=star.target.name, text=text, command=command)
                for topic, text, command in _about(star, history, snapshot.night, settings)
            ]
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
    for night in sorted(snapshot.open_nights, reverse=True):
        text = f"The night of {night} got a queue. Say whether it was clear, partial or lost."
        command = _command("nights", "close", night, "--weather", "clear")
        yield Decision(topic=str(Topic.OPEN_NIGHT), star=None, text=text, command=command)


def _about_suspects(snapshot: Snapshot, stars: Sequence[Star]) -> Iterator[Decision]:
    """The latest first."""
    suspects = [(s, star) for star in stars for s in star.analysis.suspects]
    for suspect, star in sorted(suspects, key=lambda pair: -pair[0].bjd):
        if star.target.paused or star.analysis.solution is None:
            continue
        night = snapshot.site.night_of(suspect.bjd)
        fresh = snapshot.night - night <= _FRESH_FOR
        words = ["rv", "accept", star.target.name, *(f"{t:.5f}" for t in suspect.exposures_bjd)]
        if len({instrument_of(name) for name in star.analysis.solution.series.instruments}) > 1:
            words += ["--instrument", instrument_of(suspect.instrument)]
        yield Decision(
            topic=str(Topic.FRESH_SUSPECT if fresh else Topic.OLD_SUSPECT),
            star=star.target.name,
            text=f"Night of {night}. {suspect.why} Accept it if it is sound.",
            command=_command(*words),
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
    earlier = [finding for finding in history if finding.night <= night - _NEW_FOR]
    for signal in analysis.signals:
        period = f"{signal.period_d:.6g}"
        if _has_close_rival(signal, settings):
            rival = signal.rivals[0]
            text = (
                f"{rival.period_d:.5g} d rivals {signal.period_d:.5g} d, at odds of "
                f"{rival.odds:.2g} to 1. If you know which is right, pin it."
            )
            yield Topic.RIVAL, text, _command(*change, "--period", period)
        elif _is_doubted(signal, settings):
            text = f"At {signal.period_d:.5g} d (ln B = {signal.ln_b:.1f}), {signal.doubt}."
            if signal.known:
                yield Topic.DOUBTED, f"{text} It is listed as a known planet.", None
            elif signal.pinned:
                command = _command(*change, "--unset", "period")
                yield Topic.DOUBTED, f"{text} If it is no planet, unpin it.", command
            else:
                command = _command(*change, "--ignore-period", period)
                yield Topic.DOUBTED, f"{text} If it is no planet, have it ignored.", command
        elif _is_new(star, signal, earlier):
            text = (
                f"A {signal.kind} at {signal.period_d:.5g} d, with K = {signal.k:.1f} m/s and "
                f"ln B = {signal.ln_b:.1f}."
            )
            yield Topic.NEW, text, None
    pause, goal = _command(*change, "--pause"), star.goal(settings.queue)
    if goal and analysis.planets and not star.short_of_goal(settings.queue):
        worst = max(planet.k_err / planet.k for planet in analysis.planets)
        text = f"K is known to {worst:.1%}, and the goal was {goal:.1%}."
        if analysis.candidate:
            yield Topic.GOAL, f"{text} A further candidate is still being followed.", None
        else:
            yield Topic.GOAL, f"{text} It keeps a slow cadence unless you pause it.", pause
    if analysis.flagged:
        yield Topic.BINARY, _sentence(analysis.warnings[0]), pause


def _matters(signal: Verdict, settings: Settings) -> bool:
    """Whether it takes the survey's time, or would be a planet but for a doubt or a rival."""
    strong = signal.kind == Kind.CANDIDATE and signal.ln_b > settings.analysis.detection_ln_b
    return signal.chased or strong


def _has_close_rival(signal: Verdict, settings: Settings) -> bool:
    close = bool(signal.rivals) and signal.rivals[0].odds > DOUBT_ALLOWED
    return close and signal.ln_b > 0 and signal.anchor is None and _matters(signal, settings)


def _is_doubted(signal: Verdict, settings: Settings) -> bool:
    return signal.doubt is not None and (signal.known or _matters(signal, settings))


def _is_new(star: Star, signal: Verdict, earlier: Sequence[Finding]) -> bool:
    """Whether the queues of a fortnight ago did not know of it. The user knows of their own."""
    if signal.known:
        return False
    if signal.kind == Kind.PLANET:
        counted = earlier[-1].n_planets if earlier else 0
        return star.analysis.planets.index(signal) >= counted
    periods = [finding.period_d for finding in earlier if finding.period_d]
    followed = any(abs(signal.period_d / period - 1) < _SAME_PERIOD for period in periods)
    return signal.chased and not signal.pinned and not followed
