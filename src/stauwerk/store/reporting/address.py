"""Where a reporting database is, and how to connect to it without giving its password away."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import quote

import sqlalchemy as sa

from stauwerk.errors import StauwerkError
from stauwerk.settings.connections import URL_EXAMPLE, Target

_LOCK_WAIT_S = 30
_POSTGRES_OPTIONS = {
    "application_name": "stauwerk",
    "connect_timeout": "10",
    # Without these, a server that vanishes from the network would be waited for for hours.
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
    "tcp_user_timeout": "60000",
}
_SECRET_OPTION = re.compile("pass|pwd|secret|token|key|odbc_connect", re.IGNORECASE)
_AT_IN_PASSWORD = re.compile(r"[\w+]+://[^:/]*:[^@]*@.*@")
"""The rest of a password with an @ in it would be taken for the host, which is looked up and shown."""
_PUBLISH_LOCK = int.from_bytes(b"stauwerk")
"""The key of PostgreSQL's advisory lock. Without it, two workspaces would collide when both make the tables."""


@dataclass(frozen=True)
class Address:
    """The URL of a reporting database, and the schema to use in it."""

    url: sa.URL = field(repr=False)
    schema: str | None

    @classmethod
    def of(cls, target: Target, workspace: Path) -> Self:
        """Read the address of a `[[publish]]` entry.

        No error quotes the URL, because any part of a malformed one could be the password.
        """
        text = (target.url.get_secret_value() if target.url else os.environ.get(target.url_env or "", "")).strip()
        if not text:
            raise StauwerkError("this variable is not set. Set it for the process that runs stauwerk.")
        try:
            url = sa.make_url(text)
        except (sa.exc.ArgumentError, ValueError):
            url = None
        if not url or _AT_IN_PASSWORD.match(text) or _has_stray_parts(url, text):
            raise StauwerkError(
                f"the URL cannot be read. Write it as {URL_EXAMPLE}, with %40 for any @ but the one before the host."
            )
        if url.get_backend_name() in ("postgres", "postgresql"):
            url = url.set(drivername="postgresql+psycopg")
        elif url.get_backend_name() == "sqlite":
            if target.schema_name or url.database in (None, "", ":memory:"):
                raise StauwerkError("SQLite takes a file and no schema. Write it as sqlite:///reporting.db.")
            url = url.set(database=str(workspace.absolute() / Path(url.database or "").expanduser()))
        return cls(url, target.schema_name)

    @property
    def label(self) -> str:
        """The address without user and password, for messages."""
        url = self.url
        return f"{url.get_backend_name()}://{url.host or ''}{f':{url.port}' if url.port else ''}/{url.database or ''}"

    def without_secrets(self, text: str) -> str:
        """Blank out the password and any other secret of the URL in a driver's message."""
        options = (values for key, values in self.url.normalized_query.items() if _SECRET_OPTION.search(key))
        for secret in filter(None, [self.url.password, *(value for values in options for value in values)]):
            text = text.replace(secret, "***").replace(quote(secret, safe=""), "***")
        return text

    def engine(self) -> sa.Engine:
        """Return an engine whose transactions wait for another workspace's, and for 30 s for any other lock."""
        backend, options = self.url.get_backend_name(), dict[str, object]()
        if backend == "postgresql":
            options |= {key: value for key, value in _POSTGRES_OPTIONS.items() if key not in self.url.query}
            options["client_encoding"] = "utf8"
            opening = [
                "SET TRANSACTION ISOLATION LEVEL READ COMMITTED",
                "SET LOCAL lock_timeout = '15min'",
                f"SELECT pg_advisory_xact_lock({_PUBLISH_LOCK})",
                f"SET LOCAL lock_timeout = '{_LOCK_WAIT_S}s'",
            ]
        elif backend == "sqlite":
            # Left to itself, the driver would make the tables outside the transaction.
            options |= {"isolation_level": None} | ({} if "timeout" in self.url.query else {"timeout": _LOCK_WAIT_S})
            opening = ["BEGIN IMMEDIATE"]
        else:
            opening = []
        try:
            engine = sa.create_engine(self.url, connect_args=options, poolclass=sa.NullPool, hide_parameters=True)
        except sa.exc.NoSuchModuleError:
            raise StauwerkError(f"SQLAlchemy knows no {self.url.drivername}. Mend the URL, or install that.") from None
        except ImportError as error:
            cure = "stauwerk with its extra, postgres" if backend == "postgresql" else "it"
            raise StauwerkError(f"the driver {error.name or backend} is missing. Install {cure}.") from None

        @sa.event.listens_for(engine, "begin")
        def begin(connection: sa.Connection) -> None:
            for statement in opening:
                connection.exec_driver_sql(statement)

        return engine


def _has_stray_parts(url: sa.URL, text: str) -> bool:
    """Return whether a slip, such as & for ?, has put the password into the host or database name, which are shown."""
    if url.get_backend_name() == "sqlite":
        return False
    if "@" in text and (url.username is None or re.search("[=;?]", url.username)):
        return True
    return bool(re.search("[@=;&:]", url.database or "") or re.search(r"[@=;&\s]", url.host or ""))
