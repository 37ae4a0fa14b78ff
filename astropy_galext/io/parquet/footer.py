"""Open a Parquet file, and read what its footer says of the table.

pyarrow's threads are never given a Python file or Python's bytes to read. They can let
go of one while the interpreter exits, which aborts or hangs it.
"""

import json
import re
import shutil
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from astropy.table import Column

from ...catalog.tables.declared import arrow_header, parse_unit
from ...extras import require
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
    unit: Any = None
    description: str | None = None
    ucd: str | None = None
    coosys: str | None = None
    shape: tuple[int, ...] = ()

    def empty(self, name: str) -> Column:
        """Return the column without rows."""
        about = {"ucd": self.ucd, "coosys": self.coosys}
        meta = {key: value for key, value in about.items() if value}
        return Column(
            name=name, unit=self.unit, description=self.description, meta=meta
        )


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
                description=said.get("description"),
                ucd=said.get("ucd"),
                coosys=said.get("coosys"),
                shape=_shape(said.get("subtype")),
            )
        repeated = [name for name, times in Counter(schema.names).items() if times > 1]
        return cls(columns, meta, tuple(repeated))


def likeness(schema: Any) -> Hashable:
    """Return what is equal for schemas with the same `Footer`, and quick to make."""
    # astropy notes each part's widths of text, and pandas its range of rows.
    notes = {
        key: value
        for key, value in (schema.metadata or {}).items()
        if not key.startswith(b"table::len::")
    }
    if b"pandas" in notes:
        notes[b"pandas"] = repr(json.loads(notes[b"pandas"]).get("attributes"))
    return schema.remove_metadata().serialize().to_pybytes(), *notes.items()
