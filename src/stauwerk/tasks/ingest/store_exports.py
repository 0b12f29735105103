"""Step: store the new and changed files of the inbox, each in one transaction."""

import logging
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

from stauwerk.errors import UnreadableFileError, counted
from stauwerk.progress import progress
from stauwerk.readers.inbox import InboxFile, scan_inbox
from stauwerk.readers.tables.datex import SiteTables
from stauwerk.readers.workspace import Workspace
from stauwerk.store.delivery import Delivery
from stauwerk.store.ledger import Ledger
from stauwerk.store.results import replace_notes
from stauwerk.store.sql import Connection
from stauwerk.store.warehouse import transaction
from stauwerk.tasks.ingest.arrivals import Arrival, ReadingRules, find_arrivals
from stauwerk.tasks.ingest.notes import notes_on_deliveries
from stauwerk.tasks.ingest.read_ahead import FILES_AHEAD, Part, read_ahead

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Ingested:
    """What came in."""

    files: int
    """In the ledger."""
    files_read: int
    refused: tuple[str, ...]


def ingest(workspace: Workspace, connection: Connection) -> Ingested:
    """Bring the warehouse up to date with the inbox. A file that is no longer there keeps its readings."""
    ledger, rules = Ledger(connection), ReadingRules(workspace)
    files, entries = scan_inbox(workspace.inbox, workspace.settings.limits), ledger.entries()
    arrivals = find_arrivals(files, entries, rules)
    again = {arrival.known_as.delivery for arrival in arrivals if arrival.known_as}
    present = {file.name for file in files}
    with transaction(connection):
        for entry in entries:
            if entry.delivery not in again and (entry.refused or (entry.is_metadata and entry.file not in present)):
                ledger.remove(entry)

    intake, sites = _Intake(ledger, rules), SiteTables(lambda: files, workspace.settings.limits)
    # Moves first, so that a moved file is not taken for the earlier content of a new one under its old name.
    ordered = [intake.named(each) for each in sorted(arrivals, key=lambda each: not each.known_as)]
    with ThreadPoolExecutor(FILES_AHEAD) as pool:
        contents = read_ahead(ordered, workspace, sites, pool)
        files_read = sum(intake.take(each, next(contents)) for each in progress(ordered, "Reading files"))

    with transaction(connection):
        for entry in ledger.entries():
            if (as_name := rules.withdrawn_as(entry)) != entry.withdrawn_as:
                ledger.set_withdrawn(entry, as_name)
        ledger.recount()
        entries = ledger.entries()
        replace_notes(connection, None, "ingest", notes_on_deliveries(ledger, rules, present))
    log.info("Read %s of %d in the inbox", counted(files_read, "new or changed file"), len(files))
    refused = sorted(entry.file for entry in entries if entry.refused and not entry.withdrawn_as)
    return Ingested(len(entries), files_read, tuple(refused))


@dataclass(frozen=True)
class _Intake:
    ledger: Ledger
    rules: ReadingRules

    def named(self, arrival: Arrival) -> Arrival:
        """Known content brings along its withdrawal, and the name that its mapping goes by."""
        if not (known := arrival.known_as):
            return arrival
        read_as = self.rules.read_as(arrival.entry.file, known.read_as)
        return replace(
            arrival, entry=replace(arrival.entry, withdrawn_as=self.rules.withdrawn_as(known), read_as=read_as)
        )

    def take(self, arrival: Arrival, parts: Iterable[Part]) -> bool:
        """Store, move or refuse one file. Returns whether that was work on new content, or stored any."""
        ledger, known = self.ledger, arrival.known_as
        entry = replace(arrival.entry, delivery=ledger.next_number())
        # Content that we have had keeps its place in the order of deliveries, unless its file has gone back to it.
        if known and not (known.file == entry.file and self._has_later_content(known)):
            entry = replace(entry, delivery=known.delivery, modified_s=known.modified_s)
            as_found = {key: getattr(entry, key) for key in ("file", "read_as", "signature", "sha256", "latest")}
            if self.rules.still_hold(moved := replace(known, **as_found)) and entry.withdrawn_as == known.withdrawn_as:
                with transaction(ledger.connection):
                    ledger.record(moved)
                    ledger.settle(*ledger.replace_earlier_contents(moved) if known.file != moved.file else ())
                return False
        try:
            with transaction(ledger.connection):
                entry = self._store(arrival.file, entry, known, parts)
        except UnreadableFileError as error:
            with transaction(ledger.connection):
                if known:
                    ledger.remove(known)
                    ledger.settle(known.extent)
                ledger.record(replace(entry, message=str(error)))
        return not entry.refused or not known

    def _has_later_content(self, entry: Delivery) -> bool:
        return any(each.rows_taken and each.delivery > entry.delivery for each in self.ledger.entries(entry.file))

    def _store(self, file: InboxFile, entry: Delivery, known: Delivery | None, parts: Iterable[Part]) -> Delivery:
        ledger = self.ledger
        as_read_before = known.extent if known else None
        if known:
            ledger.remove(known)
        may_repeat = False
        for number, part in enumerate(parts):
            ledger.add(entry.delivery, parcels := part.parcels.result(), part.rejected, part.set_aside)
            may_repeat |= number > 0 or any(each.repeats for each in parcels)
            export = part.export
        entry = replace(entry, format=export.layout.label)
        if not export.layout.has_readings:
            for earlier in ledger.entries(entry.file):
                if earlier.is_metadata:
                    ledger.remove(earlier)
            message = "A list of stations. `stauwerk inspect --stations` drafts stations.csv from it."
            ledger.record(entry := replace(entry, is_metadata=True, message=message))
            ledger.settle(as_read_before)
            return entry
        file.check_at_rest(export.table.ends_within_a_line)
        tally = export.tally
        tally.check_conflicts(ledger.conflicts_within(entry.delivery) if may_repeat else 0)
        entry = replace(
            entry,
            read_with=self.rules.key(entry.read_as, of_a_network=export.layout.source.skip_other_stations),
            stations=sorted(tally.stations),
            unknown_stations=sorted(tally.awaited_stations | tally.unknown_stations),
            first_s=tally.first_s,
            last_s=tally.last_s,
            intervals_s=sorted(export.intervals.seen),
            rows_taken=tally.rows,
            readings=tally.readings,
            rows_rejected=tally.reasons.total(),
            values_rejected=tally.values_set_aside,
            message=str(tally.message),
        )
        ledger.record(entry)
        ledger.settle(as_read_before, entry.extent, *ledger.replace_earlier_contents(entry))
        return entry
