"""Van Aerde's speed-density curve, whose apex is a capacity (V 377, equations 2-6 and 2-53)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from stauwerk.methods.arrays import Floats, as_floats, paired

_DENSITY_CLASSES = 50
_MIN_CLASSES = 8
"""A fit needs twice as many classes of density as the curve has parameters."""


@dataclass(frozen=True)
class VanAerde:
    """Van Aerde's curve, given by four values that can be read off the diagram in place of v₀, c₁, c₂ and c₃."""

    free_speed_kmh: float
    speed_at_capacity_kmh: float
    capacity_vph: float
    jam_density_veh_km: float

    def speed_kmh(self, density_veh_km: ArrayLike) -> Floats:
        """Return the speed at these densities, which is negative beyond the jam density.

        This is equation 2-53, rearranged so that it also holds for c₃ = 0.
        """
        free, critical = self.free_speed_kmh, self.speed_at_capacity_kmh
        scale = free / (self.jam_density_veh_km * critical**2)
        c1, c2, c3 = scale * (2 * critical - free), scale * (free - critical) ** 2, 1 / self.capacity_vph - scale
        spare_km = 1 / as_floats(density_veh_km) - c1
        root = np.sqrt(np.maximum((spare_km - c3 * free) ** 2 + 4 * c2 * c3, 0))
        speed: Floats = 2 * (spare_km * free - c2) / np.maximum(spare_km + c3 * free + root, 1e-9)
        return speed


def fit_van_aerde(flow_vph: ArrayLike, speed_kmh: ArrayLike) -> VanAerde | None:
    """Fit Van Aerde's curve to a station's traffic. Its apex, `capacity_vph`, is the capacity C_F.

        k(v) = 1 / (c₁ + c₂ / (v₀ − v) + c₃ · v)

    The fit is by least squares in the k-v plane, to the means of 50 classes of density. Otherwise the many quiet hours
    would outweigh the few near capacity. The result is None if the points fill fewer than eight classes, or show no
    apex.

    Args:
        flow_vph: Hourly flows in veh/h, from both flowing and congested traffic. NaN is left out.
        speed_kmh: The space-mean speed in the same hours.

    Reference: Van Aerde (1995), as in BASt V 377, equations 2-6 and 2-53, and section 2.5.2.
    """
    flow_vph, speed_kmh = paired(flow_vph=flow_vph, speed_kmh=speed_kmh)
    moving = (flow_vph > 0) & (speed_kmh > 0)
    if not moving.any():
        return None
    speed, density = speed_kmh[moving], flow_vph[moving] / speed_kmh[moving]
    group = np.unique((density / density.max() * _DENSITY_CLASSES).astype(int), return_inverse=True)[1]
    size = np.bincount(group)
    if len(size) < _MIN_CLASSES:
        return None
    speed, density = np.bincount(group, speed) / size, np.bincount(group, density) / size
    top_speed, top_flow, top_density = speed.max(), (speed * density).max(), density.max()

    def curve(scaled: Floats) -> VanAerde:
        free, critical, capacity, slack = scaled.tolist()
        free, critical, capacity = free * top_speed, critical * free * top_speed, capacity * top_flow
        # Below this jam density the curve would bend back, and give two speeds for one density.
        least_density = max(capacity * (2 * free - critical) / (free * critical), top_density)
        return VanAerde(float(free), float(critical), float(capacity), float(slack * least_density))

    def misses(scaled: Floats) -> Floats:
        miss_kmh: Floats = curve(scaled).speed_kmh(density) - speed
        return miss_kmh

    fits = [
        least_squares(
            misses,
            np.array([1, critical, 1, 3]),
            bounds=([0.8, 0.5, 0.5, 1.001], [1.5, 0.99, 1.5, 30]),
        )
        for critical in (0.6, 0.85)
    ]
    best = min(fits, key=lambda fit: fit.cost)
    # A capacity at its bound is the bound, not a finding.
    return curve(best.x) if best.success and not best.active_mask[2] else None
