"""The night's page: what to observe now, the queue, the lists for a poor sky, and the log."""

import math
from collections import Counter
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np
from markupsafe import Markup

from kobesim_sched.queue import Queue, Tick
from kobesim_sched.records import SAME_VISIT_D
from kobesim_sched.reports.night_log import LOG_FORMAT, MOST_BYTES, OLD_LOG_FORMAT, fingerprint
from kobesim_sched.reports.pages.night_tables import SLOWDOWNS, NightTables
from kobesim_sched.reports.pages.rendering import render_page
from kobesim_sched.reports.pages.svg import Chart, Scale
from kobesim_sched.sky.almanac import moon_seen_from
from kobesim_sched.sky.site import SECONDS_PER_DAY, to_jd

_LISTED_SLOWDOWNS = (2.0, 4.0)  # the skies whose plans are written out, for use on paper
_HOUR = timedelta(hours=1)


def night_page(queue: Queue) -> str:
    tables = NightTables(queue)
    grades = [star.grade or "B" for star in tables.stars]  # an old queue has none
    own, done = queue.conditions.slowdown, Counter(queue.done)
    # An old queue does not say how many hours the programme has.
    hours = queue.night_hours or ((queue.dark_end or tables.origin) - tables.origin) / _HOUR
    return render_page(
        "night.html",
        night=queue,
        tables=tables,
        grades=grades,
        done=[(name, number + 1) for name, count in done.items() for number in range(count)],
        sky_names=SLOWDOWNS,
        poor_skies=[
            p for p in tables.plans if p.slowdown in _LISTED_SLOWDOWNS and p.slowdown > own
        ],
        chart=_altitude_chart(tables, grades) if queue.queue else None,
        gaps={
            index: gap
            for gap in queue.gaps
            for index, visit in enumerate(queue.queue)
            if visit.start == gap[1]
        },
        hours=math.ceil(round(10 * hours, 6)) / 10,
        data=tables.for_script() | _for_the_log(queue),
    )


def _for_the_log(queue: Queue) -> dict[str, Any]:
    """What the script needs to make, load and save ticks."""
    own = {"id", "target", "star", "revision"}
    return {
        "log": {
            "format": LOG_FORMAT,
            "survey": queue.survey,
            "night": str(queue.night),
            "revision": queue.revision,
            "queue": fingerprint(queue),
        },
        "formats": [LOG_FORMAT, OLD_LOG_FORMAT],
        "mostBytes": MOST_BYTES,
        "sameVisit": SAME_VISIT_D * SECONDS_PER_DAY,
        "blank": {name: f.default for name, f in Tick.model_fields.items() if name not in own},
        "stars": list(queue.star_keys.items()),
        "ticks": [tick.model_dump(mode="json") for tick in queue.ticks],
    }


def _altitude_chart(tables: NightTables, grades: Sequence[str]) -> Markup:
    """Each visit at its time and altitude, with the Moon. Times are in hours from dusk."""
    queue, dusk = tables.queue, tables.origin
    length_h = ((queue.dark_end or dusk) - dusk) / _HOUR
    chart = Chart(
        "The visits by grade, and the Moon (dotted) while it is up",
        Scale(0, length_h),
        height=210,
        width=760,
    )
    panel, hours = chart.panel(Scale(0, 92)), np.linspace(0, length_h, 60)
    moon = moon_seen_from(queue.site, to_jd(dusk) + hours / 24)[1]
    panel.dots(hours[moon > 0], moon[moon > 0], None, "moon")
    panel.level(queue.limits.min_altitude_deg, "threshold")
    for index, visit in enumerate(queue.queue):
        ends = (visit.start, visit.end)
        panel.line(
            np.array([(each - dusk) / _HOUR for each in ends]),
            np.array([tables.altitude_deg(index, each) for each in ends]),
            f"visit grade-{grades[index]}",
            f"{visit.target}, {visit.start:%H:%M}",
        )
    whole_hours = (dusk.replace(minute=0) + n * _HOUR for n in range(1, int(length_h) + 2))
    ticks = {(each - dusk) / _HOUR: f"{each:%H}" for each in whole_hours}
    return chart.svg(
        "UT", "Altitude (deg)", "night", {h: t for h, t in ticks.items() if h <= length_h}
    )
