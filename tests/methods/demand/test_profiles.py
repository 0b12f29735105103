from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from stauwerk.methods.demand.profiles import MeasuredDay, assumed_profiles, day_demand, learnt_profiles
from stauwerk.methods.timeseries.calendar import DayType

PROFILES = assumed_profiles()
HOURS = np.arange(24)
TABLE_2_5 = dict.fromkeys(DayType, ((6, 10), (15, 19))) | {
    "saturday": ((9, 13), (13, 17)),
    "sunday": ((12, 16), (16, 20)),
}


def day(flow, kind=DayType.MIDWEEK, hours=HOURS, queued=()):
    return MeasuredDay(date(2026, 3, 10), kind, hours, np.array(flow, float), np.isin(hours, queued))


def test_a_peak_that_a_queue_has_flattened_comes_back():
    true = 50_000 * np.array([0.2, 0.5, 0.3]) @ PROFILES[DayType.MIDWEEK]
    measured = true.copy()
    measured[7:10] += [-400, -200, 600]
    assert day_demand(day(measured), PROFILES) == approx(true)


def test_equations_2_47_to_2_50_by_hand():
    # One flat profile, and two that have all their traffic in the hours from 7 and from 17.
    profiles = {DayType.MIDWEEK: np.array([np.full(24, 1 / 24), HOURS == 7, HOURS == 17], float)}
    measured = np.select([np.isin(HOURS, range(6, 10)), np.isin(HOURS, range(15, 19))], [1500, 1250], 1000)
    assert day_demand(day(measured), profiles) == approx(np.select([HOURS == 7, HOURS == 17], [3000, 2000], 1000))


@given(st.sampled_from(list(DayType)), st.lists(st.floats(0, 9000), min_size=24, max_size=24))
def test_the_day_and_its_peak_periods_keep_their_vehicles(kind, flow):
    demand = day_demand(day(flow, kind), PROFILES)
    assert demand.min() >= 0
    for first, end in (*TABLE_2_5[kind], (0, 24)):
        assert demand[first:end].sum() == approx(sum(flow[first:end]), abs=1e-6)


@pytest.mark.parametrize("hours", [np.delete(HOURS, 2), np.insert(HOURS, 2, 2)])
def test_days_of_23_and_25_hours(hours):
    assert day_demand(day([1000] * len(hours), DayType.SUNDAY, hours), PROFILES).sum() == approx(1000 * len(hours))


def test_gaps_are_bridged_and_the_ends_are_not_made_up():
    true = 50_000 * np.array([0.6, 0, 0.4]) @ PROFILES[DayType.MIDWEEK]
    demand = day_demand(day(np.where((HOURS < 10) | (HOURS == 16) | (HOURS > 20), np.nan, true)), PROFILES)
    assert np.flatnonzero(np.isfinite(demand)).tolist() == list(range(10, 21))
    assert demand[10:21] == approx(true[10:21], rel=0.03)


def test_a_few_hours_give_no_profile():
    assert np.isnan(day_demand(day(np.where(HOURS < 7, 500, np.nan)), PROFILES)).all()


def test_learnt_profiles_follow_the_station_and_not_its_queues():
    course = 500 + 3500 * np.exp(-(((HOURS - 21) / 1.5) ** 2))  # A late peak, unlike any assumed profile
    cut = course.copy()
    cut[21:23] += [-700, 700]
    days = [day(course), day(course * 0.9), day(cut, queued=[21, 22])]
    assert day_demand(days[2], learnt_profiles(days)) == approx(course)
