"""Step: store the new and changed files of the inbox, each in one transaction."""

import logging
from collections import Counter
from dataclasses import dataclass, replace

from stauwerk.errors import UnreadableFileError, counted, did_you_mean, listing
from stauwerk.readers.inbox import InboxFile, scan_inbox, sha256
from stauwerk.readers.native import NativeReader
from stauwerk.readers.workspace import Workspace
from stauwerk.store.ledger import Delivery, Ledger
from stauwerk.store.results import Note, replace_notes
from stauwerk.store.sql import Connection
from stauwerk.store.warehouse import transaction
from stauwerk.tasks.job import progress

log = logging.getLogger(__name__)

_CONFLICTS_OF_A_LOST_LANE_COLUMN = 0.4
"""Two lanes read as one make half of the rows conflict, and more lanes more. Corrections make far fewer."""
_MIN_CONFLICTS = 10


@dataclass(frozen=True)
class Ingested:
    """What came in."""

    files_read: int
    refused: tuple[str, ...]


def ingest(workspace: Workspace, connection: Connection) -> Ingested:
    """Bring the warehouse up to date with the inbox. A file that is no longer there keeps its readings."""
    ledger, files = Ledger(connection), scan_inbox(workspace.inbox)
    present = {file.name for file in files}
    entries = ledger.entries()
    refused = {entry.file: entry for entry in entries if entry.refused}
    stored = {entry.file: entry for entry in entries if not entry.refused}
    gone = {entry.sha256: entry for entry in stored.values() if entry.file not in present}
    with transaction(connection):
        for name in refused.keys() - present:
            ledger.remove(refused[name].delivery)

    def untouched(file: InboxFile) -> bool:
        entry = stored.get(file.name)
        return bool(entry and entry.signature == file.signature and _still_holds(entry, workspace))

    files_read = 0
    for file in progress([file for file in files if file.name in refused or not untouched(file)], "Reading files"):
        files_read += _take_in(file, stored.get(file.name), refused.get(file.name), gone, workspace, ledger)

    latest = {entry.file: entry for entry in ledger.entries()}
    with transaction(connection):
        replace_notes(connection, None, "ingest", _notes(list(latest.values()), workspace))
    log.info("Read %s of %d in the inbox", counted(files_read, "new or changed file"), len(files))
    return Ingested(files_read, tuple(name for name, entry in latest.items() if entry.refused))


def _read_with(workspace: Workspace) -> str:
    return f"{workspace.settings.timezone} {workspace.settings.ingest.model_dump_json(exclude_defaults=True)}"


def _still_holds(entry: Delivery, workspace: Workspace) -> bool:
    """Whether reading the same content again would give the same rows."""
    newly_known = entry.unknown_stations and not workspace.station_names.isdisjoint(entry.unknown_stations)
    return not entry.refused and entry.read_with == _read_with(workspace) and not newly_known


def _take_in(
    file: InboxFile,
    stored: Delivery | None,
    refusal: Delivery | None,
    gone: dict[str | None, Delivery],
    workspace: Workspace,
    ledger: Ledger,
) -> bool:
    """Store or refuse one file. False if its content turns out to be stored already."""
    entry = Delivery(ledger.next_number(), file.name, None, file.signature, _read_with(workspace))
    try:
        entry = replace(entry, sha256=sha256(file.path))
        # Content that we have had keeps its place in the order of deliveries, also when its file was moved.
        same = next((each for each in (stored, refusal) if each and each.sha256 == entry.sha256), None)
        if same := same or gone.pop(entry.sha256, None):
            entry = replace(entry, delivery=same.delivery)
        with transaction(ledger.connection):
            if refusal:
                ledger.remove(refusal.delivery)
            if same and _still_holds(same, workspace):
                ledger.record(replace(same, file=file.name, signature=file.signature))
                return False
            ledger.record(_store(file, entry, workspace, ledger))
    except (UnreadableFileError, OSError) as error:
        why = f"it cannot be read ({error.strerror}). Check its permissions." if isinstance(error, OSError) else error
        with transaction(ledger.connection):
            ledger.settle(*(ledger.remove(each.delivery) for each in (refusal, entry) if each))
            ledger.record(_with_message(entry, [str(why)], ledger))
    return True


def _store(file: InboxFile, entry: Delivery, workspace: Workspace, ledger: Ledger) -> Delivery:
    changed = [ledger.remove(entry.delivery)]
    reader = NativeReader(file.path, workspace.station_names, workspace.settings.zone, workspace.settings.ingest)
    rows = values = 0
    reasons: Counter[str] = Counter()
    for batch in reader.batches():
        ledger.add(entry.delivery, batch.readings, batch.rejected, batch.set_aside)
        rows, values = rows + len(batch.readings), values + len(batch.set_aside)
        reasons.update(batch.rejected["reason"].tolist())
    if not rows and not reasons:
        raise UnreadableFileError("it has a header and no rows. Export it again, or remove it.")
    conflicts = ledger.conflicts_without_lane(entry.delivery)
    if conflicts >= max(_CONFLICTS_OF_A_LOST_LANE_COLUMN * rows, _MIN_CONFLICTS):
        raise UnreadableFileError(
            f"{conflicts:,} of its {rows:,} rows give other values for a station and time that it already has. "
            'If they are lanes, name their column "lane".'
        )
    if period := ledger.period(entry.delivery):
        changed += [period, *ledger.replace_earlier_versions(entry, period)]
    ledger.settle(*changed)

    unknown = sorted(reader.unknown_stations)
    remarks = []
    if reasons:
        reason, count = min(reasons.items(), key=lambda each: (-each[1], each[0]))
        how_many = counted(reasons.total(), "row") if rows else "all rows"
        remarks.append(f"{how_many} rejected{'' if count == reasons.total() else ', most often'}: {reason}.")
    if unknown:
        remarks.append(f"Add {listing(unknown)} to stations.csv, or correct the name in the export.")
    if values:
        remarks.append(f"{counted(values, 'impossible value')} set aside.")
    entry = replace(
        entry, rows_stored=rows, rows_rejected=reasons.total(), values_rejected=values, unknown_stations=unknown
    )
    return _with_message(entry, remarks + reader.remarks, ledger)


def _with_message(entry: Delivery, remarks: list[str], ledger: Ledger) -> Delivery:
    if ledger.has_earlier_versions(entry):
        remarks = [*remarks, "Readings from an earlier content of this file stay in use."]
    return replace(entry, message=" ".join(remarks))


def _notes(entries: list[Delivery], workspace: Workspace) -> list[Note]:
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
    if outdated := sorted(entry.file for entry in entries if not entry.refused and not _still_holds(entry, workspace)):
        notes.append(
            Note(
                f"The time zone, [ingest] or the stations have changed since these files were read, and they are no "
                f"longer in the inbox: {listing(outdated)}. Put them back to have them read again."
            )
        )
    return notes
