"""Demand from measured flow, by day-individual profiles (tagesindividuelle Typganglinien, V 377, section 2.4.2).

A queue shifts vehicles to later hours, but not out of a peak period. So the sums over the day and over its two peak
periods are taken from the counts, and the course within them from three basis profiles.
"""

from collections.abc import Mapping

import numpy as np

from stauwerk.methods.arrays import Floats, Ints
from stauwerk.methods.calendar import DayType

BasisProfiles = Mapping[DayType, Floats]
"""For each day type, the share of the day's traffic per (profile, clock hour): three rows that each sum to 1."""

_WORKING_DAY_PEAKS = (range(6, 10), range(15, 19))
PEAK_HOURS: dict[DayType, tuple[range, range]] = {
    DayType.MONDAY: _WORKING_DAY_PEAKS,
    DayType.MIDWEEK: _WORKING_DAY_PEAKS,
    DayType.FRIDAY: _WORKING_DAY_PEAKS,
    DayType.SATURDAY: (range(9, 13), range(13, 17)),
    DayType.SUNDAY: (range(12, 16), range(16, 20)),
}
"""Table 2-5, as hours on the clock."""

MIN_HOURS = 8
"""A day with fewer measured hours gets no profile. Assumed."""

_HOUR_CENTRES = np.arange(24) + 0.5
_NIGHT_LEVEL = 0.08
_DAYTIME_H = {DayType.SATURDAY: (7.5, 20.5), DayType.SUNDAY: (9.0, 21.5)}
_WORKING_DAYTIME_H = (5.5, 20.0)
_FLANK_H = (0.6, 1.4)
_PEAK_WIDTH_H = (1.2, 1.8)


def assumed_profiles() -> BasisProfiles:
    """Our own basis profiles, since the report does not print Pinkofsky's. All their figures are assumptions.

    The first is a plateau over the daytime, with a steep morning and a gentle evening flank. The others add a bell of
    the plateau's height in the middle of the first or the second peak period.
    """
    profiles = {}
    for kind, peaks in PEAK_HOURS.items():
        rise, fall = _DAYTIME_H.get(kind, _WORKING_DAYTIME_H)
        flanks = (1 + np.exp((rise - _HOUR_CENTRES) / _FLANK_H[0])) * (1 + np.exp((_HOUR_CENTRES - fall) / _FLANK_H[1]))
        plateau = _NIGHT_LEVEL + (1 - _NIGHT_LEVEL) / flanks
        bells = [
            np.exp(-0.5 * ((_HOUR_CENTRES - (hours.start + hours.stop) / 2) / width) ** 2)
            for hours, width in zip(peaks, _PEAK_WIDTH_H, strict=True)
        ]
        shapes = np.array([plateau, plateau + bells[0], plateau + bells[1]])
        profiles[kind] = shapes / shapes.sum(axis=1, keepdims=True)
    return profiles


def day_demand(measured_vph: Floats, clock_hour: Ints, kind: DayType, profiles: BasisProfiles) -> Floats:
    """Hourly demand of one day, by equations 2-47 to 2-50.

    On an incomplete day the equations are written over the measured hours. Where that leaves them open, the factors
    nearest to the first profile alone are taken. Demand is unknown before the first and after the last measured hour.

    Args:
        measured_vph: The flow in each hour of the day, NaN where unknown.
        clock_hour: The hour on the clock for each of those.
        kind: The day's type.
        profiles: The basis profiles.
    """
    measured = np.isfinite(measured_vph)
    if measured.sum() < MIN_HOURS:
        return np.full(len(measured_vph), np.nan)
    basis = profiles[kind][:, clock_hour]
    first, second = (np.isin(clock_hour, hours) for hours in PEAK_HOURS[kind])
    periods = np.array([first, second, ~first & ~second])
    counted = periods @ np.nan_to_num(measured_vph)
    shares = (periods & measured) @ basis.T
    plain = np.array([counted.sum() / max(shares[:, 0].sum(), 1e-12), 0, 0])
    factors = plain + np.linalg.lstsq(shares, counted - shares @ plain, rcond=1e-3)[0]
    demand: Floats = np.maximum(factors @ basis, 0)

    # Negative factors can push an hour below zero. After cutting it off, each period gets its count back.
    for period, vehicles in zip(periods, counted, strict=True):
        modelled = demand[period & measured].sum()
        if modelled > 0:
            demand[period] *= vehicles / modelled
    inside = np.logical_or.accumulate(measured) & np.logical_or.accumulate(measured[::-1])[::-1]
    return np.where(inside, demand, np.nan)
