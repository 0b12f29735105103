"""The headways in each lane of a crossing, as the input of its simulation."""

from pathlib import Path

from stauwerk.errors import UsageError, at_place
from stauwerk.messages import Message
from stauwerk.methods.arrays import Floats
from stauwerk.methods.findings import Finding
from stauwerk.methods.pedestrians.families import AS_IN_THESIS, OBSERVED, THESIS_SHIFT_S
from stauwerk.methods.pedestrians.headways import Distribution, Observed, fit_all
from stauwerk.methods.pedestrians.simulation import SimulatedWaits, simulate
from stauwerk.settings.crossing import CrossingSettings, Simulation


class LaneHeadways:
    """The headway distribution of each lane, from kerb to kerb. Observations that name no lane hold for each lane."""

    def __init__(self, path: Path, settings: CrossingSettings) -> None:
        """Read and fit any observed headways. Raises UsageError if they do not fit the crossing."""
        self._settings, self._own = settings, settings.simulation or Simulation()
        self._shares, self.observed_vph = settings.shares, None
        observed: list[Floats | None] = [None]
        if self._own.headways:
            from stauwerk.readers.observations import read_headways  # pandas is slow to import.

            by_lane = list(read_headways(path.parent / self._own.headways).values())
            if len(by_lane) not in (1, len(self._shares)):
                problem = Message("crossing_headways_of_other_lanes", observed=len(by_lane), lanes=len(self._shares))
                raise UsageError(at_place("simulation", problem), file=path)
            flows_vph = [3600 / float(each.mean()) for each in by_lane] * (len(self._shares) // len(by_lane))
            observed, self.observed_vph = [*by_lane], sum(flows_vph)
            self._shares = self._shares if settings.lane_shares else [each / sum(flows_vph) for each in flows_vph]
        self._distributions = [self._distribution(each) for each in observed] * (len(self._shares) // len(observed))
        simulated = Message("crossing_simulated_lanes", lanes=len(self._distributions), distribution=self._own.name)
        self.findings = [Finding("model", "info", simulated)]
        if self._own.headways and len(observed) < len(self._distributions):
            self.findings.append(Finding("input", "warning", Message("crossing_headways_without_lanes")))
        if self._own.name == AS_IN_THESIS:
            self.findings.append(Finding("model", "warning", Message("crossing_shift_lowers_flow")))

    def simulate(self, flow_vph: float) -> SimulatedWaits:
        """Simulate the waits at this flow of all lanes together. Raises ValueError if a lane cannot carry its share."""
        lanes = [
            self._at_flow(distribution, flow_vph * share)
            for distribution, share in zip(self._distributions, self._shares, strict=True)
            if flow_vph
        ]
        street, middle = self._settings.street, len(lanes) // 2
        if self._settings.refuge:
            return simulate([lanes[:middle], lanes[middle:]], street.gap_s(0.5), self._own.seed)
        return simulate([lanes], street.gap_s(), self._own.seed)

    def _distribution(self, headway_s: Floats | None) -> Distribution | Observed:
        name, given = self._own.name, self._own.parameters
        if headway_s is not None and not given and name != AS_IN_THESIS:
            return Observed(headway_s) if name == OBSERVED else fit_all(headway_s, [name])[0].distribution
        if name in ("shifted_exponential", AS_IN_THESIS):
            return Distribution("shifted_exponential", {"shift_s": THESIS_SHIFT_S, "scale_s": 1, **given})
        return Distribution(name, given or {"scale_s": 1})

    def _at_flow(self, distribution: Distribution | Observed, flow_vph: float) -> Distribution | Observed:
        if isinstance(distribution, Distribution) and self._own.name == AS_IN_THESIS:
            return Distribution(distribution.name, {**distribution.parameters, "scale_s": 3600 / flow_vph})
        return distribution.at_flow(flow_vph)
