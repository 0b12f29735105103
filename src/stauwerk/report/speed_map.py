"""Speed over road and time, as a picture."""

import io
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from stauwerk.methods.arrays import Floats
from stauwerk.methods.calendar import LocalDay
from stauwerk.methods.series import HOUR_S

_TOP_KMH = 130
_HOURS_BETWEEN_TICKS = 2


@dataclass(frozen=True)
class SpeedMap:
    """One corridor's day. Positions are the user's, listed in the driving direction."""

    corridor: str
    day: LocalDay
    step_s: int
    cell_km: Floats
    station_km: Floats
    speed_kmh: Floats
    """Per (cell, interval)."""
    simulated: bool

    @property
    def title(self) -> str:
        """Corridor and day."""
        return f"{self.corridor}, {self.day.date}{' (simulated data)' if self.simulated else ''}"

    def png(self) -> bytes:
        """Traffic drives upwards. The scale is ordered by lightness, so that colour-blind readers can use it."""
        figure = Figure(figsize=(9, 4), layout="constrained")
        axes = figure.subplots()
        hours = (np.arange(self.speed_kmh.shape[1]) + 0.5) * self.step_s / HOUR_S
        colours = colormaps["magma"].with_extremes(bad="0.75")
        mesh = axes.pcolormesh(hours, self.cell_km, self.speed_kmh, cmap=colours, vmin=0, vmax=_TOP_KMH)
        figure.colorbar(mesh, label="Speed, km/h (grey: unknown)")
        clock = self.day.clock_hours()
        ticks = np.flatnonzero(clock % _HOURS_BETWEEN_TICKS == 0)
        axes.set_xticks(ticks, [f"{hour}:00" for hour in clock[ticks]])
        axes.plot(np.zeros(len(self.station_km)), self.station_km, "k>", markersize=4, clip_on=False)
        axes.set(xlim=(0, len(clock)), xlabel="Local time", ylabel="km, driving upwards; arrows are stations")
        axes.yaxis.set_inverted(bool(self.station_km[0] > self.station_km[-1]))
        axes.set_title(self.title, parse_math=False)
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=100)
        return picture.getvalue()
