"""Delimited text as people save it: packed or not, in the usual encodings, with any line ends and title rows."""

import codecs
import csv
import io
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from stauwerk.errors import UnreadableFileError, counted
from stauwerk.readers.blocks import Block, BrokenLine, check_columns, column_name
from stauwerk.readers.opening import open_unpacked

BLOCK_BYTES = 16 << 20
_DELIMITERS = ",;\t|"
_TITLE_LINES = 50
_WIDE_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNMARKED_ENCODINGS = {b"\1\0\1\0": "utf-16-le", b"\0\1\0\1": "utf-16-be"}
_OTHER_FORMATS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_text_table(path: Path, required: Sequence[str], cure: str) -> Iterator[Block]:
    """The rows below the header, as text. A row is one line: a quote that stays open spoils no other.

    Args:
        path: The file.
        required: Columns that the header must have.
        cure: What to tell the user if it has not.
    """
    pieces = _pieces(path)
    *top, rest = (next(pieces, b"") + b"\n").split(b"\n", _TITLE_LINES)
    if not any(line.strip() for line in top):
        raise UnreadableFileError("it is empty. Export it again.")
    header, delimiter, names = _find_header([line.decode() for line in top], required)
    check_columns(names, required, cure)
    names = [name or f"column_{number}" for number, name in enumerate(names, 1)]
    line = header + 2
    for piece in chain([b"\n".join([*top[header + 1 :], rest])[:-1]], pieces):
        if piece.strip():
            yield _parse(piece.rstrip(b"\n"), line, names, delimiter)
        line += piece.count(b"\n")


def _pieces(path: Path) -> Iterator[bytes]:
    """The file as UTF-8 with LF line ends, cut after whole lines."""
    with open_unpacked(path) as stream:
        start = stream.peek(4)[:4]
        if start in _OTHER_FORMATS:
            raise UnreadableFileError("it is a workbook or a zip archive. Save or unpack it as CSV.")
        wide = _wide_encoding(start)
        # Latin-1 keeps each byte as it is, so that the true encoding can be told from whole lines.
        with io.TextIOWrapper(stream, wide or "latin-1") as text:
            while piece := text.read(BLOCK_BYTES):
                tail = text.readline(BLOCK_BYTES)
                if len(tail) == BLOCK_BYTES:
                    raise UnreadableFileError("it has no line ends, so it is not a table. Export it as CSV.")
                yield (piece + tail).encode() if wide else _as_utf8((piece + tail).encode("latin-1"))


def _wide_encoding(start: bytes) -> str | None:
    """By the byte-order mark, or else by where the first two letters have their zero bytes."""
    marked = (encoding for mark, encoding in _WIDE_ENCODINGS if start.startswith(mark))
    return next(marked, _UNMARKED_ENCODINGS.get(bytes(map(bool, start))))


def _as_utf8(piece: bytes) -> bytes:
    """Line by line if need be, so that one stray byte does not change how the other lines are read."""
    piece = piece.removeprefix(codecs.BOM_UTF8)
    try:
        piece.decode()
    except UnicodeDecodeError:
        if b"\n" in piece:
            return b"\n".join(map(_as_utf8, piece.split(b"\n")))
        return piece.decode("cp1252", "replace").encode()
    return piece


def _find_header(lines: list[str], required: Sequence[str]) -> tuple[int, str, list[str]]:
    """The first line with the most required columns: its index, its delimiter and its names."""
    candidates = [
        (index, delimiter, [column_name(heading) for heading in _fields(line[:100_000], delimiter) or []])
        for index, line in enumerate(lines)
        for delimiter in _DELIMITERS
    ]
    return max(candidates, key=lambda each: (len(set(required) & set(each[2])), len(each[2]) > 1, -each[0]))


def _fields(line: str, delimiter: str) -> list[str] | None:
    if '"' not in line:
        return line.split(delimiter)
    try:
        return None if line.count('"') % 2 else next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return None


def _parse(piece: bytes, first_line: int, names: list[str], delimiter: str) -> Block:
    """All at once when every line is a whole row, which is the usual case, and else line by line."""
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(piece),
            pyarrow.csv.ReadOptions(column_names=names, block_size=len(piece) + 1),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
        plain_quotes = b'"' not in piece or (piece.count(b'"') % 2 == 0 and f'{delimiter} "'.encode() not in piece)
        if table.num_rows == piece.count(b"\n") + 1 and plain_quotes:
            return Block(first_line + np.arange(table.num_rows), table)
    except pa.ArrowInvalid:
        pass
    numbers, rows, broken = [], [], []
    for number, line in enumerate(piece.decode().split("\n"), first_line):
        fields = _fields(line, delimiter)
        if fields is None:
            broken.append(BrokenLine(number, "a quote is not closed", line[:200]))
        elif len(fields) >= len(names) and not "".join(fields[len(names) :]).strip():
            numbers.append(number)
            rows.append(fields[: len(names)])
        elif "".join(fields).strip():
            broken.append(
                BrokenLine(number, f"{counted(len(fields), 'field')} where the header has {len(names)}", line[:200])
            )
    columns = [pa.array(column, pa.string()) for column in (zip(*rows, strict=True) if rows else [[]] * len(names))]
    return Block(np.array(numbers, np.int64), pa.table(columns, names=names), broken)
