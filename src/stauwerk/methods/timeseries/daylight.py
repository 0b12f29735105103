"""The hours of darkness at a place."""

import numpy as np

from stauwerk.methods.arrays import Bools, Ints

_NOON_OF_2000_S = 946_728_000
_SUNSET_DEGREES = -0.833


def is_dark(time_s: Ints, latitude: float, longitude: float) -> Bools:
    """Mark the times, in seconds since 1970 UTC, that lie between sunset and sunrise.

    The mean motion of the sun and the first term of its anomaly give those to within a few minutes.
    """
    days = (time_s - _NOON_OF_2000_S) / 86400
    mean, anomaly = np.radians(280.46 + 0.9856474 * days), np.radians(357.53 + 0.9856003 * days)
    ecliptic, tilt = mean + np.radians(1.915) * np.sin(anomaly), np.radians(23.44)
    declination = np.arcsin(np.sin(tilt) * np.sin(ecliptic))
    ascension = np.arctan2(np.cos(tilt) * np.sin(ecliptic), np.cos(ecliptic))
    hour_angle, north = 2 * np.pi * days + np.radians(longitude) + mean - ascension, np.radians(latitude)
    height = np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * np.cos(hour_angle)
    dark: Bools = height < np.sin(np.radians(_SUNSET_DEGREES))
    return dark
