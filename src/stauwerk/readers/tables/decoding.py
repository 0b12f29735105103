"""Turn text in the usual encodings and with any line ends into UTF-8 with LF, in pieces of whole lines."""

import codecs
import io
import re
from collections.abc import Iterator

import numpy as np

from stauwerk.errors import UnreadableFileError
from stauwerk.messages import Message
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
    """Tell the encoding from a byte-order mark or from zero bytes in the first letters, or else use the setting.

    None stands for UTF-8 or Windows-1252.
    """
    marked = (encoding for mark, encoding in _MARKED if start.startswith(mark))
    return next(marked, _UNMARKED.get(bytes(map(bool, start[:4])), setting))


def pieces(stream: Stream, encoding: str | None, limits: Limits) -> Iterator[bytes]:
    """Yield the text in pieces of about `PIECE_BYTES`. Only the last piece may end within a line."""
    longest, line = limits.line_kb * 1000, 1
    text = io.TextIOWrapper(stream, encoding) if encoding else None
    while True:
        with refusing_damage():
            data = _decoded_lines(text, longest) if text else _plain_lines(stream, longest)
        if not data:
            return
        if (start := _start_of_long_line(data, longest)) is not None:
            number = line + line_ends(data[:start])
            raise over_limit(Message("file_line_length", line=number, kb=limits.line_kb), "line_kb", limits)
        line += line_ends(data)
        yield _as_utf8(data)


def line_ends(text: bytes) -> int:
    """Count the line ends, about ten times as fast as `bytes.count` does."""
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))


def _decoded_lines(text: io.TextIOWrapper, longest: int) -> bytes:
    try:
        return (text.read(PIECE_BYTES) + text.readline(longest + 2)).encode()
    except UnicodeError as error:
        raise UnreadableFileError(Message("file_encoding_wrong", encoding=text.encoding)) from error


def _plain_lines(stream: Stream, longest: int) -> bytes:
    """Read some whole lines without decoding them, so that their true encoding can be told later."""
    data, rest, end = stream.read(PIECE_BYTES), b"", None
    while not end and len(rest) <= longest and (ahead := stream.peek(1)):
        end = re.search(rb"[\r\n]", ahead)
        rest += stream.read(end.end() if end else len(ahead))
    if rest.endswith(b"\r") and stream.peek(1).startswith(b"\n"):
        stream.read(1)
    data += rest
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def _start_of_long_line(data: bytes, longest: int) -> int | None:
    start = 0
    while len(data) - start > longest:
        if (end := data.rfind(b"\n", start, start + longest + 1)) < 0:
            return start
        start = end + 1
    return None


def _as_utf8(piece: bytes) -> bytes:
    """Convert a piece to UTF-8, line by line if need be, so that one stray byte does not affect the other lines."""
    if (piece := piece.removeprefix(codecs.BOM_UTF8)).isascii():
        return piece
    try:
        piece.decode()
    except UnicodeDecodeError:
        if b"\n" in piece:
            return b"\n".join(map(_as_utf8, piece.split(b"\n")))
        return piece.decode("cp1252", "replace").encode()
    return piece
