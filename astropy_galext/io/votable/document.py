"""Walk through a VOTable: hand out its rows, and parse the rest as XML."""

import re
from collections.abc import Iterator

from ...tabular.votable import Element, RefusalError, Tree

_PREFIX = rb"(?:[\w.-]+:)?"
_OPENING = re.compile(
    rb"""<%s(?:TABLEDATA|STREAM)(?:\s(?:[^<>"']|"[^<"]*"|'[^<']*')*+)?>""" % _PREFIX
)
_OPENING_OR_QUOTE = re.compile(_OPENING.pattern + rb"|<!\[CDATA\[|<!--|<\?")
_END_OF_ROWS = re.compile(rb"</%sTABLEDATA\s*>" % _PREFIX)
_END_OF_ROW = re.compile(rb"</%sTR\s*>" % _PREFIX)
_TO_LAST_ROW = re.compile(rb"(?s).*" + _END_OF_ROW.pattern)
#: How the stretches begin and end in which nothing is a tag.
_UNPARSED = {b"<![CDATA[": b"]]>", b"<!--": b"-->", b"<?": b"?>"}
_QUOTED = re.compile(
    b"|".join(rb"%s.*?(?:%s|\Z)" % (*map(re.escape, q),) for q in _UNPARSED.items()),
    re.DOTALL,
)
#: The most bytes in a row.
ROW_LIMIT = 64 << 20


def require_short_row(size: int) -> None:
    """Refuse a row that is known to take this many bytes, if they are too many."""
    if size > ROW_LIMIT:
        raise RefusalError(f"a row is above the limit of {ROW_LIMIT >> 20} MB.")


def has_unparsed(text: bytes | bytearray) -> bool:
    """Tell whether there are comments, CDATA or instructions among rows."""
    # One byte is found much faster than two.
    return any(mark in text and b"<" + mark in text for mark in (b"!", b"?"))


class Document:
    """One pass over a VOTable's bytes, which are UTF-8."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self.tree = Tree()
        #: The rows that begin here: base64 cut anywhere, or whole TR elements.
        self.rows: Iterator[bytes] = iter(())
        self._blocks, self._buffer = blocks, bytearray()
        self._has_ended = False
        #: The latest element whose rows were handed out.
        self._entered: Element | None = None

    def _take(self, size: int) -> bytes:
        text = bytes(memoryview(self._buffer)[:size])
        del self._buffer[:size]
        return text

    def _more(self) -> bool:
        block = next(self._blocks, None)
        self._buffer += block or b""
        return block is not None

    def _more_rows(self) -> None:
        require_short_row(size := len(self._buffer))
        if not self._more():
            raise ValueError("it ends early")
        # A long row is searched anew each time, so the buffer has to double.
        while len(self._buffer) < min(2 * size, ROW_LIMIT) and self._more():
            pass

    def advance(self) -> bool:
        """Go to the start of the next table's rows, or else to the end."""
        for _ in self.rows:
            pass
        while not self._has_ended:
            if (found := _OPENING_OR_QUOTE.search(self._buffer)) is None:
                self._parse_ahead()
                continue
            closer = _UNPARSED.get(bytes(found[0]))
            self.tree.feed(self._take(found.end()))
            if closer is not None:
                self._parse_quoted(closer)
            elif self._is_at_rows():  # unless the tag has closed itself
                self._entered = self.tree.current
                is_binary = self._entered.tag == "STREAM"
                self.rows = self._base64() if is_binary else self._whole_rows()
                return True
        return False

    def _parse_quoted(self, closer: bytes) -> None:
        """Parse a comment or CDATA whole, as expat would begin anew with each part."""
        text = bytearray()
        for part in self._until(closer):
            text += part
            self.tree.require_room(len(text))
        self.tree.feed(bytes(text))

    def _is_at_rows(self) -> bool:
        element = self.tree.current
        return element.tag in {"TABLEDATA", "STREAM"} and element is not self._entered

    def finish(self) -> None:
        """Parse the rest, and step over its rows."""
        while self.advance():
            pass

    def _parse_ahead(self) -> None:
        """Parse all but the last tag, which the end of a block may have cut."""
        last = self._buffer.rfind(b"<")
        is_cut = last >= 0 and len(self._buffer) - last < 1 << 16
        self.tree.feed(self._take(last if is_cut else len(self._buffer)))
        if self._is_at_rows():
            raise RefusalError("the tag that opens its rows is too long.")
        if not self._more():
            self.tree.feed(bytes(self._buffer), is_last=True)
            self._has_ended = True

    def _base64(self) -> Iterator[bytes]:
        while True:
            yield from self._until(b"<")
            while len(self._buffer) < max(map(len, _UNPARSED)) and self._more():
                pass
            quote = next(filter(self._buffer.startswith, _UNPARSED), None)
            if quote is None:
                return
            self._take(len(quote))
            # CDATA holds base64; comments and instructions are skipped.
            yield from (text for text in self._until(_UNPARSED[quote]) if b"[" in quote)
            self._take(len(_UNPARSED[quote]))

    def _until(self, mark: bytes) -> Iterator[bytes]:
        while (end := self._buffer.find(mark)) < 0:
            yield self._take(max(len(self._buffer) - len(mark) + 1, 0))
            # No block's end can cut a mark of one byte, so base64 need not be copied.
            for block in self._blocks if len(mark) == 1 else ():
                if mark in block:
                    self._buffer += block
                    break
                yield block
            else:
                self._more_rows()
        yield self._take(end)

    def _whole_rows(self) -> Iterator[bytes]:
        while True:
            text: bytes | bytearray = self._buffer
            if has_unparsed(text):
                text = _QUOTED.sub(lambda quoted: bytes(len(quoted[0])), text)
            if len(text) > ROW_LIMIT and (first := _END_OF_ROW.search(text)):
                require_short_row(first.end())
            if b"TABLEDATA" in text and (last := _END_OF_ROWS.search(text)):
                yield self._take(last.start())
                return
            if row := _TO_LAST_ROW.match(text):
                yield self._take(row.end())
            self._more_rows()
