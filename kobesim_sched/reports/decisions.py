"""What a person is asked to decide, as `status` and the survey's page show it."""

from collections.abc import Sequence
from enum import StrEnum
from itertools import groupby

from kobesim_sched.results import Result

_MOST_SHOWN = 4  # of one topic


class Topic(StrEnum):
    """The most pressing first: what spoils the queue, then news, then what can wait."""

    FAILED = "Analyses that failed"
    SET_ASIDE = "Files that are set aside"
    BREAK = "A zero point may have moved"
    BAD_NIGHT = "Recent nights that were far off"
    OPEN_NIGHT = "Nights that are not closed"
    FRESH_SUSPECT = "Velocities lately set aside"
    CHANGED = "Signals that faded or changed"
    NEW = "New planets and candidates"
    RIVAL = "Rival periods"
    DOUBTED = "Signals in doubt"
    GOAL = "Precision goals reached"
    BINARY = "Probable binaries that are still observed"
    OLD_SUSPECT = "Older velocities that are set aside"
    OLD_BAD_NIGHT = "Older nights that were far off"


class Decision(Result):
    """One thing for a person to decide.

    Attributes:
        topic: A heading, which decisions of the same sort share.
        star: The star that it is about; None if it is about the whole survey.
        text: What was seen, and what to consider.
        command: The arguments of `kobesim-sched` that act on it; None if there is nothing to run.
    """

    topic: str
    star: str | None
    text: str
    command: str | None


def by_topic(decisions: Sequence[Decision]) -> list[tuple[str, list[Decision], int]]:
    """Each topic of the ranked decisions, its own, and how many of those to show at first.

    Topics that are told as news, or as needing attention, are left out.
    """
    told_above = (Topic.FAILED, Topic.SET_ASIDE, Topic.BREAK, Topic.CHANGED, Topic.NEW)
    decisions = [each for each in decisions if each.topic not in told_above]
    groups = [(topic, list(own)) for topic, own in groupby(decisions, lambda each: each.topic)]
    can_wait = (Topic.BINARY, Topic.OLD_SUSPECT, Topic.OLD_BAD_NIGHT)
    return [(topic, own, 0 if topic in can_wait else _MOST_SHOWN) for topic, own in groups]
