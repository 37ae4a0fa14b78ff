"""Read VOTables whole, and write them in batches."""

import re
from io import BytesIO
from typing import IO

import numpy as np
from astropy.io import votable
from astropy.io.votable import tree
from astropy.table import Table

from ..catalog.provenance import INTEGER_KEYS
from ..quiet import quiet
from .base_reader import blamed_on, has_positions
from .base_writer import Writer, plain_cells, signed
from .source import Source

_TYPES = {
    "b1": "boolean",
    "i2": "short",
    "i4": "int",
    "i8": "long",
    "f4": "float",
    "f8": "double",
}
# Enough of a document's start to hold its description of the columns.
_HEAD_BYTES = 4 << 20


def _parse_stream(stream: IO[bytes]) -> tree.VOTableFile:
    # "12*" is encoded as "*" is, but astropy 7.0 reads it as a fixed length.
    bounded = rb"""(<FIELD[^>]*arraysize=["'])\d+\*"""
    head = BytesIO(re.sub(bounded, rb"\1*", stream.read(_HEAD_BYTES)))

    def read(size: int) -> bytes:
        start = head.read(size)
        return start + stream.read(size - len(start))

    return votable.parse(read, verify="ignore")


def _parse(source: Source) -> tree.VOTableFile:
    with source.open() as stream:
        head = stream.read(200)
        declared = re.search(rb"""<\?xml[^>]*encoding=["']([\w.-]+)""", head)
        encoding = source.encoding or (declared[1].decode() if declared else "utf-8")
        if head.startswith(b"<") and encoding.lower() == "utf-8":
            stream.seek(0)
            try:
                return _parse_stream(stream)
            except ValueError:
                source.read_text()  # names a wrong encoding, if that is the cause
                raise
    text = re.sub(r"^\s*(<\?xml[^>]*>)?", "", source.read_text(encoding))
    return _parse_stream(BytesIO(text.encode()))


def read_votable(source: Source) -> Table:
    """Return the first table that has positions, or else the first."""
    with blamed_on(source):
        document = _parse(source)
        tables = list(document.iter_tables())
        if not tables:
            said = [
                i.content or i.value
                for i in document.iter_info()
                if i.name == "QUERY_STATUS"
            ]
            raise source.error(f"this VOTable holds no table. {' '.join(said)}".strip())
        chosen = next(
            (t for t in tables if has_positions([f.name for f in t.fields])), tables[0]
        )
        table = chosen.to_table(use_names_over_ids=True)
    recorded = {info.name: info.value for info in chosen.infos}
    if "GALEXT" in recorded:
        table.meta |= {
            k: int(v) if k in INTEGER_KEYS else v for k, v in recorded.items()
        }
    return table


class VOTableWriter(Writer):
    """astropy writes each batch as a document, and the rows of these are joined."""

    _tail: bytes | None = None
    _empty = b""

    def write(self, table: Table) -> None:
        """Write a batch."""
        with quiet():  # on the style of carried names
            document = self._document(table)
        head, found, rest = document.partition(b"<TABLEDATA>")
        if not found:
            self._empty = document
            return
        rows, end, tail = rest.rpartition(b"</TABLEDATA>")
        self.stream.write(rows if self._tail else head + found + rows)
        self._tail = end + tail

    def finish(self) -> None:
        """Close the document."""
        self.stream.write(self._tail or self._empty)

    @staticmethod
    def _document(table: Table) -> bytes:
        document, resource = tree.VOTableFile(version="1.4"), tree.Resource()
        element = tree.TableElement(document)
        document.resources.append(resource)
        resource.tables.append(element)
        # Table.read shows the description, but it is rewrapped; INFO keeps the values.
        element.description = "; ".join(
            f"{key} = {value}" for key, value in table.meta.items()
        )
        for key, value in table.meta.items():
            element.infos.append(
                tree.Info(
                    name=key,
                    value=str(value),
                )
            )
        columns = []
        for column in table.itercols():
            data, mask = plain_cells(column, "a VOTable")
            data = signed(data, column.name)
            is_text = data.dtype.kind == "U"
            field = tree.Field(
                document,
                name=column.name,
                datatype="unicodeChar" if is_text else _TYPES[data.dtype.str[1:]],
                arraysize="*" if is_text else None,
            )
            field.unit = column.unit
            element.fields.append(field)
            columns.append(np.ma.array(data, mask=mask))
        element.create_arrays(len(table))
        for name, values in zip(element.array.dtype.names, columns, strict=True):
            element.array[name] = values
        buffer = BytesIO()
        document.to_xml(buffer, tabledata_format="tabledata")
        return buffer.getvalue()
