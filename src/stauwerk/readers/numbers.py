"""Numbers with a decimal point or comma, and with or without marks between thousands."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stauwerk.messages import Message
from stauwerk.methods.arrays import Bools, Floats
from stauwerk.readers.notation import WHERE_TO_SET, Notation
from stauwerk.readers.tables.blocks import Block, Coded
from stauwerk.settings.sources import DecimalMark

_NO_VALUE = r"(?i)^(|-|na|n/a|#n/a|#nv|nan|null|none)$"
_STRAY_SHARE = 0.01
"""A decimal mark in less than this share of the rows may be a typing error, and does not decide the notation."""
_MARKS: tuple[DecimalMark, DecimalMark] = (".", ",")


@dataclass(frozen=True)
class Numbers:
    """A column of numbers."""

    values: Floats
    garbled: Bools
    """Marks the rows that hold something other than a number or a code for a missing value."""


class Codes:
    """The codes that a mapping lists, such as for missing values. Letter case and a number's notation do not matter."""

    def __init__(self, codes: Sequence[str]) -> None:
        self._texts = pa.array([code.strip().lower() for code in codes], pa.string())
        self.numbers = plain_numbers(self._texts)

    def among(self, coded: Coded) -> Bools:
        """Mark those of a column's distinct texts that are one of the codes."""
        if not len(self._texts):
            return np.zeros(len(coded.texts), bool)
        listed: Bools = pc.is_in(pc.utf8_lower(coded.texts), self._texts).to_numpy(zero_copy_only=False)
        return listed | np.isin(plain_numbers(coded.texts), self.numbers)


class NumberReader:
    """Reads the numbers of one file.

    Most numbers show their own notation. The exception is one like 1.200, where the column allows for thousands: the
    file's other numbers decide that, or else the user.
    """

    def __init__(self, decimal_mark: DecimalMark | None = None, missing: Mapping[str, Codes] | None = None) -> None:
        self._notation = Notation(decimal_mark)
        self._missing = missing or {}

    def read(
        self, block: Block, columns: Sequence[str], in_thousands: Collection[str] = (), trusted: Bools | None = None
    ) -> dict[str, Numbers]:
        """Read some columns of a block as numbers.

        Args:
            block: The rows.
            columns: The columns to read.
            in_thousands: The columns that may hold values of 1000 and more.
            trusted: The rows that show how the file is written, which a footer does not. Unless given, all rows do.
        """
        trusted = np.ones(len(block.lines), bool) if trusted is None else trusted
        result: dict[str, Numbers] = {}
        readings: dict[str, tuple[Coded, Floats, Floats]] = {}
        shown: set[DecimalMark] = set()
        for column in columns:
            missing = self._missing.get(column, Codes([]))
            if block.is_numeric(column):
                values = block.table[column].cast(pa.float64(), safe=False).to_numpy()
                result[column] = Numbers(np.where(np.isin(values, missing.numbers), np.nan, values), np.isinf(values))
                continue
            coded = block.coded(column)
            coded = Coded(pc.if_else(missing.among(coded), "", coded.texts), coded.index)
            point, comma = (_with_mark(coded.texts, mark) for mark in _MARKS)
            if column not in in_thousands:
                point, comma = np.where(point > comma, np.nan, point), np.where(comma > point, np.nan, comma)
            rows = np.bincount(coded.index[trusted], minlength=len(point)) * (np.isnan(point) != np.isnan(comma))
            marks = zip(_MARKS, (point, comma), strict=True)
            shown.update(mark for mark, own in marks if rows[np.isfinite(own)].sum() > _STRAY_SHARE * trusted.sum())
            readings[column] = coded, point, comma
        self._notation.observe(shown)
        return result | {column: self._decided(block, column, trusted, *each) for column, each in readings.items()}

    def _decided(
        self, block: Block, column: str, trusted: Bools, coded: Coded, point: Floats, comma: Floats
    ) -> Numbers:
        if len(open_to_both := np.flatnonzero((np.abs(point - comma) > 0) & coded.in_rows(trusted))):
            doubt = Message(
                "decimal_mark_ambiguous",
                column=column,
                example=block.first_line(coded, open_to_both),
                where=WHERE_TO_SET,
            )
            if self._notation.decide(doubt) == ",":
                point, comma = comma, point
        values = np.where(np.isnan(point), comma, point)
        return Numbers(values[coded.index], (np.isnan(values) & ~coded.matching(_NO_VALUE))[coded.index])


def plain_numbers(texts: pa.StringArray) -> Floats:
    """Read numbers that have no marks between thousands. Any other text gives NaN."""
    plain = pc.match_substring_regex(texts, r"^-?(\d{1,30}([.,]\d*)?|[.,]\d+)([eE][+-]?\d{1,2})?$")
    values: Floats = pc.if_else(plain, pc.replace_substring(texts, ",", "."), "nan").cast(pa.float64()).to_numpy()
    return values


def _with_mark(texts: pa.StringArray, mark: DecimalMark) -> Floats:
    """Read the texts with this decimal mark. Those that are then no number give NaN."""
    between = "[" + ("," if mark == "." else ".") + " '\u2019\u00a0\u202f]"
    number = rf"^[+-]?((\d+|[1-9]\d{{0,2}}({between}\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d{{1,2}})?$"
    texts = pc.replace_substring(texts, "\u2212", "-")
    plain = pc.replace_substring(pc.replace_substring_regex(texts, rf"{between}|^\+", ""), mark, ".")
    values: Floats = pc.if_else(pc.match_substring_regex(texts, number), plain, "nan").cast(pa.float64()).to_numpy()
    return np.where(np.isinf(values), np.nan, values)
