"""Reading the next export on another thread, while the last one is stored."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import AbstractContextManager
from dataclasses import dataclass

from stauwerk.errors import UnreadableFileError
from stauwerk.readers.exports.reader import Batch, Export
from stauwerk.tasks.arrivals import Arrival

Opener = Callable[[Arrival], AbstractContextManager[Export]]

_MOST_ROWS = 500_000
"""A larger export is not held in memory, but stored part by part as it is read."""


@dataclass(frozen=True)
class WholeExport:
    """One that has been read to its end, and closed."""

    export: Export
    batches: list[Batch]


def read_ahead(
    arrivals: Sequence[Arrival], opener: Opener, pool: Executor
) -> Iterator[tuple[Arrival, WholeExport | None]]:
    """Each arrival, with all its rows if they are at hand. If not, the caller reads it, and meets any fault in it.

    No two are ever read at once, since Pandera and the site tables are not safe for that.
    """
    following: Future[WholeExport | None] | None = None
    for index, arrival in enumerate(arrivals):
        more = index + 1 < len(arrivals)
        whole = following.result() if following else None
        if more and not following:  # Reading it whole pays only if the next can be read while it is stored.
            whole = _whole(arrival, opener)
        following = pool.submit(_whole, arrivals[index + 1], opener) if whole and more else None
        yield arrival, whole


def _whole(arrival: Arrival, opener: Opener) -> WholeExport | None:
    if arrival.known_as:  # It has most likely only been moved.
        return None
    batches, rows = [], 0
    try:
        with opener(arrival) as export:
            if not export.layout.has_readings:
                return None
            for batch in export.batches():
                if (rows := rows + len(batch.readings) + len(batch.rejected) + len(batch.set_aside)) > _MOST_ROWS:
                    return None
                batches.append(batch)
    except UnreadableFileError:
        return None
    return WholeExport(export, batches)
