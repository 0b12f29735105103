"""withdrawn.csv: the deliveries that the user has taken back. Like a setting, it outlasts the warehouse."""

import csv
import io
from collections.abc import Collection
from dataclasses import astuple, dataclass
from pathlib import Path

from stauwerk.readers.small_tables import Column, read_small_table
from stauwerk.settings.workspace import Settings
from stauwerk.store.sql import as_spreadsheet_text

WITHDRAWN = "withdrawn.csv"
_COLUMNS = {"file": Column("text"), "content_sha256": Column("text"), "reason": Column("text", required=False)}


@dataclass(frozen=True)
class Withdrawal:
    """A withdrawn content of one file. Other content that is delivered under the same name is still used."""

    file: str
    content_sha256: str
    reason: str = ""

    def concerns(self, file: str, content_sha256: str | None) -> bool:
        """Tell whether this withdrawal is for the delivery with this name and content."""
        return content_sha256 == self.content_sha256 and self.file in (file.strip(), as_spreadsheet_text(file).strip())


def read_withdrawals(folder: Path, settings: Settings) -> tuple[Withdrawal, ...]:
    """Read withdrawn.csv. The result is empty if there is no such file."""
    if not (folder / WITHDRAWN).exists():
        return ()
    return tuple(
        Withdrawal(*row)
        for row in read_small_table(folder / WITHDRAWN, _COLUMNS, settings).astype(object).fillna("").to_numpy()
    )


def write_withdrawals(folder: Path, withdrawals: Collection[Withdrawal]) -> None:
    """Replace withdrawn.csv in one step, so that it is never half written."""
    text = io.StringIO()
    rows = ([as_spreadsheet_text(" ".join(cell.splitlines())) for cell in astuple(each)] for each in withdrawals)
    csv.writer(text, lineterminator="\n").writerows([_COLUMNS, *rows])
    unfinished = folder / f"{WITHDRAWN}.tmp"
    unfinished.write_text(text.getvalue(), encoding="utf-8")
    unfinished.replace(folder / WITHDRAWN)
