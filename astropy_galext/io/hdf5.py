"""Read HDF5: astropy's tables, which are held whole, or a dataset for each column."""

import re
from collections.abc import Generator, Mapping
from contextlib import suppress
from io import BytesIO
from typing import Any

import numpy as np
from astropy.table import Column, Table

from ..catalog.tables.cells import as_column
from ..catalog.tables.declared import parse_unit
from ..spelling import option
from .base_reader import (
    BATCH_ROWS,
    HEAD_ROWS,
    HeldReader,
    Reader,
    blamed_on,
    choose_table,
)
from .faulty_columns import PartialReader
from .hdf5_contents import (
    DESCRIPTION,
    Found,
    attributes,
    blocks_of,
    fault_on_the_way,
    import_h5py,
    tables_in,
)
from .hdf5_packing import Packing, declared_keys, is_text
from .source import Source

_UNITS = re.compile(r"units?|TUNIT\d+|FIELD_\d+_UNITS?", re.IGNORECASE)


def _open(source: Source) -> Any:
    h5py = import_h5py()
    if source.compressed:
        source.require_small()
    return h5py.File(BytesIO(source.read()) if source.compressed else source.path, "r")


def open_hdf5(source: Source, table: Any, start_only: bool) -> Reader:
    """Return the reader of the wanted table, or of the first that has positions."""
    with blamed_on(source), _open(source) as file:
        if table is not None and (fault := fault_on_the_way(file, str(table))):
            raise source.error(f"{table!r} {fault}")
        if not (found := tables_in(file)):
            raise source.error("this HDF5 file holds no table, and no columns.")
        tables = [([each.path, each.path.strip("/")], each.names) for each in found]
        chosen = choose_table(source, tables, table)
        reader = _reader_of(source, file, found[chosen], start_only)
    reader.note_tables(tables, chosen)
    return reader


def _reader_of(source: Source, file: Any, table: Found, start_only: bool) -> Reader:
    if table.fault:
        raise source.error(f"{table.path!r} {table.fault}")
    source.require_narrow(len(table.names))
    if table.records is None:
        return _GroupReader(source, file, table)
    records = file[table.records.path]
    if packed := declared_keys(attributes(records)):
        raise source.error(
            f"{table.path!r} has one {packed[0]} for all its columns, so it is unclear "
            "which are meant. Apply it, and save the table without it."
        )
    if start_only and len(records) > BATCH_ROWS:
        reader = HeldReader(source, _start_of(file, records, table))
    else:
        source.require_small()
        path = table.records.path.decode()
        reader = HeldReader(source, Table.read(file, format="hdf5", path=path))
    # Programs agree neither on these attributes' names, nor on their form.
    if units := [key for key in attributes(records) if _UNITS.fullmatch(key)]:
        reader.notices.append(
            f"{source.name}: the attribute {units[0]!r} of {table.path!r} is not read. "
            f"Give the columns' units with {option('units')}."
        )
    if blocks := blocks_of(table):
        reader.notices.append(
            f"{source.name}: pandas has bundled some columns as {', '.join(blocks)}, "
            "where none is found by its name. To use them, convert the file with "
            "pandas.read_hdf(path, key).to_parquet(...)."
        )
    return reader


def _start_of(file: Any, records: Any, table: Found) -> Table:
    """Let astropy read the first rows of its own table, from a copy in memory."""
    with type(file)(BytesIO(), "w") as copy:
        copy.create_dataset("rows", data=records[:HEAD_ROWS]).attrs.update(
            records.attrs
        )
        if table.description is not None:
            copy[f"rows{DESCRIPTION}"] = file[table.description.path][()]
        return Table.read(copy, format="hdf5", path="rows")


def _described(name: str, about: Mapping[str, Any]) -> Column:
    texts = {key: value for key, value in about.items() if isinstance(value, str)}
    unit = about.get("unit", about.get("units"))
    return Column(
        name=name,
        unit=None if unit is None else parse_unit(str(unit)),
        description=texts.get("description"),
        meta={"ucd": texts["ucd"]} if "ucd" in texts else None,
    )


def _stored(dataset: Any, rows: slice) -> np.ndarray:
    if is_text(dataset.dtype):
        # h5py declares bytes as ASCII, whatever they hold.
        with suppress(UnicodeDecodeError):
            return dataset.asstr("utf-8")[rows]
    return dataset[rows]


class _GroupReader(PartialReader):
    def __init__(self, source: Source, file: Any, table: Found) -> None:
        super().__init__(source)
        self._members = table.columns
        self._rows = next((m.shape[0] for m in table.columns.values() if m.shape), 0)
        self._packings: dict[str, Packing] = {}
        if table.others:
            self.notices.append(
                f"{source.name}: these datasets do not have {self._rows} rows as the "
                f"others do, and are left out: {', '.join(table.others)}."
            )
        columns = [self._column(file, name) for name in table.names]
        if not self._packings:
            self._require_sound(list(table.names))
        self.header = Table(columns, meta=attributes(file[table.group]))

    def _column(self, file: Any, name: str) -> Column:
        """Return a column without rows, and note how to unpack it or why not."""
        member, about = self._members[name], {}
        if (fault := member.fault) is None:
            dataset = file[member.path]
            about = {key.lower(): value for key, value in attributes(dataset).items()}
            try:
                self._packings[name] = Packing.declared(about, dataset.dtype.base)
            except ValueError as error:
                fault = f"{error}. Save its true values, without that attribute."
        if fault is not None:
            self.faults[name] = f"{self.source.name}: {name!r} {fault}"
        return _described(name, about)

    def _read(
        self, names: list[str], most_rows: int | None = None
    ) -> Generator[Table, None, None]:
        step = most_rows or BATCH_ROWS
        with _open(self.source) as file:
            for start in range(0, max(self._rows, 1), step):
                rows = slice(start, start + step)
                self.source.fraction_read = min(rows.stop / max(self._rows, 1), 1.0)
                with blamed_on(self.source):
                    columns = {name: self._cells(file, name, rows) for name in names}
                yield Table(columns, copy=False)

    def _cells(self, file: Any, name: str, rows: slice) -> Column:
        stored = _stored(file[self._members[name].path], rows)
        return as_column(self._packings[name].unpack(stored), self.header[name].unit)
