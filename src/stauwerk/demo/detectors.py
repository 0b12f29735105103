"""What loop detectors would report of the simulated traffic, faults included. Every figure here is an assumption."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stauwerk.demo.faults import FaultKind, with_fault
from stauwerk.demo.traffic import CELL_KM, FIRST_DAY, LANES, MINUTES, SimulatedTraffic
from stauwerk.methods.corridor import Period, Station

_FIRST_KM = 20
STATION_CELLS = {f"SIM{number:02}": cell for number, cell in enumerate(range(2, 63, 4), 1)}
STATIONS = [
    Station(name, (Period(round(_FIRST_KM + (cell + 0.5) * CELL_KM, 1), int(LANES[cell])),))
    for name, cell in STATION_CELLS.items()
]

_LANE_SHARES = {2: ([0.42, 0.58], [0.93, 0.07]), 3: ([0.22, 0.42, 0.36], [0.85, 0.14, 0.01])}
"""Each lane's share of the cars and of the trucks, from the right lane to the left, by the number of lanes."""
_LANE_SPEED_SPREAD = 0.1
_TRUCK_TOP_KMH = 88
_SPEED_NOISE = 0.07
"""The standard deviation of one vehicle's speed, as a share of the mean."""
_CODE_SHARE = 2e-4
"""The share of readings that have the error code 255 or 0 for a speed."""
_VEHICLE_KM = {"car": 0.0065, "truck": 0.018}
"""The length of a vehicle plus that of the loop."""


@dataclass(frozen=True)
class Fault:
    """A fault that lasts whole days."""

    kind: FaultKind
    station: str
    lane: int | None
    days: range


FAULTS = (
    Fault("stuck", "SIM04", 2, range(8, 10)),
    Fault("intermittent", "SIM06", 3, range(11, 12)),
    Fault("offline", "SIM07", None, range(14, 15)),
    Fault("mph", "SIM03", None, range(17, 19)),
    Fault("miscalibrated", "SIM10", None, range(21, 23)),
    Fault("undercounting", "SIM13", 1, range(26, 27)),
    Fault("hanging", "SIM15", 1, range(27, 28)),
    Fault("undercounting", "SIM05", None, range(28, 30)),
    Fault("silent", "SIM02", 1, range(30, 35)),
    Fault("silent", "SIM13", 2, range(33, 34)),
)


def day_export(traffic: SimulatedTraffic, day: int, rng: np.random.Generator) -> pd.DataFrame:
    """Return one day's export in stauwerk's own format: a row per minute and lane, with cars and trucks apart."""
    minutes = slice(day * MINUTES, (day + 1) * MINUTES)
    time = pd.date_range(pd.Timestamp(FIRST_DAY) + pd.Timedelta(days=day), periods=MINUTES, freq="min")
    frames = []
    for name, cell in STATION_CELLS.items():
        # Rounding the running total keeps the count true over any longer period.
        vehicles = np.diff(np.round(np.cumsum(traffic.cells.flow_vph[cell, minutes]) / 60), prepend=0).astype(int)
        trucks = rng.binomial(vehicles, traffic.truck_share[minutes])
        lanes, speed = int(LANES[cell]), traffic.speed_kmh(cell, minutes)[:, None]
        car_kmh = speed * (1 + _LANE_SPEED_SPREAD * np.linspace(-1, 1, lanes))
        columns: dict[str, object] = {"time": time.repeat(lanes), "station": name}
        columns["lane"] = np.tile(np.arange(1, lanes + 1), MINUTES)
        occupancy = np.zeros((MINUTES, lanes))
        classes = (("car", vehicles - trucks, car_kmh), ("truck", trucks, np.minimum(speed, _TRUCK_TOP_KMH)))
        for (kind, count, true_kmh), shares in zip(classes, _LANE_SHARES[lanes], strict=True):
            counts = rng.multinomial(count, shares)
            kmh = np.maximum(np.round(true_kmh * rng.normal(1, _SPEED_NOISE / np.sqrt(np.maximum(counts, 1)))), 1)
            occupancy += 100 * 60 * counts / kmh * _VEHICLE_KM[kind]
            kmh = np.where(rng.random(kmh.shape) < _CODE_SHARE, rng.choice([0, 255], kmh.shape), kmh)
            columns[f"{kind}_flow_vph"] = 60 * counts.ravel()
            columns[f"{kind}_speed_kmh"] = np.where(counts > 0, kmh, 0).astype(int).ravel()
        frames.append(pd.DataFrame(columns | {"occupancy_pct": occupancy.clip(0, 100).round(1).ravel()}))
    export = pd.concat(frames).sort_values("time", kind="stable", ignore_index=True)
    for fault in FAULTS:
        if day in fault.days:
            hit = (export["station"] == fault.station) & ((export["lane"] == fault.lane) | (fault.lane is None))
            export = with_fault(export, fault.kind, hit, rng)
    return export
