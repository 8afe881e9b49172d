"""What the two pages share: the templates, and figures as self-contained images."""

import io
from base64 import b64encode
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from kobesim_sched.reports.style import rendered

_RASTER_DPI = 130


def image_source(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + b64encode(rendered(figure, "svg")).decode()


def raster_source(figure: Figure) -> str:
    """For dense figures by the hundred: a quarter of the size of vectors, and sharp on paper."""
    figure.set_dpi(_RASTER_DPI)
    canvas, buffer = FigureCanvasAgg(figure), io.BytesIO()
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    picture.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(buffer, "png")
    return "data:image/png;base64," + b64encode(buffer.getvalue()).decode()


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
