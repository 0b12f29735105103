"""Infer from the order and spacing of a file's rows their interval, and lanes that have no column."""

import numpy as np
import pandas as pd

from stauwerk.errors import UnreadableFileError
from stauwerk.messages import Message
from stauwerk.methods.arrays import Bools, Floats, Ints, run_lengths
from stauwerk.methods.detectors.readings import ALL_LANES, MAX_LANE
from stauwerk.methods.timeseries.intervals import INTERVALS_S, infer_intervals
from stauwerk.readers.exports.layout import Layout
from stauwerk.readers.exports.rows import Rows

_AT_THE_EDGE = 16
"""This many readings of a detector are enough to show its interval, or a change of it."""
_MOST_WAITING = 1_000_000
_PER_STATION = MAX_LANE + 2


class IntervalReader:
    """Finds the intervals of one file. Where values depend on them, the readings at a block's end wait for the next."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._known: dict[tuple[str, int], int] = {}
        self._carried = Rows()
        """The readings that wait, and some before them that are `done`."""
        self.seen: set[int] = set()

    def add(self, rows: Rows, needed: bool) -> Rows:
        """Take a block's readings, and return those that need not wait, with `interval_s`. That is zero if unknown."""
        rows = Rows.joined([self._carried, rows.assign(done=np.zeros(len(rows), bool))])
        self._carried, due = Rows(), ~rows["done"]
        if not needed or self._layout.source.interval_s:
            return self._timed(rows, due, needed)
        detector = pd.Series(_detector_keys(rows))
        from_end = detector.groupby(detector).cumcount(ascending=False).to_numpy()
        waits = (from_end < _AT_THE_EDGE) & due
        if waits.sum() > _MOST_WAITING:
            return self._timed(rows, due, needed)
        self._carried = rows.assign(done=~waits).where(from_end < 2 * _AT_THE_EDGE)
        return self._timed(rows, due & ~waits, needed)

    def rest(self) -> Rows:
        """Return the readings that are still waiting at the end of the file."""
        rows = self._carried
        return self._timed(rows, ~rows["done"], needed=True) if rows else rows

    def _timed(self, rows: Rows, due: Bools, needed: bool) -> Rows:
        detector, keys = pd.factorize(_detector_keys(rows))
        names = list(
            zip(rows.station.categories[keys // _PER_STATION].tolist(), (keys % _PER_STATION).tolist(), strict=True)
        )
        # A time that marks an end has its interval before it.
        time_s = rows["time"] * (-1 if self._layout.source.time_marks == "end" else 1)
        found, given = infer_intervals(detector, time_s, len(keys)), self._layout.source.interval_s
        shown = found.believed & found.exact
        self._known |= {names[each]: int(found.of_detectors[each]) for each in np.flatnonzero(shown).tolist()}
        # A detector with a few stray rows has the interval of the others, if they all have the same.
        others = set(self._known.values())
        recalled = np.array([self._known.get(name, min(others) if len(others) == 1 else 0) for name in names], int)
        interval_s = np.where(shown[detector], found.of_rows, recalled[detector] * found.exact)[due]
        if "interval_s" in rows.columns:  # From start and end. 07:00 to 07:04 may be a way of writing five minutes.
            stated_s = rows["interval_s"][due]
            interval_s = np.where(np.isin(stated_s, INTERVALS_S) & (stated_s + 60 != interval_s), stated_s, interval_s)
        if given and needed:
            if (closer := interval_s[(interval_s > 0) & (interval_s < given)]).size > len(interval_s) / 2:
                raise UnreadableFileError(
                    Message(
                        "interval_longer_than_spacing",
                        spacing_s=closer.max(),
                        interval_s=given,
                        where=self._layout.where_to_set,
                    )
                )
            interval_s = np.full(len(interval_s), given)
        self.seen |= set(np.flatnonzero(np.bincount(interval_s)).tolist()) - {0}
        return rows.where(due).assign(interval_s=interval_s)

    def unknown(self) -> UnreadableFileError:
        """Return the error for a file whose interval is needed and not known."""
        return UnreadableFileError(Message("interval_unknown", where=self._layout.where_to_set))


def _detector_keys(rows: Rows) -> Ints:
    lane = np.where(np.isnan(rows["lane"]), ALL_LANES, rows["lane"]).astype(np.int64)
    return rows.station.codes.astype(np.int64) * _PER_STATION + lane - ALL_LANES


class LanesByOrder:
    """Numbers consecutive rows for one station and time as its lanes."""

    def __init__(self) -> None:
        self._applies: bool | None = None
        self._last: tuple[str, int] | None = None
        self._last_count = 0
        self._most: dict[str, int] = {}

    def lanes(self, rows: Rows) -> Floats:
        """Return each row's lane, or NaN if the file has one row for each whole carriageway.

        The file's column `lanes` may say how many lanes a station has.
        """
        station, time_s, lanes = rows.station, rows["time"], rows["lanes"]
        repeated_hour = time_s != rows["second_time"]  # There, the two passes may follow each other.
        again = np.r_[(station[0], time_s[0]) == self._last, (np.diff(station.codes) == 0) & (np.diff(time_s) == 0)]
        before = run_lengths(again)
        before += np.where(before == np.arange(1, len(before) + 1), self._last_count - 1, 0)
        self._last, self._last_count = (str(station[-1]), int(time_s[-1])), int(before[-1]) + 1
        if self._applies is None:
            self._applies = bool(again[~repeated_hour].mean() > 0.25) if not repeated_hour.all() else bool(again.any())
        if not self._applies:
            return np.full(len(time_s), np.nan)
        most = pd.Series(before[~repeated_hour] + 1).groupby(np.asarray(station)[~repeated_hour]).max()
        self._most |= {str(name): max(count, self._most.get(str(name), 0)) for name, count in most.items()}
        usual = np.array([self._most.get(name, MAX_LANE) for name in station.categories])[station.codes]
        count = np.where(lanes >= 1, lanes, usual)
        if (before >= np.minimum(count, MAX_LANE))[~repeated_hour].any():
            raise UnreadableFileError(Message("more_rows_than_lanes"))
        numbered: Floats = (before % count + 1).astype(float)
        return numbered
