"""Walk through a VOTable, keeping its XML and handing out the rows between."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

_OPENING = re.compile(rb"<(?:\w+:)?(TABLEDATA|STREAM)(\s[^<>]*)?(?<!/)>")
_END_OF_ROWS = re.compile(rb"</(?:\w+:)?TABLEDATA\s*>")
_END_OF_ROW = re.compile(rb"(?s).*</(?:\w+:)?TR\s*>")
_QUOTED = re.compile(rb"(?s)<!\[CDATA\[.*?\]\]>|<!--.*?-->")
#: The most bytes in a row.
ROW_LIMIT = 64 << 20


@dataclass
class Element:
    """A TABLE: what it may be called, its columns' names, and how its rows are held."""

    labels: list[str | int]
    names: list[str] = field(default_factory=list)
    #: "TABLEDATA", "BINARY" or "BINARY2"; "other" is left to astropy's own reader.
    encoding: str | None = None


class Document:
    """One pass over a VOTable's bytes, which are UTF-8."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self.tables: list[Element] = []
        #: Each QUERY_STATUS, as its value and its text.
        self.statuses: list[list[str]] = []
        self._blocks, self._buffer = blocks, b""
        self._xml: list[bytes] = []
        self._open: list[str] = []
        self._in_status = self._has_ended = self.is_at_rows = False
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        if hasattr(parser, "SetReparseDeferralEnabled"):
            parser.SetReparseDeferralEnabled(False)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._open.append(name)
        tag, labels = (
            name.rpartition(":")[2],
            [attributes.get(k) for k in ("name", "ID")],
        )
        if tag == "TABLE":
            self.tables.append(Element([*filter(None, labels), len(self.tables)]))
            for other in self.tables[:-1]:
                if attributes.get("ref") in other.labels:
                    self.tables[-1].names = other.names
        elif tag == "FIELD" and self.tables:
            self.tables[-1].names.append(labels[0] or labels[1] or "")
        elif tag == "INFO" and labels[0] == "QUERY_STATUS":
            self.statuses.append([attributes.get("value", "").upper(), ""])
            self._in_status = True
        elif (
            tag in {"TABLEDATA", "BINARY", "BINARY2", "FITS", "PARQUET"} and self.tables
        ):
            self.tables[-1].encoding = "other" if tag in {"FITS", "PARQUET"} else tag
        elif tag == "STREAM" and (
            "href" in attributes or attributes.get("encoding", "base64") != "base64"
        ):
            self.tables[-1].encoding = "other"

    def _end(self, name: str) -> None:
        self._open.pop()
        self._in_status = False

    def _text(self, text: str) -> None:
        if self._in_status:
            self.statuses[-1][1] += text

    def _keep(self, size: int, is_last: bool = False) -> None:
        text, self._buffer = self._buffer[:size], self._buffer[size:]
        self._xml.append(text)
        self._parser.Parse(text, is_last)

    def _more(self) -> bool:
        block = next(self._blocks, None)
        self._buffer += block or b""
        return block is not None

    def advance(self) -> bool:
        """Go to the start of the next table's rows, or else to the end."""
        for _ in self.rows():
            pass
        while not self._has_ended:
            if (opening := _OPENING.search(self._buffer)) is None:
                self._keep(max(self._buffer.rfind(b"<"), len(self._buffer) - 4096, 0))
                if not self._more():
                    self._keep(len(self._buffer), is_last=True)
                    self._has_ended = True
                continue
            self._keep(opening.end())
            # It may have stood in a comment.
            if (
                self.tables
                and self._open
                and self._open[-1].endswith(opening[1].decode())
            ):
                if len(self._buffer) < 4096:
                    self._more()
                if opening[1] == b"STREAM" and self._buffer[:4096].lstrip().startswith(
                    b"<!"
                ):
                    self.tables[-1].encoding = "other"
                self.is_at_rows = True
                return True
        return False

    def rows(self) -> Iterator[bytes]:
        """Yield the rows that begin here: base64 cut anywhere, or whole TR elements."""
        while self.is_at_rows:
            end, is_last = self._end_of_piece()
            piece, self._buffer = self._buffer[:end], self._buffer[end:]
            self.is_at_rows = not is_last
            if piece:
                yield piece
            if len(self._buffer) > ROW_LIMIT and not is_last:
                raise ValueError(f"a row is above the limit of {ROW_LIMIT >> 20} MB")
            if not is_last and not self._more():
                raise ValueError("it ends within the rows")

    def _end_of_piece(self) -> tuple[int, bool]:
        text = self._buffer
        if self._open[-1].endswith("STREAM"):
            end = text.find(b"<" if self.tables[-1].encoding != "other" else b"</")
            return (end, True) if end >= 0 else (len(text) - text.endswith(b"<"), False)
        if (
            b"!" in text and b"<!" in text
        ):  # what stands in CDATA or in a comment is no tag
            text = _QUOTED.sub(lambda quoted: bytes(len(quoted[0])), text).partition(
                b"<!"
            )[0]
        if b"TABLEDATA" in text and (last := _END_OF_ROWS.search(text)):
            return last.start(), True
        row = _END_OF_ROW.match(text)
        return (row.end() if row else 0), False

    def xml(self) -> tuple[bytes, bytes]:
        """Return the XML so far, without any rows, and the tags that would close it."""
        closing = "".join(f"</{name}>" for name in reversed(self._open))
        return b"".join(self._xml), closing.encode()
