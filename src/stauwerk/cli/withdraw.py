"""`stauwerk withdraw`. It only edits withdrawn.csv; the next run acts on it."""

from contextlib import suppress
from pathlib import Path

from stauwerk.cli.output import say
from stauwerk.errors import StauwerkError, UsageError, nearest_or_all, quoted
from stauwerk.readers.inbox import hashes, scan_inbox
from stauwerk.readers.withdrawals import WITHDRAWN, Withdrawal, write_withdrawals
from stauwerk.readers.workspace import Workspace, load_workspace
from stauwerk.store.snapshot import open_snapshot


def withdraw(folder: Path, names: list[str], content: str | None, reason: str, undo: bool) -> None:
    """Withdraw what these files hold or last held, or else their earlier content whose hash starts with `content`."""
    workspace = load_workspace(folder)
    listed = list(workspace.withdrawals)
    for name in names:
        chosen = _chosen(workspace, name, content, undo)
        listed = [each for each in listed if not any(_same(each, other, undo) for other in chosen)]
        listed += [] if undo else [Withdrawal(each.file, each.content_sha256, reason) for each in chosen]
        for each in chosen:
            say(f"{each.file} (content {each.content_sha256[:8]}) {'counts again' if undo else 'is withdrawn'}.")
    write_withdrawals(folder, listed)
    say(f"It is noted in {folder / WITHDRAWN}. To bring the results up to date: stauwerk run {quoted(folder)}")


def _same(listed: Withdrawal, chosen: Withdrawal, undo: bool) -> bool:
    """Return whether two entries mean the same delivery. To undo, the content is enough, as the file may have moved."""
    return listed.concerns(chosen.file, chosen.content_sha256) or (
        undo and listed.content_sha256 == chosen.content_sha256
    )


def _chosen(workspace: Workspace, given: str, content: str | None, undo: bool) -> list[Withdrawal]:
    path, inbox = Path(given).absolute(), workspace.inbox.absolute()
    spellings = {given, given.removeprefix("inbox/")}
    if path.is_relative_to(inbox):
        spellings.add(path.relative_to(inbox).as_posix())

    def is_meant(file: str) -> bool:
        return any(file == each or file.startswith(f"{each.rstrip('/')}/") for each in spellings)

    stored = []
    with suppress(StauwerkError), open_snapshot(workspace.folder) as snapshot:  # There may be no results yet.
        stored = [row for row in snapshot.rows("files") if row["content_sha256"]]
    if undo:
        rows = [Withdrawal(row["file"], row["content_sha256"]) for row in stored if row["status"] == "withdrawn"]
        known = [*rows, *(Withdrawal(each.file, each.content_sha256) for each in workspace.withdrawals)]
    else:
        limits = workspace.settings.limits
        there = (file for file in scan_inbox(workspace.inbox, limits) if is_meant(file.name))
        known = [Withdrawal(file.name, sha256) for file in there if (sha256 := hashes(file, limits)[1])]
        present = {each.file for each in known}
        earlier = (row for row in stored if content or (row["latest"] and row["file"] not in present))
        known += [Withdrawal(row["file"], row["content_sha256"]) for row in earlier]
    named = [each for each in dict.fromkeys(known) if is_meant(each.file)]
    if not named:
        cure = nearest_or_all(given, sorted({each.file for each in known})) if known else ""
        raise UsageError(f"{given}: no such file {'is withdrawn' if undo else 'has been delivered'}.{cure}")
    if not (chosen := [each for each in named if each.content_sha256.startswith(content or "")]):
        raise UsageError(f'{given}: it has had no content "{content}". See content_sha256 in: stauwerk show files')
    return chosen
