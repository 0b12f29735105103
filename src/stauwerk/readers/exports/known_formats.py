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
    """The kind of file, as its reader names it in `Table.container`. Unless set, any kind fits."""
    needs: tuple[str, ...] = ()
    """The headings that every file of this format has."""
    otherwise: Columns = Columns()
    """Second choices of heading, for the columns that a file lacks under their first."""
    readings: bool = True
    """Whether the format holds readings. A list of stations does not."""

    def fits(self, name: str, container: str, headings: Sequence[str]) -> bool:
        """Tell whether a table has this format."""
        has_all = all(any(match(need, each, loosely=True) is not None for each in headings) for need in self.needs)
        return has_all and self.container in (None, container) and match_file(self.files, name) is not None

    def named_in(self, label: str) -> bool:
        """Whether a file's entry in the ledger says that it was read as this format, with or without a mapping."""
        return label.partition(" with [sources.")[0] == self.label


@cache
def known_formats() -> list[KnownFormat]:
    """Return the formats in the order in which they are tried."""
    text = files("stauwerk.data").joinpath("formats.toml").read_text(encoding="utf-8")
    return [KnownFormat.model_validate(each) for each in tomllib.loads(text)["formats"]]


def known_by_name(name: str) -> KnownFormat | None:
    """Find the format of a file by its name alone, for formats that have no header."""
    return next((each for each in known_formats() if each.header and match_file(each.files, name) is not None), None)
