"""A disk cache for compiled kernels that notices changes in other modules.

numba freezes the constants and functions that a kernel uses into its machine code, but only watches the kernel's own
file. So after an upgrade, a kernel could go on computing with the old value of a constant that it imports.
"""

import hashlib
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache

_LIBRARIES = ("builtins", "math", "numba", "numpy")
"""numba brings its own code for these, and its version is already part of the cache."""


class KernelCache(FunctionCache):  # type: ignore[misc]
    """numba's cache, with the compiler's options and all that the kernel uses added to the key."""

    def __init__(self, function: Callable[..., Any], options: dict[str, object]) -> None:
        super().__init__(function)
        self._options = options

    def _index_key(self, sig: object, codegen: object) -> tuple[object, ...]:
        # numba asks for the key at the first call, when the kernels further down in the module are defined too.
        contents = repr([self._options, *_contents(self._py_func, (), set())])
        return *super()._index_key(sig, codegen), hashlib.sha256(contents.encode()).hexdigest()


def _contents(value: object, names: tuple[str, ...], seen: set[object]) -> Iterator[object]:
    """Yield the code and the constants behind a value. Of a module or a class, only the attributes in `names` count."""
    value = getattr(value, "py_func", value)
    home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
    if str(home).partition(".")[0] in _LIBRARIES:
        yield getattr(value, "__name__", home)
    elif isinstance(value, FunctionType | ModuleType | type):
        if (value, names) not in seen:
            seen.add((value, names))
            parts, names = _parts(value, names)
            yield from _contents(parts, names, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names
        yield from _contents(value.co_consts, names, seen)
    elif isinstance(value, tuple):
        yield len(value)
        for item in value:
            yield from _contents(item, names, seen)
    else:
        yield (value.dtype, value.shape, value.tobytes()) if isinstance(value, np.ndarray) else value


def _parts(value: FunctionType | ModuleType | type, names: tuple[str, ...]) -> tuple[object, tuple[str, ...]]:
    """Return what a function, module or class is made of, and the names that the code at hand looks up."""
    if not isinstance(value, FunctionType):
        return tuple(vars(value).get(name) for name in names), names
    names = _names(value.__code__)
    enclosed = tuple(cell.cell_contents for cell in value.__closure__ or ())
    return (value.__code__, value.__defaults__, enclosed, *map(value.__globals__.get, names)), names


def _names(code: CodeType) -> tuple[str, ...]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return sum(inner, code.co_names)
