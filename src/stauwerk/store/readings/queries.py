"""The longer queries, each of which is a file in `sql/`."""

from functools import cache
from pathlib import Path


@cache
def named_query(name: str) -> str:
    """Return the text of a query. Its `{places}` take SQL, and its `$parameters` take values."""
    return (Path(__file__).parent / "sql" / f"{name}.sql").read_text(encoding="utf-8")
