"""`stauwerk readings`. It streams the published readings, so their number does not matter."""

import json
import sys
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from stauwerk.cli.output import Format, print_rows, say
from stauwerk.errors import UsageError, counted
from stauwerk.report.rows import Row
from stauwerk.store.sql import FORMULA_START

_ROWS_FOR_PEOPLE = 100


def print_readings(readings: pa.RecordBatchReader, output: Format) -> None:
    """Print all readings as CSV or JSON, or the first of them as a table for people."""
    if output == Format.TABLE:
        _print_first(readings)
        return
    sys.stdout.flush()
    (_write_csv if output == Format.CSV else _write_json)(readings, sys.stdout.buffer)


def save_readings(readings: pa.RecordBatchReader, path: Path) -> None:
    """Write the readings to a CSV or Parquet file, which gets its name only once it is whole."""
    if not (write := {".csv": _write_csv, ".parquet": _write_parquet}.get(path.suffix.lower())):
        raise UsageError(f"--output {path}: the name must end in .csv or .parquet.")
    if not path.parent.is_dir():
        raise UsageError(f"--output {path}: there is no folder {path.parent}. Make it, or name another.")
    unfinished = path.with_name(f".{path.name}.part")
    try:
        with unfinished.open("wb") as file:
            count = write(readings, file)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
    say(f"Wrote {counted(count, 'reading')} to {path}.")


def _print_first(readings: pa.RecordBatchReader) -> None:
    rows: list[Row] = []
    for batch in readings:
        rows += _as_rows(batch[: _ROWS_FOR_PEOPLE + 1 - len(rows)])
        if len(rows) > _ROWS_FOR_PEOPLE:
            break
    if not rows:
        say("There are no readings for these corridors, stations and days.", "dim")
        return
    given = [name for name in readings.schema.names if any(row[name] is not None for row in rows)]
    print_rows(given, rows[:_ROWS_FOR_PEOPLE], Format.TABLE)
    if len(rows) > _ROWS_FOR_PEOPLE:
        say(f"The first {_ROWS_FOR_PEOPLE} readings. For all, add --format csv or --output FILE.", "dim")


def _write_parquet(readings: pa.RecordBatchReader, file: BinaryIO) -> int:
    count = 0
    with pq.ParquetWriter(file, readings.schema, compression="zstd") as writer:
        for batch in readings:
            writer.write_batch(batch)
            count += len(batch)
    return count


def _write_csv(readings: pa.RecordBatchReader, file: BinaryIO) -> int:
    count = 0
    file.write(f"{','.join(readings.schema.names)}\n".encode())
    for batch in readings:
        columns = [
            _as_text(each) if pa.types.is_timestamp(each.type) else _for_spreadsheets(each) for each in batch.columns
        ]
        options = pyarrow.csv.WriteOptions(include_header=False)
        pyarrow.csv.write_csv(pa.table(columns, names=batch.schema.names), text := pa.BufferOutputStream(), options)
        file.write(text.getvalue())
        count += len(batch)
    return count


def _write_json(readings: pa.RecordBatchReader, file: BinaryIO) -> int:
    count = 0
    file.write(b"[")
    for count, row in enumerate((row for batch in readings for row in _as_rows(batch)), 1):
        file.write(f"{',' * (count > 1)}\n{json.dumps(row, ensure_ascii=False)}".encode())
    file.write(b"\n]\n")
    return count


def _as_rows(batch: pa.RecordBatch) -> list[Row]:
    """Return rows of plain values. Single precision goes by way of text, or 64.3 would be 64.30000305175781."""

    def plain(values: pa.Array) -> pa.Array:
        if pa.types.is_timestamp(values.type):
            return _as_text(values)
        return values.cast(pa.string()).cast(pa.float64()) if values.type == pa.float32() else values

    rows: list[Row] = pa.table(list(map(plain, batch.columns)), names=batch.schema.names).to_pylist()
    return rows


def _as_text(times: pa.Array) -> pa.Array:
    """Write instants as local times with their offset."""
    coded = times.dictionary_encode()
    return pa.array([each.isoformat(" ") for each in coded.dictionary.to_pylist()], pa.string()).take(coded.indices)


def _for_spreadsheets(values: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(values, FORMULA_START, r"'\1") if values.type == pa.string() else values
