"""What a run is asked to do, and what each step gets to work with."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from pathlib import Path
from typing import Self

import pandas as pd

import stauwerk
from stauwerk.methods.corridor import Corridor
from stauwerk.methods.parameters import Reconstruction
from stauwerk.readers.workspace import Workspace
from stauwerk.schemas.table import Table
from stauwerk.settings.workspace import CorridorSettings, Settings
from stauwerk.store.readings.days import last_day
from stauwerk.store.results import read_corridor_rows, stored_fingerprints
from stauwerk.store.sql import Connection
from stauwerk.tasks.workers import Here, Workers

_SOURCES = (".py", ".html", ".css", ".toml", ".csv", ".sql")
_COMPUTING = ("flows", "tasks", "readers", "store", "schemas", "settings", "methods", "data", "messages.py")


@dataclass(frozen=True)
class Scope:
    """The corridors and days that a run may compute. By default, it computes whatever new data or settings touch."""

    corridors: tuple[str, ...] = ()
    first_day: date | None = None
    last_day: date | None = None
    force: bool = False

    @property
    def description(self) -> str:
        """The chosen corridors and days in words. It is empty if the run is not limited."""
        days = (f"{word} {day}" for word, day in (("from", self.first_day), ("to", self.last_day)) if day)
        return " ".join([*self.corridors, *days])

    def days_to_compute(self, wanted: Mapping[date, str], stored: Mapping[date, str]) -> list[date]:
        """Return the days in range whose stored fingerprint is not the wanted one; with `force`, all days in range."""
        in_range = (day for day in wanted if (self.first_day or day) <= day <= (self.last_day or day))
        return [day for day in in_range if self.force or stored.get(day) != wanted[day]]


@dataclass(frozen=True)
class CorridorJob:
    """The corridor that a step works on, with its settings and the means to compute it."""

    workspace: Workspace
    corridor: Corridor
    connection: Connection
    scope: Scope
    workers: Workers = field(default_factory=Here)

    @classmethod
    def of(cls, workspace: Workspace, name: str, connection: Connection) -> Self:
        """Make the job for all days of a corridor, with the stations that exist by the last of those days."""
        corridor = workspace.corridors[name]
        return cls(workspace, corridor.until(last_day(connection, corridor.names)), connection, Scope())

    @property
    def settings(self) -> Settings:
        """The settings of the whole workspace."""
        return self.workspace.settings

    @property
    def own_settings(self) -> CorridorSettings:
        """The settings that stauwerk.toml gives for this corridor."""
        return self.settings.corridor(self.corridor.name)

    @property
    def smoothing(self) -> Reconstruction:
        """The parameters with which this corridor's traffic is reconstructed."""
        return self.settings.smoothing_of(self.corridor.name)

    @property
    def named_bottlenecks(self) -> list[int] | None:
        """The indices of the stations that the user has named as bottlenecks, or None if they are to be found."""
        named = self.own_settings.bottlenecks
        return None if named is None else [index for index, name in enumerate(self.corridor.names) if name in named]

    def read(self, table: type[Table]) -> pd.DataFrame:
        """Fetch the corridor's stored rows of a table. A step does not call this, but takes them as an argument."""
        return read_corridor_rows(self.connection, table, self.corridor.name)

    def stored_fingerprints(self, step: Callable[..., object]) -> dict[date, str]:
        """Return for each day the hash of what a step last computed it from."""
        return stored_fingerprints(self.connection, self.corridor.name, step.__name__)


def fingerprint(*inputs: object) -> str:
    """Hash the inputs of a result together with the code, so that no old result outlasts an upgrade."""
    return hashlib.sha256(repr((code_hash(), inputs)).encode()).hexdigest()[:32]


@cache
def code_hash(*folders: str) -> str:
    """Hash the source in these folders of the package, or else in all whose code or data can change a result."""
    package, folders = Path(stauwerk.__file__).parent, folders or _COMPUTING
    paths = (path for folder in folders for path in (package / folder, *(package / folder).rglob("*.*")))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths) if path.suffix in _SOURCES)).hexdigest()
