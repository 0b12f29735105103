"""Simulated exports of any size: corridors of 20 stations with 3 lanes, by the minute, with two jams on workdays."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

STATIONS, LANES, LENGTH_KM = 20, 3, 12
FIRST_DAY = date(2025, 1, 1)


def make_workspace(folder: Path, corridors: int) -> Path:
    """With an empty inbox."""
    (folder / "inbox").mkdir(parents=True)
    rows = (
        f"C{corridor:03}S{number:02},c{corridor:03},{km:.2f},{LANES}\n"
        for corridor in range(corridors)
        for number, km in enumerate(np.linspace(0, LENGTH_KM, STATIONS))
    )
    (folder / "stations.csv").write_text("station,corridor,position_km,lanes\n" + "".join(rows))
    speeds = "".join(f"[corridors.c{corridor:03}]\nreference_speed_kmh = 80\n" for corridor in range(corridors))
    (folder / "stauwerk.toml").write_text(f'simulated = true\ntimezone = "UTC"\n{speeds}')
    return folder


def deliver(folder: Path, corridor: int, number: int) -> None:
    """One corridor's file for the day with that number."""
    day, rng = FIRST_DAY + timedelta(number), np.random.default_rng([corridor, number])
    minute, km = np.arange(1440)[:, None, None], np.linspace(0, LENGTH_KM, STATIONS)[:, None]
    peaks = [np.exp(-(((minute / 60 - hour) / width) ** 2)) for hour, width in ((7.5, 1), (17, 1.3))]
    working = day.weekday() < 5
    demand_vph = 300 + 3300 * np.sin(np.pi * minute / 1440) ** 3 + working * (3000 * peaks[0] + 2300 * peaks[1])
    queue_km = working * (rng.uniform(3, 9) * peaks[0] + rng.uniform(2, 7) * peaks[1]) - 1.5
    jammed, shape = (km < 10) & (km > 10 - queue_km), (1440, STATIONS, LANES)
    flow_vph = np.where(queue_km > 0, 4700, demand_vph) * [0.3, 0.35, 0.35]
    speed_kmh = np.where(jammed, 35 + 20 * np.sin(np.pi * (minute + 4 * km) / 6), [100, 118, 130] - demand_vph / 350)
    vehicles = rng.poisson(np.broadcast_to(flow_vph / 60, shape))
    names = pa.array([f"C{corridor:03}S{each:02}" for each in range(STATIONS)])
    times = pa.array([f"{day} {each // 60:02}:{each % 60:02}" for each in range(1440)])
    at, station, lane = np.indices(shape).reshape(3, -1)
    columns = {
        "time": times.take(at),
        "station": names.take(station),
        "lane": lane + 1,
        "flow_vph": 60 * vehicles.ravel(),
        "speed_kmh": pa.array(
            (speed_kmh + rng.normal(0, 3, shape)).round().astype(int).ravel(), mask=vehicles.ravel() == 0
        ),
        "truck_flow_vph": 60 * rng.binomial(vehicles, [0.25, 0.03, 0]).ravel(),
    }
    options = pyarrow.csv.WriteOptions(quoting_style="none", quoting_header="none")
    pyarrow.csv.write_csv(pa.table(columns), folder / "inbox" / f"c{corridor:03}-{day}.csv", options)
