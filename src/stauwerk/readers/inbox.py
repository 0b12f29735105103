"""Find the exports in an inbox. They are only ever read."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

from stauwerk.errors import StauwerkError

_UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".tmp")
_SYSTEM_FILES = ("thumbs.db", "desktop.ini")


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
    """The files in any depth of folders, oldest first. Hidden files, lock files and unfinished copies are left."""
    files, seen = [], set()
    for folder, subfolders, names in os.walk(inbox, followlinks=True, onerror=_cannot_list) if inbox.is_dir() else ():
        seen.add(Path(folder).resolve())
        subfolders[:] = [name for name in subfolders if name[0] != "." and Path(folder, name).resolve() not in seen]
        for path in (Path(folder, name) for name in names if _may_be_export(name.lower())):
            if path.is_file():
                stat = path.stat()
                name = os.fsencode(path.relative_to(inbox).as_posix()).decode(errors="backslashreplace")
                files.append(
                    InboxFile(path, name, stat.st_mtime_ns, f"{stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns}")
                )
    return sorted(files, key=lambda file: (file.modified_ns, file.name))


def sha256(path: Path) -> str:
    """The hash of a file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _may_be_export(name: str) -> bool:
    return not (name.startswith((".", "~$")) or name.endswith(_UNFINISHED) or name in _SYSTEM_FILES)


def _cannot_list(error: OSError) -> None:
    raise StauwerkError(f"{error.filename}: this folder cannot be read ({error.strerror}). Check its permissions.")
