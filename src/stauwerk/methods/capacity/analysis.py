"""The capacity of a bottleneck, from the traffic at its governing station (V 377, sections 2.5 and 4.2.2)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stauwerk.methods.arrays import Bools, Floats, Ints
from stauwerk.methods.capacity.breakdowns import Downstream, Outcome, after_incident, classify_intervals
from stauwerk.methods.capacity.distribution import (
    LIKELIHOODS,
    SCALE_PER_HOURLY_CAPACITY,
    Likelihood,
    ProductLimit,
    WeibullFit,
    fit_weibull,
    product_limit,
)
from stauwerk.methods.capacity.flowing import SpeedFlowCurve, fit_speed_flow_curve
from stauwerk.methods.capacity.van_aerde import VanAerde, fit_van_aerde
from stauwerk.methods.parameters import CapacityRules
from stauwerk.methods.timeseries.history import PER_HOUR
from stauwerk.methods.timeseries.series import HOUR_S, Series, mean_speed

MIN_HOURS = 8
"""With fewer hourly flows than this, no percentiles are given. Assumed."""
MIN_QUEUED_INTERVALS = 6
"""Half an hour of congestion shows that the station has been at its capacity. Assumed."""


@dataclass(frozen=True)
class Capacity:
    """All capacities of a bottleneck. A value is NaN or None where the data does not determine it."""

    hours: int
    """The number of hourly flows, of which `p95_vph` and `p99_vph` are the percentiles."""
    p95_vph: float
    p99_vph: float
    van_aerde: VanAerde | None
    """The fitted Van Aerde curve, whose apex is the capacity C_F."""
    nominal_vph: float
    """The nominal capacity C_N."""
    before_breakdown_vph: float
    """The capacity C_Z, which is the mean 5-minute flow before a breakdown."""
    discharge_vph: float
    """The mean flow while the bottleneck holds a queue of its own that no incident caused."""
    outcomes: Ints
    """The Outcome of each 5-minute interval."""
    curve: ProductLimit
    fits: dict[Likelihood, WeibullFit]
    speed_flow: SpeedFlowCurve | None

    @property
    def breakdowns(self) -> int:
        """The number of breakdowns that enter the distribution."""
        return int(self.curve.breakdowns.sum())

    @property
    def from_distribution_vph(self) -> float:
        """The hourly capacity C_V, from the scale of the report's Weibull fit."""
        return hourly_capacity(self.fits["density"].scale_vph.value) if "density" in self.fits else math.nan


def nominal_capacity(van_aerde_vph: float, p95_vph: float, p99_vph: float) -> float:
    """Return the nominal capacity in veh/h, from the apex C_F of Van Aerde's curve and two percentiles of hourly flow.

        C_N = min(max(C_F, P₉₅), P₉₉)

    Reference: BASt V 377, section 2.5.2 and table 4-1.
    """
    return float(np.clip(van_aerde_vph, p95_vph, p99_vph))


def hourly_capacity(weibull_scale_vph: float) -> float:
    """Return the hourly capacity in veh/h that goes with the Weibull scale β of the 5-minute capacity.

        C_V = β / 1.275

    This holds for the β of `fit_weibull(..., likelihood="density")`.

    Reference: BASt V 377, equation 2-62.
    """
    return weibull_scale_vph / SCALE_PER_HOURLY_CAPACITY


def capacity_drop(discharge_vph: float, capacity_vph: float) -> float:
    """Return the share of capacity that is lost in a queue.

        drop = 1 − mean flow out of the queue / capacity

    Reference: BASt V 377, table 4-3.
    """
    return 1 - discharge_vph / capacity_vph


def steady_hours(flow_vph: Floats, speed_kmh: Floats, max_spread_kmh: float) -> tuple[Floats, Floats]:
    """Return flow and speed of the complete hours, starting every five minutes, that stay in one state of traffic.

    An hour that is half flowing and half congested lies inside the q-v curve, and would pull its apex down.
    """
    flow, speed = (sliding_window_view(values, PER_HOUR) for values in (flow_vph, speed_kmh))
    flow, speed = flow.T, speed.T  # Twelve long rows are far quicker than many short ones.
    steady = np.isfinite(flow).all(axis=0) & (np.ascontiguousarray(speed).std(axis=0) <= max_spread_kmh)
    flow, speed = flow.compress(steady, axis=1), speed.compress(steady, axis=1)
    return flow.mean(axis=0), mean_speed(speed, flow)


def analyse_capacity(
    station: Series, resolved: Bools, threshold_kmh: float, downstream: Downstream, rules: CapacityRules
) -> Capacity:
    """Estimate all capacities of one station.

    Args:
        station: One row of 5-minute values, over whole hours.
        resolved: Where those were measured in intervals of five minutes or less. Only there can a breakdown be seen.
        threshold_kmh: The station's threshold speed.
        downstream: The queues downstream, which tell spillback from the station's own breakdowns.
        rules: The settings under `[capacity]`.
    """
    flow, speed = station.flow_vph[0], station.speed_kmh[0]
    hourly = station.resampled(HOUR_S).flow_vph[0]
    hourly = hourly[np.isfinite(hourly)]
    enough = len(hourly) >= MIN_HOURS and hourly.any()
    p95, p99 = np.percentile(hourly, [95, 99]).tolist() if enough else (math.nan, math.nan)
    least_vph = rules.min_flow_share * (p99 if enough else hourly.max(initial=0))

    outcomes = classify_intervals(flow, np.where(resolved, speed, np.nan), threshold_kmh, least_vph, downstream)
    slow = speed < threshold_kmh
    own_queue = slow & (flow >= least_vph) & ~downstream.holds_queue & ~after_incident(outcomes, slow)
    # Without a queue of its own there is no apex to see, and a fit would only extend the free branch.
    reached = enough and own_queue.sum() >= MIN_QUEUED_INTERVALS
    steady_vph, steady_kmh = steady_hours(flow, speed, rules.max_speed_spread_kmh) if enough else np.empty((2, 0))
    curve = fit_van_aerde(steady_vph, steady_kmh) if reached else None
    flowing = steady_kmh >= threshold_kmh

    broke = outcomes == Outcome.BREAKDOWN
    evidence = broke | (outcomes == Outcome.HELD)
    fits = {name: fit_weibull(flow[evidence], broke[evidence], name) for name in LIKELIHOODS}
    # A station that never broke down by itself has shown what an incident lets through, and no more.
    discharges = reached and (broke.any() or not resolved.any())
    return Capacity(
        hours=len(hourly),
        p95_vph=p95,
        p99_vph=p99,
        van_aerde=curve,
        nominal_vph=nominal_capacity(curve.capacity_vph, p95, p99) if curve else math.nan,
        before_breakdown_vph=float(flow[broke].mean()) if broke.any() else math.nan,
        discharge_vph=float(flow[own_queue].mean()) if discharges else math.nan,
        outcomes=outcomes,
        curve=product_limit(flow[evidence], broke[evidence]),
        fits={name: fit for name, fit in fits.items() if fit and broke.sum() >= rules.min_breakdowns},
        speed_flow=fit_speed_flow_curve(steady_vph[flowing], steady_kmh[flowing]),
    )
