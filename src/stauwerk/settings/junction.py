"""A junction file."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from stauwerk.messages import Message
from stauwerk.methods.junctions.design_hour import QueueMethod
from stauwerk.methods.junctions.layout import ORIGIN, RANK, STREAMS, T_STREAMS, Gaps, Lane, usual_gaps
from stauwerk.methods.parameters import Parameters, Share
from stauwerk.settings.names import Code, FileName
from stauwerk.settings.plans import PlanSettings

Flow = Annotated[float, Field(ge=0, le=10_000)]
Seconds = Annotated[float, Field(ge=0.5, le=20)]
Stations = Annotated[list[Code], BeforeValidator(lambda v: v if isinstance(v, list) else [v]), Field(min_length=1)]
CROSSERS = ("pedestrians", "cyclists")


class Arm(Parameters):
    """Those who cross one arm: A, B, C or D. Cyclists along the major road cross B and D."""

    pedestrians_ph: Flow = 0
    """In the design hour, both ways."""
    cyclists_ph: Flow = 0
    """The same, on a cycle track. Count those on the carriageway in its streams."""
    zebra: bool = False
    """Whether all drivers must let pedestrians cross."""
    pedestrian_priority: dict[str, Share] = Field(default_factory=dict)
    """By stream, the share of drivers who let them go first. Unless set, 1 for those who turn into the arm, else 0."""
    cyclist_priority: dict[str, Share] = Field(default_factory=dict)
    """The same. Unless set, 1 for all streams at B and D, and as for pedestrians without a zebra at A and C."""
    pedestrian_occupancy_s: Seconds = 3
    """t_b: the time for which one takes up a lane. Assumed."""
    cyclist_occupancy_s: Seconds = 2
    """The same. Assumed."""


class Queues(Parameters):
    """Queue lengths in the design hour. Equation numbers are Wu's."""

    method: QueueMethod = "implicit"
    """For the peak period (13, 19), or for a steady state (11, and 5 for rank 2)."""
    percentile: float = Field(default=95, ge=50, le=99.9)
    """Of `queue_pcu` and `needed_length_m`."""
    pcu_length_m: float = Field(default=6, ge=4, le=12)
    """In a queue. Assumed."""
    places: dict[str, Annotated[float, Field(ge=0, le=200)]] = Field(default_factory=dict)
    """By stream, the cars that its lane holds, such as `{ 1 = 4 }`."""


class Conflict(Parameters):
    """A second opinion by the conflict method."""

    occupancy_s: dict[str, Seconds]
    """By stream, the time for which a car takes up a conflict area. There is no source for defaults."""


class JunctionCounts(Parameters):
    """Traffic over time. What is not counted follows what is, in proportion to the design hour."""

    file: FileName | None = None
    """A table of [turning counts](junctions.md#counts)."""
    unit: Literal["vph", "vehicles"] | None = None
    """Of a table with a column for each stream and intervals under an hour: per hour, or per interval."""
    stations: dict[str, Stations] = Field(default_factory=dict)
    """By stream, one or more stations of the workspace, such as `{ 2 = "MQ01" }`."""
    shares: dict[str, Share] = Field(default_factory=dict)
    """By stream, its share of the traffic at those stations. Unless set, 1."""


class JunctionSettings(PlanSettings):
    """A junction. File names are relative to it."""

    kind: Literal["crossroads", "t_junction"] = "crossroads"
    """A T-junction has the streams 2, 3, 4, 6, 7 and 8."""
    setting: Literal["urban", "rural"] = "urban"
    """It chooses the critical gaps and follow-up times."""
    control: Literal["give_way", "stop"] = "give_way"
    """The sign on the minor road."""
    left_turn_lanes: bool | list[int] = False
    """On the major road: for both of streams 1 and 7, or for those listed."""
    right_turn_lanes: bool | list[int] = False
    """The same for 3 and 9."""
    shared_lanes: list[list[int]] = Field(default_factory=list)
    """Such as `[[4, 5, 6]]`. A stream of the minor road that is in none has a lane of its own."""
    flow_vph: dict[str, Flow] = Field(default_factory=dict)
    """By stream, in the design hour. Unless set, the busiest hour of the counts."""
    flow_pcuph: dict[str, Flow] = Field(default_factory=dict)
    """The same in passenger car units."""
    pcu_factor: float = Field(default=1.1, ge=0.5, le=3)
    """Between the two, for a stream that has only one. Assumed."""
    truck_equivalent: float = Field(default=1.5, ge=1, le=5)
    """Cars per truck, where trucks are counted. Assumed."""
    truck_share: Share = 0.1
    """For the price of waiting, where they are not. Assumed."""
    peak_minutes: float = Field(default=60, ge=5, le=240)
    """How long the flows of the design hour last."""
    critical_gap_s: dict[str, Seconds] = Field(default_factory=dict)
    """Your own, by stream."""
    follow_up_s: dict[str, Seconds] = Field(default_factory=dict)
    """The same."""
    ahead_capacity_pcuph: float = Field(default=1800, ge=500, le=5000)
    """Of streams 2 and 8. Assumed."""
    right_capacity_pcuph: float = Field(default=1600, ge=500, le=5000)
    """Of streams 3 and 9. Assumed."""
    arms: dict[str, Arm] = Field(default_factory=dict)
    queues: Queues = Queues()
    conflict: Conflict | None = None
    counts: JunctionCounts | None = None

    @property
    def streams(self) -> tuple[int, ...]:
        """Those that it has."""
        return T_STREAMS if self.kind == "t_junction" else tuple(STREAMS)

    @property
    def lanes(self) -> list[Lane]:
        """On the major road, those who turn share the lane ahead unless they have their own."""
        own = _listed(self.left_turn_lanes, (1, 7)) | _listed(self.right_turn_lanes, (3, 9))
        shared = [tuple(sorted(lane)) for lane in self.shared_lanes if ORIGIN[lane[0]] in "BD"]
        shared += [tuple(n for n in self.streams if ORIGIN[n] == arm and n not in own) for arm in "AC"]
        return sorted([*shared, *((n,) for n in self.streams if not any(n in lane for lane in shared))])

    def gaps(self, stream: int) -> Gaps:
        """The user's, or else the usual ones."""
        usual, key = usual_gaps(stream, self.setting, self.control == "stop"), str(stream)
        return Gaps(self.critical_gap_s.get(key, usual.critical_s), self.follow_up_s.get(key, usual.follow_up_s))

    def lacks(self, streams: Iterable[int | str]) -> Message | None:
        """The message for the first of these that it does not have."""
        wrong = next((each for each in streams if str(each) not in map(str, self.streams)), None)
        if wrong is None:
            return None
        if self.kind == "t_junction":
            return Message("t_junction_lacks_stream", stream=wrong, streams=T_STREAMS)
        return Message("crossroads_lacks_stream", stream=wrong)

    def mistakes(self) -> Iterator[tuple[str, Message | None]]:
        """Each key that must fit with another, and what is wrong there, if anything. Stop at the first."""
        counts, shared = self.counts or JunctionCounts(), [each for lane in self.shared_lanes for each in lane]
        by_stream: dict[str, Iterable[int | str]] = {
            **{key: getattr(self, key) for key in ("flow_vph", "flow_pcuph", "critical_gap_s", "follow_up_s")},
            **{"shared_lanes": shared, "queues.places": self.queues.places, "counts.stations": counts.stations},
            **{f"arms.{name}": [*arm.pedestrian_priority, *arm.cyclist_priority] for name, arm in self.arms.items()},
            "conflict.occupancy_s": self.conflict.occupancy_s if self.conflict else (),
        }
        yield from ((key, self.lacks(streams)) for key, streams in by_stream.items())
        for key, turning in (("left_turn_lanes", (1, 7)), ("right_turn_lanes", (3, 9))):
            if isinstance(listed := getattr(self, key), list):
                yield key, self.lacks(listed)
                if set(listed) - set(turning):
                    yield key, Message("turning_lane_wrong_stream", streams=turning)
        for lane in self.shared_lanes:
            if len({ORIGIN[each] for each in lane}) != 1 or any(shared.count(each) > 1 for each in lane):
                yield "shared_lanes", Message("shared_lane_invalid", lane=str(lane))
        for lane in self.shared_lanes:
            if tuple(sorted(lane)) not in self.lanes:
                yield "shared_lanes", Message("shared_lane_contradicts", lane=str(lane))
        for name in self.arms:
            if name not in (arms := sorted({ORIGIN[each] for each in self.streams})):
                yield "arms", Message("junction_lacks_arm", name=name, arms=arms)
        for stream in self.streams:
            yield from self._stream_mistakes(stream)
        if self.counts and not (counts.file or counts.stations):
            yield "counts", Message("junction_counts_need_source")
        if unused := set(counts.shares) - set(counts.stations):
            yield "counts.shares", Message("share_without_station", stream=min(unused))
        if not (self.flow_vph or self.flow_pcuph or self.counts):
            yield "flow_vph", Message("junction_flows_missing")

    def _stream_mistakes(self, stream: int) -> Iterator[tuple[str, Message]]:
        key = str(stream)
        if RANK[stream] == 1 and key in {**self.critical_gap_s, **self.follow_up_s}:
            yield "critical_gap_s, follow_up_s", Message("gaps_for_priority_stream", stream=stream)
        if RANK[stream] > 1 and (gaps := self.gaps(stream)).critical_s < gaps.follow_up_s:
            yield "critical_gap_s", Message("critical_gap_below_follow_up", stream=stream)
        vph, pcuph = self.flow_vph.get(key), self.flow_pcuph.get(key)
        if vph is not None and pcuph is not None and not vph / 2 <= pcuph <= 3 * vph:
            yield "flow_pcuph", Message("pcu_contradict_vehicles", stream=stream, pcuph=pcuph, vph=vph)


def _listed(setting: bool | list[int], both: tuple[int, int]) -> set[int]:
    return set(setting if isinstance(setting, list) else both * setting)
