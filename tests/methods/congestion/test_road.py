import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from stauwerk.methods.congestion.losses import Reference
from stauwerk.methods.congestion.road import Road, losses_along, speed_along, with_gaps_bridged, working_stations
from stauwerk.methods.corridor import Corridor, Period, Station
from stauwerk.methods.timeseries.series import Series

NAN = np.nan


def traffic(flow, speed, step_s=3600):
    flow, speed = np.array(flow, float), np.array(speed, float)
    return Series.of(step_s, flow, speed, flow * NAN)


def road(station_km, working):
    corridor = Corridor.along("road", [Station(str(km), (Period(km),)) for km in station_km], "increasing")
    return Road(corridor.cells(0.1), corridor.station_km(), np.array(working), reach_km=3)


def test_the_excess_vehicles_are_added_up_by_the_trapezoid_rule():
    stations = traffic([[3000], [2400], [3000]], [[110], [15], [40]])
    between = road([0, 1, 3], [[True]] * 3)
    # Excess vehicles per km: 0, 160 − 30 = 130, and 75 − 37.5 = 37.5.
    assert losses_along(between, stations, Reference(80, 80), 0.1).total_veh_h == approx(130 / 2 + (130 + 37.5))
    assert between.station_length_km.ravel() == approx([0.5, 1.5, 1])


def test_the_speed_between_two_stations_keeps_their_vehicles():
    speed_kmh = speed_along(road([0, 0.1], [[True]] * 2), traffic([[3000], [3000]], [[120], [20]]))
    assert speed_kmh.ravel() == approx([3000 / ((25 + 150) / 2)])


def test_nothing_is_known_beyond_the_working_stations_or_far_from_both():
    known = road([0, 1, 2, 10], [[False, True], [True, False], [True, True], [False, True]]).known
    assert np.flatnonzero(known[:, 0]).tolist() == list(range(10, 20))
    assert np.flatnonzero(~known[:, 1]).tolist() == list(range(50, 70))


def test_a_station_works_from_its_first_reading_to_its_last_except_in_long_gaps():
    speed = [[NAN, 50, NAN, NAN, 50, NAN, NAN, NAN, 50, NAN]]
    assert working_stations(traffic(np.array(speed) * 10, speed), longest_gap=2).astype(int).tolist() == [
        [0, 1, 1, 1, 1, 0, 0, 0, 1, 0]
    ]


def test_counts_of_zero_are_no_empty_road_at_a_ramp_counter_or_in_a_dead_feed():
    stations = traffic([[100, 0, 0, 0, 0], [0, 0, 0, 0, 0]], [[90, NAN, NAN, NAN, NAN], [NAN] * 5])
    assert working_stations(stations, longest_gap=2).astype(int).tolist() == [[1, 1, 1, 0, 0], [0] * 5]


def test_a_gap_is_bridged_in_density_and_a_station_without_counts_takes_the_smoothed_flow():
    stations = traffic([[1000, NAN, 2000], [NAN] * 3], [[10, NAN, 100], [50] * 3])
    found = with_gaps_bridged(stations, traffic([[1800] * 3] * 2, [[70] * 3] * 2), np.ones((2, 3), bool))
    assert (found.flow_vph / found.speed_kmh).ravel() == approx([100, 60, 20, 36, 36, 36])


@given(st.lists(st.integers(1, 25), min_size=1, max_size=6), st.integers(0, 2**32))
def test_the_sum_over_the_cells_is_numpys_trapezoid_over_the_working_stations(apart, seed):
    rng, station_km = np.random.default_rng(seed), np.cumsum([0, *apart]) / 10
    values, working = rng.uniform(0, 100, (len(station_km), 1)), rng.random((len(station_km), 1)) < 0.8
    between = road(station_km.tolist(), working)
    between = Road(between.cells, between.station_km, working, reach_km=100)
    assert between.cells.length_km @ between.along(values) == approx(
        [np.trapezoid(values[working], station_km[working.ravel()])]
    )
