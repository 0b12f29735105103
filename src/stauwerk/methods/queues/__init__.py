"""The queue models of V 377: demand against the capacity of one bottleneck.

Call a model directly, as `point_queue`, or run any of `QUEUE_MODELS` by its name with `run_model`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stauwerk.methods.queues.cell_bottleneck import cell_queue
    from stauwerk.methods.queues.deterministic import PointQueue, point_queue, queue_length_km
    from stauwerk.methods.queues.kimber_hollis import kimber_hollis_queue
    from stauwerk.methods.queues.markov_chain import markov_queue
    from stauwerk.methods.queues.registry import QUEUE_MODELS
    from stauwerk.methods.queues.report_models import BottleneckInputs, run_model
    from stauwerk.methods.queues.shock_wave import shock_wave_queue

__all__ = [
    "QUEUE_MODELS",
    "BottleneckInputs",
    "PointQueue",
    "cell_queue",
    "kimber_hollis_queue",
    "markov_queue",
    "point_queue",
    "queue_length_km",
    "run_model",
    "shock_wave_queue",
]
_MODULES = (
    "registry",
    "deterministic",
    "kimber_hollis",
    "shock_wave",
    "cell_bottleneck",
    "markov_chain",
    "report_models",
)


def __getattr__(name: str) -> object:
    """Import a model on its first use. Every command reads the registry, and must not wait for numba and SciPy."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    modules = (import_module(f"{__name__}.{module}") for module in _MODULES)
    return next(getattr(module, name) for module in modules if hasattr(module, name))


def __dir__() -> list[str]:
    return __all__
