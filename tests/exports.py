"""Read exports without a warehouse, and pack them as people do."""

import io
import tomllib
import zipfile
from dataclasses import dataclass
from pathlib import Path

import openpyxl
import pandas as pd

from stauwerk.readers.exports.places import Network
from stauwerk.readers.exports.reader import open_export
from stauwerk.readers.exports.tally import Tally
from stauwerk.readers.inbox import files_at, scan_inbox
from stauwerk.readers.tables.datex import SiteTables
from stauwerk.settings.workspace import Settings


@dataclass
class Read:
    readings: pd.DataFrame
    rejected: pd.DataFrame
    set_aside: pd.DataFrame
    tally: Tally

    def rows(self, *columns):
        """With the time as `DD HH:MM` in UTC, and None for no value."""
        rows = self.readings.sort_values("line", kind="stable")
        rows = rows.assign(time=rows["time"].dt.strftime("%d %H:%M"))[list(columns)].round(3).astype(object)
        return rows.where(rows.notna(), None).to_numpy().tolist()


def read_file(path, settings="", stations=None, detectors=None):
    settings = Settings.model_validate(tomllib.loads(settings), strict=True)
    (file,) = files_at(path, Path(path.name), settings.limits)
    sites = SiteTables(lambda: scan_inbox(path.parent, settings.limits), settings.limits)
    with open_export(file, settings, Network(stations, detectors or {}), sites) as export:
        parts = [(batch.readings, batch.rejected, batch.set_aside) for batch in export.batches()]
    return Read(*(pd.concat(each, ignore_index=True) for each in zip(*parts, strict=True)), export.tally)


def parquet(frame):
    frame.to_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


def xlsx(*sheets):
    book = openpyxl.Workbook(write_only=True)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    with zipfile.ZipFile(buffer) as archive:  # Without the time of saving, so that the bytes are always the same.
        return zipped({name: archive.read(name) for name in archive.namelist() if name != "docProps/core.xml"})


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
