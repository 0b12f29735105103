"""What has become of each delivery's rows. A row of a file may have given several readings."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from stauwerk.methods.arrays import Ints
from stauwerk.store.extent import Extent
from stauwerk.store.frames import append
from stauwerk.store.parcels import Parcels, portions
from stauwerk.store.sql import Connection


@dataclass(frozen=True)
class _Counts:
    """As in `delivery_counts`."""

    rows_in_force: int = 0
    rows_contradicted: int = 0
    rows_duplicate: int = 0


def count_rows(connection: Connection, zone: ZoneInfo) -> None:
    """Bring `delivery_counts` up to date. Only deliveries that have lost readings need a look at their lines."""
    parcels = Parcels(connection)
    wanting = connection.execute("""
        SELECT delivery, rows_taken, delivery NOT IN (FROM unused_deliveries), coalesce(readings = left_over, false)
        FROM deliveries ANTI JOIN delivery_counts USING (delivery)
        LEFT JOIN (SELECT delivery, sum(readings) AS left_over FROM parcels GROUP BY delivery) USING (delivery)
        WHERE rows_taken > 0
    """).fetchall()
    contested = parcels.contested([each[0] for each in wanting], by_others=True) if wanting else {}
    rows = []
    for delivery, rows_taken, in_use, whole in wanting:
        counts = _Counts(rows_taken if in_use else 0)
        lost = _lost(parcels, delivery, contested.get(delivery, []), zone)
        if in_use and ((first := list(islice(lost, 1))) or not whole):
            counts = _by_line(parcels, delivery, chain(first, lost))
        rows.append({"delivery": delivery, **vars(counts)})
    append(connection, "delivery_counts", pa.Table.from_pylist(rows))


def _lost(parcels: Parcels, delivery: int, contested: list[Extent], zone: ZoneInfo) -> Iterator[tuple[Ints, Ints]]:
    """The lines of its superseded readings, and of those among them that are contradicted."""
    for extent in contested:
        for part in portions(parcels.in_use(extent), extent, zone):
            rows = parcels.load([each for each in parcels.in_use(part) if each.delivery >= delivery], part)
            if (lost := rows.superseded() & (rows.delivery == delivery)).any():
                yield rows.line[lost], rows.line[lost & rows.contradicted()]


def _by_line(parcels: Parcels, delivery: int, lost: Iterator[tuple[Ints, Ints]]) -> _Counts:
    left = np.zeros(0, np.int32)
    for label in parcels.of_delivery(delivery):
        lines = parcels.load([label], label.extent).line
        if lines.max() >= len(left):
            left = np.pad(left, (0, max(lines.max() + 1 - len(left), len(left) // 2)))
        np.add.at(left, lines, np.int32(1))
    given, contradicted = left > 0, np.zeros(len(left), bool)
    for superseded, by_other_values in lost:
        np.subtract.at(left, superseded, np.int32(1))
        contradicted[by_other_values] = True
    duplicate = given & (left == 0) & ~contradicted
    return _Counts(*(int(np.count_nonzero(each)) for each in (left, contradicted, duplicate)))
