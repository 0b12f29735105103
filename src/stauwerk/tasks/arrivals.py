"""Which files of the inbox are new, changed or moved, and which must be read again because a setting has changed."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

from stauwerk.readers.exports.layout import Mapping
from stauwerk.readers.inbox import InboxFile, hashes
from stauwerk.readers.workspace import Workspace
from stauwerk.store.ledger import Delivery
from stauwerk.tasks.job import progress


@dataclass(frozen=True)
class Arrival:
    """A file that may need work."""

    file: InboxFile
    entry: Delivery
    """Its entry, so far without a number of its own and without any rows."""
    known_as: Delivery | None
    """The delivery that had this content, here or under a name that no longer has it."""


@dataclass(frozen=True)
class ReadingRules:
    """What of a workspace decides how a file is read, and whether it counts."""

    workspace: Workspace

    def key(self, file: str, of_a_network: bool = False) -> str:
        """Changes with all that. For the export of a whole network, a hash stands for the stations that it lacks."""
        mapping = Mapping.of(file, self.workspace.settings)
        own = mapping.source.model_dump_json(exclude_unset=True)
        return _hash(self._for_all, own, mapping.facts_in_name, self._stations * of_a_network)

    def still_hold(self, entry: Delivery) -> bool:
        """Whether reading the same content again would give the same rows."""
        known = self.workspace.station_names
        same_stations = known.issuperset(entry.stations) and known.isdisjoint(entry.unknown_stations)
        keys = (self.key(entry.file, of_a_network) for of_a_network in (False, True))
        return not entry.refused and same_stations and entry.read_with in keys

    def withdrawn_as(self, entry: Delivery) -> str | None:
        """The name under which the user has taken a delivery back. That holds on when the file is moved."""
        withdrawals, names = self.workspace.withdrawals, filter(None, (entry.withdrawn_as, entry.file))
        return next((name for name in names for each in withdrawals if each.concerns(name, entry.content_sha256)), None)

    @cached_property
    def _for_all(self) -> str:
        settings = self.workspace.settings
        years = settings.limits.model_dump(include={"first_year", "last_year"}, exclude_defaults=True)
        for_all = settings.ingest.model_dump(exclude_defaults=True)
        detectors = sorted((name, each.station, each.lane) for name, each in self.workspace.detectors.items())
        return _hash(settings.timezone, for_all, years, detectors)

    @cached_property
    def _stations(self) -> str:
        return _hash(sorted(self.workspace.station_names))


def find_arrivals(files: list[InboxFile], entries: list[Delivery], rules: ReadingRules) -> list[Arrival]:
    """The files that may need work, each matched to the ledger by its content."""
    refusals = {entry.file: entry for entry in entries if entry.refused}
    stored = {entry.file: entry for entry in sorted(entries, key=lambda entry: entry.latest) if not entry.refused}
    touched = []
    for file in files:
        entry = stored.get(file.name)
        if entry and entry.latest and entry.signature == file.signature and rules.still_hold(entry):
            del stored[file.name]
        else:
            touched.append(file)

    arrivals = []
    for file in progress(touched, "Looking at files"):
        both = hashes(file, rules.workspace.settings.limits)
        entry = Delivery(0, file.name, file.signature, *both, file.modified_ns // 10**9, rules.key(file.name))
        same = [each for each in (stored.get(file.name), refusals.get(file.name)) if _same_content(each, entry)]
        arrivals.append(Arrival(file, entry, same[0] if same else None))
    in_place = {arrival.known_as.delivery for arrival in arrivals if arrival.known_as}
    vacated = {each.content_sha256: each for each in stored.values() if each.latest and each.delivery not in in_place}
    # Content that was here under another name is a move only if that name does not say something else about it.
    return [each if each.known_as else replace(each, known_as=_moved(each.entry, vacated, rules)) for each in arrivals]


def _moved(entry: Delivery, vacated: dict[str | None, Delivery], rules: ReadingRules) -> Delivery | None:
    if (before := vacated.get(entry.content_sha256)) is None:
        return None
    facts = [Mapping.of(each.file, rules.workspace.settings).facts_in_name for each in (before, entry)]
    return vacated.pop(entry.content_sha256) if facts[0] == facts[1] or not all(facts) else None


def _same_content(known: Delivery | None, entry: Delivery) -> bool:
    return bool(known and known.content_sha256 == entry.content_sha256)


def _hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
