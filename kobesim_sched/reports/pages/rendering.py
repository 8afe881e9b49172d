"""Filling in a page's template."""

import math
import re
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from kobesim_sched.queue import declination, right_ascension
from kobesim_sched.reports.tables import planets_text, significant, to_its_error
from kobesim_sched.transits import assumptions_text
from kobesim_sched.wording import odds_text, rounded_beside

# A star's name in a command is quoted as the shell needs, and may then hold a backtick of its own.
_QUOTED = r""" '[^']*'(?:"'"'[^']*')*"""
_COMMAND = re.compile(rf"(?<![^\s(])`([a-z-](?:{_QUOTED}|[^`])*+)`")


def _give_or_take(value: float | None, error: float | None) -> str:
    """Both rounded to two figures of the error. A value with no error is only approximate."""
    if value is None:
        return ""
    if error is None or not 0 < error < math.inf:
        return f"about {significant(value, 2)}"
    return " ± ".join(to_its_error(value, error))


def _commands(sentence: str) -> Markup:
    """A message that was written for the terminal, with what it has in backticks set as code."""
    parts = _COMMAND.split(sentence)
    return Markup().join(
        Markup("<code>{}</code>").format(part) if place % 2 else part
        for place, part in enumerate(parts)
    )


def render_page(template: str, **values: Any) -> str:
    """Every value is escaped, unless it is `Markup`."""
    environment = Environment(
        loader=PackageLoader("kobesim_sched.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["num"] = lambda value, form: "" if value is None else format(value, form)
    environment.filters["clock"] = lambda moment: f"{moment:%H:%M}"
    environment.filters["give_or_take"] = _give_or_take
    environment.filters |= {"right_ascension": right_ascension, "declination": declination}
    environment.filters["odds"] = odds_text
    environment.filters |= {"significant": significant, "planets": planets_text}
    environment.filters |= {"beside": rounded_beside, "assumptions": assumptions_text}
    environment.filters["commands"] = _commands
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(template).render(**values)
