"""Simulated traffic on a made-up motorway where three lanes become two. Every figure here is an assumption."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from stauwerk.methods.arrays import Floats, Ints
from stauwerk.methods.queues.cell_model import CellTraffic, LaneDiagram, simulate_cells

FIRST_DAY = date(2026, 4, 20)
"""The first day, a Monday. The five weeks from it hold two public holidays and a bridge day, and no clock change."""
DAYS = 35
MINUTES = 1440

CELL_KM = 0.2
LANES: Ints = np.array([3] * 52 + [2] * 13)
LANE_DROP = 52
"""The first cell with two lanes."""
DIAGRAM = LaneDiagram()
CAPACITY_SHAPE, CAPACITY_SCALE_VPH = 15, 4750
"""The Weibull distribution of the lane drop's capacity, which is drawn every five minutes."""

_DAYS_OFF = {date(2026, 5, 1): 6, date(2026, 5, 14): 6, date(2026, 5, 15): 5}
"""The weekday whose demand each holiday or bridge day has, where 0 is Monday."""
_NIGHT_VPH = 280
_WEEKDAY_BELLS = {
    0: [(7.4, 1.15, 2950), (12.5, 4.0, 2150), (17.0, 1.6, 2300)],
    1: [(7.5, 1.15, 2850), (12.5, 4.0, 2200), (17.0, 1.6, 2500)],
    4: [(7.5, 1.15, 2300), (12.5, 4.0, 2350), (15.8, 1.8, 2000)],
    5: [(11.5, 2.6, 1850), (17.0, 3.0, 1400)],
    6: [(13.0, 2.8, 1350), (18.0, 2.2, 1750)],
}
"""The bell curves that add up to each weekday's demand: hour of the peak, width in hours, and height in veh/h.

Wednesday and Thursday are like Tuesday.
"""
_DAY_TO_DAY_SPREAD = 0.03


@dataclass(frozen=True)
class Incident:
    """A crash that blocks part of the road."""

    day: int = 16
    first_minute: int = 11 * 60
    minutes: int = 45
    cell: int = 32
    capacity_vph: float = 1700


INCIDENT = Incident()


@dataclass(frozen=True)
class SimulatedTraffic:
    """The true traffic that the exports are made from, per minute."""

    cells: CellTraffic
    truck_share: Floats

    def speed_kmh(self, cell: int, minutes: slice) -> Floats:
        """Return the speed in one cell for each of these minutes."""
        speed: Floats = self.cells.flow_vph[cell, minutes] / np.maximum(self.cells.density_veh_km[cell, minutes], 1e-9)
        return speed.clip(2, DIAGRAM.free_speed_kmh)


def simulate(rng: np.random.Generator, days: int = DAYS) -> SimulatedTraffic:
    """Run the cell model with random demand and capacity."""
    hour = (np.arange(MINUTES) + 0.5) / 60
    demand, trucks = [], []
    for day in (FIRST_DAY + timedelta(days=offset) for offset in range(days)):
        weekday = _DAYS_OFF.get(day, day.weekday())
        bells = _WEEKDAY_BELLS.get(weekday, _WEEKDAY_BELLS[1])
        trend = _NIGHT_VPH + sum(top * np.exp(-0.5 * ((hour - at) / width) ** 2) for at, width, top in bells)
        demand.append(trend * rng.normal(1, _DAY_TO_DAY_SPREAD))
        trucks.append((0.09 + 0.12 * np.cos(np.pi * (hour - 2) / 24) ** 6) * {5: 0.5, 6: 0.15}.get(weekday, 1))
    trend_vph = np.concatenate(demand)
    # Equation 2-52: chance moves a 5-minute flow q by a share of 4 / √q.
    chance = rng.normal(1, 4 / np.sqrt(trend_vph[::5])).clip(0).repeat(5)

    capacity_vph = np.full((len(LANES), len(trend_vph)), np.inf)
    capacity_vph[LANE_DROP] = (CAPACITY_SCALE_VPH * rng.weibull(CAPACITY_SHAPE, len(trend_vph) // 5)).repeat(5)
    start = INCIDENT.day * MINUTES + INCIDENT.first_minute
    capacity_vph[INCIDENT.cell, start : start + INCIDENT.minutes] = INCIDENT.capacity_vph
    cells = simulate_cells(trend_vph * chance, capacity_vph, LANES, CELL_KM, 60, DIAGRAM)
    return SimulatedTraffic(cells, np.concatenate(trucks))
