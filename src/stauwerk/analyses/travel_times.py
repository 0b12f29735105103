"""Compare measured travel times with those through the reconstructed speed field."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from stauwerk.methods.arrays import Floats
from stauwerk.methods.reconstruction.travel_times import part_of_cells_km, travel_time_s, trip_loss_h
from stauwerk.methods.timeseries.calendar import ONE_DAY
from stauwerk.methods.timeseries.series import Series
from stauwerk.schemas.measured import MeasuredLossDaily
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.measure.inventory import Inventory
from stauwerk.tasks.measure.smooth import DayField, smooth


@dataclass(frozen=True)
class TravelTimeRow:
    """The trips over one stretch that start in one hour.

    The means and losses are of the trips for which the field is known, and `coverage` is their share.
    """

    corridor: str
    from_km: float
    to_km: float
    date: date
    hour: int
    vehicles: float
    coverage: float
    measured_s: float | None = None
    reconstructed_s: float | None = None
    measured_loss_veh_h: float | None = None
    reconstructed_loss_veh_h: float | None = None
    reference_speed_kmh: float | None = None


def compare_travel_times(job: CorridorJob, trips: pd.DataFrame) -> list[TravelTimeRow]:
    """For each measured trip, drive a virtual vehicle through the field from the same start, and compare them."""
    inventory, local = Inventory(job), trips["time"].dt.tz_convert(job.settings.zone)
    daily = job.read(MeasuredLossDaily)
    references = dict(zip(daily["date"].dt.date, daily["reference_speed_kmh"], strict=True))
    trips, rows = trips.assign(date=local.dt.date, hour=local.dt.hour, reconstructed_s=np.nan), []
    for day in trips["date"].unique():
        if day in inventory.fingerprints and day in references:
            trips.loc[trips["date"] == day, "reconstructed_s"] = _reconstructed_times_s(
                job, inventory, day, trips[trips["date"] == day]
            )
    for _, own in trips.groupby(["start_km", "end_km", "date", "hour"]):
        first, both = own.iloc[0], own.dropna(subset="reconstructed_s")
        vehicles, figures = both["vehicles"].to_numpy(float), []
        if len(both):
            times_s, reference_kmh = (
                both[["travel_time_s", "reconstructed_s"]].to_numpy(float).T,
                references[first["date"]],
            )
            losses_h = trip_loss_h(times_s, first["end_km"] - first["start_km"], reference_kmh)
            figures = [*(times_s @ vehicles / vehicles.sum()).tolist(), *(losses_h @ vehicles).tolist(), reference_kmh]
        place = job.corridor.name, float(first["from_km"]), float(first["to_km"])
        total = float(own["vehicles"].sum())
        rows.append(TravelTimeRow(*place, first["date"], int(first["hour"]), total, vehicles.sum() / total, *figures))
    return rows


def _reconstructed_times_s(job: CorridorJob, inventory: Inventory, day: date, trips: pd.DataFrame) -> Floats:
    days = [each for each in (day, day + ONE_DAY) if each in inventory.fingerprints]
    today, *_ = fields = [each.get() for each in smooth(job, inventory, days)]
    field = Series.joined([_own_day(each).resampled(today.traffic.step_s) for each in fields])
    start_s = (trips["time"] - pd.Timestamp(today.day.start_s, unit="s", tz="UTC")).dt.total_seconds().to_numpy(float)
    times_s = np.empty(len(trips))
    for rows in trips.groupby(["start_km", "end_km"]).indices.values():
        driven_km = part_of_cells_km(today.cells, *trips[["start_km", "end_km"]].to_numpy(float)[rows[0]])
        times_s[rows] = travel_time_s(field, driven_km, start_s[rows])
    return times_s


def _own_day(field: DayField) -> Series:
    """Return the field up to the end of its day, without the part that reaches into the next."""
    return field.onward.during(slice(field.traffic.flow_vph.shape[1]))
