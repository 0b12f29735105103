"""Find the exports in an inbox. They are only ever read."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

from stauwerk.errors import StauwerkError, UnreadableFileError
from stauwerk.readers.opening import open_unpacked

_UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".tmp")
_SYSTEM_NAMES = ("thumbs.db", "desktop.ini", "lost+found")


@dataclass(frozen=True)
class InboxFile:
    """A file as it was found."""

    path: Path
    name: str
    """The path within the inbox."""
    modified_ns: int
    signature: str
    """Changes whenever the content may have."""


def scan_inbox(inbox: Path) -> list[InboxFile]:
    """The files in any depth of folders, oldest first. A folder that cannot be listed is given too, to be refused."""
    if not inbox.is_dir():
        raise StauwerkError(f"{inbox}: this folder is missing. Create or mount it, and put detector exports into it.")
    paths: list[Path] = []
    seen = set()
    walk = os.walk(inbox, onerror=lambda error: paths.append(Path(error.filename)), followlinks=True)
    for folder, subfolders, names in walk:
        seen.add(Path(folder).resolve())
        subfolders[:] = [name for name in subfolders if _counts(name) and Path(folder, name).resolve() not in seen]
        paths += [Path(folder, name) for name in names if _counts(name) and Path(folder, name).is_file()]
    return sorted((_found(path, inbox) for path in paths), key=lambda file: (file.modified_ns, file.name))


def sha256(path: Path) -> str:
    """The hash of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def hashes(path: Path) -> tuple[str | None, str | None]:
    """Of the file, and of its unpacked content, which packing it later does not change. None if it cannot be read."""
    try:
        packed = sha256(path)
    except OSError:
        return None, None
    try:
        with open_unpacked(path) as stream:
            return packed, hashlib.file_digest(stream, "sha256").hexdigest()
    except UnreadableFileError:
        return packed, packed


def _counts(name: str) -> bool:
    """Hidden files, lock files and unfinished copies are no exports."""
    return not (name.startswith((".", "~$")) or name.lower().endswith(_UNFINISHED) or name.lower() in _SYSTEM_NAMES)


def _found(path: Path, inbox: Path) -> InboxFile:
    stat = path.stat()
    name = os.fsencode(path.relative_to(inbox).as_posix()).decode(errors="backslashreplace")
    return InboxFile(path, name, stat.st_mtime_ns, f"{stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns}")
