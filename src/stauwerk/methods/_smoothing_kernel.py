"""The compiled core of adaptive smoothing.

The kernel of equations 2-35 and 2-36 is exponential in time. So one forward and one backward recursion over a station's
readings give their weighted sum at any moment: the forward sum at the interval before it, plus the backward sum at the
interval after it, each decayed by its distance. A cell then costs four multiplications per station, wave and interval.

Loops run over slices from zero, which is what lets the compiler use vector instructions.
"""

import numpy as np

from stauwerk.methods.arrays import Bools, Floats, Ints, compiled

TILE = 512
"""Intervals worked on together: few enough for a cell's sums to stay in the processor's first cache."""

TOLERANCE = 5e-5
"""Far stations are left out while they cannot hold more than this share of a cell's weight.

Speeds differ by at most 250 km/h and the blend can magnify an error about threefold, which stays below 0.05 km/h.
"""


@compiled
def recurse(values: Floats, decay: float, floor: float, sums: Floats) -> None:
    """Fill sums[station] with four rows: values and weights summed forwards, then values and weights backwards."""
    count = values.shape[1]
    for station in range(values.shape[0]):
        for row, first, step in ((0, 0, 1), (2, count - 1, -1)):
            total = weight = 0.0
            for index in range(first, first + step * count, step):
                total *= decay
                weight *= decay
                value = values[station, index]
                if not np.isnan(value):
                    total += value
                    weight += 1.0
                elif weight < floor:  # Denormal numbers are slow.
                    total = weight = 0.0
                sums[station, row, index] = total
                sums[station, row + 1, index] = weight


@compiled
def _add(target: Floats, before: Floats, after: Floats, factors: Floats) -> None:
    to_before, to_after = factors[0], factors[1]
    for index in range(len(target)):
        target[index] += to_before * before[index] + to_after * after[index]


@compiled
def _any_below(weight: Floats, known: Bools, least: Floats) -> bool:
    limit = least[0]
    below = 0
    for index in range(len(weight)):
        below += known[index] & (weight[index] < limit)
    return below > 0


@compiled
def _along_wave(
    sums: Floats,
    start: int,
    stations: Ints,
    needed: Floats,
    shifts: Ints,
    factors: Floats,
    known: Bools,
    mean: Floats,
    weight: Floats,
) -> None:
    """Equations 2-37 to 2-40 for one cell, taking the stations nearest first until the rest cannot matter."""
    count = len(mean)
    mean[:] = 0
    weight[:] = 0
    for rank in range(len(stations)):
        if factors[rank, 0] == 0:
            break
        rows, at = sums[stations[rank]], start + shifts[rank]
        _add(mean, rows[0, at : at + count], rows[2, at + 1 : at + 1 + count], factors[rank])
        _add(weight, rows[1, at : at + count], rows[3, at + 1 : at + 1 + count], factors[rank])
        if needed[rank] <= weight[0] or not known[0]:  # noqa: SIM102 (the first test is the cheap one)
            if not _any_below(weight, known, needed[rank:]):
                break
    for index in range(count):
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
    work = np.empty((4, TILE), sums.dtype)
    for first in range(0, count, TILE):
        size = min(TILE, count - first)
        free, jam, weight, share = work[0, :size], work[1, :size], work[2, :size], work[3, :size]
        for cell in range(cells):
            for quantity in range(quantities):
                here = known[quantity, cell, first : first + size]
                for wave, mean in ((0, free), (1, jam)):
                    _along_wave(
                        sums[quantity],
                        halo + first,
                        stations[cell],
                        needed[cell],
                        shifts[wave, cell],
                        factors[wave, cell],
                        here,
                        mean,
                        weight,
                    )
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
            if not np.isnan(values[station, index]):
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
