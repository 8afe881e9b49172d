"""The rows that name one night: repeats, parts that meet, and parts that lie apart."""

import math
from dataclasses import replace
from datetime import date
from itertools import pairwise

from kobesim_sched.readers.tables.table import Table, listed
from kobesim_sched.records import AssignedNight
from kobesim_sched.sky.site import Site

# Schedules round to the minute, so parts that meet may differ by one.
_MEET_D = 61 / 86_400


def joined_parts(
    table: Table, found: list[tuple[AssignedNight, int]], site: Site
) -> list[AssignedNight]:
    """Each night's parts in order of time, from the parts that were `found` and their lines."""
    lines: dict[date, dict[AssignedNight, int]] = {}
    repeats = set()
    for part, line in found:
        if lines.setdefault(part.night, {}).setdefault(part, line) != line:
            repeats.add(line)
    if repeats:
        table.warnings.append(
            f"Nights listed again were taken once: {table.place} {listed(sorted(repeats))}."
        )
    return [part for parts in lines.values() for part in _of_one_night(table, parts, site)]


def _of_one_night(table: Table, lines: dict[AssignedNight, int], site: Site) -> list[AssignedNight]:
    def opens(part: AssignedNight) -> float:
        return -math.inf if part.start is None else site.clock_jd(part.night, part.start)

    def closes(part: AssignedNight) -> float:
        return math.inf if part.end is None else site.clock_jd(part.night, part.end)

    ordered = sorted(lines, key=opens) if len(lines) > 1 else list(lines)
    joined = ordered[:1]
    for earlier, part in pairwise(ordered):
        gap, last = opens(part) - closes(earlier), joined[-1]
        if gap < -_MEET_D:
            first_line, second_line = sorted((lines[earlier], lines[part]))
            raise table.refusal(
                f"{part.night} is also at {table.place} {first_line}, and the two overlap; keep "
                "one row, or give each its own start and end.",
                second_line,
            )
        if gap > _MEET_D:
            joined.append(part)
        elif (last.hours is None) != (part.hours is None):  # a budget binds only its own part
            joined.append(replace(part, start=last.end))
        else:
            hours = last.hours and part.hours and last.hours + part.hours
            joined[-1] = AssignedNight(part.night, last.start, part.end, hours)
    return joined
