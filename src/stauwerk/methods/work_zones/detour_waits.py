"""The waits at the junctions and crossings on a detour, with the diverted traffic added to their own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from stauwerk.methods.arrays import Floats, Ints, ratio
from stauwerk.methods.junctions.hours import lane_series
from stauwerk.methods.junctions.layout import Junction, TurningFlows
from stauwerk.methods.work_zones.grid import Grid

Diverted = Mapping[int, Floats]
"""The diverted traffic by the stream that it joins. Each array has two rows, vehicles and trucks an hour, by interval.
"""


@dataclass(frozen=True)
class DetourJunction:
    """A junction on a detour, with its own traffic in each step of the route."""

    junction: Junction
    turning: TurningFlows
    trucks_vph: Floats
    truck_equivalent: float

    def loss(self, grid: Grid, diverted: Diverted) -> Floats:
        """Return the vehicle hours that all its traffic loses, per (vehicle class, interval)."""
        own, step = self.turning, grid.step
        flow_vph, flow_pcuph, trucks_vph = own.flow_vph[:, step], own.flow_pcuph[:, step], self.trucks_vph[:, step]
        for stream, (more_vph, more_trucks_vph) in diverted.items():
            flow_vph[stream] += more_vph
            flow_pcuph[stream] += more_vph + (self.truck_equivalent - 1) * more_trucks_vph
            trucks_vph[stream] += more_trucks_vph
        crossers = [replace(each, flow_ph=each.flow_ph[step]) for each in own.crossers]
        loss_veh_h = np.zeros((2, len(step)))
        for series in lane_series(
            self.junction, TurningFlows(flow_vph, flow_pcuph, crossers, grid.length_h, grid.begins_window)
        ):
            trucks = np.nan_to_num(ratio(trucks_vph[list(series.lane)].sum(axis=0), series.load.flow_vph))
            loss_veh_h += series.loss_veh_h * np.array([1 - trucks, trucks])
        return loss_veh_h


@dataclass(frozen=True)
class DetourCrossing:
    """A pedestrian crossing on a detour, with its own traffic in each step of the route."""

    waits_s: Callable[[Floats], Floats]
    """Gives the pedestrians' mean wait for each flow of vehicles."""
    flow_vph: Floats
    pedestrians_ph: Floats

    def loss(self, grid: Grid, diverted: Diverted, when: Ints) -> Floats:
        """Return the person hours that pedestrians wait in the intervals with the indices `when`."""
        flow_vph = self.flow_vph[grid.step[when]] + sum(each[0, when] for each in diverted.values())
        loss_h: Floats = self.pedestrians_ph[grid.step[when]] * grid.length_h[when] * self.waits_s(flow_vph) / 3600
        return loss_h
