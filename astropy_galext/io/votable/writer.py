"""Write a VOTable in batches, as BINARY2."""

import re
from io import BytesIO
from xml.sax.saxutils import quoteattr

import numpy as np
from astropy.io.votable import tree
from astropy.table import Table

from ...extras import quiet
from ...tabular.cells import MaskedCells
from ..base_reader import BATCH_BYTES
from ..base_writer import Writer, cannot_keep, plain_cells, signed
from .base64_text import LINE_BYTES, encoded
from .fields import NUMBERS

_TYPES = {"b1": "boolean"} | {code: name for name, code in NUMBERS.items()}
_NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def _frame(table: Table, columns: list[MaskedCells]) -> tuple[bytes, bytes]:
    """Return the XML before the rows, and after them."""
    document, resource = tree.VOTableFile(version="1.4"), tree.Resource()
    element = tree.TableElement(document)
    document.resources.append(resource)
    resource.tables.append(element)
    # Table.read shows the description, but it is rewrapped; INFO keeps the values.
    element.description = "; ".join(f"{k} = {v}" for k, v in table.meta.items())
    for column, (data, _) in zip(table.itercols(), columns, strict=True):
        if _NOT_XML.search(column.name):
            problem = f"A VOTable cannot hold the name of the column {column.name!r}"
            raise cannot_keep(problem)
        is_text = data.dtype.kind in "UO"
        field = tree.Field(
            document,
            name=column.name,
            datatype="unicodeChar" if is_text else _TYPES[data.dtype.str[1:]],
            arraysize="*" if is_text else None,
        )
        field.unit = column.unit
        element.fields.append(field)
    document.to_xml(buffer := BytesIO())
    head, end, tail = buffer.getvalue().rpartition(b"</TABLE>")
    # astropy would put these after the rows, where a reader meets them too late.
    infos = "".join(
        f"<INFO name={quoteattr(key)} value={quoteattr(str(value))}/>\n   "
        for key, value in table.meta.items()
    )
    head = head.replace(b"<FIELD ", infos.encode() + b"<FIELD ", 1)
    return (
        head + b' <DATA><BINARY2><STREAM encoding="base64">\n',
        b"   </STREAM></BINARY2></DATA>\n  " + end + tail,
    )


def _utf16(texts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return texts as padded UTF-16, and the number of bytes in each."""
    if texts.dtype.kind == "U":
        codes = np.ascontiguousarray(texts).view(np.uint32)
        if codes.max(initial=0) <= 0xFFFF:  # each character is one unit
            units = codes.astype(">u2").view(f"S{texts.itemsize // 2}")
            return units, 2 * np.char.str_len(texts)
    cells = [text.encode("utf-16-be", "surrogatepass") for text in texts.tolist()]
    return np.array(cells, dtype=bytes), np.fromiter(map(len, cells), int, len(cells))


def _rows(columns: list[MaskedCells]) -> bytes:
    """Return rows as BINARY2: bits for the nulls, and then each cell."""
    count = len(columns[0][0])
    nulls = np.zeros((count, len(columns)), bool)
    parts: list[np.ndarray] = []
    lengths = {}
    for place, (data, mask) in enumerate(columns):
        if data.dtype.kind in "UO":
            # Missing text is empty. The null flags and its length will precede it.
            text_place = len(parts) + 2
            cells, lengths[text_place] = _utf16(data)
            parts += [(lengths[text_place] // 2).astype(">u4"), cells]
            continue
        if mask.any():
            nulls[:, place] = mask
        parts.append(np.where(data, b"T", b"F") if data.dtype == bool else data)
    flags = np.packbits(nulls, axis=1)
    parts.insert(0, flags.view(f"V{flags.shape[1]}")[:, 0])
    layout = [(str(i), part.dtype.newbyteorder(">")) for i, part in enumerate(parts)]
    rows = np.empty(count, layout)
    for i, part in enumerate(parts):
        rows[str(i)] = part
    if not lengths:
        return rows.tobytes()
    used = np.ones((count, rows.itemsize), bool)
    for i, sizes in lengths.items():
        width, start = parts[i].itemsize, sum(part.itemsize for part in parts[:i])
        used[:, start : start + width] = np.arange(width) < sizes[:, None]
    return rows.view(np.uint8)[used.ravel()].tobytes()


class VOTableWriter(Writer):
    """astropy writes the description of the columns, and the rows follow in base64."""

    format_name = "a VOTable"
    _tail: bytes | None = None
    _pending = b""

    def _write(self, table: Table) -> None:
        columns: list[MaskedCells] = []
        for column in table.itercols():
            data, mask = plain_cells(column)
            columns.append((signed(data, column.name), mask))
        if self._tail is None:
            with quiet():  # on the style of kept names
                head, self._tail = _frame(table, columns)
            self.stream.write(head)
        # Text is padded on the way, so long cells make for fewer rows at a time.
        width = sum(
            4 * max(map(len, data), default=0) if data.dtype == "O" else data.itemsize
            for data, _ in columns
        )
        step = BATCH_BYTES // 8 // (width + 1) + 1
        for start in range(0, len(table), step):
            rows = slice(start, start + step)
            self._encode(_rows([(data[rows], mask[rows]) for data, mask in columns]))

    def _encode(self, data: bytes) -> None:
        data = self._pending + data
        end = len(data) - len(data) % LINE_BYTES
        self.stream.write(encoded(memoryview(data)[:end]))
        self._pending = data[end:]

    def finish(self) -> None:
        """Close the document."""
        self.stream.write(encoded(self._pending) + (self._tail or b""))
