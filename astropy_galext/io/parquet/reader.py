"""Read a Parquet file: what its footer says of the table, and its rows in batches.

pyarrow's threads are never given a Python file or Python's bytes to read. They can let
go of one while the interpreter exits, which aborts or hangs it.
"""

import math
import re
import shutil
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Column, Table

from ...extras import require
from ...tabular.cells import Cells, as_column, is_arrow_text, objects, reader_of
from ...tabular.containers import arrow_header
from ...tabular.units import parse_unit
from ..base_reader import SERIALIZED, Batches, PartialReader, batch_rows, blamed_on
from ..base_writer import ARROW_ARRAY
from ..source import Source


def arrow(module: str = "pyarrow") -> Any:
    """Return pyarrow, or one of its modules."""
    return require(module, "io", "Reading Parquet")


def inflated(source: Source) -> Any:
    """Return a compressed file's content, as Parquet is read from its end."""
    source.require_small()
    copy = arrow().BufferOutputStream()
    with source.open() as stream:
        shutil.copyfileobj(stream, copy)
    return copy.getvalue()


def open_bytes(content: Any) -> Any:
    """Return a path, or what `inflated` returns, as a file of pyarrow's."""
    if isinstance(content, Path):  # pyarrow would take a name with a colon for a URI
        return arrow().OSFile(str(content))
    return arrow().BufferReader(content)


@contextmanager
def open_parquet(content: Any) -> Iterator[Any]:
    """Yield the ``ParquetFile`` of a path, or of what `inflated` returns."""
    # Without a buffer, pyarrow holds a whole row group, however large.
    with open_bytes(content) as file:
        yield arrow("pyarrow.parquet").ParquetFile(
            file, buffer_size=1 << 18, pre_buffer=False
        )


def _shape(subtype: str | None) -> tuple[int, ...]:
    """Return the shape of cells of several dimensions, as in "float64[2,2]"."""
    sizes = re.fullmatch(r"\w+\[(\d+(,\d+)+)\]", subtype or "")
    return tuple(map(int, sizes[1].split(","))) if sizes else ()


@dataclass(frozen=True)
class Stored:
    """A column as a footer declares it."""

    type: Any
    unit: Any
    description: str | None
    #: Its "ucd" and "coosys", if it has them.
    meta: Mapping[str, str]
    shape: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Footer:
    """A file's columns and metadata. Parts that are alike share one."""

    columns: Mapping[str, Stored]
    meta: Mapping[str, Any]
    #: The names that several columns have.
    repeated: tuple[str, ...]

    @classmethod
    def of(cls, schema: Any) -> "Footer":
        """Return what an Arrow schema says."""
        units, meta, about = arrow_header(schema)
        columns = {}
        for field in schema:
            said = about.get(field.name, {})
            columns[field.name] = Stored(
                field.type,
                parse_unit(units.get(field.name)),
                said.get("description"),
                {key: said[key] for key in ("ucd", "coosys") if said.get(key)},
                _shape(said.get("subtype")),
            )
        repeated = [name for name, times in Counter(schema.names).items() if times > 1]
        return cls(columns, meta, tuple(repeated))


def repeated_name(file: object, name: str) -> str:
    """Return the fault of a column that shares its name."""
    return f"{file}: several columns have the same name, {name!r}. Rename all but one."


def _cells(array: Any) -> Cells:
    try:
        return reader_of(array)(slice(None))
    except (ValueError, OverflowError, NotImplementedError):
        # Python has no type for a time of day in nanoseconds, for instance.
        return objects(array), None


class ArrowReader(PartialReader):
    """What a file and a folder have in common: Arrow's arrays become columns."""

    def _describe(self, columns: Mapping[str, Stored], meta: Mapping[str, Any]) -> None:
        self.source.require_narrow(len(columns))
        self._stored = columns
        empty = [
            Column(name=name, unit=c.unit, description=c.description, meta=c.meta)
            for name, c in columns.items()
        ]
        self.header = Table(empty, meta=dict(meta))

    def _masks(self, names: Iterable[str]) -> list[str]:
        # Those of a column of arrays are lists, and stay columns of their own.
        is_nested = arrow().types.is_nested
        masks = {name: self._stored[name] for name in super()._masks(names)}
        return [
            n for n, mask in masks.items() if mask.shape or not is_nested(mask.type)
        ]

    def _table(self, arrays: Any, names: list[str]) -> Table:
        columns = {name: self._column(arrays[name], name) for name in names}
        return Table(columns, copy=False)

    def _column(self, array: Any, name: str) -> Column:
        unit = self.header[name].unit
        if shape := self._stored[name].shape:  # astropy has flattened each cell
            flat, mask = _cells(array.flatten())
            if len(flat) == len(array) * math.prod(shape):
                cells = np.array(flat).reshape(-1, *shape)
                gaps = None if mask is None else mask.reshape(cells.shape)
                return as_column((cells, gaps), unit)
        data, mask = _cells(array)
        column = as_column((np.require(data, requirements="W"), mask), unit)
        is_plain = is_arrow_text(array.type) or arrow().types.is_dictionary(array.type)
        if data.dtype.kind in "OMm" and not is_plain:
            column.meta[ARROW_ARRAY] = array
        return column


class ParquetReader(ArrowReader):
    """A Parquet file."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._content = inflated(source) if source.compressed else source.path
        with blamed_on(source), open_parquet(self._content) as file:
            footer = Footer.of(file.schema_arrow)
        self.faults = {n: repeated_name(source.name, n) for n in footer.repeated}
        self._describe(footer.columns, footer.meta)

    def whole(self) -> Table:
        """Return the whole table. astropy rebuilds the objects that it has saved."""
        if SERIALIZED not in self.header.meta:
            return super().whole()
        require("pandas", "io", "Reading astropy's objects from Parquet")
        with blamed_on(self.source), open_bytes(self._content) as file:
            return Table.read(file, format="parquet")

    def _read(self, names: list[str], most_rows: int | None = None) -> Batches:
        with open_parquet(self._content) as file:
            total, rows = file.metadata.num_rows, 0
            if not total:
                empty = {n: arrow().nulls(0, self._stored[n].type) for n in names}
                yield self._table(empty, names)
                return
            size = most_rows or batch_rows(len(names))
            batches = file.iter_batches(size, columns=names)
            while True:
                with blamed_on(self.source, remarks=False):
                    batch = next(batches, None)
                if batch is None:
                    return
                rows += batch.num_rows
                self.source.fraction_read = rows / total
                yield self._table(batch, names)
