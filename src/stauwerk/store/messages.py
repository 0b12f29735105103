"""The codes and values behind the English texts in the results, which reports in other languages need."""

from collections.abc import Iterable, Sequence

import pandas as pd

from stauwerk.messages import Message
from stauwerk.schemas.catalogue import BY_CORRIDOR, NETWORK, PLANS
from stauwerk.schemas.provenance import Messages
from stauwerk.schemas.table import MESSAGE_COLUMNS
from stauwerk.store.frames import append, sql_types, stored_name
from stauwerk.store.sql import Connection


def remember_messages(connection: Connection, messages: Iterable[Message]) -> None:
    """Keep the code and values of messages that are stored as English text, for reports in other languages."""
    by_text = {str(each): each for each in messages}
    rows = [(text, each.code, each.values_json) for text, each in by_text.items()]
    append(connection, stored_name(Messages), pd.DataFrame(rows, columns=["message", "code", "arguments"]))


def stored_messages(connection: Connection) -> dict[str, Message]:
    """Return the message behind each English text in the results, and forget those that are no longer used."""
    texts = [
        f"SELECT {name} FROM {stored_name(table)}"
        for table in (*BY_CORRIDOR, *PLANS, *NETWORK)
        for name in MESSAGE_COLUMNS
        if name in sql_types(table)
    ]
    connection.execute(f"""
        DELETE FROM derived.messages WHERE rowid NOT IN (
            SELECT max(rowid) FROM derived.messages
            WHERE message IN (SELECT message FROM deliveries UNION {" UNION ".join(texts)}) GROUP BY message
        )
    """)
    rows = connection.execute("SELECT message, code, arguments FROM derived.messages").fetchall()
    return {text: Message.from_json(code, arguments) for text, code, arguments in rows}


def stored_messages_of(connection: Connection, texts: Sequence[str]) -> list[Message]:
    """Return the message behind each of these English texts from the results."""
    query = "SELECT message, code, arguments FROM derived.messages WHERE message IN (SELECT unnest(?))"
    rows = connection.execute(query, [texts]).fetchall() if texts else []
    found = {text: Message.from_json(code, arguments) for text, code, arguments in rows}
    return [found.get(text, Message("verbatim", text=text)) for text in texts]
