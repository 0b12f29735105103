"""Excel workbooks (xlsx), row by row. All sheets with the same header are one table."""

import re
import warnings
import zipfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import chain, islice
from typing import IO, Any

import numpy as np
import pyarrow as pa

from stauwerk.errors import UnreadableFileError, counted, listing
from stauwerk.messages import Message
from stauwerk.readers.opening import GB, ZIP_START, check_unpacked, damaged, over_limit, refusing_damage
from stauwerk.readers.tables.blocks import BLOCK_CELLS, Block, Table
from stauwerk.readers.tables.header import TITLE_LINES, Fit, TableHints, column_name, empty_file, headings_of
from stauwerk.settings.sources import Limits

_Row = Sequence[object]

_SHARE_OF_THE_LIMIT = 50
"""A workbook is read about this many times more slowly than text, so its size limit is that much lower."""
_HELD_IN_MEMORY_BYTES = 10**8
"""The size limit for any part of a workbook other than a sheet, since those parts are held in memory."""
_ROWS_OF_A_DESCRIPTION = 30
_ROWS_OF_A_SHEET = 1 << 20


@dataclass(frozen=True)
class _Sheet:
    name: str
    top: list[_Row]
    rest: Iterator[_Row]

    def header(self, hints: TableHints) -> tuple[Fit, int, list[str]]:
        """Return the score, the index and the headings of the row that is likeliest to be the header."""
        if hints.source.header:
            return (0, 0, False), -1, hints.source.header
        rows = [_texts(row) for row in self.top]
        width = sorted(map(len, rows))[len(rows) // 2]
        index = max(range(len(rows)), key=lambda index: (hints.fit(rows[index], width), -index))
        return hints.fit(rows[index], width), index, headings_of(rows[index])


def is_zip(start: bytes) -> bool:
    return start.startswith(ZIP_START)


def is_workbook(members: Collection[str]) -> bool:
    """Tell whether a zip archive with these files in it is an office document, and not a packed folder."""
    return "[Content_Types].xml" in members or "mimetype" in members


def read_workbook(stream: IO[bytes], hints: TableHints) -> Table:
    """Read a workbook. Rows are numbered as in the first sheet, and the numbers run on through the others."""
    _check_archive(stream, hints.limits)
    with _refusing_damage():
        import openpyxl

        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        found = [(sheet.title, _rows(sheet)) for sheet in book.worksheets]
    sheets = [_Sheet(name, list(islice(rows, TITLE_LINES)), rows) for name, rows in found]
    if not (sheets := [sheet for sheet in sheets if any(map(_texts, sheet.top))]):
        raise empty_file()
    headers = [sheet.header(hints) for sheet in sheets]
    _, index, headings = max(headers, key=lambda header: header[0])
    names = hints.names(headings)
    tables: list[tuple[_Sheet, int]] = []
    title, left_out = [], []
    for sheet, (fit, row, own) in zip(sheets, headers, strict=True):
        if list(map(column_name, own)) == list(map(column_name, headings)):
            tables.append((sheet, row))
        elif tables and not fit[0] and _kinds(sheet.top[0]) == _kinds(tables[-1][0].top[-1]):
            tables.append((sheet, row := -1))  # It goes on where the sheet before was full.
        else:
            row = len(sheet.top)
            left_out += [sheet.name] if fit[0] > 2 or row > _ROWS_OF_A_DESCRIPTION else []
        title += [" ".join(_texts(each)) for each in sheet.top[: max(row, 0)]]

    def blocks() -> Iterator[Block]:
        above = 0
        for sheet, row in tables:
            rows, above = chain(sheet.top[row + 1 :], sheet.rest), above + row + 1
            while part := list(islice(rows, BLOCK_CELLS // 10 // len(names) + 1)):
                yield _block(part, above + 1, names)
                above += len(part)

    notation = (
        f"{counted(len(tables), 'sheet')} ({listing(sheet.name for sheet, _ in tables)}), header in row {index + 1}"
    )
    remarks = [Message("sheets_left_out", sheets=left_out)] if left_out else []
    return Table("workbook", headings, names, blocks(), title, notation, remarks)


def _check_archive(stream: IO[bytes], limits: Limits) -> None:
    with refusing_damage(), zipfile.ZipFile(stream) as archive:
        members = archive.infolist()
    if len(members) > limits.archive_files:
        raise over_limit(Message("archive_file_count", files=len(members)), "archive_files", limits)
    if not is_workbook(names := [member.filename for member in members]):
        raise UnreadableFileError(Message("archive_nested"))
    if not any(re.fullmatch(r"xl/workbook\d*\.xml", name) for name in names):
        raise UnreadableFileError(Message("document_not_xlsx"))
    size = sum(member.file_size for member in members)
    check_unpacked(size, sum(member.compress_size for member in members), limits)
    held = max(member.file_size for member in members if "/worksheets/" not in member.filename)
    if size * _SHARE_OF_THE_LIMIT > limits.unpacked_gb * GB or held > _HELD_IN_MEMORY_BYTES:
        raise UnreadableFileError(Message("workbook_too_large", gb=size / GB))


def _rows(sheet: Any) -> Iterator[_Row]:
    sheet.reset_dimensions()  # Some programs write wrong ones, and the rest would be lost without a word.
    rows = islice(sheet.iter_rows(values_only=True), _ROWS_OF_A_SHEET + 1)
    count = 0
    while True:
        with _refusing_damage():
            part = list(islice(rows, TITLE_LINES))
        if (count := count + len(part)) > _ROWS_OF_A_SHEET:
            raise damaged(Message("sheet_too_long"))
        if not part:
            return
        yield from part


@contextmanager
def _refusing_damage() -> Iterator[None]:
    warnings.filterwarnings("ignore", module="openpyxl")  # For good, as files are read on several threads.
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parts raise.
        raise damaged(error) from error


def _block(rows: list[_Row], first_line: int, names: list[str]) -> Block:
    columns = []
    for number in range(len(names)):
        cells = [row[number] if number < len(row) else None for row in rows]
        if all(cell is None or type(cell) is float or (type(cell) is int and abs(cell) < 2**53) for cell in cells):
            columns.append(pa.array(cells, pa.float64()))
        else:
            columns.append(pa.array(map(_text, cells), pa.string()))
    return Block(first_line + np.arange(len(rows)), pa.table(columns, names=names), typed=True)


def _kinds(row: _Row) -> list[bool]:
    return [isinstance(cell, str) for cell in row[: len(_texts(row))]]


def _texts(row: _Row) -> list[str]:
    texts = list(map(_text, row))
    while texts and not texts[-1].strip():
        texts.pop()
    return texts


def _text(cell: object) -> str:
    if isinstance(cell, datetime) and cell.year <= 1900:  # A time of day, of 24:00 or more.
        cell = cell - datetime(1899, 12, 31)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, float) and re.fullmatch(r"-?\d{1,3}\.\d{3}", str(cell)):
        return f"{cell}0"  # No reader can take this point for a mark between thousands.
    return "" if cell is None else str(cell)
