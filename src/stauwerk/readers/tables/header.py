"""Find the row that is the header, and name its columns."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from stauwerk.errors import UnreadableFileError, shortened
from stauwerk.messages import Message
from stauwerk.readers.opening import over_limit
from stauwerk.readers.tables.blocks import PADDING
from stauwerk.settings.sources import Limits, Source

if TYPE_CHECKING:
    from stauwerk.readers.tables.datex import SiteTables

Fit = tuple[int, int, bool]

TITLE_LINES = 100
"""The header is looked for this far down."""


@dataclass(frozen=True)
class TableHints:
    """What the caller knows of the table that it expects."""

    understood: Callable[[Sequence[str]], int]
    """Counts how many of some headings mean something to the caller."""
    source: Source
    limits: Limits
    may_be_growing: bool = False
    """Whether a program may have stopped in the middle of writing the file."""
    sites: "SiteTables | None" = None
    """The site tables that explain measured data in DATEX II. Without them, such data is refused."""

    def fit(self, fields: Sequence[str], width_below: int) -> Fit:
        """Score a row: the higher, the likelier it is the header. One known word alone may as well be in a title."""
        headings = headings_of(fields[: self.limits.columns])
        known, words = self.understood(headings), sum(any(map(str.isalpha, each)) for each in headings)
        return known if known > 1 else 0, min(words, width_below) * (len(fields) > 1), len(fields) == width_below

    def names(self, headings: Sequence[str]) -> list[str]:
        """Give each column a unique name."""
        if len(headings) > self.limits.columns:
            raise over_limit(Message("file_column_count", columns=len(headings)), "columns", self.limits)
        names: dict[str, None] = {}
        for number, heading in enumerate(headings, 1):
            name = column_name(heading)[:100] or f"column_{number}"
            while name in names:
                name += f"_{number}"
            names[name] = None
        return list(names)


def headings_of(fields: Sequence[str]) -> list[str]:
    """Strip the fields of their padding, and of a `#` that marks the header as a comment."""
    return [unicodedata.normalize("NFC", field.strip(PADDING + "\r\n").lstrip(PADDING + "#")) for field in fields]


def column_name(heading: str) -> str:
    """Turn a heading into lower case, with underscores for spaces."""
    return re.sub(r"\s+", "_", heading.strip().lower())


def headings_found(headings: Iterable[str], longest: int) -> Message:
    """List a header's first headings for an error, each cut to `longest` characters. Binary content is not shown."""
    shown = [shortened(heading, longest) for heading in headings if heading]
    return Message(
        "headings_found", headings=shown if shown and "".join(shown).isprintable() else Message("none_at_all")
    )


def empty_file() -> UnreadableFileError:
    """Return the error for a file with nothing in it."""
    return UnreadableFileError(Message("file_empty"))
