"""One look for every figure, and figures as bytes. No global state, and no pyplot."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from kobesim_sched.errors import KobesimError

_FORMATS = ("pdf", "png", "svg")
_SETTINGS: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "legend.fontsize": 8,
    "legend.framealpha": 0.85,
    "legend.edgecolor": "none",
    "text.parse_math": False,  # a star's name is text
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "kobesim",
    "savefig.dpi": 200,
}
_UNDATED: dict[str, dict[str, None]] = {
    "pdf": {"CreationDate": None},
    "svg": {"Date": None, "Creator": None, "Type": None, "Format": None},
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw and render within this; also works as a decorator."""
    with mpl.rc_context(_SETTINGS):
        yield


def rendered(figure: Figure, format: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=format, metadata=_UNDATED.get(format))
    return buffer.getvalue()


def figure_format(path: Path) -> str:
    if (format := path.suffix[1:].lower()) not in _FORMATS:
        raise KobesimError(f"Cannot draw {path}; end its name in .pdf, .png or .svg.")
    return format
