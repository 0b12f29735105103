"""A priority junction and its traffic. Traffic keeps to the right.

The arms are A and C on the major road, and B and D on the minor one. Streams 1 to 3 come from A, 4 to 6 from B, 7 to 9
from C and 10 to 12 from D: each left, ahead, right. Arrays are per interval, or per (stream, interval) with no use
for row 0.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from stauwerk.methods.arrays import Bools, Floats

STREAMS = range(1, 13)
T_STREAMS = (2, 3, 4, 6, 7, 8)
"""A T-junction has no arm D."""
ORIGIN = dict(zip(STREAMS, "AAABBBCCCDDD", strict=True))
DESTINATION = dict(zip(STREAMS, "DCBADCBADCBA", strict=True))
RANK = dict(zip(STREAMS, (2, 1, 1, 4, 3, 2) * 2, strict=True))
AHEAD = (2, 5, 8, 11)

Lane = tuple[int, ...]
"""The streams that queue in one lane."""


class Gaps(NamedTuple):
    """What the drivers of a stream need."""

    critical_s: float
    follow_up_s: float


# For streams 1, 6, 5 and 4, and those opposite.
_URBAN_CRITICAL_S = {1: 5.5, 6: 5.9, 5: 6.7, 4: 6.5}
_URBAN_FOLLOW_UP_S = {1: 2.8, 6: 3.0, 5: 3.3, 4: 3.2}
_STOP_FOLLOW_UP_S = {1: 2.8, 6: 3.9, 5: 3.8, 4: 3.8}
_RURAL_CRITICAL_S = {1: 5.9, 6: 7.3, 5: 7.0, 4: 7.4}
_RURAL_FOLLOW_UP_S = {1: 2.6, 6: 3.1, 5: 3.5, 4: 3.4}


def usual_gaps(stream: int, setting: Literal["urban", "rural"], stop_sign: bool) -> Gaps:
    """In towns, table 1 of FA 2.277. The rural ones are fitted to a print-out of HBS 2015 for a give-way sign.

    For a rural stop sign there is no source, so it has the follow-up times of table 1.
    """
    own = (stream - 1) % 6 + 1
    follow_up_s = _URBAN_FOLLOW_UP_S if setting == "urban" else _RURAL_FOLLOW_UP_S
    return Gaps(
        (_URBAN_CRITICAL_S if setting == "urban" else _RURAL_CRITICAL_S)[own],
        (_STOP_FOLLOW_UP_S if stop_sign and own != 1 else follow_up_s)[own],
    )


def opposite(stream: int) -> int:
    """The same movement from the other side."""
    return (stream + 5) % 12 + 1


def label(lane: Lane) -> str:
    """Such as `4+5+6`."""
    return "+".join(map(str, lane))


@dataclass(frozen=True)
class Junction:
    """What is built."""

    lanes: Sequence[Lane]
    """Each stream that the junction has is in one."""
    gaps: Mapping[int, Gaps]
    """Of the streams that give way to vehicles."""
    ahead_capacity_pcuph: float
    right_capacity_pcuph: float
    """These two are of the major road's streams, where nothing is in their way."""

    def lane_of(self, stream: int) -> Lane:
        """Empty if the junction lacks it."""
        return next((lane for lane in self.lanes if stream in lane), ())

    def free_capacity_pcuph(self, stream: int) -> float:
        """Of a stream of rank 1."""
        return self.ahead_capacity_pcuph if stream in AHEAD else self.right_capacity_pcuph


@dataclass(frozen=True)
class Crossers:
    """The pedestrians, or the cyclists, who cross one arm."""

    flow_ph: Floats
    occupancy_s: float
    priority: Mapping[int, float]
    """For each stream, the share of its drivers who let them go first."""


@dataclass(frozen=True)
class Turning:
    """The traffic of a junction."""

    flow_vph: Floats
    flow_pcuph: Floats
    crossers: Sequence[Crossers]
    length_h: Floats
    begins: Bools
    """Whether an interval starts with no queues, as the first does."""
