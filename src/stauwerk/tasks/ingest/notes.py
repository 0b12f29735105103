"""The notes on the deliveries as a whole."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

from stauwerk.errors import did_you_mean, shortened
from stauwerk.messages import Message
from stauwerk.settings.regions import doubt_about
from stauwerk.store.notes import Note
from stauwerk.store.readings.delivery import Delivery
from stauwerk.store.readings.ledger import Ledger
from stauwerk.tasks.ingest.arrivals import ReadingRules

_FILES_TRACED = 5


def notes_on_deliveries(ledger: Ledger, rules: ReadingRules, in_inbox: Collection[str]) -> Iterator[Note]:
    """Yield what the user should know about the stored files. The ledger must have counted its rows."""
    workspace, used = rules.workspace, ledger.in_use()
    if workspace.settings.simulated:
        yield Note(Message("data_is_simulated"), warning=False)
    if doubt := doubt_about(workspace.settings.holidays, workspace.settings.timezone):
        yield Note(doubt)
    if unknown := sorted({name for entry in used for name in entry.unknown_stations} - workspace.station_names):
        silent = workspace.station_names - {name for entry in used for name in entry.stations}
        hint = did_you_mean(unknown[0][:200], sorted(silent)) if len(unknown) == 1 else ""
        names = [shortened(name, 60) for name in unknown]
        yield Note(Message("exports_name_unknown_stations", count=len(names), stations=names, hint=hint))
    yield from _on_corrections(ledger, used)
    if mixed := sorted(set(_in_two_intervals(used))):
        yield Note(Message("files_in_different_intervals", files=mixed))
    gone = (each for each in used if each.rows_taken and not (each.latest and each.file in in_inbox))
    if outdated := sorted({each.file for each in gone if not rules.still_hold(each)}):
        yield Note(Message("files_read_with_other_settings", files=outdated))
    if moved := [each.file for each in used if rules.key(each.read_as) != rules.key(each.file)]:
        yield Note(Message("files_read_by_earlier_name", files=moved))
    withdrawn = [(each.withdrawn_as, each.content_sha256) for each in ledger.entries() if each.withdrawn_as]
    if names := sorted({name for name, _ in withdrawn}):
        yield Note(Message("files_withdrawn", files=names), warning=False)
    if idle := [each.file for each in workspace.withdrawals if not any(each.concerns(*entry) for entry in withdrawn)]:
        yield Note(Message("withdrawn_content_not_stored", files=idle), warning=False)


def notes_on_files_read_again(
    ledger: Ledger, changed: Collection[Delivery], reasons: Mapping[int, Message]
) -> Iterator[Note]:
    """Warn of the files in use whose readings have changed, and of those that kept theirs for the given reasons."""
    if files := [each.file for each in changed if not each.withdrawn_as]:
        yield Note(Message("stored_readings_changed", files=files))
    if kept := [each for each in ledger.entries() if each.delivery in reasons and not each.withdrawn_as]:
        files, first = [each.file for each in kept], kept[0]
        yield Note(Message("stored_readings_kept", files=files, first=first.file, reason=reasons[first.delivery]))


def _on_corrections(ledger: Ledger, used: list[Delivery]) -> Iterator[Note]:
    if contradicted := ledger.contradicted():
        files = list(contradicted)
        last = _last_over(files[:_FILES_TRACED], used)
        yield Note(Message("later_rows_contradict", rows=sum(contradicted.values()), files=files, later=last))
    by_number = {each.delivery: each for each in used}
    dropped = {
        later.file: each.readings - later.overwritten
        for each in ledger.entries()
        if (later := by_number.get(each.corrected_by or 0)) and each.readings > later.overwritten
    }
    if dropped:
        yield Note(Message("correction_lacks_readings", files=list(dropped), readings=sum(dropped.values())))


def _last_over(files: Collection[str], used: list[Delivery]) -> list[str]:
    """Name for each file the last delivery that has some of its stations and times, which may be its own."""
    newest_first = [(each, extent) for each in reversed(used) if (extent := each.extent)]
    extents = [extent for each, extent in newest_first if each.latest and each.file in files]
    return sorted({next(each.file for each, other in newest_first if other.overlaps(own)) for own in extents})


def _in_two_intervals(entries: list[Delivery]) -> Iterator[str]:
    """Yield the files that overlap another of the same station with a different interval.

    In the order of their start, each is compared with the one of each other interval that ends last.
    """
    reaching: dict[str, dict[int, tuple[int, str]]] = defaultdict(dict)
    for entry in sorted(entries, key=lambda each: each.first_s or 0):
        if (extent := entry.extent) and len(entry.intervals_s) == 1:
            (own_s,) = entry.intervals_s
            for by_interval in (reaching[station] for station in extent.stations):
                for interval_s, (last_s, file) in by_interval.items():
                    if interval_s != own_s and last_s >= extent.first_s:
                        yield from (file, entry.file)
                by_interval[own_s] = max(by_interval.get(own_s, (0, "")), (extent.last_s, entry.file))
