"""One view of every kind of table: read a column in blocks, and build the result."""

import json
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Column, QTable, Row, Table
from astropy.table.meta import get_header_from_yaml

from .cells import CellReader, Cells, as_column, is_instance, pandas_array, reader_of
from .names import Names
from .units import parse_unit, understood
from .votable import Tree, described_columns

#: Where astropy keeps a table's description among the metadata of a Parquet file.
ASTROPY_KEY = b"table_meta_yaml"
_PANDAS_KEY = b"PANDAS_ATTRS"
_TOPCAT_KEY = b"IVOA.VOTable-Parquet.content"


class Description(NamedTuple):
    """A table's units, its metadata, and what else it says about each column."""

    units: Mapping[str, Any]
    meta: Mapping[str, Any]
    about: Mapping[str, Mapping[str, Any]]


def arrow_header(schema: Any) -> Description:
    """Return what pandas, TOPCAT or astropy has noted in an Arrow schema."""
    stored = schema.metadata or {}
    units = {
        f.name: f.metadata[b"unit"] for f in schema if b"unit" in (f.metadata or {})
    }
    meta: dict[str, Any] = {}
    about: dict[str, dict[str, Any]] = {}
    if _PANDAS_KEY in stored or b"pandas" in stored:
        inner = json.loads(stored.get(b"pandas", b"{}")).get("attributes") or {}
        meta = json.loads(stored[_PANDAS_KEY]) if _PANDAS_KEY in stored else inner
        units |= meta.pop("units") if isinstance(meta.get("units"), dict) else {}
    if _TOPCAT_KEY in stored:
        tree = Tree.of(stored[_TOPCAT_KEY])
        about = described_columns(tree, tree.tables[0]) if tree.tables else {}
        units |= {name: said.pop("unit") for name, said in about.items()}
    if ASTROPY_KEY in stored:
        header = get_header_from_yaml(stored[ASTROPY_KEY].decode().split("\n"))
        for column in header["datatype"]:
            units[column["name"]] = column.get("unit")
            about[column["name"]] = dict(column.get("meta") or {}) | {
                key: column.get(key) for key in ("description", "subtype")
            }
        meta = dict(header.get("meta", {}))
    return Description(units, meta, about)


class Result(NamedTuple):
    """New columns, their units, input columns to carry by new name, and metadata."""

    columns: dict[str, np.ndarray]
    units: dict[str, u.UnitBase]
    carried: dict[Any, Any]
    meta: dict[str, Any]
    #: All the names in order, if the new columns are not to come first.
    order: Sequence[Any] = ()

    def in_order(self, columns: dict[Any, Any]) -> dict[Any, Any]:
        """Return all the columns in their order."""
        return {name: columns[name] for name in self.order or columns}


class Catalog:
    """A table of any supported kind, which is only ever read."""

    def __init__(self, table: Any) -> None:
        names: Any
        table = _one_row(table)
        if isinstance(table, Table):
            names = table.colnames
        elif any(is_instance(table, lib, "DataFrame") for lib in ("pandas", "polars")):
            names = table.columns
        elif is_instance(table, "pyarrow", "Table", "RecordBatch"):
            names = table.schema.names
        elif isinstance(table, np.ndarray) and table.dtype.names and table.ndim == 1:
            names = table.dtype.names
        elif isinstance(table, Mapping):
            names = table = {name: _as_array(column) for name, column in table.items()}
        else:
            raise TypeError(
                "Expected an astropy Table, a pandas, polars or Dask DataFrame, an "
                "Arrow table, a dict of arrays, a 1D structured array or a SkyCoord, "
                f"got {type(table).__name__}. {_way_to_a_table(table)}"
            )
        self.names, self._table = Names(names), table
        self._counts = Counter(self.names)
        self.rows = _common_length(table) if isinstance(table, dict) else len(table)

    @cached_property
    def _header(self) -> Description:
        if is_instance(self._table, "pyarrow", "Table", "RecordBatch"):
            return arrow_header(self._table.schema)
        if is_instance(self._table, "pandas", "DataFrame"):
            attrs, units = self._table.attrs, self._table.attrs.get("units")
            return Description(units if isinstance(units, Mapping) else {}, attrs, {})
        if is_instance(self._table, "astropy.io.fits", "FITS_rec"):
            return Description({c.name: c.unit for c in self._table.columns}, {}, {})
        meta = self._table.meta if isinstance(self._table, Table) else {}
        return Description({}, meta, {})

    @property
    def meta(self) -> Mapping[str, Any]:
        """The table's own metadata."""
        return self._header.meta

    def about(self, name: str) -> Mapping[str, Any]:
        """Return a column's "description", "ucd" and "coosys", where it has them."""
        if not isinstance(self._table, Table | dict) or name not in self._counts:
            return self._header.about.get(name, {})
        column = self._table[name]
        column = column.info if isinstance(column, u.Quantity) else column
        description = {"description": getattr(column, "description", None)}
        return {**(getattr(column, "meta", None) or {}), **description}

    @cached_property
    def ucds(self) -> dict[str, str]:
        """The UCD of each column that has one, in lower case."""
        found = {name: self.about(name).get("ucd") for name in self.names}
        return {n: "".join(ucd.lower().split()) for n, ucd in found.items() if ucd}

    def stored_name(self, name: str) -> str:
        """Return the name under which the table holds a column; see `View`."""
        return name

    def _column(self, name: Any) -> Any:
        if self._counts[name] > 1:
            raise ValueError(
                f"Several columns are named {name!r}: rename or drop all but one."
            )
        if is_instance(self._table, "astropy.io.fits", "FITS_rec"):
            return _with_gaps(self._table, name)
        return self._table[name]

    def _declared_unit(self, name: str) -> u.UnitBase | None:
        column = self._column(name)
        own = column.unit if isinstance(column, u.Quantity | Column) else None
        return parse_unit(self._header.units.get(name) if own is None else own)

    def unit(self, name: str) -> u.UnitBase | None:
        """Return the unit that a column declares, as it is understood."""
        return understood(self._declared_unit(name))

    def reader(self, name: str) -> CellReader:
        """Return the function that reads a column's rows."""
        read = reader_of(self._column(name))
        if f"{name}.mask" not in self._counts:
            return read
        # astropy saves gaps in a second column, and leaves any number in the first.
        read_mask = reader_of(self._column(f"{name}.mask"))

        def read_both(rows: slice) -> Cells:
            (data, mask), saved = read(rows), read_mask(rows)[0].astype(bool)
            return data, saved if mask is None else mask | saved

        return read_both

    def cells(self, name: str) -> Cells:
        """Return all of a column's rows."""
        return self.reader(name)(slice(0, self.rows))

    def assemble(self, result: Result) -> Any:
        """Return a result as this kind of table, or else as a QTable."""
        if is_instance(self._table, "pandas", "DataFrame"):
            return self._assemble_pandas(result)
        if is_instance(self._table, "polars", "DataFrame"):
            return self._assemble_polars(result)
        columns = dict(result.columns)
        for name, old in result.carried.items():
            column = self._column(old)
            if not hasattr(column, "info") or is_instance(column, "pandas", "Series"):
                column = as_column(self.cells(old), self._declared_unit(old))
            columns[name] = column.copy()
        columns = result.in_order(columns)
        if isinstance(self._table, QTable) or not isinstance(self._table, Table):
            columns |= {n: columns[n] << unit for n, unit in result.units.items()}
            return QTable(columns, meta=result.meta, copy=False)
        table = Table(
            [*columns.values()], names=[*columns], meta=result.meta, copy=False
        )
        for name, unit in result.units.items():
            table[name].unit = unit
        return table

    def _assemble_pandas(self, result: Result) -> Any:
        pd = sys.modules["pandas"]
        columns = {n: pandas_array(values) for n, values in result.columns.items()}
        units = dict(result.units)
        for name, old in result.carried.items():
            columns[name] = self._column(old).copy().reset_index(drop=True)
            units[name] = self._header.units.get(old)
        frame = pd.DataFrame(result.in_order(columns), copy=False)
        frame.index = self._table.index.copy()
        texts = {name: str(unit) for name, unit in units.items() if unit is not None}
        frame.attrs = result.meta | {"units": texts}
        return frame

    def _assemble_polars(self, result: Result) -> Any:
        pl = sys.modules["polars"]
        columns = {n: self._column(old).alias(n) for n, old in result.carried.items()}
        new = {}
        for name, values in result.columns.items():
            series = pl.Series(name, np.ma.getdata(values))
            if np.ma.isMaskedArray(values):
                series = series.scatter(np.flatnonzero(values.mask), None)
            new[name] = series
        return pl.DataFrame(list(result.in_order(new | columns).values()))


class View(Catalog):
    """The header of some of a table's columns, renamed and without metadata."""

    def __init__(self, catalog: Catalog, stored: Mapping[Any, Any]) -> None:
        self._catalog, self._stored = catalog, stored
        self.names, self.rows = Names(stored), catalog.rows
        self._header = Description({}, {}, {})  # the table's is about other columns

    def stored_name(self, name: str) -> str:
        """Return the name under which the table holds a column."""
        return self._stored[name]

    def about(self, name: str) -> Mapping[str, Any]:
        """Return what the table says about a column."""
        return self._catalog.about(self._stored.get(name, name))

    def unit(self, name: str) -> u.UnitBase | None:
        """Return the unit that a column declares."""
        return self._catalog.unit(self._stored[name])


def _one_row(table: Any) -> Any:
    """Return one row of any library's as a table, and all else as it is."""
    if isinstance(table, Row):
        return table.table[[table.index]]
    if is_instance(table, "astropy.io.fits", "FITS_record"):
        return table.array[table.row :][:1]
    if isinstance(table, np.void):
        return np.atleast_1d(table)
    if is_instance(table, "pandas", "Series") and table.index.inferred_type == "string":
        row = table.to_frame().T.infer_objects()
        row.attrs = table.attrs
        return row
    return table


def _way_to_a_table(given: Any) -> str:
    """Say how to get a table from an object, by a method that it has."""
    for method in ("to_table", "collect", "get_results", "get_first_table", "compute"):
        if hasattr(given, method):
            return f"Pass what its .{method}() returns."
    if isinstance(given, str | PathLike):
        return "For a file, use read_table or transform_file."
    return "Make one with astropy's Table(...), or with Table.read(...) for an HDU."


def _with_gaps(data: Any, name: str) -> np.ndarray:
    """Return a column of what ``fits.getdata`` gives, masked where it has TNULL."""
    null, stored = data.columns[name].null, data.view(np.ndarray)[name]
    if null is None or stored.dtype.kind not in "iu":
        return data[name]
    return np.ma.array(data[name], mask=stored == null)


def _as_array(column: Any) -> Any:
    if not isinstance(column, list | tuple):
        is_scalar = np.isscalar(column) or getattr(column, "ndim", 1) == 0
        return np.atleast_1d(column) if is_scalar else column
    if any(isinstance(v, u.Quantity) for v in column):
        return u.Quantity(column)
    cells = [None if v is np.ma.masked else v for v in column]
    kinds = {type(v) for v in cells}
    # As objects, since one gap must not round integer ids.
    return np.array(cells, dtype=object if len(kinds) > 1 else None)


def _common_length(columns: dict[Any, Any]) -> int:
    lengths = {name: len(column) for name, column in columns.items()}
    if len(set(lengths.values())) > 1:
        raise ValueError(f"All columns must have one length, got {lengths}.")
    return next(iter(lengths.values()), 0)
