"""A table in pieces of bounded size, whatever file it came from."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stauwerk.errors import UnreadableFileError
from stauwerk.messages import Message
from stauwerk.methods.arrays import Bools, Ints

PADDING = " \0\t\u00a0\u200b\ufeff"
BLOCK_CELLS = 2_000_000
"""The most cells in a block of a file that is not text. Text is cut into pieces by bytes instead."""


@dataclass(frozen=True)
class BrokenLine:
    """A line that could not be split into the table's columns."""

    line: int
    reason: Message
    content: str


@dataclass(frozen=True)
class Coded:
    """A column as its distinct texts and each row's index into them, so that each text is parsed only once."""

    texts: pa.StringArray
    index: Ints

    @classmethod
    def same(cls, text: str, rows: int) -> Self:
        """Make a column that has one text in all rows."""
        return cls(pa.array([text]), np.zeros(rows, int))

    def matching(self, pattern: str) -> Bools:
        """Mark the distinct texts that contain this regular expression."""
        found: Bools = pc.match_substring_regex(self.texts, pattern).to_numpy(zero_copy_only=False)
        return found

    def in_rows(self, rows: Bools) -> Bools:
        """Mark the distinct texts that occur in these rows."""
        return np.bincount(self.index[rows], minlength=len(self.texts)) > 0


@dataclass(frozen=True)
class Block:
    """Some rows of a table, with the line of the file that each stands on."""

    lines: Ints
    table: pa.Table
    broken: list[BrokenLine] = field(default_factory=list)
    undescribed: dict[Message, Bools] = field(default_factory=dict)
    """The rows that cannot be read until another file describes them, by reason."""
    typed: bool = False
    """Whether numbers were stored as numbers, and so have lost their leading zeros."""

    def coded(self, column: str) -> Coded:
        """Return a column as trimmed text, which is empty where a row has no value."""
        try:
            values = self.table[column].combine_chunks()
            if pa.types.is_dictionary(values.type):
                values = values.dictionary_decode()
            encoded = values.dictionary_encode(null_encoding="encode")
            texts = pc.utf8_trim(encoded.dictionary.cast(pa.string()).fill_null(""), PADDING)
        except pa.ArrowException as error:
            raise UnreadableFileError(
                Message("column_type_unusable", column=column, kind=self.table[column].type)
            ) from error
        return Coded(texts, encoded.indices.to_numpy().astype(np.intp))

    def is_numeric(self, column: str) -> bool:
        """Tell whether the file stores the column as numbers."""
        kind = self.table[column].type
        return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))

    def names(self, column: str) -> tuple[list[str], Ints]:
        """Return a column's distinct names and each row's index. Umlauts and spaces are normalised, however typed."""
        coded = self.coded(column)
        texts = pc.replace_substring(coded.texts, "\u00a0", " ").to_pylist()
        return [unicodedata.normalize("NFC", text) for text in texts], coded.index

    def contents(self, rows: Ints) -> list[str]:
        """Return some rows as text, without the columns that cannot be shown as text."""
        shown = []
        for column in self.table.columns if len(rows) else ():
            with suppress(pa.ArrowException):
                shown.append(column.cast(pa.string()).take(rows))
        if not shown:
            return []
        joined = pc.binary_join_element_wise(*shown, ",", null_handling="replace")
        return list(pc.utf8_slice_codeunits(joined, 0, 200).to_pylist())

    def first_cell(self, coded: Coded, texts: Ints) -> tuple[int, str]:
        """Return the line and the text of the first row that has one of these distinct texts."""
        row = np.isin(coded.index, texts).argmax()
        return int(self.lines[row]), coded.texts[coded.index[row]].as_py()

    def first_line(self, coded: Coded, texts: Ints) -> Message:
        """Quote that first row as an example for a message, as in `line 7: 03/04/2026`."""
        line, text = self.first_cell(coded, texts)
        return Message("example_line", line=line, text=text)


def text_blocks(rows: Iterable[Sequence[str | None]], names: Sequence[str]) -> Iterator[Block]:
    """Cut rows of text, with one cell for each of the `names`, into blocks. The rows are numbered from 1."""
    remaining, first = iter(rows), 1
    while part := list(islice(remaining, BLOCK_CELLS // 20)):
        columns = [pa.array(column, pa.string()) for column in zip(*part, strict=True)]
        yield Block(first + np.arange(len(part)), pa.table(columns, names=list(names)))
        first += len(part)


@dataclass
class Table:
    """An open table. Its blocks can be gone through once."""

    container: str
    """The name of the kind of file, by which an entry of formats.toml can recognise it."""
    headings: list[str]
    """The headings as they are written, without padding."""
    names: list[str]
    """The names of the columns in the blocks: the headings in lower case, made unique."""
    blocks: Iterator[Block]
    title: list[str] = field(default_factory=list)
    """The lines above the header, and those of other sheets."""
    notation: str = ""
    """A description of how the file is written, which `stauwerk inspect` shows."""
    remarks: list[Message] = field(default_factory=list)
    ragged: bool = False
    """Whether a row of text may have any number of fields. It can be set until the blocks are gone through."""
    ends_within_a_line: bool = False
    """Whether the last line lacks its line end. This is known once the blocks have been gone through."""
