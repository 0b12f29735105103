"""Find the exports in an inbox. They are only ever read."""

import hashlib
import os
import time
import zipfile
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from stauwerk.errors import StauwerkError, UnreadableFileError
from stauwerk.messages import Message
from stauwerk.readers.opening import GB, ZIP_START, UserFile, is_packed, open_unpacked, refusing_damage
from stauwerk.readers.tables.workbook import is_workbook
from stauwerk.settings.sources import Limits

_UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".tmp")
_SYSTEM_NAMES = ("thumbs.db", "desktop.ini", "lost+found", "__macosx")
_QUIET_S = 2
"""A file that ends within a line must stay as it is for this long. Assumed."""


@dataclass(frozen=True, kw_only=True)
class InboxFile(UserFile):
    """A file in the inbox, with its state at the time that it was found."""

    modified_ns: int
    signature: str
    """The file's size and times, which change whenever its content may have."""

    def check_at_rest(self, ends_within_a_line: bool) -> None:
        """Refuse the file if it is still being written. Call this after reading it."""
        if ends_within_a_line and 0 <= (age_s := time.time() - self.modified_ns / 1e9) < _QUIET_S:
            time.sleep(_QUIET_S - age_s)
        with refusing_damage():
            if _signature(self.path.stat()) != self.signature:
                raise UnreadableFileError(Message("file_still_written"))


def scan_inbox(inbox: Path, limits: Limits, shown: Path = Path()) -> list[InboxFile]:
    """List the files in the inbox and its folders, oldest first.

    A folder that cannot be listed is returned like a file, so that it is refused with a reason.
    """
    if not inbox.is_dir():
        raise StauwerkError(f"{inbox}: this folder is missing. Create or mount it, and put detector exports into it.")
    paths: list[Path] = []
    seen = set()
    walk = os.walk(inbox, onerror=lambda error: paths.append(Path(error.filename)), followlinks=True)
    for folder, subfolders, names in walk:
        seen.add(Path(folder).resolve())
        subfolders[:] = [
            name for name in subfolders if _may_be_export(name) and Path(folder, name).resolve() not in seen
        ]
        paths += [Path(folder, name) for name in names if _may_be_export(name) and Path(folder, name).is_file()]
    files = []
    for path in paths:
        with suppress(FileNotFoundError):  # It has been moved on in the meantime.
            files += files_at(path, shown / path.relative_to(inbox), limits)
    return sorted(files, key=lambda file: (file.modified_ns, file.name))


def files_at(path: Path, shown: Path, limits: Limits) -> list[InboxFile]:
    """Return the file, or the files in it if it is a zip archive.

    An archive that cannot be listed is returned as one file, so that it is refused with a reason.
    """
    stat = path.stat()
    name = os.fsencode(shown.as_posix()).decode(errors="backslashreplace")
    names: dict[int | None, str] = {}
    seen: Counter[str] = Counter()
    for index, member in enumerate(_members(path, limits)):
        if not member.endswith("/") and all(
            map(_may_be_export, (part for part in member.split("/") if part.strip(".")))
        ):
            seen[member] += 1
            names[index] = f"{name}/{member}" + (f" ({seen[member]})" if seen[member] > 1 else "")
    return [
        InboxFile(path, each, member, modified_ns=stat.st_mtime_ns, signature=_signature(stat))
        for member, each in (names or {None: name}).items()
    ]


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def hashes(file: UserFile, limits: Limits) -> tuple[str | None, str | None]:
    """Return the SHA-256 of a file and that of its unpacked content. Each is None if it cannot be read.

    The second stays the same when the file is packed later.
    """
    content, whole = None, None
    with suppress(UnreadableFileError), open_unpacked(file, limits) as stream, refusing_damage():
        content = hashlib.file_digest(stream, "sha256").hexdigest()
        if file.member is not None or not is_packed(stream):
            return content, content
    with suppress(OSError):
        if file.member is None and file.path.stat().st_size <= limits.file_gb * GB:
            whole = sha256(file.path)
    return whole, content or whole


def _may_be_export(name: str) -> bool:
    """Tell whether a name may be an export's. Hidden files, lock files and unfinished copies are not."""
    return not (name.startswith((".", "~$")) or name.lower().endswith(_UNFINISHED) or name.lower() in _SYSTEM_NAMES)


def _members(path: Path, limits: Limits) -> list[str]:
    with suppress(UnreadableFileError), refusing_damage(), path.open("rb") as stream:
        if stream.read(len(ZIP_START)) == ZIP_START:
            with zipfile.ZipFile(stream) as archive:
                names = archive.namelist()
            return [] if is_workbook(names) or len(names) > limits.archive_files else names
    return []


def _signature(stat: os.stat_result) -> str:
    return f"{stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns}"
