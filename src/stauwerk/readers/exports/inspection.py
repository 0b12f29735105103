"""Show how a file would be read, without storing anything."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import partial

import pandas as pd

from stauwerk.errors import UnreadableFileError, listing
from stauwerk.readers.exports.columns import find_layout
from stauwerk.readers.exports.draft import Draft
from stauwerk.readers.exports.layout import Mapping
from stauwerk.readers.exports.places import Network
from stauwerk.readers.exports.proposal import as_toml, guessed_mapping, mapping_of, open_units
from stauwerk.readers.exports.reader import Export, open_export, open_export_table
from stauwerk.readers.opening import UserFile
from stauwerk.readers.tables.datex import SiteTables
from stauwerk.schemas.readings import VALUE_COLUMNS
from stauwerk.settings.workspace import Settings

_SAMPLE_ROWS = 5
_SPEED_UNITS = {"kmh": "km/h", "mph": "mph", "mps": "m/s"}


@dataclass
class Inspection:
    """What `stauwerk inspect` found in a file, as far as the file could be read."""

    file: str
    status: str = "readable"
    """One of `readable`, `metadata` for a list of stations, and `refused`."""
    facts: dict[str, object] = field(default_factory=dict)
    columns: dict[str, list[str]] = field(default_factory=dict)
    sample: list[dict[str, object]] = field(default_factory=list)
    """The first readings."""
    rejected: list[dict[str, object]] = field(default_factory=list)
    """The first rejected rows."""
    message: str = ""
    mapping: str = ""


@dataclass(frozen=True)
class Inspector:
    """Inspects files with the settings of a workspace, or with the defaults."""

    settings: Settings
    network: Network
    sites: SiteTables

    def inspect(self, file: UserFile) -> Inspection:
        """Read the whole file."""
        found, mapping = Inspection(file.name), Mapping.of(file.name, self.settings)
        opener = partial(open_export_table, file, mapping, self.settings.limits, self.sites)
        try:
            with opener() as table:
                found.facts["container"] = ": ".join(filter(None, [table.container, table.notation]))
                if guess := guessed_mapping(table.headings):
                    found.mapping = as_toml(file.name, guess, open_units(guess))
                layout = find_layout(table, mapping, self.settings)
                found.facts["format"], found.columns = layout.label, mapping_of(layout)
                found.columns |= {
                    key: [f"{value} (name or title)"] for key, value in layout.facts.items() if key not in layout.keys
                }
                own = {"time_marks": layout.source.time_marks, "timezone": layout.source.timezone}
                settings = open_units(mapping_of(layout)) | {key: value for key, value in own.items() if value}
                found.mapping = (
                    "" if layout.is_known or mapping.name else as_toml(file.name, mapping_of(layout), settings)
                )
                if layout.has_readings:
                    self._read(Export(table, layout, self.settings, self.network, opener), found)
                else:
                    found.status, found.message = (
                        "metadata",
                        "A list of stations. --stations drafts stations.csv from it.",
                    )
        except UnreadableFileError as error:
            found.status, found.message = "refused", str(error)
        return found

    def add_stations(self, file: UserFile, draft: Draft) -> None:
        """Add a file's stations to a draft of stations.csv. Raises UnreadableFileError."""
        with open_export(file, self.settings, Network(None, self.network.detectors), self.sites) as export:
            draft.add(export)

    def _read(self, export: Export, found: Inspection) -> None:
        zone, repeats = self.settings.zone, 0
        for batch in export.batches():
            found.rejected += batch.rejected.head(_SAMPLE_ROWS - len(found.rejected)).to_dict("records")  # type: ignore[arg-type]
            if len(batch.readings):
                found.sample = found.sample or _sample(batch.readings, self.settings)
                distinct = batch.readings.drop_duplicates(["station", "lane", "time", *VALUE_COLUMNS])
                repeats += int(distinct.duplicated(["station", "lane", "time"]).sum())
        tally, units = export.tally, export.units
        tally.check_conflicts(repeats)
        flow = "counts per interval" if units.flow in ("count", None) else "per hour" if units.flow == 1 else "a rate"
        found.facts |= {
            "units": f"flow: {flow}; speed: {_SPEED_UNITS[units.speed]}",
            "timezone": export.times.zone.key,
            "interval_s": listing(sorted(export.intervals.seen)) or None,
            "first_time": tally.first_s and datetime.fromtimestamp(tally.first_s, zone).isoformat(" "),
            "last_time": tally.last_s and datetime.fromtimestamp(tally.last_s, zone).isoformat(" "),
            "stations": f"{len(tally.stations)}: {listing(sorted(tally.stations))}",
            "rows_read": tally.rows + tally.reasons.total(),
            "rows_rejected": tally.reasons.total(),
            "readings": tally.readings,
        }
        found.status, found.message = "readable" if tally.rows else "refused", str(tally.message)


def _sample(readings: pd.DataFrame, settings: Settings) -> list[dict[str, object]]:
    given = [name for name in ("lane", *VALUE_COLUMNS) if readings[name].notna().any()]
    rows = readings.sort_values("line", kind="stable").head(_SAMPLE_ROWS)[["line", "time", "station", *given]]
    rows = rows.assign(time=rows["time"].dt.tz_convert(settings.zone).astype(str)).astype(object)
    return [
        {str(key): None if pd.isna(value) else value for key, value in row.items()} for row in rows.to_dict("records")
    ]
