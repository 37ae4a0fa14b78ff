"""Read HDF5: astropy's tables, which are held whole, or a dataset for each column.

HDF5 follows a link to another file at a touch, as in ``group.items()``, and opens the
sources of a virtual dataset to tell its shape. So each link is looked at before use.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from io import BytesIO
from typing import Any

import numpy as np
from astropy.table import Column, Table

from ..catalog.columns.quantities import role_of
from ..catalog.columns.survey_names import has_positions
from ..extras import require
from ..notices import option
from ..tabular.cells import Cells, as_column
from ..tabular.names import listing
from ..tabular.units import parse_unit
from .base_reader import (
    BATCH_ROWS,
    HEAD_ROWS,
    Batches,
    HeldReader,
    PartialReader,
    Reader,
    blamed_on,
    choose_table,
)
from .source import Source

#: astropy describes the table "stars" in the dataset of that name with this ending.
DESCRIPTION = ".__table_column_meta__"
_MOST_SOFT_LINKS = 16  # as in HDF5 itself

_COPY_IN = "A file is only data, so no other is opened: copy the values into this one."
_LINK = f"is an external link to another file. {_COPY_IN}"
_VIRTUAL = f"is a virtual dataset, which may draw on other files. {_COPY_IN}"
_EXTERNAL = f"has external storage, in another file. {_COPY_IN}"
_PANDAS = (
    "is in pandas' own HDF5 layout. Convert it with "
    "pandas.read_hdf(path, key).to_parquet(...)."
)
_VAEX = (
    "is in vaex's own HDF5 layout. Convert it with vaex.open(path).export_parquet(...)."
)
_GADGET = (
    "is part of a snapshot in Gadget's HDF5 layout, in the simulation's own units. "
    "Load it with pynbody or yt, and save a table of x, y, z, v_x, v_y and v_z."
)

_UNITS = re.compile(r"units?|TUNIT\d+|FIELD_\d+_UNITS?", re.IGNORECASE)
_MARKS = ("_fillvalue", "missing_value")
#: The attributes by which a stored number is not the value, unless they are these.
_NEUTRAL = {"scale_factor": "1.0", "add_offset": "0.0"} | dict.fromkeys(_MARKS, "nan")


@dataclass(frozen=True)
class Member:
    """What a name in a group stands for. ``path`` leads there by hard links alone."""

    path: bytes = b""
    is_group: bool = False
    shape: tuple[int, ...] = ()
    fields: tuple[str, ...] = ()
    is_alias: bool = False
    #: Why it cannot be read, to follow its name.
    fault: str | None = None


@dataclass(frozen=True)
class StoredTable:
    """A table: a dataset of ``records``, or else a group's ``columns``."""

    path: str
    names: tuple[str, ...] = ()
    records: Member | None = None
    description: Member | None = None
    group: bytes = b"/"
    columns: Mapping[str, Member] = field(default_factory=dict)
    #: A group's datasets of other lengths.
    others: tuple[str, ...] = ()
    fault: str | None = None


def _import_h5py() -> Any:
    """Return h5py, or say which extra brings it."""
    return require("h5py", "io", "Reading HDF5")


def _attributes(item: Any) -> dict[str, Any]:
    """Return the attributes that h5py can read, with a single text as `str`."""
    found = {}
    for key in item.attrs:
        try:
            value = item.attrs[key]
        except (OSError, TypeError, ValueError):  # an opaque type, for instance
            value = None
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        found[_text(key)] = _text(value)
    return found


def _text(value: Any) -> Any:
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _follow(file: Any, path: bytes, name: bytes) -> Member:
    """Return a group's member, after any soft links: they may lead to external ones."""
    h5py, steps, soft_links = _import_h5py(), [name], 0
    while steps:
        step, group = steps.pop(0), file[path or b"/"]
        if not isinstance(group, h5py.Group) or not group.id.links.exists(step):
            return Member(fault="is a link to something that the file lacks.")
        kind = group.id.links.get_info(step).type
        if kind == h5py.h5l.TYPE_HARD:
            path += b"/" + step
        elif kind != h5py.h5l.TYPE_SOFT:
            return Member(fault=_LINK)
        elif (soft_links := soft_links + 1) > _MOST_SOFT_LINKS:
            return Member(fault="is a link that leads in a circle.")
        else:
            target = group.id.links.get_val(step)
            path = b"" if target.startswith(b"/") else path
            steps[:0] = [s for s in target.split(b"/") if s not in (b"", b".")]
    item = file[path or b"/"]
    if isinstance(item, h5py.Dataset):
        return replace(_dataset(path, item), is_alias=soft_links > 0)
    return Member(path, isinstance(item, h5py.Group), is_alias=soft_links > 0)


def _dataset(path: bytes, dataset: Any) -> Member:
    try:
        fields = dataset.dtype.names or ()
    except (TypeError, ValueError):
        return Member(fault="is of a type that NumPy lacks. Save it as plain numbers.")
    if dataset.is_virtual:
        return Member(fields=fields, fault=_VIRTUAL)
    if dataset.external:
        return Member(fields=fields, fault=_EXTERNAL)
    storage = dataset.id.get_create_plist()
    for code, *_ in map(storage.get_filter, range(storage.get_nfilters())):
        if not _import_h5py().h5z.filter_avail(code):  # Blosc, for instance
            return Member(
                fields=fields,
                fault=f"is compressed by HDF5's filter {code}, which h5py lacks. "
                "Import hdf5plugin first, or save it with gzip.",
            )
    return Member(path, shape=dataset.shape or (), fields=fields)


def _members(file: Any, path: bytes) -> dict[str, Member]:
    return {_text(name): _follow(file, path, name) for name in file[path or b"/"].id}


def _likelihood(names: Collection[str]) -> tuple[bool, bool, int]:
    """Return a key by which the names of stars' columns come out greatest."""
    known = sum(role_of(name) is not None or name in ("x", "y", "z") for name in names)
    return has_positions(names), has_positions(names, True), known


def _as_columns(path: str, members: Mapping[str, Member]) -> StoredTable:
    """Return the datasets that are as long as the positions, or else as most are."""
    plain = {
        name: member
        for name, member in members.items()
        if (member.shape or member.fault)
        and not member.fields
        and not name.endswith("__")
    }
    lengths = Counter(member.shape[0] for member in plain.values() if member.shape)
    choices = [
        {n: m for n, m in plain.items() if m.fault or m.shape[0] == length}
        for length, _ in lengths.most_common()
    ] or [plain]
    columns = max(choices, key=_likelihood)
    others = tuple(name for name in plain if name not in columns)
    return StoredTable(path, tuple(columns), columns=columns, others=others)


def _as_records(path: str, members: Mapping[str, Member]) -> list[StoredTable]:
    found = []
    for name, member in members.items():
        if member.is_alias:  # astropy looks for the units beside the table itself
            continue
        if member.fields and (member.fault or len(member.shape) == 1):
            about = members.get(name + DESCRIPTION)
            fault = member.fault
            if about is not None and about.fault:
                fault = f"has its units in a dataset that {about.fault}"
            within = f"{path}/{name}".lstrip("/")
            found.append(StoredTable(within, member.fields, member, about, fault=fault))
    return found


def _is_vaex(file: Any, members: Mapping[str, Member]) -> bool:
    columns = members.get("columns")
    if columns is None or not columns.is_group:
        return False
    groups = (each for each in _members(file, columns.path).values() if each.is_group)
    return any("data" in _members(file, group.path) for group in groups)


def _foreign(
    file: Any, path: str, group: Any, members: Mapping[str, Member]
) -> list[StoredTable] | None:
    """Return the tables of a group in another program's layout, or else `None`."""
    if "pandas_type" in group.attrs:
        # With format="table", the data_columns are a plain table's.
        tables = _as_records(path, members)
        plain = [t for t in tables if has_positions(t.names, True) or not _bundles(t)]
        return plain or [StoredTable(path, fault=_PANDAS)]
    if _likelihood(set(members) - {"Coordinates"}) > (False, False, 1):
        return None  # there are plain columns too
    if re.search(r"(^|/)PartType\d+$", path) and "Coordinates" in members:
        return [StoredTable(path, fault=_GADGET)]
    return [StoredTable(path, fault=_VAEX)] if _is_vaex(file, members) else None


def _bundles(table: StoredTable) -> list[str]:
    """Return the fields in which pandas has bundled columns, without their names."""
    return [name for name in table.names if re.fullmatch(r"values_block_\d+", name)]


def _walk(file: Any) -> Iterator[StoredTable]:
    """Yield the tables of each group once, although links may lead in circles."""
    pending, seen = [b""], set()
    while pending:
        stored = pending.pop()
        group, path = file[stored or b"/"], _text(stored[1:]) or "/"
        if group.id in seen:
            continue
        seen.add(group.id)
        members = _members(file, stored)
        if (foreign := _foreign(file, path, group, members)) is not None:
            yield from foreign
            continue
        yield from _as_records(path, members)
        if (table := _as_columns(path, members)).names:
            yield replace(table, group=stored or b"/")
        below = [m.path for m in members.values() if m.is_group and not m.is_alias]
        pending += sorted(below, reverse=True)


def _precedence(table: StoredTable) -> int:
    """Put records before groups, and last what is hardly a table that can be read."""
    if table.fault == _GADGET:  # a snapshot's other groups are its bookkeeping
        return 0
    if table.records is not None:
        return 1
    if table.fault:
        return 3
    sound = [column for column in table.columns.values() if not column.fault]
    return 2 if sound[1:] or has_positions(table.names) else 4


def _fault_on_the_way(file: Any, wanted: str) -> str | None:
    """Return why a path cannot be followed, such as for a link to another file."""
    member = Member(is_group=True)
    for step in wanted.strip("/").split("/"):
        if not member.is_group:
            break
        member = _members(file, member.path).get(step, Member())
    return member.fault


def _open(source: Source) -> Any:
    h5py = _import_h5py()
    if source.compressed:
        source.require_small()
    return h5py.File(BytesIO(source.read()) if source.compressed else source.path, "r")


def open_hdf5(source: Source, table: Any, start_only: bool) -> Reader:
    """Return the reader of the wanted table, or of the first that has positions."""
    with blamed_on(source), _open(source) as file:
        if table is not None and (fault := _fault_on_the_way(file, str(table))):
            raise source.error(f"{table!r} {fault}")
        if not (found := sorted(_walk(file), key=_precedence)):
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
    for key, value in (about := _attributes(records)).items():
        neutral = _NEUTRAL.get(key.lower())
        if neutral and neutral not in (str(value), f"{value}.0"):
            raise source.error(
                f"{table.path!r} has one {key} for all its columns, so it is unclear "
                "which are meant. Apply it, and save the table without it."
            )
    if start_only and len(records) > BATCH_ROWS:
        reader = HeldReader(source, _start_of(file, records, table))
    else:
        source.require_small()
        path = table.records.path.decode()
        reader = HeldReader(source, Table.read(file, format="hdf5", path=path))
    # Programs agree neither on these attributes' names, nor on their form.
    if units := [key for key in about if _UNITS.fullmatch(key)]:
        reader.notices.append(
            f"{source.name}: the attribute {units[0]!r} of {table.path!r} is not read. "
            f"Give the columns' units with {option('units')}."
        )
    if blocks := _bundles(table):
        reader.notices.append(
            f"{source.name}: pandas has bundled some columns as {', '.join(blocks)}, "
            "where none is found by its name. To use them, convert the file with "
            "pandas.read_hdf(path, key).to_parquet(...)."
        )
    return reader


def _start_of(file: Any, records: Any, table: StoredTable) -> Table:
    """Let astropy read the first rows of its own table, from a copy in memory."""
    with type(file)(BytesIO(), "w") as copy:
        rows = copy.create_dataset("rows", data=records[:HEAD_ROWS])
        rows.attrs.update(records.attrs)
        if table.description is not None:
            copy[f"rows{DESCRIPTION}"] = file[table.description.path][()]
        return Table.read(copy, format="hdf5", path="rows")


class _GroupReader(PartialReader):
    def __init__(self, source: Source, file: Any, table: StoredTable) -> None:
        super().__init__(source)
        self._members = table.columns
        self._rows = next((m.shape[0] for m in table.columns.values() if m.shape), 0)
        self._packings: dict[str, Packing] = {}
        if table.others:
            self.notices.append(
                f"{source.name}: these datasets do not have {self._rows} rows as the "
                f"others do, and are left out: {listing(table.others)}."
            )
        columns = [self._column(file, name) for name in table.names]
        if not self._packings:
            self._require_sound(list(table.names))
        self.header = Table(columns, meta=_attributes(file[table.group]))

    def _column(self, file: Any, name: str) -> Column:
        """Return a column without rows, and note how to unpack it or why not."""
        member, about = self._members[name], {}
        if (fault := member.fault) is None:
            dataset = file[member.path]
            about = {key.lower(): value for key, value in _attributes(dataset).items()}
            try:
                self._packings[name] = Packing(about, dataset.dtype.base)
            except ValueError as error:
                fault = f"{error}. Save its true values, without that attribute."
        if fault is not None:
            self.faults[name] = f"{self.source.name}: {name!r} {fault}"
        texts = {key: value for key, value in about.items() if isinstance(value, str)}
        unit = about.get("unit", about.get("units"))
        return Column(
            name=name,
            unit=None if unit is None else parse_unit(str(unit)),
            description=texts.get("description"),
            meta={"ucd": texts["ucd"]} if "ucd" in texts else None,
        )

    def _read(self, names: list[str], most_rows: int | None = None) -> Batches:
        with _open(self.source) as file:
            for rows in self._slices(self._rows, most_rows or BATCH_ROWS):
                columns = {}
                with blamed_on(self.source):
                    for name in names:
                        dataset = file[self._members[name].path]
                        cells = self._packings[name].read(dataset, rows)
                        columns[name] = as_column(cells, self.header[name].unit)
                yield Table(columns, copy=False)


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


def _is_text(dtype: Any) -> bool:
    """Tell whether a type of h5py's is text of varying length."""
    return (dtype.metadata or {}).get("vlen") in (str, bytes)


def _marks(about: Mapping[str, Any], dtype: np.dtype[Any]) -> list[Any]:
    """Return what is stored where there is no value."""
    texts = [about[key] for key in _MARKS if isinstance(about.get(key), str)]
    if dtype.kind == "S":
        return [text.encode() for text in texts]
    if dtype.kind not in "biuf":
        return texts if _is_text(dtype) else []
    marks = [mark for key in _MARKS for mark in _numbers(about, key)]
    # A double -999.9 is not the -999.9 of single precision.
    with np.errstate(over="ignore"):
        return [dtype.type(mark) for mark in marks] if dtype.kind == "f" else marks


class Packing:
    """A value is ``stored * scale + offset``, unless what is stored is a mark."""

    def __init__(self, about: Mapping[str, Any], dtype: np.dtype[Any]) -> None:
        """Read attributes with lower-case names. `ValueError` says what is unclear."""
        self.scale = _number(about, "scale_factor", 1.0)
        self.offset = _number(about, "add_offset", 0.0)
        if dtype.kind not in "biuf" and (self.scale, self.offset) != (1, 0):
            raise ValueError("has a scale_factor or an add_offset, but is no number")
        if self.scale == 0:
            raise ValueError("has a scale_factor of 0")
        # Files from HDF4 have these too, and mean scale * (stored - offset).
        if self.offset and about.keys() & {"calibrated_nt", "add_offset_err"}:
            raise ValueError("has an add_offset from HDF4, whose sign is in doubt")
        self.marks = _marks(about, dtype)
        self.is_unsigned = str(about.get("_unsigned")).lower() == "true"

    def read(self, dataset: Any, rows: slice) -> Cells:
        """Return the values in some rows, and which of them are missing."""
        # h5py declares bytes as ASCII, whatever they hold.
        decoded = dataset.asstr("utf-8") if _is_text(dataset.dtype) else dataset
        try:
            data = stored = decoded[rows]
        except UnicodeDecodeError:
            data = stored = dataset[rows]
        if self.is_unsigned and stored.dtype.kind == "i":
            data = stored.view(stored.dtype.str.replace("i", "u"))
        mask = np.zeros(stored.shape, bool)
        for mark in self.marks:
            mask |= (stored == mark) | (data == mark)
        if (self.scale, self.offset) != (1, 0):
            data = data.astype(float) * self.scale + self.offset
        return data, mask
