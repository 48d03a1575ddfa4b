"""The elements of a Green Button feed that matter, as a stream, from XML that may be hostile."""

from collections.abc import Iterator
from typing import IO, Any, NamedTuple
from xml.sax import SAXParseException
from xml.sax.expatreader import ExpatLocator
from xml.sax.handler import ContentHandler

from defusedxml import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser

from bandwatch.files.source import Unreadable, quoted

MAX_XML_DEPTH = 64
MAX_TAG_BYTES = 1 << 20
_BLOCK_BYTES = 1 << 16
_MAX_VALUES = 100
_MAX_VALUE_CHARACTERS = 200
_ROOTS = ("feed", "entry", "IntervalBlock")
_COLLECTED = ("ReadingType", "IntervalReading", "interval", "LocalTimeParameters")


class Element(NamedTuple):
    """A `link` with its attributes, or one of `_COLLECTED` with the text of all that is in it."""

    name: str
    values: dict[str, str]
    line: int | None
    #: Which Atom entry it is in.
    entry: int


class _Collector(ContentHandler):
    def __init__(self, locator: ExpatLocator) -> None:
        super().__init__()
        self.found: list[Element] = []
        self.events = self._entry = self._depth = 0
        self._where, self._text = locator, ""
        self._open: Element | None = None

    def startElement(self, name: str, attrs: Any) -> None:
        name, line = name.rpartition(":")[2], self._where.getLineNumber()
        if self._depth == 0 and name not in _ROOTS:
            raise Unreadable(
                f"is XML that starts with {quoted(name)}; the only XML that is read is a Green Button feed"
            )
        if self._depth == MAX_XML_DEPTH:
            raise Unreadable(f"is nested deeper than {MAX_XML_DEPTH} levels", line)
        self.events, self._depth, self._text = self.events + 1, self._depth + 1, ""
        self._entry += name == "entry"
        if name == "link":
            self.found.append(Element(name, {key: attrs.get(key, "") for key in ("rel", "href")}, line, self._entry))
        elif name in _COLLECTED and self._open is None:
            self._open = Element(name, {}, line, self._entry)

    def characters(self, content: str) -> None:
        self.events += 1
        self._text = (self._text + content).lstrip()[:_MAX_VALUE_CHARACTERS]

    def endElement(self, name: str) -> None:
        name = name.rpartition(":")[2]
        self._depth -= 1
        if self._open is not None and name == self._open.name:
            self.found.append(self._open)
            self._open = None
        elif self._open is not None and len(self._open.values) < _MAX_VALUES:
            self._open.values[name] = self._text.strip()
        self._text = ""


def elements_of(stream: IO[bytes]) -> Iterator[Element]:
    parser = DefusedExpatParser(forbid_dtd=True)
    collector = _Collector(ExpatLocator(parser))
    parser.setContentHandler(collector)
    unparsed_bytes, block = 0, stream.read(_BLOCK_BYTES).lstrip()
    try:
        while block:
            events = collector.events
            parser.feed(block)
            unparsed_bytes = unparsed_bytes + len(block) if collector.events == events else 0
            if unparsed_bytes > 2 * MAX_TAG_BYTES:
                raise Unreadable(f"has a tag or comment of over {MAX_TAG_BYTES >> 20} MiB")
            yield from collector.found
            collector.found.clear()
            block = stream.read(_BLOCK_BYTES)
        parser.close()
        yield from collector.found
    except SAXParseException as error:
        column = str((error.getColumnNumber() or 0) + 1)
        raise Unreadable(f"is not valid XML: {error.getMessage()}", error.getLineNumber(), column) from None
    except DefusedXmlException:
        raise Unreadable("has a DOCTYPE, which Green Button never needs and which can hide entities") from None
    except (LookupError, ValueError) as error:
        raise Unreadable(f"is XML in an encoding that cannot be read ({error}); save it as UTF-8") from None
