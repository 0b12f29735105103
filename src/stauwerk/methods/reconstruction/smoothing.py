"""Adaptive smoothing: the traffic between the detectors (V 377, section 2.3.3, after Treiber and Kesting)."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from stauwerk.methods.arrays import Bools, Floats, Ints
from stauwerk.methods.parameters import Smoothing
from stauwerk.methods.reconstruction import _smoothing_kernel as kernel

_Item = TypeVar("_Item")

TABLE_3_1 = Smoothing()

_GUARD = 16
"""Weights count down to e⁻¹⁶ of the least weight that a known cell can have."""
_PLANS_KEPT = 4
"""So many plans are cached. A corridor needs the same three day after day."""
_PAGE = 1024
"""So many values fit on a page of memory."""
_PARTS_PER_THREAD = 4
_OUT_OF_REACH_KM = 1e12
_DEPTH_32, _DEPTH_64 = 80, 680
"""Down to e to the minus these, a weight is still a normal number in float32 and in float64."""


def adaptive_smoothing(
    station_km: ArrayLike,
    speed_kmh: ArrayLike,
    cell_km: ArrayLike,
    step_s: float,
    parameters: Smoothing = TABLE_3_1,
    threads: int = 1,
) -> Floats:
    """Reconstruct the speed between the stations, in km/h per (cell, interval).

        v = w · v_jam + (1 − w) · v_free,    w = (1 + tanh((v_c − min(v_free, v_jam)) / Δv)) / 2

    v_free and v_jam are means of all readings. A reading Δx and Δt away has the weight exp(−|Δx|/σ − |Δt − Δx/c|/τ),
    where c is the speed of waves in flowing traffic or in a jam.

    A cell with no reading within 3 km and 15 minutes (or three intervals, if longer) is NaN. Elsewhere the result is
    within 0.05 km/h of the full sum over all readings.

    Args:
        station_km: The position of each station, growing in the driving direction.
        speed_kmh: The readings per (station, interval), with NaN where one is missing.
        cell_km: The positions at which to reconstruct the speed.
        step_s: The length of an interval, in seconds.
        parameters: σ, τ, the two speeds c, v_c and Δv. Unless given, they are those of table 3-1.
        threads: How many threads share a long series. The result is the same with any number.

    Reference: Treiber and Kesting (2010), as in BASt V 377, equations 2-35 to 2-42.
    """
    speed: Floats = smooth_with_speed(station_km, [speed_kmh], cell_km, step_s, parameters, threads)[0]
    return speed


def smooth_with_speed(
    station_km: ArrayLike,
    quantities: Sequence[ArrayLike],
    cell_km: ArrayLike | None,
    step_s: float,
    parameters: Smoothing = TABLE_3_1,
    threads: int = 1,
) -> Floats:
    """Smooth several quantities to (quantity, cell, interval). The first is speed, which blends the waves for all.

    With no cells, each station's place is reconstructed from the other stations.
    """
    stations, cells = np.asarray(station_km, float), np.asarray(station_km if cell_km is None else cell_km, float)
    readings = [np.asarray(quantity) for quantity in quantities]
    _check(stations, readings, cells, step_s)
    offset_km = cells[:, None] - stations
    if cell_km is None:
        np.fill_diagonal(offset_km, _OUT_OF_REACH_KM)
    plan = _plan(offset_km.tobytes(), offset_km.shape, step_s, parameters)
    count = readings[0].shape[1]
    result = np.empty((len(readings), len(cells), count), np.float32)

    def smooth_block(first: int) -> None:
        size = min(kernel.BLOCK, count - first)
        sums = np.empty((len(readings), len(stations), 2, size + 2 * plan.halo), plan.factors.dtype)
        known = np.empty((len(readings), len(plan.within_reach), size), bool)
        for index, quantity in enumerate(readings):
            block = _window(quantity, first - plan.halo, first + size + plan.halo)
            kernel.recurse(block, plan.decay, plan.floor, sums[index])
            kernel.mark_known(block, plan.halo, plan.reach, plan.within_reach, known[index])
        known[1:] &= known[0]
        kernel.smooth_block(
            sums,
            plan.halo,
            known,
            plan.place_of_cell,
            plan.stations,
            plan.needed,
            plan.shifts,
            plan.factors,
            float(parameters.crossover_kmh),
            float(parameters.transition_kmh),
            result,
            first,
        )

    with ThreadPoolExecutor(threads) as pool:
        if threads > 1:  # Or one would wait while the system clears all the memory that the other touches first.
            parts = np.array_split(result.reshape(-1), _PARTS_PER_THREAD * threads)
            _share(lambda part: part[::_PAGE].fill(0), parts, pool, threads - 1)
        _share(smooth_block, range(0, count, kernel.BLOCK), pool, threads - 1)
    return result


def _share(work: Callable[[_Item], None], items: Sequence[_Item], pool: Executor, helpers: int) -> None:
    """Share the items among helper threads and this one, which works too since an idle core takes a while to wake."""
    left = iter(items)
    helping = [pool.submit(lambda: list(map(work, left))) for _ in range(helpers)]
    for item in left:
        work(item)
    for each in helping:
        each.result()


def reach_steps(step_s: float, parameters: Smoothing) -> int:
    """Return for how many intervals before and after it a reading makes a cell known."""
    return max(int(parameters.reach_minutes * 60 / step_s), 3)


def overlap_s(step_s: float, parameters: Smoothing) -> float:
    """Return how many seconds of the neighbouring days must be smoothed with a day to leave no seam at midnight."""
    jam_wave_s = 3600 * (parameters.reach_km + _GUARD * parameters.sigma_km) / -parameters.jam_wave_kmh
    return reach_steps(step_s, parameters) * step_s + jam_wave_s + _GUARD * _tau_s(step_s, parameters)


@dataclass(frozen=True)
class _Plan:
    """The weights and shifts that depend on the geometry alone. Each cell's stations are ranked by distance."""

    stations: Ints
    """The index of the station, per (cell, rank)."""
    needed: Floats
    """The sum of weights from which the stations beyond this rank cannot matter, per (cell, rank)."""
    shifts: Ints
    """The interval just before the wave passed the station, counted from the cell's, per (wave, cell, rank)."""
    factors: Floats
    """The weights of the sums at that interval and at the next, per (wave, cell, rank)."""
    within_reach: Bools
    """Whether a station is within reach, per (place, station). Neighbouring cells that agree in this are one place."""
    place_of_cell: Ints
    reach: int
    halo: int
    decay: float
    floor: float


@lru_cache(_PLANS_KEPT)
def _plan(offsets: bytes, shape: tuple[int, ...], step_s: float, parameters: Smoothing) -> _Plan:
    offset_km = np.frombuffer(offsets).reshape(shape)
    steps_per_tau = _tau_s(step_s, parameters) / step_s
    reach = reach_steps(step_s, parameters)
    steps_per_km = 3600 / step_s / np.array([parameters.free_wave_kmh, parameters.jam_wave_kmh])
    farthest_steps = reach + parameters.reach_km * np.abs(steps_per_km).max()
    depth = min(parameters.reach_km / parameters.sigma_km + farthest_steps / steps_per_tau + _GUARD, _DEPTH_64)
    precision = np.float32 if depth <= _DEPTH_32 else np.float64

    stations = np.argsort(np.abs(offset_km), axis=1, kind="stable")
    spare = ((0, 0), (0, -offset_km.shape[1] % kernel.GROUP))
    ranked_km = np.pad(np.take_along_axis(offset_km, stations, axis=1), spare, constant_values=_OUT_OF_REACH_KM)
    stations = np.pad(stations, spare)
    counts = np.abs(ranked_km) <= depth * parameters.sigma_km
    spatial = np.where(counts, np.exp(-np.abs(ranked_km) / parameters.sigma_km), 0)
    lag = np.where(counts, -ranked_km * steps_per_km[:, None, None], 0)
    shifts = np.floor(lag)
    apart = np.stack([lag - shifts, 1 - (lag - shifts)], axis=-1) / steps_per_tau
    temporal = np.exp(-apart) * np.expm1(-2 * apart[..., ::-1]) / math.expm1(-2 / steps_per_tau)

    decay = math.exp(-1 / steps_per_tau)
    beyond = np.zeros_like(spatial)
    beyond[:, :-1] = np.cumsum(spatial[:, :0:-1], axis=1)[:, ::-1]
    within_reach, new_place = np.abs(offset_km) <= parameters.reach_km + 1e-9, np.ones(len(offset_km), bool)
    new_place[1:] = (within_reach[1:] != within_reach[:-1]).any(axis=1)
    return _Plan(
        stations=stations,
        needed=(beyond * (1 + decay) / (1 - decay) / kernel.TOLERANCE).astype(precision),
        shifts=shifts.astype(np.int64),
        factors=(spatial[..., None] * temporal).astype(precision),
        within_reach=within_reach[new_place],
        place_of_cell=np.cumsum(new_place) - 1,
        reach=reach,
        halo=int(np.abs(shifts).max(initial=0)) + max(reach, math.ceil(depth * steps_per_tau)) + 1,
        decay=decay,
        floor=math.exp(-depth),
    )


def _tau_s(step_s: float, parameters: Smoothing) -> float:
    return parameters.tau_s or step_s / 2


def _window(values: Floats, first: int, end: int) -> Floats:
    """Return the columns from `first` up to `end`, with NaN where they lie outside the array."""
    window, inside, start = np.empty((len(values), end - first)), values[:, max(first, 0) : end], max(-first, 0)
    window[:, :start] = window[:, start + inside.shape[1] :] = np.nan
    window[:, start : start + inside.shape[1]] = inside
    return window


def _check(station_km: Floats, readings: list[Floats], cell_km: Floats, step_s: float) -> None:
    """The compiled code does not check its indices, so the shapes are checked here."""
    for name, places in (("station_km", station_km), ("cell_km", cell_km)):
        if places.ndim != 1 or not np.isfinite(places).all():
            raise ValueError(f"{name} must be a one-dimensional array of finite positions.")
    for quantity in readings:
        if quantity.ndim != 2 or quantity.shape != (len(station_km), readings[0].shape[-1]):
            raise ValueError(
                f"Readings must have one row for each of the {len(station_km)} stations and one column per interval, "
                f"but their shape is {quantity.shape}."
            )
    if not 0 < step_s < math.inf:
        raise ValueError(f"step_s must be a positive number of seconds, not {step_s}.")
