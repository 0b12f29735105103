"""`stauwerk example`."""

import sys
from enum import StrEnum
from importlib.resources import files


class Example(StrEnum):
    """The files of config/ that an installed stauwerk carries with it."""

    SCENARIO = "scenario"
    JUNCTION = "junction"
    CROSSING = "crossing"
    RULES = "rules"
    RATES = "rates"
    EMISSIONS = "emissions"
    WORKSPACE = "workspace"


def print_example(example: Example) -> None:
    """Print an example file byte for byte, so that a redirected copy is UTF-8 whatever the locale."""
    name = "rates/de-2012" if example == Example.RATES else example.value
    sys.stdout.buffer.write(files("stauwerk.data").joinpath(f"{name}.toml").read_bytes())
