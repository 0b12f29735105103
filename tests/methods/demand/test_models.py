from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx

from stauwerk.methods.demand.duration_curve import nth_hour, ranks
from stauwerk.methods.demand.models import DemandModel
from stauwerk.methods.demand.profiles import MeasuredDay
from stauwerk.methods.demand.type_profiles import TypeProfile, for_class, learn_profile
from stauwerk.methods.timeseries.calendar import DayType, day_type

HOURS = np.arange(24)
COURSE = np.where((HOURS >= 6) & (HOURS < 18), 3.0, 1) / 48
WEEK = np.array([1.1, 1.1, 1.1, 1.1, 1.2, 0.8, 0.6])
SEASON = np.where(np.arange(53) < 26, 0.9, 1.1)
PROFILE = TypeProfile.of({kind.value: COURSE for kind in DayType} | {"week": WEEK, "year": SEASON})
YEAR = [date(2026, 1, 1) + timedelta(offset) for offset in range(365)]
TUESDAY = date(2026, 3, 10)


def day(when, flow, holidays=()):
    return MeasuredDay(when, day_type(when, holidays), HOURS, np.array(flow, float), np.zeros(24, bool))


def demand(method, days, holidays=(), **given):
    return np.array(DemandModel(method, holidays, **given).of_measured_days({"all": days})["all"])


def test_equation_2_45_keeps_the_dtv_and_a_holiday_is_a_sunday():
    holidays = {date(2026, 3, 11)}
    days = [day(each, np.ones(24), holidays) for each in YEAR]
    hours = dict(zip(YEAR, demand("dtv", days, holidays, profiles={"all": PROFILE}, dtv=48_000), strict=True))
    assert np.sum(list(hours.values())) / 365 == approx(48_000)
    assert hours[date(2026, 3, 3)][[3, 7]] == approx(np.array([1000, 3000]) * 1.1 * 0.9, rel=0.005)
    assert hours[date(2026, 3, 11)] == approx(hours[date(2026, 3, 15)])
    assert hours[TUESDAY] == approx(hours[date(2026, 3, 6)])  # The day before it is a Friday.


def test_a_year_of_counts_gives_back_its_profile_and_with_2_46_each_days_own_total():
    totals = np.array([40_000 * WEEK[each.weekday()] * SEASON[each.isocalendar().week - 1] for each in YEAR])
    totals[200] *= 1.5  # The start of the holidays
    days = [day(each, total * COURSE) for each, total in zip(YEAR, totals, strict=True)]
    profile = learn_profile(days)
    assert profile.hours(DayType.FRIDAY) == approx(COURSE)
    assert profile.parts["week"] == approx(WEEK, rel=0.015)
    assert profile.parts["year"][[5, 40]] == approx([0.9, 1.1], rel=0.015)
    assert demand("dtv_by_day", days).sum(axis=1) == approx(totals)
    assert demand("dtv", days)[200].sum() < 0.75 * totals[200]


def test_daily_totals_keep_the_count_take_the_profile_and_make_up_no_hours():
    flat, part = np.full(24, 2000.0), np.where((HOURS >= 8) & (HOURS < 18), 3000, np.nan)
    whole, partial = demand("daily_totals", [day(TUESDAY, flat), day(TUESDAY, part)], profiles={"all": PROFILE})
    assert whole == approx(48_000 * COURSE)
    assert partial == approx(part, nan_ok=True)


@pytest.mark.parametrize("method", ["day_individual", "daily_totals", "dtv", "dtv_by_day", "measured"])
def test_another_day_gets_the_mean_of_its_type_with_cars_and_trucks_apart(method):
    dates = [TUESDAY, TUESDAY + timedelta(7), date(2026, 3, 14)]
    cars = [day(each, total * COURSE) for each, total in zip(dates, [40_000, 50_000, 20_000], strict=True)]
    trucks = [day(each, np.full(24, 100)) for each in dates]
    unseen = {TUESDAY + timedelta(14): DayType.MIDWEEK}
    (found,) = DemandModel(method, ()).of_other_days({"car": cars, "truck": trucks}, unseen).values()
    assert found == approx(45_000 * COURSE + 100)


def test_what_a_profile_lacks_comes_from_all_vehicles_and_then_from_the_assumed_shape():
    profile = for_class(
        {"truck": TypeProfile.of({"week": np.ones(7)}), "all": TypeProfile.of({"monday": COURSE})}, "truck"
    )
    assert profile.parts["week"] == approx(1)
    assert profile.hours(DayType.MONDAY) == approx(COURSE)
    assert profile.hours(DayType.SUNDAY).sum() == approx(1)


def test_a_few_special_days_keep_their_factors():
    special = np.full(371, np.nan)
    special[[85, 86]] = 1.4, 1.6
    days = for_class({"all": TypeProfile.of({"week": np.ones(7), "year_by_day": special})}, "all").days(2026, (), True)
    assert days[[82, 83]] / days[0] == approx([1.4, 1.6])


def test_the_nth_hour_of_a_year_and_of_a_part_of_one():
    year = np.random.default_rng(1).permutation(8760) + 1.0
    assert nth_hour(year, 50) == 8711
    assert nth_hour(np.r_[np.arange(4380.0) + 1, np.nan], 50) == 4356
    assert np.isnan(nth_hour(year[:100], 50))
    assert ranks(np.array([5, np.nan, 9, 5])).tolist() == [2, 4, 1, 3]
