"""Step: reconstruct the traffic between the stations, day by day."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np

from stauwerk.methods.calendar import ONE_DAY, LocalDay
from stauwerk.methods.corridor import Cells, Corridor
from stauwerk.methods.losses import Reference
from stauwerk.methods.parameters import Reconstruction
from stauwerk.methods.reconstruction import reconstruct
from stauwerk.methods.series import Series
from stauwerk.methods.smoothing import overlap_s
from stauwerk.tasks.inventory import Inventory, StationTraffic
from stauwerk.tasks.job import CorridorJob, fingerprint, progress
from stauwerk.tasks.workers import Pending

STEP = "smooth"
_CELL_DAYS_PER_BATCH = 6000
"""About 200 MB of fields at intervals of a minute."""


@dataclass(frozen=True)
class DayField:
    """One day's traffic per (cell, interval)."""

    day: LocalDay
    traffic: Series
    stations: StationTraffic
    """What it was made from."""
    cells: Cells
    onward: Series
    """The traffic again, with the first minutes of the next day."""


@dataclass(frozen=True)
class SmoothingPlan:
    """What there is to smooth."""

    batches: list[dict[date, str]]
    """Days with their fingerprints, in portions of bounded memory."""
    waiting: list[date]
    """Days that are out of date and stay so, because the run is limited to others."""


def plan_smoothing(job: CorridorJob, inventory: Inventory, reference: Reference) -> SmoothingPlan:
    """A day is smoothed again when it has changed, or one of the two beside it, or a setting that its loss uses."""
    shared = fingerprint(job.smoothing, reference, job.own_settings.truck_share, job.workspace.emissions)
    checked = inventory.fingerprints
    wanted = {
        day: fingerprint(shared, checked.get(day - ONE_DAY), checked[day], checked.get(day + ONE_DAY))
        for day in checked
    }
    stored = job.results.fingerprints(STEP)
    days = job.scope.days_to_compute(wanted, stored)
    size = max(_CELL_DAYS_PER_BATCH // max(len(job.corridor.cells(job.smoothing.cell_km).centre_km), 1), 1)
    batches = [{day: wanted[day] for day in days[first : first + size]} for first in range(0, len(days), size)]
    return SmoothingPlan(batches, sorted({day for day in wanted if stored.get(day) != wanted[day]} - set(days)))


def smooth(job: CorridorJob, inventory: Inventory, days: list[date]) -> list[Pending[DayField]]:
    """Each day with the ends of its neighbours, so that it comes out the same whichever days are smoothed with it."""
    parameters = job.smoothing
    needed = {day + shift * ONE_DAY for day in days for shift in (-1, 0, 1)}
    traffic = inventory.traffic(sorted(needed & inventory.fingerprints.keys()))
    fields = []
    for day in progress(days, f"{job.corridor.name}: smoothing from {min(days)}"):
        step_s, stations = traffic[day].series.step_s, len(job.corridor.names)
        overlap = math.ceil(overlap_s(step_s, parameters) / step_s)
        before, after = (
            traffic[other].series.resampled(step_s) if other in traffic else Series.unknown(step_s, stations, 0)
            for other in (day - ONE_DAY, day + ONE_DAY)
        )
        ends = before.during(slice(-overlap, None)), after.during(slice(overlap))
        fields.append(job.workers.start(_field, job.corridor, inventory.local_day(day), traffic[day], ends, parameters))
    return fields


def _field(
    corridor: Corridor, day: LocalDay, today: StationTraffic, ends: tuple[Series, Series], parameters: Reconstruction
) -> DayField:
    (before, after), cells = ends, corridor.cells(parameters.cell_km, day.date)
    joined = Series.joined([before, today.series, after])
    field = reconstruct(corridor.station_km(day.date), joined, cells.centre_km, parameters)
    for values in field.arrays if not cells.enclosed.all() else ():
        values[~cells.enclosed] = np.nan
    first = before.flow_vph.shape[1]
    onward = field.during(slice(first, None))
    return DayField(day, onward.during(slice(today.series.flow_vph.shape[1])), today, cells, onward)
