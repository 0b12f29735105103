"""The registry of queue models. The settings, the nightly run and the page of settings take their names from here.

An entry names its function as text, so that reading the settings loads no compiled code.
"""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any


class Inputs(Enum):
    """The three kinds of demand and capacity that a model can be given (V 377, table 4-4)."""

    HOURLY = auto()
    """Hourly demand against the hourly capacity."""
    FIVE_MINUTES = auto()
    """The 5-minute trend of demand (equation 2-51) against the 5-minute capacity (equation 4-2)."""
    RANDOM = auto()
    """That trend with noise (equation 2-52) against a capacity drawn from a Weibull distribution every five minutes."""


@dataclass(frozen=True)
class QueueModel:
    """A way to compute a queue, together with the inputs that it is given."""

    function: str
    """The function that takes a `RunInputs` and returns a `PointQueue`, as `module:name` within this package."""
    inputs: Inputs
    is_analytic: bool = False
    """Whether the function works out the effect of random inputs itself, and so needs no Monte Carlo runs."""

    @property
    def is_stochastic(self) -> bool:
        """Whether the model's inputs are random, so that it gives a distribution of the queue."""
        return self.inputs is Inputs.RANDOM

    @property
    def is_sampled(self) -> bool:
        """Whether the model is run many times, on inputs that are drawn at random."""
        return self.is_stochastic and not self.is_analytic

    def load(self) -> Callable[..., Any]:
        """Import the model's function."""
        function: Callable[..., Any] = pkgutil.resolve_name(f"stauwerk.methods.queues.{self.function}")
        return function


QUEUE_MODELS = {
    "queue_det60": QueueModel("deterministic:run", Inputs.HOURLY),
    "queue_det5": QueueModel("deterministic:run", Inputs.FIVE_MINUTES),
    "queue_stoch5": QueueModel("deterministic:run", Inputs.RANDOM),
    "kimber_hollis_det60": QueueModel("kimber_hollis:run", Inputs.HOURLY),
    "kimber_hollis_det5": QueueModel("kimber_hollis:run", Inputs.FIVE_MINUTES),
    "shock_wave_det60": QueueModel("shock_wave:run", Inputs.HOURLY),
    "shock_wave_det5": QueueModel("shock_wave:run", Inputs.FIVE_MINUTES),
    "shock_wave_stoch5": QueueModel("shock_wave:run", Inputs.RANDOM),
    "cell_det5": QueueModel("cell_bottleneck:run", Inputs.FIVE_MINUTES),
    "cell_stoch5": QueueModel("cell_bottleneck:run", Inputs.RANDOM),
    "markov_stoch5": QueueModel("markov_chain:run", Inputs.RANDOM, is_analytic=True),
}


def queue_model(name: str) -> QueueModel:
    """Look up a model by its name. An unknown name raises a ValueError that lists the known ones."""
    if name not in QUEUE_MODELS:
        raise ValueError(f"There is no queue model {name!r}. Choose one of {', '.join(QUEUE_MODELS)}.")
    return QUEUE_MODELS[name]
