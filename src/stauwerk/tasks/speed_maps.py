"""Step: the speed field of a day, for a picture. Fields are not stored, as they are large and quickly made again."""

from datetime import date

import numpy as np

from stauwerk.report.speed_map import SpeedMap
from stauwerk.tasks.inventory import Inventory
from stauwerk.tasks.job import CorridorJob
from stauwerk.tasks.smooth import smooth


def speed_map(job: CorridorJob, day: date) -> SpeedMap:
    """Of a day that has readings."""
    field = smooth(job, Inventory(job), [day])[0].get()
    periods = (station.on(day) for station in job.corridor.stations)
    return SpeedMap(
        corridor=job.corridor.name,
        day=field.day,
        step_s=field.traffic.step_s,
        cell_km=field.cells.position_km,
        station_km=np.array([period.position_km for period in periods if period]),
        speed_kmh=field.traffic.speed_kmh,
        simulated=job.settings.simulated,
    )
