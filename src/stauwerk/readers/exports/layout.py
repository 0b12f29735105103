"""What the settings say about a file, and which column of its table holds what."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from stauwerk.messages import Message
from stauwerk.readers.exports.known_formats import known_by_name, known_formats
from stauwerk.readers.exports.usual_names import meaning
from stauwerk.readers.tables.blocks import Block, Coded
from stauwerk.settings.patterns import match, match_file
from stauwerk.settings.sources import Source
from stauwerk.settings.workspace import Settings

FLOWS = ("flow", "car_flow", "truck_flow")
SPEEDS = ("speed", "car_speed", "truck_speed")
VALUES = (*FLOWS, *SPEEDS, "occupancy")
OF_A_GROUP = (*VALUES, "speed_spread", "flow_flag", "speed_flag")


@dataclass(frozen=True)
class Mapping:
    """What the settings say about a file, by its name alone."""

    file_name: str
    name: str | None
    """The name of the section under [sources] that fits the file, or None if none does."""
    source: Source

    @classmethod
    def of(cls, file_name: str, settings: Settings) -> Self:
        """Find the first section under [sources] that fits the file's name."""
        fitting = (each for each in settings.sources.items() if match_file(each[1].files, file_name) is not None)
        return cls(file_name, *next(fitting, (None, Source())))

    @property
    def for_opening(self) -> Source:
        """The mapping to open the file with, which includes the headings of a known format that has no header."""
        return self.source.over(known_by_name(self.file_name) or Source())

    @property
    def facts_in_name(self) -> dict[str, str]:
        """The values, such as station and date, that any mapping could take from the file's name."""
        facts: dict[str, str] = {}
        for source in (*known_formats(), self.source):
            facts |= match_file(source.files, self.file_name) or {}
        return facts

    def understood(self, headings: Sequence[str]) -> int:
        """Count the known headings among these texts. One that the user's mapping names counts more."""
        own = [each for patterns in self.source.columns.headings().values() for each in patterns]
        known = [need for each in known_formats() for need in each.needs]
        words = [heading for heading in set(headings) if len(heading) < 200 and any(map(str.isalpha, heading))]
        named = sum(any(match(each, word, loosely=True) is not None for word in words) for each in own)
        usual = sum(
            bool(meaning(word)) or any(match(each, word, loosely=True) is not None for each in known) for word in words
        )
        return 2 * named + usual


@dataclass(frozen=True)
class Group:
    """The columns that give one reading. A row has several where lanes or stations stand side by side."""

    parts: dict[str, str]
    """The `lane`, `station` and `direction` that the headings of the group's columns name."""
    columns: dict[str, list[str]]

    def gives(self, fields: Iterable[str]) -> bool:
        """Tell whether the group has a column for any of these fields."""
        return not self.columns.keys().isdisjoint(fields)


@dataclass(frozen=True)
class Layout:
    """How one table is read. Columns go by the names that they have in its blocks."""

    label: str
    source: Source
    """The settings in force, merged from the user's mapping, the known format and [ingest]."""
    keys: dict[str, str]
    groups: list[Group]
    filters: dict[str, tuple[bool, list[str]]]
    """For each filtered column, whether to keep or to drop the rows that have one of the values, and those values."""
    facts: dict[str, str]
    """The values that the file's name and title give for all rows, such as the station."""
    headings: dict[str, str]
    is_known: bool
    """Whether the table has one of the known formats."""
    has_readings: bool
    where_to_set: Message
    """The place in stauwerk.toml that an error tells the user to change."""

    def key(self, block: Block, field: str) -> Coded | None:
        """Return a field such as the station from its column, or else from the file's name or title."""
        if field in self.keys:
            return block.coded(self.keys[field])
        return Coded.same(self.facts[field], len(block.lines)) if field in self.facts else None

    def columns(self, fields: Iterable[str]) -> list[str]:
        """Return the columns that hold these fields, over all groups."""
        return list(
            dict.fromkeys(name for group in self.groups for key in fields for name in group.columns.get(key, ()))
        )

    @property
    def unused(self) -> list[str]:
        """The headings of the columns that are not read."""
        used = {*self.keys.values(), *self.columns(OF_A_GROUP), *self.filters}
        return [heading for name, heading in self.headings.items() if heading and name not in used]
