"""XML as a stream of small records. A document type is refused, so no entity is expanded and nothing is fetched."""

import re
from collections.abc import Collection, Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from stauwerk.errors import UnreadableFileError
from stauwerk.messages import Message
from stauwerk.readers.opening import START_BYTES, Stream, damaged, over_limit, refusing_damage
from stauwerk.readers.tables.decoding import encoding_of
from stauwerk.settings.sources import Limits

_DEEPEST = 100


def xml_start(start: bytes) -> str:
    """Return the first bytes of a file as text if it is XML, and else an empty text."""
    text = start.decode(encoding_of(start) or "utf-8-sig", "replace")
    return text if re.match(r"\s*<[?!\w]", text) else ""


def unknown_xml() -> UnreadableFileError:
    """Return the error for XML of a kind that is not read."""
    return UnreadableFileError(Message("xml_unknown"))


def records(stream: Stream, tags: Collection[str], limits: Limits) -> Iterator[tuple[int, Element]]:
    """Yield the line and the element of each outermost element with one of these tags. Prefixes are dropped."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    collector = _Collector(parser, tags)
    while True:
        with refusing_damage():
            data = stream.read(START_BYTES)
        collector.pending_bytes += len(data)
        try:
            parser.Parse(data, not data)
        except (expat.ExpatError, LookupError, ValueError) as error:
            raise damaged(error) from error
        if collector.pending_bytes > limits.line_kb * 1000 + START_BYTES:
            raise over_limit(Message("xml_record_size", kb=limits.line_kb), "line_kb", limits)
        yield from collector.done
        collector.done.clear()
        if not data:
            return


class _Collector:
    def __init__(self, parser: expat.XMLParserType, tags: Collection[str]) -> None:
        self.done: list[tuple[int, Element]] = []
        self.pending_bytes = 0
        self._parser, self._tags = parser, tags
        self._builder: TreeBuilder | None = None
        self._depth = self._record_depth = self._line = 0
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.StartDoctypeDeclHandler = self._refuse

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > _DEEPEST:
            raise damaged(Message("xml_too_deep", depth=_DEEPEST))
        tag = name.rpartition(":")[2]
        if self._builder is None:
            self.pending_bytes = 0
            if tag not in self._tags:
                return
            self._builder, self._record_depth, self._line = TreeBuilder(), self._depth, self._parser.CurrentLineNumber
            self._parser.CharacterDataHandler = self._builder.data
        self._builder.start(tag, attributes)

    def _end(self, name: str) -> None:
        if self._builder is not None:
            element = self._builder.end(name.rpartition(":")[2])
            if self._depth == self._record_depth:
                self.done.append((self._line, element))
                self._builder = self._parser.CharacterDataHandler = None
        self._depth -= 1

    def _refuse(self, *_: object) -> None:
        raise UnreadableFileError(Message("xml_doctype"))
