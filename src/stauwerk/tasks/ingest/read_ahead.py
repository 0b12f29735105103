"""Reading and packing exports on other threads, while earlier ones are stored."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import islice
from typing import TypeVar

import pandas as pd

from stauwerk.readers.exports.reader import Batch, Export, open_export
from stauwerk.readers.tables.datex import SiteTables
from stauwerk.readers.workspace import Workspace
from stauwerk.store.parcel_format import Parcel, pack
from stauwerk.store.parcels import ROWS_AT_A_TIME
from stauwerk.tasks.ingest.arrivals import Arrival

_Item = TypeVar("_Item")

FILES_AHEAD = 2
"""More threads would only wait for the interpreter's lock."""


@dataclass(frozen=True)
class Part:
    """Some of a file, ready to be stored. Each file has at least one."""

    export: Export
    """It has been read to its end by the last part."""
    parcels: Future[list[Parcel]]
    rejected: pd.DataFrame
    set_aside: pd.DataFrame


def read_ahead(
    arrivals: Sequence[Arrival], workspace: Workspace, sites: SiteTables, pool: Executor
) -> Iterator[Iterator[Part]]:
    """The parts of each. A fault in a file is raised when its turn has come."""
    corridor_of = {station: name for name, each in workspace.corridors.items() for station in each.names}

    def started(arrival: Arrival) -> Iterator[Part]:
        parts = _parts(arrival, workspace, sites, corridor_of, pool)
        # Known content has most likely only been moved, and then is never read.
        return parts if arrival.known_as else _one_ahead(parts, pool)

    coming = map(started, arrivals)
    waiting = deque(islice(coming, FILES_AHEAD))
    while waiting:
        waiting.extend(islice(coming, 1))
        yield waiting.popleft()


def _one_ahead(items: Iterator[_Item], pool: Executor) -> Iterator[_Item]:
    """The first is begun at once, and each next one as soon as the last is taken."""

    def taken(following: Future[_Item | None]) -> Iterator[_Item]:
        while (item := following.result()) is not None:
            following = pool.submit(next, items, None)
            yield item

    return taken(pool.submit(next, items, None))


def _parts(
    arrival: Arrival, workspace: Workspace, sites: SiteTables, corridor_of: Mapping[str, str], pool: Executor
) -> Iterator[Part]:
    """A large file keeps two cores busy too: it is split into fields, read and packed on three threads."""

    def part(batches: list[Batch]) -> Part:
        readings, rejected, set_aside = (
            [frame for batch in batches if len(frame := getattr(batch, name))]
            for name in ("readings", "rejected", "set_aside")
        )
        parcels = pool.submit(pack, readings, corridor_of, workspace.settings.zone)
        return Part(export, parcels, *(pd.concat(each) if each else pd.DataFrame() for each in (rejected, set_aside)))

    file, batches = replace(arrival.file, name=arrival.entry.read_as), []
    with open_export(file, workspace.settings, workspace.network, sites) as export, ThreadPoolExecutor(1) as splitter:
        export.table.blocks = _one_ahead(export.table.blocks, splitter)
        if not export.layout.has_readings:
            deque(export.table.blocks, maxlen=0)  # It is refused if it is damaged.
        for batch in export.batches() if export.layout.has_readings else ():
            batches.append(batch)
            if sum(len(frame) for each in batches for frame in vars(each).values()) >= ROWS_AT_A_TIME:
                yield part(batches)
                batches = []
    yield part(batches)
