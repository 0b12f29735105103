"""A published table, cut into parts that are sent whole or not at all: mostly one corridor's day."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from itertools import groupby
from typing import NamedTuple

import pyarrow as pa
import sqlalchemy as sa

from stauwerk.schemas.table import Table
from stauwerk.store.frames import key_order, sql_types, table_name
from stauwerk.store.reporting.tables import ROW_KEY, WORKSPACE, needs_row_key
from stauwerk.store.sql import Connection, identifier, literal

_ROWS_AT_A_TIME = 50_000


class Part(NamedTuple):
    """A row of `stauwerk_parts`: which rows of a table make up one part, and a hash of their content."""

    part: str
    subject: str | None
    day: date | None
    row_count: int
    digest: str


@dataclass(frozen=True)
class Partition:
    """One table of the snapshot, and its copy in a reporting database."""

    snapshot: Connection
    table: type[Table]
    copy: sa.Table

    def parts(self) -> set[Part]:
        """Return the parts of the snapshot's table.

        The digest covers the names of the columns, so a new column has all rows sent again.
        """
        columns = list(sql_types(self.table))
        query = f"""
            SELECT {self._part}, {self._subject_sql}, {self._day_sql}, count(*),
                   md5({literal(columns)} || sum(hash(hash({", ".join(map(identifier, columns))}))))
            FROM {table_name(self.table)} GROUP BY ALL
        """
        return {Part(*row) for row in self.snapshot.execute(query).fetchall()}

    def lacks(self, held: set[Part]) -> bool:
        """Return whether the snapshot has no rows at all for one of the parts that the database holds."""
        return not {each.part for each in held} <= {each.part for each in self.parts()}

    def rows(self, parts: set[Part], workspace: str) -> Iterator[pa.RecordBatch]:
        """Yield the rows of these parts, with the columns of the copy."""
        # A rejected line may hold the character 0, which PostgreSQL does not take.
        columns = [f"$workspace AS {WORKSPACE}"] + [
            f"replace({identifier(name)}, chr(0), chr(65533)) AS {identifier(name)}"
            if kind == "VARCHAR"
            else identifier(name)
            for name, kind in sql_types(self.table).items()
        ]
        if needs_row_key(self.table):
            columns.append(f"{_hash_of(list(map(identifier, self._key)))} AS {ROW_KEY}")
        query = f"""
            SELECT {", ".join(columns)} FROM {table_name(self.table)}
            WHERE {self._part} IN (SELECT unnest($parts::VARCHAR[])) {key_order(self.table)}
        """
        values = {"workspace": workspace, "parts": [each.part for each in parts]}
        yield from self.snapshot.execute(query, values).to_arrow_reader(_ROWS_AT_A_TIME)

    def conditions(self, parts: set[Part]) -> Iterator[sa.ColumnElement[bool]]:
        """Yield the SQL conditions that select these parts in the copy. Consecutive days share one condition."""
        column, days = self.copy.c[self._key[0]], self._day_column
        by_subject: dict[str | None, list[date]] = {}
        for part in parts:
            by_subject.setdefault(part.subject, []).extend([part.day] if part.day else [])
        for subject, its_days in by_subject.items():
            its = column == (int(subject) if subject and isinstance(column.type, sa.Integer) else subject)
            if not days:
                yield its
                continue
            for _, run in groupby(enumerate(sorted(its_days)), key=lambda pair: pair[1].toordinal() - pair[0]):
                consecutive = [day for _, day in run]
                bounds = (consecutive[0], consecutive[-1] + timedelta(days=1))
                start, end = bounds if days == "date" else (datetime.combine(day, time(), UTC) for day in bounds)
                yield its & (self.copy.c[days] >= start) & (self.copy.c[days] < end)

    @property
    def _key(self) -> list[str]:
        return list(self.table.to_schema().unique or ())

    @property
    def _day_column(self) -> str | None:
        return next((name for name in ("date", "time") if name in self.copy.c), None)

    @property
    def _subject_sql(self) -> str:
        return f"replace({identifier(self._key[0])}::VARCHAR, chr(0), chr(65533))"

    @property
    def _day_sql(self) -> str:
        return f"{identifier(self._day_column) if self._day_column else 'NULL'}::DATE"

    @property
    def _part(self) -> str:
        return _hash_of([self._subject_sql, self._day_sql])


def _hash_of(expressions: list[str]) -> str:
    return f"md5(json_array({', '.join(expressions)}))"
