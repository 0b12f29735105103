"""Step: the capacity of each bottleneck."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NewType, Self

import numpy as np
import pandas as pd

from stauwerk.messages import Message
from stauwerk.methods.arrays import Bools
from stauwerk.methods.capacity.analysis import MIN_HOURS, Capacity, analyse_capacity, capacity_drop
from stauwerk.methods.capacity.breakdowns import Downstream, Outcome
from stauwerk.methods.capacity.distribution import LIKELIHOODS, SCALE_PER_HOURLY_CAPACITY, Estimate, WeibullFit
from stauwerk.methods.detectors.filling import Method
from stauwerk.methods.parameters import CapacityRules
from stauwerk.methods.timeseries.series import FIVE_MINUTES_S, Series
from stauwerk.schemas.modelled import Breakdowns, Capacities, CapacityCurve, CapacityDistribution
from stauwerk.store.frames import instants
from stauwerk.store.notes import Note
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.bottlenecks import RankedBottlenecks
from stauwerk.tasks.measure.thresholds import StationHistory
from stauwerk.tasks.model.fill_gaps import FilledStations
from stauwerk.tasks.step import Output, step

_HOURS_OF_A_WEEK = 168
_WHOLE_DAYS = 0.8
"""With a smaller share of its days' hours known, a station's percentiles get a warning. Assumed."""


@dataclass(frozen=True)
class CapacityInputs:
    """The arguments of `analyse_capacity`."""

    traffic: Series
    resolved: Bools
    threshold_kmh: float
    downstream: Downstream
    rules: CapacityRules

    def only(self, intervals: Bools) -> Self:
        """Return the same inputs with the traffic unknown outside these intervals."""
        traffic = Series(FIVE_MINUTES_S, *(np.where(intervals, each, np.nan) for each in self.traffic.arrays))
        return replace(self, traffic=traffic)

    def analyse(self) -> Capacity:
        """Estimate the capacity in all the ways that V 377 describes."""
        return analyse_capacity(self.traffic, self.resolved, self.threshold_kmh, self.downstream, self.rules)


@dataclass(frozen=True)
class FittedCapacity:
    """A bottleneck's capacity, with the inputs from which it can be fitted again on fewer days."""

    found: Capacity
    inputs: CapacityInputs


FittedCapacities = NewType("FittedCapacities", dict[int, FittedCapacity])
"""The capacity of each bottleneck, by the index of its governing station."""


@step(writes=[Capacities, CapacityDistribution, CapacityCurve, Breakdowns], notes_as="capacity")
def fit_capacity(
    job: CorridorJob, history: StationHistory, bottlenecks: RankedBottlenecks, filled: FilledStations
) -> Output[FittedCapacities]:
    """Fit each bottleneck's capacity and the distribution of its breakdowns."""
    queues, rules = history.queues, job.settings.capacity
    found = {}
    summaries, distributions, curves, events, notes = [], [], [], [], []
    for bottleneck in bottlenecks:
        index, name = bottleneck.station, job.corridor.names[bottleneck.station]
        threshold_kmh = history.thresholds[index].speed_kmh
        downstream = Downstream(queues.next_congested[index], queues.head[index] > bottleneck.last_station)
        as_now = history.as_built_now[index]
        # A filled value is no evidence of a breakdown, nor of the lack of one.
        resolved = history.resolved[index] & (filled[index].method == Method.MEASURED)
        inputs = CapacityInputs(filled[index].traffic, resolved, threshold_kmh, downstream, rules).only(as_now)
        capacity = job.workers.start(inputs.analyse).get()
        found[index] = FittedCapacity(capacity, inputs)
        if not as_now.all():
            notes.append(Note(Message("lanes_changed"), name))
        summaries.append({"station": name, "threshold_speed_kmh": threshold_kmh, **_summary(capacity)})
        distributions += [{"station": name, **row} for row in _distributions(capacity, rules)]
        curves.append(_curve(capacity).assign(station=name))
        events.append(_events(capacity, history, index).assign(station=name))
        notes += [Note(message, name, warning) for message, warning in _limits(capacity, history, index, rules)]
    return Output(
        FittedCapacities(found),
        {Capacities: summaries, CapacityDistribution: distributions, CapacityCurve: curves, Breakdowns: events},
        notes,
    )


def _summary(capacity: Capacity) -> dict[str, object]:
    curve, flowing = capacity.van_aerde, capacity.speed_flow
    return {
        "hours": capacity.hours,
        "p95_vph": capacity.p95_vph,
        "p99_vph": capacity.p99_vph,
        "van_aerde_vph": curve.capacity_vph if curve else math.nan,
        "nominal_vph": capacity.nominal_vph,
        "before_breakdown_vph": capacity.before_breakdown_vph,
        "from_distribution_vph": capacity.from_distribution_vph,
        "breakdowns": capacity.breakdowns,
        "discharge_vph": capacity.discharge_vph,
        "capacity_drop": capacity_drop(capacity.discharge_vph, capacity.nominal_vph),
        "free_speed_kmh": curve.free_speed_kmh if curve else math.nan,
        "speed_at_capacity_kmh": curve.speed_at_capacity_kmh if curve else math.nan,
        "jam_density_veh_km": curve.jam_density_veh_km if curve else math.nan,
        "flowing_v0_kmh": flowing.free_speed_kmh if flowing else math.nan,
        "flowing_l0_km": flowing.length_km if flowing else math.nan,
        "flowing_c0_vph": flowing.pole_vph if flowing else math.nan,
    }


def _distributions(capacity: Capacity, rules: CapacityRules) -> list[dict[str, object]]:
    fits = {str(name): fit for name, fit in capacity.fits.items()}
    if len(fits) < len(LIKELIHOODS) and math.isfinite(capacity.nominal_vph):
        values = (rules.approximate_shape, SCALE_PER_HOURLY_CAPACITY * capacity.nominal_vph)
        fits["approximation"] = WeibullFit(*(Estimate(value, math.nan, math.nan) for value in values))
    return [
        {
            "likelihood": name,
            "breakdowns": capacity.breakdowns,
            "weibull_shape": fit.shape.value,
            "weibull_shape_low": fit.shape.low,
            "weibull_shape_high": fit.shape.high,
            "weibull_scale_vph": fit.scale_vph.value,
            "weibull_scale_low_vph": fit.scale_vph.low,
            "weibull_scale_high_vph": fit.scale_vph.high,
            "mean_vph": fit.distribution.mean_vph,
            "hourly_mean_vph": fit.distribution.over(60).mean_vph,
        }
        for name, fit in fits.items()
    ]


def _curve(capacity: Capacity) -> pd.DataFrame:
    curve = capacity.curve
    return pd.DataFrame(
        {
            "flow_vph": curve.flow_vph,
            "probability": curve.probability,
            "breakdowns": curve.breakdowns,
            "intervals_at_risk": curve.at_risk,
        }
    )


def _events(capacity: Capacity, history: StationHistory, station: int) -> pd.DataFrame:
    fell = np.flatnonzero(capacity.outcomes >= Outcome.BREAKDOWN)
    return pd.DataFrame(
        {
            "time": instants(history.timeline.interval_start_s[fell]),
            "flow_vph": history.traffic.flow_vph[station, fell],
            "outcome": [Outcome(outcome).name.lower() for outcome in capacity.outcomes[fell].tolist()],
        }
    )


def _limits(
    capacity: Capacity, history: StationHistory, station: int, rules: CapacityRules
) -> Iterator[tuple[Message, bool]]:
    """Say what is missing or weak about a capacity, and whether that deserves a warning."""
    days = len(history.timeline.days)
    if history.thresholds[station].is_stand_in:
        yield Message("threshold_is_stand_in"), False
    if math.isnan(capacity.p99_vph):
        yield Message("too_few_hours_for_capacity", needed=MIN_HOURS, hours=capacity.hours), True
    elif math.isnan(capacity.nominal_vph):
        yield Message("no_nominal_capacity"), True
    elif capacity.hours < _WHOLE_DAYS * 24 * days or capacity.hours < _HOURS_OF_A_WEEK:
        yield Message("percentiles_from_few_hours", hours=capacity.hours, days=days), True

    if math.isfinite(capacity.nominal_vph) and math.isnan(capacity.discharge_vph):
        yield Message("never_broke_down"), True

    stand_in = Message("weibull_approximated") if math.isfinite(capacity.nominal_vph) else ""
    if not history.resolved[station].any():
        yield Message("intervals_too_long_for_breakdowns", stand_in=stand_in), True
    elif capacity.breakdowns < rules.min_breakdowns:
        left_out = (capacity.outcomes > Outcome.BREAKDOWN).sum()
        found, needed = capacity.breakdowns, rules.min_breakdowns
        yield Message("too_few_breakdowns", found=found, needed=needed, left_out=left_out, stand_in=stand_in), True
    elif failed := [name for name in LIKELIHOODS if name not in capacity.fits]:
        likelihoods = Message("either", first=failed[0], second=failed[1]) if len(failed) > 1 else failed[0]
        yield Message("weibull_fit_failed", likelihoods=likelihoods, stand_in=stand_in), True
