"""Speed and time lost in flowing traffic (V 377, equations 2-5 and 2-23 to 2-25)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stauwerk.methods.arrays import Floats

_FLOW_CLASSES, _MIN_CLASSES = 30, 6
_POLES = 1 + np.geomspace(0.01, 3, 120)
"""The values of C₀ that are tried, as multiples of the highest flow."""


@dataclass(frozen=True)
class SpeedFlowCurve:
    """Brilon and Ponzlet's curve, with the parameters v₀, L₀ and C₀."""

    free_speed_kmh: float
    length_km: float
    pole_vph: float

    def speed_kmh(self, flow_vph: Floats) -> Floats:
        """Equation 2-5, for flows below C₀."""
        speed: Floats = 1 / (1 / self.free_speed_kmh + 1 / (self.length_km * (self.pole_vph - flow_vph)))
        return speed

    def through(self, capacity_vph: float, critical_kmh: float) -> Self:
        """Equation 2-23: with C₀ moved so that the speed at capacity is the critical one."""
        return replace(
            self, pole_vph=capacity_vph + 1 / (self.length_km * (1 / critical_kmh - 1 / self.free_speed_kmh))
        )


def fit_speed_flow_curve(flow_vph: Floats, speed_kmh: Floats) -> SpeedFlowCurve | None:
    """Least squares on the means of classes of flow; None if they are few, or speed does not fall with the flow.

    For a given C₀, the pace is linear in 1/v₀ and 1/L₀.
    """
    flow, speed = flow_vph[flow_vph > 0], speed_kmh[flow_vph > 0]
    group = np.unique((flow / flow.max(initial=1) * _FLOW_CLASSES).astype(int), return_inverse=True)[1]
    if len(size := np.bincount(group)) < _MIN_CLASSES:
        return None
    flow, pace = np.bincount(group, flow) / size, size / np.bincount(group, speed)
    poles = _POLES * flow.max()
    crowding = 1 / (poles[:, None] - flow)
    centred = crowding - crowding.mean(axis=1, keepdims=True)
    slopes = centred @ pace / (centred**2).sum(axis=1)
    free_pace = pace.mean() - slopes * crowding.mean(axis=1)
    explained = np.where((slopes > 1e-9) & (free_pace > 0), slopes * (centred @ pace), 0)
    best = explained.argmax()
    return (
        SpeedFlowCurve(*map(float, (1 / free_pace[best], 1 / slopes[best], poles[best]))) if explained[best] else None
    )


@dataclass(frozen=True)
class FlowingSection:
    """The road whose flowing traffic a bottleneck stands for."""

    curve: SpeedFlowCurve
    length_km: float
    critical_kmh: float
    reference_kmh: float

    def loss_veh_h(self, demand_vph: Floats, capacity_vph: float, queued_share: Floats) -> Floats:
        """Equations 2-24 and 2-25 per hour, without the wait in the queue. Driving faster makes up for nothing."""
        critical_kmh = min(self.critical_kmh, 0.99 * self.curve.free_speed_kmh)
        speed_kmh = self.curve.through(capacity_vph, critical_kmh).speed_kmh(np.minimum(demand_vph, capacity_vph))
        flowing, queued = (np.maximum(1 / each - 1 / self.reference_kmh, 0) for each in (speed_kmh, critical_kmh))
        loss: Floats = self.length_km * demand_vph * (flowing + queued_share * (queued - flowing))
        return loss
