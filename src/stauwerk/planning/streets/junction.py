"""Turn a junction's file into its layout and its traffic, and work out its design hour."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from stauwerk.errors import UsageError, at_place
from stauwerk.messages import Message
from stauwerk.methods.arrays import Bools, Floats
from stauwerk.methods.findings import Finding
from stauwerk.methods.junctions.design_hour import DesignOptions, StreamResult, design_hour
from stauwerk.methods.junctions.layout import (
    AHEAD,
    DESTINATION,
    ORIGIN,
    RANK,
    STREAMS,
    CrossingFlow,
    Junction,
    TurningFlows,
)
from stauwerk.settings.junction import CROSSERS, Arm, JunctionSettings
from stauwerk.settings.loading import load_toml

Flows = Mapping[str, Floats]
"""The traffic of each stream, by a key such as `4` or `pedestrians_B`.

Each array has a column per interval, and three rows: vehicles, passenger car units (pcu) and trucks, all per hour.
"""


@dataclass(frozen=True)
class JunctionSite:
    """A junction as its file describes it."""

    path: Path
    settings: JunctionSettings

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read a junction's file. Raises UsageError if it is invalid."""
        settings = load_toml(path, JunctionSettings)
        for key, mistake in settings.mistakes():
            if mistake:
                raise UsageError(at_place(key, mistake), file=path)
        return cls(path, settings)

    @cached_property
    def layout(self) -> Junction:
        """The lanes, gaps and capacities, in the form that the methods take."""
        own = self.settings
        gaps = {each: own.gaps(each) for each in STREAMS if RANK[each] > 1}
        return Junction(own.lanes, gaps, own.ahead_capacity_pcuph, own.right_capacity_pcuph)

    @property
    def design(self) -> Flows:
        """The flows that the file gives for the design hour."""
        own, flows = self.settings, {}
        for key in {**own.flow_vph, **own.flow_pcuph}:
            flow_vph = own.flow_vph[key] if key in own.flow_vph else own.flow_pcuph[key] / own.pcu_factor
            flows[key] = self.completed(key, np.array([[flow_vph], [np.nan], [np.nan]]))
        for name, arm in own.arms.items():
            flows |= {f"{who}_{name}": np.full((3, 1), flow) for who in CROSSERS if (flow := getattr(arm, f"{who}_ph"))}
        return flows

    @property
    def has_design(self) -> bool:
        """Whether the file gives all flows of the design hour, so that the counts need not be read for it."""
        counts = self.settings.counts
        return not counts or (not counts.file and counts.stations.keys() <= self.design.keys())

    def lacks(self, key: str) -> Message | None:
        """Return what is wrong if the junction has no stream with this key, and else None."""
        arms = {ORIGIN[each] for each in self.settings.streams}
        return None if key in [f"{who}_{arm}" for who in CROSSERS for arm in arms] else self.settings.lacks([key])

    def completed(self, key: str, flows: Floats) -> Floats:
        """Return one stream's array of `Flows`, with unknown pcu and trucks filled in from the file's factors."""
        own, (flow_vph, flow_pcuph, trucks_vph) = self.settings, flows
        factor = own.flow_pcuph[key] / own.flow_vph[key] if own.flow_vph.get(key) and key in own.flow_pcuph else None
        converted = np.where(
            np.isnan(trucks_vph),
            flow_vph * (factor or own.pcu_factor),
            flow_vph + (own.truck_equivalent - 1) * trucks_vph,
        )
        trucks_vph = np.where(np.isnan(trucks_vph), flow_vph * own.truck_share, trucks_vph)
        return np.array([flow_vph, np.where(np.isnan(flow_pcuph), converted, flow_pcuph), trucks_vph])

    def turning(self, flows: Flows, length_h: Floats, begins: Bools) -> TurningFlows:
        """Put the flows into the form that the methods take. `TurningFlows` explains the other arguments."""
        by_stream = np.zeros((2, len(STREAMS) + 1, len(length_h)))
        crossers = []
        for key, values in flows.items():
            if key.isdigit():
                by_stream[:, int(key)] = values[:2]
            else:
                who, name = key.split("_")
                crossers.append(_crossing_flow(values[0], who, name, self.settings.arms.get(name, Arm())))
        return TurningFlows(by_stream[0], by_stream[1], crossers, length_h, begins)

    def design_hour(self, flows: Flows) -> list[StreamResult]:
        """Return the capacity, wait and queue of each stream and shared lane. `flows` has one interval."""
        own, queues = self.settings, self.settings.queues
        places, occupancy_s = (
            {int(key): value for key, value in each.items()}
            for each in (queues.places, own.conflict.occupancy_s if own.conflict else {})
        )
        if occupancy_s and (lacking := [n for n in own.streams if n not in occupancy_s and flows.get(str(n), [0])[0]]):
            problem = Message("junction_needs_occupancy_time", stream=lacking[0])
            raise UsageError(at_place("conflict.occupancy_s", problem), file=self.path)
        options = DesignOptions(queues.method, queues.percentile / 100, queues.pcu_length_m, places, occupancy_s)
        turning = self.turning(flows, np.array([own.peak_minutes / 60]), np.ones(1, bool))
        return list(design_hour(self.layout, turning, options))

    def findings(self, flows: Flows) -> Iterator[Finding]:
        """Yield a finding for each default or assumption that stands in for something that the file does not say."""
        own = self.settings
        if converted := [n for n in own.streams if (str(n) in own.flow_vph) != (str(n) in own.flow_pcuph)]:
            is_set = "pcu_factor" in own.model_fields_set
            message = Message(
                "junction_pcu_factor_in_streams" if own.flow_vph and own.flow_pcuph else "junction_pcu_factor",
                factor=own.pcu_factor,
                streams=converted,
                origin=Message("junction_pcu_factor_set" if is_set else "junction_pcu_factor_assumed"),
            )
            yield Finding("input", "info", message)
        if absent := [each for each in own.streams if str(each) not in flows]:
            yield Finding("input", "info", Message("junction_streams_without_flow", streams=absent))
        yield Finding(
            "model", "info", Message("junction_urban_gaps" if own.setting == "urban" else "junction_rural_gaps")
        )
        if own.setting == "rural" and own.control == "stop":
            yield Finding("model", "warning", Message("junction_rural_stop_sign"))
        if not all(key.isdigit() for key in flows):
            yield Finding("model", "info", Message("junction_pedestrians_reconstructed"))


def _crossing_flow(flow_ph: Floats, who: str, name: str, arm: Arm) -> CrossingFlow:
    """Return the pedestrians or cyclists who cross an arm, with the streams that give way to them.

    By the German highway code, turning traffic gives way to both. All traffic of the arm does so at a zebra crossing,
    and to cyclists who ride along the major road.
    """
    walking = who == "pedestrians"
    before_all = arm.zebra if walking else name in "BD"
    priority = {
        each: 1.0
        for each in STREAMS
        if (before_all and name in (ORIGIN[each], DESTINATION[each]))
        or (DESTINATION[each] == name and each not in AHEAD)
    }
    priority |= {int(key): each for key, each in (arm.pedestrian_priority if walking else arm.cyclist_priority).items()}
    return CrossingFlow(flow_ph, arm.pedestrian_occupancy_s if walking else arm.cyclist_occupancy_s, priority)
