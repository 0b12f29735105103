"""Go through the rows of a table, and write them as CSV."""

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TextIO

from stauwerk.messages import Message
from stauwerk.store.sql import as_spreadsheet_text

if TYPE_CHECKING:
    import pandas as pd

Row = Mapping[str, object]


def records(frame: "pd.DataFrame") -> Iterator[Any]:
    """Iterate over the rows of a frame, each with its columns as attributes."""
    return iter(frame.itertuples(index=False))


def for_spreadsheets(row: Row) -> dict[str, object]:
    """Return the row with an apostrophe before any text that a spreadsheet would run as a formula."""
    return {
        key: as_spreadsheet_text(str(value)) if isinstance(value, str | Message) else value
        for key, value in row.items()
    }


def write_csv(columns: Sequence[str], rows: Iterable[Row], file: TextIO) -> None:
    """Write rows as CSV, in the same notation as the published tables."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([str(v).lower() if isinstance(v, bool) else v for v in row.values()] for row in rows)
