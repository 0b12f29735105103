"""Read delimited text as people save it. A row is always one line, so an unclosed quote spoils no other row."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import get_args

import numpy as np
import pyarrow as pa
import pyarrow.csv

from stauwerk.errors import UnreadableFileError
from stauwerk.messages import Message
from stauwerk.readers.opening import Stream, is_packed
from stauwerk.readers.tables.blocks import Block, BrokenLine, Table
from stauwerk.readers.tables.decoding import encoding_of, line_ends, pieces
from stauwerk.readers.tables.header import TITLE_LINES, TableHints, empty_file, headings_of
from stauwerk.settings.sources import Delimiter

_NAMED = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", "whitespace": "spaces or tabs"}
_LINES_TO_COMPARE = 50
"""A last line without a line end is compared with this many lines before it."""
_FEWEST_TO_COMPARE = 10


@dataclass(frozen=True)
class _Dialect:
    delimiter: Delimiter
    stray_commas: bool = False
    """Whether a spreadsheet has taken commas for the delimiter, and padded each line with them."""

    @property
    def mark(self) -> str:
        return "\t" if self.delimiter == "whitespace" else self.delimiter

    def tidied(self, text: bytes) -> bytes:
        if self.delimiter == "whitespace":
            return b"\n".join(b"\t".join(line.split()) for line in text.split(b"\n"))
        return re.sub(rb"(?m)(?<!,),++$", b"", text) if self.stray_commas else text

    def fields(self, line: str) -> list[str] | None:
        """Split a tidied line into its fields. Return None if a quote is not closed."""
        if '"' not in line:
            return line.split(self.mark)
        try:
            return None if line.count('"') % 2 else next(csv.reader([line], delimiter=self.mark, skipinitialspace=True))
        except csv.Error:
            return None


def read_text(stream: Stream, hints: TableHints) -> Table:
    """Find the header and the delimiter, and read the rows below the header as text."""
    encoding = encoding_of(stream.peek(4), hints.source.encoding)
    rest = pieces(stream, encoding, hints.limits)
    first = next(rest, b"")
    top = first.split(b"\n", TITLE_LINES)[:TITLE_LINES]
    if not any(line.strip(b" \t\0") for line in top):
        raise empty_file()
    header, dialect, headings = _find_header(top, hints)
    names = hints.names(headings)
    named = max((number for number, heading in enumerate(headings, 1) if heading), default=1)
    body = b"".join(first.split(b"\n", header + 1)[header + 1 :])
    may_be_cut = hints.may_be_growing and not is_packed(stream)

    def blocks() -> Iterator[Block]:
        line, before = header + 2, b""
        for piece in chain([body], rest):
            cut_off = []
            if may_be_cut and (header < 0 or not table.ragged) and piece and not piece.endswith(b"\n"):
                table.ends_within_a_line = True
                if reason := _cut_off(before[-20_000:] + piece, dialect, named):
                    piece, _, last = piece.rpartition(b"\n")
                    cut_off = [BrokenLine(line + piece.count(b"\n") + bool(piece), reason, last.decode()[:200])]
            if piece.strip() or cut_off:
                block = _parse(
                    dialect.tidied(piece).rstrip(b"\n"),
                    line,
                    names,
                    dialect,
                    2 if table.ragged else named,
                    table.ragged,
                )
                block.broken.extend(cut_off)
                yield block
            line, before = line + line_ends(piece), piece

    notation = [encoding or "UTF-8 or Windows-1252", _NAMED[dialect.delimiter]]
    notation.append(f"header in line {header + 1}" if header >= 0 else "no header")
    title = [line.decode() for line in top[: max(header, 0)]]
    table = Table("text", headings, names, blocks(), title, ", ".join(notation), ragged=header < 0)
    return table


def _find_header(lines: list[bytes], hints: TableHints) -> tuple[int, _Dialect, list[str]]:
    """Return the index, dialect and headings of the first line that fits best.

    The index is −1 if the mapping gives the headings.
    """
    given, candidates = hints.source.header, []
    # Of the lines that differ in their digits alone, as rows of data do, only the first need be tried.
    unlike = set({re.sub(rb"\d+", b"0", lines[n]): n for n in reversed(range(len(lines)))}.values())
    for delimiter in [hints.source.delimiter] if hints.source.delimiter else get_args(Delimiter)[:-1]:
        for stray_commas in (False, True) if delimiter == ";" else (False,):
            dialect = _Dialect(delimiter, stray_commas)
            rows = [dialect.fields(line) or [] for line in dialect.tidied(b"\n".join(lines)).decode().split("\n")]
            widths = sorted(len(row) for row in rows if any(row))
            width = widths[len(widths) // 2] if widths else 0
            if given:
                candidates.append(((width, 0, False), 1, dialect, given + [""] * (width - len(given))))
                continue
            for index, (line, row) in enumerate(zip(lines, rows, strict=True)):
                if index in unlike and any(row) and stray_commas == (delimiter == ";" and line.endswith(b",")):
                    candidates.append((hints.fit(row, width), -index, dialect, headings_of(row)))
    if not candidates:
        raise UnreadableFileError(Message("file_without_header"))
    _, above, dialect, headings = max(candidates, key=lambda each: each[:2])
    return -above, dialect, headings


def _cut_off(text: bytes, dialect: _Dialect, width: int) -> Message | None:
    """Say why a last line without a line end may be incomplete, if so. Refuse a file that is plainly cut short."""
    *before, last = (dialect.tidied(line).decode(errors="replace") for line in text.rsplit(b"\n", _LINES_TO_COMPARE))
    before, fields = [line for line in before[1:] or before if line.strip()], dialect.fields(last)
    like_a_row = bool(before) and (last[:1] == before[-1][:1] or (last[:1] + before[-1][:1]).isdigit())
    if last.endswith("\0") or (like_a_row and last.strip(dialect.mark) and len(fields or ()) < width):
        raise UnreadableFileError(Message("file_cut_short"))
    lengths = [len(row[-1]) for line in before if (row := dialect.fields(line))]
    if like_a_row and fields and len(lengths) >= _FEWEST_TO_COMPARE and len(fields[-1]) < min(lengths):
        return Message("row_may_be_cut_short")
    return None


def _parse(piece: bytes, first_line: int, names: list[str], dialect: _Dialect, fewest: int, any_more: bool) -> Block:
    """Split a piece into columns: all at once if every line is a whole row, as is usual, and else line by line."""
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(piece),
            pyarrow.csv.ReadOptions(column_names=names, block_size=len(piece) + 1, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=dialect.mark),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
        plain_quotes = b'"' not in piece or (piece.count(b'"') % 2 == 0 and f'{dialect.mark} "'.encode() not in piece)
        if table.num_rows == line_ends(piece) + 1 and plain_quotes:
            return Block(first_line + np.arange(table.num_rows), table)
    except pa.ArrowInvalid:
        pass
    numbers, rows, broken, width = [], [], [], len(names)
    for number, line in enumerate(piece.decode().split("\n"), first_line):
        fields = dialect.fields(line)
        if fields is None:
            broken.append(BrokenLine(number, Message("row_quote_open"), line[:200]))
        elif len(fields) >= fewest and (any_more or not "".join(fields[width:]).strip()):
            numbers.append(number)
            rows.append(fields[:width] + [""] * (width - len(fields)))
        elif "".join(fields).strip(" \t\x1a"):
            reason = Message("row_field_count", fields=len(fields), width=width)
            broken.append(BrokenLine(number, reason, line[:200]))
    columns = [pa.array(column, pa.string()) for column in (zip(*rows, strict=True) if rows else [[]] * width)]
    return Block(np.array(numbers, np.int64), pa.table(columns, names=names), broken)
