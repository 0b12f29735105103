import numpy as np
import pytest

from stauwerk.methods.detectors import Detectors
from stauwerk.methods.health import judge
from stauwerk.methods.parameters import HealthRules
from stauwerk.methods.series import Series

MIDDLE = [4, 5]
"""The two lanes of the third of five stations."""


@pytest.fixture
def day():
    rng = np.random.default_rng(0)
    flow, speed = rng.normal(1200, 100, (10, 288)).round(), rng.normal(110, 4, (10, 288)).round()
    series = Series.of(300, flow, speed, flow * np.nan)
    return Detectors(np.arange(10) // 2, np.arange(10) % 2 + 1, np.full(10, 300), series, np.full(5, 2))


def not_good(day, **more):
    return {row: verdict.name for row, verdict in enumerate(judge(day, HealthRules(), **more).verdicts) if verdict}


def test_a_jam_at_one_station_is_no_fault(day):
    day.series.speed_kmh[MIDDLE, 80:130] /= 4
    assert not_good(day) == {}


def test_an_export_of_the_daytime_only_is_no_fault(day):
    day.series.flow_vph[:, :200] = day.series.speed_kmh[:, :200] = np.nan
    assert not_good(day) == {}


def test_few_readings_are_suspect_and_none_are_bad(day):
    for values in day.series.arrays[:2]:
        values[0, 100:] = values[9] = np.nan
    assert not_good(day) == {0: "SUSPECT", 9: "BAD"}


def test_a_stuck_lane_is_bad_and_only_that_spell_is_left_out(day):
    day.series.flow_vph[4, 100:130], day.series.speed_kmh[4, 100:130] = 900, 100
    assert not_good(day) == {4: "BAD"}
    health = judge(day, HealthRules())
    assert "2.5 h" in health.reasons[4]
    assert np.flatnonzero(health.faulty[4]).tolist() == list(range(100, 130))


def test_a_stuck_speed_is_bad_although_the_count_goes_on(day):
    day.series.speed_kmh[MIDDLE, 100:200] = 20
    assert not_good(day) == dict.fromkeys(MIDDLE, "BAD")


def test_a_frozen_feed_is_bad_unless_the_data_never_scatters(day):
    day.series.flow_vph[:], day.series.speed_kmh[:] = 900, 100
    assert not_good(day) == dict.fromkeys(range(10), "BAD")
    assert not_good(day, noisy=False) == {}


def test_two_dead_stations_do_not_vouch_for_each_other(day):
    day.series.flow_vph[2:6, 60:250], day.series.speed_kmh[2:6, 60:250] = 0, np.nan
    assert not_good(day) == dict.fromkeys(range(2, 6), "BAD")


def test_a_standstill_is_no_fault_but_is_marked(day):
    day.series.flow_vph[MIDDLE, 100:106], day.series.speed_kmh[MIDDLE, 100:106] = 0, np.nan
    assert not_good(day) == dict.fromkeys(MIDDLE, "SUSPECT")
    assert "loss is not measured" in judge(day, HealthRules()).reasons[4]


def test_a_closed_lane_within_an_interchange_is_not_bad(day):
    day.series.flow_vph[MIDDLE] *= 0.75
    day.series.flow_vph[5, 100:160] += day.series.flow_vph[4, 100:160]
    day.series.flow_vph[4, 100:160], day.series.speed_kmh[4, 100:160] = 0, np.nan
    assert not_good(day) == {4: "SUSPECT"}


def test_a_silent_lane_is_bad_and_a_closed_one_is_suspect(day):
    lost = day.series.flow_vph[4, 100:160].copy()
    day.series.flow_vph[4, 100:160], day.series.speed_kmh[4, 100:160] = 0, np.nan
    assert not_good(day) == {4: "BAD"}
    day.series.flow_vph[5, 100:160] += lost
    assert not_good(day) == {4: "SUSPECT"}


def test_an_empty_lane_at_night_is_no_fault(day):
    day.series.flow_vph[:, :60] //= 10
    day.series.flow_vph[5, :60], day.series.speed_kmh[5, :60] = 0, np.nan
    assert not_good(day) == {}


@pytest.mark.parametrize(
    ("count", "speed", "verdict"),
    [(0.5, 1, "SUSPECT"), (1, 0.6, "SUSPECT"), (0.4, 0.6, "BAD"), (0.57, 0.8, "SUSPECT"), (0.7, 0.8, None)],
)
def test_a_station_out_of_line_is_bad_only_when_count_and_speed_both_are(day, count, speed, verdict):
    day.series.flow_vph[MIDDLE] *= count
    day.series.speed_kmh[MIDDLE] *= speed
    assert not_good(day) == (dict.fromkeys(MIDDLE, verdict) if verdict else {})
