"""The capacities of a scenario's road and zones: given by the user, measured, or from the design tables."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from stauwerk.errors import nearest_or_all
from stauwerk.messages import Message
from stauwerk.methods.arrays import Floats
from stauwerk.methods.capacity.distribution import SCALE_PER_HOURLY_CAPACITY
from stauwerk.methods.timeseries.daylight import is_dark
from stauwerk.methods.timeseries.series import FIVE_MINUTES_S
from stauwerk.methods.timeseries.weekly_times import within
from stauwerk.methods.work_zones.capacity import Control, Motorway, narrow_lanes, table_2_9_pcuph, table_2_10_share
from stauwerk.methods.work_zones.route import Capacity, Route, Traffic
from stauwerk.planning.verdicts import UNRELIABLE, published_caution
from stauwerk.planning.work_zones.calibrated import CalibratedBottleneck
from stauwerk.planning.work_zones.hours import TimeSteps
from stauwerk.readers.scenario import ScenarioFile
from stauwerk.settings.periods import spans_s
from stauwerk.settings.road import HasCapacity, Road
from stauwerk.settings.work_zone import ZoneDesign
from stauwerk.store.measured import Measured


class Capacities:
    """Finds the capacity of the road and of its zones in each step of a period."""

    def __init__(
        self,
        file: ScenarioFile,
        measured: Callable[[str], Measured],
        calibrated: CalibratedBottleneck | None,
        warn: Callable[[Message], None],
    ) -> None:
        """`calibrated` gives the road's capacity, unless the user does. `warn` is called with each warning."""
        road = file.scenario.road
        self._file, self._measured, self._calibrated, self._warn = file, measured, calibrated, warn
        self._motorway = Motorway(road.lanes, road.conurbation, _control(road), road.hard_shoulder_running)
        self._model_inputs = cache(self._read_model_inputs)

    def road_capacity(self, traffic: Traffic, gradient_pct: float, steps: TimeSteps) -> Capacity:
        """Return the capacity of one section of the road, before the scenario's `reductions`."""
        road, shape = self._file.scenario.road, self._file.scenario.model.weibull_shape
        if own := self._given_capacity(road, len(traffic.flow_vph)):
            return own
        if self._calibrated:
            return Capacity(self._calibrated.capacity_vph(steps), shape)
        # The trucks of a quiet night hour may be most of its traffic, and bear on no queue.
        capacity_vph = self._motorway.capacity_vph(traffic.truck_share, gradient_pct)
        busy = traffic.flow_vph > capacity_vph / 4
        top_truck_share = float(np.max(traffic.truck_share[busy], initial=0))
        for warning in self._motorway.beyond_the_tables(top_truck_share, gradient_pct):
            self._warn(warning)
        return Capacity(capacity_vph, shape)

    def zone_capacity(self, design: ZoneDesign, route: Route, steps: TimeSteps, remaining: Floats) -> Capacity:
        """Return the capacity of a zone, after the reductions. `remaining` is the share they leave per step."""
        road, model = self._file.scenario.road, self._file.scenario.model
        start_km, end_km = design.place_km(road)
        section = route.sections[route.section_at(start_km)]
        narrow = narrow_lanes(design.lane_widths_m) if design.lane_widths_m else [False] * design.open_lanes
        narrow = narrow if design.narrow is None else [design.narrow] * design.open_lanes
        if own := self._given_capacity(design, route.steps):
            if (own.hourly_vph * remaining > section.capacity.hourly_vph + 1e-6).any():
                self._warn(Message("zone_capacity_above_road", km=start_km))
            return replace(own, hourly_vph=own.hourly_vph * remaining)
        trucks, gradient_pct = section.traffic.truck_share, float(route.gradients(start_km, end_km).max())
        if design.table == "2-10":
            if design.open_lanes > 3:
                self._warn(Message("table_2_10_lacks_lanes", lanes=design.open_lanes))
            share = table_2_10_share(design.open_lanes, any(narrow), design.crossover)
            here = self.road_capacity(section.traffic, gradient_pct, steps)
            return replace(here, hourly_vph=here.hourly_vph * share * remaining)
        cars_ph = table_2_9_pcuph(narrow, design.crossover, design.open_lanes < road.usable_lanes, road.commuters)
        uphill = self._motorway.capacity_vph(trucks, gradient_pct) / self._motorway.capacity_vph(trucks)
        if gradient_pct > 2:
            self._warn(Message("table_2_9_lacks_gradient", gradient_pct=gradient_pct))
        return Capacity(cars_ph / (1 + (model.truck_equivalent - 1) * trucks) * uphill * remaining, model.weibull_shape)

    def _given_capacity(self, own: HasCapacity, steps: int) -> Capacity | None:
        if own.weibull:
            return Capacity(np.full(steps, own.weibull.scale_vph / SCALE_PER_HOURLY_CAPACITY), own.weibull.shape)
        if own.capacity_station:
            row = self._model_inputs(own.capacity_station)
            hourly_vph = row["capacity_vph"]
            return Capacity(np.full(steps, hourly_vph), row["weibull_shape"], row["weibull_scale_vph"] / hourly_vph)
        shape = self._file.scenario.model.weibull_shape
        return None if own.capacity_vph is None else Capacity(np.full(steps, float(own.capacity_vph)), shape)

    def _read_model_inputs(self, station: str) -> dict[str, Any]:
        workspace = self._measured("capacity_station")
        if not (row := workspace.row("model_inputs", station)):
            known = workspace.stations("model_inputs")
            problem = Message(
                "capacity_station_unknown" if known else "capacity_stations_none",
                station=station,
                hint=nearest_or_all(station, known),
            )
            raise self._file.error("capacity_station", problem)
        if (caution := published_caution(workspace.tables, row["corridor"], "queue_det60")) == UNRELIABLE:
            self._warn(Message("capacity_station_caution", station=station, corridor=row["corridor"], caution=caution))
        return row

    def remaining_share(self, steps: TimeSteps) -> Floats:
        """Return the share of capacity that the scenario's `reductions` leave, as a mean over each step."""
        reductions, fine = self._file.scenario.reductions, replace(steps, step_s=FIVE_MINUTES_S)
        if not reductions:
            return np.ones(len(steps.starts_s))
        remaining, middle_s = np.ones(len(fine.starts_s)), fine.starts_s + FIVE_MINUTES_S // 2
        for each in reductions:
            holds = within(
                spans_s(steps.start_s, steps.end_s, each.when, steps.zone, self._file.holidays.public), middle_s
            )
            if each.months:
                holds &= np.array([day.month in each.months for day in fine.dates])[fine.day]
            if each.dark_at:
                holds &= is_dark(middle_s, each.dark_at[0], each.dark_at[1])
            remaining[holds] *= each.capacity_share
        means: Floats = remaining.reshape(len(steps.starts_s), -1).mean(axis=1)
        return means


def _control(road: Road) -> Control:
    limit_kmh = road.speed_limit_kmh or np.inf
    if road.tunnel:
        return "tunnel"
    return "limit_100" if road.variable_limits or limit_kmh <= 100 else "limit_120" if limit_kmh <= 120 else "none"
