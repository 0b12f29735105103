"""The conflict method: a stream moves while none above it occupies an area that it must cross (FA 2.277, section 1).

The report describes the method without its formulas, so this is a reconstruction.
"""

from collections.abc import Mapping

import numpy as np

from stauwerk.methods.arrays import Floats, ratio
from stauwerk.methods.junctions.capacity import crossing_impedance
from stauwerk.methods.junctions.layout import DESTINATION, RANK, STREAMS, TurningFlows

_EXITS = [{each for each in STREAMS if DESTINATION[each] == arm} for arm in "ABCD"]
_QUARTERS = [{1, 4, 8, 11}, {2, 4, 7, 11}, {2, 5, 7, 10}, {1, 5, 8, 10}]
"""The streams in each quarter of the junction's middle: two that go ahead, and two that turn left."""


def conflict_capacities_pcuph(turning: TurningFlows, occupancy_s: Mapping[int, float]) -> Floats:
    """Return the capacity by the conflict method, in pcu/h per (stream, interval).

        C = 3600 / t · Π (1 − Σ q · t / 3600)

    t is a stream's occupancy time in seconds, and q its flow in pcu/h. The product runs over the areas that the stream
    crosses, and the sum over the streams that have priority over it in each.
    """

    def free(streams: set[int]) -> Floats:
        taken = (turning.flow_pcuph[each] * occupancy_s.get(each, 0) / 3600 for each in sorted(streams))
        return np.maximum(1 - sum(taken, np.zeros(len(turning.length_h))), 0)

    capacity = crossing_impedance(turning)
    for stream, own_s in occupancy_s.items():
        above = [{each for each in area if RANK[each] < RANK[stream]} for area in _EXITS + _QUARTERS if stream in area]
        capacity[stream] *= 3600 / own_s
        seen: set[int] = set()
        # A stream that is in two areas counts once. For that, the area that links the others comes first.
        for group in sorted(above, key=lambda group: -sum(bool(group & other) for other in above)):
            capacity[stream] *= np.nan_to_num(ratio(free(group), free(group & seen)))
            seen |= group
    return capacity
