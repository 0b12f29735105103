"""Models of the pedestrians' mean wait to cross a road. Section numbers are those of Fischer 2007.

Each takes flows in veh/h, of all lanes together, and returns a wait in seconds for each flow.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from stauwerk.messages import Message
from stauwerk.methods.arrays import Floats, ratio
from stauwerk.methods.parameters import Parameters, Share

PLAUSIBLE_S = 120
"""A longer mean wait gets a caution, since few would wait so long. The value is assumed."""
TOO_LONG = Message("crossing_wait_implausible")
_POINTS_PER_GAP = 40


class Signal(Parameters):
    """A signal upstream, which sends part of the traffic in platoons."""

    cycle_s: float = Field(ge=20, le=300)
    """The signal's cycle time."""
    platoon_share: Share
    """The share of the traffic that comes in platoons."""
    platoon_headway_s: float = Field(default=2, ge=0.3, le=6)
    """The headway within a platoon, over all its lanes together. The default is assumed."""


@dataclass(frozen=True)
class Street:
    """The street that is crossed, and the pace of its pedestrians."""

    width_m: float
    lanes: int
    walking_speed_ms: float
    orientation_time_s: float
    first_side_share: float = 0.5
    """The share of the traffic that is on the first side of a central refuge."""
    signal: Signal | None = None

    def gap_s(self, part: float = 1) -> float:
        """Return the gap needed to cross this part of the width: the walking time plus the time to look (5.2)."""
        return part * self.width_m / self.walking_speed_ms + self.orientation_time_s


def tanner(flow_vph: Floats, gap_s: float) -> Floats:
    """Return Tanner's mean wait for a gap in random traffic (section 5.2).

        w = (exp(λ · τ) − λ · τ − 1) / λ

    λ is the flow in veh/s, and τ the gap needed in seconds.
    """
    rate = flow_vph / 3600
    return np.nan_to_num(ratio(np.expm1(rate * gap_s) - rate * gap_s, rate))


def usable_share(flow_vph: Floats, gap_s: float) -> Floats:
    """Return exp(−λ · τ): the share of gaps in random traffic that are long enough, and of the time to start in."""
    return np.exp(-flow_vph / 3600 * gap_s)


def refuge(flow_vph: Floats, street: Street) -> Floats:
    """Return the wait with a central refuge: the sum of Tanner's waits for each half of the width (section 6.3)."""
    shares = street.first_side_share, 1 - street.first_side_share
    return tanner(flow_vph * shares[0], street.gap_s(0.5)) + tanner(flow_vph * shares[1], street.gap_s(0.5))


def apel(flow_vph: Floats, street: Street) -> Floats:
    """Return Apel's approximation of the wait, which has no time to look (section 5.3).

        w = t / 2 · exp(λ · t)

    λ is the flow in veh/s, and t the walking time in seconds.
    """
    walk_s = street.width_m / street.walking_speed_ms
    return np.exp(flow_vph / 3600 * walk_s) * walk_s / 2


def goldschmidt(flow_vph: Floats) -> Floats:
    """Return Goldschmidt's regression on waits in London, w = 1.26 + 4.54 · 10⁻⁶ · q² with q in veh/h (section 5.6)."""
    return 1.26 + 4.54e-6 * flow_vph**2


def guo_dunne_black(flow_vph: Floats, gap_s: float, signal: Signal) -> Floats:
    """Return the wait behind a signal, after Guo, Dunne and Black. It is derived from the assumptions of section 5.7.

    A cycle has a platoon, then random traffic, then one gap in which all who are left cross. Those who arrive too late
    for that gap, or during the platoon, wait for its end. From then on, all wait for a gap in random traffic, but no
    longer than that lasts.
    """
    blocked_s = _blocked_s(flow_vph, gap_s, signal)
    random_s = signal.cycle_s - blocked_s
    rate = np.nan_to_num(ratio(flow_vph / 3600 * (1 - signal.platoon_share) * signal.cycle_s, random_s))
    # The chance to wait longer than t obeys S'(t) = −rate · e^(−rate · gap) · S(t − gap), with S = 1 before 0.
    step_s, at_once = gap_s / _POINTS_PER_GAP, np.exp(-rate * gap_s)[:, None]
    longer, start = np.ones((len(rate), _POINTS_PER_GAP)), 1 - at_once
    whole_s, partial_s2 = np.zeros((2, len(rate)))
    for first_s in np.arange(0, random_s.max(initial=0), gap_s):
        falls = rate[:, None] * at_once * longer * step_s
        longer, start = start - np.cumsum(falls, axis=1) + falls / 2, start - falls.sum(axis=1, keepdims=True)
        left_s = random_s[:, None] - first_s - np.arange(_POINTS_PER_GAP) * step_s
        within_s = left_s.clip(0, step_s)
        whole_s += (longer * within_s).sum(axis=1)
        partial_s2 += (longer * within_s * (left_s - within_s / 2)).sum(axis=1)
    wait_s: Floats = (blocked_s * (blocked_s / 2 + whole_s) + partial_s2) / signal.cycle_s
    return np.where(blocked_s > 0, wait_s, tanner(flow_vph, gap_s))


def _blocked_s(flow_vph: Floats, gap_s: float, signal: Signal) -> Floats:
    platoon_s = flow_vph / 3600 * signal.platoon_share * signal.cycle_s * signal.platoon_headway_s
    return np.minimum(platoon_s + gap_s * (platoon_s > 0), signal.cycle_s)


MODELS: dict[str, Callable[[Floats, Street], Floats]] = {
    "tanner": lambda flow, street: tanner(flow, street.gap_s()),
    # In 5.4, two lanes carry half of the flow each, and α is half of the gap for both.
    "tanner_a": lambda flow, street: tanner(flow, street.gap_s()),
    "tanner_b": lambda flow, street: tanner(flow / 2, street.gap_s()),
    "tanner_c": lambda flow, street: 2 * tanner(flow / 2, street.gap_s() / 2),
    "hunt_williams": lambda flow, street: tanner(flow, street.gap_s() / 2),
    "apel": apel,
    "goldschmidt": lambda flow, _: goldschmidt(flow),
    "refuge": refuge,
}
GUO = "guo_dunne_black"


def wait_s(model: str, flow_vph: Floats, street: Street) -> Floats:
    """Return the mean wait by the named model: one of MODELS, or GUO if the street has a signal."""
    if model == GUO and street.signal:
        return guo_dunne_black(flow_vph, street.gap_s(), street.signal)
    return MODELS[model](flow_vph, street)


def beyond_range(model: str, flow_vph: float, street: Street) -> Iterator[Message]:
    """Yield a caution for each reason why a model may not hold for this street and flow."""
    if model in ("tanner_a", "tanner_b", "tanner_c", "hunt_williams") and street.lanes != 2:
        yield Message("crossing_model_for_two_lanes")
    if model == "refuge" and street.lanes < 2:
        yield Message("crossing_no_room_for_refuge")
    if model == "goldschmidt" and not (street.lanes <= 2 and 6 <= street.width_m <= 10 and 400 <= flow_vph <= 1250):
        yield Message("crossing_beyond_goldschmidt")
    if model == "apel" and flow_vph < 400:
        yield Message("crossing_apel_in_light_traffic")
    if model in ("tanner", "tanner_a") and flow_vph > 800:
        yield Message("crossing_tanner_in_heavy_traffic")
    if flow_vph > 1800 * street.lanes:
        yield Message("crossing_flow_above_capacity")
    if (
        model == GUO
        and street.signal
        and _blocked_s(np.array(flow_vph), street.gap_s(), street.signal) >= street.signal.cycle_s
    ):
        yield Message("crossing_platoons_leave_no_gap")
