"""What to know about the deliveries as a whole."""

from collections import defaultdict
from collections.abc import Collection, Iterator

from stauwerk.errors import counted, did_you_mean, listing, shortened
from stauwerk.settings.regions import doubt_about
from stauwerk.store.delivery import Delivery
from stauwerk.store.ledger import Ledger
from stauwerk.store.results import Note
from stauwerk.tasks.ingest.arrivals import ReadingRules

_FILES_TRACED = 5


def notes_on_deliveries(ledger: Ledger, rules: ReadingRules, in_inbox: Collection[str]) -> list[Note]:
    """After the ledger has counted its rows."""
    workspace, used = rules.workspace, ledger.in_use()
    notes = []
    if workspace.settings.simulated:
        notes.append(Note("The data is simulated. No figure here describes a real road.", warning=False))
    if doubt := doubt_about(workspace.settings.holidays, workspace.settings.timezone):
        notes.append(Note(doubt))
    if unknown := sorted({name for entry in used for name in entry.unknown_stations} - workspace.station_names):
        silent = workspace.station_names - {name for entry in used for name in entry.stations}
        hint = did_you_mean(unknown[0][:200], sorted(silent)) if len(unknown) == 1 else ""
        notes.append(
            Note(
                f"The exports name {counted(len(unknown), 'station')} that stations.csv lacks: "
                f"{listing(shortened(name, 60) for name in unknown)}.{hint} Those rows were rejected. "
                "Add the station to stations.csv, and the next run reads them."
            )
        )
    notes += _on_corrections(ledger, used)
    if mixed := sorted(set(_in_two_intervals(used))):
        notes.append(
            Note(
                f"These files cover the same stations and times in different intervals: {listing(mixed)}. Readings "
                "with the same start replace each other, and the rest are mixed. Withdraw those that are not wanted. "
                "If one has only some rows of the shorter interval, set interval_s in its mapping."
            )
        )
    gone = (each for each in used if each.rows_taken and not (each.latest and each.file in in_inbox))
    if outdated := sorted({each.file for each in gone if not rules.still_hold(each)}):
        notes.append(
            Note(
                "The settings for reading, or the stations, have changed since these files were read, and that "
                f"content is not in the inbox: {listing(outdated)}. To have it read again, put it back by a new name."
            )
        )
    if moved := [each.file for each in used if rules.key(each.read_as) != rules.key(each.file)]:
        message = f"These files are read by the mapping of the name that they had before: {listing(moved)}."
        notes.append(Note(f"{message} A new warehouse would need one for their present name."))
    withdrawn = [(each.withdrawn_as, each.content_sha256) for each in ledger.entries() if each.withdrawn_as]
    if names := sorted({name for name, _ in withdrawn}):
        notes.append(Note(f"Withdrawn, and not used: {listing(names)}.", warning=False))
    if idle := [each.file for each in workspace.withdrawals if not any(each.concerns(*entry) for entry in withdrawn)]:
        notes.append(Note(f"withdrawn.csv names content that is not stored: {listing(idle)}.", warning=False))
    return notes


def _on_corrections(ledger: Ledger, used: list[Delivery]) -> Iterator[Note]:
    if contradicted := ledger.contradicted():
        yield Note(
            f"Later rows replace {counted(sum(contradicted.values()), 'row')} of {listing(contradicted)} with "
            f"other values; the last to come was {listing(_last_over(list(contradicted)[:_FILES_TRACED], used))}. "
            "That is right for a correction. If the earlier rows are right, withdraw the later file, or add a copy of "
            "the earlier one. If they are other lanes, the exports need a lane column."
        )
    by_number = {each.delivery: each for each in used}
    dropped = {
        later.file: each.readings - later.overwritten
        for each in ledger.entries()
        if (later := by_number.get(each.corrected_by or 0)) and each.readings > later.overwritten
    }
    if dropped:
        yield Note(
            f"The new content of {listing(dropped)} lacks {counted(sum(dropped.values()), 'reading')} that it had "
            "before. It is taken as a correction, so they no longer count. If the export broke off, deliver it again, "
            "or have the earlier content back with `stauwerk withdraw`."
        )


def _last_over(files: Collection[str], used: list[Delivery]) -> list[str]:
    """For each of the files, the last delivery that has some of its stations and times, which may be its own."""
    newest_first = [(each, extent) for each in reversed(used) if (extent := each.extent)]
    extents = [extent for each, extent in newest_first if each.latest and each.file in files]
    return sorted({next(each.file for each, other in newest_first if other.overlaps(own)) for own in extents})


def _in_two_intervals(entries: list[Delivery]) -> Iterator[str]:
    """In the order of their start, each is held against the one of its station and another interval that ends last."""
    reaching: dict[str, dict[int, tuple[int, str]]] = defaultdict(dict)
    for entry in sorted(entries, key=lambda each: each.first_s or 0):
        if (extent := entry.extent) and len(entry.intervals_s) == 1:
            (own_s,) = entry.intervals_s
            for by_interval in (reaching[station] for station in extent.stations):
                for interval_s, (last_s, file) in by_interval.items():
                    if interval_s != own_s and last_s >= extent.first_s:
                        yield from (file, entry.file)
                by_interval[own_s] = max(by_interval.get(own_s, (0, "")), (extent.last_s, entry.file))
