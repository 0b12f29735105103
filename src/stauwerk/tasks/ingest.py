"""Step: store the new and changed files of the inbox, each in one transaction."""

import logging
from collections import Counter
from dataclasses import dataclass, replace

from stauwerk.errors import UnreadableFileError, counted, did_you_mean, listing
from stauwerk.readers.inbox import InboxFile, hashes, scan_inbox
from stauwerk.readers.native import NativeReader
from stauwerk.readers.workspace import Workspace
from stauwerk.store.ledger import Delivery, Ledger
from stauwerk.store.results import Note, replace_notes
from stauwerk.store.sql import Connection
from stauwerk.store.warehouse import transaction
from stauwerk.tasks.job import progress

log = logging.getLogger(__name__)

_CONFLICTS_OF_A_LOST_COLUMN = 0.4
"""Two lanes read as one make half of the rows conflict, and more lanes more. Corrections make far fewer."""
_MIN_CONFLICTS = 10


@dataclass(frozen=True)
class Ingested:
    """What came in."""

    files_read: int
    refused: tuple[str, ...]


@dataclass(frozen=True)
class _Arrival:
    file: InboxFile
    entry: Delivery
    """Its entry, so far without a number of its own and without any rows."""
    known_as: Delivery | None
    """The delivery that had this content, here or under a name that no longer has it."""


def ingest(workspace: Workspace, connection: Connection) -> Ingested:
    """Bring the warehouse up to date with the inbox. A file that is no longer there keeps its readings."""
    ledger, files = Ledger(connection), scan_inbox(workspace.inbox)
    entries = ledger.entries()
    arrivals = _arrivals(files, entries, workspace)
    again = {arrival.known_as.delivery for arrival in arrivals if arrival.known_as}
    with transaction(connection):
        for entry in entries:
            if entry.refused and entry.delivery not in again:
                ledger.remove(entry.delivery)

    files_read = 0
    # Moves first, so that a moved file is not taken for the earlier content of a new one under its old name.
    for arrival in progress(sorted(arrivals, key=lambda each: not each.known_as), "Reading files"):
        known, entry = arrival.known_as, arrival.entry
        if known and _still_holds(known, workspace):
            with transaction(connection):
                moved = replace(known, file=entry.file, signature=entry.signature, sha256=entry.sha256, latest=True)
                ledger.record(moved)
                ledger.settle(*ledger.replace_earlier_contents(moved))
            continue
        # Content that we have had keeps its place in the order of deliveries.
        entry = replace(entry, delivery=known.delivery if known else ledger.next_number())
        stored = _take_in(arrival.file, entry, workspace, ledger)
        files_read += stored or not known

    entries = ledger.entries()
    with transaction(connection):
        replace_notes(connection, None, "ingest", _notes(entries, ledger.contradicted(), workspace))
    log.info("Read %s of %d in the inbox", counted(files_read, "new or changed file"), len(files))
    return Ingested(files_read, tuple(sorted(entry.file for entry in entries if entry.refused)))


def _arrivals(files: list[InboxFile], entries: list[Delivery], workspace: Workspace) -> list[_Arrival]:
    """The files that may need work, each matched to the ledger by its content."""
    refusals = {entry.file: entry for entry in entries if entry.refused}
    stored = {entry.file: entry for entry in sorted(entries, key=lambda entry: entry.latest) if not entry.refused}
    touched = []
    for file in files:
        entry = stored.get(file.name)
        if entry and entry.latest and entry.signature == file.signature and _still_holds(entry, workspace):
            del stored[file.name]
        else:
            touched.append(file)

    arrivals = []
    for file in progress(touched, "Looking at files"):
        entry = Delivery(0, file.name, file.signature, *hashes(file.path), _read_with(workspace))
        same = [each for each in (stored.get(file.name), refusals.get(file.name)) if _same_content(each, entry)]
        arrivals.append(_Arrival(file, entry, same[0] if same else None))
    in_place = {arrival.known_as.delivery for arrival in arrivals if arrival.known_as}
    vacated = {each.content_sha256: each for each in stored.values() if each.latest and each.delivery not in in_place}
    return [replace(each, known_as=each.known_as or vacated.pop(each.entry.content_sha256, None)) for each in arrivals]


def _same_content(known: Delivery | None, entry: Delivery) -> bool:
    return bool(known and known.content_sha256 == entry.content_sha256)


def _read_with(workspace: Workspace) -> str:
    return f"{workspace.settings.timezone} {workspace.settings.ingest.model_dump_json(exclude_defaults=True)}"


def _still_holds(entry: Delivery, workspace: Workspace) -> bool:
    """Whether reading the same content again would give the same rows."""
    known = workspace.station_names
    same_stations = known.issuperset(entry.stations) and known.isdisjoint(entry.unknown_stations)
    return not entry.refused and entry.read_with == _read_with(workspace) and same_stations


def _take_in(file: InboxFile, entry: Delivery, workspace: Workspace, ledger: Ledger) -> bool:
    """Store or refuse one file. Returns whether any of it is stored."""
    try:
        with transaction(ledger.connection):
            entry = _store(file, entry, workspace, ledger)
            ledger.record(entry)
    except UnreadableFileError as error:
        with transaction(ledger.connection):
            ledger.settle(ledger.remove(entry.delivery))
            ledger.record(replace(entry, message=str(error)))
    return not entry.refused


def _store(file: InboxFile, entry: Delivery, workspace: Workspace, ledger: Ledger) -> Delivery:
    as_read_before = ledger.remove(entry.delivery)
    reader = NativeReader(file.path, workspace.station_names, workspace.settings.zone, workspace.settings.ingest)
    rows = values = 0
    reasons: Counter[str] = Counter()
    for batch in reader.batches():
        ledger.add(entry.delivery, batch.readings, batch.rejected, batch.set_aside)
        rows, values = rows + len(batch.readings), values + len(batch.set_aside)
        reasons.update(batch.rejected["reason"].tolist())
    if not rows and not reasons:
        raise UnreadableFileError("it has a header and no rows. Export it again, or remove it.")
    unknown = sorted(reader.unknown_stations)
    entry = replace(
        entry,
        stations=sorted(reader.known_stations),
        unknown_stations=unknown,
        rows_stored=rows,
        rows_rejected=reasons.total(),
        values_rejected=values,
    )
    ledger.settle(as_read_before, ledger.period(entry.delivery), *ledger.replace_earlier_contents(entry))
    conflicts = ledger.conflicts_within(entry.delivery)
    if conflicts >= max(_CONFLICTS_OF_A_LOST_COLUMN * rows, _MIN_CONFLICTS):
        raise UnreadableFileError(
            f"{conflicts:,} of its {rows:,} rows give other values for a station, lane and time that it already has. "
            'If they are lanes, name their column "lane". If they are under a minute apart, export the seconds.'
        )

    remarks = []
    if reasons:
        reason, count = min(reasons.items(), key=lambda each: (-each[1], each[0]))
        how_many = counted(reasons.total(), "row") if rows else "all rows"
        remarks.append(f"{how_many} rejected{'' if count == reasons.total() else ', most often'}: {reason}.")
    if unknown:
        remarks.append(f"Add {listing(unknown)} to stations.csv, or correct the name in the export.")
    if values:
        remarks.append(f"{counted(values, 'impossible value')} set aside.")
    return replace(entry, message=" ".join(remarks + reader.remarks))


def _notes(entries: list[Delivery], contradicted: dict[str, int], workspace: Workspace) -> list[Note]:
    notes = []
    if workspace.settings.simulated:
        notes.append(Note("The data is simulated. No figure here describes a real road.", warning=False))
    if unknown := sorted({name for entry in entries for name in entry.unknown_stations} - workspace.station_names):
        hint = did_you_mean(unknown[0], sorted(workspace.station_names)) if len(unknown) == 1 else ""
        notes.append(
            Note(
                f"The exports name {counted(len(unknown), 'station')} that stations.csv lacks: {listing(unknown)}."
                f"{hint} Those rows were rejected. Add the station to stations.csv, and the next run reads them."
            )
        )
    if contradicted:
        notes.append(
            Note(
                f"Later rows replace {counted(sum(contradicted.values()), 'row')} of {listing(contradicted)} with "
                "other values. That is right for a correction. If they are other lanes, the exports need a lane column."
            )
        )
    if outdated := sorted({each.file for each in entries if not each.refused and not _still_holds(each, workspace)}):
        notes.append(
            Note(
                "The time zone, [ingest] or the stations have changed since these files were read, and that content "
                f"is no longer in the inbox: {listing(outdated)}. Put it back to have it read again."
            )
        )
    return notes
