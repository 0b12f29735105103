"""The output of SUMO's induction loops (E1 detectors)."""

import re
from collections.abc import Iterator

from stauwerk.errors import UnreadableFileError
from stauwerk.messages import Message
from stauwerk.readers.opening import Stream
from stauwerk.readers.tables.blocks import Table, text_blocks
from stauwerk.readers.tables.header import TableHints
from stauwerk.readers.tables.xml_records import records, xml_start

_NAMES = ["begin", "id", "flow", "speed", "occupancy"]


def is_loop_output(start: bytes) -> bool:
    return bool(re.search(r"<detector[\s>]", xml_start(start)))


def read_sumo(stream: Stream, hints: TableHints) -> Table:
    """Read a row for each interval and loop. The speed is the harmonic mean where SUMO gives it."""
    start = stream.peek()
    has_a_whole_interval = b"/>" in start.partition(b"nVehContrib")[2]
    arithmetic = has_a_whole_interval and b"harmonicMeanSpeed" not in start

    def rows() -> Iterator[tuple[str | None, ...]]:
        for line, interval in records(stream, ["interval"], hints.limits):
            values = interval.attrib
            if "nVehContrib" not in values:
                raise UnreadableFileError(Message("sumo_not_a_loop", line=line))
            speed = values.get("harmonicMeanSpeed", values.get("speed"))
            yield values.get("begin"), values.get("id"), values.get("flow"), speed, values.get("occupancy")

    container = "SUMO without harmonic means" if arithmetic else "SUMO"
    return Table(container, _NAMES, _NAMES, text_blocks(rows(), _NAMES), notation="XML")
