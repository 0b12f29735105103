"""Open a user's file, packed or not."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from stauwerk.errors import UnreadableFileError


@contextmanager
def open_unpacked(path: Path) -> Iterator["io.BufferedReader[Any]"]:
    """The content. Whatever goes wrong in reading or decoding it becomes an UnreadableFileError."""
    try:
        with path.open("rb") as raw:
            yield io.BufferedReader(gzip.GzipFile(fileobj=raw)) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
    except (EOFError, zlib.error, UnicodeError, OSError) as error:
        if isinstance(error, OSError) and error.errno:
            raise UnreadableFileError(f"it cannot be read ({error.strerror}). Check its permissions.") from error
        raise damaged(error) from error


def damaged(cause: Exception) -> UnreadableFileError:
    """The refusal of a file that is not what its first bytes promise."""
    return UnreadableFileError(f"it is damaged or cut short ({str(cause).strip()}). Deliver it again.")
