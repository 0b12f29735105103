"""`stauwerk show`."""

from pathlib import Path

from stauwerk.cli.options import FLAGS
from stauwerk.cli.output import Format, print_rows, say
from stauwerk.report.rows import for_spreadsheets
from stauwerk.store.queries.overview import table_list
from stauwerk.store.snapshot import open_snapshot

_ROWS_FOR_PEOPLE = 100


def print_published(folder: Path, table: str | None, output: Format, corridor: str | None, limit: int | None) -> None:
    """Print a published table, or the list of tables if none is named. A limit of 0 means all rows."""
    if limit is None:
        limit = _ROWS_FOR_PEOPLE if output == Format.TABLE else 0
    with open_snapshot(folder) as snapshot:
        if table:
            chosen = snapshot.corridor_filter(table, [] if corridor is None else [corridor], FLAGS.corridor)
            rows, total = snapshot.rows(table, limit=limit or None, **chosen), snapshot.count(table, **chosen)
        else:
            tables = table_list(snapshot)
            rows, total = tables[: limit or None], len(tables)
        columns = list(snapshot.columns(table) if table else rows[0])
        print_rows(columns, list(map(for_spreadsheets, rows)) if output == Format.CSV else rows, output)
        if output == Format.TABLE:
            if not total:
                say("No rows. Where a result is missing, the table notes says why.", "dim")
            elif len(rows) < total:
                say(f"The first {len(rows):,} of {total:,} rows. For all, add --limit 0 or --format csv.", "dim")
            if snapshot.last_run()["simulated"]:
                say("The data is simulated.", "dim")
