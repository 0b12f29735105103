"""What diverted traffic adds at the junctions and crossings on its way."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from stauwerk.methods.arrays import Floats, Ints, ratio
from stauwerk.methods.junctions.hours import lane_courses
from stauwerk.methods.junctions.layout import Junction, Turning
from stauwerk.methods.work_zones.grid import Grid

Diverted = Mapping[int, Floats]
"""By the stream that they join: per (vehicles or trucks an hour, interval of the grid)."""


@dataclass(frozen=True)
class OnJunction:
    """With its own traffic, per step of the route."""

    junction: Junction
    turning: Turning
    trucks_vph: Floats
    truck_equivalent: float

    def loss(self, grid: Grid, diverted: Diverted) -> Floats:
        """Vehicle-hours of all who wait there, per (car or truck, interval)."""
        own, step = self.turning, grid.step
        flow_vph, flow_pcuph, trucks_vph = own.flow_vph[:, step], own.flow_pcuph[:, step], self.trucks_vph[:, step]
        for stream, (more_vph, more_trucks_vph) in diverted.items():
            flow_vph[stream] += more_vph
            flow_pcuph[stream] += more_vph + (self.truck_equivalent - 1) * more_trucks_vph
            trucks_vph[stream] += more_trucks_vph
        crossers = [replace(each, flow_ph=each.flow_ph[step]) for each in own.crossers]
        loss_veh_h = np.zeros((2, len(step)))
        for course in lane_courses(
            self.junction, Turning(flow_vph, flow_pcuph, crossers, grid.length_h, grid.begins_window)
        ):
            trucks = np.nan_to_num(ratio(trucks_vph[list(course.lane)].sum(axis=0), course.load.flow_vph))
            loss_veh_h += course.loss_veh_h * np.array([1 - trucks, trucks])
        return loss_veh_h


@dataclass(frozen=True)
class OnCrossing:
    """The same."""

    waits_s: Callable[[Floats], Floats]
    flow_vph: Floats
    pedestrians_ph: Floats

    def loss(self, grid: Grid, diverted: Diverted, when: Ints) -> Floats:
        """Person-hours in these intervals."""
        flow_vph = self.flow_vph[grid.step[when]] + sum(each[0, when] for each in diverted.values())
        loss_h: Floats = self.pedestrians_ph[grid.step[when]] * grid.length_h[when] * self.waits_s(flow_vph) / 3600
        return loss_h
