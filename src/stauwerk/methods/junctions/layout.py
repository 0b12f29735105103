"""A priority junction and its traffic. Traffic keeps to the right.

The arms are A and C on the major road, and B and D on the minor one. Streams 1 to 3 come from A, 4 to 6 from B, 7 to 9
from C and 10 to 12 from D, each in the order left, ahead, right. Arrays are per interval or per (stream, interval),
where row 0 is unused. A pcu is a passenger car unit.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from stauwerk.methods.arrays import Bools, Floats

STREAMS = range(1, 13)
T_STREAMS = (2, 3, 4, 6, 7, 8)
"""The streams of a T-junction, which has no arm D."""
ORIGIN = dict(zip(STREAMS, "AAABBBCCCDDD", strict=True))
DESTINATION = dict(zip(STREAMS, "DCBADCBADCBA", strict=True))
RANK = dict(zip(STREAMS, (2, 1, 1, 4, 3, 2) * 2, strict=True))
AHEAD = (2, 5, 8, 11)

Lane = tuple[int, ...]
"""The streams that queue in one lane."""


class Gaps(NamedTuple):
    """The critical gap t_g and the follow-up time t_f of a stream's drivers, in seconds."""

    critical_s: float
    follow_up_s: float


# For streams 1, 6, 5 and 4, and those opposite.
_URBAN_CRITICAL_S = {1: 5.5, 6: 5.9, 5: 6.7, 4: 6.5}
_URBAN_FOLLOW_UP_S = {1: 2.8, 6: 3.0, 5: 3.3, 4: 3.2}
_STOP_FOLLOW_UP_S = {1: 2.8, 6: 3.9, 5: 3.8, 4: 3.8}
_RURAL_CRITICAL_S = {1: 5.9, 6: 7.3, 5: 7.0, 4: 7.4}
_RURAL_FOLLOW_UP_S = {1: 2.6, 6: 3.1, 5: 3.5, 4: 3.4}


def usual_gaps(stream: int, setting: Literal["urban", "rural"], stop_sign: bool) -> Gaps:
    """Return the default gaps of a stream that gives way.

    Those in towns are from table 1 of FA 2.277. The rural ones are fitted to a print-out of HBS 2015 for a give-way
    sign. For a rural stop sign there is no source, so it has the follow-up times of table 1.
    """
    own = (stream - 1) % 6 + 1
    follow_up_s = _URBAN_FOLLOW_UP_S if setting == "urban" else _RURAL_FOLLOW_UP_S
    return Gaps(
        (_URBAN_CRITICAL_S if setting == "urban" else _RURAL_CRITICAL_S)[own],
        (_STOP_FOLLOW_UP_S if stop_sign and own != 1 else follow_up_s)[own],
    )


def opposite(stream: int) -> int:
    """Return the stream that makes the same movement from the opposite arm."""
    return (stream + 5) % 12 + 1


def label(lane: Lane) -> str:
    """Return the name of a lane in tables, such as `4+5+6`."""
    return "+".join(map(str, lane))


@dataclass(frozen=True)
class Junction:
    """The lanes of a junction, and the parameters of its drivers."""

    lanes: Sequence[Lane]
    """Each stream that the junction has is in exactly one lane."""
    gaps: Mapping[int, Gaps]
    """The gaps of each stream that gives way to other vehicles."""
    ahead_capacity_pcuph: float
    """The capacity of a stream that goes ahead on the major road, if nothing is in its way."""
    right_capacity_pcuph: float
    """The capacity of a stream that turns right off the major road, if nothing is in its way."""

    def lane_of(self, stream: int) -> Lane:
        """Return the lane of a stream. It is empty if the junction has no such stream."""
        return next((lane for lane in self.lanes if stream in lane), ())

    def free_capacity_pcuph(self, stream: int) -> float:
        """Return the capacity of a stream of rank 1 that nothing hinders."""
        return self.ahead_capacity_pcuph if stream in AHEAD else self.right_capacity_pcuph


@dataclass(frozen=True)
class CrossingFlow:
    """The pedestrians, or the cyclists, who cross one arm."""

    flow_ph: Floats
    occupancy_s: float
    """The time t_b for which one of them occupies the crossing."""
    priority: Mapping[int, float]
    """For each stream, the share of its drivers who let them go first."""


@dataclass(frozen=True)
class TurningFlows:
    """The traffic of a junction: the flows per (stream, interval), and the pedestrians and cyclists on its arms."""

    flow_vph: Floats
    flow_pcuph: Floats
    crossers: Sequence[CrossingFlow]
    length_h: Floats
    """The length of each interval."""
    begins: Bools
    """Whether each interval starts without queues, as the first one does."""
