"""The tables in a reporting database. They are only ever made or given more columns, so views and grants stay."""

from collections.abc import Iterable
from typing import Any

import sqlalchemy as sa
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import DDLCompiler

from stauwerk.errors import StauwerkError
from stauwerk.schemas.table import Table
from stauwerk.store.frames import sql_types, table_name

WORKSPACE = "workspace"
ROW_KEY = "row_key"

_TYPES: dict[str, sa.types.TypeEngine[Any]] = {
    "VARCHAR": sa.UnicodeText().with_variant(sa.UnicodeText(2**24 - 1), "mysql", "mariadb"),
    "DOUBLE": sa.Double(),
    "BIGINT": sa.BigInteger(),
    "BOOLEAN": sa.Boolean(),
    "DATE": sa.Date(),
    "TIMESTAMP WITH TIME ZONE": sa.DateTime().with_variant(sa.DateTime(timezone=True), "postgresql"),
}
_KEY_TEXT = (
    sa.Unicode(100)
    .with_variant(sa.Text(), "postgresql", "sqlite")
    .with_variant(sa.Unicode(100, collation="utf8mb4_bin"), "mysql", "mariadb")
)
"""Other databases bound the length of a key, and some would take A1 and a1 for the same station."""
_HASH = sa.CHAR(32)


def needs_row_key(table: type[Table]) -> bool:
    """Return whether a table needs a hash as its primary key, because its own key may be empty or very long."""
    schema = table.to_schema()
    return any(schema.columns[name].nullable or name in ("file", "what_if") for name in schema.unique or ())


def copy_of(table: type[Table], metadata: sa.MetaData) -> sa.Table:
    """Define the copy of a published table, which has the workspace's name as its first column."""
    schema = table.to_schema()
    key = [] if needs_row_key(table) else list(schema.unique or ())
    columns = [
        sa.Column(
            name,
            _KEY_TEXT if name in key and sql_type == "VARCHAR" else _TYPES[sql_type],
            primary_key=name in key,
            autoincrement=False,
            nullable=schema.columns[name].nullable,
            comment=schema.columns[name].description,
        )
        for name, sql_type in sql_types(table).items()
    ]
    if not key:
        comment = f"Hash of {', '.join(schema.unique or ())}"
        columns.append(sa.Column(ROW_KEY, _HASH, primary_key=True, comment=comment))
    return _table(table_name(table), metadata, str(schema.description), columns)


def parts_table(metadata: sa.MetaData) -> sa.Table:
    """Define the table of the parts that have been sent.

    It is kept in the reporting database, so that it stays true when that or the warehouse is restored.
    """
    columns: list[sa.Column[Any]] = [
        sa.Column("table_name", _KEY_TEXT, primary_key=True, comment="The table"),
        sa.Column("part", _HASH, primary_key=True, comment="Hash of subject and day"),
        sa.Column("subject", _TYPES["VARCHAR"], comment="The first column of the table's key, such as the corridor"),
        sa.Column("day", sa.Date(), comment="The local date, or else the day in UTC, if the table has either"),
        sa.Column("row_count", sa.BigInteger(), nullable=False, comment="Rows in the part"),
        sa.Column("digest", _HASH, nullable=False, comment="Hash of those rows"),
    ]
    return _table("stauwerk_parts", metadata, "What stauwerk has sent, so that it need only send changes.", columns)


def workspaces_table(metadata: sa.MetaData) -> sa.Table:
    """Define the table of the workspaces that publish to the database."""
    text = _TYPES["VARCHAR"]
    columns: list[sa.Column[Any]] = [
        sa.Column("run_id", sa.BigInteger(), nullable=False, comment="The run whose results are here"),
        sa.Column("host", text, nullable=False, comment="The machine that published them"),
        sa.Column("folder", text, nullable=False, comment="The workspace's folder there"),
        sa.Column("run_mark", _HASH, nullable=False, comment="Tells that run from those of other warehouses"),
    ]
    return _table("stauwerk_workspaces", metadata, "The workspaces that publish here.", columns)


def _table(name: str, metadata: sa.MetaData, comment: str, columns: Iterable[sa.Column[Any]]) -> sa.Table:
    first = sa.Column(WORKSPACE, _KEY_TEXT, primary_key=True, comment="Name of the workspace")
    return sa.Table(name, metadata, first, *columns, comment=comment, info={"stauwerk": True})


def make_tables(connection: sa.Connection, metadata: sa.MetaData) -> None:
    """Create only the tables and columns that are missing, so that later a user who may only write rows can publish."""
    inspector, schema = sa.inspect(connection), metadata.schema
    if schema and not inspector.has_schema(schema):
        connection.execute(sa.schema.CreateSchema(schema))
        inspector.clear_cache()
    found = {*inspector.get_table_names(schema), *inspector.get_view_names(schema)}
    present = [table for table in metadata.tables.values() if table.name in found]
    names = [table.name for table in present]
    keys = inspector.get_multi_pk_constraint(schema, names) if names else {}
    for table in present:
        key = keys.get((schema, table.name))
        if not key or key["constrained_columns"] != table.primary_key.columns.keys():
            raise StauwerkError(
                f"it has a table or view {table.name} that stauwerk did not make, or with another key. Rename that, "
                "or give this [[publish]] entry a schema of its own."
            )
    columns = inspector.get_multi_columns(schema, names) if names else {}
    for table in metadata.tables.values():
        if table.name not in found:
            table.create(connection)
            continue
        known = {column["name"] for column in columns[schema, table.name]}
        for column in (each for each in table.columns if each.name not in known):
            _add_column(connection, table, column)


def _add_column(connection: sa.Connection, table: sa.Table, column: sa.Column[Any]) -> None:
    column.nullable = True  # The rows of other workspaces have no value for it.
    dialect = connection.dialect
    definition = sa.schema.CreateColumn(column).compile(dialect=dialect)
    connection.exec_driver_sql(f"ALTER TABLE {dialect.identifier_preparer.format_table(table)} ADD {definition}")
    if dialect.supports_comments and not dialect.inline_comments:
        connection.execute(sa.schema.SetColumnComment(column))


@compiles(sa.schema.CreateColumn, "sqlite")
def _with_comment(create: sa.schema.CreateColumn, compiler: DDLCompiler, **options: Any) -> str:
    """SQLite has no comments on columns, but keeps those in a table's definition."""
    definition: str = compiler.visit_create_column(create, **options)  # type: ignore[no-untyped-call]
    column = create.element
    return f"{definition} /* {column.comment} */" if "stauwerk" in column.table.info else definition
