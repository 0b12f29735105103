"""The output of SUMO's induction loops (E1 detectors)."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa

from stauwerk.errors import UnreadableFileError
from stauwerk.readers.opening import Stream
from stauwerk.readers.tables.blocks import BLOCK_CELLS, Block, Table
from stauwerk.readers.tables.xml_records import records
from stauwerk.settings.sources import Limits

_NAMES = ["begin", "id", "flow", "speed", "occupancy"]


def read_sumo(stream: Stream, limits: Limits) -> Table:
    """A row for each interval and loop, numbered from 1. The speed is the harmonic mean, where SUMO gives it."""
    start = stream.peek()
    has_a_whole_interval = b"/>" in start.partition(b"nVehContrib")[2]
    arithmetic = has_a_whole_interval and b"harmonicMeanSpeed" not in start

    def rows() -> Iterator[tuple[str | None, ...]]:
        for line, interval in records(stream, ["interval"], limits):
            values = interval.attrib
            if "nVehContrib" not in values:
                raise UnreadableFileError(f"line {line} is not from an induction loop. Use SUMO's E1 detectors.")
            speed = values.get("harmonicMeanSpeed", values.get("speed"))
            yield values.get("begin"), values.get("id"), values.get("flow"), speed, values.get("occupancy")

    def blocks() -> Iterator[Block]:
        remaining, first = rows(), 1
        while part := list(islice(remaining, BLOCK_CELLS // 20)):
            columns = [pa.array(column, pa.string()) for column in zip(*part, strict=True)]
            yield Block(first + np.arange(len(part)), pa.table(columns, names=_NAMES))
            first += len(part)

    return Table("SUMO without harmonic means" if arithmetic else "SUMO", _NAMES, _NAMES, blocks(), notation="XML")
