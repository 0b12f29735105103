"""Design capacities of motorways and work zones (V 377, tables 2-6, 2-7, 2-9 and 2-10)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from stauwerk.messages import Message
from stauwerk.methods.arrays import Floats, known_mean

Control = Literal["none", "limit_120", "limit_100", "tunnel"]
"""`limit_100` is also a limit of 80 km/h, and variable limits."""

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
"""At 3, 4 and 5 %."""
TABLE_2_9 = {False: ((1830, 1740, 1650), (1640, 1560, 1480)), True: ((1720, 1630, 1550), (1550, 1470, 1400))}
"""Cars an hour on a lane: wide or narrow; with commuters or without; with none, one or both of crossover and merge."""
_WIDE_TRUCK_LANE_M, _WIDE_CAR_LANE_M = 3.25, 2.75


@dataclass(frozen=True)
class Motorway:
    """What the HBS tables ask of a carriageway."""

    lanes: int
    conurbation: bool = False
    control: Control = "none"
    hard_shoulder: bool = False

    @property
    def _row(self) -> tuple[int, bool]:
        return min(max(self.lanes, 2), 3 if self.hard_shoulder else 4), self.hard_shoulder

    def capacity_vph(self, truck_share: Floats, gradient_pct: float = 0) -> Floats:
        """Linear between the tables' values, and beyond their upper ends. Other numbers of lanes are scaled."""
        level = TABLE_2_6[self._row]
        rows = np.array([level.get(self.control) or next(iter(level.values())), *TABLE_2_7[self._row]], float)
        rows = rows[:, 4:] if self.conurbation else rows[:, :4]
        by_share = np.array([_extended(np.array(gradient_pct), _GRADIENTS_PCT, column) for column in rows.T])
        scale = (self.lanes + self.hard_shoulder) / sum(self._row)
        capacity: Floats = scale * _extended(truck_share, _TRUCK_SHARES, by_share).clip(_LEAST_SHARE * rows[0, 0])
        return capacity

    def beyond_the_tables(self, top_truck_share: float, gradient_pct: float) -> Iterator[Message]:
        """What they do not cover, and what was done about it."""
        if self.lanes != self._row[0]:
            yield Message("hbs_tables_lack_lanes", lanes=self.lanes, nearest=self._row[0])
        if self.control not in TABLE_2_6[self._row]:
            yield Message("hbs_tables_lack_control")
        if top_truck_share > _TRUCK_SHARES[-1]:
            yield Message("hbs_tables_lack_truck_share")
        if gradient_pct > _GRADIENTS_PCT[-1]:
            yield Message("hbs_tables_lack_gradient", gradient_pct=gradient_pct)


def _extended(at: Floats, places: Floats, values: Floats) -> Floats:
    slope = (values[-1] - values[-2]) / (places[-1] - places[-2])
    extended: Floats = np.interp(at, places, values) + slope * np.maximum(at - places[-1], 0)
    return extended


def narrow_lanes(widths_m: Sequence[float]) -> list[bool]:
    """By the limits of table 2-9. The first lane is the trucks'."""
    return [width < (_WIDE_CAR_LANE_M if index else _WIDE_TRUCK_LANE_M) for index, width in enumerate(widths_m)]


def table_2_9_pcuph(narrow: Sequence[bool], crossover: bool, merge: bool, commuters: bool) -> float:
    """The capacity of these lanes, in cars an hour."""
    return sum(TABLE_2_9[each][not commuters][crossover + merge] for each in narrow)


def table_2_10_share(lanes: int, very_narrow: bool, crossover: bool) -> float:
    """The share of the road's capacity that a zone keeps if it closes no lane."""
    return 0.9 if lanes == 1 else 0.95 - 0.05 * very_narrow - 0.05 * crossover


def smoothed_gradient(from_km: Floats, gradient_pct: Floats, length_km: float) -> Floats:
    """Per 100 m: the mean over the lanes, and then over 1000 m (section 6.1). NaN where nothing is known.

    Each value holds from its place to the next, and several at one place are lanes.
    """
    by_place = pd.Series(gradient_pct).groupby(from_km).mean()
    centre_km = (np.arange(max(round(length_km / CELL_KM), 1) * 100) + 0.5) * CELL_KM / 100
    by_metre = np.r_[np.nan, by_place.to_numpy()][np.searchsorted(by_place.index, centre_km, side="right")]
    cells = known_mean(by_metre.reshape(-1, 100), axis=1)
    return pd.Series(cells).rolling(10, center=True, min_periods=1).mean().to_numpy()
