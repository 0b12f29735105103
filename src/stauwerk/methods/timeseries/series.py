"""Traffic as regular time series, and how it is merged over classes, lanes and time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, Ints, ratio

FIVE_MINUTES_S = 300
HOUR_S = 3600

MIN_KNOWN_SHARE = 0.75
"""A longer interval has a flow when this share of its parts has one. Assumed."""


@dataclass(frozen=True)
class Series:
    """Flow, speed and truck share per (row, interval). A row is a detector, a station or a cell."""

    step_s: int
    flow_vph: Floats
    speed_kmh: Floats
    truck_share: Floats
    truck_pace_h_km: Floats
    """The trucks' part of 1 / speed, which is their share over their own speed. Unlike a speed, it averages by flow."""

    @classmethod
    def of(cls, step_s: int, flow_vph: Floats, speed_kmh: Floats, truck_share: Floats) -> Self:
        """Make a series in which the speed of trucks is unknown."""
        return cls(step_s, flow_vph, speed_kmh, truck_share, np.broadcast_to(np.nan, flow_vph.shape))

    @classmethod
    def unknown(cls, step_s: int, rows: int, intervals: int) -> Self:
        """Make a series in which every value is NaN."""
        return cls(step_s, *np.full((4, rows, intervals), np.nan))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Join series with the same step, one after the other in time."""
        return cls(parts[0].step_s, *(np.hstack(same) for same in zip(*(part.arrays for part in parts), strict=True)))

    @property
    def arrays(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The flow, the speed, the truck share and the trucks' pace."""
        return self.flow_vph, self.speed_kmh, self.truck_share, self.truck_pace_h_km

    def rows(self, which: Ints | Bools | list[int]) -> Self:
        """Return the series of these rows."""
        return type(self)(self.step_s, *(values[which] for values in self.arrays))

    def during(self, intervals: slice) -> Self:
        """Return the series in this range of intervals."""
        return type(self)(self.step_s, *(values[:, intervals] for values in self.arrays))

    def resampled(self, step_s: int) -> Self:
        """Return the same traffic in intervals of another length. Shorter ones repeat a value; longer take the mean."""
        if step_s == self.step_s:
            return self
        flow = _in_parts(self.flow_vph, self.step_s, step_s)
        per_vehicle = [
            np.full(flow.shape[1:], np.nan)
            if np.isnan(values).all()
            else mean(_in_parts(values, self.step_s, step_s), flow)
            for values, mean in zip(self.arrays[1:], (mean_speed, flow_weighted, flow_weighted), strict=True)
        ]
        return type(self)(step_s, _mean(flow), *per_vehicle)


def flow_weights(values: Floats, flow_vph: Floats) -> Floats:
    """Return the weight of each value in a mean over vehicles.

    A value whose flow is unknown gets a token weight: it counts where it stands alone, and yields to any other.
    """
    weight = np.where(np.isnan(flow_vph), 1e-6, flow_vph)
    np.copyto(weight, 0, where=np.isnan(values))
    return weight


def flow_weighted(values: Floats, flow_vph: Floats) -> Floats:
    """Average over the first axis, weighted by flow. The mean is NaN where there are no vehicles."""
    weight = flow_weights(values, flow_vph)
    return ratio(_known_sum(values * weight), weight.sum(axis=0))


def mean_speed(speed_kmh: Floats, flow_vph: Floats) -> Floats:
    """Average speeds over the first axis so that q = k · v holds for the result.

        v = Σ q / Σ (q / v)

    Reference: BASt V 377, equation 2-2.
    """
    return 1 / flow_weighted(1 / speed_kmh, flow_vph)


def space_mean_speed(spot_kmh: Floats, spread_kmh: Floats) -> Floats:
    """Estimate the space-mean speed in km/h from the mean v and the standard deviation σ of spot speeds.

        v_space = v − σ² / v

    Where σ is unknown, the speed stays as it is.

    Reference: BASt V 377, equation 2-1.
    """
    return spot_kmh - np.nan_to_num(ratio(spread_kmh**2, spot_kmh))


def resampled_mean(values: Floats, step_s: int, new_step_s: int) -> Floats:
    """Convert means over time per (row, interval), such as flows, to intervals of another length."""
    return values if step_s == new_step_s else _mean(_in_parts(values, step_s, new_step_s))


def resampled_amounts(amounts: Floats, step_s: int, new_step_s: int) -> Floats:
    """Convert amounts per (row, interval), such as hours lost, to intervals of another length, keeping their sum."""
    parts: Floats = np.nansum(_in_parts(amounts, step_s, new_step_s), axis=0)
    return parts * (math.gcd(step_s, new_step_s) / step_s)


def _known_sum(values: Floats) -> Floats:
    """Sum over the first axis as `nansum` does, but overwrite the array in place of copying it."""
    np.copyto(values, 0, where=np.isnan(values))
    total: Floats = values.sum(axis=0)
    return total


def _mean(parts: Floats) -> Floats:
    known = np.isfinite(parts).sum(axis=0)
    return np.where(known >= MIN_KNOWN_SHARE * len(parts), ratio(_known_sum(parts.copy()), known), np.nan)


def _in_parts(values: Floats, step_s: int, new_step_s: int) -> Floats:
    """Cut the values into the longest parts that both steps share, per (part, row, new interval).

    A last interval that is incomplete is filled up with NaN.
    """
    part_s = math.gcd(step_s, new_step_s)
    parts, size = np.repeat(values, step_s // part_s, axis=1) if step_s > part_s else values, new_step_s // part_s
    if lacking := -parts.shape[1] % size:
        parts = np.pad(parts, ((0, 0), (0, lacking)), constant_values=np.nan)
    return np.ascontiguousarray(np.moveaxis(parts.reshape(len(values), parts.shape[1] // size, size), 2, 0))
