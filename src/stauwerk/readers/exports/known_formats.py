"""The mappings that are shipped in `data/formats.toml`."""

import tomllib
from collections.abc import Sequence
from functools import cache
from importlib.resources import files

from stauwerk.settings.patterns import match, match_file
from stauwerk.settings.sources import Columns, Source


class KnownFormat(Source):
    """A mapping, with how its files are recognised."""

    label: str
    container: str | None = None
    needs: tuple[str, ...] = ()
    """Headings that it always has."""
    otherwise: Columns = Columns()
    """For the columns that a file lacks under their first name."""
    readings: bool = True
    """False for a list of stations."""

    def fits(self, name: str, container: str, headings: Sequence[str]) -> bool:
        """Whether this is the format of a table."""
        has_all = all(any(match(need, each, loosely=True) is not None for each in headings) for need in self.needs)
        return has_all and self.container in (None, container) and match_file(self.files, name) is not None

    def named_in(self, label: str) -> bool:
        """Whether a file's entry in the ledger says that it was read as this format, with or without a mapping."""
        return label.partition(" with [sources.")[0] == self.label


@cache
def known_formats() -> list[KnownFormat]:
    """In the order in which they are tried."""
    text = files("stauwerk.data").joinpath("formats.toml").read_text(encoding="utf-8")
    return [KnownFormat.model_validate(each) for each in tomllib.loads(text)["formats"]]


def known_by_name(name: str) -> KnownFormat | None:
    """The format of a file that has no header to tell it by."""
    return next((each for each in known_formats() if each.header and match_file(each.files, name) is not None), None)
