"""Design capacities of motorways and work zones (V 377, tables 2-6, 2-7, 2-9 and 2-10)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from stauwerk.messages import Message
from stauwerk.methods.arrays import Floats, known_mean

Control = Literal["none", "limit_120", "limit_100", "tunnel"]
"""The speed limit or tunnel that picks a row of table 2-6. `limit_100` also covers 80 km/h and variable limits."""

CELL_KM = 0.1
_TRUCK_SHARES = np.array([0.05, 0.1, 0.2, 0.3])
_GRADIENTS_PCT = np.array([2.0, 3, 4, 5])
_LEAST_SHARE = 0.3
"""No extrapolation goes below this share of the table's first value."""

# By lanes and the use of the hard shoulder: four truck shares outside conurbations, then four inside.
_Row = tuple[int, ...]
TABLE_2_6: dict[tuple[int, bool], dict[Control, _Row]] = {
    (2, False): {
        "none": (3700, 3600, 3400, 3200, 3900, 3800, 3600, 3400),
        "limit_120": (3800, 3700, 3500, 3300, 3900, 3800, 3600, 3400),
        "limit_100": (3800, 3700, 3500, 3300, 4000, 3900, 3700, 3500),
        "tunnel": (3700, 3600, 3400, 3200, 3900, 3800, 3600, 3400),
    },
    (3, False): {
        "none": (5300, 5200, 4900, 4600, 5700, 5500, 5200, 4900),
        "limit_120": (5400, 5300, 5000, 4700, 5700, 5500, 5200, 4900),
        "limit_100": (5400, 5300, 5000, 4700, 5800, 5600, 5300, 5000),
        "tunnel": (5300, 5200, 4900, 4600, 5700, 5500, 5200, 4900),
    },
    (4, False): {
        "none": (7300, 7100, 6700, 6300, 7800, 7600, 7100, 6600),
        "limit_120": (7400, 7200, 6800, 6400, 7800, 7600, 7100, 6600),
        "limit_100": (7400, 7200, 6800, 6400, 8000, 7800, 7300, 6800),
    },
    (2, True): {"limit_100": (4700, 4600, 4400, 4200, 5200, 5000, 4700, 4400)},
    (3, True): {"limit_100": (6300, 6200, 5900, 5600, 7000, 6800, 6400, 6000)},
}
TABLE_2_7: dict[tuple[int, bool], tuple[_Row, _Row, _Row]] = {
    (2, False): (
        (3600, 3500, 3300, 3100, 3800, 3700, 3500, 3300),
        (3400, 3300, 3100, 2900, 3600, 3500, 3300, 3100),
        (3100, 3000, 2800, 2600, 3300, 3200, 3000, 2800),
    ),
    (3, False): (
        (5200, 5100, 4800, 4500, 5600, 5400, 5100, 4800),
        (4900, 4800, 4500, 4200, 5300, 5100, 4800, 4500),
        (4500, 4400, 4100, 3800, 4900, 4700, 4400, 4100),
    ),
    (4, False): (
        (7100, 6900, 6500, 6100, 7600, 7400, 6900, 6400),
        (6800, 6600, 6200, 5800, 7300, 7100, 6600, 6100),
        (6200, 6000, 5600, 5200, 6700, 6500, 6000, 5500),
    ),
    (2, True): (
        (4600, 4500, 4300, 4100, 5100, 4900, 4600, 4300),
        (4400, 4300, 4100, 3900, 4900, 4700, 4400, 4100),
        (4100, 4000, 3800, 3600, 4600, 4400, 4100, 3800),
    ),
    (3, True): (
        (6200, 6100, 5800, 5500, 6900, 6700, 6300, 5900),
        (5900, 5800, 5500, 5200, 6600, 6400, 6000, 5600),
        (5500, 5400, 5100, 4800, 6200, 6000, 5600, 5200),
    ),
}
"""Capacities in veh/h on gradients of 3, 4 and 5 %, with the same keys and columns as table 2-6."""
TABLE_2_9 = {False: ((1830, 1740, 1650), (1640, 1560, 1480)), True: ((1720, 1630, 1550), (1550, 1470, 1400))}
"""The capacity of a lane in a work zone, in pcu/h.

It is indexed by whether the lane is narrow, whether commuters are absent, and how many of crossover and merge apply.
"""
_WIDE_TRUCK_LANE_M, _WIDE_CAR_LANE_M = 3.25, 2.75


@dataclass(frozen=True)
class Motorway:
    """The properties of a carriageway by which the HBS tables give its capacity."""

    lanes: int
    conurbation: bool = False
    control: Control = "none"
    hard_shoulder: bool = False

    @property
    def _row(self) -> tuple[int, bool]:
        return min(max(self.lanes, 2), 3 if self.hard_shoulder else 4), self.hard_shoulder

    def capacity_vph(self, truck_share: Floats, gradient_pct: float = 0) -> Floats:
        """Return the design capacity in veh/h for each truck share (0 to 1), on a gradient in per cent.

        The tables are interpolated linearly, and extrapolated beyond their upper ends. For a number of lanes that they
        lack, the nearest one's values are scaled.

        Reference: BASt V 377, tables 2-6 and 2-7.
        """
        level = TABLE_2_6[self._row]
        rows = np.array([level.get(self.control) or next(iter(level.values())), *TABLE_2_7[self._row]], float)
        rows = rows[:, 4:] if self.conurbation else rows[:, :4]
        by_share = np.array([_extrapolated(np.array(gradient_pct), _GRADIENTS_PCT, column) for column in rows.T])
        scale = (self.lanes + self.hard_shoulder) / sum(self._row)
        capacity: Floats = scale * _extrapolated(truck_share, _TRUCK_SHARES, by_share).clip(_LEAST_SHARE * rows[0, 0])
        return capacity

    def beyond_the_tables(self, top_truck_share: float, gradient_pct: float) -> Iterator[Message]:
        """Yield a warning for each input that the tables do not cover, which says what is used instead."""
        if self.lanes != self._row[0]:
            yield Message("hbs_tables_lack_lanes", lanes=self.lanes, nearest=self._row[0])
        if self.control not in TABLE_2_6[self._row]:
            yield Message("hbs_tables_lack_control")
        if top_truck_share > _TRUCK_SHARES[-1]:
            yield Message("hbs_tables_lack_truck_share")
        if gradient_pct > _GRADIENTS_PCT[-1]:
            yield Message("hbs_tables_lack_gradient", gradient_pct=gradient_pct)


def _extrapolated(at: Floats, points: Floats, values: Floats) -> Floats:
    slope = (values[-1] - values[-2]) / (points[-1] - points[-2])
    extrapolated: Floats = np.interp(at, points, values) + slope * np.maximum(at - points[-1], 0)
    return extrapolated


def narrow_lanes(widths_m: Sequence[float]) -> list[bool]:
    """Return whether each lane is narrow by table 2-9: under 3.25 m for the first, which trucks use, else 2.75 m."""
    return [width < (_WIDE_CAR_LANE_M if index else _WIDE_TRUCK_LANE_M) for index, width in enumerate(widths_m)]


def table_2_9_pcuph(narrow: Sequence[bool], crossover: bool, merge: bool, commuters: bool) -> float:
    """Return the capacity of a work zone in pcu/h, as the sum over its open lanes (V 377, table 2-9).

    Args:
        narrow: Whether each open lane is narrow.
        crossover: Whether the traffic is led over to the other carriageway.
        merge: Whether a lane is closed before the zone.
        commuters: Whether at least half of the traffic goes to or for work.
    """
    return sum(TABLE_2_9[each][not commuters][crossover + merge] for each in narrow)


def table_2_10_share(lanes: int, very_narrow: bool, crossover: bool) -> float:
    """Return the share of the road's capacity that a zone keeps if it closes no lane (V 377, table 2-10)."""
    return 0.9 if lanes == 1 else 0.95 - 0.05 * very_narrow - 0.05 * crossover


def smoothed_gradient(from_km: Floats, gradient_pct: Floats, length_km: float) -> Floats:
    """Return the gradient of each cell of 100 m, in per cent: the mean over the lanes, and then over 1000 m.

    Each given gradient holds from its `from_km` to the next, and several at one place are those of the lanes. The
    result is NaN where nothing is known.

    Reference: BASt V 377, section 6.1.
    """
    by_place = pd.Series(gradient_pct).groupby(from_km).mean()
    centre_km = (np.arange(max(round(length_km / CELL_KM), 1) * 100) + 0.5) * CELL_KM / 100
    by_metre = np.r_[np.nan, by_place.to_numpy()][np.searchsorted(by_place.index, centre_km, side="right")]
    cells = known_mean(by_metre.reshape(-1, 100), axis=1)
    return pd.Series(cells).rolling(10, center=True, min_periods=1).mean().to_numpy()
