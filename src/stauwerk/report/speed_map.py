"""Draw the speed over road and time as a picture file."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

from stauwerk.methods.arrays import Floats
from stauwerk.methods.timeseries.calendar import LocalDay
from stauwerk.report.colours import SPEED, UNKNOWN

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class SpeedMap:
    """The speed field of one corridor on one day. Positions are the user's km, listed in the driving direction."""

    day: LocalDay
    step_s: int
    cell_km: Floats
    ends_km: tuple[float, float]
    """Where the first cell starts, and where the last would end if it were as long as the others."""
    station_km: list[float]
    speed_kmh: Floats
    """Speed per (cell, interval). The flow has the same shape."""
    flow_vph: Floats


def draw(days: Sequence[SpeedMap], title: str, start_s: int, end_s: int) -> "Figure":
    """Draw the speeds between two instants, given in seconds since 1970. Traffic drives upwards."""
    from matplotlib import colors, dates, figure  # It is slow to import.

    def at(time_s: int) -> float:
        return float(dates.date2num(datetime.fromtimestamp(time_s, zone)))  # type: ignore[no-untyped-call]

    picture, zone = figure.Figure(figsize=(10, 4.5), layout="constrained"), days[0].day.zone
    axes, scale = picture.subplots(), colors.ListedColormap(SPEED.colours).with_extremes(bad=UNKNOWN)
    for each in days:
        extent = (at(each.day.start_s), at(each.day.end_s), *each.ends_km)
        image = axes.imshow(each.speed_kmh, scale, vmin=0, vmax=SPEED.top, origin="lower", extent=extent, aspect="auto")
    picture.colorbar(image, label="Speed, km/h (grey: unknown)", extend="max")
    stations = days[-1].station_km
    axes.plot(np.full(len(stations), at(start_s)), stations, "k>", markersize=4, clip_on=False)
    axes.xaxis.set_major_locator(ticks := dates.AutoDateLocator(zone))  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(ticks, zone, show_offset=False))  # type: ignore[no-untyped-call]
    axes.set(xlim=(at(start_s), at(end_s)), ylim=days[-1].ends_km, facecolor=UNKNOWN, xlabel="Local time")
    axes.set_ylabel("km, driving upwards; arrows are stations")
    axes.set_title(title, parse_math=False)
    return picture
