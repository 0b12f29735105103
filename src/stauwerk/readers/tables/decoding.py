"""Text in the usual encodings and with any line ends, as UTF-8 with LF, in pieces of whole lines."""

import codecs
import io
from collections.abc import Iterator

import numpy as np

from stauwerk.errors import UnreadableFileError
from stauwerk.readers.opening import Stream, over_limit, refusing_damage
from stauwerk.settings.sources import Limits

PIECE_BYTES = 8 << 20

_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, None),
)
_UNMARKED = {b"\1\0\1\0": "utf-16-le", b"\0\1\0\1": "utf-16-be"}


def encoding_of(start: bytes, setting: str | None = None) -> str | None:
    """By the byte-order mark, by where the first letters have zero bytes, or as set. None for UTF-8 or Windows-1252."""
    marked = (encoding for mark, encoding in _MARKED if start.startswith(mark))
    return next(marked, _UNMARKED.get(bytes(map(bool, start[:4])), setting))


def pieces(stream: Stream, encoding: str | None, limits: Limits) -> Iterator[bytes]:
    """Only the last piece may end within a line."""
    longest, line = limits.line_kb * 1000, 1
    # Latin-1 keeps each byte as it is, so that the true encoding can be told from whole lines.
    text = io.TextIOWrapper(stream, encoding or "latin-1")
    while True:
        with refusing_damage():
            try:
                piece = text.read(PIECE_BYTES) + text.readline(longest + 2)
            except UnicodeError as error:
                raise UnreadableFileError(
                    f"it is not {encoding} throughout, or is cut short. Deliver it again, or set the right encoding."
                ) from error
            data = piece.encode() if encoding else piece.encode("latin-1")
        if not data:
            return
        ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
        if (too_long := np.diff(ends, prepend=-1, append=len(data)) - 1 > longest).any():
            raise over_limit(f"its line {line + too_long.argmax()} is over {limits.line_kb} kB long", "line_kb", limits)
        line += len(ends)
        yield _as_utf8(data)


def _as_utf8(piece: bytes) -> bytes:
    """Line by line if need be, so that one stray byte does not change how the other lines are read."""
    if (piece := piece.removeprefix(codecs.BOM_UTF8)).isascii():
        return piece
    try:
        piece.decode()
    except UnicodeDecodeError:
        if b"\n" in piece:
            return b"\n".join(map(_as_utf8, piece.split(b"\n")))
        return piece.decode("cp1252", "replace").encode()
    return piece
