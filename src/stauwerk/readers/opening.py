"""Open a user's file, packed or not, within the limits."""

import bz2
import gzip
import io
import lzma
import shutil
import struct
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeAlias, cast

from stauwerk.errors import UnreadableFileError
from stauwerk.messages import Message
from stauwerk.settings.sources import Limits

Stream: TypeAlias = "io.BufferedReader[Any]"

ZIP_START = b"PK\x03\x04"
START_BYTES = 1 << 16
"""`peek` shows this many bytes of a stream that has just been opened."""
GB = 10**9

_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, struct.error, ValueError, RuntimeError, OSError)
_RATIO_FROM_BYTES = 10**8


@dataclass(frozen=True)
class UserFile:
    """A file, or one of those in a zip archive."""

    path: Path
    name: str
    """The path within the inbox, and on within the archive. Messages and file patterns use it."""
    member: int | None = None
    """The file's index in the archive's list, or None if it is not in an archive."""


@contextmanager
def open_unpacked(file: UserFile, limits: Limits) -> Iterator[Stream]:
    """Open a file's unpacked content. Whatever goes wrong in opening or reading it becomes an UnreadableFileError."""
    with ExitStack() as stack:
        with refusing_damage():
            stream: Any = stack.enter_context(file.path.open("rb", START_BYTES))
            raw, size = stream, file.path.stat().st_size
            if size > limits.file_gb * GB:
                raise over_limit(Message("file_size", gb=size / GB), "file_gb", limits)
            if file.member is not None:
                archive = stack.enter_context(zipfile.ZipFile(stream))
                member = archive.infolist()[file.member]
                if member.flag_bits & 1:
                    raise UnreadableFileError(Message("file_encrypted"))
                if member.compress_type not in _ZIP_METHODS:
                    raise UnreadableFileError(Message("file_packed_unusually"))
                check_unpacked(member.file_size, size := member.compress_size, limits)
                stream = stack.enter_context(archive.open(member))
            start = stream.peek(8)
            if unpack := next((each for mark, each in _UNPACKERS.items() if start.startswith(mark)), None):
                stream = stack.enter_context(unpack(stream))
        yield raw if stream is raw else io.BufferedReader(_Unpacking(stream, size, limits), START_BYTES)


def is_packed(stream: Stream) -> bool:
    """Tell whether the stream comes from a packed file, whose checksum proves that it is whole."""
    return isinstance(stream.raw, _Unpacking)


@contextmanager
def seekable(stream: Stream) -> Iterator[Stream]:
    """Make a stream seekable, for formats that are read from their end. A packed one goes through a temporary file."""
    if not is_packed(stream):
        yield stream
        return
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(stream, copy)
        copy.seek(0)
        yield cast("Stream", copy)


def check_unpacked(unpacked: int, packed: int, limits: Limits) -> None:
    """Refuse a file whose unpacked size in bytes, or its ratio to the packed size, is past the limits."""
    if unpacked > limits.unpacked_gb * GB:
        raise over_limit(Message("file_unpacked_size", gb=unpacked / GB), "unpacked_gb", limits)
    if unpacked > max(limits.packing_ratio * packed, _RATIO_FROM_BYTES):
        raise over_limit(Message("file_packing_ratio", ratio=limits.packing_ratio), "packing_ratio", limits)


def over_limit(what: Message, key: str, limits: Limits) -> UnreadableFileError:
    """Return the error for a file that is past the limit `key`. `what` says how large the file is."""
    return UnreadableFileError(Message("file_over_limit", what=what, key=key, limit=getattr(limits, key)))


def damaged(cause: Message | Exception) -> UnreadableFileError:
    """Return the error for a file that is not what its first bytes promise."""
    shown = cause if isinstance(cause, Message) else str(cause).strip()[:200]
    return UnreadableFileError(Message("file_damaged", cause=shown))


@contextmanager
def refusing_damage() -> Iterator[None]:
    """Turn the errors of reading, unpacking or decoding into an UnreadableFileError."""
    try:
        yield
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.errno:
            raise UnreadableFileError(Message("file_unreadable", cause=error.strerror)) from error
        raise damaged(error) from error


class _Unpacking(io.RawIOBase):
    """A stream that counts its unpacked bytes against the limits, since a packed file may misstate its size."""

    def __init__(self, stream: io.BufferedIOBase, packed: int, limits: Limits) -> None:
        self._stream, self._packed, self._limits, self._unpacked = stream, packed, limits, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with refusing_damage():
            count = self._stream.readinto(buffer)
        self._unpacked += count
        check_unpacked(self._unpacked, self._packed, self._limits)
        return count
