"""Open a file as a table. What kind it is, is told from its content and never from its name."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from stauwerk.errors import UnreadableFileError
from stauwerk.readers.opening import ZIP_START, Stream, UserFile, open_unpacked, refusing_damage, seekable
from stauwerk.readers.tables.blocks import Table
from stauwerk.readers.tables.datex import SiteTables, is_site_table, read_measured, read_sites
from stauwerk.readers.tables.decoding import encoding_of
from stauwerk.readers.tables.header import Wanted
from stauwerk.readers.tables.parquet import PARQUET_START, read_parquet
from stauwerk.readers.tables.sumo import read_sumo
from stauwerk.readers.tables.text import read_text
from stauwerk.readers.tables.workbook import read_workbook

_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook. Save it as xlsx without a password, or as CSV",
    b"7z\xbc\xaf": "a 7z archive. Unpack it, or pack it as zip",
    b"Rar!\x1a": "a RAR archive. Unpack it, or pack it as zip",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard. Unpack it, or use gzip",
    b"\x1f\x8b": "packed twice. Unpack it once",
    b"PK\x05\x06": "an empty zip archive. Export it again",
    b"%PDF-": "a PDF document. Export the data as CSV, and keep documents out of the inbox",
}


@contextmanager
def open_table(file: UserFile, wanted: Wanted, sites: SiteTables | None = None) -> Iterator[Table]:
    """Raises UnreadableFileError, as do the table's blocks."""
    with open_unpacked(file, wanted.limits) as stream:
        with refusing_damage():
            start = stream.peek()
        if what := next((what for mark, what in _NOT_READ.items() if start.startswith(mark)), None):
            raise UnreadableFileError(f"it is {what}.")
        if start[257:262] == b"ustar":
            raise UnreadableFileError("it is a tar archive. Unpack it, or pack it as zip.")
        if start.startswith((ZIP_START, PARQUET_START)):
            with seekable(stream) as whole:
                yield (read_workbook if start.startswith(ZIP_START) else read_parquet)(whole, wanted)
            return
        text = start.decode(encoding_of(start) or "utf-8-sig", "replace")
        yield _xml(stream, text, wanted, sites) if re.match(r"\s*<[?!\w]", text) else read_text(stream, wanted)


def _xml(stream: Stream, start: str, wanted: Wanted, sites: SiteTables | None) -> Table:
    if is_site_table(start):
        return read_sites(stream, wanted.limits)
    if sites and "MeasuredDataPublication" in start and "datex2.eu/schema/3" not in start:
        return read_measured(stream, sites, wanted.limits)
    if re.search(r"<detector[\s>]", start):
        return read_sumo(stream, wanted.limits)
    raise UnreadableFileError(
        "it is XML or HTML, but neither measured data in DATEX II version 2 nor SUMO's loop output. Export it as CSV."
    )
