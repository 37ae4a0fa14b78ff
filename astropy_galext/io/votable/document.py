"""Walk through a VOTable: hand out its rows, and say what it tells of its tables."""

import re
from collections.abc import Iterator
from typing import Any

from ...catalog.columns.survey_names import has_positions
from ...catalog.provenance import INTEGER_KEYS
from ...tabular.votable import (
    Element,
    RefusalError,
    Tree,
    column_names,
    is_as_icrs,
    unclaimed_systems,
)
from ..base_reader import is_labelled

_PREFIX = rb"(?:[\w.-]+:)?"
_OPENING = re.compile(
    rb"""<%s(?:TABLEDATA|STREAM)(?:\s(?:[^<>"']|"[^<"]*"|'[^<']*')*+)?>""" % _PREFIX
)
_END_OF_ROWS = re.compile(rb"</%sTABLEDATA\s*>" % _PREFIX)
_END_OF_ROW = re.compile(rb"(?s).*</%sTR\s*>" % _PREFIX)
#: How the stretches begin and end in which nothing is a tag.
_UNPARSED = {b"<![CDATA[": b"]]>", b"<!--": b"-->", b"<?": b"?>"}
_QUOTED = re.compile(
    b"|".join(rb"%s.*?(?:%s|\Z)" % (*map(re.escape, q),) for q in _UNPARSED.items()),
    re.DOTALL,
)
_ENCODINGS = {"TABLEDATA", "BINARY", "BINARY2", "FITS", "PARQUET"}
#: The most bytes in a row.
ROW_LIMIT = 64 << 20

_REMEDY = (
    "TOPCAT can save it with its rows inside, and so can "
    "stilts tcopy in=IN out=OUT.vot ofmt=votable-binary2-inline"
)


def require_short_row(size: int) -> None:
    """Refuse a row that is known to take this many bytes, if they are too many."""
    if size > ROW_LIMIT:
        raise RefusalError(f"a row is above the limit of {ROW_LIMIT >> 20} MB.")


def has_unparsed(text: bytes) -> bool:
    """Tell whether there are comments, CDATA or instructions among rows."""
    # One byte is found much faster than two.
    return any(mark in text and b"<" + mark in text for mark in (b"!", b"?"))


def rows_of(table: Element) -> Element | None:
    """Return the element, such as BINARY2, that holds a TABLE's rows."""
    held = (each for data in table.all("DATA") for each in data.children)
    return next((each for each in held if each.tag in _ENCODINGS), None)


class Document:
    """One pass over a VOTable's bytes, which are UTF-8."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self.tree = Tree()
        #: The rows that begin here: base64 cut anywhere, or whole TR elements.
        self.rows: Iterator[bytes] = iter(())
        self._blocks, self._buffer = blocks, b""
        self._has_ended = False
        #: The latest element whose rows were handed out.
        self._entered: Element | None = None

    def _take(self, size: int) -> bytes:
        text, self._buffer = self._buffer[:size], self._buffer[size:]
        return text

    def _more(self) -> bool:
        block = next(self._blocks, None)
        self._buffer += block or b""
        return block is not None

    def _more_rows(self) -> None:
        require_short_row(len(self._buffer))
        if not self._more():
            raise ValueError("it ends within the rows")

    def advance(self) -> bool:
        """Go to the start of the next table's rows, or else to the end."""
        for _ in self.rows:
            pass
        while not self._has_ended:
            if (opening := _OPENING.search(self._buffer)) is None:
                self._parse_ahead()
                continue
            self.tree.feed(self._take(opening.end()))
            # It may have stood in a comment, or have closed itself.
            if self._is_at_rows():
                self._entered = self.tree.current
                is_binary = self._entered.tag == "STREAM"
                self.rows = self._base64() if is_binary else self._whole_rows()
                return True
        return False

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
            self.tree.feed(self._buffer, is_last=True)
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
            self._more_rows()
        yield self._take(end)

    def _whole_rows(self) -> Iterator[bytes]:
        while True:
            text = self._buffer
            if has_unparsed(text):
                text = _QUOTED.sub(lambda quoted: bytes(len(quoted[0])), text)
            if b"TABLEDATA" in text and (last := _END_OF_ROWS.search(text)):
                yield self._take(last.start())
                return
            if row := _END_OF_ROW.match(text):
                yield self._take(row.end())
            self._more_rows()


def _labels(tree: Tree, place: int) -> list[str | int]:
    table = tree.tables[place]
    return [*filter(None, [table.get("name"), table.get("ID")]), place]


def listed_tables(tree: Tree) -> list[tuple[list[str | int], list[str]]]:
    """Return each table's labels and columns, as `choose_table` takes them."""
    # One without DATA that only lends its FIELDs, by TABLE ref, has no positions.
    models = {tree.target(table, "TABLE") for table in tree.tables}
    return [
        (
            _labels(tree, place),
            []
            if table in models and rows_of(table) is None
            else column_names(tree.fields(table)),
        )
        for place, table in enumerate(tree.tables)
    ]


def is_found(tree: Tree, wanted: Any) -> bool:
    """Tell whether the table to read is the latest, or one before it."""
    if not tree.tables:
        return False
    table = tree.tables[-1]
    if wanted is not None:
        return is_labelled(_labels(tree, len(tree.tables) - 1), wanted)
    return "GALEXT" in _infos(table) or has_positions(column_names(tree.fields(table)))


def depends_on_the_rest(tree: Tree, table: Element) -> bool:
    """Tell whether what follows the rows so far may change a table's description."""
    fields = tree.fields(table)
    values = [each for field in fields for each in field.all("VALUES")]
    referring = [*tree.tables, *tree.by_tag["GROUP"], *fields, *values]
    if any(each.get("ref") not in tree.by_id for each in referring if each.get("ref")):
        return True
    # The metadata of our earlier results follow the rows.
    if "GALEXT = " in (table.description or "") and "GALEXT" not in _infos(table):
        return True
    # A later table may yet claim the COOSYS.
    return not is_as_icrs(unclaimed_systems(tree, table)[0])


def require_readable(tree: Tree, table: Element) -> None:
    """Refuse a table whose rows or FIELDs are not in the document."""
    if table.get("ref") and not tree.fields(table):
        raise RefusalError(
            f"the TABLE takes its columns from {table.get('ref')!r}, which the file "
            "does not describe."
        )
    if (rows := rows_of(table)) is None:
        return
    streams = rows.all("STREAM")
    if (
        len(streams) > 1
        or sum(len(data.all(rows.tag)) for data in table.all("DATA")) > 1
    ):
        raise RefusalError("the TABLE has several sets of rows, where one is allowed.")
    if any("href" in stream.attributes for stream in streams):
        raise RefusalError(
            "the table's rows are in another file or at an address (STREAM href), "
            f"which is never opened. If you trust the file, {_REMEDY}"
        )
    if rows.tag in {"FITS", "PARQUET"}:
        raise RefusalError(
            f"the table's rows are {rows.tag} within a VOTable, which is not read. "
            f"{_REMEDY}"
        )
    encoding = streams[0].get("encoding") if streams else ""
    if encoding not in {"base64", "none", ""}:
        raise RefusalError(
            f"the table's STREAM is in {encoding}, and only base64 is read. {_REMEDY}"
        )


def _infos(table: Element) -> dict[str, str]:
    return {i.get("name"): i.attributes.get("value", "") for i in table.all("INFO")}


def meta_of(table: Element) -> dict[str, Any]:
    """Return a table's labels and description, and any record of how we made it."""
    keys = ("ID", "name", "ref", "ucd", "utype")
    meta: dict[str, Any] = {key: table.get(key) for key in keys if table.get(key)}
    if table.description:
        meta["description"] = table.description
    if "GALEXT" in (recorded := _infos(table)):
        meta |= {k: int(v) if k in INTEGER_KEYS else v for k, v in recorded.items()}
    return meta


def statuses(tree: Tree) -> list[tuple[str, str]]:
    """Return each QUERY_STATUS, as its value and its text."""
    return [
        (info.get("value").upper(), " ".join(info.text.split()))
        for info in tree.by_tag["INFO"]
        if info.get("name") == "QUERY_STATUS"
    ]
