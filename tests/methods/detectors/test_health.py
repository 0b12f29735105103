from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from stauwerk.methods.detectors.health.findings import NO_REASON, Verdict
from stauwerk.methods.detectors.health.judge import Circumstances, UserRuling, judge
from stauwerk.methods.detectors.health.past import Change, DailyFigures, find_changes
from stauwerk.methods.detectors.readings import Detectors
from stauwerk.methods.parameters import HealthRules
from stauwerk.methods.timeseries.calendar import LocalDay
from stauwerk.methods.timeseries.series import Series

DAY = LocalDay.of(date(2026, 3, 10), ZoneInfo("UTC"))
MIDDLE = [4, 5]
"""The two lanes of the third of five stations."""
MILE = 1.609344


@pytest.fixture
def day():
    rng = np.random.default_rng(0)
    flow, speed = rng.normal(1200, 100, (10, 288)).round(), rng.normal(110, 4, (10, 288)).round()
    series = Series(300, flow, speed, flow * np.nan, flow * np.nan)
    return Detectors(np.arange(10) // 2, np.arange(10) % 2 + 1, np.full(10, 300), series, flow * np.nan, np.full(5, 2))


@pytest.fixture
def loops(day):
    return covered(day)


def covered(day):
    """With the occupancy of vehicles of 7 m."""
    day.occupancy_pct[:] = np.nan_to_num(0.7 * day.series.flow_vph / day.series.speed_kmh).round(2)
    return day


def with_trucks(day):
    day.series.truck_share[:] = 0.1
    day.series.truck_pace_h_km[:] = 0.1 / np.minimum(day.series.speed_kmh, 85)
    return day


def health_of(day, **more):
    return judge(day, HealthRules(), Circumstances(DAY, **more))


def not_good(day, **more):
    return {row: verdict.name for row, verdict in enumerate(health_of(day, **more).verdicts) if verdict}


def test_a_jam_at_one_station_is_no_fault(day):
    day.series.speed_kmh[MIDDLE, 80:130] /= 4
    assert not_good(day) == {}


def test_an_export_of_the_daytime_only_is_no_fault(day):
    day.series.flow_vph[:, :200] = day.series.speed_kmh[:, :200] = np.nan
    assert not_good(day) == {}


def test_few_readings_by_day_are_bad_and_so_are_none(day):
    for values in day.series.arrays[:2]:
        values[0, 100:] = values[2, :120] = values[9] = np.nan
    assert not_good(day) == {0: "BAD", 2: "SUSPECT", 9: "BAD"}


def test_a_stuck_lane_is_bad_and_only_that_spell_is_left_out(day):
    day.series.flow_vph[4, 100:130], day.series.speed_kmh[4, 100:130] = 900, 100
    assert not_good(day) == {4: "BAD"}
    health = health_of(day)
    assert "2.5 h" in str(health.reasons[4])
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
    day.series.flow_vph[MIDDLE, 100:104], day.series.speed_kmh[MIDDLE, 100:104] = 0, np.nan
    assert not_good(day) == dict.fromkeys(MIDDLE, "SUSPECT")
    assert "loss is uncertain" in str(health_of(day).reasons[4])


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
    [
        (1.8, 1, "SUSPECT"),
        (1, 1.5, "SUSPECT"),
        (0.5, 1, "SUSPECT"),
        (1, 0.6, "SUSPECT"),
        (0.4, 0.6, "BAD"),
        (0.57, 0.8, "SUSPECT"),
        (0.7, 0.8, None),
    ],
)
def test_a_station_out_of_line_is_bad_only_when_count_and_speed_both_are(day, count, speed, verdict):
    day.series.flow_vph[MIDDLE] *= count
    day.series.speed_kmh[MIDDLE] *= speed
    assert not_good(day) == (dict.fromkeys(MIDDLE, verdict) if verdict else {})


def test_a_stuck_count_is_bad(day):
    day.series.flow_vph[4, 100:130] = 1200
    assert not_good(day) == {4: "BAD"}


@pytest.mark.parametrize(
    ("intervals", "occupancy", "flow", "reason"),
    [
        (42, np.linspace(80, 90, 42), None, "very high occupancy in 21%"),
        (5, np.linspace(5, 9, 5), 0, "occupancy without flow in 2%"),
        (103, 0, None, "flow without occupancy in 50%"),
        (121, 0, 0, "no occupancy in 59%"),
        (48, 7, None, "same occupancy for 4.0 h"),
    ],
)
def test_each_pems_rule_sets_in_at_its_share_of_the_204_daytime_intervals(loops, intervals, occupancy, flow, reason):
    for length, fires in ((intervals - 2, False), (intervals, True)):
        loops.occupancy_pct[4, 60 : 60 + length] = np.resize(occupancy, length)
        if flow is not None:
            loops.series.flow_vph[4, 60 : 60 + length], loops.series.speed_kmh[4, 60 : 60 + length] = flow, np.nan
        assert (reason[:15] in str(health_of(loops).reasons[4])) == fires
    assert reason in str(health_of(loops).reasons[4])
    assert not_good(loops) == {4: "BAD"}


def test_a_long_jam_explains_high_occupancy(day):
    day.series.speed_kmh[:6, 60:160] /= 11
    assert (covered(day).occupancy_pct[4] > 70).sum() > 42
    assert not_good(day) == {}


def test_a_closed_lane_explains_no_occupancy(day):
    day.series.flow_vph[5] += day.series.flow_vph[4]
    day.series.flow_vph[4], day.series.speed_kmh[4] = 0, np.nan
    assert not_good(covered(day)) == {4: "SUSPECT"}


def test_a_column_of_occupancy_that_is_zero_throughout_says_nothing(day):
    day.occupancy_pct[:] = 0
    assert not_good(day) == {}


def with_rush_hours(day):
    day.series.speed_kmh[:] *= 1 - 0.2 * np.sin(np.arange(288) / 20) ** 4
    return day


@pytest.mark.parametrize("witness", [covered, with_trucks, with_rush_hours])
@pytest.mark.parametrize("rows", [MIDDLE, [2, 3, 4, 5]], ids=["one station", "two"])
def test_mph_is_found_where_a_witness_tells_it_from_a_limit(day, witness, rows):
    witness(day).series.speed_kmh[rows] /= MILE
    day.series.truck_pace_h_km[rows] *= MILE
    assert not_good(day) == dict.fromkeys(rows, "SUSPECT" if witness is not covered and rows != MIDDLE else "BAD")
    assert "in mph" in str(health_of(day).reasons[4])


@pytest.mark.parametrize("witness", [covered, with_trucks, with_rush_hours])
def test_and_a_limit_at_the_same_speed_is_good(day, witness):
    speed = witness(day).series.speed_kmh
    speed[MIDDLE] = np.minimum(speed[MIDDLE], np.random.default_rng(1).normal(68, 2, (2, 288)))
    assert not_good(day if witness is with_rush_hours else witness(day)) == {}


def test_metres_per_second_and_a_second_conversion_need_no_witness(day):
    day.series.flow_vph[:, :60] //= 10
    day.series.speed_kmh[MIDDLE] /= 3.6
    day.series.speed_kmh[8:] *= MILE
    assert not_good(day) == dict.fromkeys([*MIDDLE, 8, 9], "BAD")


def test_a_whole_corridor_in_mph_is_suspect_unless_it_is_said_to_be_slow(day):
    day.series.flow_vph[:, :60] //= 10
    day.series.speed_kmh[:] /= MILE
    assert not_good(day) == dict.fromkeys(range(10), "SUSPECT")
    assert not_good(day, slow_road=True) == {}


def test_peak_hours_in_mph_are_suspect_and_a_queue_over_most_stations_is_not(day):
    day.series.flow_vph[:, :200] = day.series.speed_kmh[:, :200] = np.nan
    day.series.speed_kmh[:8] /= MILE
    assert not_good(day) == {}
    day.series.speed_kmh[8:] /= MILE
    assert not_good(day) == dict.fromkeys(range(10), "SUSPECT")
    assert "where it is fastest, so its speeds may be in mph" in str(health_of(day).reasons[0])
    assert not_good(day, slow_road=True) == {}


def one_station(lanes, flows, speeds=100):
    """Each row has its multiple of one count that scatters."""
    flow = np.outer(flows, np.random.default_rng(0).normal(1, 0.1, 288))
    speed = np.ones_like(flow) * np.reshape(speeds, (-1, 1))
    count, unknown = len(lanes), flow * np.nan
    series = Series(300, flow, speed, unknown, unknown)
    expected = np.array([sum(lane >= 0 for lane in lanes)])
    return Detectors(np.zeros(count, int), np.array(lanes), np.full(count, 300), series, unknown, expected)


@pytest.mark.parametrize(
    ("flows", "listed", "expected"),
    [
        ([3000, 1000, 2000], 2, {0: "BAD"}),
        ([3000, 1000, 2000], 0, {0: "SUSPECT"}),
        ([3000, 1000, 2000], 3, {}),
        ([1500, 1000, 2000], 2, dict.fromkeys(range(3), "SUSPECT")),
        ([1500, 1000, 2000], 0, {}),
        ([10, 1000, 1000], 2, {}),
        ([1000, 1000], 0, {}),
    ],
)
def test_lanes_beyond_those_listed_may_count_vehicles_twice(flows, listed, expected):
    assert not_good(one_station(range(len(flows)), flows), noisy=False, listed_lanes=[listed]) == expected


@pytest.mark.parametrize(
    ("flow", "speed", "expected"), [(3010, 105, {}), (3200, 100, {0: "SUSPECT"}), (3000, 70, {0: "SUSPECT"})]
)
def test_a_reading_for_the_whole_carriageway_must_agree_with_its_lanes(flow, speed, expected):
    assert not_good(one_station([-1, 1, 2], [flow, 1000, 2000], [speed, 100, 100]), noisy=False) == expected


def test_too_few_vehicles_are_bad_where_the_station_used_to_count_them(day):
    day.series.flow_vph[MIDDLE] *= 0.55
    assert not_good(day, changes=[Change(2, None, Verdict.SUSPECT, NO_REASON, fewer=True)]) == dict.fromkeys(
        MIDDLE, "BAD"
    )


def changes_on_the_last_day(flow=1, speed=1, readings=1):
    """Against four days on which five stations with two lanes were all alike."""
    usual = (
        np.ones((3, 5, 10)) * np.array([[288, 288], [800, 1200], [100, 130]] * 1).take(np.arange(10) % 2, 1)[:, None]
    )
    usual[:, -1] *= np.array([np.broadcast_to(each, 10) for each in (readings, flow, speed)])
    figures = DailyFigures(np.arange(10) // 2, np.arange(10) % 2 + 1, np.full(5, True), *usual)
    return [
        (each.station, each.lane, each.verdict.name)
        for each in find_changes(figures, HealthRules())[-1]
        if each.verdict
    ]


def at(rows, factor):
    factors = np.ones(10)
    factors[rows] = factor
    return factors


@pytest.mark.parametrize(
    ("day", "changes"),
    [
        ({"flow": at(MIDDLE, 0.7)}, [(2, None, "SUSPECT")]),
        ({"flow": at(4, 0.5)}, [(2, 1, "SUSPECT")]),
        ({"speed": at(4, 0.7)}, [(2, 1, "SUSPECT")]),
        ({"speed": at(MIDDLE, 1 / MILE)}, [(2, None, "BAD")]),
        ({"speed": 1 / MILE}, [(station, None, "BAD") for station in range(5)]),
    ],
    ids=["a station counts less", "a lane does", "a lane is slower", "a station in mph", "an export in mph"],
)
def test_a_change_from_the_past_is_found(day, changes):
    assert changes_on_the_last_day(**day) == changes


@pytest.mark.parametrize(
    "day",
    [
        {"flow": 0.5},
        {"flow": at(slice(4, None), 0.6)},
        {"flow": at(MIDDLE, [0, 2000 / 1200])},
        {"speed": at(MIDDLE, [78 / 100, 81 / 130])},
        {"speed": at(MIDDLE, [1, 101 / 130])},
        {"flow": at(MIDDLE, 0.3), "readings": at(MIDDLE, 0.3)},
    ],
    ids=["a quiet day", "a closed ramp", "a closed lane", "a limit of 80", "a limit of 100", "only the night"],
)
def test_and_one_that_traffic_explains_is_not(day):
    assert changes_on_the_last_day(**day) == []


def ruling(exclude, first, end, lane=None):
    return UserRuling(2, lane, DAY.start_s + 300 * first, DAY.start_s + 300 * end, exclude, "ours")


def test_the_user_excludes_a_lane_for_a_while(day):
    health = health_of(day, rulings=[ruling(True, 12, 24, lane=2), ruling(False, 0, 288)])
    assert (health.verdicts[5].name, str(health.reasons[5])) == ("BAD", "excluded by the user: ours")
    assert health.reasons[5].in_words("de") == "vom Nutzer ausgeschlossen: ours"
    assert str(health.reasons[0]) == ""
    assert np.argwhere(health.faulty).tolist() == [[5, interval] for interval in range(12, 24)]


def test_the_user_vouches_for_a_period_and_no_more(day):
    day.series.speed_kmh[MIDDLE, 100:200] = 20
    assert not_good(day, rulings=[ruling(False, 100, 200)]) == {}
    assert np.flatnonzero(health_of(day, rulings=[ruling(False, 0, 190)]).faulty[4]).tolist() == list(range(190, 200))


def test_gaps_and_midnight_do_not_hide_a_stuck_detector(day):
    day.series.speed_kmh[4, 100:130] = day.series.speed_kmh[6, -14:] = 25
    day.series.speed_kmh[4, 105:130:10] = np.nan
    assert not_good(day) == {4: "BAD", 6: "BAD"}


def test_a_busy_lane_that_is_silent_for_an_hour_is_bad(day):
    day.series.flow_vph[4, 100:112], day.series.speed_kmh[4, 100:112] = 0, np.nan
    assert not_good(day) == {4: "BAD"}


def test_a_closure_that_halves_the_neighbours_flow_is_not_bad(day):
    day.series.flow_vph[:] *= 2
    day.series.flow_vph[:, 100:196] /= 2
    day.series.flow_vph[2:6, 100:196], day.series.speed_kmh[2:6, 100:196] = 0, np.nan
    assert not_good(day) == dict.fromkeys(range(2, 6), "SUSPECT")


def test_metres_per_second_in_one_lane_or_from_the_evening_on(day):
    day.series.flow_vph[:, 250:] //= 10
    day.series.speed_kmh[2] /= 3.6
    day.series.speed_kmh[6:8, 200:] /= 3.6
    assert not_good(day) == dict.fromkeys([2, 6, 7], "BAD")
    assert np.flatnonzero(health_of(day).faulty[6]).tolist() == list(range(200, 288))


def test_a_station_that_does_not_count_is_held_against_its_neighbours_speed(day):
    day.series.flow_vph[MIDDLE] = np.nan
    day.series.speed_kmh[MIDDLE] *= 0.4
    assert not_good(day) == dict.fromkeys(MIDDLE, "SUSPECT")


def test_what_an_exclusion_leaves_of_a_suspect_day_stays_in_doubt(day):
    day.series.flow_vph[MIDDLE] *= 0.55
    assert np.flatnonzero(health_of(day, rulings=[ruling(True, 0, 2)]).doubted).tolist() == MIDDLE


def test_a_dead_lane_and_a_fall_of_both_count_and_speed_are_bad_against_the_past():
    assert changes_on_the_last_day(flow=at(4, 0)) == [(2, 1, "BAD")]
    assert (2, None, "BAD") in changes_on_the_last_day(flow=at(MIDDLE, 0.6), speed=at(4, 0.5))
