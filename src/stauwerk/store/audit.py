"""Pandera's check of new rows. It is the only way by which results get into the warehouse.

A check takes about as long for one row as for thousands. So the rows of many corridors or plans are checked together,
once per table, and they are looked at apart only to find whose rows have failed.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa
from pandera.errors import SchemaErrors

from stauwerk.errors import StauwerkError
from stauwerk.messages import Message
from stauwerk.schemas.table import MESSAGE_COLUMNS, ONE_CHECK_AT_A_TIME, Table
from stauwerk.store.frames import as_arrow, sql_types, table_name

NewRows = Mapping[type[Table], pd.DataFrame]
"""The rows that one corridor or plan has for each of some tables."""


class InvalidRowsError(StauwerkError):
    """Computed rows break the rules of their table."""


@dataclass(frozen=True)
class CheckedRows:
    """Rows that have passed their schema, with their messages in English."""

    rows: pa.Table
    messages: Sequence[Message]


@dataclass(frozen=True)
class Audit:
    """The outcome of checking the rows of several corridors or plans."""

    passed: dict[type[Table], CheckedRows]
    failed: dict[str, InvalidRowsError]
    """The corridors or plans with an invalid row in any table. None of their rows is among those that passed."""


def audit(new_rows: Mapping[str, NewRows]) -> Audit:
    """Check the rows of several corridors or plans, which are given by name."""
    try:
        return Audit(_checked_together(new_rows.values()), {})
    except InvalidRowsError:
        failed = {name: error for name, own in new_rows.items() if (error := _error_in(own))}
    return Audit(_checked_together(own for name, own in new_rows.items() if name not in failed), failed)


def checked(table: type[Table], frame: pd.DataFrame) -> CheckedRows:
    """Check rows against their table's schema, and raise InvalidRowsError if one of them breaks it."""
    coded = [name for name in frame.columns if name in MESSAGE_COLUMNS and frame[name].dtype == object]
    messages = [each for name in coded for each in frame[name] if isinstance(each, Message)]
    in_english = frame.assign(**{name: frame[name].map(str, na_action="ignore") for name in coded})
    try:
        with ONE_CHECK_AT_A_TIME:
            valid = table.to_schema().validate(in_english, lazy=True, inplace=True)
    except SchemaErrors as error:
        first = error.failure_cases.iloc[0]
        place = {"table": table_name(table), "column": first["column"]}
        raise InvalidRowsError(
            Message("invalid_rows", **place, rule=first["check"], value=str(first["failure_case"])[:100])
        ) from error
    return CheckedRows(as_arrow(table, valid), messages)


def _checked_together(parts: Iterable[NewRows]) -> dict[type[Table], CheckedRows]:
    frames: dict[type[Table], list[pd.DataFrame]] = defaultdict(list)
    for part in parts:
        for table, frame in part.items():
            if len(frame) and set(frame.columns) != set(sql_types(table)):
                checked(table, frame)  # This raises. Joined with other rows, it would get its missing columns empty.
            frames[table] += [frame] if len(frame) else []
    return {table: checked(table, pd.concat(own, ignore_index=True)) for table, own in frames.items() if own}


def _error_in(part: NewRows) -> InvalidRowsError | None:
    try:
        _checked_together([part])
    except InvalidRowsError as error:
        return error
    return None
