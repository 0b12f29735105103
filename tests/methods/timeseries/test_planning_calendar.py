"""Weekly times, darkness, and which counted day stands for a planned one."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import holidays
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stauwerk.methods.demand.carry_over import Holidays, like_hours
from stauwerk.methods.timeseries.daylight import is_dark
from stauwerk.methods.timeseries.weekly_times import Weekly, merged, overlap_s, weekly_spans, within

BERLIN = ZoneInfo("Europe/Berlin")


def instant(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=BERLIN).timestamp())


def spans(*texts, free=()):
    found = weekly_spans(map(Weekly.parse, texts), instant("2027-03-01"), instant("2027-03-08"), BERLIN, free)
    return ["-".join(f"{datetime.fromtimestamp(each, BERLIN):%a %H:%M}" for each in span) for span in found]


def test_weekly_times():
    assert spans("Tue, thu 9:00 - 15:30") == ["Tue 09:00-Tue 15:30", "Thu 09:00-Thu 15:30"]
    assert spans("sun-mon 22:00-05:00") == ["Mon 00:00-Mon 05:00", "Mon 22:00-Tue 05:00", "Sun 22:00-Mon 00:00"]
    assert spans("fri 22:00-mon 05:00") == ["Mon 00:00-Mon 05:00", "Fri 22:00-Mon 00:00"]
    assert spans("sat", "fri 20:00-24:00") == ["Fri 20:00-Sun 00:00"]
    assert spans("mon-fri", free={date(2027, 3, 3)}) == ["Mon 00:00-Wed 00:00", "Thu 00:00-Sat 00:00"]


@pytest.mark.parametrize("text", ["", "monday", "25:00-03:00", "08:00-08:00", "mon,tue 22:00-wed 05:00", "8-16"])
def test_weekly_times_that_are_not_understood(text):
    with pytest.raises(ValueError, match="is not understood"):
        Weekly.parse(text)


@given(st.text("monfrisat-,: 0123456789", max_size=22))
def test_any_text_is_a_span_or_an_error(text):
    try:
        weekly = Weekly.parse(text)
    except ValueError:
        return
    assert weekly.days
    assert 0 < weekly.end_minute - weekly.start_minute <= 7 * 1440


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40)), max_size=6))
def test_spans_against_sets_of_seconds(pairs):
    seconds, joined = {each for pair in pairs for each in range(*pair)}, merged(np.array(pairs, int).reshape(-1, 2))
    assert set(np.flatnonzero(within(joined, np.arange(41)))) == seconds
    assert overlap_s(joined, np.array([7]), np.array([29])) == len(seconds & set(range(7, 29)))


@pytest.mark.parametrize("sun", ["2027-06-21 05:15", "2027-06-21 21:38", "2027-12-21 08:22", "2027-12-21 16:25"])
def test_sunrise_and_sunset_in_frankfurt(sun):
    before, after = is_dark(instant(sun) + np.array([-240, 240]), 50.11, 8.68)
    assert (before, after) == ((True, False) if sun[11] == "0" else (False, True))


def test_a_planned_day_takes_the_like_counted_one():
    counted = [date(2023, 1, 1) + timedelta(offset) for offset in range(365)]
    calendar = Holidays(
        *(holidays.country_holidays("DE", subdiv="BW", categories=each) for each in ("public", "school"))
    )
    known = np.ones((365, 24))
    known[counted.index(date(2023, 3, 7)), 8] = np.nan

    def like(*day, hour=7):
        return counted[like_hours(counted, known, [date(*day)], calendar)[0, hour]]

    assert like(2027, 3, 9) == date(2023, 3, 7)  # A Tuesday in term
    assert like(2027, 3, 9, hour=8) == date(2023, 3, 14)
    assert like(2027, 3, 29) == date(2023, 4, 10)  # Easter Monday
    assert like(2027, 5, 7) == date(2023, 5, 19)  # The bridge day after Ascension
    assert like(2027, 3, 31) == date(2023, 4, 12)  # A Wednesday of the Easter holidays
    assert like(2023, 8, 16) == date(2023, 8, 16)
    assert (like_hours(counted[1:5], known[1:5], [date(2027, 3, 6)], calendar) == -1).all()
