from datetime import date
from zoneinfo import ZoneInfo

import holidays
import pytest

from stauwerk.methods.timeseries.calendar import LocalDay, day_type

BERLIN = ZoneInfo("Europe/Berlin")


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        ("2026-05-11", "monday"),
        ("2026-05-12", "midweek"),
        ("2026-05-13", "friday"),  # before Ascension Day
        ("2026-05-14", "sunday"),  # Ascension Day
        ("2026-05-15", "saturday"),  # bridge day
        ("2026-05-16", "saturday"),
        ("2026-05-24", "sunday"),  # before Whit Monday
        ("2026-05-26", "monday"),  # after it
        ("2026-05-02", "saturday"),  # after Labour Day
        ("2026-10-02", "friday"),  # before a holiday on a Saturday
        ("2026-10-03", "sunday"),
        ("2023-10-02", "saturday"),  # a Monday that bridges
    ],
)
def test_table_2_3(day, expected):
    assert day_type(date.fromisoformat(day), holidays.country_holidays("DE", subdiv="HE")) == expected


def test_the_clock_changes_give_23_and_25_hours():
    assert LocalDay.of(date(2026, 3, 29), BERLIN).clock_hours().tolist() == [0, 1, *range(3, 24)]
    assert LocalDay.of(date(2026, 10, 25), BERLIN).clock_hours().tolist() == [0, 1, 2, *range(2, 24)]
