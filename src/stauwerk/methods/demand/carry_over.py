"""Demand on planned days, taken hour by hour from the measured day that is most similar."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from stauwerk.methods.arrays import Floats, Ints
from stauwerk.methods.timeseries.calendar import DayType, day_type

_YEAR_DAYS = 365.25
_OTHER_WEEKDAY, _OTHER_SCHOOL_STATE, _OTHER_HOLIDAY, _OTHER_ROLE = 30, 400, 800, 1600
"""These penalties for a difference between two days are in days of the season. Each outweighs all before it, except
that a Wednesday a month away is no better for a Wednesday than the Tuesday beside it. Assumed.
"""


@dataclass(frozen=True)
class Holidays:
    """The public holidays with their names, and the days of the school holidays."""

    public: Mapping[date, str]
    school: Container[date]


def like_hours(measured: Sequence[date], known: Floats, planned: Sequence[date], holidays: Holidays) -> Ints:
    """Choose the measured day to take each (planned day, clock hour) from, as its index, or −1 if there is none.

    It has the same day type (table 2-3), and if possible the same public holiday, the same state of the school holidays
    and the same weekday. Among those it is the nearest in the season. A day that is itself measured takes itself.

    Args:
        measured: The days with counts.
        known: Their counts per (measured day, clock hour), with NaN where there is none.
        planned: The days to fill.
        holidays: The holidays among both the measured and the planned days.
    """
    names: dict[str | None, int] = {}

    def traits(days: Sequence[date]) -> Ints:
        rows = [
            (
                list(DayType).index(day_type(day, holidays.public)),
                day.weekday(),
                day in holidays.school,
                names.setdefault(holidays.public.get(day), len(names)),
                2 * _ends_the_year(day) + (day_type(day, holidays.public) != day_type(day, ())),
                day.toordinal(),
            )
            for day in days
        ]
        return np.array(rows, int).reshape(-1, 6).T

    wanted, offered = traits(planned)[:, :, None], traits(measured)[:, None, :]
    kind, weekday, school, holiday, role, _ = wanted != offered
    apart = np.abs(wanted[5] - offered[5])
    season = np.abs((apart + _YEAR_DAYS / 2) % _YEAR_DAYS - _YEAR_DAYS / 2)
    distance = season + apart / 1000 + _OTHER_WEEKDAY * weekday + _OTHER_SCHOOL_STATE * school
    distance += _OTHER_HOLIDAY * holiday + _OTHER_ROLE * role
    # Many work on some holidays, so a holiday during the week tells about no weekend day but itself.
    is_itself = ~holiday & (offered[3] != names.get(None))
    distance[kind | ((wanted[1] >= 5) & (offered[1] < 5) & ~is_itself)] = np.inf

    chosen = np.full((len(planned), 24), -1)
    for hour in range(24 if len(measured) else 0):
        candidates = np.where(np.isfinite(known[:, hour]), distance, np.inf)
        chosen[:, hour] = np.where(np.isfinite(candidates.min(axis=1)), candidates.argmin(axis=1), -1)
    return chosen


def _ends_the_year(day: date) -> bool:
    """Tell whether a day lies around Christmas and New Year, which are unlike any other school holidays."""
    return (day.month, day.day) >= (12, 23) or (day.month, day.day) <= (1, 2)


def grown(growth_per_year: float, days: Floats | Ints) -> Floats:
    """Return the factor (1 + growth)^years by which demand has grown after so many days."""
    factor: Floats = (1 + growth_per_year) ** (days / _YEAR_DAYS)
    return factor
