"""What the survey cannot settle by itself, and asks a person to decide."""

import shlex
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from kobesim_sched.ledger.journal import EntryKind, JournalEntry
from kobesim_sched.planning.stars import Star
from kobesim_sched.reports.decisions import Decision, Topic
from kobesim_sched.settings import Settings
from kobesim_sched.signals.assessment import DOUBT_ALLOWED, Verdict
from kobesim_sched.wording import odds_text, sentence
from kobesim_sched.workflow.analysis.news import goal_reached, matters
from kobesim_sched.workflow.analysis.suggested_breaks import SuggestedBreak
from kobesim_sched.workflow.breaks import instrument_of
from kobesim_sched.workflow.snapshot import RECENT, Snapshot
from kobesim_sched.workflow.velocities.folders import files_set_aside
from kobesim_sched.workflow.velocities.listing import accept_command
from kobesim_sched.workflow.zero_points.listing import bad_night_text, bad_nights

_NEW_FOR = timedelta(days=14)


def open_decisions(
    snapshot: Snapshot,
    stars: Sequence[Star],
    breaks: Sequence[SuggestedBreak],
    news: Sequence[JournalEntry],
) -> list[Decision]:
    """The most pressing first. Routine notes, such as that a trend is fitted, are not among them,
    and nor is anything about a paused star."""
    settings, observed = snapshot.settings, [star for star in stars if not star.target.paused]
    found = [*_about_the_survey(snapshot, breaks), *_about_suspects(snapshot, stars)]
    for star in sorted(observed, key=lambda star: -(star.ln_b or 0)):
        found += [
            Decision(topic=str(topic), star=star.target.name, text=text, command=command)
            for topic, text, command in _about(star, settings)
        ]
    names = {star.target.name for star in observed}
    found += _from_the_news([each for each in news if each.star in names], snapshot.night)
    for each in files_set_aside(snapshot.watched, snapshot.folder.path, settings.daily):
        text = f"{each.file}: {each.reason}"
        found.append(Decision(topic=str(Topic.SET_ASIDE), star=None, text=text, command=None))
    return sorted(found, key=lambda decision: list(Topic).index(Topic(decision.topic)))


def _command(*words: object) -> str:
    return shlex.join(map(str, words))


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
        fresh = snapshot.night - date.fromisoformat(bad.night) <= RECENT
        yield Decision(
            topic=str(Topic.BAD_NIGHT if fresh else Topic.OLD_BAD_NIGHT),
            star=None,
            text=f"{bad_night_text(bad)} If something went wrong that night, reject it.",
            command=_command("rv", "reject", "--night", bad.night, "--instrument", bad.instrument),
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
        fresh = snapshot.night - night <= RECENT
        instruments = {instrument_of(name) for name in star.analysis.solution.series.instruments}
        instrument = instrument_of(suspect.instrument)
        instrument_if_needed = instrument if instruments != {instrument} else None
        yield Decision(
            topic=str(Topic.FRESH_SUSPECT if fresh else Topic.OLD_SUSPECT),
            star=star.target.name,
            text=f"Night of {night}. {suspect.why} Accept it if it is sound.",
            command=accept_command(star.target.name, suspect.exposures_bjd, instrument_if_needed),
        )


def _from_the_news(news: Sequence[JournalEntry], night: date) -> Iterator[Decision]:
    for each in news:
        text, is_new = sentence(each.text.removesuffix(".")), each.night > str(night - _NEW_FOR)
        if each.kind == EntryKind.FADED:
            yield Decision(topic=str(Topic.CHANGED), star=each.star, text=text, command=None)
        elif is_new and each.kind in (EntryKind.PLANET, EntryKind.CANDIDATE, EntryKind.MASS):
            text += f" That has been known since {each.night}." if each.night < str(night) else ""
            yield Decision(topic=str(Topic.NEW), star=each.star, text=text, command=None)


def _about(star: Star, settings: Settings) -> Iterator[tuple[Topic, str, str | None]]:
    analysis, change = star.analysis, ("targets", "set", star.target.name)
    if analysis.failed:
        yield Topic.FAILED, sentence(analysis.warnings[0]), None
        return
    for signal in analysis.signals:
        period = f"{signal.period_d:.6g}"
        if _has_close_rival(signal, settings):
            rival = signal.rivals[0]
            text = (
                f"{rival.period_d:.5g} d rivals {signal.period_d:.5g} d, at odds of "
                f"{odds_text(rival.odds)}. If you know which is right, pin it to have it followed."
            )
            yield Topic.RIVAL, text, _command(*change, "--period", period)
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
        yield Topic.BINARY, sentence(analysis.warnings[0]), pause


def _has_close_rival(signal: Verdict, settings: Settings) -> bool:
    close = bool(signal.rivals) and signal.rivals[0].odds > DOUBT_ALLOWED
    return close and signal.ln_b > 0 and signal.anchor is None and matters(signal, settings)


def _is_doubted(signal: Verdict, settings: Settings) -> bool:
    return signal.doubt is not None and (
        signal.known or bool(signal.transit) or matters(signal, settings)
    )
