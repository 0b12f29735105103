"""The compiled core of adaptive smoothing.

The kernel of equations 2-35 and 2-36 is exponential in time. So one forward and one backward recursion over a station's
readings give their weighted sum at any moment: the forward sum at the interval before it, plus the backward sum at the
interval after it, each decayed by its distance. A cell then costs four multiplications per station, wave and interval.

Inner loops use unsigned indices into flat arrays. That lets the compiler use vector instructions, and spares it the
reference counts of slices, which would cost as much as the sums.
"""

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, Ints, compiled

TILE = 512
"""Intervals worked on together: few enough for a cell's sums to stay in the processor's first cache."""

GROUP = 4
"""Stations that are added in one pass."""

TOLERANCE = 5e-5
"""Far stations are left out while they cannot hold more than this share of a cell's weight.

Speeds differ by at most 250 km/h and the blend can magnify an error about threefold, which stays below 0.05 km/h.
"""


@compiled
def recurse(values: Floats, decay: float, floor: float, sums: Floats) -> None:
    """Fill sums[station] with four rows: values and weights summed forwards, then values and weights backwards."""
    count, one = np.uint64(values.shape[1]), np.uint64(1)
    for station in range(values.shape[0]):
        total = weight = later_total = later_weight = 0.0
        for index in range(count):  # Both ways at once, so that neither waits for its last step.
            back = count - one - index
            value, later = values[station, index], values[station, back]
            here, there = np.isfinite(value), np.isfinite(later)
            total, weight = total * decay + (value if here else 0.0), weight * decay + here
            later_total, later_weight = later_total * decay + (later if there else 0.0), later_weight * decay + there
            if weight < floor:  # Denormal numbers are slow.
                total = weight = 0.0
            if later_weight < floor:
                later_total = later_weight = 0.0
            sums[station, 0, index], sums[station, 1, index] = total, weight
            sums[station, 2, back], sums[station, 3, back] = later_total, later_weight


@compiled
def _add(target: Floats, sums: Floats, places: Ints, start: int, backwards: int, factors: Floats, rank: int) -> None:
    """A GROUP of stations. The backward sum at the next interval lies `backwards` after the forward one."""
    a, b = np.uint64(start + places[rank]), np.uint64(start + places[rank + 1])
    c, d = np.uint64(start + places[rank + 2]), np.uint64(start + places[rank + 3])
    a0, a1, b0, b1 = factors[rank, 0], factors[rank, 1], factors[rank + 1, 0], factors[rank + 1, 1]
    c0, c1, d0, d1 = factors[rank + 2, 0], factors[rank + 2, 1], factors[rank + 3, 0], factors[rank + 3, 1]
    apart = np.uint64(backwards)
    for now in range(np.uint64(len(target))):
        then = now + apart
        near = a0 * sums[a + now] + a1 * sums[a + then] + b0 * sums[b + now] + b1 * sums[b + then]
        target[now] += near + c0 * sums[c + now] + c1 * sums[c + then] + d0 * sums[d + now] + d1 * sums[d + then]


@compiled
def _any_below(weight: Floats, known: Bools, limit: np.float32) -> bool:
    below = False
    for index in range(len(weight)):
        below |= known[index] & (weight[index] < limit)
    return below


@compiled
def _along_wave(
    sums: Floats,
    row: int,
    start: int,
    places: Ints,
    needed: Floats,
    factors: Floats,
    known: Bools,
    mean: Floats,
    weight: Floats,
) -> None:
    """Equations 2-37 to 2-40 for one cell, taking the stations nearest first until the rest cannot matter."""
    for index in range(len(mean)):
        mean[index] = weight[index] = 0
    for rank in range(0, len(places), GROUP):
        if factors[rank, 0] == 0:
            break
        _add(mean, sums, places, start, 2 * row + 1, factors, rank)
        _add(weight, sums, places, start + row, 2 * row + 1, factors, rank)
        limit = needed[rank + GROUP - 1]
        if (limit <= weight[0] or not known[0]) and not _any_below(weight, known, limit):  # The cheap test first
            break
    for index in range(len(mean)):
        mean[index] /= weight[index]


@compiled
def _jam_weight(free: Floats, jam: Floats, crossover_kmh: float, transition_kmh: float, share: Floats) -> None:
    """Equation 2-42, as 1 / (1 + eˣ). A polynomial squared six times gives eˣ, since exp itself is not vectorised."""
    one, limit = np.float32(1), np.float32(20 / 64)
    crossover, scale = np.float32(crossover_kmh), np.float32(2 / transition_kmh / 64)
    for index in range(len(share)):
        x = (np.float32(min(free[index], jam[index])) - crossover) * scale
        x = min(max(x, -limit), limit)
        power = one + x * (one + x * (np.float32(1 / 2) + x * (np.float32(1 / 6) + x * np.float32(1 / 24))))
        for _ in range(6):
            power *= power
        share[index] = one / (one + power)


@compiled
def _blend(free: Floats, jam: Floats, share: Floats, known: Bools, result: Floats) -> None:
    """Equation 2-41."""
    for index in range(len(result)):
        value = free[index] + share[index] * (jam[index] - free[index])
        result[index] = value if known[index] else np.float32(np.nan)


@compiled
def smooth_block(
    sums: Floats,
    halo: int,
    known: Bools,
    stations: Ints,
    needed: Floats,
    shifts: Ints,
    factors: Floats,
    crossover_kmh: float,
    transition_kmh: float,
    result: Floats,
    offset: int,
) -> None:
    """Fill result[quantity, cell, offset:] from sums[quantity], which begin `halo` intervals earlier.

    The first quantity is speed, and sets the blend for the others.
    """
    quantities, cells, count = known.shape
    work, row = np.empty((4, TILE), sums.dtype), sums.shape[3]
    flat, places = sums.reshape(quantities, -1), shifts + stations * 4 * row
    for first in range(0, count, TILE):
        size = min(TILE, count - first)
        free, jam, weight, share = work[0, :size], work[1, :size], work[2, :size], work[3, :size]
        for cell in range(cells):
            for quantity in range(quantities):
                own, here, start = flat[quantity], known[quantity, cell, first : first + size], halo + first
                _along_wave(own, row, start, places[0, cell], needed[cell], factors[0, cell], here, free, weight)
                _along_wave(own, row, start, places[1, cell], needed[cell], factors[1, cell], here, jam, weight)
                if quantity == 0:
                    _jam_weight(free, jam, crossover_kmh, transition_kmh, share)
                _blend(free, jam, share, here, result[quantity, cell, offset + first : offset + first + size])


@compiled
def mark_known(values: Floats, halo: int, reach: int, within_reach: Bools, known: Bools) -> None:
    """Set known[cell, interval] where a station within reach of the cell has a reading within `reach` intervals."""
    count = known.shape[1]
    recent = np.empty((values.shape[0], count), np.bool_)
    for station in range(values.shape[0]):
        latest = -1
        for index in range(halo - reach, halo + count + reach):
            if np.isfinite(values[station, index]):
                latest = index
            if index >= halo + reach:
                recent[station, index - halo - reach] = latest >= index - 2 * reach
    for cell in range(known.shape[0]):
        row = known[cell]
        if cell and (within_reach[cell] == within_reach[cell - 1]).all():
            source = known[cell - 1]
            for index in range(count):
                row[index] = source[index]
            continue
        row[:] = False
        for near in np.flatnonzero(within_reach[cell]):
            source = recent[near]
            for index in range(count):
                row[index] |= source[index]
