"""Find the files of the inbox that are new, changed or moved, or whose settings for reading have changed."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property

from stauwerk.progress import progress
from stauwerk.readers.exports.known_formats import known_by_name
from stauwerk.readers.exports.layout import Mapping
from stauwerk.readers.inbox import InboxFile, hashes
from stauwerk.readers.workspace import Workspace
from stauwerk.store.readings.delivery import Delivery
from stauwerk.tasks.job import code_hash

_NOT_FOR_READING = {"speed_kind"}
"""These settings say what stored readings mean, so a change of them reads no file again."""


@dataclass(frozen=True)
class Arrival:
    """A file of the inbox that may have to be read, or to be recorded under a new name."""

    file: InboxFile
    entry: Delivery
    """The file's entry for the ledger, so far without a number and without rows."""
    known_as: Delivery | None
    """The delivery that had the same content, under this name or under one that no longer has it."""


@dataclass(frozen=True)
class ReadingRules:
    """The settings, stations and withdrawals that decide how a file is read, and whether it counts."""

    workspace: Workspace
    _own: dict[str, tuple[str, object]] = field(default_factory=dict, init=False)

    def key(self, file: str, of_a_network: bool = False) -> str:
        """Return a hash of the settings by which a file is read.

        The export of a whole network does not record the stations that it skips, so its hash also covers stations.csv.
        """
        if file not in self._own:
            mapping = Mapping.of(file, self.workspace.settings)
            self._own[file] = (
                mapping.source.model_dump_json(exclude_unset=True, exclude=_NOT_FOR_READING),
                mapping.facts_in_name,
            )
        return _hash(self._for_all, *self._own[file], self._stations * of_a_network)

    def still_hold(self, entry: Delivery) -> bool:
        """Tell whether the settings and stations are still those with which a delivery was read."""
        known = self.workspace.station_names
        same_stations = known.issuperset(entry.stations) and known.isdisjoint(entry.unknown_stations)
        keys = (self.key(entry.read_as, of_a_network) for of_a_network in (False, True))
        return not entry.refused and same_stations and entry.read_with in keys

    def read_as(self, file: str, before: str) -> str:
        """Return the name by which a moved file's mapping is found: its earlier name, unless the new one has one."""
        now = Mapping.of(file, self.workspace.settings)
        return file if now.name or now.facts_in_name or known_by_name(file) else before

    def withdrawn_as(self, entry: Delivery) -> str | None:
        """Return the name under which the user has withdrawn a delivery, if any. That still holds after a move."""
        withdrawals, names = self.workspace.withdrawals, filter(None, (entry.withdrawn_as, entry.file))
        return next((name for name in names for each in withdrawals if each.concerns(name, entry.content_sha256)), None)

    @cached_property
    def _for_all(self) -> str:
        settings = self.workspace.settings
        years = settings.limits.model_dump(include={"first_year", "last_year"}, exclude_defaults=True)
        for_all = settings.ingest.model_dump(exclude_defaults=True, exclude=_NOT_FOR_READING)
        detectors = sorted((name, each.station, each.lane) for name, each in self.workspace.detectors.items())
        return _hash(settings.timezone, for_all, years, detectors)

    @cached_property
    def _stations(self) -> str:
        return _hash(sorted(self.workspace.station_names))


def reader_version() -> str:
    """Return a hash of the code that turns a file into readings: the readers, formats, mappings and schema."""
    return code_hash("readers", "data/formats.toml", "settings/sources.py", "schemas/readings.py")[:16]


def find_arrivals(files: list[InboxFile], entries: list[Delivery], rules: ReadingRules) -> list[Arrival]:
    """Return the files that are not stored as they are now, each matched to the ledger by its content."""
    latest = {entry.file: entry for entry in entries if entry.latest}
    touched, in_place = [], set()
    for file in files:
        if (entry := latest.get(file.name)) and entry.signature == file.signature and rules.still_hold(entry):
            in_place.add(entry.delivery)
        else:
            touched.append(file)

    known = {(entry.file, entry.content_sha256): entry for entry in entries}
    arrivals = []
    for file in progress(touched, "Looking at files"):
        both = hashes(file, rules.workspace.settings.limits)
        entry = Delivery(
            0, file.name, file.signature, *both, file.modified_ns // 10**9, file.name, rules.key(file.name)
        )
        arrivals.append(Arrival(file, entry, known.get((file.name, entry.content_sha256))))
    in_place |= {arrival.known_as.delivery for arrival in arrivals if arrival.known_as}
    vacated = {each.content_sha256: each for each in entries if not each.refused and each.delivery not in in_place}
    return [replace(each, known_as=each.known_as or vacated.pop(each.entry.content_sha256, None)) for each in arrivals]


def _hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
