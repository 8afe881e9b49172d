"""Filling in a page's template."""

import math
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined


def _give_or_take(value: float, error: float) -> str:
    """Both rounded to two figures of the error."""
    decimals = max(0, 1 - math.floor(math.log10(error))) if 0 < error < math.inf else 2
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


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
    return environment.get_template(template).render(**values)
