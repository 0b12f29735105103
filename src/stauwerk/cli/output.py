"""Text and tables for the terminal. Users' text is never taken for markup or for control codes."""

import io
import json
import re
import sys
from collections.abc import Sequence
from dataclasses import fields
from datetime import tzinfo
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from stauwerk.messages import Message
from stauwerk.report.rows import Row, for_spreadsheets, write_csv

if TYPE_CHECKING:
    import pandas as pd

terminal = Console(highlight=False)
errors = Console(highlight=False, stderr=True)

STYLES = {"red": "red", "amber": "yellow", "warning": "yellow"}
"""The terminal's colour for each level of a finding."""

_CONTROL_CODES = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_WRAPPED_AT = 70


class Format(StrEnum):
    """How to print a table."""

    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def plain(text: str, style: str = "") -> Text:
    """Return text that Rich shows as it is, with any control codes blanked out."""
    return Text(_CONTROL_CODES.sub(" ", text), style)


def say(text: Message | str = "", style: str = "", console: Console = terminal) -> None:
    """Print one message. Long lines are left for the terminal to wrap, so that paths can be copied."""
    console.print(plain(str(text), style), soft_wrap=True)


def print_rows(columns: Sequence[str], rows: Sequence[Row], output: Format) -> None:
    """Print rows as a rounded table for people, or in full as CSV or JSON in UTF-8 for programs."""
    if output == Format.TABLE:
        _print_table(columns, rows)
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    if output == Format.JSON:
        print(json.dumps(rows, default=str, ensure_ascii=False, indent=1))
    else:
        write_csv(columns, rows, sys.stdout)


def print_records(kind: type, records: Sequence[Any], output: Format, for_people: Sequence[str] = ()) -> None:
    """Print dataclasses of one kind as rows. A table for people has only the columns `for_people`, if given."""
    columns, rows = [field.name for field in fields(kind)], [vars(record) for record in records]
    shown = for_people if for_people and output == Format.TABLE else columns
    print_rows(shown, list(map(for_spreadsheets, rows)) if output == Format.CSV else rows, output)


def print_frame(frame: "pd.DataFrame", output: Format, zone: tzinfo) -> None:
    """Print a DataFrame, with its instants in the given time zone."""
    frame = frame.copy()
    for name, kind in frame.dtypes.items():
        if kind.kind == "M":
            times = (
                frame[name].dt.tz_convert(zone).map(lambda t: t.isoformat(" "))
                if name != "date"
                else frame[name].dt.date
            )
            frame[name] = times.astype(str)
    rows = [
        {str(k): v for k, v in row.items()}
        for row in frame.astype(object).where(frame.notna(), None).to_dict("records")
    ]
    print_rows(list(frame.columns), list(map(for_spreadsheets, rows)) if output == Format.CSV else rows, output)


def _print_table(columns: Sequence[str], rows: Sequence[Row]) -> None:
    """Print a table as wide as it needs to be, because a number that is cut short would be a wrong number."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in columns:
        numeric = any(type(row[column]) in (int, float) for row in rows)
        table.add_column(plain(column), justify="right" if numeric else "left", max_width=_WRAPPED_AT, overflow="fold")
    for row in rows:
        table.add_row(*(plain(_shown(column, row[column])) for column in columns))
    Console(highlight=False, width=10_000).print(table)


def _shown(column: str, value: object) -> str:
    if isinstance(value, float):
        if column.endswith("position_km"):
            return f"{value:.3f}"
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.1f}" if abs(value) >= 10 else f"{value:.2f}"
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
