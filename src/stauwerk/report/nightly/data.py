"""What the pages show. Each query runs once for all corridors, and rounds so that its order of sums leaves no trace."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from stauwerk.methods.arrays import Ints
from stauwerk.store.frames import fetch
from stauwerk.store.snapshot import LAST_FULL_DAYS, Snapshot

DAYS, HEALTH_DAYS, LONGEST_LIST = 366, 92, 10

_RECENT = "JOIN (SELECT corridor, last_date FROM corridors) USING (corridor) WHERE date > last_date - {}"
_HEALTH = f"detector_health JOIN ({LAST_FULL_DAYS}) USING (corridor) WHERE latest - date BETWEEN 0 AND {HEALTH_DAYS}"
_QUERIES = {
    **{
        name: f"FROM {name}"
        for name in (
            *("corridors", "against_usual", "bottlenecks", "capacity", "capacity_curve", "capacity_distribution"),
            *("model_validation", "model_inputs", "travel_time_reliability", "monthly_totals", "yearly_totals"),
        )
    },
    "station_yearly": "FROM station_yearly QUALIFY year >= max(year) OVER (PARTITION BY corridor) - 1",
    "notes": """
        FROM notes WHERE corridor IS NOT NULL AND step <> 'validate_models' AND (step <> 'validate' OR station IS NULL)
    """,
    "daily": f"SELECT corridor, date, loss_veh_h, coverage FROM measured_loss_daily {_RECENT.format(DAYS)}",
    "places": """
        SELECT corridor, position_km, max(length_km) AS length_km,
               round(sum(loss_veh_h / length_km) * max(coverage) / nullif(sum(coverage), 0), 4) AS loss_veh_h_km
        FROM measured_loss_by_place GROUP BY ALL
    """,
    "week": """
        SELECT corridor, isodow(date) - 1 AS weekday, hour, round(avg(loss_veh_h), 4) AS loss_veh_h
        FROM measured_loss_hourly WHERE coverage >= 0.5 GROUP BY ALL
    """,
    "sensitivity": """
        SELECT corridor, offset_kmh, max(reference_speed_kmh) AS speed_kmh, round(sum(loss_veh_h), 4) AS loss_veh_h
        FROM loss_sensitivity GROUP BY ALL
    """,
    "components": """
        SELECT corridor, component, vehicle_class, unit, rate,
               round(sum(quantity), 4) AS quantity, round(sum(cost), 4) AS cost
        FROM costs_daily WHERE basis = 'measured' GROUP BY ALL
    """,
    "events": f"""
        SELECT corridor, start_time, end_time, station, position_km, max_length_km, loss_veh_h, kind
        FROM congestion_events
        QUALIFY row_number() OVER (PARTITION BY corridor ORDER BY loss_veh_h DESC, event) <= {LONGEST_LIST}
    """,
    "event_kinds": """
        SELECT corridor, kind, count(*) AS events, round(sum(loss_veh_h), 4) AS loss_veh_h
        FROM congestion_events GROUP BY ALL
    """,
    "cloud": """
        SELECT DISTINCT corridor, station, round(flow_vph / 50) * 50 AS flow_vph, round(speed_kmh) AS speed_kmh
        FROM filled_traffic WHERE method = 'measured' AND speed_kmh IS NOT NULL
    """,
    "demand": """
        SELECT corridor, station, hour, round(avg(demand_vph), 2) AS mean_vph, max(demand_vph) AS top_vph
        FROM demand_hourly WHERE day_type IN ('monday', 'midweek', 'friday') GROUP BY ALL
    """,
    "modelled": f"""
        SELECT corridor, station, model, date, loss_veh_h, low_veh_h, high_veh_h, measured_loss_veh_h, caution
        FROM modelled_loss_daily {_RECENT.format(HEALTH_DAYS)} AND model IN ('calibrated', 'queue_det60')
    """,
    "health": f"""
        SELECT corridor, station, date, max(list_position(['good', 'suspect', 'bad'], verdict)) - 1 AS worst
        FROM {_HEALTH} GROUP BY ALL
    """,
    "repairs": f"""
        SELECT corridor, station, lane, count(*) AS days, max(date) AS last_date, arg_max(verdict, date) AS verdict,
               arg_max(reason, date) AS reason, max(date) >= max(latest) AS open
        FROM {_HEALTH} AND verdict <> 'good' GROUP BY corridor, station, lane
    """,
}


@dataclass(frozen=True)
class Results:
    """The rows of each query, for all corridors."""

    frames: Mapping[str, pd.DataFrame]
    zone: ZoneInfo

    @classmethod
    def read(cls, tables: Snapshot, zone: ZoneInfo, **more: pd.DataFrame) -> Self:
        """`more` are `stations` in driving order, and `speed_maps`."""
        frames = {name: fetch(tables.connection, f"FROM ({query}) ORDER BY ALL") for name, query in _QUERIES.items()}
        return cls(frames | more, zone)

    def of(self, corridor: str) -> "Own":
        """One corridor's."""
        rows = (frame.take(self._rows[name].get(corridor, np.empty(0, int))) for name, frame in self.frames.items())
        return Own(corridor, dict(zip(self.frames, rows, strict=True)), self.zone)

    def digest(self, corridor: str) -> str:
        """It changes when any of the corridor's rows do."""
        parts = (hashes[self._rows[name].get(corridor, np.empty(0, int))] for name, hashes in self._hashes.items())
        return hashlib.sha256(b"|".join(each.tobytes() for each in parts)).hexdigest()

    @cached_property
    def _rows(self) -> dict[str, Mapping[object, Ints]]:
        return {name: frame.groupby("corridor").indices for name, frame in self.frames.items()}  # type: ignore[misc]

    @cached_property
    def _hashes(self) -> dict[str, Ints]:
        return {name: pd.util.hash_pandas_object(frame, index=False).to_numpy() for name, frame in self.frames.items()}


@dataclass(frozen=True)
class Own:
    """The rows of one corridor."""

    name: str
    frames: Mapping[str, pd.DataFrame]
    zone: ZoneInfo

    def __getitem__(self, query: str) -> pd.DataFrame:
        return self.frames[query]

    def at(self, query: str, station: str) -> pd.DataFrame:
        """One station's."""
        return self[query][self[query]["station"] == station]
