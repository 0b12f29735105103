"""`stauwerk show`."""

from pathlib import Path

from stauwerk.cli.output import Format, print_rows, say
from stauwerk.store.snapshot import open_snapshot

_ROWS_FOR_PEOPLE = 100
_TABLES = "SELECT table_name, estimated_size AS rows, comment AS description FROM duckdb_tables() ORDER BY 1"


def print_published(folder: Path, table: str | None, output: Format, corridor: str | None, limit: int | None) -> None:
    """A table of the snapshot, or the list of them."""
    if limit is None:
        limit = _ROWS_FOR_PEOPLE if output == Format.TABLE else 0
    with open_snapshot(folder) as snapshot:
        query = snapshot.select(table, corridor, for_spreadsheet=output == Format.CSV) if table else _TABLES
        rows = snapshot.query(f"{query} LIMIT {limit}" if limit else query)
        print_rows(list(snapshot.columns(table) if table else rows[0]), rows, output)
        if output == Format.TABLE:
            total = snapshot.query(f"SELECT count(*) AS rows FROM ({query})")[0]["rows"]
            if not total:
                say("No rows. Where a result is missing, the table notes says why.", "dim")
            elif len(rows) < total:
                say(f"The first {len(rows):,} of {total:,} rows. For all, add --limit 0 or --format csv.", "dim")
            if snapshot.last_run()["simulated"]:
                say("The data is simulated.", "dim")
