"""Counts of zero on a busy road. Traffic may stand still there, or the detectors may have dropped out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, Ints, moving_mean, nearest_places
from stauwerk.methods.detectors import Detectors
from stauwerk.methods.health.findings import Beside
from stauwerk.methods.series import Series

# All of these are assumed.
QUEUE_KMH = 60
_BUSY_VPH, _BUSY_S = 500, 900
"""A stop counts only if this much traffic passed over this long, before it or after it. Otherwise the road is empty."""
_WAVE_S = 180
"""A stop-and-go wave holds traffic still for at most this long."""
_STARVED_SHARE = 0.5
"""A longer standstill takes the next station's flow below this share of what passed before."""
_FULL_PCT = 40
"""Standing traffic covers at least one of a station's detectors for this much of the time."""


@dataclass(frozen=True)
class Stops:
    """The periods in which detectors or stations count nothing. All arrays are per (row, interval)."""

    traffic: Series

    @cached_property
    def stopped(self) -> Bools:
        """Whether nothing is counted although the road is busy before or after."""
        stopped: Bools = self.traffic.flow_vph == 0
        return stopped & (self.busy_vph >= _BUSY_VPH) if stopped.any() else stopped

    @cached_property
    def brief(self) -> Bools:
        """Whether a stop is as short as a stop-and-go wave."""
        before, after = self._edges
        return (after - before - 1) * self.traffic.step_s <= _WAVE_S

    @cached_property
    def busy_vph(self) -> Floats:
        """The mean flow before a stop or after it, whichever is higher."""
        flow, span = self.traffic.flow_vph, max(_BUSY_S // self.traffic.step_s, 1)
        before, after = self._edges
        return np.fmax(_at(moving_mean(flow, span - 1, 0), before), _at(moving_mean(flow, 0, span - 1), after))

    @cached_property
    def edge_kmh(self) -> list[Floats]:
        """The last speed before a stop, and the first after it."""
        return [_at(self.traffic.speed_kmh, each) for each in self._edges]

    def starved_next_door(self, apart_in_time: bool = False) -> Bools:
        """Whether a station has stopped, and the one before it or after it has lost most of its flow too.

        With `apart_in_time`, a neighbour that stopped in the very same interval is no witness. A queue reaches
        one station after the other, while a feed fails for all at once.
        """
        timed = np.flatnonzero(np.isfinite(self.traffic.speed_kmh).any(axis=1))
        starved, since = np.zeros_like(self.stopped), self._edges[0]
        for own, other in ((timed[1:], timed[:-1]), (timed[:-1], timed[1:])):
            low = self.traffic.flow_vph[other] < _STARVED_SHARE * self.busy_vph[own]
            starved[own] |= low & (since[own] != since[other]) if apart_in_time else low
        return starved & self.stopped

    @cached_property
    def _edges(self) -> tuple[Ints, Ints]:
        return nearest_places(self.traffic.flow_vph > 0)


def covered_standstills(detectors: Detectors, stations: Stops, occupancy_pct: Floats) -> Bools:
    """Per (station, interval): whether vehicles stand on a station's detectors.

    A detector that hangs is covered too. So a longer standstill must also slow or starve a neighbouring station.
    """
    covered = np.zeros_like(stations.stopped)
    row, interval = np.nonzero(occupancy_pct >= _FULL_PCT)
    covered[detectors.station[row], interval] = True
    if not (covered := covered & stations.stopped).any():
        return covered
    slow_beside = Beside.of(stations.traffic).lower[:, 1] < QUEUE_KMH
    confirmed: Bools = covered & (stations.brief | slow_beside | stations.starved_next_door())
    return confirmed


def _at(values: Floats, columns: Ints) -> Floats:
    """The values in these columns of each row; unknown just outside the array."""
    return np.take_along_axis(np.pad(values, ((0, 0), (1, 1)), constant_values=np.nan), columns + 1, axis=1)
