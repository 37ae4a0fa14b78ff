"""Read HDF5: astropy's tables, which are held whole, or a dataset for each column."""

import re
from collections.abc import Generator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import numpy as np
from astropy.table import Column, Table

from ..spelling import option
from ..tabular.cells import Cells, as_column
from ..tabular.units import parse_unit
from .base_reader import (
    BATCH_ROWS,
    HEAD_ROWS,
    HeldReader,
    PartialReader,
    Reader,
    blamed_on,
    choose_table,
)
from .hdf5_contents import (
    DESCRIPTION,
    StoredTable,
    attributes,
    blocks_of,
    fault_on_the_way,
    import_h5py,
    tables_in,
)
from .source import Source

_UNITS = re.compile(r"units?|TUNIT\d+|FIELD_\d+_UNITS?", re.IGNORECASE)

_MARKS = ("_fillvalue", "missing_value")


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


def _reader_of(
    source: Source, file: Any, table: StoredTable, start_only: bool
) -> Reader:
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


def _start_of(file: Any, records: Any, table: StoredTable) -> Table:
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
    def __init__(self, source: Source, file: Any, table: StoredTable) -> None:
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


def _numbers(about: Mapping[str, Any], key: str) -> np.ndarray:
    values = np.ravel(about.get(key, ()))
    try:
        return values if values.dtype.kind in "iuf" else values.astype(float)
    except (TypeError, ValueError):
        raise ValueError(f"has a {key} that is no number") from None


def _number(about: Mapping[str, Any], key: str, default: float) -> float:
    if key not in about:
        return default
    values = _numbers(about, key)
    if values.size != 1 or not np.isfinite(values[0]):
        raise ValueError(f"has a {key} that is not one finite number")
    return float(values[0])


def is_text(dtype: Any) -> bool:
    """Tell whether a type of h5py's is text of varying length."""
    return (dtype.metadata or {}).get("vlen") in (str, bytes)


def _text_marks(about: Mapping[str, Any], dtype: np.dtype[Any]) -> tuple[Any, ...]:
    texts = [about[key] for key in _MARKS if isinstance(about.get(key), str)]
    if dtype.kind == "S":
        return tuple(text.encode() for text in texts)
    return tuple(texts) if is_text(dtype) else ()


def declared_keys(about: Mapping[str, Any]) -> list[str]:
    """Return the attributes by which a stored number may not be the value."""
    neutral = {"scale_factor": "1.0", "add_offset": "0.0"} | dict.fromkeys(
        _MARKS, "nan"
    )
    return [
        key
        for key, value in about.items()
        if key.lower() in neutral
        and neutral[key.lower()] not in (str(value), f"{value}.0")
    ]


@dataclass(frozen=True)
class Packing:
    """A value is ``stored * scale + offset``, unless what is stored is a mark."""

    scale: float = 1.0
    offset: float = 0.0
    marks: tuple[Any, ...] = ()
    is_unsigned: bool = False

    @classmethod
    def declared(cls, about: Mapping[str, Any], dtype: np.dtype[Any]) -> "Packing":
        """Read attributes with lower-case names. `ValueError` says what is unclear."""
        scale = _number(about, "scale_factor", 1.0)
        offset = _number(about, "add_offset", 0.0)
        if dtype.kind not in "biuf" and (scale, offset) != (1, 0):
            raise ValueError("has a scale_factor or an add_offset, but is no number")
        if scale == 0:
            raise ValueError("has a scale_factor of 0")
        # Files from HDF4 have these too, and mean scale * (stored - offset).
        if offset and about.keys() & {"calibrated_nt", "add_offset_err"}:
            raise ValueError("has an add_offset from HDF4, whose sign is in doubt")
        if dtype.kind not in "biuf":
            return cls(marks=_text_marks(about, dtype))
        marks = [mark for key in _MARKS for mark in _numbers(about, key)]
        if dtype.kind == "f":  # a double -999.9 is not the -999.9 of single precision
            with np.errstate(over="ignore"):
                marks = [dtype.type(mark) for mark in marks]
        is_unsigned = str(about.get("_unsigned")).lower() == "true"
        return cls(scale, offset, tuple(marks), is_unsigned and dtype.kind == "i")

    def unpack(self, stored: np.ndarray) -> Cells:
        """Return the values, and which of them are missing."""
        data = stored
        if self.is_unsigned:
            data = stored.view(stored.dtype.str.replace("i", "u"))
        mask = np.zeros(stored.shape, bool)
        for mark in self.marks:
            mask |= (stored == mark) | (data == mark)
        if (self.scale, self.offset) != (1, 0):
            data = data.astype(float) * self.scale + self.offset
        return data, mask
