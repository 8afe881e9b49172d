"""Small charts written straight to SVG.

The survey's page has several for each star, and matplotlib would take a minute over them. Their
look is in the page's style sheet, under the class names that are used here.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from markupsafe import Markup, escape

from kobesim_sched.inference.arrays import Floats

WIDTH = 360  # about a phone's, in pixels, and a third of the page's at a desk
_LEFT, _RIGHT, _TOP, _BOTTOM = 46, 10, 18, 32
_TICK = 3
_PIXELS_A_TICK_ACROSS, _PIXELS_A_TICK_UP = 50, 22


@dataclass(frozen=True)
class Scale:
    """A range of values along an axis."""

    low: float
    high: float
    log: bool = False

    @classmethod
    def around(cls, *values: Floats | float, margin: float = 0.06) -> "Scale":
        joined = np.hstack(values)
        low, high = float(joined.min()), float(joined.max())
        spare = margin * (high - low) or 1.0
        return cls(low - spare, high + spare)

    def fraction(self, values: Floats | float) -> Floats:
        """0 at the low end and 1 at the high one, where any values beyond them are held."""
        inside = np.clip(values, self.low, self.high)
        if self.log:
            return np.asarray(np.log(inside / self.low) / math.log(self.high / self.low))
        return np.asarray((inside - self.low) / (self.high - self.low))

    def ticks(self, most: int) -> list[float]:
        """Round values, at most about so many."""
        if self.log:
            decades = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)))
            leads = (1, 3) if math.log10(self.high / self.low) < 3.2 else (1,)
            values = [lead * 10.0**decade for decade in decades for lead in leads]
            return [value for value in values if self.low <= value <= self.high]
        least = (self.high - self.low) / max(most, 2)
        power = 10.0 ** math.floor(math.log10(least))
        step = next(lead * power for lead in (1, 2, 5, 10) if lead * power >= least)
        first, last = math.ceil(self.low / step), math.floor(self.high / step)
        return [count * step for count in range(first, last + 1)]


def date_ticks(first_day: float, last_day: float, most: int) -> dict[float, str]:
    """Labels for an axis of ordinal days: whole years or months where the span has two of them."""
    first, last = date.fromordinal(math.ceil(first_day)), date.fromordinal(math.floor(last_day))
    months = range(12 * first.year + first.month - (first.day == 1), 12 * last.year + last.month)
    for step in (1, 2, 3, 6, 12, 24, 60, 120, 240, 600):
        starts = [date(each // 12, each % 12 + 1, 1) for each in months if each % step == 0]
        if 2 <= len(starts) <= most:
            return {
                day.toordinal(): f"{day:%Y}" if step >= 12 else f"{day:%Y-%m}" for day in starts
            }
    days = np.linspace(first.toordinal(), last.toordinal(), most - 2).round().tolist()
    return {day: str(date.fromordinal(int(day))) for day in days}


class Panel:
    """One pair of axes in a `Chart`. Positions are in the data's units."""

    def __init__(self, across: Scale, up: Scale, top: float, bottom: float, width: int) -> None:
        self.across, self.up = across, up
        self.left, self.right, self.top, self.bottom = _LEFT, width - _RIGHT, top, bottom
        self.parts: list[str] = []

    def x(self, values: Floats | float) -> Floats:
        return self.left + (self.right - self.left) * self.across.fraction(values)

    def y(self, values: Floats | float) -> Floats:
        return self.bottom - (self.bottom - self.top) * self.up.fraction(values)

    def _path(self, style: str, steps: str, title: str = "") -> None:
        inside = f"<title>{escape(title)}</title>" if title else ""
        self.parts.append(f'<path class="{style}" d="{steps}">{inside}</path>')

    def line(self, x: Floats, y: Floats, style: str, title: str = "") -> None:
        points = zip(self.x(x).tolist(), self.y(y).tolist(), strict=True)
        self._path(style, "M" + " ".join(f"{a:.1f} {b:.1f}" for a, b in points), title)

    def bars_above(self, x: Floats, y: Floats, ratio: float, style: str, title: str) -> None:
        """A bar from each point up to the top, whose edges are in this ratio on a logarithmic
        axis. Nothing is drawn between the bars."""
        edges = np.outer(x, ratio ** np.array([-0.5, -0.5, 0.5, 0.5]))
        top = np.full(len(y), np.inf)
        self.line(edges.ravel(), np.column_stack([top, y, y, top]).ravel(), style, title)

    def level(self, y: float, style: str) -> None:
        self._path(style, f"M{self.left} {self.y(y):.1f}H{self.right}")

    def upright(self, x: float, style: str, title: str) -> None:
        self._path(style, f"M{self.x(x):.1f} {self.top:.0f}V{self.bottom:.0f}", title)

    def box(self, x: Sequence[float], y: Sequence[float], style: str, title: str) -> None:
        (left, right), (bottom, top) = self.x(np.array(x)), self.y(np.array(y))
        self._path(style, f"M{left:.1f} {top:.1f}H{right:.1f}V{bottom:.1f}H{left:.1f}z", title)

    def dots(
        self, x: Floats, y: Floats, errors: Floats | None, style: str, title: str = ""
    ) -> None:
        across = self.x(x).tolist()
        if errors is not None:
            bars = zip(across, self.y(y - errors).tolist(), self.y(y + errors), strict=True)
            self._path(f"bars {style}", "".join(f"M{a:.1f} {b:.0f}V{c:.0f}" for a, b, c in bars))
        points = zip(across, self.y(y).tolist(), strict=True)
        self._path(f"dots {style}", "".join(f"M{a:.1f} {b:.1f}h0" for a, b in points), title)

    def cross(self, x: float, y: float, style: str, title: str) -> None:
        """Beyond the range, it becomes an arrowhead at the edge."""
        beyond = (y > self.up.high) - (y < self.up.low)
        shape = f"l4 {7 * beyond}h-8z" if beyond else "m-4-4l8 8m0-8l-8 8"
        self._path(style, f"M{self.x(x):.1f} {self.y(y):.1f}{shape}", title)

    def peaks(self, x: Floats, y: Floats, style: str) -> None:
        """The area under a curve with far more points than pixels; `x` rises. Each column of
        pixels shows its highest point, so that no peak is lost."""
        columns = np.arange(self.left, self.right + 1)
        pixels = self.x(x)
        heights = np.interp(columns, pixels, y)
        owners = np.rint(pixels).astype(int) - self.left
        starts = np.flatnonzero(np.diff(owners, prepend=-1))
        heights[owners[starts]] = np.maximum.reduceat(y, starts)
        rises = np.diff(np.rint(self.y(heights)), prepend=round(self.bottom)).astype(int).tolist()
        steps = "".join(f" 1{rise: d}" for rise in rises[1:])
        self._path(style, f"M{self.left} {self.bottom:.0f}v{rises[0]}l{steps}V{self.bottom:.0f}")

    def label(self, text: str) -> None:
        """In the top right corner."""
        self.parts.append(_text(self.right - 4, self.top + 11, text, "end label"))


class Chart:
    """Panels one above the other, which share the horizontal axis."""

    def __init__(
        self, title: str, across: Scale, *, rows: int = 1, height: int = 180, width: int = WIDTH
    ) -> None:
        self._title, self._across, self._width, self._height = title, across, width, height
        self._edges = np.rint(np.linspace(_TOP, height - _BOTTOM, rows + 1)).tolist()
        self._panels: list[Panel] = []

    def panel(self, up: Scale) -> Panel:
        """The next one down."""
        top, bottom = self._edges[len(self._panels) : len(self._panels) + 2]
        self._panels.append(Panel(self._across, up, top, bottom, self._width))
        return self._panels[-1]

    def svg(
        self, x_label: str, y_label: str, style: str, ticks: dict[float, str] | None = None
    ) -> Markup:
        """The finished chart. `ticks` are labels for the horizontal axis, in place of numbers."""
        left, right, bottom = _LEFT, self._width - _RIGHT, self._edges[-1]
        if ticks is None:
            values = self._across.ticks((right - left) // _PIXELS_A_TICK_ACROSS)
            ticks = {value: f"{value:.7g}" for value in values}
        parts, frame = [], []
        for panel in self._panels:
            parts += panel.parts
            frame.append(f"M{left} {panel.top:.0f}H{right}V{panel.bottom:.0f}H{left}z")
            for value in panel.up.ticks(int(panel.bottom - panel.top) // _PIXELS_A_TICK_UP):
                y = float(panel.y(value))
                frame.append(f"M{left} {y:.1f}h{_TICK}")
                # Any higher, it would run into the lowest label of the panel above.
                if panel is self._panels[0] or y > panel.top + 10:
                    parts.append(_text(left - 3, y + 4, f"{value:.6g}", "end"))
        for value, text in ticks.items():
            x = float(self._panels[0].x(value))
            frame += [f"M{x:.1f} {edge:.0f}v-{_TICK}" for edge in self._edges[1:]]
            parts.append(_text(min(x, self._width - 3.6 * len(text)), bottom + 13, text))
        parts += [
            f'<path class="frame" d="{"".join(frame)}"/>',
            _text(left, _TOP - 5, self._title, "start heading"),
            _text((left + right) / 2, self._height - 4, x_label),
            f'<g transform="rotate(-90)">{_text(-(_TOP + bottom) / 2, 10, y_label)}</g>',
        ]
        return Markup(
            f'<svg class="chart {style}" viewBox="0 0 {self._width} {self._height}" role="img" '
            f'aria-label="{escape(self._title)}">{"".join(parts)}</svg>'
        )


def _text(x: float, y: float, text: str, style: str = "") -> str:
    styled = f' class="{style}"' if style else ""
    return f'<text x="{x:.0f}" y="{y:.0f}"{styled}>{escape(text)}</text>'
