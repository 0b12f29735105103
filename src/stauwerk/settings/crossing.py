"""The keys of a crossing's file, which are also the options of `stauwerk crossing`."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from stauwerk.errors import nearest_or_all
from stauwerk.messages import Message
from stauwerk.methods.parameters import Parameters
from stauwerk.methods.pedestrians.families import AS_IN_THESIS, FAMILIES, OBSERVED
from stauwerk.methods.pedestrians.waits import GUO, MODELS, Signal, Street
from stauwerk.settings.junction import Flow, Stations
from stauwerk.settings.names import FileName
from stauwerk.settings.plans import PlanSettings

VEHICLES, PEDESTRIANS = "vehicles", "pedestrians"
"""The names of a crossing's two streams."""
SIMULATION = "simulation"
WITHOUT_PARAMETERS = ("exponential", "shifted_exponential", AS_IN_THESIS)
_USUAL_LANE_M = 3.5


class Simulation(Parameters):
    """A simulation of the traffic lane by lane, with a headway distribution that is scaled to each lane's flow."""

    distribution: str | None = None
    """The name of a [distribution](junctions.md#headways), or `observed`. Unless set, it is `observed` if `headways` is
    given, and else `exponential`.
    """
    parameters: dict[str, Annotated[float, Field(ge=0, le=3600)]] = Field(default_factory=dict)
    """The distribution's parameters, as `stauwerk fit-headways` prints them. Unless set, they are fitted to `headways`.
    """
    headways: FileName | None = None
    """A table of observed headways. If it has no lanes, it is used for every lane."""
    seed: int = Field(default=0, ge=0)
    """The seed of the simulation's random numbers."""

    @property
    def name(self) -> str:
        """The name of the distribution that is used."""
        return self.distribution or (OBSERVED if self.headways else "exponential")

    def mistake(self) -> Message | None:
        """Say why these settings cannot give headways, or return None if they can."""
        if self.name not in (known := [*FAMILIES, OBSERVED, AS_IN_THESIS]):
            return Message("distribution_unknown", name=self.name, hint=nearest_or_all(self.name, known))
        wanted = {"shifted_exponential": ["shift_s"], AS_IN_THESIS: ["shift_s"]}.get(self.name, [])
        wanted = [*FAMILIES.get(self.name, ())] if len(self.parameters) > 1 or not wanted else wanted
        if self.parameters and set(self.parameters) != set(wanted):
            return Message("distribution_parameters_wrong", name=self.name, wanted=wanted or Message("none_at_all"))
        if not (self.parameters or self.headways or self.name in WITHOUT_PARAMETERS):
            return Message(
                "needs_headways" if self.name == OBSERVED else "needs_headways_or_parameters", name=self.name
            )
        for key, value in self.parameters.items():
            if (key == "bunched_share" and value >= 1) or (key.endswith(("shape", "scale_s")) and value < 1e-3):
                return Message("distribution_parameter_out_of_range", key=key, value=value)
        return None


class CrossingCounts(Parameters):
    """Counts of the traffic over time. Pedestrians who are not counted follow it, in proportion to the design hour."""

    file: FileName | None = None
    """A table of `time`, `flow_vph` and optionally `pedestrians_ph`; or of `vehicles` and `pedestrians` per interval.
    """
    stations: Stations | None = None
    """Stations of the workspace, in place of `file`. They are added up, so name one for each direction."""


class CrossingSettings(PlanSettings):
    """A place where pedestrians cross without priority. File names are relative to this file."""

    width_m: float = Field(ge=2, le=40)
    """The width of the carriageway, without any refuge."""
    flow_vph: Flow | None = None
    """The flow on all lanes in the design hour. Unless set, it comes from the observed headways, or from the busiest
    counted hour.
    """
    pedestrians_ph: Flow | None = None
    """The pedestrians who cross in the design hour, in both directions."""
    lanes: int | None = Field(default=None, ge=1, le=8)
    """The number of lanes. Unless set, there is one for each 3.5 m."""
    lane_shares: list[Annotated[float, Field(gt=0)]] | None = Field(default=None, min_length=1, max_length=8)
    """Each lane's share of the traffic, from kerb to kerb, for a refuge and the simulation. Unless set, they are equal.
    """
    walking_speed_ms: float = Field(default=1.35, ge=0.3, le=3)
    """The walking speed in m/s. The default is from Fischer, 5.2."""
    orientation_time_s: float = Field(default=1.9, ge=0, le=10)
    """The time to look, which is added to the walk to give the gap needed. The default is from Fischer, 5.2."""
    refuge: bool = False
    """Whether there is a refuge in the middle of the road."""
    model: str | None = None
    """The waiting-time model for the hours and costs. Unless set, it is the first of `simulation`, `refuge` and
    `guo_dunne_black` that is set up, and else `tanner`.
    """
    longest_wait_s: float = Field(default=3600, ge=10, le=3600)
    """The cap on the mean wait in the hours and costs. Give the time that it takes to walk round by another crossing.
    """
    signal: Signal | None = None
    simulation: Simulation | None = None
    counts: CrossingCounts | None = None

    @property
    def shares(self) -> list[float]:
        """Each lane's share of the traffic, from kerb to kerb."""
        parts = self.lane_shares or [1] * (self.lanes or max(round(self.width_m / _USUAL_LANE_M), 1 + self.refuge))
        return [each / sum(parts) for each in parts]

    @property
    def street(self) -> Street:
        """The street as the formulas need it. With an odd number of lanes, the first side has fewer."""
        shares = self.shares
        first_side = sum(shares[: len(shares) // 2]) or 0.5
        return Street(
            self.width_m, len(shares), self.walking_speed_ms, self.orientation_time_s, first_side, self.signal
        )

    @property
    def models(self) -> list[str]:
        """The waiting-time models that this crossing has the inputs for."""
        return [*MODELS, *[GUO] * bool(self.signal), *[SIMULATION] * bool(self.simulation)]

    @property
    def chosen(self) -> str:
        """The model for the hours and costs."""
        set_up = {SIMULATION: self.simulation, "refuge": self.refuge, GUO: self.signal, "tanner": True}
        return self.model or next(name for name, given in set_up.items() if given)

    def mistakes(self) -> Iterator[tuple[str, Message | None]]:
        """Check the keys against each other. Yield each key with what is wrong there, or with None."""
        if self.lanes and self.lane_shares and len(self.lane_shares) != self.lanes:
            yield "lane_shares", Message("lane_shares_wrong_count", lanes=self.lanes)
        if self.refuge and len(self.shares) < 2:
            yield "refuge", Message("refuge_needs_two_lanes")
        if self.chosen not in self.models:
            yield (
                "model",
                Message("crossing_model_unknown", model=self.model, hint=nearest_or_all(self.chosen, self.models)),
            )
        yield "simulation", self.simulation.mistake() if self.simulation else None
        if self.counts and bool(self.counts.file) == bool(self.counts.stations):
            yield "counts", Message("crossing_counts_need_source")
        if self.flow_vph is None and not (self.counts or (self.simulation and self.simulation.headways)):
            yield "flow_vph", Message("setting_missing")
