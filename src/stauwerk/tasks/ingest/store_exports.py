"""Step: store the new and changed files of the inbox, each in one transaction."""

import logging
import sys
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, field, replace

from stauwerk.errors import UnreadableFileError, counted
from stauwerk.messages import Message
from stauwerk.methods.timeseries.calendar import LocalDay
from stauwerk.progress import progress
from stauwerk.readers.exports.reader import Export
from stauwerk.readers.inbox import InboxFile, scan_inbox
from stauwerk.readers.tables.datex import SiteTables
from stauwerk.readers.workspace import Workspace
from stauwerk.schemas.provenance import Files, RejectedRows, RejectedValues
from stauwerk.store.messages import remember_messages
from stauwerk.store.notes import Note, replace_notes
from stauwerk.store.readings.delivered import contents_of
from stauwerk.store.readings.delivery import Delivery
from stauwerk.store.readings.extent import Extent
from stauwerk.store.readings.in_force import set_corridors
from stauwerk.store.readings.ledger import Ledger
from stauwerk.store.sql import Connection
from stauwerk.store.warehouse import transaction
from stauwerk.tasks.ingest.arrivals import Arrival, ReadingRules, find_arrivals, reader_version
from stauwerk.tasks.ingest.notes import notes_on_deliveries, notes_on_files_read_again
from stauwerk.tasks.ingest.read_ahead import FILES_AHEAD, Part, read_ahead
from stauwerk.tasks.job import Scope
from stauwerk.tasks.step import step

log = logging.getLogger(__name__)

_LEAST_VALUES_KEPT = 0.9
"""A mended reader may set a few stored flows or speeds aside. It must leave at least this share. Assumed."""


@dataclass(frozen=True)
class Ingested:
    """What the step has found."""

    files: int
    """The number of deliveries in the ledger."""
    files_read: int
    refused: tuple[str, ...]


@step(writes=["readings", Files, RejectedRows, RejectedValues])
def ingest(workspace: Workspace, connection: Connection, scope: Scope) -> Ingested:
    """Bring the warehouse up to date with the inbox. A file that is no longer there keeps its readings.

    A stored file that is still there is read again if the readers' code has changed since. So it is if the run is
    forced, and the file has readings for the run's corridors and days.
    """
    ledger, rules = Ledger(connection), ReadingRules(workspace)
    files, entries = scan_inbox(workspace.inbox, workspace.settings.limits), ledger.entries()
    arrivals = find_arrivals(files, entries, rules)
    again = {arrival.known_as.delivery for arrival in arrivals if arrival.known_as}
    present = {file.name for file in files}
    with ledger.change():
        set_corridors(connection, {name: corridor.names for name, corridor in workspace.corridors.items()})
        for entry in entries:
            if entry.delivery not in again and (entry.refused or (entry.is_metadata and entry.file not in present)):
                ledger.remove(entry)

    with ThreadPoolExecutor(FILES_AHEAD) as pool:
        intake = _Intake(ledger, rules, SiteTables(lambda: files, workspace.settings.limits), pool)
        intake.take_all(arrivals)
        on_reading_again = intake.read_all_again(files, _forced(workspace, scope))

    with ledger.change():
        for entry in ledger.entries():
            if (as_name := rules.withdrawn_as(entry)) != entry.withdrawn_as:
                ledger.set_withdrawn(entry, as_name)
    with transaction(connection):
        ledger.recount()
        entries = ledger.entries()
        notes = [*notes_on_deliveries(ledger, rules, present), *on_reading_again]
        replace_notes(connection, None, "ingest", notes)
    log.info("Read %s of %d in the inbox", counted(len(intake.read), "new or changed file"), len(files))
    refused = sorted(entry.file for entry in entries if entry.refused and not entry.withdrawn_as)
    return Ingested(len(entries), len(intake.read), tuple(refused))


def _forced(workspace: Workspace, scope: Scope) -> Extent | None:
    """Return the stations and the period that a forced run computes again, or None if the run is not forced."""
    if not scope.force:
        return None
    zone, corridors = workspace.settings.zone, workspace.chosen_corridors(scope.corridors)
    return Extent(
        LocalDay.of(scope.first_day, zone).start_s if scope.first_day else -sys.maxsize,
        LocalDay.of(scope.last_day, zone).end_s - 1 if scope.last_day else sys.maxsize,
        tuple(station for name in corridors for station in workspace.corridors[name].names),
    )


@dataclass(frozen=True)
class _Intake:
    """Reads files into the ledger."""

    ledger: Ledger
    rules: ReadingRules
    sites: SiteTables
    pool: Executor
    read: set[str] = field(default_factory=set, init=False)
    """The files that were new or have been stored in this run."""

    def take_all(self, arrivals: Sequence[Arrival]) -> None:
        """Store, move or refuse each of these files."""
        # Moves come first, so that a moved file is not taken for the earlier content of a new one under its old name.
        ordered = [self._with_its_past(each) for each in sorted(arrivals, key=lambda each: not each.known_as)]
        # Known content has most likely only been moved, and then is never read.
        files = [(replace(each.file, name=each.entry.read_as), not each.known_as) for each in ordered]
        contents = read_ahead(files, self.rules.workspace, self.sites, self.pool)
        for arrival in progress(ordered, "Reading files"):
            self._take(arrival, next(contents))

    def read_all_again(self, files: Sequence[InboxFile], forced: Extent | None) -> list[Note]:
        """Read the stored files that other code has read, and those with readings in the `forced` extent.

        Each keeps its place in the order of deliveries, and what it has corrected. If it would lose readings, it stays
        as it was stored. The notes that are returned name those files, and those whose readings have changed.
        """
        latest = {each.file: each for each in self.ledger.entries() if each.latest and not each.refused}
        stored = [(file, latest[file.name]) for file in files if file.name in latest and file.name not in self.read]
        outdated = [
            (file, entry)
            for file, entry in stored
            if entry.read_by != reader_version() or (forced and entry.extent and forced.overlaps(entry.extent))
        ]
        named = [(replace(file, name=entry.read_as), True) for file, entry in outdated]
        contents, changed, kept = read_ahead(named, self.rules.workspace, self.sites, self.pool), [], {}
        for file, entry in progress(outdated, "Reading files again"):
            try:
                with self.ledger.change():
                    if self._store_again(file, entry, next(contents)):
                        changed.append(entry)
                self.read.add(file.name)
            except UnreadableFileError as error:
                kept[entry.delivery] = Message.of_error(error)
                with self.ledger.change():  # This reader need not try it again.
                    self.ledger.record(replace(entry, read_by=reader_version()))
        return list(notes_on_files_read_again(self.ledger, changed, kept))

    def _store_again(self, file: InboxFile, entry: Delivery, parts: Iterable[Part]) -> bool:
        """Replace a delivery's rows, and tell whether they have changed. Raises if readings would be lost."""
        before = contents_of(self.ledger.connection, entry.delivery)
        self.ledger.remove_rows(entry)
        if (readings := self._store(file, entry, parts).readings) < entry.readings:
            raise UnreadableFileError(Message("fewer_readings", now=readings, before=entry.readings))
        now = contents_of(self.ledger.connection, entry.delivery)
        if now.flows < _LEAST_VALUES_KEPT * before.flows or now.speeds < _LEAST_VALUES_KEPT * before.speeds:
            counts = {"flows_before": before.flows, "speeds_before": before.speeds}
            raise UnreadableFileError(Message("fewer_values", flows=now.flows, speeds=now.speeds, **counts))
        return now != before

    def _with_its_past(self, arrival: Arrival) -> Arrival:
        """Give known content its withdrawal, and the name that its mapping goes by."""
        if not (known := arrival.known_as):
            return arrival
        read_as = self.rules.read_as(arrival.entry.file, known.read_as)
        return replace(
            arrival, entry=replace(arrival.entry, withdrawn_as=self.rules.withdrawn_as(known), read_as=read_as)
        )

    def _take(self, arrival: Arrival, parts: Iterable[Part]) -> None:
        ledger, known = self.ledger, arrival.known_as
        entry = replace(arrival.entry, delivery=ledger.next_number())
        # Content that we have had keeps its place in the order of deliveries, unless its file has gone back to it.
        if known and not (known.file == entry.file and self._has_later_content(known)):
            entry = replace(entry, delivery=known.delivery, modified_s=known.modified_s)
            as_found = ("file", "read_as", "signature", "sha256", "latest", "withdrawn_as")
            if self.rules.still_hold(moved := replace(known, **{key: getattr(entry, key) for key in as_found})):
                with ledger.change():
                    ledger.record(moved)
                    if known.file != moved.file:
                        ledger.replace_earlier_contents(moved)
                return
        try:
            with ledger.change():
                if known:
                    ledger.remove(known)
                if not (entry := self._store(arrival.file, entry, parts)).is_metadata:
                    ledger.replace_earlier_contents(entry)
        except UnreadableFileError as error:
            with ledger.change():
                if known:
                    ledger.remove(known)
                ledger.record(replace(entry, message=self._in_english(Message.of_error(error))))
        if not (known and entry.refused):
            self.read.add(entry.file)

    def _has_later_content(self, entry: Delivery) -> bool:
        return any(each.rows_taken and each.delivery > entry.delivery for each in self.ledger.entries(entry.file))

    def _store(self, file: InboxFile, entry: Delivery, parts: Iterable[Part]) -> Delivery:
        """Add a file's rows under the number of `entry`, and record and return the entry with what was found."""
        for part in parts:
            self.ledger.add_rows(entry.delivery, part.batch.readings, part.batch.rejected, part.batch.set_aside)
            export = part.export
        entry = self._as_read(entry, export)
        if entry.is_metadata:
            for earlier in self.ledger.entries(entry.file):
                if earlier.is_metadata:
                    self.ledger.remove(earlier)
            self.ledger.record(entry)
        else:
            file.check_at_rest(export.table.ends_within_a_line)
            export.tally.check_conflicts(self.ledger.record_with_rows(entry))
        return entry

    def _as_read(self, entry: Delivery, export: Export) -> Delivery:
        tally, has_readings = export.tally, export.layout.has_readings
        of_a_network = has_readings and export.layout.source.skip_other_stations
        return replace(
            entry,
            format=export.layout.label,
            is_metadata=not has_readings,
            read_with=self.rules.key(entry.read_as, of_a_network),
            read_by=reader_version(),
            stations=sorted(tally.stations),
            unknown_stations=sorted(tally.awaited_stations | tally.unknown_stations),
            first_s=tally.first_s,
            last_s=tally.last_s,
            intervals_s=sorted(export.intervals.seen),
            rows_taken=tally.rows,
            readings=tally.readings,
            rows_rejected=tally.reasons.total(),
            values_rejected=tally.values_set_aside,
            message=self._in_english(tally.message if has_readings else Message("file_lists_stations")),
        )

    def _in_english(self, message: Message) -> str:
        """Return a message's text for the ledger, and keep its code for reports in other languages."""
        if message:
            remember_messages(self.ledger.connection, [message])
        return str(message)
