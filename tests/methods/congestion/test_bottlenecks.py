from datetime import date, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from stauwerk.methods.congestion.bottlenecks import NO_QUEUE, find_bottlenecks, find_queues
from stauwerk.methods.parameters import BottleneckRules
from stauwerk.methods.timeseries.calendar import LocalDay
from stauwerk.methods.timeseries.history import Timeline


def bottlenecks(speed, named=None):
    """Station, loss and active days, where each slow interval of a station loses one hour."""
    days = [LocalDay.of(date(2026, 3, 2) + timedelta(n), ZoneInfo("UTC")) for n in range(speed.shape[1] // 288)]
    queues = find_queues(speed, np.full(len(speed), 70.0))
    found = find_bottlenecks(queues, (speed < 70).astype(float), Timeline.of(days), BottleneckRules(), named)
    return [(each.station, each.loss_veh_h.sum(), each.active_days) for each in found]


def free_road(days=1):
    return np.full((10, 288 * days), 110.0)


def test_a_station_without_a_speed_does_not_end_a_queue():
    queues = find_queues(np.array([[100], [30], [np.nan], [30], [100], [30]]), np.full(6, 70))
    assert queues.head.ravel().tolist() == [NO_QUEUE, 3, 3, 3, NO_QUEUE, 5]


def test_two_queues_are_ranked_by_their_loss():
    speed = free_road()
    speed[1:3, 80:90] = speed[5:8, 200:220] = 30
    assert bottlenecks(speed) == [(7, 60, 1), (2, 20, 1)]


def test_a_head_that_wanders_by_one_station_is_one_bottleneck():
    speed = free_road()
    speed[2:6, 80:110] = speed[6, 95:105] = 30
    assert bottlenecks(speed) == [(5, 130, 1)]


def test_a_wave_that_has_left_the_bottleneck_is_still_its_loss():
    speed = free_road()
    speed[7:9, 80:100] = 30
    for station in range(7):
        speed[station, 105 - station : 107 - station] = 30
    assert bottlenecks(speed) == [(8, 40 + 14, 1)]


def test_one_incident_in_a_week_of_queues_is_no_bottleneck():
    speed = free_road(days=7)
    speed[6:9, np.arange(7 * 288) % 288 // 12 == 8] = 30
    speed[1:4, 150:180] = 30
    assert bottlenecks(speed) == [(8, 7 * 36, 7)]


def test_named_stations_are_taken_even_without_a_queue():
    speed = free_road()
    speed[5:8, 200:220] = 30
    assert bottlenecks(speed, named=[1, 7]) == [(7, 60, 1), (1, 0, 0)]
    assert bottlenecks(free_road()) == []


@given(st.integers(0, 10_000))
def test_no_loss_is_counted_twice(seed):
    speed = np.random.default_rng(seed).choice([30, 110, np.nan], (10, 48)).repeat(6, axis=1)
    assert 0 < sum(loss for _, loss, _ in bottlenecks(speed)) <= (speed < 70).sum()
