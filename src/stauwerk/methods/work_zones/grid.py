"""The intervals of a calculation: the route's steps, cut wherever a zone or an incident begins or ends."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, Ints
from stauwerk.methods.timeseries.series import HOUR_S
from stauwerk.methods.work_zones.route import Route


@dataclass(frozen=True)
class Grid:
    """The intervals of one or more windows of time, laid end to end. Each window starts with an empty road."""

    start_s: Ints
    length_h: Floats
    step: Ints
    """The index of the route's step that each interval lies in."""
    begins_step: Bools
    """Whether an interval is the first of its step. Only there can the capacity drop set in, so a cut has no effect."""
    window: Ints
    """The index of the window that each interval belongs to."""

    @classmethod
    def of(cls, route: Route, first_step: Ints, end_step: Ints, cuts_s: Ints) -> Self:
        """Make windows that run from `first_step` up to `end_step`, cut at the instants `cuts_s` per (window, cut)."""
        counts, span_s = end_step - first_step, route.end_s - route.start_s
        window = np.repeat(np.arange(len(counts)), counts)
        step = np.arange(len(window)) + np.repeat(first_step - (np.cumsum(counts) - counts), counts)
        offset_s = cuts_s - route.start_s
        inside = (offset_s > first_step[:, None] * route.step_s) & (offset_s < end_step[:, None] * route.step_s)
        cuts = np.unique((offset_s + np.arange(len(counts))[:, None] * span_s)[inside & (offset_s % route.step_s > 0)])
        keys = window * span_s + step * route.step_s
        window, offset_s = np.divmod(np.insert(keys, np.searchsorted(keys, cuts), cuts), span_s)
        step, into_s = np.divmod(offset_s, route.step_s)
        length_s = np.where(np.r_[into_s[1:], 0] > 0, np.r_[into_s[1:], 0], route.step_s) - into_s
        return cls(route.start_s + offset_s, length_s / HOUR_S, step, into_s == 0, window)

    @property
    def begins_window(self) -> Bools:
        """Whether each interval is the first of its window."""
        begins: Bools = np.diff(self.window, prepend=-1) > 0
        return begins
