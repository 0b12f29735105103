"""Convert an export's units to veh/h, km/h and per cent. A unit is never guessed where two are possible."""

import numpy as np

from stauwerk.errors import UnreadableFileError
from stauwerk.messages import Message
from stauwerk.methods.arrays import Bools, Floats, Ints
from stauwerk.methods.timeseries.series import HOUR_S
from stauwerk.readers.exports.layout import FLOWS, SPEEDS, Layout
from stauwerk.readers.exports.usual_names import KMH_PER, Count, flow_unit, speed_unit
from stauwerk.readers.notation import WHERE_TO_SET
from stauwerk.schemas.readings import MAX_FLOW_VPH, MAX_LANE_FLOW_VPH
from stauwerk.settings.workspace import Settings

_COUNTRIES_WITH_MILES = ("US", "GB", "UK", "PR", "LR")
_FLOW_UNITS: dict[str | None, float | Count | None] = {"vph": 1, "count": "count", None: None}
_IMPOSSIBLE_SHARE = 0.1
"""Values cannot be counts if, as counts, this share of them would be more than a road can carry. Assumed."""
_FEWEST_IMPOSSIBLE = 3


class Units:
    """The units of one file. Its mapping comes first, then its headings, then [ingest]."""

    def __init__(self, layout: Layout, settings: Settings) -> None:
        self.remarks: list[Message] = []
        self._layout = layout
        self.flow = self._flow_unit(settings)
        """The factor to vehicles per hour, or `count`. None until the values have decided."""
        self.speed = self._speed_unit(settings)
        self.speed_factor = KMH_PER[self.speed]
        self.occupancy_factor = 100 if layout.source.occupancy_unit == "fraction" else 1

    def flow_factors(self, flows: Floats, interval_s: Ints, on_a_lane: Bools) -> Floats | float:
        """Return the factor that turns each reading's flow into veh/h. `interval_s` is zero where it is not known."""
        if isinstance(self.flow, int | float):
            return self.flow
        per_hour = HOUR_S / np.where(interval_s > 0, interval_s, HOUR_S)
        impossible = flows * per_hour > np.where(on_a_lane, MAX_LANE_FLOW_VPH, MAX_FLOW_VPH)
        possible_per_hour = flows <= np.where(on_a_lane, MAX_LANE_FLOW_VPH, MAX_FLOW_VPH)
        too_many = (impossible & possible_per_hour).sum()
        no_counts = too_many >= max(_IMPOSSIBLE_SHARE * (flows > 0).sum(), _FEWEST_IMPOSSIBLE)
        heading = self._layout.headings[self._layout.columns(FLOWS)[0]]
        if self.flow is None and no_counts:
            self.flow = 1
            self.remarks.append(Message("flow_taken_per_hour", heading=heading))
            return 1
        if self.flow is None and (interval_s != HOUR_S).any():
            raise UnreadableFileError(Message("flow_unit_ambiguous", heading=heading, where=WHERE_TO_SET))
        if no_counts:
            raise UnreadableFileError(
                Message(
                    "counts_too_high",
                    interval_s=int(np.median(interval_s)),
                    heading=heading,
                    where=self._layout.where_to_set,
                )
            )
        return per_hour

    def _flow_unit(self, settings: Settings) -> float | Count | None:
        if not self._layout.columns(FLOWS):
            return 1
        if self._layout.source.flow_unit:
            return _FLOW_UNITS[self._layout.source.flow_unit]
        headings = [self._layout.headings[name] for name in self._layout.columns(FLOWS)]
        units = {flow_unit(heading) or _FLOW_UNITS[settings.ingest.flow_unit] for heading in headings}
        if len(units) > 1:
            raise self._mixed(headings, "flow_unit", "count", "vph")
        return units.pop()

    def _speed_unit(self, settings: Settings) -> str:
        if self._layout.source.speed_unit:
            return self._layout.source.speed_unit
        headings = [self._layout.headings[name] for name in self._layout.columns(SPEEDS)]
        units = set(filter(None, map(speed_unit, headings)))
        if len(units) > 1:
            raise self._mixed(headings, "speed_unit", "kmh", "mph")
        if unit := units.pop() if units else settings.ingest.speed_unit:
            return unit
        in_miles = settings.holidays[:2] in _COUNTRIES_WITH_MILES or settings.timezone.startswith(("America/", "US/"))
        if headings and in_miles:
            raise UnreadableFileError(Message("speed_unit_ambiguous", heading=headings[0], where=WHERE_TO_SET))
        if headings:
            self.remarks.append(Message("speed_taken_as_kmh", heading=headings[0]))
        return "kmh"

    def _mixed(self, headings: list[str], key: str, one: str, other: str) -> UnreadableFileError:
        return UnreadableFileError(
            Message("units_differ", headings=headings, key=key, one=one, other=other, where=self._layout.where_to_set)
        )
