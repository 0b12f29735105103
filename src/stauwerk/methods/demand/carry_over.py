"""Carry measured hours onto other days: each planned day takes the measured one that is most like it."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from stauwerk.methods.arrays import Floats, Ints
from stauwerk.methods.timeseries.calendar import DayType, day_type

_YEAR_DAYS = 365.25
_OTHER_WEEKDAY, _OTHER_TERM, _OTHER_HOLIDAY, _OTHER_ROLE = 30, 400, 800, 1600
"""What a difference weighs, in days of the season. Each outweighs all before it, except that a Wednesday a month away
is no better for a Wednesday than the Tuesday beside it. Assumed."""


@dataclass(frozen=True)
class Holidays:
    """What sets days apart, besides their weekday."""

    public: Mapping[date, str]
    school: Container[date]


def like_hours(measured: Sequence[date], known: Floats, planned: Sequence[date], holidays: Holidays) -> Ints:
    """Per (planned day, clock hour), the measured day to take that hour from, or −1 if there is none.

    It has the same day type (table 2-3), and if possible the same public holiday, the same state of the school holidays
    and the same weekday. Among those it is the nearest in the season. A day that is itself measured takes itself.

    Args:
        measured: The days with counts.
        known: Per (measured day, clock hour): NaN where there is no count.
        planned: The days to fill.
        holidays: For both.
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
    kind, weekday, term, holiday, role, _ = wanted != offered
    apart = np.abs(wanted[5] - offered[5])
    season = np.abs((apart + _YEAR_DAYS / 2) % _YEAR_DAYS - _YEAR_DAYS / 2)
    unlike = season + apart / 1000 + _OTHER_WEEKDAY * weekday + _OTHER_TERM * term
    unlike += _OTHER_HOLIDAY * holiday + _OTHER_ROLE * role
    # Many work on some holidays, so a holiday during the week tells about no weekend day but itself.
    is_itself = ~holiday & (offered[3] != names.get(None))
    unlike[kind | ((wanted[1] >= 5) & (offered[1] < 5) & ~is_itself)] = np.inf

    chosen = np.full((len(planned), 24), -1)
    for hour in range(24 if len(measured) else 0):
        candidates = np.where(np.isfinite(known[:, hour]), unlike, np.inf)
        chosen[:, hour] = np.where(np.isfinite(candidates.min(axis=1)), candidates.argmin(axis=1), -1)
    return chosen


def _ends_the_year(day: date) -> bool:
    """Those days are unlike any other school holidays."""
    return (day.month, day.day) >= (12, 23) or (day.month, day.day) <= (1, 2)


def grown(growth_per_year: float, days: Floats | Ints) -> Floats:
    """The factor of demand after so many days."""
    factor: Floats = (1 + growth_per_year) ** (days / _YEAR_DAYS)
    return factor
