"""Bring a reporting database up to the snapshot, in one transaction."""

import logging
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pyarrow as pa
import sqlalchemy as sa

from stauwerk.errors import StauwerkError, TransientError, nearest_or_all
from stauwerk.schemas.catalogue import PUBLISHED
from stauwerk.schemas.measured import MeasuredLossDaily
from stauwerk.schemas.what_if import WhatIfs
from stauwerk.store.reporting.address import Address
from stauwerk.store.reporting.loading import load
from stauwerk.store.reporting.parts import Part, Partition
from stauwerk.store.reporting.senders import Sender, claim_name
from stauwerk.store.reporting.tables import copy_of, make_tables, parts_table, workspaces_table
from stauwerk.store.sql import Connection, interruptible

log = logging.getLogger(__name__)

_VALUES_IN_A_STATEMENT = 500
_PERMANENT_FAULT = re.compile(
    "authentication|no password|pg_hba|does not exist|denied|unable to open|readonly|no such|unknown database",
    re.IGNORECASE,
)
"""Another try would not mend these. Drivers give them the same class as a lost connection, and no code."""


@dataclass(frozen=True)
class Repair:
    """What a user can ask `stauwerk publish` to do besides sending the changes."""

    everything: bool = False
    """Whether all rows are sent again."""
    remove: Collection[str] = ()
    """The names of the workspaces whose rows are deleted first."""


def update_database(address: Address, snapshot: Connection, sender: Sender, repair: Repair) -> int:
    """Send the parts of each table that the database lacks, delete outdated ones, and return the rows sent."""
    snapshot.execute("SET TimeZone = 'UTC'")
    metadata = sa.MetaData(schema=address.schema)
    partitions = [Partition(snapshot, table, copy_of(table, metadata)) for table in PUBLISHED]
    ledger, workspaces = parts_table(metadata), workspaces_table(metadata)
    with _explained(address), interruptible(), address.engine().begin() as connection:
        make_tables(connection, metadata)
        known = connection.scalars(sa.select(workspaces.c.workspace)).all()
        for name in repair.remove:
            if name not in known:
                log.warning('%s has no workspace "%s" to remove.%s', address.label, name, nearest_or_all(name, known))
            for table in metadata.tables.values():
                connection.execute(table.delete().where(table.c.workspace == name))
        held: dict[str, set[Part]] = defaultdict(set)
        query = sa.select(*ledger.c["table_name", *Part._fields]).where(ledger.c.workspace == sender.name)
        for name, *part in connection.execute(query):
            held[name].add(Part(*part))
        irreplaceable = (each for each in partitions if each.table in (MeasuredLossDaily, WhatIfs))
        claim_name(
            connection,
            workspaces,
            snapshot,
            sender,
            lambda: any(each.lacks(held[each.copy.name]) for each in irreplaceable),
        )
        return sum(
            _update_table(connection, ledger, each, sender.name, None if repair.everything else held[each.copy.name])
            for each in partitions
        )


def _update_table(
    connection: sa.Connection, ledger: sa.Table, partition: Partition, workspace: str, held: set[Part] | None
) -> int:
    table = partition.copy
    own, listed = (
        table.c.workspace == workspace,
        (ledger.c.workspace == workspace) & (ledger.c.table_name == table.name),
    )
    count = sa.select(sa.func.count()).select_from(table).where(own)
    if held is None or connection.scalar(count) != sum(part.row_count for part in held):  # Its rows were edited.
        connection.execute(table.delete().where(own))
        connection.execute(ledger.delete().where(listed))
        held = set()
    wanted = partition.parts()
    outdated, missing = held - wanted, wanted - held
    for place in partition.conditions(outdated):
        connection.execute(table.delete().where(own & place))
    names = [part.part for part in outdated]
    for first in range(0, len(names), _VALUES_IN_A_STATEMENT):
        connection.execute(
            ledger.delete().where(listed & ledger.c.part.in_(names[first : first + _VALUES_IN_A_STATEMENT]))
        )
    if missing:
        load(connection, table, partition.rows(missing, workspace))
        entries = [{"workspace": workspace, "table_name": table.name, **part._asdict()} for part in missing]
        load(connection, ledger, [pa.RecordBatch.from_pylist(entries)])
    return sum(part.row_count for part in missing)


@contextmanager
def _explained(address: Address) -> Iterator[None]:
    """Turn a driver's error into one with a cure. It is not chained, since a traceback could show a secret."""
    try:
        yield
    except StauwerkError:
        raise
    except Exception as error:  # Each driver has classes of its own, and COPY goes around SQLAlchemy.
        cause = getattr(error, "orig", None) or error
        text = address.without_secrets(" ".join(str(cause).split()))[:500].rstrip(".")
        kinds = {kind.__name__ for kind in type(cause).__mro__}
        if kinds & {"OperationalError", "InterfaceError", "ConnectionError"} and not _PERMANENT_FAULT.search(text):
            raise TransientError(f"{text}. Check that the database is running, and that nothing locks it.") from None
        if "foreign key" in text.lower():
            raise StauwerkError(f"{text}. Drop that key: rows are deleted and sent again when they change.") from None
        raise StauwerkError(f"{text}. Check the URL, and that its user may create and write tables.") from None
