"""Time losses from a reconstructed field of speed and flow (V 377, section 2.3.4)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from stauwerk.methods.arrays import Bools, Floats, Ints, as_floats, ratio
from stauwerk.methods.timeseries.series import HOUR_S, Series

RoadType = Literal["standard", "urban", "work_zone_80", "work_zone_60"]

SENSITIVITY_OFFSETS_KMH = (-10, 0, 10, 20)
"""The changes of the reference speed that figure 3-13 shows."""


@dataclass(frozen=True)
class Reference:
    """The reference speeds of cars and trucks, below which time counts as lost."""

    car_kmh: float
    truck_kmh: float

    def shifted(self, offset_kmh: float) -> Self:
        """Return both speeds changed by the same amount."""
        return type(self)(self.car_kmh + offset_kmh, self.truck_kmh + offset_kmh)


TABLE_2_2: dict[RoadType, Reference] = {
    "standard": Reference(100, 80),
    "urban": Reference(90, 80),
    "work_zone_80": Reference(80, 80),
    "work_zone_60": Reference(60, 60),
}


@dataclass(frozen=True)
class Losses:
    """The time lost per (cell, interval). It is zero where nothing is known, so it must be read with `known_km`."""

    length_km: Floats
    known: Bools
    """Whether speed and flow are known."""
    slow: Bools
    """Marks the few cells and intervals in which there may be a loss."""
    where_slow_veh_h: Floats
    """The vehicle hours lost where `slow` is true, with one row for cars and one for trucks."""

    @cached_property
    def known_km(self) -> Floats:
        """The cell's length where its traffic is known, and zero elsewhere."""
        return self.known * self.length_km[:, None]

    @cached_property
    def car_veh_h(self) -> Floats:
        """Time lost by cars in each cell and interval, in vehicle hours."""
        return self._everywhere(self.where_slow_veh_h[0])

    @cached_property
    def truck_veh_h(self) -> Floats:
        """Time lost by trucks in each cell and interval, in vehicle hours."""
        return self._everywhere(self.where_slow_veh_h[1])

    @cached_property
    def veh_h(self) -> Floats:
        """Time lost by all vehicles in each cell and interval, in vehicle hours."""
        return self.car_veh_h + self.truck_veh_h

    @property
    def total_veh_h(self) -> float:
        """Time lost by all vehicles in all cells and intervals."""
        return float(self.where_slow_veh_h.sum())

    def _everywhere(self, where_slow: Floats) -> Floats:
        values = np.zeros(self.slow.shape)
        values[self.slow] = where_slow
        return values


def time_loss(
    flow_vph: ArrayLike, speed_kmh: ArrayLike, reference_kmh: float, cell_km: ArrayLike, step_h: float
) -> Floats:
    """Compute the vehicle hours lost in each cell and interval against driving at a reference speed.

        loss = q · Δt · Δx · max(1/v − 1/v_ref, 0)

    Args:
        flow_vph: Flow q in veh/h, per (cell, interval), or per interval for a single cell. NaN gives NaN.
        speed_kmh: Space-mean speed v, of the same shape. Zero gives NaN, and so does NaN unless the flow is zero.
        reference_kmh: The speed v_ref below which time counts as lost.
        cell_km: The length Δx of the cells, as one value or as one per cell.
        step_h: The length Δt of an interval, in hours.

    Reference: BASt V 377, equation 2-44.
    """
    flow, speed, length_km = as_floats(flow_vph), as_floats(speed_kmh), as_floats(cell_km)
    if flow.shape != speed.shape or (length_km.ndim and length_km.shape != flow.shape[:-1]):
        raise ValueError(
            "flow_vph and speed_kmh must have the same shape, and cell_km one value or one for each of their rows, "
            f"but the shapes are {flow.shape}, {speed.shape} and {length_km.shape}."
        )
    if (flow < 0).any() or (length_km < 0).any() or not (reference_kmh > 0 and step_h > 0):
        raise ValueError("flow_vph and cell_km must not be negative, and reference_kmh and step_h must be above 0.")
    extra_h_km = np.maximum(ratio(np.ones(()), speed) - 1 / reference_kmh, 0)
    driven_km = flow * step_h * (length_km[..., None] if length_km.ndim else length_km)
    return np.where((flow == 0) & np.isnan(speed), 0, driven_km * extra_h_km)


def losses_by_class(field: Series, length_km: Floats, reference: Reference, assumed_truck_share: float) -> Losses:
    """Compute the loss of `time_loss` for cars and trucks apart, and where it is known.

    With one reference speed, the loss is that of all vehicles at their mean speed, and each class's own speed only
    splits it. With two, each class is measured against its own. Where trucks have no speed, they share the field's.

    Args:
        field: The traffic per (cell, interval).
        length_km: The length of each cell.
        reference: The speeds below which time is lost.
        assumed_truck_share: The share of trucks where the field has none.

    Reference: BASt V 377, equation 2-44.
    """
    known = (field.speed_kmh > 0) & np.isfinite(field.flow_vph)
    one_reference = reference.car_kmh == reference.truck_kmh
    slow = known & (field.speed_kmh < reference.car_kmh) if one_reference else known
    flow, speed, trucks, truck_pace = (values[slow].astype(float) for values in field.arrays)
    trucks = np.where(np.isnan(trucks), assumed_truck_share, trucks).clip(0, 1)
    truck_pace = np.where(np.isnan(truck_pace), trucks / speed, np.minimum(truck_pace, 1 / speed))
    extra_h_km = np.maximum(
        [1 / speed - truck_pace - (1 - trucks) / reference.car_kmh, truck_pace - trucks / reference.truck_kmh], 0
    )
    if one_reference:
        extra_h_km *= np.nan_to_num(ratio(1 / speed - 1 / reference.car_kmh, extra_h_km.sum(axis=0)))
    cell_km = np.repeat(length_km, np.count_nonzero(slow, axis=1))
    return Losses(length_km, known, slow, extra_h_km * cell_km * flow * field.step_s / HOUR_S)


def unsmoothed(field: Series, stations: Series, nearest_station: Ints) -> Series:
    """Give each cell the traffic of its nearest station (section 3.1.2), or the field's own where that has none.

    Smoothing averages speeds, while the loss goes with their inverse. So it understates the loss of a queue that is
    short and slow, and this cruder field shows by how much.
    """
    beside = stations.rows(nearest_station)
    measured = np.isfinite(beside.flow_vph + beside.speed_kmh + field.speed_kmh)
    return Series(field.step_s, *(np.where(measured, *pair) for pair in zip(beside.arrays, field.arrays, strict=True)))
