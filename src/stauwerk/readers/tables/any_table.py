"""Open a file as a table. Its kind is told from its content, and never from its name."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass

from stauwerk.errors import UnreadableFileError
from stauwerk.messages import Message
from stauwerk.readers.opening import Stream, UserFile, open_unpacked, refusing_damage, seekable
from stauwerk.readers.tables import datex, parquet, sumo, workbook
from stauwerk.readers.tables.blocks import Table
from stauwerk.readers.tables.header import TableHints
from stauwerk.readers.tables.text import read_text
from stauwerk.readers.tables.xml_records import unknown_xml, xml_start


@dataclass(frozen=True)
class FileKind:
    """A kind of file that holds a table."""

    recognises: Callable[[bytes], bool]
    """Tells the kind from the first 64 kB of the unpacked file."""
    read: Callable[[Stream, TableHints], Table]
    seeks: bool = False
    """Whether `read` jumps about in the file, so that a packed one must first be unpacked to disk."""


FILE_KINDS = [
    FileKind(workbook.is_zip, workbook.read_workbook, seeks=True),
    FileKind(parquet.is_parquet, parquet.read_parquet, seeks=True),
    FileKind(datex.is_site_table, datex.read_sites),
    FileKind(datex.is_measured_data, datex.read_measured),
    FileKind(sumo.is_loop_output, sumo.read_sumo),
]
"""The first that recognises a file reads it. A file of none of these kinds is read as delimited text."""

_REFUSED_BY_START = {
    b"\xd0\xcf\x11\xe0": Message("file_is_old_excel"),
    b"7z\xbc\xaf": Message("file_is_7z"),
    b"Rar!\x1a": Message("file_is_rar"),
    b"\x28\xb5\x2f\xfd": Message("file_is_zstandard"),
    b"\x1f\x8b": Message("file_is_packed_twice"),
    b"PK\x05\x06": Message("file_is_empty_zip"),
    b"%PDF-": Message("file_is_pdf"),
}


@contextmanager
def open_table(file: UserFile, hints: TableHints) -> Iterator[Table]:
    """Open a file of any kind. Both this and going through the table's blocks may raise UnreadableFileError."""
    with open_unpacked(file, hints.limits) as stream:
        with refusing_damage():
            start = stream.peek()
        if refusal := next((each for mark, each in _REFUSED_BY_START.items() if start.startswith(mark)), None):
            raise UnreadableFileError(refusal)
        if start[257:262] == b"ustar":
            raise UnreadableFileError(Message("file_is_tar"))
        if kind := next((each for each in FILE_KINDS if each.recognises(start)), None):
            with seekable(stream) if kind.seeks else nullcontext(stream) as content:
                yield kind.read(content, hints)
        elif xml_start(start):
            raise unknown_xml()
        else:
            yield read_text(stream, hints)
