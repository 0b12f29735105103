"""The compiled core of adaptive smoothing.

The kernel of equations 2-35 and 2-36 is exponential in time. So one forward and one backward recursion over a station's
readings give their weighted sum at each interval, and the sum at any moment between two intervals is a mix of those
two. A cell then costs four multiplications per station, wave and interval: two for the values, and two for the weights.

Inner loops use unsigned indices into flat arrays. That lets the compiler use vector instructions, and spares it the
reference counts of slices, which would cost as much as the sums.
"""

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, Ints, compiled

_ROW = 2144
"""The length of a row in a working array. With a power of two, the rows would compete for places in the cache."""
BLOCK = _ROW - 1
"""So many intervals are worked on together. That bounds the memory, and keeps their sums in the second cache."""

GROUP = 6
"""So many stations are added in one pass, since their factors fill the processor's registers."""

TOLERANCE = 5e-5
"""Far stations are left out while they cannot hold more than this share of a cell's weight.

Speeds differ by at most 250 km/h and the blend can magnify an error about threefold, which stays below 0.05 km/h.
"""

_VALUES, _WEIGHTS = 0, 2 * _ROW
"""The sums of the values and of the weights begin at these places in a wave's working array."""

_TINY = 1e-305
"""Adding this keeps a sum that dies away from becoming a denormal number, which is slow."""


@compiled
def recurse(values: Floats, decay: float, floor: float, sums: Floats) -> None:
    """Fill sums[station] with two rows: the values and the weights around each interval, summed."""
    count, one = np.uint64(values.shape[1]), np.uint64(1)
    given, forwards, backwards = np.empty((3, 2, values.shape[1]))
    for station in range(values.shape[0]):
        for index in range(count):
            here = np.isfinite(values[station, index])
            given[0, index], given[1, index] = (values[station, index] if here else 0.0) + _TINY, here + _TINY
        total = weight = later_total = later_weight = 0.0
        for index in range(count):  # Both ways at once, so that neither waits for its last step.
            back = count - one - index
            backwards[0, back], backwards[1, back] = later_total, later_weight
            total, weight = total * decay + given[0, index], weight * decay + given[1, index]
            later_total, later_weight = later_total * decay + given[0, back], later_weight * decay + given[1, back]
            forwards[0, index], forwards[1, index] = total, weight
        for index in range(count):
            weight = forwards[1, index] + decay * backwards[1, index]
            total = forwards[0, index] + decay * backwards[0, index]
            sums[station, 0, index], sums[station, 1, index] = total * (weight >= floor), weight * (weight >= floor)


@compiled
def _add(
    work: Floats, into: int, size: int, sums: Floats, start: int, places: Ints, factors: Floats, rank: int
) -> None:
    """Add a GROUP of stations to two rows of `work`: for the interval before the wave, and for the one after it.

    The second row is one place ahead, so that each sum is loaded only once.
    """
    a, b, c = np.uint64(start + places[rank]), np.uint64(start + places[rank + 1]), np.uint64(start + places[rank + 2])
    d, e = np.uint64(start + places[rank + 3]), np.uint64(start + places[rank + 4])
    f = np.uint64(start + places[rank + 5])
    a0, a1, b0, b1 = factors[rank, 0], factors[rank, 1], factors[rank + 1, 0], factors[rank + 1, 1]
    c0, c1, d0, d1 = factors[rank + 2, 0], factors[rank + 2, 1], factors[rank + 3, 0], factors[rank + 3, 1]
    e0, e1, f0, f1 = factors[rank + 4, 0], factors[rank + 4, 1], factors[rank + 5, 0], factors[rank + 5, 1]
    first, second = np.uint64(into), np.uint64(into + _ROW)
    for now in range(np.uint64(size + 1)):
        p, q, r, s, t, u = sums[a + now], sums[b + now], sums[c + now], sums[d + now], sums[e + now], sums[f + now]
        before = a0 * p + b0 * q + c0 * r + d0 * s + e0 * t + f0 * u
        after = a1 * p + b1 * q + c1 * r + d1 * s + e1 * t + f1 * u
        if rank:
            before, after = before + work[first + now], after + work[second + now]
        work[first + now], work[second + now] = before, after


@compiled
def _sum(work: Floats, at: int, now: int | np.uint64) -> float:
    """Return the sum of the two rows that `_add` fills, for one interval."""
    both: float = work[np.uint64(at) + now] + work[np.uint64(at + _ROW + 1) + now]
    return both


@compiled
def _any_below(work: Floats, known: Bools, limit: np.float32) -> bool:
    below = False
    for now in range(np.uint64(len(known))):
        below |= known[now] & (_sum(work, _WEIGHTS, now) < limit)
    return below


@compiled
def _along_wave(
    work: Floats, sums: Floats, row: int, start: int, places: Ints, needed: Floats, factors: Floats, known: Bools
) -> None:
    """Form a cell's sums of equations 2-37 to 2-40, from the nearest station outwards until the rest cannot matter."""
    for rank in range(0, len(places), GROUP):
        _add(work, _VALUES, len(known), sums, start, places, factors, rank)
        _add(work, _WEIGHTS, len(known), sums, start + row, places, factors, rank)
        limit = needed[rank + GROUP - 1]
        may_do = limit <= _sum(work, _WEIGHTS, np.uint64(0)) or not known[0]  # The cheap test first
        if limit == 0 or (may_do and not _any_below(work, known, limit)):
            break


@compiled
def _jam_weight(above_crossover: np.float32) -> np.float32:
    """Return the weight w of equation 2-42, for a speed given as (v − v_c) / Δv.

    Lambert's continued fraction gives tanh to 10⁻⁵, since tanh itself is not vectorised.
    """
    x = min(max(above_crossover, np.float32(-6.25)), np.float32(6.25))
    y = x * x
    odd = np.float32(34459425) + y * (np.float32(4729725) + y * (np.float32(135135) + y * (np.float32(990) + y)))
    even = np.float32(945945) + y * (np.float32(13860) + y * np.float32(45))
    even = np.float32(34459425) + y * (np.float32(16216200) + y * even)
    return np.float32(0.5) - np.float32(0.5) * x * odd / even


@compiled
def _blend(
    free: Floats,
    jam: Floats,
    share: Floats,
    crossover_kmh: float,
    transition_kmh: float,
    is_speed: bool,
    known: Bools,
    result: Floats,
) -> None:
    """Blend the results of the two waves by equation 2-41. Speed sets the weight, which the other quantities reuse."""
    crossover, scale = np.float32(crossover_kmh), np.float32(1 / transition_kmh)
    for now in range(np.uint64(len(result))):
        if_free = np.float32(_sum(free, _VALUES, now) / _sum(free, _WEIGHTS, now))
        if_jam = np.float32(_sum(jam, _VALUES, now) / _sum(jam, _WEIGHTS, now))
        if is_speed:
            share[now] = _jam_weight((min(if_free, if_jam) - crossover) * scale)
        value = if_free + share[now] * (if_jam - if_free)
        result[now] = value if known[now] else np.float32(np.nan)


@compiled
def smooth_block(
    sums: Floats,
    halo: int,
    known: Bools,
    place_of_cell: Ints,
    stations: Ints,
    needed: Floats,
    shifts: Ints,
    factors: Floats,
    crossover_kmh: float,
    transition_kmh: float,
    result: Floats,
    offset: int,
) -> None:
    """Fill up to a BLOCK of result[quantity, cell, offset:] from sums[quantity], which begin `halo` intervals earlier.

    The first quantity is speed, and sets the blend for the others.
    """
    (quantities, _, count), cells = known.shape, len(stations)
    free, jam, share = np.empty(4 * _ROW, sums.dtype), np.empty(4 * _ROW, sums.dtype), np.empty(_ROW, np.float32)
    row = sums.shape[3]
    flat, places = sums.reshape(quantities, -1), shifts + stations * 2 * row
    for cell in range(cells):
        for quantity in range(quantities):
            own, here = flat[quantity], known[quantity, place_of_cell[cell]]
            _along_wave(free, own, row, halo, places[0, cell], needed[cell], factors[0, cell], here)
            _along_wave(jam, own, row, halo, places[1, cell], needed[cell], factors[1, cell], here)
            target = result[quantity, cell, offset : offset + count]
            _blend(free, jam, share, crossover_kmh, transition_kmh, quantity == 0, here, target)


@compiled
def mark_known(values: Floats, halo: int, reach: int, within_reach: Bools, known: Bools) -> None:
    """Set known[place, interval] where a station within reach of the place has a reading within `reach` intervals."""
    count, width = np.uint64(known.shape[1]), 2 * reach + 1
    recent = np.empty((values.shape[0], known.shape[1] + 2 * reach), np.bool_)
    for station in range(values.shape[0]):
        own, seen, span = values[station, halo - reach :], recent[station], 1
        for index in range(np.uint64(len(seen))):
            seen[index] = np.isfinite(own[index])
        while span < width:  # Each pass doubles how far ahead a reading is seen.
            step = min(span, width - span)
            later = seen[step:].copy()
            for index in range(np.uint64(len(later))):
                seen[index] |= later[index]
            span += step
    for place in range(known.shape[0]):
        for index in range(count):
            known[place, index] = False
        for near in range(values.shape[0]):
            if within_reach[place, near]:
                for index in range(count):
                    known[place, index] |= recent[near, index]
