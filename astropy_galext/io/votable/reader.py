"""Read a VOTable in batches. What is unusual goes to astropy's own reader."""

import base64
import re
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from io import BytesIO
from typing import Any
from xml.parsers import expat

from astropy.table import MaskedColumn, Table

from ...catalog.columns.survey_names import has_positions
from ...catalog.provenance import INTEGER_KEYS
from ...catalog.tables.cells import Cells
from ...catalog.tables.declared import coordinate_systems
from ...catalog.values.numbers import ColumnError, at_row
from ..base_reader import Reader, blamed_on, choose_table, is_labelled
from ..source import Source
from . import binary, tabledata
from .document import Document
from .fields import is_plain, mended, parse

#: The bytes of the document that make a batch.
BLOCK_BYTES = 8 << 20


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
    with closing(source.blocks(size)) as blocks, ThreadPoolExecutor(1) as pool:
        pending = pool.submit(next, blocks, None)
        while (block := pending.result()) is not None:
            pending = pool.submit(next, blocks, None)
            yield block


@contextmanager
def _document(source: Source, size: int) -> Iterator[Document]:
    with blamed_on(source, remarks=False), closing(_blocks(source, size)) as blocks:
        try:
            yield Document(blocks)
        except (expat.ExpatError, UnicodeDecodeError):
            if source.size < 1 << 26:
                source.read_text()  # names a wrong encoding, if that is the cause
            raise


def open_votable(source: Source, table: Any) -> Reader:
    """Return the reader of the wanted table, or of the first that has positions."""
    reader = _VOTableReader(source, table)
    if reader.streams:
        return reader
    source.require_small()
    with _document(source, BLOCK_BYTES) as document:
        reader.finish(document)
    with blamed_on(source):
        xml = mended(b"".join(_blocks(source, BLOCK_BYTES)))
        return reader.holding(reader.describe(xml))


class _VOTableReader(Reader):
    def __init__(self, source: Source, wanted: Any) -> None:
        super().__init__(source)
        with _document(source, 1 << 18) as document:
            tables = document.tables
            while document.advance():
                labels, names = tables[-1].labels, tables[-1].names
                xml = document.xml()[0]
                # The metadata of our earlier results follow the rows.
                if (b"GALEXT = " in xml) == (b'name="GALEXT"' in xml) and (
                    has_positions(names) or b"GALEXT" in xml
                    if wanted is None
                    else is_labelled(labels, wanted)
                ):
                    break
            self._check_statuses(document)
            if not tables:
                said = " ".join(text or value for value, text in document.statuses)
                raise source.error(f"this VOTable holds no table. {said}".strip())
            listed = [(table.labels, table.names) for table in tables]
            self._place = choose_table(source, listed, wanted)
            self.note_tables(listed, self._place)
            self._tables, chosen = tables, tables[self._place]
            source.require_narrow(len(chosen.names))
            self.format = (
                f"VOTable, {chosen.encoding}" if chosen.encoding else "VOTable"
            )
            self.streams = all(table.encoding != "other" for table in tables)
            if self.streams:
                self.header = self.describe(mended(b"".join(document.xml())))
                self.streams = all(map(binary.has_known_size, self._fields))

    def describe(self, xml: bytes) -> Table:
        """Return our table of a document, as astropy reads it, with its metadata."""
        document = parse(BytesIO(xml).read)
        # astropy lists tables by their depth, not in the order of the file.
        names = self._tables[self._place].names
        earlier = sum(table.names == names for table in self._tables[: self._place])
        chosen = [
            table
            for table in document.iter_tables()
            if len(table.fields) == len(names)
            and all(
                name in (f.name, f.ID) or f.name.startswith(name)
                for name, f in zip(names, table.fields, strict=True)
            )
        ][earlier]
        self._fields = list(chosen.fields)
        table = chosen.to_table(use_names_over_ids=True)
        systems = coordinate_systems(document, self._fields)
        for column, system in zip(table.itercols(), systems, strict=True):
            if system is not None:
                column.meta["coosys"] = system
        recorded = {info.name: info.value for info in chosen.infos}
        if "GALEXT" in recorded:
            table.meta |= {
                k: int(v) if k in INTEGER_KEYS else v for k, v in recorded.items()
            }
        return table

    def _check_statuses(self, document: Document) -> None:
        for value, text in document.statuses:
            said = f" ({' '.join(text.split())})" if text.strip() else ""
            if value == "ERROR":
                raise self.source.error(
                    f"the query that made this VOTable failed{said}."
                )
            notice = (
                f"{self.source.name}: the query was cut short at the service's limit"
                f"{said}, so this is not all that it matched."
            )
            if value == "OVERFLOW" and notice not in self.notices:
                self.notices.append(notice)

    def finish(self, document: Document) -> None:
        """Read what follows the rows: the query's outcome, and further tables."""
        while document.advance():
            pass
        self._check_statuses(document)
        self.note_tables([(t.labels, t.names) for t in document.tables], self._place)

    def _batches(self, names: list[str], roles: Mapping[str, str]) -> Iterator[Table]:
        places = {name: place for place, name in enumerate(self.header.colnames)}
        wanted, rows = [places[name] for name in names], 0
        with _document(self.source, BLOCK_BYTES) as document:
            while document.advance() and len(document.tables) <= self._place:
                pass
            if document.is_at_rows and len(document.tables) == self._place + 1:
                is_text = document.tables[-1].encoding == "TABLEDATA"
                read = self._tabledata if is_text else self._binary
                for batch in read(document, names, wanted, roles):
                    rows += len(batch)
                    yield batch
            self.finish(document)
        if not rows:
            yield self.header[names]

    def _table(self, names: list[str], columns: list[Cells]) -> Table:
        made = {}
        for name, (data, mask) in zip(names, columns, strict=True):
            empty = self.header[name]
            made[name] = MaskedColumn(
                data, mask=mask, unit=empty.unit, format=empty.format, copy=False
            )
        return Table(made, copy=False)

    def _by_astropy(self, document: Document, rows: bytes, names: list[str]) -> Table:
        opening, closing_tags = document.xml()
        return self.describe(mended(opening) + rows + closing_tags)[names]

    def _binary(
        self, document: Document, names: list[str], wanted: list[int], roles: Any
    ) -> Iterator[Table]:
        layout = binary.Rows(self._fields, document.tables[-1].encoding == "BINARY2")
        for data, bounds in layout.batches(binary.decoded(document.rows())):
            if all(is_plain(self._fields[place]) for place in wanted):
                yield self._table(names, layout.columns(data, bounds, wanted))
            else:
                yield self._by_astropy(
                    document, base64.b64encode(data[: bounds[-1]]), names
                )

    def _tabledata(
        self, document: Document, names: list[str], wanted: list[int], roles: Any
    ) -> Iterator[Table]:
        layout, first_row = tabledata.Rows(len(self._fields), wanted), 0
        are_plain = all(is_plain(self._fields[place]) for place in wanted)
        for piece in filter(bytes.strip, document.rows()):
            texts = layout.texts(piece) if are_plain else None
            if texts is None:
                batch = self._by_astropy(document, piece, names)
            else:
                columns = []
                for name, place, cells in zip(names, wanted, texts, strict=True):
                    column, unreadable = tabledata.convert(cells, self._fields[place])
                    columns.append(column)
                    for row in unreadable[:1]:
                        self._report(
                            name,
                            first_row + row,
                            cells[row],
                            roles.get(name, "lenient"),
                        )
                batch = self._table(names, columns)
            first_row += len(batch)
            yield batch

    def _report(self, name: str, row: int, cell: bytes, role: str) -> None:
        """Refuse an unreadable cell that results depend on, and tell of any other."""
        lead = f"column {name!r}, "
        fault = (
            f"{lead}{at_row(row)}, holds {cell.decode(errors='replace')!r}, which is "
            "not of its type."
        )
        if role != "lenient":
            raise self.source.error(fault, kind=ColumnError)
        if not any(lead in notice for notice in self.notices):
            self.notices.append(
                f"{self.source.name}: {fault} Such cells count as missing."
            )
