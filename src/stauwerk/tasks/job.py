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
    """Which corridors and days to compute. By default, whatever new data or settings have touched."""

    corridors: tuple[str, ...] = ()
    first_day: date | None = None
    last_day: date | None = None
    force: bool = False

    @property
    def description(self) -> str:
        """Corridors and days in words; empty for all."""
        days = (f"{word} {day}" for word, day in (("from", self.first_day), ("to", self.last_day)) if day)
        return " ".join([*self.corridors, *days])

    def days_to_compute(self, wanted: Mapping[date, str], stored: Mapping[date, str]) -> list[date]:
        """The days in range whose stored fingerprint is not the wanted one; with `force`, all in range."""
        in_range = (day for day in wanted if (self.first_day or day) <= day <= (self.last_day or day))
        return [day for day in in_range if self.force or stored.get(day) != wanted[day]]


@dataclass(frozen=True)
class CorridorJob:
    """The work on one corridor."""

    workspace: Workspace
    corridor: Corridor
    connection: Connection
    scope: Scope
    workers: Workers = field(default_factory=Here)

    @classmethod
    def of(cls, workspace: Workspace, name: str, connection: Connection) -> Self:
        """All days of a corridor, as far as it is built by the last of them."""
        corridor = workspace.corridors[name]
        return cls(workspace, corridor.until(last_day(connection, corridor.names)), connection, Scope())

    @property
    def settings(self) -> Settings:
        """Of the workspace."""
        return self.workspace.settings

    @property
    def own_settings(self) -> CorridorSettings:
        """Of the corridor."""
        return self.settings.corridor(self.corridor.name)

    @property
    def smoothing(self) -> Reconstruction:
        """The corridor's parameters."""
        return self.settings.smoothing_of(self.corridor.name)

    @property
    def named_bottlenecks(self) -> list[int] | None:
        """The governing stations that the user has named, if any."""
        named = self.own_settings.bottlenecks
        return None if named is None else [index for index, name in enumerate(self.corridor.names) if name in named]

    def read(self, table: type[Table]) -> pd.DataFrame:
        """Fetch the corridor's stored rows of a table. A step does not call this, but takes them as an argument."""
        return read_corridor_rows(self.connection, table, self.corridor.name)

    def stored_fingerprints(self, step: Callable[..., object]) -> dict[date, str]:
        """Return for each day the hash of what a step last computed it from."""
        return stored_fingerprints(self.connection, self.corridor.name, step.__name__)


def fingerprint(*inputs: object) -> str:
    """A hash of what a result is computed from, the code included: after an upgrade, no old result lingers."""
    return hashlib.sha256(repr((code_hash(), inputs)).encode()).hexdigest()[:32]


@cache
def code_hash(*folders: str) -> str:
    """Hash the source in these folders of the package, or else in all whose code or data can change a result."""
    package, folders = Path(stauwerk.__file__).parent, folders or _COMPUTING
    paths = (path for folder in folders for path in (package / folder, *(package / folder).rglob("*.*")))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths) if path.suffix in _SOURCES)).hexdigest()
