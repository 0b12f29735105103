"""Reading and packing exports on other threads, while earlier ones are stored."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from itertools import islice

import pandas as pd

from stauwerk.readers.exports.reader import Export, open_export
from stauwerk.readers.tables.datex import SiteTables
from stauwerk.readers.workspace import Workspace
from stauwerk.store.parcel_format import Packer, Parcel
from stauwerk.store.parcels import ROWS_AT_A_TIME
from stauwerk.tasks.arrivals import Arrival

FILES_AHEAD = 2
"""More threads would only wait for the interpreter's lock."""


@dataclass(frozen=True)
class Part:
    """Some of a file, ready to be stored. Each file has at least one."""

    export: Export
    """It has been read to its end by the last part."""
    parcels: list[Parcel]
    rejected: pd.DataFrame
    set_aside: pd.DataFrame


def read_ahead(
    arrivals: Sequence[Arrival], workspace: Workspace, sites: SiteTables, pool: Executor
) -> Iterator[Iterator[Part]]:
    """The parts of each. A fault in a file is raised when its turn has come."""
    corridor_of = {station: name for name, each in workspace.corridors.items() for station in each.names}

    def started(arrival: Arrival) -> Iterator[Part]:
        parts = _parts(arrival, workspace, sites, Packer(corridor_of, workspace.settings.zone))
        # Known content has most likely only been moved, and then is never read.
        return parts if arrival.known_as else _one_ahead(parts, pool.submit(next, parts, None), pool)

    coming = map(started, arrivals)
    waiting = deque(islice(coming, FILES_AHEAD))
    while waiting:
        waiting.extend(islice(coming, 1))
        yield waiting.popleft()


def _one_ahead(parts: Iterator[Part], following: Future[Part | None], pool: Executor) -> Iterator[Part]:
    while part := following.result():
        following = pool.submit(next, parts, None)
        yield part


def _parts(arrival: Arrival, workspace: Workspace, sites: SiteTables, packer: Packer) -> Iterator[Part]:
    file = replace(arrival.file, name=arrival.entry.read_as)
    faults: list[tuple[pd.DataFrame, pd.DataFrame]] = []
    with open_export(file, workspace.settings, workspace.network, sites) as export:
        if not export.layout.has_readings:
            deque(export.table.blocks, maxlen=0)  # It is refused if it is damaged.
        for batch in export.batches() if export.layout.has_readings else ():
            packer.add(batch.readings)
            faults.append((batch.rejected, batch.set_aside))
            if len(packer) + sum(len(frame) for pair in faults for frame in pair) >= ROWS_AT_A_TIME:
                yield _part(export, packer, faults)
                faults = []
    yield _part(export, packer, faults)


def _part(export: Export, packer: Packer, faults: list[tuple[pd.DataFrame, pd.DataFrame]]) -> Part:
    rejected, set_aside = ([pair[side] for pair in faults if len(pair[side])] for side in (0, 1))
    return Part(export, packer.take(), *(pd.concat(each) if each else pd.DataFrame() for each in (rejected, set_aside)))
