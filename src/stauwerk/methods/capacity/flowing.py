"""Speed and time lost in flowing traffic (V 377, equations 2-5 and 2-23 to 2-25)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stauwerk.methods.arrays import Floats

_FLOW_CLASSES, _MIN_CLASSES = 30, 6
_POLES = 1 + np.geomspace(0.01, 3, 120)
"""These multiples of the highest flow are tried as C₀."""


@dataclass(frozen=True)
class SpeedFlowCurve:
    """The speed of flowing traffic as a function of its flow.

        v(q) = v₀ / (1 + v₀ / (L₀ · (C₀ − q)))

    v₀ is `free_speed_kmh`, L₀ is `length_km`, and C₀ is `pole_vph`, which lies above the capacity.

    Reference: Brilon and Ponzlet (1995), as in BASt V 377, equation 2-5.
    """

    free_speed_kmh: float
    length_km: float
    pole_vph: float

    def speed_kmh(self, flow_vph: Floats) -> Floats:
        """Return the speed at these flows, which must be below C₀."""
        speed: Floats = 1 / (1 / self.free_speed_kmh + 1 / (self.length_km * (self.pole_vph - flow_vph)))
        return speed

    def through(self, capacity_vph: float, critical_kmh: float) -> Self:
        """Return the curve with C₀ moved so that the speed at the capacity C is the critical speed.

            C₀ = C + v_crit · v₀ / (L₀ · (v₀ − v_crit))

        Reference: BASt V 377, equation 2-23.
        """
        return replace(
            self, pole_vph=capacity_vph + 1 / (self.length_km * (1 / critical_kmh - 1 / self.free_speed_kmh))
        )


def fit_speed_flow_curve(flow_vph: Floats, speed_kmh: Floats) -> SpeedFlowCurve | None:
    """Fit the curve to hours of flowing traffic, by least squares on the means of 30 classes of flow.

    For a given C₀, the pace 1/v is linear in 1/v₀ and 1/L₀. The result is None if few classes have data, or if speed
    does not fall with the flow.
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
    """The stretch of road whose losses in flowing traffic are counted with a bottleneck."""

    curve: SpeedFlowCurve
    length_km: float
    critical_kmh: float
    reference_kmh: float

    def loss_veh_h(self, demand_vph: Floats, capacity_vph: float, queued_share: Floats) -> Floats:
        """Compute the vehicle hours lost in each hour by driving slowly, without the wait in the queue.

            loss = L · q · max(1/v − 1/v_ref, 0)

        v is the curve's speed at the demand q. For the share of the hour that has a queue, it is the critical speed.

        Reference: BASt V 377, equations 2-24 and 2-25.
        """
        critical_kmh = min(self.critical_kmh, 0.99 * self.curve.free_speed_kmh)
        speed_kmh = self.curve.through(capacity_vph, critical_kmh).speed_kmh(np.minimum(demand_vph, capacity_vph))
        flowing, queued = (np.maximum(1 / each - 1 / self.reference_kmh, 0) for each in (speed_kmh, critical_kmh))
        loss: Floats = self.length_km * demand_vph * (flowing + queued_share * (queued - flowing))
        return loss
