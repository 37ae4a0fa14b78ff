"""Read a VOTable in batches."""

import re
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing, contextmanager
from functools import cached_property
from typing import Any
from xml.parsers import expat

from astropy.table import MaskedColumn, Table

from ...catalog.columns.survey_names import has_positions
from ...catalog.provenance import INTEGER_KEYS, our_keys
from ...notices import Notice
from ...tabular.cells import Cells
from ...tabular.numbers import ColumnError, at_row
from ...tabular.votable import (
    Element,
    RefusalError,
    Tree,
    column_names,
    coordinate_systems,
    is_as_icrs,
    unclaimed_systems,
)
from ..base_reader import Reader, blamed_on, choose_table, is_labelled, tell_once
from ..compression import read_ahead
from ..source import Source
from . import tabledata
from .base64_text import decoded
from .binary import BinaryLayout, is_disputed
from .document import Document, require_short_row
from .fields import FieldFormat, empty_column

#: The bytes of the document that make a batch.
BLOCK_BYTES = 8 << 20
#: The most bytes of a file that are searched for a COOSYS that nothing announces.
SEARCH_BYTES = 2 << 20
_ENCODINGS = {"TABLEDATA", "BINARY", "BINARY2", "FITS", "PARQUET"}
_REMEDY = (
    "TOPCAT can save it with its rows inside, and so can "
    "stilts tcopy in=IN out=OUT.vot ofmt=votable-binary2-inline"
)


def _blocks(source: Source, size: int) -> Generator[bytes, None, None]:
    """Yield the document as UTF-8. A thread inflates the next block meanwhile."""
    with source.open() as stream:
        head = stream.read(200)
    declared = re.search(rb"""<\?xml[^>]*encoding=["']([\w.-]+)""", head)
    encoding = source.encoding or (declared[1].decode() if declared else "utf-8")
    if not head.startswith(b"<") or encoding.lower() != "utf-8":
        source.require_small()
        text = re.sub(r"^\s*(<\?xml[^>]*>)?", "", source.read_text(encoding)).encode()
        yield from (text[at : at + size] for at in range(0, len(text), size))
        return
    yield from read_ahead(source.blocks(size))


@contextmanager
def _document(source: Source, size: int) -> Iterator[Document]:
    with blamed_on(source, remarks=False), closing(_blocks(source, size)) as blocks:
        try:
            yield Document(blocks)
        except RefusalError as refusal:
            raise source.error(str(refusal)) from None
        except (expat.ExpatError, UnicodeDecodeError):
            if source.size < 1 << 26:
                source.read_text()  # names a wrong encoding, if that is the cause
            raise


def _may_end_with_coosys(source: Source) -> bool:
    """Look at a file's end, unless that takes inflating a large one twice."""
    if source.compressed or source.encoding:
        return source.size <= SEARCH_BYTES or not source.compressed
    with source.open() as stream:
        start = stream.seek(max(source.size - SEARCH_BYTES, 0))
        end = stream.read()
    # In a short file, what precedes the first rows has been seen.
    return b"COOSYS" in (end if start else end.partition(b"DATA")[2])


def _rows_of(table: Element) -> Element | None:
    """Return the element, such as BINARY2, that holds a TABLE's rows."""
    held = (each for data in table.all("DATA") for each in data.children)
    return next((each for each in held if each.tag in _ENCODINGS), None)


def _labels(tree: Tree, place: int) -> list[str | int]:
    table = tree.tables[place]
    return [*filter(None, [table.get("name"), table.get("ID")]), place]


def _listed_tables(tree: Tree) -> list[tuple[list[str | int], list[str]]]:
    """Return each table's labels and columns, as `choose_table` takes them."""
    # One without DATA that only lends its FIELDs, by TABLE ref, has no positions.
    models = {tree.target(table, "TABLE") for table in tree.tables}
    listed = []
    for place, table in enumerate(tree.tables):
        only_lends = table in models and _rows_of(table) is None
        fields = [] if only_lends else tree.fields(table)
        listed.append((_labels(tree, place), column_names(fields)))
    return listed


def _is_found(tree: Tree, wanted: Any) -> bool:
    """Tell whether the table to read is the latest, or one before it."""
    if not tree.tables:
        return False
    table = tree.tables[-1]
    if wanted is not None:
        return is_labelled(_labels(tree, len(tree.tables) - 1), wanted)
    return "GALEXT" in _infos(table) or has_positions(column_names(tree.fields(table)))


def _depends_on_the_rest(tree: Tree, table: Element) -> bool:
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


def _require_readable(tree: Tree, table: Element) -> None:
    """Refuse a table whose rows or FIELDs are not in the document."""
    if table.get("ref") and not tree.fields(table):
        raise RefusalError(
            f"the TABLE takes its columns from {table.get('ref')!r}, which the file "
            "does not describe."
        )
    if (rows := _rows_of(table)) is None:
        return
    streams = rows.all("STREAM")
    sets = sum(len(data.all(rows.tag)) for data in table.all("DATA"))
    if len(streams) > 1 or sets > 1:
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


def _meta_of(table: Element) -> dict[str, Any]:
    """Return a table's labels and description, and any record of how we made it."""
    keys = ("ID", "name", "ref", "ucd", "utype")
    meta: dict[str, Any] = {key: table.get(key) for key in keys if table.get(key)}
    if table.description:
        meta["description"] = table.description
    recorded = our_keys(_infos(table))
    return meta | {k: int(v) if k in INTEGER_KEYS else v for k, v in recorded.items()}


def _statuses(tree: Tree) -> list[tuple[str, str]]:
    """Return each QUERY_STATUS, as its value and its text."""
    return [
        (info.get("value").upper(), " ".join(info.text.split()))
        for info in tree.by_tag["INFO"]
        if info.get("name") == "QUERY_STATUS"
    ]


class VOTableReader(Reader):
    """The wanted table of a VOTable, or the first that has positions."""

    def __init__(self, source: Source, wanted: Any) -> None:
        super().__init__(source)
        self._is_read_whole = False
        may_follow = _may_end_with_coosys(source)  # a source is open once at a time
        with _document(source, 1 << 18) as document:
            tree = document.tree
            while document.advance() and not _is_found(tree, wanted):
                pass
            self._choose(tree, wanted)
            table = tree.tables[self._place]
            if _depends_on_the_rest(tree, table) or may_follow:
                document.finish()
                self._choose(tree, wanted)
            self._describe(tree)

    def _choose(self, tree: Tree, wanted: Any) -> None:
        self._check_statuses(tree)
        if not tree.tables:
            said = " ".join(text or value for value, text in _statuses(tree))
            raise RefusalError(f"this VOTable holds no table. {said}".strip())
        listed = _listed_tables(tree)
        self._place = choose_table(self.source, listed, wanted)
        self.note_tables(listed, self._place)

    def _describe(self, tree: Tree) -> None:
        table = tree.tables[self._place]
        _require_readable(tree, table)
        elements, rows = tree.fields(table), _rows_of(table)
        self.source.require_narrow(len(elements))
        self._encoding = None if rows is None else rows.tag
        self.format = f"VOTable, {rows.tag}" if rows else "VOTable"
        self._is_by_astropy = tree.is_by_astropy
        self._fields = [
            FieldFormat.of(name, element, tree)
            for name, element in zip(column_names(elements), elements, strict=True)
        ]
        require_short_row(sum(each.items for each in self._fields if not each.is_text))
        columns = list(map(empty_column, self._fields, elements))
        self.header = Table(columns, meta=_meta_of(table), copy=False)
        self._note_systems(coordinate_systems(tree, table))

    def _note_systems(self, systems: Mapping[str, str]) -> None:
        for column in self.header.itercols():
            column.meta.pop("coosys", None)
            if column.name in systems:
                column.meta["coosys"] = systems[column.name]

    def _check_statuses(self, tree: Tree) -> None:
        for value, text in _statuses(tree):
            said = f" ({text})" if text else ""
            if value == "ERROR":
                raise RefusalError(f"the query that made this VOTable failed{said}.")
            notice = (
                f"{self.source.name}: the query was cut short at the service's limit"
                f"{said}, so this is not all that it matched."
            )
            if value == "OVERFLOW":
                tell_once(self.notices, notice)

    def _finish(self, document: Document, names: list[str]) -> None:
        """Read what follows the rows: the query's outcome, tables and any COOSYS."""
        document.finish()
        tree = document.tree
        self._check_statuses(tree)
        self.note_tables(_listed_tables(tree), self._place)
        _require_readable(tree, table := tree.tables[self._place])
        systems = coordinate_systems(tree, table)
        if self._is_read_whole:
            self._note_systems(systems)
        for name in names:
            taken, found = self.header[name].meta.get("coosys"), systems.get(name)
            # "galactic" only confirms l and b.
            if found not in {taken, "galactic"} and not is_as_icrs(found):
                raise RefusalError(
                    f"a COOSYS after the rows says that they are in {found}, too late "
                    "for a file of this size. Move it before the TABLE, or use "
                    "read_table and transform_table."
                )

    def whole(self) -> Table:
        """Return the whole table, with even a COOSYS that comes last."""
        self._is_read_whole = True
        return super().whole()

    @contextmanager
    def _at_rows(self) -> Iterator[tuple[Document, Iterator[bytes]]]:
        """Yield the document, and the pieces of our table's rows."""
        with _document(self.source, BLOCK_BYTES) as document:
            tree = document.tree
            while document.advance() and len(tree.tables) <= self._place:
                pass
            # If our table has no rows, those at hand are another's.
            are_ours = tree.tables[self._place] in tree.current.ancestors()
            yield document, document.rows if are_ours else iter(())

    def _batches(self, names: list[str], roles: Mapping[str, str]) -> Iterator[Table]:
        places = {field.name: place for place, field in enumerate(self._fields)}
        wanted, is_empty = [places[name] for name in names], True
        is_binary = self._encoding in {"BINARY", "BINARY2"}
        layout = self._layout if is_binary else None
        with self._at_rows() as (document, rows):
            pieces = rows if names else iter(())
            if layout is None:
                batches = self._tabledata(pieces, wanted, roles)
            else:
                stored = layout.batches(decoded(pieces))
                batches = (layout.columns(*each, wanted) for each in stored)
            for columns in batches:
                is_empty = False
                yield self._table(names, columns)
            self._finish(document, names)
        if is_empty:
            yield self.header[names]

    def _table(self, names: list[str], columns: list[Cells]) -> Table:
        made = {}
        for name, (data, mask) in zip(names, columns, strict=True):
            empty = self.header[name]
            made[name] = MaskedColumn(
                data, mask=mask, unit=empty.unit, format=empty.format, copy=False
            )
        return Table(made, copy=False)

    @cached_property
    def _layout(self) -> BinaryLayout:
        """The layout of binary rows: the writer's own, unless only the other fits."""
        has_flags = self._encoding == "BINARY2"
        try:
            own = BinaryLayout(self._fields, has_flags, self._is_by_astropy)
            other = BinaryLayout(self._fields, has_flags, not self._is_by_astropy)
        except RefusalError as refusal:
            raise self.source.error(str(refusal)) from None
        if not any(map(is_disputed, self._fields)):
            return own
        try:
            self._step_through(own)
        except ValueError:
            self._step_through(other)
            return other
        return own

    def _step_through(self, layout: BinaryLayout) -> None:
        """Raise an error unless the lengths in the rows lead exactly to their end."""
        with self._at_rows() as (_, pieces):
            for _ in layout.batches(decoded(pieces)):
                pass

    def _tabledata(
        self, pieces: Iterator[bytes], wanted: list[int], roles: Mapping[str, str]
    ) -> Iterator[list[Cells]]:
        layout, first_row = tabledata.TabledataLayout(self._fields, wanted), 0
        for piece in filter(bytes.strip, pieces):
            texts, columns = layout.texts(piece, first_row), []
            for place, cells in zip(wanted, texts, strict=True):
                name = self._fields[place].name
                column, unreadable = tabledata.convert(cells, self._fields[place])
                columns.append(column)
                for row in unreadable[:1]:
                    role = roles.get(name, "lenient")
                    self._report(name, first_row + row, cells[row], role)
            first_row += len(texts[0])
            if texts[0]:  # else there was only a comment
                yield columns

    def _report(self, name: str, row: int, cell: bytes, role: str) -> None:
        """Refuse an unreadable cell that results depend on, and tell of any other."""
        fault = (
            f"column {name!r}, {at_row(row)}, holds {cell.decode(errors='replace')!r}, "
            "which is not of its type."
        )
        if role != "lenient":
            raise self.source.error(fault, kind=ColumnError)
        if not any(name in Notice.of(notice).columns for notice in self.notices):
            said = f"{fault} Such cells count as missing."
            self.notices.append(self.source.notice(said, None, name))
