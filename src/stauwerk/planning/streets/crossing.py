"""Turn a crossing's file, or a command's options, into the pedestrians' wait by each model."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from stauwerk.errors import UsageError, at_place
from stauwerk.messages import Message
from stauwerk.methods.arrays import Floats
from stauwerk.methods.findings import Finding
from stauwerk.methods.pedestrians import waits
from stauwerk.planning.streets.junction import Flows
from stauwerk.settings.crossing import PEDESTRIANS, SIMULATION, VEHICLES, CrossingSettings
from stauwerk.settings.loading import load_toml

if TYPE_CHECKING:
    from stauwerk.planning.streets.lanes import LaneHeadways

_FEW_GAPS = 400


@dataclass(frozen=True)
class ModelWait:
    """The wait by one model, as a row of `crossing_models`."""

    model: str
    wait_s: float | None
    chosen: bool
    flow_vph: float
    median_s: float | None = None
    p85_s: float | None = None
    p95_s: float | None = None
    usable_gap_share: float | None = None
    usable_time_share: float | None = None
    caution: Message | None = None


@dataclass(frozen=True)
class CrossingSite:
    """A crossing as its file describes it."""

    path: Path
    settings: CrossingSettings

    def __post_init__(self) -> None:
        for key, mistake in self.settings.mistakes():
            if mistake:
                raise UsageError(at_place(key, mistake), file=self.path)

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read a crossing's file. Raises UsageError if it is invalid."""
        return cls(path, load_toml(path, CrossingSettings))

    @property
    def design(self) -> Flows:
        """The flows of vehicles and pedestrians that the file gives for the design hour."""
        own = self.settings
        flow_vph = self._lanes.observed_vph if own.flow_vph is None and own.simulation else own.flow_vph
        given = {VEHICLES: flow_vph, PEDESTRIANS: own.pedestrians_ph}
        return {key: np.full((3, 1), float(flow)) for key, flow in given.items() if flow is not None}

    @property
    def has_design(self) -> bool:
        """Whether the file gives the design hour's vehicles, so that the counts need not be read for it."""
        return VEHICLES in self.design

    def design_hour(self, flows: Flows) -> list[ModelWait]:
        """Return the wait by each model that the file has the inputs for. `flows` has one interval."""
        return [self._model_wait(model, float(flows[VEHICLES][0, 0])) for model in self.settings.models]

    def waits_s(self, flow_vph: Floats) -> Floats:
        """Return the mean wait at each flow by the chosen model, in seconds, capped at the file's `longest_wait_s`.

        The simulation is run for a few flows, and interpolated between them.
        """
        own = self.settings
        if own.chosen != SIMULATION:
            return np.minimum(waits.wait_s(own.chosen, flow_vph, own.street), own.longest_wait_s)
        position = np.sqrt(flow_vph / 100)  # On fixed flows, so that an hour's wait does not depend on the other hours.
        tried = np.arange(0, position.max(initial=0) + 0.25, 0.25)
        found_s = np.array([self._simulated_s(float(100 * each**2)) for each in tried])
        waits_s: Floats = np.expm1(np.interp(position, tried, np.log1p(found_s)))
        return np.minimum(waits_s, own.longest_wait_s)

    def findings(self, flows: Flows) -> Iterator[Finding]:  # noqa: ARG002 (as for a junction)
        """Yield findings on the gap that a pedestrian needs, and on the assumptions of the chosen model."""
        own, street = self.settings, self.settings.street
        message = Message(
            "crossing_gap_needed",
            gap_s=street.gap_s(),
            width_m=own.width_m,
            speed_ms=own.walking_speed_ms,
            orientation_s=own.orientation_time_s,
            refuge_gap_s=street.gap_s(0.5),
        )
        yield Finding("model", "info", message)
        if own.signal and own.chosen != waits.GUO:
            yield Finding("model", "warning", Message("crossing_signal_unused", model=own.chosen))
        if own.simulation:
            yield from self._lanes.findings

    @cached_property
    def _lanes(self) -> "LaneHeadways":
        from stauwerk.planning.streets.lanes import LaneHeadways  # scipy is slow to import.

        return LaneHeadways(self.path, self.settings)

    @cached_property
    def _simulated(self) -> dict[float, float]:
        return {}

    def _simulated_s(self, flow_vph: float) -> float:
        if flow_vph not in self._simulated:
            try:
                self._simulated[flow_vph] = float(np.fmin(self._lanes.simulate(flow_vph).wait_s, 1e6))
            except ValueError:  # No gap is left.
                self._simulated[flow_vph] = 1e6
        return self._simulated[flow_vph]

    def _model_wait(self, model: str, flow_vph: float) -> ModelWait:
        street, flow = self.settings.street, np.array([flow_vph])
        cautions = list(waits.beyond_range(model, flow_vph, street))
        more: list[float] = [np.nan] * 5
        if model == SIMULATION:
            try:
                found = self._lanes.simulate(flow_vph)
            except ValueError as error:
                raise UsageError(at_place("simulation", Message.of_error(error)), file=self.path) from None
            wait_s, more = found.wait_s, [*found.percentiles_s, found.usable_gap_share, found.usable_time_share]
            if found.usable_gaps < _FEW_GAPS:
                cautions.append(Message("crossing_few_simulated_gaps", gaps=found.usable_gaps))
        else:
            wait_s = float(waits.wait_s(model, flow, street)[0])
            if model == "tanner":
                more[3:] = [float(waits.usable_share(flow, street.gap_s())[0])] * 2
        if not wait_s <= waits.PLAUSIBLE_S:
            cautions.append(waits.TOO_LONG)
        wait, median, p85, p95, gaps, time = (None if np.isnan(each) else each for each in (wait_s, *more))
        return ModelWait(
            model,
            wait,
            model == self.settings.chosen,
            flow_vph,
            median,
            p85,
            p95,
            gaps,
            time,
            Message.joined(cautions) or None,
        )
