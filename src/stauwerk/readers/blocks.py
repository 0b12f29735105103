"""A table in pieces of bounded size, whatever file it came from."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stauwerk.errors import UnreadableFileError, did_you_mean, listing
from stauwerk.methods.arrays import Bools, Ints

_PADDING = " \0\t\u00a0\u200b\ufeff"
_OTHER_UNITS = ("_mph", "_ms", "_mps", "_m", "_mi", "_vpm", "_veh")


@dataclass(frozen=True)
class BrokenLine:
    """A line that could not be split into the table's columns."""

    line: int
    reason: str
    content: str


@dataclass(frozen=True)
class Coded:
    """A column as its distinct texts and, for each row, which of them it has. Each text is then parsed only once."""

    texts: pa.StringArray
    index: Ints

    def in_rows(self, rows: Bools) -> Bools:
        """Which of the texts occur in these rows."""
        return np.bincount(self.index[rows], minlength=len(self.texts)) > 0


@dataclass(frozen=True)
class Block:
    """Some rows of a table, with the line of the file that each stands on."""

    lines: Ints
    table: pa.Table
    broken: list[BrokenLine] = field(default_factory=list)

    def coded(self, column: str) -> Coded:
        """A column as trimmed text; empty where it has no value."""
        try:
            values = self.table[column].combine_chunks()
            if pa.types.is_dictionary(values.type):
                values = values.dictionary_decode()
            encoded = values.dictionary_encode(null_encoding="encode")
            texts = pc.utf8_trim(encoded.dictionary.cast(pa.string()).fill_null(""), _PADDING)
        except pa.ArrowException as error:
            raise UnreadableFileError(
                f"its column {column} has the type {self.table[column].type}. Export it as text, numbers or times."
            ) from error
        return Coded(texts, encoded.indices.to_numpy())

    def names(self, column: str) -> tuple[list[str], Ints]:
        """As `coded`, for names. Those that look the same are the same, however an umlaut or a space was typed."""
        coded = self.coded(column)
        texts = pc.replace_substring(coded.texts, "\u00a0", " ").to_pylist()
        return [unicodedata.normalize("NFC", text) for text in texts], coded.index

    def contents(self, rows: Ints) -> list[str]:
        """Some rows as text, without the columns that cannot be shown as text."""
        shown = []
        for column in self.table.columns if len(rows) else ():
            with suppress(pa.ArrowException):
                shown.append(column.cast(pa.string()).take(rows))
        if not shown:
            return []
        joined = pc.binary_join_element_wise(*shown, ",", null_handling="replace")
        return list(pc.utf8_slice_codeunits(joined, 0, 200).to_pylist())

    def first_line(self, coded: Coded, texts: Ints) -> str:
        """`line 7: 03/04/2026` for the first row that has one of these distinct texts."""
        row = np.isin(coded.index, texts).argmax()
        return f"line {self.lines[row]}: {coded.texts[coded.index[row]]}"


def column_name(heading: str) -> str:
    """A heading without its letter case and padding."""
    return re.sub(r"\s+", "_", heading.strip(_PADDING + "#").lower())


def check_columns(names: Sequence[str], required: Sequence[str], cure: str) -> None:
    """Refuse a header that lacks a column or has one twice."""
    if twice := sorted({name for name in names if name and names.count(name) > 1}):
        raise UnreadableFileError(f"the header has the column {listing(twice)} twice. Remove or rename one.")
    if missing := [name for name in required if name not in names]:
        # A column in another unit must be converted, not renamed.
        others = [name for name in names if name not in required and not name.endswith(_OTHER_UNITS)]
        hint = next((hint for name in others if (hint := did_you_mean(name, missing))), "")
        found = listing((name[:30] for name in names if name), 8) if "".join(names).isprintable() else ""
        raise UnreadableFileError(
            f"the header has no column {listing(missing)} (it has: {found or 'none'}).{hint} {cure}"
        )
