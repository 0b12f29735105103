"""Write the published tables: a DuckDB snapshot, and Parquet and CSV for each."""

import shutil
from collections.abc import Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from stauwerk.errors import StauwerkError, TransientError
from stauwerk.schemas import provenance
from stauwerk.schemas.catalogue import PUBLISHED
from stauwerk.schemas.table import Table
from stauwerk.store.audit import checked
from stauwerk.store.frames import append, create_table, fetch_in_parts, key_order, sql_types, stored_name, table_name
from stauwerk.store.snapshot import SNAPSHOT, Snapshot
from stauwerk.store.sql import Connection, another, connect, for_spreadsheets, identifier, literal
from stauwerk.store.swap import swap_in
from stauwerk.store.warehouse import transaction

_SHOWN = """(
    FROM deliveries LEFT JOIN delivery_counts USING (delivery)
    WHERE rows_in_force > 0 OR withdrawn_as IS NOT NULL
       OR delivery IN (SELECT max(delivery) FROM deliveries WHERE rows_taken > 0 GROUP BY file) OR latest
)"""
"""The deliveries that `files` lists. It omits earlier contents of a file that later ones have wholly replaced."""
_FROM_LEDGER: dict[type[Table], str] = {
    provenance.Runs: "runs",
    provenance.Files: f"""(
        SELECT * EXCLUDE (rows_duplicate), coalesce(rows_duplicate, 0) AS rows_duplicate,
               CASE WHEN withdrawn_as IS NOT NULL THEN 'withdrawn' WHEN is_metadata THEN 'metadata'
                    WHEN rows_taken > 0 THEN 'stored' ELSE 'refused' END AS status,
               rows_taken + rows_rejected AS rows_read, coalesce(rows_in_force, 0) AS rows_stored,
               rows_taken - rows_stored AS rows_superseded,
               to_timestamp(first_s) AS first_time, to_timestamp(last_s) AS last_time,
               list_min(intervals_s) AS interval_s, list_max(intervals_s) AS longest_interval_s,
               overwritten AS readings_overwritten,
               delivery IN (
                   SELECT delivery
                   FROM (SELECT *, unnest(stations) AS station FROM deliveries WHERE withdrawn_as IS NULL)
                   QUALIFY last_s < max(first_s) OVER (
                       PARTITION BY station ORDER BY modified_s RANGE BETWEEN UNBOUNDED PRECEDING AND 3600 PRECEDING
                   )
               ) AS late
        FROM {_SHOWN}
    )""",
    provenance.RejectedRows: f"rejected_rows JOIN {_SHOWN} USING (delivery)",
    provenance.RejectedValues: f"rejected_values JOIN {_SHOWN} USING (delivery)",
}
_ROWS_AT_A_TIME = 500_000


@dataclass(frozen=True)
class NextResults:
    """Tables that are not yet published."""

    folder: Path
    """Further files that are written here are published with the tables."""
    first_tables: Snapshot
    _others: Future[None]

    def all_tables(self) -> Snapshot:
        """Wait until all tables are copied, and return them. Until then, the warehouse's connection is busy."""
        self._others.result()
        return self.first_tables


@contextmanager
def new_results(
    warehouse: Connection, folder: Path, timezone: str, first: Collection[str] = ()
) -> Iterator[NextResults]:
    """Prepare the next published results, and swap them in on leaving, with the snapshot last.

    The tables named `first` can be read at once. The others are copied on another thread.
    """
    staging = folder / ".next"
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir(parents=True)

    def copy(snapshot: Connection, *, of_the_first: bool) -> None:
        snapshot.execute(f"SET TimeZone = {literal(timezone)}")
        with transaction(snapshot):
            for table in PUBLISHED:
                if (table_name(table) in first) == of_the_first:
                    _copy(warehouse, snapshot, table)

    try:
        with connect(staging / SNAPSHOT) as snapshot, another(snapshot) as beside, ThreadPoolExecutor(1) as pool:
            copy(snapshot, of_the_first=True)
            results = NextResults(staging, Snapshot(snapshot), pool.submit(copy, beside, of_the_first=False))
            exported = pool.submit(_export, beside, staging)
            yield results
            results.all_tables()
            exported.result()
        _move_in(staging, folder)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _copy(warehouse: Connection, snapshot: Connection, table: type[Table]) -> None:
    name, schema = table_name(table), table.to_schema()
    columns = ", ".join(map(identifier, sql_types(table)))
    source = f"SELECT {columns} FROM {_FROM_LEDGER.get(table) or stored_name(table)}"
    create_table(snapshot, name, table)
    count = 0
    for rows in fetch_in_parts(warehouse, f"{source} {key_order(table)}", _ROWS_AT_A_TIME):
        # Results were checked as they were stored, but not their keys against those of earlier runs.
        append(snapshot, name, checked(table, rows.to_pandas()).rows if table in _FROM_LEDGER else rows)
        count += len(rows)
    key = ", ".join(map(identifier, schema.unique or ()))
    repeated = f"SELECT {key} FROM {name} GROUP BY ALL HAVING count(*) > 1 LIMIT 1"
    if count > 1 and (twice := snapshot.execute(repeated).fetchall()):
        raise StauwerkError(f"{name} has the key {twice[0]} twice, so nothing is published. Run with --force.")
    comments = [f"COMMENT ON TABLE {name} IS {literal(schema.description)}"] + [
        f"COMMENT ON COLUMN {name}.{identifier(column)} IS {literal(field.description)}"
        for column, field in schema.columns.items()
    ]
    snapshot.execute("; ".join(comments))


def _export(snapshot: Connection, folder: Path) -> None:
    """Write the Parquet and CSV files in one call, so that this thread seldom needs the interpreter's lock."""
    statements = []
    for table in PUBLISHED:
        name = table_name(table)
        as_text = ", ".join(for_spreadsheets(column, sql_type) for column, sql_type in sql_types(table).items())
        statements += [
            f"COPY {name} TO {literal(folder.absolute() / f'{name}.parquet')} (FORMAT parquet)",
            f"COPY (SELECT {as_text} FROM {name}) TO {literal(folder.absolute() / f'{name}.csv')} (HEADER)",
        ]
    statements.append("CHECKPOINT")  # Closing does this too, but keeps silent if the disk is full.
    snapshot.execute("; ".join(statements))


def _move_in(staging: Path, folder: Path) -> None:
    names = sorted((path.name for path in staging.iterdir()), key=lambda name: (name == SNAPSHOT, name))
    try:
        # A tool that opened the old snapshot for writing may have left a log, which must not be applied to the new one.
        (folder / f"{SNAPSHOT}.wal").unlink(missing_ok=True)
        swap_in(staging, folder, names)
    except OSError as error:
        raise TransientError(
            f"{error.filename or folder}: cannot be replaced ({error.strerror}). Close any program that has it open, "
            "and run again. The published results are unchanged."
        ) from error
