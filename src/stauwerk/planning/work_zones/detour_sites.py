"""The junctions and crossings on a scenario's detours, with their own traffic in the planned hours."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from stauwerk.errors import at_place
from stauwerk.messages import Message
from stauwerk.methods.demand.carry_over import like_hours
from stauwerk.methods.findings import Finding
from stauwerk.methods.junctions.layout import STREAMS
from stauwerk.methods.timeseries.series import HOUR_S
from stauwerk.methods.work_zones.detour_waits import DetourCrossing, DetourJunction
from stauwerk.methods.work_zones.route import Passage, Route
from stauwerk.planning.streets.counted import CountedHours, Site, counted_hours, design_flows
from stauwerk.planning.streets.crossing import CrossingSite
from stauwerk.planning.streets.junction import Flows, JunctionSite
from stauwerk.planning.work_zones.hours import TimeSteps, clock_s, dates_of
from stauwerk.readers.plans import PlanFile
from stauwerk.readers.scenario import ScenarioFile
from stauwerk.settings.crossing import PEDESTRIANS, VEHICLES
from stauwerk.settings.work_zone import Via
from stauwerk.store.measured import Measured


@dataclass(frozen=True)
class _SiteWithCounts:
    site: Site
    hours: CountedHours | None


class DetourSites:
    """The junctions and crossings that detours pass through. Each file is read when a detour first names it."""

    def __init__(
        self, file: ScenarioFile, measured: Callable[[str], Measured], warn: Callable[[Message], None]
    ) -> None:
        """Start with no sites. `warn` is called with each warning about their inputs."""
        self._file, self._measured, self._warn = file, measured, warn
        self._loaded: dict[Path, _SiteWithCounts] = {}

    def passages(self, via: Sequence[Via]) -> tuple[Passage, ...]:
        """Return a passage for each entry of a detour's `via`. Raises UsageError if a site's file cannot be used."""
        found = []
        for each in via:
            path = self._file.path.parent / str(each.junction or each.crossing)
            key = path.resolve()
            if key not in self._loaded:
                self._loaded[key] = self._load(JunctionSite.load(path) if each.junction else CrossingSite.load(path))
            site = self._loaded[key].site
            if isinstance(site, JunctionSite) and (mistake := site.lacks(str(each.stream))):
                raise self._file.error(
                    "detour.via", Message("plan_mistake_in_file", file=each.junction, mistake=mistake)
                )
            found.append(Passage(list(self._loaded).index(key), each.stream or 0, each.share))
        return tuple(found)

    def during(self, route: Route, steps: TimeSteps) -> list[DetourJunction | DetourCrossing]:
        """Return all sites that have been named so far, each with its own traffic in these steps."""
        found: list[DetourJunction | DetourCrossing] = []
        for loaded in self._loaded.values():
            site, flows = loaded.site, self._flows(loaded, route, steps)
            if isinstance(site, CrossingSite):
                found.append(DetourCrossing(site.waits_s, flows[VEHICLES][0], flows[PEDESTRIANS][0]))
                continue
            nothing = np.zeros((3, route.steps))
            trucks_vph = np.array([flows.get(str(each), nothing)[2] for each in (0, *STREAMS)])
            turning = site.turning(flows, np.ones(route.steps), np.ones(route.steps, bool))
            found.append(DetourJunction(site.layout, turning, trucks_vph, site.settings.truck_equivalent))
        return found

    def _load(self, site: Site) -> _SiteWithCounts:
        own = self._file.settings.model_copy(
            update={"timezone": site.settings.timezone or self._file.settings.timezone}
        )
        hours = counted_hours(site, PlanFile(site.path, own, self._file.rates), self._measured)
        if isinstance(site, CrossingSite) and PEDESTRIANS not in (hours.flows if hours else site.design):
            raise self._file.error("detour.via", Message("detour_crossing_lacks_pedestrians", file=site.path.name))
        findings: list[Finding] = [*site.findings(design_flows(site, hours)), *(hours.findings if hours else ())]
        for each in findings:
            if each.level == "warning":
                self._warn(at_place(site.path.name, each.message))
        return _SiteWithCounts(site, hours)

    def _flows(self, loaded: _SiteWithCounts, route: Route, steps: TimeSteps) -> Flows:
        """Return a site's own flows in each step, from the counts of the most similar day.

        Where it has no such count, the flows of its design hour rise and fall with the road's demand.
        """
        hourly, hours, design = replace(steps, step_s=HOUR_S), loaded.hours, design_flows(loaded.site, loaded.hours)
        per_hour, like = HOUR_S // steps.step_s, np.full(len(hourly.starts_s), -1)
        road_vph = np.nan_to_num(route.sections[0].traffic.flow_vph).reshape(-1, per_hour).mean(axis=1)
        if hours:
            shown_s = clock_s(hours.start_s, steps.zone)
            days, day = np.unique(shown_s // 86400, return_inverse=True)
            numbers = np.full((len(days) + 1, 24), np.nan)  # The last day stands for none.
            numbers[day, shown_s % 86400 // HOUR_S] = np.arange(len(day))
            chosen = like_hours(dates_of(days), numbers[:-1], hourly.dates, self._file.holidays)
            like = np.nan_to_num(numbers[chosen[hourly.day, hourly.clock_hour], hourly.clock_hour], nan=-1).astype(int)
        if (like < 0).any():
            self._warn(Message("detour_site_follows_road", file=loaded.site.path.name))
        flows = {}
        for key in hours.flows if hours else design:
            shaped = design.get(key, np.zeros((3, 1))) * road_vph / max(float(road_vph.max()), 1)
            flows[key] = (np.where(like < 0, shaped, hours.flows[key][:, like]) if hours else shaped).repeat(
                per_hour, axis=1
            )
        return flows
