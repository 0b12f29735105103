"""Array types, and the few operations on arrays with gaps that several methods share. NaN always means unknown."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

_Numbers = Floats | Ints | np.floating[Any]
_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile a kernel with numba, and keep the result on disk until the kernel or anything that it uses changes.

    Kernels are serial, because numba's own threads abort the process under Prefect's. Their arithmetic may be
    reordered, but NaN keeps its meaning.
    """
    from numba import njit

    from stauwerk.methods._kernel_cache import KernelCache

    fastmath = ("contract", "reassoc", "arcp", "nsz")
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    kernel = njit(fastmath=set(fastmath), **options)(function)
    if kernel is not function:  # With NUMBA_DISABLE_JIT, numba hands the function back.
        kernel._cache = KernelCache(function, options | {"fastmath": fastmath})
    return cast(_Function, kernel)


def as_floats(values: ArrayLike) -> Floats:
    """Return the values as an array of floats, with None as NaN. Such an array is kept as it is, in its precision."""
    array = np.asarray(values)
    return array if array.dtype.kind == "f" else array.astype(float)


def paired(**series: ArrayLike) -> list[Floats]:
    """Return a caller's series as arrays of floats, or raise a ValueError if they do not have the same length."""
    arrays = [as_floats(values) for values in series.values()]
    if any(array.ndim != 1 or array.shape != arrays[0].shape for array in arrays):
        shapes = " and ".join(str(array.shape) for array in arrays)
        raise ValueError(f"{' and '.join(series)} must each have one value per interval, but have the shapes {shapes}.")
    return arrays


def ratio(numerator: _Numbers, denominator: _Numbers) -> Floats:
    """Divide element by element. The result is NaN where the denominator is not positive."""
    result = np.full(np.broadcast_shapes(numerator.shape, denominator.shape), np.nan)
    np.divide(numerator, denominator, out=result, where=denominator > 0)
    return result


def known_mean(values: Floats, axis: int = 0) -> Floats:
    """Return the mean of the known values along an axis, which is NaN where there are none."""
    return ratio(np.asarray(np.nansum(values, axis=axis)), np.asarray((~np.isnan(values)).sum(axis=axis)))


def known_quantile(values: Floats, share: float) -> float:
    """Return a quantile of the finite values, or NaN if there are none.

    On a few thousand values, this is five times as fast as NumPy's own function.
    """
    known = np.sort(values[np.isfinite(values)])
    if not len(known):
        return np.nan
    place, part = divmod(share * (len(known) - 1), 1)
    below, above = known[int(place)], known[min(int(place) + 1, len(known) - 1)]
    return float(below + (above - below) * part)


def run_lengths(flags: Bools) -> Ints:
    """Count, for each element, how many true values in a row end there along the last axis."""
    position = np.arange(1, flags.shape[-1] + 1)
    return position - np.maximum.accumulate(np.where(flags, 0, position), axis=-1)


def in_runs(flags: Bools, least: float | Floats) -> Bools:
    """Mark the true values that belong to a run of at least `least` of them along the last axis."""
    if (flags.sum(axis=-1, keepdims=True) < least).all():
        return np.zeros_like(flags)
    return flags & (run_lengths(flags) + run_lengths(flags[..., ::-1])[..., ::-1] - 1 >= least)


def moving_mean(values: Floats, before: int, after: int) -> Floats:
    """Return the mean of the known values in a window around each column, which reaches so far before and after."""
    known, margins = np.isfinite(values), ((0, 0), (before + 1, after))
    sums, counts = (np.pad(each, margins).cumsum(axis=1) for each in (np.where(known, values, 0), known))
    size = before + after + 1
    return ratio(sums[:, size:] - sums[:, :-size], counts[:, size:] - counts[:, :-size])


def nearest_places(flags: Bools) -> tuple[Ints, Ints]:
    """Return, for each element, the column of the last true value up to it and that of the first from it on.

    Where there is none, they are −1 and the number of columns.
    """
    column = np.arange(flags.shape[1], dtype=np.int32)
    before = np.maximum.accumulate(np.where(flags, column, -1), axis=1)
    return before, np.minimum.accumulate(np.where(flags, column, len(column))[:, ::-1], axis=1)[:, ::-1]
