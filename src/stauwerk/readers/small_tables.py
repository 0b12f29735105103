"""Read small tables such as stations.csv. One wrong line in them would distort every result, so it stops the run."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from stauwerk.errors import UnreadableFileError, UsageError, did_you_mean
from stauwerk.messages import Message
from stauwerk.readers.exports.clock import Clock, ClockReader
from stauwerk.readers.exports.usual_names import plain_word
from stauwerk.readers.numbers import NumberReader
from stauwerk.readers.opening import UserFile
from stauwerk.readers.tables.any_table import open_table
from stauwerk.readers.tables.blocks import Block, Table
from stauwerk.readers.tables.header import TableHints, headings_found
from stauwerk.settings.sources import Limits, Source
from stauwerk.settings.workspace import Settings

_TOTALS = re.compile(r"\W*(grand )?(totals?|sum|summe|gesamt|gesamtsumme|insgesamt|ergebnis)\b", re.IGNORECASE)
_LIMITS = Limits(file_gb=0.1, unpacked_gb=5)


@dataclass(frozen=True)
class Column:
    """A column of a small table."""

    kind: Literal["text", "number", "date", "time", "clock"]
    """A `time` is an instant. A `clock` is what the local clock shows, even in an hour that it skips or repeats."""
    required: bool = True
    """Whether the column must be there, with a value in every row."""
    also: str = ""
    """The column's other headings, separated by spaces, each in lower case and without spaces or punctuation."""


def read_small_table(path: Path, columns: Mapping[str, Column], settings: Settings) -> pd.DataFrame:
    """Read these columns into a frame that is indexed by line. A last row of totals is left out."""
    words = {word: name for name, each in columns.items() for word in (*each.also.split(), plain_word(name))}

    def understood(headings: Sequence[str]) -> int:
        return len({words.get(plain_word(heading)) for heading in headings} - {None})

    try:
        with open_table(UserFile(path, path.name), TableHints(understood, Source(), _LIMITS)) as table:
            found, blocks = _find(table, columns, words), list(table.blocks)
        totals = _line_of_totals(
            blocks,
            [
                name
                for key, name in found.items()
                if (columns[key].required and columns[key].kind != "clock") or key == "station"
            ],
        )
        frames = [_frame(path, block, columns, found, totals, settings) for block in blocks]
    except UnreadableFileError as error:
        raise UsageError(Message.of_error(error), file=path) from error
    rows = (pd.concat(frames) if frames else pd.DataFrame()).reindex(columns=list(columns)).dropna(how="all")
    for name, column in columns.items():
        if column.required and (empty := rows[name].isna()).any():
            raise UsageError(Message("cell_empty", column=name), file=path, line=empty.idxmax())
    return rows


def _find(table: Table, columns: Mapping[str, Column], words: Mapping[str, str]) -> dict[str, str]:
    """Return the table's name for each of our columns that it has. Our own heading wins over the other ones."""
    found: dict[str, str] = {}
    headings = list(map(plain_word, table.headings))
    for word in sorted(words.keys() & headings, key=lambda word: (word != plain_word(words[word]), word)):
        if headings.count(word) > 1:
            raise UnreadableFileError(Message("column_twice", heading=words[word]))
        found.setdefault(words[word], table.names[headings.index(word)])
    required = [name for name, column in columns.items() if column.required]
    if missing := [name for name in required if name not in found]:
        # A column in another unit must be converted, not renamed.
        others = [name for name in table.names if name not in found.values() and not name.endswith(("_m", "_mi"))]
        hint = next(filter(None, (did_you_mean(name, missing) for name in others)), "")
        raise UnreadableFileError(
            Message(
                "table_columns_missing",
                missing=missing,
                found=headings_found(table.headings, longest=30),
                hint=hint,
                required=required,
            )
        )
    return found


def _line_of_totals(blocks: list[Block], required: list[str]) -> int | None:
    """Return the last row's line if it starts with a word such as "Total" and is not a complete row of the table."""
    rows = [(broken.line, broken.content, False) for block in blocks for broken in block.broken]
    for block in blocks:
        filled = [coded.matching(".")[coded.index] for coded in map(block.coded, required)]
        whole = np.all(filled or [np.zeros(len(block.lines), bool)], axis=0)
        rows += zip(block.lines.tolist(), block.contents(np.arange(len(block.lines))), whole.tolist(), strict=True)
    line, content, is_whole = max((row for row in rows if row[1].strip(", \t")), default=(0, "", True))
    return line if _TOTALS.match(content) and not is_whole else None


def _frame(
    path: Path,
    block: Block,
    columns: Mapping[str, Column],
    found: dict[str, str],
    totals: int | None,
    settings: Settings,
) -> pd.DataFrame:
    for broken in block.broken:
        if broken.line != totals:
            raise UsageError(Message("line_broken", reason=broken.reason), file=path, line=broken.line)
    counts = block.lines != totals
    block = Block(block.lines[counts], block.table.filter(counts))
    frame = pd.DataFrame(index=block.lines)
    numbers = NumberReader().read(block, [name for key, name in found.items() if columns[key].kind == "number"])
    dates = [block.coded(name) for key, name in found.items() if columns[key].kind in ("date", "time", "clock")]
    clocks = ClockReader(settings.ingest.date_order, lambda: dates)
    for key, name in found.items():
        coded, kind = block.coded(name), columns[key].kind
        if kind == "text":
            texts, index = block.names(name)
            frame[key] = np.array([text or None for text in texts], object)[index]
            continue
        if kind == "number":
            frame[key], garbled = numbers[name].values, numbers[name].garbled
        elif kind in ("time", "clock"):
            frame[key] = (_instants if kind == "time" else _shown)(
                clocks.read(block, coded).take(coded.index), settings.zone
            )
            garbled = frame[key].isna().to_numpy() | ~coded.matching(":")[coded.index]
            garbled &= coded.matching(".")[coded.index]
        else:
            seconds = clocks.days(block, coded).seconds[coded.index]
            frame[key] = pd.to_datetime(seconds, unit="s")
            garbled = np.isnan(seconds) & coded.matching(".")[coded.index]
        if garbled.any():
            line, text = block.first_cell(coded, coded.index[garbled])
            raise UsageError(_not_readable(text, key, kind), file=path, line=line)
    return frame


def _not_readable(text: str, column: str, kind: str) -> Message:
    return {
        "number": Message("cell_not_a_number", text=text, column=column),
        "date": Message("cell_not_a_date", text=text, column=column),
        "clock": Message("cell_not_a_local_time", text=text, column=column),
        "time": Message("cell_not_an_instant", text=text, column=column),
    }[kind]


def _instants(clock: Clock, zone: ZoneInfo) -> pd.DatetimeIndex:
    """Convert clock times to UTC. A local time that the clocks skip or repeat gives NaT."""
    local = pd.to_datetime(clock.seconds, unit="s").tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    fixed = pd.to_datetime(clock.seconds - clock.offset_s, unit="s", utc=True)
    return fixed.where(np.isfinite(clock.offset_s), local.tz_convert("UTC"))


def _shown(clock: Clock, zone: ZoneInfo) -> pd.DatetimeIndex:
    fixed = pd.to_datetime(clock.seconds - clock.offset_s, unit="s", utc=True).tz_convert(zone).tz_localize(None)
    return fixed.where(np.isfinite(clock.offset_s), pd.to_datetime(clock.seconds, unit="s"))
