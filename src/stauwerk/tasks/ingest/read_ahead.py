"""Read and check exports on other threads, while earlier ones are stored."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

import pandas as pd

from stauwerk.readers.exports.reader import Batch, Export, open_export
from stauwerk.readers.inbox import InboxFile
from stauwerk.readers.tables.datex import SiteTables
from stauwerk.readers.workspace import Workspace

_Item = TypeVar("_Item")

FILES_AHEAD = 2
"""This many files are read while one is stored. More threads would only wait for the interpreter's lock."""


@dataclass(frozen=True)
class Part:
    """Some rows of a file, ready to be stored. Each file gives at least one part."""

    export: Export
    """The open file. Its tally is complete once all parts have been taken."""
    batch: Batch


def read_ahead(
    files: Iterable[tuple[InboxFile, bool]], workspace: Workspace, sites: SiteTables, pool: Executor
) -> Iterator[Iterator[Part]]:
    """Yield the parts of each file. A fault in a file is raised when its turn has come.

    Args:
        files: Each file under the name that its mapping goes by, and whether its rows will surely be needed. If not,
            it is read only when its parts are taken.
        workspace: The settings and stations.
        sites: The site tables in the inbox.
        pool: The threads that read.
    """

    def started(file: InboxFile, surely_needed: bool) -> Iterator[Part]:
        parts = _parts(file, workspace, sites)
        return _one_ahead(parts, pool) if surely_needed else parts

    coming = (started(*each) for each in files)
    waiting = deque(islice(coming, FILES_AHEAD))
    while waiting:
        waiting.extend(islice(coming, 1))
        yield waiting.popleft()


def _one_ahead(items: Iterator[_Item], pool: Executor) -> Iterator[_Item]:
    """Begin to compute the first item at once, and each further one as soon as the one before is taken."""

    def taken(following: Future[_Item | None]) -> Iterator[_Item]:
        while (item := following.result()) is not None:
            following = pool.submit(next, items, None)
            yield item

    return taken(pool.submit(next, items, None))


def _parts(file: InboxFile, workspace: Workspace, sites: SiteTables) -> Iterator[Part]:
    """Read a file. Its text is split into fields on a thread of its own, so a large file keeps two cores busy."""
    with open_export(file, workspace.settings, workspace.network, sites) as export, ThreadPoolExecutor(1) as splitter:
        export.table.blocks = _one_ahead(export.table.blocks, splitter)
        if export.layout.has_readings:
            yield from (Part(export, batch) for batch in export.batches())
        else:
            deque(export.table.blocks, maxlen=0)  # A list of stations is refused too if it is damaged.
            yield Part(export, Batch(pd.DataFrame(), pd.DataFrame(), pd.DataFrame()))
