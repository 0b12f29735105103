"""Turn an export into readings, whatever its format."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
import pandas as pd

from stauwerk.errors import UnreadableFileError, alternatives
from stauwerk.messages import Message
from stauwerk.methods.arrays import Bools
from stauwerk.methods.detectors.readings import MAX_LANE
from stauwerk.readers.exports.clock import DAY_S
from stauwerk.readers.exports.columns import find_layout
from stauwerk.readers.exports.layout import FLOWS, SPEEDS, Layout, Mapping
from stauwerk.readers.exports.places import NO_LANE, Network, PlaceReader
from stauwerk.readers.exports.rejections import check_for_other_headers, rejected_rows
from stauwerk.readers.exports.rows import Rows
from stauwerk.readers.exports.spacing import IntervalReader, LanesByOrder
from stauwerk.readers.exports.tally import Tally
from stauwerk.readers.exports.times import TimeReader, Times, in_second_pass
from stauwerk.readers.exports.units import Units
from stauwerk.readers.exports.values import COLUMN_OF, ValueReader
from stauwerk.readers.numbers import Codes
from stauwerk.readers.opening import UserFile, over_limit
from stauwerk.readers.tables.any_table import open_table
from stauwerk.readers.tables.blocks import Block, Table
from stauwerk.readers.tables.datex import SiteTables
from stauwerk.readers.tables.header import TableHints
from stauwerk.schemas.readings import ROWS_AT_A_TIME, checked_readings
from stauwerk.settings.sources import Limits
from stauwerk.settings.workspace import Settings

_NOT_LISTED = Message("row_station_unknown")


@dataclass(frozen=True)
class Batch:
    """A part of a file. Each row has given a reading, in this part or a later one, or is rejected."""

    readings: pd.DataFrame
    rejected: pd.DataFrame
    set_aside: pd.DataFrame
    """Values of the readings that are impossible, or flagged as faulty."""


@contextmanager
def open_export(file: UserFile, settings: Settings, network: Network, sites: SiteTables) -> Iterator["Export"]:
    """Open an export. Both this and going through its batches may raise UnreadableFileError, even after some."""
    mapping = Mapping.of(file.name, settings)
    opener = partial(open_export_table, file, mapping, settings.limits, sites)
    with opener() as table:
        yield Export(table, find_layout(table, mapping, settings), settings, network, opener)


def open_export_table(
    file: UserFile, mapping: Mapping, limits: Limits, sites: SiteTables
) -> AbstractContextManager[Table]:
    """Open an export as a table, without yet finding what its columns mean."""
    return open_table(
        file, TableHints(mapping.understood, mapping.for_opening, limits, may_be_growing=True, sites=sites)
    )


class Export:
    """An open export."""

    def __init__(
        self,
        table: Table,
        layout: Layout,
        settings: Settings,
        network: Network,
        reopen: Callable[[], AbstractContextManager[Table]],
    ) -> None:
        def all_blocks() -> Iterator[Block]:
            with reopen() as again:
                yield from again.blocks

        self.table, self.layout, self.tally = table, layout, Tally()
        self.units, self.intervals = Units(layout, settings), IntervalReader(layout)
        self.times, self.places = TimeReader(layout, settings.zone, all_blocks), PlaceReader(layout, network)
        self._values = ValueReader(layout)
        self._by_order = LanesByOrder() if layout.source.lanes_by_order and "lane" not in layout.keys else None
        self._limits = settings.limits

    def batches(self) -> Iterator[Batch]:
        """Yield the file's readings and rejected rows in parts of bounded size."""
        repeated: list[Rows] = []
        direction = 0
        for rows, rejected in self._large_parts():
            if not rows:
                yield Batch(pd.DataFrame(), rejected, pd.DataFrame())
                continue
            direction += int(np.sign(np.diff(rows["time"])).sum())
            twice = rows["second_time"] != rows["time"]
            if twice.any():  # These wait for the end, since only all of them together tell which is which.
                repeated.append(rows.where(twice))
            yield self._checked(rows.where(~twice), rejected)
        if rows := Rows.joined(repeated):
            second = in_second_pass(rows, newest_first=direction < 0)
            if not second.any():
                self.tally.remarks.append(Message("rows_in_repeated_hour", rows=len(np.unique(rows["line"]))))
            yield self._checked(rows.assign(time=np.where(second, rows["second_time"], rows["time"])), pd.DataFrame())
        self._finish_tally()

    def unwanted(self, block: Block) -> dict[Message, Bools]:
        """Mark the rows that the mapping's `keep` and `drop` leave out, by reason."""
        found = {}
        for name, (keep, values) in self.layout.filters.items():
            coded = block.coded(name)
            reason = Message(
                "row_not_kept" if keep else "row_dropped",
                heading=self.layout.headings[name],
                values=alternatives(values or [""]),
            )
            found[reason] = Codes(values).among(coded)[coded.index] != keep
        return found

    def _large_parts(self) -> Iterator[tuple[Rows, pd.DataFrame]]:
        """Yield converted readings and rejected rows, of as many blocks at a time as make a check worth its cost."""
        rows: list[Rows] = []
        rejected: list[pd.DataFrame] = []

        def taken() -> tuple[Rows, pd.DataFrame]:
            joined = Rows.joined(rows), pd.concat(rejected) if rejected else pd.DataFrame()
            rows.clear()
            rejected.clear()
            return joined

        for own, own_rejected in self._parts():
            rows += [self._converted(own)] if own else []
            rejected += [own_rejected] if len(own_rejected) else []
            if sum(map(len, rows)) + sum(map(len, rejected)) >= ROWS_AT_A_TIME:
                yield taken()
        yield taken()

    def _parts(self) -> Iterator[tuple[Rows, pd.DataFrame]]:
        """Yield readings in the export's units, each with its interval, and the rejected rows."""
        expected = [_NOT_LISTED] if self.layout.source.skip_other_stations else []
        for block in self.table.blocks:
            rows, faults = self._rows(block) if len(block.lines) else (Rows(), {})
            needed = self.layout.source.time_marks == "end" or self.units.flow in ("count", None)
            rows = self.intervals.add(rows, needed) if len(rows) else rows
            yield rows, rejected_rows(block, faults, self.tally.reasons, expected)
        yield self.intervals.rest(), pd.DataFrame()

    def _rows(self, block: Block) -> tuple[Rows, dict[Message, Bools]]:
        """Return the readings of a block, and the faults of its rows."""
        times, located = self.times.read(block), self.places.locate(block)
        nameless = _in_all(each.nameless for each in located)
        values = self._values.read(block, trusted=~times.unreadable & ~nameless)
        check_for_other_headers(block, times.unreadable, self.table.headings)
        # The first fault of a row is its reason. `named` rows have a time and a station, whatever else they lack.
        faults = self._time_faults(times) | {Message("row_station_empty"): nameless}
        named = _in_all(~rows for rows in faults.values())
        faults[Message("row_detector_left_out")] = _in_all(each.left_out for each in located)
        faults[_NOT_LISTED] = _in_all(~each.listed for each in located)
        faults |= block.undescribed | self.unwanted(block) | values.garbled
        no_lane = Message("row_lane_invalid", most=MAX_LANE)
        faults[no_lane] = _in_all(each.lane == NO_LANE for each in located)
        sound = _in_all(~rows for rows in faults.values())

        keys = {"line": block.lines, "time": times.first_s, "second_time": times.second_s}
        if "end" in self.layout.keys:
            keys["interval_s"] = (self.times.read(block, "end").first_s - times.first_s) % DAY_S
        parts, taken = [], np.zeros_like(sound)
        for group, where in zip(self.layout.groups, located, strict=True):
            columns, rows = values.of(group), sound & where.listed & (where.lane != NO_LANE)
            if len(located) > 1:  # Where lanes stand side by side, a station may have fewer.
                rows &= ~_in_all(np.isnan(columns[name]) for name in COLUMN_OF.values())
            self.tally.stations |= where.stations_in(rows)
            self.tally.unknown_stations |= where.stations_in(named & ~where.listed)
            for undescribed in block.undescribed.values():
                self.tally.awaited_stations |= where.stations_in(undescribed & where.listed)
            parts.append(Rows(where.station, keys | {"lane": where.lane} | columns).where(rows))
            taken |= rows
        faults[Message("row_without_value")] = ~taken
        self.tally.rows += int(taken.sum())
        self.tally.check_stations()
        rows_read = Rows.joined(parts)
        if self._by_order and rows_read and np.isnan(rows_read["lane"]).all():
            rows_read = rows_read.assign(lane=self._by_order.lanes(rows_read))
        return rows_read, faults

    def _time_faults(self, times: Times) -> dict[Message, Bools]:
        first, last = self._limits.first_year, self._limits.last_year
        start_s, end_s = (pd.Timestamp(year, 1, 1, tz=self.times.zone).timestamp() for year in (first, last + 1))
        return {
            Message("row_time_unreadable"): times.unreadable,
            Message("row_time_skipped", zone=self.times.zone.key): times.skipped,
            Message("row_year_out_of_range", first=first, last=last): (times.first_s < start_s)
            | (times.first_s >= end_s),
        }

    def _converted(self, rows: Rows) -> Rows:
        """Convert to veh/h, km/h and per cent, and to times that mark the start of the interval."""
        interval_s, marks_end = rows["interval_s"], self.layout.source.time_marks == "end"
        flows = [COLUMN_OF[name] for name in FLOWS]
        per_hour = self.units.flow_factors(
            reduce(np.fmax, (rows[name] for name in flows)), interval_s, np.isfinite(rows["lane"])
        )
        if (marks_end or self.units.flow == "count") and not interval_s.all():
            raise self.intervals.unknown()
        self.tally.days.update(pd.unique(rows["time"] // DAY_S).tolist())
        if len(self.tally.days) > self._limits.days:
            raise over_limit(Message("file_day_count", days=len(self.tally.days)), "days", self._limits)
        return rows.assign(
            **{name: rows[name] * per_hour for name in flows},
            **{COLUMN_OF[name]: rows[COLUMN_OF[name]] * self.units.speed_factor for name in SPEEDS},
            **{name: rows[name] - interval_s for name in ("time", "second_time") if marks_end},
            occupancy_pct=rows["occupancy_pct"] * self.units.occupancy_factor,
        )

    def _checked(self, rows: Rows, rejected: pd.DataFrame) -> Batch:
        readings, set_aside = checked_readings(rows.station, rows.columns)
        self.tally.add(rows["time"], len(set_aside))
        return Batch(readings, rejected, set_aside)

    def _finish_tally(self) -> None:
        tally = self.tally
        if not tally.rows and not tally.reasons:
            raise UnreadableFileError(Message("file_without_rows"))
        if self.layout.source.skip_other_stations and tally.rows:
            tally.unknown_stations.clear()
        if tally.first_s and tally.last_s and self.intervals.seen:
            self.times.check_marks(tally.first_s, tally.last_s, min(self.intervals.seen))
        tally.remarks += [*self.table.remarks, *self.units.remarks, *self._values.remarks]
        if len(self.intervals.seen) > 1:
            tally.remarks.append(Message("intervals_mixed", intervals_s=sorted(self.intervals.seen)))
        if not self.layout.is_known and self.layout.unused:
            tally.remarks.append(Message("columns_unused", headings=self.layout.unused))


def _in_all(flags: Iterable[Bools]) -> Bools:
    return reduce(np.logical_and, flags)
