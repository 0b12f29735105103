"""The keys of a junction's file."""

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
    """The pedestrians and cyclists who cross one arm: A, B, C or D. Cyclists along the major road cross B and D."""

    pedestrians_ph: Flow = 0
    """The pedestrians in the design hour, in both directions."""
    cyclists_ph: Flow = 0
    """The cyclists on a cycle track in the design hour. Count those on the carriageway in its streams instead."""
    zebra: bool = False
    """Whether all drivers must let pedestrians cross."""
    pedestrian_priority: dict[str, Share] = Field(default_factory=dict)
    """The share of each stream's drivers who give way to pedestrians. Unless set, it is 1 for those who turn into the
    arm, and else 0.
    """
    cyclist_priority: dict[str, Share] = Field(default_factory=dict)
    """The share of each stream's drivers who give way to cyclists. Unless set, it is 1 for all streams at B and D, and
    at A and C as for pedestrians without a zebra.
    """
    pedestrian_occupancy_s: Seconds = 3
    """The time t_b for which a pedestrian blocks a lane. Assumed."""
    cyclist_occupancy_s: Seconds = 2
    """The time for which a cyclist blocks a lane. Assumed."""


class Queues(Parameters):
    """How queue lengths in the design hour are computed. Equation numbers are Wu's."""

    method: QueueMethod = "implicit"
    """The formula: one for the peak period (13, 19), or for a steady state (11, and 5 for rank 2)."""
    percentile: float = Field(default=95, ge=50, le=99.9)
    """The percentile that `queue_pcu` and `needed_length_m` give."""
    pcu_length_m: float = Field(default=6, ge=4, le=12)
    """The length that a passenger car takes up in a queue. Assumed."""
    places: dict[str, Annotated[float, Field(ge=0, le=200)]] = Field(default_factory=dict)
    """The number of cars that each stream's lane holds, such as `{ 1 = 4 }`."""


class Conflict(Parameters):
    """A second estimate of the capacities, by the conflict method."""

    occupancy_s: dict[str, Seconds]
    """The time for which a car of each stream blocks a conflict area. There is no source for defaults."""


class JunctionCounts(Parameters):
    """Counts of the traffic over time. Streams that are not counted follow the others, in proportion to the design
    hour.
    """

    file: FileName | None = None
    """A table of [turning counts](junctions.md#counts)."""
    unit: Literal["vph", "vehicles"] | None = None
    """Whether values are per hour or per interval, in a table with a column for each stream and intervals under an
    hour.
    """
    stations: dict[str, Stations] = Field(default_factory=dict)
    """One or more stations of the workspace for each stream, such as `{ 2 = "MQ01" }`."""
    shares: dict[str, Share] = Field(default_factory=dict)
    """Each stream's share of the traffic at its stations. Unless set, it is 1."""


class JunctionSettings(PlanSettings):
    """A junction without signals. File names are relative to this file."""

    kind: Literal["crossroads", "t_junction"] = "crossroads"
    """A T-junction has the streams 2, 3, 4, 6, 7 and 8."""
    setting: Literal["urban", "rural"] = "urban"
    """Whether the junction is in a town. This selects the critical gaps and follow-up times."""
    control: Literal["give_way", "stop"] = "give_way"
    """The sign on the minor road."""
    left_turn_lanes: bool | list[int] = False
    """Whether the major road's left turners, streams 1 and 7, have lanes of their own; or a list of those that do."""
    right_turn_lanes: bool | list[int] = False
    """Whether its right turners, streams 3 and 9, have lanes of their own; or a list of those that do."""
    shared_lanes: list[list[int]] = Field(default_factory=list)
    """The streams that share a lane, such as `[[4, 5, 6]]`. Any other stream of the minor road has a lane of its own.
    """
    flow_vph: dict[str, Flow] = Field(default_factory=dict)
    """Each stream's flow in the design hour. Unless set, the busiest hour of the counts is used."""
    flow_pcuph: dict[str, Flow] = Field(default_factory=dict)
    """Each stream's flow in the design hour, in passenger car units."""
    pcu_factor: float = Field(default=1.1, ge=0.5, le=3)
    """Passenger car units per vehicle, for a stream that has only one of `flow_vph` and `flow_pcuph`. Assumed."""
    truck_equivalent: float = Field(default=1.5, ge=1, le=5)
    """Passenger car units per truck, where trucks are counted. Assumed."""
    truck_share: Share = 0.1
    """The share of trucks for pricing the waiting time, where trucks are not counted. Assumed."""
    peak_minutes: float = Field(default=60, ge=5, le=240)
    """How long the flows of the design hour last."""
    critical_gap_s: dict[str, Seconds] = Field(default_factory=dict)
    """Your own critical gap for each stream."""
    follow_up_s: dict[str, Seconds] = Field(default_factory=dict)
    """Your own follow-up time for each stream."""
    ahead_capacity_pcuph: float = Field(default=1800, ge=500, le=5000)
    """The capacity of the major road's through streams, 2 and 8. Assumed."""
    right_capacity_pcuph: float = Field(default=1600, ge=500, le=5000)
    """The capacity of the major road's right turners, streams 3 and 9. Assumed."""
    arms: dict[str, Arm] = Field(default_factory=dict)
    queues: Queues = Queues()
    conflict: Conflict | None = None
    counts: JunctionCounts | None = None

    @property
    def streams(self) -> tuple[int, ...]:
        """The numbers of the streams that this junction has."""
        return T_STREAMS if self.kind == "t_junction" else tuple(STREAMS)

    @property
    def lanes(self) -> list[Lane]:
        """The streams in each lane. On the major road, turners share the through lane unless they have their own."""
        own = _listed(self.left_turn_lanes, (1, 7)) | _listed(self.right_turn_lanes, (3, 9))
        shared = [tuple(sorted(lane)) for lane in self.shared_lanes if ORIGIN[lane[0]] in "BD"]
        shared += [tuple(n for n in self.streams if ORIGIN[n] == arm and n not in own) for arm in "AC"]
        return sorted([*shared, *((n,) for n in self.streams if not any(n in lane for lane in shared))])

    def gaps(self, stream: int) -> Gaps:
        """Return a stream's critical gap and follow-up time: the user's, or else the usual ones."""
        usual, key = usual_gaps(stream, self.setting, self.control == "stop"), str(stream)
        return Gaps(self.critical_gap_s.get(key, usual.critical_s), self.follow_up_s.get(key, usual.follow_up_s))

    def lacks(self, streams: Iterable[int | str]) -> Message | None:
        """Name the first of these streams that the junction does not have, or return None if it has them all."""
        wrong = next((each for each in streams if str(each) not in map(str, self.streams)), None)
        if wrong is None:
            return None
        if self.kind == "t_junction":
            return Message("t_junction_lacks_stream", stream=wrong, streams=T_STREAMS)
        return Message("crossroads_lacks_stream", stream=wrong)

    def mistakes(self) -> Iterator[tuple[str, Message | None]]:
        """Check the keys against each other. Yield each key with what is wrong there, or with None.

        The caller must stop at the first mistake, as later checks rely on the earlier ones.
        """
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
