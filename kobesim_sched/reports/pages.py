"""What the two pages share: the templates, and figures as self-contained images."""

from base64 import b64encode
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from kobesim_sched.reports.style import rendered


def image_source(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + b64encode(rendered(figure, "svg")).decode()


def render_page(template: str, **values: Any) -> str:
    environment = Environment(
        loader=PackageLoader("kobesim_sched.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["num"] = lambda value, form: "" if value is None else format(value, form)
    environment.filters["clock"] = lambda moment: f"{moment:%H:%M}"
    return environment.get_template(template).render(**values)
