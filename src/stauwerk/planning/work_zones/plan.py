"""Turn a scenario's file into the route and the zones that the methods take."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from stauwerk.messages import Message
from stauwerk.methods.arrays import Bools, Floats, Ints, ratio
from stauwerk.methods.congestion.losses import Reference
from stauwerk.methods.findings import Finding
from stauwerk.methods.parameters import QueueRules
from stauwerk.methods.timeseries.series import HOUR_S
from stauwerk.methods.work_zones import stochastic
from stauwerk.methods.work_zones.capacity import CELL_KM
from stauwerk.methods.work_zones.effects import Roadworks
from stauwerk.methods.work_zones.route import (
    Detour,
    Incident,
    Ramps,
    Route,
    Section,
    Traffic,
    Zone,
    gradients_between,
)
from stauwerk.planning.work_zones.calibrated import CalibratedBottleneck
from stauwerk.planning.work_zones.capacities import Capacities
from stauwerk.planning.work_zones.demand import DemandSource, demand_source
from stauwerk.planning.work_zones.detour_sites import DetourSites
from stauwerk.planning.work_zones.hours import TimeSteps
from stauwerk.readers.gradients import read_gradients
from stauwerk.readers.scenario import ScenarioFile
from stauwerk.settings import disturbances as given
from stauwerk.settings.periods import instant_s
from stauwerk.settings.road import Junction
from stauwerk.settings.work_zone import ZoneDesign
from stauwerk.store.measured import Measured

_USUAL_CAR_KMH = 120
_HOURS_OF_A_YEAR = 8766


class Plan:
    """A scenario whose input files have been read. Warnings and remarks on those inputs gather in `findings`."""

    def __init__(self, file: ScenarioFile, measured: Callable[[str], Measured]) -> None:
        """Read the demand and the gradients. Raises UsageError if they cannot be used.

        If a key of the file needs a workspace, `measured` is called with that key and returns its results.
        """
        self.file = file
        scenario, road = file.scenario, file.scenario.road
        station = scenario.calibrated_station
        self._calibrated = CalibratedBottleneck.of(file, station, measured("model")) if station else None
        self._junctions = sorted(road.junctions, key=lambda each: each.km)
        self._sources: dict[tuple[float, str], DemandSource] = {}
        if self._calibrated and not scenario.demand.file and scenario.demand.station == station:
            self._sources[0, "demand"] = self._calibrated.source
        else:
            self._sources[0, "demand"] = demand_source(scenario.demand, "demand", file, measured)
        for junction in self._junctions:
            for key in ("after", "exit", "entry"):
                if demand := getattr(junction, key):
                    self._sources[junction.km, key] = demand_source(
                        demand, f'junction "{junction.name}", {key}', file, measured
                    )
        self._gradient_pct = np.full(max(round(road.length_km / CELL_KM), 1), road.gradient_pct or 0.0)
        if road.gradient_file:
            self._gradient_pct = read_gradients(file.path.parent / road.gradient_file, road.length_km, file.settings)
        own_road = self._calibrated if self._sources[0, "demand"].five_minute else None
        self._capacities = Capacities(file, measured, own_road, self._warn)
        self._sites = DetourSites(file, measured, self._warn)
        self.findings = [each for source in self._sources.values() for each in source.findings]
        self.findings += self._calibrated.findings if self._calibrated else []

    @property
    def bounds_s(self) -> tuple[int, int] | None:
        """The start and end of the main demand's counts, or None if that demand is not limited to them."""
        return self._sources[0, "demand"].bounds_s

    def unknown(self, steps: TimeSteps) -> Iterator[tuple[Bools, Message | None]]:
        """Yield for each source of demand which steps it lacks, and what the user can do about that."""
        for source in self._sources.values():
            yield np.isnan(source.during(steps).flow_vph), source.cure

    def route(self, steps: TimeSteps) -> Route:
        """Return the road without zones, with its traffic and capacity in these steps."""
        road, model, zeros = self.file.scenario.road, self.file.scenario.model, np.zeros(len(steps.starts_s))
        traffic, remaining = self._sources[0, "demand"].during(steps), self._capacities.remaining_share(steps)
        ramps, sections = Ramps(zeros, traffic.flow_vph), []
        ends_km = [*(each.km for each in self._junctions), road.length_km]
        for junction, end_km in zip([None, *self._junctions], ends_km, strict=True):
            start_km = junction.km if junction else 0
            if junction:
                ramps, traffic = self._at_junction(junction, traffic, steps)
            gradients = gradients_between(self._gradient_pct, start_km, end_km)
            steepest = len(gradients) - int(gradients[::-1].argmax())
            capacity = self._capacities.road_capacity(traffic, float(gradients.max()), steps)
            capacity = replace(capacity, hourly_vph=capacity.hourly_vph * remaining)
            tightest_km = min(start_km + steepest * CELL_KM, end_km)
            sections.append(
                Section(junction.name if junction else "", start_km, end_km, traffic, ramps, capacity, tightest_km)
            )

        busiest_day = self._calibrated.busiest_day if self._calibrated else None
        defaults, is_hourly = QueueRules(), steps.step_s == HOUR_S
        drop = float(
            defaults.capacity_drop
            if is_hourly
            else busiest_day.capacity_drop
            if busiest_day
            else defaults.random_capacity_drop
        )
        car_kmh = road.car_speed_kmh or min(road.speed_limit_kmh or _USUAL_CAR_KMH, _USUAL_CAR_KMH)
        return Route(
            start_s=steps.start_s,
            step_s=steps.step_s,
            sections=sections,
            lanes=road.usable_lanes,
            free_speed=Reference(car_kmh, min(road.truck_speed_kmh, car_kmh)),
            gradient_pct=self._gradient_pct,
            capacity_drop=drop if model.capacity_drop is None else model.capacity_drop,
            density_veh_km_lane=model.density_veh_km_lane,
            diversion_per_h=busiest_day.diversion_per_h if busiest_day else 0,
        )

    def works(
        self, steps: TimeSteps, zones: Sequence[tuple[ZoneDesign, Ints]], incidents: Sequence[given.Incident] = ()
    ) -> Roadworks:
        """Return the route with these zones and added incidents. Each zone comes with the spans in which it stands."""
        scenario, route, remaining = self.file.scenario, self.route(steps), self._capacities.remaining_share(steps)
        built = []
        for design, own_spans_s in zones:
            start_km, end_km = design.place_km(scenario.road)
            detour = design.detour or scenario.detour
            way = None
            if detour:
                passages = self._sites.passages(detour.via)
                way = Detour(
                    detour.extra_minutes / 60, detour.capacity_vph, detour.extra_km, detour.speed_kmh, passages
                )
            capacity = self._capacities.zone_capacity(design, route, steps, remaining)
            built.append(Zone(start_km, end_km, own_spans_s, capacity, design.speed_limit_kmh, way))
        sites = self._sites.during(route, steps)
        return Roadworks(route, built, self.file.emissions, scenario.accidents, self.incidents(incidents), sites)

    def incidents(self, incidents: Iterable[given.Incident]) -> list[Incident]:
        """Turn incidents of the file into those of the methods, with one for each phase."""
        zone = self.file.settings.zone
        return [
            part
            for each in incidents
            for part in stochastic.incident_phases(each.km, instant_s(each.start, zone), _phases(each.phases))
        ]

    def stochastic_model(self, route: Route, steps: TimeSteps) -> stochastic.StochasticModel:
        """Return the runs, seed and random events of a scenario whose model is not the deterministic one."""
        model = self.file.scenario.model
        events = [
            stochastic.RandomEvent(
                self._expected_events(each, route, steps), each.kind != "weather", _phases(each.phases)
            )
            for each in self.file.scenario.events
        ]
        return stochastic.StochasticModel(
            model.runs, model.seed, events, self._calibrated.spread if self._calibrated else None
        )

    def _warn(self, message: Message) -> None:
        """Add a warning about the inputs, unless it has been given already."""
        # Compared as text, since two gradients that differ may be shown the same.
        if all(str(each.message) != str(message) for each in self.findings):
            self.findings.append(Finding("input", "warning", message))

    def _at_junction(self, junction: Junction, before: Traffic, steps: TimeSteps) -> tuple[Ramps, Traffic]:
        after, exit_, entry = (
            source.during(steps) if (source := self._sources.get((junction.km, key))) else None
            for key in ("after", "exit", "entry")
        )
        if not exit_ and not entry:
            return Ramps.estimated(before, after or before, junction.ramp_share), after or before
        entry_vph = entry.flow_vph if entry else np.zeros_like(before.flow_vph)
        exit_vph = exit_.flow_vph if exit_ else before.flow_vph + entry_vph - after.flow_vph if after else 0 * entry_vph
        least_vph = np.maximum(before.flow_vph - after.flow_vph, 0) if after else 0
        if ((exit_vph > before.flow_vph + 1e-6) | (exit_vph < least_vph - 1e-6)).any():
            self._warn(Message("ramp_counts_inconsistent", junction=junction.name))
        exit_vph = exit_vph.clip(least_vph, before.flow_vph)
        if not after:
            flow_vph = before.flow_vph - exit_vph + entry_vph
            trucks_vph = before.flow_vph * before.truck_share - exit_vph * (exit_ or before).truck_share
            trucks_vph += entry_vph * (entry or before).truck_share
            after = Traffic(flow_vph, np.nan_to_num(ratio(trucks_vph, flow_vph)).clip(0, 1))
        return Ramps.counted(before, exit_vph, after), after

    def _expected_events(self, event: given.Event, route: Route, steps: TimeSteps) -> Floats:
        """Return how many events of a kind begin in each step on average. All but weather follow the traffic."""
        step_h = steps.step_s / HOUR_S
        driven_km = step_h * np.sum(
            [each.traffic.flow_vph * (each.end_km - each.start_km) for each in route.sections], axis=0
        )
        by_month = event.per_month or [(event.per_year or 0) / 12] * 12
        by_time = np.array([12 * by_month[day.month - 1] for day in steps.dates])[steps.day] * step_h / _HOURS_OF_A_YEAR
        weights = 1 if event.kind == "weather" else driven_km / max(driven_km.mean(), 1e-9)
        expected: Floats = by_time * weights + driven_km * (event.per_million_veh_km or 0) / 1e6
        return expected


def _phases(phases: Iterable[given.Phase]) -> list[stochastic.Phase]:
    return [stochastic.Phase(each.minutes, each.capacity_share) for each in phases]
