"""Which row is the header, and what its columns are called."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from stauwerk.errors import UnreadableFileError, counted
from stauwerk.readers.opening import over_limit
from stauwerk.readers.tables.blocks import PADDING
from stauwerk.settings.sources import Limits, Source

Fit = tuple[int, int, bool]

TITLE_LINES = 100
"""The header is looked for this far down."""


@dataclass(frozen=True)
class Wanted:
    """What the caller knows of the table that it expects."""

    understood: Callable[[Sequence[str]], int]
    """How many of these headings mean something to it."""
    source: Source
    limits: Limits
    may_be_growing: bool = False
    """Whether a program may have stopped in the middle of writing it."""

    def fit(self, fields: Sequence[str], width_below: int) -> Fit:
        """The higher, the likelier it is the header. One known word may as well stand in a title."""
        headings = headings_of(fields[: self.limits.columns])
        known, words = self.understood(headings), sum(any(map(str.isalpha, each)) for each in headings)
        return known if known > 1 else 0, min(words, width_below) * (len(fields) > 1), len(fields) == width_below

    def names(self, headings: Sequence[str]) -> list[str]:
        """A different name for each column."""
        if len(headings) > self.limits.columns:
            raise over_limit(f"it has {counted(len(headings), 'column')}", "columns", self.limits)
        names: dict[str, None] = {}
        for number, heading in enumerate(headings, 1):
            name = column_name(heading)[:100] or f"column_{number}"
            while name in names:
                name += f"_{number}"
            names[name] = None
        return list(names)


def headings_of(fields: Sequence[str]) -> list[str]:
    """Without padding, and without the sign that makes a header a comment."""
    return [unicodedata.normalize("NFC", field.strip(PADDING + "\r\n").lstrip(PADDING + "#")) for field in fields]


def column_name(heading: str) -> str:
    """A heading without its letter case and spaces."""
    return re.sub(r"\s+", "_", heading.strip().lower())


def empty_file() -> UnreadableFileError:
    """The refusal of a file with nothing in it."""
    return UnreadableFileError("it is empty. Export it again.")
