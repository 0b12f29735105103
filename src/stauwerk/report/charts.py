"""Charts as SVG paths in a unit square, with their labels in HTML.

So a chart takes any width and its text keeps its size, which a drawn figure's does not on a phone. It is also made in
a millisecond, for networks of hundreds of corridors.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from stauwerk.methods.arrays import Floats
from stauwerk.report.colours import UNKNOWN, Scale
from stauwerk.report.language import Language

_SIZE = 1000
_MOST_TICKS = 7


@dataclass(frozen=True)
class Axis:
    """An axis from `first` to `last`, with a value and a label for each tick. `last` may be the lower value."""

    label: str
    first: float
    last: float
    ticks: Sequence[tuple[float, str]]

    @classmethod
    def between(cls, label: str, first: float, last: float, say: Language) -> Self:
        """Make an axis between two values, with ticks at round numbers."""
        low, high = sorted((first, last))
        step = _round_step(high - low)
        digits = max(-math.floor(math.log10(step)), 0)
        values = step * np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        return cls(label, first, last, [(each, say.number(each, digits)) for each in values])

    @classmethod
    def up_to(cls, label: str, values: ArrayLike, say: Language, first: float = 0) -> Self:
        """Make an axis from `first` to a round number above all the values."""
        known = np.asarray(values, float)
        span = float(np.max(known[np.isfinite(known)], initial=first)) - first or 1
        step = _round_step(span * 1.15)
        return cls.between(label, math.floor(first / step) * step, math.ceil((first + span * 1.02) / step) * step, say)

    @classmethod
    def days(cls, first: date, last: date, say: Language) -> Self:
        """Make an axis of days as ordinals. A day spans one unit, and its tick stands in the middle of that."""
        count = (last - first).days + 1
        step = next((each for each in (1, 2, 7, 14, 28) if count <= 8 * each), math.ceil(count / 8 / 28) * 28)
        start = -first.weekday() % 7 if step >= 7 else 0
        days = (first + timedelta(offset) for offset in range(start, count, step))
        ticks = [(day.toordinal() + 0.5, say.day(day, year=count > 366)) for day in days]
        return cls("", first.toordinal(), last.toordinal() + 1, ticks)

    @classmethod
    def clock(cls, label: str, first: int = 0, last: int = 24, shown: Sequence[int] = range(25)) -> Self:
        """Make an axis in hours since midnight. `shown` is the clock's hour at each, which summer time can shift."""
        step = next(each for each in (1, 2, 3, 4) if last - first <= 8 * each)
        return cls(label, first, last, [(n, f"{shown[n]}:00") for n in range(first, last + 1) if shown[n] % step == 0])

    def share(self, values: ArrayLike) -> Floats:
        """Return how far along the axis these values are, from 0 at its first end to 1 at its last."""
        return np.asarray((np.asarray(values, float) - self.first) / (self.last - self.first))


def _is_short(value: float) -> bool:
    return math.isclose(value, float(f"{value:.1g}"))


def _round_step(span: float) -> float:
    power = 10.0 ** math.floor(math.log10(max(span, 1e-9) / (_MOST_TICKS - 1)))
    return next(each * power for each in (1, 2, 5, 10) if span / (each * power) <= _MOST_TICKS - 1 + 1e-9)


@dataclass(frozen=True)
class Mark:
    """One SVG path of a chart. It has an entry in the legend if it has a name."""

    kind: str
    path: str
    colour: str
    name: str


@dataclass
class Chart:
    """A chart with two axes. Its marks are drawn in the order in which they are added."""

    title: str
    x: Axis
    y: Axis
    note: str = ""
    wide: bool = False
    tall: bool = False
    marks: list[Mark] = field(default_factory=list)
    picture: tuple[str, list[float]] | None = None
    key: list[tuple[str, str]] = field(default_factory=list)
    """The colours of the picture with their labels, of which some are empty."""
    x_pointers: Sequence[float] = ()
    y_pointers: Sequence[float] = ()

    def line(self, x: ArrayLike, y: ArrayLike, colour: str, name: str = "", kind: str = "line") -> None:
        """Draw a line with a gap at each NaN. `kind` is `line` or `dashed`."""
        self._add(
            kind,
            "".join(f"M{'L'.join(run)}{'h0' * (len(run) == 1)}" for run in self._unbroken_runs(x, y)),
            colour,
            name,
        )

    def vertical_line(self, x: float, colour: str, name: str, kind: str = "dashed") -> None:
        self.line([x, x], [self.y.first, self.y.last], colour, name, kind)

    def horizontal_line(self, y: float, colour: str, name: str = "", kind: str = "dashed") -> None:
        self.line([self.x.first, self.x.last], [y, y], colour, name, kind)

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str, name: str = "", kind: str = "dots") -> None:
        """Draw a dot at each point. `kind` is `dots`, or `specks` for the many small ones of a scatter plot."""
        self._add(kind, "".join(f"M{point}h0" for run in self._unbroken_runs(x, y) for point in run), colour, name)

    def bars(
        self, left: ArrayLike, right: ArrayLike, top: ArrayLike, colour: str, name: str = "", base: ArrayLike = 0
    ) -> None:
        """Draw a rectangle for each set of `left`, `right`, `base` and `top`."""
        x0, y0, x1, y1 = np.broadcast_arrays(*self._points(left, base), *self._points(right, top))
        known = np.isfinite(y0 + y1) & (y0 != y1)
        corners = np.c_[x0, y0, x1, y1][known].tolist()
        self._add("area", "".join(f"M{a:g} {b:g}H{c:g}V{d:g}H{a:g}Z" for a, b, c, d in corners), colour, name)

    def image(self, png: str, x: tuple[float, float], y: tuple[float, float]) -> None:
        """Place a picture between two values of each axis: left and right, then bottom and top."""
        (left, right), (bottom, top) = self._points(x, y)
        self.picture = png, [left, top, right - left, bottom - top]

    def colour_key(self, scale: Scale, say: Language, unit: str) -> None:
        """Add the key that says which colour of the picture stands for which value."""
        step = scale.top / scale.classes
        every = next(each for each in (6, 5, 4) if scale.classes % each == 0 and (each == 4 or _is_short(each * step)))
        digits = max(1 - math.floor(math.log10(every * step)), 0) * (every * step < 10)
        labels = [say.number(n * step, digits) * (n % every == 0) for n in range(scale.classes)]
        self.key = [*zip(scale.colours, labels, strict=True), ("", say(unit)), (UNKNOWN, say("unknown"))]

    def _points(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        return (self.x.share(x) * _SIZE).round(1), (_SIZE - self.y.share(y).clip(-9, 9) * _SIZE).round(1)

    def _unbroken_runs(self, x: ArrayLike, y: ArrayLike) -> list[list[str]]:
        runs: list[list[str]] = [[]]
        for across, down in zip(*(each.tolist() for each in self._points(x, y)), strict=True):
            if math.isnan(across + down):
                runs.append([])
            else:
                runs[-1].append(f"{across:g} {down:g}")
        return [run for run in runs if run]

    def _add(self, kind: str, path: str, colour: str, name: str) -> None:
        if path:
            self.marks.append(Mark(kind, path, colour, name))
