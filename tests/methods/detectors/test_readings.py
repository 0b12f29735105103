from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from pytest import approx

from stauwerk.methods.detectors.readings import ALL_LANES, LaneLayout, Readings, arrange
from stauwerk.methods.timeseries.calendar import LocalDay

DAY = LocalDay.of(date(2026, 3, 10), ZoneInfo("UTC"))
NAN = np.nan
COLUMNS = ["flow_vph", "speed_kmh", "car_flow_vph", "car_speed_kmh", "truck_flow_vph", "truck_speed_kmh"]


def first_minute(*rows, lanes=2):
    """Flow, speed and truck share of one station whose lanes report these values for five minutes."""
    frame = pd.DataFrame(rows).reindex(columns=["lane", *COLUMNS, "occupancy_pct"])
    frame = frame.merge(pd.DataFrame({"time_s": DAY.start_s + 60 * np.arange(5), "station": 0}), how="cross")
    readings = Readings(**{name: frame[name].to_numpy() for name in frame})
    detectors = arrange(readings, DAY, [LaneLayout(lanes, tuple(range(1, lanes + 1)))])
    return [values[0, 0] for values in detectors.at_stations().arrays[:3]]


def by_class(lane, *values):
    return {"lane": lane, **dict(zip(COLUMNS[2:], values, strict=True))}


def total(lane, flow, speed, **more):
    return {"lane": lane, "flow_vph": flow, "speed_kmh": speed, **more}


def test_speed_is_the_flow_weighted_harmonic_mean_over_lanes_and_classes():
    # Densities of 6, 5 and 15 veh/km carry 2800 veh/h.
    station = first_minute(by_class(1, 600, 100, 400, 80), by_class(2, 1800, 120, 0, 0))
    assert station == approx([2800, 2800 / 26, 400 / 2800])


def test_no_vehicles_means_no_speed_and_a_flow_of_zero():
    assert first_minute(total(1, 0, 110), total(2, 0, 0)) == approx([0, NAN, NAN], nan_ok=True)


def test_flow_is_unknown_when_a_lane_is_missing():
    assert first_minute(total(1, 900, 90), total(2, 900, 90), lanes=3) == approx([NAN, 90, NAN], nan_ok=True)


def test_the_slow_lane_alone_gives_no_speed_either():
    assert first_minute(total(1, 900, 90)) == approx([NAN] * 3, nan_ok=True)


def test_a_lane_without_a_speed_still_counts():
    assert first_minute(total(1, 60, NAN), total(2, 900, 120))[:2] == approx([960, 120])


def test_a_total_is_not_added_to_its_lanes():
    assert first_minute(total(ALL_LANES, 2000, 100), total(1, 900, 90), total(2, 1100, 110))[:2] == approx([2000, 100])


def test_the_speed_of_trucks_does_not_stand_for_all_vehicles():
    row = total(1, 500, 95, truck_flow_vph=300, truck_speed_kmh=80)
    assert first_minute(row, lanes=1) == approx([500, 95, 0.6])
    assert first_minute(by_class(1, 900, NAN, 100, 80), lanes=1)[:2] == approx([1000, NAN], nan_ok=True)


def test_vehicles_of_no_class_are_in_the_total():
    assert first_minute(total(1, 1000, 90, car_flow_vph=700, truck_flow_vph=200), lanes=1) == approx([1000, 90, 0.2])


def test_a_change_of_interval_within_the_day_leaves_no_gap():
    time_s = DAY.start_s + np.r_[np.arange(0, 36000, 60), np.arange(36000, 86400, 900)]
    frame = pd.DataFrame({"station": 0, "lane": ALL_LANES, "time_s": time_s, "flow_vph": 900.0, "speed_kmh": 80.0})
    frame = frame.reindex(columns=["station", "lane", "time_s", *COLUMNS, "occupancy_pct"])
    detectors = arrange(Readings(**{name: frame[name].to_numpy() for name in frame}), DAY, [LaneLayout(0, ())])
    assert (detectors.series.flow_vph.tolist(), detectors.interval_s.tolist()) == ([[900] * 1440], [900])
