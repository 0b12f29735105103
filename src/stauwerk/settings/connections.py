"""The settings for other machines: reporting databases and a Dask cluster."""

import re
from typing import Self

from pydantic import Field, SecretStr, field_validator, model_validator

from stauwerk.methods.parameters import Parameters

URL_EXAMPLE = "postgresql://user:password@host/database"

_LONGEST_SCHEMA_BYTES = 63
"""PostgreSQL truncates a schema's name after this many bytes."""


class Target(Parameters):
    """A reporting database, which gets the published tables after each run."""

    url: SecretStr | None = Field(default=None, strict=False, exclude=True)
    """The database's SQLAlchemy URL: `postgresql://user@host/database`, or `sqlite:///file.db` in the workspace."""
    url_env: str | None = None
    """An environment variable that holds the URL. Use it in place of `url` to keep a password out of this file."""
    schema_name: str | None = Field(default=None, alias="schema", min_length=1)
    """The schema for the tables, which is created if it is missing. Unless set, the database's default is used."""

    @field_validator("url")
    @classmethod
    def _a_url(cls, url: SecretStr) -> SecretStr:
        if not re.match(r"[\w+]+://", url.get_secret_value()):
            raise ValueError(f'this is no URL, such as "{URL_EXAMPLE}". For an environment variable, use url_env.')
        return url

    @field_validator("url_env")
    @classmethod
    def _a_variable(cls, name: str) -> str:
        if not name.isidentifier():
            raise ValueError('this is no name of a variable, such as "REPORTING_URL". For the URL itself, use url.')
        return name

    @field_validator("schema_name")
    @classmethod
    def _a_schema(cls, name: str) -> str:
        if len(name.encode()) > _LONGEST_SCHEMA_BYTES or not name.isprintable():
            raise ValueError(f"choose a name of at most {_LONGEST_SCHEMA_BYTES} bytes, without control characters.")
        return name

    @model_validator(mode="after")
    def _one_address(self) -> Self:
        if (self.url is None) == (self.url_env is None):
            raise ValueError("set either url or url_env.")
        return self


class Cluster(Parameters):
    """A Dask cluster that computes in place of this machine. It needs the extra `dask`."""

    address: str | None = Field(default=None, pattern=r"^((tcp|tls)://)?[\w.\-\[\]:]+:\d{1,5}$")
    """The scheduler's address, such as `tcp://scheduler:8786`. Unless set, everything is computed on this machine."""
    wait_s: float = Field(default=30, gt=0, le=3600)
    """How long to wait for the scheduler, or for a worker, before this machine takes over."""
