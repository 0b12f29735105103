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
    series = Series(300, flow, speed, flow * np.nan)
    return Detectors(np.arange(10) // 2, np.arange(10) % 2 + 1, np.full(10, 300), series, np.full(5, 2))


def not_good(day):
    return {row: each.verdict.name for row, each in enumerate(judge(day, HealthRules())) if each.verdict}


def test_a_jam_at_one_station_is_no_fault(day):
    day.series.speed_kmh[MIDDLE, 80:130] /= 4
    assert not_good(day) == {}


def test_an_export_of_the_daytime_only_is_no_fault(day):
    day.series.flow_vph[:, :200] = day.series.speed_kmh[:, :200] = np.nan
    assert not_good(day) == {}


def test_few_readings_are_suspect_and_none_are_bad(day):
    for values in day.series.arrays:
        values[0, 100:] = values[9] = np.nan
    assert not_good(day) == {0: "SUSPECT", 9: "BAD"}


def test_a_stuck_lane_is_bad(day):
    day.series.flow_vph[4, 100:130], day.series.speed_kmh[4, 100:130] = 900, 100
    assert not_good(day) == {4: "BAD"}
    assert "2.5 h" in judge(day, HealthRules())[4].reason


def test_constant_values_everywhere_are_not_stuck(day):
    day.series.flow_vph[:], day.series.speed_kmh[:] = 900, 100
    assert not_good(day) == {}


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
    ("count", "speed", "verdict"), [(0.5, 1, "SUSPECT"), (1, 0.6, "SUSPECT"), (0.5, 0.6, "BAD"), (0.7, 0.8, None)]
)
def test_a_station_out_of_line_is_bad_only_when_count_and_speed_both_are(day, count, speed, verdict):
    day.series.flow_vph[MIDDLE] *= count
    day.series.speed_kmh[MIDDLE] *= speed
    assert not_good(day) == (dict.fromkeys(MIDDLE, verdict) if verdict else {})
