"""The table `notes`, in which each step says what to know about its results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from stauwerk.messages import Message
from stauwerk.schemas.provenance import Notes
from stauwerk.store.audit import checked
from stauwerk.store.results import insert
from stauwerk.store.sql import Connection


@dataclass(frozen=True)
class Note:
    """Something that the user should know about a result. It becomes a row of `notes`."""

    message: Message
    station: str | None = None
    warning: bool = True


def replace_notes(connection: Connection, corridor: str | None, step: str, notes: Sequence[Note]) -> None:
    """Replace one step's notes on a corridor, or on the whole workspace if `corridor` is None."""
    _replace_notes(connection, [(corridor, step, notes)])


def replace_corridor_notes(connection: Connection, notes: Mapping[str, Mapping[str, Sequence[Note]]]) -> None:
    """Replace the notes of some steps on some corridors. They are given by corridor, and then by step."""
    _replace_notes(connection, [(corridor, *pair) for corridor, own in notes.items() for pair in own.items()])


def _replace_notes(connection: Connection, groups: Sequence[tuple[str | None, str, Sequence[Note]]]) -> None:
    if not groups:
        return
    connection.execute(
        "DELETE FROM derived.notes WHERE (coalesce(corridor, ''), step) IN (SELECT (unnest(?), unnest(?)))",
        [[corridor or "" for corridor, _, _ in groups], [step for _, step, _ in groups]],
    )
    rows = [
        {
            "corridor": corridor,
            "step": step,
            "station": note.station,
            "level": "warning" if note.warning else "info",
            "message": note.message,
            "code": note.message.code,
        }
        for corridor, step, notes in groups
        for note in notes
    ]
    if rows:
        insert(connection, Notes, checked(Notes, pd.DataFrame(rows)))
