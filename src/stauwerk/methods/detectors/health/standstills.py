"""Tell whether counts of zero on a busy road mean that traffic stands still, or that the detectors have failed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from stauwerk.methods.arrays import Bools, Floats, Ints, moving_mean, nearest_places
from stauwerk.methods.detectors.health.findings import Neighbours
from stauwerk.methods.detectors.readings import Detectors
from stauwerk.methods.timeseries.series import Series

# All of these are assumed.
QUEUE_KMH = 60
"""Traffic next to a standstill is slower than this."""
_TRICKLE_VPH = 60
"""This flow may pass a standstill, as vehicles close up or use the hard shoulder."""
_BUSY_VPH, _BUSY_S = 300, 900
"""A station counts as stopped only if it carried this mean flow over this long, before or after the stop."""
_STARVED_SHARE = 0.5
"""A standstill takes the flow at the stations beside it below this share of what passed before."""
_LEAST_MISSED_VPH = 100
"""A fall of the flow by less than this may be chance."""
_TO_NEXT_STATION_S = 300
"""In this time, a standstill shows at the next station downstream."""
_WIDE_JAM_S = 1200
"""A jam that moves upstream through a queue holds a station still for at most this long."""
_FULL_PCT = 40
"""Standing traffic covers at least one of a station's detectors for this much of the time."""


@dataclass(frozen=True)
class Stops:
    """The periods in which detectors or stations count nothing. All arrays are per (row, interval)."""

    traffic: Series
    idle_vph: float
    """A flow up to this counts as nothing."""
    least_busy_vph: float

    @cached_property
    def stopped(self) -> Bools:
        """Whether nothing is counted although the road is busy before or after."""
        stopped: Bools = self.traffic.flow_vph <= self.idle_vph
        return stopped & (self.busy_vph >= self.least_busy_vph) if stopped.any() else stopped

    @cached_property
    def duration_s(self) -> Ints:
        """The length of the stop that each interval belongs to, in seconds."""
        before, after = self._edges
        return (after - before - 1) * self.traffic.step_s

    @cached_property
    def busy_vph(self) -> Floats:
        """The mean flow before a stop or after it, whichever is higher."""
        busy_vph: Floats = np.fmax(*self.edge_vph)
        return busy_vph

    @cached_property
    def edge_vph(self) -> list[Floats]:
        """The mean flow before a stop, and that after it."""
        flow, span = self.traffic.flow_vph, max(_BUSY_S // self.traffic.step_s, 1)
        before, after = self._edges
        return [_at(moving_mean(flow, span - 1, 0), before), _at(moving_mean(flow, 0, span - 1), after)]

    @cached_property
    def edge_kmh(self) -> list[Floats]:
        """The last speed before a stop, and the first after it."""
        return [_at(self.traffic.speed_kmh, each) for each in self._edges]

    @cached_property
    def _edges(self) -> tuple[Ints, Ints]:
        return nearest_places(self.traffic.flow_vph > self.idle_vph)


def standstills(detectors: Detectors, stations: Series, occupancy_pct: Floats) -> Bools:
    """Mark where traffic stands still on the whole carriageway, per (station, interval).

    A loop that hangs and a feed that sends zeros count nothing either, so a stop needs two kinds of evidence. The
    station itself must be occupied or, if it has no occupancy, start again slowly. And the road must agree: nothing
    passes a standstill, so the flow downstream collapses too. Without an occupancy, the queue must also reach a
    station upstream. The rule is stauwerk's own.

    Args:
        detectors: A day's readings.
        stations: The traffic per (station, interval), in driving order.
        occupancy_pct: Per (detector, interval); NaN where there is none that can be trusted.
    """
    found = np.zeros(stations.flow_vph.shape, bool)
    timed = np.flatnonzero(np.isfinite(stations.speed_kmh).any(axis=1))  # Without mere counters, as on ramps.
    if not (stops := Stops(stations.rows(timed), _TRICKLE_VPH, _BUSY_VPH)).stopped.any():
        return found
    highest_pct = detectors.highest(occupancy_pct)[timed]
    at_rest = np.where(np.isnan(highest_pct), stops.edge_kmh[1] < QUEUE_KMH, highest_pct >= _FULL_PCT) & stops.stopped
    if not at_rest.any():
        return found
    road = _RoadAround(stops, highest_pct, Neighbours.of(stops.traffic), np.zeros_like(stops.stopped))
    for station in reversed(range(len(timed))):  # A standstill grows against the traffic.
        for (during,) in filter(None, ndimage.find_objects(ndimage.label(stops.stopped[station])[0])):
            road.standing[station, during] = at_rest[station, during].any() and road.confirm(station, during)
    found[timed] = road.standing & at_rest
    return found


@dataclass(frozen=True)
class _RoadAround:
    """The evidence that the stations around a stop give for a standstill. All arrays are per (station, interval)."""

    stops: Stops
    highest_pct: Floats
    beside: Neighbours
    standing: Bools
    """The standstills found so far, which are those downstream."""

    def confirm(self, station: int, during: slice) -> bool:
        """Whether the road agrees that traffic stands still during this stop."""
        first, lag = during.start, self._steps(_TO_NEXT_STATION_S)
        joins_one = self.standing[station + 1 : station + 2, max(first - lag, 0) : first + 1].any()
        if np.isnan(self.highest_pct[station, during]).all():
            return bool(joins_one or (self._nothing_passes(station, during) and self._backs_up(station, first)))
        in_a_queue = (self.beside.lower[station, 1, during] < QUEUE_KMH).any()
        wide_jam = in_a_queue and self.stops.duration_s[station, first] <= _WIDE_JAM_S
        return bool(joins_one or wide_jam or self._nothing_passes(station, during))

    def _nothing_passes(self, station: int, during: slice) -> bool:
        """Tell whether the flow downstream collapses soon after the stop begins.

        At the last station, the flow upstream must collapse instead.
        """
        flow_vph, lag = self.stops.traffic.flow_vph, self._steps(_TO_NEXT_STATION_S)
        soon = slice(min(during.start + lag, during.stop - 1), min(during.start + 2 * lag, during.stop))
        arriving_vph = np.fmax(self.stops.edge_vph[0][station, soon], self.beside.flow_vph[0, station, soon]).mean()
        least_vph = _STARVED_SHARE * np.nan_to_num(arriving_vph, nan=self.stops.busy_vph[station, during.start])
        if least_vph < _LEAST_MISSED_VPH:
            return False
        if np.isnan(flow_vph[station + 1 :, soon]).all():
            return bool(station and (flow_vph[station - 1, during][: self._steps(_WIDE_JAM_S)] < least_vph).any())
        empty_ahead = (flow_vph[station + 1, soon] == 0).all() and (self.highest_pct[station + 1, soon] == 0).all()
        return bool(empty_ahead or np.nan_to_num(self.beside.flow_vph[1, station, soon]).mean() < least_vph)

    def _backs_up(self, station: int, first: int) -> bool:
        """Tell whether a station upstream loses its flow after this one. In a failed feed, all lose it at once."""
        upstream_vph = self.stops.traffic.flow_vph[:station, first : first + self._steps(_WIDE_JAM_S)]
        least_vph = _STARVED_SHARE * self.stops.edge_vph[0][:station, first, None]
        return bool(((upstream_vph < least_vph) & (upstream_vph[:, :1] > _TRICKLE_VPH)).any())

    def _steps(self, seconds: int) -> int:
        return max(seconds // self.stops.traffic.step_s, 1)


def _at(values: Floats, columns: Ints) -> Floats:
    """Return the values in these columns of each row, or NaN for a column just outside the array."""
    return np.take_along_axis(np.pad(values, ((0, 0), (1, 1)), constant_values=np.nan), columns + 1, axis=1)
