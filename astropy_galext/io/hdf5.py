"""Read HDF5: astropy's tables, which are held whole, or a dataset for each column."""

from collections import Counter
from collections.abc import Iterator, Mapping
from io import BytesIO
from typing import Any

import numpy as np
from astropy.table import Column, Table

from ..catalog.tables.declared import parse_unit
from ..extras import require
from .base_reader import (
    BATCH_ROWS,
    HEAD_ROWS,
    HeldReader,
    Reader,
    blamed_on,
    choose_table,
)
from .source import Source


def _open(source: Source) -> Any:
    h5py = require("h5py", "io", "Reading HDF5")
    if source.compressed:
        source.require_small()
    return h5py.File(BytesIO(source.read()) if source.compressed else source.path, "r")


def _columns_of(group: Any) -> list[str]:
    """Return the datasets of a group that have its usual number of rows."""
    lengths = {
        name: len(item)
        for name, item in group.items()
        if getattr(item, "shape", None)
        and not item.dtype.names
        and not name.endswith("__")
    }
    usual = Counter(lengths.values()).most_common(1)
    return [name for name, length in lengths.items() if length == usual[0][0]]


def _text(value: Any) -> str | None:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def open_hdf5(source: Source, table: Any, start_only: bool) -> Reader:
    """Return the reader of the wanted table, or of the first that has positions."""
    compound: dict[str, Any] = {}
    groups: dict[str, Any] = {}

    def visit(path: str, item: Any) -> None:
        if not hasattr(item, "dtype"):
            groups.update({path: names} if (names := _columns_of(item)) else {})
        elif item.dtype.names:
            compound[path] = item.dtype.names

    with blamed_on(source), _open(source) as file:
        visit("/", file)
        file.visititems(visit)
        tables = [
            ([path, path.strip("/")], names)
            for path, names in (compound | groups).items()
        ]
        if not tables:
            raise source.error("this HDF5 file holds no table, and no columns.")
        chosen = choose_table(source, tables, table)
        (path, _), names = tables[chosen]
        source.require_narrow(len(names))
        if path in groups:
            reader: Reader = _GroupReader(source, file[path], names)
        elif start_only and len(file[path]) > BATCH_ROWS:
            reader = HeldReader(source, _start_of(file, path))
        else:
            source.require_small()
            reader = HeldReader(source, Table.read(file, format="hdf5", path=path))
    reader.note_tables(tables, chosen)
    return reader


def _start_of(file: Any, path: str) -> Table:
    """Let astropy read the first rows of its own table, from a copy in memory."""
    with type(file)(BytesIO(), "w") as copy:
        copy.create_dataset("rows", data=file[path][:HEAD_ROWS]).attrs.update(
            file[path].attrs
        )
        if (described := file.get(f"{path}.__table_column_meta__")) is not None:
            copy["rows.__table_column_meta__"] = described[()]
        return Table.read(copy, format="hdf5", path="rows")


class _GroupReader(Reader):
    def __init__(self, source: Source, group: Any, names: list[str]) -> None:
        super().__init__(source)
        self._path, self._rows = group.name, len(group[names[0]])
        if others := [
            n
            for n, item in group.items()
            if getattr(item, "shape", None) and n not in names
        ]:
            self.notices.append(
                f"{source.name}: these datasets do not have {self._rows} rows as the "
                f"others do, and are left out: {', '.join(others)}."
            )
        columns = []
        for name in names:
            about = {
                key.lower(): _text(value) for key, value in group[name].attrs.items()
            }
            unit = about.get("unit", about.get("units"))
            columns.append(
                Column(
                    name=name,
                    unit=None if unit is None else parse_unit(str(unit)),
                    description=about.get("description"),
                    meta={"ucd": about["ucd"]} if "ucd" in about else None,
                )
            )
        meta = {key: _text(value) for key, value in group.attrs.items()}
        self.header = Table(columns, meta=meta)

    def _batches(self, names: list[str], roles: Mapping[str, str]) -> Iterator[Table]:
        with _open(self.source) as file:
            for start in range(0, max(self._rows, 1), BATCH_ROWS):
                rows = slice(start, start + BATCH_ROWS)
                self.source.fraction_read = min(rows.stop / max(self._rows, 1), 1.0)
                with blamed_on(self.source):
                    columns = {
                        name: self._cells(file[self._path][name], rows)
                        for name in names
                    }
                units = {name: self.header[name].unit for name in names}
                yield Table(columns, units=units, copy=False)

    @staticmethod
    def _cells(dataset: Any, rows: slice) -> np.ndarray:
        is_text = (dataset.dtype.metadata or {}).get("vlen") in (str, bytes)
        return (dataset.asstr() if is_text else dataset)[rows]
