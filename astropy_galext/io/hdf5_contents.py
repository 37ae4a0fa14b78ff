"""Find the tables in an HDF5 file, without opening any other file.

HDF5 follows a link to another file at a touch, as in ``group.items()``, and opens the
sources of a virtual dataset to tell its shape. So each link is looked at before use.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..catalog.columns.quantities import role_of
from ..catalog.columns.survey_names import has_positions
from ..extras import require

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


def import_h5py() -> Any:
    """Return h5py, or say which extra brings it."""
    return require("h5py", "io", "Reading HDF5")


def attributes(item: Any) -> dict[str, Any]:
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
    h5py, steps, soft_links = import_h5py(), [name], 0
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
        if not import_h5py().h5z.filter_avail(code):  # Blosc, for instance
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
    return (
        columns is not None
        and columns.is_group
        and any(
            column.is_group and "data" in _members(file, column.path)
            for column in _members(file, columns.path).values()
        )
    )


def _foreign(
    file: Any, path: str, group: Any, members: Mapping[str, Member]
) -> list[StoredTable] | None:
    """Return the tables of a group in another program's layout, or else `None`."""
    if "pandas_type" in group.attrs:
        # With format="table", the data_columns are a plain table's.
        plain = [
            table
            for table in _as_records(path, members)
            if has_positions(table.names, True) or not blocks_of(table)
        ]
        return plain or [StoredTable(path, fault=_PANDAS)]
    if _likelihood(set(members) - {"Coordinates"}) > (False, False, 1):
        return None  # there are plain columns too
    if re.search(r"(^|/)PartType\d+$", path) and "Coordinates" in members:
        return [StoredTable(path, fault=_GADGET)]
    return [StoredTable(path, fault=_VAEX)] if _is_vaex(file, members) else None


def blocks_of(table: StoredTable) -> list[str]:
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


def tables_in(file: Any) -> list[StoredTable]:
    """Return a file's tables, in the order in which they are considered."""
    return sorted(_walk(file), key=_precedence)


def fault_on_the_way(file: Any, wanted: str) -> str | None:
    """Return why a path cannot be followed, such as for a link to another file."""
    member = Member(is_group=True)
    for step in wanted.strip("/").split("/"):
        if not member.is_group:
            break
        member = _members(file, member.path).get(step, Member())
    return member.fault
