"""Write tables into an Excel workbook. Text is never stored as a formula, whatever it starts with."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import pandas as pd
import xlsxwriter

from stauwerk.report.language import Language

_MADE = datetime(2000, 1, 1)
"""This stands in place of the time of writing, so that the same results give the same file."""
_AUTHOR = "stauwerk"
_LONGEST_TEXT = 32_767


@dataclass(frozen=True)
class Sheet:
    """A table for the workbook. Its description and remark go into the list of contents."""

    name: str
    description: str
    rows: pd.DataFrame
    remark: str = ""


def is_from_stauwerk(path: Path) -> bool:
    """Return whether stauwerk wrote this workbook, and may therefore replace it."""
    try:
        with ZipFile(path) as book:
            return f"<dc:creator>{_AUTHOR}<".encode() in book.read("docProps/core.xml")
    except (BadZipFile, KeyError):
        return False


def write_workbook(path: Path, sheets: Sequence[Sheet], say: Language, zone: tzinfo, remark: str = "") -> None:
    """Write a list of contents, and then each sheet that has rows.

    Times are those of `zone`. Notes, reasons and cautions are in the report's language.
    """
    sheets = [each for each in sheets if len(each.rows)]
    listed = [(each.name, each.description, each.remark) for each in sheets] + [("", remark, "")] * bool(remark)
    contents = Sheet(say("Contents"), "", pd.DataFrame(listed, columns=[say("Sheet"), say("Content"), say("Remark")]))
    with path.open("wb") as file, xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"created": _MADE, "author": _AUTHOR})
        day = "dd.mm.yyyy" if say.code == "de" else "d mmm yyyy"
        formats = {"date": day, "time": f"{day} hh:mm", "large": "#,##0", "middling": "#,##0.0", "small": "0.000"}
        styles = {key: book.add_format({"num_format": each}) for key, each in formats.items()}
        bold = book.add_format({"bold": True, "bottom": 1})
        for sheet in (contents, *sheets):
            target = book.add_worksheet(sheet.name)
            target.freeze_panes(1, 0)
            target.autofilter(0, 0, len(sheet.rows), len(sheet.rows.columns) - 1)
            for number, (name, values) in enumerate(say.translated(sheet.rows).items()):
                target.write_string(0, number, str(name), bold)
                width = _write_column(target, number, values, styles, zone)
                target.set_column(number, number, min(max(width, len(str(name)) + 3), 80))


def _write_column(target: Any, number: int, values: "pd.Series[Any]", styles: dict[str, Any], zone: tzinfo) -> int:
    """Write a column in the number format that suits it, and return its width in characters."""
    values = values.reset_index(drop=True).dropna().infer_objects()
    write, style, width = target.write_number, None, 11
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        values, style, width = values.dt.tz_convert(zone).dt.tz_localize(None), styles["time"], 18
    if values.dtype.kind == "M":
        values = (values - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
        style, width = style or styles["date"], max(width, 12)
    elif values.dtype.kind == "b":
        write = target.write_boolean
    elif values.dtype.kind == "f":
        values = values[values.abs() < float("inf")]
        top = 0 if str(values.name).endswith("_km") else values.abs().max()
        style = styles["large" if top >= 1000 else "middling" if top >= 10 else "small"]
    elif values.dtype.kind not in "iu":
        values = values.astype("str").str[:_LONGEST_TEXT]
        write, width = target.write_string, max(map(len, values), default=0) + 1
    for row, value in zip(values.index.tolist(), values.tolist(), strict=True):
        write(row + 1, number, value, style)
    return width
