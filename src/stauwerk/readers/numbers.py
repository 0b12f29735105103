"""Numbers with a decimal point or comma, and with or without marks between thousands."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stauwerk.errors import UnreadableFileError
from stauwerk.methods.arrays import Bools, Floats
from stauwerk.readers.blocks import Block, Coded
from stauwerk.settings.workspace import DecimalMark

_NO_VALUE = r"(?i)^(|-|na|n/a|#n/a|#nv|nan|null|none)$"
_MARKS: tuple[DecimalMark, DecimalMark] = (".", ",")


@dataclass(frozen=True)
class Numbers:
    """A column of numbers."""

    values: Floats
    garbled: Bools
    """The row has something that is neither a number nor a way of saying that there is none."""


@dataclass
class NumberReader:
    """Reads the numbers of one file.

    Most numbers show their own notation. The exception is one like 1.200, where the column allows for thousands: the
    file's other numbers decide that, or else the user.
    """

    decimal_mark: DecimalMark | None = None

    def read(self, block: Block, columns: Sequence[str], in_thousands: Collection[str] = ()) -> dict[str, Numbers]:
        """These columns of a block. Those named in `in_thousands` may hold values of 1000 and more."""
        result: dict[str, Numbers] = {}
        readings: dict[str, tuple[Coded, Floats, Floats]] = {}
        shown: set[DecimalMark] = set()
        for column in columns:
            kind = block.table[column].type
            if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
                values = block.table[column].cast(pa.float64(), safe=False).to_numpy()
                result[column] = Numbers(values, np.isinf(values))
                continue
            coded = block.coded(column)
            point, comma = (_with_mark(coded.texts, mark) for mark in _MARKS)
            if column not in in_thousands:
                point = comma = np.fmin(point, comma)
                shown.update(mark for mark in _MARKS if _matches(coded.texts, rf"^\d+[{mark}]\d+$").any())
            if (np.isfinite(point) & np.isnan(comma)).any():
                shown.add(".")
            if (np.isfinite(comma) & np.isnan(point)).any():
                shown.add(",")
            readings[column] = coded, point, comma
        if self.decimal_mark is None and len(shown) == 1:
            (self.decimal_mark,) = shown
        return result | {column: self._decided(block, column, *each) for column, each in readings.items()}

    def _decided(self, block: Block, column: str, coded: Coded, point: Floats, comma: Floats) -> Numbers:
        open_to_both = np.flatnonzero(np.abs(point - comma) > 0)
        if len(open_to_both) and self.decimal_mark is None:
            raise UnreadableFileError(
                f"the mark in {column} could stand for decimals or for thousands "
                f'({block.first_line(coded, open_to_both)}). Set decimal_mark = "." or "," under [ingest] in '
                "stauwerk.toml."
            )
        first, second = (comma, point) if self.decimal_mark == "," else (point, comma)
        values = np.where(np.isnan(first), second, first)
        garbled = np.isnan(values) & ~_matches(coded.texts, _NO_VALUE)
        return Numbers(values[coded.index], garbled[coded.index])


def _with_mark(texts: pa.StringArray, mark: DecimalMark) -> Floats:
    """What the texts mean if this is the decimal mark; NaN for those that are then no number."""
    between = "[" + ("," if mark == "." else ".") + " '\u2019\u00a0\u202f]"
    number = rf"^[+-]?((\d+|[1-9]\d{{0,2}}({between}\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d{{1,2}})?$"
    texts = pc.replace_substring(texts, "\u2212", "-")
    plain = pc.replace_substring(pc.replace_substring_regex(texts, rf"{between}|^\+", ""), mark, ".")
    values: Floats = pc.if_else(pc.match_substring_regex(texts, number), plain, "nan").cast(pa.float64()).to_numpy()
    return np.where(np.isinf(values), np.nan, values)


def _matches(texts: pa.StringArray, pattern: str) -> Bools:
    found: Bools = pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)
    return found
